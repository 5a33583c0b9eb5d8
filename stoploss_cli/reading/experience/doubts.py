"""Warnings where the rows of a loss run contradict the model: whole years of single claims that come by chance."""

from datetime import date
from math import inf

import numpy as np
from scipy.special import chdtrc

from stoploss_cli.amounts import brief, percentage
from stoploss_cli.estimation.loss_run import LossRun, ObservedYears
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.reading.claims.claim_rows import ClaimRows
from stoploss_cli.reading.data.headings import says
from stoploss_cli.reading.document.context import Context
from stoploss_cli.reading.document.node import Node
from stoploss_cli.reading.experience.factors import is_estimated, typed_factors
from stoploss_cli.reading.experience.valuations import DAYS_OF_GRACE
from stoploss_cli.reading.experience.years import TreatyCalendar, as_typed, months_of, unlike_a_whole_year
from stoploss_cli.sheets.columns import FIRST_DAY
from stoploss_cli.sheets.grid import plain_text
from stoploss_cli.sheets.text import as_yaml

# A gap between years is odd if it is longer than this, and the other years would fill it with the second number.
_LONG_GAP, _CLAIMS_MISSED = 5, 12
# So many periods in a row, each with just one row, are no chance. A fit needs so many years too.
_PERIODS_OF_ONE_ROW = 5
# Counts vary far more than Poisson ones if their variance is this many times as large, and chance is this unlikely.
_OVERDISPERSION, _CHANCE = 2.5, 1e-4
# The claims end early if most years had so many in the season that the last one lacks.
_CLAIMS_OF_THE_SEASON = 6
# An exposure that falls to this share of the year before allows for a part of a year.
_PART_OF_EXPOSURE = 0.9


def warn_of_stray_years(node: Node, year: Array, context: Context) -> bool:
    """For a run whose observed years are taken from its claims. True if it has warned."""
    years, counts = np.unique(year, return_counts=True)
    if years.size < 2 or (gap := int(np.diff(years).max())) <= _LONG_GAP:
        return False
    at = 1 + int(np.diff(years).argmax())
    stray, bulk = sorted((slice(at), slice(at, None)), key=lambda side: (counts[side].sum(), years[side][0]))
    first, last = years[bulk][[0, -1]]
    if gap * counts[bulk].sum() / (last - first + 1) < _CLAIMS_MISSED:
        return False
    context.warn_on(
        node,
        f"has a claim of {years[stray][0]}, far from the others, which makes {years[-1] - years[0] + 1} observed years;"
        f" correct its date, or set years: {first}-{last}",
    )
    return True


def _periods(rows: ClaimRows, year: Array, readings: list[Array]) -> tuple[str, str]:
    """The period of which each has the same number of rows, if any; and the keys by which `annual` takes them."""
    column = rows.when and rows.when.column
    if not column or year.size < _PERIODS_OF_ONE_ROW:
        return "", ""
    key = "period" if readings else "year"
    if np.unique(year).size == year.size == np.ptp(year) + 1:
        return "year", f"{key}: {as_yaml(column)}"
    for days in readings:
        if year.size <= 53 * (np.ptp(year) + 1) and set(np.diff(np.sort(days)).tolist()) == {7}:
            return "week", ""
        months, counts = np.unique(months_of(days), return_counts=True)
        steps = set(np.diff(months).tolist())
        if steps in ({1}, {3}) and months.size >= _PERIODS_OF_ONE_ROW and not np.ptp(counts):
            return "month" if steps == {1} else "quarter", f"period: {as_yaml(column)}" if counts[0] == 1 else ""
    if not readings and (most := int(np.bincount(year - year.min()).max())) in (4, 12):
        for heading in (
            column,
            *(name for name in rows.stack.other_headings() if says(name, "part of a year") and not says(name, "age")),
        ):
            labels = list(map(plain_text, rows.stack.under(heading, np.arange(year.size))))
            if len(set(zip(year.tolist(), labels, strict=True))) == year.size > most * (np.ptp(year) - 1):
                return "month" if most == 12 else "quarter", f"year: {as_yaml(column)}, period: {as_yaml(heading)}"
    return "", ""


