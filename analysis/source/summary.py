"""From a table of sampled sources to one central source and its intervals."""

from dataclasses import fields

import numpy as np
import pandas as pd

from analysis.geometry import Floats, Projection, wrap_longitude
from analysis.source.kf import Source, moment_of
from analysis.source.mechanism import kagan_angle, normal_and_slip, plane_of
from analysis.source.priors import Parameters

ANGLES = ["strike", "dip", "rake"]
ARMS = ["length_along", "length_against"]
MACHS = ["mach_along", "mach_against"]
RUPTURE = [*ANGLES, *ARMS, *MACHS]
LEVEL = 0.9
NARROWED = 0.6  # A parameter is determined if its interval is at most this share of the prior's.


def source_table(found: Parameters, magnitude: Floats, plane: Projection) -> pd.DataFrame:
    """Sampled parameters in the units of `Source`. A point gets no length and a fixed mechanism."""
    lon, lat = plane.to_degrees(found["x"], found["y"])
    table = pd.DataFrame({"lon": lon, "lat": lat, "depth": found["depth"], "magnitude": magnitude})
    table[RUPTURE] = np.column_stack([found.get(name, np.zeros(len(lon))) for name in RUPTURE])
    table[ANGLES] = np.degrees(table[ANGLES])
    over = table["dip"] > 90  # The same fault, described from its other end.
    table.loc[over, ANGLES] = table.loc[over, ANGLES] * [1, -1, -1] + 180
    table.loc[over, ARMS + MACHS] = table.loc[over, ARMS[::-1] + MACHS[::-1]].to_numpy()
    return table.assign(strike=table["strike"] % 360, rake=table["rake"] % 180)


def to_sources(table: pd.DataFrame) -> list[Source]:
    names = [field.name for field in fields(Source) if field.name != "vs"]
    rows = table.assign(moment=moment_of(table["magnitude"]))[names].to_numpy().tolist()
    return [Source(*row) for row in rows]


def central(table: pd.DataFrame, plane: Projection) -> Source:
    """The median of each parameter, and the mechanism with the least mean Kagan angle to the rest.

    Of that mechanism's two planes, the fault is the one along which more of the ruptures run.
    """
    angles = table[ANGLES].drop_duplicates().to_numpy()
    some = angles[:: -(-len(angles) // 250)]
    chosen = some[kagan_angle(some[:, None], angles).mean(axis=1).argmin()]
    normal, slip = normal_and_slip(*chosen)
    normals = normal_and_slip(*angles.T)[0]
    if np.sum((normals @ slip) ** 2) > np.sum((normals @ normal) ** 2):
        normal, slip = slip, normal
    strike, dip, rake = plane_of(normal, slip)
    middle = _facing(table, strike).median()
    place = np.median(plane.to_km(table["lon"], table["lat"]), axis=1)
    middle[["lon", "lat"]] = np.array(plane.to_degrees(*place))
    middle[ANGLES] = strike, dip, rake % 180
    return to_sources(middle.to_frame().T)[0]


def intervals(table: pd.DataFrame, prior: pd.DataFrame, best: Source) -> pd.DataFrame:
    """`best`, `low` and `high` of each parameter, and whether the data have `determined` it.

    Angles are those of each sample's nodal plane nearest to the best fault. They and longitude run
    on past their usual limits, so that `low` is always below `high`.
    """
    table, prior = (aligned(each, best) for each in (table, prior))
    low, high = (table.quantile(0.5 + side * LEVEL / 2) for side in (-1, 1))
    determined = _widths(table) < NARROWED * _widths(prior)
    values = {name: getattr(best, name) for name in table}
    return pd.DataFrame({"best": values, "low": low, "high": high, "determined": determined})


def _widths(table: pd.DataFrame) -> pd.Series:
    """Depth is judged by its logarithm, and an arm by its share, since size sets their sum."""
    shares = table[ARMS].div(table[ARMS].sum(axis=1) + 1e-9, axis=0)
    scaled = table.assign(depth=np.log(table["depth"]), **shares)
    return scaled.quantile(0.5 + LEVEL / 2) - scaled.quantile(0.5 - LEVEL / 2)


def _facing(table: pd.DataFrame, strike: float) -> pd.DataFrame:
    """Name the arms of every rupture by the direction `strike`, not by its own."""
    table, back = table.copy(), np.cos(np.radians(table["strike"] - strike)) < 0
    table.loc[back, ARMS + MACHS] = table.loc[back, ARMS[::-1] + MACHS[::-1]].to_numpy()
    return table


def aligned(table: pd.DataFrame, best: Source) -> pd.DataFrame:
    """The same sources, each described in the way that is nearest to `best`."""
    table = _facing(table, best.strike)
    table[ANGLES] = nearest_planes(table[ANGLES].to_numpy(), best)
    return table.assign(lon=wrap_longitude(table["lon"], best.lon))


def nearest_planes(mechanisms: Floats, to: Source) -> Floats:
    """Rows of (strike, dip, rake) rewritten, as the same double couples, to be nearest to `to`.

    That takes the nearer nodal plane, lets the dip pass 90°, and ignores the sense of slip.
    """
    normal, slip = normal_and_slip(*mechanisms.T)
    target = normal_and_slip(*to.mechanism)[0]
    swap = (np.abs(slip @ target) > np.abs(normal @ target))[:, None]
    normal, slip = np.where(swap, slip, normal), np.where(swap, normal, slip)
    normal *= np.where(normal @ target < 0, -1, 1)[:, None]
    strike, dip, rake = plane_of(normal, slip, upright=False)
    turn = (rake - to.rake + 90) % 180 - 90
    return np.column_stack([wrap_longitude(strike, to.strike), dip, to.rake + turn])
