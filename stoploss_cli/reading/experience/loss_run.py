"""`experience`: a loss run, and what to make of it."""

import re
from dataclasses import replace
from math import inf, nan

import numpy as np

from stoploss_cli.amounts import brief, in_full, plural
from stoploss_cli.choices import FITTED_LAWS
from stoploss_cli.errors import flag
from stoploss_cli.estimation.chain_ladder import Development
from stoploss_cli.estimation.experience import Experience
from stoploss_cli.estimation.likelihood import Fit
from stoploss_cli.estimation.loss_run import LossRun, ObservedYears, ReportedClaims
from stoploss_cli.estimation.wording import missing_moment, parameters_text
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.domains import LIMIT, NOT_NEGATIVE
from stoploss_cli.reading.claims.claim_rows import ClaimRows, When, column_names, is_each_row, read_latest
from stoploss_cli.reading.claims.data_file import DataFile, plain
from stoploss_cli.reading.data.repeats import LAST_TABLE
from stoploss_cli.reading.document.context import Context
from stoploss_cli.reading.document.node import Node, plain_name
from stoploss_cli.reading.experience.adjustments import read_observed, state_assumptions, whose
from stoploss_cli.reading.experience.doubts import (
    warn_of_dispersion,
    warn_of_open_year,
    warn_of_stray_years,
    warn_of_totals,
)
from stoploss_cli.reading.experience.factors import is_estimated, read_tail, remark_on_development
from stoploss_cli.reading.experience.valuations import (
    ValuationColumns,
    triangle_of,
    valuation_before_claim,
    warn_of_missing_entries,
)
from stoploss_cli.reading.experience.years import TreatyCalendar, by_year, for_each_year, listed_years, years_in_column
from stoploss_cli.reading.keys import data_keys
from stoploss_cli.sheets.numbers import BadNumber, read_number
from stoploss_cli.sheets.text import as_yaml

# A standard error from fewer claims than this is itself a rough guess.
_FEW_CLAIMS = 20
_DAYS_A_YEAR = 365.25
# So many of the largest claims keep their number and date, which is as many as a workbook lists.
_LABELLED = 10_000


def _cap(node: Node) -> float | str:
    """An amount, or the name of a column."""
    try:
        read_number(node.text())
    except BadNumber:
        return node.text()
    return node.number(LIMIT)


def _when(node: Node, calendar: TreatyCalendar) -> When:
    entries = node.mapping()
    if ("date" in entries) == ("year" in entries):
        node.fail(
            "needs either date or year, the column that says when each claim happened; or one year, as year: 2025"
        )
    if "date" in entries:
        dates = entries["date"].text()
        return When(column=dates, has_dates=True, years=lambda table: calendar.years_in(table, dates))
    has_valuations = entries.keys() & {"latest", "valuations"}
    for key in entries.keys() & ({"year_starts"} if has_valuations else {"year_starts", "dates"}):
        entries[key].fail("has no dates to apply to; remove it, or name the column as date")
    if re.fullmatch("[12][0-9]{3}", column := entries["year"].text()):
        return When(column=None, has_dates=False, years=lambda table: np.full(table.size, int(column)))
    if_dates = f"for a column of dates, write date: {as_yaml(column)} in place of year"
    return When(column=column, has_dates=False, years=lambda table: years_in_column(table, column, if_dates))


