import json

import numpy as np
import pytest
from PIL import Image
from portraits import camera_at, marks, portrait
from support import headmorph

from headmorph.core import measure


@pytest.mark.parametrize("zoom", [1, 10])
def test_a_rotated_jpeg_and_a_png_with_alpha_give_a_textured_head(model, rng, folder, zoom):
    person, tags = model.sample(rng), Image.Exif()
    front, side = (
        Image.fromarray(
            (255 * portrait(person, model.polygons.triangles, camera_at(yaw))).astype(np.uint8)
        )
        for yaw in (0, 90)
    )
    tags[0x0112] = 6
    front.convert("RGB").resize((600 * zoom, 760 * zoom), 0).rotate(90, expand=True).save(
        "front.jpg", exif=tags
    )
    side.save("side.png")
    rows = [
        f"{name},{x * zoom},{y * zoom}"
        for name, (x, y) in marks(model, person, camera_at(0)).items()
    ]
    (folder / "front.csv").write_text("\n".join(["name,x,y", *rows]))
    truth = measure(model, person)
    photos = ["--front", "front.jpg", "--front-points", "front.csv", "--profile", "side.png"]
    rest = ["--known", f"ex-ex={truth['ex-ex']}", "--texture-size", 128, "--report", "a.json"]
    assert headmorph("photo", *photos, *rest, "-o", "my head.obj") == 0
    report = json.loads((folder / "a.json").read_text("utf-8"))
    assert report["warnings"] == []
    assert report["measurements"]["sn-prn"] == pytest.approx(truth["sn-prn"], abs=1.5)
    assert "my_head-colour.png" in (folder / "my_head.mtl").read_text("utf-8")
    assert np.array(Image.open("my_head-colour.png"))[..., 1].max() < 200
