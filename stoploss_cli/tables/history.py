"""The table `history`."""

from dataclasses import replace
from functools import partial

import numpy as np

from stoploss_cli.amounts import brief
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.pricing.commands.burning_cost import History
from stoploss_cli.remarks import Remarks
from stoploss_cli.tables.columns import layer_columns
from stoploss_cli.tables.frame import framed
from stoploss_cli.tables.table import Column, Table, cells


def _of_the_whole(found: History) -> list[Column]:
    if not (results := found.results):
        return [
            Column("exposure", "Exposure", "given", cells(found.exposure), on_screen=bool((found.exposure != 1).any())),
            Column("claims", "Claims", "given", cells(found.claims)),
            Column("total", "Total", "number", cells(found.total)),
        ]
    unknown = np.full(found.years.size, np.nan)
    premiums, losses = (unknown if own is None else own for own in (results.premiums, results.losses))
    ratios = results.ratios if results.premium else unknown
    return [
        Column("premium", "Premium", "given", cells(premiums), on_screen=results.premiums is not None),
        Column("losses", "Losses", "number", cells(losses), on_screen=results.losses is not None, digits=4),
        Column(
            "loss_ratio",
            "Loss ratio",
            "number",
            cells(ratios),
            on_screen=bool(results.premium),
            shown=[f"{100 * own:.1f}%" for own in ratios],
        ),
    ]


def _itself(found: History) -> History:
    return found


def history_table(basis: Basis, found: History) -> Table:
    columns = [Column("year", "Year", "year", cells(found.years)), *_of_the_whole(found)]
    layers = layer_columns(basis.contract.layers, found.paid, [each.name for each in columns], "paid by the layer")
    later = [
        replace(column, name=f"{column.name}_as_if", values=cells(own), group="at the priced exposure")
        for column, own, paid in zip(layers, found.as_if, found.paid, strict=True)
        if (own != paid).any()
    ]
    for column, account, paid in zip(layers, found.accounts, found.as_if, strict=True):
        figures = (
            {"premium": account[0], "commission": account[1], "result": account[0] - account[1] - paid}
            if account
            else {}
        )
        group = f"offer on {column.label}"
        later += [
            Column(f"{column.name}_{name}", name.capitalize(), "number", cells(own), group=group)
            for name, own in figures.items()
        ]
    remarks = Remarks()
    if not found.results:
        remarks.note("the amounts are those of the claims kept, after trend, development and the terms on all claims")
    elif layers and found.results.premium:
        remarks.note(
            f"the layers pay on each year's loss ratio times the priced premium, {brief(found.results.premium)}"
        )
    if found.burning_costs:
        costs = (f"{brief(cost, 6)} for {each.label}" for cost, each in zip(found.burning_costs, layers, strict=True))
        remarks.note(f"the burning cost at the priced exposure is {'; '.join(costs)}")
    table = framed(basis, "history", "the observed years, as if now", [*columns, *layers, *later], remarks=remarks)
    return replace(table, subtitle="", drawing=partial(_itself, found))
