"""Isoseismal: maps, probabilities and sources from earthquake intensity data."""

from analysis.errors import ConvergenceWarning, DataUnavailable, FitError, InputError
from analysis.fields import Field, Grid
from analysis.observations import Observations

__all__ = [
    "ConvergenceWarning",
    "DataUnavailable",
    "Field",
    "FitError",
    "Grid",
    "InputError",
    "Observations",
]
