"""The distribution of a position in a tower, from three grids whose cells halve.

A figure's error falls with the square of the cell, so two grids give a better value (Richardson). The error is
estimated by how far that lies from the value of the two coarser grids.
"""

from collections.abc import Callable
from functools import cached_property, partial
from math import inf

import numpy as np

from stoploss_cli.claims.compound import Compound
from stoploss_cli.engines.tower.bands import Tower
from stoploss_cli.engines.tower.chain import Chain
from stoploss_cli.engines.tower.grid import FINEST, TowerGrid, aligned_cell
from stoploss_cli.engines.work import Work
from stoploss_cli.errors import NotApplicable
from stoploss_cli.numerics.arrays import Array, complement
from stoploss_cli.numerics.estimate import Estimate
from stoploss_cli.numerics.outcomes import Measured, Outcomes

# What a tower is promised to reach, and the share of that which is aimed at with the usual work.
PROMISE, _OF_PROMISE = 1e-4, 0.6
# The nodes of the coarsest grid at the start: in one dimension, in two, and for a rough look.
_NODES, _NODES_IN_TWO, _ROUGH_NODES = 256, 24, 96
_MOST_NUMBERS_HELD, _MOST_FIRST_WORK, _MOST_ROUNDS = 2.4e7, 6e8, 9
# Two extrapolated values may agree by chance, so this share of the finest grid's own error is added.
_OF_LAST_STEP = 0.25
# The finest grid's share of the work.
_OF_FINEST = 0.65
# A grid serves the amounts down to this share of its reach.
_LOWEST_SHARE = 1 / 5
# The rounding of the transforms, as a chance; and what the left-out counts and the damping add in two dimensions.
_ROUNDING, _ROUNDING_IN_TWO = 1e-10, 1e-7
# Mass that is off the nodes is moved by at most so many cells.
_MOST_MOVED, _OF_LUMP = 3, 0.7


def _extrapolated(coarse: Array, middle: Array, fine: Array) -> Estimate:
    first, second = middle + (middle - coarse) / 3, fine + (fine - middle) / 3
    error = np.abs(second - first) + _OF_LAST_STEP * np.abs(fine - middle) / 3
    return Estimate(np.where(np.isinf(fine), fine, second)[()], np.where(np.isinf(fine), 0.0, error)[()])


def _masses_at(outcomes: Outcomes, nodes: Array) -> Array:
    """There is none beyond the grid's ends."""
    is_inside = (nodes >= 0) & (nodes < outcomes.masses.size)
    return np.where(is_inside, outcomes.masses.take(nodes, mode="clip"), 0.0)


def _beside(outcomes: Outcomes, amounts: Array) -> tuple[Array, Array]:
    """The node nearest to each amount, and the masses of the seven nodes around it."""
    nodes = np.rint((np.nan_to_num(amounts) - outcomes.amounts[0]) / outcomes.cell)
    at = nodes.clip(0, outcomes.masses.size - 1).astype(int)
    return at, _masses_at(outcomes, at[:, None] + np.arange(-3, 4))


def _bends(outcomes: Outcomes, at: Array) -> Array:
    """How far the masses on the two sides of each node are from straight lines.

    Three nodes on the flank of a spread atom can be in line by chance. Its foot then shows at the fourth.
    """
    sides = _masses_at(outcomes, at[:, None, None] + np.outer([-1, 1], np.arange(1, 5)))
    inner, outer = np.moveaxis(np.abs(np.diff(sides, 2)), -1, 0)
    return np.maximum(inner, np.minimum(outer, np.abs(sides[..., 1] - sides[..., 0]))).sum(axis=1)


def _percentiles(grids: "_Grids", tail: Array) -> Estimate:
    """Mass that was moved to the nodes shows as bends beside the percentile. An atom on its node makes none."""
    coarse, middle, last = (own.isf(tail) for own in grids.outcomes)
    found, fine = _extrapolated(coarse, middle, last), grids.outcomes[-1]
    at, near = _beside(fine, last)
    moved = fine.cell * np.minimum(2 * _bends(fine, at) / np.maximum(near[:, 3], 1e-300), _MOST_MOVED)
    if grids.is_aligned:
        moved = np.minimum(moved, 2 * np.abs(last - middle) + np.abs(middle - coarse))
    # A lump that stands alone is one atom, and spreading it has kept its mean.
    is_atom = (near[:, 3] > _OF_LUMP * near.sum(axis=1)) & (np.abs(last - middle) < 2 * fine.cell) & (moved > 0)
    # The mass that lies around it anyway must not pull it aside, and is known only from the next nodes out.
    lump, around = near[:, 2:5].sum(axis=1), near[:, 5] - near[:, 1]
    # A jump of the density and its slope can cancel there, so the change to the nodes after those counts too.
    doubt = np.abs(around) + np.abs(near[:, 6] - near[:, 0] - around)
    aside, pull = (fine.cell * own * (at > 0) / lump for own in (near[:, 4] - near[:, 2] - around, doubt))
    errors = moved + np.where(is_atom, pull, found.error)
    return Estimate(np.where(is_atom, fine.amounts[at] + aside, found.value), errors)


