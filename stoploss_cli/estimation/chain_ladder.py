"""The chain ladder on single claims and on their number.

Age 1 is the end of a claim's own year, and stands at place 0 of every array here. With K(a) the claims that are known
at age a, in the years that are observed at both a and a + 1,

    factor(a) = sum over K(a) of amount(a + 1) / sum over K(a) of amount(a).

So it holds only the growth of known claims. The claims that come late are in the factors of the number, which counts a
claim when its developed amount reaches the developed threshold; growth is thus not counted a second time.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stoploss_cli.estimation.loss_run import ON_THRESHOLD
from stoploss_cli.numerics.arrays import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class Ratios:
    """For each age but the last, a sum at that age and at the next, and how many claims the first sum holds."""

    before: Array
    after: Array
    claims: Array

    @property
    def factors(self) -> Array:
        """1 where there is nothing to estimate from."""
        return np.divide(self.after, self.before, out=np.ones(self.before.size), where=self.before > 0)

    @property
    def to_ultimate(self) -> Array:
        """For each age, the product of the factors from it on."""
        return np.append(self.factors[::-1].cumprod()[::-1], 1.0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Triangle:
    """Valuations of single claims, at most one for a claim and an age. An amount stands until the next one."""

    claim: Array
    age: Array
    amount: Array
    # For each claim, its place among the observed years.
    year: Array
    # For each year, the first age that the file covers, the age that it has reached, and its threshold.
    first_ages: Array
    last_ages: Array
    thresholds: Array

    @property
    def ages(self) -> int:
        return int(self.last_ages.max()) + 1

    def _amounts(self) -> Iterator[Array]:
        """The amounts of all claims, age by age."""
        amounts = np.zeros(self.year.size)
        for age in range(self.ages):
            valued, amounts = np.flatnonzero(self.age == age), amounts.copy()
            amounts[self.claim[valued]] = self.amount[valued]
            yield amounts

    @cached_property
    def is_observed(self) -> Array:
        """For each year and age."""
        ages = np.arange(self.ages)
        return (self.first_ages[:, None] <= ages) & (ages <= self.last_ages[:, None])

    def _by_year(self, values: Array) -> Array:
        return np.bincount(self.year, values, self.last_ages.size)

    def _ratios(self, before: Array, after: Array, claims: Array) -> Ratios:
        """Each has a row for each year, and a column for each age but the last."""
        has_both = self.is_observed[:, :-1] & self.is_observed[:, 1:]
        before, after, claims = ((table * has_both).sum(axis=0) for table in (before, after, claims))
        return Ratios(before=before, after=after, claims=claims)

    @cached_property
    def _known(self) -> tuple[Array, Array, Array]:
        """By year and age: the sum of the known claims, that of those known an age earlier, and their number."""
        thresholds, is_known = self.thresholds[self.year], np.zeros(self.year.size, bool)
        sums, carried, numbers = np.zeros((3, self.last_ages.size, self.ages))
        for age, amounts in enumerate(self._amounts()):
            carried[:, age] = self._by_year(amounts * is_known)
            is_known |= (amounts > 0) & (amounts >= thresholds * ON_THRESHOLD)
            sums[:, age], numbers[:, age] = self._by_year(amounts * is_known), self._by_year(is_known)
        return sums, carried, numbers

    @property
    def sums(self) -> Array:
        """The known claims by year and age, with nan where nothing is observed."""
        return np.where(self.is_observed, self._known[0], np.nan)

    @cached_property
    def growth(self) -> Ratios:
        sums, carried, numbers = self._known
        return self._ratios(sums[:, :-1], carried[:, 1:], numbers[:, :-1])

    @property
    def development(self) -> Array:
        """Each year's factor on its amounts."""
        return self.growth.to_ultimate[self.last_ages]

    @cached_property
    def counts(self) -> Ratios:
        threshold = (self.thresholds * self.development).max() * ON_THRESHOLD
        developed = (amounts * factor for amounts, factor in zip(self._amounts(), self.growth.to_ultimate, strict=True))
        numbers = np.column_stack([self._by_year((amounts > 0) & (amounts >= threshold)) for amounts in developed])
        return self._ratios(numbers[:, :-1], numbers[:, 1:], numbers[:, :-1])

    @property
    def reported_by_age(self) -> Array:
        """At most 1: where claims spread out, fewer stay above the threshold, but no fewer reach a high layer."""
        return 1 / np.maximum(self.counts.to_ultimate, 1.0)

    @property
    def reported(self) -> Array:
        """The share of each year's claims that are known by now."""
        return self.reported_by_age[self.last_ages]

    def paid(self, pay: Callable[[Array], Array]) -> tuple[Ratios, Array]:
        """The same ratios for what `pay` makes of all the claims, and what it pays in each year as they stand now."""
        sums, numbers = np.zeros((2, self.last_ages.size, self.ages))
        for age, payments in enumerate(map(pay, self._amounts())):
            sums[:, age], numbers[:, age] = self._by_year(payments), self._by_year(payments > 0)
        return self._ratios(sums[:, :-1], sums[:, 1:], numbers[:, :-1]), sums[:, -1]


@dataclass(frozen=True, eq=False, kw_only=True)
class Development:
    """A loss run's valuations, and what its price takes from them."""

    triangle: Triangle
    # For each claim of the triangle, its factor to the priced year without development, and its policy limit.
    trend: Array
    limits: Array
    tail: float
    # Whether the price takes any factor from the chain ladder.
    is_priced: bool
