"""The lattice search in plain NumPy: the oracle of the tests and the yardstick of the benchmark."""

import numpy as np

from analysis.geometry import Floats, Projection
from analysis.observations import Observations
from analysis.source.conversion import Conversion
from analysis.source.kf import FLOOR, Source, arm_points
from analysis.source.lattice import Lattice
from analysis.source.mechanism import fault_axes, normal_and_slip


def numpy_squares(
    obs: Observations, source: Source, lattice: Lattice, conversion: Conversion
) -> Floats:
    """The sum of squares for each (strike, dip, rake) of `lattice`, with the rest of `source`.

    One strike at a time, which keeps the arrays in the cache, with matrix products for the cosines.
    """
    east, north = Projection(*source.epicentre).to_km(obs.lon, obs.lat)
    sites = np.column_stack([north, east, np.full(len(obs), -source.depth)])
    target = obs.midpoints - conversion.level(source.moment)
    arms = (
        (1, source.length_along, source.mach_along),
        (-1, source.length_against, source.mach_against),
    )
    squares = []
    for strike in lattice.strike:
        along = fault_axes(strike, 0)[0]
        normals, slips = normal_and_slip(strike, lattice.dip[:, None], lattice.rake)
        largest = np.zeros((*slips.shape[:2], len(obs)))
        for sign, length, mach in arms:
            for position in arm_points(length):
                paths = sites - sign * position * along
                km = np.linalg.norm(paths, axis=1)
                rays = paths.T / km
                p2, q2 = (normals[:, :1] @ rays) ** 2, (slips @ rays) ** 2
                weight = 1 / (km * (1 - sign * mach * (length > 0) * (along @ rays))) ** 2
                kf2 = (p2 + FLOOR**2) * weight + (1 - 4 * p2) * weight * q2
                np.maximum(largest, kf2, out=largest)
        squares.append(np.sum((conversion.slope / 2 * np.log10(largest) - target) ** 2, axis=-1))
    return np.array(squares)
