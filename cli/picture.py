"""The demo's picture, with its captions."""

import io

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ..core import Fit
from ..core.fitting import HEAT_RANGE_MM

_PANEL_PIXELS = 440  # a row of panels fits a laptop's screen
_CAPTION_PIXELS = 36
_BACKGROUND = (38, 40, 44)


def before_and_after(fit: Fit) -> bytes:
    """A PNG of the scan, the fitted head with its edges, and the error."""
    captions = (
        "Before: a simulated scan, turned upright",
        "After: the fitted quad head",
        f"Error {fit.error:.2f} mm (blue 0, red {HEAT_RANGE_MM:.0f}, grey no data)",
    )
    pixels = fit.head.fit_picture(_PANEL_PIXELS, yaw=-25.0)
    panels = Image.fromarray((255 * pixels).astype(np.uint8))
    sheet = Image.new("RGB", (panels.width, panels.height + _CAPTION_PIXELS), _BACKGROUND)
    sheet.paste(panels, (0, 0), panels)
    for index, caption in enumerate(captions):
        middle = ((index + 0.5) * _PANEL_PIXELS, _PANEL_PIXELS + 0.4 * _CAPTION_PIXELS)
        ImageDraw.Draw(sheet).text(middle, caption, font=ImageFont.load_default(18), anchor="mm")
    png = io.BytesIO()
    sheet.save(png, "PNG", optimize=True)
    return png.getvalue()
