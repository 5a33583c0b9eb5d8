"""The best point in a box, where a trial gives a cost and, for each condition, by how much it misses.

Each side of the box has a ladder of round values, a thousandth of its width apart at most, and only their rungs are
tried. The search is local, so it starts from the best of a coarse grid. On one side it is Brent's: for the root where
a condition starts to hold, and for the minimum. On more sides, Powell's COBYLA, which follows conditions, takes turns
with the simplex of Nelder and Mead, which follows creases. A walk to better neighbours ends both.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product
from math import ceil, floor, inf, log10

import numpy as np

from stoploss_cli.numerics.arrays import Array

_RUNGS = 1000
# How many values the coarse grid has on each side, by the number of sides.
COARSE = {0: 1, 1: 11, 2: 6, 3: 4}
# SciPy's searches need finite values. This stands for a trial that could not be priced.
_FAR = 1e6
_MOST_TRIALS_A_SIDE, _MOST_MOVES, _MOST_ROUNDS = 40, 25, 4

# A rung on each ladder.
Point = tuple[int, ...]


@dataclass(frozen=True)
class ValueLadder:
    low: float
    high: float

    @property
    def step(self) -> float:
        widest = (self.high - self.low) / _RUNGS
        power = 10.0 ** floor(log10(widest) + 1e-12)
        return max(multiple * power for multiple in (1, 2, 5) if multiple * power <= widest * (1 + 1e-9))

    @property
    def _first(self) -> int:
        return floor(self.low / self.step + 1e-9)

    @property
    def top(self) -> int:
        return ceil(self.high / self.step - 1e-9) - self._first

    def value(self, rung: int) -> float:
        return min(max((self._first + rung) * self.step, self.low), self.high)


@dataclass(frozen=True, order=True)
class Score:
    """The less, the better: to meet the conditions comes before the cost."""

    shortfall: float
    cost: float
    # For each condition, by what share of its bound it is missed. It is met where that is 0 or less.
    misses: tuple[float, ...] = ()

    @classmethod
    def of(cls, cost: float, misses: Sequence[float]) -> "Score":
        known = tuple(np.nan_to_num(misses, nan=_FAR, posinf=_FAR, neginf=-_FAR).tolist())
        return cls(max((0.0, *known)), inf if np.isnan(cost) else cost, known)

    @classmethod
    def unpriced(cls, conditions: int) -> "Score":
        return cls(inf, inf, (_FAR,) * conditions)


def coarse_grid(ladders: Sequence[ValueLadder]) -> list[Point]:
    count = COARSE[len(ladders)]
    return list(product(*([round(ladder.top * n / (count - 1)) for n in range(count)] for ladder in ladders)))


class Search:
    def __init__(
        self, ladders: Sequence[ValueLadder], trial: Callable[[Point], Score], known: dict[Point, Score]
    ) -> None:
        self.tops, self.trial, self.scores = np.array([ladder.top for ladder in ladders]), trial, dict(known)

    def _score(self, rungs: Array | Sequence[float]) -> Score:
        point = tuple(np.clip(np.round(rungs), 0, self.tops).astype(int).tolist())
        if point not in self.scores:
            self.scores[point] = self.trial(point)
        return self.scores[point]

    @property
    def best(self) -> Point:
        return min(self.scores, key=lambda point: (self.scores[point].shortfall, self.scores[point].cost))

    def _walk(self, stride: int) -> None:
        """Along one side or two at once, since a condition may bar each alone."""
        moves = [move for move in product((0, -1, 1), repeat=self.tops.size) if 0 < np.count_nonzero(move) <= 2]
        for _ in range(_MOST_MOVES):
            start = self.best
            for move in moves:
                self._score(np.array(start) + stride * np.array(move))
                if self.best != start:
                    # What has just helped is tried first again.
                    moves.sort(key=lambda other: other != move)
                    break
            else:
                return

    def _worst_miss(self, rung: float) -> float:
        """Below 0 where all conditions are met, even if only just."""
        score = self._score([rung])
        return min(score.shortfall, _FAR) or min(max(score.misses, default=-1.0), -1e-12)

    def _on_a_line(self, centre: int, radius: int) -> None:
        """Between the two neighbours of a point that is better than both."""
        from scipy.optimize import brentq, minimize_scalar

        ends = [max(centre - radius, 0), min(centre + radius, int(self.tops[0]))]
        if self._score([centre]).shortfall:
            minimize_scalar(lambda x: min(self._score([x]).shortfall, _FAR), bounds=ends, options={"xatol": 1})
            if self._score([centre := self.best[0]]).shortfall:
                return
        for side, end in enumerate(ends):
            if self._score([end]).shortfall:
                ends[side] = round(brentq(self._worst_miss, end, centre, xtol=1))
        best = self.best[0]
        if min(abs(best - end) for end in ends) <= 1:
            inwards = 1 if abs(best - ends[0]) < abs(best - ends[1]) else -1
            if self._score([best]) < self._score([best + inwards]):
                return
        if ends[0] < ends[1] and self._score([best]).cost < inf:
            worst = max(score.cost for score in self.scores.values() if score.cost < inf)
            minimize_scalar(
                lambda x: worst if (score := self._score([x])).shortfall else min(score.cost, worst),
                bounds=ends,
                options={"xatol": 1},
            )

    def _in_a_box(self, start: Point, radius: float) -> None:
        from scipy.optimize import minimize

        first = self._score(start)
        size = abs(first.cost) if 0 < abs(first.cost) < inf else 1.0

        def room(x: Array) -> Array:
            return np.concatenate([-np.array(self._score(x * self.tops).misses), x, 1 - x])

        minimize(
            lambda x: min(self._score(x * self.tops).cost / size, _FAR),
            np.array(start) / self.tops,
            method="COBYLA",
            constraints={"type": "ineq", "fun": room},
            tol=1 / _RUNGS,
            options={"rhobeg": radius, "maxiter": _MOST_TRIALS_A_SIDE * self.tops.size},
        )

    def _along_creases(self, radius: float) -> None:
        """A layer's top that just reaches the VaR makes a crease in the cost, which a linear model cannot follow."""
        from scipy.optimize import minimize

        start = np.array(self.best) / self.tops
        size = abs(cost) if 0 < abs(cost := self.scores[self.best].cost) < inf else 1.0

        def height(x: Array) -> float:
            score = self._score(x * self.tops)
            outside = float(np.abs(x - x.clip(0, 1)).sum())
            if score.shortfall:
                return _FAR + min(score.shortfall, _FAR) + outside
            return min(score.cost / size, _FAR) + 1e-3 * outside

        simplex = start + np.vstack([0 * start, np.diag(np.where(start > 0.5, -radius, radius))])
        options = {
            "initial_simplex": simplex,
            "xatol": 1 / _RUNGS,
            "fatol": inf,
            "maxfev": _MOST_TRIALS_A_SIDE * start.size,
        }
        minimize(height, start, method="Nelder-Mead", options=options)

    def improve(self, start: Point, radius: float) -> Point:
        """The best point near `start`. The first steps are `radius` times the sides."""
        self._score(start)
        if self.tops.size == 1:
            self._walk(stride := ceil(radius * self.tops[0]))
            self._on_a_line(self.best[0], stride)
        elif self.tops.size:
            for _ in range(_MOST_ROUNDS):
                start = self.best
                self._in_a_box(start, radius)
                self._along_creases(radius / 2)
                if (moved := float(np.abs((np.array(self.best) - start) / self.tops).max())) <= 2 / _RUNGS:
                    break
                radius = max(min(radius, moved) / 2, 10 / _RUNGS)
        self._walk(1)
        return self.best
