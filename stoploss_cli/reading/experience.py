"""`experience`: a loss run, and what to make of it."""

import re
from dataclasses import replace
from datetime import date
from math import inf

import numpy as np

from stoploss_cli.amounts import in_full
from stoploss_cli.choices import FITTED_LAWS
from stoploss_cli.errors import some_of
from stoploss_cli.estimation.experience import Experience
from stoploss_cli.estimation.likelihood import Fit
from stoploss_cli.estimation.loss_run import LossRun, ObservedYears
from stoploss_cli.estimation.wording import missing_moment, parameters_text
from stoploss_cli.model.domains import LIMIT, NOT_NEGATIVE, POSITIVE, SHARE, Domain
from stoploss_cli.model.numerics import Array
from stoploss_cli.reading import keys
from stoploss_cli.reading.context import Context
from stoploss_cli.reading.data_file import DataFile, plain
from stoploss_cli.reading.node import Node, plain_name
from stoploss_cli.sheets.columns import key_of
from stoploss_cli.sheets.numbers import BadNumber, read_number

YEAR = Domain("a year, such as 2027", 1000, 2999, whole=True)
_FACTOR = replace(POSITIVE, percent=True)
_BY_YEAR = {"index": _FACTOR, "exposure": POSITIVE, "reported": SHARE, "development": _FACTOR}
# A standard error from fewer claims than this is itself a rough guess.
_FEW_CLAIMS = 20
# A trend that is this large without a percent sign was likely meant as a factor or a percentage.
_HIGH_TREND = 0.5


def _listed_years(node: Node) -> Array:
    years: set[int] = set()
    for text in (text for item in node.items(1000) for text in item.text().split(",")):
        ends = [int(replace(node, value=end).number(YEAR)) for end in re.split(r"-|–|\.\.|:| to ", text, maxsplit=1)]
        if ends[-1] < ends[0]:
            node.fail(f"must run upwards, such as 2015-2024; found {text.strip()!r}")
        years.update(range(ends[0], ends[-1] + 1))
    return np.array(sorted(years))


def _by_year(entries: dict[str, Node], key: str, years: list[int], context: Context) -> Array:
    """The key's value for each year. Index and exposure must have them all; the others are 1 where they do not."""
    if key not in entries:
        return np.ones(len(years))
    own = entries[key].mapping(example="{2023: 100, 2024: 104}").values()
    given = {int(replace(entry, value=entry.key).number(YEAR)): entry.number(_BY_YEAR[key]) for entry in own}
    if key in ("index", "exposure") and (absent := [year for year in dict.fromkeys(years) if year not in given]):
        entries[key].fail(f"has no value for {some_of(absent, 8)}; it needs each observed year and the priced one")
    if key in ("reported", "development") and (unused := sorted(given.keys() - set(years[:-1]))):
        context.warn_on(entries[key], f"has a value for {some_of(unused, 8)}, which is no observed year")
    return np.array([given.get(year, 1.0) for year in years])


def _observed(node: Node, years: Array, context: Context) -> ObservedYears:
    entries = node.mapping()
    if "trend" in entries and "index" in entries:
        node.fail("has both trend and index; keep one")
    if not (uses := [key for key in ("trend", "index", "exposure") if key in entries]) and "priced" in entries:
        context.note_on(entries["priced"], "changes nothing without trend, index or exposure")
    if uses and "priced" not in entries:
        entries[uses[0]].fail(f"needs the year that is priced; add priced, such as priced: {years[-1] + 2}")
    priced = int(entries["priced"].number(YEAR)) if "priced" in entries else int(years[-1])
    trend = entries["trend"].number(keys.PER_CLAIM["inflation"]) if "trend" in entries else 0.0
    if trend >= _HIGH_TREND:
        context.doubt_fraction(entries["trend"], trend, " a year")
    index, exposure, reported, development = (
        _by_year(entries, key, [*years.tolist(), priced], context) for key in keys.BY_YEAR
    )
    factors = (1 + trend) ** (priced - years) * index[-1] / index[:-1] * development[:-1]
    if not 1e-15 < factors.min() <= factors.max() < 1e15:
        node.fail(
            f"would multiply some amounts by {factors.max():.3g} and others by {factors.min():.3g};"
            " check the trend and the years"
        )
    return ObservedYears(years, exposure[:-1], reported[:-1], factors, float(exposure[-1]))


def _cap(node: Node) -> float | str:
    """An amount, or the name of a column."""
    try:
        read_number(node.text())
    except BadNumber:
        return node.text()
    return node.number(LIMIT)


def _caps(file: DataFile, column: str) -> Array:
    """A claim without a limit may leave its cell empty, or say so."""
    is_given = [key_of(cell) not in ("", "-", "none", inf) for cell in file.columns.cells(column)]
    caps, places = np.full(file.size, inf), np.flatnonzero(is_given)
    caps[places] = file.numbers(column, POSITIVE, file.unit or 1, places) if places.size else inf
    return caps


