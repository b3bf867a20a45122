"""Simulated surveys to draw, and a way to read a drawn map's colours."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_hex

from analysis import Observations
from analysis.geometry import Projection
from analysis.plots import to_map, use_style


@pytest.fixture(autouse=True)
def styled():
    with plt.rc_context():
        use_style()
        yield
    plt.close("all")


@pytest.fixture
def survey():
    """`survey(lon, lat, km)` scatters sites over a square `km` wide, strongest in the middle."""

    def make(lon=-122.0, lat=37.3, km=200, sites=40, **about):
        x, y = np.random.default_rng(0).uniform(-km / 2, km / 2, (2, sites))
        degrees = np.round(9 - 10 * np.hypot(x, y) / km)
        about = {"epicentre": (lon, lat), "origin": "simulated"} | about
        return Observations.from_values(*Projection(lon, lat).to_degrees(x, y), degrees, **about)

    return make


@pytest.fixture
def colours():
    """`colours(ax, (lon, lat), ...)` renders a map and reads the pixel at each place."""

    def read(ax, *places):
        ax.figure.canvas.draw()
        image = np.asarray(ax.figure.canvas.buffer_rgba())[::-1] / 255
        pixels = ax.transData.transform(np.column_stack(to_map(ax, *np.transpose(places))))
        return [to_hex(image[int(y), int(x)]) for x, y in pixels]

    return read
