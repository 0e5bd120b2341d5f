"""The demo's picture, drawn without a graphics card."""

import io

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy.spatial.transform import Rotation

from ..core import Fit, Mesh, MorphableModel
from ..core.fitting import HEAT_RANGE_MM, heat_colours
from ..core.geometry import CLAY, View, shade

_PANEL_PIXELS = 440  # a row of panels fits a laptop's screen
_CAPTION_PIXELS = 36
_BACKGROUND = (38, 40, 44)


def before_and_after(model: MorphableModel, scan: Mesh, fit: Fit) -> bytes:
    """A PNG of the scan, the fitted head with its edges, and the error."""
    rotation = Rotation.from_euler("z", -25, degrees=True).as_matrix()
    centre = (fit.shape.min(axis=0) + fit.shape.max(axis=0)) / 2
    # Drawn at twice the size and reduced, to smooth the edges.
    view = View(rotation, centre, 1.1 * np.ptp(fit.shape[:, 2]), 2 * _PANEL_PIXELS)
    head = model.mesh(fit.shape)
    upright = Mesh(fit.pose.inverse().apply(scan.vertices), scan.polygons)
    heat_caption = f"Error {fit.error:.2f} mm (blue 0, red {HEAT_RANGE_MM:.0f}, grey no data)"
    panels = {
        "Before: a simulated scan, turned upright": shade(upright, view, (0.75, 0.77, 0.8)),
        "After: the fitted quad head": shade(head, view, CLAY, edges=True),
        heat_caption: shade(head, view, heat_colours(fit.distances)),
    }
    size = (len(panels) * _PANEL_PIXELS, _PANEL_PIXELS + _CAPTION_PIXELS)
    sheet = Image.new("RGB", size, _BACKGROUND)
    for index, (caption, pixels) in enumerate(panels.items()):
        panel = Image.fromarray((255 * pixels).astype(np.uint8)).reduce(2)
        sheet.paste(panel, (index * _PANEL_PIXELS, 0), panel)
        middle = ((index + 0.5) * _PANEL_PIXELS, _PANEL_PIXELS + 0.4 * _CAPTION_PIXELS)
        ImageDraw.Draw(sheet).text(middle, caption, font=ImageFont.load_default(18), anchor="mm")
    png = io.BytesIO()
    sheet.save(png, "PNG", optimize=True)
    return png.getvalue()
