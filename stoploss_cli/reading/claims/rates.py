"""A census's probabilities, looked up in a table of rates as it was published."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product
from math import inf
from typing import NoReturn

import numpy as np

from stoploss_cli.errors import some_of
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.reading.claims.data_file import DataFile
from stoploss_cli.reading.document.node import Node
from stoploss_cli.reading.keys import model_keys
from stoploss_cli.sheets.columns import Key, key_of
from stoploss_cli.sheets.numbers import is_number

_MALE = "m male males man men mann männer männlich h homme hommes masculin masculino maschio"
_FEMALE = "f female females woman women w frau frauen weiblich femme femmes féminin femenino femmina v vrouw"
_SEXES = dict.fromkeys(_MALE.split(), "m") | dict.fromkeys(_FEMALE.split(), "f")
_AGE = r"([0-9]+(?:\.[0-9]+)?)"
# Each way to write a band, and the ages from its first to below its second number.
_BANDS: dict[str, Callable[..., tuple[float, float]]] = {
    rf"{_AGE} ?(?:-|–|—|to|bis|à|\.\.) ?{_AGE}": lambda low, high: (low, high + 1),
    rf"{_AGE} ?(?:-|–|to) ?(?:<|under) ?{_AGE}": lambda low, high: (low, high),
    rf"{_AGE} ?(?:\+|(?:years )?(?:and|or|&) (?:over|older|above|up|more))": lambda low: (low, inf),
    rf"(?:>=|≥|ab|from) ?{_AGE}": lambda low: (low, inf),
    rf"(?:>|over|above) ?{_AGE}": lambda low: (low + 1, inf),
    rf"(?:<|under|below|unter|less than) ?{_AGE}": lambda high: (-inf, high),
    rf"(?:<=|≤|up to|bis) ?{_AGE}": lambda high: (-inf, high + 1),
    _AGE: lambda age: (age, age + 1),
}


@dataclass(frozen=True)
class Census:
    file: DataFile
    # Columns that the census does not hold itself, under their names in lower case, with the column they come from.
    derived: dict[str, tuple[str, list[Key]]]

    def keys(self, column: str) -> list[Key]:
        if column.lower() in self.derived:
            return self.derived[column.lower()][1]
        found = self.file.columns.keys(column)
        if "" in found:
            self.file.refuse(found.index(""), column, "")
        return found

    def refuse(self, place: int, column: str, problem: str) -> NoReturn:
        if column.lower() in self.derived:
            source, values = self.derived[column.lower()]
            self.file.refuse(place, source, f"gives the {column} {_shown(values[place])}, which {problem}")
        self.file.refuse(place, column, problem)


def _shown(key: Key) -> str:
    return f"{key:g}" if isinstance(key, float) else repr(key)


def _band(key: Key) -> tuple[float, float] | None:
    text = re.sub(r"^aged? | (?:years?|yrs|jahre|ans)$", "", key) if isinstance(key, str) else ""
    return next((ends(*map(float, m.groups())) for way, ends in _BANDS.items() if (m := re.fullmatch(way, text))), None)


def _matcher(offered: Sequence[Key]) -> Callable[[Key], list[Key]]:
    """From a member's key to those of the table that stand for it: itself, its sex by another word, or its bands."""
    distinct = dict.fromkeys(key for key in offered if key != "")
    bands = {key: band for key in distinct if (band := _band(key))}
    sexes = [_SEXES[str(key)] for key in distinct if key in _SEXES]
    # Letters that stand for one sex twice, such as F and W, are classes.
    is_sex = len(set(sexes)) == len(sexes) >= len(distinct) - 1

    def matches(key: Key) -> list[Key]:
        itself = [key] if key in distinct else []
        if isinstance(key, float):
            return itself + [band for band, (low, high) in bands.items() if low <= key < high]
        if key in distinct or not is_sex or key not in _SEXES:
            return itself
        return [other for other in distinct if _SEXES.get(str(other)) == _SEXES[key]]

    return lru_cache(maxsize=None)(matches)


def _key_pairs(rates: Node) -> list[tuple[str, str]]:
    """Each key's column in the census and in the table."""
    rates.mapping(model_keys.RATES, "{file: mortality.csv, key: Age, column: qx}")
    pairs = []
    for item in rates.require("key", "Age").items():
        own = item.value.values() if isinstance(item.value, dict) else None
        pairs += [(item.text(), item.text())] if own is None else [(entry.key, entry.text()) for entry in own]
    return pairs


def census_columns(rates: Node) -> list[str]:
    names, column = [own for own, _ in _key_pairs(rates)], rates.require("column", "qx")
    return [*names, column.require("by", "Sex").text()] if isinstance(column.value, dict) else names


