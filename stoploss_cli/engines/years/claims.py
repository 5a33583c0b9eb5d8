"""Each part's claims in some simulated years.

Two things save years. Many small claims, on which no term bends, are drawn as their sum. And in half of the years one
claim of a heavy tail is drawn from further out, for which the year's weight makes up (importance sampling).
"""

from dataclasses import dataclass
from math import inf

import numpy as np

from stoploss_cli.claims.compound import Compound
from stoploss_cli.claims.piece import Piece
from stoploss_cli.claims.policies import Policies
from stoploss_cli.claims.severity import Severity
from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.numerics.arrays import Array

# A piece's amounts are tabulated at these log-odds of its tail. Between them they are off by about 1e-5.
_ODDS = np.linspace(-80.0, 24.0, 4097)
# The tail chance of a claim from further out is a uniform number to this power.
_FURTHER = 4
# A list has a heavy tail if its largest amount is so many times its mean.
_LONG_TAIL = 10
# Small claims are summed from so many a year on. So many of the largest are still drawn one by one: the sum's fourth
# cumulant, which is not matched, then moves a percentile by less than 0.003 sd.
_MANY_SMALL, _DRAWN_SINGLY = 60, 25
# A row of policies with more claims a year than this is drawn year by year.
_OFTEN = 0.3


@dataclass(frozen=True, kw_only=True)
class DrawnLosses:
    """The losses before the part's terms, each with its year."""

    losses: Array
    year: Array
    small: Array | float = 0.0
    # For each year, how many times as likely it is with a claim from further out.
    likelihood: Array | float = 1.0


def _log_amounts(piece: Piece) -> Array:
    beyond_low, beyond_high = piece.law.sf(np.array([piece.low, piece.high]))
    amounts = piece.law.isf(beyond_high + (beyond_low - beyond_high) / (1 + np.exp(-_ODDS)))
    return np.log(np.nan_to_num(amounts, nan=piece.low).clip(max(piece.low, 1e-300), min(piece.high, 1e100)))


def _cut(losses: Severity, claims: float, straight_to: float) -> float:
    """Losses up to this are summed."""
    amounts, masses = losses.nodes
    order = np.argsort(-amounts)
    singly = amounts[order][min(int(np.searchsorted(claims * masses[order].cumsum(), _DRAWN_SINGLY)), amounts.size - 1)]
    cut = min(straight_to, float(singly))
    return cut if claims * losses.between(0, cut).mass >= _MANY_SMALL else 0.0


