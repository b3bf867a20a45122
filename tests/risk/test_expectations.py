import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from analysis import InputError
from analysis.risk import damage_matrix, distribution, expected, ground_motion, portfolio_loss

CHANCES = pd.DataFrame([[0.1, 0.2, 0.4, 0.2, 0.1], [0, 0, 0, 1, 0]], columns=[3, 6, 7, 9, 11])


def test_ground_motion_by_hand():
    means = expected(CHANCES, ground_motion())
    assert_allclose(means.pga, [0.2 * 0.065 + 0.4 * 0.125 + 0.2 * 0.525 + 0.1 * 0.6, 0.525])
    assert_allclose(means.pgv, [0.2 * 6.5 + 0.4 * 10 + 0.2 * 55.5 + 0.1 * 60, 55.5])
    assert_allclose(ground_motion().loc[[4, 5, 8]], [[0.0175, 1.5], [0.035, 3.5], [0.275, 25]])


def test_losses_by_hand():
    means = expected(CHANCES, damage_matrix()).iloc[0]
    assert means.residential == pytest.approx(0.08 + 0.68 + 3.4 + 4.2)
    assert means.commercial == pytest.approx(0.16 + 1.2 + 5.4 + 6)
    assert means.industrial == pytest.approx(0.02 + 0.28 + 2.2 + 3)
    assert list(damage_matrix().loc[8]) == [6, 11, 3]


def test_a_distribution_merges_degrees_of_one_value():
    shares = distribution(pd.DataFrame([[1 / 12] * 12], columns=range(1, 13)), ground_motion().pga)
    assert_allclose(shares.iloc[0] * 12, [3, 1, 1, 1, 1, 1, 1, 3])
    assert shares.columns[-1] == 0.6


def test_a_portfolio_by_hand():
    loss = portfolio_loss(CHANCES, [[0, 0, 1000, "Residential"], [1, 1, 200, "industrial"]])
    assert list(loss.sites.loss) == pytest.approx([83.6, 22])
    assert loss.expected == pytest.approx(105.6)
    square = 0.2 * 4**2 + 0.4 * 17**2 + 0.2 * 170**2 + 0.1 * 420**2
    assert loss.scatter == pytest.approx(np.sqrt(square - 83.6**2))
    assert np.isnan(loss.low) and "no interval" in loss.caveat


def test_no_prediction_stays_no_prediction():
    gap = CHANCES.reindex([0, 2])
    assert expected(gap, ground_motion()).pga.isna().tolist() == [False, True]
    assert distribution(gap, ground_motion().pga).iloc[1].isna().all()
    with pytest.raises(InputError, match="needs a row"):
        portfolio_loss(gap, [[0, 0, 1]] * 2)


@pytest.mark.parametrize(
    "table", [CHANCES * 100, CHANCES.iloc[:, :3], CHANCES.add_prefix("p"), CHANCES.to_numpy()]
)
def test_what_is_not_probabilities_is_refused(table):
    with pytest.raises(InputError, match="robabilities"):
        expected(table, ground_motion())
