"""Figures as small PNG files whose bytes depend on the drawing alone."""

import io

from matplotlib.figure import Figure
from PIL import Image

DPI = 110


def to_png(figure: Figure) -> bytes:
    """Render `figure` on white with a palette of 256 colours and no metadata."""
    drawn, packed = io.BytesIO(), io.BytesIO()
    figure.savefig(drawn, format="png", dpi=DPI, bbox_inches="tight", facecolor="white")
    Image.open(drawn).convert("RGB").quantize(256).save(packed, format="png", optimize=True)
    return packed.getvalue()
