"""Named columns of a CSV file or a workbook. No row is dropped in silence, and a bad cell is refused with its row."""

import re
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple, NoReturn

import numpy as np

from stoploss_cli import limits
from stoploss_cli.amounts import plural
from stoploss_cli.errors import InputError, shorten, some_of
from stoploss_cli.remarks import Remarks
from stoploss_cli.sheets import units
from stoploss_cli.sheets.formats.csv_file import csv_grid
from stoploss_cli.sheets.grid import Array, Grid, plain_text
from stoploss_cli.sheets.header import Header, letter_column, spanning
from stoploss_cli.sheets.numbers import (
    AmbiguousNumber,
    BadNumber,
    clear_mark,
    currency_of,
    has_suffix,
    is_number,
    read_number,
)
from stoploss_cli.sheets.request import Request
from stoploss_cli.sheets.rows.selection import Selection, cell_numbers, select
from stoploss_cli.sheets.text import unpacked

Key = float | str

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DITTO = {"", "ditto", "do", "do.", "dito", "dto.", "idem", "〃", "-"}
# So many rows show whether a column holds currencies.
_GLANCE = 20
_MOST_LISTED = 50
# A time is the ordinal of its day, which is above this; or else the number that the file has, such as an age.
FIRST_DAY = date(1000, 1, 1).toordinal()
# In `where`: a day, or all times up to a day, a year or an age.
_TIME = re.compile(
    r"(?P<up_to>up to |until |<= ?|≤ ?)?(?P<day>[12][0-9]{3}-[01][0-9]-[0-3][0-9]|(?(up_to)[0-9]{1,4}|(?!)))"
)


