"""A stated rule for the reports that do not belong."""

import numpy as np
import pandas as pd
from scipy.optimize import least_squares
from scipy.special import ndtri

from analysis.errors import FitError
from analysis.geometry import Floats
from analysis.neighbours.natural import NaturalNeighbours
from analysis.observations import Observations

FEWEST = 10  # rows with a degree
DEPTH = 10.0  # km, when the observations give none
LEAST_SCATTER = 0.5  # degrees: whole degrees cannot be told apart more finely


def outliers(obs: Observations) -> pd.DataFrame:
    """Flag the reports that neither their distance nor their neighbours explain. None is removed.

    A row is an outlier if both of these hold:

    1. Its residual from a robust fit of a - b ln R - c R, in hypocentral distance R, fails
       Chauvenet's criterion: among n normal errors, fewer than half a one as large is expected.
       The scatter is the residuals' standard deviation without the wild ones, and at least 0.5.
    2. It is more than one degree from what its natural neighbours predict, on the same side. A
       corner of the hull has no such prediction, and the first test alone decides.

    Without an epicentre, distances are from the middle of the strongest reports. A flag is a reason
    to look up the report: soft ground can be as surprising as a wrong coordinate.

    Returns:
        For each row of the table: `intensity`, `distance` (epicentral, km), `trend`, `neighbours`,
        `score` (the residual over the scatter), `limit` (Chauvenet's, on the score) and `outlier`.
    """
    graded, degrees = obs.graded, obs.midpoints
    if graded.sum() < FEWEST:
        raise FitError(f"Outliers need {FEWEST} sites with a degree, not {graded.sum()}.")
    distances = (obs if obs.epicentre else obs.with_central_epicentre()).distances()
    trend = _trend(np.hypot(distances, obs.depth or DEPTH), degrees, graded)
    residuals = degrees - trend
    score = residuals / _scatter(residuals[graded])
    limit = -ndtri(0.25 / graded.sum())
    neighbours = NaturalNeighbours().fit(obs).leave_one_out()
    supported = (degrees - neighbours) * np.sign(score) <= 1 + 1e-9
    return pd.DataFrame(
        {"intensity": degrees, "distance": distances, "trend": trend, "neighbours": neighbours}
        | {"score": score, "limit": limit, "outlier": (abs(score) > limit) & ~supported}
    )


def _scatter(residuals: Floats) -> float:
    """The standard deviation about a curve of 3 coefficients, of residuals within 4 robust ones.

    The robust one alone, 1.48 times the median size, is so noisy that it triples the false alarms.
    """
    tame = residuals[abs(residuals) <= 4 * max(1.4826 * np.median(abs(residuals)), LEAST_SCATTER)]
    return max(np.sqrt(np.sum(tame**2) / (len(tame) - 3)), LEAST_SCATTER)


def _trend(hypocentral: Floats, degrees: Floats, graded: np.ndarray) -> Floats:
    """A curve that never rises with distance, and levels off at the lowest degree reported.

    Under Cauchy's loss a wild report hardly pulls, even from far beyond the other sites.
    """
    ratio = hypocentral / np.median(hypocentral[graded])
    terms = np.column_stack([np.ones_like(ratio), -np.log(ratio), 1 - ratio])

    def curve(coefficients: Floats) -> Floats:
        return np.maximum(terms @ coefficients, np.nanmin(degrees))

    start, bounds = [np.nanmean(degrees), 1, 0.1], ([-np.inf, 0, 0], np.inf)
    fit = least_squares(lambda c: (curve(c) - degrees)[graded], start, bounds=bounds, loss="cauchy")
    if not fit.success:
        raise FitError(f"No fall-off with distance could be fitted: {fit.message}")
    return curve(fit.x)
