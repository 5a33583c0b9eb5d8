"""The rows of a CSV file or a workbook, and how to find the header among them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any
from unicodedata import normalize

from numpy.typing import NDArray

from stoploss_cli.errors import InputError, did_you_mean

Array = NDArray[Any]
Row = Sequence[Any]

HEADER_ROWS = 100


@dataclass(frozen=True)
class Sheet:
    """`rows` are those below the header; `header_row` counts from 1, as a spreadsheet does."""

    name: str
    header: list[str]
    header_row: int
    rows: Iterator[Row]
    # All the letters of a text file, in lower case, to tell at a glance which words it cannot hold.
    letters: str | None = None
    usual_decimal: str = ""


def column_name(cell: Any) -> str:
    text = str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
    return " ".join(normalize("NFKC", text).replace("\u200b", "").casefold().split()).strip("\"'“”„\ufeff")


def filled(row: Row) -> int:
    return sum(1 for cell in row if str(cell).strip())


def find_header(top: list[Row], wanted: Sequence[str]) -> int | None:
    """The fullest of the first rows that names every wanted column: a title may repeat a column's name."""
    names = set(map(column_name, wanted))
    fitting = [index for index, row in enumerate(top) if names <= set(map(column_name, row))]
    return max(fitting, key=lambda index: filled(top[index]), default=None)


def missing_column(name: str, tops: list[list[Row]], wanted: Sequence[str]) -> InputError:
    names = set(map(column_name, wanted))

    def likeness(row: Row) -> tuple[int, int]:
        words = [cell for cell in row if isinstance(cell, str) and re.search(r"[^\W\d]", cell)]
        return len(names & set(map(column_name, row))), len(words)

    header = max((row for top in tops for row in top), key=likeness, default=[])
    existing = [" ".join(str(cell).split())[:40] for cell in header if str(cell).strip()][:60]
    if not existing:
        return InputError(f"{name} is empty")
    missing = next(column for column in wanted if column_name(column) not in map(column_name, header))
    hint = did_you_mean(missing, existing)
    hint = f"; {hint}" if hint.endswith("?") else ""
    return InputError(f"{name} has no column {missing!r}; its columns are {', '.join(existing)}{hint}")
