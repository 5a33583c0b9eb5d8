"""The distribution of the greatest deficit of n years, by recursion on the year's distribution.

The capital u is ruined within n years if M(n) > u, where M(0) = 0 and M(t) = (M(t - 1) + cost - income)+ / (1 + i) at
the interest i (Lindley's recursion, which takes the years backwards). Let B(k) be what is left of a walk of k such
steps from 0, if it ends once it is back at 0. M(n) is the sum over k of P(M(n - k) = 0) B(k), so n convolutions give
all capitals at once.
"""

from dataclasses import dataclass

import numpy as np
from numpy.fft import irfft, rfft

from stoploss_cli.engines.ruin.fund import ByCapital
from stoploss_cli.engines.ruin.yearly_cost import Atoms, CostGrid
from stoploss_cli.numerics.arrays import Array, distinct, solve

# The curves go on for so many cells below 0, so that the capital 0 has neighbours on both sides.
PAD = 8
NO_ATOMS = Atoms(np.empty(0), np.empty(0))
# A pair of atoms with less mass goes on the grid.
_LIGHTEST_PAIR = 1e-15
# Two combs are one if they lie within 1 / _OFFSETS of a step of each other. One with less mass is lost in rounding.
_OFFSETS, _LIGHTEST_COMB = 1 << 26, 1e-17
# Up to this length, a convolution is quicker without the FFT.
_SHORT = 64


def _weights(alive: list[float]) -> Array:
    """P(M(n - k) = 0) for k = 1 to n, from the masses of the B(k)."""
    at_zero, masses = np.ones(len(alive)), np.array(alive)
    for year in range(1, len(alive)):
        at_zero[year] = 1 - at_zero[:year][::-1] @ masses[:year]
    return at_zero[::-1]


def _from_the_top(masses: Array) -> Array:
    return np.cumsum(masses[::-1])[::-1]


def _staircase(walks: list[Atoms], weights: Array, tie: float) -> ByCapital:
    amounts = np.concatenate([atoms.amounts for atoms in walks])
    masses = np.concatenate([weight * atoms.masses for weight, atoms in zip(weights, walks, strict=True)])
    order = np.argsort(amounts, kind="stable")
    amounts, above = amounts[order], np.append(_from_the_top(masses[order]), 0)
    return lambda capitals: above[amounts.searchsorted(capitals + tie, "right")]


