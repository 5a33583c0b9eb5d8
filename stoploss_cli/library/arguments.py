"""What the functions of the library share: their arguments, and `load`."""

from collections.abc import Iterable, Mapping
from functools import partial

from stoploss_cli.pricing.basis import Basis
from stoploss_cli.reading.document.grids import Scale
from stoploss_cli.reading.portfolio import LoadedPortfolio as Portfolio
from stoploss_cli.sources import Changes, Source, portfolio_of, quietly, value_at_risk
from stoploss_cli.tables.table import PlainTable
from stoploss_cli.writing.notebook import Table

Methods = str | Iterable[str] | None
Numbers = str | float | Iterable[str | float] | Mapping[str, str | float] | None
Vary = Mapping[str, object] | str | Iterable[str] | None
Loadings = str | Mapping[str, float] | Iterable[str] | None


@quietly
def load(source: Source, *, set: Changes = None) -> Portfolio:
    """Read a portfolio once, for many tables.

    source: a YAML file, "sample:NAME", or a dict with the same keys, whose paths start at the working folder.
    set: changes for this reading, from paths to values.

    >>> load("sample:dufresne-10", set={"claim_number.mean": 20}).moments.mean
    20000.0
    """
    return portfolio_of(source, set)


def scale_of(basis: Basis) -> Scale:
    """Percentages are of the expectation without the factors, as on a slip."""
    plain = basis.claims.plain.moments
    return Scale(
        plain.mean,
        plain.sd,
        premium=basis.contract.subject_premium,
        total_sd=lambda: basis.claims.moments.sd,
        value_at_risk=partial(value_at_risk, basis),
    )


def shown(table: PlainTable, scale: Scale) -> Table:
    """The table with any doubt about the amounts in its options."""
    doubts = list(scale.remarks)
    return Table.of(table.with_remarks([*doubts, *table.said]) if doubts else table)
