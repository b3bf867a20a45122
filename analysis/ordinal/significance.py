"""Whether a model needs an explanatory variable (Brillinger et al. 2001, section 5.3)."""

import numpy as np
import pandas as pd
from scipy.stats import chi2

from analysis.errors import InputError
from analysis.ordinal.model import OrdinalModel


def covariate_tests(model: OrdinalModel) -> pd.DataFrame:
    """Test each covariate given the surface and the others: a row for each.

    `likelihood_ratio` is twice the fall in penalised log-likelihood when the variable is dropped,
    with the smoothing held; `wald` needs no refit. Both are referred to chi-squared on `df`
    degrees of freedom. With a smoothed surface the p-values are approximate, and they are too
    small if the variable follows spatial structure that the surface is too smooth to take up.
    """
    if not model.covariates:
        raise InputError("The model has no covariates to test.")
    fit, rows = model.fitted.estimate, {}
    for name in model.covariates:
        own = np.flatnonzero(np.array(model.coding.variables) == name)
        wald = fit.coef[own] @ np.linalg.solve(fit.coef_covariance[np.ix_(own, own)], fit.coef[own])
        others = [other for other in model.covariates if other != name]
        smaller = OrdinalModel(model.fitted.surface, model.link, others)
        smaller.fit(model.obs, model.weights)
        ratio = max(2 * (fit.objective - smaller.fitted.estimate.objective), 0)
        rows[name] = {
            "df": len(own),
            "likelihood_ratio": ratio,
            "p": chi2.sf(ratio, len(own)),
            "wald": wald,
            "wald_p": chi2.sf(wald, len(own)),
        }
    return pd.DataFrame.from_dict(rows, orient="index")
