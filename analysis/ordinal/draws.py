"""Probabilities under plausible values of the parameters, from which intervals are read."""

import numpy as np
from numpy.typing import ArrayLike

from analysis.errors import FitError, InputError
from analysis.geometry import Floats, coordinates
from analysis.ordinal.model import OrdinalModel
from analysis.ordinal.surface import BasisFit


def probability_draws(
    model: OrdinalModel, lon: ArrayLike, lat: ArrayLike, draws: int = 400, seed: int = 0
) -> Floats:
    """The probabilities of I to XII, indexed `[draw, position, degree - 1]`.

    Cuts and coefficients come from the normal distribution with the fit's covariance. One seed
    gives the same parameters at any positions. Covariates are those of the average site.
    """
    fit, estimate = model.fitted, model.fitted.estimate
    if not isinstance(fit, BasisFit):
        raise FitError("Draws need a surface with a basis. Use the jackknife for this one.")
    if draws < 2:
        raise InputError(f"An interval needs at least 2 draws, not {draws}.")
    values, vectors = np.linalg.eigh(estimate.covariance)
    root = vectors * np.sqrt(values.clip(0)) @ vectors.T  # symmetric, so the same on any machine
    shifts = np.random.default_rng(seed).standard_normal((draws, len(root))) @ root
    cuts, coef = np.hsplit(np.append(estimate.cuts, estimate.coef) + shifts, [len(estimate.cuts)])
    lon, lat = (axis.ravel() for axis in coordinates(lon, lat))
    latent = coef @ fit.design(lon, lat, model.coding.matrix(None, len(lon))).T
    below = model.link.cdf(np.sort(cuts)[:, None, :] - latent[:, :, None])
    return estimate.classes.to_degrees(np.diff(below, prepend=0, append=1).clip(0))
