"""A part is one summand of the year's claims. It answers questions, so that no caller need ask for its kind."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from math import inf
from typing import TYPE_CHECKING, Self

from stoploss_cli.claims.moments import Moments
from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.errors import InputError


class Part(ABC):
    # The terms per claim that it is under.
    terms: Payment | None
    # Whether its whole distribution is known, and not moments alone.
    is_known = False
    # Whether it is made of claims that terms can apply to, and is not just a year's total.
    has_single_claims = True

    if TYPE_CHECKING:

        @property
        def moments(self) -> Moments:
            """Those of its annual total."""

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


@dataclass(frozen=True)
class TotalMoments(Part):
    """A year's total of which only moments are known."""

    moments: Moments = field()
    # The most that the total can be.
    highest: float = inf

    terms = None
    has_single_claims = False
    lowest_claim = None
    largest_claim = inf

    def under(self, terms: Payment) -> Self:
        raise InputError("cannot be applied to the moments of the total alone; give claim_number and severity")
