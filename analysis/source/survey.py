"""A survey as `invert_source` sees it: sites pooled into cells that widen away from the centre."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtr
from scipy.stats import norm

from analysis.errors import FitError
from analysis.geometry import Floats, Projection, distance
from analysis.observations import Observations

FEWEST_SITES = 8
MOST_CELLS = 144
FARTHEST = 1500.0  # km from the strongest reports
WRONG_ROWS = 0.02  # The prior share of reports that are unrelated to the shaking at their place.
UNNOTICED = 0.05  # The chance of "not felt" from a place that shook at III or more.

# Residuals, in degrees of intensity, as expected before the data are seen.
OWN, CELL, LOCAL, REGIONAL = 0.5, 0.2, 0.35, 0.35
LOCAL_REACH = 15.0  # km
CORE = 20.0  # km from the centre, beyond which cells and the regional reach grow with distance


@dataclass(frozen=True)
class Readings:
    """What each site says of its latent intensity, as a Gaussian with a mean and a precision.

    `doubt` is the probability that the row is wrong, by which its precision was reduced.
    `own` is the standard deviation of a site's own error.
    """

    value: Floats
    precision: Floats
    doubt: Floats
    own: float


class Survey:
    """The usable sites on a plane about the strongest reports, and the cell of each.

    It reads positions, degrees and the kind of survey. It never reads the epicentre, depth or
    magnitude. Without `ordinal`, only felt and graded sites are usable.
    """

    def __init__(self, obs: Observations, ordinal: bool = True) -> None:
        graded = obs.graded & (obs.high > 1)
        _check(obs, graded)
        centre, self.spread = _strongest(obs.subset(graded))
        self.too_far = distance(obs.lon, obs.lat, centre) > FARTHEST
        _check(obs, graded & ~self.too_far)
        self.rows = np.flatnonzero(~self.too_far & (graded | ordinal))
        self.obs, self.graded = obs.subset(self.rows), graded[self.rows]
        self.plane = Projection(*centre)
        self.sites = np.column_stack(self.plane.to_km(self.obs.lon, self.obs.lat))
        self.cell = _cells(_shrunk(self.sites))
        self.counts = np.bincount(self.cell)
        self.cells = np.column_stack([self.mean(axis) for axis in self.sites.T])
        self.online = _online(self.obs)

    def mean(self, values: Floats) -> Floats:
        """The mean in each cell."""
        return np.bincount(self.cell, values) / self.counts

    def shared_covariance(self, regional: bool = True) -> Floats:
        """Covariance between cells: ground that neighbours share, and paths that a region shares.

        The regional part reaches as far as its distance from the centre and grows with it, so a
        lopsided far field cannot outvote the sites near the source.
        """
        local = LOCAL**2 * np.exp(-cdist(self.cells, self.cells) / LOCAL_REACH)
        shrunk = _shrunk(self.cells)
        size = regional * REGIONAL * np.sqrt(np.hypot(*shrunk.T) / 2)
        return local + np.outer(size, size) * np.exp(-cdist(shrunk, shrunk))

    def first_readings(self, ordinal: bool) -> Readings:
        """Readings against a median line in log distance, which wrong rows cannot pull."""
        if not ordinal:
            return self.numbers()
        log_km = np.log(np.hypot(np.hypot(*self.sites.T), 10))
        degrees = self.numbers().value[self.graded]
        slope = -1.4  # As in the published equations; the wide variance below forgives the rest.
        level = np.median(degrees - slope * log_km[self.graded])
        return self.ranges(level + slope * log_km, np.full(len(log_km), 1.0), OWN)

    def numbers(self, own: float = OWN) -> Readings:
        """The degrees as numbers of equal weight, as least squares takes them."""
        value = np.where(self.graded, (self.obs.low + self.obs.high) / 2, 0)
        return Readings(value, self.graded / (own**2 + 1 / 12), np.zeros(len(value)), own)

    def scatter(self, mean: Floats, variance: Floats, doubt: Floats) -> float:
        """A site's own error: what is left of its departure from the rest's `mean` and `variance`.

        It starts from `OWN` with the weight of ten sites, and never goes below 0.3.
        """
        excess = (self.numbers().value - mean) ** 2 - variance - 1 / 12
        weight = self.graded * (1 - doubt) * (2 * OWN**2 / (2 * OWN**2 + variance)) ** 2
        return float(np.sqrt(max((weight @ excess + 10 * OWN**2) / (weight.sum() + 10), 0.3**2)))

    def patches(self) -> list[np.ndarray]:
        """Up to 32 patches of cells to hold out: 16 sectors each of the near and far half."""
        x, y = self.cells.T
        halves = np.array_split(np.argsort(np.hypot(x, y), kind="stable"), 2)
        around = [half[np.argsort(np.arctan2(x, y)[half], kind="stable")] for half in halves]
        return [part for half in around for part in np.array_split(half, 16) if len(part)]

    def ranges(self, mean: Floats, variance: Floats, own: float) -> Readings:
        """The ordinal likelihood of each report, given the rest's `mean` and `variance` there.

        A report says that the latent intensity plus a normal error of size `own` fell between
        low - ½ and high + ½. Not felt and II both say only "below III", since such shaking often
        goes unnoticed. The Gaussian returned has the same effect on the mean and the variance as
        that statement (expectation propagation, Minka 2001).
        """
        low, high = self.obs.low, np.maximum(self.obs.high, 2)
        floor = np.where((high == 2) | (low == 1), -30, low - 0.5)
        spread = np.sqrt(variance + own**2)
        a, b = (floor - mean) / spread, (np.where(high == 12, 30, high + 0.5) - mean) / spread
        mass = np.maximum(np.where(a > 0, ndtr(-a) - ndtr(-b), ndtr(b) - ndtr(a)), 1e-200)
        shift = (norm.pdf(a) - norm.pdf(b)) / mass
        gain = np.clip(shift**2 + (b * norm.pdf(b) - a * norm.pdf(a)) / mass, 1e-6, 1)
        wrong = np.where(self.obs.high == 1, UNNOTICED, WRONG_ROWS * (high - low + 1) / 12)
        doubt = wrong / (wrong + (1 - WRONG_ROWS) * mass)
        precision = (1 - doubt) / (spread**2 / gain - variance)
        return Readings(mean + spread * shift / gain, precision, doubt, own)


def _check(obs: Observations, graded: np.ndarray) -> None:
    places = len(np.unique(np.column_stack([obs.lon, obs.lat])[graded].round(3), axis=0))
    if places < FEWEST_SITES:
        raise FitError(
            f"A source needs degrees of II or more at {FEWEST_SITES} different places within "
            f"{FARTHEST:,.0f} km of the strongest, and there are {places}."
        )
    if np.ptp((obs.low + obs.high)[graded]) < 2:
        raise FitError("The felt sites all report the same degree, so nothing points to a source.")


def _strongest(obs: Observations) -> tuple[tuple[float, float], float]:
    """The middle of the strongest reports and their median distance from it, in km.

    Medians over at least seven different places keep a few wrong rows from moving it.
    """
    places = obs.table.assign(degree=obs.midpoints).groupby(["lon", "lat"])["degree"].median()
    top = places.nlargest(min(7, len(places) // 2), keep="all")
    lon, lat = (top.index.get_level_values(axis).to_numpy() for axis in ("lon", "lat"))
    plane = Projection.around(lon, lat)
    middle = plane.to_degrees(*np.median(plane.to_km(lon, lat), axis=1))
    centre = float(middle[0]), float(middle[1])
    return centre, float(np.median(distance(lon, lat, centre)))


def _shrunk(points: Floats) -> Floats:
    """Points with their distance r from the centre replaced by ln(1 + r / CORE)."""
    radius = np.maximum(np.hypot(*points.T), 1e-9)
    return points * (np.log1p(radius / CORE) / radius)[:, None]


def _cells(points: Floats) -> np.ndarray:
    """Each point's cell, on the finest square grid that has at most `MOST_CELLS` occupied."""
    size = 0.005
    while True:
        column, row = np.rint(points / size).astype(int).T
        cell = np.unique(column * 10_000 + row, return_inverse=True)[1]
        if cell.max() < MOST_CELLS:
            return cell
        size *= 1.1


def _online(obs: Observations) -> bool:
    """Whether the survey is, to nine parts in ten, from "Did You Feel It?" questionnaires."""
    return "kind" in obs.table and bool(obs.table["kind"].isin(["dyfi"]).mean() >= 0.9)
