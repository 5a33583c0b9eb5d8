"""The transforms that a chain works in: damped waves on a grid, the first two moments, or both."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from math import factorial, prod

import numpy as np
from numpy.fft import irfftn, rfftn

from stoploss_cli.numerics.arrays import Array

# A moment is a difference of E[1 + t V + (t V)^2 / 2] over these multiples of a small t.
_POINTS = np.arange(-2.0, 3.0)
_FIRST, _SECOND = np.array([1, -8, 0, 8, -1]) / 12, np.array([-1, 16, -30, 16, -1]) / 12
# An amount this close to a node, in cells, is on it.
_ON_NODE = 1e-7


def quick_size(least: float) -> int:
    """An even length that the FFT is quick at."""
    power = 2 ** max(int(np.log2(max(least, 1))) - 3, 1)
    return next(factor * power for factor in (2, 4, 6, 8, 9, 10, 12, 15, 16, 18) if factor * power >= least)


def spread(amounts: Array, cell: float) -> tuple[Array, Array]:
    """The node below each amount, and the share that goes to the next so that the mean is kept."""
    places = np.minimum(amounts / cell, 1e15)
    below = np.floor(places + _ON_NODE)
    return below.astype(np.int64), np.where(places - below > _ON_NODE, places - below, 0.0)


def on_nodes(amounts: Array, weights: Array, cell: float, size: int) -> Array:
    """What lies beyond the last node is left out."""
    below, share = spread(amounts, cell)
    lower = np.bincount(below.clip(0, size), weights * (1 - share), size + 1)
    return (lower + np.bincount((below + 1).clip(0, size), weights * share, size + 1))[:size]


@dataclass(frozen=True, kw_only=True)
class Axis:
    # The nodes that are wanted, the length of the transform, and the logarithm of the damping over that length.
    nodes: int
    size: int
    damping: float

    def factors(self, places: Array) -> Array:
        return np.exp(-self.damping / self.size * places)


@dataclass(frozen=True, kw_only=True)
class Space:
    """If there is a `tilt`, the first coordinate is taken by its moments. Each of the others has an axis."""

    cell: float
    axes: tuple[Axis, ...] = ()
    tilt: float = 0.0
    has_variance: bool = True

    @property
    def sizes(self) -> tuple[int, ...]:
        return tuple(axis.size for axis in self.axes)

    @property
    def numbers(self) -> int:
        return prod(self.sizes) * (_POINTS.size if self.tilt else 1)

    def transform(self, values: Sequence[Array], weights: Array) -> Array:
        """A row for each row of weights. `values` has the points' coordinates."""
        rows = len(weights)
        if self.tilt and not self.axes:
            # The powers are summed before they meet the tilts, since a profile has millions of points.
            orders = range(3 if self.has_variance else 2)
            terms = (np.outer(weights @ values[0] ** k, (self.tilt * _POINTS) ** k) / factorial(k) for k in orders)
            return sum(terms, np.zeros((rows, _POINTS.size), complex))
        if self.tilt:
            tilted, values = self.tilt * np.outer(_POINTS, values[0]), values[1:]
            powers = 1 + tilted + tilted * tilted / 2 if self.has_variance else 1 + tilted
            weights = (weights[:, None] * powers).reshape(rows * _POINTS.size, -1)
        cells = prod(self.sizes)
        masses, starts = np.zeros(len(weights) * cells), cells * np.arange(len(weights))[:, None]
        ends = []
        for amounts, axis in zip(values, self.axes, strict=True):
            below, share = spread(amounts, self.cell)
            both = [(below, 1 - share), (below + 1, share)] if share.any() else [(below, 1 - share)]
            ends.append([(at % axis.size, part * axis.factors(at) * (at < axis.size)) for at, part in both])
        for corner in product(*ends):
            places = np.ravel_multi_index([at for at, _ in corner], self.sizes)
            masses += np.bincount(
                (starts + places).ravel(), (weights * prod(part for _, part in corner)).ravel(), masses.size
            )
        return rfftn(masses.reshape(-1, *self.sizes), axes=range(1, 1 + len(self.axes))).reshape(rows, -1)

    def masses(self, transform: Array) -> Array:
        """On the wanted nodes.

        With a tilt there are two such arrays: the masses, and those times the first coordinate.
        """
        waves = transform.reshape(-1, *self.sizes[:-1], self.sizes[-1] // 2 + 1)
        waves = np.array([waves[2], _FIRST @ waves / self.tilt]) if self.tilt else waves
        masses = irfftn(waves, self.sizes, axes=range(1, 1 + len(self.axes)))
        for axis in self.axes:
            masses = np.moveaxis(masses[:, : axis.nodes], 1, -1) / axis.factors(np.arange(axis.nodes))
        return masses if self.tilt else masses[0]

    def mean_and_variance(self, transform: Array) -> tuple[float, float]:
        logs = np.log(transform.real)
        return float(_FIRST @ logs) / self.tilt, float(_SECOND @ logs) / self.tilt**2 if self.has_variance else np.inf
