"""Isoseismals of any field: polygons, their areas and radii, and the magnitude they imply."""

from analysis.isoseismals.magnitude import AreaMagnitude, magnitude_from_areas
from analysis.isoseismals.outlines import Isoseismal, isoseismal_table, isoseismals, region
from analysis.isoseismals.shapes import area, split_at_antimeridian

__all__ = [
    "AreaMagnitude",
    "Isoseismal",
    "area",
    "isoseismal_table",
    "isoseismals",
    "magnitude_from_areas",
    "region",
    "split_at_antimeridian",
]
