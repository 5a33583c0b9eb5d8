"""A claim's valuations over the years, in rows or in columns, as a triangle for the chain ladder."""

import re
from datetime import date
from itertools import pairwise

import numpy as np

from stoploss_cli.errors import some_of
from stoploss_cli.estimation.chain_ladder import Triangle
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.reading.claims.claim_rows import ClaimRows, Entries, When, without_cancelled
from stoploss_cli.reading.data.headings import says
from stoploss_cli.reading.data.units import by_column
from stoploss_cli.reading.document.context import Context
from stoploss_cli.reading.document.node import Node
from stoploss_cli.reading.experience.years import TreatyCalendar
from stoploss_cli.sheets.columns import FIRST_DAY
from stoploss_cli.sheets.dates import dates_among_numbers, is_date, read_dates, year_of
from stoploss_cli.sheets.grid import plain_text
from stoploss_cli.sheets.numbers import BadNumber

# A year is as good as over this many days before its end, which also allows for a date that is just a month.
DAYS_OF_GRACE = 45
_OLDEST_AGE = 200
# A file of so many valuations has some in every year. Its last year has at least this share of the year before.
_MANY_ROWS, _FEW_OF_THE_LAST = 30, 0.1
_NO_VALUATIONS = (
    "which needs each claim's valuations; name their columns in valuations, or give claim and latest for a row for each"
)


def _date_in(heading: str) -> str:
    """The date or the year in a heading such as "Incurred at 31.12.2023"."""
    words = plain_text(heading).replace("_", " ").split()
    for size in (3, 2, 1):
        for text in (" ".join(words[at : at + size]).strip("()[]:") for at in range(len(words) - size + 1)):
            if is_date(text):
                return text
            if size == 1 and (year := year_of(text)):
                return f"{year}-12-31"
    if glued := re.search(r"(?<![0-9.,])((?:19|20)[0-9]{2})(?![0-9.,])", heading):
        return f"{glued[1]}-12-31"
    return next((dates[0] for word in words if (dates := dates_among_numbers([word]))), "")


def _times_of_columns(node: Node, headings: list[str], order: str, context: Context) -> Array:
    """The day of each column, or else its age."""
    dates = list(map(_date_in, headings))
    if all(dates):
        try:
            days = read_dates(dates, order, date(date.today().year + 1, 12, 31), may_lack_day=True)[0]
        except BadNumber as error:
            node.fail(f"has the heading {headings[error.index]}, which {error.reason}")
        if len(set(days)) < len(days):
            node.fail("has two columns of one valuation; add them up in the file, and name that column")
        return np.array([day.toordinal() for day in days], float)
    if any(dates):
        undated = headings[dates.index("")]
        node.fail(f"has columns with a year or a date, and {undated} without one; write its date in its heading")
    numbers = [int(digits[0]) for heading in headings if len(digits := re.findall("[0-9]+", heading)) == 1]
    if len(numbers) == len(headings):
        steps = {later - earlier for earlier, later in pairwise(numbers)}
        if not (steps <= {1} or steps <= {12}) or numbers[0] > max(steps, default=12):
            node.fail(
                f"has the ages {some_of(numbers, 8)}, but needs a column for each year's end, from the claim's own year"
                " on; list those in their order, or write calendar years with four digits"
            )
    context.note_on(node, f"count from each claim's own year, at whose end is {headings[0]}")
    return np.arange(1.0, len(headings) + 1)


