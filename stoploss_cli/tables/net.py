"""The table `net`."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from stoploss_cli.amounts import percentage, return_period
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.estimate import Estimate, together
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.pricing.commands.net import CEDED, COST, GROSS, NET, Figures, Net
from stoploss_cli.tables.columns import measured
from stoploss_cli.tables.frame import claims_covered, engine_settings, framed
from stoploss_cli.tables.table import Cell, Column, PlainTable, Sum, cells

_MOST_SIDE_BY_SIDE = 16
COST_IN_WORDS = "Cost: the net and all premiums, less commissions"


def _name(row: Figures) -> str:
    """A layer cannot pass for one of the other positions."""
    return f"{row.name} (layer)" if row.is_layer and row.name.lower() in (GROSS, CEDED, NET, COST) else row.name


def _names_and_means(basis: Basis, net: Net, rows: Sequence[Figures]) -> list[Column]:
    """The rows start with the gross, and end with the ceded, the net and perhaps the cost."""
    layers = tuple(at for at, row in enumerate(rows) if row.is_layer)
    ceded = layers[-1] + 1
    sums = [Sum(ceded, plus=layers), Sum(ceded + 1, plus=(0,), minus=(ceded,))]
    sums += [Sum(at, plus=(at - 2,), minus=(at - 1,)) for at in range(1, ceded) if at not in layers]
    names: list[Cell] = [_name(row) if row.is_layer else row.name[0].upper() + row.name[1:] for row in rows]
    means = measured(basis, "mean", "Mean", together([row.mean for row in rows]), is_exact=not net.choice)
    return [Column("position", "Position", "text", names), replace(means, sums=tuple(sums))]


def _step_by_step(basis: Basis, net: Net, table: PlainTable) -> PlainTable:
    assert net.steps
    gross, *others = (row for row in net.positions if not row.is_layer)
    return _for_people(basis, net, table, (gross, *net.steps(), *others))


def _for_people(basis: Basis, net: Net, table: PlainTable, positions: Sequence[Figures]) -> PlainTable:
    def column(name: str, label: str, figures: list[Estimate]) -> Column:
        return measured(basis, name, label, together(figures), is_exact=not net.choice)

    columns = [*_names_and_means(basis, net, positions), column("sd", "SD", [row.sd for row in positions])]
    for measure in ("VaR", "TVaR"):
        for at, level in enumerate(net.levels.tolist()):
            figures = [getattr(row, measure.lower()) for row in positions]
            label = f"{measure} {percentage(level)}, {return_period(level)}"
            columns.append(column(label, label, [Estimate(figure.value[at], figure.error[at]) for figure in figures]))
    return replace(table, columns=columns, keys=1, is_turned=len(positions) <= _MOST_SIDE_BY_SIDE)


def net_in_brief(basis: Basis, net: Net, level: float) -> PlainTable:
    """The positions in a mean year and in a bad one."""
    at = net.levels.tolist().index(level)
    bad_years = together([Estimate(row.var.value[at], row.var.error[at]) for row in net.positions])
    columns = [
        *_names_and_means(basis, net, net.positions),
        measured(basis, "var", return_period(level), bad_years, is_exact=not net.choice),
    ]
    return PlainTable(
        "net", "Gross, ceded and net", columns, is_turned=True, legend=COST_IN_WORDS if net.of(COST) else ""
    )


def net_table(basis: Basis, net: Net) -> PlainTable:
    positions, count = net.positions, net.levels.size

    def for_each_level(values: Array) -> Array:
        return np.broadcast_to(values.reshape(len(positions), -1), (len(positions), count)).ravel()

    figures = {}
    for name in ("mean", "sd", "var", "tvar"):
        by_position = together([getattr(row, name) for row in positions])
        figures[name] = Estimate(for_each_level(by_position.value), for_each_level(by_position.error))
    errors = np.max([figure.error for figure in figures.values()], axis=0)

    def column(name: str, label: str) -> Column:
        return measured(basis, name, label, figures[name], is_exact=not net.choice)

    columns = [
        Column("position", "Position", "text", [_name(row) for row in positions for _ in range(count)]),
        column("mean", "Mean"),
        column("sd", "SD"),
        Column("level", "Level", "given", cells(np.tile(net.levels, len(positions))), is_share=True),
        column("var", "VaR"),
        column("tvar", "TVaR"),
        Column("error", "Error", "error", cells(errors * (np.nan if net.choice else 1)), on_screen=False, side=1),
    ]
    title, settings = f"gross, ceded and net{claims_covered(basis)}", engine_settings(basis)
    if net.choice:
        title += f" ({net.choice.label} approximation)"
        settings["methods"] = [net.choice.label]
    table = framed(basis, "net", title, columns, remarks=net.remarks, settings=settings)
    if net.of(COST):
        table = replace(table, legend="; ".join(filter(None, [COST_IN_WORDS, table.legend])))
    for_people = _for_people(basis, net, table, net.positions)
    if net.steps:
        for_people = replace(for_people, in_detail=cache(partial(_step_by_step, basis, net, table)))
    return replace(table, for_people=for_people, drawing=net.picture)
