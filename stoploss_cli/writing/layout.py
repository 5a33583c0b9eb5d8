"""A table as people see it: which columns, in which order, and a few rows turned to stand side by side."""

from bisect import bisect
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, chain, groupby
from math import inf

from stoploss_cli.tables.table import PRICE_STEPS, Column, PlainTable, Sum
from stoploss_cli.writing.display import common_decimals, errors_of, texts

# A text column counts as this wide at the most, since it can wrap.
_WRAPPED = 18


def shown_columns(table: PlainTable) -> list[Column]:
    names = {column.name for column in table.columns}

    def with_followers(column: Column) -> Iterator[Column]:
        yield column
        for follower in table.columns:
            if follower.after == column.name:
                yield from with_followers(follower)

    ordered = chain.from_iterable(with_followers(column) for column in table.columns if column.after not in names)
    return [column for column in ordered if column.on_screen]


def row_label(column: Column) -> str:
    """In a table that is turned."""
    return f"{column.group}, {column.label.lower()}" if column.group else column.label


def _is_amount(column: Column) -> bool:
    return column.kind == "number" and column.digits >= 6 and not column.has_own_decimals


def _with_total(column: Column) -> Column:
    """Its total as one more cell, which has the errors of all the others."""
    count, errors = len(column.values), errors_of(column)
    adds_up = column.total is not None and _is_amount(column)
    return replace(
        column,
        values=[*column.values, column.total],
        errors=[*errors, sum(errors)],
        shown=column.shown and [*column.shown, ""],
        sums=(*column.sums, Sum(count, plus=tuple(range(count)))) if adds_up else column.sums,
    )


def _row_texts(row: Column, decimals: int) -> list[str]:
    """All amounts of a turned table have these decimals. The last text is the row's total."""
    if _is_amount(row):
        shown = texts(_with_total(row), decimals)
    elif row.kind == "given":
        is_large = any(1e4 < abs(float(value or 0)) < inf for value in row.values)
        shown = texts(_with_total(row), min(decimals, common_decimals([row])) if is_large else None)
    else:
        shown = texts(replace(_with_total(row), has_own_decimals=row.kind == "number" and row.digits > 3))
    endless = "unlimited" if row.kind == "given" else "infinite"
    shown = [endless if text == "inf" else text for text in shown]
    return [*shown[:-1], "" if row.total is None else shown[-1]]


def _turned(table: PlainTable) -> PlainTable:
    names, *rows = shown_columns(table)
    amounts = list(filter(_is_amount, rows))
    decimals = common_decimals(amounts, 3) if amounts else 0
    headings = texts(names) + (["Total"] if any(row.total is not None for row in rows) else [])
    values, shown = [[*row.values, row.total] for row in rows], [_row_texts(row, decimals) for row in rows]
    columns = [
        Column(heading, heading, "cells", [row[place] for row in values], shown=[row[place] for row in shown])
        for place, heading in enumerate(headings)
    ]
    labels = Column("figure", "", "text", [*map(row_label, rows)])
    return replace(table, columns=[labels, *columns], keys=1, is_turned=False)


def laid_out(table: PlainTable) -> PlainTable:
    """Every column of the result is shown. Those of the kind `cells` hold words and numbers, set flush right."""
    if other := table.for_people:
        other = other.in_detail() if other.in_detail else other
        table = replace(table, columns=other.columns, keys=other.keys, is_turned=other.is_turned, for_people=None)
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
    return next((shown[name] for name in PRICE_STEPS if name in shown), "")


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
    words = (text for text in (column.label, *texts(column)) if "±" not in text)
    has_gaps = column.kind in ("text", "cells") and any(" " in text for text in words)
    return has_gaps and span(column) > _WRAPPED


def _dealt(columns: Sequence[Column], widths: Sequence[int], keys: int, room: int) -> list[list[int]]:
    blocks, spare = [list(range(keys))], room - sum(widths[:keys])
    for group, run in groupby(range(keys, len(columns)), lambda place: columns[place].group):
        places = list(run)
        # A group stays whole if a block can hold it. Otherwise it starts with enough columns to bear its heading.
        reach = list(accumulate(widths[place] for place in places))
        first = len(places) if group and reach[-1] <= spare else bisect(reach, min(len(group), spare // 2)) + 1
        for together in [places[:first], *([place] for place in places[first:])]:
            if blocks[-1][keys:] and sum(widths[place] for place in blocks[-1][keys:] + together) > spare:
                blocks.append(list(range(keys)))
            blocks[-1] += together
    return blocks


def even_blocks(columns: Sequence[Column], widths: Sequence[int], keys: int, room: int) -> list[list[int]]:
    """The columns' places in as few blocks as fit the room, of about one width. Each block starts with the keys."""

    def untidiness(blocks: list[list[int]]) -> tuple[int, int, int]:
        groups_in = [{columns[place].group for place in block[keys:]} - {""} for block in blocks]
        return len(blocks), sum(map(len, groups_in)), max(sum(widths[place] for place in block) for block in blocks)

    if sum(widths) <= room:
        return [list(range(len(columns)))]
    return min((_dealt(columns, widths, keys, less) for less in range(room, room // 2, -1)), key=untidiness)


def page_blocks(table: PlainTable, across: int) -> list[list[int]]:
    """For a page that holds so many characters across."""
    spans = [_WRAPPED if wraps(column) else span(column) for column in table.columns]
    return even_blocks(table.columns, spans, table.keys, across)
