"""A loss run brought to the year that is priced, and the number of claims that it implies."""

from dataclasses import dataclass
from functools import cached_property
from math import exp, inf

import numpy as np
from scipy.special import digamma

from stoploss_cli.numerics.arrays import Array, solve

# Rounding in a year's factor must not drop a claim that lies on the threshold.
_ON_THRESHOLD = 1 - 1e-12
# A negative binomial whose size is above the exponential of this cannot be told from a Poisson law.
_LOG_LARGEST_SIZE = 15.0


@dataclass(frozen=True, eq=False)
class ObservedYears:
    """The observed years, and for each its exposure, the share of its claims known by now, and its amounts' factor."""

    years: Array
    exposure: Array
    reported: Array
    factors: Array
    priced_exposure: float = 1.0

    @property
    def weights(self) -> Array:
        """How much of the priced year each observed year is worth."""
        return self.exposure * self.reported / self.priced_exposure


@dataclass(frozen=True, eq=False)
class LossRun:
    """The claims that are kept, at their adjusted amounts. `year` is each one's place among the observed years."""

    observed: ObservedYears
    threshold: float
    amounts: Array
    year: Array
    is_capped: Array
    # Each claim's policy limit, which is not trended; and the lowest cap that only censors.
    limits: Array
    lowest_cap: float = inf

    @classmethod
    def of(
        cls, observed: ObservedYears, thresholds: Array, amounts: Array, year: Array, caps: Array, *, are_limits: bool
    ) -> "LossRun":
        """Below the largest adjusted threshold, some year's claims are missing; so that is the usable one."""
        threshold, adjusted = float((thresholds * observed.factors).max()), amounts * observed.factors[year]
        kept = (adjusted >= threshold * _ON_THRESHOLD) & (adjusted > 0)
        caps = caps[kept]
        return cls(
            observed,
            threshold,
            amounts=np.maximum(adjusted[kept], threshold),
            year=year[kept],
            is_capped=amounts[kept] >= caps * _ON_THRESHOLD,
            limits=caps if are_limits else np.broadcast_to(inf, caps.shape),
            lowest_cap=inf if are_limits else float(caps.min(initial=inf)),
        )

    @property
    def payable(self) -> Array:
        return np.minimum(self.amounts, self.limits)

    @cached_property
    def limit_shares(self) -> tuple[Array, Array]:
        """The distinct policy limits, and the share of the claims that has each."""
        limits, counts = np.unique(self.limits, return_counts=True)
        return limits, counts / counts.sum()

    def by_year(self, values: Array | None = None) -> Array:
        return np.bincount(self.year, values, self.observed.years.size)

    @property
    def worth(self) -> float:
        """How many priced years the run is worth."""
        return float(self.observed.weights.sum())

    @property
    def expected_claims(self) -> float:
        return self.amounts.size / self.worth

    def size(self) -> float:
        """The negative binomial's size of greatest likelihood; inf if the years are not overdispersed."""
        counts, means = self.by_year(), self.expected_claims * self.observed.weights
        if ((counts - means) ** 2).sum() <= counts.sum():
            return inf

        def score(size: float) -> float:
            return float(
                (
                    digamma(counts + size) - digamma(size) - np.log1p(means / size) + (means - counts) / (size + means)
                ).sum()
            )

        return exp(solve(lambda log_size: score(exp(log_size)) < 0, -_LOG_LARGEST_SIZE, _LOG_LARGEST_SIZE))
