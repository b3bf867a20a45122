"""What the blind test needs: a standard method to beat, the errors, and the variants tried."""

from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from analysis.geometry import Floats, distance
from analysis.observations import Observations
from analysis.source.kf import Source
from analysis.source.mechanism import kagan_angle
from analysis.source.survey import Survey


def bakun_wentworth(obs: Observations, weighted: bool = True) -> tuple[float, float, float]:
    """Longitude, latitude and magnitude by Bakun and Wentworth (1997), for California.

    Each site of degree II or more, d km from a trial epicentre, gives the magnitude
    (I + 3.29 + 0.0206 d) / 1.68. The epicentre is where these scatter least, and the magnitude is
    their mean. If `weighted`, the scatter favours near sites by 0.1 + cos(d / 150 km * 90°), and
    0.1 beyond 150 km. The search reaches 80 km from the strongest reports, and drops the same
    far-off sites as `invert_source`.
    """
    survey = Survey(obs, ordinal=False)
    (x, y), degrees = survey.sites.T, survey.obs.midpoints

    def fit(place: Floats) -> tuple[float, float]:
        km = np.hypot(x - place[0], y - place[1])
        magnitudes = (degrees + 3.29 + 0.0206 * km) / 1.68
        weights = (
            0.1 + np.cos(np.minimum(km / 150, 1) * np.pi / 2) if weighted else np.ones(len(km))
        )
        mean = magnitudes.mean()
        return np.average((magnitudes - mean) ** 2, weights=weights**2), mean

    best, nodes = np.zeros(2), np.mgrid[-10:11, -10:11].reshape(2, -1).T
    for step in (7.5, 0.5):
        best = min(best + step * nodes, key=fit)
    lon, lat = survey.plane.to_degrees(*best)
    return float(lon), float(lat), float(fit(best)[1])


def source_errors(found: Source, known: Any) -> dict[str, float]:
    """`found` less an `instrumental_source`: `epicentre`, `depth` (km), `magnitude`, `kagan`."""
    mechanism = known.strike, known.dip, known.rake
    return {
        "epicentre": float(distance(found.lon, found.lat, (known.lon, known.lat))),
        "depth": found.depth - known.depth,
        "magnitude": found.magnitude - known.magnitude,
        "kagan": np.nan if None in mechanism else float(kagan_angle(found.mechanism, mechanism)),
    }


def variant_errors() -> pd.DataFrame:
    """`source_errors` by variant and event, as `data/compare_source_variants.py` measured them."""
    with (files(__package__) / "variants.csv").open() as table:
        return pd.read_csv(table, index_col=["variant", "event"])
