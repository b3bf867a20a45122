"""What a surface is: anything that can fit the latent effect of location to a sample."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from analysis.errors import FitError, InputError
from analysis.geometry import Floats
from analysis.observations import Observations
from analysis.ordinal.likelihood import Likelihood
from analysis.ordinal.threshold import ThresholdFit, determined_directions, fit_smoothed

Basis = Callable[[Floats, Floats], Floats]


@dataclass(frozen=True, eq=False)
class Sample:
    """What a surface is fitted to. `covariates` has a centred column for each variable.

    `start` is an earlier fit of the same surface to the same sites, from which a refit may set out.
    """

    obs: Observations
    likelihood: Likelihood
    covariates: Floats
    start: ThresholdFit | None = None


class Surface(ABC):
    """The settings of one way to estimate g(lon, lat)."""

    default_link = "cloglog"
    needs_two_degrees = True

    @abstractmethod
    def fit(self, sample: Sample) -> "SurfaceFit": ...


@dataclass(frozen=True, eq=False)
class SurfaceFit(ABC):
    """A fitted surface, centred so that it averages zero over the sites.

    Attributes:
        surface: the settings with any chosen smoothing filled in, for refits.
        estimate: its `coef` starts with the coefficients of the covariates.
    """

    surface: Surface
    estimate: ThresholdFit

    @abstractmethod
    def latent(self, lon: Floats, lat: Floats, covariates: Floats) -> Floats: ...

    @abstractmethod
    def latent_se(self, lon: Floats, lat: Floats, covariates: Floats) -> Floats: ...

    def probabilities(self, lon: Floats, lat: Floats, covariates: Floats) -> Floats:
        """The probabilities of I to XII at the estimates, as the papers compute them."""
        by_class = self.estimate.probabilities(self.latent(lon, lat, covariates))
        return self.estimate.classes.to_degrees(by_class)


@dataclass(frozen=True, eq=False)
class BasisFit(SurfaceFit):
    """A surface that is a sum of basis functions. `centre` is their mean over the sites."""

    basis: Basis
    centre: Floats

    def design(self, lon: Floats, lat: Floats, covariates: Floats) -> Floats:
        return np.hstack([covariates, self.basis(lon, lat) - self.centre])

    def latent(self, lon: Floats, lat: Floats, covariates: Floats) -> Floats:
        return self.design(lon, lat, covariates) @ self.estimate.coef

    def latent_se(self, lon: Floats, lat: Floats, covariates: Floats) -> Floats:
        design = self.design(lon, lat, covariates)
        return np.sqrt(np.sum(design @ self.estimate.coef_covariance * design, axis=1).clip(0))


def fit_basis(
    sample: Sample,
    basis: Basis,
    penalty: Floats,
    smoothing: float | None,
    settled: Callable[[float], Surface],
) -> BasisFit:
    """Fit the covariates, unpenalised, and `basis(lon, lat)` under `smoothing * penalty`.

    `settled` makes the surface's settings from the smoothing that was used.
    """
    if smoothing is not None and not 0 <= smoothing < np.inf:
        raise InputError(f"smoothing is zero or more, or None to choose it, not {smoothing!r}.")
    columns = basis(sample.obs.lon, sample.obs.lat)
    centre = columns.mean(axis=0)
    design = np.hstack([sample.covariates, columns - centre])
    free = sample.covariates.shape[1]
    penalty = linalg.block_diag(np.zeros((free, free)), penalty)
    if free:
        weights, held = sample.likelihood.weights, penalty * (smoothing != 0)
        both = determined_directions(design, weights, held).shape[1]
        if (
            both
            < free + determined_directions(design[:, free:], weights, held[free:, free:]).shape[1]
        ):
            raise FitError("A covariate cannot be told apart from the surface or from a constant.")
    estimate, smoothing = fit_smoothed(sample.likelihood, design, penalty, smoothing, sample.start)
    return BasisFit(settled(smoothing), estimate, basis, centre)


@dataclass(frozen=True)
class Flat(Surface):
    """No effect of location: the covariates alone, as in an ordinary ordinal regression."""

    def fit(self, sample: Sample) -> BasisFit:
        return fit_basis(sample, _no_columns, np.empty((0, 0)), 0.0, lambda _: self)


def _no_columns(lon: Floats, lat: Floats) -> Floats:
    return np.empty((len(lon), 0))
