"""A simulated Lisbon 1755 survey, in place of the 810 observations of Brillinger and Bolt.

Published: the count of each degree and half degree (their Table 1), the source, and a description
in words: X only in the south-west, VII likeliest near 350 km, III near 1,100 km, II only in the
north-east, and much intermingling. Our own choices, made to match those words: which towns
report, the shape of the fall-off, and the scatter. No town's degree is a historical record.
"""

import numpy as np
import pandas as pd

from analysis.events.registry import Event
from analysis.events.stand_ins.scatter import correlated_scatter
from analysis.events.stand_ins.towns import pick_towns, towns
from analysis.geometry import distance

CREDIT = "Simulated from published figures; towns from GeoNames, CC BY 4.0"

COUNTS = (5, 5, 11, 27, 128, 114, 104, 48, 111, 59, 84, 27, 29, 17, 13, 11, 17)  # II, II+, ... X
OFF_THE_PENINSULA = {"PT": ["10", "23"], "ES": ["07", "53", "CE", "ML"]}  # islands and enclaves
FALL_OFF = {110: 10.0, 350: 7.0, 700: 4.8, 950: 3.9, 1060: 2.8, 1140: 1.0}  # km: mean degree
REPORTING = {110: 15.0, 150: 5.0, 250: 2.5, 400: 1.0, 1060: 0.7, 1150: 0.04}  # km: relative chance


def simulate(event: Event, rng: np.random.Generator) -> pd.DataFrame:
    """Draw towns of Portugal and Spain, rank them by simulated shaking, and deal out Table 1."""
    candidates = pd.concat(
        towns(country).loc[lambda table, away=away: ~table["region"].isin(away)]
        for country, away in OFF_THE_PENINSULA.items()
    )
    chance = _by_distance(REPORTING, candidates, event) * candidates["population"] ** 0.25
    sites = pick_towns(candidates, sum(COUNTS), chance, rng)
    shaking = _by_distance(FALL_OFF, sites, event) + correlated_scatter(
        sites["lon"], sites["lat"], shared=0.3, own=0.55, reach=80.0, rng=rng
    )
    raw = np.repeat(np.arange(2, 10.5, 0.5), COUNTS)[np.argsort(np.argsort(shaking))]
    return sites[["lon", "lat", "place"]].assign(low=np.floor(raw), high=np.ceil(raw), raw=raw)


def _by_distance(curve: dict[int, float], sites: pd.DataFrame, event: Event) -> np.ndarray:
    km = distance(sites["lon"], sites["lat"], event.epicentre)
    return np.interp(km, list(curve), list(curve.values()))
