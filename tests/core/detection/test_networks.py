import numpy as np
import pytest
from shoots import shot, stranger

from headmorph.core.detection import Crop, as_colours, weights_folder, weights_source
from headmorph.core.detection.networks.attention import CUSTOM
from headmorph.core.detection.weights import network


@pytest.mark.parametrize("role", ["faces", "person"])
def test_a_network_gives_what_litert_does(detector, model, role):
    litert = pytest.importorskip("ai_edge_litert.interpreter")
    name = weights_source()["files"][role]["member"].rpartition("/")[2]
    theirs, ours = litert.Interpreter(str(weights_folder() / name)), network(role)
    picture = as_colours(shot(model, stranger(model))[0])
    batch = np.array([Crop(210 + 260j, side).cut(picture, ours.pixels) for side in (500, 400j)])
    theirs.allocate_tensors()
    for picture, *outputs in zip(batch, *ours(batch), strict=True):
        theirs.set_tensor(theirs.get_input_details()[0]["index"], picture[None])
        theirs.invoke()
        for details, output in zip(theirs.get_output_details(), outputs, strict=True):
            assert np.allclose(output, theirs.get_tensor(details["index"])[0], atol=2e-3)
            assert np.ptp(output) > 0.5


def test_a_region_is_the_turned_box_of_its_points_and_reads_a_ramp_exactly():
    """LiteRT lacks these operators, so they are worked out on paper."""
    points = np.array([[[20.0, 10, 0], [20, 18, 0], [16, 14, 0]]])  # its axis runs downwards
    options = {"left_rotation_idx": 0, "right_rotation_idx": 1, "subset_idxs": [0, 1, 2]}
    options |= {"target_rotation_radians": 0.0, "scale_x": 1.5, "scale_y": 1.5}
    options |= {"output_width": 4, "output_height": 2}
    matrix = CUSTOM["Landmarks2TransformMatrix"](options, points)
    corners = CUSTOM["TransformLandmarks"]({}, np.array([[[0.0, 0], [4, 0], [4, 2]]]), matrix)
    assert np.allclose(corners, [[21, 8], [21, 20], [15, 20]], atol=1e-5)
    ramp = np.indices((30, 30)).T[None] + 0.5
    cells = CUSTOM["TransformTensorBilinear"](options, ramp, matrix).reshape(2, 4, 2)
    assert np.allclose(cells[[0, 1], [0, 3]], [[19.5, 9.5], [16.5, 18.5]], atol=1e-5)
