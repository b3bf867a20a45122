"""The paper's sum of squares beyond its grids: a global search, the bootstrap, sensitivities."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from analysis.geometry import Floats, wrap_longitude
from analysis.observations import Observations
from analysis.source.conversion import Conversion
from analysis.source.kernels import COLUMNS, kf_squared
from analysis.source.kf import FLOOR, Source
from analysis.source.lattice import Lattice, LeastSquares
from analysis.source.minima import MEMBERS, Minimum, distinct_minima
from analysis.source.sampler import descend, sample
from analysis.source.summary import ANGLES, nearest_planes

SEARCHED = ["lon", "lat", *COLUMNS[2:-1]]

# How far each parameter is moved in search of a change of two degrees, and in what steps.
TRIALS = {
    **dict.fromkeys(ANGLES, np.arange(1, 91.0)),
    **dict.fromkeys(["lon", "lat", "mach_along", "mach_against"], np.arange(1, 101) / 100),
    **dict.fromkeys(["depth", "length_along", "length_against"], np.arange(1, 61) / 2),
}
LIMITS = {"dip": (0, 90), "depth": (0.1, np.inf), "lat": (-90, 90)}
LIMITS |= dict.fromkeys(["mach_along", "mach_against"], (0, 0.99))
LIMITS |= dict.fromkeys(["length_along", "length_against"], (0, np.inf))


def search_globally(
    obs: Observations, lattice: Lattice, conversion: Conversion, seed: int = 0, particles: int = 400
) -> tuple[Minimum, ...]:
    """The distinct minima of the sum of squares on `lattice`, best first, without exhausting it.

    It is the search that `invert_source` makes, on the paper's misfit: all parameters at once.
    """
    problem, rng = LeastSquares(obs, lattice, conversion), np.random.default_rng(seed)

    def squares(points: Floats) -> Floats:
        return _fit(problem, _snapped(lattice, points))[0]

    def sources(points: Floats) -> list[Source]:
        values = _snapped(lattice, points)
        table = pd.DataFrame(values).assign(moment=_fit(problem, values)[1])
        return [Source(**row) for row in table.to_dict("records")]

    # So hot that minima which are worse by a twentieth are still well populated.
    heat = squares(rng.random((particles, len(SEARCHED)))).min() / 50 + 1e-9
    points = sample(lambda at: squares(at) / heat, (particles, len(SEARCHED)), 3, rng)
    return distinct_minima(squares, sources, points[::2], 120, rng)


def bootstrap_source(
    obs: Observations,
    best: Source,
    lattice: Lattice,
    conversion: Conversion,
    replicates: int = 40,
    block: float | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    """The minimum near `best`, found again for each resampling of the sites: a row for each.

    The paper resamples single sites, which takes them as independent. With `block`, squares of
    that many km are resampled whole, and keep the correlation between neighbours.
    """
    problem, rng = LeastSquares(obs, lattice, conversion), np.random.default_rng(seed)
    unit = np.arange(len(problem.x))
    if block is not None:
        squares = np.floor(np.column_stack([problem.x, problem.y]) / block)
        unit = np.unique(squares, axis=0, return_inverse=True)[1].ravel()
    count = unit.max() + 1
    weights = rng.multinomial(count, np.full(count, 1 / count), replicates)[:, unit]
    each = np.repeat(weights, MEMBERS, axis=0)
    axes = {name: getattr(lattice, name) for name in SEARCHED}
    start = [
        (np.abs(axis - getattr(best, k)).argmin() + 0.5) / len(axis) for k, axis in axes.items()
    ]
    spread = np.where(np.isin(SEARCHED, ANGLES), 0.03, 0.3)
    groups = (start + spread * rng.normal(size=(replicates, MEMBERS, len(start)))) % 1
    ends, _ = descend(lambda at: _fit(problem, _snapped(lattice, at), each)[0], groups, 50, rng)
    values = _snapped(lattice, ends)
    table = pd.DataFrame(values).assign(moment=_fit(problem, values, weights)[1])
    table[ANGLES] = nearest_planes(table[ANGLES].to_numpy(), best)
    return table.assign(lon=wrap_longitude(table["lon"], best.lon))


def sensitivities(obs: Observations, source: Source, conversion: Conversion) -> pd.DataFrame:
    """How far `up` and `down` each parameter can go before a site's rounded degree changes by two.

    This is the paper's measure. It is NaN where no such change comes within `TRIALS`.
    """
    problem, rows = LeastSquares(obs, Lattice.at(source), conversion), {}
    at_source = {name: np.array([getattr(source, name)]) for name in SEARCHED}
    level = conversion.level(source.moment)
    pseudo = level + _log_kf(problem, at_source)
    for name, steps in TRIALS.items():
        for side, moves in {"up": steps, "down": -steps}.items():
            low, high = LIMITS.get(name, (-np.inf, np.inf))
            values = {key: np.repeat(value, len(moves)) for key, value in at_source.items()}
            values[name] = np.clip(values[name] + moves, low, high)
            change = np.rint(level + _log_kf(problem, values)) - np.rint(pseudo)
            reached = moves[np.abs(change).max(axis=1) >= 2]
            rows[name, side] = reached[0] if len(reached) else np.nan
    # The moment shifts every site alike, so the first to change is the one nearest to rounding.
    fraction, per_decade = pseudo - np.rint(pseudo), conversion.level(10 * source.moment) - level
    for side, shift in {"up": 1.5 - fraction.max(), "down": -1.5 - fraction.min()}.items():
        rows["moment", side] = source.moment * (10 ** (shift / per_decade) - 1)
    return pd.Series(rows).unstack().reindex(list(asdict(source)))[["up", "down"]]


def _snapped(lattice: Lattice, points: Floats) -> dict[str, Floats]:
    """The nodes of the lattice at rows of the unit cube."""
    axes = {name: getattr(lattice, name) for name in SEARCHED}
    return {
        name: axis[(u * len(axis)).astype(int) % len(axis)]
        for (name, axis), u in zip(axes.items(), points.T, strict=True)
    }


def _log_kf(problem: LeastSquares, values: dict[str, Floats]) -> Floats:
    """The part of the pseudo-intensity that KF gives, for each model and site."""
    x, y = problem.plane.to_km(values["lon"], values["lat"])
    rest = [np.radians(values[k]) if k in ANGLES else values[k] for k in SEARCHED[2:]]
    models = np.column_stack([x, y, *rest, np.full(len(x), FLOOR)]).astype(np.float32)
    east, north = problem.x.astype(np.float32), problem.y.astype(np.float32)
    return float(problem.scale) * np.log(kf_squared(models, east, north, 2000))


def _fit(
    problem: LeastSquares, values: dict[str, Floats], weights: np.ndarray | None = None
) -> tuple[Floats, Floats]:
    """Each model's weighted sum of squares at its best moment, and that moment."""
    residuals = _log_kf(problem, values) - problem.target
    weights = np.ones((1, residuals.shape[1])) if weights is None else weights
    weighted, count = weights * residuals, weights.sum(axis=1)
    total = weighted.sum(axis=1)
    shift = np.clip(-total / count, -problem.leeway, problem.leeway)
    squares = np.einsum("ij,ij->i", weighted, residuals) + shift * (2 * total + count * shift)
    return squares, problem.moment(shift)
