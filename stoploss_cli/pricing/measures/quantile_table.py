"""A distribution's quantiles as a table, from which many random years are drawn quickly."""

from math import inf

import numpy as np

from stoploss_cli.numerics.accuracy import Accuracy
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.distribution import Distribution
from stoploss_cli.numerics.polyline import just_below

# Random amounts come from a table of so many cells. It is cut at these tails, and draws beyond it are solved for.
_CELLS, _TAILS = 512, np.array([1 - 1e-6, 0.9, 0.5, 0.1, 1e-2, 1e-4, 1e-6])
_MOST_LATTICE_POINTS = 1 << 16
# A cell holds an atom if it has this many times the mass of a neighbour, and more than the second number.
_STANDS_OUT, _LEAST_ATOM, _MOST_ATOMS = 2.0, 1e-5, 300
# So many first guesses spare most chances the search among all levels; so many chances at once stay in the cache.
_GUESSES, _AT_ONCE = 1 << 16, 1 << 15


def _nodes(law: Distribution, lowest: float) -> tuple[Array, Array]:
    """Rising levels and their amounts, between which the quantiles are straight."""
    # A level within the years without a claim needs no search.
    paid = float(law.sf(np.zeros(1))[0]) if lowest == 0 else 1.0
    ends = np.unique([max(law.rough_isf(tail), lowest) if tail < paid else lowest for tail in _TAILS.tolist()])
    start = lowest if ends[0] - lowest < ends[-1] - ends[0] else ends[0] - (ends[min(1, ends.size - 1)] - ends[0])
    if (step := law.lattice) and (ends[-1] - start) / step < _MOST_LATTICE_POINTS:
        x = step * np.arange(np.floor(start / step), np.ceil(ends[-1] / step) + 1)
        levels = np.maximum.accumulate(law.values(x, Accuracy.of_cdf(law.tolerance))["cdf"])
        return np.append(0.0, np.repeat(levels, 2)[:-1]), np.repeat(x, 2)
    x = np.unique(np.linspace(np.append(start, ends[:-1]), ends, _CELLS))
    levels = np.maximum.accumulate(law.values(x, Accuracy.of_cdf(law.tolerance))["cdf"])
    masses = np.diff(levels)
    densities = np.pad(masses / np.diff(x), 1, constant_values=inf)
    stands_out = (densities[1:-1] > _STANDS_OUT * np.minimum(densities[:-2], densities[2:])) & (masses > _LEAST_ATOM)
    if (cells := np.argsort(-masses * stands_out)[: min(int(stands_out.sum()), _MOST_ATOMS)]).size:
        atoms = law.isf(1 - levels[cells] - masses[cells] / 2)
        x = np.unique(np.concatenate([x, atoms, [just_below(atom) for atom in atoms.tolist()]]))
        levels = np.maximum.accumulate(law.values(x, Accuracy.of_cdf(law.tolerance))["cdf"])
    return np.append(0.0 if start == lowest else levels[0], levels), np.append(x[0], x)


class QuantileTable:
    def __init__(self, law: Distribution, lowest: float) -> None:
        self.law, (self.levels, self.amounts) = law, _nodes(law, lowest)
        rises = np.diff(self.amounts, prepend=0)
        self.slopes = rises / np.maximum(np.diff(self.levels, prepend=0), 1e-300)
        self.slopes[np.abs(rises) <= 2e-11 * np.abs(self.amounts) + 1e-299] = 0
        self.guesses = self._search(np.arange(_GUESSES) / _GUESSES)

    def _search(self, chances: Array) -> Array:
        return self.levels.searchsorted(chances, "right").clip(1, self.levels.size - 1)

    def at(self, chances: Array) -> Array:
        amounts = np.empty(chances.size)
        for start in range(0, chances.size, _AT_ONCE):
            batch = chances[start : start + _AT_ONCE]
            nodes = self.guesses[(batch * _GUESSES).astype(int)]
            further = np.flatnonzero(self.levels[nodes] <= batch)
            nodes[further] = self._search(batch[further])
            amounts[start : start + _AT_ONCE] = self.amounts[nodes] - (self.levels[nodes] - batch) * self.slopes[nodes]
        outside = np.flatnonzero((chances < self.levels[0]) | (chances >= self.levels[-1]))
        if outside.size:
            amounts[outside] = self._outside(1 - chances[outside])
        return amounts

    def _outside(self, tails: Array) -> Array:
        """Most lie just above the table, where one look at the tail finds them all."""
        x = self.amounts[-1] + (self.amounts[-1] - self.amounts[0]) * np.linspace(0, 0.5, _CELLS)
        if step := self.law.lattice:
            x = step * np.rint(x / step)
        places = np.searchsorted(-np.minimum.accumulate(self.law.sf(x)), -tails).tolist()
        pairs = zip(places, tails.tolist(), strict=True)
        return np.array([x[at] if 0 < at < x.size else self.law.rough_isf(tail) for at, tail in pairs])