class ValuationColumns(ClaimRows):
    """A row holds its claim's amount at several times, and an empty cell keeps the amount before it."""

    def __init__(self, node: Node, others: list[str], context: Context, when: When) -> None:
        self._columns = node.mapping()["valuations"]
        super().__init__(node, self._columns, others, context, when=when, money=others)
        rows, columns = np.nonzero(~np.isnan(self._amounts) & self.is_original[:, None])
        self.entries = Entries(
            claim=self.claim[rows],
            case=self.claim[rows],
            times=self._column_times[columns],
            standing=self._amounts[rows, columns],
            payments=np.zeros(rows.size),
        )

    def _added_columns(self) -> list[str]:
        return []

    def _what_is_read(self) -> list[str]:
        return [f"the last of {self.standing[0]} to {self.standing[-1]}"]

    def _read_columns(self) -> Array:
        """The amounts in the order of their valuations, with nan for an empty cell."""
        table = self.files[0].columns
        headings = list(map(table.heading, self.standing))
        times = _times_of_columns(self._columns, headings, table.request.dates, self.context)
        self._column_times, columns = np.sort(times), [self.standing[place] for place in np.argsort(times)]
        for file in self.files:
            file.require_amount(columns)
        return self.stack.gathered(lambda file: np.column_stack([file.filled_in(name, np.nan) for name in columns]))

    def _standing_amounts(self) -> Array:
        assert self.row_years
        amounts, year = self._read_columns(), self.row_years.years - self.row_years.years.min()
        places, is_by_age = np.arange(amounts.shape[1]), self._column_times[0] < FIRST_DAY
        # A template fills the cells that lie ahead, or before the claim, with 0 or a dash.
        has_amount, valued_in = np.nan_to_num(amounts) != 0, places + (year if is_by_age else 0 * year)[:, None]
        is_ahead = valued_in > valued_in[has_amount].max(initial=0)
        if (amounts[is_ahead] == 0).any():
            self.context.note_on(self._columns, "have zeros after the last valuation, which count as empty cells")
        amounts[is_ahead | ~np.logical_or.accumulate(has_amount, axis=1)] = np.nan
        # For each cell, the place of the last one up to it that is filled.
        filled = np.maximum.accumulate(np.where(np.isnan(amounts), 0, places), axis=1)
        amounts = np.take_along_axis(amounts, filled, axis=1)
        reached = np.full(year.max() + 1, 0 if is_by_age else places[-1])
        np.maximum.at(reached, year, filled[:, -1])
        self._amounts = np.where(is_ahead | (places > reached[year, None]), np.nan, amounts)
        return np.nan_to_num(amounts[:, -1])


def _ages_from_numbers(numbers: Array, heading: str) -> Array | None:
    """Ages in years from 0 or 1, or in months."""
    if (numbers % 1).any() or numbers.min() < 0:
        return None
    if numbers.min() > 0 and (not (numbers % 12).any() or says(heading, "months")):
        return (numbers.astype(int) - 1) // 12
    return (numbers - numbers.min()).astype(int) if says(heading, "age") and numbers.min() <= 1 else None


def _warn_of_uneven_valuations(node: Node, days: Array, calendar: TreatyCalendar, column: str) -> None:
    """`column` is that of the valuations' dates, if they stand in rows."""
    years, are_columns = calendar.years_of(days), not column
    counts, last = np.bincount(years - years.min()), int(years.max())
    if (are_columns or days.size >= _MANY_ROWS) and not counts.all():
        missing = (years.min() + np.flatnonzero(counts == 0)).tolist()
        node.doubt(f"has no valuation in {some_of(missing, 5)}, so no claim grows then; check the dates up to {last}")
    elif counts.size > 1 and counts[-2]:
        latest, before = (days[years == year].max() - calendar.first_day(year) for year in (last, last - 1))
        is_short = before - latest > DAYS_OF_GRACE and (
            are_columns or days.size >= _MANY_ROWS or np.unique(days).size == counts.size
        )
        if is_short or counts[-1] < _FEW_OF_THE_LAST * counts[-2]:
            cut = by_column({column: f"up to {date.fromordinal(calendar.first_day(last) - 1)}"})
            remedy = "leave their column out" if are_columns else f"to leave them out, set where: {cut}"
            node.doubt(
                f"takes the valuations up to {date.fromordinal(int(days.max()))} as a whole year after those before,"
                f" but they are too early or too few for that, so the factors are too low; {remedy}"
            )


def _amounts_by_age(entries: Entries, ages: Array, claims: int) -> tuple[Array, Array, Array]:
    """Each claim at each age at which it is valued: its payments so far, and its standing amount at the last time."""
    cases, steps = entries.case.max() + 1, []
    claim_of_case, standing, (paid, sizes) = np.zeros(cases, int), np.zeros(cases), np.zeros((2, claims))
    claim_of_case[entries.case] = entries.claim
    for age in np.flatnonzero(np.bincount(ages)).tolist():
        here = np.flatnonzero(ages == age)
        claim, case, times, last = entries.claim[here], entries.case[here], entries.times[here], np.full(cases, -np.inf)
        np.maximum.at(last, case, times)
        standing = np.where(
            last > -np.inf, np.bincount(case, entries.standing[here] * (times == last[case]), cases), standing
        )
        paid += np.bincount(claim, entries.payments[here], claims)
        sizes += np.bincount(claim, np.abs(entries.payments[here]), claims)
        amounts, valued = paid + np.bincount(claim_of_case, standing, claims), np.flatnonzero(np.bincount(claim))
        steps.append((valued, np.full(valued.size, age), without_cancelled(amounts[valued], sizes[valued])))
    claim, age_of_step, amount = map(np.concatenate, zip(*steps, strict=True))
    return claim, age_of_step, amount


