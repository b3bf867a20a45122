"""A simulated Loma Prieta survey, for when the real one cannot be had.

Published: the 921 sites and their degrees, not felt and II to IX (Brillinger, Chiann, Irizarry and
Morettin 2001), the source, and the mean fall-off of intensity. Our own choices, fitted to nothing:
which towns report, the size and reach of the scatter, and how often weak shaking goes unnoticed.
"""

import numpy as np
import pandas as pd
from scipy.special import expit

from analysis.events.registry import Event
from analysis.events.stand_ins.scatter import correlated_scatter
from analysis.events.stand_ins.towns import pick_towns, towns
from analysis.geometry import Floats, distance

CREDIT = "Simulated from published figures; towns from GeoNames, CC BY 4.0"

SITES = 921
STRONGEST = 9
SURVEY_RADIUS = 500.0  # km


def simulate(event: Event, rng: np.random.Generator) -> pd.DataFrame:
    """Draw towns of California and Nevada, and a degree at each."""
    assert event.magnitude is not None
    candidates = towns("US", ["CA", "NV"])
    inside = distance(candidates["lon"], candidates["lat"], event.epicentre) <= SURVEY_RADIUS
    sites = pick_towns(candidates, SITES, inside, rng)
    epicentral = distance(sites["lon"], sites["lat"], event.epicentre)
    shaking = mean_intensity(event.magnitude, epicentral) + correlated_scatter(
        sites["lon"], sites["lat"], shared=0.5, own=0.5, reach=40.0, rng=rng
    )
    # The fringe: half of the towns shaken at II report nothing, and hardly any shaken at IV.
    unnoticed = rng.random(SITES) < expit((2.0 - shaking) / 0.4)
    degrees = np.where(unnoticed, 1, np.clip(np.floor(shaking + 0.5), 1, STRONGEST)).astype(int)
    raw = np.where(degrees == 1, 0, degrees)
    return sites[["lon", "lat", "place"]].assign(low=degrees, high=degrees, raw=raw)


def mean_intensity(magnitude: float, epicentral: Floats) -> Floats:
    """Mean MMI in California at d km from the epicentre, by Bakun and Wentworth (1997).

    I = 1.68 M - 3.29 - 0.0206 d. Carried out to the edge of the survey it falls below I, which
    here means not felt. Their method of locating a source cannot be tested on this stand-in.
    """
    return 1.68 * magnitude - 3.29 - 0.0206 * epicentral
