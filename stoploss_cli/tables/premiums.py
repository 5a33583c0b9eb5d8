"""The tables `premiums` and `bounds`."""

from collections.abc import Sequence

import numpy as np

from stoploss_cli.pricing.basis import Basis
from stoploss_cli.pricing.commands.premiums import Premiums
from stoploss_cli.remarks import Remarks
from stoploss_cli.tables.columns import error_column, interval_columns, loss_ratios, measured
from stoploss_cli.tables.comparison import method_columns, way_to_show
from stoploss_cli.tables.frame import claims_covered, engine_settings, framed
from stoploss_cli.tables.table import Column, PlainTable, cells

_TITLES = {"premiums": "stop-loss premiums", "bounds": "bounds on stop-loss premiums"}
# Below this, F(d) reads as 100%, so 1 - F(d) is shown too.
_SMALL_TAIL = 1e-4


def premiums_table(
    basis: Basis,
    premiums: Premiums,
    *,
    command: str = "premiums",
    budgets: Sequence[float] = (),
    show: str | None = None,
    relative_to: str | None = None,
) -> PlainTable:
    comparison, remarks = premiums.comparison, Remarks(premiums.remarks)
    columns = [Column("deductible", "d", "number" if budgets else "given", cells(comparison.question.asked))]
    if (exact := comparison.exact) and premiums.cdf and premiums.sf:
        has_cdf, has_small_tail = not np.isnan(premiums.cdf.value).all(), bool((premiums.sf.value < _SMALL_TAIL).any())
        columns += [
            measured(basis, "cdf", "F(d)", premiums.cdf, "cdf", on_screen=has_cdf),
            measured(basis, "sf", "1 - F(d)", premiums.sf, "probability", on_screen=has_small_tail),
            measured(basis, "exact", basis.exact_name, exact, "number" if basis.claims.known_parts else "given"),
            error_column(basis, exact.value, exact.error),
        ]
    show = way_to_show(comparison, show, "pct", remarks)
    columns += [*method_columns(basis, comparison, show, remarks), *interval_columns(premiums.interval)]
    columns += loss_ratios(basis, comparison.question.asked, "deductible")
    settings = engine_settings(basis) | {"methods": [answer.choice.label for answer in comparison.answers]}
    if budgets:
        settings["budget"] = list(budgets)
    settings |= {"show": show, "relative_to": relative_to}
    if premiums.interval:
        settings["interval"] = premiums.interval.level
    return framed(basis, command, _TITLES[command] + claims_covered(basis), columns, remarks=remarks, settings=settings)
