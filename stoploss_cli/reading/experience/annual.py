"""`annual`: each year's result is one observation of the total."""

from collections import Counter
from dataclasses import replace
from math import inf

import numpy as np
from scipy.special import stdtr

from stoploss_cli.amounts import in_full, percentage
from stoploss_cli.choices import ANNUAL_LAWS
from stoploss_cli.errors import flag, some_of
from stoploss_cli.estimation.annual import AnnualExperience
from stoploss_cli.estimation.experience import Experience, Results
from stoploss_cli.estimation.likelihood import Fit
from stoploss_cli.estimation.loss_run import LossRun, ReportedClaims
from stoploss_cli.estimation.wording import missing_moment, parameters_text
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.domains import NOT_NEGATIVE, POSITIVE
from stoploss_cli.reading.claims.data_file import DataFile
from stoploss_cli.reading.document.context import Context
from stoploss_cli.reading.document.node import Node
from stoploss_cli.reading.experience.loss_run import read_law
from stoploss_cli.reading.experience.years import by_year, listed_years, read_observed, years_in_column
from stoploss_cli.reading.keys import data_keys

_FEWEST_YEARS = 5
# A trend is clear if chance gives one as steep this seldom.
_CHANCE_OF_TREND = 0.005
# The middle year's loss ratio nearly always lies between these.
_USUAL_RATIOS = (0.01, 5.0)
_EXAMPLE = "{file: results.csv, year: Year, losses: Losses, premium: Premium}"


def _from_file(node: Node, context: Context) -> tuple[Array, Array, Array | None, bool]:
    """The years, their losses or loss ratios, their premiums if there are any, and whether the second are ratios."""
    entries, year = node.mapping(), node.require("year", "Year").text()
    if (ratio := entries.get("loss_ratio")) and (beside := [key for key in ("losses", "premium") if key in entries]):
        ratio.fail(f"stands in place of losses and premium; remove it, or {beside[0]}")
    first = (ratio or node.require("losses", "Losses")).text()
    premium = [entries["premium"].text()] if "premium" in entries else []
    file = DataFile(node, [first, *premium, year], context, is_rates=bool(ratio))
    years = years_in_column(file, year)
    if twice := [repeated for repeated, count in Counter(years.tolist()).items() if count > 1]:
        problem = "comes a second time; keep one row for each year, or set where to choose among them"
        file.refuse(int(np.flatnonzero(years == twice[0])[1]), year, problem)
    values = file.numbers(first, data_keys.LOSS_RATIOS if ratio else NOT_NEGATIVE, file.unit or 1, hint="; correct it")
    if not ratio:
        file.amounts(first)
    premiums = (
        file.numbers(premium[0], POSITIVE, file.unit or 1, hint="; correct it, or set years") if premium else None
    )
    return years, values, premiums, bool(ratio)


def _rows(node: Node, context: Context) -> tuple[Array, Array, Array | None, bool]:
    entries = node.mapping(data_keys.ANNUAL, _EXAMPLE)
    if not (typed := entries.get("loss_ratios")):
        return _from_file(node, context)
    for key in entries.keys() & {*data_keys.FILE, "year", "losses", "premium", "loss_ratio"}:
        entries[key].fail("does not go with loss_ratios, which need no file; keep one")
    if not (given := by_year(typed, data_keys.LOSS_RATIO)):
        typed.fail("is empty; write them as in {2024: 54%, 2025: 71%}")
    return np.array(list(given)), np.array(list(given.values())), None, True


def _subject_premium(node: Node, context: Context) -> float:
    if typed := node.mapping().get("subject_premium"):
        return typed.number(POSITIVE)
    if not context.premium:
        node.fail("has loss ratios, which need the premium that is priced; add subject_premium, such as 60m")
    if not context.is_premium_of_part and any(other.premium == context.premium for _, other in context.experiences):
        node.doubt("takes the whole subject_premium a second time; write each part's own beside its file")
    return context.premium


