from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.special import logsumexp, ndtr, ndtri
from scipy.stats import multivariate_normal, truncnorm

from analysis import FitError, InputError, Observations
from analysis.attenuation import assigned_intensity, online_intensity
from analysis.events import stand_in
from analysis.geometry import Projection, distance
from analysis.source import (
    TABLE_2,
    Assumptions,
    bakun_wentworth,
    invert_source,
    kagan_angle,
    simulated_earthquake,
)
from analysis.source.posterior import DEPARTURES, Posterior, mean_field
from analysis.source.priors import FINITE, POINT
from analysis.source.sampler import descend, sample
from analysis.source.survey import CELL, Survey

QUICK = {"particles": 120}


def isotropic(x, y, magnitude, centre=(20, 40), depth=10):
    """A survey of a point source at `centre`, with independent noise."""
    mean = assigned_intensity(magnitude, np.hypot(np.hypot(x, y), depth))
    degrees = np.rint(mean + np.random.default_rng(1).normal(0, 0.5, len(x))).clip(1, 12)
    return Observations.from_values(*Projection(*centre).to_degrees(x, y), degrees)


def scattered(count, km, seed=0):
    return np.random.default_rng(seed).normal(0, km, (2, count))


def miss(found, centre=(20, 40)):
    return distance(*found.best.epicentre, centre)


@pytest.fixture(scope="module")
def posterior():
    survey = Survey(simulated_earthquake(3, sites=40)[0])
    return Posterior(survey, survey.first_readings(ordinal=True), Assumptions())


def normal_model(posterior, point):
    """The mean and the covariance of the cells, written out in full."""
    found = posterior.parameters(point[None])
    mean, km = (each[0].astype(float) for each in mean_field(found, posterior.x, posterior.y))
    pivot = posterior.pivot
    free = np.column_stack([np.ones(len(km)), np.log(km / pivot), (km - pivot) / 100]) * DEPARTURES
    shared = found["shared"] ** 2 * posterior.survey.shared_covariance()
    return mean, np.diag(posterior.pooled + CELL**2) + shared + free @ free.T


def test_the_misfit_is_the_normal_likelihood(posterior):
    points = np.random.default_rng(0).uniform(0.2, 0.8, (5, FINITE))
    full = [
        -multivariate_normal(*normal_model(posterior, p)).logpdf(posterior.value) for p in points
    ]
    assert np.ptp(posterior.misfit(points) - full) < 0.01 < np.ptp(full)


def test_held_out_scores_equal_leaving_the_patch_out(posterior):
    rng, patch = np.random.default_rng(0), posterior.survey.patches()[2]
    points = sample(posterior.misfit, (50, POINT), 2, rng)[::10]
    rest, logs = np.setdiff1d(np.arange(len(posterior.value)), patch), []
    for point in points:
        mean, covariance = normal_model(posterior, point)
        others = multivariate_normal(mean[rest], covariance[np.ix_(rest, rest)])
        whole = multivariate_normal(mean, covariance).logpdf(posterior.value)
        logs.append(whole - others.logpdf(posterior.value[rest]))
    expected = np.log(len(points)) - logsumexp(-np.array(logs))
    assert posterior.held_out_scores(points)[2] == pytest.approx(expected, abs=1e-3)


def test_a_reading_moves_the_mean_as_its_range_would():
    table = pd.DataFrame({"lon": np.arange(10) / 10, "lat": 0, "low": 5, "high": 5})
    table.loc[:3, ["low", "high"]] = [[1, 1], [6, 7], [2, 12], [11, 11]]
    read = Survey(Observations(table)).ranges(
        np.array([2.8, 6, 6, *[5] * 7]), np.full(10, 0.3), 0.5
    )
    for row, (mean, low, high) in enumerate([(2.8, -np.inf, 2.5), (6, 5.5, 7.5)]):
        spread, precision = np.sqrt(0.55), read.precision[row] / (1 - read.doubt[row])
        exact = 0.3 / spread * truncnorm.mean((low - mean) / spread, (high - mean) / spread)
        assert (read.value[row] - mean) * precision / (precision + 1 / 0.3) == pytest.approx(exact)
    assert read.precision[2] < 1e-4  # Felt, where that was certain.
    assert read.doubt[3] > 0.99 > 0.01 > read.doubt[4]


