"""A table as it was read: its part, and what tells whether another table holds pieces of the same events or years."""

from dataclasses import dataclass

from stoploss_cli.claims.compound import Compound
from stoploss_cli.numerics.arrays import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class NumberedYears:
    """The different year numbers of a table of years, with their probabilities."""

    numbers: Array
    weights: Array
    # The key `years`, or 0 without it.
    years: int


@dataclass(frozen=True, eq=False, kw_only=True)
class ModelTable:
    part: Compound
    files: frozenset[str]
    # The different event numbers, if it has any.
    events: Array | None
    numbered_years: NumberedYears | None = None
