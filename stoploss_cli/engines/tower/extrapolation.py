"""Values and their errors, from three grids with the cells 4h, 2h and h.

A grid spreads each amount to its two nodes so that the mean is kept. That adds noise of mean 0 and variance at most
h^2 / 4, and the variance falls by at least half when the cell is halved. So the noise adds c h^p to a premium, with
p = 2 where the distribution has a density, p = 1 at an atom or for claims far smaller than a cell, and never p < 1/2.

Means, premiums and variances. With F(h) the figure on a grid, let

    step = F(h) - F(2h),    residual = 4 step - (F(2h) - F(4h)).

The value is F(h) + step / 3 (Richardson). A term c h^p leaves c h^p (4 - 2^p) / 3 in it, and shows in the residual
3 (2^p - 1) times as large. So |residual| bounds the error for every p >= 1/2. Terms may cancel in the residual, so the
correction |step| / 3 counts as error too. An atom just beside a node shows only at the next node, so the error is the
largest of those with the distribution in its place and moved by one cell to each side.

Percentiles and probabilities. Noise can move these by far more than it moves a premium, and no power of h need hold.
But sf never rises, so for any x and k > 0

    sf(x + k) <= (premium(x) - premium(x + k)) / k <= sf(x).

Each difference of premiums that is known to within some doubt thus brackets sf, and the VaR, whatever atoms there are.
The doubt is the range of the premiums' residual over the width of the noise.

Listed amounts between the nodes make many atoms. Those that lie closer together than the noise is wide are blurred on
all three grids, and follow no power of h; that is worth about as much as the noise itself. So the premiums' whole step,
times the share of the claims that have listed amounts, is added to every error and every doubt.

This is an estimate, since it takes the powers of h from three grids. It cannot see what is the same on all of them: the
rounding, the counts that are left out and the quadrature. A least chance is added for those.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from math import ceil, inf

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from stoploss_cli.engines.tower.bands import Tower
from stoploss_cli.engines.tower.grid import FINEST, TowerGrid
from stoploss_cli.engines.tower.grid_outcomes import GridOutcomes
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.estimate import Estimate

# The lengths k that are tried, as shares of the grid.
_LENGTHS = 2.0 ** np.arange(-36, 0.1, 0.25)
# The relative rounding of a sum over the nodes.
_ROUNDING = 1e-15
# The rounding and the quadrature, as a chance; and what the left-out counts and the damping add in two dimensions.
_LEAST_CHANCE, _LEAST_CHANCE_IN_TWO = 1e-9, 1e-7
# The quadrature's share in a variance, and the rounding of the second difference that gives it.
_OF_VARIANCE, _OF_DIFFERENCE = 1e-8, 1e-13


def _differences(coarse: Array, middle: Array, fine: Array) -> tuple[Array, Array]:
    """The step and the residual."""
    return fine - middle, 4 * (fine - middle) - (middle - coarse)


def least_chance_of(tower: Tower) -> float:
    return _LEAST_CHANCE_IN_TWO if tower.second else _LEAST_CHANCE


@dataclass(frozen=True, eq=False, kw_only=True)
class ThreeGrids:
    # From the coarsest to the finest. Each works only when it is asked.
    grids: tuple[TowerGrid, ...]
    reach: float
    # Those that were asked for on the coarsest.
    nodes: float
    # Whether every atom lies on a node.
    is_aligned: bool

    @cached_property
    def outcomes(self) -> list[GridOutcomes]:
        return [grid.outcomes for grid in self.grids]

    @property
    def off_nodes(self) -> float:
        """The share of the claims that have listed amounts, unless all of those lie on nodes."""
        severity = self.grids[0].chain.severity
        return 0.0 if self.is_aligned else float(severity.probabilities[severity.amounts > 0].sum())

    @property
    def least_chance(self) -> float:
        return least_chance_of(self.grids[0].tower)

    @property
    def rounding_of_variance(self) -> float:
        return _OF_VARIANCE * self.grids[0].size ** 2 + _OF_DIFFERENCE / self.grids[0].moment_space.tilt ** 2

    def _extrapolated(self, figures: Iterable[Array | float]) -> Estimate:
        coarse, middle, fine = map(np.asarray, figures)
        (step, residual), is_infinite = _differences(coarse, middle, fine), np.isinf(fine)
        value, error = fine + step / 3, np.abs(residual) + (1 / 3 + self.off_nodes) * np.abs(step)
        return Estimate(np.where(is_infinite, fine, value)[()], np.where(is_infinite, 0.0, error)[()])

    def variance(self) -> Estimate:
        return self._extrapolated(grid.mean_and_variance[1] for grid in self.grids)

    def measure(self, figure: Callable[[GridOutcomes], Array | float]) -> Estimate:
        cell = self.outcomes[-1].cell
        in_place, lower, higher = (
            self._extrapolated(figure(grid.moved(shift) if shift else grid) for grid in self.outcomes)
            for shift in (0.0, -cell, cell)
        )
        return Estimate(in_place.value, np.max([in_place.error, lower.error, higher.error], axis=0))

    @cached_property
    def _doubts(self) -> Array:
        """For each node of the finest grid, the doubt in a difference of premiums that ends near it."""
        nodes = self.outcomes[-1].amounts[:-FINEST]
        # A coarsest cell, and two sds of the noise.
        width = FINEST + ceil(self.grids[0].chain.mean_count ** 0.5)

        def around(differences: Array) -> Array:
            return sliding_window_view(np.pad(differences, width, "edge"), 2 * width + 1)

        residual = _differences(*(grid.limited_mean(nodes) for grid in self.outcomes))[1]
        doubts = np.ptp(around(residual), axis=1) + _ROUNDING * np.abs(nodes).max()
        if self.off_nodes:
            step = self.outcomes[-1].premiums(nodes) - self.outcomes[-2].premiums(nodes)
            doubts += self.off_nodes * around(np.abs(step)).max(axis=1)
        return doubts

    def _doubt_at(self, x: Array) -> Array:
        fine = self.outcomes[-1]
        return self._doubts[((x - fine.amounts[0]) / fine.cell).clip(0, self._doubts.size - 1).astype(int)]

    def _mean_sf(self, x: Array, side: int) -> tuple[Array, Estimate]:
        """The lengths k, and the mean of sf over each from x to one side. There is a row for each x."""
        nodes = self.outcomes[-1].amounts
        lengths, starts = _LENGTHS * (nodes[-1] - nodes[0]), x[:, None]
        ends = starts + side * lengths
        areas = self._extrapolated(
            side * (grid.limited_mean(ends) - grid.limited_mean(starts)) for grid in self.outcomes
        )
        doubts = np.where(ends <= nodes[-FINEST], np.maximum(self._doubt_at(starts), self._doubt_at(ends)), inf)
        return lengths, Estimate(areas.value / lengths, (areas.error + doubts) / lengths + self.least_chance)

    def sf(self, x: Array) -> Estimate:
        """An atom on a node is not blurred, so only those between the nodes call for a bracket."""
        sf = self.measure(lambda grid: grid.sf(x))
        if self.is_aligned:
            return sf
        before, after = self._mean_sf(x, -1)[1], self._mean_sf(x, 1)[1]
        most, least = (before.value + before.error).min(axis=1), (after.value - after.error).max(axis=1)
        bracket = np.maximum(most - sf.value, sf.value - least.clip(0))
        return Estimate(sf.value, np.where(x > self.outcomes[-1].amounts[0], bracket, sf.error))

    def amount_exceeded(self, tail: Array) -> Estimate:
        """The error is inf if the bracket does not close within the grid."""
        coarse, middle, fine = (grid.isf(tail) for grid in self.outcomes)
        if not np.isfinite([coarse, middle, fine]).all():
            return Estimate(fine, np.full(tail.size, inf))
        step, residual = _differences(coarse, middle, fine)
        # The bracket holds around any amount. On an atom the percentiles follow no power of h.
        amounts = fine + np.where(np.abs(residual) < np.abs(step), step / 3, 0.0)
        if self.off_nodes > 1 / 2:
            atoms = self.outcomes[-1].atom_near(fine)
            amounts = np.where(np.isnan(atoms) | (fine == self.outcomes[-1].amounts[0]), amounts, atoms)
        (lengths, before), (_, after) = self._mean_sf(amounts, -1), self._mean_sf(amounts, 1)
        below = np.where(before.value - before.error > tail[:, None], lengths, inf).min(axis=1)
        above = np.where(after.value + after.error < tail[:, None], lengths, inf).min(axis=1)
        return Estimate(amounts, np.maximum(np.minimum(below, amounts - self.outcomes[-1].amounts[0]), above))

    def tail_value_at_risk(self, tail: Array) -> Estimate:
        """It is the least of x + premium(x) / tail, so it has the error of the premiums around the VaR."""
        tvar, fine = self._extrapolated(grid.tvar(tail) for grid in self.outcomes), self.outcomes[-1]
        unseen = self.least_chance * (fine.amounts[-1] - fine.amounts[0])
        return tvar + Estimate(0.0, (self._doubt_at(fine.isf(tail)) + unseen) / tail)
