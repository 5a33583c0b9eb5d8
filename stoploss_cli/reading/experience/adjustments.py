"""What brings each observed year to the priced one: trend, index, development, and exposure or premium income."""

import numpy as np

from stoploss_cli.amounts import brief, in_full, percentage
from stoploss_cli.errors import some_of
from stoploss_cli.estimation.chain_ladder import Triangle
from stoploss_cli.estimation.loss_run import ObservedYears
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.domains import POSITIVE
from stoploss_cli.reading.document.context import Context
from stoploss_cli.reading.document.node import Node
from stoploss_cli.reading.experience.factors import read_factors, read_tail
from stoploss_cli.reading.experience.years import by_year, for_each_year, read_year
from stoploss_cli.reading.keys import data_keys

# A priced year is seldom further than this from the observed ones.
_YEARS_AHEAD = 40
# From one year to the next, an index or an exposure that changes by more than this factor has likely changed its unit.
_LEAP = 30
_AND_PRICED = "each observed year and the priced one"


def _warn_of_leaps(node: Node, values: Array, years: list[int], context: Context) -> None:
    ratios = values[1:] / values[:-1]
    if (leaps := np.flatnonzero((ratios > _LEAP) | (ratios < 1 / _LEAP))).size:
        at = int(leaps[0])
        change = f"goes from {brief(values[at], 12)} in {years[at]} to {brief(values[at + 1], 12)} in {years[at + 1]}"
        context.warn_on(node, f"{change}; if the unit changes there, write all in one")


def _series(node: Node, key: str, years: list[int], context: Context) -> Array:
    """An index or an exposure, for the observed years and then the priced one."""
    values = for_each_year(node, by_year(node, data_keys.BY_YEAR[key], context, years), years, _AND_PRICED)
    _warn_of_leaps(node, values, years, context)
    return values


def _index(node: Node | None, years: list[int], context: Context) -> Array:
    if not node:
        return np.ones(len(years))
    index = _series(node, "index", years, context)
    if len(set(years)) > 2 and (np.diff(index)[np.diff(years) > 0] < 0).all():
        context.warn_on(
            node, "falls each year, so claims shrink; if these are each year's factors, write trend for index"
        )
    return index


def _yearly_growth(values: Array, years: list[int]) -> str:
    """From the first observed year to the priced one."""
    rate = (values[-1] / values[0]) ** (1 / max(years[-1] - years[0], 1)) - 1
    return f"{'falls' if rate < 0 else 'grows'} by {percentage(abs(round(rate, 4)), 2)} a year"


def _rate_levels(node: Node | None, years: list[int], context: Context) -> Array:
    """For each year, the product of the changes up to it."""
    if not node:
        return np.ones(len(years))
    wanted = range(min(years) + 1, max(years) + 1)
    changes = by_year(node, data_keys.RATE_CHANGE, context, wanted)
    if later := sorted(year for year in changes if year > max(years)):
        context.warn_on(node, f"has a change in {some_of(later, 8)}, after the priced year; it counts for nothing")
    return np.array([np.prod([1 + rate for when, rate in changes.items() if when <= year]) for year in years])


def _premium_income(entries: dict[str, Node], years: list[int], index: Array, context: Context) -> Array:
    """Each year's premium at the level of the priced year, and then that year's."""
    node, priced = entries["premium_income"], years[-1]
    given = by_year(node, POSITIVE, context, years)
    if priced not in given:
        given[priced] = context.premium or node.fail(
            f"needs the premium of the priced year; give it for {priced}, or add subject_premium: 50m or the like"
        )
        is_taken = any(other.run.observed.priced_exposure == context.premium for _, other in context.experiences)
        if is_taken and not context.is_premium_of_part:
            context.warn_on(node, "takes the whole subject_premium a second time; give each part its own")
    booked = for_each_year(node, given, years)
    _warn_of_leaps(node, booked, years, context)
    trend = entries["premium_trend"].number(data_keys.TREND) if "premium_trend" in entries else 0.0
    levels = (
        index * _rate_levels(entries.get("rate_changes"), years, context) * (1 + trend) ** (np.array(years) - priced)
    )
    premiums = booked * levels[-1] / levels
    if keys := [key for key in ("index", "premium_trend", "rate_changes") if key in entries]:
        context.note_on(
            node,
            f"is brought to {priced} by {' and '.join(keys)}; at that level it {_yearly_growth(premiums, years)}, from"
            f" {in_full(premiums[0])} in {years[0]} to {in_full(premiums[-1])}",
        )
    else:
        context.warn_on(
            node,
            "is taken as booked, so all its growth counts as more business, and the price is too high; add index,"
            " rate_changes or premium_trend; if prices and rates stood still, set premium_trend: 0%",
        )
    context.assume(
        "Exposure",
        "exposure in proportion to the premium income",
        f"The exposure is in proportion to each year's premium income{f', at the level of {priced}' if keys else ''}.",
    )
    return premiums


