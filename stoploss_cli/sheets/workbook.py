"""A sheet of a workbook."""

import io
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from stoploss_cli import limits
from stoploss_cli.errors import InputError
from stoploss_cli.sheets.sheet import HEADER_ROWS, Row, Sheet, column_name, find_header, missing_column

if TYPE_CHECKING:
    from zipfile import ZipFile

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_ERROR_CELL = re.compile(rb'<c r="([A-Z]{1,3})([0-9]+)"[^<>]* t="e"[^<>]*>(?:<f[^<>]*/>|<f[^<>]*>[^<]*</f>)?<v>([^<]*)')


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _sheet_files(archive: "ZipFile") -> dict[str, str]:
    """Each sheet's name and its file in an xlsx archive."""
    from xml.etree.ElementTree import fromstring

    members = set(archive.namelist())
    if not members >= {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"}:
        return {}
    targets = {
        link.get("Id"): link.get("Target", "") for link in fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    }
    files = {
        sheet.get("name", ""): "xl/" + targets.get(value, "").removeprefix("/xl/")
        for sheet in fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for key, value in sheet.items()
        if key.endswith("}id")
    }
    return {name: file for name, file in files.items() if file in members}


def _inspect_archive(data: bytes, name: str) -> dict[str, list[tuple[int, int, str]]]:
    """Refuse what is too large, and list each sheet's error cells, such as #N/A, which calamine reads as empty."""
    from zipfile import ZipFile

    errors = {}
    with ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.WORKBOOK_UNPACKED_BYTES:
            raise InputError(f"{name} unpacks to more than the limit of {limits.WORKBOOK_UNPACKED_BYTES >> 20} MiB")
        for sheet, file in _sheet_files(archive).items():
            xml = archive.read(file)
            # calamine fills the whole rectangle, so one stray cell far out would exhaust the memory.
            columns = max(map(_column_number, set(re.findall(rb' r="([A-Z]{2,3})[0-9]', xml))), default=1)
            last_row = re.compile(rb'[^>]*? r="([0-9]+)"').match(xml, max(xml.rfind(b"<row "), 0))
            if columns * (int(last_row[1]) if last_row else 1) > limits.WORKBOOK_CELLS:
                raise InputError(
                    f"{name}, sheet {sheet} spans more than the limit of {limits.WORKBOOK_CELLS:,} cells;"
                    " delete stray cells or save the sheet as CSV"
                )
            found = _ERROR_CELL.findall(xml) if b' t="e"' in xml else []
            errors[sheet] = [(int(row) - 1, _column_number(column) - 1, text.decode()) for column, row, text in found]
    return errors


def workbook_sheet(data: bytes, name: str, wanted: Sequence[str], sheet: str | None) -> Sheet:
    from python_calamine import CalamineWorkbook

    try:
        errors = _inspect_archive(data, name) if data.startswith(_ZIP) else {}
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = workbook.sheet_names
        if sheet is not None and not (names := [each for each in names if column_name(each) == column_name(sheet)]):
            raise InputError(f"{name} has no sheet {sheet!r}; its sheets are {', '.join(workbook.sheet_names)}")
        tops: dict[str, list[Row]] = {}
        found = {}
        for each in names:
            cells = workbook.get_sheet_by_name(each)
            tops[each] = list(cells.to_python(skip_empty_area=False, nrows=HEADER_ROWS))
            if (index := find_header(tops[each], wanted)) is not None:
                found[each] = index, cells
    except InputError:
        raise
    except Exception as error:  # The zip, XML and Excel layers each have errors of their own.
        raise InputError(f"{name} cannot be read as a workbook ({error}); save it again, without a password") from None
    if not found:
        raise missing_column(name, list(tops.values()), wanted)
    if len(found) > 1:
        raise InputError(f"{name} has these columns on the sheets {', '.join(found)}; choose one with sheet: NAME")
    ((each, (index, cells)),) = found.items()
    rows = cells.to_python(skip_empty_area=False)
    for row, column, text in errors.get(each, []):
        if row < len(rows) and column < len(rows[row]):
            rows[row][column] = text
    return Sheet(f"{name}, sheet {each}", list(map(column_name, tops[each][index])), index + 1, iter(rows[index + 1 :]))
