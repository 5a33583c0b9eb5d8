"""A report as a workbook: a sheet for each section, with people's headings over real numbers."""

import io
from pathlib import Path

import xlsxwriter

from stoploss_cli.tables.report.outline import PlainReport, Section
from stoploss_cli.tables.table import PRICE_STEPS
from stoploss_cli.version import __version__
from stoploss_cli.writing.formats import MATPLOTLIB_ADVICE, can_draw
from stoploss_cli.writing.layout import laid_out, span
from stoploss_cli.writing.workbooks.report_sheet import Sheet
from stoploss_cli.writing.workbooks.working_sheets import write_workings

# In characters.
_NARROWEST, _WIDEST, _OF_HEADINGS = 13, 48, 32


def _write_section(workbook: xlsxwriter.Workbook, report: PlainReport, section: Section) -> Sheet:
    widths = [_OF_HEADINGS if section.statements else _NARROWEST, _NARROWEST]
    for table in section.tables:
        for place, column in enumerate(laid_out(table).columns):
            width = min(max(span(column) + 1, len(column.group) + 4, _NARROWEST), _WIDEST)
            widths[place : place + 1] = [max([width, *widths[place : place + 1]])]
    sheet = Sheet(workbook, section.title, report.title, widths)
    if section is report.sections[0]:
        for heading, sentence in report.about:
            sheet.say(sentence, heading)
        if report.shown_warnings:
            sheet.say("Read the sheet Warnings before you rely on this price.", bold=True, bg_color="#fff4dc")
    if section.lead:
        sheet.say(section.lead)
    for heading, sentence in section.statements:
        sheet.say(sentence, heading)
    for table in section.tables:
        if section.has_table_titles:
            sheet.say(table.title, bold=True)
        sheet.table(table)
    for note in [*(table.legend for table in section.tables if table.legend), *section.notes]:
        sheet.say(note, font_color="#4d5a68")
    if section.chart and can_draw():
        sheet.chart(section)
    return sheet


def _link_whole_premiums(sheet: Sheet) -> None:
    """They follow the price when an input of the workings is changed."""
    for (name, row), whole in sheet.figures.items():
        step = next((step for step in PRICE_STEPS if (step, row) in sheet.figures), None)
        if name == "whole_premium" and step and (first := sheet.figures[step, row].value):
            sheet.link(name, row, f"{sheet.address(step, row)}*{whole.value / first!r}")


def _write_input(workbook: xlsxwriter.Workbook, report: PlainReport) -> None:
    sheet = Sheet(workbook, "Input", report.title, [_OF_HEADINGS, _NARROWEST])
    sheet.say(f"{report.source or 'The portfolio'}, as stoploss {__version__} read it.")
    if not can_draw():
        sheet.say(f"This workbook has no charts, since they need matplotlib; {MATPLOTLIB_ADVICE}.")
    for key, value in report.options:
        sheet.say(value, f"Option {key}")
    for path, fingerprint in report.files.items():
        sheet.say(f"SHA-256 {fingerprint}", Path(path).name)
    sheet.row += 1
    for line in report.text.splitlines():
        sheet.say(line, font_name="Courier New", font_size=9)


def as_workbook(report: PlainReport) -> bytes:
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as workbook:
        sheets = {section.title: _write_section(workbook, report, section) for section in report.sections}
        _link_whole_premiums(sheets["Price"])
        if report.workings:
            write_workings(workbook, report.title, report.workings(), sheets)
        sheet = Sheet(workbook, "Warnings", report.title, [_NARROWEST])
        for warning in report.shown_warnings or ["There were none."]:
            sheet.say(warning)
        if not report.is_for_client:
            _write_input(workbook, report)
    return buffer.getvalue()
