"""The keys beside `file`, and the checks on what its columns hold."""

import codecs
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from math import inf
from typing import NoReturn

import numpy as np

from stoploss_cli import limits
from stoploss_cli.amounts import brief, plural, to_type
from stoploss_cli.errors import InputError, did_you_mean, some_of
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.domains import AMOUNT, NOT_NEGATIVE, POSITIVE, PROBABILITY, Domain
from stoploss_cli.progress import tell
from stoploss_cli.reading.data.units import by_column, check_currencies, check_units, warn_of_bare_numbers
from stoploss_cli.reading.document.context import Context
from stoploss_cli.reading.document.node import Node
from stoploss_cli.reading.document.paths import data_path
from stoploss_cli.reading.keys import data_keys
from stoploss_cli.remarks import Remarks
from stoploss_cli.sheets.columns import Columns
from stoploss_cli.sheets.grid import plain_text
from stoploss_cli.sheets.request import Request, Span
from stoploss_cli.sheets.text import as_yaml, read_bytes

_UNIT_WORDS = {
    "%": 1e-2,
    "percent": 1e-2,
    "‰": 1e-3,
    "per mille": 1e-3,
    "thousands": 1e3,
    "k": 1e3,
    "millions": 1e6,
    "m": 1e6,
}


def plain(value: float) -> str:
    return brief(value, 12)


def _spans(node: Node) -> list[Span]:
    spans: list[Span] = []
    for item in node.items(limits.GRID_LENGTH):
        for text in item.text().split(","):
            if not (match := re.fullmatch(r"\s*([0-9]{1,9})\s*(?:(-|–|:|\.\.|to)\s*([0-9]{1,9})?)?\s*", text)):
                item.fail(f"must be rows as a spreadsheet counts them, such as 7 or 5-120; found {text.strip()!r}")
            first, dash, last = match.groups()
            spans.append((int(first), int(last) if last else inf if dash else int(first)))
            if not 1 <= spans[-1][0] <= min(spans[-1][1], limits.DATA_ROWS):
                item.fail(f"must run upwards from row 1 or later; found {text.strip()!r}")
    return spans


def _rows(node: Node) -> list[Span]:
    spans = _spans(node)
    if len(spans) == 2 and all(first == last for first, last in spans) and spans[1][0] > spans[0][0] + 1:
        (first, _), (last, _) = spans
        node.doubt(
            f"holds only the two rows {first} and {last}; for all from one to the other, set rows: {first}-{last};"
            " for just those two, use skip on the others"
        )
    return spans


def _encoding(node: Node) -> str:
    try:
        b"a".decode(name := codecs.lookup(node.text()).name, "replace")
    except (LookupError, ValueError):
        node.fail(f"cannot be {node.text()!r}; name a code page, such as cp1250, cp1251 or mac-roman")
    return name


def _unit(node: Node) -> float:
    return _UNIT_WORDS.get(node.text().lower()) or node.number(
        replace(POSITIVE, words="a factor such as 1000, ‰, % or 1/100000", percent=True)
    )


def _units(node: Node | None, columns: Sequence[str]) -> dict[str, float]:
    """The factor of each column that `unit` gives one."""
    if not node or not isinstance(node.value, dict):
        return dict.fromkeys(columns, _unit(node)) if node else {}
    read, factors = {plain_text(column): column for column in columns}, {}
    for entry in node.mapping().values():
        if plain_text(entry.key) not in read:
            entry.fail(f"names no column that is read; {did_you_mean(entry.key, dict.fromkeys(columns))}")
        factors[read[plain_text(entry.key)]] = _unit(entry)
    return factors


def _request(node: Node, columns: Sequence[str], *, is_rates: bool, summed: int = 1) -> Request:
    entries = node.mapping()
    where = entries["where"].mapping(example="{Currency: EUR}") if "where" in entries else {}
    return Request(
        columns=columns,
        summed=summed,
        is_rates=is_rates,
        sheet=entries["sheet"].text() if "sheet" in entries else None,
        decimal=data_keys.DECIMAL_MARKS[entries["decimal"].choice(data_keys.DECIMAL_MARKS)]
        if "decimal" in entries
        else "",
        encoding=_encoding(entries["encoding"]) if "encoding" in entries else None,
        dates=entries["dates"].choice(data_keys.DATE_ORDERS) if "dates" in entries else "",
        rows=_rows(entries["rows"]) if "rows" in entries else (),
        skip=_spans(entries["skip"]) if "skip" in entries else (),
        where={
            entry.key: ["" if item.value == "" else item.text() for item in entry.items()] for entry in where.values()
        },
    )


