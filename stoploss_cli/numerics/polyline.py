"""A piecewise-linear function of the year's sum.

Annual terms, corridors, premiums and commissions are all of this kind.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from math import inf
from typing import NamedTuple

import numpy as np

from stoploss_cli.numerics.arrays import Array

# Amounts and slopes that differ by less than this share, after a few steps, are equal.
_SAME = 1e-12
# To count an atom on an amount as beyond it, the amount is lowered by this share.
_NUDGE = 1e-11


class Line(NamedTuple):
    intercept: float
    slope: float

    def at(self, x: float) -> float:
        return _sum(self.intercept, self.slope * x) if self.slope else self.intercept


class Rise(NamedTuple):
    """The function changes by `height` times min(max(x - start, 0), end - start); if the two ends are one, it jumps."""

    start: float
    end: float
    height: float


def _sum(first: float, second: float) -> float:
    """What only rounding leaves of a difference is nothing."""
    return first + second if abs(first + second) > _SAME * abs(first) else 0.0


def _inside(start: float, end: float) -> float:
    if start == -inf:
        return 0.0 if end == inf else end - max(abs(end), 1.0)
    return start + max(abs(start), 1.0) if end == inf else (start + end) / 2


def just_below(x: float) -> float:
    return x - max(_NUDGE * abs(x), 1e-300)


@dataclass(frozen=True)
class Polyline:
    """One line up to the first knot, and one above each. At a knot the line below it holds."""

    knots: tuple[float, ...] = ()
    lines: tuple[Line, ...] = (Line(0.0, 1.0),)

    @classmethod
    def through(cls, knots: Iterable[float], line_at: Callable[[float], Line]) -> "Polyline":
        ends = [-inf]
        for knot in sorted(knot for knot in knots if abs(knot) < inf):
            if ends[-1] == -inf or _sum(knot, -ends[-1]):
                ends.append(knot)
        kept: list[float] = []
        lines: list[Line] = []
        for start, end in pairwise([*ends, inf]):
            line = line_at(_inside(start, end))
            if not lines or _sum(line.slope, -lines[-1].slope) or _sum(line.intercept, -lines[-1].intercept):
                kept.append(start)
                lines.append(line)
        return cls(tuple(kept[1:]), tuple(lines))

    @classmethod
    def constant(cls, value: float) -> "Polyline":
        return cls((), (Line(value, 0.0),))

    @classmethod
    def excess(cls, attachment: float, limit: float = inf) -> "Polyline":
        """min(max(x - attachment, 0), limit)."""
        lines = Line(0.0, 0.0), Line(-attachment, 1.0), Line(limit, 0.0)
        return cls((attachment, attachment + limit), lines) if limit < inf else cls((attachment,), lines[:2])

    @classmethod
    def step(cls, at: float, below: float, above: float) -> "Polyline":
        return cls((at,), (Line(below, 0.0), Line(above, 0.0)))

    def line_at(self, x: float) -> Line:
        return self.lines[bisect_left(self.knots, x)]

    def at(self, x: float) -> float:
        return self.line_at(x).at(x)

    def slope_above(self, x: float) -> float:
        return self.lines[bisect_right(self.knots, x + _SAME * abs(x))].slope

    def __call__(self, x: Array) -> Array:
        # A sum that only rounding lifts above a knot is on it.
        at = np.searchsorted([knot + _SAME * abs(knot) for knot in self.knots], x)
        intercepts, slopes = np.array(self.lines).T
        values = intercepts[at] + np.where(slopes[at] == 0, 0.0, slopes[at] * x)
        return np.where(np.abs(values) <= _SAME * np.abs(intercepts[at]), 0.0, values)

    def __add__(self, other: "Polyline") -> "Polyline":
        return Polyline.through(self.knots + other.knots, lambda x: Line(*map(_sum, self.line_at(x), other.line_at(x))))

    def __mul__(self, factor: float) -> "Polyline":
        return Polyline.through(
            self.knots, lambda x: Line(*(factor * coefficient + 0.0 for coefficient in self.line_at(x)))
        )

    def __sub__(self, other: "Polyline") -> "Polyline":
        return self + other * -1

    def stretches(self) -> Iterator[tuple[float, float, Line]]:
        return zip((-inf, *self.knots), (*self.knots, inf), self.lines, strict=True)

    def _crossings(self, heights: Iterable[float]) -> list[float]:
        return [
            x
            for height in heights
            for start, end, line in self.stretches()
            if line.slope and start < (x := (height - line.intercept) / line.slope) < end
        ]

    def of(self, inner: "Polyline") -> "Polyline":
        """This function of that one."""

        def line_at(x: float) -> Line:
            first = inner.line_at(x)
            later = self.line_at(first.at(x))
            return Line(later.at(first.intercept), later.slope * first.slope)

        return Polyline.through([*inner.knots, *inner._crossings(self.knots)], line_at)

    def positive(self) -> "Polyline":
        return Polyline.excess(0.0).of(self)

    def where_nil(self, other: "Polyline") -> "Polyline":
        """This function where the other, which is never negative, is 0; and 0 elsewhere."""
        nothing = Line(0.0, 0.0)
        return Polyline.through(self.knots + other.knots, lambda x: nothing if other.at(x) > 0 else self.line_at(x))

    def is_negative(self) -> "Polyline":
        """1 where the function is below 0, and otherwise 0."""
        indicator = Polyline.through([*self.knots, *self._crossings([0.0])], lambda x: Line(float(self.at(x) < 0), 0.0))
        # Where it has just come up to 0, it is negative no longer.
        pairs = zip(indicator.knots, indicator.lines, strict=False)
        knots = (just_below(knot) if before.intercept and self.at(knot) >= 0 else knot for knot, before in pairs)
        return Polyline(tuple(knots), indicator.lines)

    def rises(self, lowest: float = -inf) -> list[Rise]:
        """From `lowest` upwards, the function is its value there and these."""
        rises = []
        for (start, end, line), before in zip(self.stretches(), (None, *self.lines), strict=False):
            if before and start >= lowest and (jump := _sum(line.at(start), -before.at(start))):
                rises.append(Rise(start, start, jump))
            if line.slope and end > lowest:
                rises.append(Rise(max(start, lowest), end, line.slope))
        return rises

    def above(self, lowest: float) -> "Polyline":
        """The same function from this amount upwards, with no knot that such a sum cannot pass."""
        jumps = {rise.start for rise in self.rises(lowest) if rise.start == rise.end}
        first = sum(knot < lowest or (knot == lowest and knot not in jumps) for knot in self.knots)
        return Polyline(self.knots[first:], self.lines[first:])

    @property
    def never_falls(self) -> bool:
        return all(rise.height > 0 for rise in self.rises())

    @property
    def is_straight(self) -> bool:
        return not self.knots