def _fast_size(least: int) -> int:
    return min(size for odd in (1, 3, 5, 9, 15) if (size := odd << (-(-least // odd) - 1).bit_length()) >= least)


def _convolved(first: Array, second: Array) -> Array:
    if min(first.size, second.size) <= _SHORT:
        return np.convolve(first, second)
    size = _fast_size(length := first.size + second.size - 1)
    return irfft(rfft(first, size) * rfft(second, size), size)[:length]


def _combs(atoms: Atoms, step: float) -> list[tuple[float, Array]]:
    """Those of the atoms that lie whole steps apart, as their first amount and the masses from there on."""
    places = (atoms.amounts - atoms.amounts[:1].sum()) / step
    offsets, combs = np.rint(places % 1 * _OFFSETS).astype(np.int64) % _OFFSETS, []
    for offset in distinct(offsets):
        amounts, masses = atoms.take(offsets == offset)
        if masses.sum() > _LIGHTEST_COMB:
            start = float(amounts.min())
            combs.append((start, np.bincount(np.rint((amounts - start) / step).astype(int), masses)))
    return combs


@dataclass(frozen=True)
class _Pairs:
    """Atoms of B(k) and of the year, whose sums are followed exactly."""

    before: Array
    added: Array
    masses: Array


def _heavy_pairs(walk: Atoms, year: Atoms, most: int, reach: float) -> _Pairs:
    """The year's atoms come by falling mass."""

    def partners(log_least: float) -> Array:
        return np.searchsorted(-year.masses, -np.exp(log_least) / walk.masses, "right")

    if (counts := partners(np.log(_LIGHTEST_PAIR))).sum() > most:
        counts = partners(round(solve(lambda log: partners(round(log, 1)).sum() <= most, -35, 1) + 0.05, 1))
    rows = np.repeat(np.arange(counts.size), counts)
    columns = np.arange(rows.size) - np.repeat(np.cumsum(counts) - counts, counts)
    is_within = walk.amounts[rows] + year.amounts[columns] <= reach
    before, added = walk.take(rows[is_within]), year.take(columns[is_within])
    return _Pairs(before.amounts, added.amounts, before.masses * added.masses)


def _merged(amounts: Array, masses: Array, tie: float) -> Atoms:
    """Those above 0."""
    order = np.flatnonzero(amounts > tie)
    order = order[np.argsort(amounts[order])]
    firsts = np.flatnonzero(np.diff(amounts[order], prepend=-np.inf) > tie / 16)
    return Atoms(amounts[order[firsts]], np.add.reduceat(masses[order], firsts)) if firsts.size else NO_ATOMS


class _GridWalk:
    """All of the B(k) but their heavy atoms, on the nodes from 0 to `cells`."""

    def __init__(self, grid: CostGrid, cells: int, growth: float, *, stops_at_top: bool) -> None:
        self.grid, self.stops_at_top = grid, stops_at_top
        self.length = grid.sf.size + cells + 2
        self.size = _fast_size(self.length)
        self.spectrum = rfft(grid.masses, self.size)
        # The cells around the nodes end at these capitals, which are at these places among the sums before interest.
        ends = np.arange(-PAD, cells + 2) - 0.5
        self.capitals, self.places = grid.step * ends, growth * ends + grid.below + 0.5
        self.masses, self.overflow = np.zeros(cells + 2), 0.0
        self.curves, self.alive = list[Array](), list[float]()

    def _nodes(self, amounts: Array) -> tuple[Array, Array]:
        """The node below each amount, and the share that goes to the next."""
        nodes = np.floor(amounts / self.grid.step)
        return nodes.astype(int), amounts / self.grid.step - nodes

    def add_year(self, atoms: Atoms, pairs: _Pairs) -> None:
        nodes, shares = self._nodes(atoms.amounts)
        for shift, masses in enumerate((atoms.masses * (1 - shares), atoms.masses * shares)):
            self.masses += np.bincount(nodes + shift, masses, self.masses.size)
        sums = irfft(rfft(self.masses, self.size) * self.spectrum, self.size)[: self.length]
        (first, a), (second, b) = self._nodes(pairs.before), self._nodes(pairs.added)
        for shift, share in enumerate(((1 - a) * (1 - b), a + b - 2 * a * b, a * b)):
            sums -= np.bincount(first + second + (self.grid.below + shift), pairs.masses * share, self.length)
        sf = np.interp(self.places, np.arange(self.length), _from_the_top(sums))
        above_zero = (sf[PAD] + sf[PAD + 1]) / 2
        self.curves.append(sf + self.overflow)
        self.alive.append(above_zero + self.overflow)
        self.masses = -np.diff(sf[PAD + 1 :], prepend=above_zero, append=0)
        if not self.stops_at_top:
            self.overflow += self.masses[-1]
            self.masses[-1] = 0


@dataclass(frozen=True)
class Deficit:
    """P(M(n) > u) is the sum of two curves."""

    of_atoms: ByCapital
    of_grid: ByCapital

    def __call__(self, capitals: Array) -> Array:
        return self.of_atoms(capitals) + self.of_grid(capitals)


@dataclass(frozen=True, kw_only=True)
class Walk:
    top: float
    years: int
    # 1 + interest.
    growth: float
    tie: float

    def on_lattice(self, year: Atoms, step: float, most_work: int) -> ByCapital | None:
        """Exactly, without interest, for a year that is a few combs of one step. None if they multiply too fast.

        What passes the top counts as ruined.
        """
        combs, walk, overflow, work = _combs(year, step), [(0.0, np.ones(1))], 0.0, 0
        walks, overflows = list[Atoms](), list[float]()
        for _ in range(self.years):
            sums = [(start + first, _convolved(before, added)) for start, before in walk for first, added in combs]
            amounts = np.concatenate([[], *(start + step * np.arange(masses.size) for start, masses in sums)])
            masses = np.concatenate([[], *(masses for _, masses in sums)])
            if (work := work + masses.size * len(walk) // 16 + masses.size) > most_work:
                return None
            overflows.append(overflow := overflow + float(masses[amounts > self.top].sum()))
            walks.append(Atoms(amounts, masses).take((amounts > self.tie) & (amounts <= self.top)))
            walk = _combs(walks[-1], step)
        weights = _weights([atoms.masses.sum() + beyond for atoms, beyond in zip(walks, overflows, strict=True)])
        steps, beyond = _staircase(walks, weights, self.tie), float(weights @ overflows)
        return lambda capitals: steps(capitals) + beyond

    def on_grids(
        self, grids: list[CostGrid], year: Atoms = NO_ATOMS, most_pairs: int = 0, *, stops_at_top: bool = False
    ) -> list[Deficit]:
        """`year` holds atoms of cost - income, which all grids keep apart alike.

        What passes the top counts as ruined, which is too much; or it `stops_at_top`, which is too little.
        """
        walks = [_GridWalk(grid, round(self.top / grid.step), self.growth, stops_at_top=stops_at_top) for grid in grids]
        year = year.take((year.amounts > -self.top) & (year.amounts < self.top * self.growth))
        atoms = [Atoms(np.zeros(1), np.ones(1))]
        for _ in range(self.years):
            pairs = _heavy_pairs(atoms[-1], year, most_pairs, self.top * self.growth)
            for walk in walks:
                walk.add_year(atoms[-1], pairs)
            atoms.append(_merged((pairs.before + pairs.added) / self.growth, pairs.masses, self.tie))
        return [self._deficit(walk, atoms[1:]) for walk in walks]

    def _deficit(self, walk: _GridWalk, atoms: list[Atoms]) -> Deficit:
        weights = _weights([alive + of_year.masses.sum() for alive, of_year in zip(walk.alive, atoms, strict=True)])
        ends, sf = walk.capitals, weights @ np.array(walk.curves)
        return Deficit(_staircase(atoms, weights, self.tie), lambda capitals: np.interp(capitals, ends, sf))
