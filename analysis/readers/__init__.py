"""Files of intensity observations, read into `Observations`."""

from analysis.readers.formats import read_intensities

__all__ = ["read_intensities"]
