"""The maps of a report, put together from the layers of the other modules."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis.degrees import roman
from analysis.fields import Field
from analysis.geometry import Projection, distance
from analysis.isoseismals import Isoseismal
from analysis.observations import Observations
from analysis.plots.basemap import STAR, Order, map_axes, to_map
from analysis.plots.isoseismals import draw_isoseismals
from analysis.plots.neighbours import draw_outliers
from analysis.plots.recommended import draw_band, draw_surprises
from analysis.plots.sites import draw_locations, draw_sites
from analysis.plots.style import INK, intensity_label
from analysis.plots.surfaces import draw_field, draw_intensity
from analysis.recommended import CredibleIsoseismal
from analysis.source import Inversion

__all__ = ["intensity_map", "neighbour_map", "outlier_map", "source_map", "uncertainty_maps"]


def intensity_map(
    obs: Observations, field: Field, sea: bool = False, reports: bool = False, **map_options: Any
) -> Figure:
    """A field of degrees under its sites, which with `reports` have their own colours."""
    title = "The map and the reports" if reports else "Intensity: the recommended model"
    fig, ax = map_axes(obs, titles=[title], **map_options)
    draw_intensity(ax, field, colorbar=not reports, sea=sea, label=intensity_label(obs))
    (draw_sites if reports else draw_locations)(ax, obs)
    return fig


def neighbour_map(obs: Observations, lines: Sequence[Isoseismal], sea: bool = False) -> Figure:
    fig, ax = map_axes(obs, titles=["Natural-neighbour isoseismals"])
    draw_isoseismals(ax, lines, sea=sea)
    draw_locations(ax, obs)
    return fig


def uncertainty_maps(
    obs: Observations, se: Field, line: CredibleIsoseismal | None, sea: bool = False
) -> Figure:
    """The map's standard error, and beside it the band of one isoseismal if there is one."""
    titles = ["Standard error", *([f"{roman(line.degree)} or more"] if line else [])]
    fig, axes = map_axes(obs, len(titles), titles=titles)
    panels = np.ravel(axes)
    draw_field(panels[0], se, "Degrees", levels=8, cmap="cividis", sea=sea)
    if line:
        draw_band(panels[1], line, sea)
    draw_locations(panels[0], obs)
    return fig


def outlier_map(obs: Observations, flags: pd.DataFrame) -> Figure:
    """`flags` has a row for each site, with the columns of `surprises` and `outlier`."""
    fig, ax = map_axes(obs, titles=["Flagged reports"])
    draw_locations(ax, obs)
    draw_surprises(ax, flags)
    draw_outliers(ax, obs, flags)
    return fig


def source_map(obs: Observations, found: Inversion) -> Figure:
    """The sampled epicentres among the sites, out to the nearest few of those."""
    centre, doubt = found.best.epicentre, found.epicentre_radius
    radius = max(1.8 * doubt, 1.2 * np.sort(distance(obs.lon, obs.lat, centre))[:8][-1])
    about_it = replace(obs, epicentre=centre)
    fig, ax = map_axes(about_it, titles=["The source, from the intensities"], radius=radius)
    (star,) = (line for line in ax.lines if line.get_zorder() == Order.EPICENTRE)
    star.set(markerfacecolor="white", markeredgecolor=INK)
    draw_sites(ax, replace(obs, epicentre=None))
    dots: dict[str, Any] = {"ms": 2.2, "mew": 0, "color": "#8a2a6b", "zorder": Order.SITES + 1}
    (samples,) = ax.plot(*to_map(ax, found.samples.lon, found.samples.lat), "o", **dots)
    ring = doubt * np.exp(2j * np.pi * np.linspace(0, 1, 90))
    circle = to_map(ax, *Projection(*centre).to_degrees(ring.real, ring.imag))
    ax.plot(*circle, color=dots["color"], lw=1.2, zorder=Order.LABELS)
    marks = {"Estimate": star, "Samples": samples}
    if obs.epicentre is not None:
        given = to_map(ax, *obs.epicentre)
        (marks["Given epicentre"],) = ax.plot(*given, ms=14, zorder=Order.EPICENTRE, **STAR)
    fig.legend(list(marks.values()), list(marks), loc="outside lower center", ncols=3)
    return fig