def _look_up(census: Census, node: Node, column: str, members: Array) -> Array:
    pairs = _key_pairs(node)
    table = DataFile(node, [column, *(name for _, name in pairs)], census.file.context, is_rates=True)
    offered = [table.columns.keys(name) for _, name in pairs]
    rows: dict[tuple[Key, ...], list[int]] = {}
    for index, key in enumerate(zip(*offered, strict=True)):
        rows.setdefault(key, []).append(index)
    # A dash or a few dots are how a published table says that it has no rate.
    is_given = np.array([bool(re.search(r"[0-9#]", str(cell))) for cell in table.columns.cells(column)])
    values, matchers = np.full(table.size, np.nan), [_matcher(own) for own in offered]
    asked = list(zip(*(census.keys(own) for own, _ in pairs), strict=True))
    asked = asked if members.size == len(asked) else [asked[member] for member in members.tolist()]
    found = {}
    for key in dict.fromkeys(asked):
        choices = [matches(part) for matches, part in zip(matchers, key, strict=True)]
        # An age's own row wins over a band that holds it, however the sex is spelled.
        spelled = (each[0] if each and isinstance(part, str) else part for each, part in zip(choices, key, strict=True))
        own = rows.get(tuple(spelled)) or [row for each in product(*choices) for row in rows.get(each, [])]
        found[key] = [row for row in own if is_given[row]]
        if found[key]:
            continue
        # At fault is a key that the table lacks altogether; failing that, the one with the most values.
        fault = next(
            (n for n, each in enumerate(choices) if not each), max(range(len(key)), key=lambda n: len(set(offered[n])))
        )
        others = "".join(
            f"with {pairs[n][0]} {_shown(key[n])} " for n in range(len(key)) if n != fault and all(choices)
        )
        known = list(dict.fromkeys(_shown(each) for each in offered[fault] if each != ""))
        has = (
            f"whose {pairs[fault][1]} runs from {known[0]} to {known[-1]}"
            if len(known) > 4
            else f"whose {pairs[fault][1]} is {some_of(known, 4)}"
        )
        if own:
            cause = f", row {table.columns.row_numbers[own[0]]}, where {column} is empty"
        else:
            cause = "" if all(choices) else f", {has}"
        census.refuse(
            int(members[asked.index(key)]), pairs[fault][0], f"{others}has no rate in {table.name}{cause}; add it there"
        )
    # All cells that are numbers help to settle the decimal mark, but only those that are needed must be good.
    needed = {row for own in found.values() for row in own}
    cells = table.columns.cells(column)
    with table.refusing():
        table.columns.settle_decimal(
            column, np.array([row for row in range(table.size) if is_given[row] and is_number(cells[row])], int)
        )
    places = np.array(sorted(needed))
    values[places] = table.rates(column, places)
    for own in found.values():
        if (other := next((row for row in own if values[row] != values[own[0]]), None)) is not None:
            first = table.columns.row_numbers[own[0]]
            table.refuse(
                other,
                pairs[-1][1],
                f"has another rate in row {first}; add the column that tells them apart to key or where",
            )
    table.context.note(f"read {table.size:,} rows of {column}", table.name)
    rates = {key: values[own[0]] for key, own in found.items()}
    return np.fromiter(map(rates.__getitem__, asked), float, len(asked))


def _by_column(census: Census, node: Node, columns: Node) -> Array:
    by = columns.require("by", "Sex").text()
    names = {key_of(entry.key): entry.text() for key, entry in columns.mapping().items() if key != "by"}
    members, matches = census.keys(by), _matcher(list(names))
    chosen = {key: names[own[0]] if (own := matches(key)) else "" for key in dict.fromkeys(members)}
    if lacking := [key for key, name in chosen.items() if not name]:
        census.refuse(members.index(lacking[0]), by, f"has no column of rates; add it to {columns.path}")
    each, rates = np.array([chosen[key] for key in members]), np.empty(len(members))
    for name in dict.fromkeys(chosen.values()):
        rates[each == name] = _look_up(census, node, name, np.flatnonzero(each == name))
    return rates


def read_rates(census: Census, node: Node) -> Array:
    entries, column = node.mapping(), node.require("column", "qx")
    if isinstance(column.value, dict):
        rates = _by_column(census, node, column)
    else:
        rates = _look_up(census, node, column.text(), np.arange(census.file.size))
    if "factor" not in entries:
        return rates
    factor = entries["factor"].number(replace(model_keys.RATE_FACTOR, words="a factor such as 80% or 1.2"))
    if (capped := int((factor * rates > 1).sum())) > 0:
        census.file.context.warn_on(entries["factor"], f"takes {capped:,} rates above 1; they count as 1")
    return np.minimum(factor * rates, 1)
