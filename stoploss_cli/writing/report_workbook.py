"""A report as a workbook: a sheet for each section, with people's headings over real numbers."""

import io
from decimal import Decimal
from math import ceil, isinf
from pathlib import Path
from typing import Any

import xlsxwriter

from stoploss_cli.tables.report import Report, Section
from stoploss_cli.tables.table import Cell, Table
from stoploss_cli.version import __version__
from stoploss_cli.writing.display import printable, texts
from stoploss_cli.writing.formats import MATPLOTLIB_ADVICE, can_draw
from stoploss_cli.writing.layout import full_heading, laid_out, price_row, span
from stoploss_cli.writing.workbook import LONGEST_TEXT, number_format

# Widths are in characters, and a line's height in points.
_LEAST_ACROSS, _NARROWEST, _WIDEST, _LINE = 100, 13, 48, 15
_BLUE = "#0b5c8c"


def _as_shown(value: float, shown: str) -> tuple[float, str]:
    """A number and a format that read as the page does. Only where no format can do that is the number rounded."""
    printed, code = Decimal(shown.strip("<%").replace(",", "")).scaleb(-2 * shown.endswith("%")), number_format(shown)
    if shown.startswith("<"):
        return value, code if "e" in shown else f'[<{printed:f}]"{shown}";{code}'
    half_digit = 0.501 * 10.0 ** int(printed.as_tuple().exponent)
    return (value if abs(value - float(printed)) <= half_digit else float(printed)), code


class _Sheet:
    """Writes downwards. Sentences span all the columns, since a table's own are narrow."""

    def __init__(self, workbook: Any, name: str, widths: list[int]) -> None:
        self.workbook, self.sheet, self.row = workbook, workbook.add_worksheet(name), 0
        self.widths = [*widths, max(_LEAST_ACROSS - sum(widths), 1)]
        self.formats: dict[str, Any] = {}
        for place, width in enumerate(self.widths):
            self.sheet.set_column(place, place, width)
        self.sheet.hide_gridlines(2)
        self.sheet.set_paper(9)
        self.sheet.fit_to_pages(1, 0)

    def _format(self, **look: Any) -> Any:
        if (key := repr(look)) not in self.formats:
            self.formats[key] = self.workbook.add_format({"valign": "top"} | look)
        return self.formats[key]

    def say(self, text: str, heading: str = "", **look: Any) -> None:
        first, own = int(bool(heading)), self._format(text_wrap=True, **look)
        if heading:
            self.sheet.write_string(self.row, 0, printable(heading), self._format(text_wrap=True, bold=True))
        self.sheet.merge_range(self.row, first, self.row, len(self.widths) - 1, "", own)
        self.sheet.write_string(self.row, first, printable(text)[:LONGEST_TEXT], own)
        size = look.get("font_size", 11) / 11
        lines = max(ceil(size * len(text) / sum(self.widths[first:])), ceil(1.1 * len(heading) / self.widths[0]), 1)
        self.sheet.set_row(self.row, min(_LINE * size * lines + 2, 400))
        self.row += 1

    def _cell(self, place: int, value: Cell, shown: str, **look: Any) -> None:
        if isinstance(value, float | int) and not isinf(value) and "?" not in shown:
            number, code = _as_shown(value, shown)
            self.sheet.write_number(self.row, place, number, self._format(num_format=code, **look))
        else:
            self.sheet.write_string(self.row, place, shown[:LONGEST_TEXT], self._format(text_wrap=True, **look))

    def table(self, table: Table) -> None:
        price, columns = price_row(table), laid_out(table).columns
        sides = ["left" if column.kind == "text" else "right" for column in columns]
        headings = [printable(full_heading(column)) for column in columns]
        rows = [headings, *zip(*map(texts, columns), strict=True)]
        for number, row in enumerate(rows):
            self.row += 1
            look: dict[str, Any] = {"bold": True, "bottom": 1} if not number else {}
            look |= {"bold": True, "bg_color": "#e9f2f8"} if price and row[0] == price else {}
            for place, (column, shown) in enumerate(zip(columns, row, strict=True)):
                value = column.values[number - 1] if number and column.kind != "year" else None
                self._cell(
                    place, value, shown, align=sides[place], indent=int(place and sides[place] == "left"), **look
                )
            self.sheet.set_row(
                self.row, _LINE * max(ceil(len(t) / w) or 1 for t, w in zip(row, self.widths, strict=False))
            )
        self.row += 2

    def chart(self, table: Table) -> None:
        from stoploss_cli.writing.charts import draw

        picture = {"image_data": io.BytesIO(draw(table, "png", is_in_report=True).content), "description": "Chart"}
        self.sheet.insert_image(self.row + 1, 0, "chart.png", picture)


def _start(workbook: Any, report: Report, name: str, widths: list[int]) -> _Sheet:
    sheet = _Sheet(workbook, name, widths)
    sheet.say(f"{report.title}: {name.lower()}", bold=True, font_size=15, font_color=_BLUE)
    return sheet


def _write_section(workbook: Any, report: Report, section: Section) -> None:
    columns = laid_out(section.tables[0]).columns if section.tables else []
    widths = [min(max(span(column) + 1, len(column.group) + 4, _NARROWEST), _WIDEST) for column in columns] or [
        24,
        _NARROWEST,
    ]
    sheet = _start(workbook, report, section.title, widths)
    if report.warnings and section is report.sections[0]:
        sheet.say("Read the sheet Warnings before you rely on this price.", bold=True, bg_color="#fff4dc")
    if section.lead:
        sheet.say(section.lead)
    for heading, sentence in section.statements:
        sheet.say(sentence, heading)
    for table in section.tables:
        sheet.table(table)
    for note in section.notes:
        sheet.say(note, font_color="#4d5a68")
    if section.has_chart and can_draw():
        sheet.chart(section.tables[0])


def as_workbook(report: Report) -> bytes:
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as workbook:
        for section in report.sections:
            _write_section(workbook, report, section)
        sheet = _start(workbook, report, "Warnings", [_NARROWEST])
        for warning in report.warnings or ["There were none."]:
            sheet.say(warning)
        if not can_draw():
            sheet.say(f"This workbook has no charts, since they need matplotlib; {MATPLOTLIB_ADVICE}.")
        sheet = _start(workbook, report, "Input", [24, _NARROWEST])
        sheet.say(f"{report.source or 'The portfolio'}, as stoploss {__version__} read it.")
        for key, value in report.options:
            sheet.say(value, f"Option {key}")
        for path, fingerprint in report.files.items():
            sheet.say(f"SHA-256 {fingerprint}", Path(path).name)
        sheet.row += 1
        for line in report.text.splitlines():
            sheet.say(line, font_name="Courier New", font_size=9)
    return buffer.getvalue()
