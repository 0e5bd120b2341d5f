"""Render the README's picture: random characters, as the add-on's Finish leaves them.

tools/run python tools/render_showcase.py    # about four minutes; fixed seeds
"""

import io
import os
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

ROOT = Path(__file__).resolve().parent.parent
PICTURE, PIXELS, COLUMNS = ROOT / "docs/images/showcase.jpg", (420, 500), 3
SMILE = {"mouthSmile": 0.55, "mouthUpperUp": 0.25, "mouthLowerDown": 0.3, "cheekSquint": 0.3}


class Person(NamedTuple):
    seed: int
    sex: float
    age: float
    ancestry: tuple[float, float, float]
    yaw: float  # degrees that the camera stands to the head's left
    smile: float = 0.0


PEOPLE = (
    Person(6, 0.0, 27, (0.9, 0.0, 0.1), 20),
    Person(8, 1.0, 34, (0.0, 0.0, 1.0), 4),
    Person(5, 0.0, 30, (0.0, 1.0, 0.0), -22, 1.0),
    Person(4, 1.0, 66, (0.8, 0.0, 0.2), 24),
    Person(1, 0.0, 24, (0.0, 0.0, 1.0), -3),
    Person(3, 0.0, 82, (0.0, 0.0, 1.0), -20),
)


def set_stage(bpy: Any, yaw: float) -> None:
    scene, turn = bpy.context.scene, np.radians(yaw)
    bpy.ops.object.camera_add(
        location=(np.sin(turn), -0.02 - np.cos(turn), 0.008), rotation=(np.pi / 2, 0.0, turn)
    )
    scene.camera, bpy.context.object.data.lens = bpy.context.object, 136.0
    for tilt, side, strength in ((62, -25, 2.5), (88, 45, 0.8), (65, 160, 0.9)):
        bpy.ops.object.light_add(type="SUN", rotation=np.radians([tilt, 0, side + yaw]))
        bpy.context.object.data.energy, bpy.context.object.data.angle = strength, 0.5
    scene.world = bpy.data.worlds.new("Studio")
    scene.world.color = (0.15, 0.16, 0.18)
    scene.render.engine, scene.cycles.samples, scene.cycles.filter_width = "CYCLES", 24, 1.2
    scene.render.resolution_x, scene.render.resolution_y = PIXELS
    scene.view_settings.view_transform = "Standard"


def portrait(bpy: Any, person: Person, folder: Path) -> Any:
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.headmorph.add_head()
    head = bpy.context.object
    for name in ("sex", "age", "ancestry"):
        setattr(head.headmorph, name, getattr(person, name))
    bpy.ops.headmorph.randomise(seed=person.seed)
    bpy.ops.headmorph.finish()
    for key in head.data.shape_keys.key_blocks:
        name = key.name.removesuffix("Left").removesuffix("Right")
        key.value = person.smile * SMILE.get(name, 0.0)
    set_stage(bpy, person.yaw)
    bpy.context.scene.render.filepath = str(folder / "frame.png")
    bpy.ops.render.render(write_still=True)
    return Image.open(io.BytesIO((folder / "frame.png").read_bytes())).convert("RGB")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, os.environ["BLENDER_USER_RESOURCES"] = Path(name), name
        bpy: Any = __import__("bpy")  # which reads that variable

        (folder / "checkout").mkdir()
        (folder / "checkout/headmorph").symlink_to(ROOT)
        repositories = bpy.context.preferences.extensions.repos
        repositories.new(name="Checkout", module="checkout", custom_directory=f"{name}/checkout")
        bpy.ops.preferences.addon_enable(module="bl_ext.checkout.headmorph")
        try:
            pictures = [portrait(bpy, person, folder) for person in PEOPLE]
        finally:
            bpy.ops.preferences.addon_disable(module="bl_ext.checkout.headmorph")
    rows = [np.hstack(pictures[n : n + COLUMNS]) for n in range(0, len(pictures), COLUMNS)]
    Image.fromarray(np.vstack(rows)).save(PICTURE, quality=90)


if __name__ == "__main__":
    main()
