"""The tables of many portfolios, or of many scenarios, as one."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from stoploss_cli.amounts import plural
from stoploss_cli.provenance import Provenance
from stoploss_cli.tables.joined.varied import Varied, change_column, key_columns, remarks_of_scenarios
from stoploss_cli.tables.table import Cell, Column, PlainTable

_Value = TypeVar("_Value")
# Of these columns of `layers`, people see the change from the first scenario.
_WITH_CHANGE = ("expected_loss", "gross")
_MOST_SIDE_BY_SIDE = 6


@dataclass(frozen=True)
class Entry:
    name: str
    source: str
    table: PlainTable
    varied: Varied = field(default_factory=dict)


def portable(table: PlainTable) -> PlainTable:
    """Without what only its own chart needs, which cannot travel between processes."""
    return replace(table, drawing=None, in_detail=None, for_people=table.for_people and portable(table.for_people))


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
    """A table that lacks the column has blanks in it."""
    columns = [next((column for column in table.columns if column.name == name), None) for table in tables]
    given = [column for column in columns if column]

    def end_to_end(part_of: Callable[[Column], Sequence[Any] | None], blank: str | None = None) -> list[Any]:
        parts = (
            column and part_of(column) or [blank] * len(table) for column, table in zip(columns, tables, strict=True)
        )
        return [cell for part in parts for cell in part]

    is_closest = end_to_end(lambda column: [row in column.closest for row in range(len(column.values))])
    return replace(
        given[0],
        kind=given[0].kind if len({column.kind for column in given}) == 1 else "number",
        values=end_to_end(lambda column: column.values),
        errors=end_to_end(lambda column: column.errors),
        on_screen=any(column.on_screen for column in given),
        absolute=end_to_end(lambda column: column.absolute) if given[0].absolute else None,
        closest=frozenset(row for row, is_it in enumerate(is_closest) if is_it),
        shown=end_to_end(lambda column: column.shown, "") if all(column.shown for column in given) else None,
        total=None,
        sums=(),
    )


def _stacked(tables: Sequence[PlainTable]) -> list[Column]:
    return [_joined(name, tables) for name in _column_names(tables)]


def _for_each_row(values: Sequence[_Value], tables: Sequence[PlainTable]) -> list[_Value]:
    return [value for value, table in zip(values, tables, strict=True) for _ in range(len(table))]


def _shared_title(entries: Sequence[Entry], names: Sequence[str]) -> str:
    """Without the portfolios' names. A title that states what is varied, such as a loading, does not serve."""
    titles = [entry.table.title.removeprefix(f"{name}: ") for entry, name in zip(entries, names, strict=True)]
    return titles[0] if len({title.lower() for title in titles}) == 1 else entries[0].table.command


def _shared_settings(tables: Sequence[PlainTable]) -> dict[str, Any]:
    settings = tables[0].settings.items()
    return {key: value for key, value in settings if all(table.settings.get(key) == value for table in tables)}


def book(entries: Sequence[Entry]) -> PlainTable:
    """A portfolio is called by its name; by its file if it has none, and by both if the name is not its alone."""
    uses = Counter(entry.name for entry in entries)
    labels = [e.source if not e.name else e.name if uses[e.name] == 1 else f"{e.name} ({e.source})" for e in entries]
    tables = [entry.table for entry in entries]
    pairs = list(zip(labels, tables, strict=True))
    first = Column("portfolio", "Portfolio", "text", [*_for_each_row(labels, tables)])
    title = _shared_title(entries, [entry.name for entry in entries])
    shared = _shared_settings(tables)
    inputs = [(f"{label}: {key}", value) for label, table in pairs for key, value in table.inputs]
    inputs += [
        (f"{label}: {k}", str(v)) for label, table in pairs for k, v in table.settings.items() if k not in shared
    ]
    joined = PlainTable(
        tables[0].command,
        title[0].upper() + title[1:],
        [first, *_stacked(tables)],
        subtitle=f"{len(tables):,} {plural('portfolio', len(tables))}",
        settings=shared,
        inputs=inputs,
        keys=tables[0].keys + 1,
        failures=tuple(f"{label}: {failure}" for label, table in pairs for failure in table.failures),
        files=tuple(file for table in tables for file in table.files),
    )
    return joined.with_remarks(
        replace(remark, place=label, text=str(remark)) for label, table in pairs for remark in table.said
    )


