"""A census's probabilities, looked up in a table of rates as it was published."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product
from math import inf
from typing import NoReturn

import numpy as np

from stoploss_cli.amounts import to_type
from stoploss_cli.errors import some_of
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.reading.claims.data_file import DataFile
from stoploss_cli.reading.document.context import Context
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
        keys = self.file.columns.keys(column)
        if "" in keys:
            self.file.refuse(keys.index(""), column, "")
        return keys

    def refuse(self, place: int, column: str, problem: str) -> NoReturn:
        if column.lower() in self.derived:
            source, values = self.derived[column.lower()]
            self.file.refuse(place, source, f"gives the {column} {_shown(values[place])}, which {problem}")
        self.file.refuse(place, column, problem)


def _shown(key: Key) -> str:
    return to_type(key) if isinstance(key, float) else repr(key)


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
    for key in rates.require("key", "Age").items():
        if isinstance(key.value, dict):
            pairs += [(entry.key, entry.text()) for entry in key.value.values()]
        else:
            pairs.append((key.text(), key.text()))
    return pairs


def census_columns(rates: Node) -> list[str]:
    names, column = [name for name, _ in _key_pairs(rates)], rates.require("column", "qx")
    return [*names, column.require("by", "Sex").text()] if isinstance(column.value, dict) else names


class _RateTable:
    """One column of rates, and the rows that stand for a member's keys."""

    def __init__(self, node: Node, column: str, context: Context) -> None:
        self.column = column
        self.in_census, self.in_table = zip(*_key_pairs(node), strict=True)
        self.file = DataFile(node, [column, *self.in_table], context, is_rates=True)
        self.offered = [self.file.columns.keys(name) for name in self.in_table]
        self.matchers = list(map(_matcher, self.offered))
        self.rows: dict[tuple[Key, ...], list[int]] = {}
        for row, keys in enumerate(zip(*self.offered, strict=True)):
            self.rows.setdefault(keys, []).append(row)
        # A dash or a few dots are how a published table says that it has no rate.
        self.is_given = [bool(re.search(r"[0-9#]", str(cell))) for cell in self.file.columns.cells(column)]

    def _choices(self, keys: tuple[Key, ...]) -> list[list[Key]]:
        return [matches(key) for matches, key in zip(self.matchers, keys, strict=True)]

    def rows_for(self, keys: tuple[Key, ...]) -> list[int]:
        """An age's own row wins over a band that holds it, however the sex is spelled."""
        choices = self._choices(keys)
        spelled = tuple(
            matching[0] if matching and isinstance(key, str) else key
            for matching, key in zip(choices, keys, strict=True)
        )
        return self.rows.get(spelled) or [row for choice in product(*choices) for row in self.rows.get(choice, [])]

    def lack(self, keys: tuple[Key, ...]) -> tuple[str, str]:
        """The census's column at fault where these keys have no rate, and the problem."""
        places = range(len(keys))
        if lacking := [place for place, matching in enumerate(self._choices(keys)) if not matching]:
            fault, beside = lacking[0], ""
            known = list(dict.fromkeys(_shown(key) for key in self.offered[fault] if key != ""))
            span = f"runs from {known[0]} to {known[-1]}" if len(known) > 4 else f"is {some_of(known, 4)}"
            cause = f", whose {self.in_table[fault]} {span}"
        else:
            fault, rows = max(places, key=lambda place: len(set(self.offered[place]))), self.rows_for(keys)
            beside = "".join(f"with {self.in_census[n]} {_shown(keys[n])} " for n in places if n != fault)
            cause = f", row {self.file.columns.row_numbers[rows[0]]}, where {self.column} is empty" if rows else ""
        return self.in_census[fault], f"{beside}has no rate in {self.file.name}{cause}; add it there"

    def rates(self, groups: Collection[list[int]]) -> list[float]:
        """The one rate of each group of rows."""
        file, cells = self.file, self.file.columns.cells(self.column)
        # All cells that are numbers help to settle the decimal mark, but only those that are needed must be good.
        numbers = [row for row in range(file.size) if self.is_given[row] and is_number(cells[row])]
        with file.refusing():
            file.columns.settle_decimal(self.column, np.array(numbers, int))
        needed = sorted({row for rows in groups for row in rows})
        rates = dict(zip(needed, file.rates(self.column, np.array(needed)), strict=True))
        for first, *others in groups:
            if differing := [row for row in others if rates[row] != rates[first]]:
                remedy = "add the column that tells them apart to key or where"
                problem = f"has another rate in row {file.columns.row_numbers[first]}; {remedy}"
                file.refuse(differing[0], self.in_table[-1], problem)
        file.context.note(f"read {file.size:,} rows of {self.column}", file.name)
        return [rates[rows[0]] for rows in groups]


def _look_up(census: Census, node: Node, column: str, members: Array) -> Array:
    table = _RateTable(node, column, census.file.context)
    asked = list(zip(*map(census.keys, table.in_census), strict=True))
    asked = asked if members.size == len(asked) else [asked[member] for member in members.tolist()]
    rows = {keys: [row for row in table.rows_for(keys) if table.is_given[row]] for keys in dict.fromkeys(asked)}
    if lacking := [keys for keys in rows if not rows[keys]]:
        census.refuse(int(members[asked.index(lacking[0])]), *table.lack(lacking[0]))
    rates = dict(zip(rows, table.rates(rows.values()), strict=True))
    return np.fromiter(map(rates.__getitem__, asked), float, len(asked))


def _by_column(census: Census, node: Node, columns: Node) -> Array:
    by = columns.require("by", "Sex").text()
    names = {key_of(entry.key): entry.text() for key, entry in columns.mapping().items() if key != "by"}
    members, matches = census.keys(by), _matcher(list(names))
    chosen = {key: names[matching[0]] if (matching := matches(key)) else "" for key in dict.fromkeys(members)}
    if lacking := [key for key, name in chosen.items() if not name]:
        census.refuse(members.index(lacking[0]), by, f"has no column of rates; add it to {columns.path}")
    of_members, rates = np.array([chosen[key] for key in members]), np.empty(len(members))
    for name in dict.fromkeys(chosen.values()):
        rates[of_members == name] = _look_up(census, node, name, np.flatnonzero(of_members == name))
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
