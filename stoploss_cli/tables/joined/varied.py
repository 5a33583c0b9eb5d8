"""What the tables of scenarios share: the varied keys as columns, changes in percent, and each remark said once."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from math import isnan

from stoploss_cli.errors import some_of
from stoploss_cli.remarks import Assumption, Remark, Remarks
from stoploss_cli.tables.table import Cell, Column, PlainTable

# Each key that `--vary` has set, with its value as text and as a number, which is nan for any other text.
Varied = Mapping[str, tuple[str, float]]

_KEY = "vary "
_MOST_NOTES = 20


def key_label(path: str) -> str:
    """layers.First.per_claim.retention is First retention."""
    short = re.sub(r"^layers\.(?=[0-9])", "layer.", re.sub(r"^(layers|parts)\.(?![0-9])", "", path))
    words = re.sub(r"per_claim\.(?=retention|deductible|inflation)", "", short).replace(".", " ").replace("_", " ")
    return words[:1].upper() + words[1:]


def key_columns(rows: Sequence[Varied]) -> list[Column]:
    """For charts, and for people where every row sets every key. A row that leaves a key alone has no value."""
    columns, paths = [], dict.fromkeys(path for varied in rows for path in varied)
    is_crossed = all(len(varied) in (0, len(paths)) for varied in rows)
    for path in paths:
        given = [varied.get(path) for varied in rows]
        is_number = not any(value and isnan(value[1]) for value in given)
        values: list[Cell] = [value and value[1 if is_number else 0] for value in given]
        shown, kind = [value[0] if value else "base" for value in given], "given" if is_number else "text"
        columns.append(
            Column(_KEY + path, key_label(path), kind, values, in_data=False, on_screen=is_crossed, shown=shown)
        )
    return columns


def varied_keys(table: PlainTable) -> dict[str, Column]:
    """By their paths."""
    return {column.name.removeprefix(_KEY): column for column in table.columns if column.name.startswith(_KEY)}


def change_column(column: Column, bases: Sequence[Cell], name: str = "") -> Column:
    """Each value over its base, less 1. The base of a row that is a base itself is an empty text."""
    changes: list[Cell] = [
        value / base - 1 if isinstance(value, float) and isinstance(base, float) and base else None
        for value, base in zip(column.values, bases, strict=True)
    ]
    changes = [None if change is None or isnan(float(change)) else change for change in changes]
    shown = [
        "" if base == "" else "n/a" if change is None else f"{100 * float(change):+,.1f}%".replace("-0.0%", "+0.0%")
        for change, base in zip(changes, bases, strict=True)
    ]
    changes = [
        0.0 if base == "" and value else change
        for change, base, value in zip(changes, bases, column.values, strict=True)
    ]
    return Column(
        name or f"{column.name}_change",
        "  change",
        "number",
        changes,
        digits=3,
        in_data=bool(name),
        shown=shown,
        after=column.name,
    )


def remarks_of_scenarios(common: Iterable[Remark], of_each: Iterable[tuple[str, Iterable[Remark]]]) -> Remarks:
    """After those that hold for all, each of the others once, under the names of the scenarios that have it."""
    remarks, whose = Remarks(common), dict[Remark, list[str]]()
    said = {remark.text for remark in remarks}
    for name, its_remarks in of_each:
        for remark in its_remarks:
            if remark.text not in said and (remark.is_warning or not remark.is_for_author):
                whose.setdefault(remark, []).append(name)
    notes = [remark for remark in whose if not (remark.is_warning or isinstance(remark, Assumption))]
    left_out = set(notes[_MOST_NOTES:])
    remarks.add(
        replace(remark, place=some_of(names), text=str(remark))
        for remark, names in whose.items()
        if remark not in left_out
    )
    if left_out:
        remarks.note(f"{len(left_out):,} more notes on single scenarios are left out", is_for_author=True)
    return remarks
