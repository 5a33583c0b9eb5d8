"""The table `development`: the chain ladder's factors, and for people the triangle."""

from dataclasses import replace
from functools import partial

import numpy as np

from stoploss_cli.numerics.arrays import Array
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.pricing.commands.development import Ladder, Ladders
from stoploss_cli.tables.columns import layer_columns
from stoploss_cli.tables.frame import framed
from stoploss_cli.tables.table import Column, PlainTable, cells

_UNITS = {1e9: ", in billions", 1e6: ", in millions", 1e3: ", in thousands"}


def _factors(name: str, label: str, values: Array, group: str) -> Column:
    shown = ["n/a" if np.isnan(factor) else f"{factor:,.3f}" for factor in values.tolist()]
    return Column(name, label, "number", cells(values), group=group, shown=shown)


def _triangle(ladders: tuple[Ladder, ...]) -> list[Column]:
    """A column for each year, with three digits of the largest sum, so that many years fit side by side."""
    largest = max(np.nanmax(ladder.sums, initial=0) for ladder in ladders)
    unit, words = next((pair for pair in _UNITS.items() if largest >= pair[0]), (1.0, ""))
    by_part, columns = [dict(zip(ladder.years.tolist(), ladder.sums, strict=True)) for ladder in ladders], []
    decimals, group = 2 if largest < 10 * unit else 1 if largest < 100 * unit else 0, f"known claims{words}"
    for year in sorted({year for by_year in by_part for year in by_year}):
        pairs = zip(by_part, ladders, strict=True)
        sums = np.concatenate([by_year.get(year, np.nan * ladder.reported) for by_year, ladder in pairs])
        shown = ["" if np.isnan(total) else f"{total / unit:,.{decimals}f}" for total in sums.tolist()]
        columns.append(
            Column(f"year_{year}", str(year), "number", cells(sums), group=group, in_data=False, shown=shown)
        )
    return columns


def development_table(basis: Basis, ladders: Ladders) -> PlainTable:
    parts = ladders.of_parts

    def joined(name: str) -> Array:
        return np.concatenate([getattr(ladder, name) for ladder in parts])

    ages, reported = np.concatenate([np.arange(1, ladder.reported.size + 1) for ladder in parts]), joined("reported")
    columns = [
        Column("age", "Age", "given", cells(ages)),
        Column("claims", "Claims", "given", cells(joined("claims"))),
        _factors("factor", "Factor", joined("factors"), "amounts"),
        _factors("to_ultimate", "To ultimate", joined("to_ultimate"), "amounts"),
        _factors("count_factor", "Factor", joined("count_factors"), "count"),
        Column(
            "reported",
            "Reported",
            "number",
            cells(reported),
            group="count",
            shown=[f"{share:.1%}" for share in reported],
        ),
    ]
    by_layer = [np.concatenate(factors) for factors in zip(*(ladder.layer_factors for ladder in parts), strict=True)]
    for layer, factors in zip(layer_columns(basis.contract.layers, by_layer, ["count"], ""), by_layer, strict=True):
        columns.append(_factors(f"{layer.name}_factor", layer.label, factors, "layers"))
    if len(basis.claims.parts) > 1:
        names = [ladder.part for ladder in parts for _ in ladder.reported]
        columns.append(Column("part", "Part", "text", cells(names), after="age"))
    title, columns = "development by the chain ladder", [*columns, *_triangle(parts)]
    table = framed(basis, "development", title, columns, remarks=ladders.remarks)
    return replace(table, subtitle="", drawing=partial(tuple, parts))
