"""Sibson's natural-neighbour weights in the plane."""

from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from analysis.errors import FitError, InputError
from analysis.geometry import Floats
from analysis.neighbours.delaunay import FAR, cavity, centres, locate, margin, triangulate
from analysis.neighbours.predicates import circumcentre, compiled, cross, dot, turn

ON_EDGE = 1e-11  # of the sites' extent: a point this near the hull is on it
IN_LINE = 1e-9  # of the sites' extent: sites that keep this near one line span no area


class Sibson:
    """Natural-neighbour interpolation among the sites `(x, y)`, in any one unit of length.

    A new point takes a Voronoi cell from the cells of its neighbours, and the weight of site i is
    the share of that cell which was site i's (Sibson 1980):

        w_i(q) = area(cell(q) and cell(i)) / area(cell(q))

    The weights are never negative, sum to one, and reproduce any linear field. The interpolant is
    exact on the sites, linear along the convex hull, and undefined outside it. Rows with the same
    position share its weight equally, so their mean is what is honoured.
    """

    def __init__(self, x: ArrayLike, y: ArrayLike) -> None:
        points, self.site, self._repeats = np.unique(
            as_points(x, y).ravel(), return_inverse=True, return_counts=True
        )
        require_area(points)
        self.mesh = triangulate(points)
        self._low = complex(points.real.min(), points.imag.min())
        self._extent = max(np.ptp(points.real), np.ptp(points.imag))
        self._tolerance = ON_EDGE * self._extent + 1e-15 * abs(points).max()
        self._outside, self._boundary = margin(self.mesh, self._tolerance)
        self._centres = centres(points, self.mesh.start)

    @property
    def triangles(self) -> np.ndarray:
        """The corners of each Delaunay triangle, as positions in `mesh.points`."""
        corners = self.mesh.start.reshape(-1, 3)
        return corners[(corners != FAR).all(axis=1)]

    def weights(self, x: ArrayLike, y: ArrayLike, snap: ArrayLike = False) -> sparse.csr_array:
        """A row for each point and a column for each site, so that `weights @ values` interpolates.

        The row of a point outside the hull holds one NaN. Where `snap` is true, such a point is
        moved to the nearest point of the hull instead.
        """
        rows = np.arange(len(self.site))
        means = sparse.csr_array((1 / self._repeats[self.site], (self.site, rows)))
        return self._weights(as_points(x, y), snap) @ means

    def interpolate(
        self, values: ArrayLike, x: ArrayLike, y: ArrayLike, snap: ArrayLike = False
    ) -> Floats:
        """The interpolant of one value for each site, in the shape of `x` and `y`."""
        queries = as_points(x, y)
        return (self._weights(queries, snap) @ self._means(values)).reshape(queries.shape)

    def leave_one_out(self, values: ArrayLike) -> Floats:
        """Each site's value as interpolated from the other positions: NaN at the hull's corners.

        A site's cell depends on its neighbours alone, so sites that are not neighbours can be left
        out together. About seven triangulations then serve for all of them.
        """
        points, means, groups = self.mesh.points, self._means(values), self._unrelated_groups()
        result = np.full(len(points), np.nan)
        for group in range(groups.max() + 1):
            out = groups == group
            with suppress(FitError):  # What remains spans no area, so it surrounds nothing.
                rest = Sibson(points[~out].real, points[~out].imag)
                result[out] = rest.interpolate(means[~out], points[out].real, points[out].imag)
        return result[self.site]

    def _means(self, values: ArrayLike) -> Floats:
        values = np.asarray(values, dtype=float)
        if values.shape != self.site.shape:
            raise InputError(f"{len(self.site)} sites need as many values, not {values.shape}.")
        order = np.argsort(values)  # so that the order of the rows cannot change the last digit
        return np.bincount(self.site[order], values[order]) / self._repeats

    def _unrelated_groups(self) -> np.ndarray:
        """A number for each point that none of its Delaunay neighbours shares."""
        corners = self.triangles
        pairs = corners.ravel(), np.roll(corners, 1, axis=1).ravel()
        links = sparse.csr_array((np.ones(corners.size), pairs))
        groups: list[int] = []
        for earlier in sparse.tril(links + links.T).tolil().rows:
            taken = {groups[i] for i in earlier}
            groups.append(min(set(range(len(taken) + 1)) - taken))
        return np.array(groups)

    def _weights(self, queries: np.ndarray, snap: ArrayLike) -> sparse.csr_array:
        """The weights of the distinct positions, in as many blocks as it takes to hold them."""
        snap, queries = np.broadcast_to(snap, queries.shape).astype(bool).ravel(), queries.ravel()
        count, blocks = len(self.mesh.points), []
        geometry = self._centres, self._outside, self._boundary, self._tolerance
        side = int(np.sqrt(count) / 3) + 1
        place = (queries - self._low) * (side / self._extent)
        i, j = (np.clip(axis, 0, side - 1).astype(np.intp) for axis in (place.real, place.imag))
        district, last_seen = i * side + j, np.full(side**2, -1, dtype=np.intp)
        work = (last_seen, *np.empty((3, len(self.mesh.start)), dtype=np.intp), np.zeros(count))
        while len(queries) or not blocks:
            room = 8 * min(len(queries), 2**20) + 32 * count
            data, columns = np.empty(room), np.empty(room, dtype=np.int32)
            ends = np.zeros(len(queries) + 1, dtype=np.int32)
            done = _fill(*self.mesh, *geometry, queries, snap, district, *work, data, columns, ends)
            block = data[: ends[done]], columns[: ends[done]], ends[: done + 1]
            blocks.append(sparse.csr_array(block, shape=(done, count)))
            queries, snap, district = queries[done:], snap[done:], district[done:]
        return blocks[0] if len(blocks) == 1 else sparse.vstack(blocks, format="csr")