def _scenario_columns(entries: Sequence[Entry], tables: Sequence[PlainTable]) -> list[Column]:
    keys = key_columns(_for_each_row([entry.varied for entry in entries], tables))
    names: list[Cell] = [*_for_each_row([entry.name for entry in entries], tables)]
    return [Column("scenario", "Scenario", "text", names, on_screen=not keys[0].on_screen), *keys]


def _with_changes_of_layers(columns: Sequence[Column], scenarios: Column) -> list[Column]:
    """Each layer is held against the one of its name in the first scenario."""
    names = next(column for column in columns if column.name == "layer").values
    first = {name: row for row, name in enumerate(names) if scenarios.values[row] == scenarios.values[0]}

    def bases(column: Column) -> list[Cell]:
        rows = (first.get(name) for name in names)
        return ["" if base == row else None if base is None else column.values[base] for row, base in enumerate(rows)]

    changes = {column.name: [change_column(column, bases(column))] for column in columns if column.name in _WITH_CHANGE}
    return [shown for column in columns for shown in (column, *changes.get(column.name, ()))]


def _side_by_side(table: PlainTable, heads: int) -> PlainTable:
    """The first columns name the scenario. With the one that names the row, they make each heading."""
    shown = [column for column in table.columns[: heads + 1] if column.on_screen]
    cells = [column.shown or list(map(str, column.values)) for column in shown]
    words = [texts for texts in cells if len(set(texts)) > 1] or cells
    headings = Column("heading", "", "text", [", ".join(row) for row in zip(*words, strict=True)])
    return replace(table, columns=[headings, *table.columns[heads + 1 :]], keys=1, is_turned=True)


def by_scenario(entries: Sequence[Entry], base: Provenance, failures: tuple[str, ...]) -> PlainTable:
    """One command's table in each scenario of `--vary`."""
    tables = [entry.table for entry in entries]
    first, heads, columns = tables[0], _scenario_columns(entries, tables), _stacked(tables)
    if first.command == "layers":
        columns = _with_changes_of_layers(columns, heads[0])
    paths = " and ".join(dict.fromkeys(path for entry in entries for path in entry.varied))
    title = _shared_title(entries, [base.name] * len(entries))
    table = replace(
        first,
        title=f"{base.name}: {title}" if base.name else title[0].upper() + title[1:],
        columns=[*heads, *columns],
        subtitle=f"with other values of {paths}" + (f" · in {base.currency}" if base.currency else ""),
        settings=_shared_settings(tables),
        inputs=[*([("file", base.source)] if base.source else []), *base.inputs],
        keys=len(heads) + first.keys,
        is_turned=False,
        for_people=None,
        failures=failures,
        files=tuple(dict.fromkeys(file for table in tables for file in table.files)),
    )
    if len(arranged := [table.for_people for table in tables if table.for_people]) == len(tables):
        columns = [*_scenario_columns(entries, arranged), *_stacked(arranged)]
        table = replace(table, for_people=replace(table, columns=columns, keys=len(heads) + arranged[0].keys))
    elif first.is_turned and len(table) <= _MOST_SIDE_BY_SIDE and first.columns[0].on_screen:
        table = replace(table, for_people=_side_by_side(table, len(heads)))
    everywhere = set(first.said).intersection(*(table.said for table in tables))
    on_reading = (remark for remark in base.remarks if remark.is_for_author and not remark.is_warning)
    common = [*on_reading, *(remark for remark in first.said if remark in everywhere)]
    remarks = remarks_of_scenarios(common, ((entry.name, entry.table.said) for entry in entries))
    if tables[1:] and all(other.to_dict() == first.to_dict() for other in tables):
        remarks.note(f"no figure of this table changes with {paths}", is_for_author=True)
    return table.with_remarks(remarks)
