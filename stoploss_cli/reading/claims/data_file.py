"""The keys beside `file`, and the checks on what its columns hold."""

import codecs
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from math import inf
from typing import NoReturn

import numpy as np

from stoploss_cli import limits
from stoploss_cli.errors import InputError, some_of
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.domains import AMOUNT, NOT_NEGATIVE, POSITIVE, PROBABILITY, Domain
from stoploss_cli.progress import tell
from stoploss_cli.reading.document.context import Context
from stoploss_cli.reading.document.node import Node
from stoploss_cli.reading.document.paths import data_path
from stoploss_cli.reading.keys import data_keys
from stoploss_cli.remarks import Remarks
from stoploss_cli.sheets.columns import Columns
from stoploss_cli.sheets.request import Request, Span
from stoploss_cli.sheets.text import read_bytes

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
    return f"{value:,.12g}"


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
        rows=_spans(entries["rows"]) if "rows" in entries else (),
        skip=_spans(entries["skip"]) if "skip" in entries else (),
        where={
            entry.key: ["" if item.value == "" else item.text() for item in entry.items()] for entry in where.values()
        },
        unit=_unit(entries["unit"]) if "unit" in entries else None,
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


def sheets_of(node: Node, columns: Sequence[str], context: Context) -> list[Node]:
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


class DataFile:
    def __init__(
        self, node: Node, columns: Sequence[str], context: Context, *, is_rates: bool = False, summed: int = 1
    ) -> None:
        """Read the file that `node` names. The first column holds its rates, or so many add up to its amounts."""
        self.file, self.context = node.require("file", "claims.csv"), context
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
        self.name, self.size, self.unit = self.columns.name, self.columns.size, request.unit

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
        return values

    def _warn_of_unit(self, column: str, remedy: str, *, is_rates: bool) -> None:
        if announced := self.columns.announced_unit(column, is_rates=is_rates):
            evidence, unit = announced
            self.context.warn(f"{evidence}, but {column} is read as it stands; {remedy.format(unit)}")

    def _filled_in(self, column: str, places: Array, domain: Domain, otherwise: float) -> Array:
        values = np.full(self.size, otherwise)
        values[places] = self.numbers(column, domain, self.unit or 1, places) if places.size else otherwise
        return values

    def limits(self, column: str) -> Array:
        """A claim without a limit may leave its cell empty, or say so."""
        is_given = [key not in ("", "-", "none", inf) for key in self.columns.keys(column)]
        return self._filled_in(column, np.flatnonzero(is_given), POSITIVE, inf)

    def check_money(self, column: str) -> None:
        if self.unit not in (None, 1) and self.columns.has_suffixes(column):
            self.context.warn(
                f"the cells of {column} say k or m already, and unit multiplies them again; remove it", self.name
            )
        if self.unit is None:
            self._warn_of_unit(column, "set unit: {} if that is its unit, or unit: 1", is_rates=False)
        where, currencies = self.columns.currencies(column)
        if currencies:
            self.context.warn(
                f"{where} has several currencies ({some_of(currencies, 8)}),"
                " but the amounts are added up as one; convert them, or set where to keep one",
                self.name,
            )

    def amounts(self, *columns: str) -> Array:
        """The sum of these columns of money, times `unit`, with a note of what was read."""
        if len(columns) == 1:
            values = self.numbers(columns[0], AMOUNT, self.unit or 1)
        else:
            is_filled = np.array([self.columns.is_filled(column) for column in columns])
            if (empty := np.flatnonzero(~is_filled.any(axis=0))).size:
                rows = some_of(self.columns.row_numbers[empty].tolist(), 30)
                self.file.fail(f": {self.name}, row {rows}: no amount is filled in; write one, or set skip")
            terms = (
                self._filled_in(c, np.flatnonzero(at), AMOUNT, 0.0) for c, at in zip(columns, is_filled, strict=True)
            )
            values = sum(terms, np.zeros(self.size))
        for column in columns:
            self.check_money(column)
        times = f" times {plain(self.unit)}" if self.unit not in (None, 1) and self.unit else ""
        self.context.note(
            f"read {values.size:,} rows of {' + '.join(columns)}{times}, sum {plain(values.sum())},"
            f" largest {plain(values.max())}",
            self.name,
        )
        return values

    def amounts_or_nothing(self, column: str, *, is_money: bool = True) -> Array:
        """Amounts or counts that are not negative. An empty cell or a dash is 0."""
        filled = np.flatnonzero([key not in ("", "-", "–") for key in self.columns.keys(column)])
        values = np.zeros(self.size)
        if filled.size:
            values[filled] = self.numbers(
                column, NOT_NEGATIVE, (self.unit or 1) if is_money else 1, filled, "; correct it"
            )
        if is_money:
            self.check_money(column)
        return values

    def rates(self, column: str, places: Array) -> Array:
        """Probabilities from a table of rates, times `unit`."""
        if self.unit is None:
            self._warn_of_unit(column, "set unit: {} if that is its unit, or unit: 1", is_rates=True)
        elif self.unit != 1 and self.columns.holds_its_unit(column):
            self.file.fail(f": the cells of {column} in {self.name} are percentages or per mille already; remove unit")
        hint = "; set unit if it is per 100 or per 1000" if self.unit is None else ""
        return self.numbers(column, PROBABILITY, self.unit or 1, places, hint)

    def probabilities(self, column: str, domain: Domain = PROBABILITY) -> Array:
        """Probabilities beside amounts, to which `unit` does not apply."""
        self._warn_of_unit(column, "unit is for the amounts, so write the {} in the cells", is_rates=True)
        return self.numbers(column, domain)
