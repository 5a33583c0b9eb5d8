"""Policies from a census: a row for each member."""

from collections.abc import Callable
from datetime import date

import numpy as np

from stoploss_cli.amounts import brief, in_full
from stoploss_cli.claims.compound import Compound
from stoploss_cli.claims.policies import CERTAIN, Policies
from stoploss_cli.numerics.arrays import Array, distinct
from stoploss_cli.numerics.domains import WHOLE
from stoploss_cli.provenance import DataSet
from stoploss_cli.reading.claims.claim_rows import is_each_row, warn_of_repeats
from stoploss_cli.reading.claims.data_file import DataFile
from stoploss_cli.reading.claims.random_amounts import ONE, as_collective, by_kind, is_random, read_amounts
from stoploss_cli.reading.claims.rates import Census, census_columns, read_rates
from stoploss_cli.reading.document.context import Context
from stoploss_cli.reading.document.node import Node
from stoploss_cli.reading.keys import model_keys
from stoploss_cli.sheets.columns import Key
from stoploss_cli.sheets.dates import read_dates
from stoploss_cli.sheets.numbers import BadNumber, is_number

_OLDEST = 130
_MOST_FACTORS = 100


def _months(born: date, at: date) -> int:
    return 12 * (at.year - born.year) + at.month - born.month - (at.day < born.day)


_AGES: dict[str, Callable[[date, date], int]] = {
    "last": lambda born, at: _months(born, at) // 12,
    "nearest": lambda born, at: (_months(born, at) + 6) // 12,
    "calendar": lambda born, at: at.year - born.year,
}


def _day(node: Node, order: str) -> date:
    try:
        readings = read_dates([node.text()], "" if node.text()[:4].isdigit() else order, date(2099, 12, 31))
    except BadNumber as error:
        node.fail(f"{node.text()!r} {error.reason}")
    if readings[0] != readings[-1]:
        node.fail(f"may have the day or the month first; write it as {readings[0][0]} or {readings[-1][0]}")
    return readings[0][0]


def _ages(file: DataFile, node: Node) -> list[Key]:
    entries, born = node.mapping(), node.require("born", "Date of birth").text()
    at = _day(node.require("at", "2027-01-01"), file.columns.request.dates)
    rule = entries["rule"].choice(model_keys.AGE_RULES) if "rule" in entries else "last"
    years = file.columns.keys(born) if rule == "calendar" else [""]
    if all(isinstance(year, float) and year.is_integer() and 1000 < year < 9999 for year in years):
        ages = at.year - np.array(years)
    else:
        with file.refusing():
            ages = file.columns.from_dates(born, lambda day: _AGES[rule](day, at) if day <= at else -1, at)
    if (is_wrong := (ages < 0) | (ages > _OLDEST)).any():
        file.refuse(int(is_wrong.argmax()), born, f"gives no age from 0 to {_OLDEST} on {at}; correct it")
    span = f"{in_full(ages.min())} to {in_full(ages.max())}, mean {ages.mean():.1f}"
    file.context.note(f"ages {model_keys.AGE_RULES[rule]}, on {at}: {span}", file.name)
    return ages.astype(float).tolist()


def _factor_column(cause: Node) -> str | None:
    factor = cause.mapping().get("factor")
    return factor.text() if factor and not is_number(factor.text()) else None


def _multipliers(file: DataFile, cause: Node) -> Array:
    """For each member, the cause's amount; or the factor on its severity."""
    entries, column = cause.mapping(), _factor_column(cause)
    if column:
        factors = file.numbers(column, model_keys.AMOUNT_FACTOR)
    else:
        factors = np.full(file.size, entries["factor"].number(model_keys.AMOUNT_FACTOR) if "factor" in entries else 1.0)
    if not is_random(entries["amount"]):
        return factors * file.amounts(entries["amount"].text())
    if (different := distinct(factors).size) > _MOST_FACTORS:
        entries["factor"].fail(
            f"has {different:,} different values; beside a severity the limit is {_MOST_FACTORS}. Round them in the"
            " file, which moves the price a little"
        )
    return factors


def read_census(
    node: Node, causes: list[Node], context: Context, *, is_collective: bool
) -> tuple[Policies | None, list[Compound]]:
    """The policies, if all amounts are fixed; otherwise the parts that they make."""
    entries = node.mapping()
    amounts = [cause.require("amount", "Sum at risk") for cause in causes]
    wanted = [amount.text() for amount in amounts if not is_random(amount)]
    if "unit" in entries and not wanted:
        entries["unit"].fail("has no column of amounts to apply to; remove it, or set factor to scale the severity")
    wanted += [*filter(None, map(_factor_column, causes)), *([entries["count"].text()] if "count" in entries else [])]
    for cause in causes:
        given = cause.mapping()
        if ("probability" in given) == ("rates" in given):
            cause.fail("needs either probability (a column) or rates: {file: mortality.csv, key: Age, column: qx}")
        wanted += census_columns(given["rates"]) if "rates" in given else [given["probability"].text()]
    if age := entries.get("age"):
        age.mapping(model_keys.AGE, "{born: Date of birth, at: 2027-01-01}")
        if "age" not in map(str.lower, wanted):
            age.fail(
                "gives the census a column Age, but no rates are looked up by it; add Age to their key, or remove age"
            )
        wanted = [*(name for name in wanted if name.lower() != "age"), age.require("born", "Date of birth").text()]
    elif "dates" in entries:
        entries["dates"].fail("has no dates to apply to; add age: {born: ..., at: ...}, or remove it")
    file = DataFile(node, wanted, context)
    if "claim" not in entries:
        warn_of_repeats([file], context, is_census=True)
    elif not is_each_row(node):
        entries["claim"].fail(
            "cannot add up the rows of a member, whose probabilities may differ; write claim: row if each row is a"
            " member, and otherwise give a member one row, with a column for each of the causes"
        )
    multipliers = np.column_stack([_multipliers(file, cause) for cause in causes])
    census = Census(file, {"age": (wanted[-1], _ages(file, age))} if age else {})
    probabilities = np.column_stack(
        [
            read_rates(census, given["rates"]) if "rates" in given else file.probabilities(given["probability"].text())
            for given in (cause.mapping() for cause in causes)
        ]
    )
    chances = probabilities.sum(axis=1)
    if chances.max() > CERTAIN:
        problem = f"belongs to causes whose probabilities add up to {brief(chances.max(), 9)}; 1 is the most"
        file.refuse(int(chances.argmax()), wanted[0], problem)
    counts = file.numbers(entries["count"].text(), WHOLE) if "count" in entries else np.ones(chances.size)
    severities = [read_amounts(amount, context) if is_random(amount) else ONE for amount in amounts]
    at_risk = multipliers * [severity.first_moment for severity in severities]
    if np.isfinite(at_risk).all():
        losses = counts * (probabilities * at_risk).sum(axis=1)
        context.data_sets.append(DataSet(kind="census", amounts=at_risk.max(axis=1), weights=counts, losses=losses))
    if not any(map(is_random, amounts)):
        return Policies(probabilities, multipliers, counts), []
    if is_collective:
        return None, as_collective(severities, multipliers, probabilities * counts[:, None])
    return None, by_kind(node, severities, multipliers, probabilities, counts)
