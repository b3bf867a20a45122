"""The tensor-product B-spline surface (Brillinger et al. 2001, section 3.3)."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.interpolate import BSpline

from analysis.errors import InputError
from analysis.geometry import Floats
from analysis.ordinal.box import Box, tensor_product
from analysis.ordinal.surface import BasisFit, Sample, Surface, fit_basis


@dataclass(frozen=True)
class TensorSpline(Surface):
    """Products of cubic B-splines in longitude and latitude, with pygam's basis and penalty.

    The penalty is on second differences of neighbouring coefficients (Eilers and Marx 1996).
    The paper's surface is `TensorSpline(9, smoothing=0, knots="quantiles")`. It has no maximum
    likelihood estimate once a basis function covers sites of the lowest or highest degree alone.

    Attributes:
        size: B-splines along each axis.
        smoothing: the weight of the penalty. None chooses it by marginal likelihood.
        knots: "even", or "quantiles" of the sites, as `bs()` places them in S-Plus and R.
    """

    size: int = 12
    smoothing: float | None = None
    knots: str = "even"

    def __post_init__(self) -> None:
        if self.size not in range(4, 41):
            raise InputError(f"size is a whole number from 4 to 40, not {self.size!r}.")
        if self.knots not in ("even", "quantiles"):
            raise InputError(f"knots is 'even' or 'quantiles', not {self.knots!r}.")

    def term(self, smoothing: float = 1.0) -> Any:
        """The surface as a pygam term on the unit square."""
        import pygam  # slow to import, and only this surface needs it

        term = pygam.te(0, 1, n_splines=self.size, lam=smoothing)
        return term.compile(np.array([[0.0, 0.0], [1.0, 1.0]]))

    def fit(self, sample: Sample) -> BasisFit:
        box, term = Box.around(sample.obs), self.term()
        if self.knots == "even":
            basis = partial(_even_basis, box, term)
        else:
            levels = np.linspace(0, 1, self.size - 2)
            axes = box.to_unit(sample.obs.lon, sample.obs.lat)
            knots = [np.pad(np.unique(np.quantile(u, levels)), 3, mode="edge") for u in axes]
            if any(len(k) < self.size + 4 for k in knots):
                raise InputError("The sites' quantiles coincide: use knots='even'.")
            basis = partial(_quantile_basis, box, knots)
        penalty = term.build_penalties().toarray()
        return fit_basis(
            sample, basis, penalty, self.smoothing, lambda used: replace(self, smoothing=used)
        )


def _even_basis(box: Box, term: Any, lon: Floats, lat: Floats) -> Floats:
    unit = np.column_stack(box.to_unit(lon, lat))
    return tensor_product(*(margin.build_columns(unit).toarray() for margin in term))


def _quantile_basis(box: Box, knots: list[Floats], lon: Floats, lat: Floats) -> Floats:
    axes = zip(box.to_unit(lon, lat), knots, strict=True)
    return tensor_product(*(BSpline.design_matrix(u, k, 3).toarray() for u, k in axes))
