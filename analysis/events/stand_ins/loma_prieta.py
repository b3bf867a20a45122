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
SURVEY_RADIUS = 550.0  # km


def simulate(event: Event, rng: np.random.Generator) -> pd.DataFrame:
    """Draw towns of California and Nevada, and a degree at each."""
    assert event.depth is not None and event.magnitude is not None
    candidates = towns("US", ["CA", "NV"])
    inside = distance(candidates["lon"], candidates["lat"], event.epicentre) <= SURVEY_RADIUS
    sites = pick_towns(candidates, SITES, inside, rng)
    hypocentral = np.hypot(distance(sites["lon"], sites["lat"], event.epicentre), event.depth)
    shaking = mean_intensity(event.magnitude, hypocentral) + correlated_scatter(
        sites["lon"], sites["lat"], shared=0.5, own=0.5, reach=40.0, rng=rng
    )
    # The fringe: half of the towns shaken at III report nothing, and hardly any shaken at V.
    unnoticed = rng.random(SITES) < expit((3.0 - shaking) / 0.4)
    degrees = np.where(unnoticed, 1, np.clip(np.floor(shaking + 0.5), 1, STRONGEST)).astype(int)
    degrees[np.argmax(shaking)] = STRONGEST
    raw = np.where(degrees == 1, 0, degrees)
    return sites[["lon", "lat", "place"]].assign(low=degrees, high=degrees, raw=raw)


def mean_intensity(magnitude: float, hypocentral: Floats) -> Floats:
    """Mean MMI at a hypocentral distance R in km, by Allen, Wald and Worden (2012).

    I = 2.085 + 1.428 M - 1.402 ln sqrt(R² + Rm²) + 0.078 ln(R / 50), the last term beyond 50 km
    only, with Rm = -0.209 + 2.042 exp(M - 5). Beyond 300 km this is an extrapolation.
    """
    saturation = -0.209 + 2.042 * np.exp(magnitude - 5)
    near = 2.085 + 1.428 * magnitude - 1.402 * np.log(np.hypot(hypocentral, saturation))
    return near + 0.078 * np.log(np.maximum(hypocentral / 50, 1))
