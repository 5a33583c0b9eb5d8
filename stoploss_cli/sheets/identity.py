"""Which rows belong to one claim or member, and which columns would tell."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from stoploss_cli.sheets.columns import Columns
from stoploss_cli.sheets.grid import Array, Grid, plain_text

_NUMBERED = r"(?: ?(?:no|nr|n°|num|nummer|numéro|number|id|ref|reference|key|identifier|#))"
_OF_CLAIM = (
    rf"(?:claim|clm|occurrence|event|accident|incident|case|file|schaden|schadens|sinistre|siniestro){_NUMBERED}?"
    rf"|loss{_NUMBERED}|{_NUMBERED} (?:de |of )?(?:claim|sinistre)"
)
_OF_PERSON = (
    r"(?:member|claimant|employee|person|personal|patient|insured|subscriber|life|staff|mitglied|mitglieds"
    rf"|versicherter|versicherten|ahv|ssn){_NUMBERED}?"
)
_OF_POLICY = rf"(?:policy|certificate|contract|police|vertrag){_NUMBERED}?"
_NAME = r"(?:full |member |employee )?name"
# Under any other heading, a column of codes such as K-1042 identifies, unless the heading has one of these.
_OF_GROUPS = (
    r"polic|contract|treaty|cause|peril|region|state|zone|zip|post|code|class|type|categ|cat\b|line|lob|branch|broker"
    r"|dat|year|jahr|uy|ay|month|quarter|period|valu|age|band|plan|group|unit|dept|diag|icd|cover|status|site|locat"
)
_CODE = re.compile(r"[a-z]{1,6}[-/ _]?[0-9][-/0-9]*")
# What stands where a claim has no number, and a long number that a spreadsheet has cut to a few digits.
_NO_NUMBER = re.compile(
    r"(?i)\x00 *(?:#?n[/. ]?a\.?|n/?k|k\.a\.|tb[acd]|nil|none|null|nan|unknown|unbekannt|pending|missing|new|various"
    r"|not (?:known|available|assigned)|no (?:number|ref)|x+|[-–—?.]+|0+(?:\.0)?"
    r"|[0-9](?:[.,][0-9]{1,5})?e\+[0-9]+) *(?=\x00)"
)
_GLANCE, _ROWS_AT_ONCE, _FEWEST_CODES = 200, 50_000, 4
# Of more rows than this, only the values with some endings are searched for repeats.
_MOST_SEARCHED, _ENDINGS = 100_000, 4


def fingerprints(grid: Grid, rows: Array, columns: Array) -> Array:
    """A number for each cell that ignores case and spaces; 0 for an empty one. A million need no Python loop."""
    blocks = []
    for start in range(0, rows.size, _ROWS_AT_ONCE):
        block = slice(start, start + _ROWS_AT_ONCE)
        if grid.values is None:
            joined = grid.joined(rows[block], columns[block], b"\x00")
            joined = joined.lower() if joined.isascii() else joined.decode().replace("\u00a0", "").casefold().encode()
        else:
            joined = "\x00".join(map(plain_text, grid.cells(rows[block], columns[block]))).encode()
        letters = np.frombuffer(joined.translate(None, b" \t\r") + b"\x00", np.uint8)
        ends = np.flatnonzero(letters == 0)
        lengths = np.diff(ends, prepend=-1)
        places = np.arange(letters.size) - np.repeat(ends + 1 - lengths, lengths)
        weights = np.random.default_rng(0).integers(1 << 64, size=lengths.max(), dtype=np.uint64)
        blocks.append(np.add.reduceat(weights[places] * letters, ends + 1 - lengths))
    return np.concatenate(blocks)


def no_numbers(cells: Sequence[object]) -> list[int]:
    """The places of the cells, such as n/a, TBA or 2.021E+11, that tell no claim from another."""
    texts = [str(cell) for cell in cells]
    words = {match[0][1:] for match in _NO_NUMBER.finditer("\x00".join(["", *texts, ""]))}
    return [place for place, text in enumerate(texts) if text in words] if words else []


def is_of_persons(heading: str) -> bool:
    """Whether a column's values may name a person, so that no message or table may quote them."""
    return re.search(rf"\b(?:{_OF_PERSON}|{_NAME})\b", re.sub(r"[-_.:]", " ", plain_text(heading))) is not None


@dataclass(frozen=True, kw_only=True)
class Identifier:
    heading: str
    place: int
    # Its values may be quoted, since they name no person.
    is_of_claims: bool
    # Its heading says no more than "number", so another table may start anew.
    is_running: bool = False


def identifiers(table: Columns, *, is_census: bool) -> Iterator[Identifier]:
    grid, rows = table.grid, table.selection.rows[:_GLANCE]
    taken = {table.header.columns[column] for column in table.request.columns}
    names = []
    has_any = False
    for place, typed in enumerate(table.headings):
        heading = " ".join(re.sub(r"[-_.:]", " ", plain_text(typed)).split())
        if not heading or place in taken:
            continue
        cells = [text for cell in grid.cells(rows, place) if (text := plain_text(cell))]
        is_numbered = 2 * sum(bool(re.search("[0-9]", cell)) for cell in cells) > len(cells)
        is_amount = any(re.fullmatch(r"[0-9,']*[0-9]\.[0-9]{1,2}", cell) for cell in cells)
        is_code = len(set(cells)) >= max(_FEWEST_CODES, len(cells) / 5) and all(map(_CODE.fullmatch, cells))
        is_running = bool(re.fullmatch(_NUMBERED, heading))
        is_claim = is_running or bool(re.fullmatch(_OF_CLAIM, heading))
        identifier = Identifier(heading=typed, place=place, is_of_claims=is_claim, is_running=is_running)
        if (
            (is_claim and is_numbered and not is_amount)
            or (re.fullmatch(_OF_PERSON, heading) and (is_numbered or len(set(cells)) >= _FEWEST_CODES))
            or (is_census and is_numbered and re.fullmatch(_OF_POLICY, heading))
            or (is_code and not re.search(_OF_GROUPS, heading))
        ):
            has_any = True
            yield identifier
        elif is_census and re.fullmatch(_NAME, heading) and all(" " in cell for cell in cells):
            names.append(identifier)
    # Two members may share a name, so it counts only where they have no number.
    yield from () if has_any else names


def searched_rows(table: Columns, place: int) -> Array:
    """The places of the rows to search for repeats. With any row, it has all the others of that value."""
    if table.size <= _MOST_SEARCHED:
        return np.arange(table.size)
    grid, rows = table.grid, table.selection.rows
    ends = grid.edges[np.minimum(grid.firsts[rows] + place + 1, grid.firsts[rows + 1])]
    endings = grid.bytes[ends - 1].astype(np.uint16) << 8 | grid.bytes[ends - 2]
    is_chosen = np.zeros(1 << 16, bool)
    is_chosen[endings[:_ENDINGS]] = True
    return np.flatnonzero(is_chosen[endings])
