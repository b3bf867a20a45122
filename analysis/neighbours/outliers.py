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

    1. Its residual from a robust line in log hypocentral distance fails Chauvenet's criterion:
       among n normal errors, fewer than half a one as large is expected. The scatter is 1.48 times
       the median absolute residual, and at least half a degree.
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
    trend = _trend(np.log(np.hypot(distances, obs.depth or DEPTH)), degrees, graded)
    residuals = degrees - trend
    score = residuals / max(1.4826 * np.median(abs(residuals[graded])), LEAST_SCATTER)
    limit = -ndtri(0.25 / graded.sum())
    neighbours = NaturalNeighbours().fit(obs).leave_one_out()
    supported = (degrees - neighbours) * np.sign(score) <= 1 + 1e-9
    return pd.DataFrame(
        {"intensity": degrees, "distance": distances, "trend": trend, "neighbours": neighbours}
        | {"score": score, "limit": limit, "outlier": (abs(score) > limit) & ~supported}
    )


def _trend(log_distance: Floats, degrees: Floats, graded: np.ndarray) -> Floats:
    """A line by Huber's loss, held within the degrees reported: no report can fall below I."""
    x, y = log_distance[graded], degrees[graded]
    line = least_squares(lambda p: p[0] + p[1] * (x - x.mean()) - y, [y.mean(), 0], loss="huber").x
    return np.clip(line[0] + line[1] * (log_distance - x.mean()), y.min(), y.max())