class CollectiveClaims:
    def __init__(self, part: Compound, terms: Payment | None, straight_to: float) -> None:
        """`terms` are applied later. Up to the loss `straight_to`, neither they nor any layer's bend."""
        self.count, losses = part.claim_number, (part.losses if terms else None) or part.severity
        cut = -inf
        if losses.lowest >= 0:
            is_unpaid = terms is not None and not terms.stretches[0].slope
            cut = straight_to if is_unpaid else _cut(losses, self.count.moments.mean, straight_to)
        small, self.large = losses.between(-inf, cut), losses.between(cut, inf)
        self.small = small.normalised().moments if small.mass and small.highest > 0 else None
        self.chance = min(self.large.mass, 1.0) if small.mass else 1.0
        self.expected = self.count.moments.mean * self.chance
        pieces = self.large.pieces
        # The listed amounts are the first kind of claim, and each piece is another.
        self.listed, self.from_top = self.large.amounts[::-1], self.large.probabilities[::-1].cumsum()
        self.ends = np.append(self.from_top[-1:].sum(), [piece.mass for piece in pieces]).cumsum()
        mean = self.large.amounts @ self.large.probabilities / self.ends[0] if self.listed.size else inf
        is_long_tailed = self.listed.max(initial=0) > _LONG_TAIL * abs(mean)
        self.tables = np.array([_log_amounts(piece) for piece in pieces])
        self.shifts, self.scales = np.array([(piece.shift, piece.scale) for piece in pieces]).reshape(-1, 2).T
        self.is_heavy = np.array([is_long_tailed, *(piece.mgf_limit == 0 for piece in pieces)])

    @property
    def has_heavy_tail(self) -> bool:
        return bool(self.is_heavy.any())

    def _sums(self, random: np.random.Generator, counts: Array) -> Array | float:
        """A translated gamma law with the first three moments."""
        if not (claim := self.small):
            return 0.0
        skewness = np.nan_to_num(claim.skewness)
        shapes = 4 * np.maximum(counts, 1) / max(skewness**2, 1e-6)
        scores = np.copysign(1.0, skewness) * (random.gamma(shapes) - shapes) / np.sqrt(shapes)
        return (counts * claim.mean + np.sqrt(counts * claim.variance) * scores).clip(0)

    def _of_pieces(self, piece: Array, tails: Array) -> Array:
        places = ((np.log(tails / (1 - tails)) - _ODDS[0]) / (_ODDS[1] - _ODDS[0])).clip(0, _ODDS.size - 1.001)
        nodes = places.astype(int)
        below = self.tables[piece, nodes]
        logs = below + (places - nodes) * (self.tables[piece, nodes + 1] - below)
        return self.shifts[piece] + self.scales[piece] * np.exp(logs)

    def draw(self, random: np.random.Generator, frequency: Array | None, is_further: Array) -> DrawnLosses:
        years = is_further.size
        every = self.count.sample(random, years) if frequency is None else self.count.sample_under(random, frequency)
        counts = random.binomial(every, self.chance) if self.chance < 1 else every
        year = np.repeat(np.arange(years), counts)
        kind, tails, likelihood = np.zeros(year.size, int), 1 - random.random(year.size), np.ones(years)
        if self.ends.size > 1:
            kind = self.ends[:-1].searchsorted(self.ends[-1] * random.random(year.size), "right")
        if (heavy := np.flatnonzero(self.is_heavy[kind])).size:
            own = np.bincount(year[heavy], minlength=years)
            chosen = (own.cumsum() - own + (own * random.random(years)).astype(int))[is_further & (own > 0)]
            tails[heavy[chosen]] **= _FURTHER
            ratios = np.bincount(year[heavy], tails[heavy] ** (1 / _FURTHER - 1) / _FURTHER, years)
            likelihood = np.where(own > 0, ratios / np.maximum(own, 1), 1.0)
        losses, is_listed = np.empty(year.size), kind == 0
        losses[is_listed] = self.listed[self.from_top[:-1].searchsorted(self.ends[0] * tails[is_listed])]
        if not is_listed.all():
            losses[~is_listed] = self._of_pieces(kind[~is_listed] - 1, tails[~is_listed])
        return DrawnLosses(losses=losses, year=year, small=self._sums(random, every - counts), likelihood=likelihood)


class PolicyClaims:
    has_heavy_tail = False

    def __init__(self, part: Policies, terms: Payment | None) -> None:
        self.part, self.losses = part, part.gross if terms else part.amounts
        self.chances, self.counts = part.probabilities.sum(axis=1).clip(max=1), part.counts.astype(np.int64)
        self.expected = float(self.chances @ self.counts)

    def draw(self, random: np.random.Generator, frequency: Array | None, is_further: Array) -> DrawnLosses:
        years = is_further.size
        factors = np.ones(years) if frequency is None else frequency
        highest = self.chances * factors.max()
        often, seldom = np.flatnonzero(highest * self.counts > _OFTEN), np.flatnonzero(highest * self.counts <= _OFTEN)
        hits = random.binomial(self.counts[often, None], np.outer(self.chances[often], factors).clip(max=1))
        row, year = np.divmod(np.repeat(np.arange(hits.size), hits.ravel()), years)
        # A policy has a claim in a year on which a Poisson process has a point. Some are then dropped for the factor.
        slots = years * self.counts[seldom]
        own = np.repeat(np.arange(seldom.size), random.poisson(-np.log1p(-highest[seldom]) * slots))
        points = np.unique((slots.cumsum() - slots)[own] + random.integers(slots[own]))
        points = points[random.random(points.size) * factors.max() <= factors[points % years]]
        rows = np.concatenate([often[row], seldom[slots.cumsum().searchsorted(points, "right")]])
        ends = self.part.probabilities[rows].cumsum(axis=1)
        cause = (random.random(rows.size)[:, None] * ends[:, -1:] >= ends[:, :-1]).sum(axis=1)
        return DrawnLosses(losses=self.losses[rows, cause], year=np.concatenate([year, points % years]))