def _claim_rows(node: Node, when: When, others: list[str], context: Context) -> ClaimRows:
    entries = node.mapping()
    if "outstanding" in entries and "payments" not in entries:
        entries["outstanding"].fail("goes with payments; for the sum paid so far, list both columns in amount")
    if len(ways := [key for key in ("amount", "payments", "valuations") if key in entries]) > 1:
        node.fail(f"has both {ways[0]} and {ways[1]}, which stands in its place; keep one")
    if ways == ["valuations"]:
        if "latest" in entries:
            entries["latest"].fail("is for valuations in rows, and valuations names columns; keep one")
        return ValuationColumns(node, others, context, when)
    if ways != ["payments"]:
        return ClaimRows(node, node.require("amount", "Incurred"), others, context, when=when, money=others)
    if "claim" not in entries or is_each_row(node):
        entries["payments"].fail("needs the column that tells the claims apart; add claim, such as claim: Claim number")
    if "outstanding" in entries and "latest" not in entries:
        entries["outstanding"].fail("needs the column that says which reserve is the last; add latest: COLUMN")
    if "latest" in entries and read_latest(entries["latest"])[0].lower() in LAST_TABLE:
        entries["latest"].fail(
            "must name the column of each payment's period, or payments in two tables would count twice"
        )
    payments, reserves = entries["payments"], entries.get("outstanding")
    if {name.casefold() for name in column_names(payments)} & {name.casefold() for name in column_names(reserves)}:
        node.fail("names one column as payments and as outstanding; keep one")
    return ClaimRows(node, reserves, others, context, when=when, payments=payments, money=others)


def _thresholds(node: Node | None, years: list[int], context: Context) -> Array:
    if node and isinstance(node.value, dict):
        return for_each_year(node, by_year(node, NOT_NEGATIVE, context, years), years)
    return np.full(len(years), node.number(NOT_NEGATIVE) if node else 0.0)


def _trend_from_dates(rows: ClaimRows, observed: ObservedYears, calendar: TreatyCalendar) -> tuple[Array, Array]:
    """The factor over that of its year, for each claim; and the largest that a claim of each year could have."""
    entries, when, years = rows.node.mapping(), rows.when, observed.years
    if "trend_from" not in entries or entries["trend_from"].choice(data_keys.TREND_FROM) == "year":
        return np.ones(rows.amounts.size), np.ones(years.size)
    if not (when and when.column and when.has_dates):
        entries["trend_from"].fail("needs each claim's date; name that column as date, in place of year")
    if "trend" not in entries or isinstance(entries["trend"].value, dict):
        entries["trend_from"].fail("needs a yearly rate; give one, such as trend: 4%")
    growth, middle = 1 + entries["trend"].number(data_keys.TREND), calendar.middle(observed.priced)

    def factors(days: Array) -> Array:
        return growth ** ((middle - days) / _DAYS_A_YEAR - (observed.priced - calendar.years_of(days)))

    def dates(file: DataFile, column: str = when.column) -> Array:
        with file.refusing():
            return file.columns.settled(column, calendar.days(file.columns, column))

    at_ends = factors(calendar.first_days(years)), factors(calendar.first_days(years + 1) - 1)
    return factors(rows.least(dates)), np.maximum(*at_ends)


def _date_readings(rows: ClaimRows, calendar: TreatyCalendar) -> list[Array]:
    """Each claim's day, with the day first and with the month first; nothing without dates."""
    if not (rows.when and rows.when.has_dates and (column := rows.when.column)):
        return []
    by_file = [calendar.days(file.columns, column) for file in rows.files]
    sides = range(max(map(len, by_file)))
    return [rows.of_claims(np.concatenate([readings[-side] for readings in by_file])) for side in sides]


def _note_kept(node: Node, run: LossRun, is_observed: Array, context: Context) -> None:
    small = f"below the usable threshold {in_full(run.threshold)}" if run.threshold else "that are nil or negative"
    causes = {"in other years": int((~is_observed).sum()), small: int(is_observed.sum()) - run.amounts.size}
    left_out = " and ".join(f"{count:,} {cause}" for cause, count in causes.items() if count)
    if not run.amounts.size:
        node.fail(f"keeps none of its {is_observed.size:,} claims: there are {left_out}; check years and threshold")
    kept = f"keeps {run.amounts.size:,} of {is_observed.size:,} {plural('claim', is_observed.size)}"
    context.note_on(node, f"{kept}, and leaves out {left_out}" if left_out else kept)


