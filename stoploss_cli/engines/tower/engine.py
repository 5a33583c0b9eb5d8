"""The distribution of a position in a tower: which grids are made for a question, and when they are made finer."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from math import inf

import numpy as np

from stoploss_cli.claims.compound import Compound
from stoploss_cli.engines.tower.bands import Tower
from stoploss_cli.engines.tower.chain import Chain
from stoploss_cli.engines.tower.extrapolation import ThreeGrids, least_chance_of
from stoploss_cli.engines.tower.grid import FINEST, TowerGrid, aligned_cell
from stoploss_cli.engines.tower.space import Space
from stoploss_cli.engines.work import Work
from stoploss_cli.errors import NotApplicable
from stoploss_cli.numerics.accuracy import PROBABILITY_SLACK
from stoploss_cli.numerics.arrays import Array, complement
from stoploss_cli.numerics.estimate import Estimate
from stoploss_cli.numerics.outcomes import Measured, Outcomes
from stoploss_cli.numerics.refinement import refine

# The relative error that is promised, alone and under a stop-loss, and the share of it that is aimed at.
_PROMISE, _PROMISE_IN_TWO, _OF_PROMISE = 2e-4, 5e-4, 0.9
# A larger relative error is worth more than the usual work.
_TOO_COARSE = 3e-3
# The nodes of the coarsest grid at the start: in one dimension, in two, and for a rough look.
_NODES, _NODES_IN_TWO, _ROUGH_NODES = 256, 24, 96
_MOST_NUMBERS_HELD, _MOST_FIRST_WORK = 2.4e7, 6e8
# A grid serves the amounts down to this share of its reach.
_LOWEST_SHARE = 1 / 5


class TowerEngine(Measured):
    def __init__(self, part: Compound, tower: Tower, tolerance: float, work: Work, *, is_rough: bool = False) -> None:
        """It raises NotApplicable if even the first grids would take too long. A rough one has those alone."""
        self.tower, self.chain, self.is_rough = tower, Chain(part.claim_number, part.severity, tower.bands), is_rough
        self.work, self.promise = work, _PROMISE_IN_TWO if tower.second else _PROMISE
        self.tolerance = tolerance if work.is_patient else max(tolerance, _OF_PROMISE * self.promise)
        self.floor, self.least_chance = tower.origin, least_chance_of(tower)
        self._kept: list[ThreeGrids] = []
        self._rough_amounts: dict[bytes, Array] = {}
        paid = np.minimum(part.severity.nodes[0], max((band.high for band in tower.bands), default=0.0) or inf)
        self._guess = max(part.count_moments.mean, 1.0) * float(paid @ part.severity.nodes[1]) or 1.0
        reach = max(self._guess, tower.last_knot)
        first = self._new(reach, _NODES_IN_TWO if tower.second else _NODES, reach)
        if sum(self._work(grid, grid.space()) for grid in first.grids) > _MOST_FIRST_WORK:
            raise NotApplicable("too many claims reach the layers")

    def _new(self, reach: float, nodes: float, size: float) -> ThreeGrids:
        cell, is_aligned = aligned_cell(self.tower, self.chain, reach / nodes)
        grids = tuple(TowerGrid(self.tower, self.chain, cell, fineness, reach, size) for fineness in (1, 2, FINEST))
        return ThreeGrids(grids=grids, reach=reach, nodes=nodes, is_aligned=is_aligned)

    def _finer(self, coarser: ThreeGrids) -> ThreeGrids:
        """Only the finest grid is new, unless a smaller cell fits the terms better and leaves few claims off nodes."""
        finer = self._new(coarser.reach, 2 * coarser.nodes, self._size)
        if finer.grids[0].cell != coarser.grids[1].cell and finer.off_nodes < 1 / 2:
            return finer
        return replace(finer, grids=(*coarser.grids[1:], coarser.grids[-1].halved()))

    def _work(self, grid: TowerGrid, space: Space) -> float:
        return self.chain.work(space, grid.cells) if self.chain.numbers_held(space) < _MOST_NUMBERS_HELD else inf

    @cached_property
    def _size(self) -> float:
        """About the mean and the sd together, from the origin."""
        size = self._guess
        for _ in range(1 if self.is_rough else 2):
            mean, variance = self._new(self._guess, _ROUGH_NODES, size).grids[0].mean_and_variance
            size = max(mean - self.floor + (variance**0.5 if 0 < variance < inf else 0.0), 1e-4 * size)
        return size

    @cached_property
    def _least_reach(self) -> float:
        """A shorter grid would cut the bands into too many cells."""
        return max(self._size / 4, max((band.width for band in self.tower.bands), default=0.0) / 8)

    def _grids_for(self, reach: float) -> ThreeGrids:
        """The finest kept grids that serve this reach, or else the first ones for it."""
        if serving := [three for three in self._kept if _LOWEST_SHARE * three.reach <= reach <= three.reach]:
            return max(serving, key=lambda three: three.nodes / three.reach)
        nodes = _NODES_IN_TWO if self.tower.second else _ROUGH_NODES / 3 if self.is_rough else _NODES
        while True:
            three = self._new(reach, nodes, self._size)
            if (work := sum(self._work(grid, grid.space()) for grid in three.grids)) <= _MOST_FIRST_WORK or nodes <= 4:
                break
            nodes /= 2
        self._kept.append(three)
        self.work.spend(work)
        return three

    def _refined(
        self,
        first: ThreeGrids,
        figure: Callable[[ThreeGrids], Estimate],
        space_of: Callable[[TowerGrid, ThreeGrids], Space],
        slack: float,
    ) -> tuple[ThreeGrids, Estimate]:
        """`space_of` gives the space in which a new grid would work, and is told of the grids before it."""
        negligible = self.least_chance * (first.reach if slack == 1 else 1)

        def misses(stage: tuple[ThreeGrids, Estimate]) -> Array:
            _, estimate = stage
            return np.atleast_1d(estimate.error / (slack * (self.tolerance * np.abs(estimate.value) + negligible)))

        def finer(stage: tuple[ThreeGrids, Estimate], multiples: Array) -> tuple[ThreeGrids, Estimate] | None:
            if self.is_rough or not np.isfinite(multiples).all():
                return None
            coarser, three = stage[0], self._finer(stage[0])
            work = sum(self._work(grid, space_of(grid, coarser)) for grid in three.grids if grid not in coarser.grids)
            if not self.work.allows(work, is_needed=bool(self.tolerance * multiples.max() > _TOO_COARSE)):
                return None
            self.work.spend(work)
            return three, figure(three)

        return refine((first, figure(first)), misses, finer)

    def _estimate(self, figure: Callable[[ThreeGrids], Estimate], reach: float, slack: float = 1) -> Estimate:
        first = self._grids_for(max(reach - self.floor, self._least_reach))
        self._kept[self._kept.index(first)], estimate = self._refined(
            first,
            figure,
            lambda grid, coarser: grid.space(coarser.grids[-1].share_of_first),
            slack,
        )
        return estimate

    def measure(self, figure: Callable[[Outcomes], Array | float], reach: float, slack: float = 1) -> Estimate:
        return self._estimate(lambda three: three.measure(figure), reach, slack)

    def chance_above(self, x: Array) -> Estimate:
        return self._estimate(lambda three: three.sf(x), float(x.max()), PROBABILITY_SLACK)

    def variance(self) -> Estimate:
        """It needs no outcomes, so its grids can be finer than theirs."""
        first = self._new(max(self._size, self._least_reach, self.tower.last_knot), _ROUGH_NODES / 2, self._size)
        three, variance = self._refined(first, ThreeGrids.variance, lambda grid, _: grid.moment_space, 2)
        return variance + Estimate(0.0, three.rounding_of_variance)

    def _rough(self, tail: Array) -> Array:
        """Each percentile from the origin, a little too high."""
        amounts, reaches = np.zeros(tail.size), np.full(tail.size, max(4 * self._size, self._least_reach))
        nodes = _NODES_IN_TWO * 2 if self.tower.second else _ROUGH_NODES
        for _ in range(60):
            if not (reach := float(reaches.max())):
                break
            outcomes = self._new(reach, nodes, self._size).grids[0].outcomes
            on_grid, is_open = outcomes.isf(tail) - self.floor, reaches > 0
            amounts = np.where(is_open & (on_grid < inf), on_grid + 2 * outcomes.cell, amounts)
            is_beyond = (on_grid == inf) & (amounts == 0)
            is_low = (amounts < _LOWEST_SHARE * reach) & (reach > 2 * self._least_reach) & (on_grid < inf)
            reaches = is_open * np.where(is_beyond, 4 * reach, is_low * np.maximum(1.5 * amounts, self._least_reach))
        return amounts

    def rough_isf(self, tail: float) -> float:
        return self.floor + float(self._rough(np.array([max(tail, 10 * self.least_chance)]))[0])

    def _at_tails(self, tail: Array, figure: Callable[..., Estimate]) -> Estimate:
        """Percentiles of about one size share their grids. One that they do not hold gets longer ones."""
        if (key := tail.tobytes()) not in self._rough_amounts:
            self._rough_amounts[key] = self._rough(tail)
        reaches, values, errors = 1.05 * self._rough_amounts[key], np.full(tail.size, np.nan), np.full(tail.size, inf)
        is_open = reaches > 0
        for _ in range(2 * tail.size + 4):
            if not is_open.any():
                break
            reach = float(reaches[is_open].max())
            rows = np.flatnonzero(is_open & (reaches >= _LOWEST_SHARE * reach))
            estimate = self._estimate(partial(figure, tail=tail[rows]), self.floor + reach)
            values[rows], errors[rows] = estimate.value, estimate.error
            is_open[rows], reaches[rows] = ~np.isfinite(estimate.value + estimate.error), 1.5 * reach
        return Estimate(values, errors)

    def amount_exceeded(self, tail: Array) -> Estimate:
        return self._at_tails(tail, ThreeGrids.amount_exceeded)

    def tail_value_at_risk(self, levels: Array) -> Estimate:
        return self._at_tails(complement(levels), ThreeGrids.tail_value_at_risk)
