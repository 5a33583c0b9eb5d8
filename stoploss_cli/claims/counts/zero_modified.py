"""Any claim number with P(N = 0) changed: P(z) = 1 + factor (B(z) - 1), with B that of the base law."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import inf

import numpy as np
from scipy import special

from stoploss_cli.claims.counts.base import LOWEST_TILT, ClaimNumber
from stoploss_cli.claims.counts.tabulated import Tabulated
from stoploss_cli.claims.moments import Moments, compound
from stoploss_cli.numerics.arrays import Array, log_1_plus


@dataclass(frozen=True)
class ZeroModified(ClaimNumber):
    """`base` with P(N > 0) set to `positive`; the other probabilities keep their proportions. See `with_p0`."""

    base: ClaimNumber
    positive: float
    logarithms = 2

    @cached_property
    def factor(self) -> float:
        return self.positive / max(-float(np.expm1(self.base.log_none_of(1))), 1e-300)

    @property
    def moments(self) -> Moments:
        return replace(compound(Moments.bernoulli(self.factor), self.base.moments), p0=1 - self.positive)

    def log_pgf(self, w: Array) -> Array:
        return log_1_plus(self.factor * special.expm1(self.base.log_pgf(w)))

    def _log_positive_part(self, t: float) -> float:
        """log E[exp(t N); N > 0]."""
        if t < LOWEST_TILT:
            return self._log_positive_part(LOWEST_TILT) + max(self.base.support[0], 1) * (t - LOWEST_TILT)
        whole = float(self.base.cgf(np.array([t]))[0])
        if not np.isfinite(whole):
            return inf
        return float(whole + np.log(-self.factor * np.expm1(self.base.tilted(t).log_none_of(1))))

    def cgf(self, t: Array) -> Array:
        whole = self.base.cgf(t)
        growth = self.factor * np.expm1(whole)
        result, is_far = np.log1p(np.maximum(growth, -0.5)), (growth < -0.5) | (growth > 1e200)
        # The years with a claim are all but those without, unless that difference cancels.
        gap = self.base.log_none_of(1) - whole
        is_clear = is_far & (gap < -1e-5 * np.abs(whole) - 1e-5)
        positive = whole[is_clear] + np.log(-self.factor * np.expm1(gap[is_clear]))
        result[is_clear] = np.logaddexp(np.log1p(-self.positive), positive)
        for index in np.flatnonzero(is_far & ~is_clear):
            result[index] = np.logaddexp(np.log1p(-self.positive), self._log_positive_part(t[index]))
        return result

    def tilted(self, t: float) -> ClaimNumber:
        positive = special.expit(self._log_positive_part(t) - np.log1p(-self.positive))
        return ZeroModified(self.base.tilted(max(t, LOWEST_TILT)), float(positive))

    def others(self) -> ClaimNumber:
        return self.base.others()

    def sample(self, random: np.random.Generator, size: int) -> Array:
        # A count of 1 + others, kept with chance 1 / count, follows the base law given N > 0.
        # Plain rejection of zeros is the faster way unless zeros are most of the base law.
        mostly_zero = self.base.moments.p0 > 0.9
        counts = np.zeros(size, dtype=np.int64)
        wanted = np.flatnonzero(random.random(size) < self.positive)
        while wanted.size:
            drawn = (
                1 + self.others().sample(random, wanted.size) if mostly_zero else self.base.sample(random, wanted.size)
            )
            kept = random.random(wanted.size) * drawn < 1 if mostly_zero else drawn > 0
            counts[wanted[kept]] = drawn[kept]
            wanted = wanted[~kept]
        return counts

    @property
    def support(self) -> tuple[float, float]:
        fewest, most = self.base.support
        return (max(fewest, 1) if self.positive == 1 else 0), most

    @property
    def panjer(self) -> tuple[float, float] | None:
        return self.base.panjer


def with_p0(law: ClaimNumber, p0: float) -> ClaimNumber:
    """The law with P(N = 0) set to p0. A table stays a table."""
    if not isinstance(law, Tabulated):
        return ZeroModified(law, 1 - p0)
    return Tabulated(np.append(p0, (1 - p0) * law.probabilities[1:] / law.probabilities[1:].sum()))