def _labelled(run: LossRun, rows: ClaimRows, is_observed: Array) -> LossRun:
    largest = np.argpartition(-run.amounts, min(_LABELLED, run.amounts.size - 1))[:_LABELLED]
    labels = rows.labels(np.flatnonzero(is_observed)[run.places[largest]])
    return replace(run, labels=dict(zip(largest.tolist(), labels, strict=True)))


def _read_run(node: Node, name: str, context: Context) -> Experience:
    entries = node.mapping(data_keys.EXPERIENCE, "{file: losses.csv, amount: Incurred, date: Date of loss}")
    if "capped_at" in entries and "policy_limit" in entries:
        node.fail("has both capped_at and policy_limit, which censors too; keep one")
    calendar, capping = (
        TreatyCalendar.read(entries.get("year_starts")),
        entries.get("capped_at") or entries.get("policy_limit"),
    )
    cap, when = _cap(capping) if capping else inf, _when(node, calendar)
    rows = _claim_rows(node, when, [cap] if isinstance(cap, str) else [], context)
    assert rows.row_years
    year, readings = rows.of_claims(rows.row_years.years), _date_readings(rows, calendar)
    caps = rows.least(lambda file: file.limits(cap)) if isinstance(cap, str) else np.broadcast_to(cap, year.shape)
    years = listed_years(entries["years"]) if "years" in entries else np.arange(year.min(), year.max() + 1)
    has_strays = "years" not in entries and bool(when.column) and warn_of_stray_years(node, year, context)
    if "years" not in entries and when.column:
        span = f"{years[0]} to {years[-1]}, the first and last in the file,"
        context.note_on(node, f"takes {span} as whole observed years; set years if they are not")
    thresholds = _thresholds(entries.get("threshold"), years.tolist(), context)

    is_developed = is_estimated(node, "development") or is_estimated(node, "reported")
    warn_of_missing_entries(rows, context, needs_history=is_developed)
    if early := valuation_before_claim(rows, year, np.min(readings, axis=0) if readings else None, calendar):
        if is_developed or "amount" not in entries:
            node.fail(f": {early}")
        if not rows.is_doubted:
            context.warn(early)
    triangle = triangle_of(rows, year, years, thresholds, calendar, is_priced=is_developed)
    observed = read_observed(node, years, context, triangle)

    is_observed, (within_year, largest_within) = np.isin(year, years), _trend_from_dates(rows, observed, calendar)
    claims = ReportedClaims(
        amounts=rows.amounts[is_observed],
        year=years.searchsorted(year[is_observed]),
        caps=caps[is_observed],
        are_limits="policy_limit" in entries,
        within_year=within_year[is_observed],
        day=(readings[0] - calendar.first_days(year))[is_observed].astype(float) if len(readings) == 1 else nan,
    )
    run = LossRun.of(observed, thresholds * largest_within, claims)
    _note_kept(node, run, is_observed, context)
    if "claim" not in entries and "amount" in entries:
        warn_of_totals(rows, year, readings, context)
    if "count" not in entries and not has_strays:
        warn_of_dispersion(node, run, context)
    warn_of_open_year(rows, observed, readings, calendar)
    state_assumptions(node, name, context)
    experience = Experience(_labelled(run, rows, is_observed), name)
    if isinstance(triangle, str):
        return experience
    remark_on_development(node, triangle, whose(node, name), context)
    development = Development(
        triangle=triangle,
        trend=(observed.factors / observed.development)[claims.year] * claims.within_year,
        limits=claims.caps if claims.are_limits else np.broadcast_to(inf, claims.caps.shape),
        tail=read_tail(node),
        is_priced=is_developed,
    )
    return replace(experience, development=development)


def _with_count(node: Node, experience: Experience, context: Context) -> Experience:
    entries, run = node.mapping(), experience.run
    may_be_overdispersed = "count" in entries and entries["count"].choice(data_keys.COUNTS) == "negative_binomial"
    size = run.size() if may_be_overdispersed else inf
    if size < inf:
        law = f"negative binomial with size {brief(size)}"
    else:
        law = "Poisson, since the years are not overdispersed" if may_be_overdispersed else "Poisson"
    scope = f" of at least {in_full(run.threshold)}" if run.threshold else ""
    context.note_on(node, f"expects {brief(run.expected_claims, 6)} claims{scope} a year, {law}")
    return replace(experience, size=size)


