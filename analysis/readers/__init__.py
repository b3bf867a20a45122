"""Files of intensity observations, read into `Observations`."""

from analysis.readers.plausibility import InputWarning
from analysis.readers.reading import read_catalogue, read_intensities

__all__ = ["InputWarning", "read_catalogue", "read_intensities"]
