from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from analysis import InputError
from analysis.events import stand_in
from analysis.source import (
    TABLE_1,
    TABLE_2,
    Lattice,
    bootstrap_source,
    calibrated,
    in_kf_range,
    kagan_angle,
    numpy_squares,
    search_globally,
    search_lattice,
    sensitivities,
)

CONVERSION = calibrated(without="south_napa_2014")
COARSE = {"strike": TABLE_1.strike[::4], "dip": [30, 45, 60, 90], "rake": TABLE_1.rake[::4]}


@pytest.fixture(scope="module")
def sites():
    obs = stand_in("whittier_narrows_1987")
    return in_kf_range(obs, obs.epicentre)


def squares(source, obs):
    return np.sum(CONVERSION.residuals(source, obs) ** 2)


def test_table_1_has_the_papers_size():
    assert len(TABLE_1.strike) * len(TABLE_1.dip) * len(TABLE_1.rake) == 33_696
    assert TABLE_1.size == 33_696 * 11 * 5 * 9 * (1 + 3 * 7) ** 2


@pytest.mark.parametrize("arms", [(3, 3), (0, 0), (9.5, 0), (1, 6)])
def test_the_kernel_equals_numpy(sites, arms):
    source = replace(TABLE_2, length_along=arms[0], length_against=arms[1], mach_against=0.5)
    lattice = Lattice.at(source, **COARSE)
    oracle = numpy_squares(sites, source, lattice, CONVERSION)
    found = search_lattice(sites, lattice, CONVERSION)
    assert found.squares == pytest.approx(oracle, rel=1e-4)  # Single precision.
    assert oracle.min() == pytest.approx(squares(found.best.source, sites))


def test_arms_depths_and_moments_equal_trying_each(sites):
    moments = np.geomspace(1e18, 3e18, 41)
    axes = {"depth": [9, 17], "length_along": [0, 2], "mach_against": [0.3, 0.7], "moment": moments}
    found = search_lattice(sites, Lattice.at(TABLE_2, **axes), CONVERSION).best
    every = [
        replace(TABLE_2, **dict(zip(axes, row, strict=True))) for row in product(*axes.values())
    ]
    least = min(squares(source, sites) for source in every)
    assert found.misfit == pytest.approx(least, abs=0.01)  # The moments tried are 3% apart.
    assert found.misfit == pytest.approx(squares(found.source, sites), rel=1e-4)


def test_threads_change_nothing(sites):
    lattice = Lattice.at(TABLE_2, **COARSE, depth=[10, 17])
    one, three = (search_lattice(sites, lattice, CONVERSION, n) for n in (1, 3))
    assert np.array_equal(one.squares, three.squares) and one.best == three.best


def test_the_global_search_finds_the_minimum_of_an_exhausted_lattice(sites):
    arms = {"length_along": [0, 3], "length_against": [0, 3], "mach_along": [0.64, 0.76]}
    places = {"lon": [-118.14, -118.1, -118.04], "lat": [34.03, 34.07], "depth": [10, 14, 18]}
    lattice = TABLE_1.but(**arms, **places, mach_against=0.7, rake=TABLE_1.rake[::2])
    truth = search_lattice(sites, lattice, CONVERSION)
    assert truth.minima()[0] == truth.best
    for seed in range(3):
        first, *others = search_globally(sites, lattice, CONVERSION, seed)
        assert first.misfit == pytest.approx(truth.best.misfit, rel=1e-4)
        assert first.source.mechanism == truth.best.source.mechanism
        assert all(other.misfit > first.misfit for other in others)
    assert kagan_angle(first.source.mechanism, TABLE_2.mechanism) < 10


def test_bootstrap_errors_match_the_scatter_of_fresh_surveys(sites):
    lattice = Lattice.at(TABLE_2, strike=np.arange(235, 285, 0.25), moment=[1e17, 1e19])
    mean, rng = CONVERSION.intensity(TABLE_2, sites.lon, sites.lat), np.random.default_rng(0)
    degrees = np.rint(mean + rng.normal(0, 0.5, (100, len(sites)))).astype(int)
    surveys = [sites.assign(low=each, high=each) for each in degrees]
    fits = [search_lattice(obs, lattice, CONVERSION, 1).best.source for obs in surveys]
    boot = bootstrap_source(surveys[0], fits[0], lattice, CONVERSION)
    # Forty replicates of one survey give a standard deviation to about 20%.
    assert boot.strike.std() == pytest.approx(np.std([fit.strike for fit in fits]), rel=0.4)


def test_a_sensitivity_is_the_first_step_that_moves_a_site_by_two_degrees(sites):
    def change(**moved):
        before, after = (
            np.rint(CONVERSION.intensity(source, sites.lon, sites.lat))
            for source in (TABLE_2, replace(TABLE_2, **moved))
        )
        return np.abs(after - before).max()

    found = sensitivities(sites, TABLE_2, CONVERSION)
    strike, moment = 260 + found.up.strike, TABLE_2.moment + found.down.moment
    assert (change(strike=strike - 1), change(strike=strike)) == (1, 2)
    assert (change(moment=moment * 1.001), change(moment=moment / 1.001)) == (1, 2)
    assert found.loc["vs"].isna().all()


def test_bad_lattices_are_refused():
    with pytest.raises(InputError, match="at least one value of dip"):
        TABLE_1.but(dip=[])
    with pytest.raises(InputError, match="Mach"):
        TABLE_1.but(mach_along=[0.5, 1.2])
