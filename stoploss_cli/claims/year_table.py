"""A catastrophe model's table of years. The years are kept whole, and the table is the distribution."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import fsum
from typing import Self

import numpy as np

from stoploss_cli.claims.compound import Compound
from stoploss_cli.claims.counts.fixed import Fixed
from stoploss_cli.claims.part import Factors
from stoploss_cli.claims.severity import Severity
from stoploss_cli.claims.years import Years
from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.numerics.arrays import Array

# What only rounding leaves of 1 is no year.
_LEAST_REST = 1e-13


@dataclass(frozen=True, eq=False, kw_only=True)
class YearLosses:
    """One value for each loss above 0."""

    amounts: Array
    # The number of its year, and that year's probability.
    numbers: Array
    weights: Array
    # Its row in the file, which gives its order within the year.
    rows: Array

    def paid_under(self, terms: Payment) -> "YearLosses":
        paid = terms.pay(self.amounts)
        kept = paid > 0
        return YearLosses(
            amounts=paid[kept], numbers=self.numbers[kept], weights=self.weights[kept], rows=self.rows[kept]
        )


def _joined(tables: list[YearLosses]) -> YearLosses:
    columns = ("amounts", "numbers", "weights", "rows")
    return YearLosses(**{name: np.concatenate([getattr(table, name) for table in tables]) for name in columns})


def shared_years(tables: Mapping[int, YearLosses]) -> Years:
    """The years of the parts at these places, shared by number. One last year stands for all without a loss."""
    losses = _joined(list(tables.values()))
    part = np.repeat(list(tables), [table.amounts.size for table in tables.values()])
    _, firsts, year = np.unique(losses.numbers, return_index=True, return_inverse=True)
    weights, order = losses.weights[firsts], np.argsort(losses.rows, kind="stable")
    if (rest := 1 - fsum(weights.tolist())) > _LEAST_REST:
        weights = np.append(weights, rest)
    return Years(weights=weights, amounts=losses.amounts[order], year=year[order], part=part[order])


@dataclass(frozen=True)
class YearTable(Compound):
    """To an exact engine it is one claim, the year's total. Terms per claim apply to the losses behind that."""

    table: YearLosses = field(kw_only=True)
    # How many equally likely years the table is worth.
    sample_size: float = field(kw_only=True)

    is_table_of_years = True

    @classmethod
    def of(cls, table: YearLosses, sample_size: float) -> Self:
        years = shared_years({0: table})
        return cls(Fixed(1), Severity.of(years.sum_of(None), years.weights), table=table, sample_size=sample_size)

    @classmethod
    def together(cls, parts: "list[YearTable]") -> Self:
        return cls.of(_joined([part.table for part in parts]), parts[0].sample_size)

    def under(self, terms: Payment) -> Self:
        return self.of(self.table.paid_under(terms), self.sample_size)

    @property
    def can_be_scaled(self) -> bool:
        return False

    def paid_claims_under(self, factors: Factors) -> Array:
        return np.array(self.table.weights.sum())

    def of_largest_losses(self) -> Compound:
        """The year's largest loss in place of its total."""
        years = shared_years({0: self.table})
        return Compound(Fixed(1), Severity.of(years.largest(years.amounts), years.weights))
