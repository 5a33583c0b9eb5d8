"""Policies from a census: a row for each member."""

from collections.abc import Callable
from datetime import date

import numpy as np

from stoploss_cli.amounts import brief, in_full
from stoploss_cli.claims.policies import CERTAIN, Policies
from stoploss_cli.numerics.domains import WHOLE
from stoploss_cli.provenance import DataSet
from stoploss_cli.reading.claims.claim_rows import is_each_row, warn_of_repeats
from stoploss_cli.reading.claims.data_file import DataFile
from stoploss_cli.reading.claims.rates import Census, census_columns, read_rates
from stoploss_cli.reading.document.context import Context
from stoploss_cli.reading.document.node import Node
from stoploss_cli.reading.keys import model_keys
from stoploss_cli.sheets.columns import Key
from stoploss_cli.sheets.dates import read_dates
from stoploss_cli.sheets.numbers import BadNumber

_OLDEST = 130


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


def read_census(node: Node, causes: list[Node], context: Context) -> Policies:
    entries = node.mapping()
    amount_columns = [cause.require("amount", "Sum at risk").text() for cause in causes]
    wanted = [*amount_columns, *([entries["count"].text()] if "count" in entries else [])]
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
    amounts = {column: file.amounts(column) for column in dict.fromkeys(amount_columns)}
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
        file.refuse(int(chances.argmax()), amount_columns[0], problem)
    counts = file.numbers(entries["count"].text(), WHOLE) if "count" in entries else np.ones(chances.size)
    at_risk = np.column_stack([amounts[column] for column in amount_columns])
    losses = counts * (probabilities * at_risk).sum(axis=1)
    context.data_sets.append(DataSet(kind="census", amounts=at_risk.max(axis=1), weights=counts, losses=losses))
    return Policies(probabilities, at_risk, counts)
