"""From the rows of one or more tables to claims. A row is not a claim until we know that it is."""

from collections.abc import Callable, Sequence
from datetime import date

import numpy as np

from stoploss_cli import limits
from stoploss_cli.errors import some_of
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.reading.claims.data_file import DataFile, plain, sheets_of
from stoploss_cli.reading.document.context import Context
from stoploss_cli.reading.document.node import Node
from stoploss_cli.sheets.identity import Identifier, fingerprints, identifiers, searched_rows
from stoploss_cli.sheets.numbers import is_number

# Payments and recoveries that cancel leave less than this share of themselves.
_CANCELLED = 1e-12


def is_each_row(node: Node) -> bool:
    """Whether the file says that no two rows belong together."""
    return "claim" in (entries := node.mapping()) and entries["claim"].text().lower() == "row"


def _prints(file: DataFile, places: Array, column: Array | int) -> Array:
    table = file.columns
    return fingerprints(table.grid, table.selection.rows[places], np.broadcast_to(column, places.shape))


def _repeat(columns: Sequence[tuple[DataFile, Identifier]], *, is_census: bool) -> str:
    """In words, where a value of this column first comes twice; nothing if none does."""
    places = [searched_rows(file.columns, column.place) for file, column in columns]
    prints = np.concatenate(
        [_prints(file, at, column.place) for (file, column), at in zip(columns, places, strict=True)]
    )
    order = np.argsort(prints, kind="stable")
    if not (twice := np.flatnonzero((np.diff(prints[order]) == 0) & (prints[order[1:]] != 0))).size:
        return ""
    pair = order[twice[order[twice + 1].argmin()] + np.arange(2)]
    tables, rows = np.repeat(np.arange(len(columns)), list(map(len, places)))[pair], np.concatenate(places)[pair]
    (file, column), later = columns[tables[0]], columns[tables[1]][0]
    first, second = file.columns.row_numbers[rows[0]], later.columns.row_numbers[rows[1]]
    value = str(file.columns.grid.cell(file.columns.selection.rows[rows[0]], column.place)).strip().removesuffix(".0")
    quoted = f", {value[:30]}" if column.is_of_claims and not is_census else ""
    where = f"rows {first} and {second}" if later is file else f"row {first}, and row {second} of {later.name},"
    more = ", and more rows repeat one" if twice.size > 1 else ""
    return f"{file.name}: {where} have the same {column.heading}{quoted}{more}"


def warn_of_repeats(files: Sequence[DataFile], context: Context, *, is_census: bool = False) -> None:
    columns: dict[tuple[str, int], list[tuple[DataFile, Identifier]]] = {}
    for number, file in enumerate(files):
        for identifier in identifiers(file.columns, is_census=is_census):
            columns.setdefault((identifier.heading.casefold(), number * identifier.is_running), []).append(
                (file, identifier)
            )
    for same in columns.values():
        if repeat := _repeat(same, is_census=is_census):
            remedy = (
                "each counts as a life of its own; set skip for a row that is one too many, or claim: row if none is"
                if is_census
                else f"each counts as a claim of its own; set claim: {same[0][1].heading} to add them up (with latest:"
                " COLUMN if they are valuations), or claim: row if they are apart"
            )
            context.warn(f"{repeat}, but {remedy}")
            return


def _tables(node: Node, columns: Sequence[str], context: Context) -> list[Node]:
    """The node once for each file and sheet."""
    entries, tables = node.mapping(), []
    for file in node.require("file", "claims.csv").items(limits.PARTS):
        of_file = node.holding(entries | {"file": file})
        sheets = sheets_of(of_file, columns, context)
        tables += [of_file.holding(of_file.mapping() | {"sheet": sheet}) for sheet in sheets] or [of_file]
    for key in entries.keys() & {"rows", "skip"} if len(tables) > 1 else ():
        entries[key].fail("counts the rows of one table, and here are several; use where, or correct the files")
    return tables


def _valuations(file: DataFile, column: str) -> Array:
    if all(map(is_number, set(file.columns.cells(column, slice(20))))):
        return file.numbers(column)
    with file.refusing():
        return file.columns.from_dates(column, date.toordinal, date(date.today().year + 1, 12, 31), may_lack_day=True)


class ClaimRows:
    def __init__(self, node: Node, amount: Node, others: Sequence[str], context: Context) -> None:
        """`amount` names the columns that add up to a row's amount, and `others` those that will be asked for too."""
        entries, names = node.mapping(), [item.text() for item in amount.items(limits.PARTS)]
        if len({name.casefold() for name in names}) < len(names):
            amount.fail("names a column twice; keep one")
        claim = entries["claim"].text() if "claim" in entries and not is_each_row(node) else None
        if (latest := entries.get("latest")) and not claim:
            latest.fail("needs the column that tells the claims apart; add claim, such as claim: Claim number")
        columns = [*names, *others, *filter(None, [claim, latest.text() if latest else None])]
        tables = _tables(node, columns, context)
        self.files = [DataFile(table, columns, context, summed=len(names)) for table in tables]
        if len({file.name for file in self.files}) < len(self.files):
            node.fail("names one table twice; keep one")
        self.amounts = np.concatenate([file.amounts(*names) for file in self.files])
        # The rows that count, claim by claim, and where each claim starts among them.
        self._order: Array | None = None
        self.rows, self._firsts = self.amounts.size, np.empty(0, int)
        if claim:
            self._join(claim, latest.text() if latest else None, node, context)
        elif "claim" not in entries:
            warn_of_repeats(self.files, context)

    def _join(self, claim: str, latest: str | None, node: Node, context: Context) -> None:
        prints = []
        for file in self.files:
            prints.append(_prints(file, np.arange(file.size), file.columns.selection.columns[claim]))
            if not prints[-1].all():
                file.refuse(int(prints[-1].argmin()), claim, "names no claim")
        keys = np.concatenate(prints)
        order = np.argsort(keys)
        is_first = np.diff(keys[order], prepend=np.uint64(0)) != 0
        if latest:
            days = np.concatenate([_valuations(file, latest) for file in self.files])[order]
            order = order[days == np.maximum.reduceat(days, np.flatnonzero(is_first))[is_first.cumsum() - 1]]
            is_first = np.diff(keys[order], prepend=np.uint64(0)) != 0
        self._order, self._firsts = order, np.flatnonzero(is_first)
        sums, sizes = (np.add.reduceat(values[order], self._firsts) for values in (self.amounts, np.abs(self.amounts)))
        self.amounts = np.where(np.abs(sums) > _CANCELLED * sizes, sums, 0.0)
        left_out = f", leaving out {self.rows - order.size:,} of earlier valuations" if latest else ""
        context.note_on(
            node, f"makes {sums.size:,} claims of {self.rows:,} rows by {claim}{left_out}; largest {plain(sums.max())}"
        )
        if not latest:
            self._warn_of_valuations(node, context)

    def _warn_of_valuations(self, node: Node, context: Context) -> None:
        if self.amounts.size < self.rows and (
            headings := [heading for f in self.files for heading in f.columns.valuations()]
        ):
            context.warn_on(
                node,
                f"adds up the rows of a claim over the dates in {some_of(sorted(set(headings)))}; set latest:"
                f" {headings[0]} if each holds the claim's whole amount at that date, or rename the column if they are"
                " movements",
            )

    def least(self, read: Callable[[DataFile], Array]) -> Array:
        """For each claim, the least value of its rows."""
        values = np.concatenate([read(file) for file in self.files])
        return values if self._order is None else np.minimum.reduceat(values[self._order], self._firsts)
