"""The sheet of a workbook that has the wanted columns."""

import io
from collections.abc import Callable
from typing import Any, Protocol
from zipfile import ZipFile

from stoploss_cli import limits
from stoploss_cli.errors import InputError, some_of
from stoploss_cli.remarks import Remarks
from stoploss_cli.sheets.formats.xlsx import TooLarge, XlsxMarks
from stoploss_cli.sheets.grid import Grid, Marks, Row, plain_text
from stoploss_cli.sheets.header import HEADER_ROWS, Header, filled, find_header, missing_column
from stoploss_cli.sheets.numbers import is_number
from stoploss_cli.sheets.request import Request
from stoploss_cli.sheets.text import as_yaml, unpacked


class Book(Protocol):
    names: list[str]
    hidden: set[str]

    def top(self, sheet: str, count: int) -> list[Row]: ...

    def grid(self, sheet: str, name: str) -> Grid: ...


class _Excel:
    """Calamine gives the values. It shows an error as an empty cell and knows no formats, so the marks come apart."""

    def __init__(self, data: bytes, check: Callable[[str], None], marks: Callable[[str], Marks]) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self.book, self.check, self.marks = CalamineWorkbook.from_filelike(io.BytesIO(data)), check, marks
        self.names = [sheet.name for sheet in self.book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self.hidden = {sheet.name for sheet in self.book.sheets_metadata if sheet.visible != SheetVisibleEnum.Visible}
        self.sheets: dict[str, Any] = {}

    def top(self, sheet: str, count: int) -> list[Row]:
        self.check(sheet)
        self.sheets[sheet] = self.book.get_sheet_by_name(sheet)
        return list(self.sheets[sheet].to_python(skip_empty_area=False, nrows=count))

    def grid(self, sheet: str, name: str) -> Grid:
        rows, marks = self.sheets[sheet].to_python(skip_empty_area=False), self.marks(sheet)
        for (row, column), text in marks.faults.items():
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = text
        marks.merged = [(start[0], end[0], start[1]) for start, end in self.sheets[sheet].merged_cell_ranges or ()]
        return Grid.of_values(name, rows, marks)


def _open(data: bytes, name: str, remarks: Remarks) -> Book:
    if not data.startswith(b"PK"):
        from stoploss_cli.sheets.formats.xls import xls_marks

        return _Excel(data, lambda sheet: None, lambda sheet: xls_marks(data, name, sheet, remarks))
    archive = ZipFile(io.BytesIO(data))
    members = archive.namelist()
    if "content.xml" in members:
        from stoploss_cli.sheets.formats.ods import OdsBook

        return OdsBook(archive, name)
    if not any(member.lower().startswith("xl") for member in members):
        raise InputError(f"{name} is a zip archive, not a workbook; unpack it and name the table in it")
    if "xl/workbook.bin" in members:
        remarks.warn(f"{name} is an xlsb, whose hidden rows, errors and units go unseen; save it as xlsx")
    marks = XlsxMarks(archive, name)
    return _Excel(data, marks.check_size, marks.of)


def _choose(book: Book, name: str, request: Request, remarks: Remarks) -> tuple[str, Header]:
    names = book.names
    if request.sheet is not None and not (names := [n for n in names if plain_text(n) == plain_text(request.sheet)]):
        raise InputError(f"{name} has no sheet {request.sheet!r}; its sheets are {', '.join(book.names)}")
    tops, too_large = {}, {}
    for sheet in names:
        try:
            tops[sheet] = book.top(sheet, request.first_row - 1 if request.first_row else HEADER_ROWS)
        except TooLarge as error:
            too_large[sheet] = error
    headers, unclear = {}, []
    for sheet, top in tops.items():
        try:
            if header := find_header(f"{name}, sheet {sheet}", top, request.wanted, is_above_data=bool(request.rows)):
                headers[sheet] = header
        except InputError as error:
            unclear.append((sheet, error))
    if len(headers) + len(unclear) > 1:
        sheets = ", ".join([*headers, *(sheet for sheet, _ in unclear)])
        raise InputError(f"{name} has these columns on the sheets {sheets}; choose one with sheet: NAME")
    if not headers:
        causes = [*(cause for _, cause in unclear), *too_large.values()]
        raise causes[0] if causes else missing_column(name, list(tops.values()), request.wanted)
    for sheet in too_large:
        remarks.note(f"did not search the sheet {sheet}, which is too large", name)
    return next(iter(headers.items()))


def sheets_with(data: bytes, name: str, request: Request, remarks: Remarks) -> list[str]:
    """All that have the wanted columns, unless one is called so."""
    try:
        book = _open(unpacked(data, name, limits.DATA_BYTES), name, remarks)
        if called_all := [sheet for sheet in book.names if plain_text(sheet) == "all"]:
            return called_all
        tops = {sheet: book.top(sheet, HEADER_ROWS) for sheet in book.names}
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"{name} cannot be read as a workbook ({error}); for a text file, remove sheet") from None
    chosen = [sheet for sheet, top in tops.items() if find_header(f"{name}, sheet {sheet}", top, request.wanted)]
    if not chosen:
        raise missing_column(name, list(tops.values()), request.wanted)
    for sheet, top in tops.items():
        if sheet not in chosen:
            # A cover or a page of notes holds no claims.
            has_table = find_header(name, top, request.wanted[:1]) or any(
                filled(row) > 1 and any(map(is_number, row)) for row in top[1:]
            )
            (remarks.warn if has_table else remarks.note)(
                f"left out the sheet {sheet}, which lacks some of the columns; if it holds claims, give it the same"
                f" headings; if not, set sheet: {as_yaml(chosen)}",
                name,
            )
    if hidden := [sheet for sheet in chosen if sheet in book.hidden]:
        visible = [sheet for sheet in chosen if sheet not in hidden]
        without = f"; if not, set sheet: {as_yaml(visible)}" if visible else ""
        text = f"the hidden sheet {some_of(hidden)} counts too; if that is meant, set sheet: {as_yaml(chosen)}{without}"
        remarks.warn(text, name)
    return chosen


def workbook_grid(data: bytes, name: str, request: Request, remarks: Remarks) -> tuple[Grid, Header]:
    try:
        book = _open(data, name, remarks)
        sheet, header = _choose(book, name, request, remarks)
        return book.grid(sheet, f"{name}, sheet {sheet}"), header
    except (InputError, MemoryError):
        raise
    except Exception as error:  # The zip, XML and Excel layers each have errors of their own.
        raise InputError(f"{name} cannot be read as a workbook ({error}); save it again, without a password") from None
