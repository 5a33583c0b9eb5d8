"""A CSV file, with whichever separator gives it the wanted columns."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from operator import methodcaller

from stoploss_cli import limits
from stoploss_cli.errors import InputError
from stoploss_cli.sheets.sheet import HEADER_ROWS, Row, Sheet, column_name, find_header, missing_column
from stoploss_cli.sheets.text import decode

_ONE_COLUMN = "\x1f"


def _csv_rows(text: str, delimiter: str, name: str) -> Iterator[Row]:
    if '"' in text:
        return _quoted_rows(text, delimiter, name)
    # Without quotes a row is its line cut at the separators, which is quicker.
    return map(methodcaller("split", delimiter), chain.from_iterable(_blocks_of_lines(text)))


def _blocks_of_lines(text: str) -> Iterator[list[str]]:
    start = 0
    while (end := text.find("\n", start + (1 << 16))) >= 0:
        yield text[start:end].split("\n")
        start = end + 1
    yield text[start:].split("\n")


def _quoted_rows(text: str, delimiter: str, name: str) -> Iterator[Row]:
    # StringIO would hold four bytes for each character.
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), encoding="utf-8", newline="\n")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        line = 0
        for row in reader:
            # A cell may hold line breaks, but a stray quote swallows whole rows the same way.
            if reader.line_num > line + 1 and _swallows_rows(row, delimiter):
                raise InputError(
                    f'{name}, line {line + 1}: a quote (") opens here and takes in the rows below; close it'
                )
            line = reader.line_num
            yield row
    except csv.Error as error:
        raise InputError(f'{name}, line {reader.line_num}: {error}; is a quote (") left open?') from None


def _swallows_rows(row: Row, delimiter: str) -> bool:
    inner_lines = (line for cell in row for line in cell.split("\n")[1:])
    least = max(len(row) - 1, 1)
    return any(line.count(delimiter) >= least and re.search(r"[0-9]", line) for line in inner_lines)


def csv_sheet(data: bytes, name: str, wanted: Sequence[str]) -> Sheet:
    text = decode(data, name)
    if text.count("\n") > limits.DATA_ROWS + HEADER_ROWS:
        raise InputError(f"{name} has more than the limit of {limits.DATA_ROWS:,} rows")
    declared = re.match(r'"?sep=([^"\n])"?[^\w\n]*\n', text, re.IGNORECASE)
    head = text[: 1 << 18].split("\n")[:HEADER_ROWS]
    tops: dict[str, list[Row]] = {}
    for delimiter in [declared[1]] if declared else [_ONE_COLUMN, ";", "\t", ",", "|"]:
        try:
            tops[delimiter] = list(
                csv.reader((line + "\n" for line in head), delimiter=delimiter, skipinitialspace=True)
            )
        except (csv.Error, ValueError):
            tops[delimiter] = []
    headers = {mark: index for mark, top in tops.items() if (index := find_header(top, wanted)) is not None}
    if not headers:
        raise missing_column(name, list(tops.values()), wanted)
    delimiter = max(headers, key=lambda mark: len(tops[mark][headers[mark]]))
    index = headers[delimiter]
    rows = _csv_rows(text, delimiter, name)
    next(islice(rows, index, None), None)
    letters = text.encode().translate(None, b"0123456789,;.-\t\n").decode().lower()
    return Sheet(
        name, list(map(column_name, tops[delimiter][index])), index + 1, rows, letters, "." if delimiter == "," else ""
    )