def _read_run(node: Node, context: Context) -> LossRun:
    entries = node.mapping(keys.EXPERIENCE, "{file: losses.csv, amount: Incurred, date: Date of loss}")
    if ("date" in entries) == ("year" in entries):
        node.fail(
            "needs either date or year, the column that says when each claim happened; or one year, as year: 2025"
        )
    if "dates" in entries and "year" in entries:
        entries["dates"].fail("has no dates to apply to; remove it, or name the column as date")
    amount, when = node.require("amount", "Incurred").text(), (entries.get("date") or entries["year"]).text()
    cap = _cap(entries["capped_at"]) if "capped_at" in entries else inf
    is_one_year = "year" in entries and bool(re.fullmatch("[12][0-9]{3}", when))
    columns = [amount] if is_one_year else [amount, when]
    file = DataFile(node, [*columns, cap] if isinstance(cap, str) else columns, context)
    amounts = file.amounts(amount)
    if is_one_year:
        year = np.full(file.size, int(when))
    elif "year" in entries:
        year = file.numbers(when, YEAR, hint="; for a column of dates, write date in place of year").astype(int)
    else:
        with file.refusing():
            year = file.columns.from_dates(when, lambda day: day.year, date(date.today().year + 1, 12, 31))
    years = _listed_years(entries["years"]) if "years" in entries else np.arange(year.min(), year.max() + 1)
    if "years" not in entries and not is_one_year:
        span = f"{years[0]} to {years[-1]}, the first and last in the file,"
        context.note_on(node, f"takes {span} as whole observed years; set years if they are not")
    inside, is_capped = (
        np.isin(year, years),
        amounts >= (_caps(file, cap) if isinstance(cap, str) else cap) * (1 - 1e-12),
    )
    threshold = entries["threshold"].number(NOT_NEGATIVE) if "threshold" in entries else 0.0
    run = LossRun.of(
        _observed(node, years, context),
        threshold,
        amounts[inside],
        np.searchsorted(years, year[inside]),
        is_capped[inside],
    )
    small = f"below the usable threshold {in_full(run.threshold)}" if threshold else "that are nil or negative"
    causes = {"in other years": int((~inside).sum()), small: int(inside.sum()) - run.amounts.size}
    left_out = " and ".join(f"{count:,} {cause}" for cause, count in causes.items() if count)
    if not run.amounts.size:
        node.fail(f"keeps none of its {file.size:,} claims: there are {left_out}; check years and threshold")
    kept = f"keeps {run.amounts.size:,} of {file.size:,} claims"
    context.note_on(node, f"{kept}, and leaves out {left_out}" if left_out else kept)
    return run


def _with_count(node: Node, experience: Experience, context: Context) -> Experience:
    entries, run = node.mapping(), experience.run
    may_be_overdispersed = "count" in entries and entries["count"].choice(keys.COUNTS) == "negative_binomial"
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
    return node.choice((*FITTED_LAWS, *others))


def _with_fit(node: Node, experience: Experience, context: Context) -> Experience:
    entries = (
        {"law": node} if isinstance(node.value, str) else node.mapping(keys.FIT, "{law: generalized_pareto, above: 1m}")
    )
    law = read_law(entries.get("law") or node.require("law", "generalized_pareto"), "best")
    experience = experience.with_tail(read_above(entries["above"], experience.run) if "above" in entries else None)
    name, found = next(iter(experience.fits(FITTED_LAWS if law == "best" else [law]).items()))
    if not isinstance(found, Fit):
        problem = f": no law fits; for {name} {found}" if law == "best" else f": {name} has no fit: {found}"
        if context.needs_fit:
            node.fail(f"{problem}; `stoploss fit` shows the laws that fit")
        context.warn_on(node, f"{problem}; the file's own model takes the claims as observed")
        return experience
    count, capped = found.sample.size, found.sample.capped.size
    claims = f"{count:,} claims"
    if "above" in entries:
        claims += f" above {plain(experience.start)}"
    if capped:
        claims += f" ({capped:,} capped)"
    chosen = f"{name}, of least AIC," if law == "best" else name
    context.note_on(node, f"gives {chosen} on {claims}: {parameters_text(found)}")
    if lack := missing_moment(found):
        say = context.warn_on if found.tail_index <= 1 else context.note_on
        say(node, f": {lack}")
    if found.sample.exact.size < _FEW_CLAIMS:
        context.note_on(
            node, f"rests on only {found.sample.exact.size} claims; --interval 90% shows how little they fix"
        )
    return replace(experience, fit=found)


def read_experience(node: Node, name: str, context: Context) -> Experience:
    experience = _with_count(node, Experience(_read_run(node, context), name), context)
    entries, run = node.mapping(), experience.run
    if "fit" in entries:
        experience = _with_fit(entries["fit"], experience, context)
    else:
        context.note_on(node, f"takes the claims as observed, up to {in_full(run.amounts.max())}; fit would add a tail")
    if capped := int((run.is_capped & ~(experience.in_tail & bool(experience.fit))).sum()):
        context.warn_on(
            entries["capped_at"],
            f"marks {capped:,} claims that no law is fitted to, so they count at their cap, which is too low",
        )
    return experience
