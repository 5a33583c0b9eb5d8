"""From the rows of one or more tables to claims. A row is not a claim until we know that it is."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from stoploss_cli import limits
from stoploss_cli.amounts import plural
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.reading.claims.data_file import DataFile, plain, tables_of
from stoploss_cli.reading.data.headings import says
from stoploss_cli.reading.data.joined import JoinedRows
from stoploss_cli.reading.data.repeats import (
    EACH_YEAR,
    LAST_TABLE,
    RowYears,
    described,
    first_repeats,
    warn_of_rows_apart,
)
from stoploss_cli.reading.data.stack import Stack, combined, prints_of
from stoploss_cli.reading.document.context import Context
from stoploss_cli.reading.document.node import Node
from stoploss_cli.reading.keys import data_keys
from stoploss_cli.sheets.columns import Columns
from stoploss_cli.sheets.identity import identifiers, is_of_persons, no_numbers

# Payments and recoveries that cancel leave less than this share of themselves.
_CANCELLED = 1e-12


def is_each_row(node: Node) -> bool:
    """Whether the file says that no two rows belong together."""
    claim = node.mapping().get("claim")
    return bool(claim and isinstance(claim.value, str) and claim.text().lower() == "row")


def warn_of_repeats(files: Sequence[DataFile], context: Context, *, is_census: bool = True) -> None:
    """Of a member who comes twice in a census."""
    if repeats := first_repeats(stack := Stack(files), is_census=is_census):
        context.warn(
            f"{described(stack, *repeats, may_quote=False)}, but each counts as a life of its own; set skip for a row"
            " that is one too many, or claim: row if none is"
        )


def column_names(node: Node | None) -> list[str]:
    names = [column.text() for column in node.items(limits.PARTS)] if node else []
    if node and len({name.casefold() for name in names}) < len(names):
        node.fail("names a column twice; keep one")
    return names


def read_latest(node: Node | None) -> tuple[str, str]:
    """The column of the valuations, and any that tells apart what is valued within a claim."""
    if not node or not isinstance(node.value, dict):
        return node.text() if node else "", ""
    node.mapping(data_keys.LATEST)
    return node.require("column", "Valued").text(), node.require("of", "Claim number").text()


def without_cancelled(sums: Array, sizes: Array) -> Array:
    """`sizes` are the sums without their signs."""
    return np.where(np.abs(sums) > _CANCELLED * sizes, sums, 0.0)


@dataclass(frozen=True, kw_only=True)
class When:
    """How a loss run tells the year of a row."""

    # None if all rows are of one year.
    column: str | None
    has_dates: bool
    years: Callable[[Columns], Array]


@dataclass(frozen=True, eq=False, kw_only=True)
class Entries:
    """What the rows say of their claims' amounts. A claim is its standing amount plus all its payments so far."""

    claim: Array
    # The part of its claim that an entry values, counted over all claims. A later entry replaces only its own case's.
    case: Array
    times: Array
    standing: Array
    payments: Array


