"""A loss run brought to the year that is priced, and the number of claims that it implies."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import exp, inf, nan

import numpy as np
from scipy.special import digamma

from stoploss_cli.numerics.arrays import Array, solve

# Rounding in a year's factor must not drop a claim that lies on the threshold.
ON_THRESHOLD = 1 - 1e-12
# A negative binomial whose size is above the exponential of this cannot be told from a Poisson law.
_LOG_LARGEST_SIZE = 15.0


@dataclass(frozen=True, eq=False, kw_only=True)
class ObservedYears:
    """The observed years, and for each its exposure, the share of its claims known by now, and its amounts' factor."""

    years: Array
    exposure: Array
    reported: Array
    factors: Array
    priced_exposure: float
    priced: int
    # What `factors` hold beside the trend: the development with its tail, and the priced year's index over each year's.
    development: Array
    index: Array
    priced_index: float
    # Whether the burning cost weights the years by exposure alone, and not by exposure times `reported`.
    is_weighted_by_exposure: bool = False

    @property
    def weights(self) -> Array:
        """How much of the priced year each observed year is worth."""
        return self.exposure * self.reported / self.priced_exposure

    @property
    def shares(self) -> Array:
        """Each year's share in the burning cost, which is the mean of the years as if they were the priced one."""
        weights = self.exposure if self.is_weighted_by_exposure else self.weights
        return weights / weights.sum()


@dataclass(frozen=True, eq=False, kw_only=True)
class ReportedClaims:
    """The claims of the observed years as the file has them. `year` is each one's place among those years."""

    amounts: Array
    year: Array
    caps: Array
    # Whether the caps are policy limits, which hold in the priced year too.
    are_limits: bool = False
    # Each claim's factor over that of its year, where it is trended from its own date.
    within_year: Array | float = 1.0
    # The days from the start of its year to each claim; nan if that is not known.
    day: Array | float = nan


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
    lowest_cap: float
    # Each claim's place among the reported ones, its amount there, its factor over that of its year, and its day.
    places: Array
    as_reported: Array
    within_year: Array
    day: Array
    # For the largest claims, by their place here: the number and the date that the file gives them.
    labels: Mapping[int, tuple[str, str]] = field(default_factory=dict)

    @classmethod
    def of(cls, observed: ObservedYears, thresholds: Array, claims: ReportedClaims) -> "LossRun":
        """Below the largest adjusted threshold, some year's claims are missing; so that is the usable one."""
        threshold = float((thresholds * observed.factors).max())
        adjusted = claims.amounts * observed.factors[claims.year] * claims.within_year
        kept = np.flatnonzero((adjusted >= threshold * ON_THRESHOLD) & (adjusted > 0))
        caps = claims.caps[kept]
        return cls(
            observed,
            threshold,
            amounts=np.maximum(adjusted[kept], threshold),
            year=claims.year[kept],
            is_capped=claims.amounts[kept] >= caps * ON_THRESHOLD,
            limits=caps if claims.are_limits else np.broadcast_to(inf, caps.shape),
            lowest_cap=inf if claims.are_limits else float(caps.min(initial=inf)),
            places=kept,
            as_reported=claims.amounts[kept],
            within_year=np.broadcast_to(claims.within_year, adjusted.shape)[kept],
            day=np.broadcast_to(claims.day, adjusted.shape)[kept],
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
