"""An OpenDocument spreadsheet, read row by row.

The format counts its empty rows and cells instead of listing them. Calamine writes them all out, so one stray cell
costs it gigabytes; and it hides errors, hidden rows and units.
"""

import re
from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from stoploss_cli import limits
from stoploss_cli.sheets.formats.xlsx import NO_VALUE, TooLarge, check_unpacked, too_wide
from stoploss_cli.sheets.grid import Grid, Marks, Row
from stoploss_cli.sheets.header import HEADER_ROWS

_TABLE, _OFFICE, _TEXT = (f"{{urn:oasis:names:tc:opendocument:xmlns:{n}:1.0}}" for n in ("table", "office", "text"))
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
_EXTENDED_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_ERROR = re.compile(r"#[A-Z/0]+[!?]?|Err:[0-9]+")


@dataclass
class _Sheet:
    rows: list[list[Any]] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)
    marks: Marks = field(default_factory=Marks)
    formats: dict[int, dict[int, str]] = field(default_factory=dict)
    next_row: int = 0
    width: int = 0
    too_large: TooLarge | None = None


def _text(cell: Element) -> str:
    paragraphs = cell.findall(f"{_TEXT}p")
    for space in (space for paragraph in paragraphs for space in paragraph.iter(f"{_TEXT}s")):
        space.text = " "
    return "\n".join("".join(paragraph.itertext()) for paragraph in paragraphs)


def _value(cell: Element) -> tuple[Any, str]:
    """The value, and what is shown beside its digits, as a number format would give it."""
    kind, text, is_formula = cell.get(f"{_OFFICE}value-type"), _text(cell), f"{_TABLE}formula" in cell.attrib
    if cell.get(_EXTENDED_TYPE) == "error" or (is_formula and _ERROR.fullmatch(text)):
        return "#" + text.lstrip("#"), ""
    if kind in ("float", "percentage", "currency") and (stored := cell.get(f"{_OFFICE}value")):
        shown = cell.get(f"{_OFFICE}currency") or re.sub(r"[-0-9.,'’()\s]", "", text)
        return float(stored), "0%" if kind == "percentage" else f'0"{shown}"' if shown else ""
    if kind == "date":
        return cell.get(f"{_OFFICE}date-value", text), ""
    return cell.get(f"{_OFFICE}string-value") or text or (NO_VALUE if is_formula and kind != "string" else ""), ""


def _add_row(sheet: _Sheet, element: Element, name: str) -> None:
    first, repeats = sheet.next_row, int(element.get(f"{_TABLE}number-rows-repeated", 1))
    sheet.next_row += repeats
    row: list[Any] = []
    formats: dict[int, str] = {}
    column = 0
    for cell in element:
        times, (value, shown) = int(cell.get(f"{_TABLE}number-columns-repeated", 1)), _value(cell)
        if value != "" and not cell.tag.endswith("covered-table-cell"):
            sheet.width = max(sheet.width, column + times)
            if (len(sheet.rows) + repeats) * sheet.width > limits.WORKBOOK_CELLS:
                sheet.too_large = too_wide(name, sheet.next_row, sheet.width)
                return
            row += [""] * (column - len(row)) + [value] * times
            formats |= dict.fromkeys(range(column, column + times) if shown else (), shown)
            if (spanned := int(cell.get(f"{_TABLE}number-rows-spanned", 1))) > 1:
                sheet.marks.merged.append((first, first + spanned - 1, column))
        column += times
    # Empty rows are kept only where the header may stand, so that its place is its row.
    for index in range(first, sheet.next_row if row else min(sheet.next_row, HEADER_ROWS)):
        sheet.rows.append(list(row))
        sheet.numbers.append(index + 1)
        if element.get(f"{_TABLE}visibility", "visible") != "visible":
            sheet.marks.hidden_rows.add(index)
        for place, shown in formats.items():
            sheet.formats.setdefault(place, {})[index] = shown


class OdsBook:
    def __init__(self, archive: ZipFile, name: str) -> None:
        check_unpacked(archive, ["content.xml"], name)
        self.sheets: dict[str, _Sheet] = {}
        self.hidden: set[str] = set()
        sheet, sheet_name, hiding_styles = _Sheet(), "", set()
        with archive.open("content.xml") as stream:
            for event, element in iterparse(stream, ("start", "end")):
                if event == "start" and element.tag == f"{_TABLE}table":
                    sheet_name = element.get(f"{_TABLE}name", "")
                    sheet = self.sheets[sheet_name] = _Sheet()
                    if element.get(f"{_TABLE}style-name") in hiding_styles:
                        self.hidden.add(sheet_name)
                elif event == "end" and element.tag == f"{_STYLE}style":
                    if any(properties.get(f"{_TABLE}display") == "false" for properties in element):
                        hiding_styles.add(element.get(f"{_STYLE}name", ""))
                elif event == "end" and element.tag == f"{_TABLE}table-row":
                    if not sheet.too_large:
                        _add_row(sheet, element, f"{name}, sheet {sheet_name}")
                    element.clear()
        self.names = list(self.sheets)

    def top(self, sheet: str, count: int) -> list[Row]:
        content = self.sheets[sheet]
        if content.too_large:
            raise content.too_large
        return [row for row, number in zip(content.rows[:count], content.numbers, strict=False) if number <= count]

    def grid(self, sheet: str, name: str) -> Grid:
        content = self.sheets[sheet]
        content.marks.formats = lambda column: content.formats.get(column, {})
        return Grid.of_values(name, content.rows, content.marks, content.numbers)
