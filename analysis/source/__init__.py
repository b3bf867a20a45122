"""What intensities say about the source: the KF model, its searches, and `invert_source`."""

from analysis.source.conversion import Conversion, calibrated, calibration_summary, in_kf_range
from analysis.source.inversion import Inversion, invert_source
from analysis.source.kf import Source
from analysis.source.mechanism import auxiliary_plane, kagan_angle, random_mechanisms
from analysis.source.paper import TABLE_2

__all__ = [
    "TABLE_2",
    "Conversion",
    "Inversion",
    "Source",
    "auxiliary_plane",
    "calibrated",
    "calibration_summary",
    "in_kf_range",
    "invert_source",
    "kagan_angle",
    "random_mechanisms",
]
