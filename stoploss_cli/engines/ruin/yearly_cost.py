"""The distribution of a year's cost, as the recursion takes it: on a grid, with its heavy atoms apart."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from math import ceil, floor, inf
from typing import NamedTuple

import numpy as np

from stoploss_cli.claims.model import KnownPart
from stoploss_cli.claims.severity import Severity
from stoploss_cli.numerics.accuracy import Accuracy, Allowed
from stoploss_cli.numerics.arrays import Array, distinct, merge_atoms
from stoploss_cli.numerics.distribution import Distribution
from stoploss_cli.numerics.polyline import Polyline
from stoploss_cli.numerics.step import common_step

# Atoms are looked for at so many points of a lattice, or else at so many sums of up to so many listed claims.
_MOST_POINTS, _MOST_SUMS, _MOST_CLAIMS = 30_000, 4096, 12
# An atom is the fall of sf within this share of its amount, if that is the second share of sf.
_ATOM_WIDTH, _LEAST_ATOM = 1e-10, 1e-7
# No error in a year's probability need be smaller than this.
_NEGLIGIBLE = 1e-15
# An error in the premiums acts as one in sf that is at most so many times as large, over the spread.
_PER_SPREAD = 8


class Atoms(NamedTuple):
    amounts: Array
    masses: Array

    def take(self, places: Array) -> "Atoms":
        return Atoms(self.amounts[places], self.masses[places])

    def heaviest(self, most: int) -> "Atoms":
        return self.take(np.argsort(-self.masses, kind="stable")[:most])


@dataclass(frozen=True)
class CostGrid:
    """The mean of P(cost - income > y) over each cell, from the node -`below` on. Node j stands at j * `step`.

    Their differences are the masses that keep the probability and the mean of every cell.
    """

    step: float
    below: int
    sf: Array
    # Those that count where other years smooth sf, and those at one amount.
    errors: Array
    point_errors: Array

    def coarser(self, factor: int) -> "CostGrid":
        means = (column.reshape(-1, factor).mean(axis=1) for column in (self.sf, self.errors, self.point_errors))
        return CostGrid(self.step * factor, self.below // factor, *means)

    def error_at(self, y: Array) -> Array:
        return np.interp(y / self.step + self.below - 0.5, np.arange(self.sf.size), self.point_errors)

    def at_worst(self) -> "CostGrid":
        return replace(self, sf=np.minimum(self.sf + self.errors, 1))

    @property
    def masses(self) -> Array:
        """The first and the last node also hold all that lies beyond them."""
        return -np.diff(self.sf, prepend=1, append=0)


def _likely_sums(parts: Sequence[KnownPart]) -> Array:
    """The sums of listed claims that would be likeliest if their number were Poisson."""
    claims = [(part.count_moments.mean, part.collective().severity) for part in parts if part.log_p0 < 0]
    listed = Severity.mixture(*zip(*claims, strict=True)) if claims else Severity()
    singles = Atoms(listed.amounts, listed.probabilities).take(listed.amounts != 0).heaviest(_MOST_SUMS)
    sums, latest = [Atoms(np.zeros(1), np.ones(1)), singles], singles
    for count in range(2, _MOST_CLAIMS + 1):
        before, added = latest.heaviest(256), singles.heaviest(64)
        weights = np.outer(before.masses, added.masses).ravel() / count
        sums.append(latest := Atoms(*merge_atoms(np.add.outer(before.amounts, added.amounts).ravel(), weights)))
    return Atoms(*merge_atoms(*map(np.concatenate, zip(*sums, strict=True)))).heaviest(_MOST_SUMS).amounts


@dataclass(frozen=True, kw_only=True)
class YearlyCost:
    """`cost` is the distribution of the rising `function` of `total`, which adds up the claims of `parts`."""

    cost: Distribution
    total: Distribution
    function: Polyline
    parts: Sequence[KnownPart] = ()
    has_mean: bool = True
    # The error of the premiums that are part of every outcome.
    shift_error: float = 0.0

    def _allowed(self, unit: float = 1.0) -> Allowed:
        return Allowed(share=self.cost.tolerance, absolute=_NEGLIGIBLE * unit)

    @cached_property
    def spread(self) -> float:
        """From the median to a bad year; 0 for a cost that never varies."""
        median = self.cost.rough_isf(0.5)
        spreads = (self.cost.rough_isf(tail) - median for tail in (1e-2, 1e-4, 1e-8))
        return next((spread for spread in spreads if spread > 1e-9 * abs(median)), 0.0)

    @property
    def spacing(self) -> float:
        """The widest gap of the lattice that the cost comes from; 0 without one."""
        return (self.total.lattice or 0.0) * max(line.slope for line in self.function.lines)

    @cached_property
    def lattice(self) -> float | None:
        """A step by which the costs of each straight stretch of the function differ."""
        step = self.total.lattice or 0.0
        return common_step(np.array([step * line.slope for line in self.function.lines]))

    def on_lattice(self, highest: float, most: int) -> tuple[Atoms, Atoms] | None:
        """All its atoms, of which the last holds what lies above `highest`; and the same at their errors' worst."""
        step = self.total.lattice
        assert step
        line, last_knot = self.function.lines[-1], max(self.function.knots, default=0.0)
        end = max(last_knot, (highest - line.intercept) / line.slope if line.slope else 0.0)
        first, last = floor(min(self.total.floor, end) / step), ceil(end / step) + 1
        if last - first > most:
            return None
        totals = step * np.arange(first, last + 1)
        values = self.total.values(totals[:-1] + step / 2, Accuracy(sf=self._allowed()))
        usual, worst = (
            Atoms(self.function(totals), -np.diff(sf, prepend=1, append=0))
            for sf in (values["sf"], np.minimum(values["sf"] + values["sf_error"], 1))
        )
        return usual, worst

    def _candidates(self) -> Array:
        totals = _likely_sums(self.parts)
        if step := self.total.lattice:
            first, last = floor(self.total.floor / step), ceil(self.total.rough_isf(1e-12) / step)
            totals = step * np.arange(first, last + 1) if last - first < _MOST_POINTS else totals
        flats = [line.intercept for line in self.function.lines if not line.slope]
        return distinct(np.append(self.function(totals), flats))

    @cached_property
    def atoms(self) -> Atoms:
        """The heaviest first. One that is missed stays on the grid, where it shows in the error."""
        amounts = self._candidates()
        widths = _ATOM_WIDTH * np.abs(amounts) + 1e-100
        is_apart = np.diff(amounts, prepend=-inf) > 2 * widths
        amounts, widths = amounts[is_apart], widths[is_apart]
        sides = np.append(amounts - widths, amounts + widths)
        below, above = np.split(self.cost.values(sides, Accuracy(sf=self._allowed())), 2)
        masses = below["sf"] - above["sf"]
        is_atom = masses > _LEAST_ATOM * below["sf"] + _NEGLIGIBLE
        return Atoms(amounts, masses).take(is_atom).heaviest(amounts.size)

    def _trapezoids(self, nodes: Array, sf: Array) -> Array:
        """The cells' means of sf without premiums. An atom counts for the part of its cell that lies below it."""
        amounts, masses = self.atoms.take((self.atoms.amounts > nodes[0]) & (self.atoms.amounts <= nodes[-1]))
        cells = nodes.searchsorted(amounts) - 1
        shares = (amounts - nodes[cells]) / (nodes[1] - nodes[0])
        return (sf[:-1] + sf[1:]) / 2 + np.bincount(cells, masses * (shares - 0.5), nodes.size - 1)

    def _cell_means(self, nodes: Array, step: float) -> tuple[Array, Array, Array]:
        accuracy = Accuracy(premium=self._allowed(step) if self.has_mean else None, sf=self._allowed())
        values = self.cost.values(nodes, accuracy)
        sf, means = values["sf"], -np.diff(values["premium"]) / step
        if not (self.has_mean and np.isfinite(means).all()):
            means = self._trapezoids(nodes, sf)
        at_points = values["sf_error"]
        if self.cost.promise and self.spread:
            # Such an engine knows its premiums far better than sf. Other years smooth sf over about their spread,
            # except where they stand on an atom.
            smoothed = _PER_SPREAD * values["premium_error"] / self.spread + self.atoms.masses[:1].sum() * at_points
            errors = np.minimum(smoothed, at_points)
        else:
            # The means come from the premiums, which may be good to the tolerance alone.
            errors = at_points + min(self.cost.tolerance, 0.1) * np.abs(np.minimum(sf, 1 - sf))
        # The difference of two large premiums may have fewer digits than sf has.
        slack = np.maximum(errors, at_points)
        means = np.clip(means, sf[1:] - slack[1:], sf[:-1] + slack[:-1])
        return means, (errors[:-1] + errors[1:]) / 2, np.maximum(at_points[:-1], at_points[1:])

    def on_grid(self, income: float, step: float, below: int, above: int) -> CostGrid:
        nodes, cuts = income + step * np.arange(-below, above + 1), np.empty(0)
        if self.cost.promise:
            # Such an engine lays one grid up to the largest amount, so the body is asked for apart from the tail.
            cuts = self.cost.floor + (self.cost.rough_isf(0.05) - self.cost.floor) * 3.0 ** np.arange(4)
        ends = distinct(np.append(nodes.searchsorted(cuts).clip(0, nodes.size - 1), [0, nodes.size - 1]))
        stretches = [self._cell_means(nodes[first : last + 1], step) for first, last in pairwise(ends)]
        return CostGrid(step, below, *map(np.concatenate, zip(*stretches, strict=True)))
