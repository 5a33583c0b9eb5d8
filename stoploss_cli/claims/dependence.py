"""Parts that move together. A copula joins their annual gross totals, and each part keeps its own distribution."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from math import inf

import numpy as np

from stoploss_cli.claims.moments import Moments
from stoploss_cli.claims.part import Part
from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.distribution import Distribution

_MOST_PAIRS_SHOWN = 6


@dataclass(frozen=True, eq=False)
class Copula:
    """Student's, or with infinite degrees the Gaussian. It has a row for each item of `parts`."""

    correlations: Array
    degrees: float = inf

    def ties(self, rows: Sequence[int]) -> bool:
        """Whether these depend on each other at all. Student's copula ties even those without correlation."""
        among = self.correlations[np.ix_(rows, rows)]
        return len(rows) > 1 and (self.degrees < inf or bool(np.triu(among, 1).any()))


def pairs_in_words(names: Sequence[str], correlations: Array) -> str:
    """A pair whose correlation is nan is left out."""
    pairs = {
        pair: correlations[pair] for pair in combinations(range(len(names)), 2) if not np.isnan(correlations[pair])
    }
    if len(pairs) > _MOST_PAIRS_SHOWN:
        lowest, highest = f"{min(pairs.values()):.2f}", f"{max(pairs.values()):.2f}"
        return lowest if lowest == highest else f"{lowest} to {highest}"
    return ", ".join(f"{value:.2f} for {names[first]} and {names[second]}" for (first, second), value in pairs.items())


class Dependence(ABC):
    """What the claims are asked that follows from a copula. No formula gives it, so an engine stands behind this."""

    copula: Copula

    @abstractmethod
    def under(self, terms: Payment) -> "Dependence | None":
        """That of what these further terms pay; None if the parts on which they pay are independent."""

    @abstractmethod
    def with_parts(self, parts: tuple[Part, ...], *, is_rough: bool = False) -> "Dependence":
        """The same copula on other gross claims."""

    @property
    @abstractmethod
    def moments(self) -> Moments: ...

    @property
    @abstractmethod
    def variance_error(self) -> float: ...

    @property
    @abstractmethod
    def linear_correlations(self) -> Array:
        """Those of the parts' annual totals; nan where a variance is 0 or infinite."""

    @abstractmethod
    def distribution(self, *, is_patient: bool) -> Distribution:
        """That of the total."""

    @abstractmethod
    def rough_ranks(self) -> tuple[Array, Array]:
        """The probabilities of a few thousand years; and for each part and year, the chance of a lower total."""

    @abstractmethod
    def plain_totals(self, random: np.random.Generator, years: int) -> Array:
        """The totals of equally likely years."""