def as_points(x: ArrayLike, y: ArrayLike) -> np.ndarray:
    """Plane coordinates as complex numbers."""
    try:
        x, y = np.broadcast_arrays(np.asarray(x, dtype=float), np.asarray(y, dtype=float))
    except (TypeError, ValueError) as error:
        raise InputError(f"x and y must be numbers of matching shape: {error}") from error
    if not ((abs(x) < 1e50).all() and (abs(y) < 1e50).all()):
        raise InputError("x and y must be finite, and smaller than 1e50.")
    points = np.empty(x.shape, dtype=complex)
    points.real, points.imag = x, y
    return points


def require_area(points: np.ndarray) -> None:
    """Refuse distinct points that are too few, or too nearly in line, to surround anything."""
    if len(points) < 3:
        raise FitError(f"Natural neighbours need at least 3 distinct sites, not {len(points)}.")
    offsets = points - points[np.argmax(abs(points - points[0]))]
    length = offsets[np.argmax(abs(offsets))]
    if np.ptp((offsets / length).imag) <= IN_LINE + 1e-14 * abs(points).max() / abs(length):
        raise FitError(
            f"All {len(points)} distinct sites are collinear: they lie on one line, so there is "
            "no area between them to interpolate."
        )


@compiled
def _fill(
    points: np.ndarray,
    start: np.ndarray,
    twin: np.ndarray,
    circles: np.ndarray,
    outside: np.ndarray,
    boundary: np.ndarray,
    tolerance: float,
    queries: np.ndarray,
    snap: np.ndarray,
    district: np.ndarray,
    last_seen: np.ndarray,
    inside: np.ndarray,
    rim: np.ndarray,
    stack: np.ndarray,
    taken: Floats,
    data: Floats,
    columns: np.ndarray,
    ends: np.ndarray,
) -> int:
    """Write the rows of a sparse matrix until the queries or the room run out; return how many.

    What a site loses is a polygon whose corners are the centres of the circles that the query
    destroys and creates. Its shoelace sum splits into one term for each such triangle (i, j, k):
    cross(j - k, centre). No circle is drawn through the query and an edge inside the cavity, so a
    query on a Delaunay edge needs no special care.
    """
    t, n = np.intp(0), 0
    for row in range(len(queries)):
        if n + len(points) > len(data):
            return row
        q, hint = queries[row], last_seen[district[row]]
        if row and district[row] != district[row - 1] and hint >= 0:
            t = hint
        t = last_seen[district[row]] = locate(points, start, twin, t, q)
        site, on_boundary, beyond = FAR, outside[t], False
        for k in range(3):
            i, j = start[3 * t + k], start[3 * t + (k + 1) % 3]
            if i != FAR and points[i] == q:
                site = i
            elif min(i, j) != FAR and outside[t] != outside[twin[3 * t + k] // 3]:
                side = points[j] - points[i]
                near = cross(side, q - points[i]) ** 2 <= tolerance**2 * dot(side, side)
                on_boundary, beyond = on_boundary or near, outside[t] and not near
        if site != FAR:
            columns[n], data[n] = site, 1.0
            n += 1
        elif beyond and not snap[row] and np.isnan(circles[t].real):
            columns[n], data[n] = 0, np.nan
            n += 1
        elif on_boundary:
            i, j, share, gap = _nearest_edge(points, boundary, q)
            if outside[t] and np.isnan(circles[t].real) and gap > 4 * tolerance and not snap[row]:
                share = np.nan
            columns[n], data[n], columns[n + 1], data[n + 1] = i, 1 - share, j, share
            n += 2
        else:
            found = cavity(points, start, twin, t, q, outside, inside, rim, stack)
            for m in range(found):
                old = inside[m]
                i, j, k = start[3 * old], start[3 * old + 1], start[3 * old + 2]
                a, b, c = points[i], points[j], points[k]
                centre = circles[old] + (c - q)
                taken[i] += cross(b - c, centre)
                taken[j] += cross(c - a, centre)
                taken[k] += cross(a - b, centre)
            i = start[rim[found + 1]]
            for m in range(found + 2):
                j = start[rim[m]]
                a, b = points[i], points[j]
                centre = circumcentre(a, b, q, turn(a, b, q))
                taken[i] -= cross(b - q, centre)
                taken[j] -= cross(q - a, centre)
                columns[n + m] = i = j
            total = 0.0
            for m in range(n, n + found + 2):
                data[m], taken[columns[m]] = max(taken[columns[m]], 0.0), 0.0
                total += data[m]
            for m in range(n, n + found + 2):
                data[m] /= total
            n += found + 2
        ends[row + 1] = n
    return len(queries)


@compiled
def _nearest_edge(
    points: np.ndarray, boundary: np.ndarray, q: complex
) -> tuple[int, int, float, float]:
    """The ends of the boundary edge nearest to `q`, how far along it that is, and how far off."""
    best, along, least = 0, 0.0, np.inf
    for k in range(len(boundary)):
        a, b = points[boundary[k, 0]], points[boundary[k, 1]]
        share = min(max(dot(q - a, b - a) / dot(b - a, b - a), 0.0), 1.0)
        gap = q - a - share * (b - a)
        if dot(gap, gap) < least:
            best, along, least = k, share, dot(gap, gap)
    return boundary[best, 0], boundary[best, 1], along, np.sqrt(least)
