"""Each filled row below the header gets one role: units, header, title, data, total or footnote."""

import re

import numpy as np

from stoploss_cli.sheets.grid import FIGURE, WORD, Array, plain_text
from stoploss_cli.sheets.numbers import is_number
from stoploss_cli.sheets.rows.block import FOOTNOTE, HEADER, RULE, SUMMARY, TITLE, TOTAL, UNITS, Block, Verdict
from stoploss_cli.sheets.rows.totals import judge_amounts
from stoploss_cli.sheets.units import is_units_cell


def _numbers_the_columns(block: Block, at: int) -> Verdict | None:
    """(1), (2), (3), which a workbook may store as negative numbers; or 1, 2, 3."""
    row = block.grid.row(block.rows[at])[block.span.start : block.span.stop]
    cells = [text for cell in row if (text := plain_text(cell))]
    matches = [re.fullmatch(r"([-(\[]?)([0-9]{1,2})[)\]]?(?: ?=.*)?", cell) for cell in cells]
    numbers = [int(match[2]) for match in matches if match]
    is_marked = all(match and match[1] for match in matches)
    if numbers != list(range(1, len(cells) + 1)) or len(cells) < (2 if is_marked else 3):
        return None
    if is_marked or WORD in block.kinds[at + 1]:
        return Verdict(UNITS)
    # Among figures alone, a row of data can look so too.
    return Verdict("", "it may only number the columns") if block.values[at + 1] > 20 * len(cells) else None


def _units_rows(block: Block) -> None:
    """Straight below the header: a row of units, or the header's second row."""
    for at in range(min(2, block.rows.size - 1)):
        cell, row = block.cell(at), block.grid.row(block.rows[at])
        has_figures = any(is_number(other) for other in row[: block.amount]) or block.is_known[at] and block.usual.any()
        is_dash = cell in ("-", "–", "—") and not re.search("[0-9]", block.grid.written(block.rows[at]))
        if numbering := _numbers_the_columns(block, at):
            block.verdicts[at] = numbering
            if not numbering.role:
                return
        elif is_dash and (block.usual == FIGURE).any():
            block.verdicts[at] = Verdict(UNITS)
        elif is_units_cell(cell) and not has_figures:
            below = block.cell(at + 1)
            if (
                block.has_number[at]
                and re.sub(r"[\W\d]", "", cell) == re.sub(r"[\W\d]", "", below)
                and (not block.usual.any() or re.search(r"[^\W\d]", cell))
            ):
                return
            block.verdicts[at] = Verdict(UNITS)
        elif (
            cell[:1].isalpha()
            and not block.has_number[at]
            and (block.usual == FIGURE).any()
            and FIGURE not in block.kinds[at]
        ):
            block.verdicts[at] = Verdict(HEADER)
        else:
            return
        block.has_number[at] = False


def _rows_of_text(block: Block, *, is_rates: bool) -> None:
    """Titles and footnotes have no amount. Any other row without one is data, and will be refused."""
    data = np.flatnonzero(block.has_number & block.is_data)
    last = int(data[-1]) if data.size else -1
    for at in np.flatnonzero(~block.has_number).tolist():
        cell, kinds = block.cell(at), block.kinds[at]
        if at in block.verdicts or cell.startswith("#") and " " not in cell or cell.startswith("#formula"):
            continue
        written, above = block.grid.written(block.rows[at]), block.verdicts.get(at - 1)
        is_apart = block.follows_gap[at] or bool(above and above.role) or not block.is_last
        is_unlike = block.lacks(at).any() and not block.is_known[at]
        first = int(np.argmax(kinds > 0)) if kinds.any() else block.amount
        is_prose = (
            first >= block.amount or kinds[first] == WORD or " " in str(block.grid.cell(block.rows[at], first)).strip()
        ) and (" " in written or not cell)
        if not re.search(r"\w", written) and len(written) > 2:
            block.verdicts[at] = Verdict(RULE)
        elif at in block.labels and not block.is_known[at] and not cell[:1].isdigit():
            block.verdicts[at] = Verdict(TOTAL if block.labels[at].is_total else SUMMARY)
        elif at > last and is_prose and (is_unlike or is_apart and np.count_nonzero(kinds) + bool(cell) <= 2):
            block.verdicts[at] = Verdict(FOOTNOTE if block.is_last else TITLE)
        elif not is_rates and is_prose and is_unlike and np.count_nonzero(kinds) + bool(cell) == 1:
            block.verdicts[at] = Verdict(TITLE)


def judge(block: Block, earlier: Array, *, is_rates: bool) -> None:
    """Fill in the block's verdicts. A row without one is data."""
    _units_rows(block)
    if is_rates:
        for at, label in block.labels.items():
            if label.is_whole and not block.is_known[at] and block.lacks(at).any():
                block.verdicts[at] = Verdict(TOTAL if label.is_total else SUMMARY)
    else:
        judge_amounts(block, earlier)
    _rows_of_text(block, is_rates=is_rates)
