"""A part is one summand of the year's claims. It answers questions, so that no caller need ask for its kind."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf, nan
from typing import TYPE_CHECKING, Self

import numpy as np

from stoploss_cli.claims.counts.base import ClaimNumber
from stoploss_cli.claims.moments import Moments
from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.errors import InputError
from stoploss_cli.numerics.arrays import Array

# From t to log E[exp(t S)] of a total S, and the moments of S under probabilities in proportion to exp(t S).
Tilter = Callable[[float], tuple[float, Moments]]


@dataclass(frozen=True)
class Factors:
    """Values of the factors on frequency and on severity. A factor without risk has the one value 1.

    An array under them has a row for each of `frequencies`, and a column for each of `trends`.
    """

    frequencies: Array
    trends: Array

    def scale(self, cumulants: Array) -> Array:
        """The four cumulants of a variable that is multiplied by each trend."""
        return cumulants * self.trends ** np.arange(1, 5).reshape(4, *[1] * (cumulants.ndim - 1))


class Part(ABC):
    # The terms per claim that it is under.
    terms: Payment | None
    # Whether its whole distribution is known, and not moments alone.
    is_known = False
    # Whether it is made of claims that terms can apply to, and is not just a year's total.
    has_single_claims = True
    # Whether it counts claims at all, and so has `count_moments` and `claim_moments`.
    has_count = True
    # Whether it is a `YearTable`, whose years it shares with all other such parts.
    is_table_of_years = False

    if TYPE_CHECKING:

        @property
        def moments(self) -> Moments:
            """Those of its annual total."""

        @property
        def count_moments(self) -> Moments: ...

        @property
        def claim_moments(self) -> Moments: ...

    @property
    def count_distribution(self) -> ClaimNumber | None:
        """That of its number of claims, if it is known and the claims are independent and alike."""
        return None

    @property
    def is_poisson(self) -> bool:
        return False

    @property
    def largest_total(self) -> float:
        return inf

    @property
    @abstractmethod
    def lowest_claim(self) -> float | None:
        """None if the distribution of a claim is not known."""

    @property
    @abstractmethod
    def largest_claim(self) -> float: ...

    @property
    def may_be_negative(self) -> bool:
        return (self.lowest_claim or 0.0) < 0

    @property
    def bends(self) -> bool:
        """Whether its terms make a factor on each loss more than a factor on each payment."""
        return self.terms is not None and not self.terms.is_proportional

    @abstractmethod
    def under(self, terms: Payment) -> Self:
        """The same claims, of which only what these further terms pay is counted. It may raise InputError."""

    @property
    def can_be_scaled(self) -> bool:
        """Whether it has a mean number of claims that a weight or a factor can multiply."""
        return False

    def more_often(self, factor: float) -> Self:
        """The part with its frequency times this factor, if it `can_be_scaled`."""
        raise NotImplementedError

    @abstractmethod
    def total_under(self, factors: Factors) -> tuple[Array, Array]:
        """The four cumulants of its total, and the logarithm of the chance that nothing is paid."""

    def claim_under(self, factors: Factors) -> tuple[Array, Array]:
        """For each trend, the four cumulants of one claim and the chance that it is paid, if it `has_count`."""
        raise NotImplementedError

    @abstractmethod
    def paid_claims_under(self, factors: Factors) -> Array:
        """The expected number of claims on which something is paid."""

    @property
    def marked_losses(self) -> tuple[Array, Array]:
        """The losses at which its distribution jumps or ends, and about the expected number of claims at each."""
        return np.empty(0), np.empty(0)

    @property
    def trial_chances(self) -> tuple[Array, Array]:
        """The probabilities of its policies or trials, which a factor raises to 1 at the most; and their numbers."""
        return self.count_distribution.trial_chances if self.count_distribution else (np.empty(0), np.empty(0))

    @property
    def outcomes_to_trend(self) -> int:
        """How many amounts must be put under its terms one by one, for each trend."""
        return 0


@dataclass(frozen=True)
class TotalMoments(Part):
    """A year's total of which only moments are known."""

    moments: Moments = field()
    # The most that the total can be.
    highest: float = inf

    terms = None
    has_single_claims = False
    has_count = False
    lowest_claim = None
    largest_claim = inf

    def under(self, terms: Payment) -> Self:
        raise InputError("cannot be applied to the moments of the total alone; give claim_number and severity")

    @property
    def largest_total(self) -> float:
        return self.highest

    def total_under(self, factors: Factors) -> tuple[Array, Array]:
        return factors.scale(np.reshape(self.moments.cumulants, (4, 1, 1))), np.log(self.moments.p0)

    def paid_claims_under(self, factors: Factors) -> Array:
        return np.array(nan)
