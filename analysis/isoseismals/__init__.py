"""Isoseismals of any field: polygons, their areas and radii, and the magnitude they imply."""

from analysis.isoseismals.magnitude import (
    AreaMagnitude,
    magnitude_from_areas,
    magnitude_from_radius,
)
from analysis.isoseismals.outlines import (
    Isoseismal,
    degree_at,
    isoseismal_table,
    isoseismals,
    region,
)
from analysis.isoseismals.shapes import area, split_at_antimeridian

__all__ = [
    "AreaMagnitude",
    "Isoseismal",
    "area",
    "degree_at",
    "isoseismal_table",
    "isoseismals",
    "magnitude_from_areas",
    "magnitude_from_radius",
    "region",
    "split_at_antimeridian",
]
