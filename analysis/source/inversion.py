"""The source of an earthquake from its intensities alone, with intervals."""

from dataclasses import dataclass, fields
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import ndtr
from threadpoolctl import threadpool_limits

from analysis.attenuation import ONLINE_REGION, REGION
from analysis.errors import FitError, InputError
from analysis.geometry import Floats, distance
from analysis.observations import Observations
from analysis.source import summary
from analysis.source.caveats import mechanism_caveat, survey_caveats
from analysis.source.kf import Source
from analysis.source.mechanism import kagan_angle
from analysis.source.minima import Minimum, distinct_minima
from analysis.source.posterior import Posterior
from analysis.source.priors import FINITE, NUCLEATION, POINT, Assumptions
from analysis.source.sampler import sample
from analysis.source.survey import Survey

# What no source model of this kind captures, added to the samples as standard deviations: the
# strongest radiation comes from patches that are neither on the line nor at its depth.
MISPLACED = (2.0, 0.1)  # East and north: km, and in quadrature a share of the rupture's length.
MISJUDGED_DEPTH = 0.25  # in ln(depth)

RESOLVED = 45.0  # degrees of Kagan angle that must hold 90% of the samples


@dataclass(frozen=True, eq=False, repr=False)
class Inversion:
    """What `invert_source` found.

    Attributes:
        best: the central source: median place and size, and the most central mechanism. It lies
            nearer the truth on average than the deepest minimum, which chases the noise.
        minima: the distinct minima of the misfit, deepest first, each with both nodal planes.
        intervals: `best`, `low`, `high` (90%) and `determined`, for each parameter.
        samples: sources drawn from the posterior, one in each row.
        epicentre_radius: km from `best` that hold 90% of the samples.
        mechanism_radius: the Kagan angle from `best` that holds 90% of them.
        gain, gain_error: how much better than an isotropic point the finite source predicts
            held-out patches of sites, as a log score, and its standard error.
        finite_is_better: the gain exceeds its standard error.
        mechanism_resolved: the finite source is better, and `mechanism_radius` is under 45°.
        doubted: rows of `obs.table` whose degree is more likely wrong than right.
        region: where the equation that gives the magnitude was calibrated.
        caveats: plain sentences on the limits of this result.
    """

    best: Source
    minima: tuple[Minimum, ...]
    intervals: pd.DataFrame
    samples: pd.DataFrame
    epicentre_radius: float
    mechanism_radius: float
    gain: float
    gain_error: float
    finite_is_better: bool
    mechanism_resolved: bool
    doubted: np.ndarray
    region: str
    caveats: tuple[str, ...]

    @property
    def undetermined(self) -> tuple[str, ...]:
        """The parameters that these data do not determine. `vs` is always among them."""
        return (*self.intervals.index[~self.intervals["determined"]], "vs")

    def covers(self, known: Source) -> pd.Series:
        """Whether each interval holds a known source, described by its nearer nodal plane."""
        row = pd.DataFrame([{name: float(getattr(known, name)) for name in self.intervals.index}])
        value = summary.aligned(row, self.best).iloc[0]
        return (self.intervals["low"] <= value) & (value <= self.intervals["high"])

    def __repr__(self) -> str:
        best, state = self.best, "resolved" if self.mechanism_resolved else "unresolved"
        return (
            f"<Inversion: lon {best.lon:.2f}, lat {best.lat:.2f} within "
            f"{self.epicentre_radius:.0f} km, Mw {best.magnitude:.1f}, mechanism {state}>"
        )


