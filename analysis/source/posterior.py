"""The statistical model behind `invert_source`: the mean field of a source, and its likelihood."""

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.special import logsumexp

from analysis.attenuation import assigned_intensity, online_intensity
from analysis.geometry import Floats
from analysis.source.kernels import COLUMNS, Array, kf_squared, weighted_products
from analysis.source.kf import KF_RANGE, rupture_length
from analysis.source.priors import MAGNITUDE, Assumptions, Parameters, parameters, surprise
from analysis.source.survey import CELL, Readings, Survey

# Prior standard deviations, in degrees, of an earthquake's departure from the published equation:
# its level at a pivot distance, its slope per unit of ln(distance), and its loss per 100 km.
DEPARTURES = np.array([0.45, 0.3, 0.2])
PIVOTS = (20.0, 80.0)  # km: the pivot is 1.5 rupture lengths away, within these limits.
RING = 40.0  # km
SATURATION = 0.5
SINGLE = np.float32  # Good to a millionth of a degree here, and twice as fast.
MAGNITUDES = np.linspace(1.5, 9.5, 401)


class Posterior:
    """The misfit of sources to one survey's `readings`, as a function on the unit cube.

    The cells' residuals are normal with covariance N + shared² G, where N is diagonal and G is the
    survey's. One eigendecomposition makes that diagonal for every value of `shared`, which can so
    be searched along with the source. The three `DEPARTURES` are integrated out exactly.
    A rough `magnitude` sets the expected length of the rupture and the pivot of the departures.
    """

    def __init__(
        self, survey: Survey, readings: Readings, assume: Assumptions, magnitude: float = 6.0
    ) -> None:
        self.survey, self.readings, self.assume = survey, readings, assume
        self.length = float(rupture_length(magnitude))
        self.pivot = float(np.clip(1.5 * self.length, *PIVOTS))
        weight = readings.precision + 1e-9
        self.pooled = 1 / np.bincount(survey.cell, weight)
        self.value, self.x, self.y = (
            self.pooled * np.bincount(survey.cell, weight * column)
            for column in (readings.value, *survey.sites.T)
        )
        scale = 1 / np.sqrt(self.pooled + assume.correlated * CELL**2)
        shared = assume.correlated * survey.shared_covariance(assume.regional)
        self.spectrum, vectors = np.linalg.eigh(shared * np.outer(scale, scale))
        self.whiten = scale[:, None] * vectors
        self.departures = DEPARTURES * [1, assume.free_attenuation, assume.free_attenuation]

    def parameters(self, points: Floats) -> Parameters:
        return parameters(points, max(self.survey.spread, 15.0), self.length, self.assume)

    def misfit(self, points: Floats) -> Floats:
        """The negative log-likelihood of each row, up to a constant."""
        _, variance, gram = self._fit(points)
        # The pivots of this factor hold both the determinant and the sum of squares that is left.
        pivots = np.diagonal(np.linalg.cholesky(gram), axis1=1, axis2=2)
        determinant = np.log(variance).sum(axis=1) / 2 + np.log(pivots[:, :3]).sum(axis=1)
        return determinant + (pivots[:, 3] ** 2 - 1) / 2

    def objective(self, points: Floats) -> Floats:
        """The negative log posterior, whose minima are reported."""
        return self.misfit(points) + surprise(points)

    def held_out_scores(self, points: Floats) -> Floats:
        """The log density of each patch's values, had the source been found without that patch.

        Posterior `points` are reweighted to forget the patch (Bürkner, Gabry and Vehtari 2021).
        """
        logs = []
        for precision, error in self._held_out(points, self.survey.patches()):
            squares = np.einsum("pi,pij,pj->p", error, precision, error)
            logs.append((np.linalg.slogdet(precision / (2 * np.pi))[1] - squares) / 2)
        return np.log(len(points)) - logsumexp(-np.array(logs), axis=1)

    def reread(self, points: Floats) -> "Posterior":
        """Read each report again in the light of all the others and of the sources at `points`."""
        survey, cell = self.survey, self.survey.cell
        mean, variance = self._cells_from_the_rest(points)
        middle = {k: np.median(v, keepdims=True) for k, v in self.parameters(points).items()}
        within = (
            mean_field(middle, *survey.sites.T)[0][0]
            - mean_field(middle, self.x, self.y)[0][0, cell]
        )
        own = self.readings.precision * np.array([np.ones(len(cell)), self.readings.value - within])
        cells = np.array([1 / variance, mean / variance]) + [np.bincount(cell, x) for x in own]
        precision, total = cells[:, cell] - own
        rest = total / precision + within, 1 / precision
        if not self.assume.ordinal:
            readings = survey.numbers(survey.scatter(*rest, self.readings.doubt))
        else:
            doubt = survey.ranges(*rest, self.readings.own).doubt
            readings = survey.ranges(*rest, survey.scatter(*rest, doubt))
        magnitude = np.median(self.magnitudes(points, np.array(0.5)))
        return Posterior(survey, readings, self.assume, float(magnitude))

    def magnitudes(self, points: Floats, quantiles: Floats) -> Floats:
        """`quantiles`, one column a source, of the magnitude that the intensities' level implies.

        It is read from the published equation at hypocentral distances, as that was made, and not
        from the shape of the near field, which says more about depth and ground than about size.
        """
        found = self.parameters(points)
        km = equivalent_distance({k: found[k] for k in ("x", "y", "depth")}, self.x, self.y)
        columns, variance, gram = self._whitened(found["shared"], np.zeros_like(km), km)
        # The generalised least-squares weights of the level, with the other two departures free.
        inverse = np.linalg.inv(gram[:, :3, :3] - np.diag([1 - 1e-9, 0, 0]))
        weights = (inverse[:, :1] @ columns[:, :3])[:, 0] / variance @ self.whiten.T
        equation = online_intensity if self.online else assigned_intensity
        knots = MAGNITUDES[::25]
        levels = [np.sum(weights * (self.value - equation(m, km)), axis=1) for m in knots.tolist()]
        # The equations turn over near a great earthquake, where more size must not mean less.
        excess = np.minimum.accumulate(make_interp_spline(knots, levels)(MAGNITUDES)).T
        log = (
            excess**2 / (1 + inverse[:, 0, :1]) + ((MAGNITUDES - MAGNITUDE[0]) / MAGNITUDE[1]) ** 2
        )
        cumulative = np.cumsum(np.exp((log.min(axis=1, keepdims=True) - log) / 2), axis=1)
        return MAGNITUDES[np.sum(cumulative < quantiles[..., None] * cumulative[:, -1:], axis=-1)]

    @property
    def online(self) -> bool:
        return self.survey.online and self.assume.online

    def _cells_from_the_rest(self, points: Floats) -> tuple[Floats, Floats]:
        """Mean and variance of the latent intensity in each cell, given all the other cells."""
        alone = list(np.arange(len(self.value))[:, None])
        precision, error = np.array(
            [(q[:, 0, 0], e[:, 0]) for q, e in self._held_out(points, alone)]
        ).swapaxes(0, 1)
        variance = np.maximum(np.mean(1 / precision, axis=1) - self.pooled, 0) + error.var(axis=1)
        return self.value - error.mean(axis=1), variance + 1e-3

    def _held_out(self, points: Floats, parts: list[np.ndarray]) -> list[tuple[Floats, Floats]]:
        """For each part and source, the precision and errors of its prediction from the rest."""
        columns, variance, gram = (each.astype(float) for each in self._fit(points))
        solved = np.tensordot(columns / variance[:, None], self.whiten, (2, 1))
        weights = np.linalg.solve(gram[:, :3, :3], solved[:, :3])
        pull = solved[:, 3] - np.sum(weights * gram[:, :3, 3:], axis=1)
        answers = []
        for part in parts:
            pairs = self.whiten[part, None] * self.whiten[part]
            precision = np.tensordot(1 / variance, pairs, (1, 2))
            precision -= weights[:, :, part].swapaxes(1, 2) @ solved[:, :3, part]
            answers.append((precision, np.linalg.solve(precision, pull[:, part, None])[..., 0]))
        return answers

    def _fit(self, points: Floats) -> tuple[Array, Array, Array]:
        found = self.parameters(points)
        return self._whitened(found["shared"], *mean_field(found, self.x, self.y))

    def _whitened(self, shared: Floats, mean: Floats, km: Floats) -> tuple[Array, Array, Array]:
        """The three departures and the residual made independent, their variances, and I + X'X."""
        level, slope, loss = self.departures.tolist()
        whiten, columns = self.whiten.astype(SINGLE), np.empty((4, *km.shape), SINGLE)
        columns[0] = level * whiten.sum(axis=0)
        np.matmul(np.log(km / self.pivot), slope * whiten, out=columns[1])
        np.matmul(km - self.pivot, loss / 100 * whiten, out=columns[2])
        np.matmul(self.value.astype(SINGLE) - mean, whiten, out=columns[3])
        variance = 1 + np.outer(shared**2, self.spectrum).astype(SINGLE)
        return columns.swapaxes(0, 1), variance, weighted_products(columns, variance)


