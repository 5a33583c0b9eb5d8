"""The keys of the individual model: policies inline or from a census, and `model`."""

from dataclasses import replace

import numpy as np

from stoploss_cli import limits
from stoploss_cli.model.catalogue import PROBABILITY, WHOLE
from stoploss_cli.model.numerics import Array
from stoploss_cli.model.policies import Policies
from stoploss_cli.model.portfolio import KnownPart
from stoploss_cli.reading import keys
from stoploss_cli.reading.collective import read_per_claim
from stoploss_cli.reading.context import Context
from stoploss_cli.reading.data_table import DataTable
from stoploss_cli.reading.node import Node

_CERTAIN = 1 + 1e-12


def _causes(node: Node, cause_keys: tuple[str, ...]) -> list[Node]:
    entries = node.mapping()
    if "causes" not in entries:
        return [node]
    if beside := [key for key in cause_keys if key in entries]:
        node.fail(f"has both causes and {beside[0]}; move {beside[0]} into a cause")
    causes = entries["causes"].items(limits.CAUSES)
    for cause in causes:
        cause.mapping(cause_keys)
    return causes


def _inline(node: Node) -> Policies:
    rows, counts = [], []
    for policy in node.items():
        entries = policy.mapping(keys.POLICY, "{probability: 0.002, amount: 150000}")
        row = [
            (cause.require("probability", "0.002").number(PROBABILITY), cause.require("amount", "150000").number())
            for cause in _causes(policy, keys.CAUSE)
        ]
        if (chance := sum(probability for probability, _ in row)) > _CERTAIN:
            policy.fail(f"has causes whose probabilities add up to {chance:.9g}; at most one happens, so 1 is the most")
        rows.append(row)
        counts.append(entries["count"].number(WHOLE) if "count" in entries else 1.0)
    width = max(map(len, rows))
    cells = np.array([row + [(0.0, 0.0)] * (width - len(row)) for row in rows])
    return Policies(cells[:, :, 0], cells[:, :, 1], np.array(counts))


def _probability_column(table: DataTable, column: str) -> Array:
    values = table.numbers(column, PROBABILITY)
    if any(unit in column.lower() for unit in ("%", "‰", "mille", "percent")) and not any(
        sign in str(table.cells[column][0]) for sign in "%‰"
    ):
        table.context.warnings.append(
            f"{table.name}: the heading {column!r} names a unit, but its cells are read as plain probabilities"
            f" (the largest is {values.max():g}); write the % or ‰ in the cells if they are not"
        )
    return values


def _key_columns(rates: Node) -> list[str]:
    rates.mapping(keys.RATES, "{file: mortality.csv, key: Age, column: qx}")
    return [key.text() for key in rates.require("key", "Age").items()]


def _look_up(census: DataTable, node: Node) -> Array:
    columns, column = _key_columns(node), node.require("column", "qx").text()
    table = DataTable(node, [column, *columns], None, census.context)
    rates: dict[tuple[float | str, ...], float] = {}
    table_keys = zip(*map(table.keys, columns), strict=True)
    for index, (key, rate) in enumerate(zip(table_keys, _probability_column(table, column).tolist(), strict=True)):
        if rates.setdefault(key, rate) != rate:
            table.refuse(
                index, columns[0], "stands above with another rate; add the column that tells them apart to key"
            )
    found = np.array([rates.get(key, -1.0) for key in zip(*map(census.keys, columns), strict=True)])
    if found.min() < 0:
        index = int(found.argmin())
        others = "".join(f"with {name} {str(census.cells[name][index]).strip()!r} " for name in columns[1:])
        census.refuse(index, columns[0], f"{others}has no rate in {table.name}; add it there")
    census.context.notes.append(f"{table.name}: read {table.rows.size:,} rows of {column}")
    return found


def _census(node: Node, context: Context) -> Policies:
    entries = node.mapping(keys.CENSUS)
    causes = _causes(node, keys.CENSUS_CAUSE)
    amount_columns = [cause.require("amount", "Sum at risk").text() for cause in causes]
    wanted = [*amount_columns, *([entries["count"].text()] if "count" in entries else [])]
    for cause in causes:
        given = cause.mapping()
        if ("probability" in given) == ("rates" in given):
            cause.fail("needs either probability (a column) or rates: {file: mortality.csv, key: Age, column: qx}")
        wanted += _key_columns(given["rates"]) if "rates" in given else [given["probability"].text()]
    table = DataTable(node, wanted, amount_columns[0], context)
    for column in dict.fromkeys(amount_columns):
        table.report(column)
    probabilities = np.column_stack(
        [
            _look_up(table, given["rates"])
            if "rates" in given
            else _probability_column(table, given["probability"].text())
            for given in (cause.mapping() for cause in causes)
        ]
    )
    chances = probabilities.sum(axis=1)
    if chances.max() > _CERTAIN:
        problem = f"belongs to causes whose probabilities add up to {chances.max():.9g}; 1 is the most"
        table.refuse(int(chances.argmax()), amount_columns[0], problem)
    counts = table.numbers(entries["count"].text(), WHOLE) if "count" in entries else np.ones(chances.size)
    return Policies(probabilities, np.column_stack([table.numbers(column) for column in amount_columns]), counts)


def read_individual(node: Node, context: Context) -> list[KnownPart]:
    entries = node.mapping()
    listed = entries["policies"]
    is_census = isinstance(listed.value, dict) and not listed.value.keys() <= set(keys.POLICY)
    policies = _census(listed, context) if is_census else _inline(listed)
    policies = policies.take((policies.counts > 0) & policies.probabilities.any(axis=1))
    if not policies.counts.size:
        listed.fail("holds no policy that can have a claim; check the probabilities and counts")
    if "per_claim" in entries:
        terms = read_per_claim(entries["per_claim"], policies.support[0] < 0, context)
        policies = replace(policies, amounts=terms.pay(policies.amounts))
    model = entries.get("model")
    if model and isinstance(model.value, dict):
        model.mapping(("hybrid",))
        return policies.hybrid(int(model.require("hybrid", "20").number(WHOLE)))
    if model and model.text().lower() == "hybrid":
        model.fail("needs the number of policies that stay individual, such as model: {hybrid: 20}")
    return [policies.collective() if model and model.choice(("individual", "collective")) == "collective" else policies]
