"""The number of members who claim, each with a probability of their own: P(z) is the product of 1 + p (z - 1).

Members whose probabilities lie close to some c share one series. With w = z - 1 and v = w / (1 + c w),
log(1 + p w) is log(1 + c w) + log(1 + (p - c) v), and the sum of the last term needs only the sums of (p - c)^k.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import ceil, log

import numpy as np
from scipy import special

from stoploss_cli.claims.counts.base import ClaimNumber, times
from stoploss_cli.claims.counts.binomial import binomial
from stoploss_cli.claims.counts.tabulated import Tabulated
from stoploss_cli.claims.moments import Moments
from stoploss_cli.numerics.arrays import EPSILON, Array, log_1_plus, merge_atoms

# The probabilities of one series lie within 1 / _BANDS. It is used while its terms fall by half.
_BANDS = 8
# Within the unit circle it fails only where each member's factor is below 1/3. So many of them leave nothing of P.
_ENOUGH_TO_VANISH = 50
_TERMS_AT_ONCE = 1 << 20
# The product of two such probabilities does not underflow.
_LEAST_CHANCE = 1e-150
# Groups of probabilities to a radian of their arcsine scale, on which all counts have about one spread.
_DRAWN_GROUPS = 32


class _Band:
    def __init__(self, probabilities: Array, counts: Array) -> None:
        self.probabilities, self.counts, self.members = probabilities, counts, int(counts.sum())
        self.centre = float(counts @ probabilities) / self.members
        self.reach = float(np.abs(probabilities - self.centre).max())

    def _series(self, v: Array, ratio: float) -> Array:
        coefficients, powers, gaps = [], self.counts, self.centre - self.probabilities
        for order in range(1, 1 + ceil(log(EPSILON) / log(ratio))):
            powers = powers * gaps
            coefficients.append(-powers.sum() / order)
        return v * np.polyval(coefficients[::-1], v)

    def _one_by_one(self, w: Array) -> Array:
        logs = log_1_plus(w[:, None] * self.probabilities)
        return logs.real @ self.counts + 1j * (logs.imag @ self.counts) if np.iscomplexobj(w) else logs @ self.counts

    def log_pgf(self, w: Array) -> Array:
        logs, v = times(self.members, log_1_plus(self.centre * w)), w / (1 + self.centre * w)
        converges = (ratios := self.reach * np.abs(v)) <= 0.5
        logs[converges] += self._series(v[converges], ratios.max(where=converges, initial=EPSILON))
        may_vanish = np.iscomplexobj(w) and self.members > _ENOUGH_TO_VANISH
        if (rest := ~converges & ~(may_vanish & (np.abs(1 + self.centre * w) < 0.25))).any():
            logs[rest] = _in_blocks(self._one_by_one, w[rest], self.counts.size)
        return logs


def _in_blocks(function: Callable[[Array], Array], points: Array, terms: int) -> Array:
    return np.concatenate(list(map(function, np.array_split(points, 1 + points.size * terms // _TERMS_AT_ONCE))))


@dataclass(frozen=True, eq=False)
class Members(ClaimNumber):
    """`counts` says how many members have each of the rising `probabilities`."""

    probabilities: Array
    counts: Array
    logarithms = 20

    @cached_property
    def moments(self) -> Moments:
        p, spread = self.probabilities, self.probabilities * (1 - self.probabilities)
        cumulants = np.array([p, spread, spread * (1 - 2 * p), spread * (1 - 6 * spread)]) @ self.counts
        mean, variance, third, fourth = cumulants.tolist()
        return Moments(mean, variance, third, fourth, float(np.exp(self.counts @ np.log1p(-p))))

    @cached_property
    def _bands(self) -> list[_Band]:
        cuts = np.flatnonzero(np.diff(np.ceil(self.probabilities * _BANDS))) + 1
        return list(map(_Band, np.split(self.probabilities, cuts), np.split(self.counts, cuts)))

    def log_pgf(self, w: Array) -> Array:
        return np.sum([band.log_pgf(np.atleast_1d(w)) for band in self._bands], axis=0).reshape(np.shape(w))

    def cgf(self, t: Array) -> Array:
        is_near = np.abs(t) < 10
        logs, far = self.log_pgf(np.expm1(np.where(is_near, t, 0))), t[~is_near]
        none, one = np.log1p(-self.probabilities), np.log(self.probabilities)
        logs[~is_near] = _in_blocks(lambda t: np.logaddexp(none, one + t[:, None]) @ self.counts, far, none.size)
        return logs

    def tilted(self, t: float) -> ClaimNumber:
        return members(special.expit(special.logit(self.probabilities) + t), self.counts)

    @cached_property
    def _table(self) -> Tabulated:
        """The members' polynomials are multiplied in pairs. Each starts at its first term that does not underflow."""
        polynomials = []
        for p, n in zip(self.probabilities.tolist(), self.counts.tolist(), strict=True):
            polynomials.append(_trimmed(0, np.array([1 - p, p]) if n == 1 else _binomial_chances(n, p)))
        while len(polynomials) > 1:
            pairs = zip(polynomials[::2], polynomials[1::2], strict=False)
            products = [_trimmed(i + j, np.convolve(first, second)) for (i, first), (j, second) in pairs]
            polynomials = products + polynomials[2 * len(products) :]
        fewest, chances = polynomials[0]
        return Tabulated(np.pad(chances / chances.sum(), (fewest, 0)))

    def others(self) -> ClaimNumber:
        return self._table.others()

    def sample(self, random: np.random.Generator, size: int) -> Array:
        return self._table.sample(random, size)

    def sample_under(self, random: np.random.Generator, factors: Array) -> Array:
        """Members of nearly one probability are drawn at their mean, which adds at most 0.1% to the variance."""
        starts = np.flatnonzero(np.diff(np.floor(np.arcsin(np.sqrt(self.probabilities)) * _DRAWN_GROUPS), prepend=-1))
        sizes, means = (np.add.reduceat(x, starts) for x in (self.counts, self.counts * self.probabilities))
        claims = np.zeros(factors.size, np.int64)
        for size, mean in zip(sizes.tolist(), means.tolist(), strict=True):
            claims += random.binomial(size, np.minimum(factors * mean / size, 1))
        return claims

    def scaled(self, factor: float) -> ClaimNumber:
        return members(np.minimum(factor * self.probabilities, 1), self.counts)

    @property
    def trial_chances(self) -> tuple[Array, Array]:
        return self.probabilities, self.counts

    @property
    def support(self) -> tuple[float, float]:
        return int(self.counts[self.probabilities == 1].sum()), int(self.counts.sum())


def _binomial_chances(trials: int, prob: float) -> Array:
    k = np.arange(trials + 1)
    ways = -special.gammaln(k + 1) - special.gammaln(trials - k + 1)
    return special.softmax(ways + special.xlogy(k, prob) + special.xlog1py(trials - k, -prob))


def _trimmed(start: int, chances: Array) -> tuple[int, Array]:
    if min(chances[0], chances[-1]) > _LEAST_CHANCE:
        return start, chances
    kept = np.flatnonzero(chances > _LEAST_CHANCE)
    return start + int(kept[0]), chances[kept[0] : kept[-1] + 1]


def members(probabilities: Array, counts: Array) -> ClaimNumber:
    distinct, how_many = merge_atoms(np.clip(probabilities, 1e-300, 1), counts)
    if distinct.size == 1:
        return binomial(float(how_many[0]), float(distinct[0]))
    return Members(distinct, how_many.astype(np.int64))
