"""Tell total rows and footnotes from data."""

import re
from dataclasses import dataclass

from stoploss_cli.sheets.numbers import looks_like_number
from stoploss_cli.sheets.sheet import Row, column_name, filled

# Every label of a total holds one of these, so most blocks of rows need no closer look.
HINTS = ("tota", "sum", "somm", "gesamt", "ergebnis", "i alt", "yhteens", "razem", "σ")
_TOTAL = (
    r"(?:grand |sub-? ?|sous-)?(?:total[est]?|totaal|totaux|sum|summ[ae]|somm[ae]|suma|i alt|yhteensä|razem|σ"
    r"|zwischensumme|zwischentotal|insgesamt|gesamt\w*|ergebnis)"
)
_STATISTIC = re.compile(r"(?:average|mean|median|count|min|max|minimum|maximum|anzahl|mittelwert|durchschnitt)\W*")
_WHOLE_LABEL = re.compile(rf"\W*{_TOTAL}\W*")
_PART_OF_LABEL = re.compile(rf"\W*{_TOTAL}\b.*|.*\b{_TOTAL}\W*")


@dataclass(frozen=True)
class Label:
    """A cell that speaks of a total. `is_whole` tells "Total" from "Total 2025" and "Total loss"."""

    text: str
    is_whole: bool
    filled_cells: int


def total_label(row: Row) -> Label | None:
    for cell in row:
        if isinstance(cell, str) and len(cell) < 80 and _PART_OF_LABEL.fullmatch(text := column_name(cell)):
            return Label(text, _WHOLE_LABEL.fullmatch(text) is not None, filled(row))
    return None


def is_statistic(row: Row) -> bool:
    first = next(cell for cell in row if str(cell).strip())
    return _STATISTIC.fullmatch(column_name(first)) is not None


def is_word(cell: object) -> bool:
    return isinstance(cell, str) and bool(cell.strip()) and not looks_like_number(cell)


def is_remark(row: Row) -> bool:
    """A row of one cell, the first, with words in it."""
    return filled(row) == 1 and is_word(row[0])


def adds_up(total: float, parts: float) -> bool:
    return abs(total - parts) <= max(1e-9 * abs(parts), min(0.011, 1e-5 * abs(parts)))
