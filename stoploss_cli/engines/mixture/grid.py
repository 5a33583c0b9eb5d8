"""The claims of many models on one circle, a row for each, and their transforms.

A claim between nodes is spread over the six nearest by Lagrange's weights, which keep its first five moments. Claims on
multiples of a `step` lie on nodes as they are; the years that have only such claims are later read exactly.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.fft import fft, rfft

from stoploss_cli.engines.base import SAME_AMOUNT
from stoploss_cli.numerics.arrays import Array

_STENCIL = np.arange(-2, 4)
# From the powers of a claim's place in its cell to its share at each node of the stencil.
_SHARES = np.linalg.inv(np.vander(_STENCIL, increasing=True)).T
# The same shares for a place half way between two nodes, from the nearest pair outwards.
_HALF_WAY = np.array([150, -25, 3]) / 128


def _by_row(cells: Array, weights: Array, width: int) -> Array:
    rows = len(weights)
    places = cells + width * np.arange(rows)[:, None]
    return np.bincount(places.ravel(), weights.ravel(), rows * width).reshape(rows, width)


def spread(masses: Array, amounts: Array, weights: Array, cell: float) -> None:
    """Add these claims to the rows of masses on a circle. One row of amounts may serve all."""
    if not weights.size:
        return
    size, places = masses.shape[1], amounts / cell
    below = np.floor(places)
    offsets, first = places - below, int(below.min())
    cells = (below - first).astype(np.int64)
    if (width := int(cells.max()) + 1) > size:
        cells, width = cells % size, size
    rows = len(masses)
    cells = (cells + width * np.arange(rows)[:, None]).ravel()
    moments = np.empty((_STENCIL.size, rows * width))
    for order in range(_STENCIL.size):
        weights = weights * offsets if order else weights
        moments[order] = np.bincount(cells, weights.ravel(), rows * width)
    on_nodes = np.zeros((rows, width + _STENCIL.size))
    for shift, shares in enumerate(_SHARES @ moments):
        on_nodes[:, shift : shift + width] += shares.reshape(rows, width)
    start = (first + _STENCIL[0]) % size
    while on_nodes.size:
        part, on_nodes = on_nodes[:, : size - start], on_nodes[:, size - start :]
        masses[:, start : start + part.shape[1]] += part
        start = 0


@dataclass(frozen=True, kw_only=True)
class ModelGrid:
    """`size` cells and `steps` steps fill the period. If they are as many, every claim lies on a node."""

    period: float
    size: int
    steps: int
    tilt: float
    cap: float
    # Whether the years without a smooth claim are to be told from the others.
    has_rough: bool = False

    @property
    def cell(self) -> float:
        return self.period / self.size

    @property
    def step(self) -> float:
        return self.period / self.steps

    @property
    def is_lattice(self) -> bool:
        return self.size == self.steps

    @cached_property
    def columns(self) -> dict[str, slice]:
        """A row of transforms has these side by side, so that one call takes all through a generating function:

        fine     all claims
        coarse   all claims, on every second node
        rough    the lowest frequencies, with smooth claims weighted by how much of a ripple they pass on
        fixed    only the claims on multiples of the step
        none     only the claims of zero
        """
        counts = {
            "fine": 0 if self.is_lattice else self.size // 2 + 1,
            "coarse": 0 if self.is_lattice else self.size // 4 + 1,
            "rough": self.size // 8 if self.has_rough else 0,
            "fixed": self.steps // 2 + 1,
            "none": 1,
        }
        ends = np.cumsum(list(counts.values())).tolist()
        return {name: slice(end - count, end) for (name, count), end in zip(counts.items(), ends, strict=True)}

    @property
    def width(self) -> int:
        return self.columns["none"].stop

    @cached_property
    def odd_gain(self) -> Array:
        """What is left of a wave through the odd nodes, once they are spread over the even ones."""
        angles = np.arange(self.size // 4 + 1) * (2 * np.pi / self.size)
        return _HALF_WAY @ np.cos(np.outer([1, 3, 5], angles))

    def is_fixed(self, amounts: Array) -> Array:
        steps = amounts / self.step
        return np.abs(steps - np.rint(steps)) <= SAME_AMOUNT / 2 * np.abs(steps)


class Masses:
    """The claims of one part in some rows."""

    def __init__(self, grid: ModelGrid, rows: int) -> None:
        self.grid, self.none, self.fixed = grid, np.zeros(rows), np.zeros((rows, grid.steps))
        self.loose = np.zeros((rows, 0 if grid.is_lattice else grid.size))
        self.smooth = np.zeros_like(self.loose) if grid.has_rough else self.loose

    def add_atoms(self, amounts: Array, weights: Array, is_fixed: Array | None = None) -> None:
        grid = self.grid
        is_fixed = grid.is_fixed(amounts) | grid.is_lattice if is_fixed is None else is_fixed
        if (some := np.flatnonzero(is_fixed.any(axis=0))).size:
            fixed_weights = weights[:, some] * is_fixed[:, some]
            self.none += (fixed_weights * (amounts[:, some] == 0)).sum(axis=1)
            self.fixed += _by_row(
                np.rint(amounts[:, some] / grid.step).astype(np.int64) % grid.steps, fixed_weights, grid.steps
            )
            others = np.flatnonzero(~is_fixed.all(axis=0))
            amounts, weights = amounts[:, others], weights[:, others] * ~is_fixed[:, others]
        spread(self.loose, amounts, weights, grid.cell)

    def add_density(self, amounts: Array, weights: Array, *, is_narrow: bool) -> None:
        spread(self.loose if is_narrow else self.smooth, amounts, weights, self.grid.cell)

    def _rough(self, loose: Array, smooth: Array) -> Array:
        """A density damps a ripple too fine to be seen at least as much as it damps the finest waves that are seen."""
        size = self.grid.size
        damping = np.abs(smooth[:, size // 16 : size // 8]).max(axis=1) / np.maximum(smooth[:, 0].real, 1e-300)
        damping = np.minimum(1.2 * damping, (1 + damping) / 2)
        return loose[:, : size // 8] + damping[:, None] * smooth[:, : size // 8]

    def transforms(self) -> Array:
        grid, columns = self.grid, self.grid.columns
        transforms = np.empty((len(self.none), grid.width), complex)
        transforms[:, -1] = self.none
        if grid.is_lattice:
            transforms[:, columns["fixed"]] = rfft(self.fixed)
            return transforms
        fixed = fft(self.fixed)
        transforms[:, columns["fixed"]] = fixed[:, : grid.steps // 2 + 1]
        fixed, others = np.tile(fixed, grid.size // grid.steps // 2 + 1), rfft(self.loose)
        if grid.has_rough:
            smooth = rfft(self.smooth)
            transforms[:, columns["rough"]] = fixed[:, : grid.size // 8] + self._rough(others, smooth)
            others += smooth
        np.add(fixed[:, : grid.size // 2 + 1], others, out=transforms[:, columns["fine"]])
        # Half a turn further, the even nodes give the same and the odd ones the opposite.
        count = grid.size // 4 + 1
        lower, turned = others[:, :count], others[:, : -count - 1 : -1].conj()
        transforms[:, columns["coarse"]] = fixed[:, :count] + lower + (grid.odd_gain - 1) / 2 * (lower - turned)
        return transforms
