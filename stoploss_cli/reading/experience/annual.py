"""`annual`: each year's result is one observation of the total."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
from scipy.special import stdtr

from stoploss_cli.amounts import in_full, percentage
from stoploss_cli.choices import ANNUAL_LAWS
from stoploss_cli.errors import some_of
from stoploss_cli.estimation.annual import AnnualExperience
from stoploss_cli.estimation.experience import Experience, Results
from stoploss_cli.estimation.likelihood import Fit
from stoploss_cli.estimation.loss_run import LossRun
from stoploss_cli.estimation.wording import missing_moment
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.domains import AMOUNT, NOT_NEGATIVE, POSITIVE
from stoploss_cli.reading.claims.data_file import DataFile
from stoploss_cli.reading.document.context import Context
from stoploss_cli.reading.document.node import Node
from stoploss_cli.reading.experience.adjustments import read_observed, state_assumptions
from stoploss_cli.reading.experience.loss_run import note_fit, read_law
from stoploss_cli.reading.experience.periods import Periods, years_of_rows
from stoploss_cli.reading.experience.valuations import DAYS_OF_GRACE
from stoploss_cli.reading.experience.years import (
    TreatyCalendar,
    as_typed,
    by_year,
    for_each_year,
    listed_years,
    unlike_a_whole_year,
)
from stoploss_cli.reading.keys import data_keys

_FEWEST_YEARS = 5
# A trend is clear if chance gives one as steep this seldom.
_CHANCE_OF_TREND = 0.005
# The middle year's loss ratio nearly always lies between these.
_USUAL_RATIOS = (0.01, 5.0)
# Even the worst year is seldom above this.
_MOST_RATIO = 25
_OF_AMOUNTS = ("losses", "premium", "period")
_EXAMPLE = "{file: results.csv, year: Year, losses: Losses, premium: Premium}"


@dataclass(frozen=True, eq=False, kw_only=True)
class _Observations:
    """For each observed year, its losses or its loss ratio, and its premium if that is given."""

    years: Array
    values: Array
    premiums: Array | None
    are_ratios: bool


def _observed_years(node: Node, present: Array, labels: Collection[object]) -> Array:
    entries = node.mapping()
    years = listed_years(entries["years"]) if "years" in entries else present
    if absent := np.setdiff1d(years, present).tolist():
        entries["years"].fail(
            f"holds {some_of(absent, 6)}, for which there is no result; a year without losses needs a 0"
        )
    if "years" not in entries and (gaps := np.setdiff1d(np.arange(years[0], years[-1]), years).tolist()):
        node.doubt(
            f"has no result for {some_of(gaps, 6)}; write 0 for a year without losses, or set years: {as_typed(years)}"
        )
    reasons = {year: f"it is called {label}" for year, label in unlike_a_whole_year(labels).items()}
    calendar, today = TreatyCalendar.read(entries.get("year_starts")), date.today()
    for year in years[calendar.first_days(years + 1) - DAYS_OF_GRACE > today.toordinal()].tolist():
        reasons.setdefault(year, f"today is {today}")
    if open_years := [year for year in years.tolist() if year in reasons]:
        others = np.setdiff1d(years, open_years)
        remedy = f"; to leave it out, set years: {as_typed(others)}" if others.size else ""
        node.doubt(f"takes {open_years[0]} as a whole year, but {reasons[open_years[0]]}{remedy}")
    return years


def _from_file(node: Node, context: Context) -> _Observations:
    entries = node.mapping()
    if (ratio := entries.get("loss_ratio")) and (beside := [key for key in _OF_AMOUNTS if key in entries]):
        ratio.fail(f"stands in place of losses and premium, and is not added up; remove it, or {beside[0]}")
    for key in entries.keys() & {"year_starts", "dates"} if "year" in entries or "period" not in entries else ():
        entries[key].fail("has no dates to apply to; remove it, or name a column of months as period in place of year")
    when = [entries[key].text() for key in ("year", "period") if key in entries] or [
        node.require("year", "Year").text()
    ]
    first = (ratio or node.require("losses", "Losses")).text()
    premium = [entries["premium"].text()] if "premium" in entries else []
    file = DataFile(node, [first, *premium, *when], context, is_rates=bool(ratio), money=premium)
    if "period" in entries:
        periods = Periods(node, file, context)
        year, present = periods.years, periods.whole_years
    else:
        present = np.sort(year := years_of_rows(file, when[0], first))
    years = _observed_years(node, present, () if "period" in entries else file.columns.cells(when[0]))
    file.keep(rows := np.flatnonzero(np.isin(year, years)))
    if ratio:
        values = file.rates(first, np.arange(file.size), data_keys.LOSS_RATIOS)
    else:
        values = file.money(first, AMOUNT if "period" in entries else NOT_NEGATIVE, hint="; correct it")
        file.note_rows([first], values)
    place = years.searchsorted(year[rows])
    if ((totals := np.bincount(place, values)) < 0).any():
        node.fail(f"has losses below 0 in {years[totals.argmin()]}; correct them")
    if "period" in entries:
        periods.warn_of_running_totals(first, values, rows)
    if not premium:
        return _Observations(years=years, values=totals, premiums=None, are_ratios=bool(ratio))
    if "period" not in entries:
        premiums = file.money(premium[0], POSITIVE, hint="; correct it, or set years")
    else:
        premiums = file.amounts_or_nothing(premium[0])
        periods.warn_of_running_totals(premium[0], premiums, rows)
        periods.warn_of_repeated_premium(premium[0], premiums, values, rows)
    if not (income := np.bincount(place, premiums)).all():
        node.fail(f"has no premium in {years[income.argmin()]}; correct it, or set years")
    return _Observations(years=years, values=totals, premiums=income, are_ratios=False)


def _observations(node: Node, context: Context) -> _Observations:
    entries = node.mapping(data_keys.ANNUAL, _EXAMPLE)
    if not (typed := entries.get("loss_ratios")):
        return _from_file(node, context)
    for key in entries.keys() & {*data_keys.FILE, *_OF_AMOUNTS, "year", "loss_ratio", "year_starts", "dates"}:
        entries[key].fail("does not go with loss_ratios, which need no file; keep one")
    if not (given := by_year(typed, data_keys.LOSS_RATIO, context)):
        typed.fail("is empty; write them as in {2024: 54%, 2025: 71%}")
    years = _observed_years(node, np.array(sorted(given)), [entry.key for entry in typed.mapping().values()])
    return _Observations(
        years=years, values=for_each_year(typed, given, years.tolist()), premiums=None, are_ratios=True
    )


def _subject_premium(node: Node, context: Context) -> float:
    if typed := node.mapping().get("subject_premium"):
        return typed.number(POSITIVE)
    if not context.premium:
        node.fail("has loss ratios, which need the premium that is priced; add subject_premium, such as 60m")
    if not context.is_premium_of_part and any(other.premium == context.premium for _, other in context.experiences):
        node.doubt("takes the whole subject_premium a second time; write each part's own beside its file")
    return context.premium


def _warn_of_ratios(node: Node, results: Results, years: Array) -> None:
    if not results.premium:
        return
    middle, worst = np.median(results.ratios[results.ratios > 0]), int(results.ratios.argmax())
    if not _USUAL_RATIOS[0] < middle < _USUAL_RATIOS[1]:
        has_premiums = results.premiums is not None
        remedy = "give losses and premiums in one unit" if has_premiums else "write % in the cells, or set unit: '%'"
        node.doubt(f"has a loss ratio of {percentage(middle, 3)} in the middle year; {remedy}")
    elif results.ratios[worst] > _MOST_RATIO and "loss_ratios" not in node.mapping():
        node.doubt(f"has a loss ratio of {percentage(results.ratios[worst], 3)} in {years[worst]}; check its unit")


def _warn_of_trend(node: Node, run: LossRun) -> None:
    """By least squares on the logarithms."""
    if (freedom := run.amounts.size - 2) < _FEWEST_YEARS - 2:
        return
    years, logs = (
        values - values.mean() for values in (run.observed.years[run.year].astype(float), np.log(run.amounts))
    )
    slope = float(years @ logs / (years @ years))
    error = float(np.sqrt(((logs - slope * years) ** 2).sum() / freedom / (years @ years)))
    if abs(slope) > 1e-3 and 2 * stdtr(freedom, -abs(slope) / max(error, 1e-300)) < _CHANCE_OF_TREND:
        entries = node.mapping()
        given = (
            entries["trend"].number(data_keys.TREND)
            if "trend" in entries and not isinstance(entries["trend"].value, dict)
            else 0
        )
        priced = "" if "priced" in entries else f" and priced: {run.observed.years[-1] + 1}"
        node.doubt(
            f"has results that {'rise' if slope > 0 else 'fall'} by {percentage(abs(np.expm1(slope)), 2)} a year, so"
            f" the past is not like the priced year; set trend: {percentage(np.exp(slope) * (1 + given) - 1, 2)}"
            f"{priced}, or keep the later years"
        )


def _fitted(node: Node, experience: Experience, context: Context) -> Experience:
    given, count = node.mapping().get("fit"), experience.run.amounts.size
    law = given and (given.mapping(("law",))["law"] if isinstance(given.value, dict) and given.value else given)
    if law and law.text().lower() == "none":
        years = experience.run.observed.years.size
        context.warn_on(
            law, f"is none, so no year can be worse than the worst of {years}; name a distribution, such as gamma"
        )
        return experience
    name = read_law(law, "best", "none") if law else "best"
    if count < _FEWEST_YEARS:
        if not context.needs_fit:
            return experience
        node.fail(f"has {count} years with losses, and a fit needs {_FEWEST_YEARS}; add years, or set fit: none")
    fits = experience.fits(ANNUAL_LAWS if name == "best" else [name])
    # A law that ends at the worst year would give cover above it away.
    endless = {
        key: tried
        for key, tried in fits.items()
        if name != "best" or not isinstance(tried, Fit) or tried.parameters.get("xi", 1) > 0
    }
    chosen, fitted = next(iter(endless.items()))
    if not isinstance(fitted, Fit):
        if not context.needs_fit:
            return experience
        (given or node).fail(f": {chosen} has no fit: {fitted}; name another distribution, or set fit: none")
    note_fit(given or node, fitted, f"{count} years", context, is_best=name == "best", is_few=count < 2 * _FEWEST_YEARS)
    if lack := missing_moment(fitted):
        context.warn_on(given or node, f": {lack}; name a distribution with a lighter tail, such as lognormal")
    return replace(experience, fit=fitted)


def read_annual(node: Node, name: str, context: Context) -> Experience:
    given, entries = _observations(node, context), node.mapping()
    years, premiums, are_ratios = given.years, given.premiums, given.are_ratios
    observed = read_observed(node, years, context, "which needs single claims; type each year's factor")
    state_assumptions(node, name, context)
    adjusted = given.values * observed.factors
    premium = _subject_premium(node, context) if are_ratios or premiums is not None else None
    if "subject_premium" in entries and not premium:
        entries["subject_premium"].fail("has no loss ratios to apply to; add premium, or remove it")
    if not adjusted.any():
        node.fail("has no year with losses; check the column and the years")
    results = Results(
        premiums=premiums,
        losses=None if are_ratios else adjusted,
        ratios=adjusted if premiums is None else adjusted / premiums,
        premium=premium,
    )
    _warn_of_ratios(node, results, years)
    experience = AnnualExperience.of(observed, results, name)
    _warn_of_trend(node, run := experience.run)
    mean, worst = results.ratios.mean(), int(results.ratios.argmax())
    shown = (lambda ratio: percentage(ratio, 3)) if premium else in_full
    summary = (
        f"has {years.size} years from {years[0]} to {years[-1]}, with a mean {'loss ratio' if premium else 'total'}"
    )
    context.note_on(
        node, f"{summary} of {shown(mean)}; the worst is {years[worst]} with {shown(results.ratios[worst])}"
    )
    if free := years.size - run.amounts.size:
        context.note_on(node, f"has no losses in {free} of them, which gives the chance of a year without any")
    return _fitted(node, experience, context)
