"""The probabilities of the degrees under draws from the recommended model's posterior."""

import numpy as np

from analysis.geometry import Floats
from analysis.recommended.surface import GaussianProcessFit


def posterior_draws(
    fit: GaussianProcessFit, lon: Floats, lat: Floats, draws: int = 400, seed: int = 0
) -> Floats:
    """The probabilities of I to XII for the average site, indexed `[draw, position, degree - 1]`.

    The strength at all the positions and the cuts are drawn jointly. The spread of reports, the
    covariance's parameters and the local habits stay at their estimates.
    """
    strength, rng = fit.strength, np.random.default_rng(seed)
    state, there = strength.state, strength.at(lon, lat)
    root = np.linalg.cholesky(strength.gap_covariance)
    gaps = rng.normal(size=(draws, len(root))) @ root.T
    root = np.linalg.cholesky(there.covariance() + 1e-8 * np.eye(len(lon)))
    fields = there.mean() + rng.normal(size=(draws, len(root))) @ root.T
    fields += gaps @ there.gap_slopes().T
    edges = np.sort(state.edges + np.pad(gaps @ strength.cut_slopes.T, [(0, 0), (1, 1)]))
    scatter, spread = state.problem.scatter, state.spread(there.positions.features)
    plain = np.array(
        [scatter.probabilities(e, f, 0 * f, spread) for e, f in zip(edges, fields, strict=True)]
    )
    if fit.habits:
        plain *= fit.habits.adjust(np.ones((len(lon), 12)), there.positions)
    return plain / plain.sum(axis=2, keepdims=True)