class ClaimRows:
    def __init__(
        self,
        node: Node,
        amount: Node | None,
        others: Sequence[str],
        context: Context,
        *,
        when: When | None = None,
        payments: Node | None = None,
        money: Sequence[str] = (),
    ) -> None:
        """`amount` names the columns that add up to a row's standing amount, and `payments` those of its payments.

        `others` will be asked for too, and `money` are those of them that hold amounts.
        """
        entries, self.node, self.context, self.when = node.mapping(), node, context, when
        self.standing, self.payments = column_names(amount), column_names(payments)
        self.names = [] if is_each_row(node) else column_names(entries.get("claim"))
        # A claim may be made of several cases, each of which has its own latest valuation.
        self.latest, self._case_column = read_latest(entries.get("latest"))
        if self.latest and not self.names:
            entries["latest"].fail(
                "needs the column that tells the claims apart; add claim, such as claim: Claim number"
            )
        self._claim_columns = [name for name in self.names if not (when and name.lower() == EACH_YEAR)]
        if self.names and not self._claim_columns:
            entries["claim"].fail(f"needs a column beside {EACH_YEAR}, such as claim: [Claimant, {EACH_YEAR}]")
        self.valued = "" if self.latest.lower() in LAST_TABLE else self.latest
        summed = [*self.payments, *self.standing]
        identifying = [*self._claim_columns, *filter(None, [self._case_column])]
        columns = [*summed, *filter(None, [when.column if when else None, *others, *identifying, self.valued])]
        tables = tables_of(node, columns, context)
        self.files = [DataFile(table, columns, context, summed=len(summed), money=money) for table in tables]
        if len({file.name for file in self.files}) < len(self.files):
            node.fail("names one table twice; keep one")
        for column in set(columns) - {*summed, *others}:
            if "unit" in entries and isinstance(entries["unit"].value, dict) and self.files[0].unit_of(column) != 1:
                entries["unit"].fail(f"names {column}, which holds no amounts; remove it there")
        self.stack = Stack(self.files)
        self.row_years = self._row_years()
        standing = self._standing_amounts()
        paid = self._sum_or_nothing(self.payments)
        self.files[0].check_money()
        # For each row: its claim, and whether it is one of those that give the claim's date and other values.
        self.claim, self._is_counted = np.arange(self.stack.size), np.ones(self.stack.size, bool)
        # False for the copy of a row that an earlier table has.
        self.is_original = np.ones(self.stack.size, bool)
        self.amounts = standing + paid
        self.entries: Entries | None = None
        # Whether `where` keeps some valuations of a claim and not others, as its status changes.
        self.is_cut_by_status = False
        # Whether a warning has said that rows may be joined wrongly, after which odd dates need no second warning.
        self.is_doubted = False
        # A sum over the valuations of a claim would be no control total.
        for file, amounts in zip(self.files, np.split(self.amounts, self.stack.starts[1:-1]), strict=True):
            file.note_rows(self._what_is_read(), None if self.latest else amounts)
        if self.names:
            self._join(standing, paid)
        elif "claim" not in entries:
            warn_of_rows_apart(self.stack, self._copies(None, self.amounts), self.row_years, context)

    def _sum_or_nothing(self, columns: Sequence[str]) -> Array:
        return self.stack.gathered(lambda file: sum(map(file.filled_in, columns), np.zeros(file.size)))

    def _standing_amounts(self) -> Array:
        if self.payments:
            return self._sum_or_nothing(self.standing)
        return self.stack.gathered(lambda file: file.sum_of(self.standing))

    def _read(self, read: Callable[[Columns], Array], tables: Sequence[Columns] = ()) -> Array:
        with self.files[0].refusing():
            return np.concatenate([read(table) for table in tables or [file.columns for file in self.files]])

    def _row_years(self) -> RowYears | None:
        if not (when := self.when):
            return None
        heading = self.files[0].columns.heading(when.column) if when.column else ""
        name = when.column if when.column and not when.has_dates else EACH_YEAR
        return RowYears(years=self._read(when.years), heading=heading, name=name)

    def _keys(self, table: Columns) -> Array:
        prints = [prints_of(table, column) for column in self._claim_columns]
        if self.when and self._claim_columns != self.names:
            prints.append(self.when.years(table))
        return combined(prints)

    def _case_keys(self, table: Columns) -> Array:
        return combined([self._keys(table), *([prints_of(table, self._case_column)] if self._case_column else [])])

    def _copies(self, keys: Array | None, amounts: Array) -> Array:
        """Tables that hold nothing but amounts cannot be seen to overlap."""
        request = self.files[0].columns.request
        columns = [name for name in request.columns[request.summed :] if name not in (*self.names, self.valued)]
        if len(self.files) < 2 or (keys is None and not columns and not self.stack.other_headings()):
            return np.empty((0, 2), int)
        prints = [self._read(partial(prints_of, column=column)) for column in columns]
        return self.stack.copies(
            combined([np.zeros(amounts.size, np.uint64) if keys is None else keys, *prints]), amounts
        )

    def _require_names(self) -> None:
        for file in self.files:
            if not (is_named := np.any([file.columns.is_filled(name) for name in self._claim_columns], axis=0)).all():
                file.refuse(int(is_named.argmin()), self._claim_columns[0], "names no claim")
            if self._case_column and not (is_named := file.columns.is_filled(self._case_column)).all():
                file.refuse(int(is_named.argmin()), self._case_column, "names no claim")

    def _numbered(self, keys: Array, column: str) -> Array:
        """Each row's key, counted in the order of the file. A row whose name is no number is a claim by itself."""
        _, firsts, of_row, sizes = np.unique(keys, return_index=True, return_inverse=True, return_counts=True)
        shared, first_row = np.flatnonzero(sizes > 1), firsts[of_row]
        if shared.size and (blanks := shared[no_numbers(self.stack.cells(column, firsts[shared]))]).size:
            rows = np.flatnonzero(np.isin(of_row, blanks))
            pair, first_row[rows] = rows[of_row[rows] == of_row[rows[0]]][:2], rows
            word = str(self.stack.cells(column, pair[:1])[0]).strip()
            self.context.warn(
                f"{self.stack.where(pair)} have {word} as their {column}, which tells no claim from another, so each of"
                f" {rows.size:,} such rows counts as a claim of its own; write each claim's number in full"
            )
        return (first_row == np.arange(keys.size)).cumsum()[first_row] - 1

    def _times(self, table: Columns, number: int) -> Array:
        """The valuation of each row of the table that stands at this place in the list."""
        if self.valued:
            return self._read(lambda table: table.times(self.valued), [table])
        return np.full(table.size, float(number) if self.latest else 0.0)

    def _left_out(self, case: Array) -> tuple[Array, Array]:
        """The case and the valuation of each row that `where` leaves out of a case that it otherwise keeps."""
        cases, times = [np.empty(0, int)], [np.empty(0)]
        if self.latest and "where" in self.node.mapping():
            keys = self._read(self._case_keys)
            order, column = np.argsort(keys), self._claim_columns[0]
            kept = self._read(partial(prints_of, column=column))
            for number, file in enumerate(self.files):
                table = file.columns.left_out(unless_by=self.valued)
                # The rows of other claims need not be readable.
                if table.size and (table := table.only(np.isin(prints_of(table, column), kept))).size:
                    wanted = self._read(self._case_keys, [table])
                    rows = order[keys[order].searchsorted(wanted).clip(max=keys.size - 1)]
                    cases.append(case[rows[keys[rows] == wanted]])
                    times.append(self._times(table, number)[keys[rows] == wanted])
        return np.concatenate(cases), np.concatenate(times)

    def _join(self, standing: Array, paid: Array) -> None:
        self._require_names()
        keys = self._read(self._keys)
        times = np.concatenate([self._times(file.columns, number) for number, file in enumerate(self.files)])
        copies = self._copies(combined([keys, standing + 0.0, times]) if self.valued else keys, standing + paid)
        is_original = self.is_original
        # Without dates, a copy in the last table is its claim's latest valuation.
        is_original[copies[:, 1] if self.valued or not self.latest else []] = False
        if not is_original.all():
            more = f", and so do {len(copies) - 1:,} more such pairs" if len(copies) > 1 else ""
            self.context.note(f"{self.stack.where(copies[0])} are the same and count once{more}")
        case = claim = self.claim = self._numbered(keys, self._claim_columns[0])
        if column := self._case_column:
            prints = self._read(partial(prints_of, column=column))
            case = self._numbered(combined([claim.astype(np.uint64), prints]), column)
        last, ended = np.full((2, case.max() + 1), [[-np.inf], [np.inf]])
        np.maximum.at(last, case, times)
        self._is_counted = is_original & (times == last[case])
        # A case has no standing amount from the first of its later valuations that `where` leaves out.
        cut_cases, cut_times = self._left_out(case)
        np.minimum.at(ended, cut_cases, np.where(cut_times > last[cut_cases], cut_times, np.inf))
        has_status = any(says(name, "status") for name in self.files[0].columns.request.where)
        self.is_cut_by_status = bool(cut_cases.size) and has_status
        stands = self._is_counted & np.isinf(ended)[case]
        counted = standing * stands + paid * is_original
        self.amounts = without_cancelled(np.bincount(claim, counted), np.bincount(claim, np.abs(counted)))
        over, claim_of_case = np.flatnonzero(np.isfinite(ended)), np.zeros(last.size, int)
        claim_of_case[case] = claim
        self.entries = Entries(
            claim=np.append(claim, claim_of_case[over]),
            case=np.append(case, over),
            times=np.append(times, ended[over]),
            standing=np.pad(standing * is_original, (0, over.size)),
            payments=np.pad(paid * is_original, (0, over.size)),
        )
        self._note_claims(int((is_original & ~self._is_counted).sum()), over.size)
        self.is_doubted = JoinedRows(
            stack=self.stack,
            names=self.names,
            standing=self._added_columns(),
            payments=self.payments,
            claim=claim,
            case=case,
            times=times,
            amounts=standing,
            is_original=is_original,
            is_counted=self._is_counted,
            latest=self.latest,
            has_cases=bool(self._case_column),
            when=self.row_years,
            remarks=self.context,
        ).warn()
        if not self.when:
            self.amounts = self.amounts[np.bincount(claim, stands) > 0]
            if not self.amounts.size:
                self.node.fail("has no claim whose latest valuation passes where; check its values")

    def _what_is_read(self) -> list[str]:
        return [*self.payments, *self.standing]

    def _added_columns(self) -> list[str]:
        """Those whose sum is a row's standing amount."""
        return self.standing

    def _note_claims(self, earlier: int, ended: int) -> None:
        what = "the reserves of " if self.payments else ""
        left_out = f", leaving out {what}{earlier:,} of earlier valuations" if earlier and self.standing else ""
        self.context.note_on(
            self.node,
            f"makes {self.amounts.size:,} {plural('claim', self.amounts.size)} of {self.stack.size:,}"
            f" {plural('row', self.stack.size)} by {' and '.join(self.names)}{left_out};"
            f" sum {plain(self.amounts.sum())}, largest {plain(self.amounts.max())}",
        )
        if ended:
            lost = "no reserve counts" if self.payments else "nothing counts"
            claims = f"{ended:,} {plural('claim', ended)}"
            self.context.note_on(
                self.node, f"has {claims} of which {lost}, as the latest valuation does not pass where"
            )

    def of_claims(self, values: Array) -> Array:
        """For each claim of a loss run, the least value of its latest rows."""
        if not self.names:
            return values
        least = np.full(self.amounts.size, values.max())
        np.minimum.at(least, self.claim[self._is_counted], values[self._is_counted])
        return least

    def least(self, read: Callable[[DataFile], Array]) -> Array:
        return self.of_claims(self.stack.gathered(read))

    def labels(self, claims: Array) -> list[tuple[str, str]]:
        """The number and the date of these claims. In place of what may name a person stands the row."""
        rows, table = self.of_claims(np.arange(self.stack.size))[claims], self.files[0].columns
        if self.names and not any(is_of_persons(table.heading(name)) for name in self.names):
            numbers = self.stack.cells(self._claim_columns[0], rows)
        elif heading := next(
            (c.heading for c in identifiers(table, is_census=False) if not is_of_persons(c.heading)), ""
        ):
            numbers = self.stack.under(heading, rows)
        else:
            located = map(self.stack.locate, rows.tolist())
            numbers = [
                f"{f'{file.name}, ' if self.files[1:] else ''}row {file.columns.row_numbers[at]}"
                for file, at in located
            ]
        dated = self.when.column if self.when and self.when.has_dates else None
        dates = self.stack.cells(dated, rows) if dated else [""] * rows.size
        return [
            (str(number).strip().removesuffix(".0"), str(day).strip().removesuffix(" 00:00:00"))
            for number, day in zip(numbers, dates, strict=True)
        ]
