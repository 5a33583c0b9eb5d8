"""What an xlsx sheet says beyond its values, found by searching its XML, which is far quicker than parsing it."""

import re
from functools import cached_property, lru_cache, partial
from xml.etree.ElementTree import fromstring
from zipfile import ZipFile

from stoploss_cli import limits
from stoploss_cli.errors import InputError
from stoploss_cli.sheets.grid import Marks, column_of, letters_of

NO_VALUE = "#formula without a stored value"
_CELL = rb'<(?:\w+:)?c (?=[^<>]*?\br="([A-Z]{1,3})([0-9]+)")'
_FILLED = re.compile(_CELL + rb"[^<>]*(?<!/)>(?!</)")
_ERROR = re.compile(_CELL + rb'[^<>]*\bt="e"[^<>]*>(?:<[\w:]*f\b[^<>]*(?:/>|>[^<]*</[\w:]+>))?<[\w:]*v>([^<]*)')
_FORMULA = re.compile(_CELL + rb"([^<>]*)><[\w:]*f\b[^<>]*?(?:/>|>[^<]*</[\w:]+>)(?:<[\w:]*v>([^<]*))?")
_HIDDEN = re.compile(rb'<(?:\w+:)?row (?=[^<>]*?\bhidden="(?:1|true)")[^<>]*?\br="([0-9]+)"')
_UNPLACED = re.compile(rb'<(?:\w+:)?(?:c|row)(?:[/>]|\s(?!r="))')
_TAG = re.compile(rb"<(?P<name>(?:\w+:)?(?:c|row))(?P<attributes>\s[^<>]*?|)(?P<end>/?>)")
_ATTRIBUTE = re.compile(rb"""([\w:]+)\s*=\s*("[^"]*"|'[^']*')""")
# The formats that a workbook need not spell out, where they show a percentage.
_BUILT_IN = {"9": "0%", "10": "0.00%"}


class TooLarge(InputError):
    """One sheet is past a limit. That matters only if it is the one that is wanted."""


def check_unpacked(archive: ZipFile, members: list[str], name: str) -> None:
    if sum(archive.getinfo(member).file_size for member in members) > limits.WORKBOOK_UNPACKED_BYTES:
        raise TooLarge(f"{name} unpacks to more than the limit of {limits.WORKBOOK_UNPACKED_BYTES >> 20} MiB")


def too_wide(name: str, rows: int, columns: int) -> TooLarge:
    return TooLarge(
        f"{name} has cells as far as row {rows:,} and column {letters_of(columns - 1)}, which spans more than"
        f" the limit of {limits.WORKBOOK_CELLS:,} cells; delete stray cells or save the sheet as CSV"
    )


