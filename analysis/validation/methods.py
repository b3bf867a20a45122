"""The maps that are compared, each with its default settings and the papers' link."""

from collections.abc import Callable
from typing import Protocol, Self

from numpy.typing import ArrayLike

from analysis.neighbours import InverseDistance, NaturalNeighbours
from analysis.observations import Observations
from analysis.ordinal import OrdinalModel, Wavelets
from analysis.validation.dressing import Dressed
from analysis.validation.kriging import OrdinaryKriging


class Forecaster(Protocol):
    def fit(self, obs: Observations) -> Self: ...
    def probabilities(self, lon: ArrayLike, lat: ArrayLike) -> ArrayLike: ...


METHODS: dict[str, Callable[[], Forecaster]] = {
    "recommended": OrdinalModel,
    "loess": lambda: OrdinalModel("loess"),
    "tensor spline": lambda: OrdinalModel("tensor_spline"),
    "wavelets": lambda: OrdinalModel("wavelets"),
    "shrunk wavelets": lambda: OrdinalModel(Wavelets(shrink=True)),
    "thin-plate spline": lambda: OrdinalModel("thin_plate"),
    "distance only": lambda: OrdinalModel("distance"),
    "natural neighbours": lambda: Dressed(NaturalNeighbours()),
    "inverse distance": lambda: Dressed(InverseDistance()),
    "ordinary kriging": lambda: Dressed(OrdinaryKriging()),
}
