"""Named columns of a CSV file or a workbook. No row is dropped in silence, and a bad cell is refused with its row."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from typing import Any, NoReturn

import numpy as np

from stoploss_cli import limits
from stoploss_cli.errors import InputError, shorten, some_of
from stoploss_cli.remarks import Remarks
from stoploss_cli.sheets import units
from stoploss_cli.sheets.formats.csv_file import csv_grid
from stoploss_cli.sheets.grid import Array, Grid, plain_text
from stoploss_cli.sheets.header import Header, spanning
from stoploss_cli.sheets.numbers import AmbiguousNumber, BadNumber, clear_mark, currency_of, has_suffix, read_number
from stoploss_cli.sheets.request import Request
from stoploss_cli.sheets.rows.selection import cell_numbers, select
from stoploss_cli.sheets.text import unpacked

Key = float | str

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DITTO = {"", "ditto", "do", "do.", "dito", "dto.", "idem", "〃", "-"}
# So many rows show whether a column holds currencies.
_GLANCE = 20
_MOST_LISTED = 50
_VALUATION = r"valu(ed|ation)|evaluat|as[ _](of|at)\b|stichtag|bewertung"


def key_of(cell: Any) -> Key:
    """The cell in a form in which 49, 49.0 and " 49" are equal, and so are "F" and "f"."""
    try:
        return read_number(str(cell), has_suffixes=False)
    except BadNumber:
        return plain_text(cell)


def _open(data: bytes, name: str, request: Request, remarks: Remarks) -> tuple[Grid, Header]:
    """The content tells a workbook from text, whatever the extension."""
    data = unpacked(data, name, limits.DATA_BYTES)
    if not data.startswith(_WORKBOOKS):
        if request.sheet is not None:
            raise InputError(f"{name} is a text file and has no sheets; remove sheet: {request.sheet}")
        return csv_grid(data, name, request)
    if request.encoding:
        raise InputError(f"{name} is a workbook, which knows its own encoding; remove encoding: {request.encoding}")
    from stoploss_cli.sheets.formats.workbook import workbook_grid

    return workbook_grid(data, name, request, remarks)


class Columns:
    def __init__(self, data: bytes, name: str, request: Request, remarks: Remarks) -> None:
        self.request, self.remarks = request, remarks
        self.grid, self.header = _open(data, name, request, remarks)
        self.name, self.selection = self.grid.name, select(self.grid, self.header, request, remarks)
        for column, wanted in request.where.items():
            self._keep_where(column, wanted)
        self.row_numbers = self.grid.numbers[self.selection.rows]
        self.size = self.row_numbers.size
        if hidden := sorted(
            self.grid.marks.hidden_rows
            and {n + 1 for n in self.grid.marks.hidden_rows} & set(self.row_numbers.tolist())
        ):
            rows = f"row {hidden[0]} counts" if len(hidden) == 1 else f"rows {some_of(hidden, 10)} count"
            remarks.warn(f"the hidden {rows} as data; to leave any out, set where or skip", self.name)

    def cells(self, column: str, places: Array | slice = slice(None)) -> list[Any]:
        return self.grid.cells(self.selection.rows[places], self.selection.columns[column][places])

    def is_filled(self, column: str) -> Array:
        places = self.selection.columns[column]
        return (places < self.grid.width) & (
            self.grid.kinds[self.selection.rows, places.clip(max=self.grid.width - 1)] > 0
        )

    def has_suffixes(self, column: str) -> bool:
        return has_suffix(" | ".join(map(str, self.cells(column, slice(10 * _GLANCE)))))

    def valuations(self) -> list[str]:
        """The headings of the columns that hold several valuation dates."""
        headings = self.grid.row(self.header.index) if self.header.index >= 0 else ()
        return [
            str(heading).strip()
            for place, heading in enumerate(headings)
            if re.search(_VALUATION, plain_text(heading))
            and place not in self.header.columns.values()
            and len(set(self.grid.cells(self.selection.rows, place))) > 1
        ]

    def _keep_where(self, column: str, wanted: Sequence[str]) -> None:
        cells, keys = self.cells(column), set(map(key_of, wanted))
        known = {cell: key_of(cell) for cell in dict.fromkeys(cells)}
        is_kept = np.array([known[cell] in keys for cell in cells])
        present = [plain_text(cell) or "nothing" for cell in known]
        if absent := [value for value in wanted if key_of(value) not in known.values()]:
            problem = (
                f"{self.name} has no row with {column} {' or '.join(map(repr, absent))}; it has {some_of(present, 12)}"
            )
            if not is_kept.any():
                raise InputError(
                    problem + ("" if "".join(present).isascii() else "; if these look wrong, set encoding")
                )
            self.remarks.warn(problem)
        unclear = {
            cell for cell, key in known.items() if key not in keys and (key in _DITTO or str(key).startswith("#"))
        }
        if rows := [
            int(self.grid.numbers[row]) for row, c in zip(self.selection.rows, cells, strict=True) if c in unclear
        ]:
            self.remarks.warn(f"where leaves out row {some_of(rows, 10)}, whose {column} is not filled in", self.name)
        self.remarks.note(f"left out {(~is_kept).sum():,} rows whose {column} is not {' or '.join(wanted)}", self.name)
        self.selection.keep(is_kept)

    def refuse(self, place: int, column: str, problem: str) -> NoReturn:
        text, number = str(self.cells(column, np.array([place]))[0]).strip(), self.row_numbers[place]
        cause = f"{shorten(text)} {problem}"
        if text.startswith("#formula"):
            cause = "the cell holds a formula without a stored value; open the file in a spreadsheet and save it"
        elif not text:
            empty = self.row_numbers[~self.is_filled(column)].tolist()
            more = f", and so are those of rows {some_of(empty[1:], _MOST_LISTED)}" if len(empty) > 1 else ""
            cause = f"the cell is empty{more}; fill it in, or set skip: {empty[: _MOST_LISTED + 1]}"
        raise InputError(f"{self.name}, row {number}, column {column}: {cause}")

    def numbers(self, column: str, places: Array | None = None) -> Array:
        """The column's numbers as they stand, or those at some places."""
        if column == self.request.columns[0] and self.selection.values is not None:
            return self.selection.values if places is None else self.selection.values[places]
        places = np.arange(self.size) if places is None else places
        try:
            return cell_numbers(self.grid, self.cells(column, places), self.request.decimal)
        except AmbiguousNumber as error:
            hint = 'set decimal: "." or decimal: "," beside the file name to say which is the decimal mark'
            self.refuse(places[error.index], column, f"{error.reason}; {hint}")
        except BadNumber as error:
            remedy = (
                "set where to keep one"
                if "currency" in error.reason
                else f"correct the cell, or set skip: [{self.row_numbers[places[error.index]]}]"
            )
            self.refuse(places[error.index], column, f"{error.reason}; {remedy}")

    def settle_decimal(self, column: str, places: Array) -> None:
        """Let these cells settle the decimal mark for a later call that reads only some of them."""
        if not self.request.decimal and self.selection.values is None:
            cells = [cell for cell in self.cells(column, places) if isinstance(cell, str)]
            self.request = replace(self.request, decimal=clear_mark(cells))

    def keys(self, column: str) -> list[Key]:
        cells = self.cells(column)
        known = {cell: key_of(cell) for cell in set(cells)}
        return list(map(known.__getitem__, cells))

    def from_dates(
        self, column: str, meaning: Callable[[date], int], latest: date, *, may_lack_day: bool = False
    ) -> Array:
        """What each date means, such as an age or a year. It asks for the order only if that matters."""
        from stoploss_cli.sheets.dates import may_have_year_first, read_dates

        try:
            readings = read_dates(cells := self.cells(column), self.request.dates, latest, may_lack_day=may_lack_day)
        except BadNumber as error:
            self.refuse(error.index, column, error.reason)
        if not self.request.dates and may_have_year_first(cells, readings[0], latest):
            text = f"{column} is read with the year last, but it may come first; set dates: ymd, dmy or mdy"
            self.remarks.warn(text, self.name)
        known = {day: meaning(day) for days in readings for day in set(days)}
        first, last = (np.array(list(map(known.__getitem__, readings[side]))) for side in (0, -1))
        if (first != last).any():
            problem = "may have the day or the month first, and no cell settles it; set dates: dmy or dates: mdy"
            self.refuse(int((first != last).argmax()), column, problem)
        return first

    def _formats(self, column: str) -> set[str]:
        formats = self.grid.marks.formats(self.header.columns[column])
        return {formats.get(number - 1, "") for number in self.row_numbers.tolist()} if formats else set()

    def _announcements(self, column: str) -> list[tuple[int, str, bool]]:
        """Each text that may speak of this column's unit: its row, the text, and whether it stands over the column."""
        grid, index, place = self.grid, self.header.index, self.header.columns[column]
        texts = [(row, str(grid.cell(row, place)), True) for row in (index, *self.selection.units_rows) if row >= 0]
        if index > 0 and (
            self.header.has_two_rows
            or np.count_nonzero(grid.kinds[index - 1]) > 1
            or place
            and grid.cell(index - 1, place) != ""
        ):
            texts.append((index - 1, spanning(grid.row(index - 1), place + 1)[place], True))
        return texts + [(row, grid.written(row), False) for row in self.selection.texts]

    def announced_unit(self, column: str, *, is_rates: bool) -> tuple[str, str] | None:
        """Where a unit is announced that the cells do not hold themselves, and that unit."""
        formats = self._formats(column)
        for code in sorted(formats):
            if unit := units.unit_of_format(code, is_rates=is_rates):
                return f"{self.name}: the cells of {column} have the format {code!r}", unit
        if self.holds_its_unit(column):
            return None
        for row, text, is_heading in self._announcements(column):
            if unit := units.announced(text, is_rates=is_rates, is_heading=is_heading):
                return f"{self.name}, row {self.grid.numbers[row]}: {shorten(text)} names a unit", unit
        return None

    def holds_its_unit(self, column: str) -> bool:
        """Whether the cells themselves say % or ‰, or have a format that scales what is stored."""
        has_signs = re.search("[%‰]", "".join(map(str, self.cells(column, slice(_GLANCE))))) is not None
        return has_signs or any(map(units.is_scaled, self._formats(column)))

    def currencies(self, column: str) -> tuple[str, list[str]]:
        """The column that names several currencies, or the format that does, and those currencies."""
        rows, grid = self.selection.rows, self.grid
        by_source = {f"the format of {column}": set(map(units.currency_of_format, self._formats(column)))}
        for place in np.flatnonzero((grid.kinds[rows[:_GLANCE]] > 0).any(axis=0)).tolist():
            heading = str(grid.cell(self.header.index, place)).strip() if self.header.index >= 0 else ""
            is_named = re.fullmatch(r"(?i)\W*(currency|ccy|curr?|währung|devise|monnaie|valuta|moneda)\W*", heading)
            glance = [str(cell) for cell in grid.cells(rows[:_GLANCE], place) if str(cell).strip()]
            if is_named or 2 * sum(map(bool, map(currency_of, glance))) > len(glance):
                cells = set(map(str, grid.cells(rows, place)))
                by_source[f"column {heading}"] = {
                    currency_of(c) or (c.strip().upper() if is_named else "") for c in cells
                }
        return next(
            ((where, sorted(codes - {""})) for where, codes in by_source.items() if len(codes - {""}) > 1), ("", [])
        )
