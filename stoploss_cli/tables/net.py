"""The table `net`."""

from dataclasses import replace

import numpy as np

from stoploss_cli.amounts import percentage, return_period
from stoploss_cli.numerics.estimate import Estimate, together
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.pricing.commands.net import CEDED, COST, GROSS, NET, Figures, Net
from stoploss_cli.tables.columns import measured
from stoploss_cli.tables.frame import claims_covered, engine_settings, framed
from stoploss_cli.tables.table import Cell, Column, PlainTable, Sum, cells

_MOST_SIDE_BY_SIDE = 16
COST_IN_WORDS = "Cost: the net and all premiums, less commissions"


def _name(own: Figures) -> str:
    """A layer cannot pass for one of the other positions."""
    return f"{own.name} (layer)" if own.is_layer and own.name.lower() in (GROSS, CEDED, NET, COST) else own.name


def _names_and_means(basis: Basis, found: Net) -> list[Column]:
    positions, layers = found.positions, [at for at, own in enumerate(found.positions) if own.is_layer]
    ceded = len(layers) + 1
    sums = Sum(ceded, plus=tuple(layers)), Sum(ceded + 1, plus=(0,), minus=(ceded,))
    names: list[Cell] = [_name(own) if own.is_layer else own.name.capitalize() for own in positions]
    means = measured(basis, "mean", "Mean", together([own.mean for own in positions]), is_exact=not found.choice)
    return [Column("position", "Position", "text", names), replace(means, sums=sums)]


def _for_people(basis: Basis, found: Net, table: PlainTable) -> PlainTable:
    positions = found.positions

    def column(name: str, label: str, figures: list[Estimate]) -> Column:
        return measured(basis, name, label, together(figures), is_exact=not found.choice)

    columns = [*_names_and_means(basis, found), column("sd", "SD", [own.sd for own in positions])]
    for measure in ("VaR", "TVaR"):
        for at, level in enumerate(found.levels.tolist()):
            figures = [getattr(own, measure.lower()) for own in positions]
            label = f"{measure} {percentage(level)}, {return_period(level)}"
            columns.append(column(label, label, [Estimate(own.value[at], own.error[at]) for own in figures]))
    return replace(table, columns=columns, keys=1, is_turned=len(positions) <= _MOST_SIDE_BY_SIDE)


def net_in_brief(basis: Basis, found: Net, level: float) -> PlainTable:
    """The positions in a mean year and in a bad one."""
    at = found.levels.tolist().index(level)
    bad_years = together([Estimate(own.var.value[at], own.var.error[at]) for own in found.positions])
    columns = [
        *_names_and_means(basis, found),
        measured(basis, "var", return_period(level), bad_years, is_exact=not found.choice),
    ]
    return PlainTable(
        "net", "Gross, ceded and net", columns, is_turned=True, legend=COST_IN_WORDS if found.of(COST) else ""
    )


def net_table(basis: Basis, found: Net) -> PlainTable:
    positions, count = found.positions, found.levels.size
    figures = {}
    for name in ("mean", "sd", "var", "tvar"):
        own = together([getattr(each, name) for each in positions])
        figures[name] = Estimate(
            *(
                np.broadcast_to(each.reshape(len(positions), -1), (len(positions), count)).ravel()
                for each in (own.value, own.error)
            )
        )
    errors = np.max([own.error for own in figures.values()], axis=0)

    def column(name: str, label: str) -> Column:
        return measured(basis, name, label, figures[name], is_exact=not found.choice)

    columns = [
        Column("position", "Position", "text", [_name(own) for own in positions for _ in range(count)]),
        column("mean", "Mean"),
        column("sd", "SD"),
        Column("level", "Level", "given", cells(np.tile(found.levels, len(positions))), is_share=True),
        column("var", "VaR"),
        column("tvar", "TVaR"),
        Column("error", "Error", "error", cells(errors * (np.nan if found.choice else 1)), on_screen=False, side=1),
    ]
    title, settings = f"gross, ceded and net{claims_covered(basis)}", engine_settings(basis)
    if found.choice:
        title += f" ({found.choice.label} approximation)"
        settings["methods"] = [found.choice.label]
    table = framed(basis, "net", title, columns, remarks=found.remarks, settings=settings)
    if found.of(COST):
        table = replace(table, legend="; ".join(filter(None, [COST_IN_WORDS, table.legend])))
    return replace(table, for_people=_for_people(basis, found, table), drawing=found.picture)
