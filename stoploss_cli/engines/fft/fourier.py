"""Transforms of amounts that lie off the lattice, and values of a periodic function between its nodes."""

from functools import lru_cache
from math import comb, factorial

import numpy as np
from numpy.fft import rfft

from stoploss_cli.numerics.arrays import Array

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


def _waves(size: int) -> tuple[Array, Array]:
    """Each frequency's angle over one cell, and `turn_minus_one` of it."""
    angles = np.arange(size // 2 + 1) * (2 * np.pi / size)
    return angles, turn_minus_one(angles)


_short_waves = lru_cache(maxsize=8)(_waves)


@lru_cache(maxsize=4)
def _taylor_factors(size: int) -> Array:
    """z - 1 for the nodes, then (-i angle)^k / k! for the offsets' moments, a row for each."""
    angles, one_cell = _short_waves(size)
    return np.vstack([one_cell, np.cumprod(-1j * angles / np.arange(1, _TAYLOR_TERMS)[:, None], axis=0)])


class Circle:
    """`size` nodes on a circle of length `period`, and the frequencies from 0 to the highest that they hold."""

    def __init__(self, period: float, size: int, *, on_lattice: bool = False) -> None:
        self.period, self.size, self.on_lattice = period, size, on_lattice
        self.cell = period / size
        self.angles, self.one_cell = (_short_waves if size <= _SHORT else _waves)(size)

    @property
    def frequencies(self) -> Array:
        return self.angles / self.cell

    def spectrum(self, amounts: Array, weights: Array) -> Array:
        """The sum of weight * (exp(-i frequency amount) - 1), at each frequency.

        With a the angle over one cell, and an amount k + u cells from zero, where |u| <= 1/2:

            exp(-i a (k + u)) - 1 = (exp(-i a k) - 1) + exp(-i a k) * sum over j >= 1 of (-i a u)^j / j!

        Each term is one FFT. The first is taken through the tail sums of the masses, so that nothing cancels.
        """
        places = amounts / self.cell
        nearest = np.rint(places)
        if amounts.size <= _FEW_ATOMS and not self.on_lattice:
            waves = (
                weight * turn_minus_one(place * self.angles) for place, weight in zip(places, weights, strict=True)
            )
            return sum(waves, np.zeros(self.angles.size, complex))
        cells = nearest.astype(np.int64) % self.size
        survival = self._survival(np.bincount(cells, weights, self.size))
        if self.on_lattice:
            return self.one_cell * rfft(survival)
        # Each amount is its node plus an offset, and the offsets enter through a Taylor series.
        offsets = places - nearest
        moments = (np.bincount(cells, weights := weights * offsets, self.size) for _ in range(1, _TAYLOR_TERMS))
        if self.size <= _SHORT:
            terms = rfft(np.concatenate([survival, *moments]).reshape(_TAYLOR_TERMS, self.size))
            return np.multiply(terms, _taylor_factors(self.size), out=terms).sum(axis=0)
        result = self.one_cell * rfft(survival)
        factor, turn = np.ones(self.angles.size, complex), -1j * self.angles
        for order, moment in enumerate(moments, 1):
            factor *= turn
            result += rfft(moment) * (factor * (1 / factorial(order)))
        return result

    def _survival(self, masses: Array) -> Array:
        """The sequence whose transform, times z - 1, is that of the masses less their sum."""
        half = self.size // 2
        survival = np.zeros(self.size)
        survival[:half] = masses[half:0:-1].cumsum()[::-1]
        survival[half + 1 :] = -masses[half + 1 :].cumsum()
        return survival


def interpolate(rows: Array, places: Array) -> Array:
    """Each periodic row at fractional indices, by the polynomial through the twenty nearest nodes."""
    below = np.floor(places)
    gaps = (places - below)[:, None] - _STENCIL
    weights = _BARYCENTRIC / np.where(gaps == 0, 1e-30, gaps)
    nodes = (below.astype(np.int64)[:, None] + _STENCIL) % rows.shape[1]
    return (rows.take(nodes, axis=1) * weights).sum(axis=2) / weights.sum(axis=1)
