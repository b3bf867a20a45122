"""The classes that a set of ranges can tell apart, which is how absent degrees are handled."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from analysis.degrees import DEGREES, roman
from analysis.geometry import Floats


@dataclass(frozen=True, eq=False)
class Classes:
    """Disjoint, rising ranges of degrees, `low[c]` to `high[c]`, with a cut point between each two.

    They are the innermost intervals of the observed ranges (Turnbull 1976): maximum likelihood
    puts no probability anywhere else. With whole degrees only, they are the degrees that occur.
    """

    low: np.ndarray
    high: np.ndarray

    @classmethod
    def of(cls, low: np.ndarray, high: np.ndarray) -> Self:
        starts, ends = np.unique(low), np.unique(high)
        next_end = ends[np.searchsorted(ends, starts)]
        innermost = np.append(starts[1:] > next_end[:-1], True)
        return cls(starts[innermost], next_end[innermost])

    def __len__(self) -> int:
        return len(self.low)

    @property
    def labels(self) -> list[str]:
        return [roman(low, high) for low, high in zip(self.low, self.high, strict=True)]

    def locate(self, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first and last class inside each range."""
        return np.searchsorted(self.low, low), np.searchsorted(self.high, high, side="right") - 1

    def to_degrees(self, probabilities: Floats) -> Floats:
        """Spread class probabilities over I to XII: evenly inside a class, none outside."""
        inside = (self.low[:, None] <= DEGREES) & (self.high[:, None] >= DEGREES)
        return probabilities @ (inside / inside.sum(axis=1, keepdims=True))