def test_the_sampler_weighs_two_separate_minima():
    def misfit(points):  # Two narrow normals, one across the cube's faces, with shares 3 to 1.
        gaps = [(points - centre + 0.5) % 1 - 0.5 for centre in (0.0, 0.4)]
        return -logsumexp([-np.sum(g**2, 1) / (2 * 0.02**2) for g in gaps], 0, [[3], [1]])

    points = sample(misfit, (2000, 3), 8, np.random.default_rng(0))
    second = points[np.abs(points[:, 0] - 0.4) < 0.2]
    assert len(second) / len(points) == pytest.approx(0.25, abs=0.05)
    assert second.std(axis=0) == pytest.approx(0.02, rel=0.1)


def test_the_search_does_as_well_as_exhausting_a_lattice(posterior):
    rng, nodes = np.random.default_rng(0), ndtr(np.linspace(-1.5, 1.5, 7))
    lattice = np.array(list(product(nodes, repeat=POINT)))

    def snapped(points):
        return posterior.objective(nodes[np.clip(np.rint(2 * ndtri(points) + 3), 0, 6).astype(int)])

    points = sample(snapped, (100, POINT), 3, rng)
    _, found = descend(snapped, points[None, -24:], 40, rng)
    assert found[0] == pytest.approx(posterior.objective(lattice).min(), abs=1e-3)


def test_published_equations_by_hand():
    assert assigned_intensity(6.0, 20.0) == pytest.approx(6.405, abs=0.001)
    assert online_intensity(6.0, 48.0) == pytest.approx(4.639, abs=0.001)


def test_the_whittier_stand_in_is_recovered():
    found = invert_source(stand_in("whittier_narrows_1987"), particles=300)
    assert miss(found, TABLE_2.epicentre) < 8
    assert kagan_angle(found.best.mechanism, TABLE_2.mechanism) < 20
    assert found.covers(TABLE_2)[["lon", "lat", "depth", "magnitude", "dip", "rake"]].all()
    misfits = [minimum.misfit for minimum in found.minima]
    assert len(misfits) > 1 and misfits == sorted(misfits)
    assert kagan_angle(*found.minima[0].planes) < 1e-3
    assert "vs" in found.undetermined and "lon" not in found.undetermined


def test_it_is_blind_and_repeatable():
    obs = isotropic(*scattered(40, 40), 6.0)
    told = replace(obs, epicentre=(25.0, 45.0), depth=90.0, magnitude=3.0)
    assert invert_source(obs, **QUICK).samples.equals(invert_source(told, **QUICK).samples)


@pytest.mark.parametrize("switch", [{}, {"ordinal": False, "correlated": False}, {"finite": False}])
def test_an_isotropic_field_has_no_mechanism(switch):
    found = invert_source(isotropic(*scattered(90, 35), 6.0), **QUICK, **switch)
    assert miss(found) < 6 and found.best.magnitude == pytest.approx(6, abs=0.25)
    assert not found.mechanism_resolved and "unresolved" in found.caveats[0]
    assert {"strike", "dip", "rake"} <= set(found.undetermined)


def test_a_dirty_survey_across_the_antimeridian():
    centre = (179.99, -40.0)
    clean = isotropic(*scattered(22_557, 70), 6.0, centre).table[["lon", "lat", "low", "high"]]
    clean.loc[:2000, ["low", "high"]] = 2, 12
    wrong = [(0, 0, 10, 10), (-177, -42, 10, 10), *[(178, -38, 9, 9)] * 30, (180, -40.01, 2, 2)]
    table = pd.concat([clean, pd.DataFrame(wrong, columns=clean.columns)])
    found = invert_source(Observations(table), **QUICK)
    assert miss(found, centre) < 5 and found.best.magnitude == pytest.approx(6, abs=0.25)
    assert 0 < found.intervals.high.lon - found.intervals.low.lon < 0.5
    assert {22_558, len(table) - 1} <= set(found.doubted)
    assert any("left out" in caveat for caveat in found.caveats)


