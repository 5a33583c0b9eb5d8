"""The total times a factor T, at all amounts up to a top, from one grid of the total without T.

With the masses m(y) of that total on the grid,

    P(T S <= x) = the sum of m(y) P(T <= x / y)
    E[(x - T S)+] = the sum of m(y) E[(x - T y)+],   and the premium is that plus E[S] - x

Both kernels are smooth in y over T's spread, so atoms and kinks need no care: masses that keep each claim's first five
moments give an error of the order (cell / (spread x))^6. The masses are moved to amounts that are even in their
logarithm, where the sums are convolutions. The errors, all estimated:

    grid      a share of the distance from the same sums on every second node
    factors   the checks of `rules.py`, summed like the values
    residue   rounding, the years that wrap around the grid, and the models beyond the reach of the sums
"""

from collections.abc import Sequence
from math import ceil, exp, floor, log

import numpy as np
from numpy.fft import irfft
from numpy.lib.stride_tricks import sliding_window_view

from stoploss_cli.engines.fft import rounding
from stoploss_cli.engines.mixture.grid import ModelGrid
from stoploss_cli.engines.mixture.grid_pass import FAR_PREMIUM, OF_EACH_CLAIM, squared
from stoploss_cli.engines.mixture.log_factor import DEPTH, NODE_STEP, STENCIL, LogFactor, lagrange
from stoploss_cli.engines.mixture.models import Models
from stoploss_cli.engines.mixture.rules import sizes_of_checks
from stoploss_cli.engines.mixture.sums import REACH, Fineness, sparse_sums
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.estimate import VALUES

# The period is at least so many tops. Over it the masses are damped by this logarithm, so that few wrap around.
_TOPS, _DAMPING = 4.0, 23.0
# Spreading a claim puts small masses below zero. They wrap into this last share of the period.
_BELOW_ZERO = 1 / 8

# The finer grid's error is 1/10 to 1/63 of its distance from the coarser, and the first number times that is stated.
# With fewer cells in T's spread than the last, the quadrature of a density shows, and up to the second is stated.
_OF_DISTANCE, _OF_COARSE_DISTANCE, _FINE_CELLS = 1 / 7, 4.0, 11
# With fewer cells than this in T's spread, the grid's nodes show through.
_FEWEST_CELLS = 2
# An error can vanish by chance, so the largest within so many nodes of the logarithm is taken.
_NEIGHBOURS = 12
# The quadrature of the claims and the interpolation: as a share of the amounts or of 1, and of sf itself.
_OF_QUADRATURE, _OF_SF = 2e-12, 4e-9
_GAUSS = np.polynomial.legendre.leggauss(4)
# The work of reading out a window, for each node of the logarithm and each sum.
_READOUT_WORK = 700


class Kernel:
    """For the factors' product T, at even steps of v: the density of log T, P(log T <= v) and E[T; log T <= v]."""

    def __init__(self, factors: Sequence[LogFactor]) -> None:
        widest, *others = sorted(factors, key=lambda factor: -factor.spread)
        self.spread, self.step = widest.spread, NODE_STEP * widest.spread
        self.first = floor(sum(factor.reach(-1, DEPTH) for factor in factors) / self.step)
        last = ceil(sum(factor.reach(1, DEPTH) for factor in factors) / self.step)
        shifts, chances = np.zeros(1), np.ones(1)
        for other in others:
            logs = np.arange(other.reach(-1, DEPTH), other.reach(1, DEPTH), other.spread / 3)
            shifts = np.add.outer(shifts, logs).ravel()
            chances = np.outer(chances, np.exp(other.log_density(logs)) * other.spread / 3).ravel()
        ends = self.step * np.arange(self.first, last + 1)
        within = ends[:, None] + self.step * np.append((_GAUSS[0] - 1) / 2, 0)
        densities = np.exp(widest.log_density(within[..., None] - shifts)) @ chances
        self.density = densities[:, -1]
        masses, means = (heights[:, :-1] @ _GAUSS[1] for heights in (densities, densities * np.exp(within)))
        self.masses, self.means = masses / masses.sum(), means / means.sum()
        self.least = exp(ends[0])