def warn_of_totals(rows: ClaimRows, year: Array, readings: list[Array], context: Context) -> None:
    """`readings` are those of the rows' dates."""
    period, keys = _periods(rows, year, readings)
    if not period:
        return
    if not keys:
        context.warn_on(
            rows.node,
            f"has the same number of rows for every {period}, and takes them as claims of a Poisson count; if they are"
            " totals, add up each year's, and give those under annual; if not, set claim: row",
        )
        return
    counts = np.bincount(year - year.min())
    fit = ", fit: none" if (counts == counts.max()).sum() < _PERIODS_OF_ONE_ROW else ""
    context.warn_on(
        rows.node,
        f"has one row for each of {year.size} {period}s, and takes them as claims of a Poisson count; if they are"
        f" totals, write annual: {{file: ..., {keys}, losses: {as_yaml(rows.standing[0])}{fit}}} for experience; if"
        " not, set claim: row",
    )


def warn_of_dispersion(node: Node, run: LossRun, context: Context) -> None:
    means, freedom = run.expected_claims * run.observed.weights, run.observed.years.size - 1
    squares = float(((run.by_year() - means) ** 2 / means).sum())
    if freedom > 1 and squares > _OVERDISPERSION * freedom and chdtrc(freedom, squares) < _CHANCE:
        context.warn_on(
            node,
            f"has yearly counts whose variance is {brief(squares / freedom, 2)} times a Poisson count's, so the year's"
            " total varies too little; set count: negative_binomial, give exposure, or set count: poisson to keep it",
        )


def _end_of_claims(days: Array, years: Array, calendar: TreatyCalendar) -> float:
    """The last claim's day or the end of its year, if most earlier years had many claims later in the season."""
    year = calendar.years_of(days)
    earlier, year_end = years[years < year.max()], calendar.first_day(year.max() + 1) - 1
    before_end = calendar.first_days(year + 1) - 1 - days
    for last, gap in ((days.max(), year_end - days.max()), (year_end, inf)):
        in_season = year[before_end < gap]
        counts = np.sort([(in_season == observed).sum() for observed in earlier.tolist()])
        if earlier.size and counts[(earlier.size - 1) // 2] >= _CLAIMS_OF_THE_SEASON:
            return last
    return inf


def _last_day(rows: ClaimRows, years: Array, readings: list[Array], calendar: TreatyCalendar) -> tuple[int, str]:
    """The day up to which claims can be known, and what says so."""
    ends = [(date.today().toordinal(), "today is")]
    if rows.entries and rows.entries.times.size and rows.entries.times.min() >= FIRST_DAY:
        ends.append((int(rows.entries.times.max()), "the last valuation is at"))
    if readings and (end := max(_end_of_claims(days, years, calendar) for days in readings)) < inf:
        ends.append((int(end), "unlike in other years, no claim comes after"))
    return min(ends)


def warn_of_open_year(
    rows: ClaimRows, observed: ObservedYears, readings: list[Array], calendar: TreatyCalendar
) -> None:
    """A year that is not over counts as a whole one, unless `reported` corrects it or its exposure is less."""
    years, exposure, when = observed.years, observed.exposure, rows.when
    corrected = list(typed_factors(rows.node, "reported", years.tolist(), rows.context))
    # The chain ladder allows for late claims, and for any year that has had a valuation.
    has_ladder = is_estimated(rows.node, "reported")
    day, evidence = _last_day(rows, years, [] if has_ladder else readings, calendar)
    corrected += years[calendar.first_days(years) <= day].tolist() if has_ladder else []
    is_open = calendar.first_days(years + 1) - DAYS_OF_GRACE > day
    reason, share = f"{evidence} {date.fromordinal(day)}", (day - calendar.first_days(years) + 1) / 365
    if when and when.column and not when.has_dates and not is_open.any():
        labels = unlike_a_whole_year({cell for file in rows.files for cell in file.columns.distinct(when.column)[0]})
        is_open, share = np.isin(years, list(labels)), np.full(years.size, 0.5)
        reason = f"the file calls it {labels[years[is_open][0]]}" if is_open.any() else ""
    is_open &= ~np.isin(years, corrected) & np.append(True, exposure[1:] > _PART_OF_EXPOSURE * exposure[:-1])
    if not is_open.any():
        return
    at = int(is_open.argmax())
    ways = [f"to leave it out, set years: {as_typed(years[~is_open])}"] if not is_open.all() else []
    if share[at] > 0.01:
        known = percentage(round(float(share[at]), 2))
        ways.append(f"to say how much of it is known, set reported: {{{years[at]}: {known}}} or the like")
    rows.context.warn_on(
        rows.node, "; ".join([f"takes {years[at]} as a whole year, but {reason}, so the price may be too low", *ways])
    )
