"""Transforms of amounts that lie off the lattice, and values of a periodic function between its nodes."""

from math import comb, factorial

import numpy as np
from numpy.fft import rfft

from stoploss_cli.model.numerics import Array

_TAYLOR_TERMS = 12
_FEW_ATOMS = 3
# Transforms up to this size are quicker in one batch; longer ones would fill the memory.
_SHORT = 1 << 13
_STENCIL = np.arange(-9, 11)
_BARYCENTRIC = np.array([(-1.0) ** j * comb(_STENCIL.size - 1, j) for j in range(_STENCIL.size)])


def turn_minus_one(angles: Array) -> Array:
    """exp(-i angle) - 1, without cancellation."""
    result = np.empty(angles.shape, complex)
    result.real = -2 * np.sin(angles / 2) ** 2
    result.imag = -np.sin(angles)
    return result


class Circle:
    """`size` nodes on a circle of length `period`, and the frequencies from 0 to the highest that they hold."""

    def __init__(self, period: float, size: int, on_lattice: bool = False) -> None:
        self.period, self.size, self.on_lattice = period, size, on_lattice
        self.cell = period / size
        self.angles = np.arange(size // 2 + 1) * (2 * np.pi / size)
        self.one_cell = turn_minus_one(self.angles)

    @property
    def frequencies(self) -> Array:
        return self.angles / self.cell

    def spectrum(self, amounts: Array, weights: Array) -> Array:
        """The sum of weight * (exp(-i frequency amount) - 1), at each frequency."""
        places = amounts / self.cell
        nearest = np.rint(places)
        if amounts.size <= _FEW_ATOMS and not self.on_lattice:
            terms = (
                weight * turn_minus_one(place * self.angles) for place, weight in zip(places, weights, strict=True)
            )
            return sum(terms, np.zeros(self.angles.size, complex))
        cells = nearest.astype(np.int64) % self.size
        result = self.one_cell * rfft(self._survival(np.bincount(cells, weights, self.size)))
        if self.on_lattice:
            return result
        # Each amount is its node plus an offset, and the offsets enter through a Taylor series.
        offsets, factor, turn = places - nearest, np.ones(self.angles.size, complex), -1j * self.angles
        at_once = _TAYLOR_TERMS if self.size <= _SHORT else 1
        for first in range(1, _TAYLOR_TERMS, at_once):
            orders = range(first, min(first + at_once, _TAYLOR_TERMS))
            moments = [np.bincount(cells, weights := weights * offsets, self.size) for _ in orders]
            for order, term in zip(orders, rfft(moments), strict=True):
                factor *= turn
                result += term * (factor * (1 / factorial(order)))
        return result

    def _survival(self, masses: Array) -> Array:
        """The sequence whose transform, times z - 1, is that of the masses less their sum."""
        half = self.size // 2
        survival = np.zeros(self.size)
        survival[:half] = np.cumsum(masses[half:0:-1])[::-1]
        survival[half + 1 :] = -np.cumsum(masses[half + 1 :])
        return survival


def interpolate(rows: Array, places: Array) -> Array:
    """Each periodic row at fractional indices, by the polynomial through the twenty nearest nodes."""
    below = np.floor(places)
    gaps = (places - below)[:, None] - _STENCIL
    weights = _BARYCENTRIC / np.where(gaps == 0, 1e-30, gaps)
    nodes = (below.astype(np.int64)[:, None] + _STENCIL) % rows.shape[1]
    return np.einsum("rpn,pn->rp", rows[:, nodes], weights) / weights.sum(axis=1)
