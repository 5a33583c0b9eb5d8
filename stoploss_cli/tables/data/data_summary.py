"""The tables of a report's section on the data."""

from dataclasses import replace

import numpy as np

from stoploss_cli.amounts import brief
from stoploss_cli.portfolio import Portfolio
from stoploss_cli.pricing.commands.data_summary import Largest, by_size, largest_of_list, largest_of_run
from stoploss_cli.provenance import DataSet
from stoploss_cli.tables.table import Column, PlainTable, Sum, cells

# The title, and the headings of the amounts, the weights and the losses.
_WORDS = {
    "claims": ("The file of claim amounts, by size", "Amount up to", "Claims", "Their sum"),
    "census": ("Members by sum at risk", "Sum at risk up to", "Members", "Expected loss"),
    "profile": (
        "Risks by the largest claim that the model gives them",
        "Largest claim up to",
        "Premium",
        "Expected loss",
    ),
}


def _largest(largest: Largest, title: str, *, names_claims: bool = False) -> PlainTable:
    columns = [Column("rank", "Rank", "given", cells(np.arange(1, largest.reported.size + 1)))]
    for place, heading in enumerate(("Claim", "Date") if names_claims else ()):
        if any(texts := [label[place] for label in largest.labels]):
            columns.append(Column(heading.lower(), heading, "text", cells(texts)))
    if largest.years is not None:
        columns.append(Column("year", "Year", "year", cells(largest.years)))
    columns.append(Column("reported", "As reported", "number", cells(largest.reported)))
    if largest.adjusted is not None and not np.allclose(largest.adjusted, largest.reported):
        columns.append(Column("adjusted", "As if now", "number", cells(largest.adjusted)))
    return PlainTable("largest", title, columns)


def _by_size(data: DataSet) -> PlainTable:
    (title, top, weight, loss), bands = _WORDS[data.kind], by_size(data)
    count = bands.tops.size
    weights, losses = (cells(np.append(values, values.sum())) for values in (bands.weights, bands.losses))
    total = (Sum(count, plus=tuple(range(count))),)
    columns = [
        Column("top", top, "cells", [*cells(bands.tops), "All"], shown=[*map(_top, bands.tops.tolist()), "All"]),
        Column("weight", weight, "number" if (bands.weights % 1).any() else "given", weights),
        Column("loss", loss, "number", losses, digits=5),
    ]
    return PlainTable("sizes", title, [columns[0], *(replace(column, sums=total) for column in columns[1:])])


def _top(amount: float) -> str:
    return f"{amount:,.0f}" if amount >= 1000 else brief(amount, 4)


def data_tables(portfolio: Portfolio, *, names_claims: bool = False) -> list[PlainTable]:
    """A claim's number and date are for the reviewer, and are given only with `names_claims`."""
    has_parts = len(portfolio.claims.parts) > 1
    tables = [
        _largest(
            largest_of_run(experience.run),
            f"The largest claims of {experience.name}" if has_parts else "The largest claims",
            names_claims=names_claims,
        )
        for _, experience in portfolio.experiences
        if experience.has_single_claims
    ]
    for data in portfolio.provenance.data_sets:
        tables.append(_by_size(data))
        if data.kind == "claims":
            tables.append(_largest(largest_of_list(data), "Its largest amounts"))
    return tables
