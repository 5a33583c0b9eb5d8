"""The distribution of a position in a tower: which grids are made for a question, and when they are made finer."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from math import inf

import numpy as np

from stoploss_cli.claims.compound import Compound
from stoploss_cli.engines.tower.bands import Tower
from stoploss_cli.engines.tower.chain import Chain
from stoploss_cli.engines.tower.extrapolation import Extrapolation, extrapolated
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
# The rounding and the quadrature, as a chance; and what the left-out counts and the damping add in two dimensions.
_ROUNDING, _ROUNDING_IN_TWO = 1e-9, 1e-7
# The quadrature's share in a variance, and the rounding of the second difference that gives it.
_OF_VARIANCE, _OF_DIFFERENCE = 1e-8, 1e-13


@dataclass(frozen=True, eq=False, kw_only=True)
class _ThreeGrids:
    """Their cells halve. Each works only when it is asked."""

    grids: tuple[TowerGrid, ...]
    reach: float
    # Those that were asked for on the coarsest.
    nodes: float
    is_aligned: bool

    @property
    def off_nodes(self) -> float:
        severity = self.grids[0].chain.severity
        return 0.0 if self.is_aligned else float(severity.probabilities[severity.amounts > 0].sum())

    def variance(self) -> Estimate:
        coarse, middle, fine = (np.asarray(grid.mean_and_variance[1]) for grid in self.grids)
        return extrapolated(coarse, middle, fine, self.off_nodes)

    @cached_property
    def extrapolation(self) -> Extrapolation:
        return Extrapolation(
            outcomes=tuple(grid.outcomes for grid in self.grids),
            claims=self.grids[0].chain.mean_count,
            is_aligned=self.is_aligned,
            off_nodes=self.off_nodes,
            least_chance=_least_chance(self.grids[0].tower),
        )


def _least_chance(tower: Tower) -> float:
    return _ROUNDING_IN_TWO if tower.second else _ROUNDING


class TowerEngine(Measured):
    def __init__(self, part: Compound, tower: Tower, tolerance: float, work: Work, *, is_rough: bool = False) -> None:
        """It raises NotApplicable if even the first grids would take too long. A rough one has those alone."""
        self.tower, self.chain, self.is_rough = tower, Chain(part.claim_number, part.severity, tower.bands), is_rough
        self.work, self.promise = work, _PROMISE_IN_TWO if tower.second else _PROMISE
        self.tolerance = tolerance if work.is_patient else max(tolerance, _OF_PROMISE * self.promise)
        self.floor, self.least_chance = tower.origin, _least_chance(tower)
        self._kept: list[_ThreeGrids] = []
        self._rough_amounts: dict[bytes, Array] = {}
        paid = np.minimum(part.severity.nodes[0], max((band.high for band in tower.bands), default=0.0) or inf)
        self._guess = max(part.count_moments.mean, 1.0) * float(paid @ part.severity.nodes[1]) or 1.0
        reach = max(self._guess, tower.last_knot)
        first = self._new(reach, _NODES_IN_TWO if tower.second else _NODES, reach)
        if sum(self._work(grid, grid.space()) for grid in first.grids) > _MOST_FIRST_WORK:
            raise NotApplicable("too many claims reach the layers")

    def _new(self, reach: float, nodes: float, size: float) -> _ThreeGrids:
        cell, is_aligned = aligned_cell(self.tower, self.chain, reach / nodes)
        grids = tuple(TowerGrid(self.tower, self.chain, cell, fineness, reach, size) for fineness in (1, 2, FINEST))
        return _ThreeGrids(grids=grids, reach=reach, nodes=nodes, is_aligned=is_aligned)

    def _finer(self, coarser: _ThreeGrids) -> _ThreeGrids:
        """Unless a smaller cell puts more amounts on the nodes, only the finest grid is new."""
        finer = self._new(coarser.reach, 2 * coarser.nodes, self._size)
        if finer.grids[0].cell != coarser.grids[1].cell:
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

    def _grids_for(self, reach: float) -> _ThreeGrids:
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
        first: _ThreeGrids,
        figure: Callable[[_ThreeGrids], Estimate],
        space_of: Callable[[TowerGrid, _ThreeGrids], Space],
        slack: float,
    ) -> tuple[_ThreeGrids, Estimate]:
        """`space_of` gives the space in which a new grid would work, and is told of the grids before it."""
        negligible = self.least_chance * (first.reach if slack == 1 else 1)

        def misses(stage: tuple[_ThreeGrids, Estimate]) -> Array:
            _, estimate = stage
            return np.atleast_1d(estimate.error / (slack * (self.tolerance * np.abs(estimate.value) + negligible)))

        def finer(stage: tuple[_ThreeGrids, Estimate], multiples: Array) -> tuple[_ThreeGrids, Estimate] | None:
            if self.is_rough or not np.isfinite(multiples).all():
                return None
            coarser, three = stage[0], self._finer(stage[0])
            work = sum(self._work(grid, space_of(grid, coarser)) for grid in three.grids if grid not in coarser.grids)
            if not self.work.allows(work, is_needed=bool(self.tolerance * multiples.max() > _TOO_COARSE)):
                return None
            self.work.spend(work)
            return three, figure(three)

        return refine((first, figure(first)), misses, finer)

    def _estimate(self, figure: Callable[[Extrapolation], Estimate], reach: float, slack: float = 1) -> Estimate:
        first = self._grids_for(max(reach - self.floor, self._least_reach))
        self._kept[self._kept.index(first)], estimate = self._refined(
            first,
            lambda three: figure(three.extrapolation),
            lambda grid, coarser: grid.space(coarser.grids[-1].share_of_first),
            slack,
        )
        return estimate

    def measure(self, figure: Callable[[Outcomes], Array | float], reach: float, slack: float = 1) -> Estimate:
        return self._estimate(lambda extrapolation: extrapolation.measure(figure), reach, slack)

    def chance_above(self, x: Array) -> Estimate:
        return self._estimate(lambda extrapolation: extrapolation.sf(x), float(x.max()), PROBABILITY_SLACK)

    def variance(self) -> Estimate:
        """It needs no outcomes, so its grids can be finer than theirs."""
        three, variance = self._refined(
            self._new(max(self._size, self._least_reach, self.tower.last_knot), _ROUGH_NODES / 2, self._size),
            _ThreeGrids.variance,
            lambda grid, _: grid.moment_space,
            2,
        )
        return variance + Estimate(
            0.0, _OF_VARIANCE * self._size**2 + _OF_DIFFERENCE / three.grids[0].moment_space.tilt ** 2
        )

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
        return self._at_tails(tail, Extrapolation.amount_exceeded)

    def tail_value_at_risk(self, levels: Array) -> Estimate:
        return self._at_tails(complement(levels), Extrapolation.tail_value_at_risk)
