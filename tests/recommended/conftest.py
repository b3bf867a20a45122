import pytest

from analysis import OrdinalModel
from analysis.validation import SimulatedEvent


@pytest.fixture(scope="session")
def quake():
    return SimulatedEvent(seed=1)


@pytest.fixture(scope="session")
def obs(quake):
    return quake.survey(200)


@pytest.fixture(scope="session")
def model(obs):
    return OrdinalModel().fit(obs)