class _Grids:
    """Three grids, each of which works only when it is asked."""

    def __init__(self, tower: Tower, chain: Chain, reach: float, nodes: float, size: float) -> None:
        self.reach, self.nodes, self.size = reach, nodes, size
        cell, self.is_aligned = aligned_cell(tower, chain, reach / nodes)
        self.grids = [TowerGrid(tower, chain, cell, fineness, reach) for fineness in (1, 2, FINEST)]

    @cached_property
    def outcomes(self) -> list[Outcomes]:
        return [grid.outcomes(self.size) for grid in self.grids]


class TowerEngine(Measured):
    def __init__(self, part: Compound, tower: Tower, tolerance: float, work: Work, *, is_rough: bool = False) -> None:
        """It raises NotApplicable if even the first grids would take too long. A rough one has those alone."""
        self.tower, self.chain, self.is_rough = tower, Chain(part.claim_number, part.severity, tower.bands), is_rough
        self.work, self.promise = work, PROMISE
        self.tolerance = tolerance if work.is_patient else max(tolerance, _OF_PROMISE * PROMISE)
        self.floor, self.least_chance = tower.origin, _ROUNDING_IN_TWO if tower.second else _ROUNDING
        self._kept: list[_Grids] = []
        self._share_of_first = 1.0
        self._rough_amounts: dict[bytes, Array] = {}
        paid = np.minimum(part.severity.nodes[0], max((band.high for band in tower.bands), default=0.0) or inf)
        self._guess = max(part.count_moments.mean, 1.0) * float(paid @ part.severity.nodes[1]) or 1.0
        reach = max([self._guess, *(knot - tower.second.origin for knot in tower.function.knots if tower.second)])
        first = self._new(reach, _NODES_IN_TWO if tower.second else _NODES, reach)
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

    @cached_property
    def _least_reach(self) -> float:
        """A shorter grid would cut the bands into too many cells."""
        return max(self._size / 4, max((band.width for band in self.tower.bands), default=0.0) / 8)

    def _grids_for(self, reach: float) -> _Grids:
        """The finest kept grids that serve this reach, or else the first ones for it."""
        fitting = [own for own in self._kept if _LOWEST_SHARE * own.reach <= reach <= own.reach]
        if fitting:
            return max(fitting, key=lambda own: own.nodes / own.reach)
        nodes = _NODES_IN_TWO if self.tower.second else _ROUGH_NODES / 3 if self.is_rough else _NODES
        grids = self._new(reach, nodes, self._size)
        while self._work(grids) > _MOST_FIRST_WORK and grids.nodes > 4:
            grids = self._new(reach, grids.nodes / 2, self._size)
        self._kept.append(grids)
        self.work.spend(self._work(grids))
        return grids

    def _refined(self, figure: Callable[[_Grids], Estimate], reach: float, slack: float) -> Estimate:
        reach = max(reach - self.floor, self._least_reach)
        grids = self._grids_for(reach)
        found = figure(grids)
        for _ in range(0 if self.is_rough else _MOST_ROUNDS):
            scale = np.abs(found.value) + self.least_chance * (reach if slack == 1 else 1) / self.tolerance
            if (error := float(np.max(found.error / scale)) / slack) <= self.tolerance:
                break
            if not np.isfinite(found.value).all():
                break
            self._share_of_first = grids.grids[-1].nodes_of_first / grids.grids[-1].nodes
            finer = self._new(grids.reach, 2 * grids.nodes, self._size)
            if finer.grids[0].cell == grids.grids[1].cell:
                finer.grids[:2], shared = grids.grids[1:], grids.outcomes[1:]
            else:
                shared = []
            work = self._work(finer) * (_OF_FINEST if shared else 1)
            if not self.work.allows(work, is_needed=bool(error > PROMISE)):
                break
            self.work.spend(work)
            finer.outcomes = [*shared, *(grid.outcomes(self._size) for grid in finer.grids[len(shared) :])]
            self._kept[self._kept.index(grids)] = grids = finer
            found = figure(grids)
        return found

    def measure(self, figure: Callable[[Outcomes], Array | float], reach: float, slack: float = 1) -> Estimate:
        return self._refined(
            lambda grids: _extrapolated(*(np.asarray(figure(own)) for own in grids.outcomes)), reach, slack
        )

    def variance(self) -> Estimate:
        """It needs no outcomes, so its grids can be finer than theirs."""
        knots = [knot - self.tower.second.origin for knot in self.tower.function.knots] if self.tower.second else []
        nodes, reach = _ROUGH_NODES / 2, max(self._size, self._least_reach, *knots)
        values: list[Array] = []
        found, first = Estimate(np.nan, inf), self._new(reach, nodes, self._size).grids[0]
        for doublings in range(_MOST_ROUNDS):
            grid = TowerGrid(self.tower, self.chain, first.cell, 2**doublings, reach)
            space = grid.moment_space(self._size)
            work = self.chain.work(space, grid.cells) if self.chain.numbers_held(space) < _MOST_NUMBERS_HELD else inf
            if doublings > 2 and not self.work.allows(work, is_needed=bool(found.error > 2 * PROMISE * found.value)):
                break
            self.work.spend(work)
            values.append(np.asarray(grid.mean_and_variance(self._size)[1]))
            if doublings >= 2 and (found := _extrapolated(*values[-3:])).error <= self.tolerance * found.value:
                break
        return found + Estimate(0.0, _ROUNDING * self._size**2)

    def _rough(self, tail: Array) -> Array:
        """Each percentile from the origin, a little too high."""
        found, reaches = np.zeros(tail.size), np.full(tail.size, max(4 * self._size, self._least_reach))
        nodes = _NODES_IN_TWO * 2 if self.tower.second else _ROUGH_NODES
        for _ in range(60):
            if not (reach := float(reaches.max())):
                break
            outcomes = self._new(reach, nodes, self._size).grids[0].outcomes(self._size)
            amounts, is_open = outcomes.isf(tail) - self.floor, reaches > 0
            found = np.where(is_open & (amounts < inf), amounts + 2 * outcomes.cell, found)
            is_low = (found < _LOWEST_SHARE * reach) & (reach > 2 * self._least_reach) & (amounts < inf)
            reaches = is_open * np.where(
                (amounts == inf) & (found == 0), 4 * reach, is_low * np.maximum(1.5 * found, self._least_reach)
            )
        return found

    def rough_isf(self, tail: float) -> float:
        return self.floor + float(self._rough(np.array([max(tail, 10 * self.least_chance)]))[0])

    def _at_tails(self, tail: Array, figure: Callable[[Array, _Grids], Estimate]) -> Estimate:
        """Percentiles of about one size share their grids."""
        if (key := tail.tobytes()) not in self._rough_amounts:
            self._rough_amounts[key] = self._rough(tail)
        reaches, found = 1.05 * self._rough_amounts[key], Estimate(np.full(tail.size, np.nan), np.full(tail.size, inf))
        is_open = reaches > 0
        for _ in range(2 * tail.size + 4):
            if not is_open.any():
                break
            reach = float(reaches[is_open].max())
            rows = np.flatnonzero(is_open & (reaches >= _LOWEST_SHARE * reach))
            own = self._refined(partial(figure, tail[rows]), self.floor + reach, 1)
            found.value[rows], found.error[rows] = own.value, own.error
            is_open[rows], reaches[rows] = ~np.isfinite(own.value + own.error), 1.5 * reach
        return found

    def amount_exceeded(self, tail: Array) -> Estimate:
        def figure(tail: Array, grids: _Grids) -> Estimate:
            unseen = grids.outcomes[-1].isf((tail - self.least_chance).clip(1e-300)) - grids.outcomes[-1].isf(tail)
            return _percentiles(grids, tail) + Estimate(0.0, np.nan_to_num(unseen))

        return self._at_tails(tail, figure)

    def tail_value_at_risk(self, levels: Array) -> Estimate:
        def figure(tail: Array, grids: _Grids) -> Estimate:
            found = _extrapolated(*(own.tvar(tail) for own in grids.outcomes))
            # An atom at the percentile is spread over nodes on both sides, and the tail takes only the upper ones.
            fine = grids.outcomes[-1]
            share = np.minimum(_beside(fine, fine.isf(tail))[1].sum(axis=1) / tail, 1)
            spread = share * _percentiles(grids, tail).error
            return found + Estimate(0.0, spread + self.least_chance / 10 / tail * grids.reach)

        return self._at_tails(complement(levels), figure)
