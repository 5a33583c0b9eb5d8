"""The drawn models of an interval in one pass. They share a grid and each keeps its own row.

The ends of an interval are known to a few percent, so a short grid and few values of the factors will do. Everything
is read from the curve E[(x - S)+], which needs no claim beyond x and no mean.
"""

from collections.abc import Iterator, Mapping
from math import ceil, floor, inf, log2

import numpy as np
from numpy.fft import irfft, rfft
from scipy.special import gammainccinv, ndtr

from stoploss_cli.claims.drawn_claims import DrawnClaims
from stoploss_cli.claims.model import Claims
from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.engines.mixture.grid import ModelGrid
from stoploss_cli.engines.mixture.models import Models
from stoploss_cli.engines.mixture.transform import Transformer
from stoploss_cli.numerics.arrays import Array, complement

_TOLERANCE = 2e-3
# The nodes up to the largest amount, and at least so many to the total's sd. As many again take what wraps around.
_FEWEST_NODES, _MOST_NODES, _NODES_TO_SD = 1 << 9, 1 << 13, 6
# The totals are damped by this logarithm over a whole period.
_DAMPING = 22.0
# A factor is followed to this normal score, in steps between these two.
_REACH, _STEPS = 4.5, (0.25, 1.0)
# A grid serves the amounts down to this share of its largest.
_LOWEST_SHARE = 1 / 6
# A percentile is sought on at most so many grids.
_MOST_GRIDS = 40


def _scores(step: float) -> tuple[Array, Array]:
    scores = step * np.arange(-(count := int(_REACH / step)), count + 1)
    weights = np.exp(-(scores**2) / 2)
    return scores, weights / weights.sum()