def test_an_offshore_earthquake_is_put_offshore():
    x, y = np.random.default_rng(0).uniform([90, -250], [450, 250], (300, 2)).T
    found = invert_source(isotropic(x, y, 7.5), **QUICK)
    assert miss(found) < min(found.epicentre_radius, 60)
    assert found.best.magnitude == pytest.approx(7.5, abs=0.5)
    assert any("offshore" in caveat for caveat in found.caveats)


@pytest.mark.parametrize(("count", "km", "magnitude"), [(10, 40, 6.0), (60, 10, 3.8)])
def test_small_surveys_and_small_earthquakes(count, km, magnitude):
    found = invert_source(isotropic(*scattered(count, km), magnitude, depth=6), **QUICK)
    assert miss(found) < found.epicentre_radius
    assert found.best.magnitude == pytest.approx(magnitude, abs=0.5)
    assert "Allen" in found.region


def test_not_felt_reports_place_a_source_that_felt_ones_cannot():
    obs = isotropic(*scattered(150, 60), 4.3)
    obs = obs.assign(low=np.where(obs.low < 3, 1, obs.low), high=np.where(obs.low < 3, 1, obs.low))
    ordinal, squares = (invert_source(obs, **QUICK, finite=False, ordinal=o) for o in (True, False))
    assert ordinal.epicentre_radius < squares.epicentre_radius


def test_intervals_cover_simulated_sources():
    """A quick guard on the pooled share. benchmarks/bench_source_coverage.py measures each."""
    quakes = [simulated_earthquake(seed, sites=45) for seed in range(100, 112)]
    held = [invert_source(obs, **QUICK).covers(truth).iloc[:7] for obs, truth in quakes]
    assert 0.8 <= np.mean(held) <= 0.97


def test_a_weak_fall_off_in_a_small_survey_gets_a_caveat():
    strong = isotropic(*scattered(40, 40), 6.0)
    lows = np.where(
        np.arange(40) % 3, strong.low, strong.low[::-1]
    )  # a third of the rows are wrong
    for obs, weak in [(strong, False), (strong.assign(low=lows, high=lows), True)]:
        assert any("spurious" in note for note in invert_source(obs, **QUICK).caveats) == weak


def test_northridge(event):
    obs = event("northridge_1994")
    found = invert_source(obs, **QUICK)
    assert miss(found, obs.epicentre) < 10 and found.best.magnitude == pytest.approx(6.7, abs=0.3)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda obs: obs.subset(np.arange(60) % 5), "there are 5"),
        (lambda obs: obs.assign(low=2, high=12), "there are 0"),
        (lambda obs: obs.assign(low=4, high=4), "same degree"),
        (lambda obs: obs.assign(low=obs.low[::-1], high=obs.low[::-1]), "do not fall off"),
    ],
)
def test_surveys_that_cannot_give_a_source(spoil, message):
    with pytest.raises(FitError, match=message):
        invert_source(spoil(isotropic(*scattered(200, 40), 6.0)), **QUICK)


@pytest.mark.parametrize("option", [{"particles": 5}, {"ordnal": False}, {"finite": "no"}])
def test_bad_options(option):
    with pytest.raises(InputError, match=next(iter(option))):
        invert_source(isotropic(*scattered(20, 40), 6.0), **option)


def test_bakun_and_wentworth_recover_their_own_equation():
    x, y = scattered(800, 70)
    degrees = np.rint(1.68 * 6.5 - 3.29 - 0.0206 * np.hypot(x, y)).clip(1)
    obs = Observations.from_values(*Projection(20, 40).to_degrees(x, y), degrees)
    lon, lat, magnitude = bakun_wentworth(obs)
    assert distance(lon, lat, (20, 40)) < 3 and magnitude == pytest.approx(6.5, abs=0.05)
