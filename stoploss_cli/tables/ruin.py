"""The tables `ruin` and `reserve`."""

from dataclasses import replace

from stoploss_cli.amounts import brief, percentage, plural
from stoploss_cli.contract.reserve import Reserve
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.pricing.commands.ruin import Ruin
from stoploss_cli.remarks import Remarks
from stoploss_cli.tables.columns import measured
from stoploss_cli.tables.comparison import method_columns, way_to_show
from stoploss_cli.tables.frame import claims_covered, framed
from stoploss_cli.tables.table import Column, PlainTable, cells

# An error shows on the screen from this share of its value. Below it, the digits shown are enough.
_SHOWN_ERROR = 1e-4


def _horizon(reserve: Reserve) -> str:
    return f"within {reserve.years} {plural('year', reserve.years)}" if reserve.years else "for ever"


def _fund_in_words(basis: Basis, reserve: Reserve) -> str:
    pays = "the net claims and the layers' premiums" if basis.contract.layers else "the claims"
    interest = f", and earns {percentage(reserve.interest)} on its capital" if reserve.interest else ""
    return f"the fund takes in {brief(reserve.income, 6)} a year{interest}; it pays {pays}{claims_covered(basis)}"


def ruin_table(basis: Basis, ruin: Ruin, *, show: str | None = None, relative_to: str | None = None) -> PlainTable:
    comparison, question = ruin.comparison, ruin.comparison.question
    remarks, is_ruin = Remarks(), question.measure == "ruin"
    remarks.note(_fund_in_words(basis, ruin.reserve))
    remarks.add(ruin.remarks)
    name = "capital" if is_ruin else "level"
    columns = [Column(name, name.capitalize(), "given", cells(question.asked), is_share=not is_ruin)]
    if exact := comparison.exact:
        is_shown = bool((exact.error > _SHOWN_ERROR * exact.value + 1e-11).any())
        columns += [
            measured(basis, "exact", basis.exact_name, exact, "probability" if is_ruin else "number"),
            Column("exact_error", "Error", "error", cells(exact.error), on_screen=is_shown and not is_ruin, side=1),
        ]
    show = way_to_show(comparison, show, "pct", remarks)
    methods = method_columns(basis, comparison, show, remarks)
    columns += [replace(column, kind="probability") if is_ruin and show == "value" else column for column in methods]
    settings = {"tolerance": basis.tolerance, "methods": [answer.choice.label for answer in comparison.answers]}
    settings |= {"show": show, "relative_to": relative_to}
    title = f"{'probability of ruin' if is_ruin else 'least capital to survive'} {_horizon(ruin.reserve)}"
    return framed(basis, question.measure, title, columns, remarks=remarks, settings=settings)
