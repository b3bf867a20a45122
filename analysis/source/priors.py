"""What `invert_source` assumes before it sees the degrees, as a map from the unit cube."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.special import logit, ndtri

from analysis.geometry import Floats

Parameters: TypeAlias = dict[str, Floats]

POINT, FINITE = 5, 14  # How many coordinates of the cube each kind of source uses.
NUCLEATION = 9  # The one that says where on its line a rupture began.
PEAKED = [0, 1, 2, 3, 4, 7, 8]  # Those whose prior has a centre. The others are flat.
MAGNITUDE = (6.0, 1.5)  # Mean and standard deviation.


@dataclass(frozen=True)
class Assumptions:
    """The parts of the model, each of which can be switched off to see what it does.

    Attributes:
        ordinal: the ordinal likelihood, with ranges, not-felt reports and a few wrong rows.
            Otherwise least squares on the felt and graded sites.
        correlated: residuals are correlated in space. Otherwise every site is independent.
        regional: part of that correlation grows with distance, which favours near sites.
        free_attenuation: the fall-off with distance may depart from the published one.
        online: a survey of online questionnaires takes its magnitude from their own equation.
        finite: a KF line source. Otherwise an isotropic point.
        damped: radiation and directivity may be weaker than the theory's.
        andersonian: steep strike-slip and 45° dip-slip faults are likelier than others.
        averaged: the place is averaged over the finite and the isotropic source.
    """

    ordinal: bool = True
    correlated: bool = True
    regional: bool = True
    free_attenuation: bool = True
    online: bool = True
    finite: bool = True
    damped: bool = True
    andersonian: bool = True
    averaged: bool = True


def parameters(points: Floats, reach: float, length: float, assume: Assumptions) -> Parameters:
    """The sources at rows of the unit cube, in km and radians: uniform points give the prior.

    The middle of the rupture is Student's t about the origin, of scale `reach` and 2 degrees of
    freedom, which lets it lie far offshore. Depth is log-logistic about 10 km. `size` is the
    magnitude as far as it shapes the field, and `shared` multiplies the correlated residuals.
    """
    u = np.clip(points.T, 1e-6, 1 - 1e-6)
    z = ndtri(u)
    radius = np.hypot(z[0], z[1]) + 1e-12
    stretch = np.minimum(reach * np.sqrt(2 * np.expm1(radius**2 / 2)), 2000) / radius
    found = {
        "x": stretch * z[0],
        "y": stretch * z[1],
        "depth": np.clip(10 * np.exp(0.33 * logit(u[2])), 0.5, 300),
        "size": np.clip(MAGNITUDE[0] + MAGNITUDE[1] * z[3], 1.5, 9.5),
        "shared": np.exp(0.5 * z[4]),
    }
    return found if len(u) == POINT else _with_rupture(found, u[POINT:], length, assume)


def surprise(points: Floats) -> Floats:
    """Minus the log prior density of each row, measured on the normal scores of its coordinates."""
    peaked = [axis for axis in PEAKED if axis < points.shape[1]]
    return np.sum(ndtri(np.clip(points[:, peaked], 1e-6, 1 - 1e-6)) ** 2, axis=1) / 2


def _with_rupture(point: Parameters, u: Floats, usual: float, assume: Assumptions) -> Parameters:
    """Add a mechanism, and a line of the `usual` length to within a factor of about 1.8.

    A dip past 90° leans the other way. A high `floor` drowns the radiation pattern.
    """
    strike, rake, dip = np.pi * u[0], np.pi * u[1], np.arccos(u[2])
    if assume.andersonian:
        rake = rake - 0.6 * np.sin(4 * rake) / 4
        dip = np.radians(np.clip(90 - 45 * np.sin(rake) ** 2 + 11 * logit(u[2]), 2, 178))
    # Turning a fault about the vertical hardly changes the far field, so its side is a coordinate.
    dip, rake = np.where(u[8] < 0.5, [dip, rake], [np.pi - dip, -rake])
    length = np.minimum(usual * 10 ** (0.25 * ndtri(u[3])), 1500)
    # How far the middle lies from the nucleation, which is Beta(2, 2) along the line.
    lead = length * np.sin(np.arcsin(2 * u[4] - 1) / 3)
    slowest, roundest = (0.0, 30.0) if assume.damped else (0.6, 1.0)
    return point | {
        "x": point["x"] - lead * np.sin(strike),
        "y": point["y"] - lead * np.cos(strike),
        "strike": strike,
        "dip": dip,
        "rake": rake,
        "length_along": length / 2 + lead,
        "length_against": length / 2 - lead,
        "mach_along": slowest + (0.8 - slowest) * u[5],
        "mach_against": slowest + (0.8 - slowest) * u[6],
        "floor": 0.1 * roundest ** u[7],
    }