def read_above(node: Node, run: LossRun) -> float:
    if (above := node.number(NOT_NEGATIVE)) < run.threshold * (1 - 1e-12):
        usable = f"the usable threshold {in_full(run.threshold)}"
        node.fail(f"is {plain(above)}, below {usable}, under which claims are missing; raise it")
    return max(above, run.threshold)


def read_law(node: Node, *others: str) -> str:
    if plain_name(node.text()) == "pareto":
        node.fail("is pareto, which names two distributions; write pareto1 (one parameter) or generalized_pareto (two)")
    # Above any amount, a Lomax law is a generalized Pareto law.
    return node.choice((*FITTED_LAWS, "lomax", *others)).replace("lomax", "generalized_pareto")


def note_fit(node: Node, fitted: Fit, data: str, context: Context, *, is_best: bool, is_few: bool) -> None:
    context.note_on(
        node, f"gives {fitted.law}{', of least AIC,' if is_best else ''} on {data}: {parameters_text(fitted)}"
    )
    if is_few:
        context.note_on(node, f"rests on only {data}; {flag('interval', '90%')} shows how little they fix")


def _with_fit(node: Node, experience: Experience, context: Context) -> Experience:
    entries = (
        {"law": node}
        if isinstance(node.value, str)
        else node.mapping(data_keys.FIT, "{law: generalized_pareto, above: 1m}")
    )
    law = read_law(entries.get("law") or node.require("law", "generalized_pareto"), "best")
    experience = experience.with_tail(read_above(entries["above"], experience.run) if "above" in entries else None)
    name, fitted = next(iter(experience.fits(FITTED_LAWS if law == "best" else [law]).items()))
    if not isinstance(fitted, Fit):
        problem = f": no distribution fits; for {name} {fitted}" if law == "best" else f": {name} has no fit: {fitted}"
        if context.needs_fit:
            node.fail(f"{problem}; `stoploss fit` shows those that fit")
        context.warn_on(node, f"{problem}; the file's own model takes the claims as observed")
        return experience
    if entries["law"].text().lower() == "lomax":
        if fitted.tail_index == inf:
            node.fail(": lomax has no fit, since the tail is lighter than any; write generalized_pareto")
        context.note_on(
            node, f"is lomax with shape {brief(fitted.tail_index)}, shown as generalized_pareto: xi = 1 / shape"
        )
    count, capped = fitted.sample.size, fitted.sample.capped.size
    claims = f"{count:,} claims"
    if "above" in entries:
        claims += f" above {plain(experience.start)}"
    if capped:
        claims += f" ({capped:,} capped)"
    note_fit(node, fitted, claims, context, is_best=law == "best", is_few=fitted.sample.exact.size < _FEW_CLAIMS)
    if lack := missing_moment(fitted):
        (context.warn_on if fitted.tail_index <= 1 else context.note_on)(node, f": {lack}")
    return replace(experience, fit=fitted)


def read_experience(node: Node, name: str, context: Context) -> Experience:
    experience = _with_count(node, _read_run(node, name, context), context)
    entries, run = node.mapping(), experience.run
    if "fit" in entries:
        experience = _with_fit(entries["fit"], experience, context)
    else:
        context.note_on(node, f"takes the claims as observed, up to {in_full(run.amounts.max())}; fit would add a tail")
    capped = int((run.is_capped & ~(experience.in_tail & bool(experience.fit))).sum())
    # `stoploss fit` censors them, whatever the file's own model does.
    if capped and "capped_at" in entries and context.needs_fit:
        context.warn_on(
            entries["capped_at"],
            f"marks {capped:,} claims outside any fitted tail, so they count at their cap, which is too low",
        )
    return experience
