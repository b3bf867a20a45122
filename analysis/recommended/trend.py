"""The decay of intensity with distance from an elliptical source whose centre is fitted.

    trend = level - slope log(R / 50) - absorption (R - 50),    R² = d' E d + depth²

`d` runs from the centre to the site, in km, and `E` is an ellipse of unit area. The trend is in
degrees. Slope, absorption and depth are fitted as logarithms, so it always falls with distance.
The depth only says how broad the peak is: it is no estimate of the hypocentre's.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from analysis.geometry import Floats

NAMES = ("level", "log slope", "log absorption", "log depth", "east", "north", "east-west", "skew")
CENTRE = slice(4, 6)


@dataclass(frozen=True, eq=False)
class Trend:
    """Independent normal priors for the parameters in `NAMES`, then the covariates' effects.

    Beyond `horizon` km the trend goes on falling, but its uncertainty stops growing: a linear
    approximation to it would in the end allow strong shaking at any distance.
    """

    mean: Floats
    sd: Floats
    horizon: float

    @classmethod
    def prior(cls, xy: Floats, degrees: Floats, centre_sd: float, covariate_sd: Floats) -> Self:
        """Priors about the origin of the plane, wide enough for published attenuation laws.

        Those of Bakun and Wentworth (1997) and Allen et al. (2012) lose about a degree for each
        doubling of distance. A covariate may be worth several degrees per standard deviation.
        """
        mean = np.r_[0, np.log([1.2, 0.002, 10]), np.zeros(4 + len(covariate_sd))]
        mean[0] = np.median(degrees - decay(mean, xy)[0])
        sd = np.r_[5, 0.4, 1, 0.6, centre_sd, centre_sd, 0.15, 0.15, 3 / covariate_sd]
        return cls(mean, sd, max(2 * float(np.quantile(np.hypot(*xy.T), 0.95)), 300))

    def linearised(self, at: Floats, xy: Floats, covariates: Floats) -> tuple[Floats, Floats]:
        """`offset` and `design`, such that near `at` it is `offset + design @ (theta - mean)`."""
        value, slopes = decay(at, xy)
        ratio = np.hypot(*xy.T) / self.horizon
        slopes[ratio > 1] = decay(at, xy[ratio > 1] / ratio[ratio > 1, None])[1]
        offset = value + slopes @ (self.mean - at)[: len(NAMES)]
        return offset, np.hstack([slopes, covariates])


def decay(theta: Floats, xy: Floats) -> tuple[Floats, Floats]:
    """The trend at each position, and its derivatives by the parameters."""
    slope, absorption, depth = np.exp(theta[1:4])
    x, y = (xy - theta[CENTRE]).T
    e1, e2 = theta[6:8]
    e0 = np.sqrt(1 + e1**2 + e2**2)
    round_, across, skew = x**2 + y**2, x**2 - y**2, 2 * x * y
    square = e0 * round_ + e1 * across + e2 * skew + depth**2
    reach = np.sqrt(square)
    spreading, loss = -slope * np.log(reach / 50), -absorption * (reach - 50)
    of_square = [
        np.full(len(x), 2 * depth**2),
        -2 * ((e0 + e1) * x + e2 * y),
        -2 * ((e0 - e1) * y + e2 * x),
        e1 / e0 * round_ + across,
        e2 / e0 * round_ + skew,
    ]
    shape = np.array(of_square) * -(slope + absorption * reach) / (2 * square)
    return theta[0] + spreading + loss, np.vstack([np.ones(len(x)), spreading, loss, shape]).T
