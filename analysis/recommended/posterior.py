"""Kriging with a linear trend, when each site's value is seen with Gaussian noise."""

import numpy as np
from scipy import linalg

from analysis.geometry import Floats
from analysis.recommended.cells import Cells


class Posterior:
    """values = design @ coef + process[cell] + noise, with coef ~ N(0, prior_sd²).

    The sites of a cell reduce to their weighted mean, so the one large matrix is that of the
    cells: C = `covariance` + 1 / (their total `precision`). See Rasmussen and Williams (2006),
    sections 2.7 and 5.4.2. `covariance` is overwritten. Values are columns, a row for each site.
    """

    def __init__(
        self, cells: Cells, covariance: Floats, precision: Floats, design: Floats, prior_sd: Floats
    ) -> None:
        self.cells, self.precision = cells, precision
        self._total = cells.sum(precision)
        covariance[np.diag_indices_from(covariance)] += 1 / self._total
        factor = linalg.cholesky(covariance.T, lower=True, overwrite_a=True, check_finite=False)
        self._whiten = linalg.lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
        self._design_weights, self._design_left = self._krige(design)
        information = design.T * precision @ self._design_left * np.outer(prior_sd, prior_sd)
        information += np.eye(len(prior_sd))
        self.coef_covariance = np.linalg.inv(information) * np.outer(prior_sd, prior_sd)
        self._log_ratio = np.linalg.slogdet(information)[1] + np.log(self._total).sum()
        self._log_ratio -= 2 * np.log(np.diag(self._whiten)).sum()

    def _krige(self, values: Floats) -> tuple[Floats, Floats]:
        """Without the trend: the cells' weights, and what the process leaves of the values."""
        total = self._total[:, None]
        means = self.cells.sum(self.precision[:, None] * values) / total
        weights = self._whiten.T @ (self._whiten @ means)
        return weights, values - (means - weights / total)[self.cells.label]

    def solve(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """The trend's coefficients, the cells' weights, and the residuals at the sites."""
        weights, left = self._krige(values)
        coef = self.coef_covariance @ (self._design_left.T * self.precision @ values)
        return coef, weights - self._design_weights @ coef, left - self._design_left @ coef

    def site_variances(self) -> Floats:
        diagonal = np.einsum("ij,ij->j", self._whiten, self._whiten)
        process = ((1 - diagonal / self._total) / self._total).clip(0)
        return process[self.cells.label] + self._trend_variance(self._design_left)

    def cell_inverse(self) -> Floats:
        """The inverse of C once the trend is integrated out."""
        spent = self._design_weights @ self.coef_covariance @ self._design_weights.T
        return self._whiten.T @ self._whiten - spent

    @property
    def log_volume(self) -> float:
        """Half the log determinant of the prior covariance over the posterior's."""
        return float(self._log_ratio / 2)

    def variances(self, own: Floats, cross: Floats, design: Floats) -> Floats:
        """At new points, whose prior variance is `own` and covariance with the cells `cross`."""
        known, left = self._condition(cross, design)
        return (own - np.einsum("ij,ij->j", known, known)).clip(0) + self._trend_variance(left)

    def covariance(self, own: Floats, cross: Floats, design: Floats) -> Floats:
        """As `variances`, with matrices for `own` and for the result."""
        known, left = self._condition(cross, design)
        return own - known.T @ known + left @ self.coef_covariance @ left.T

    def _condition(self, cross: Floats, design: Floats) -> tuple[Floats, Floats]:
        known = linalg.blas.dtrmm(1.0, self._whiten, cross.T, lower=True)
        return known, design - cross @ self._design_weights

    def _trend_variance(self, left: Floats) -> Floats:
        return np.einsum("ij,ij->i", left @ self.coef_covariance, left)
