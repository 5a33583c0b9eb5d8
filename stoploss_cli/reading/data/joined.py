"""Warnings where `claim` joins rows that may not belong together, or adds up what does not add."""

from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from stoploss_cli.numerics.arrays import Array
from stoploss_cli.reading.data.headings import says
from stoploss_cli.reading.data.repeats import (
    LAST_FILE,
    LAST_TABLE,
    PAIRS_SEEN,
    RowYears,
    claimant_reading,
    latest_of,
    payments_advice,
    periods_among,
)
from stoploss_cli.reading.data.stack import Stack, combined, neighbours
from stoploss_cli.remarks import Remarks
from stoploss_cli.sheets.grid import plain_text
from stoploss_cli.sheets.identity import identifiers, is_of_persons
from stoploss_cli.sheets.text import as_yaml

# What has been paid up to a valuation seldom falls. If it does in this share of the steps, it is each period's.
_FALLING_SHARE = 0.2
# Each period's payments hardly ever go through so many steps without falling.
_TELLING_STEPS = 15
# So many claims show what a file is like.
_CLAIMS_SEEN = 20_000


@dataclass(frozen=True, eq=False, kw_only=True)
class JoinedRows:
    stack: Stack
    # The names in `claim`, the columns of standing amounts, and those of payments that add up.
    names: list[str]
    standing: list[str]
    payments: list[str]
    # For each row: its claim, its case within that, its valuation and its standing amount; whether it is no copy of
    # another table's, and whether it is of its case's latest valuation.
    claim: Array
    case: Array
    times: Array
    amounts: Array
    is_original: Array
    is_counted: Array
    latest: str
    has_cases: bool
    when: RowYears | None
    remarks: Remarks

    def _heading(self, column: str) -> str:
        return self.stack.files[0].columns.heading(column)

    def _column(self, column: str) -> Array:
        return self.amounts if self.standing == [column] else self.stack.gathered(lambda file: file.filled_in(column))

    def _says(self, columns: list[str], what: str) -> list[str]:
        return [column for column in columns if says(self._heading(column), what)]

    def _seen(self, is_wanted: Array) -> Array:
        """Of a long file, the rows of some claims."""
        return np.flatnonzero(is_wanted & self.is_original & (self.claim % (1 + self.claim.max() // _CLAIMS_SEEN) == 0))

    def _pairs(self, is_wanted: Array) -> Array:
        """Rows of one claim at one valuation."""
        return neighbours(self._valuation, self._seen(is_wanted))

    @cached_property
    def _valuation(self) -> Array:
        return combined([self.case.astype(np.uint64), self.times])

    @cached_property
    def _added(self) -> Array:
        return self._pairs(self.amounts != 0)

    def _warn_of_years(self, when: RowYears) -> bool:
        earliest = np.full(self.claim.max() + 1, when.years.max())
        np.minimum.at(earliest, self.claim, when.years)
        if says(when.heading, "payment") or not (later := np.flatnonzero(when.years > earliest[self.claim])).size:
            return False
        first = np.flatnonzero((self.claim == self.claim[later[0]]) & (when.years == earliest[self.claim]))[0]
        pair, count = np.sort([first, later[0]]), np.unique(self.claim[later]).size
        subject = self._heading(self.names[0])
        if not is_of_persons(subject):
            subject += f" {str(self.stack.cells(self.names[0], pair[:1])[0]).strip().removesuffix('.0')[:30]}"
        more = f", as are {count - 1:,} more" if count > 1 else ""
        self.remarks.warn(
            f"{self.stack.where(pair)} are one claim, though {subject} is in {when.both(pair)}{more}; for one claim a"
            f" year, set claim: {as_yaml([*self.names, when.name])}; if they are one claim, give its rows one year, or"
            " say in the heading that the dates are those of payments"
        )
        return True

    def _warn_of_cases_left_out(self) -> bool:
        """`latest` takes rows with a claim number of their own as earlier valuations of another."""
        others, rows = self.stack.other_headings(), self._seen(self.is_original)
        for column in (
            identifiers(self.stack.files[0].columns, is_census=False) if not self.is_counted[rows].all() else ()
        ):
            if column.is_running or is_of_persons(column.heading) or column.heading not in others:
                continue
            numbers = map(plain_text, self.stack.under(column.heading, rows))
            cases = list(zip(self.claim[rows].tolist(), numbers, strict=True))
            kept = set(compress(cases, self.is_counted[rows]))
            lost = [row for row, case in zip(rows.tolist(), cases, strict=True) if case[1] and case not in kept]
            # A code that never comes twice may number the rows.
            if lost and (column.is_of_claims or len(set(cases)) < len(cases)):
                pair = np.sort([lost[0], np.flatnonzero(self.is_counted & (self.claim == self.claim[lost[0]]))[0]])
                self.remarks.warn(
                    f"{self.stack.where(pair)} differ in {column.heading}, but latest takes one as an earlier valuation"
                    f" of the other; if each {column.heading} is valued by itself, set latest:"
                    f" {latest_of(self.latest, column.heading)}; if each row holds the whole claim, set latest:"
                    f" {latest_of(self.latest, self.names[0])}"
                )
                return True
        return False

    def _note_claimants(self, when: RowYears) -> None:
        number, rows = self._heading(self.names[0]), self._seen(self.is_counted)
        if not self.has_cases and (reading := claimant_reading(self.stack, number, self.latest, when, rows)):
            self.remarks.note(
                f"each {number} is a claim of its own; {reading}", self.stack.files[0].name, is_for_author=True
            )

    def _warn_of_valuations_added(self) -> bool:
        differing = self.stack.differing(self._added[:PAIRS_SEEN])
        is_standing = self._says(self.standing, "reserve") or self._says(self.standing, "whole amount")
        periods = [name for name in periods_among(differing) if is_standing or says(name, "valuation")]
        if not periods or self._says(self.standing, "movement") == self.standing:
            return False
        latest = f"set latest: {as_yaml(periods[0])}"
        payments = payments_advice(self.standing) if self.when else ""
        self.remarks.warn(
            f"{self.stack.where(self._added[0])} are added up over the dates in {periods[0]}; if each holds the"
            f" claim's whole amount at that date, {latest}; "
            + (f"if they hold each period's payments, {latest} and {payments}; " if payments else "")
            + "if all are movements, say so in the heading of the amounts"
        )
        return True

    def _warn_of_reserves_added(self) -> None:
        """Two reserves of one claim are rightly added if they are for different covers, which a column would say."""
        for column in self.standing if self.payments else self._says(self.standing, "reserve"):
            reserves = self._column(column)
            pairs = self._pairs(reserves != 0)[:PAIRS_SEEN]
            differing = self.stack.differing(pairs) if pairs.size else []
            has_covers = any(not (says(name, "period") or says(name, "payment")) for name in differing)
            if pairs.size and not has_covers and not self._says([column], "movement"):
                dated = [name for name in differing if says(name, "period")]
                payments = payments_advice(self.standing) if self.when and not self.payments else ""
                latest = f"set latest: {as_yaml(dated[0])}" if dated else "add a column of dates, and name it in latest"
                self.remarks.warn(
                    f"{self.stack.where(pairs[0])} each hold a reserve of one claim in {column}, and the two are added"
                    f" up; if only the last is outstanding, {latest}{f' and {payments}' if payments else ''}; if they"
                    " are movements, say so in the heading"
                )

    def _warn_of_tables_added(self) -> bool:
        """A claim that two exports each give in full."""
        first, second = self._added.T
        is_across = self.stack.table[first] != self.stack.table[second]
        if self.latest:
            is_across &= self.amounts[first] == self.amounts[second]
        are_payments = self._says(self.standing, "movement") or (self.when and says(self.when.heading, "payment"))
        if not is_across.any() or are_payments:
            return False
        pairs = self._added[is_across]
        if any(says(name, "payment") for name in self.stack.differing(pairs[:PAIRS_SEEN])):
            return False
        keys = payments_advice(self.standing) if self.when and not self._says(self.standing, "reserve") else ""
        remedy = "remove it from one table" if self.latest else f"set latest: {LAST_FILE}"
        self.remarks.warn(
            f"{self.stack.where(pairs[0])} are of one claim, and are added up; if each table holds its whole amount,"
            f" {remedy}; if they are payments, {f'set {keys}' if keys else 'call the amounts Payment'}"
        )
        return True

    def _falls(self, column: str) -> Array:
        """For each step from a valuation with a payment to its claim's next, whether the column falls."""
        rows = self._seen(self.is_original)
        _, firsts, valuation = np.unique(self._valuation[rows], return_index=True, return_inverse=True)
        order = np.lexsort((self.times[rows[firsts]], self.case[rows[firsts]]))
        sums, claims = np.bincount(valuation, self._column(column)[rows])[order], self.case[rows[firsts]][order]
        return (sums[1:] < sums[:-1])[(claims[1:] == claims[:-1]) & (sums[:-1] != 0)]

    def _warn_of_payments_left_out(self) -> None:
        for column in self._says(self.standing, "payment") or self._says(self.standing, "movement"):
            if not (falls := self._falls(column)).size or self._says([column], "whole amount"):
                continue
            if self._says([column], "movement") or falls.mean() > _FALLING_SHARE:
                keys = payments_advice(self.standing) if self.when else ""
                self.remarks.warn(
                    f"latest keeps only each claim's last {column}, which looks like the payments of one period; if it"
                    f" is, {f'set {keys}' if keys else 'give the sum paid so far'}; if it is all that was paid so far,"
                    " call it Paid to date",
                    self.stack.files[0].name,
                )

    def _warn_of_standing_payments(self) -> None:
        """A column under `payments` that holds a sum so far, or a reserve."""
        for column in (name for name in self.payments if not self._says([name], "movement")):
            if not (falls := self._falls(column)).size:
                continue
            only_rises = falls.size >= _TELLING_STEPS and falls.mean() < _FALLING_SHARE / 2
            if only_rises or self._says([column], "whole amount") or self._says([column], "reserve"):
                self.remarks.warn(
                    f"{column} is added up over each claim's rows, but looks like a standing amount; if it is, set"
                    f" amount: {as_yaml([*self.payments, *self.standing])} in place of payments and outstanding; if it"
                    " holds each period's payments, call it Paid in period",
                    self.stack.files[0].name,
                )

    def _warn_of_sums(self) -> None:
        is_dated = bool(self.latest) and self.latest.lower() not in LAST_TABLE
        if is_dated:
            (self._warn_of_standing_payments if self.payments else self._warn_of_payments_left_out)()
        if not self._added.size or (not is_dated and self._warn_of_valuations_added()):
            return
        if not self._warn_of_tables_added() and (self.payments or not is_dated):
            self._warn_of_reserves_added()

    def warn(self) -> bool:
        """True if the rows may be joined wrongly. Their sums then prove nothing, and are not doubted as well."""
        is_doubted = bool(self.when and self._warn_of_years(self.when))
        if self.latest and self.standing and not self.has_cases:
            is_doubted |= self._warn_of_cases_left_out()
        if not (is_doubted and self.latest):
            self._warn_of_sums()
        if self.when:
            self._note_claimants(self.when)
        return is_doubted
