"""`experience`: a loss run, and what to make of it."""

from dataclasses import replace
from math import inf

import numpy as np

from stoploss_cli.amounts import in_full
from stoploss_cli.choices import FITTED_LAWS
from stoploss_cli.errors import flag
from stoploss_cli.estimation.experience import Experience
from stoploss_cli.estimation.likelihood import Fit
from stoploss_cli.estimation.loss_run import LossRun, ReportedClaims
from stoploss_cli.estimation.wording import missing_moment, parameters_text
from stoploss_cli.numerics.domains import LIMIT, NOT_NEGATIVE
from stoploss_cli.reading.claims.claim_rows import ClaimRows
from stoploss_cli.reading.claims.data_file import plain
from stoploss_cli.reading.contradictions import warn_of_annual_totals, warn_of_dispersion, warn_of_stray_years
from stoploss_cli.reading.document.context import Context
from stoploss_cli.reading.document.node import Node, plain_name
from stoploss_cli.reading.experience.years import for_each_year, listed_years, read_observed, year_reader
from stoploss_cli.reading.keys import data_keys
from stoploss_cli.sheets.numbers import BadNumber, read_number

# A standard error from fewer claims than this is itself a rough guess.
_FEW_CLAIMS = 20


def _cap(node: Node) -> float | str:
    """An amount, or the name of a column."""
    try:
        read_number(node.text())
    except BadNumber:
        return node.text()
    return node.number(LIMIT)


def _read_run(node: Node, context: Context) -> LossRun:
    entries = node.mapping(data_keys.EXPERIENCE, "{file: losses.csv, amount: Incurred, date: Date of loss}")
    if "capped_at" in entries and "policy_limit" in entries:
        node.fail("has both capped_at and policy_limit, which censors too; keep one")
    (when, read_years), capping = year_reader(node), entries.get("capped_at") or entries.get("policy_limit")
    cap = _cap(capping) if capping else inf
    rows = ClaimRows(node, node.require("amount", "Incurred"), [*when, cap] if isinstance(cap, str) else when, context)
    amounts, year = rows.amounts, rows.least(read_years)
    caps = rows.least(lambda file: file.limits(cap)) if isinstance(cap, str) else np.broadcast_to(cap, amounts.shape)
    years = listed_years(entries["years"]) if "years" in entries else np.arange(year.min(), year.max() + 1)
    has_strays = "years" not in entries and bool(when) and warn_of_stray_years(node, year, context)
    if "years" not in entries and when:
        span = f"{years[0]} to {years[-1]}, the first and last in the file,"
        context.note_on(node, f"takes {span} as whole observed years; set years if they are not")
    inside, threshold = np.isin(year, years), np.zeros(years.size)
    if given := entries.get("threshold"):
        is_by_year = isinstance(given.value, dict)
        threshold += for_each_year(given, NOT_NEGATIVE, years.tolist()) if is_by_year else given.number(NOT_NEGATIVE)
    claims = ReportedClaims(
        amounts=amounts[inside],
        year=np.searchsorted(years, year[inside]),
        caps=caps[inside],
        are_limits="policy_limit" in entries,
    )
    run = LossRun.of(read_observed(node, years, context), threshold, claims)
    if "claim" not in entries:
        warn_of_annual_totals(node, year, context)
    if "count" not in entries and run.amounts.size and not has_strays:
        warn_of_dispersion(node, run, context)
    small = f"below the usable threshold {in_full(run.threshold)}" if run.threshold else "that are nil or negative"
    causes = {"in other years": int((~inside).sum()), small: int(inside.sum()) - run.amounts.size}
    left_out = " and ".join(f"{count:,} {cause}" for cause, count in causes.items() if count)
    if not run.amounts.size:
        node.fail(f"keeps none of its {amounts.size:,} claims: there are {left_out}; check years and threshold")
    kept = f"keeps {run.amounts.size:,} of {amounts.size:,} claims"
    context.note_on(node, f"{kept}, and leaves out {left_out}" if left_out else kept)
    return run


def _with_count(node: Node, experience: Experience, context: Context) -> Experience:
    entries, run = node.mapping(), experience.run
    may_be_overdispersed = "count" in entries and entries["count"].choice(data_keys.COUNTS) == "negative_binomial"
    size = run.size() if may_be_overdispersed else inf
    if size < inf:
        law = f"negative binomial with size {size:.4g}"
    else:
        law = "Poisson, since the years are not overdispersed" if may_be_overdispersed else "Poisson"
    scope = f" of at least {in_full(run.threshold)}" if run.threshold else ""
    context.note_on(node, f"expects {run.expected_claims:,.6g} claims{scope} a year, {law}")
    return replace(experience, size=size)


def read_above(node: Node, run: LossRun) -> float:
    if (above := node.number(NOT_NEGATIVE)) < run.threshold * (1 - 1e-12):
        usable = f"the usable threshold {in_full(run.threshold)}"
        node.fail(f"is {plain(above)}, below {usable}, under which claims are missing; raise it")
    return max(above, run.threshold)


def read_law(node: Node, *others: str) -> str:
    if plain_name(node.text()) == "pareto":
        node.fail(
            "is pareto, which names two different laws; write pareto1 (one parameter) or generalized_pareto (two)"
        )
    # Above any amount, a Lomax law is a generalized Pareto law.
    return node.choice((*FITTED_LAWS, "lomax", *others)).replace("lomax", "generalized_pareto")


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
        problem = f": no law fits; for {name} {fitted}" if law == "best" else f": {name} has no fit: {fitted}"
        if context.needs_fit:
            node.fail(f"{problem}; `stoploss fit` shows the laws that fit")
        context.warn_on(node, f"{problem}; the file's own model takes the claims as observed")
        return experience
    if entries["law"].text().lower() == "lomax":
        if fitted.tail_index == inf:
            node.fail(": lomax has no fit, since the tail is lighter than any; write generalized_pareto")
        context.note_on(
            node, f"is lomax with shape {fitted.tail_index:.4g}, shown as generalized_pareto: xi = 1 / shape"
        )
    count, capped = fitted.sample.size, fitted.sample.capped.size
    claims = f"{count:,} claims"
    if "above" in entries:
        claims += f" above {plain(experience.start)}"
    if capped:
        claims += f" ({capped:,} capped)"
    chosen = f"{name}, of least AIC," if law == "best" else name
    context.note_on(node, f"gives {chosen} on {claims}: {parameters_text(fitted)}")
    if lack := missing_moment(fitted):
        say = context.warn_on if fitted.tail_index <= 1 else context.note_on
        say(node, f": {lack}")
    if fitted.sample.exact.size < _FEW_CLAIMS:
        context.note_on(
            node,
            f"rests on only {fitted.sample.exact.size} claims; {flag('interval', '90%')} shows how little they fix",
        )
    return replace(experience, fit=fitted)


def read_experience(node: Node, name: str, context: Context) -> Experience:
    experience = _with_count(node, Experience(_read_run(node, context), name), context)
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
            f"marks {capped:,} claims that no law is fitted to, so they count at their cap, which is too low",
        )
    return experience
