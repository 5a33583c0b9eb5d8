"""A portfolio: independent parts whose claims add up, and what its file asks of the tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import nan
from textwrap import shorten
from typing import TYPE_CHECKING, Any

import numpy as np

from stoploss_cli.amounts import brief
from stoploss_cli.errors import InputError
from stoploss_cli.model.compound import Compound, Outline
from stoploss_cli.model.counts.poisson import Poisson
from stoploss_cli.model.data_set import DataSet
from stoploss_cli.model.moments import Moments, MomentsOnly, independent_sum
from stoploss_cli.model.per_claim import Payment
from stoploss_cli.model.policies import Policies
from stoploss_cli.model.severity import Severity
from stoploss_cli.model.slip import Layer, QuoteTerms
from stoploss_cli.model.uncertainty import Uncertainty, more_often
from stoploss_cli.remarks import Remark, notes_of, warnings_of

if TYPE_CHECKING:
    from stoploss_cli.model.mixing import Mixing

KnownPart = Compound | Policies
Part = KnownPart | Outline | MomentsOnly


_NO_CLAIMS = Compound(Poisson(0.0), Severity(np.zeros(1), np.ones(1)))


def under(parts: Sequence[Part], terms: Payment) -> tuple[Part, ...]:
    if len(known := [part for part in parts if not isinstance(part, MomentsOnly)]) < len(parts):
        raise InputError("cannot be applied to the moments of the total alone; give claim_number and severity")
    return tuple(part.under(terms.of_part(place)) for place, part in enumerate(known))


@dataclass(frozen=True, kw_only=True)
class Group:
    """An item of `parts`, which may stand for several parts."""

    name: str
    places: range
    # The factor that its expected number of claims has been given.
    weight: float | None = None


@dataclass(frozen=True)
class QuotedPremium:
    """A premium known from elsewhere."""

    deductible: float
    premium: float
    cdf: float = nan


@dataclass(frozen=True, eq=False, repr=False)
class Portfolio:
    parts: tuple[Part, ...]
    name: str = ""
    source: str = ""
    deductibles: tuple[float, ...] = ()
    levels: tuple[float, ...] = ()
    methods: tuple[str, ...] = ()
    layers: tuple[Layer, ...] = ()
    benchmark: tuple[QuotedPremium, ...] = ()
    # What there is to say of the input.
    remarks: tuple[Remark, ...] = ()
    inputs: tuple[tuple[str, str], ...] = ()
    subject_premium: float | None = None
    quote: QuoteTerms | None = None
    uncertainty: Uncertainty | None = None

    # For each part that comes from a loss run, its place and its `estimation.Experience`.
    experiences: tuple[tuple[int, Any], ...] = ()
    # For a report: whose claims have terms and their words, the file's own text, and the files that were read.
    terms_in_words: tuple[tuple[str, str], ...] = ()
    text: str = ""
    files: tuple[str, ...] = ()
    # The engine of the file's benchmark.
    engine: str = "auto"
    currency: str = ""
    groups: tuple[Group, ...] = ()
    # For a report: its head, and the rows of its data files.
    about: tuple[tuple[str, str], ...] = ()
    data_sets: tuple[DataSet, ...] = ()
    # The `reading.Origin` from which it can be read again with changes.
    origin: Any = None

    def __repr__(self) -> str:
        with np.errstate(all="ignore"):
            stated = self.origin.keys_in_words if self.origin else ()
            lines = [f"  {key}: {shorten(value, 100, placeholder=' ...')}" for key, value in stated]
            lines.append(f"  total: mean {brief(self.moments.mean, 6)}, sd {brief(self.moments.sd, 6)}")
        return "\n".join([f"<Portfolio {self.name or self.source}".rstrip(), *lines]) + ">"

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(notes_of(self.remarks))

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(warnings_of(self.remarks))

    def under(self, terms: Payment | None) -> "Portfolio":
        """The same claims, of which only what these further terms pay is counted."""
        return replace(self, parts=under(self.parts, terms)) if terms else self

    def alone(self, group: Group) -> "Portfolio":
        """That group at its full weight, and the other weighted ones without claims."""
        parts = list(self.parts)
        for other in (other for other in self.groups if other.weight):
            for place in other.places:
                parts[place] = (
                    more_often(parts[place], 1 / group.weight) if other is group and group.weight else _NO_CLAIMS
                )
        return replace(self, parts=tuple(parts))

    def with_models(self, models: Mapping[int, Compound]) -> "Portfolio":
        """The parts at these places replaced by other models of their losses, under the same terms."""
        parts = list(self.parts)
        for place, model in models.items():
            terms = getattr(parts[place], "terms", None)
            parts[place] = model.under(terms) if terms else model
        return replace(self, parts=tuple(parts))

    @cached_property
    def plain(self) -> "Portfolio":
        """The portfolio without its parameter risk."""
        return replace(self, uncertainty=None) if self.uncertainty else self

    @cached_property
    def mixing(self) -> "Mixing":
        from stoploss_cli.model.mixing import Mixing

        return Mixing(self.parts, self.uncertainty or Uncertainty())

    @cached_property
    def moments(self) -> Moments:
        with np.errstate(all="ignore"):
            if not self.uncertainty:
                return independent_sum([part.moments for part in self.parts])
            return self.uncertainty.times_total(self.mixing.total.moments)

    @property
    def moment_errors(self) -> tuple[float, float]:
        """What the sum over the factors adds to the errors of the mean and of the variance."""
        if not self.uncertainty:
            return 0.0, 0.0
        mixed, spread = self.mixing.total, self.uncertainty.total
        return mixed.mean_error, (1 + spread) * mixed.variance_error + 2 * spread * abs(
            self.moments.mean
        ) * mixed.mean_error

    @property
    def tail_index(self) -> float:
        """Moments of the total from this order upwards are infinite."""
        return min([(self.uncertainty or Uncertainty()).total_shape, *(p.tail_index for p in self.known_parts or ())])

    @cached_property
    def whole(self) -> Payment | None:
        """The terms that pay every claim in full.

        There are none if a claim may be negative, or its law is not known.
        """
        lowest = (
            part.support[0]
            if isinstance(part, KnownPart)
            else part.severity.lowest
            if isinstance(part, Outline) and isinstance(part.severity, Severity)
            else -1.0
            for part in self.parts
        )
        return Payment() if min(lowest) >= 0 else None

    @cached_property
    def known_parts(self) -> tuple[KnownPart, ...] | None:
        """The parts, if the whole law of each is known."""
        known = tuple(part for part in self.parts if isinstance(part, KnownPart))
        return known if len(known) == len(self.parts) else None
