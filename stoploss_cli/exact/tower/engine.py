"""The distribution of a position in a tower, from three grids whose cells halve.

A figure's error falls with the square of the cell, so two grids give a better value (Richardson). The error is
estimated by how far that lies from the value of the two coarser grids.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from math import inf

import numpy as np

from stoploss_cli.errors import NotApplicable
from stoploss_cli.exact.tower.bands import Tower
from stoploss_cli.exact.tower.chain import Chain
from stoploss_cli.exact.tower.grid import Grid, aligned_cell
from stoploss_cli.exact.work import current_budget
from stoploss_cli.model.compound import Compound
from stoploss_cli.model.estimate import Estimate
from stoploss_cli.model.numerics import Array, complement
from stoploss_cli.model.outcomes import Measured, Outcomes

# What a tower is promised to reach, and the share of that which is aimed at with the usual work.
PROMISE, _OF_PROMISE = 1e-4, 0.3
# The nodes of the coarsest grid at the start: in one dimension, in two, and for a rough look.
_NODES, _NODES_IN_TWO, _ROUGH_NODES = 256, 24, 96
_MOST_NUMBERS_HELD, _MOST_FIRST_WORK, _MOST_ROUNDS = 2.4e7, 6e8, 9
# Two extrapolated values may agree by chance, so this share of the finest grid's own error is added.
_OF_LAST_STEP = 0.25
# A grid serves the amounts down to this share of its reach.
_LOWEST_SHARE = 1 / 5
# The rounding of the transforms, as a chance; and what the left-out counts and the damping add in two dimensions.
_ROUNDING, _ROUNDING_IN_TWO = 1e-10, 1e-7
# Mass that is off the nodes is moved by at most so many cells.
_MOST_MOVED = 3


def _extrapolated(coarse: Array, middle: Array, fine: Array) -> Estimate:
    first, second = middle + (middle - coarse) / 3, fine + (fine - middle) / 3
    error = np.abs(second - first) + _OF_LAST_STEP * np.abs(fine - middle) / 3
    return Estimate(np.where(np.isinf(fine), fine, second)[()], np.where(np.isinf(fine), 0.0, error)[()])


def _roughness(outcomes: Outcomes, x: Array) -> Array:
    """How far from x a percentile may lie because mass was moved to the nodes. An atom on its node adds nothing."""
    at = np.rint((x - outcomes.amounts[0]) / outcomes.cell).clip(0, outcomes.masses.size - 1).astype(int)
    near = np.pad(outcomes.masses, 3)[at[:, None] + np.arange(7)]
    bends = np.abs(near[:, :3] @ [1, -2, 1]) + np.abs(near[:, 4:] @ [1, -2, 1])
    return outcomes.cell * np.minimum(2 * bends / np.maximum(near[:, 3], 1e-300), _MOST_MOVED)


class _Grids:
    """Three grids, each of which works only when it is asked."""

    def __init__(self, tower: Tower, chain: Chain, reach: float, nodes: float, size: float) -> None:
        self.reach, self.nodes, self.size = reach, nodes, size
        cell = aligned_cell(tower, chain, reach / nodes)
        self.grids = [Grid(tower, chain, cell, fineness, reach) for fineness in (1, 2, 4)]

    @cached_property
    def outcomes(self) -> list[Outcomes]:
        return [grid.outcomes(self.size) for grid in self.grids]


class TowerEngine(Measured):
    def __init__(self, part: Compound, tower: Tower, tolerance: float, *, is_rough: bool = False) -> None:
        """It raises NotApplicable if even the first grids would take too long. A rough one has those alone."""
        self.tower, self.chain, self.is_rough = tower, Chain(part.claim_number, part.severity, tower.bands), is_rough
        self.tolerance = tolerance if current_budget().is_patient else max(tolerance, _OF_PROMISE * PROMISE)
        self.floor, self.least_chance = tower.origin, _ROUNDING_IN_TWO if tower.second else _ROUNDING
        self._kept: list[_Grids] = []
        self._share_of_first = 1.0
        paid = np.minimum(part.severity.nodes[0], max((band.high for band in tower.bands), default=0.0) or inf)
        self._guess = max(part.count_moments.mean, 1.0) * float(paid @ part.severity.nodes[1]) or 1.0
        first = self._new(self._guess, _NODES_IN_TWO if tower.second else _NODES, self._guess)
        if self._work(first) > _MOST_FIRST_WORK:
            raise NotApplicable("too many claims reach the layers")

    def _new(self, reach: float, nodes: float, size: float) -> _Grids:
        return _Grids(self.tower, self.chain, reach, nodes, size)

    def _work(self, grids: _Grids) -> float:
        spaces = [grid.space(self._share_of_first) for grid in grids.grids]
        if self.chain.numbers_held(spaces[-1]) > _MOST_NUMBERS_HELD:
            return inf
        return sum(self.chain.work(space, grid.cells) for space, grid in zip(spaces, grids.grids, strict=True))

    @cached_property
    def _size(self) -> float:
        """About the mean and the sd together, from the origin."""
        grid, size = self._new(self._guess, _ROUGH_NODES, self._guess).grids[0], self._guess
        for _ in range(1 if self.is_rough else 2):
            mean, variance = grid.mean_and_variance(size)
            size = max(mean - self.floor + (variance**0.5 if 0 < variance < inf else 0.0), 1e-4 * size)
        return size

    def _refined(self, figure: Callable[[list[Outcomes]], Estimate], reach: float, slack: float) -> Estimate:
        reach, budget = max(reach - self.floor, self._size / 100), current_budget()
        fitting = [own for own in self._kept if _LOWEST_SHARE * own.reach <= reach <= own.reach]
        if not (grids := max(fitting, key=lambda own: own.nodes / own.reach, default=None)):
            nodes = _NODES_IN_TWO if self.tower.second else _ROUGH_NODES / 3 if self.is_rough else _NODES
            self._kept.append(grids := self._new(reach, nodes, self._size))
            budget.spent += self._work(grids)
        found = figure(grids.outcomes)
        for _ in range(0 if self.is_rough else _MOST_ROUNDS):
            scale = np.abs(found.value) + self.least_chance * (reach if slack == 1 else 1) / self.tolerance
            if (error := float(np.max(found.error / scale)) / slack) <= self.tolerance:
                break
            self._share_of_first = grids.grids[-1].nodes_of_first / grids.grids[-1].nodes
            finer = self._new(grids.reach, 2 * grids.nodes, self._size)
            if finer.grids[0].cell == grids.grids[1].cell:
                finer.grids[:2], shared = grids.grids[1:], grids.outcomes[1:]
            else:
                shared = []
            if not budget.allows(work := self._work(finer), share_of_reserve=float(error > PROMISE)):
                break
            budget.spent += work
            finer.outcomes = [*shared, *(grid.outcomes(self._size) for grid in finer.grids[len(shared) :])]
            self._kept[self._kept.index(grids)] = grids = finer
            found = figure(grids.outcomes)
        return found

    def measure(self, figure: Callable[[Outcomes], Array | float], reach: float, slack: float = 1) -> Estimate:
        return self._refined(lambda three: _extrapolated(*(np.asarray(figure(own)) for own in three)), reach, slack)

    def variance(self) -> Estimate:
        """It needs no outcomes, so its grids can be finer than theirs."""
        budget, nodes, reach = current_budget(), _ROUGH_NODES, self._size
        values: list[Array] = []
        found, first = Estimate(np.nan, inf), self._new(reach, nodes, self._size).grids[0]
        for doublings in range(_MOST_ROUNDS):
            grid = Grid(self.tower, self.chain, first.cell, 2**doublings, reach)
            space = grid.moment_space(self._size)
            work = self.chain.work(space, grid.cells) if self.chain.numbers_held(space) < _MOST_NUMBERS_HELD else inf
            if doublings > 2 and not budget.allows(
                work, share_of_reserve=float(found.error > 2 * PROMISE * found.value)
            ):
                break
            budget.spent += work
            values.append(np.asarray(grid.mean_and_variance(self._size)[1]))
            if doublings >= 2 and (found := _extrapolated(*values[-3:])).error <= self.tolerance * found.value:
                break
        return found + Estimate(0.0, self._unseen_variance + _ROUNDING * self._size**2)

    @property
    def _unseen_variance(self) -> float:
        """What lies beyond the last panel of a tail that only just has a variance."""
        missed = sum(piece.beyond_edges(2) for piece in self.chain.severity.pieces)
        return 2 * self.chain.counts.laws[0].moments.mean * missed

    def _rough(self, tail: Array) -> Array:
        """Each percentile from the origin, a little too high."""
        found, reaches = np.zeros(tail.size), np.full(tail.size, 4 * self._size)
        nodes = _NODES_IN_TWO * 2 if self.tower.second else _ROUGH_NODES
        for _ in range(60):
            if not (reach := float(reaches.max())):
                break
            outcomes = self._new(reach, nodes, self._size).grids[0].outcomes(self._size)
            amounts, is_open = outcomes.isf(tail) - self.floor, reaches > 0
            found = np.where(is_open & (amounts < inf), amounts + 2 * outcomes.cell, found)
            is_low = (found < _LOWEST_SHARE * reach) & (found > self._size / 50) & (amounts < inf)
            reaches = is_open * np.where((amounts == inf) & (found == 0), 4 * reach, is_low * 1.5 * found)
        return found

    def rough_isf(self, tail: float) -> float:
        return self.floor + float(self._rough(np.array([max(tail, 10 * self.least_chance)]))[0])

    def _at_tails(self, tail: Array, figure: Callable[[list[Outcomes], Array], Estimate]) -> Estimate:
        """Percentiles of about one size share their grids."""
        reaches, found = 1.05 * self._rough(tail), Estimate(np.full(tail.size, np.nan), np.full(tail.size, inf))
        is_open = reaches > 0
        for _ in range(2 * tail.size + 4):
            if not is_open.any():
                break
            reach = float(reaches[is_open].max())
            rows = np.flatnonzero(is_open & (reaches >= _LOWEST_SHARE * reach))
            own = self._refined(lambda three, rows=rows: figure(three, tail[rows]), self.floor + reach, 1)  # type: ignore[misc]
            found.value[rows], found.error[rows] = own.value, own.error
            is_open[rows], reaches[rows] = ~np.isfinite(own.value + own.error), 1.5 * reach
        return found

    def amount_exceeded(self, tail: Array) -> Estimate:
        def figure(three: Sequence[Outcomes], tail: Array) -> Estimate:
            found, fine = _extrapolated(*(own.isf(tail) for own in three)), three[-1]
            unseen = fine.isf((tail - self.least_chance).clip(1e-300)) - fine.isf(tail)
            return found + Estimate(0.0, _roughness(fine, np.nan_to_num(fine.isf(tail))) + np.nan_to_num(unseen))

        return self._at_tails(tail, figure)

    def tail_value_at_risk(self, levels: Array) -> Estimate:
        def figure(three: Sequence[Outcomes], tail: Array) -> Estimate:
            found = _extrapolated(*(own.tvar(tail) for own in three))
            return found + Estimate(0.0, self.least_chance / 10 / tail * (three[-1].amounts[-1] - self.floor))

        return self._at_tails(complement(levels), figure)