def _content(node: Node, context: Context) -> tuple[bytes, str]:
    """A file's bytes, which are read once, and its name."""
    if node.data is not None:
        return node.data, node.text()
    (path, name), setting = data_path(node, context.folder), context.setting
    if path not in setting.tables:
        tell(f"Reading {name}")
        setting.files.append(path)
        setting.tables[path] = read_bytes(path, limits.DATA_BYTES)
    return setting.tables[path], name


def _sheets_of(node: Node, columns: Sequence[str], context: Context) -> list[Node]:
    """Those that `sheet` names. `all` stands for each that has the columns."""
    if not (sheet := node.mapping().get("sheet")):
        return []
    if not (isinstance(sheet.value, str) and sheet.text().lower() == "all"):
        return sheet.items(limits.PARTS)
    from stoploss_cli.sheets.formats.workbook import sheets_with

    try:
        data, name = _content(node.require("file", "claims.xlsx"), context)
        names = sheets_with(data, name, _request(node, columns, is_rates=False), context)
    except InputError as error:
        sheet.fail(f": {error}")
    return [sheet.holding(sheet_name) for sheet_name in names]


def tables_of(node: Node, columns: Sequence[str], context: Context) -> list[Node]:
    """The node once for each file and sheet that it names."""
    entries, tables = node.mapping(), []
    for file in node.require("file", "claims.csv").items(limits.PARTS):
        of_file = node.holding(entries | {"file": file})
        sheets = _sheets_of(of_file, columns, context)
        tables += [of_file.holding(of_file.mapping() | {"sheet": sheet}) for sheet in sheets] or [of_file]
    for key in entries.keys() & {"rows", "skip"} if len(tables) > 1 else ():
        entries[key].fail("counts the rows of one table, and here are several; use where, or correct the files")
    return tables


