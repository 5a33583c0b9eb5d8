"""The rows of a CSV file or a workbook, and the header among them."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any
from unicodedata import normalize

from stoploss_cli.errors import InputError, did_you_mean
from stoploss_cli.reading import limits
from stoploss_cli.reading.text import decode, read_bytes

Row = Sequence[Any]

_HEADER_ROWS = 100
_ONE_COLUMN = "\x1f"
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Sheet:
    """`rows` are those below the header; `header_row` counts from 1, as a spreadsheet does."""

    name: str
    header: list[str]
    header_row: int
    rows: Iterator[Row]
    # All the letters of a text file, in lower case, to tell at a glance which words it cannot hold.
    letters: str | None = None
    usual_decimal: str = ""


def column_name(cell: Any) -> str:
    text = str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
    return " ".join(normalize("NFKC", text).replace("\u200b", "").casefold().split()).strip("\"'“”„\ufeff")


def filled(row: Row) -> int:
    return sum(1 for cell in row if str(cell).strip())


def _find_header(top: list[Row], wanted: Sequence[str]) -> int | None:
    """The fullest of the first rows that names every wanted column: a title may repeat a column's name."""
    names = set(map(column_name, wanted))
    fitting = [index for index, row in enumerate(top) if names <= set(map(column_name, row))]
    return max(fitting, key=lambda index: filled(top[index]), default=None)


def _missing_column(name: str, tops: list[list[Row]], wanted: Sequence[str]) -> InputError:
    names = set(map(column_name, wanted))

    def likeness(row: Row) -> tuple[int, int]:
        words = [cell for cell in row if isinstance(cell, str) and re.search(r"[^\W\d]", cell)]
        return len(names & set(map(column_name, row))), len(words)

    header = max((row for top in tops for row in top), key=likeness, default=[])
    existing = [" ".join(str(cell).split())[:40] for cell in header if str(cell).strip()][:60]
    if not existing:
        return InputError(f"{name} is empty")
    missing = next(column for column in wanted if column_name(column) not in map(column_name, header))
    hint = did_you_mean(missing, existing)
    hint = f"; {hint}" if hint.endswith("?") else ""
    return InputError(f"{name} has no column {missing!r}; its columns are {', '.join(existing)}{hint}")


def _csv_rows(text: str, delimiter: str, name: str) -> Iterator[Row]:
    # StringIO would hold four bytes for each character.
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), encoding="utf-8", newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        if '"' not in text:
            yield from reader
        line = 0
        for row in reader:
            # A cell may hold line breaks, but a stray quote swallows whole rows the same way.
            if reader.line_num > line + 1 and _swallows_rows(row, delimiter):
                raise InputError(
                    f'{name}, line {line + 1}: a quote (") opens here and takes in the rows below; close it'
                )
            line = reader.line_num
            yield row
    except csv.Error as error:
        raise InputError(f'{name}, line {reader.line_num}: {error}; is a quote (") left open?') from None


def _swallows_rows(row: Row, delimiter: str) -> bool:
    inner_lines = (line for cell in row for line in cell.split("\n")[1:])
    least = max(len(row) - 1, 1)
    return any(line.count(delimiter) >= least and re.search(r"[0-9]", line) for line in inner_lines)


