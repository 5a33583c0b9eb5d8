"""One sheet of a report's workbook."""

import io
import re
from collections.abc import Sequence
from decimal import Decimal
from math import ceil, inf, isfinite, isinf, log10
from typing import Any, NamedTuple

from xlsxwriter import Workbook
from xlsxwriter.format import Format
from xlsxwriter.utility import xl_col_to_name, xl_rowcol_to_cell

from stoploss_cli.amounts import SUFFIXES
from stoploss_cli.tables.report.outline import Section
from stoploss_cli.tables.table import Cell, PlainTable
from stoploss_cli.writing.display import printable, texts
from stoploss_cli.writing.formats import REPORT_CHART_FORMATS
from stoploss_cli.writing.layout import full_heading, laid_out, price_row, shown_columns
from stoploss_cli.writing.workbooks.one_table import LONGEST_TEXT, number_format

# Widths are in characters, and a line's height in points.
_LEAST_ACROSS, _LINE = 100, 15
_NUMBER = r"<?[-+]?[0-9][0-9,.]*(e[-+][0-9]+)?%?|.+ ± .+"
_BLUE, _OF_INPUTS = "#0b5c8c", "#0000ff"


class Filled(NamedTuple):
    """A cell of the workings. A formula's value is stored beside it, for programs that do not recalculate."""

    value: Any
    code: str = "General"
    formula: str = ""
    is_input: bool = False


class _Figure(NamedTuple):
    row: int
    place: int
    value: float
    look: Format


def _format_with_error(shown: str) -> str:
    """For 35.3m ± 0.5m. Each comma at the end of a format's digits divides the number by a thousand."""
    figure, error = shown.split(" ± ")
    suffix = figure.lstrip("-0123456789,.").strip("%")
    commas = "," * round(log10(SUFFIXES.get(suffix, 1)) / 3)
    return f'{number_format(figure.removesuffix(suffix))}{commas}"{suffix} ± {error}"'


def _as_shown(value: float, shown: str) -> tuple[float, str]:
    """A number and a format that read as the page does. Only where no format can do that is the number rounded."""
    if "±" in shown:
        # No format rounds to tens, so the digits of such a figure may be more than the page's.
        return value, _format_with_error(shown)
    printed, code = Decimal(shown.strip("<%").replace(",", "")).scaleb(-2 * shown.endswith("%")), number_format(shown)
    if shown.startswith("<"):
        return value, code if "e" in shown else f'[<{printed:f}]"{shown}";{code}'
    half_digit = 0.501 * 10.0 ** int(printed.as_tuple().exponent)
    return (value if abs(value - float(printed)) <= half_digit else float(printed)), code


