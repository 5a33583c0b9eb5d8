"""The header of a table: which row it is, and where the wanted columns stand under it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from stoploss_cli.errors import InputError, closest
from stoploss_cli.sheets.grid import Row, column_of, letters_of, plain_text
from stoploss_cli.sheets.numbers import is_number

HEADER_ROWS = 100
_LETTER = re.compile(r"\$([A-Za-z]{1,3})")


@dataclass(frozen=True)
class Header:
    """`index` is -1 for a table without one. `columns` holds the place of each wanted column."""

    index: int
    columns: dict[str, int]
    # Whether some name needs the row above.
    has_two_rows: bool = False


def filled(row: Row) -> int:
    return sum(1 for cell in row if str(cell).strip())


def letter_column(name: str) -> int | None:
    return column_of(letters[1]) if (letters := _LETTER.fullmatch(name.strip())) else None


def spanning(row: Row, width: int) -> list[str]:
    """A row of headings that each stand over the columns up to the next."""
    names, last = [], ""
    for column in range(width):
        last = (plain_text(row[column]) if column < len(row) else "") or last
        names.append(last)
    return names


def _places(name: str, row: Row, above: Row) -> tuple[list[int], bool]:
    wanted, names = plain_text(name), [plain_text(cell) for cell in row]
    if in_this_row := [column for column, heading in enumerate(names) if heading == wanted]:
        return in_this_row, False
    if (letter := letter_column(name)) is not None:
        return [letter], False
    width = max(len(row), len(above))
    pairs = zip(spanning(above, width), names + [""] * width, [*above, *[""] * width], strict=False)
    joined = [(f"{up} {low}", f"{low} {up}") if low else (plain_text(cell),) for up, low, cell in pairs]
    return [column for column, heading in enumerate(joined) if wanted in heading], True


def match(rows: Sequence[Row], index: int, wanted: Sequence[str]) -> dict[str, list[int]] | None:
    """Every place of each wanted column, if this row names them all, alone or with the row above."""
    row, places = rows[index], {}
    for name in wanted:
        places[name] = _places(name, row, rows[index - 1] if index else ())[0]
        if not places[name]:
            return None
    # Letters, and the row above, make no header of a row that has none of the names itself.
    named = [column for name in wanted if letter_column(name) is None for column in places[name]]
    has_heading = any(column < len(row) and str(row[column]).strip() for column in named)
    return places if has_heading or any(plain_text(name) in map(plain_text, row) for name in wanted) else None


def settle(name: str, rows: Sequence[Row], index: int, places: dict[str, list[int]]) -> Header:
    """Of tables side by side, each column comes from the table of the first wanted one."""
    (first, anchors), row = next(iter(places.items())), rows[index]
    columns = {}
    for column, candidates in places.items():
        if len(candidates) > 1 and column != first and len(anchors) == 1:
            table = table_span(row, anchors[0])
            inside = [place for place in candidates if place in table] or candidates
            # Without an empty column between them, the tables still repeat the first column's heading.
            is_repeated = anchors[0] < len(row) and sum(plain_text(c) == plain_text(row[anchors[0]]) for c in row) > 1
            candidates = [place for place in inside if place < anchors[0]][-1:] or inside if is_repeated else inside
        if len(candidates) > 1:
            letters = " or ".join(f"${letters_of(place)}" for place in candidates[:4])
            raise InputError(f"{name} has two columns named {column!r}; choose one by its letter, {letters}")
        columns[column] = candidates[0]
    return Header(index, columns, any(_places(column, row, ())[1] for column in places))


def table_span(row: Row, anchor: int) -> range:
    """The columns between the empty headings on each side of this one."""
    gaps = [column for column, cell in enumerate(row) if not str(cell).strip()]
    start = max((gap + 1 for gap in gaps if gap < anchor), default=0)
    return range(start, min((gap for gap in gaps if gap > anchor), default=len(row)))


def _has_number(row: Row, columns: Sequence[int]) -> bool:
    return any(column < len(row) and is_number(row[column]) for column in columns)


def _by_letters(top: Sequence[Row], wanted: Sequence[str], *, is_above_data: bool) -> Header | None:
    """The header is the row above the first full one that has a number in the first wanted column."""
    columns = {name: letter for name in wanted if (letter := letter_column(name)) is not None}
    if len(columns) < len(set(wanted)):
        return None
    start = len(top)
    if not is_above_data:
        numeric = [index for index, row in enumerate(top) if _has_number(row, [columns[wanted[0]]])]
        if not numeric:
            return None
        start = numeric[0]
        # A heading that is a number, such as a year, stands among words.
        if len(numeric) > 1 and filled(top[start]) > 1:
            numbers = [sum(map(is_number, top[index])) for index in numeric[:4]]
            start += numbers[0] == 1 < min(numbers[1:])
    return Header(max((index for index in range(start) if filled(top[index])), default=-1), columns)


def find_header(name: str, top: Sequence[Row], wanted: Sequence[str], *, is_above_data: bool = False) -> Header | None:
    """The first row that names every wanted column and is no title; or the last, if the data start below `top`."""
    fitting = {index: places for index in range(len(top)) if (places := match(top, index, wanted))}
    if not fitting:
        return _by_letters(top, wanted, is_above_data=is_above_data)

    def is_title(index: int, following: int) -> bool:
        """A title may repeat a column's name, alone or beside a figure."""
        has_data = any(_has_number(row, fitting[index][wanted[0]]) for row in top[index + 1 : following])
        is_caption = filled(top[index]) == 1 or sum(map(is_number, top[index])) > sum(map(is_number, top[following]))
        return not has_data or (is_caption and filled(top[index]) < filled(top[following]))

    indices = list(fitting)
    pairs = zip(indices, indices[1:], strict=False)
    index = indices[-1] if is_above_data else next((a for a, b in pairs if not is_title(a, b)), indices[-1])
    return settle(name, top, index, fitting[index])


def missing_column(name: str, tops: Sequence[Sequence[Row]], wanted: Sequence[str]) -> InputError:
    names = set(map(plain_text, wanted))

    def likeness(row: Row) -> tuple[int, int]:
        words = [cell for cell in row if isinstance(cell, str) and re.search(r"[^\W\d]", cell)]
        return len(names & set(map(plain_text, row))), len(words)

    header = max((row for top in tops for row in top), key=likeness, default=[])
    existing = [" ".join(str(cell).split())[:40] for cell in header if str(cell).strip()][:60]
    if not existing:
        return InputError(f"{name} is empty")
    absent = [c for c in wanted if plain_text(c) not in map(plain_text, header) and letter_column(c) is None]
    if not absent:
        return InputError(f"{name} has no numbers in column {wanted[0]}; its columns are {', '.join(existing)}")
    hint = f"; did you mean {close}?" if (close := closest(absent[0], existing)) else ""
    return InputError(f"{name} has no column {absent[0]!r}; its columns are {', '.join(existing)}{hint}")
