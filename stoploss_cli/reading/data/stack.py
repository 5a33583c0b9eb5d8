"""The rows of several files or sheets as one table."""

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from stoploss_cli.numerics.arrays import Array
from stoploss_cli.reading.claims.data_file import DataFile
from stoploss_cli.sheets.columns import Columns
from stoploss_cli.sheets.grid import plain_text
from stoploss_cli.sheets.identity import fingerprints

# An odd number with well mixed bits, by which several fingerprints become one.
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_RUNNING = ("#", "no", "nr", "row")


def combined(prints: Sequence[Array]) -> Array:
    key = prints[0]
    for more in prints[1:]:
        key = (key ^ key >> np.uint64(29)) * _MIXER + (
            more.view(np.uint64) if more.dtype == float else more.astype(np.uint64)
        )
    return key


def prints_of(table: Columns, column: str) -> Array:
    return fingerprints(table.grid, table.selection.rows, table.selection.columns[column])


def neighbours(keys: Array, rows: Array) -> Array:
    """Of these rows, each that has the key of an earlier one, paired with the last such, in the files' order."""
    ordered = rows[np.argsort(keys[rows], kind="stable")]
    pairs = np.column_stack([ordered[:-1], ordered[1:]])[keys[ordered[:-1]] == keys[ordered[1:]]]
    return pairs[np.argsort(pairs[:, 1])]


class Stack:
    """A row is counted from 0, through one table after the other."""

    def __init__(self, files: Sequence[DataFile]) -> None:
        self.files, sizes = files, [file.size for file in files]
        self.starts, self.size = np.cumsum([0, *sizes]), sum(sizes)
        # Each row's table.
        self.table = np.repeat(np.arange(len(files)), sizes)
        for file in files:
            file.fellows = files

    def gathered(self, read: Callable[[DataFile], Array]) -> Array:
        return np.concatenate([read(file) for file in self.files])

    def locate(self, row: int) -> tuple[DataFile, int]:
        return self.files[self.table[row]], int(row - self.starts[self.table[row]])

    def _cells(self, rows: Array, read: Callable[[Columns, Array], list[object]]) -> list[object]:
        cells = np.empty(rows.size, object)
        for number, file in enumerate(self.files):
            if (here := np.flatnonzero(self.table[rows] == number)).size:
                cells[here] = read(file.columns, rows[here] - self.starts[number])
        return cells.tolist()

    def cells(self, column: str, rows: Array) -> list[object]:
        return self._cells(rows, lambda table, places: table.cells(column, places))

    def under(self, heading: str, rows: Array) -> list[object]:
        """The cells of a column that was not asked for. They are empty in a table that lacks it."""

        def read(table: Columns, places: Array) -> list[object]:
            if plain_text(heading) not in (headings := list(map(plain_text, table.headings))):
                return [""] * places.size
            return table.grid.cells(table.selection.rows[places], headings.index(plain_text(heading)))

        return self._cells(rows, read)

    def other_headings(self) -> list[str]:
        """Those that all tables have, and whose columns are not read."""
        first, *others = (file.columns for file in self.files)
        read = {first.header.columns[column] for column in first.request.columns}
        return [
            heading
            for place, heading in enumerate(first.headings)
            if heading and place not in read and all(plain_text(heading) in map(plain_text, t.headings) for t in others)
        ]

    def differing(self, pairs: Array) -> list[str]:
        """The other headings under which the two rows of some pair differ."""

        def texts(heading: str, side: int) -> list[str]:
            return list(map(plain_text, self.under(heading, pairs[:, side])))

        return [heading for heading in self.other_headings() if texts(heading, 0) != texts(heading, 1)]

    def where(self, pair: Array) -> str:
        """Two rows, as the subject of a sentence."""
        (file, first), (later, second) = map(self.locate, pair)
        first, second = file.columns.row_numbers[first], later.columns.row_numbers[second]
        rows = f"rows {first} and {second}" if later is file else f"row {first}, and row {second} of {later.name},"
        return f"{file.name}: {rows}"

    def copies(self, keys: Array, amounts: Array) -> Array:
        """Pairs of a row and its copy in a later table. They agree in key and amount, and in all other columns.

        A row that one table has twice and another once is two rows.
        """
        none = np.empty((0, 2), int)
        if len(self.files) < 2:
            return none
        pairs = neighbours(keys := combined([keys, amounts + 0.0]), np.arange(self.size))
        if not (across := pairs[self.table[pairs[:, 0]] != self.table[pairs[:, 1]]]).size:
            return none
        rows = np.flatnonzero(np.isin(keys, keys[across[:, 0]]))
        # A running number differs between two exports of one row.
        headings = [heading for heading in self.other_headings() if plain_text(heading).strip(".") not in _RUNNING]
        others = zip(keys[rows].tolist(), *(map(plain_text, self.under(name, rows)) for name in headings), strict=True)
        seen: Counter[object] = Counter()
        originals: dict[object, int] = {}
        copies = []
        for row, table, content in zip(rows.tolist(), self.table[rows].tolist(), others, strict=True):
            seen[table, content] += 1
            if (original := originals.setdefault((content, seen[table, content]), row)) != row:
                copies.append((original, row))
        return np.array(copies) if copies else none
