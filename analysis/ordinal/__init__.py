"""The threshold model for ordinal intensities, and the surfaces that it can carry."""

from analysis.ordinal.distance import Distance
from analysis.ordinal.links import LINKS
from analysis.ordinal.loess import Loess
from analysis.ordinal.model import SURFACES, OrdinalModel
from analysis.ordinal.peers import pygam_latent, statsmodels_fit
from analysis.ordinal.resampling import Resampled, bootstrap, jackknife
from analysis.ordinal.significance import covariate_tests
from analysis.ordinal.surface import Flat, Surface
from analysis.ordinal.tensor_spline import TensorSpline
from analysis.ordinal.thin_plate import ThinPlate
from analysis.ordinal.trials import alphas, binomial_trials
from analysis.ordinal.wavelets import Wavelets, wavelet_pair

__all__ = [
    "LINKS",
    "SURFACES",
    "Distance",
    "Flat",
    "Loess",
    "OrdinalModel",
    "Resampled",
    "Surface",
    "TensorSpline",
    "ThinPlate",
    "Wavelets",
    "alphas",
    "binomial_trials",
    "bootstrap",
    "covariate_tests",
    "jackknife",
    "pygam_latent",
    "statsmodels_fit",
    "wavelet_pair",
]
