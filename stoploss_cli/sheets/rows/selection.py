"""The rows of a grid that hold data, with a remark on each that does not."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from stoploss_cli.amounts import plural
from stoploss_cli.errors import InputError, shorten, some_of
from stoploss_cli.remarks import Remark, Remarks
from stoploss_cli.sheets.grid import Array, Grid, plain_text
from stoploss_cli.sheets.header import Header, letter_column, match, settle, table_span
from stoploss_cli.sheets.numbers import BadNumber, is_number, read_numbers, read_plain, read_what_fits
from stoploss_cli.sheets.request import Request, Span
from stoploss_cli.sheets.rows.block import FOOTNOTE, HEADER, RULE, TITLE, UNITS, Block, Verdict
from stoploss_cli.sheets.rows.labels import label_words
from stoploss_cli.sheets.rows.roles import judge
from stoploss_cli.sheets.rows.shifts import check_quotes, shifted_rows

# More remarks of one kind than this are joined into one.
_MOST_REMARKS = 6
_ROWS_AT_ONCE = 20_000


@dataclass(frozen=True)
class Selection:
    rows: Array
    # For each wanted column, its place in each row; under a second header it may have moved.
    columns: dict[str, Array]
    # The numbers of those columns of amounts in which every cell was plainly one, with nan for an empty cell.
    values: dict[str, Array]
    # The rows that may announce a unit: those of units, and all titles and footnotes.
    units_rows: list[int]
    texts: list[int]

    def only(self, places: Array) -> "Selection":
        columns = {name: at[places] for name, at in self.columns.items()}
        values = {name: numbers[places] for name, numbers in self.values.items()}
        return replace(self, rows=self.rows[places], columns=columns, values=values)


def _usual_mark(grid: Grid) -> str:
    return "." if grid.separator == "," else ""


def cell_numbers(grid: Grid, cells: list[object], decimal: str, *, is_strict: bool = True) -> Array:
    """A workbook's own numbers as they are, and its texts like those of a text file."""
    read, usual = read_numbers if is_strict else read_what_fits, _usual_mark(grid)
    if grid.values is None:
        return read(cells, decimal, usual)  # type: ignore[arg-type]
    places = [index for index, cell in enumerate(cells) if type(cell) not in (int, float)]
    values = np.array([cell if type(cell) in (int, float) else 0.0 for cell in cells], float)
    try:
        values[places] = read([str(cells[index]) for index in places], decimal, usual) if places else 0.0
    except BadNumber as error:
        error.index = places[error.index]
        raise
    return values


def _within(numbers: Array, spans: Sequence[Span]) -> Array:
    inside = np.zeros(numbers.size, bool)
    for start, end in spans:
        inside[np.searchsorted(numbers, start) : np.searchsorted(numbers, end, side="right")] = True
    return inside


def _headers(grid: Grid, first: Header, request: Request) -> list[Header]:
    """The first header, and each later row that names the columns again."""
    if request.rows or first.index < 0:
        return [first]
    headings = [plain_text(grid.cell(first.index, column)) for column in first.columns.values()]
    word = max(re.findall("[a-z]+", " ".join(headings)), key=len, default="")
    amount = first.columns[request.columns[0]]
    if len(word) > 2:
        later = grid.rows_with([word])
    else:
        later = (
            np.flatnonzero(grid.kinds[:, amount] == grid.kinds[first.index, amount])
            if amount < grid.width
            else np.empty(0, int)
        )
    headers = [first]
    is_named = all(letter_column(name) is None for name in request.wanted) and not first.has_two_rows
    for index in later[(later > first.index) & ~_within(grid.numbers[later], request.skip)].tolist():
        row = grid.row(index)
        if not any(plain_text(cell) == headings[0] for cell in row if isinstance(cell, str)):
            continue
        if headings == [plain_text(grid.cell(index, column)) for column in first.columns.values()]:
            headers.append(Header(index, first.columns))
        elif (
            is_named
            and (places := match([row], 0, request.wanted))
            and not (grid.kinds[index] == 1).any()
            and np.count_nonzero(grid.kinds[index]) > 1
        ):
            headers.append(Header(index, settle(grid.name, [row], 0, places).columns))
    return headers


def _span(grid: Grid, header: Header, amount: int) -> range:
    """All columns, unless the header shows tables side by side."""
    row = grid.row(header.index) if header.index >= 0 else ()
    table, names = table_span(row, amount), [plain_text(cell) for cell in row]
    is_beside = any(names[column] in names[: table.start] + names[table.stop :] for column in table if names[column])
    return table if is_beside and all(column in table for column in header.columns.values()) else range(grid.width)


