"""Long Fourier series: the transform of many amounts at millions of frequencies, and a series' value at a few."""

from functools import cache
from math import ceil, isqrt, log2, pi, sqrt

import numpy as np
from numpy.fft import fft, irfft, rfft

from stoploss_cli.engines.fft.fourier import interpolate
from stoploss_cli.numerics.arrays import Array

# The error of `spectrum`, as a share of the weights' absolute sum.
PRECISION = 1e-14
# Up to so many amounts, a product of two matrices is quicker than a transform.
FEW_AMOUNTS = 120
# A Kaiser-Bessel window this many nodes wide, on three nodes for each frequency, aliases less than PRECISION.
_WIDTH, _NODES_PER_WAVE = 18, 3
_BETA = pi * _WIDTH * (1 - 1 / _NODES_PER_WAVE)
# Over one cell the window is a polynomial with so many terms.
_TERMS = 14
_BAND_NODES, _LONGEST_LATTICE = 1 << 18, 1 << 21
# Work in blocks of this length stays in the processor's cache.
BLOCK = 1 << 14
# Once a series has been summed at so many amounts, it goes on a grid with the second number of nodes for each wave.
# Between those nodes it is then good to a millionth of the gap's size.
_MANY_PLACES, _OVERSAMPLING = 200, 6
_LONGEST_GRID = 1 << 24


def fast_size(least: float) -> int:
    """The next size of the form 2^k, 5 * 2^k or 3 * 2^k."""
    power = 1 << ceil(log2(max(least, 16)))
    return next(size for size in (5 * power // 8, 3 * power // 4, power) if size >= least)


def _turns(fractions: Array, multiples: Array) -> Array:
    """exp(2 pi i multiple fraction), a row for each multiple. Whole numbers wrap round without rounding."""
    fixed = np.rint((fractions - np.rint(fractions)) * 2.0**62).astype(np.int64) * 4
    return np.exp(np.multiply.outer(multiples, fixed) * (2j * pi / 2.0**64))


def _by_product(turns: Array, weights: Array, count: int) -> Array:
    width = isqrt(count) + 1
    steps = np.arange(width)
    return ((_turns(-turns, steps * width) * weights) @ _turns(-turns, steps).T).ravel()[:count]


@cache
def _window() -> Array:
    """For each node of the window, its height as a polynomial in an amount's place within its cell, from -1 to 1."""
    from scipy.special import i0

    places = np.cos(pi * (np.arange(4 * _TERMS) + 0.5) / (4 * _TERMS))
    distances = (np.arange(_WIDTH) - (_WIDTH - 1) / 2 - places[:, None] / 2) * (2 / _WIDTH)
    # Less its value at the ends, the window is continuous, and its transform changes by less than rounding.
    heights = i0(_BETA * np.sqrt(1 - distances**2)) - 1
    return np.linalg.lstsq(np.vander(places, _TERMS, increasing=True), heights, rcond=None)[0]


class _Grid:
    """Amounts spread over the nodes of a circle by the window."""

    def __init__(self, turns: Array, size: int) -> None:
        places = turns * size
        below = np.floor(places)
        self.size, self.offsets, cells = size, 2 * (places - below) - 1, below.astype(np.int64) % size
        is_used = np.zeros(size, bool)
        is_used[cells] = True
        self.used = np.flatnonzero(is_used)
        self.ranks = (np.cumsum(is_used) - 1)[cells]

    def spread(self, weights: Array) -> Array:
        moments, powers = np.empty((_TERMS, self.used.size)), weights.copy()
        for row in moments:
            row[:] = np.bincount(self.ranks, powers, self.used.size)
            powers *= self.offsets
        nodes = (self.used + np.arange(1 - _WIDTH // 2, 1 + _WIDTH // 2)[:, None]) % self.size
        return np.bincount(nodes.ravel(), (_window().T @ moments).ravel(), self.size)

    def undoing(self, count: int) -> Array:
        """One over the window's transform."""
        root = np.sqrt(_BETA**2 - (np.arange(count) * (pi * _WIDTH / self.size)) ** 2)
        return root * np.exp(-root) * (2 / _WIDTH)


def _by_window(turns: Array, weights: Array, count: int) -> Array:
    """A long spectrum comes in bands, each moved down to zero, since a transform that fits the cache is far quicker."""
    # A power of two scales the places without rounding.
    banded = max(_BAND_NODES, 1 << ceil(log2(_WIDTH * turns.size)))
    whole = fast_size(_NODES_PER_WAVE * count)
    grid = _Grid(turns, whole if whole <= 2 * banded else banded)
    half = count if grid.size == whole else int(0.3 * grid.size)
    undoing, result = grid.undoing(half + 1), np.empty(count, complex)
    result[:half] = rfft(grid.spread(weights))[:half] * undoing[:half]
    for start in range(half, count, 2 * half):
        moved = weights * _turns(-turns, np.array([start + half]))[0]
        band = fft(grid.spread(moved.real) + 1j * grid.spread(moved.imag))
        both = np.concatenate([band[-half:] * undoing[:0:-1], band[:half] * undoing[:half]])
        result[start : start + 2 * half] = both[: count - start]
    return result


def spectrum(amounts: Array, weights: Array, period: float, count: int, nodes: int = 0) -> Array:
    """The sum of weight * exp(-2 pi i k amount / period) for k below `count`; the amounts may lie on `nodes` nodes."""
    if amounts.size <= (FEW_AMOUNTS // 2 if nodes else FEW_AMOUNTS):
        return _by_product(amounts / period, weights, count)
    if not nodes or nodes > _LONGEST_LATTICE:
        return _by_window(amounts / period, weights, count)
    return rfft(np.bincount(np.rint(amounts / period * nodes).astype(np.int64) % nodes, weights, nodes))[:count]


class Waves:
    """Real periodic functions, one for each row of coefficients c: the sum of c[k] exp(2 pi i k x / period)."""

    def __init__(self, rows: int, count: int, period: float) -> None:
        self.period, self.count, self.width = period, count, 1 << round(log2(sqrt(count)))
        # Zeros at the end make each row a matrix.
        self.coefficients = np.zeros((rows, -(-count // self.width) * self.width), complex)
        self.asked = 0
        self.grids: Array | None = None

    def _summed(self, x: Array) -> Array:
        turns, height = x / self.period, self.coefficients.shape[1] // self.width
        inner = self.coefficients.reshape(-1, self.width) @ _turns(turns, np.arange(self.width))
        outer = _turns(turns, self.width * np.arange(height))
        return 2 * (inner.reshape(-1, height, x.size) * outer).real.sum(axis=1) - self.coefficients[:, :1].real

    def at(self, x: Array) -> Array:
        size = fast_size(_OVERSAMPLING * self.count)
        self.asked += x.size
        if self.asked < _MANY_PLACES or size * len(self.coefficients) > _LONGEST_GRID:
            return np.hstack([self._summed(x[at : at + _MANY_PLACES]) for at in range(0, x.size, _MANY_PLACES)])
        if self.grids is None:
            self.grids = irfft(self.coefficients, size, norm="forward")
        return interpolate(self.grids, x / self.period * size)
