"""The maps put each degree's colour where that degree is."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_hex

from analysis import Grid, NaturalNeighbours, Observations
from analysis.isoseismals import isoseismals
from analysis.neighbours import Insertion, tessellate
from analysis.plots import intensity_colour, to_map
from analysis.plots.isoseismals import isoseismal_map, isoseismal_maps, tessellation_map
from analysis.plots.neighbours import insertion_plot

OBS = Observations.from_values([20, 21, 20, 21, 20.5], [52, 52, 53, 53, 52.5], [4, 4, 4, 4, 8])


def lines():
    return isoseismals(Grid.covering(OBS, 60, 60).evaluate(NaturalNeighbours().fit(OBS).predict))


@pytest.mark.parametrize(
    "draw",
    [
        lambda: tessellation_map(OBS, tessellate(OBS)),
        lambda: isoseismal_map(OBS, lines()),
        lambda: isoseismal_maps(OBS, {"One": lines(), "None": []}),
    ],
)
def test_colours_are_in_their_places(draw):
    fig = draw()
    fig.canvas.draw()
    pixels, ax = np.asarray(fig.canvas.buffer_rgba())[::-1], fig.axes[0]
    for place, degree in [((20.46, 52.47), 8), ((20.1, 52.04), 4)]:
        x, y = ax.transData.transform(to_map(ax, *place)).astype(int)
        around = pixels[y - 3 : y + 4, x - 3 : x + 4].reshape(-1, 4) / 255
        assert intensity_colour(degree) in map(to_hex, around)
    plt.close(fig)


def test_the_construction_shows_the_weights():
    fig = insertion_plot(None, Insertion([0, 1, 0, 1], [0, 0, 1, 1], (0.2, 0.4)))
    shares = sorted(text.get_text() for text in fig.axes[1].texts if "%" in text.get_text())
    assert shares == ["12%", "32%", "48%", "8%"]
    plt.close(fig)