def _warn_of_ratios(node: Node, results: Results) -> None:
    if (
        results.premium
        and not _USUAL_RATIOS[0] < (middle := np.median(results.ratios[results.ratios > 0])) < _USUAL_RATIOS[1]
    ):
        remedy = (
            "give losses and premiums in one unit"
            if results.premiums is not None
            else "write % in the cells, or set unit: %"
        )
        node.doubt(f"has a loss ratio of {100 * middle:,.3g}% in the middle year; {remedy}")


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
        given = node.mapping().get("trend")
        rate = (
            np.exp(slope) * (1 + (given.number(data_keys.TREND) if given and isinstance(given.value, str) else 0)) - 1
        )
        node.doubt(
            f"has results that {'rise' if slope > 0 else 'fall'} by {abs(100 * np.expm1(slope)):.2g}% a year, so the"
            f" past is not like the priced year; set trend: {100 * rate:.2g}% with priced, or keep the later years"
        )


def _fitted(node: Node, experience: Experience, context: Context) -> Experience:
    given, count = node.mapping().get("fit"), experience.run.amounts.size
    law = given and (given.mapping(("law",))["law"] if isinstance(given.value, dict) and given.value else given)
    if law and law.text().lower() == "none":
        context.warn_on(
            law, f"is none, so no year can be worse than the worst of {experience.run.observed.years.size}; fit a law"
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
        (given or node).fail(f": {chosen} has no fit: {fitted}; name another law, or set fit: none")
    which = f"{chosen}, of least AIC," if name == "best" else chosen
    context.note_on(given or node, f"gives {which} on {count} years: {parameters_text(fitted)}")
    if lack := missing_moment(fitted):
        context.warn_on(given or node, f": {lack}; name a law with a lighter tail, such as lognormal")
    if count < 2 * _FEWEST_YEARS:
        context.note_on(node, f"rests on only {count} years; {flag('interval', '90%')} shows how little they fix")
    return replace(experience, fit=fitted)


def read_annual(node: Node, name: str, context: Context) -> Experience:
    (years, values, premiums, are_ratios), entries = _rows(node, context), node.mapping()
    wanted = listed_years(entries["years"]) if "years" in entries else np.sort(years)
    if absent := np.setdiff1d(wanted, years).tolist():
        entries["years"].fail(
            f"holds {some_of(absent, 6)}, for which there is no result; a year without losses needs a 0"
        )
    if "years" not in entries and (gaps := np.setdiff1d(np.arange(wanted[0], wanted[-1]), wanted).tolist()):
        node.doubt(
            f"has no result for {some_of(gaps, 6)}; write 0 for a year without losses, or list the years in years"
        )
    rows, observed = np.argsort(years)[np.sort(years).searchsorted(wanted)], read_observed(node, wanted, context)
    adjusted, premiums = values[rows] * observed.factors, None if premiums is None else premiums[rows]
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
    _warn_of_ratios(node, results)
    totals = results.ratios * (premium or 1) / observed.factors
    reported = ReportedClaims(amounts=totals, year=np.arange(wanted.size), caps=np.full(wanted.size, inf))
    run = LossRun.of(observed, np.zeros(wanted.size), reported)
    _warn_of_trend(node, run)
    mean, worst = results.ratios.mean(), int(results.ratios.argmax())
    shown = (lambda ratio: percentage(float(f"{ratio:.3g}"))) if premium else in_full
    summary = (
        f"has {wanted.size} years from {wanted[0]} to {wanted[-1]}, with a mean {'loss ratio' if premium else 'total'}"
    )
    context.note_on(
        node, f"{summary} of {shown(mean)}; the worst is {wanted[worst]} with {shown(results.ratios[worst])}"
    )
    if free := wanted.size - run.amounts.size:
        context.note_on(node, f"has no losses in {free} of them, which gives the chance of a year without any")
    return _fitted(node, AnnualExperience(run, name, table=results), context)
