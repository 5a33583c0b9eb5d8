"""The table `allocate`."""

from dataclasses import replace

import numpy as np

from stoploss_cli.amounts import percentage, to_its_digits
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.pricing.commands.allocation import Allocation
from stoploss_cli.tables.columns import measured
from stoploss_cli.tables.frame import engine_settings, framed
from stoploss_cli.tables.table import Column, PlainTable, cells

_LEGEND = "Contribution: the part's mean in the worst years of the whole"


def allocation_table(basis: Basis, allocation: Allocation) -> PlainTable:
    contributions, tvar = allocation.contributions, float(allocation.tvar.value)
    errors = np.max([figures.error for figures in (allocation.means, allocation.tvars_alone, contributions)], axis=0)
    shares = contributions.value / (tvar or np.nan)
    columns = [
        Column("part", "Part", "text", list(allocation.parts)),
        measured(basis, "mean", "Mean", allocation.means),
        measured(basis, "tvar_alone", "TVaR alone", allocation.tvars_alone),
        measured(basis, "contribution", "Contribution", contributions),
        Column(
            "share", "Share", "number", cells(shares), shown=[f"{share:.1%}" if tvar else "n/a" for share in shares]
        ),
        Column("error", "Error", "error", cells(errors), on_screen=False, side=1),
    ]
    title = f"each part's share of the TVaR at {percentage(allocation.level)}, {allocation.of}"
    settings = engine_settings(basis) | {"of": allocation.of, "level": allocation.level}
    table = framed(basis, "allocate", title, columns, remarks=allocation.remarks, settings=settings)
    mean, whole = (
        to_its_digits(float(figure.value), float(figure.error)) for figure in (allocation.mean, allocation.tvar)
    )
    currency = basis.portfolio.provenance.currency
    subtitle = f"in all: mean {mean} · TVaR {whole}" + (f" · in {currency}" if currency else "")
    return replace(table, subtitle=subtitle, legend=_LEGEND)