def mean_field(found: Parameters, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The published intensity of each source at each place, and the distance it was read at.

    A line has a length of its own, so it takes half of the equation's allowance for fault size.
    """
    km = equivalent_distance(found, x, y)
    size: Array = found["size"][:, None].astype(SINGLE)
    return assigned_intensity(size, km, SATURATION if "strike" in found else 1.0), km


def equivalent_distance(found: Parameters, x: Floats, y: Floats) -> Floats:
    """How far from an isotropic point each place would have to be to shake as it does, in km.

    It is 1 / KF, scaled so that the pattern averages to one on a distant ring: a mechanism moves
    shaking about and adds none. Beyond KF's range it fades into the hypocentral distance.
    """
    x, y = x.astype(SINGLE), y.astype(SINGLE)
    x0, y0, depth = (found[name][:, None].astype(SINGLE) for name in ("x", "y", "depth"))
    squared = (x - x0) ** 2 + (y - y0) ** 2 + depth**2
    if "strike" not in found:
        return np.sqrt(squared)
    models = np.column_stack([found[name] for name in COLUMNS]).astype(SINGLE)
    pattern = np.log(kf_squared(models, x, y, 5) * squared)
    models[:, :2] = 0
    around = np.linspace(0, 2 * np.pi, 16, endpoint=False, dtype=SINGLE)
    ring = kf_squared(models, RING * np.sin(around), RING * np.cos(around), 5)
    usual = np.log(ring * (RING**2 + depth**2)).mean(axis=1, keepdims=True)
    reach = 1.5 * KF_RANGE[1] + models[:, 6:7] + models[:, 7:8]
    return np.sqrt(squared * np.exp((usual - pattern) / (1 + (squared / reach**2) ** 2)))
