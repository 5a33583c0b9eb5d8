"""Rows of a text file whose cells do not stand under their headings: a separator or a stray quote has moved them."""

import re

import numpy as np

from stoploss_cli.errors import InputError, shorten
from stoploss_cli.sheets.formats.csv_file import ONE_COLUMN, SPACES
from stoploss_cli.sheets.grid import EMPTY, FIGURE, WORD, Array, Grid
from stoploss_cli.sheets.numbers import is_number
from stoploss_cli.sheets.rows.block import Block

_REMEDY = "put quotes around a cell that holds the separator"


def check_quotes(grid: Grid, header: int, amount: int) -> None:
    """A quoted cell may run over several lines, but not over lines that are whole rows themselves."""
    width = len(grid.row(header)) if header >= 0 else amount + 1
    for index, lines in grid.long_rows.items():
        first, *rest = (line.rstrip("\n").split(grid.separator) for line in lines)
        is_row = [len(cells) >= max(width - 1, amount + 1) and is_number(cells[amount].strip('"')) for cells in rest]
        if index > header and any(is_row) and (len(first) >= width or any(is_row[:-1])):
            raise InputError(
                f'{grid.name}, row {index + 1}: a quote (") opens here and takes in the row below;'
                " close it, or write the cell out if it is a ditto mark"
            )


def _misfits(kinds: Array, regular: Array) -> Array:
    """For each row, the columns with a word where the regular rows have only figures, or with a figure where none."""
    seen = kinds[regular]
    has_words, has_figures = (seen == WORD).any(axis=0), (seen == FIGURE).any(axis=0)
    return ((kinds == WORD) & has_figures & ~has_words) | ((kinds == FIGURE) & ~has_figures)


def shifted_rows(block: Block, header: int, is_data: Array, last_wanted: int) -> list[str]:
    """Refuse a row that is surely shifted, and return a warning for each that may be."""
    grid, rows = block.grid, block.rows[is_data]
    if grid.separator in ("", ONE_COLUMN) or not rows.size:
        return []
    lengths = grid.lengths[rows]
    width = int(grid.lengths[header]) if header >= 0 else int(np.bincount(lengths).argmax())
    if (lengths == width).all():
        return []
    kinds = grid.kinds[rows]
    # Many programs end each row with a separator, or leave out the empty cells at its end.
    counts = np.bincount(lengths[lengths <= width], minlength=width + 1)
    usual = (width if counts[width] == counts.max() else int(counts.argmax())) if counts.any() else int(lengths.min())
    is_regular = (lengths == usual) & ~kinds[:, width:].any(axis=1)
    misfits = _misfits(kinds, is_regular) if is_regular.any() else np.zeros(kinds.shape, bool)
    warnings = []
    for at in np.flatnonzero(~is_regular).tolist():
        is_long, is_misfit = lengths[at] > width, misfits[at, : last_wanted + 2].any()
        if not (
            is_long or is_misfit or grid.separator == SPACES or (lengths[at] < usual and lengths[at] > block.amount)
        ):
            continue
        row, place = grid.row(rows[at]), f"{grid.name}, row {grid.numbers[rows[at]]}"
        shown = shorten(" | ".join(cell if is_number(cell) else "…" for cell in row))
        if grid.separator == SPACES:
            raise InputError(
                f"{place} has {len(row)} cells where spaces part the header into {width}: {shown};"
                " save the table as CSV"
            )
        is_split = grid.separator == "," and re.fullmatch(
            r"[0-9]{3}(\.[0-9]+)?", "".join(row[block.amount + 1 : block.amount + 2])
        )
        if is_long and (
            is_misfit
            or re.search("[0-9]", "".join(row[width:]))
            or kinds[at, width:].any()
            and not is_regular.any()
            and is_split
        ):
            raise InputError(f"{place} has more cells than the header's {width}: {shown}; {_REMEDY}")
        if lengths[at] > usual and misfits[at, : last_wanted + 1].any():
            raise InputError(f"{place} has a cell more than the others, so its columns are shifted: {shown}; {_REMEDY}")
        may_be_moved = is_long and kinds[at, width - 1] != EMPTY and (kinds[is_regular, width - 1] == EMPTY).any()
        has_lost_cell = lengths[at] < usual and (kinds[is_regular, lengths[at] : usual] != EMPTY).all()
        if may_be_moved or has_lost_cell or (is_misfit and (is_split or lengths[at] < usual)):
            warnings.append(
                f"{place} has {len(row)} cells where most have {usual}, so its columns may be shifted: {shown}"
            )
    return warnings
