"""Ruin for ever, with Poisson claims Y in continuous time (Pollaczek and Khinchine).

With rho the expected cost over the income, the probability of ruin is the tail of a sum of N ladder heights, where
P(N = n) = (1 - rho) rho^n and a height exceeds x with the chance E[(Y - x)+] / E[Y]. The term of one height has the
curve's kinks, and is taken as it is. The rest comes from grids that keep each cell's mean, by Richardson's
extrapolation. Its error is three times the greatest difference, around the capital, from the same on grids half as
fine.
"""

import numpy as np
from numpy.fft import irfft, rfft

from stoploss_cli.claims.compound import Compound
from stoploss_cli.claims.trend import Clause, PartialMoments
from stoploss_cli.engines.ruin.fund import ROUGH_CELLS, USED_SHARE, WINDOW, ByCapital, Fund, RuinCurve
from stoploss_cli.numerics.arrays import Array, solve
from stoploss_cli.numerics.estimate import Estimate

_USUAL_CELLS, _PATIENT_CELLS = 1 << 17, 1 << 20


def _product(first: Array, second: Array, terms: int) -> Array:
    return irfft(rfft(first[:terms], 2 * terms) * rfft(second[:terms], 2 * terms))[:terms]


def _reciprocal(series: Array) -> Array:
    """Of a power series, by Newton's method. Each round doubles the terms that are right."""
    inverse = 1 / series[:1]
    while (terms := 2 * inverse.size) <= series.size:
        miss = _product(series, inverse, terms)[inverse.size :]
        inverse = np.append(inverse, -_product(inverse, miss, inverse.size))
    return inverse


def _cubic(values: Array, step: float) -> ByCapital:
    """Through values at the middles of the cells. Beyond the last it stays there."""

    def curve(capitals: Array) -> Array:
        places = np.clip(capitals / step - 0.5, -0.5, values.size - 1)
        first = np.clip(np.floor(places).astype(int) - 1, 0, values.size - 4)
        t, (a, b, c, d) = places - first, (values[first + shift] for shift in range(4))
        return a + t * (b - a + (t - 1) / 2 * (c - 2 * b + a + (t - 2) / 3 * (d - 3 * c + 3 * b - a)))

    return curve


