"""The rows under one header, and what the usual one among them looks like."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from stoploss_cli.sheets.grid import EMPTY, FIGURE, WORD, Array, Grid, plain_text
from stoploss_cli.sheets.rows.labels import HINTS, Label, label_of

TOTAL, SUMMARY, UNITS, HEADER, TITLE, FOOTNOTE = (
    "the total row",
    "a summary row",
    "the units row",
    "a header row",
    "a title",
    "a footnote",
)
RULE = "a row of dashes"
# So many rows show what a column is like.
SAMPLE = 300


@dataclass(frozen=True)
class Verdict:
    """`role` is empty for data. `doubt` says why the row may have been taken the wrong way."""

    role: str
    doubt: str = ""


@dataclass(eq=False)
class Block:
    """The filled rows under one header. `values` are those of column `amount`, with nan where there is no number."""

    grid: Grid
    rows: Array
    values: Array
    amount: int
    # The columns that belong to this table.
    span: range
    is_last: bool
    # Further columns whose numbers are in `values`. Any of them may be empty.
    summed: tuple[int, ...] = ()
    # The longest block so far under the same header, which shows what the usual row is like.
    model: "Block | None" = None
    verdicts: dict[int, Verdict] = field(default_factory=dict)

    @cached_property
    def kinds(self) -> Array:
        """What each cell beside the amount looks like."""
        kinds = self.grid.kinds[self.rows]
        kinds[:, : self.span.start] = kinds[:, self.span.stop :] = kinds[:, self.amount : self.amount + 1] = EMPTY
        kinds[:, [column for column in self.summed if column < self.grid.width]] = EMPTY
        return kinds

    @cached_property
    def has_number(self) -> Array:
        return ~np.isnan(self.values)

    @cached_property
    def follows_gap(self) -> Array:
        return np.append(False, np.diff(self.grid.numbers[self.rows]) > 1)

    @cached_property
    def labels(self) -> dict[int, Label]:
        hinted = self.grid.rows_with(HINTS)
        places = np.searchsorted(self.rows, hinted)
        places = places[self.rows[places.clip(max=self.rows.size - 1)] == hinted]
        return {int(at): label for at in places if (label := label_of(self.grid.row(self.rows[at])[: self.span.stop]))}

    @cached_property
    def sample(self) -> Array:
        """Rows that are likely to be data, and among them the fuller ones, since totals lack cells."""
        numeric = np.flatnonzero(self.has_number)
        numeric = numeric[:: 1 + numeric.size // SAMPLE]
        counts = (self.kinds[numeric] > 0).sum(axis=1)
        is_plain = np.array([at not in self.labels for at in numeric.tolist()], bool) | (
            counts == counts.max(initial=0)
        ) & (counts > 1)
        numeric, counts = (numeric[is_plain], counts[is_plain]) if is_plain.any() else (numeric, counts)
        return numeric[counts >= np.median(counts[2 * counts >= counts.max()])] if numeric.size else numeric

    @cached_property
    def usual(self) -> Array:
        """The kind of each column, where most rows fill it."""
        if self.model and self.model.sample.size > self.sample.size / 2:
            return self.model.usual
        counts = np.array([(self.kinds[self.sample] == kind).sum(axis=0) for kind in (EMPTY, FIGURE, WORD)])
        return np.where(2 * counts[EMPTY] < self.sample.size, 1 + counts[1:].argmax(axis=0), EMPTY)

    @cached_property
    def key(self) -> int | None:
        """The first column that tells the rows apart, such as a claim's number."""
        if self.model and self.usual is self.model.usual and self.model.sample.size > self.sample.size:
            return self.model.key
        for column in np.flatnonzero(self.usual).tolist():
            cells = [plain_text(cell) for cell in self.grid.cells(self.rows[self.sample], column)]
            if all(cells) and len(set(cells)) > 0.8 * len(cells):
                return column
        return None

    @cached_property
    def has_odd_key(self) -> Array:
        """Where the keys are like C-17, a key that does not end in a digit is a label."""
        if self.key is None or self.usual[self.key] != WORD:
            return np.zeros(self.rows.size, bool)
        is_numbered = self.grid.ends_in_digit(self.rows, self.key)
        return ~is_numbered & (2 * is_numbered[self.sample].sum() >= self.sample.size)

    @cached_property
    def is_known(self) -> Array:
        """The rows that have a key like the others'. Without a key, those that have all that the others have."""
        columns = np.flatnonzero(self.usual)
        has = (self.kinds[:, columns] == FIGURE) | (self.kinds[:, columns] == self.usual[columns])
        known = has.all(axis=1) if self.key is None else has[:, columns == self.key][:, 0].copy()
        if self.key is not None and self.usual[self.key] == WORD:
            # Any word could be a name, so a name needs the row's other cells beside it.
            is_alone = has.sum(axis=1) == 1
            known &= ~is_alone if columns.size > 1 else ~self.has_odd_key
        for at, label in self.labels.items():
            is_full = has[at].all() and columns.size > 1
            is_telling = (
                (label.is_whole and label.is_total)
                if is_full
                else (label.is_whole or label.is_total or not has[at].all())
            )
            known[at] &= not (self.key in (None, label.column) and is_telling)
        return known

    def lacks(self, at: int) -> Array:
        """The columns in which this row has nothing, or a word for a figure, unlike the usual row."""
        lacks = ((self.kinds[at] == EMPTY) & (self.usual > 0)) | ((self.kinds[at] == WORD) & (self.usual == FIGURE))
        if self.has_odd_key[at] and np.count_nonzero(self.kinds[at]) < 2:
            lacks[self.key] = True
        return lacks

    @property
    def is_data(self) -> Array:
        is_data = np.ones(self.rows.size, bool)
        is_data[[at for at, verdict in self.verdicts.items() if verdict.role]] = False
        return is_data

    def cell(self, at: int) -> str:
        return str(self.grid.cell(self.rows[at], self.amount)).strip()
