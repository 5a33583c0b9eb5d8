"""CSV and JSON: every column, for programs."""

import csv
import io
from math import isinf
from typing import Any

from stoploss_cli.tables.table import Cell, PlainTable
from stoploss_cli.version import __version__
from stoploss_cli.writing.display import printable


def _csv_cell(cell: Cell, digits: int) -> str:
    if not isinstance(cell, str):
        return "" if cell is None else f"{cell:.{digits}g}"
    text = printable(cell)
    # A spreadsheet would run a cell that starts like a formula; the apostrophe keeps it text.
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def as_csv(table: PlainTable) -> str:
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(_csv_cell(column.name, 0) for column in table.data_columns)
    # A level may need more digits to tell it from 1.
    columns = ([_csv_cell(cell, 16 if c.name == "level" else 12) for cell in c.values] for c in table.data_columns)
    writer.writerows(zip(*columns, strict=True))
    return buffer.getvalue()


def _json_cell(cell: Cell) -> Any:
    """JSON has no infinity, so it is written as text."""
    return str(cell) if isinstance(cell, float) and isinf(cell) else cell


def as_json(table: PlainTable) -> str:
    import json

    names = [column.name for column in table.data_columns]
    rows = zip(*(map(_json_cell, column.values) for column in table.data_columns), strict=True)
    document = {
        "version": __version__,
        "command": table.command,
        "title": table.title,
        "settings": table.settings,
        "inputs": dict(table.inputs),
        "notes": table.notes,
        "warnings": table.warnings,
        "assumptions": table.assumptions,
        "columns": names,
        "rows": [dict(zip(names, row, strict=True)) for row in rows],
    }
    return json.dumps(document, indent=2, ensure_ascii=False, allow_nan=False) + "\n"
