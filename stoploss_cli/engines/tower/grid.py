"""A tower on one grid: its outcomes up to some amount, and its mean and variance."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil, inf

import numpy as np

from stoploss_cli.engines.tower.bands import Coordinate, Tower
from stoploss_cli.engines.tower.chain import Chain
from stoploss_cli.engines.tower.grid_outcomes import GridOutcomes
from stoploss_cli.engines.tower.space import Axis, Space, on_nodes, quick_size
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.polyline import Polyline

# A transform's length over the nodes that are wanted, and its damping: alone, and for each axis of two.
_ALONE, _OF_FIRST, _OF_SECOND = (2.0, 26.0), (1.3, 12.0), (1.3, 21.0)
# The tilt times the size of the position. The differences are off by its fourth power, and round by its inverse square.
_TILT = 0.01
# The first coordinate is followed until its tail is this small.
_NEGLIGIBLE = 1e-9
_HEAVIEST_ATOMS, _FEW_OTHERS = 40, 12
# The coarsest grid's cell over the finest's.
FINEST = 4
_ON_UNIT = 1e-9


def _axis(nodes: int, kind: tuple[float, float]) -> Axis:
    return Axis(nodes=nodes, size=quick_size(kind[0] * nodes), damping=kind[1])


def _marked_amounts(tower: Tower, chain: Chain) -> Iterator[float]:
    """Those at which mass gathers or a function bends, the most important first."""
    coordinates = [coordinate for coordinate in (tower.second, tower.first) if coordinate]
    yield from (band.width for band in tower.bands)
    for coordinate in coordinates:
        yield from (stretch.value for stretch in coordinate.per_claim.stretches)
        for band, function in zip(tower.bands, coordinate.annual, strict=True):
            yield from (
                *function.knots,
                *map(function.at, (*function.knots, band.width, 2 * band.width, 3 * band.width)),
            )
    heaviest = chain.severity.amounts[np.argsort(-chain.severity.probabilities)[:_HEAVIEST_ATOMS]]
    for coordinate in coordinates:
        yield from coordinate.per_claim.pay(heaviest).tolist()
    for at, band in enumerate(tower.bands):
        yield from (in_band := (heaviest - band.low).clip(0, band.width)).tolist()
        yield from (value for coordinate in coordinates for value in coordinate.annual[at](in_band).tolist())
    if tower.second:
        start = tower.function.at(tower.second.origin)
        for knot in tower.function.knots:
            yield from (knot - tower.second.origin, tower.function.at(knot) - start)


def aligned_cell(tower: Tower, chain: Chain, widest: float) -> tuple[float, bool]:
    """A cell of at most this width, of which as many marked amounts as possible are multiples; and whether all are."""
    unit, others = 0.0, []
    for amount in dict.fromkeys(_marked_amounts(tower, chain)):
        larger, smaller = abs(amount), unit
        while smaller > _ON_UNIT * abs(amount) and larger >= widest / 2:
            larger, smaller = smaller, abs(larger - smaller * round(larger / smaller))
        if larger >= widest / 2:
            unit = abs(amount) / round(abs(amount) / larger)
        elif amount:
            others.append(amount)
    if not unit:
        return widest, False
    fewest = ceil(unit / widest)
    if chain.severity.pieces or tower.second or not 0 < len(others) <= _FEW_OTHERS:
        return unit / fewest, not others and chain.severity.amounts.size <= _HEAVIEST_ATOMS
    # Few amounts are left between the nodes, so some cell brings them all close to one.
    cells = unit / np.arange(fewest, ceil(1.5 * fewest))[:, None]
    return float(cells[np.abs(others - cells * np.rint(others / cells)).max(axis=1).argmin(), 0]), False


@dataclass(frozen=True, eq=False)
class TowerGrid:
    tower: Tower
    chain: Chain
    # The cell is `coarsest / fineness`.
    coarsest: float
    fineness: int
    # Counted from the tower's origin.
    reach: float
    # About the position's mean and sd together.
    size: float

    @property
    def cell(self) -> float:
        return self.coarsest / self.fineness

    @property
    def cells(self) -> list[int]:
        """Those of each band."""
        return [self.fineness * max(round(band.width / self.coarsest), 1) for band in self.tower.bands]

    @property
    def nodes(self) -> int:
        return self.fineness * (ceil(self.reach / self.coarsest) + 4)

    def halved(self) -> "TowerGrid":
        return replace(self, fineness=2 * self.fineness)

    def _masses(self, coordinates: list[Coordinate], space: Space) -> Array:
        return space.masses(self.chain.transform(coordinates, space, self.cells))

    def _alone(self, nodes: int) -> Space:
        return Space(cell=self.cell, axes=(_axis(nodes, _ALONE),))

    @cached_property
    def _function(self) -> Polyline:
        """F, from the origins."""
        assert self.tower.second
        function = self.tower.function.of(Polyline() + Polyline.constant(self.tower.second.origin))
        return function - Polyline.constant(function.at(0.0))

    def _nodes_of_second(self) -> int:
        """Up to where F leaves the grid, or else stops rising."""
        top, function = self.cell * self.nodes, self._function
        if rises := (function - Polyline.constant(top)).positive().rises(0.0):
            return ceil(rises[0].start / self.cell) + 2
        return ceil(max(function.knots, default=0.0) / self.cell) + 2

    @cached_property
    def _first(self) -> Array:
        return self._masses([self.tower.first], self._alone(self.nodes))

    def _plane(self, nodes: int) -> Space:
        return Space(cell=self.cell, axes=(_axis(nodes, _OF_FIRST), _axis(self._nodes_of_second(), _OF_SECOND)))

    def space(self, share_of_first: float = 1.0) -> Space:
        """The largest that the outcomes need, if the first coordinate fills about this share of the nodes."""
        return self._plane(ceil(share_of_first * self.nodes) + 2) if self.tower.second else self._alone(self.nodes)

    @cached_property
    def _nodes_of_first(self) -> int:
        return min(int((1 - self._first.cumsum() > _NEGLIGIBLE).sum()) + 2, self.nodes)

    @property
    def share_of_first(self) -> float:
        return self._nodes_of_first / self.nodes

    def _of_both(self) -> Array:
        assert self.tower.second
        nodes = self._nodes_of_first
        joint = self._masses([self.tower.first, self.tower.second], self._plane(nodes))
        # All that lies beyond the last node of R has F's value there, or is off the grid with it.
        joint[:, -1] += self._first[:nodes] - joint.sum(axis=1)
        amounts = self.cell * np.arange(nodes)[:, None] + self._function(self.cell * np.arange(joint.shape[1]))
        return on_nodes(amounts.ravel(), joint.ravel(), self.cell, self.nodes)

    @cached_property
    def outcomes(self) -> GridOutcomes:
        masses = self._of_both() if self.tower.second else self._first
        amounts = self.tower.origin + self.cell * np.arange(self.nodes)
        return GridOutcomes(amounts, masses, self.cell, lambda: self.mean_and_variance)

    @property
    def moment_space(self) -> Space:
        tower = self.tower
        straight = tower.first.plus(tower.second, tower.function.lines[-1].slope) if tower.second else tower.first
        index = min((piece.tail_index for piece in self.chain.severity.pieces), default=inf)
        passing = sum(annual.at(band.width) for annual, band in zip(straight.annual, tower.bands, strict=True))
        has_variance = index > 2 or not straight.per_claim.stretches[-1].slope
        space = Space(cell=self.cell, tilt=_TILT / max(self.size, passing), has_variance=has_variance)
        if not tower.second:
            return space
        nodes = ceil(max(self._function.knots, default=0.0) / self.cell) + 2
        return replace(space, axes=(_axis(nodes, _ALONE),))

    def _variance_beyond_panels(self, straight: Coordinate) -> float:
        """One node stands for the far tail of a law. Where that only just has a variance, much of it lies there."""
        missed = sum(piece.beyond_edges(2) for piece in self.chain.severity.pieces)
        return self.chain.mean_count * missed * straight.per_claim.stretches[-1].slope ** 2

    @cached_property
    def mean_and_variance(self) -> tuple[float, float]:
        """Let F(R) = a R + b + D(R), where D ends at F's last knot. The position is then (A + a R) + b + D(R)."""
        tower, both = self.tower, self.moment_space
        space, (intercept, slope) = replace(both, axes=()), self._function.lines[-1] if tower.second else (0.0, 0.0)
        straight = tower.first.plus(tower.second, slope) if tower.second else tower.first
        mean, variance = space.mean_and_variance(self.chain.transform([straight], space, self.cells))
        variance += self._variance_beyond_panels(straight)
        if tower.second:
            masses, of_straight = self._masses([straight, tower.second], both)
            amounts = self.cell * np.arange(masses.size)
            rest = self._function(amounts) - intercept - slope * amounts
            variance += masses @ rest**2 - (masses @ rest) ** 2 + 2 * (of_straight - mean * masses) @ rest
            mean += intercept + masses @ rest
        return tower.origin + mean, variance
