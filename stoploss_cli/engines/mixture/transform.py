"""The transforms of many models, summed over the factors before any is inverted.

For a trend s, each part's claims have the transform M(s). For a frequency f, the total then has the logarithm

    the sum over the parts of log P_f(M(s))

with P_f the generating function of the part's count under that factor.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil, inf, log

import numpy as np

from stoploss_cli.claims.counts.base import ClaimNumber
from stoploss_cli.claims.counts.binomial import Binomial
from stoploss_cli.claims.counts.negative_binomial import NegativeBinomial
from stoploss_cli.claims.counts.poisson import Poisson
from stoploss_cli.claims.trend import split_at
from stoploss_cli.engines.fft.kept_policies import log_series, series_odds
from stoploss_cli.engines.mixture.grid import Masses, ModelGrid
from stoploss_cli.engines.mixture.models import CollectiveLosses, Lives, Models
from stoploss_cli.engines.mixture.payments import Payments, Points, Resolution
from stoploss_cli.engines.mixture.rules import Rule
from stoploss_cli.numerics.arrays import Array

# Trends within this ratio share their quadrature nodes, unless their tilts would differ by more than this logarithm.
_BLOCK_RATIO, _TILT_IN_BLOCK = 2.2, 24
# With more parts, laying their panels costs more than the nodes do, so a block is twice as wide.
_MANY_PARTS = 8
# So many numbers are worked on at once, which keeps them in the processor's cache.
_AT_ONCE = 1 << 16
# Long rows are still taken so many at a time, since each batch is added to every check; up to the second number.
_FEWEST_ROWS, _MOST_AT_ONCE = 6, 1 << 20
# log(1 + u) is taken as its series while |u| stays below the first number, up to terms as small as the second.
_SERIES_RADIUS, _LEAST_TERM = 0.35, 1e-13
# The work for a point, for a node, for a wave of a model, for a logarithm there, and for one part in some rows.
_POINT_WORK, _NODE_WORK, _WAVE_WORK, _LOG_WORK, _PART_WORK = 80, 45, 45, 60, 9e5
# How many times that a wave costs in a row that is too long for the cache.
_OUT_OF_CACHE = 1.5
# That of a count that is set up for one frequency.
_MODEL_WORK = 1.5e5


@dataclass(frozen=True, kw_only=True)
class FactorSums:
    """A first row for the sum over both factors, then the checks of the sum over trend, then those over frequency."""

    transforms: Array
    # The expected total, and what claims pay of it beyond the cap.
    mean: Array
    excess: Array
    # What each row gives for a constant 1.
    wholes: Array
    # For each column, about the largest share of its mass that any model has there.
    amplitudes: Array


class _Census:
    """Policies as a series: log(1 - g q + g q z^a) = log(1 - g q) + r z^a - r^2 z^2a / 2 + ..., with r the odds."""

    def __init__(self, lives: Lives, grid: ModelGrid, frequencies: Array, trends: Array) -> None:
        self.lives, self.grid, policies = lives, grid, lives.policies
        chances = policies.probabilities.sum(axis=1)
        factors = np.minimum(frequencies[:, None], 1 / chances)
        odds = factors / np.maximum(1 - factors * chances, 1e-300)
        # The series is laid out for the highest odds that any model gives, and shrunk for the others.
        exponents = np.maximum(grid.tilt * self._payments(trends), -300).max(axis=0)
        highest = odds[-1, :, None] * policies.probabilities * np.exp(exponents)
        is_rare = highest.sum(axis=1) <= series_odds(highest.shape[1])
        self.others, rare = lives.one_by_one(np.flatnonzero(~is_rare)), np.flatnonzero(is_rare)
        rows, self.times, self.terms = log_series(highest[rare], policies.counts[rare], _LEAST_TERM)
        self.rows, self.orders = rare[rows], self.times.sum(axis=1)
        self.exponents = (exponents[self.rows] * self.times).sum(axis=1)
        self.log_odds = np.log(odds / odds[-1])
        self.no_claim = np.log1p(-factors[:, rare] * chances[rare]) @ policies.counts[rare]
        self.work = frequencies.size * (self.terms.size * _POINT_WORK + grid.size * _NODE_WORK)

    def _payments(self, trends: Array) -> Array:
        return np.minimum(self.lives.payments(trends), self.grid.cap)

    def points(self, trends: Array) -> tuple[Array, Array, Array]:
        """Amounts, weights at the highest frequency, and whether each is a sum of amounts on the step."""
        paid = self._payments(trends)[:, self.rows]
        amounts = (paid * self.times).sum(axis=2)
        is_fixed = (self.grid.is_fixed(paid) | (self.times == 0)).all(axis=2) | self.grid.is_lattice
        return amounts, self.terms * np.exp(self.grid.tilt * amounts - self.exponents), is_fixed

    def logs(self, points: tuple[Array, Array, Array], at: slice) -> Array:
        amounts, weights, is_fixed = points
        shrunk = np.exp(self.log_odds[at][:, self.rows] * self.orders)
        count = len(shrunk)
        masses = Masses(self.grid, count * len(amounts))
        if len(amounts) > 1:
            amounts, is_fixed = np.tile(amounts, (count, 1)), np.tile(is_fixed, (count, 1))
        masses.add_atoms(amounts, (shrunk[:, None] * weights).reshape(count * len(weights), -1), is_fixed)
        return masses.transforms().reshape(count, len(weights), -1) + self.no_claim[at, None, None]


def _tilted(points: list[Points], grid: ModelGrid, leading: int) -> tuple[float, Array]:
    """k = log E[exp(t X)] in the leading row, and for each row M exp(-k) - 1."""
    # Dividing by the mass that the quadrature gives keeps its error from being multiplied by the number of claims.
    mass = sum(point_set.weights.sum(axis=1) for point_set in points)
    assert isinstance(mass, np.ndarray)
    exponents = [grid.tilt * point_set.amounts for point_set in points]
    leading_row = [
        (e[min(leading, len(e) - 1)], point_set.weights[leading])
        for e, point_set in zip(exponents, points, strict=True)
    ]
    logs = np.concatenate([e + np.log(weights) for e, weights in leading_row])
    cgf = float(logs.max() + np.log(np.exp(logs - logs.max()).sum()))
    masses = Masses(grid, mass.size)
    for exponent, point_set in zip(exponents, points, strict=True):
        weights = point_set.weights / mass[:, None] * np.exp(np.minimum(exponent - cgf, 700))
        if point_set.widest_cell is None:
            masses.add_atoms(point_set.amounts, weights)
        else:
            masses.add_density(point_set.amounts, weights, is_narrow=grid.cell > point_set.widest_cell)
    return cgf, masses.transforms() - 1


class _TrendRows:
    """The parts' transforms for some trends, ready for any frequency."""

    def __init__(self, grid: ModelGrid, rows: int, frequencies: Array) -> None:
        self.frequencies, self.shape = frequencies, (rows, grid.width)
        # The coefficients of f, f^2, ... in the logarithm; and the parts that have no such series.
        self.series: list[Array] = []
        self.others: list[tuple[ClaimNumber, float, Array]] = []
        self.censuses: list[tuple[_Census, tuple[Array, Array, Array]]] = []

    def _add_term(self, order: int, term: Array) -> None:
        if order > len(self.series):
            self.series.append(term)
        else:
            self.series[order - 1] += term

    def add(self, count: ClaimNumber, cgf: float, waves: Array) -> None:
        is_rare = isinstance(count, Binomial) and self.frequencies.size > 1
        if isinstance(count, Poisson) or is_rare:
            growth = np.exp(cgf) * waves + np.expm1(cgf)
        if isinstance(count, Poisson):
            self._add_term(1, count.mean * growth)
            return
        if isinstance(count, Binomial) and is_rare:
            radius = count.prob * self.frequencies[-1] * (1 + float(np.abs(growth[:, 0] + 1).max()))
            if radius < _SERIES_RADIUS:
                growth *= -count.prob
                power = -count.trials * growth
                for order in range(1, 1 + ceil(log(_LEAST_TERM / count.trials) / log(radius))):
                    self._add_term(order, power * (1 / order))
                    power *= growth
                return
        self.others.append((count, cgf, waves))

    def logs(self, at: slice, *, is_scaled: bool) -> Array:
        """For these frequencies, each trend and each column."""
        factors, series = self.frequencies[at], np.array(self.series, complex).reshape(-1, *self.shape)
        powers = factors[:, None] ** np.arange(1, len(series) + 1)
        logs = np.tensordot(powers, series.view(float), 1).view(complex)
        for count, cgf, waves in self.others:
            for row, factor in zip(logs, factors.tolist(), strict=True):
                scaled = (count.scaled(factor) if is_scaled else None) or count
                row += scaled.tilted(cgf).log_pgf(waves) + scaled.cgf(np.array([cgf]))[0]
        for census, points in self.censuses:
            logs += census.logs(points, at)
        return logs