def _exposure(entries: dict[str, Node], years: list[int], index: Array, context: Context) -> Array:
    if "premium_income" in entries:
        if "exposure" in entries:
            entries["premium_income"].fail("stands in place of exposure; keep one")
        return _premium_income(entries, years, index, context)
    for key in entries.keys() & {"premium_trend", "rate_changes"}:
        entries[key].fail("applies to premium_income; give each year's premium as booked under that key, or remove it")
    if not (node := entries.get("exposure")):
        return np.ones(len(years))
    exposure = _series(node, "exposure", years, context)
    if exposure[-1] != exposure[0]:
        context.note_on(
            node,
            f"{_yearly_growth(exposure, years)}, all of which counts as volume; premium as booked also grows with"
            " prices and rates, and belongs under premium_income",
        )
    return exposure


def _priced_year(entries: dict[str, Node], years: list[int], context: Context) -> int:
    has_factors = "trend" in entries and isinstance(entries["trend"].value, dict)
    uses = [key for key in ("trend", "index", "exposure", "premium_income")[has_factors:] if key in entries]
    if "priced" not in entries:
        if uses:
            entries[uses[0]].fail(f"needs the year that is priced; add priced, such as priced: {years[-1] + 2}")
        return years[-1]
    if not (uses or has_factors):
        context.note_on(entries["priced"], "changes nothing without trend, index or exposure")
    if not years[0] <= (priced := read_year(entries["priced"])) <= years[-1] + _YEARS_AHEAD:
        context.warn_on(entries["priced"], f"is {priced}, far from the observed years; did you mean {years[-1] + 2}?")
    return priced


def _trend(node: Node | None, years: list[int], priced: int, context: Context) -> Array:
    if node and isinstance(node.value, dict):
        return for_each_year(node, by_year(node, data_keys.TREND_FACTOR, context, years), years)
    return (1 + (node.number(data_keys.TREND) if node else 0.0)) ** (priced - np.array(years))


def read_observed(node: Node, years: Array, context: Context, triangle: Triangle | str) -> ObservedYears:
    """In place of the `triangle` may stand the reason why there is none."""
    entries, listed = node.mapping(), years.tolist()
    priced = _priced_year(entries, listed, context)
    trend = _trend(entries.get("trend"), listed, priced, context)
    index = _index(entries.get("index"), [*listed, priced], context)
    if "trend" in entries and "index" in entries:
        context.note_on(entries["trend"], "comes on top of the index")
    exposure = _exposure(entries, [*listed, priced], index, context)
    development = read_factors(node, "development", listed, triangle, context) * read_tail(node)
    factors = trend * index[-1] / index[:-1] * development
    if not 1e-15 < factors.min() <= factors.max() < 1e15:
        node.fail(
            f"would multiply some amounts by {brief(factors.max(), 3)} and others by {brief(factors.min(), 3)};"
            " check the trend and the years"
        )
    weights = entries["year_weights"].choice(data_keys.YEAR_WEIGHTS) if "year_weights" in entries else ""
    return ObservedYears(
        years=years,
        exposure=exposure[:-1],
        reported=read_factors(node, "reported", listed, triangle, context),
        factors=factors,
        priced_exposure=float(exposure[-1]),
        priced=priced,
        development=development,
        index=index[:-1],
        priced_index=float(index[-1]),
        is_weighted_by_exposure=weights == "exposure",
    )


def whose(node: Node, name: str) -> str:
    return f" of {name}" if node.path.startswith("parts") else ""


def state_assumptions(node: Node, name: str, context: Context) -> None:
    """Those on what the file leaves out."""
    entries, of_part = node.mapping(), whose(node, name)
    if not entries.keys() & {"trend", "index"}:
        context.assume("Trend", f"no trend{of_part}", f"The losses{of_part} are not adjusted for inflation.")
    if not entries.keys() & {"development", "reported", "tail"}:
        sentence = f"The claims{of_part} are taken as fully reported and at their final amounts."
        context.assume("Development", f"no development{of_part}", sentence)
