"""A table as people see it: which columns, in which order, and a few rows turned to stand side by side."""

from dataclasses import replace
from itertools import groupby
from math import inf

from stoploss_cli.tables.table import Column, PlainTable, Sum
from stoploss_cli.writing.display import added_up, common_decimals, texts

# A text column counts as this wide at the most, since it can wrap.
_WRAPPED = 18


def shown_columns(table: PlainTable) -> list[Column]:
    names = {column.name for column in table.columns}

    def with_followers(column: Column) -> list[Column]:
        return [column, *(each for own in table.columns if own.after == column.name for each in with_followers(own))]

    ordered = [each for column in table.columns if column.after not in names for each in with_followers(column)]
    return [column for column in ordered if column.on_screen]


def row_label(column: Column) -> str:
    """In a table that is turned."""
    return f"{column.group}, {column.label.lower()}" if column.group else column.label


def _turned(table: PlainTable) -> PlainTable:
    names, *rows = shown_columns(table)
    has_total = any(row.total is not None for row in rows)
    amounts = [row for row in rows if row.kind == "number" and row.digits >= 6 and not row.has_own_decimals]
    decimals = common_decimals(amounts, 3)
    values, cells = [], []
    for row in rows:
        own = replace(row, values=[*row.values, row.total], errors=row.errors and [*row.errors, None])
        own = replace(own, shown=row.shown and [*row.shown, ""])
        is_large = row.kind == "given" and any(1e4 < abs(float(value or 0)) < inf for value in row.values)
        is_amount = any(row is each for each in amounts)
        own = replace(own, has_own_decimals=row.kind == "number" and not is_amount and row.digits > 3)
        found = texts(own, decimals if is_amount else min(decimals, common_decimals([row])) if is_large else None)
        if is_amount:
            total = [Sum(len(table), plus=tuple(range(len(table))))] if row.total is not None else []
            found = added_up(found, [*row.sums, *total], decimals)
        values.append(own.values)
        endless = "unlimited" if row.kind == "given" else "inf"
        cells.append(
            [endless if text == "inf" else text for text in found[:-1]] + ["" if row.total is None else found[-1]]
        )
    labels = list(map(row_label, rows))
    columns = [Column("figure", "", "text", [*labels])]
    for place, heading in enumerate([*texts(names), "Total"][: len(table) + has_total]):
        columns.append(Column(heading, heading, "cells", [r[place] for r in values], shown=[r[place] for r in cells]))
    return replace(table, columns=columns, keys=1, is_turned=False)


def laid_out(table: PlainTable) -> PlainTable:
    """Every column of the result is shown. Those of the kind `cells` hold words and numbers, set flush right."""
    if own := table.for_people:
        return laid_out(replace(table, columns=own.columns, keys=own.keys, is_turned=own.is_turned, for_people=None))
    if table.is_turned:
        return _turned(table)
    keys = sum(column.on_screen for column in table.columns[: table.keys])
    return replace(table, columns=shown_columns(table), keys=keys)


def price_row(table: PlainTable) -> str:
    """In a table of layers side by side, the label of the last step towards the price."""
    shown = {
        column.name: column.label
        for column in table.columns
        if column.on_screen and table.is_turned and table.command == "layers"
    }
    return next((shown[name] for name in ("gross", "loaded", "premium", "expected_loss") if name in shown), "")


def full_heading(column: Column) -> str:
    """For a format that has no row of groups above the headings."""
    return f"{column.label} ({column.group})" if column.group else column.label


def groups(columns: list[Column]) -> list[tuple[str, int]]:
    """Each heading above a run of columns, with the length of the run."""
    return [(group, len(list(run))) for group, run in groupby(column.group for column in columns)]


def span(column: Column) -> int:
    """The characters that a column takes. Typeset as a power of ten, an exponent takes a few more."""
    lengths = (len(text) + 3 if column.kind == "number" and "e" in text else len(text) for text in texts(column))
    return max(len(column.label), *lengths) + 2


def wraps(column: Column) -> bool:
    has_gaps = column.kind in ("text", "cells") and any(" " in text for text in (column.label, *texts(column)))
    return has_gaps and span(column) > _WRAPPED


def page_blocks(table: PlainTable, across: int) -> list[list[int]]:
    """The columns dealt into tables of at most so many characters across, each starting with the keys."""
    spans = [_WRAPPED if wraps(column) else span(column) for column in table.columns]
    blocks = [list(range(table.keys))]
    for index in range(table.keys, len(spans)):
        if len(blocks[-1]) > table.keys and sum(spans[i] for i in blocks[-1]) + spans[index] > across:
            blocks.append(list(range(table.keys)))
        blocks[-1].append(index)
    return blocks
