"""Years as a file gives them: that of each row, those that were observed, and a value for each."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from stoploss_cli.amounts import percentage, to_type
from stoploss_cli.errors import some_of
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.domains import Domain
from stoploss_cli.reading.claims.data_file import DataFile
from stoploss_cli.reading.document.context import Context
from stoploss_cli.reading.document.node import Node
from stoploss_cli.reading.keys import data_keys
from stoploss_cli.sheets.columns import Columns
from stoploss_cli.sheets.dates import read_dates, year_of
from stoploss_cli.sheets.grid import plain_text
from stoploss_cli.sheets.numbers import BadNumber, is_number

YEAR = Domain("a year, such as 2027", 1000, 2999, whole=True)
# Of the values by year, these are money, and only the ratios of the next count. All others are rates or factors.
_MONEY, _SERIES = ("threshold", "premium_income"), ("index", "exposure")


def read_year(node: Node) -> int:
    return year_of(node.text()) or int(node.number(YEAR))


def listed_years(node: Node) -> Array:
    years: set[int] = set()
    texts = [text for span in node.items(1000) for text in span.text().split(",")]
    spans = [[read_year(node.holding(end)) for end in re.split(r"-|–|\.\.|:| to ", text, maxsplit=1)] for text in texts]
    for text, ends in zip(texts, spans, strict=True):
        if ends[-1] < ends[0]:
            node.fail(f"must run upwards, such as 2015-2024; found {text.strip()!r}")
        years.update(range(ends[0], ends[-1] + 1))
    first, last = min(years), max(years)
    if list(map(len, spans)) == [1, 1] and last > first + 1:
        node.doubt(
            f"holds only the two years {first} and {last}; for all from one to the other, set years: {first}-{last};"
            f" for just those two, set years: [{first}-{first}, {last}-{last}]"
        )
    return np.array(sorted(years))


def as_typed(years: Array) -> str:
    """The value of `years` that stands for these."""
    spans = [f"{run[0]}-{run[-1]}" for run in np.split(years, 1 + np.flatnonzero(np.diff(years) > 1))]
    return f"[{', '.join(spans)}]" if spans[1:] else spans[0]


def years_in_column(table: Columns, column: str, if_dates: str = "") -> Array:
    """`if_dates` is the advice for a column that holds dates."""
    cells, of_row = table.distinct(column)
    if all(map(is_number, cells)):
        numbers = table.only(np.unique(of_row, return_index=True)[1]).numbers(column)
        years = np.array([number if YEAR.holds(number) else 0 for number in numbers.tolist()], int)
    else:
        years = np.array([year_of(str(cell).strip().removesuffix(".0")) or 0 for cell in cells])
    if not years.all():
        problem = f"is no year such as 2021, 2021/22 or UY2021; {if_dates or 'correct it'}"
        table.refuse(int(years[of_row].argmin()), column, problem)
    return years[of_row]


def unlike_a_whole_year(labels: Collection[object]) -> dict[int, str]:
    """The years whose label, such as 2024 YTD, has letters that most others lack."""
    letters = {str(label).strip(): re.sub(r"[\W\d]", "", plain_text(label)) for label in labels}
    counts = Counter(letters.values())
    return {
        year: label
        for label, mark in letters.items()
        if (mark == "ytd" or (mark and 2 * counts[mark] <= len(letters) and counts[""])) and (year := year_of(label))
    }


def names_a_table(node: Node) -> bool:
    return isinstance(node.value, dict) and bool(node.value.keys() & {"file", "column"})


def _from_table(node: Node, domain: Domain, context: Context, wanted: Collection[int] | None) -> dict[int, float]:
    node.mapping(data_keys.TABLE_BY_YEAR)
    column, year, key = node.require("column", "Index").text(), node.require("year", "Year").text(), node.path
    file = DataFile(node, [column, year], context, is_rates=True)
    with file.refusing():
        years = years_in_column(file.columns, year)
    places = np.flatnonzero(file.columns.is_filled(column) & (wanted is None or np.isin(years, list(wanted))))
    if not places.size:
        return {}
    if twice := [repeated for repeated, count in Counter(years[places].tolist()).items() if count > 1]:
        file.refuse(int(places[years[places] == twice[0]][1]), year, "comes a second time; keep one row for each year")
    if key.endswith(_MONEY):
        values = file.money(column, domain, places)
    elif key.endswith(_SERIES):
        values = file.numbers(column, domain, file.unit_of(column), places)
    else:
        values = file.rates(column, places, domain)
    is_percent = file.columns.in_percent(column)[places] | (file.unit_of(column) != 1)
    for place, value, has_sign in zip(places.tolist(), values.tolist(), is_percent.tolist(), strict=True):
        if domain.usual and (other := domain.usual.other_reading(value, is_percent=has_sign)):
            where = f"{file.name}, row {file.columns.row_numbers[place]}"
            context.warn(f"{to_type(value)} in {column} means {percentage(value)}; {other}", where)
            break
    context.note(
        f"read {column} for {places.size:,} years, from {years[places].min()} to {years[places].max()}", file.name
    )
    return dict(zip(years[places].tolist(), values.tolist(), strict=True))


def by_year(node: Node, domain: Domain, context: Context, wanted: Collection[int] | None = None) -> dict[int, float]:
    """Values that are typed or stand in a table. Of a table, only the `wanted` years are read."""
    entries = node.mapping(example="{2023: 100, 2024: 104} or {file: index.csv, year: Year, column: Index}")
    if names_a_table(node):
        return _from_table(node, domain, context, wanted)
    return {read_year(entry.holding(entry.key)): entry.number(domain) for entry in entries.values()}


def for_each_year(node: Node, given: dict[int, float], years: list[int], needs: str = "each observed year") -> Array:
    if absent := [year for year in dict.fromkeys(years) if year not in given]:
        node.fail(f"has no value for {some_of(absent, 8)}; it needs {needs}")
    return np.array([given[year] for year in years])


@dataclass(frozen=True, eq=False)
class TreatyCalendar:
    """Years that start on some day, and the dates of a table's rows. A day is an ordinal."""

    month: int = 1
    day: int = 1
    _days: dict[tuple[Columns, str], list[Array]] = field(default_factory=dict)

    @classmethod
    def read(cls, node: Node | None) -> "TreatyCalendar":
        if not node:
            return cls()
        text = node.text()
        try:
            (days, *_) = read_dates(
                [f"{text} 2001" if re.search(r"[^\W\d]", text) else ""], "", date.max, may_lack_day=True
            )
        except BadNumber:
            node.fail(f"must be a day and a month in letters, such as 1 Jul; found {node.found()}")
        return cls(days[0].month, days[0].day)

    def first_day(self, year: int) -> int:
        return date(min(max(year, date.min.year), date.max.year), self.month, self.day).toordinal()

    def first_days(self, years: Array) -> Array:
        earliest = int(years.min())
        return np.array([self.first_day(year) for year in range(earliest, int(years.max()) + 1)])[years - earliest]

    def middle(self, year: int) -> int:
        """Six months on, so 1 July for a calendar year."""
        return date(year + (self.month > 6), (self.month + 5) % 12 + 1, 1).toordinal() + self.day - 1

    def years_of(self, days: Array) -> Array:
        earliest, latest = (date.fromordinal(int(day)).year for day in (days.min(), days.max()))
        return earliest - 1 + self.first_days(np.arange(earliest, latest + 1)).searchsorted(days, side="right")

    def days(self, table: Columns, column: str) -> list[Array]:
        """The one or two readings of a column of dates."""
        if (table, column) not in self._days:
            self._days[table, column] = table.days(column, date(date.today().year + 1, 12, 31), may_lack_day=True)
        return self._days[table, column]

    def years_in(self, table: Columns, column: str) -> Array:
        return table.settled(column, [self.years_of(days) for days in self.days(table, column)])


def months_of(days: Array) -> Array:
    """Counted from January 1970."""
    return (np.datetime64("0001-01-01") + (days.astype(int) - 1)).astype("datetime64[M]").astype(int)