def _growth(rates: Array, paid: Array, grid: ModelGrid) -> Array:
    """For each row, the sum over its claims of rate * (z^paid - 1). Three nodes keep a claim's first two moments."""
    if not (some := np.flatnonzero(paid)).size:
        return np.zeros((len(rates), grid.size // 2 + 1), complex)
    some = some[np.argsort(paid[some], kind="stable")]
    rates, places = rates[:, some], paid[some] / grid.cell
    nodes, firsts = np.unique(np.rint(places), return_index=True)
    off, masses = places - np.rint(places), np.zeros((len(rates), grid.size))
    for shift, share in zip((-1, 0, 1), (off * (off - 1) / 2, 1 - off * off, off * (off + 1) / 2), strict=True):
        damping = np.exp(grid.tilt * grid.cell * (nodes + shift))
        masses[:, (nodes.astype(int) + shift) % grid.size] += np.add.reduceat(rates * share, firsts, axis=1) * damping
    return rfft(masses) - rates.sum(axis=1, keepdims=True)


def _at(curves: Array, places: Array) -> Array:
    below = np.floor(places).astype(int).clip(0, curves.shape[1] - 2)
    return curves[:, below] + (places.clip(0) - below) * (curves[:, below + 1] - curves[:, below])


class DrawnTotals:
    """Every answer has a row for each model, and a column for each amount or level."""

    def __init__(self, model: Claims, drawn: Mapping[int, DrawnClaims], lowest: float) -> None:
        """`drawn` has the losses of the parts at some places. The total next to never lies below `lowest`."""
        parts, self.risk = model.known_parts or (), model.uncertainty
        self.drawn = [(claims, parts[place].terms or Payment.step()) for place, claims in drawn.items()]
        others = [part for place, part in enumerate(parts) if place not in drawn]
        self.others = Models(others, self.risk, _TOLERANCE) if others else None
        self.count, self.lowest, self.moments = len(self.drawn[0][0].rates), min(lowest, 0.0), model.plain.moments
        self.is_poisson = all(claims.size == inf for claims in drawn.values()) and (
            not self.others or self.others.is_poisson
        )
        self.trends, self.of_trends = self.frequencies, self.of_frequencies = np.ones((2, 1))
        if self.risk.severity:
            scores, self.of_trends = self._rule(self.risk.severity)
            self.trends = self.risk.severity_at(scores)
        if self.risk.frequency and not self.is_poisson:
            scores, self.of_frequencies = self._rule(self.risk.frequency)
            self.frequencies = self.risk.frequency_at(scores)
            self.frequencies /= self.frequencies @ self.of_frequencies
        self.scales, self.of_scales = np.ones((2, 1))
        if self.risk.total:
            scores, self.of_scales = _scores(_STEPS[0])
            self.scales = 1 / gammainccinv(self.risk.total_shape, ndtr(scores))
            self.scales /= self.scales @ self.of_scales
        limits = [part.terms.largest for part in parts if part.terms]
        self.limit = min(limits, default=inf)

    def _rule(self, variance: float) -> tuple[Array, Array]:
        """Neighbouring values of a factor must leave totals that overlap."""
        spread = np.nan_to_num(np.divide(self.moments.sd, abs(self.moments.mean)), nan=inf)
        return _scores(float(np.clip(1.5 * spread / variance**0.5, *_STEPS)))

    def _grid(self, top: float) -> ModelGrid:
        span = (top - self.lowest) / self.scales[0]
        wanted = np.nan_to_num(np.divide(_NODES_TO_SD * span, self.moments.sd))
        fewest = _FEWEST_NODES * (2 if self.trends.size * self.frequencies.size == 1 else 1)
        nodes = 2 ** ceil(log2(np.clip(wanted, fewest, _MOST_NODES)))
        cell = span / (nodes - 8)
        if cell < self.limit < span:
            # The totals gather on the multiples of a limit per claim.
            cell = self.limit / floor(self.limit / cell)
        period = 2 * nodes * cell
        return ModelGrid(period=period, size=2 * nodes, steps=1, tilt=-_DAMPING / period, cap=(nodes - 2) * cell)

    def _logs_of_others(self, grid: ModelGrid) -> Iterator[tuple[int, Array]]:
        """For each trend, its place and the logarithms of the other parts' transform at each frequency."""
        if not self.others:
            yield from enumerate(np.zeros((self.trends.size, self.frequencies.size, 1)))
            return
        for places, rows in Transformer(self.others, grid, self.frequencies).rows(self.trends, self.of_trends):
            logs = rows.logs(slice(None), is_scaled=self.frequencies.size > 1)
            yield from zip(places.tolist(), np.moveaxis(logs[..., grid.columns["fine"]], 1, 0), strict=True)

    def _transforms(self, grid: ModelGrid, rows: Array) -> Array:
        transforms = np.zeros((rows.size, grid.size // 2 + 1), complex)
        for place, of_others in self._logs_of_others(grid):
            growths = [
                (
                    claims.size,
                    _growth(claims.rates[rows], terms.pay(self.trends[place] * claims.losses).clip(max=grid.cap), grid),
                )
                for claims, terms in self.drawn
            ]
            for factor, weight, logs in zip(self.frequencies, self.of_frequencies, of_others, strict=True):
                for size, growth in growths:
                    logs = logs + (factor * growth if size == inf else -size * _log(1 - factor / size * growth))
                if self.risk.frequency and self.is_poisson:
                    logs = -_log(1 - self.risk.frequency * logs) / self.risk.frequency
                transforms += self.of_trends[place] * weight * np.exp(logs)
        return transforms

    def _curves(self, top: float, rows: Array) -> tuple[Array, Array]:
        """Even amounts to beyond `top`, and E[(x - S)+] at each."""
        grid = self._grid(top)
        nodes = floor(self.lowest / grid.cell) - 3 + np.arange(grid.size // 2)
        x = nodes * grid.cell
        masses = irfft(self._transforms(grid, rows), grid.size)[:, nodes % grid.size] * np.exp(-grid.tilt * x)
        cdf = masses.cumsum(axis=1)
        curves = grid.cell * (cdf.cumsum(axis=1) - cdf)
        if not self.risk.total:
            return x, curves
        x = x[x <= top + 2 * grid.cell]
        weights = self.scales * self.of_scales
        scaled = (w * _at(curves, (x / t - x[0]) / grid.cell) for t, w in zip(self.scales, weights, strict=True))
        return x, sum(scaled, np.zeros((rows.size, x.size)))

    def means(self) -> Array:
        means = np.zeros(self.count)
        for claims, terms in self.drawn:
            means += claims.rates @ (self.of_trends @ terms.pay(np.outer(self.trends, claims.losses)))
            if slope := terms.stretches[-1].slope:
                means += slope * claims.beyond
        if self.others:
            transformer = Transformer(self.others, self._grid(self.lowest + 1), self.frequencies)
            means += transformer.means(self.of_frequencies, self.trends)[0] @ self.of_trends
        return means[:, None]

    def _shortfalls(self, x: Array) -> Array:
        shortfalls, is_open = np.zeros((self.count, x.size)), x > self.lowest
        while is_open.any():
            top = float(x[is_open].max())
            is_served = is_open & (x - self.lowest >= _LOWEST_SHARE * (top - self.lowest))
            amounts, curves = self._curves(top, np.arange(self.count))
            shortfalls[:, is_served] = _at(curves, (x[is_served] - amounts[0]) / (amounts[1] - amounts[0]))
            is_open &= ~is_served
        return shortfalls

    def premiums(self, x: Array) -> Array:
        return np.maximum(self.means() - x + self._shortfalls(x), 0)

    def losses_between(self, starts: Array, ends: Array) -> Array:
        """The expected losses of layers, whose ends need not be finite."""
        is_limited = np.isfinite(ends)
        first, last = np.hsplit(self._shortfalls(np.concatenate([starts, ends[is_limited]])), [starts.size])
        losses = first - starts
        losses[:, is_limited] += ends[is_limited] - last
        if not is_limited.all():
            losses[:, ~is_limited] += self.means()
        return np.maximum(losses, 0)

    def percentiles(self, levels: Array, guesses: Array) -> tuple[Array, Array]:
        """VaR and TVaR. The search starts near the guesses."""
        var, short = np.full((2, self.count, levels.size), inf)
        spans = np.tile(2 * np.where(guesses > self.lowest, guesses - self.lowest, self._typical()), (self.count, 1))
        least = spans.min() * _LOWEST_SHARE**4
        for _ in range(_MOST_GRIDS):
            if not (is_open := spans > 0).any():
                break
            span = float(spans.max())
            rows = np.flatnonzero((spans >= _LOWEST_SHARE * span).any(axis=1))
            x, curves = self._curves(self.lowest + span, rows)
            cell, each_row = x[1] - x[0], np.arange(rows.size)
            cdf = np.maximum.accumulate(np.diff(curves) / cell, axis=1)
            for column, level in enumerate(levels):
                # A node's mass stands for the cell around it.
                node = (cdf < level).sum(axis=1).clip(1, cdf.shape[1] - 1)
                below, at = cdf[each_row, node - 1], cdf[each_row, node]
                amounts = np.maximum(x[node] + cell * ((level - below) / np.maximum(at - below, 1e-300) - 0.5), x[0])
                amounts = np.where(np.abs(x[node]) < cell / 2, 0.0, np.maximum(amounts, self.lowest))
                is_beyond, is_asked = at < level, is_open[rows, column]
                is_low = (amounts - self.lowest < _LOWEST_SHARE * span) & (span > least)
                is_settled = is_asked & ~is_beyond
                var[rows[is_settled], column] = amounts[is_settled]
                short[rows[is_settled], column] = (curves[each_row, node] + (amounts - x[node]) * level)[is_settled]
                # One that an earlier, longer grid has seen cannot lie beyond this one by much.
                is_new = np.isinf(var[rows, column])
                again = np.where(is_low, np.minimum(2 * (amounts - self.lowest + cell), spans[rows, column]), 0.0)
                spans[rows, column] = is_asked * np.where(is_beyond, is_new * span / _LOWEST_SHARE, again)
        return var, np.where(var < inf, var + (self.means() - var + short) / complement(levels), inf)

    def _typical(self) -> float:
        return max(
            float(np.median(terms.pay(claims.losses))) or min(terms.largest, 1.0) for claims, terms in self.drawn
        )


def _log(z: Array) -> Array:
    """Several times quicker than NumPy's, which takes care near 1 that these digits do not need."""
    return 0.5 * np.log(z.real**2 + z.imag**2) + 1j * np.arctan2(z.imag, z.real)
