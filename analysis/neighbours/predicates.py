"""Which side of a line, and of a circle, a point lies on, decided without rounding error.

Points are complex numbers, x + iy. Each test is a determinant, taken in floating point when that
is safely far from zero and otherwise summed exactly, as a list of floats whose digits do not
overlap (Shewchuk 1997, Discrete and Computational Geometry 18, 305-363).
"""

from typing import Any

import numpy as np
from numba import njit

from analysis.geometry import Floats

# Code that makes no arrays need not count references to them.
OPTIONS: dict[str, Any] = {"cache": True, "error_model": "numpy", "no_cfunc_wrapper": True}
compiled = njit(**OPTIONS, _nrt=False)  # type: ignore[call-overload]
allocating = njit(**OPTIONS, _nrt=True)  # type: ignore[call-overload]


@compiled
def cross(u: complex, v: complex) -> float:
    return u.real * v.imag - u.imag * v.real


@compiled
def dot(u: complex, v: complex) -> float:
    return u.real * v.real + u.imag * v.imag


@compiled
def turn(a: complex, b: complex, c: complex) -> float:
    """Twice the area of the triangle, positive if anticlockwise: exact in sign, to ten digits."""
    u, v = a - c, b - c
    left, right = u.real * v.imag, u.imag * v.real
    if abs(left - right) >= 1e-5 * (abs(left) + abs(right)):
        return left - right
    return _exact_turn(a, b, c)


@compiled
def in_circle(a: complex, b: complex, c: complex, d: complex) -> bool:
    """Whether `d` is strictly inside the circle through the anticlockwise `a`, `b`, `c`."""
    u, v, w = a - d, b - d, c - d
    uu, vv, ww = dot(u, u), dot(v, v), dot(w, w)
    value = uu * cross(v, w) + vv * cross(w, u) + ww * cross(u, v)
    if abs(value) > 2e-15 * (uu * vv + vv * ww + ww * uu):  # bounds the rounding error
        return value > 0
    return _exact_in_circle(a, b, c, d) > 0


@compiled
def circumcentre(a: complex, b: complex, c: complex) -> complex:
    """The centre of the circle through three points, measured from `c`."""
    u, cotangent = 0.5 * (a - c), dot(b - c, b - a) / turn(a, b, c)
    return complex(u.real - cotangent * u.imag, u.imag + cotangent * u.real)


@allocating
def _exact_turn(a: complex, b: complex, c: complex) -> float:
    parts, size, total = np.empty(16), np.intp(0), 0.0
    for p, q in ((a, b), (b, c), (c, a)):
        for term in _product(p.real, q.imag) + _product(-p.imag, q.real):
            size = _add(parts, size, term)
    for i in range(size):
        total += parts[i]
    return total


@allocating
def _exact_in_circle(a: complex, b: complex, c: complex, d: complex) -> float:
    """A number with the sign of the determinant: the largest part of the exact sum."""
    parts, size = np.empty(400), np.intp(0)
    for lifted, e, f, g in ((a, b, c, d), (b, c, a, d), (c, a, b, d), (d, b, a, c)):
        for square in _product(lifted.real, lifted.real) + _product(lifted.imag, lifted.imag):
            for p, q in ((e, f), (f, g), (g, e)):
                for factor in _product(p.real, q.imag) + _product(-p.imag, q.real):
                    for term in _product(square, factor):
                        size = _add(parts, size, term)
    return parts[size - 1] if size else 0.0


@compiled
def _product(a: float, b: float) -> tuple[float, float]:
    """A product and its rounding error, from the upper and lower 26 bits of each factor."""
    big_a, big_b = 134217729.0 * a, 134217729.0 * b
    a1, b1 = big_a - (big_a - a), big_b - (big_b - b)
    a0, b0 = a - a1, b - b1
    return a * b, a0 * b0 - (((a * b - a1 * b1) - a0 * b1) - a1 * b0)


@compiled
def _add(parts: Floats, size: int, term: float) -> int:
    """Add `term` to the exact sum held in `parts[:size]`, smallest first. Return the new size."""
    if term == 0:
        return size
    kept = 0
    for i in range(size):
        total = term + parts[i]
        share = total - term
        parts[kept] = (term - (total - share)) + (parts[i] - share)
        kept += parts[kept] != 0
        term = total
    parts[kept] = term
    return kept + (term != 0)