def _plain_column(grid: Grid, rows: Array, column: int, decimal: str) -> Array | None:
    """Plain digits, in blocks that fit the processor's cache and without a text for each cell."""
    blocks = []
    for block in np.array_split(rows, 1 + rows.size // _ROWS_AT_ONCE):
        if (values := read_plain(grid.joined(block, column, b"\n"), block.size, decimal, _usual_mark(grid))) is None:
            return None
        blocks.append(values)
    return np.concatenate(blocks)


def _amounts(grid: Grid, rows: Array, column: int, decimal: str) -> tuple[Array, bool]:
    """The numbers, with nan for the rest, and whether every cell that is not empty was read without any doubt."""
    values = np.full(rows.size, np.nan)
    is_filled = grid.kinds[rows, column] > 0 if column < grid.width else np.zeros(rows.size, bool)
    filled = rows[is_filled]
    if grid.values is None and filled.size and (plain := _plain_column(grid, filled, column, decimal)) is not None:
        values[is_filled] = plain
        return values, True
    cells = grid.cells(filled, column)
    try:
        values[is_filled] = cell_numbers(grid, cells, decimal)
    except BadNumber:
        values[is_filled] = cell_numbers(grid, cells, decimal, is_strict=False)
        return values, False
    return values, True


def _quoted(grid: Grid, index: int, role: str, amount: int) -> str:
    """No more than a row's label and its amount, since its other cells may be a person's."""
    if role in (UNITS, HEADER, RULE):
        return grid.written(index)
    cell = grid.cell(index, amount)
    figure = (
        str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip() if is_number(cell) else ""
    )
    return f"{label_words(grid.row(index))} {figure}".strip()


def _remark(grid: Grid, verdicts: dict[int, Verdict], amount: int, remarks: Remarks) -> None:
    def kind(index: int) -> tuple[bool, str]:
        return bool(verdicts[index].doubt), verdicts[index].role

    said: dict[int, Remark] = {}
    for (is_doubted, role), group in groupby(sorted(verdicts, key=kind), kind):
        indices = list(group)
        for index in indices[:_MOST_REMARKS]:
            number, quoted, doubt = grid.numbers[index], _quoted(grid, index, role, amount), verdicts[index].doubt
            left_out = f"left out {role}, {shorten(quoted)}" if quoted else f"left out {role}"
            if not role:
                text = f"{shorten(quoted) if quoted else 'it'} counts as data, though {doubt}"
                text += f"; if it is none, set skip: [{number}]"
            else:
                text = f"{left_out}, though {doubt}; if it is data, set rows" if is_doubted else left_out
            said[index] = Remark(text=text, is_warning=is_doubted, place=f"{grid.name}, row {number}")
        if more := grid.numbers[indices[_MOST_REMARKS:]].tolist():
            text = f"each left out as {role}" if role else "they count as data"
            if is_doubted:
                text += ", with such a doubt"
            said[indices[-1]] = Remark(text=text, is_warning=is_doubted, place=f"{grid.name}, rows {some_of(more, 40)}")
    remarks.add(said[index] for index in sorted(said))


def select(grid: Grid, first: Header, request: Request, remarks: Remarks) -> Selection:
    name, headers = request.columns[0], _headers(grid, first, request)
    grid.fill_merged(None if request.is_rates else first.columns[name])
    check_quotes(grid, first.index, first.columns[name])
    is_skipped = _within(grid.numbers, request.skip)
    is_wanted = (_within(grid.numbers, request.rows) if request.rows else True) & ~is_skipped
    verdicts = {header.index: Verdict(HEADER) for header in headers[1:]}
    rows, amounts, shifts = [], [np.empty(0)], []
    models: dict[str, Block] = {}
    for header, end in zip(headers, [*(header.index for header in headers[1:]), grid.size], strict=True):
        amount = header.columns[name]
        span, below = _span(grid, header, amount), slice(header.index + 1, end)
        filled = below.start + np.flatnonzero(is_wanted[below] & grid.kinds[below, span.start : span.stop].any(axis=1))
        summed = tuple(header.columns[column] for column in request.columns[: request.summed])
        terms = [_amounts(grid, filled, column, request.decimal) for column in summed]
        values = terms[0][0]
        for more, _ in terms[1:]:
            values = np.where(np.isnan(values), more, values + np.nan_to_num(more))
        heading = grid.written(header.index)
        block = Block(
            grid,
            filled,
            values,
            amount=amount,
            summed=summed[1:],
            span=span,
            is_last=end == grid.size,
            model=models.get(heading),
        )
        if filled.size > (block.model.rows.size if block.model else 0):
            models[heading] = block
        if filled.size and not request.rows:
            judge(block, np.concatenate(amounts), is_rates=request.is_rates)
        verdicts |= {int(filled[at]): verdict for at, verdict in block.verdicts.items()}
        is_data = block.is_data
        shifts += shifted_rows(block, header.index, is_data, max(header.columns.values()))
        rows.append(filled[is_data])
        amounts.append(np.nan_to_num(values[is_data]))
    _remark(grid, verdicts, first.columns[name], remarks)
    for shift in shifts[:_MOST_REMARKS]:
        remarks.warn(shift)
    if skipped := grid.numbers[is_skipped & grid.kinds.any(axis=1)].tolist() if request.skip else []:
        remarks.note(f"skipped {plural('row', len(skipped))} {some_of(skipped, 20)}", grid.name)
    if not sum(map(len, rows)):
        raise InputError(f"{grid.name} has no rows below its header{' within rows' if request.rows else ''}")
    columns = {
        column: np.repeat([h.columns[column] for h in headers], list(map(len, rows))) for column in request.wanted
    }
    roles = {
        role: [index for index, verdict in verdicts.items() if verdict.role == role]
        for role in (UNITS, HEADER, TITLE, FOOTNOTE)
    }
    texts = [*range(max(first.index, 0)), *roles[TITLE], *roles[FOOTNOTE]]
    plain = {
        column: numbers[is_data]
        for column, (numbers, is_plain) in zip(request.columns, terms, strict=False)
        if is_plain
    }
    return Selection(
        np.concatenate(rows),
        columns,
        plain if len(headers) == 1 else {},
        roles[UNITS] + roles[HEADER],
        texts,
    )