def valuation_before_claim(rows: ClaimRows, year: Array, days: Array | None, calendar: TreatyCalendar) -> str:
    """In words, the first one; nothing if there is none. `year` and `days` are those of each claim."""
    if not (entries := rows.entries) or not entries.times.size or entries.times.min() < FIRST_DAY:
        return ""
    earliest = (
        calendar.first_days(year) if days is None else np.maximum(calendar.first_days(year), days - DAYS_OF_GRACE)
    )
    is_early = (entries.times < earliest[entries.claim]) & ((entries.standing != 0) | (entries.payments != 0))
    if not is_early.any():
        return ""
    entry = int(is_early.argmax())
    claim, valued = entries.claim[entry], date.fromordinal(int(entries.times[entry]))
    file, place = rows.stack.locate(
        min(entry, rows.stack.size - 1) if rows.latest else int((rows.claim == claim).argmax())
    )
    happened = year[claim] if days is None else date.fromordinal(int(days[claim]))
    return (
        f"{file.name}, row {file.columns.row_numbers[place]}: a claim of {happened} has a valuation at {valued}, before"
        " it happened; correct the date, or check that the columns are not swapped"
    )


def triangle_of(
    rows: ClaimRows, year: Array, years: Array, thresholds: Array, calendar: TreatyCalendar, *, is_priced: bool
) -> Triangle | str:
    """That of the claims whose `year` is among the observed `years`; or why there is none."""
    if (
        not (entries := rows.entries)
        or not entries.times.size
        or not (rows.valued or "valuations" in rows.node.mapping())
    ):
        return _NO_VALUATIONS
    if entries.times.min() >= FIRST_DAY:
        valued_in = calendar.years_of(entries.times)
        ages = (valued_in - year[entries.claim]).clip(0)
        first_ages, last_ages = valued_in.min() - years, valued_in.max() - years
        if is_priced:
            _warn_of_uneven_valuations(rows.node, entries.times, calendar, rows.valued)
    else:
        heading = rows.files[0].columns.heading(rows.valued) if rows.valued else ""
        if (
            numbered := _ages_from_numbers(entries.times, heading) if heading else entries.times.astype(int) - 1
        ) is None:
            return f"but {heading} holds neither dates, years nor ages; write the date of each valuation in it"
        ages = numbered
        # A year without a claim has reached the last calendar year of the others.
        first_ages, last_ages = 0 * years, np.minimum((year[entries.claim] + ages).max() - years, ages.max())
        for place in np.flatnonzero(np.isin(years, year[entries.claim])):
            last_ages[place] = ages[year[entries.claim] == years[place]].max()
    if last_ages.max() >= _OLDEST_AGE:
        return f"but the valuations run to age {last_ages.max() + 1}; correct their dates, or those of the claims"
    claim, age, amount = _amounts_by_age(entries, ages, year.size)
    is_observed = np.isin(year, years)
    steps = is_observed[claim]
    return Triangle(
        claim=(is_observed.cumsum() - 1)[claim[steps]],
        age=age[steps],
        amount=amount[steps],
        year=years.searchsorted(year[is_observed]),
        first_ages=first_ages.clip(0),
        last_ages=last_ages.clip(0),
        thresholds=thresholds,
    )


def warn_of_missing_entries(rows: ClaimRows, context: Context, *, needs_history: bool) -> None:
    """Where a claim's amount rests on all of its rows, and some of them are missing or incomplete."""
    if rows.is_cut_by_status and (needs_history or rows.payments):
        context.warn_on(
            rows.node,
            "has claims of which where keeps some valuations and leaves out others, as their status changes, so their"
            " payments or their development are incomplete; keep all rows of a claim",
        )
    if not (rows.payments and rows.standing and (entries := rows.entries)):
        return
    is_filled = rows.stack.gathered(
        lambda file: np.any([file.columns.is_filled(name) for name in rows.standing], axis=0)
    )
    reserves, times = entries.standing[: is_filled.size], entries.times[: is_filled.size]
    if is_filled.all() or not (reserves[is_filled] == 0).any():
        return
    # The file writes 0 for no reserve, so an empty cell may mean that the reserve is unchanged.
    case = entries.case[: is_filled.size]
    last, stated = np.full((2, case.max() + 1), -np.inf)
    np.maximum.at(last, case, times)
    np.maximum.at(stated, case[is_filled], times[is_filled])
    if (lost := np.flatnonzero((reserves > 0) & (times == stated[case]) & (times < last[case]))).size:
        file, place = rows.stack.locate(int(lost[0]))
        context.warn(
            f"this reserve counts as 0, since its claim's later rows leave {rows.standing[0]} empty; so it is for"
            f" {np.unique(rows.claim[lost]).size:,} claims; write the standing reserve, or 0, in each claim's last row",
            f"{file.name}, row {file.columns.row_numbers[place]}",
        )
