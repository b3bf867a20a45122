"""Figures of the recommended model: credible isoseismals, the fall-off, and surprises."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis.colours import intensity_colour
from analysis.degrees import roman
from analysis.errors import InputError
from analysis.observations import Observations
from analysis.plots.basemap import MapAxes, Order, map_axes, to_map
from analysis.plots.charts import distance_plot
from analysis.plots.sites import draw_locations, draw_shapes
from analysis.plots.style import CYCLE, INK
from analysis.recommended import CredibleIsoseismal

__all__ = ["credible_maps", "draw_band", "draw_surprises", "fall_off_plot"]


def draw_band(ax: MapAxes, line: CredibleIsoseismal, sea: bool = False) -> None:
    """One isoseismal: solid where it is nearly sure, pale over its band, and its median line."""
    colour = intensity_colour(line.degree)
    for edge, alpha in ((line.outer, 0.35), (line.inner, 1.0)):
        draw_shapes(ax, edge.geometry, sea, facecolor=colour, edgecolor="none", alpha=alpha)
    edges = [line.outer.contour, line.inner.contour]
    draw_shapes(ax, edges, sea, linewidth=0.4, linestyle=(0, (3, 2)))
    draw_shapes(ax, line.line.contour, sea, linewidth=1.0)


def credible_maps(
    obs: Observations, lines: Sequence[CredibleIsoseismal], sea: bool = False, **map_options: Any
) -> Figure:
    """A panel for each isoseismal, titled with its area. `map_options` are `extent` or `radius`."""
    if not lines:
        raise InputError("There are no isoseismals to map.")
    titles = [
        f"{roman(x.degree)} or more: {_rounded(x.area[0])} to {_rounded(x.area[2])} km²"
        + " on this map" * x.line.cut
        for x in lines
    ]
    ncols = 2 if len(lines) == 4 else min(len(lines), 3)
    fig, axes = map_axes(obs, ncols, -(-len(lines) // ncols), titles, **map_options)
    for ax, line in zip(np.ravel(axes), lines, strict=True):
        draw_band(ax, line, sea)
        draw_locations(ax, obs)
    return fig


def draw_surprises(ax: MapAxes, table: pd.DataFrame) -> None:
    """The flagged rows of `surprises`, as triangles that point the way of the surprise."""
    for direction, marker, colour in (("high", "^", CYCLE[1]), ("low", "v", CYCLE[0])):
        rows = table[table.surprising & (table.direction == direction)]
        style = {"ms": 8, "mfc": colour, "mec": "white", "zorder": Order.LABELS}
        label = f"Surprisingly {direction} ({len(rows):,})"
        ax.plot(*to_map(ax, rows.lon, rows.lat), marker, label=label, **style)
    ax.legend(loc="upper right", fontsize=8, frameon=True)


def fall_off_plot(obs: Observations, curves: pd.DataFrame, seed: int = 0) -> Figure:
    """The table of `fall_off` over the observations, which must have the same epicentre."""
    fig = distance_plot(obs, seed)
    ax, km = fig.axes[0], curves.index
    limits = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    ax.plot(km, curves.intensity, color=INK, label="Trend")
    bands = (("low", "high", 0.22, "Its credible band"), ("site_low", "site_high", 0.08, "A site"))
    for low, high, alpha, label in bands:
        band = ax.fill_between(km, curves[low], curves[high], label=label, zorder=0.5)
        band.set(color=INK, alpha=alpha, linewidth=0)
    ax.set(**limits)
    ax.legend(loc="upper right")
    return fig


def _rounded(area: float) -> str:
    return f"{float(f'{area:.2g}'):,.0f}"