class Sheet:
    """Writes downwards. Sentences span all the columns, since a table's own are narrow."""

    def __init__(self, workbook: Workbook, name: str, title: str, widths: list[int]) -> None:
        self.workbook, self.sheet, self.row = workbook, workbook.add_worksheet(name), 0
        self.widths = [*widths, max(_LEAST_ACROSS - sum(widths), 1)]
        self.formats: dict[tuple[tuple[str, Any], ...], Format] = {}
        for place, width in enumerate(self.widths):
            self.sheet.set_column(place, place, width)
        self.sheet.hide_gridlines(2)
        self.sheet.set_paper(9)
        self.sheet.fit_to_pages(1, 0)
        # Where each figure of the last table stands, by its column's name and its row.
        self.figures: dict[tuple[str, int], _Figure] = {}
        self.groups: dict[str, str] = {}
        self.say(f"{title}: {name.lower()}", bold=True, font_size=15, font_color=_BLUE)

    def _format(self, **look: Any) -> Format:
        if (key := tuple(look.items())) not in self.formats:
            self.formats[key] = self.workbook.add_format({"valign": "top"} | look)
        return self.formats[key]

    def say(self, text: str, heading: str = "", **look: Any) -> None:
        first, style = int(bool(heading)), self._format(text_wrap=True, **look)
        if heading:
            self.sheet.write_string(self.row, 0, printable(heading), self._format(text_wrap=True, bold=True))
        self.sheet.merge_range(self.row, first, self.row, len(self.widths) - 1, "", style)
        self.sheet.write_string(self.row, first, printable(text)[:LONGEST_TEXT], style)
        size = look.get("font_size", 11) / 11
        lines = max(ceil(size * len(text) / sum(self.widths[first:])), ceil(1.1 * len(heading) / self.widths[0]), 1)
        self.sheet.set_row(self.row, min(_LINE * size * lines + 2, 400))
        self.row += 1

    def _cell(self, place: int, value: Cell, shown: str, **look: Any) -> _Figure | None:
        if isinstance(value, float | int) and not isinf(value) and re.fullmatch(_NUMBER, shown):
            number, code = _as_shown(value, shown)
            style = self._format(num_format="0" if re.fullmatch("[0-9]{4}", shown) else code, **look)
            self.sheet.write_number(self.row, place, number, style)
            return _Figure(self.row, place, value, style)
        self.sheet.write_string(self.row, place, shown[:LONGEST_TEXT], self._format(text_wrap=True, **look))
        return None

    def table(self, table: PlainTable) -> None:
        price, columns = price_row(table), laid_out(table).columns
        names = [column.name for column in shown_columns(table)]
        self.groups = {column.name: column.group for column in table.columns}
        sides = ["left" if column.kind == "text" else "right" for column in columns]
        headings = [printable(full_heading(column)) for column in columns]
        rows = [headings, *zip(*map(texts, columns), strict=True)]
        for number, row in enumerate(rows):
            self.row += 1
            look: dict[str, Any] = {"bold": True, "bottom": 1} if not number else {}
            look |= {"bold": True, "bg_color": "#e9f2f8"} if price and row[0] == price else {}
            for place, (column, shown) in enumerate(zip(columns, row, strict=True)):
                value, indent = column.values[number - 1] if number else None, int(place and sides[place] == "left")
                figure = self._cell(place, value, shown, align=sides[place], indent=indent, **look)
                if figure and not table.for_people:
                    self.figures[(names[number], place - 1) if table.is_turned else (names[place], number - 1)] = figure
            lines = max(ceil(len(text) / width) or 1 for text, width in zip(row, self.widths, strict=False))
            self.sheet.set_row(self.row, _LINE * lines)
        self.row += 2

    def _address(self, row: int, place: int) -> str:
        return f"{self.sheet.name}!{xl_rowcol_to_cell(row, place, row_abs=True, col_abs=True)}"

    def address(self, name: str, row: int) -> str:
        """Of a figure of the table; empty if it is not shown."""
        figure = self.figures.get((name, row))
        return self._address(figure.row, figure.place) if figure else ""

    def range(self, place: int, first_line: int, last_line: int) -> str:
        letter = xl_col_to_name(place)
        return f"{self.sheet.name}!${letter}${first_line}:${letter}${last_line}"

    def names_in_group(self, group: str) -> list[str]:
        return [name for name, heading in self.groups.items() if heading == group]

    def link(self, name: str, row: int, formula: str) -> None:
        """Put a formula behind a figure of the table, if that is shown."""
        if figure := self.figures.get((name, row)):
            self.sheet.write_formula(figure.row, figure.place, formula, figure.look, figure.value)

    def link_totals(self, count: int) -> None:
        for name in self.groups:
            if (terms := [self.address(name, row) for row in range(count)]) and all(terms):
                self.link(name, count, f"SUM({','.join(terms)})")

    def headings(self, labels: Sequence[str], *, is_frozen: bool = False) -> None:
        self.row += 1
        for place, label in enumerate(labels):
            look = self._format(bold=True, bottom=1, text_wrap=True, align="right" if place else "left")
            self.sheet.write_string(self.row, place, printable(label)[:LONGEST_TEXT], look)
        lines = max(ceil(1.2 * len(label) / width) for label, width in zip(labels, self.widths, strict=False))
        self.sheet.set_row(self.row, _LINE * min(lines, 4))
        self.row += 1
        if is_frozen:
            self.sheet.freeze_panes(self.row, 0)

    def line(self, entries: Sequence[Filled]) -> list[str]:
        """Returns the cells' addresses."""
        for place, (value, code, formula, is_input) in enumerate(entries):
            colour = _OF_INPUTS if is_input else "#000000"
            look = self._format(num_format=code, font_color=colour, align="right" if place else "left")
            if isinstance(value, str) or value == inf:
                self.sheet.write_string(self.row, place, "unlimited" if value == inf else printable(value), look)
            elif value is not None and isfinite(value) and formula:
                self.sheet.write_formula(self.row, place, formula, look, float(value))
            elif value is not None and isfinite(value):
                self.sheet.write_number(self.row, place, value, look)
        self.row += 1
        return [self._address(self.row - 1, place) for place in range(len(entries))]

    def chart(self, section: Section) -> None:
        from stoploss_cli.writing.charts.figures import chart_of

        chart = chart_of(section, REPORT_CHART_FORMATS["xlsx"])
        if chart.note:
            self.say(chart.note)
        picture = {"image_data": io.BytesIO(chart.content), "description": "Chart"}
        self.sheet.insert_image(self.row + 1, 0, "chart.png", picture)
