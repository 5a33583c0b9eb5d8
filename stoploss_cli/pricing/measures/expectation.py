"""E[g(S)] for any function g, from the chances and the stop-loss premiums of S on a grid.

Those give each cell its mass and its mean m. Where g is convex or concave, its mean in the cell lies between g(m) and
its chord at m (Jensen; Edmundson and Madansky). Cells are cut until these gaps are small. The value is two parts of
g(m) to one of the chord, which is Simpson's rule where the density is flat.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf

import numpy as np

from stoploss_cli.numerics.accuracy import Accuracy
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.distribution import Distribution
from stoploss_cli.numerics.estimate import LEAST_ERROR, Estimate
from stoploss_cli.numerics.polyline import just_below
from stoploss_cli.numerics.refinement import refine

# The first grid has so many cells between the amounts that are exceeded with these chances.
_FIRST_CELLS, _TAILS = 48, (0.999, 0.5, 0.05, 1e-3, 1e-6)
_MOST_CELLS = 20_000
# A cell is cut at these shares of its width. The tail is followed to these multiples of the grid's length.
_CUTS, _FURTHER = np.array([0.25, 0.5, 0.75]), np.geomspace(1.1, 3, 8)
# Beyond the grid a heavy tail may hold this many times what its mean suggests.
_TAIL_DOUBT = 10
# A distribution without a lowest amount is taken to start where this share of it lies above.
_ALL_BUT_SURE = 1 - 1e-12


@dataclass(frozen=True, kw_only=True)
class _Cells:
    """Each cell holds its upper edge. The last lies beyond the last edge."""

    edges: Array
    terms: Array
    gaps: Array
    # What the errors of the distribution itself add.
    inherited: float
    has_unseen_tail: bool


@dataclass(frozen=True)
class _Integral:
    distribution: Distribution
    function: Callable[[Array], Array]
    low: float
    high: float

    def cells(self, edges: Array) -> _Cells:
        # On a lattice, an amount stands for the node at or below it.
        step = self.distribution.lattice
        edges = np.unique(step * np.floor(edges / step + 1e-13 * np.abs(edges / step)) if step else edges)
        at = self.distribution.values(edges, Accuracy.of_all(self.distribution.tolerance))
        sf, premiums, widths = at["sf"], at["premium"], np.diff(edges)
        masses = -np.diff(sf)
        # The place of each cell's mean, from 0 to 1. The mass of the narrowest cells is an atom on the upper edge.
        places = np.nan_to_num((-np.diff(premiums) / widths - sf[1:]) / masses, nan=0.5).clip(0, 1)
        is_atom = widths <= (1.5 * step if step else 4 * LEAST_ERROR * np.abs(edges[1:]) + 1e-299)
        at_edges = self.function(edges.clip(self.low, self.high))
        at_means = np.where(is_atom, at_edges[1:], self.function((edges[:-1] + places * widths).clip(self.low)))
        above_chord = np.where(is_atom, 0.0, at_edges[:-1] + places * np.diff(at_edges) - at_means)
        # A function may have a pole on an edge.
        above_chord = np.where(np.isfinite(above_chord), above_chord, at_means)
        terms = np.where(masses == 0, 0.0, masses * (at_means + above_chord / 3))
        gaps = np.where(masses == 0, 0.0, np.abs(masses * above_chord))
        beyond = self._beyond(float(edges[-1]), at[-1])
        changes = np.abs(np.diff(np.where(np.isfinite(at_means), at_means, 0.0)))
        return _Cells(
            edges=edges,
            terms=np.append(terms, beyond),
            gaps=np.append(gaps, _TAIL_DOUBT * abs(beyond)),
            inherited=float(changes @ at["sf_error"][1:-1]),
            has_unseen_tail=bool(beyond and sf[-1] > at["sf_error"][-1]),
        )

    def _beyond(self, end: float, at: np.void) -> float:
        if end + (self.distribution.lattice or 0) / 2 >= self.high or not at["sf"] > 0:
            return 0.0
        mean = end + at["premium"] / at["sf"] if at["premium"] < inf else 2 * end
        return float(at["sf"] * self.function(np.array([min(mean, self.high)]))[0])

    def misses(self, cells: _Cells) -> Array:
        allowed = self.distribution.tolerance * np.abs(cells.terms).sum()
        return cells.gaps * cells.gaps.size / allowed if cells.gaps.sum() > 2 * allowed else 0 * cells.gaps

    def finer(self, cells: _Cells, misses: Array) -> _Cells | None:
        edges, is_rough = cells.edges, misses[:-1] > 1
        added = (edges[:-1][is_rough, None] + np.diff(edges)[is_rough, None] * _CUTS).ravel()
        if misses[-1] > 1 and cells.has_unseen_tail:
            added = np.append(added, np.minimum(edges[0] + (edges[-1] - edges[0]) * _FURTHER, self.high))
        if not added.size or edges.size + added.size > _MOST_CELLS:
            return None
        return self.cells(np.append(edges, added))


def expectation(
    distribution: Distribution, function: Callable[[Array], Array], low: float, high: float
) -> tuple[Estimate, float]:
    """E[g(S); low <= S <= high], and about the same of |g|. The function takes an array between those two."""
    low = max(low, distribution.floor)
    low = low if low > -inf else float(distribution.isf(np.array([_ALL_BUT_SURE]))[0])
    if low > high:
        return Estimate(0.0), 0.0
    marks = np.unique(np.clip([low, *map(distribution.rough_isf, _TAILS)], low, high))
    end = high if high < inf else marks[-1] + max(marks[-1] - low, abs(low) / 10, distribution.lattice or 0)
    inner = np.linspace(marks, np.append(marks[1:], end), _FIRST_CELLS).ravel()
    integral = _Integral(distribution, function, low, high)
    # The first cell holds only the atom at `low`, and the last only that at `high`.
    first = integral.cells(np.append(inner, [just_below(low), max(just_below(end), low)]))
    cells = refine(first, integral.misses, integral.finer)
    return Estimate(float(cells.terms.sum()), float(cells.gaps.sum() + cells.inherited)), float(
        np.abs(cells.terms).sum()
    )
