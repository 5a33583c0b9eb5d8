"""What a sheet in Excel's old format says beyond its values."""

import io

import xlrd

from stoploss_cli.remarks import Remarks
from stoploss_cli.sheets.grid import Marks


def xls_marks(data: bytes, name: str, sheet: str, remarks: Remarks) -> Marks:
    try:
        book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, on_demand=True, ragged_rows=True, logfile=io.StringIO()
        )
        cells = book.sheet_by_name(sheet)
    except Exception:  # It is stricter than the reader of the values, and has no one class of errors.
        remarks.warn("its hidden rows, errors and units cannot be seen; save it as xlsx", name)
        return Marks()

    def formats(column: int) -> dict[int, str]:
        rows = (row for row in range(cells.nrows) if column < cells.row_len(row))
        keys = {row: book.xf_list[cells.cell_xf_index(row, column)].format_key for row in rows}
        return {row: book.format_map[key].format_str or "" for row, key in keys.items() if key in book.format_map}

    faults = {
        (row, column): xlrd.error_text_from_code.get(cells.cell_value(row, column), "#error")
        for row in range(cells.nrows)
        for column, kind in enumerate(cells.row_types(row))
        if kind == xlrd.XL_CELL_ERROR
    }
    return Marks({row for row, about in cells.rowinfo_map.items() if about.hidden}, faults, formats=formats)
