"""What can happen in a year: parts whose claims add up, the factors that move them all, and their dependence."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, TypeGuard, cast

import numpy as np

from stoploss_cli.claims.compound import Compound
from stoploss_cli.claims.counts.poisson import Poisson
from stoploss_cli.claims.dependence import Dependence
from stoploss_cli.claims.moments import Moments, independent_sum
from stoploss_cli.claims.part import Part
from stoploss_cli.claims.policies import Policies
from stoploss_cli.claims.severity import Severity
from stoploss_cli.claims.uncertainty import Uncertainty
from stoploss_cli.contract.per_claim import Payment

if TYPE_CHECKING:
    from stoploss_cli.claims.mixing import Mixing
    from stoploss_cli.claims.year_table import YearTable
    from stoploss_cli.claims.years import Years

# The two forms in which an engine takes a part: the collective model and the individual one.
KnownPart = Compound | Policies

_NO_CLAIMS = Compound(Poisson(0.0), Severity(np.zeros(1), np.ones(1)))


def under(parts: Sequence[Part], terms: Payment) -> tuple[Part, ...]:
    return tuple(part.under(terms.of_part(place)) for place, part in enumerate(parts))


def _are_known(parts: tuple[Part, ...]) -> TypeGuard[tuple[KnownPart, ...]]:
    return all(part.is_known for part in parts)


@dataclass(frozen=True, kw_only=True)
class Group:
    """An item of `parts`, which may stand for several parts."""

    name: str
    places: range
    # The factor that its expected number of claims has been given.
    weight: float | None = None


@dataclass(frozen=True, eq=False)
class Claims:
    parts: tuple[Part, ...]
    groups: tuple[Group, ...] = ()
    # Without parameter risk it is false.
    uncertainty: Uncertainty = Uncertainty()
    # Without it the parts are independent, but for the factors.
    dependence: Dependence | None = None

    def under(self, terms: Payment | None) -> "Claims":
        """The same claims, of which only what these further terms pay is counted."""
        if not terms:
            return self
        dependence = self.dependence and self.dependence.under(terms)
        return replace(self, parts=under(self.parts, terms), dependence=dependence)

    def of_group(self, group: Group) -> "Claims":
        """That item of `parts` by itself."""
        return Claims(self.parts[group.places.start : group.places.stop], uncertainty=self.uncertainty)

    def _with_parts(self, parts: tuple[Part, ...], *, is_rough: bool) -> "Claims":
        dependence = self.dependence and self.dependence.with_parts(parts, is_rough=is_rough)
        return replace(self, parts=parts, dependence=dependence)

    def alone(self, group: Group) -> "Claims":
        """That group at its full weight, and the other weighted ones without claims."""
        parts = list(self.parts)
        for other in self.groups:
            if other.weight:
                for place in other.places:
                    parts[place] = parts[place].more_often(1 / other.weight) if other is group else _NO_CLAIMS
        return self._with_parts(tuple(parts), is_rough=False)

    def with_models(self, models: Mapping[int, Compound]) -> "Claims":
        """The parts at these places replaced by other models of their losses, under the same terms."""
        parts = list(self.parts)
        for place, model in models.items():
            terms = parts[place].terms
            parts[place] = model.under(terms) if terms else model
        return self._with_parts(tuple(parts), is_rough=True)

    @cached_property
    def tables(self) -> "dict[int, YearTable]":
        """The parts that are tables of years, by their places. They share their years."""
        return {place: cast("YearTable", part) for place, part in enumerate(self.parts) if part.is_table_of_years}

    @property
    def is_tabled(self) -> bool:
        """Whether the tables' years are all that can happen."""
        return len(self.tables) == len(self.parts) and not self.uncertainty

    @cached_property
    def tabled_years(self) -> "Years | None":
        if not self.tables:
            return None
        from stoploss_cli.claims.year_table import shared_years

        return shared_years({place: part.table for place, part in self.tables.items()})

    @cached_property
    def independent(self) -> "Claims":
        """The same total, with all tables of years as one in the place of the first."""
        if len(self.tables) < 2:
            return self
        first, tables = min(self.tables), list(self.tables.values())
        parts = [_NO_CLAIMS if place in self.tables else part for place, part in enumerate(self.parts)]
        parts[first] = tables[0].together(tables)
        return replace(self, parts=tuple(parts))

    @cached_property
    def plain(self) -> "Claims":
        """The claims without their parameter risk and their dependence."""
        is_plain = not (self.uncertainty or self.dependence)
        return self if is_plain else replace(self, uncertainty=Uncertainty(), dependence=None)

    @cached_property
    def mixing(self) -> "Mixing":
        from stoploss_cli.claims.mixing import Mixing

        return Mixing(self.independent.parts, self.uncertainty)

    @cached_property
    def moments(self) -> Moments:
        with np.errstate(all="ignore"):
            if self.dependence:
                return self.dependence.moments
            if not self.uncertainty:
                return independent_sum([part.moments for part in self.independent.parts])
            return self.uncertainty.times_total(self.mixing.total.moments)

    @property
    def moment_errors(self) -> tuple[float, float]:
        """What the sum over the factors, or a copula, adds to the errors of the mean and of the variance."""
        if self.dependence:
            return 0.0, self.dependence.variance_error
        if not self.uncertainty:
            return 0.0, 0.0
        mixed, spread = self.mixing.total, self.uncertainty.total
        from_the_mean = 2 * spread * abs(self.moments.mean) * mixed.mean_error
        return mixed.mean_error, (1 + spread) * mixed.variance_error + from_the_mean

    @property
    def tail_index(self) -> float:
        """Moments of the total from this order upwards are infinite."""
        return min([self.uncertainty.total_shape, *(part.tail_index for part in self.known_parts or ())])

    @cached_property
    def whole(self) -> Payment | None:
        """The terms that pay every claim in full. There are none if a claim may be negative, or is not known."""
        is_plain = all(part.lowest_claim is not None and not part.may_be_negative for part in self.parts)
        return Payment() if is_plain else None

    @cached_property
    def known_parts(self) -> tuple[KnownPart, ...] | None:
        """The parts, if the whole distribution of each is known."""
        parts = self.independent.parts
        return parts if _are_known(parts) else None
