"""The tables of a portfolio: each is read once, and those that hold pieces of the same events or years are checked."""

from itertools import combinations

import numpy as np

from stoploss_cli.claims.compound import Compound
from stoploss_cli.contract.slip import Layer
from stoploss_cli.portfolio import Portfolio
from stoploss_cli.reading.catastrophe.events import read_event_losses
from stoploss_cli.reading.catastrophe.model_table import ModelTable, NumberedYears
from stoploss_cli.reading.catastrophe.years import read_year_losses
from stoploss_cli.reading.document.context import Context
from stoploss_cli.reading.document.node import Node
from stoploss_cli.remarks import Remarks


def read_model_table(key: str, node: Node, place: int, context: Context) -> Compound:
    """Scenarios share a table that they do not change."""
    files = node.require("file", "losses.csv").items()
    if (asked := (key, repr(node.flattened()), *(id(file.data) for file in files))) not in context.setting.tables:
        apart = Context(context.setting)
        table = (read_event_losses if key == "event_losses" else read_year_losses)(node, apart)
        context.setting.tables[asked] = table, Remarks(apart)
    table, remarks = context.setting.tables[asked]
    context.add(remarks)
    context.model_tables.append((place, node, table))
    return table.part


def _require_the_same_years(node: Node, first: NumberedYears, second: NumberedYears) -> None:
    shared, in_first, in_second = np.intersect1d(first.numbers, second.numbers, return_indices=True)
    problem = ""
    if first.years and second.years and first.years != second.years:
        problem = f"it has {second.years:,} years, and an earlier one {first.years:,}"
    elif (is_at_odds := ~np.isclose(first.weights[in_first], second.weights[in_second], rtol=1e-6, atol=0)).any():
        problem = f"the year {shared[is_at_odds][0]:.0f} has another probability in an earlier one"
    elif first.weights.sum() + second.weights.sum() - second.weights[in_second].sum() > 1 + 1e-9:
        problem = "its years and those of an earlier one have a probability above 1 together"
    if problem:
        node.fail(f"shares its years with the other tables of years, but {problem}; take all from one run of the model")


def _have_events_in_common(first: ModelTable, second: ModelTable) -> bool:
    if first.events is None or second.events is None:
        return bool(first.files & second.files)
    return bool(set(first.events.tolist()) & set(second.events.tolist()))


def _sees_both(layer: Layer, places: set[int]) -> bool:
    return bool(layer.words) and (not layer.places or places <= set(layer.places))


def check_model_tables(portfolio: Portfolio, context: Context) -> None:
    names = {place: group.name for group in portfolio.claims.groups for place in group.places}
    weights = {place: group.weight for group in portfolio.claims.groups for place in group.places}
    for (place, _, first), (other_place, node, second) in combinations(context.model_tables, 2):
        if first.numbered_years and second.numbered_years:
            _require_the_same_years(node, first.numbered_years, second.numbered_years)
        # Weighted parts are views of the same business, which are blended.
        if (weights[place] and weights[other_place]) or not _have_events_in_common(first, second):
            continue
        both = f"{names[place]} and {names[other_place]}"
        is_per_claim = any(_sees_both(layer, {place, other_place}) for layer in portfolio.contract.layers)
        if (
            first.events is not None
            and second.events is not None
            and not (first.numbered_years or second.numbered_years)
        ):
            context.warn(
                f"{both} share event numbers, but they are priced as independent, and each sees only its own piece of"
                " an event; if they are the same events, list both files in one event_losses",
                node.where,
            )
        elif is_per_claim:
            remedy = "list both columns under one loss" if first.numbered_years else "read them as one part"
            context.warn(
                f"{both} may hold pieces of the same events, but a layer per claim sees each piece alone; for a cover"
                f" on the whole event, {remedy}, or add them up in the file",
                node.where,
            )
    tabled = [names.get(place, "") for place in portfolio.claims.tables]
    if tabled:
        others = " Every other part is independent of them." if len(tabled) < len(portfolio.claims.groups) else ""
        sharing = f", and {', '.join(tabled)} share them" if len(tabled) > 1 else ""
        context.assume(
            "Dependence",
            "the table's years as they stand" + (", independent of the other parts" if others else ""),
            f"The catastrophe model's years are kept whole{sharing}.{others}",
        )
