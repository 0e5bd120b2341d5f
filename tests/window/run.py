"""Click through the add-on in a real Blender window, check the results, and take the screenshots.

tools/run python tests/window/run.py [--blender PATH] [-o docs/images] [--only PART]

It needs Linux, xvfb-run, and a Blender with a window. Its profile is a temporary one.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image, ImageGrab

from headmorph.core import Mesh, starter_head, write_mesh
from headmorph.core.fitting.simulation import simulate_scan
from headmorph.core.geometry.mesh import vertex_normals

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
sys.path.insert(0, str(HERE.parent))
sys.path.insert(0, str(ROOT / "tools"))
from camera_files import write_clip  # noqa: E402
from expressive import scan_of, smile_of  # noqa: E402
from performing import frames  # noqa: E402
from portraits import camera_at, marks, portrait  # noqa: E402
from studio import camera_towards, photograph, sitter_of  # noqa: E402

WIDTH, HEIGHT = 1100, 860


def write_inputs(folder):
    model, rng = starter_head(), np.random.default_rng(11)
    scan = simulate_scan(model, rng)
    upright = scan.pose.inverse().apply(scan.mesh.vertices)
    skin = [0.85, 0.66, 0.56] * rng.uniform(0.94, 1.0, (len(upright), 1))
    write_mesh(Mesh(upright / 1000, scan.mesh.polygons, colours=skin), folder / "scan.ply")
    for number in range(4):
        write_mesh(
            simulate_scan(model, np.random.default_rng(number)).mesh, folder / f"scans/{number}.ply"
        )
    person, triangles = model.sample(rng), model.polygons.triangles
    write_mesh(Mesh(person / 1000, model.polygons), folder / "Base.obj")
    for name, yaw in (("front", 0), ("profile", 90)):
        light = np.array([-np.sin(np.radians(yaw)), -np.cos(np.radians(yaw)), 0.4])
        shade = 0.3 + 0.6 * (vertex_normals(person, triangles) @ light).clip(0)
        colours = shade[:, None] * [1, 0.8, 0.7]
        picture = portrait(person, triangles, camera_at(yaw), colours=colours)
        picture = np.where(picture[..., 3:], picture[..., :3], [0.25, 0.35, 0.5])
        Image.fromarray((255 * picture.clip(0, 1)).astype(np.uint8)).save(folder / f"{name}.png")
    pins = {name: pixel.tolist() for name, pixel in marks(model, person, camera_at(0)).items()}
    (folder / "pins.json").write_text(json.dumps(pins))
    sitter, size = sitter_of(model, person, np.random.default_rng(4)), (600, 760)
    write_mesh(scan_of(model, model.mean + smile_of(model, model.mean)), folder / "keys/grin.ply")
    write_clip(folder / "clip.mp4", frames())
    (folder / "photos").mkdir()
    for name, yaw in (("ahead", 4), ("left", -30), ("right", 30)):
        camera = camera_towards((yaw, 2, 0), 700, size, 270)
        picture = photograph(sitter, camera, size, np.array([0.4, -1, 0.5]), rng)[..., :3]
        Image.fromarray((255 * picture).astype(np.uint8)).save(folder / "photos" / f"{name}.png")


def drive(blender, folder, output, only):
    """Blender's own screenshots come out black here, so it asks this process for them."""
    environment = {**os.environ, "BLENDER_USER_RESOURCES": str(folder / "profile")}
    build = [sys.executable, ROOT / "tools/build_extension.py", "--platform", "linux-x64"]
    subprocess.run([*build, "-o", folder], check=True)
    install = ["-c", "extension", "install-file", "-r", "user_default", "-e"]
    subprocess.run([blender, *install, next(folder.glob("*.zip"))], check=True, env=environment)
    for script in ("hands.py", "tour.py"):
        shutil.copy(HERE / script, folder)
    window = ["-noaudio", "-p", "0", "0", str(WIDTH), str(HEIGHT), "--enable-event-simulate"]
    command = ["timeout", "900", blender, *window, "--python", folder / "tour.py", "--", *only]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    has_crashed = False
    with subprocess.Popen(command, env=environment, text=True, bufsize=1, **pipes) as process:
        for line in process.stdout:
            print(line, end="", flush=True)
            has_crashed |= "Traceback" in line  # as in a panel's draw, which stops nothing
            if line.startswith("screenshot "):
                name, *box = line.split()[1:]
                picture = ImageGrab.grab(tuple(map(int, box)), xdisplay=os.environ["DISPLAY"])
                picture.save(output / f"{name}.png", optimize=True)
                print(file=process.stdin)
    return process.returncode or has_crashed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--blender", default="blender")
    parser.add_argument("-o", "--output", type=Path, default=ROOT / "docs/images")
    parser.add_argument("--on-screen", action="store_true", help="use $DISPLAY, not a virtual one")
    parser.add_argument("--only", nargs="+", default=[], help="such as corrections")
    args = parser.parse_args()
    for program in (args.blender, *(() if args.on_screen else ("xvfb-run",))):
        if not shutil.which(program):
            parser.error(f"{program} was not found")
    if not args.on_screen:
        screen = ["xvfb-run", "-a", "-s", f"-screen 0 {WIDTH}x{HEIGHT}x24"]
        return subprocess.call([*screen, sys.executable, *sys.argv, "--on-screen"])
    args.output.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        write_inputs(Path(folder))
        return int(drive(args.blender, Path(folder), args.output, args.only))


if __name__ == "__main__":
    sys.exit(main())
