"""Scores against hand calculations, and the uncertainty of their differences."""

import numpy as np
import pytest

from analysis import InputError, Observations
from analysis.validation import (
    Comparison,
    absolute_error,
    average_differences,
    calibration,
    log_score,
    ranked_probability_score,
)

FORECAST = np.array([0, 0, 0, 0.2, 0.5, 0.3, 0, 0, 0, 0, 0, 0])


def reports(values):
    lon, lat = np.random.default_rng(0).uniform(size=(2, len(values)))
    return Observations.from_values(lon, lat, values)


def test_scores_match_hand_calculations():
    obs, forecasts = reports([5, 5.5, 8]), np.tile(FORECAST, (3, 1))
    by_hand = [0.2**2 + 0.3**2, 0.2**2, 0.2**2 + 0.7**2 + 1 + 1]
    assert ranked_probability_score(forecasts, obs) == pytest.approx(by_hand)
    assert log_score(forecasts, obs) == pytest.approx(-np.log([0.5, 0.8, 1e-6]))
    assert absolute_error(forecasts, obs).tolist() == [0, 0, 3]


@pytest.mark.parametrize("score", [ranked_probability_score, log_score])
def test_the_honest_forecast_has_the_best_expected_score(score):
    obs = reports(np.arange(1, 13))
    honest = FORECAST @ score(np.tile(FORECAST, (12, 1)), obs)
    for other in np.random.default_rng(0).dirichlet(50 * FORECAST + 0.01, 50):
        assert FORECAST @ score(np.tile(other, (12, 1)), obs) > honest


def test_calibration_counts_only_the_thresholds_that_are_decided():
    forecast = np.array([0, 0, 0, 0.25, 0.5, 0.25, 0, 0, 0, 0, 0, 0])
    table = calibration((np.tile(forecast, (3, 1)), reports([4, 6, 5.5])))
    assert table.loc[0.2].tolist()[:3] == pytest.approx([0.25, 1 / 2, 2])
    assert table.loc[0.7].tolist()[:3] == pytest.approx([0.75, 2 / 3, 3])
    assert table.cases.sum() == 3 * 11 - 1


def test_the_standard_error_of_a_difference_is_its_spread_over_surveys():
    rng, rival = np.random.default_rng(0), np.roll(FORECAST, 1) * 0.3 + FORECAST * 0.7
    forecasts = {"recommended": np.tile(FORECAST, (300, 1)), "rival": np.tile(rival, (300, 1))}
    surveys = [
        Comparison(reports(1 + rng.choice(12, 300, p=FORECAST)), forecasts) for _ in range(80)
    ]
    estimates, errors = np.transpose([each.differences().loc["rival"] for each in surveys])
    assert errors.mean() == pytest.approx(estimates.std(), rel=0.2)
    mean = average_differences(surveys[:4]).loc["rival"]
    assert mean.estimate == pytest.approx(estimates[:4].mean())
    assert mean.se == pytest.approx(np.linalg.norm(errors[:4]) / 4)


def test_errors_shared_by_a_district_widen_the_standard_error():
    obs = reports(np.full(600, 5))
    plain = np.tile(FORECAST, (600, 1))
    rival = np.where(obs.lon[:, None] < 0.5, np.roll(FORECAST, 1), plain)
    together, apart = (
        Comparison(obs, {"recommended": plain, "rival": forecasts}).differences().se["rival"]
        for forecasts in (rival, np.random.default_rng(0).permutation(rival))
    )
    assert together > 3 * apart


@pytest.mark.parametrize("forecasts", [FORECAST, [2 * FORECAST], [np.r_[-1, 2, np.zeros(10)]]])
def test_what_are_not_probabilities_are_refused(forecasts):
    with pytest.raises(InputError, match="probabilities"):
        log_score(forecasts, reports([5]))
