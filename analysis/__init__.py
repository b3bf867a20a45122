"""Isoseismal: maps, probabilities and sources from earthquake intensity data.

Names load on first use, so that reading a file does not wait for the models' libraries.
"""

from importlib import import_module
from typing import Any

_HOMES = {
    "ConvergenceWarning": "errors",
    "DataUnavailable": "errors",
    "Field": "fields",
    "FitError": "errors",
    "Grid": "fields",
    "InputError": "errors",
    "NaturalNeighbours": "neighbours",
    "Observations": "observations",
    "OrdinalModel": "ordinal",
    "Source": "source",
    "invert_source": "source",
    "load_data": "events",
    "load_event": "events",
    "read_intensities": "readers",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'analysis' has no attribute {name!r}")
    return getattr(import_module(f"analysis.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
