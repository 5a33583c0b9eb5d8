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
from stoploss_cli.tables.table import Column, PlainTable, cells


def _of_the_whole(history: History) -> list[Column]:
    if not (results := history.results):
        return [
            Column(
                "exposure", "Exposure", "given", cells(history.exposure), on_screen=bool((history.exposure != 1).any())
            ),
            Column("claims", "Claims", "given", cells(history.claims)),
            Column("total", "Total", "number", cells(history.total)),
        ]
    unknown = np.full(history.years.size, np.nan)
    premiums, losses = (unknown if values is None else values for values in (results.premiums, results.losses))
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
            shown=[f"{100 * ratio:.1f}%" for ratio in ratios],
        ),
    ]


def history_table(basis: Basis, history: History) -> PlainTable:
    columns = [Column("year", "Year", "year", cells(history.years)), *_of_the_whole(history)]
    layers = layer_columns(
        basis.contract.layers, history.paid, [column.name for column in columns], "paid by the layer"
    )
    later = [
        replace(column, name=f"{column.name}_as_if", values=cells(amounts), group="at the priced exposure")
        for column, amounts, paid in zip(layers, history.as_if, history.paid, strict=True)
        if (amounts != paid).any()
    ]
    for column, account, paid in zip(layers, history.accounts, history.as_if, strict=True):
        figures = (
            {"premium": account[0], "commission": account[1], "result": account[0] - account[1] - paid}
            if account
            else {}
        )
        group = f"offer on {column.label}"
        later += [
            Column(f"{column.name}_{name}", name.capitalize(), "number", cells(amounts), group=group)
            for name, amounts in figures.items()
        ]
    remarks = Remarks()
    if not history.results:
        remarks.note("the amounts are those of the claims kept, after trend, development and the terms on all claims")
    elif layers and history.results.premium:
        remarks.note(
            f"the layers pay on each year's loss ratio times the priced premium, {brief(history.results.premium)}"
        )
    if history.burning_costs:
        costs = (
            f"{brief(cost, 6)} for {column.label}" for cost, column in zip(history.burning_costs, layers, strict=True)
        )
        remarks.note(f"the burning cost at the priced exposure is {'; '.join(costs)}")
    table = framed(basis, "history", "the observed years, as if now", [*columns, *layers, *later], remarks=remarks)
    return replace(table, subtitle="", drawing=partial(replace, history))
