"""The cells of a CSV file or a sheet, held as one string of bytes so that a million rows need no Python loop."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from stoploss_cli import limits
from stoploss_cli.errors import InputError

Array = NDArray[Any]
Row = Sequence[Any]

# What a cell looks like, by its first character.
EMPTY, FIGURE, WORD = 0, 1, 2
_KINDS = np.full(256, WORD, np.uint8)
_KINDS[list(b"0123456789+-.($")] = FIGURE
_CELL_END, _ROW_END = "\x1f", "\x1e"
_BYTES_AT_ONCE = 1 << 22


def plain_text(cell: Any) -> str:
    """A cell in the form in which names and keys are compared."""
    text = str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
    return " ".join(normalize("NFKC", text).replace("\u200b", "").casefold().split()).strip("\"'“”„‘’\ufeff")


def letters_of(column: int) -> str:
    return (letters_of(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def column_of(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters.upper()))) - 1


@dataclass
class Marks:
    """What a workbook knows beyond its values. Rows and columns count from 0."""

    hidden_rows: set[int] = field(default_factory=set)
    # Cells that hold an error, or a formula without a stored value, with the words for it.
    faults: dict[tuple[int, int], str] = field(default_factory=dict)
    # The first row, the last row and the column of each range that is merged downwards.
    merged: list[tuple[int, int, int]] = field(default_factory=list)
    # From a column, the number format of each of its rows that has one.
    formats: Callable[[int], dict[int, str]] = lambda column: {}


class Grid:
    """Rows are counted from 0 here; `numbers` holds each one's number as a spreadsheet shows it."""

    def __init__(self, name: str, data: bytes, separator: str, row_end: str = "\n") -> None:
        self.name, self.data = name, data + row_end.encode()
        self.bytes = np.frombuffer(self.data, np.uint8)
        blocks = ((at, self.bytes[at : at + _BYTES_AT_ONCE]) for at in range(0, self.bytes.size, _BYTES_AT_ONCE))
        ends = [at + np.flatnonzero((b == ord(separator)) | (b == ord(row_end))).astype(np.int32) for at, b in blocks]
        # Cell k lies between the bytes edges[k] and edges[k + 1].
        self.edges = np.concatenate([np.array([-1], np.int32), *ends])
        self.firsts = np.append(0, 1 + np.flatnonzero(self.bytes[self.edges[1:]] == ord(row_end)))
        self.lengths = np.diff(self.firsts)
        self.size, self.width = self.lengths.size, int(self.lengths.max())
        if self.size * self.width > limits.DATA_BYTES:
            raise InputError(
                f"{name}, row {self.lengths.argmax() + 1} has {self.width:,} cells, which is past the limit"
            )
        self.numbers = np.arange(1, self.size + 1)
        # A workbook's own values, in which a number is no text.
        self.values: list[list[Any]] | None = None
        self.marks = Marks()
        # What separates the cells of a text file, and the rows whose quoted cells run over several lines.
        self.separator = ""
        self.long_rows: dict[int, list[str]] = {}

    @classmethod
    def of_texts(cls, name: str, rows: Iterable[Iterable[str]]) -> Self:
        return cls(name, _ROW_END.join(map(_CELL_END.join, rows)).encode(errors="replace"), _CELL_END, _ROW_END)

    @classmethod
    def of_values(cls, name: str, rows: list[list[Any]], marks: Marks, numbers: Sequence[int] = ()) -> Self:
        grid = cls.of_texts(name, (map(str, row) for row in rows))
        if grid.size != max(len(rows), 1) or (grid.lengths[: len(rows)] > [max(len(row), 1) for row in rows]).any():
            grid = cls.of_texts(name, ((re.sub("[\x1e\x1f]", " ", str(cell)) for cell in row) for row in rows))
        grid.values, grid.marks = rows or [[]], marks
        grid.numbers = np.array(numbers) if numbers else grid.numbers
        return grid

    @cached_property
    def kinds(self) -> Array:
        starts, ends = self.edges[:-1] + 1, self.edges[1:]
        first = self.bytes[starts]
        padded = np.flatnonzero((first == 32) | (first == 9) | (first == 0xC2) | (first == 10))
        while (padded := padded[starts[padded] < ends[padded]]).size:
            here = self.bytes[starts[padded]]
            skip = (here <= 32) + 2 * ((here == 0xC2) & (self.bytes[starts[padded] + 1] == 0xA0))
            starts[padded] += skip
            first[padded] = self.bytes[starts[padded]]
            padded = padded[skip > 0]
        kinds = _KINDS[first] * (starts < ends)
        if kinds.size == self.size * self.width:
            return kinds.reshape(self.size, self.width)
        square = np.zeros((self.size, self.width), np.uint8)
        square[np.arange(self.width) < self.lengths[:, None]] = kinds
        return square

    def row(self, index: int) -> Row:
        if self.values is not None:
            return self.values[index]
        edges = self.edges[self.firsts[index] : self.firsts[index + 1] + 1].tolist()
        return [self.data[start + 1 : end].decode() for start, end in zip(edges, edges[1:], strict=False)]

    def cell(self, index: int, column: int) -> Any:
        return row[column] if column < len(row := self.row(index)) else ""

    def cells(self, rows: Array, columns: Array | int) -> list[Any]:
        """One cell of each row, from one column or from each row's own."""
        if self.values is not None:
            pairs = zip(rows.tolist(), np.broadcast_to(columns, rows.shape).tolist(), strict=True)
            return [self.values[row][column] if column < len(self.values[row]) else "" for row, column in pairs]
        return self.joined(rows, columns, b"\x00").decode().split("\x00") if rows.size else []

    def joined(self, rows: Array, columns: Array | int, between: bytes) -> bytes:
        """The texts of the same cells, with one byte between them."""
        exists = columns < self.lengths[rows]
        cell = self.firsts[rows] + columns * exists
        ends = self.edges[cell + 1]
        sizes = np.where(exists, ends - self.edges[cell], 1).astype(np.int32)
        stops = np.cumsum(sizes, dtype=np.int32)
        picked = self.bytes[np.repeat(ends + 1 - stops, sizes) + np.arange(stops[-1], dtype=np.int32)]
        picked[stops - 1] = ord(between)
        return picked[:-1].tobytes()

    def ends_in_digit(self, rows: Array, column: int) -> Array:
        ends = self.edges[np.minimum(self.firsts[rows] + column + 1, self.firsts[rows + 1])]
        return (self.bytes[ends - 1] >= ord("0")) & (self.bytes[ends - 1] <= ord("9"))

    @cached_property
    def _letters(self) -> bytes:
        return self.data.translate(None, b"0123456789,;.-\t\n\x1e\x1f").lower()

    def rows_with(self, words: Iterable[str]) -> Array:
        """The rows that hold any of these pieces of words, whatever the case of their plain letters."""
        present = [word for word in map(str.encode, words) if word in self._letters]
        text = self.data.lower() if present else b""
        places = [match.start() for word in present for match in re.finditer(re.escape(word), text)]
        return np.unique(np.searchsorted(self.edges[self.firsts], places) - 1)

    def fill_merged(self, but: int | None) -> None:
        """Give each row of a merged range its value; but not in this column, where it would then count twice."""
        for first, last, column in self.marks.merged:
            top, end = np.searchsorted(self.numbers, [first + 1, last + 2])
            if (
                column == but
                or self.values is None
                or top == end
                or self.numbers[top] != first + 1
                or column >= self.width
            ):
                continue
            for index in (index for index in range(top + 1, end) if self.kinds[index].any()):
                self.values[index] += [""] * (column + 1 - len(self.values[index]))
                self.values[index][column], self.kinds[index, column] = self.cell(top, column), self.kinds[top, column]

    def written(self, index: int) -> str:
        return " ".join(
            str(int(c) if isinstance(c, float) and c.is_integer() else c).strip()
            for c in self.row(index)
            if str(c).strip()
        )
