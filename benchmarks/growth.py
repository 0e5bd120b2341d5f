"""Time and memory of each workflow at its usual size, and at about ten times that.

tools/run python benchmarks/growth.py [WORKFLOW...]

Each case makes its input, yields its size, and then does the work, in a process of its own.
"""

import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from blender import enabled_addon
from contestants import peak_megabytes
from scaling import scan_of_size

from headmorph import core
from headmorph.core.fitting.simulation import simulate_scan
from headmorph.core.geometry import subdivide, subdivisions

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tools"))
MODEL = core.starter_head()


def subdivided_head(times):
    mesh = MODEL.mesh(MODEL.sample(np.random.default_rng(0)))
    for step in subdivisions(mesh.polygons, len(mesh.vertices), 2 * (times > 1)):
        mesh = step.of(mesh)
    return mesh


def baking(points_times, texel_times):
    scan = simulate_scan(MODEL, np.random.default_rng(0))
    points, triangles = scan.mesh.vertices, scan.mesh.polygons.triangles
    for _ in range(2 * (points_times > 1)):
        points, triangles = subdivide(points, triangles)
    size = round(1280 * texel_times**0.5)
    mesh = core.Mesh(points, core.Polygons.uniform(triangles), colours=np.sin(points) ** 2)
    yield f"{len(points):,} points, {size} pixels"
    core.transfer_texture(MODEL.mesh(scan.pose.apply(scan.true_shape)), mesh, size, model=MODEL)


def maps_by_scan(times):
    return baking(times, 1)


def maps_by_size(times):
    return baking(1, times)


def expressions(times):
    head = subdivided_head(times)
    yield f"{len(head.vertices):,} vertices"
    core.adapt_expressions(MODEL, head)


def adopting(times):
    head = subdivided_head(times)
    yield f"{len(head.vertices):,} vertices"
    core.adopt(head)


def population(times):
    yield f"{10 * times} children"
    rng = np.random.default_rng(0)
    for _ in range(10 * times):
        core.draw_person(MODEL, rng, core.Character(age=6))


def photos(times):
    from PIL import Image
    from studio import camera_towards, photograph, sitter_of

    rng, size = np.random.default_rng(4), (720, 960)
    sitter, pictures = sitter_of(MODEL, MODEL.sample(rng), rng), []
    for yaw in (4, -30, 30):
        camera = camera_towards((yaw, 2, 0), 700, size, 270)
        render = photograph(sitter, camera, size, np.array([0.4, -1, 0.5]), rng)[..., :3]
        image = Image.fromarray((255 * render).astype(np.uint8))
        larger = image.resize([round(side * times**0.5) for side in size])
        pictures.append(core.Picture(np.array(larger)))
    yield f"3 of {larger.width} x {larger.height}"
    core.fit_pictures(MODEL, pictures)


def reading_text(times):
    with tempfile.TemporaryDirectory() as folder:
        points = scan_of_size(100_000 * times).vertices
        np.savetxt(f"{folder}/scan.xyz", points, "%.3f")
        yield f"{len(points):,} points"
        core.read_mesh(f"{folder}/scan.xyz")


def take(times):
    with enabled_addon() as bpy, tempfile.TemporaryDirectory() as folder:
        bpy.ops.headmorph.add_head(expressions=True)
        bpy.ops.headmorph.add_rig()
        names, rng = [*MODEL.expressions, "HeadYaw"], np.random.default_rng(0)
        rows = [",".join(["Timecode", *names])]
        for frame in range(3600 * times):
            timecode = f"00:{frame // 3600:02}:{frame // 60 % 60:02}:{frame % 60:02}"
            rows.append(",".join([timecode, *map(str, rng.random(len(names)).round(4))]))
        Path(folder, "take.csv").write_text("\n".join(rows), "utf-8")
        yield f"{times} min"
        bpy.ops.headmorph.import_take(filepath=f"{folder}/take.csv")
        yield


WORKFLOWS = (
    maps_by_scan,
    maps_by_size,
    expressions,
    adopting,
    population,
    photos,
    reading_text,
    take,
)


def measured(workflow, times):
    case = workflow(times)
    size = next(case)
    Path("/proc/self/clear_refs").write_text("5", "utf-8")  # forgets the peak so far
    started = time.perf_counter()
    next(case, None)
    return f"{size:>32} {time.perf_counter() - started:6.2f} s {peak_megabytes():6.0f} MB"


def main():
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for workflow in WORKFLOWS:
            if workflow.__name__ in sys.argv[1:] or not sys.argv[1:]:
                cells = (pool.submit(measured, workflow, times).result() for times in (1, 10))
                print(f"{workflow.__name__:14}", *cells, flush=True)


if __name__ == "__main__":
    main()
