"""An Excel workbook: a sheet of real numbers under a frozen header, and a sheet of the inputs and notes."""

import io
from math import isinf
from typing import Any

import xlsxwriter

from stoploss_cli.errors import InputError
from stoploss_cli.tables.table import PlainTable
from stoploss_cli.version import __version__
from stoploss_cli.writing.display import cell_texts, printable

_MOST_ROWS = 1_048_575
LONGEST_TEXT = 32_767
_RECORD_WIDTHS = (10, 45, 90)


def number_format(shown: str) -> str:
    """The format that shows a number with the digits of this text."""
    mantissa, is_scientific, _ = shown.strip("<%").partition("e")
    decimals = "0" * len(mantissa.partition(".")[2])
    digits = f"0.{decimals}" if decimals else "0"
    if is_scientific:
        return f"{digits}E+00"
    return f"#,##{digits}%" if shown.endswith("%") else f"#,##{digits}"


def _write_table(workbook: xlsxwriter.Workbook, table: PlainTable) -> None:
    sheet, formats = workbook.add_worksheet(table.command), dict[str, Any]()
    right = workbook.add_format({"align": "right"})
    for index, column in enumerate(table.data_columns):
        align = "left" if column.kind == "text" else "right"
        sheet.write_string(0, index, column.name, workbook.add_format({"bold": True, "bottom": 1, "align": align}))
        shown = cell_texts(column)
        for row, (value, text) in enumerate(zip(column.values, shown, strict=True), 1):
            if isinstance(value, str):
                sheet.write_string(row, index, text[:LONGEST_TEXT])
            elif value is not None and isinf(value):
                sheet.write_string(row, index, text, right)
            elif value is not None:
                if (code := number_format(text)) not in formats:
                    formats[code] = workbook.add_format({"num_format": code})
                sheet.write_number(row, index, value, formats[code])
        sheet.set_column(index, index, min(max(len(column.name), *map(len, shown)) + 3, 60))
    sheet.freeze_panes(1, sum(column.in_data for column in table.columns[: table.keys]))
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)


def _write_record(workbook: xlsxwriter.Workbook, table: PlainTable) -> None:
    sheet = workbook.add_worksheet("inputs and notes")
    settings = [
        (key, ", ".join(map(str, value)) if isinstance(value, list) else str(value))
        for key, value in table.settings.items()
        if value is not None
    ]
    rows = [
        ("table", "title", table.title),
        ("table", "summary", table.subtitle),
        ("table", "version", f"stoploss {__version__}"),
        *(("warning", "", warning) for warning in table.warnings),
        *(("note", "", note) for note in table.notes),
        *(("assumption", "", sentence) for sentence in table.assumptions),
        *(("setting", *pair) for pair in settings),
        *(("input", *pair) for pair in table.inputs),
    ]
    bold, wrapped = (
        workbook.add_format({"bold": True, "bottom": 1}),
        workbook.add_format({"text_wrap": True, "valign": "top"}),
    )
    for number, row in enumerate([("kind", "key", "value"), *rows[:_MOST_ROWS]]):
        for index, text in enumerate(row):
            sheet.write_string(number, index, printable(text)[:LONGEST_TEXT], wrapped if number else bold)
        # Not every program grows a row to fit its wrapped text.
        sheet.set_row(
            number, 15 * min(1 + max(len(text) // width for text, width in zip(row, _RECORD_WIDTHS, strict=True)), 25)
        )
    for index, width in enumerate(_RECORD_WIDTHS):
        sheet.set_column(index, index, width)
    sheet.freeze_panes(1, 0)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)


def as_workbook(table: PlainTable) -> bytes:
    if len(table) > _MOST_ROWS:
        raise InputError(f"a sheet holds {_MOST_ROWS:,} rows and the table has {len(table):,}; use --format csv")
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as workbook:
        _write_table(workbook, table)
        _write_record(workbook, table)
    return buffer.getvalue()
