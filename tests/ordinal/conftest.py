import numpy as np
import pytest

from analysis import Observations, load_event
from analysis.ordinal import LINKS


@pytest.fixture(scope="session")
def northridge():
    obs = load_event("northridge_1994")
    offset = np.sqrt((obs.lon + 118.5357) ** 2 + (obs.lat - 34.213) ** 2 + 0.01)
    return obs.assign(log_offset=np.log(offset))


@pytest.fixture(scope="session")
def simulate():
    """`simulate(n, ...)` draws III to VIII from a known surface, kept in the column `truth`."""

    def draw(n, seed=0, link="cloglog", effect=0.0, lon0=10.0, height=5.0):
        rng = np.random.default_rng(seed)
        u, v = rng.uniform(-1, 1, (2, n))
        truth = height * np.exp(-2 * (u**2 + 1.5 * v**2)) + u
        truth -= truth.mean()
        soil = rng.normal(size=n) + u
        latent = truth + effect * soil + LINKS[link].quantile(rng.uniform(size=n))
        degrees = 3 + np.searchsorted([-2.5, -1.2, 0, 1.2, 2.5], latent)
        return Observations.from_values(lon0 + u, 40 + v, degrees, origin="simulated").assign(
            truth=truth, soil=soil
        )

    return draw
