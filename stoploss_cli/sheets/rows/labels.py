"""The words by which a row calls itself a total or a summary."""

import re
from dataclasses import dataclass
from functools import lru_cache

from stoploss_cli.sheets.grid import Row, plain_text

_TOTAL = (
    r"(?:grand |sub-? ?|sous-)?(?:total[est]?|totaal|totaux|sum|summ[ae]|somm[ae]|suma|i alt|yhteensä|razem|σ"
    r"|zwischensumme|zwischentotal|insgesamt|gesamt\w*|ergebnis|overall)"
)
_SUMMARY = (
    r"(?:average|avg|mean|median|count|number of|no\. of|min|max|minimum|maximum|largest|smallest|std\.? ?dev\w*"
    r"|standard deviation|anzahl|mittelwert|durchschnitt|moyenne)"
)
# Every label holds one of these, so most rows need no closer look.
HINTS = (
    *("tota", "sum", "somm", "gesamt", "ergebnis", "i alt", "yhteens", "razem", "σ", "Σ", "overall", "average", "avg"),
    *("mean", "median", "count", "number of", "min", "max", "largest", "smallest", "anzahl", "mittelw", "durchschn"),
)
_LONGEST = 80


@dataclass(frozen=True)
class Label:
    """`is_whole` tells "Total" and "Total 2025" from "Total loss"."""

    text: str
    column: int
    is_total: bool
    is_whole: bool

    @property
    def words(self) -> str:
        """Without the other words of its cell, which may be a name."""
        word = re.search(rf"\b(?:{_TOTAL}|{_SUMMARY})(?: loss)?\b", self.text)
        return word[0] if word and not self.is_whole else self.text


@lru_cache(maxsize=4096)
def _label(cell: str, column: int) -> Label | None:
    text = plain_text(cell)
    if re.fullmatch(rf"\W*{_TOTAL}\b.*|.*\b{_TOTAL}\W*", text):
        return Label(text, column, is_total=True, is_whole=re.fullmatch(rf"[\W\d]*{_TOTAL}[\W\d]*", text) is not None)
    if re.fullmatch(rf"\W*{_SUMMARY}\b.*", text):
        return Label(text, column, is_total=False, is_whole=re.fullmatch(rf"\W*{_SUMMARY}\W*", text) is not None)
    return None


def label_words(row: Row) -> str:
    """The label as it is written, without any other words of its cell, which may be a name."""
    if not (label := label_of(row)):
        return ""
    text = str(row[label.column]).strip()
    word = re.search(rf"(?i)\b{_TOTAL}\b", text)
    return text if label.is_whole else word[0] if word else ""


def label_of(row: Row) -> Label | None:
    texts = ((column, cell) for column, cell in enumerate(row) if isinstance(cell, str) and len(cell) < _LONGEST)
    return next((label for column, cell in texts if (label := _label(cell, column))), None)
