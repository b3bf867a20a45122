"""The limits of one inversion, in plain sentences."""

import numpy as np
import pandas as pd

from analysis.geometry import Projection
from analysis.source.kf import KF_RANGE, Source
from analysis.source.survey import FARTHEST, Survey


def mechanism_caveat(finite_is_better: bool, resolved: bool, radius: float) -> str:
    if resolved:
        return (
            f"The mechanism is resolved to about {radius:.0f}°. Intensities cannot give the sense "
            "of slip, so the rake may be 180° away, and either nodal plane may be the fault."
        )
    if finite_is_better:
        return (
            "The mechanism is unresolved. A finite source predicts held-out sites better than a "
            f"point, but mechanisms as much as {radius:.0f}° from the best one fit too."
        )
    return (
        "The mechanism is unresolved: a finite source does not predict held-out sites clearly "
        "better than an isotropic point. Do not interpret the strike, dip, rake or rupture."
    )


def survey_caveats(
    survey: Survey, best: Source, intervals: pd.DataFrame, doubted: int, region: str
) -> list[str]:
    """What applies of the things that make a location, depth or magnitude less sure."""
    felt = survey.obs.subset(survey.graded)
    east, north = Projection(*best.epicentre).to_km(felt.lon, felt.lat)
    km, azimuths = np.hypot(east, north), np.sort(np.degrees(np.arctan2(east, north)))
    gap = np.diff(azimuths, append=azimuths[0] + 360).max()
    suited = np.sum((km >= KF_RANGE[0]) & (km <= KF_RANGE[1]))
    notes = {
        f"The magnitude is calibrated on {region}. Where shaking carries further, as in stable "
        "continents, it comes out too high, and another intensity scale shifts it too.": True,
        f"A magnitude of {best.magnitude:.1f} is outside the range of 5 to 7.9, where the equation "
        "for the fall-off was fitted.": not 5 <= best.magnitude <= 7.9,
        "The depth is that of the strongest radiation, often shallower than the hypocentre.": True,
        "The depth is not determined: the reports narrow it little from that of any crustal "
        "earthquake.": not intervals.loc["depth", "determined"],
        f"The felt sites leave a gap of {gap:.0f}° around the epicentre, as for an offshore "
        "source. A larger earthquake further out would look much the same.": gap > 180,
        f"The nearest felt site is {km.min():.0f} km from the epicentre.": km.min() > 30,
        f"Only {suited} felt sites lie in the KF model's range of 10 to 100 km.": suited < 30,
        f"With {len(felt)} felt and graded sites, the result leans on the priors.": len(felt) < 30,
        f"Reports given little weight, for being far from what the rest imply: {doubted:,}.": (
            doubted > 0
        ),
        f"Sites left out, for lying over {FARTHEST:,.0f} km from the strongest reports: "
        f"{survey.too_far.sum():,}.": survey.too_far.any(),
    }
    return [note for note, applies in notes.items() if applies]