def _largest_near(errors: Array) -> Array:
    padded = np.pad(errors, [(0, 0)] * (errors.ndim - 1) + [(_NEIGHBOURS, _NEIGHBOURS)], "edge")
    return sliding_window_view(padded, 2 * _NEIGHBOURS + 1, axis=-1).max(axis=-1)


def period_for(top: float, kernel: Kernel) -> float:
    return top * max(_TOPS, 1.25 / kernel.least)


class Window:
    def __init__(self, models: Models, kernel: Kernel, top: float, fineness: Fineness, claims: float) -> None:
        """`claims` is the expected number of claims."""
        self.kernel, self.top, self.fineness = kernel, top, fineness
        period, size = period_for(top, kernel), fineness.size
        # No amount up to the top feels a total above the cap.
        grid = ModelGrid(period=period, size=size, steps=1, tilt=-_DAMPING / period, cap=1.07 * top / kernel.least)
        self.cell, self.period = grid.cell, period
        sums = sparse_sums(models, grid, fineness)
        self.is_analytic, self.mean = models.highest_chance * sums.frequencies[-1] < 1, float(sums.mean[0])
        self.left_out = models.left_out(REACH)
        self.no_claim = float(sums.transforms[0, -1].real)
        noise = float(sums.transforms[0, 0].real) * (rounding.OF_TRANSFORM + OF_EACH_CLAIM * claims)
        nodes, masses = self._masses(grid, sums.transforms, noise)
        x, cdf, shortfall, density = self._smoothed(nodes * grid.cell, masses)
        wholes = sums.wholes[:, None]
        premium, sf = shortfall[:-2] + sums.mean[:, None] - x * wholes, wholes - cdf[:-2]
        self.values, self.noise = np.array([premium[0], sf[0], shortfall[0], density]), 3 * cdf[-1]
        checks = np.split(np.array([premium[1:], sf[1:], shortfall[1:-2]]).swapaxes(0, 1), np.cumsum(sums.checks[:2]))
        of_grid = _largest_near(np.abs([shortfall[-2], cdf[-2], shortfall[-2]]))
        coarseness = np.maximum(_FINE_CELLS * grid.cell / (kernel.spread * x), 1)
        of_grid *= np.minimum(_OF_DISTANCE * coarseness**5, _OF_COARSE_DISTANCE)
        # For the grid and each rule, in the order of `Fineness`: each for the premium, sf and the shortfall.
        self.errors = np.array([of_grid, *(_largest_near(sizes_of_checks(of_rule)) for of_rule in checks)])
        self._widen_at_small_amounts(x, nodes, masses[0])
        self.works, self.work = sums.works, sum(sums.works) + _READOUT_WORK * x.size * len(masses)

    def _masses(self, grid: ModelGrid, transforms: Array, noise: float) -> tuple[Array, Array]:
        """The nodes. A row for each sum; one for the distance from the coarser grid; one that gives the rounding."""
        nodes = np.arange(-int(_BELOW_ZERO * grid.size), int(grid.cap / grid.cell))
        fine = irfft(transforms[:, grid.columns["fine"]], grid.size)
        distance = fine[0].copy()
        distance[::2] -= irfft(transforms[0, grid.columns["coarse"]], grid.size // 2)
        undamped = np.exp(-grid.tilt * grid.cell * nodes)
        return nodes, np.vstack(
            [fine[:, nodes] * undamped, distance[nodes] * undamped, noise * np.diff(undamped, prepend=0)]
        )

    def _smoothed(self, amounts: Array, masses: Array) -> tuple[Array, Array, Array, Array]:
        """The amounts x, and there each row's cdf and shortfall, and the first row's density."""
        kernel, is_positive = self.kernel, amounts > 0
        places = np.log(amounts[is_positive] / self.cell) / kernel.step
        below = np.floor(places).astype(np.int64)
        shares, targets = lagrange(places - below, STENCIL), (below[:, None] + STENCIL - STENCIL[0]).ravel()
        moved = np.array([np.bincount(targets, (row[:, None] * shares).ravel()) for row in masses[:, is_positive]])
        sizes = self.cell * np.exp(kernel.step * (np.arange(moved.shape[1]) + STENCIL[0]))
        self.first = int(STENCIL[0]) + kernel.first
        count = ceil(log(self.top / self.cell) / kernel.step) + STENCIL.size - self.first
        x = self.cell * np.exp(kernel.step * (self.first + np.arange(count)))

        def summed(rows: Array, of_factor: Array, rest: Array) -> Array:
            return np.array([np.convolve(row, of_factor)[:count] for row in rows]).cumsum(axis=1) + rest[:, None]

        cdf = summed(moved, kernel.masses, masses[:, ~is_positive].sum(axis=1))
        below_x = summed(moved * sizes, kernel.means, masses[:, ~is_positive] @ amounts[~is_positive])
        return x, cdf, x * cdf - below_x, np.convolve(moved[0], kernel.density)[:count] / x

    def _widen_at_small_amounts(self, x: Array, nodes: Array, masses: Array) -> None:
        """Where the nodes show through, sf is only known to fall, and a premium may miss a cell's worth of a node."""
        sure = min(int(x.searchsorted(_FEWEST_CELLS * self.cell / self.kernel.spread)), x.size - 1)
        self.rough_below = float(x[sure])
        is_near = (np.abs(nodes) * self.cell < 1.5 * self.rough_below) & (nodes != 0)
        heaviest = max(np.abs(masses[is_near]).max(), abs(masses[nodes == 0][0] - self.no_claim))
        self.least_sf = max(float(self.values[1, sure] - self.errors[:, 1, sure].sum()), 0.0)
        self.errors[0, ::2, :sure] = self.errors[0, 0, : sure + 1].max() + self.cell * heaviest
        self.errors[0, 1, :sure] = max(1 - self.no_claim - self.least_sf, 0.0)

    def read(self, x: Array, *, is_shortfall: bool) -> tuple[Array, Array]:
        """The values, and their errors from each of the four sources. The shortfall may stand for the premium."""
        places = np.log(x / self.cell) / self.kernel.step - self.first
        below = np.floor(places).astype(np.int64).clip(-STENCIL[0])
        offsets = np.maximum(places - below, 0)
        near = self.values[:, below[:, None] + STENCIL]
        premium, sf, shortfall, density = np.einsum("xn,fxn->fx", lagrange(offsets, STENCIL), near)
        is_rough, errors = x < self.rough_below, self.errors[..., below][:, [2, 1] if is_shortfall else [0, 1]]
        # Below the first node the curves are straight lines.
        gap = np.maximum(self.cell * np.exp(self.kernel.step * (self.first + below)) - x, 0)
        premium = shortfall - gap * (1 - sf) if is_shortfall else premium + gap * sf
        sf = np.where(is_rough, sf.clip(self.least_sf, 1 - self.no_claim), sf)
        values = np.zeros(x.size, VALUES)
        values["premium"], values["sf"], values["density"] = premium, sf, density
        if self.is_analytic:
            errors[2] = squared(
                errors[2], values, x - self.mean if is_shortfall else self.mean - x, self.fineness.frequency
            )
        wrapped = 2 * exp(-_DAMPING) * np.abs(sf)
        values["sf_residue"] = self.noise[below] + wrapped + self.left_out + _OF_QUADRATURE + _OF_SF * np.abs(sf)
        size = x if is_shortfall else x + self.mean
        values["premium_residue"] = (
            x * self.noise[below]
            + wrapped * (x + _BELOW_ZERO * self.period)
            + (FAR_PREMIUM * self.left_out + _OF_QUADRATURE) * size
        )
        values["premium_error"], values["sf_error"] = errors.sum(axis=0) + [
            values["premium_residue"],
            values["sf_residue"],
        ]
        values["density_error"] = np.where(is_rough, np.inf, 4 * values["sf_error"] / (self.kernel.spread * x))
        return values, errors
