"""A text file, cut at whichever separator gives it the wanted columns."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from stoploss_cli import limits
from stoploss_cli.errors import InputError
from stoploss_cli.sheets.grid import Grid, Row
from stoploss_cli.sheets.header import HEADER_ROWS, Header, find_header, missing_column
from stoploss_cli.sheets.request import Request
from stoploss_cli.sheets.text import decode, is_unicode

ONE_COLUMN, SPACES = "\x1f", " "
_SEPARATORS = (ONE_COLUMN, ";", "\t", ",", "|")
_OTHER_CODE_PAGES = ("cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "mac_roman", "cp850", "cp932", "gbk", "cp949")
_MARKUP = re.compile(r"\s*<(?:\?xml|!doctype|html|table|body|head|meta|div)\b|MIME-Version:", re.IGNORECASE)
_HEAD_CHARACTERS = 1 << 18


def _top(text: str, separator: str, count: int) -> list[Row]:
    lines = io.StringIO(text[: _HEAD_CHARACTERS * (1 + count // HEADER_ROWS)], newline="\n")
    if separator == SPACES:
        return [line.split() for line in islice(lines, count)]
    rows: list[Row] = []
    try:
        rows.extend(islice(csv.reader(lines, delimiter=separator, skipinitialspace=True), count))
    except (csv.Error, ValueError):
        return rows
    return rows


def _is_spaced_table(top: list[Row], header: Header) -> bool:
    below = [row for row in top[header.index + 1 :] if row]
    return header.index >= 0 and bool(below) and len(below[0]) == len(top[header.index]) > 1


def _layout(text: str, name: str, request: Request) -> tuple[str, Header] | None:
    declared = re.match(r'"?sep=([^"\n])"?[^\w\n]*\n', text, re.IGNORECASE)
    count = request.first_row - 1 if request.first_row else HEADER_ROWS
    for separators in ([declared[1]] if declared else _SEPARATORS, [SPACES]):
        layouts = {}
        for separator in separators:
            top = _top(text, separator, count)
            header = find_header(name, top, request.wanted, is_above_data=bool(request.rows))
            if header and (separator != SPACES or _is_spaced_table(top, header)):
                row = (
                    top[header.index]
                    if header.index >= 0
                    else _top(text, separator, count + 1)[min(count, len(top)) if request.rows else 0]
                )
                layouts[separator] = len(row), header
        if layouts:
            separator = max(layouts, key=lambda candidate: layouts[candidate][0])
            return separator, layouts[separator][1]
    return None


def _no_header(data: bytes, text: str, name: str, request: Request) -> InputError:
    """The likeliest reason why the wanted columns are not there."""
    if request.encoding is None and not is_unicode(data):
        for encoding in _OTHER_CODE_PAGES:
            if _layout(data[:_HEAD_CHARACTERS].decode(encoding, "replace").replace("\r", ""), name, request):
                return InputError(
                    f"{name} is in another code page; set encoding: {encoding} beside file, or the right one"
                )
    if '"' in text and _layout(text.replace('"', ""), name, request):
        row = text.count("\n", 0, text.index('"')) + 1
        return InputError(f'{name}, row {row}: a quote (") opens here and takes in the header; remove the quotes')
    count = request.first_row - 1 if request.first_row else HEADER_ROWS
    if not count:
        return InputError(
            f"{name}: rows starts at 1, which leaves no header above it; start lower, or name columns as $A"
        )
    return missing_column(name, [_top(text, separator, count) for separator in _SEPARATORS], request.wanted)


def _quoted_rows(text: str, separator: str, name: str, long_rows: dict[int, list[str]]) -> Iterator[Row]:
    """Rows as RFC 4180 has them. The lines of those that span several are kept, for a stray quote looks the same."""
    # The line after the last is reached only by a quote that never closes.
    lines = [*(line + "\n" for line in text.split("\n")), "\n"]
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    start = index = 0
    try:
        for row in reader:
            if reader.line_num > start + 1:
                if reader.line_num == len(lines) and any(line.strip() for line in lines[start + 1 :]):
                    raise csv.Error
                long_rows[index] = lines[start : reader.line_num]
            start, index = reader.line_num, index + 1
            yield row
    except csv.Error:
        raise InputError(
            f'{name}, row {index + 1}: a quote (") opens here and never closes; close or remove it'
        ) from None


def csv_grid(data: bytes, name: str, request: Request) -> tuple[Grid, Header]:
    text = decode(data, name, request.encoding)
    if markup := _MARKUP.match(text[:200]):
        kind = "XML" if "xml" in markup[0].lower() and "<html" not in text[:2000].lower() else "HTML"
        raise InputError(
            f"{name} holds {kind}, whatever its name says; open it in a spreadsheet and save it as CSV or xlsx"
        )
    if text.count("\n") > limits.DATA_ROWS + HEADER_ROWS:
        raise InputError(f"{name} has more than the limit of {limits.DATA_ROWS:,} rows")
    text = text.replace("\x1e", " ").replace("\x1f", " ")
    if not (layout := _layout(text, name, request)):
        raise _no_header(data, text, name, request)
    separator, header = layout
    long_rows: dict[int, list[str]] = {}
    if separator == SPACES:
        grid = Grid.of_texts(name, map(str.split, text.split("\n")))
    elif '"' in text or not separator.isascii():
        grid = Grid.of_texts(name, _quoted_rows(text, separator, name, long_rows))
    else:
        grid = Grid(name, text.encode().removesuffix(b"\n"), separator)
    grid.separator, grid.long_rows = separator, long_rows
    return grid, header
