"""Whole map figures."""

from collections.abc import Mapping
from typing import Any

from matplotlib.colors import Colormap
from matplotlib.figure import Figure
from numpy import ravel
from numpy.typing import ArrayLike

from analysis.errors import InputError
from analysis.fields import Field
from analysis.observations import Observations
from analysis.plots.basemap import map_axes
from analysis.plots.sites import draw_sites
from analysis.plots.style import plain
from analysis.plots.surfaces import colour_scale, draw_contours, field_colorbar, fill


def site_map(obs: Observations, title: str | None = None, **map_options: Any) -> Figure:
    """The observations, coloured by degree. `map_options` are `extent` or `radius`."""
    if title is None:
        count = f"{len(obs):,} site{'s' * (len(obs) > 1)}"
        title = f"{plain(obs.name)}: {count}" if obs.name else count
    fig, ax = map_axes(obs, titles=[title], **map_options)
    draw_sites(ax, obs)
    return fig


def field_maps(
    obs: Observations,
    fields: Mapping[str, Field],
    label: str,
    levels: ArrayLike | None = None,
    cmap: str | Colormap = "viridis",
    contours: bool = False,
    ncols: int | None = None,
    sea: bool = False,
    **map_options: Any,
) -> Figure:
    """A titled panel for each field, all on one colour scale. The options are `draw_field`'s.

    The panels are the first of `fig.axes`, in order, for further layers.
    """
    if not fields:
        raise InputError("There are no fields to map.")
    ncols = ncols or (2 if len(fields) == 4 else min(len(fields), 3))
    fig, axes = map_axes(obs, ncols, -(-len(fields) // ncols), list(fields), **map_options)
    edges, extend = colour_scale(ravel(axes)[0], fields.values(), levels, sea)
    shared = None
    for ax, field in zip(ravel(axes), fields.values(), strict=True):
        if (bands := fill(ax, field, edges, extend, cmap, sea)) is not None:
            shared = bands
            if contours:
                draw_contours(ax, field, edges, sea)
    if shared is not None:
        field_colorbar(shared, axes, label)
    return fig
