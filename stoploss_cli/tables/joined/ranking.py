"""The table `optimize`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from stoploss_cli.pricing.basis import Basis
from stoploss_cli.pricing.commands.scenarios import Ranking
from stoploss_cli.tables.joined.scenarios import figure_columns, framed_scenarios, remarks_on
from stoploss_cli.tables.joined.varied import change_column, key_columns
from stoploss_cli.tables.table import Cell, Column, PlainTable

_ALWAYS_SHOWN = ("gross", "net_var", "cost_mean")


def ranking_table(
    basis: Basis, ranking: Ranking, methods: Sequence[str], *, minimize: str, where: Sequence[Mapping[str, object]]
) -> PlainTable:
    """Each of `where` has its column, its bound and its text."""
    scenarios = ranking.scenarios
    figures, shown = [], {*_ALWAYS_SHOWN, minimize, *(condition["column"] for condition in where)}
    for column in figure_columns(basis, scenarios.priced, scenarios.level, methods):
        figures.append(column)
        if column.name == "gross":
            change = change_column(column, [ranking.base_price] * len(scenarios.priced), "change")
            figures.append(replace(change, label="Change"))
    keys = key_columns([scenario.varied for scenario in scenarios.priced])
    meets: list[Cell] = ["yes" if is_met else "no" for is_met in ranking.meets]
    columns = [
        Column("scenario", "Scenario", "text", [scenario.name for scenario in scenarios.priced], on_screen=False),
        *keys,
        *(replace(column, on_screen=column.name in shown, after="") for column in figures),
        *(
            replace(key, name=path, in_data=True, on_screen=False)
            for path, key in zip(scenarios.priced[0].varied, keys, strict=True)
        ),
        Column("meets", "Meets", "text", meets, on_screen=bool(where)),
    ]
    # What is said of the file itself, or of all the leaders, goes without the name of a structure.
    of_leaders = [scenario.remarks for scenario in scenarios.priced if scenario.remarks]
    of_all = [remark for said in of_leaders[1:2] for remark in said if all(remark in other for other in of_leaders)]
    as_it_stands = replace(scenarios.priced[0], remarks=(*basis.portfolio.provenance.remarks, *of_all))
    remarks = remarks_on(as_it_stands, scenarios.priced)
    remarks.add(ranking.remarks)
    label = next(column.label for column in figures if column.name == minimize)
    table = framed_scenarios(
        basis, "optimize", "structures, the best first", columns, scenarios, remarks=remarks, methods=methods
    )
    subtitle = [f"by {label.lower()}", " and ".join(str(condition["text"]) for condition in where), table.subtitle]
    return replace(
        table,
        subtitle=" · ".join(filter(None, subtitle)),
        settings=table.settings | {"minimize": minimize, "where": list(where)},
        keys=1 + len(keys),
    )