def invert_source(
    obs: Observations, seed: int = 0, particles: int = 500, **assumptions: bool
) -> Inversion:
    """Search all the parameters of a KF source at once, from no starting point.

    The epicentre, depth and magnitude of `obs` are never read. The method is in
    docs/source-inversion.md. `assumptions` switch parts of it off, as `Assumptions` lists:
    `ordinal=False` gives least squares, and `correlated=False` independent sites. More `particles`
    give steadier answers in proportionally more time.

    Raises `FitError` unless 8 places have a degree of II or more, and those fall off with distance.
    """
    assume, rng = _checked(particles, assumptions), np.random.default_rng(seed)
    with threadpool_limits(1):  # The matrices are small: more threads only wait for each other.
        posterior = _read(Survey(obs, assume.ordinal), assume, rng)
        points = isotropic = sample(posterior.misfit, (max(particles // 2, 100), POINT), 4, rng)
        if assume.finite:
            points = sample(posterior.misfit, (particles, FINITE), 8, rng)
        return _summarise(posterior, points, isotropic, rng)


def _checked(particles: int, assumptions: dict[str, bool]) -> Assumptions:
    known = [field.name for field in fields(Assumptions)]
    for name, value in assumptions.items():
        if name not in known or value not in (True, False):
            raise InputError(f"{name}={value!r}: set any of {', '.join(known)} to True or False.")
    if not isinstance(particles, int | np.integer) or particles < 100:
        raise InputError(f"particles is a whole number, at least 100, not {particles!r}.")
    return Assumptions(**assumptions)


def _read(survey: Survey, assume: Assumptions, rng: np.random.Generator) -> Posterior:
    """Settle the scatter, and what each report says, in turn with a rough point source."""
    posterior = Posterior(survey, survey.first_readings(assume.ordinal), assume)
    for _ in range(2):
        rough = sample(posterior.misfit, (100, POINT), 2, rng)[::2]
        posterior = posterior.reread(rough).reread(rough)
    return posterior


def _summarise(
    posterior: Posterior, points: Floats, isotropic: Floats, rng: np.random.Generator
) -> Inversion:
    survey = posterior.survey
    gains = posterior.held_out_scores(points) - posterior.held_out_scores(isotropic)
    gain, error = float(gains.sum()), float(gains.std(ddof=1) * np.sqrt(len(gains)))
    trust = ndtr(gain / error) if posterior.assume.averaged and error > 0 else 1.0
    samples = _table(posterior, points, isotropic, trust, rng)
    best = summary.central(samples, survey.plane)
    weak_fall_off = _check_fall_off(survey, best)
    intervals = summary.intervals(samples, _prior(posterior, points.shape[1], rng), best)
    better = gain > error
    intervals.loc[summary.RUPTURE, "determined"] &= better
    turn = (
        kagan_angle(best.mechanism, samples[summary.ANGLES]) if posterior.assume.finite else np.nan
    )
    radius = float(np.quantile(turn, summary.LEVEL))
    resolved = better and radius < RESOLVED
    shift = distance(samples["lon"], samples["lat"], best.epicentre)
    doubted = survey.rows[survey.graded & (posterior.readings.doubt > 0.5)]
    region = ONLINE_REGION if posterior.online else REGION
    sources = partial(_sources, posterior)
    return Inversion(
        best=best,
        minima=distinct_minima(posterior.objective, sources, points[::4], 80, rng),
        intervals=intervals,
        samples=samples,
        epicentre_radius=float(np.quantile(shift, summary.LEVEL)),
        mechanism_radius=radius,
        gain=gain,
        gain_error=error,
        finite_is_better=better,
        mechanism_resolved=resolved,
        doubted=doubted,
        region=region,
        caveats=(
            mechanism_caveat(better, resolved, radius),
            *weak_fall_off,
            *survey_caveats(survey, best, intervals, len(doubted), region),
        ),
    )


def _table(
    posterior: Posterior, points: Floats, isotropic: Floats, trust: float, rng: np.random.Generator
) -> pd.DataFrame:
    """Sources at `points`, each with a drawn magnitude and a drawn error of the model.

    `trust` is the chance that the finite source really predicts better. The other samples take
    their place from the isotropic fit, and may have nucleated anywhere along their line.
    """
    points, plain = points.copy(), rng.random(len(points)) > trust
    if plain.any():
        points[plain, :POINT] = np.resize(isotropic, (plain.sum(), POINT))
        points[plain, NUCLEATION] = rng.random(plain.sum())
    found, (east, north, down) = posterior.parameters(points), rng.normal(size=(3, len(points)))
    km = np.hypot(MISPLACED[0], MISPLACED[1] * posterior.length)
    found["x"], found["y"] = found["x"] + km * east, found["y"] + km * north
    found["depth"] = found["depth"] * np.exp(MISJUDGED_DEPTH * down)
    magnitude = posterior.magnitudes(points, rng.random(len(points)))
    return summary.source_table(found, magnitude, posterior.survey.plane)


def _prior(posterior: Posterior, dimensions: int, rng: np.random.Generator) -> pd.DataFrame:
    """What is known without the degrees: the priors, and a place anywhere in the survey."""
    found = posterior.parameters(rng.random((2000, dimensions)))
    found["x"], found["y"] = rng.choice(posterior.survey.sites, 2000).T
    return summary.source_table(found, found["size"], posterior.survey.plane)


def _sources(posterior: Posterior, points: Floats) -> list[Source]:
    magnitude = posterior.magnitudes(points, np.full(len(points), 0.5))
    found = posterior.parameters(points)
    return summary.to_sources(summary.source_table(found, magnitude, posterior.survey.plane))


def _check_fall_off(survey: Survey, best: Source) -> list[str]:
    """Refuse degrees that have nothing to do with distance from the best source.

    In a small survey a real fall-off can be as weak as a chance one. That gets a caveat instead.
    """
    sites = survey.obs.subset(survey.obs.graded)
    km = pd.Series(distance(sites.lon, sites.lat, best.epicentre))
    correlation = km.corr(pd.Series(sites.midpoints), method="spearman")
    # The search finds the place where pure noise correlates best: about three standard errors.
    chance = 3.5 / np.sqrt(len(sites))
    if not correlation < -np.clip(chance, 0.15, 0.3):
        raise FitError(
            "The degrees do not fall off with distance from any source that was found (rank "
            f"correlation {correlation:.2f}). Check the columns, and that this is one earthquake."
        )
    caveat = (
        f"The fall-off with distance is weak (rank correlation {correlation:.2f}). With this few "
        "sites, chance alone could give as much, so the source may be spurious."
    )
    return [caveat] if correlation > -min(chance, 0.7) else []