class Announced(NamedTuple):
    evidence: str
    unit: str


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
        # The rows before `where`, and for each of its columns those that pass.
        self._unfiltered, self._passes = self.selection, dict[str, Array]()
        for column, wanted in request.where.items():
            self._keep_where(column, wanted)
        self.row_numbers = self.grid.numbers[self.selection.rows]
        self.size = self.row_numbers.size
        if hidden := self.row_numbers[np.isin(self.row_numbers - 1, list(self.grid.marks.hidden_rows))].tolist():
            rows = f"row {hidden[0]} counts" if len(hidden) == 1 else f"rows {some_of(hidden, 10)} count"
            remarks.warn(f"the hidden {rows} as data; to leave any out, set where or skip", self.name)

    def cells(self, column: str, places: Array | slice = slice(None)) -> list[Any]:
        return self.grid.cells(self.selection.rows[places], self.selection.columns[column][places])

    def _with_rows(self, selection: Selection) -> "Columns":
        table = copy(self)
        table.selection, table.row_numbers = selection, self.grid.numbers[selection.rows]
        table.size = selection.rows.size
        return table

    def only(self, places: Array) -> "Columns":
        return self._with_rows(self.selection.only(places))

    def left_out(self, *, unless_by: str) -> "Columns":
        """The rows that `where` leaves out, but not those that it leaves out by this column."""
        fails = np.zeros(self._unfiltered.rows.size, bool)
        for passes in self._passes.values():
            fails |= ~passes
        for column, passes in self._passes.items():
            if self.header.columns[column] == self.header.columns.get(unless_by):
                fails &= passes
        return self._with_rows(self._unfiltered.only(fails))

    @property
    def headings(self) -> list[str]:
        return (
            [" ".join(str(cell).split()) for cell in self.grid.row(self.header.index)] if self.header.index >= 0 else []
        )

    def heading(self, column: str) -> str:
        """As the file has it, even where the column is named by its letter."""
        place, headings = self.header.columns[column], self.headings
        return headings[place] if letter_column(column) is not None and place < len(headings) else column

    def distinct(self, column: str) -> tuple[list[Any], Array]:
        """The column's different cells in the order in which they come, and each row's place among them."""
        cells = self.cells(column)
        places = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
        return list(places), np.fromiter(map(places.__getitem__, cells), int, len(cells))

    def is_filled(self, column: str) -> Array:
        places = self.selection.columns[column]
        return (places < self.grid.width) & (
            self.grid.kinds[self.selection.rows, places.clip(max=self.grid.width - 1)] > 0
        )

    def has_suffixes(self, column: str) -> bool:
        return has_suffix(" | ".join(map(str, self.cells(column, slice(10 * _GLANCE)))))

    def _spelt_as_here(self, column: str, value: str) -> list[str]:
        """The cells that a day, or a time up to which rows count, stands for. Any other value stands for itself."""
        table = self._with_rows(self._unfiltered)
        if not (time := _TIME.fullmatch(plain_text(value))) or key_of(value) in table.keys(column):
            return [value]
        table = table.only(table.is_filled(column))
        try:
            bound = date.fromisoformat(time["day"]).toordinal() if "-" in time["day"] else int(time["day"])
        except ValueError:
            return [value]
        times = table.times(column) if table.size else np.empty(0)
        if 1000 <= bound < FIRST_DAY and (times >= FIRST_DAY).all():
            bound = date(bound, 12, 31).toordinal()
        elif bound >= FIRST_DAY and (times < FIRST_DAY).any():
            return [value]
        is_wanted = times <= bound if time["up_to"] else times == bound
        return list(dict.fromkeys(map(str, table.cells(column, is_wanted)))) or [value]

    def _keep_where(self, column: str, typed: Sequence[str]) -> None:
        wanted = {value: set(map(key_of, self._spelt_as_here(column, value))) for value in typed}
        keys, (cells, of_row) = set[Key]().union(*wanted.values()), self._with_rows(self._unfiltered).distinct(column)
        is_left = np.all([np.ones(of_row.size, bool), *self._passes.values()], axis=0)
        self._passes[column] = np.array([key_of(cell) in keys for cell in cells])[of_row]
        is_kept, of_row = self._passes[column][is_left], of_row[is_left]
        known = {cells[place]: key_of(cells[place]) for place in np.unique(of_row).tolist()}
        present = [plain_text(cell) or "nothing" for cell in known]
        if absent := [value for value in wanted if wanted[value].isdisjoint(known.values())]:
            problem = (
                f"{self.name} has no row with {column} {' or '.join(map(repr, absent))}; it has {some_of(present, 12)}"
            )
            if not is_kept.any():
                raise InputError(
                    problem + ("" if "".join(present).isascii() else "; if these look wrong, set encoding")
                )
            self.remarks.warn(problem)
        is_unclear = np.array([(key := key_of(cell)) in _DITTO or str(key).startswith("#") for cell in cells])
        if rows := self.grid.numbers[self.selection.rows[is_unclear[of_row] & ~is_kept]].tolist():
            self.remarks.warn(f"where leaves out row {some_of(rows, 10)}, whose {column} is not filled in", self.name)
        if count := int((~is_kept).sum()):
            rows_left_out = f"{count:,} {plural('row', count)}"
            self.remarks.note(f"left out {rows_left_out} whose {column} is not {' or '.join(typed)}", self.name)
        self.selection = self.selection.only(is_kept)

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
        places = np.arange(self.size) if places is None else places
        if column in self.selection.values and not np.isnan(values := self.selection.values[column][places]).any():
            return values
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
        if not self.request.decimal and column not in self.selection.values:
            cells = [cell for cell in self.cells(column, places) if isinstance(cell, str)]
            self.request = replace(self.request, decimal=clear_mark(cells))

    def keys(self, column: str) -> list[Key]:
        cells, of_row = self.distinct(column)
        return np.array(list(map(key_of, cells)), object)[of_row].tolist()

    def days(self, column: str, latest: date, *, may_lack_day: bool = False) -> list[Array]:
        """Each row's date as an ordinal. There are two readings if no cell settles the order of day and month."""
        from stoploss_cli.sheets.dates import dates_among_numbers, may_have_year_first, read_dates

        cells, of_row = self.distinct(column)
        cells = (dates_among_numbers(cells) if may_lack_day else None) or cells
        try:
            readings = read_dates(cells, self.request.dates, latest, may_lack_day=may_lack_day)
        except BadNumber as error:
            self.refuse(int((of_row == error.index).argmax()), column, error.reason)
        if not self.request.dates and may_have_year_first(cells, readings[0], latest):
            text = f"{column} is read with the year last, but it may come first; set dates: ymd, dmy or mdy"
            self.remarks.warn(text, self.name)
        return [np.array([day.toordinal() for day in days])[of_row] for days in readings]

    def times(self, column: str) -> Array:
        """A column of dates, months, years or plain numbers, in the order of time. A year stands for its last day."""
        from stoploss_cli.sheets.dates import dates_among_numbers, is_date, year_of

        cells, of_row = self.distinct(column)
        years = [year_of(plain_text(cell)) or 0 for cell in cells]
        if all(years) and not all(map(is_date, cells)):
            return np.array([date(year, 12, 31).toordinal() for year in years], float)[of_row]
        if is_number(cells[0]) and not dates_among_numbers(cells):
            return self.numbers(column)
        days = self.days(column, date(date.today().year + 1, 12, 31), may_lack_day=True)
        return self.settled(column, days).astype(float)

    def settled(self, column: str, readings: Sequence[Array]) -> Array:
        """What the dates mean under each reading. The order of day and month is asked for only if it matters."""
        if (differs := readings[0] != readings[-1]).any():
            problem = "may have the day or the month first, and no cell settles it; set dates: dmy or dates: mdy"
            self.refuse(int(differs.argmax()), column, problem)
        return readings[0]

    def from_dates(
        self, column: str, meaning: Callable[[date], int], latest: date, *, may_lack_day: bool = False
    ) -> Array:
        """What each date means, such as an age."""
        readings = []
        for days in self.days(column, latest, may_lack_day=may_lack_day):
            ordinals, of_row = np.unique(days, return_inverse=True)
            readings.append(np.array([meaning(date.fromordinal(day)) for day in ordinals.tolist()])[of_row])
        return self.settled(column, readings)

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

    def announced_unit(self, column: str, *, is_rates: bool) -> Announced | None:
        """A unit that is announced, and that the cells do not hold themselves."""
        for code in sorted(self._formats(column)):
            if unit := units.unit_of_format(code, is_rates=is_rates):
                return Announced(f"{self.name}: the cells of {column} have the format {code!r}", unit)
        if self.holds_its_unit(column):
            return None
        for row, text, is_heading in self._announcements(column):
            if unit := units.announced(text, is_rates=is_rates, is_heading=is_heading):
                return Announced(f"{self.name}, row {self.grid.numbers[row]}: {shorten(text)} names a unit", unit)
        return None

    def in_percent(self, column: str) -> Array:
        """For each row, whether its cell has the sign % or ‰, or is shown with one."""
        shown = [row + 1 for row, code in self.grid.marks.formats(self.header.columns[column]).items() if "%" in code]
        has_sign = np.isin(self.row_numbers, shown)
        if b"%" in self.grid.data or "‰".encode() in self.grid.data:
            has_sign |= np.array(["%" in cell or "‰" in cell for cell in map(str, self.cells(column))])
        return has_sign

    def holds_its_unit(self, column: str) -> bool:
        """Whether the cells themselves say % or ‰, or have a format that scales what is stored."""
        has_signs = re.search("[%‰]", "".join(map(str, self.cells(column, slice(_GLANCE))))) is not None
        return has_signs or any(map(units.is_scaled, self._formats(column)))

    def currencies(self, column: str) -> dict[str, set[str]]:
        """Whatever names the currencies of this column, with their codes. What stands nearest the amounts is first."""
        rows, grid, headings = self.selection.rows, self.grid, self.headings
        announcements = self._announcements(column)
        by_source = {
            f"the format of {column}": set(map(units.currency_of_format, self._formats(column))),
            f"column {column}": {units.currency_in(str(cell)) for cell in self.cells(column, slice(_GLANCE))},
            "the heading": {units.currency_in(" ".join(text for _, text, is_over in announcements if is_over))},
        }
        for place in np.flatnonzero((grid.kinds[rows[:_GLANCE]] > 0).any(axis=0)).tolist():
            heading = headings[place] if place < len(headings) else ""
            is_named = re.fullmatch(r"(?i)\W*(currency|ccy|curr?|währung|devise|monnaie|valuta|moneda)\W*", heading)
            glance = [str(cell) for cell in grid.cells(rows[:_GLANCE], place) if str(cell).strip()]
            if is_named or 2 * sum(map(bool, map(currency_of, glance))) > len(glance):
                cells = set(map(str, grid.cells(rows, place)))
                codes = {currency_of(cell) or (cell.strip().upper() if is_named else "") for cell in cells}
                by_source[f"column {heading}"] = codes
        by_source["the title"] = {
            units.currency_in(" ".join(text for _, text, is_over in announcements if not is_over))
        }
        return {source: codes - {""} for source, codes in by_source.items() if codes - {""}}