class Transformer:
    def __init__(self, models: Models, grid: ModelGrid, frequencies: Array) -> None:
        self.models, self.grid, self.frequencies = models, grid, frequencies
        self.work_by_trend = self.work_by_frequency = 0.0

    @property
    def work(self) -> float:
        return self.work_by_trend + self.work_by_frequency

    def _block_ratio(self) -> float:
        """Panels are laid where the tilted losses matter, which differs by row if the terms begin or end far out."""
        tilt, ratio = self.grid.tilt, _BLOCK_RATIO ** (2 if len(self.models.claims) > _MANY_PARTS else 1)
        for part in (part for part in self.models.claims if part.losses.losses.pieces):
            for clause in (clause for clause in split_at(part.clauses, self.grid.cap)[0] if clause.slope):
                bend = clause.end if tilt > 0 else clause.start
                if 0 < bend < inf and clause.start > 0:
                    ratio = min(ratio, 1 + _TILT_IN_BLOCK / abs(tilt * clause.slope * bend))
        return ratio

    def _blocks(self, trends: Array) -> Iterator[Array]:
        count = min(max(ceil(log(trends[-1] / trends[0]) / log(self._block_ratio())), 1), 4 * trends.size)
        edges = np.geomspace(trends[0], trends[-1], count + 1)[1:-1]
        return (block for block in np.split(np.arange(trends.size), trends.searchsorted(edges)) if block.size)

    def rows(self, trends: Array, weights: Array) -> Iterator[tuple[Array, _TrendRows]]:
        """The places of some rising trends, and their transforms."""
        grid = self.grid
        for block in self._blocks(trends):
            censuses = [_Census(lives, grid, self.frequencies, trends[block]) for lives in self.models.lives]
            parts: list[CollectiveLosses] = [
                *self.models.claims,
                *(part for census in censuses for part in census.others),
            ]
            resolution = Resolution(grid.cell, grid.tilt)
            payments = [Payments(p.losses, split_at(p.clauses, grid.cap)[0], trends[block], resolution) for p in parts]
            widest = max([grid.width, *(census.terms.size for census in censuses)])
            self.work_by_trend += _PART_WORK * sum(len(payment.panels) for payment in payments)
            for places in np.array_split(block, min(ceil(block.size * widest / (2 * _AT_ONCE)), block.size)):
                rows = _TrendRows(grid, places.size, self.frequencies)
                for part, payment in zip(parts, payments, strict=True):
                    points = list(payment.points(trends[places]))
                    rows.add(part.count, *_tilted(points, grid, int(weights[places].argmax())))
                    self.work_by_trend += _PART_WORK + _POINT_WORK * sum(point_set.weights.size for point_set in points)
                rows.censuses = [(census, census.points(trends[places])) for census in censuses]
                self.work_by_trend += places.size * _NODE_WORK * grid.size * len(parts)
                self.work_by_frequency += places.size * sum(census.work for census in censuses)
                self.work_by_frequency += _MODEL_WORK * len(rows.others) * self.frequencies.size
                yield places, rows

    def _logs(self, rows: _TrendRows) -> Iterator[tuple[slice, Array]]:
        """For some frequencies at a time: their places, and the logarithms there."""
        risk, length = self.models.risk, rows.shape[0] * rows.shape[1]
        at_once = max(_AT_ONCE // length, min(_FEWEST_ROWS, _MOST_AT_ONCE // length), 1)
        wave_work = _WAVE_WORK + _LOG_WORK * sum(count.logarithms for count, _, _ in rows.others) + len(rows.series)
        for start in range(0, self.frequencies.size, at_once):
            logs = rows.logs(at := slice(start, start + at_once), is_scaled=bool(risk.frequency))
            if risk.frequency and self.models.is_poisson:
                logs = NegativeBinomial(1.0, 1 / risk.frequency).log_pgf(logs)
            self.work_by_frequency += logs.size * wave_work * (_OUT_OF_CACHE if length > _AT_ONCE else 1)
            yield at, logs

    def means(self, weights: Array, trends: Array) -> Array:
        """For each trend, the expected total and its part beyond the cap."""
        means, cap = np.zeros((2, trends.size)), self.grid.cap
        for part in self.models.claims:
            counts = [part.count.scaled(f) for f in self.frequencies.tolist()] if weights.size > 1 else [part.count]
            claims = weights @ [(count or part.count).moments.mean for count in counts]
            for row, clauses in zip(means, (part.clauses, split_at(part.clauses, cap)[1]), strict=True):
                is_endless = clauses and clauses[-1].slope and part.losses.losses.moments.mean == np.inf
                row += np.inf if is_endless else claims * part.losses.of_payment(clauses, trends)[1].astype(float)
        for lives in self.models.lives:
            policies, paid = lives.policies, lives.payments(trends)
            claims = policies.counts * (
                weights @ np.minimum(self.frequencies[:, None], 1 / policies.probabilities.sum(axis=1))
            )
            means += (np.array([paid, np.maximum(paid - cap, 0)]) * policies.probabilities).sum(axis=3) @ claims
        return means

    def sums(self, over_frequency: Rule, over_trend: Rule, trends: Array, cgf: float) -> FactorSums:
        """The transforms are divided by exp(cgf)."""
        of_trend, of_frequency = over_trend.weights, over_frequency.weights
        transforms = np.zeros((len(of_trend) + len(of_frequency) - 1, self.grid.width), complex)
        amplitudes = np.zeros(self.grid.width)
        for places, rows in self.rows(trends, of_trend[0]):
            for at, logs in self._logs(rows):
                if not at.start:
                    amplitudes = np.fmax(amplitudes, np.exp((logs[0] - logs[0, :, :1]).real.max(axis=0)))
                waves = np.exp(logs - cgf).view(float)
                by_trend = np.tensordot(of_frequency[:, at], waves, 1)
                summed = np.vstack([of_trend[:, places] @ by_trend[0], of_trend[0, places] @ by_trend[1:]])
                transforms += summed.view(complex)
        means, by_trend = np.zeros((2, len(transforms))), self.means(of_frequency[0], trends)
        means[:, : len(of_trend)] = np.where(np.isinf(by_trend), 0.0, by_trend) @ of_trend.T
        means[np.isinf(by_trend).any(axis=1), 0] = np.inf
        of_checks = [self.means(weights, trends)[0] @ of_trend[0] for weights in of_frequency[1:]]
        means[0, len(of_trend) :] = np.nan_to_num(of_checks, posinf=0, neginf=0)
        wholes = np.concatenate([of_trend.sum(axis=1) * of_frequency[0].sum(), of_frequency[1:].sum(axis=1)])
        return FactorSums(transforms=transforms, mean=means[0], excess=means[1], wholes=wholes, amplitudes=amplitudes)
