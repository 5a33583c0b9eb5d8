"""Esscher's approximation (Kauppi and Ojantakanen, sections 1 and 2).

Tilt the total so that its mean is x, and expand the tilted law to the skewness term. The premium and sf are each
expanded at their own x, so the one is close to the integral of the other but not equal to it.
"""

from collections.abc import Callable, Sequence
from math import inf, isfinite, pi, sqrt

import numpy as np

from stoploss_cli.approximations.fitting import require_moments, skewness_warnings
from stoploss_cli.claims.model import Claims, KnownPart
from stoploss_cli.claims.moments import Moments, independent_sum
from stoploss_cli.claims.tilting import BEYOND_THE_MGF
from stoploss_cli.errors import NotApplicable
from stoploss_cli.numerics.arrays import Array, tail_integrals
from stoploss_cli.numerics.distribution import Distribution


class Esscher(Distribution):
    def __init__(self, parts: Sequence[KnownPart], total: Moments, mgf_limit: float) -> None:
        self.total, self.highest_tilt = total, mgf_limit * (1 - 1e-5)
        self.tilters = [part.tilter() for part in parts]
        self.lowest, self.highest = (sum(part.support[end] for part in parts) for end in (0, 1))

    def _tilted(self, t: float) -> tuple[float, Moments]:
        of_parts = [tilter(t) for tilter in self.tilters] if t < self.highest_tilt else [BEYOND_THE_MGF]
        return sum(cgf for cgf, _ in of_parts), independent_sum([moments for _, moments in of_parts])

    def _solve(self, gap_and_slope: Callable[[float], tuple[float, float]]) -> float:
        """The tilt at which a rising gap is 0, by Newton's method within a bracket; nan if there is none."""
        low, high, t, reach = -inf, self.highest_tilt, 0.0, 2 / self.total.sd
        for _ in range(300):
            gap, slope = gap_and_slope(t)
            if abs(gap) < 1e-10:
                return t
            low, high = (t, high) if gap < 0 else (low, t)
            step = -gap / slope if isfinite(gap) and slope > 0 else (reach if gap < 0 else -reach)
            t, reach = t + max(-reach, min(step, reach)), 2 * reach
            if not low < t < high or (isfinite(high - low) and abs(step) > (high - low) / 2):
                t = (low + high) / 2
            if not low < t < high:
                return t if abs(gap) < 1e-7 else np.nan
        return np.nan

    def _expand(self, t: float) -> tuple[float, float, Moments]:
        """The premium and sf at the tilted mean, and the tilted moments."""
        cgf, tilted = self._tilted(t)
        g = tilted.skewness if t >= 0 else -tilted.skewness
        j = [float(integral[0]) for integral in tail_integrals(np.array([abs(t) * tilted.sd]), 4)]
        factor = float(np.exp(cgf - t * tilted.mean)) / sqrt(2 * pi)
        premium, sf = (
            factor * tilted.sd * (j[1] + g / 6 * (j[4] - 3 * j[2])),
            factor * (j[0] + g / 6 * (j[3] - 3 * j[1])),
        )
        return (premium, sf, tilted) if t >= 0 else (premium + self.total.mean - tilted.mean, 1 - sf, tilted)

    def _at(self, x: float) -> tuple[float, float]:
        if x >= self.highest:
            return 0.0, 0.0
        if x <= self.lowest:
            return self.total.mean - x, 1 - self.total.p0 * (x == 0)

        def gap_and_slope(t: float) -> tuple[float, float]:
            tilted = self._tilted(t)[1]
            unit = max(min(tilted.sd, self.total.sd), 1e-3 * abs(x))
            return (tilted.mean - x) / unit, tilted.variance / unit

        t = self._solve(gap_and_slope)
        return self._expand(t)[:2] if isfinite(t) else (np.nan, np.nan)

    def premium(self, x: Array) -> Array:
        return np.array([self._at(amount)[0] for amount in x.tolist()])

    def sf(self, x: Array) -> Array:
        return np.array([self._at(amount)[1] for amount in x.tolist()])

    def _percentile(self, tail: float) -> float:
        if self.lowest == 0 and tail >= 1 - self.total.p0:
            return 0.0

        def gap_and_slope(t: float) -> tuple[float, float]:
            _, sf, tilted = self._expand(t)
            if not sf > 0:
                return (inf if t > 0 else -inf), 0.0
            return float(np.log(tail / sf)), tilted.sd * (
                max(t * tilted.sd, 0) + 0.8 * min(1, (1 - sf) * (2 - 2 * min(t * tilted.sd, 0)))
            )

        t = self._solve(gap_and_slope)
        return self._tilted(t)[1].mean if isfinite(t) else np.nan

    def isf(self, tail: Array) -> Array:
        return np.array([self._percentile(chance) for chance in tail.tolist()])

    def warnings(self, asked: Array, measure: str) -> list[str]:
        return skewness_warnings(self.total.skewness)


def esscher(claims: Claims) -> Distribution:
    if (parts := claims.known_parts) is None:
        raise NotApplicable("needs the whole distribution of the claims, not their moments alone")
    if not (limit := min(part.mgf_limit for part in parts)):
        raise NotApplicable("needs a moment generating function, which this heavy tail has only with a limit per claim")
    require_moments(claims.moments, 3)
    return Esscher(parts, claims.moments, limit)
