"""Named columns of a CSV file or workbook. No row is dropped in silence, and a bad cell is refused with its row."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from stoploss_cli import limits
from stoploss_cli.errors import InputError
from stoploss_cli.model.catalogue import AMOUNT, Domain
from stoploss_cli.model.numerics import Array
from stoploss_cli.reading.context import Context
from stoploss_cli.reading.node import Node, shorten
from stoploss_cli.sheets import totals
from stoploss_cli.sheets.csv_file import csv_sheet
from stoploss_cli.sheets.numbers import AmbiguousNumber, BadNumber, read_number, read_numbers
from stoploss_cli.sheets.sheet import Row, Sheet, column_name, filled
from stoploss_cli.sheets.text import read_bytes
from stoploss_cli.sheets.workbook import is_workbook, workbook_sheet

DECIMAL_MARKS = {".": ".", "point": ".", ",": ",", "comma": ","}

_BLOCK = 500
_FOOT = 20


def plain(value: float) -> str:
    return f"{value:,.12g}"


def _open_sheet(path: Path, name: str, wanted: Sequence[str], sheet: str | None) -> Sheet:
    """The sheet that has the wanted columns. The content tells a workbook from text, whatever the extension."""
    data = read_bytes(path, limits.DATA_BYTES)
    if is_workbook(data):
        return workbook_sheet(data, name, wanted, sheet)
    if sheet is not None:
        raise InputError(f"{name} is a text file and has no sheets; remove sheet: {sheet}")
    return csv_sheet(data, name, wanted)


class DataTable:
    def __init__(self, node: Node, wanted: Sequence[str], amounts: str | None, context: Context) -> None:
        """Read the file that `node` names. `amounts` is the column whose sum a total row would hold."""
        entries = node.mapping()
        self.file, self.context = node.require("file", "claims.csv"), context
        self.decimal = DECIMAL_MARKS[entries["decimal"].choice(DECIMAL_MARKS)] if "decimal" in entries else ""
        self.name = self.file.text()
        self.cells: dict[str, list[Any]] = {column: [] for column in wanted}
        self._parsed: dict[str, Array] = {}
        self._labels: dict[int, totals.Label] = {}
        self._foot: list[tuple[int, Row]] = []
        sheet_name = entries["sheet"].text() if "sheet" in entries else None
        context.progress(f"Reading {self.name}")
        try:
            sheet = _open_sheet(self._path(), self.name, wanted, sheet_name)
            self.name, self.usual_decimal, self.is_text = sheet.name, sheet.usual_decimal, sheet.letters is not None
            self.rows = self._collect(sheet)
        except InputError as error:
            self.file.fail(f": {error}")
        if not self.rows.size:
            self.file.fail(f": {self.name} has no rows below its header")
        stated = self._drop_foot(amounts)
        if amounts is not None:
            self._check_sums(amounts, stated)

    def _path(self) -> Path:
        written = self.context.folder / self.name.replace("\\", "/")
        return Path.home() / self.name[2:] if self.name.startswith("~/") else written

    def _collect(self, sheet: Sheet) -> Array:
        """Keep the wanted cells of every row that is not blank, and return those rows' numbers."""
        for column in self.cells:
            if sheet.header.count(column_name(column)) > 1:
                raise InputError(f"{self.name} has two columns named {column!r}; rename one")
        getters = {column: itemgetter(sheet.header.index(column_name(column))) for column in self.cells}
        first = next(iter(getters.values()))
        as_texts: Callable[[Iterator[Any]], Iterator[str]] = iter if self.is_text else partial(map, str)
        hints = [hint for hint in totals.HINTS if sheet.letters is None or hint in sheet.letters]
        numbers: list[Array] = [np.empty(0, int)]
        width, start = len(sheet.header), sheet.header_row + 1
        while block := list(islice(sheet.rows, _BLOCK)):
            kept = np.arange(start, start + len(block))
            start += len(block)
            if set(map(len, block)) != {width} or not all(map(str.strip, as_texts(map(first, block)))):
                kept = kept[[filled(row) > 0 for row in block]]
                block = [self._squared(row, int(n), width) for n, row in zip(kept, filter(filled, block), strict=True)]
            for column, getter in getters.items():
                self.cells[column].extend(map(getter, block))
            text = "\x00".join(as_texts(chain.from_iterable(block))).lower() if hints else ""
            if any(hint in text for hint in hints):
                labels = zip(kept.tolist(), map(totals.total_label, block), strict=True)
                self._labels.update((number, label) for number, label in labels if label)
            self._foot = [*self._foot, *zip(kept[-_FOOT:].tolist(), block[-_FOOT:], strict=True)][-_FOOT:]
            numbers.append(kept)
        return np.concatenate(numbers)

    def _squared(self, row: Row, number: int, width: int) -> Row:
        if filled(row[width:]) and not (totals.is_word(row[0]) and not any(c.isdigit() for c in "".join(row[width:]))):
            raise InputError(
                f"{self.name}, row {number} has more cells than the header's {width}: {shorten(' | '.join(row))};"
                " put quotes around a cell that holds the separator"
            )
        return [*row, *[""] * (width - len(row))]

    def _drop_last(self, kind: str, remarks: list[str]) -> None:
        number, row = self._foot.pop()
        written = shorten(" ".join(str(cell).strip() for cell in row if str(cell).strip()))
        remarks.append(f"{self.name}, row {number}: left out {kind}, {written}")
        self._labels.pop(number, None)
        self.rows = self.rows[:-1]
        self._parsed = {column: values[:-1] for column, values in self._parsed.items()}
        for cells in self.cells.values():
            cells.pop()

    def _drop_foot(self, amounts: str | None) -> Any:
        """Leave out the labelled totals and footnotes at the foot. Return the amount that a total row states."""
        uses, stated = Counter(label.text for label in self._labels.values()), None
        while len(self._foot) > 1:
            number, row = self._foot[-1]
            label, usual = self._labels.get(number), max(filled(other) for _, other in self._foot[:-1])
            is_sparse = filled(row) < usual or usual <= 2
            if totals.is_remark(row) and self._is_set_apart():
                self._drop_last("a footnote", self.context.notes)
            elif label and uses[label.text] == 1 and (is_sparse if label.is_whole else filled(row) < usual):
                stated = self.cells[amounts][-1] if amounts else None
                self._drop_last("the total row", self.context.notes)
            elif is_sparse and totals.is_statistic(row) and not totals.is_statistic(self._foot[0][1]):
                self._drop_last("a summary row", self.context.notes)
            else:
                break
        return stated

    def _is_set_apart(self) -> bool:
        """Whether the remarks at the foot follow a blank row or a total. Others may be rows that lack their amount."""
        for (above, row), (below, _) in zip(self._foot[-2::-1], self._foot[::-1], strict=False):
            if below > above + 1 or above in self._labels:
                return len(row) > 1 or " " in self._foot[-1][1][0].strip()
            if not totals.is_remark(row):
                break
        return False

    def _check_sums(self, column: str, stated: Any) -> None:
        """Find the totals that only their amount gives away, and hold a stated total against the rows."""
        values = self.numbers(column)
        sums = np.concatenate([[0.0], np.cumsum(values)])
        number, row = self._foot[-1]
        if stated is None and values.size > 2 and values[-1] and totals.adds_up(values[-1], sums[-2]):
            above = self._foot[-2][1] if len(self._foot) > 1 else row
            is_unlike = filled(row) < filled(above) or totals.is_word(row[0]) > totals.is_word(above[0])
            if number in self._labels or is_unlike:
                self._drop_last("the total row", self.context.notes)
            elif values.size > 3 and len(row) == 1:
                self._drop_last("what looks like a total, since it is the sum of the rows above", self.context.warnings)
            elif values.size > 3:
                self.context.warnings.append(
                    f"{self.name}, row {number} is the sum of the rows above; it counts as data"
                )
        start = 0
        uses = Counter(label.text for label in self._labels.values())
        usual = max(filled(row) for _, row in self._foot)
        for number, label in self._labels.items():
            at = int(np.searchsorted(self.rows, number))
            is_set_off = label.filled_cells < usual or (usual <= 2 and uses[label.text] == 1)
            is_sum = (
                values[at] != 0
                and (at - start > 1 or is_set_off)
                and totals.adds_up(values[at], sums[at] - sums[start])
            )
            if is_sum or (label.is_whole and is_set_off and uses[label.text] == 1):
                self.refuse(at, column, f"is a subtotal ({label.text!r}) among the data; delete such rows")
            if at == self.rows.size - 1 and uses[label.text] == 1:
                self.context.warnings.append(f"{self.name}, row {number} says {label.text!r}, but it counts as data")
            start = at + 1
        if stated is not None and not self._states_sum(stated, float(sums[-1])):
            self.context.warnings.append(
                f"{self.name}: the total row says {str(stated).strip()}, but the rows add up to {plain(sums[-1])}"
            )

    @staticmethod
    def _states_sum(stated: Any, total: float) -> bool:
        if not isinstance(stated, str):
            return not isinstance(stated, int | float) or totals.adds_up(stated, total)
        readings = []
        for mark in ".,":
            try:
                readings.append(float(read_numbers([stated], mark)[0]))
            except BadNumber:
                continue
        return not readings or any(totals.adds_up(reading, total) for reading in readings)

    def refuse(self, index: int, column: str, problem: str) -> NoReturn:
        text = str(self.cells[column][index]).strip()
        found = f"{shorten(text)} {problem}" if text else "the cell is empty; fill it in or delete the row"
        self.file.fail(f": {self.name}, row {self.rows[index]}, column {column}: {found}")

    def _parse(self, column: str) -> Array:
        cells = self.cells[column]
        places: Sequence[int] = range(len(cells))
        texts, values = cells, np.empty(len(cells))
        if not self.is_text:
            places = [index for index, cell in enumerate(cells) if type(cell) not in (int, float)]
            texts = [str(cells[index]) for index in places]
            values[:] = [cell if type(cell) in (int, float) else 0.0 for cell in cells]
        try:
            values[slice(None) if texts is cells else list(places)] = read_numbers(
                texts, self.decimal, self.usual_decimal
            )
        except AmbiguousNumber as error:
            hint = 'set decimal: "." or decimal: "," beside the file name to say which is the decimal mark'
            self.refuse(places[error.index], column, f"{error.reason}; {hint}")
        except BadNumber as error:
            self.refuse(places[error.index], column, f"{error.reason}; correct the cell")
        return values

    def numbers(self, column: str, domain: Domain = AMOUNT) -> Array:
        if column not in self._parsed:
            self._parsed[column] = self._parse(column)
        values = self._parsed[column]
        good = (values >= domain.low) & (values <= domain.high)
        if domain.whole:
            good &= values == np.floor(values)
        if not good.all():
            self.refuse(int(good.argmin()), column, f"must be {domain.words}")
        return values

    def keys(self, column: str) -> list[float | str]:
        """The cells in a form in which 49, 49.0 and " 49" are equal, and so are "F" and "f"."""
        known: dict[Any, float | str] = {}
        for cell in set(self.cells[column]):
            try:
                known[cell] = read_number(str(cell))
            except BadNumber:
                known[cell] = column_name(cell)
        keys = list(map(known.__getitem__, self.cells[column]))
        if "" in known.values():
            self.refuse(keys.index(""), column, "")
        return keys

    def report(self, column: str) -> None:
        values = self.numbers(column)
        self.context.notes.append(
            f"{self.name}: read {values.size:,} rows of {column},"
            f" sum {plain(values.sum())}, largest {plain(values.max())}"
        )
