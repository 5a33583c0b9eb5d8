"""The years of a loss run: each claim's own, those that were observed, and what brings each to the priced one."""

import re
from collections.abc import Callable
from datetime import date

import numpy as np

from stoploss_cli.errors import some_of
from stoploss_cli.estimation.loss_run import ObservedYears
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.domains import Domain
from stoploss_cli.reading.claims.data_file import DataFile
from stoploss_cli.reading.document.context import Context
from stoploss_cli.reading.document.node import Node
from stoploss_cli.reading.keys import data_keys
from stoploss_cli.sheets.dates import read_dates, year_of
from stoploss_cli.sheets.numbers import BadNumber, is_number

YEAR = Domain("a year, such as 2027", 1000, 2999, whole=True)
# A priced year is seldom further than this from the observed ones.
_YEARS_AHEAD = 40
# From one year to the next, an index or an exposure that changes by more than this factor has likely changed its unit.
_LEAP = 30


def read_year(node: Node) -> int:
    return year_of(node.text()) or int(node.number(YEAR))


def listed_years(node: Node) -> Array:
    years: set[int] = set()
    for text in (text for item in node.items(1000) for text in item.text().split(",")):
        ends = [read_year(node.holding(end)) for end in re.split(r"-|–|\.\.|:| to ", text, maxsplit=1)]
        if ends[-1] < ends[0]:
            node.fail(f"must run upwards, such as 2015-2024; found {text.strip()!r}")
        years.update(range(ends[0], ends[-1] + 1))
    return np.array(sorted(years))


def by_year(node: Node, domain: Domain) -> dict[int, float]:
    entries = node.mapping(example="{2023: 100, 2024: 104}").values()
    return {read_year(entry.holding(entry.key)): entry.number(domain) for entry in entries}


def for_each_year(node: Node, domain: Domain, years: list[int], needs: str = "each observed year") -> Array:
    given = by_year(node, domain)
    if absent := [year for year in dict.fromkeys(years) if year not in given]:
        node.fail(f"has no value for {some_of(absent, 8)}; it needs {needs}")
    return np.array([given[year] for year in years])


def _series(entries: dict[str, Node], key: str, years: list[int], context: Context) -> Array:
    """An index or an exposure, for the observed years and then the priced one."""
    if key not in entries:
        return np.ones(len(years))
    values = for_each_year(entries[key], data_keys.BY_YEAR[key], years, "each observed year and the priced one")
    ratios = values[1:] / values[:-1]
    if (leaps := np.flatnonzero((ratios > _LEAP) | (ratios < 1 / _LEAP))).size:
        at = int(leaps[0])
        change = f"goes from {values[at]:,.12g} in {years[at]} to {values[at + 1]:,.12g} in {years[at + 1]}"
        context.warn_on(entries[key], f"{change}; if the unit changes there, write all in one")
    elif key == "index" and len(set(years)) > 2 and (ratios[np.diff(years) > 0] < 1).all():
        context.warn_on(
            entries[key], "falls each year, so claims shrink; if these are each year's factors, write trend for index"
        )
    return values


def _corrections(entries: dict[str, Node], key: str, years: list[int], context: Context) -> Array:
    """1 for a year that has none."""
    given = by_year(entries[key], data_keys.BY_YEAR[key]) if key in entries else {}
    if unused := sorted(given.keys() - set(years)):
        context.warn_on(entries[key], f"has a value for {some_of(unused, 8)}, which is no observed year")
    return np.array([given.get(year, 1.0) for year in years])


def read_observed(node: Node, years: Array, context: Context) -> ObservedYears:
    entries, listed = node.mapping(), years.tolist()
    if "trend" in entries and "index" in entries:
        node.fail("has both trend and index; keep one")
    has_factors = "trend" in entries and isinstance(entries["trend"].value, dict)
    uses = [key for key in ("trend", "index", "exposure")[has_factors:] if key in entries]
    if not (uses or has_factors) and "priced" in entries:
        context.note_on(entries["priced"], "changes nothing without trend, index or exposure")
    if uses and "priced" not in entries:
        entries[uses[0]].fail(f"needs the year that is priced; add priced, such as priced: {years[-1] + 2}")
    priced = read_year(entries["priced"]) if "priced" in entries else listed[-1]
    if not listed[0] <= priced <= listed[-1] + _YEARS_AHEAD:
        context.warn_on(entries["priced"], f"is {priced}, far from the observed years; did you mean {listed[-1] + 2}?")
    if has_factors:
        trend = for_each_year(entries["trend"], data_keys.TREND_FACTOR, listed)
    else:
        trend = (1 + (entries["trend"].number(data_keys.TREND) if "trend" in entries else 0.0)) ** (priced - years)
    index, exposure = (_series(entries, key, [*listed, priced], context) for key in ("index", "exposure"))
    reported, development = (_corrections(entries, key, listed, context) for key in ("reported", "development"))
    factors = trend * index[-1] / index[:-1] * development
    if not 1e-15 < factors.min() <= factors.max() < 1e15:
        node.fail(
            f"would multiply some amounts by {factors.max():.3g} and others by {factors.min():.3g};"
            " check the trend and the years"
        )
    return ObservedYears(years, exposure[:-1], reported, factors, float(exposure[-1]))


def _first_day(node: Node) -> tuple[int, int]:
    text = node.text()
    try:
        readings = read_dates([f"{text} 2001" if re.search(r"[^\W\d]", text) else ""], "", date.max, may_lack_day=True)
    except BadNumber:
        node.fail(f"must be a day and a month in letters, such as 1 Jul; found {node.found()}")
    return readings[0][0].month, readings[0][0].day


def years_in_column(file: DataFile, column: str) -> Array:
    cells = file.columns.cells(column)
    distinct = set(cells)
    if all(map(is_number, distinct)):
        return file.numbers(column, YEAR, hint="; for a column of dates, write date in place of year").astype(int)
    known = {cell: year_of(str(cell).removesuffix(".0")) for cell in distinct}
    years = np.fromiter((known[cell] or 0 for cell in cells), int, len(cells))
    if not years.all():
        problem = "is no year such as 2021, 2021/22 or UY2021; for a column of dates, write date in place of year"
        file.refuse(int(years.argmin()), column, problem)
    return years


def year_reader(node: Node) -> tuple[list[str], Callable[[DataFile], Array]]:
    """The column that says when a claim happened, if any is needed, and what reads each row's year."""
    entries = node.mapping()
    if ("date" in entries) == ("year" in entries):
        node.fail(
            "needs either date or year, the column that says when each claim happened; or one year, as year: 2025"
        )
    if "year" in entries:
        for key in entries.keys() & ({"year_starts"} if "latest" in entries else {"year_starts", "dates"}):
            entries[key].fail("has no dates to apply to; remove it, or name the column as date")
        if re.fullmatch("[12][0-9]{3}", when := entries["year"].text()):
            return [], lambda file: np.full(file.size, int(when))
        return [when], lambda file: years_in_column(file, when)
    when, start = entries["date"].text(), _first_day(entries["year_starts"]) if "year_starts" in entries else (1, 1)

    def from_dates(file: DataFile) -> Array:
        latest = date(date.today().year + 1, 12, 31)
        with file.refusing():
            return file.columns.from_dates(
                when, lambda day: day.year - ((day.month, day.day) < start), latest, may_lack_day=True
            )

    return [when], from_dates
