"""The tables of many portfolios as one."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from stoploss_cli.amounts import plural
from stoploss_cli.tables.table import Cell, Column, PlainTable


@dataclass(frozen=True)
class Entry:
    name: str
    source: str
    table: PlainTable


def _column_names(tables: Sequence[PlainTable]) -> list[str]:
    """Every table's columns, each after the one that it follows in its own table."""
    names: list[str] = []
    for layout in dict.fromkeys(tuple(column.name for column in table.columns) for table in tables):
        place = 0
        for name in layout:
            if name not in names:
                names.insert(place if name in ("cdf", "sf", "exact", "exact_error") else len(names), name)
            place = names.index(name) + 1
    return names


def _joined(name: str, tables: Sequence[PlainTable]) -> Column:
    values: list[Cell] = []
    errors: list[Cell] = []
    closest: set[int] = set()
    columns = []
    for table in tables:
        blank: list[Cell] = [None] * len(table)
        column = next((column for column in table.columns if column.name == name), None)
        if column:
            columns.append(column)
            closest.update(len(values) + row for row in column.closest)
        errors += column.errors if column and column.errors else blank
        values += column.values if column else blank
    is_shown = any(column.on_screen for column in columns)
    kind = columns[0].kind if len({column.kind for column in columns}) == 1 else "number"
    return replace(
        columns[0],
        kind=kind,
        values=values,
        errors=errors,
        on_screen=is_shown,
        absolute=None,
        closest=frozenset(closest),
        shown=None,
        total=None,
        sums=(),
    )


def book(entries: Sequence[Entry]) -> PlainTable:
    """A portfolio is called by its name; by its file if it has none, and by both if the name is not its alone."""
    uses = Counter(entry.name for entry in entries)
    labels = [e.source if not e.name else e.name if uses[e.name] == 1 else f"{e.name} ({e.source})" for e in entries]
    tables = [entry.table for entry in entries]
    pairs = list(zip(labels, tables, strict=True))
    first = Column("portfolio", "Portfolio", "text", [label for label, table in pairs for _ in range(len(table))])
    title = tables[0].title.removeprefix(f"{entries[0].name}: ")
    shared = {
        key: value for key, value in tables[0].settings.items() if all(t.settings.get(key) == value for t in tables)
    }
    inputs = [(f"{label}: {key}", value) for label, table in pairs for key, value in table.inputs]
    inputs += [
        (f"{label}: {k}", str(v)) for label, table in pairs for k, v in table.settings.items() if k not in shared
    ]
    joined = PlainTable(
        tables[0].command,
        title[0].upper() + title[1:],
        [first, *(_joined(name, tables) for name in _column_names(tables))],
        subtitle=f"{len(tables):,} {plural('portfolio', len(tables))}",
        settings=shared,
        inputs=inputs,
        keys=tables[0].keys + 1,
    )
    return joined.with_remarks(
        replace(remark, place=label, text=str(remark)) for label, table in pairs for remark in table.said
    )
