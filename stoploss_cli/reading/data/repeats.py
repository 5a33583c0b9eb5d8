"""Rows that may belong together, where the file does not say that they do; and what to type for each reading."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stoploss_cli.numerics.arrays import Array
from stoploss_cli.reading.data.headings import says
from stoploss_cli.reading.data.stack import Stack, neighbours
from stoploss_cli.remarks import Remarks
from stoploss_cli.sheets.grid import plain_text
from stoploss_cli.sheets.identity import Identifier, fingerprints, identifiers, no_numbers, searched_rows
from stoploss_cli.sheets.text import as_yaml

# In `claim`, it stands for the year that a claim's date falls in; and in `latest`, the order of the tables.
EACH_YEAR, LAST_FILE = "each year", "last file"
LAST_TABLE = (LAST_FILE, "last sheet")
# So many pairs of rows show what tells the rows of a claim apart.
PAIRS_SEEN = 200
_ROWS_SEEN = 20_000


@dataclass(frozen=True, eq=False, kw_only=True)
class RowYears:
    """The year of each row of a loss run."""

    years: Array
    # The heading of its dates or years, and the name by which `claim` takes the year.
    heading: str
    name: str

    def straddle(self, pairs: Array) -> Array:
        return self.years[pairs[:, 0]] != self.years[pairs[:, 1]]

    def both(self, pair: Array) -> str:
        return " and ".join(map(str, self.years[pair]))


def periods_among(headings: Sequence[str]) -> list[str]:
    """Those of valuations come first. The dates of payments are none."""
    periods = [name for name in headings if says(name, "period") and not says(name, "payment")]
    return list(dict.fromkeys([*(name for name in headings if says(name, "valuation")), *periods]))


def payments_advice(amounts: Sequence[str]) -> str:
    """For a loss run whose amount is a column of payments and perhaps one of reserves; otherwise nothing."""
    reserves = [name for name in amounts if says(name, "reserve")]
    payments = [name for name in amounts if name not in reserves]
    if not payments or not all(says(name, "payment") or says(name, "movement") for name in payments):
        return ""
    keys = {"payments": payments, "outstanding": reserves}
    typed = [f"{key}: {as_yaml(names if names[1:] else names[0])}" for key, names in keys.items() if names]
    return f"{' and '.join(typed)} in place of amount"


def _repeats(stack: Stack, columns: Sequence[tuple[int, Identifier]]) -> Array:
    """Pairs of rows with one value in a column, which is given for each table that has it."""
    keys, rows = np.zeros(stack.size, np.uint64), []
    for number, column in columns:
        table = stack.files[number].columns
        places = searched_rows(table, column.place) if len(columns) == 1 else np.arange(table.size)
        rows.append(stack.starts[number] + places)
        keys[rows[-1]] = fingerprints(table.grid, table.selection.rows[places], np.full(places.size, column.place))
    searched = np.concatenate(rows)
    pairs = neighbours(keys, searched[keys[searched] != 0])
    return np.delete(pairs, no_numbers(stack.under(columns[0][1].heading, pairs[:, 0])), axis=0)


def claimant_reading(stack: Stack, number: str, valued: str, when: RowYears, rows: Array | None = None) -> str:
    """If a claimant has claims of several numbers among these rows, the keys that add them up for each year."""
    if not (heading := next((name for name in stack.other_headings() if says(name, "claimant")), "")):
        return ""
    rows = np.arange(min(stack.size, _ROWS_SEEN)) if rows is None else rows[:_ROWS_SEEN]
    claims = set(zip(*(map(plain_text, stack.under(name, rows)) for name in (heading, number)), strict=True))
    if len({claimant for claimant, _ in claims}) == len(claims):
        return ""
    latest = f" and latest: {latest_of(valued, number)}" if valued else ""
    return f"if the terms apply to each {heading} and year, set claim: {as_yaml([heading, when.name])}{latest}"


def latest_of(valued: str, number: str) -> str:
    return f"{{column: {as_yaml(valued)}, of: {as_yaml(number)}}}"


def first_repeats(stack: Stack, *, is_census: bool = False) -> tuple[Identifier, Array] | None:
    """The first column that identifies claims or members and repeats a value, with the pairs of rows that it joins."""
    columns: dict[tuple[str, int], list[tuple[int, Identifier]]] = {}
    for number, file in enumerate(stack.files):
        for column in identifiers(file.columns, is_census=is_census):
            columns.setdefault((column.heading.casefold(), number * column.is_running), []).append((number, column))
    # A claim's own number comes before its claimant's.
    ordered = sorted(columns.values(), key=lambda same: not same[0][1].is_of_claims)
    return next(((same[0][1], pairs) for same in ordered if (pairs := _repeats(stack, same)).size), None)


def described(stack: Stack, column: Identifier, pairs: Array, *, may_quote: bool) -> str:
    value = str(stack.under(column.heading, pairs[0, :1])[0]).strip().removesuffix(".0")
    quoted = f", {value[:30]}" if may_quote else ""
    more = ", and more rows repeat one" if len(pairs) > 1 else ""
    return f"{stack.where(pairs[0])} have the same {column.heading}{quoted}{more}"


def _readings(stack: Stack, claim: str, pairs: Array, copies: Array, *, is_loss_run: bool) -> list[str]:
    """What rows of one claim may be, each with the keys that say so."""
    first, keys = stack.files[0].columns, f"set claim: {claim}"
    if not (pairs := pairs[~np.isin(pairs[:, 1], copies[:, 1])][:PAIRS_SEEN]).size:
        return [f"to count a row once that is in two tables, {keys}"]
    if periods := periods_among(stack.differing(pairs)):
        keys_by_period = f"{keys} and latest: {as_yaml(periods[0])}"
        payments = payments_advice(first.request.columns[: first.request.summed]) if is_loss_run else ""
        return [
            f"if each holds the claim's whole amount at that time, {keys_by_period}",
            f"if they hold each period's payments, {keys_by_period} and {payments}"
            if payments
            else f"if they are to be added up, {keys}",
        ]
    if (stack.table[pairs[:, 0]] != stack.table[pairs[:, 1]]).any():
        return [f"if the later table replaces the earlier, {keys} and latest: {LAST_FILE}", f"to add them up, {keys}"]
    return [f"to add them up, {keys}"]


def warn_of_rows_apart(stack: Stack, copies: Array, when: RowYears | None, remarks: Remarks) -> None:
    """For a file without `claim`. `copies` are the rows that two tables share."""
    apart = "if each row is a claim, set claim: row"
    if not (repeats := first_repeats(stack)):
        if copies.size:
            more = f", and so are {len(copies) - 1:,} more pairs" if len(copies) > 1 else ""
            remarks.warn(
                f"{stack.where(copies[0])} are the same{more}, but each counts; if the tables overlap, remove such"
                f" rows from one; {apart}"
            )
        return
    column, pairs = repeats
    readings = _readings(stack, as_yaml(column.heading), pairs, copies, is_loss_run=when is not None)
    if when and (is_straddling := when.straddle(pairs)).any():
        yearly, within = as_yaml([column.heading, when.name]), pairs[~is_straddling]
        by_year = _readings(stack, yearly, within, copies, is_loss_run=True) if within.size else []
        readings = [
            *(f"for one claim a year, {reading}" for reading in by_year or [f"set claim: {yearly}"]),
            *(f"for one claim over all years, {reading}" for reading in readings),
        ]
        pairs = np.vstack([pairs[is_straddling], within])
        rows = f"{described(stack, column, pairs, may_quote=column.is_of_claims)}; the two are in {when.both(pairs[0])}"
    else:
        rows = described(stack, column, pairs, may_quote=column.is_of_claims)
    if when and not says(column.heading, "claimant"):
        valued = periods_among(stack.differing(pairs[:PAIRS_SEEN]))
        readings += filter(None, [claimant_reading(stack, column.heading, valued[0] if valued else "", when)])
    remarks.warn("; ".join([f"{rows}, but each counts as a claim of its own", *readings, apart]))
