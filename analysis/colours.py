"""The colours of the degrees, which figures and GIS layers share."""

import numpy as np

from analysis.degrees import DEGREES
from analysis.errors import InputError

# I to X are the USGS ShakeMap colours. XI and XII go on darkening its red.
INTENSITY_COLOURS = (
    *("#ffffff", "#bfccff", "#a0e6ff", "#80ffff", "#7aff93", "#ffff00"),
    *("#ffc800", "#ff9100", "#ff0000", "#c80000", "#8c0000", "#500000"),
)


def intensity_colour(value: float) -> str:
    """The colour of an intensity from 1 to 12, as hex. A half degree blends its two neighbours."""
    if not np.isfinite(value):
        raise InputError(f"An intensity of {value} has no colour.")
    channels = zip(*(bytes.fromhex(colour[1:]) for colour in INTENSITY_COLOURS), strict=True)
    return "#" + bytes(int(np.interp(value, DEGREES, channel)) for channel in channels).hex()
