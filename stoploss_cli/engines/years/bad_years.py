"""Where to look for bad years (importance sampling).

A year is bad through high factors with many ordinary claims, through several large claims, or through one very large
one. So a quarter of the years are drawn as they come, a quarter under each of two exponential tilts, and a quarter
with a very large claim. A year's weight is its likelihood over the mean of the four, so no weight is above 4 (a
defensive mixture).
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from math import log

import numpy as np

from stoploss_cli.claims.uncertainty import Uncertainty
from stoploss_cli.engines.years.part_draws import CollectiveDraws, PartDraws, Tilt
from stoploss_cli.numerics.arrays import Array

# A tilt counts a claim up to the amount that so many claims a year reach.
_RATES_AT_CAP = (3.0, 0.15)
# The tilted years differ from the usual ones by this relative entropy. That of a shift by z sds is z^2 / 2.
_ENTROPY = 2.6
# No claim is made more likely than by the exponential of this.
_STEEPEST = 10
# A large claim's yearly rate of being reached has a Cauchy distribution in its logarithm, with this centre and scale.
_LARGE_RATE, _LARGE_SPREAD = 0.004, 1.5
# The factor on severity is held within this normal score, which one year in 25 million passes.
FARTHEST_SCORE = 5.5


class DrawnFactors:
    """The factors of `Uncertainty` in each year. A tilt raises their means by its pull times their variances."""

    def __init__(self, random: np.random.Generator, risk: Uncertainty, years: int, tilt: Tilt) -> None:
        self.risk = risk
        self.frequency, self.severity, self.total = np.ones((3, years))
        if risk.frequency:
            self.frequency = random.gamma(1 / risk.frequency, risk.frequency * (1 + tilt.pull * risk.frequency), years)
        if risk.severity:
            self._scores = random.standard_normal(years) + tilt.pull * risk.severity_sdlog
            self.severity = risk.severity_at(self._scores.clip(-FARTHEST_SCORE, FARTHEST_SCORE))
        if risk.total:
            shape = risk.total_shape
            self.total = (shape - 1) / random.gamma(shape, 1 / (1 + tilt.pull / shape), years)

    def log_likelihood(self, tilt: Tilt) -> Array:
        """The logarithm of how many times as likely each year's factors are under the tilt."""
        risk, logs = self.risk, np.zeros(self.total.size)
        if risk.frequency:
            logs += _of_gamma(self.frequency / risk.frequency, 1 / risk.frequency, 1 + tilt.pull * risk.frequency)
        if risk.severity:
            shift = tilt.pull * risk.severity_sdlog
            logs += shift * (self._scores - shift / 2)
        if risk.total:
            shape = risk.total_shape
            logs += _of_gamma((shape - 1) / self.total, shape, 1 / (1 + tilt.pull / shape))
        return logs


def _of_gamma(drawn: Array, shape: float, scale: float) -> Array:
    """The log-likelihood of a gamma distribution with this scale, less that with the scale 1."""
    return drawn * (1 - 1 / scale) - shape * log(scale)


class BadYears:
    def __init__(self, parts: Sequence[PartDraws], risk: Uncertainty) -> None:
        self.parts, self.risk = parts, risk
        payments, self._rates = (
            np.concatenate(arrays) for arrays in zip(*((p.payments, p.rates) for p in parts), strict=True)
        )
        self._amounts, self._place = np.unique(payments, return_inverse=True)
        # How many claims a year reach each amount.
        self._reaching = np.bincount(self._place, self._rates)[::-1].cumsum()[::-1]

    def _entropy(self, tilt: Tilt) -> float:
        """It is t K'(t) - K(t) for the cumulant generating function K."""
        here, near = (sum(part.log_mgf(t) for part in self.parts) for t in (tilt, replace(tilt, rate=1.01 * tilt.rate)))
        variance = self.risk.frequency + self.risk.severity_sdlog**2 + 1 / self.risk.total_shape
        return (near - here) / 0.01 - here + tilt.pull**2 * variance / 2

    def _tilt(self, rate_at_cap: float) -> Tilt:
        if not (paid := self._reaching[self._amounts > 0]).any():
            return Tilt()
        cap = float(self._amounts[self._reaching >= rate_at_cap * paid[0] / (paid[0] + rate_at_cap)][-1])
        mean = sum(float(part.rates @ part.payments.clip(0, cap)) + part.small_mean for part in self.parts)
        low, high = min(1e-6 / mean, 1 / cap), _STEEPEST / cap
        with np.errstate(all="ignore"):
            while high > 1.1 * low:
                rate = (low * high) ** 0.5
                low, high = (rate, high) if self._entropy(Tilt(rate, cap, rate * mean)) <= _ENTROPY else (low, rate)
        return Tilt(low, cap, low * mean)

    @cached_property
    def tilts(self) -> list[Tilt]:
        return list(map(self._tilt, _RATES_AT_CAP))

    @cached_property
    def large_claims(self) -> list[tuple[int, CollectiveDraws, Array]]:
        """The parts that may have the large claim, each with its place and the chances of its cells."""
        reaching = np.append(self._reaching, 0.0).clip(1e-300)
        of_amounts = -np.diff(np.arctan(np.log(reaching / _LARGE_RATE) / _LARGE_SPREAD))
        of_cells = (
            of_amounts[self._place] * self._rates / np.bincount(self._place, self._rates)[self._place].clip(1e-300)
        )
        by_part = np.split(of_cells, np.cumsum([part.rates.size for part in self.parts])[:-1])
        chosen = [
            (place, part, chances)
            for place, (part, chances) in enumerate(zip(self.parts, by_part, strict=True))
            if isinstance(part, CollectiveDraws) and chances.sum() > 0
        ]
        total = sum(chances.sum() for _, _, chances in chosen)
        return [(place, part, chances / total) for place, part, chances in chosen]
