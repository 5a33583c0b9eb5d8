"""The rows of annual results: one for each year, or one for each month or quarter, which add up to years."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from stoploss_cli.amounts import percentage
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.reading.claims.data_file import DataFile
from stoploss_cli.reading.data.headings import says
from stoploss_cli.reading.document.context import Context
from stoploss_cli.reading.document.node import Node
from stoploss_cli.reading.experience.years import TreatyCalendar, listed_years, months_of, years_in_column
from stoploss_cli.sheets.dates import is_date
from stoploss_cli.sheets.text import as_yaml

_PERIODS_IN_A_YEAR = (1, 2, 4, 12, 52, 53)
# Each period's own losses hardly ever double within the years, with so many rises beyond one a year and no fall.
_TELLING_STEPS = 4
# A premium that is the same in all rows of a year may be the year's, if the loss ratio then stays below this.
_PLAUSIBLE_RATIO = 2.0


def _refuse_repeats(file: DataFile, column: str, keys: Sequence[object], advice: str) -> None:
    if twice := [key for key, count in Counter(keys).items() if count > 1]:
        file.refuse(keys.index(twice[0], keys.index(twice[0]) + 1), column, f"comes a second time; {advice}")


def _is_of_valuations(heading: str) -> bool:
    return says(heading, "age") or says(heading, "valuation")


def _only_rise(years: Sequence[Array]) -> bool:
    rises = sum(np.count_nonzero(np.diff(year) > 0) for year in years)
    first, last = (sum(year[end] for year in years) for end in (0, -1))
    return bool(rises >= _TELLING_STEPS + len(years) and last >= 2 * first) and all(
        (np.diff(year) >= 0).all() for year in years
    )


def years_of_rows(file: DataFile, column: str, losses: str) -> Array:
    """For a file that has one row for each year."""
    headings, only_last = file.columns.headings, "keep only each year's last row"

    def readings(keys: str) -> str:
        if says(file.columns.heading(losses), "so far") or any(map(_is_of_valuations, headings)):
            return f"the rows look like valuations of a year, which do not add up; {only_last}"
        return f"if each row holds its own period's losses, {keys}; if it holds the year's losses so far, {only_last}"

    if_dates = readings(f"write period: {as_yaml(column)} in place of year")
    with file.refusing():
        years = years_in_column(file.columns, column, if_dates)
    if all(map(is_date, file.columns.cells(column))):
        advice = if_dates
    elif periods := [heading for heading in headings if says(heading, "part of a year") or _is_of_valuations(heading)]:
        advice = readings(f"set period: {as_yaml(periods[0])}")
    else:
        advice = "keep one row for each year, or set where to choose among them"
    _refuse_repeats(file, column, years.tolist(), advice)
    return years


class Periods:
    """Each row's year, and the years that have all their periods."""

    def __init__(self, node: Node, file: DataFile, context: Context) -> None:
        entries, column = node.mapping(), node.mapping()["period"].text()
        self.node, self.file, self.heading = node, file, file.columns.heading(column)
        with file.refusing():
            if "year" in entries:
                self.years, labels = years_in_column(file.columns, entries["year"].text()), file.columns.keys(column)
                # Without dates, the periods are taken to come in the order of the file.
                self._order, fewest = np.arange(file.size), 1
            else:
                calendar = TreatyCalendar.read(entries.get("year_starts"))
                self.years, readings = calendar.years_in(file.columns, column), calendar.days(file.columns, column)
                self._order = max(map(months_of, readings), key=lambda months: np.unique(months).size)
                labels, fewest = self._order.tolist(), 12 // np.gcd.reduce([12, *np.diff(self._order).tolist()])
        advice = "keep one row for each month or quarter, or set where to choose among them"
        _refuse_repeats(file, column, list(zip(self.years.tolist(), labels, strict=True)), advice)
        self.whole_years = self._whole_years(fewest, context)

    def _whole_years(self, fewest: int, context: Context) -> Array:
        entries, (years, counts) = self.node.mapping(), np.unique(self.years, return_counts=True)
        # A thirteenth period in some years does not make the others incomplete.
        in_a_year = max(fewest, counts.max() - (counts.max() - 1 in (4, 12, 52)))
        if not (is_whole := counts >= in_a_year).any():
            self.node.fail(f"has no year with all of its {in_a_year} periods; write 0 for a period without losses")
        usual = (1, 12) if says(self.heading, "months") else _PERIODS_IN_A_YEAR
        if (odd := np.flatnonzero(is_whole & ~np.isin(counts, usual))).size:
            self.node.doubt(
                f"adds up {counts[odd[0]]} periods as the year {years[odd[0]]}; give a row for each month or"
                " quarter, with 0 for one without losses, and leave out any row of totals"
            )
        for year, count in zip(years[~is_whole].tolist(), counts[~is_whole].tolist(), strict=True):
            lacking, remedy = f"{year}, which has {count} of {in_a_year} periods", "write 0 for a period without losses"
            if "years" in entries and year in listed_years(entries["years"]):
                entries["years"].fail(f"holds {lacking}; leave it out, or {remedy}")
            if "years" not in entries and years[0] < year < years[-1]:
                context.warn_on(self.node, f"leaves out {lacking}; {remedy}")
            else:
                context.note_on(self.node, f"leaves out {lacking}")
        return years[is_whole]

    def _by_year(self, values: Array, rows: Array) -> list[Array]:
        """The `values` of these rows, year by year and in order."""
        order = np.lexsort((self._order[rows], self.years[rows]))
        return np.split(values[order], 1 + np.flatnonzero(np.diff(self.years[rows][order])))

    def warn_of_running_totals(self, column: str, values: Array, rows: Array) -> None:
        heading, years = self.file.columns.heading(column), self._by_year(values, rows)
        if values.size == len(years) or says(heading, "movement"):
            return
        # A file without dates may have the latest period first.
        only_rise = _only_rise(years) or _only_rise([year[::-1] for year in years])
        if only_rise or says(heading, "so far") or _is_of_valuations(self.heading):
            self.node.doubt(
                f"adds up {heading} over each year's rows, but they look like running totals; if they are, keep only"
                " each year's last row; if each is its period's own, end the heading with \"in period\""
            )

    def warn_of_repeated_premium(self, column: str, premiums: Array, losses: Array, rows: Array) -> None:
        heading, years = self.file.columns.heading(column), self._by_year(premiums, rows)
        if premiums.size == len(years) or says(heading, "movement") or any(np.ptp(year) for year in years):
            return
        if (once := sum(year[0] for year in years)) and (ratio := losses.sum() / once) < _PLAUSIBLE_RATIO:
            self.node.doubt(
                f"adds up {heading}, which is the same in all rows of a year, to a loss ratio of"
                f" {percentage(losses.sum() / premiums.sum(), 3)}; if it is the year's premium, which gives"
                f" {percentage(ratio, 3)}, keep it in one row of each year; if it is each period's own, end the heading"
                ' with "in period"'
            )