def _with_places(xml: bytes) -> bytes:
    """The format promises neither the order of the attributes, nor their quotes, nor `r`. The searches need all."""
    if not _UNPLACED.search(xml):
        return xml
    row = column = 0

    def placed(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        given = {key: value[1:-1] for key, value in _ATTRIBUTE.findall(tag["attributes"])}
        place = given.pop(b"r", b"")
        if tag["name"].endswith(b"row"):
            row, column = int(place or row + 1), 0
            place = b"%d" % row
        else:
            column = 1 + (column_of(place.rstrip(b"0123456789").decode()) if place else column)
            place = b"%b%d" % (letters_of(column - 1).encode(), row)
        others = b"".join(b' %b="%b"' % pair for pair in given.items())
        return b'<%b r="%b"%b%b' % (tag["name"], place, others, tag["end"])

    return _TAG.sub(placed, xml)


class XlsxMarks:
    def __init__(self, archive: ZipFile, name: str) -> None:
        self.archive, self.name, self.members = archive, name, set(archive.namelist())
        self.xml = lru_cache(maxsize=1)(lambda member: _with_places(archive.read(member)))
        # Sheets are opened one by one, and pictures and the caches of pivot tables never.
        is_xlsx = "xl/workbook.xml" in self.members
        shared = [m for m in self.members if not is_xlsx or not re.match(r"xl/(worksheets|media|pivot|embed|model)", m)]
        check_unpacked(archive, shared, name)

    @cached_property
    def files(self) -> dict[str, str]:
        """Each sheet's name and its file."""
        if not self.members >= {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"}:
            return {}
        links = fromstring(self.archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        files = {
            sheet.get("name", ""): "xl/" + targets.get(value, "").removeprefix("/xl/")
            for sheet in fromstring(self.archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
            for key, value in sheet.items()
            if key.endswith("}id")
        }
        return {name: file for name, file in files.items() if file in self.members}

    def check_size(self, sheet: str) -> None:
        """Calamine fills the whole rectangle, so one stray cell far out would exhaust the memory."""
        if sheet not in self.files:
            return
        check_unpacked(self.archive, [self.files[sheet]], f"{self.name}, sheet {sheet}")
        xml = self.xml(self.files[sheet])
        wide = set(re.findall(rb' r="([A-Z]{2,3})[0-9]', xml))
        last_row = re.compile(rb'[^>]*? r="([0-9]+)"').match(xml, max(xml.rfind(b"row "), 0))
        columns = 1 + max((column_of(letters.decode()) for letters in wide), default=25)
        if columns * (int(last_row[1]) if last_row else 1 << 20) <= limits.WORKBOOK_CELLS:
            return
        # Cells that have only a format do not count.
        rows, letters = 0, set()
        for cell in _FILLED.finditer(xml):
            column, row = cell.groups()
            rows = max(rows, int(row))
            letters.add(column)
        if (
            rows * (columns := 1 + max((column_of(column.decode()) for column in letters), default=0))
            > limits.WORKBOOK_CELLS
        ):
            raise too_wide(f"{self.name}, sheet {sheet}", rows, columns)

    def _formats(self, sheet: str, column: int) -> dict[int, str]:
        if "xl/styles.xml" not in self.members:
            return {}
        styles = fromstring(self.archive.read("xl/styles.xml"))
        codes = _BUILT_IN | {
            f.get("numFmtId"): f.get("formatCode", "") for f in styles.iterfind("{*}numFmts/{*}numFmt")
        }
        by_style = [codes.get(style.get("numFmtId", ""), "") for style in styles.iterfind("{*}cellXfs/{*}xf")]
        if not any(by_style):
            return {}
        cells = re.findall(
            rb' r="%b([0-9]+)"[^<>]*? s="([0-9]+)"' % letters_of(column).encode(), self.xml(self.files[sheet])
        )
        return {int(row) - 1: by_style[int(style)] for row, style in cells if int(style) < len(by_style)}

    def _formulas_without_values(self, xml: bytes) -> list[tuple[bytes, bytes]]:
        formulas = _FORMULA.findall(xml) if re.search(rb"[<:]f[ >]", xml) else []
        # Some programs store 0 for every formula and ask the spreadsheet to work them out.
        is_stale = b'fullCalcOnLoad="1"' in self.archive.read("xl/workbook.xml")
        unsolved = {column for column, *_ in formulas} - {column for column, _, _, value in formulas if value != b"0"}
        return [
            (column, row)
            for column, row, attributes, value in formulas
            if (not value and b't="str"' not in attributes) or (is_stale and column in unsolved)
        ]

    def of(self, sheet: str) -> Marks:
        if sheet not in self.files:
            return Marks()
        xml = self.xml(self.files[sheet])
        faults = [(column, row, NO_VALUE) for column, row in self._formulas_without_values(xml)]
        faults += [
            (column, row, text.decode()) for column, row, text in _ERROR.findall(xml if b't="e"' in xml else b"")
        ]
        return Marks(
            {int(row) - 1 for row in _HIDDEN.findall(xml if b"hidden=" in xml else b"")},
            {(int(row) - 1, column_of(column.decode())): text for column, row, text in faults},
            formats=partial(self._formats, sheet),
        )
