"""The Delaunay triangulation, by Bowyer and Watson's insertion with exact tests.

Qhull, behind `scipy.spatial.Delaunay`, drops sites that nearly coincide and may return flat
triangles on a lattice, where Sibson's weights divide by zero. Inserting a site and interpolating
at a point also share their two steps, `locate` and `cavity`.

Triangle `t` owns the edges 3t, 3t + 1 and 3t + 2, anticlockwise. Edge `e` starts at the point
`start[e]`, and `twin[e]` runs the other way in the next triangle. Beyond each edge of the hull
lies a triangle with the corner `FAR`, so that every edge has a twin.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from analysis.neighbours.predicates import circumcentre, compiled, dot, in_circle, turn

FAR = -1


class Mesh(NamedTuple):
    """`points` as complex numbers, and the `start` and `twin` of each edge."""

    points: np.ndarray
    start: np.ndarray
    twin: np.ndarray


def triangulate(points: np.ndarray) -> Mesh:
    """Triangulate distinct points, given as complex numbers, that do not all lie on one line."""
    a = np.argmax(abs(points - points[0]))
    b = np.argmax(abs(points - points[a]))
    c = np.argmax(abs(((points - points[a]) * np.conj(points[b] - points[a])).imag))
    if turn(points[a], points[b], points[c]) < 0:
        a, b = b, a
    start, twin = np.empty((2, 3 * (2 * len(points) - 2)), dtype=np.intp)
    start[:12] = a, b, c, b, a, FAR, c, b, FAR, a, c, FAR
    twin[:12] = 3, 6, 9, 0, 11, 7, 1, 5, 10, 2, 8, 4
    # Ever denser samples, each in the order of a k-d tree, keep both walks and cavities short.
    nearby = KDTree(np.column_stack([points.real, points.imag]), leafsize=4).indices
    rank = np.arange(1, len(points) + 1)
    order = nearby[np.argsort(-(rank & -rank), kind="stable")]
    order = order[(order != a) & (order != b) & (order != c)]
    work = np.empty((3, len(start)), dtype=np.intp)
    _insert(points, start, twin, order, np.zeros(len(start) // 3, dtype=bool), *work)
    return Mesh(points, start, twin)


@compiled
def following(edge: int) -> int:
    """The next edge round the same triangle."""
    return edge - 2 if edge % 3 == 2 else edge + 1


@compiled
def locate(points: np.ndarray, start: np.ndarray, twin: np.ndarray, t: int, q: complex) -> int:
    """Walk from triangle `t` to one that holds `q`, or lies beyond a hull edge that faces it."""
    for k in range(3):
        if start[3 * t + k] == FAR:
            t = twin[3 * t + (k + 1) % 3] // 3
            break
    while True:
        i, j, k = start[3 * t], start[3 * t + 1], start[3 * t + 2]
        if min(i, j, k) == FAR:
            return t
        if turn(points[i], points[j], q) < 0:
            t = twin[3 * t] // 3
        elif turn(points[j], points[k], q) < 0:
            t = twin[3 * t + 1] // 3
        elif turn(points[k], points[i], q) < 0:
            t = twin[3 * t + 2] // 3
        else:
            return t


@compiled
def cavity(
    points: np.ndarray,
    start: np.ndarray,
    twin: np.ndarray,
    t: int,
    q: complex,
    barred: np.ndarray,
    inside: np.ndarray,
    rim: np.ndarray,
    stack: np.ndarray,
) -> int:
    """Find the triangles whose circles hold `q`, spreading from `t` into any that is not `barred`.

    Returns their number, m. They are left in `inside[:m]`, and the edges that face them from
    outside in `rim[:m + 2]`, in anticlockwise order. The ends of those are the natural neighbours.
    """
    inside[0], found, sides, depth = t, 1, 0, 3
    stack[0], stack[1], stack[2] = twin[3 * t + 2], twin[3 * t + 1], twin[3 * t]
    while depth:
        depth -= 1
        edge = stack[depth]
        second = following(edge)
        third = following(second)
        i, j, k = start[edge], start[second], start[third]
        if barred[edge // 3]:
            holds = False
        elif min(i, j, k) != FAR:
            holds = in_circle(points[i], points[j], points[k], q)
        else:  # The circle has become the half-plane beyond a hull edge, and that edge.
            i, j = (j, k) if i == FAR else (k, i) if j == FAR else (i, j)
            side = turn(points[i], points[j], q)
            holds = side > 0 or (side == 0 and dot(points[i] - q, points[j] - q) < 0)
        if holds:
            inside[found], stack[depth], stack[depth + 1] = edge // 3, twin[third], twin[second]
            found, depth = found + 1, depth + 2
        else:
            rim[sides] = edge
            sides += 1
    return found


@compiled
def centres(points: np.ndarray, start: np.ndarray) -> np.ndarray:
    """The centre of each triangle's circle, measured from its third corner. NaN beyond the hull."""
    result = np.empty(len(start) // 3, dtype=np.complex128)
    for t in range(len(result)):
        i, j, k = start[3 * t], start[3 * t + 1], start[3 * t + 2]
        a, b, c = points[i], points[j], points[k]
        result[t] = np.nan if min(i, j, k) == FAR else circumcentre(a, b, c, turn(a, b, c))
    return result


def margin(mesh: Mesh, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """Which triangles lie outside the survey, and the pairs of points that bound the rest.

    Rounding leaves slivers along a straight row of sites on the hull. Those thinner than
    `tolerance` count as outside, so that the boundary passes through every site of the row.
    """
    points, start, twin = mesh
    outside = (start.reshape(-1, 3) == FAR).any(axis=1)
    while True:
        edges = np.flatnonzero(~outside.repeat(3) & outside[twin // 3])
        a, b, c = (start[edges - edges % 3 + (edges + k) % 3] for k in range(3))
        side = points[b] - points[a]
        apex = (points[c] - points[a]) / side
        flat = (apex.imag * abs(side) <= tolerance) & (apex.real > 0) & (apex.real < 1)
        if not flat.any():
            return outside, np.column_stack([a, b])
        outside[edges[flat] // 3] = True


@compiled
def _insert(
    points: np.ndarray,
    start: np.ndarray,
    twin: np.ndarray,
    order: np.ndarray,
    barred: np.ndarray,
    inside: np.ndarray,
    rim: np.ndarray,
    stack: np.ndarray,
) -> None:
    """Replace the cavity of each point in turn by a fan of triangles about it."""
    used = 4
    for new in order:
        t = locate(points, start, twin, used - 1, points[new])
        sides = cavity(points, start, twin, t, points[new], barred, inside, rim, stack) + 2
        inside[sides - 2], inside[sides - 1] = used, used + 1
        used += 2
        for k in range(sides):
            edge, facing, onward = 3 * inside[k], rim[k], 3 * inside[(k + 1) % sides] + 2
            start[edge], start[edge + 1] = start[following(facing)], start[facing]
            start[edge + 2] = new
            twin[edge], twin[facing] = facing, edge
            twin[edge + 1], twin[onward] = onward, edge + 1