def _csv_sheet(data: bytes, name: str, wanted: Sequence[str]) -> Sheet:
    text = decode(data, name)
    if text.count("\n") > limits.DATA_ROWS + _HEADER_ROWS:
        raise InputError(f"{name} has more than the limit of {limits.DATA_ROWS:,} rows")
    declared = re.match(r'"?sep=([^"\n])"?[^\w\n]*\n', text, re.IGNORECASE)
    head = text[: 1 << 18].split("\n")[:_HEADER_ROWS]
    tops: dict[str, list[Row]] = {}
    for delimiter in [declared[1]] if declared else [_ONE_COLUMN, ";", "\t", ",", "|"]:
        try:
            tops[delimiter] = list(
                csv.reader((line + "\n" for line in head), delimiter=delimiter, skipinitialspace=True)
            )
        except (csv.Error, ValueError):
            tops[delimiter] = []
    headers = {mark: index for mark, top in tops.items() if (index := _find_header(top, wanted)) is not None}
    if not headers:
        raise _missing_column(name, list(tops.values()), wanted)
    delimiter = max(headers, key=lambda mark: len(tops[mark][headers[mark]]))
    index = headers[delimiter]
    rows = _csv_rows(text, delimiter, name)
    next(islice(rows, index, None), None)
    letters = text.encode().translate(None, b"0123456789,;.-\t\n").decode().lower()
    return Sheet(
        name, list(map(column_name, tops[delimiter][index])), index + 1, rows, letters, "." if delimiter == "," else ""
    )


def _check_unpacked_size(data: bytes, name: str) -> None:
    import zipfile

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.WORKBOOK_UNPACKED_BYTES:
            raise InputError(f"{name} unpacks to more than the limit of {limits.WORKBOOK_UNPACKED_BYTES >> 20} MiB")
        for member in archive.namelist():
            if member.startswith("xl/worksheets/") and member.endswith(".xml"):
                # The reader fills the whole rectangle, so one stray cell far out would exhaust the memory.
                sheet = archive.read(member)
                far = set(re.findall(rb' r="([A-Z]{2,3})[0-9]', sheet))
                columns = max((sum((c - 64) * 26**p for p, c in enumerate(reversed(x))) for x in far), default=1)
                last_row = re.compile(rb'[^>]*? r="([0-9]+)"').match(sheet, max(sheet.rfind(b"<row "), 0))
                if columns * (int(last_row[1]) if last_row else 1) > limits.WORKBOOK_CELLS:
                    raise InputError(
                        f"{name} has a sheet that spans more than the limit of {limits.WORKBOOK_CELLS:,} cells;"
                        " delete stray cells or save the sheet as CSV"
                    )


def _workbook_sheet(data: bytes, name: str, wanted: Sequence[str], sheet: str | None) -> Sheet:
    from python_calamine import CalamineWorkbook

    try:
        if data.startswith(_ZIP):
            _check_unpacked_size(data, name)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = workbook.sheet_names
        if sheet is not None and not (names := [each for each in names if column_name(each) == column_name(sheet)]):
            raise InputError(f"{name} has no sheet {sheet!r}; its sheets are {', '.join(workbook.sheet_names)}")
        tops: dict[str, list[Row]] = {}
        found = {}
        for each in names:
            cells = workbook.get_sheet_by_name(each)
            tops[each] = list(cells.to_python(skip_empty_area=False, nrows=_HEADER_ROWS))
            if (index := _find_header(tops[each], wanted)) is not None:
                found[each] = index, cells
    except InputError:
        raise
    except Exception as error:  # The zip, XML and Excel layers each have errors of their own.
        raise InputError(f"{name} cannot be read as a workbook ({error}); save it again, without a password") from None
    if not found:
        raise _missing_column(name, list(tops.values()), wanted)
    if len(found) > 1:
        raise InputError(f"{name} has these columns on the sheets {', '.join(found)}; choose one with sheet: NAME")
    ((each, (index, cells)),) = found.items()
    rows = iter(cells.to_python(skip_empty_area=False)[index + 1 :])
    return Sheet(f"{name}, sheet {each}", list(map(column_name, tops[each][index])), index + 1, rows)


def open_sheet(path: Path, name: str, wanted: Sequence[str], sheet: str | None) -> Sheet:
    """The sheet that has the wanted columns. The content tells a workbook from text, whatever the extension."""
    data = read_bytes(path, limits.DATA_BYTES)
    if data.startswith((_ZIP, _OLD_EXCEL)):
        return _workbook_sheet(data, name, wanted, sheet)
    if sheet is not None:
        raise InputError(f"{name} is a text file and has no sheets; remove sheet: {sheet}")
    return _csv_sheet(data, name, wanted)
