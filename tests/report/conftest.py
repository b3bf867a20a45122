"""Small simulated surveys, and ways to look at what a report wrote."""

import numpy as np
import pytest

from analysis import Observations
from analysis.geometry import Projection


@pytest.fixture(scope="session")
def survey():
    """`survey(n, centre)`: degrees that fall off from `centre`, at sites up to 80 km each way."""

    def simulate(count, centre=(13.0, 42.5), west=-80):
        rng = np.random.default_rng(0)
        x, y = rng.uniform(west, 80, count), rng.uniform(-80, 80, count)
        degrees = np.rint(13 - np.log(x**2 + y**2 + 100) + rng.normal(0, 0.4, count))
        lon, lat = Projection(*centre).to_degrees(x, y)
        return Observations.from_values(lon, lat, degrees, origin="simulated")

    return simulate


@pytest.fixture(scope="session")
def contents():
    """`contents(folder)` has the bytes of every file in it, by relative path."""

    def read(folder):
        paths = filter(lambda path: path.is_file(), sorted(folder.rglob("*")))
        return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}

    return read


@pytest.fixture
def no_kernel(monkeypatch):
    """Fail the test if it starts a notebook."""
    monkeypatch.setattr("analysis.report.jobs.run_notebook", lambda *_, **__: pytest.fail("ran"))
