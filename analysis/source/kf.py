"""The kinematic function (KF) of a bilateral line source.

Pettenati and Sirovich (2001) name its parameters but do not print it. This is a reconstruction.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from analysis.errors import InputError
from analysis.geometry import Floats, Projection
from analysis.source.mechanism import (
    Plane,
    auxiliary_plane,
    fault_axes,
    normal_and_slip,
    s_radiation,
)

KF_RANGE = (10.0, 100.0)  # Epicentral km: beyond the near field, and before surface waves dominate.
FLOOR = 0.1  # Added to the radiation in quadrature, so that its nodes have a logarithm.
STEP = 1.0  # km between the radiating points of the line.


def moment_of(magnitude: Any) -> Any:
    """Seismic moment in N m: log10 M0 = 1.5 Mw + 9.1."""
    return 10 ** (1.5 * magnitude + 9.1)


def rupture_length(magnitude: Any) -> Any:
    """Median subsurface length in km, log10 L = 0.59 Mw - 2.44 (Wells and Coppersmith 1994)."""
    return 10 ** (0.59 * magnitude - 2.44)


@dataclass(frozen=True)
class Source:
    """A horizontal line that ruptures both ways from its nucleation point: twelve parameters.

    Attributes:
        lon, lat, depth: the nucleation point, in degrees and km.
        strike, dip, rake: degrees, as in Aki and Richards.
        moment: N m.
        length_along, length_against: km of rupture along the strike and against it (L+ and |L-|).
        mach_along, mach_against: the speed of each front over `vs`, from 0 to below 1.
        vs: shear-wave speed in km/s. Given the Mach numbers it changes no intensity.
    """

    lon: float
    lat: float
    depth: float
    strike: float
    dip: float
    rake: float
    moment: float
    length_along: float = 0.0
    length_against: float = 0.0
    mach_along: float = 0.7
    mach_against: float = 0.7
    vs: float = 3.5

    def __post_init__(self) -> None:
        lengths = self.length_along, self.length_against
        machs = self.mach_along, self.mach_against
        rules = {
            "every parameter must be finite": np.isfinite(list(vars(self).values())).all(),
            "lat must lie between -90 and 90": abs(self.lat) <= 90,
            "depth, moment and vs must be positive": min(self.depth, self.moment, self.vs) > 0,
            "dip must lie between 0 and 90": 0 <= self.dip <= 90,
            "lengths must lie between 0 and 2,000 km": min(lengths) >= 0 and max(lengths) <= 2000,
            "Mach numbers must be from 0 to below 1": min(machs) >= 0 and max(machs) < 1,
        }
        for rule, holds in rules.items():
            if not holds:
                raise InputError(f"In a source, {rule}: {self}")

    @classmethod
    def typical(cls, known: Any) -> Self:
        """A symmetric rupture of the usual length, from an `instrumental_source` or its like."""
        if known.strike is None:
            raise InputError("This source has no published mechanism.")
        arm, place = rupture_length(known.magnitude) / 2, (known.lon, known.lat, known.depth)
        return cls(
            *place, known.strike, known.dip, known.rake, moment_of(known.magnitude), arm, arm
        )

    @property
    def epicentre(self) -> tuple[float, float]:
        return self.lon, self.lat

    @property
    def magnitude(self) -> float:
        """Moment magnitude."""
        return float((np.log10(self.moment) - 9.1) / 1.5)

    @property
    def mechanism(self) -> Plane:
        return self.strike, self.dip, self.rake

    @property
    def planes(self) -> tuple[Plane, Plane]:
        """Both nodal planes, each as (strike, dip, rake): the fault, then the auxiliary plane."""
        return self.mechanism, auxiliary_plane(*self.mechanism)

    @property
    def trace(self) -> tuple[Floats, Floats]:
        """Longitudes and latitudes of the two ends of the line."""
        ends, phi = np.array([-self.length_against, self.length_along]), np.radians(self.strike)
        return Projection(*self.epicentre).to_degrees(ends * np.sin(phi), ends * np.cos(phi))

    def kf(self, lon: ArrayLike, lat: ArrayLike) -> Floats:
        """The kinematic function at each site, in 1/km: the largest value along the line of

            sqrt(R² + FLOOR²) / (D (1 - Mach cos θ)),

        where R is the S radiation, D the straight distance and θ the angle between the ray and
        the direction of rupture. An arm of no length has no directivity. Rays are straight in a
        half space, which is meant for the distances in `KF_RANGE`.
        """
        east, north = Projection(*self.epicentre).to_km(lon, lat)
        sites = np.stack([north, east, np.full_like(east, -self.depth)], axis=-1)
        along, (normal, slip) = fault_axes(self.strike, 0)[0], normal_and_slip(*self.mechanism)
        largest = np.zeros_like(east)
        for heading, length, mach in [
            (along, self.length_along, self.mach_along),
            (-along, self.length_against, self.mach_against),
        ]:
            for position in arm_points(length):
                paths = sites - position * heading
                distance = np.linalg.norm(paths, axis=-1)
                rays = paths / distance[..., None]
                directivity = 1 - mach * (length > 0) * (rays @ heading)
                radiation = np.hypot(s_radiation(rays, normal, slip), FLOOR)
                largest = np.maximum(largest, radiation / (distance * directivity))
        return largest


def arm_points(length: float) -> Floats:
    """Where an arm radiates, in km from the nucleation: every `STEP`, and at its tip."""
    return np.append(np.arange(0, length, STEP), length)
