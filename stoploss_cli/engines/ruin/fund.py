"""What both engines of ruin do: a grid of capitals from 0 is widened until it holds the answers, then refined."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from math import ceil, log2

import numpy as np

from stoploss_cli.numerics.arrays import Array, bisect
from stoploss_cli.numerics.estimate import LEAST_ERROR, Estimate
from stoploss_cli.numerics.refinement import refine

# A function of the capital.
ByCapital = Callable[[Array], Array]

# The cells of the grid on which its top is chosen, and of the first on which the answers are sought.
ROUGH_CELLS, FIRST_CELLS = 512, 4096
# Capitals lie within this share of the top, clear of what the end of the grid does.
USED_SHARE = 0.9
# The share of the aim that the end of the grid may take, and the share that all errors are brought within.
_FOR_THE_END, _OF_AIM = 0.05, 0.9
# The capitals of one grid differ by at most this factor.
_ONE_GRID = 16
# Two grids are compared at these distances from a capital, in cells of the coarser.
WINDOW = np.linspace(-3, 3, 25)


@dataclass(frozen=True, kw_only=True)
class RuinCurve:
    """The probability of ruin on one grid."""

    top: float
    cells: int
    chance: ByCapital
    # The error that a finer grid would lessen, and the rest.
    grid_error: ByCapital
    other_error: ByCapital
    # Amounts that differ by less than this are one amount, rounded in two ways.
    tie: float = 0.0
    # How far the errors of the premiums can move the whole curve.
    shift: float = 0.0

    def _in_place(self, capitals: Array, *, of_grid: bool) -> Estimate:
        chances = self.chance(capitals).clip(0, 1)
        errors = self.other_error(capitals) + (self.grid_error(capitals) if of_grid else 0)
        return Estimate(chances, errors + LEAST_ERROR * chances)

    def chances(self, capitals: Array, *, of_grid: bool = True) -> Estimate:
        moved = self.chance(np.maximum(capitals - self.shift, 0)) - self.chance(capitals + self.shift)
        return self._in_place(capitals, of_grid=of_grid) + Estimate(0.0, np.abs(moved))

    def capitals(self, tails: Array, *, of_grid: bool = True) -> Estimate:
        """The true curve lies within the errors, so the true capital lies between those of its two bounds."""
        sides = np.array([[0], [-1], [1]])

        def bounds(capitals: Array) -> Array:
            chances = self._in_place(capitals.ravel(), of_grid=of_grid)
            return chances.value.reshape(3, -1) + sides * chances.error.reshape(3, -1)

        middle, least, most = least_capitals(bounds, np.tile(tails, (3, 1)), self.top)
        errors = np.where(most < self.top, np.maximum(most - middle, middle - least), np.inf)
        return Estimate(
            middle + self.tie * (middle > 0), errors + (self.tie + self.shift) * (middle > 0) + LEAST_ERROR * middle
        )


def least_capitals(chance: ByCapital, tails: Array, top: float) -> Array:
    """From 0 to the top. A chance that passes its tail by rounding alone meets it."""

    def is_enough(capitals: Array) -> Array:
        return chance(capitals) <= tails * (1 + 1e-12)

    none = np.zeros(tails.shape)
    return np.where(is_enough(none), 0.0, bisect(is_enough, none, none + top, 54))


class Fund(ABC):
    # The relative error to reach, and the absolute error in a probability that is always good enough.
    aim: float
    negligible: float
    # About the capital at which the probability has fallen to a fraction.
    spread: float
    most_cells: int
    # About the relative error of a grid whose step is the spread. It falls with the square of the step.
    grid_error_factor: float = 1.0

    @abstractmethod
    def rough_bounds(self, top: float) -> tuple[ByCapital, ByCapital]:
        """The least and the greatest probability that the end of a rough grid leaves open."""

    @abstractmethod
    def curve(self, top: float, cells: int) -> RuinCurve: ...

    @abstractmethod
    def guess(self, tails: Array) -> Array:
        """The orders of magnitude of the capitals."""

    def _top(self, first: float, needed: Callable[[ByCapital, float], Array]) -> float:
        def misses(top: float) -> Array:
            least, most = self.rough_bounds(top)
            capitals = needed(most, top)
            # A higher top is no gain once it leaves the finest grid with a larger error.
            of_grid = self.grid_error_factor * (top / self.most_cells / np.maximum(capitals / 4, self.spread)) ** 2
            allowed = np.maximum(_FOR_THE_END * self.aim, of_grid) * most(capitals) + self.negligible
            return (most(capitals) - least(capitals)) / allowed

        return refine(first, misses, lambda top, _: 2 * top)

    def _settled(self, top: float, read: Callable[..., Estimate], least_error: float) -> Estimate:
        def stage(cells: int) -> tuple[RuinCurve, Estimate]:
            return (curve := self.curve(top, cells)), read(curve)

        def misses(last: tuple[RuinCurve, Estimate]) -> Array:
            curve, figures = last
            allowed = _OF_AIM * self.aim * figures.value + least_error
            if (figures.error > allowed).any():
                allowed = np.maximum(allowed, 1.5 * read(curve, of_grid=False).error)
            return figures.error / allowed

        def finer(last: tuple[RuinCurve, Estimate], multiples: Array) -> tuple[RuinCurve, Estimate] | None:
            """The error falls with the square of the step."""
            cells = min(last[0].cells << min(ceil(log2(1.2 * multiples.max()) / 2), 3), self.most_cells)
            return stage(cells) if cells > last[0].cells else None

        return refine(stage(FIRST_CELLS), misses, finer)[1]

    def _by_size(self, sizes: Array, asked: Array, answer: Callable[[Array], Estimate]) -> Estimate:
        groups = np.floor(np.log(np.maximum(sizes / self.spread, 1)) / np.log(_ONE_GRID))
        values, errors = np.empty(asked.size), np.empty(asked.size)
        for rows in (groups == group for group in np.unique(groups)):
            figures = answer(asked[rows])
            values[rows], errors[rows] = figures.value, figures.error
        return Estimate(values, errors)

    def ruin(self, capitals: Array) -> Estimate:
        def answer(capitals: Array) -> Estimate:
            top = self._top(float(np.clip(1.25 * capitals.max(), self.spread, 8 * self.spread)), lambda *_: capitals)
            return self._settled(top, lambda curve, **how: curve.chances(capitals, **how), 2 * self.negligible)

        return self._by_size(capitals, capitals, answer)

    def _top_for(self, tails: Array) -> float:
        first = max(2 * self.spread, float(self.guess(tails).max()) / 2)
        return self._top(first, lambda chance, top: least_capitals(chance, tails, top))

    def rough_reserve(self, tail: float) -> float:
        top = self._top_for(tails := np.array([tail]))
        return float(least_capitals(self.rough_bounds(top)[1], tails, top)[0])

    def reserve(self, tails: Array) -> Estimate:
        """The least capitals whose probabilities of ruin are at most these."""

        def answer(tails: Array) -> Estimate:
            top, least_error = self._top_for(tails), self.aim * self.spread / 100
            return self._settled(top, lambda curve, **how: curve.capitals(tails, **how), least_error)

        return self._by_size(self.guess(tails), tails, answer)
