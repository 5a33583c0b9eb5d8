"""Units, currencies and percent signs that would make a sum or a ratio wrong, in any column and across files."""

from collections.abc import Mapping, Sequence

import numpy as np

from stoploss_cli.amounts import percentage, to_type
from stoploss_cli.errors import some_of
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.sheets.columns import Columns
from stoploss_cli.sheets.text import as_yaml


def by_column(units: Mapping[str, str]) -> str:
    """The form of `unit` that names its columns."""
    return "{" + ", ".join(f"{as_yaml(column)}: {as_yaml(unit)}" for column, unit in units.items()) + "}"


def check_units(
    tables: Sequence[Columns], columns: Sequence[str], given: Mapping[str, float], *, has_one_unit: bool
) -> None:
    """`given` holds the factor of each column that `unit` covers."""
    warn, announced, typed = (
        tables[0].remarks.warn,
        {},
        {name: to_type(given[name]) for name in columns if name in given},
    )
    for column in columns:
        by_table = [(table, table.announced_unit(column, is_rates=False)) for table in tables]
        if given.get(column, 1) != 1 and (short := next((t for t in tables if t.has_suffixes(column)), None)):
            warn(f"the cells of {column} say k or m already, and unit multiplies them again; remove it", short.name)
        if not (first := next((unit for _, unit in by_table if unit), None)):
            continue
        other = next((table for table, unit in by_table if not unit or unit.unit != first.unit), None)
        if other and given.get(column) != 1:
            warn(
                f"{first.evidence}, and {other.name} does not name the same, but they are added up as one; write all"
                " in one unit, and name it in each table"
            )
        else:
            announced[column] = first
    units = {column: unit.unit for column, unit in announced.items()}
    if unseen := [column for column in announced if column not in given]:
        is_of_all = not given and len(units) == len(columns) and len(set(units.values())) == 1
        scaled = units[unseen[0]] if is_of_all else by_column(units | typed)
        as_they_are = by_column(dict.fromkeys(unseen, "1") | typed) if given else "1"
        warn(
            f"{announced[unseen[0]].evidence}, but {unseen[0]} is read as it stands; if that is its unit, set unit:"
            f" {scaled}; if not, set unit: {as_they_are}"
        )
    elif has_one_unit and announced and given[columns[0]] != 1 and len({units.get(name) for name in columns}) > 1:
        column = next(iter(announced))
        others = [name for name in columns if units.get(name) != units[column]]
        warn(
            f"{announced[column].evidence} for {column}, but unit multiplies {some_of(others)} too; if each is as its"
            f" heading says, set unit: {by_column(units)}; if all have one unit, set unit: {by_column(typed)}"
        )


def check_currencies(tables: Sequence[Columns], columns: Sequence[str]) -> None:
    # The first place in which each currency is named.
    places: dict[str, str] = {}
    for table in tables:
        for column in columns:
            sources = table.currencies(column)
            for source, codes in sources.items():
                if len(codes) > 1:
                    table.remarks.warn(
                        f"{source} has several currencies ({some_of(sorted(codes), 8)}),"
                        " but the amounts are added up as one; convert them, or set where to keep one",
                        table.name,
                    )
                    return
            for code in next(iter(sources.values()), ()):
                places.setdefault(code, f"{column} of {table.name}")
    if len(places) > 1:
        named = ", and ".join(f"{place} is in {code}" for code, place in list(places.items())[:3])
        tables[0].remarks.warn(f"{named}, but the amounts are taken as one currency; convert them")


def warn_of_bare_numbers(table: Columns, column: str, values: Array, places: Array | None) -> None:
    """A number without a sign among percentages, which would be more like them with one."""
    places = np.arange(table.size) if places is None else places
    has_sign, sizes = table.in_percent(column)[places], np.abs(values)
    if not (percentages := sizes[has_sign & (sizes > 0)]).size:
        return
    # Ten times the middle one lies halfway between the two readings. Rates may span more than that themselves.
    if (bare := np.flatnonzero(~has_sign & (sizes > max(10 * np.median(percentages), percentages.max())))).size:
        value, rows = values[bare[0]], table.row_numbers[places[bare]].tolist()
        table.remarks.warn(
            f"{to_type(value)} stands among the percentages of {column} without a sign, and means {percentage(value)};"
            f" if it is {to_type(value)}%, write that",
            f"{table.name}, row {some_of(rows, 10)}",
        )
