"""The table `history`."""

from dataclasses import replace

from stoploss_cli.amounts import brief
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.pricing.burning_cost import History
from stoploss_cli.remarks import Remarks
from stoploss_cli.tables.columns import layer_columns
from stoploss_cli.tables.frame import framed
from stoploss_cli.tables.table import Column, Table, cells


def history_table(basis: Basis, found: History) -> Table:
    columns = [
        Column("year", "Year", "year", cells(found.years)),
        Column("exposure", "Exposure", "given", cells(found.exposure), on_screen=bool((found.exposure != 1).any())),
        Column("claims", "Claims", "given", cells(found.claims)),
        Column("total", "Total", "number", cells(found.total)),
    ]
    layers = layer_columns(basis.portfolio.layers, found.paid, [each.name for each in columns], "paid by the layer")
    as_if = [
        replace(column, name=f"{column.name}_as_if", values=cells(own), group="at the priced exposure")
        for column, own, paid in zip(layers, found.as_if, found.paid, strict=True)
        if (own != paid).any()
    ]
    remarks = Remarks()
    remarks.note("the amounts are those of the claims kept, after trend, development and the file's per_claim")
    if found.burning_costs:
        costs = (f"{brief(cost, 6)} for {each.label}" for cost, each in zip(found.burning_costs, layers, strict=True))
        remarks.note(f"the burning cost at the priced exposure is {'; '.join(costs)}")
    table = framed(basis, "history", "the observed years, as if now", [*columns, *layers, *as_if], remarks=remarks)
    return replace(table, subtitle="")