class DataFile:
    def __init__(
        self,
        node: Node,
        columns: Sequence[str],
        context: Context,
        *,
        is_rates: bool = False,
        is_counts: bool = False,
        summed: int = 1,
        money: Sequence[str] = (),
    ) -> None:
        """The first column holds its rates or counts, or so many add up to its amounts.

        `money` names any further columns of amounts, whose units and currencies must agree with those.
        """
        self.file, self.context = node.require("file", "claims.csv"), context
        self._units = _units(unit := node.mapping().get("unit"), columns)
        self._has_one_unit = bool(unit and not isinstance(unit.value, dict))
        self._money = dict.fromkeys([*columns[: 0 if is_rates or is_counts else summed], *money])
        # The tables that are read as one with this.
        self.fellows: Sequence[DataFile] = [self]
        request = _request(node, columns, is_rates=is_rates, summed=summed)
        if self.file.data is not None:
            request = replace(request, decimal=request.decimal or ".")
        with self.refusing():
            data, name = _content(self.file, context)
            # Scenarios share their tables.
            if (key := (id(data), repr(request))) not in context.setting.tables:
                remarks = Remarks()
                context.setting.tables[key] = Columns(data, name, request, remarks), remarks
        self.columns: Columns = copy(context.setting.tables[key][0])
        self.columns.remarks = context
        context.add(context.setting.tables[key][1])
        self.name, self.size = self.columns.name, self.columns.size

    def keep(self, places: Array) -> None:
        self.columns, self.size = self.columns.only(places), places.size

    def unit_of(self, column: str) -> float:
        return self._units.get(column, 1.0)

    @contextmanager
    def refusing(self) -> Iterator[None]:
        """Give the errors of the data file their place in the portfolio."""
        try:
            yield
        except InputError as error:
            self.file.fail(f": {error}")

    def refuse(self, place: int, column: str, problem: str) -> NoReturn:
        try:
            self.columns.refuse(place, column, problem)
        except InputError as error:
            self.file.fail(f": {error}")

    def numbers(
        self, column: str, domain: Domain = AMOUNT, factor: float = 1, places: Array | None = None, hint: str = ""
    ) -> Array:
        with self.refusing():
            values = self.columns.numbers(column, places)
        # Dividing by 1000 is exact where multiplying by 0.001 is not.
        if factor < 1 - 1e-9 and abs(1 / factor - round(1 / factor)) < 1e-9:
            values = values / round(1 / factor)
        elif factor != 1:
            values = values * factor
        good = (values >= domain.low) & (values <= domain.high)
        if domain.whole:
            good &= values == np.floor(values)
        if not good.all():
            self.refuse(
                int(good.argmin() if places is None else places[good.argmin()]), column, f"must be {domain.words}{hint}"
            )
        if domain.percent:
            warn_of_bare_numbers(self.columns, column, values, places)
        return values

    def check_money(self, *columns: str) -> None:
        """Warn of units and currencies, in these columns and the others of money, that the sums would ignore."""
        self._money |= dict.fromkeys(columns)
        tables = [file.columns for file in self.fellows]
        check_units(tables, list(self._money), self._units, has_one_unit=self._has_one_unit)
        check_currencies(tables, list(self._money))

    def money(self, column: str, domain: Domain = AMOUNT, places: Array | None = None, hint: str = "") -> Array:
        """A column of amounts, or those at some places, times its unit."""
        values = self.numbers(column, domain, self.unit_of(column), places, hint)
        self.check_money(column)
        return values

    def filled_in(self, column: str, otherwise: float = 0.0) -> Array:
        """A column of amounts times its unit, in which a cell may be empty."""
        values, places = np.full(self.size, otherwise), np.flatnonzero(self.columns.is_filled(column))
        if places.size:
            values[places] = self.numbers(column, AMOUNT, self.unit_of(column), places)
        return values

    def limits(self, column: str) -> Array:
        """A claim without a limit may leave its cell empty, or say so."""
        values = np.full(self.size, inf)
        if (given := np.flatnonzero([key not in ("", "-", "none", inf) for key in self.columns.keys(column)])).size:
            values[given] = self.money(column, POSITIVE, given)
        return values

    def require_amount(self, columns: Sequence[str]) -> None:
        is_filled = np.array([self.columns.is_filled(column) for column in columns])
        if rows := self.columns.row_numbers[~is_filled.any(axis=0)].tolist():
            self.file.fail(f": {self.name}, row {some_of(rows, 30)}: no amount is filled in; write one, or set skip")

    def sum_of(self, columns: Sequence[str]) -> Array:
        """An empty cell beside a filled one is 0."""
        if len(columns) == 1:
            return self.numbers(columns[0], AMOUNT, self.unit_of(columns[0]))
        self.require_amount(columns)
        return sum(map(self.filled_in, columns), np.zeros(self.size))

    def note_rows(self, columns: Sequence[str], amounts: Array | None) -> None:
        """The control total, to hold against the file's own."""
        names = [name if self.unit_of(name) == 1 else f"{name} times {plain(self.unit_of(name))}" for name in columns]
        total = "" if amounts is None else f", sum {plain(amounts.sum())}, largest {plain(amounts.max())}"
        self.context.note(f"read {self.size:,} {plural('row', self.size)} of {' + '.join(names)}{total}", self.name)

    def amounts(self, *columns: str) -> Array:
        """The sum of these columns of money, times `unit`, with a note of what was read."""
        values = self.sum_of(columns)
        self.check_money(*columns)
        self.note_rows(columns, values)
        return values

    def amounts_or_nothing(self, column: str, *, is_money: bool = True) -> Array:
        """Amounts or counts that are not negative. An empty cell or a dash is 0."""
        filled = np.flatnonzero([key not in ("", "-", "–") for key in self.columns.keys(column)])
        values = np.zeros(self.size)
        if filled.size:
            unit = self.unit_of(column) if is_money else 1
            values[filled] = self.numbers(column, NOT_NEGATIVE, unit, filled, "; correct it")
        if is_money:
            self.check_money(column)
        return values

    def _warn_of_rate_unit(self, column: str, advice: Callable[[str], str]) -> None:
        if announced := self.columns.announced_unit(column, is_rates=True):
            self.context.warn(f"{announced.evidence}, but {column} is read as it stands; {advice(announced.unit)}")

    def rates(self, column: str, places: Array, domain: Domain = PROBABILITY) -> Array:
        """Probabilities or other ratios from a table of rates, times `unit`."""
        has_unit = column in self._units
        if not has_unit:
            self._warn_of_rate_unit(
                column, lambda unit: f"if that is its unit, set unit: {as_yaml(unit)}; if not, set unit: 1"
            )
        elif self.unit_of(column) != 1 and self.columns.holds_its_unit(column):
            self.file.fail(f": the cells of {column} in {self.name} are percentages or per mille already; remove unit")
        hint = "" if has_unit else "; set unit if it is per 100 or per 1000"
        return self.numbers(column, domain, self.unit_of(column), places, hint)

    def probabilities(self, column: str, domain: Domain = PROBABILITY, places: Array | None = None) -> Array:
        """Probabilities or other ratios beside amounts. `unit` applies to them only if it names their column."""
        if column in self._units and not self._has_one_unit:
            return self.numbers(column, domain, self.unit_of(column), places)
        others = {name: to_type(self._units[name]) for name in self._money if name in self._units}
        self._warn_of_rate_unit(
            column, lambda unit: f"if that is its unit, set unit: {by_column(others | {column: unit})}"
        )
        return self.numbers(column, domain, places=places)