def _several_heights(sf: Array, step: float, rho: float) -> ByCapital:
    """P(N > 1 and the sum exceeds u), from the cells' means of a height's sf.

    The series are tilted so that their terms stay of one size, and a small probability keeps its digits.
    """
    masses, nodes = np.maximum(-np.diff(sf, prepend=1), 0), np.arange(sf.size) / sf.size
    blocks = masses.reshape(ROUGH_CELLS // 4, -1)
    sums, moments = blocks.sum(axis=1), (blocks * nodes.reshape(blocks.shape)).sum(axis=1)
    means = np.divide(moments, sums, out=np.zeros(sums.size), where=sums > 0)
    tilts = np.exp(nodes * solve(lambda tilt: rho * sums @ np.exp(tilt * means) > 1, 1e-3, 600))
    tails = rho * _product(sf * tilts, _reciprocal((nodes == 0) - rho * masses * tilts), sf.size) / tilts
    return _cubic(tails - rho * (1 - rho) * sf, step)


def _extrapolated(fine: ByCapital, coarse: ByCapital) -> ByCapital:
    return lambda capitals: (4 * fine(capitals) - coarse(capitals)) / 3


class ForEver(Fund):
    negligible = 1e-40

    def __init__(self, part: Compound, income: Estimate, aim: float, *, is_patient: bool = False) -> None:
        """The income exceeds the part's expected claims, which are never negative."""
        self.severity, self.mean = part.severity, part.severity.first_moment
        self.rho = part.count_moments.mean * self.mean / income.value
        self.highest_rho = min(self.rho * (1 + income.error / income.value), (1 + self.rho) / 2)
        self.aim, self.most_cells = aim, _PATIENT_CELLS if is_patient else _USUAL_CELLS
        self.spread = self.mean / self.severity.paid_chance / (1 - self.rho)
        self._partial = PartialMoments(self.severity, 1)

    def guess(self, tails: Array) -> Array:
        """In a heavy tail one height ruins the fund."""
        ladder = self.spread * 2.0 ** np.arange(150)
        return ladder[(self._height_sf(ladder[:-1]) * self.rho / (1 - self.rho) > tails[:, None]).sum(axis=1)]

    def _height_sf(self, amounts: Array) -> Array:
        """E[(Y - x)+] is x E[(Y / x - 1)+]."""
        amounts = np.maximum(amounts, 1e-14 * self.mean)
        excess = self._partial.of_payment([Clause(1.0, np.inf, -1.0, 1.0)], 1 / amounts)[1].astype(float)
        return excess * amounts / self.mean

    def _cell_means(self, top: float, cells: int) -> Array:
        """Of a height's sf. They are summed from the top, from the first moments of the claims within each cell."""
        step, within = top / cells, self.severity.between(0, top)
        columns, ends = [(within.amounts, within.probabilities)], step * np.arange(cells + 1)
        for piece in within.pieces:
            cuts = (ends - piece.shift) / piece.scale
            nodes, logs = piece.log_nodes(
                np.union1d(piece.edges, cuts[(cuts > piece.edges[0]) & (cuts < piece.edges[-1])])
            )
            columns.append((nodes, np.exp(logs)))
        amounts, masses = map(np.concatenate, zip(*columns, strict=True))
        places = np.minimum((amounts / step).astype(int), cells - 1)
        mass, first, second = (np.bincount(places, masses * (amounts - step * places) ** k, cells) for k in range(3))
        beyond = self.severity.between(top, np.inf)
        sf = _after(mass) + beyond.mass
        premiums = _after(first + step * sf) + max(beyond.first_moment - top * beyond.mass, 0)
        return (premiums + step * sf / 2 + second / (2 * step)) / self.mean

    def _chance(self, several: ByCapital, rho: float) -> ByCapital:
        def chance(capitals: Array) -> Array:
            return np.where(capitals > 0, rho * (1 - rho) * self._height_sf(capitals) + several(capitals), rho)

        return chance

    def rough_bounds(self, top: float) -> tuple[ByCapital, ByCapital]:
        most = self._chance(_several_heights(self._cell_means(top, ROUGH_CELLS), top / ROUGH_CELLS, self.rho), self.rho)
        return (lambda capitals: most(capitals) * (capitals <= USED_SHARE * top)), lambda capitals: np.abs(
            most(capitals)
        )

    def curve(self, top: float, cells: int) -> RuinCurve:
        sf = self._cell_means(top, cells)

        def on_grid(factor: int, rho: float = self.rho) -> ByCapital:
            return _several_heights(sf.reshape(-1, factor).mean(axis=1), factor * top / cells, rho)

        fine, middle, coarse = map(on_grid, (1, 2, 4))
        best, check, worst = _extrapolated(fine, middle), _extrapolated(middle, coarse), on_grid(4, self.highest_rho)
        chance = self._chance(best, self.rho)

        def grid_error(capitals: Array) -> Array:
            around = np.maximum(capitals[:, None] + 4 * top / cells * WINDOW, 0)
            return 3 * np.abs(best(around) - check(around)).max(axis=1) * (capitals > 0)

        def other_error(capitals: Array) -> Array:
            chances = np.abs(chance(capitals))
            from_the_income = np.abs(worst(capitals) - coarse(capitals)) + chances * (self.highest_rho / self.rho - 1)
            return from_the_income + chances * (capitals > top)

        return RuinCurve(top=top, cells=cells, chance=chance, grid_error=grid_error, other_error=other_error)


def _after(terms: Array) -> Array:
    """For each term, the sum of the later ones."""
    return np.append(np.cumsum(terms[:0:-1])[::-1], 0)
