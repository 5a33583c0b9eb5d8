"""A value of a portfolio or preset file that knows its place, so that every message can name it."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from math import isnan
from os import PathLike
from typing import Any, NoReturn

from stoploss_cli import limits
from stoploss_cli.amounts import percentage
from stoploss_cli.errors import Faults, InputError, did_you_mean, shorten
from stoploss_cli.numerics.domains import AMOUNT, Domain
from stoploss_cli.remarks import Remarks
from stoploss_cli.sheets.numbers import AmbiguousNumber, BadNumber, read_number

_ITEMS_SHOWN = 12
# Where the sign of the dollar or the pound stands in front, a comma marks thousands. The real has decimal commas.
DOLLARS = re.compile(r"(?:(?<![Rr])\$|£) ?[1-9][0-9]{0,2}(?:,[0-9]{3})+(?![0-9])")
# A list as R writes it.
VECTOR = re.compile(r"""\bc\((?P<items> *[-.0-9"'][^()\n]*)\)""")


@lru_cache(maxsize=512)
def plain_name(text: str) -> str:
    """Keys and law names ignore case, and take a space or a hyphen for an underscore."""
    return "_".join(text.lower().replace("-", " ").split())


def without_dollar_commas(text: str) -> str:
    return DOLLARS.sub(lambda amount: amount[0].replace(",", ""), text) if "," in text else text


@dataclass(slots=True)
class Node:
    value: "dict[str, Node] | list[Node] | str | None"
    source: str = ""
    line: int = 0
    path: str = ""
    # The key as it was written, for where it names a column.
    key: str = ""
    # Whether it follows a comma without a space, as thousands do.
    is_glued: bool = False
    # Who hears of a number outside its usual range.
    listener: Remarks | None = field(default=None, repr=False, compare=False)
    # What a Python caller gave here, where no text can stand for it. `value` then describes it.
    data: Any = field(default=None, repr=False, compare=False)

    @classmethod
    def of(cls, data: Any, source: str = "", path: str = "", depth: int = 0) -> "Node":
        """The node for Python data: mappings, sequences, arrays, text and numbers."""
        node = cls(None, source, 0, path)
        if depth > limits.YAML_DEPTH:
            node.fail(f"is nested deeper than the limit of {limits.YAML_DEPTH} levels")
        if isinstance(data, Node):
            return replace(data, source=source, path=path)
        data = data.tolist() if hasattr(data, "tolist") else data
        if isinstance(data, str | int | float):
            node.value = str(data)
        elif isinstance(data, Mapping):
            node.value = {}
            for key, value in data.items():
                if (name := plain_name(str(key))) in node.value:
                    node.fail(f"has the key {name} twice; keep one")
                node.value[name] = cls.of(value, source, node.path_of(name), depth + 1)
                node.value[name].key = str(key)
        elif isinstance(data, list | tuple | range):
            if len(data) > limits.YAML_VALUES:
                node.fail(f"has more than the limit of {limits.YAML_VALUES:,} values")
            node.value = [cls.of(item, source, f"{path}[{n}]", depth + 1) for n, item in enumerate(data, 1)]
        elif data is not None:
            node.value = str(data.__fspath__() if isinstance(data, PathLike) else data)
        return node

    def holding(self, value: "dict[str, Node] | list[Node] | str | None") -> "Node":
        """Another value in the same place."""
        return Node(value, self.source, self.line, self.path, self.key, self.is_glued, self.listener, self.data)

    def with_vector_as_list(self) -> "Node":
        """The list of a text such as c(0, 1:3); any other node stays as it is."""
        if not isinstance(self.value, str) or not (vector := VECTOR.fullmatch(self.value.strip())):
            return self
        texts = [re.sub(r"^([0-9]+):([0-9]+)$", r"\1..\2", text.strip(" '\"")) for text in vector["items"].split(",")]
        if any(re.match(r"0[0-9][0-9]$", text) for text in texts):
            self.fail(f"is {self.found()}, where every comma starts a new number; leave out commas for thousands")
        return self.holding([replace(self, value=text, path=f"{self.path}[{n}]") for n, text in enumerate(texts, 1)])

    def path_of(self, key: str) -> str:
        return f"{self.path}.{key}" if self.path else key

    @property
    def where(self) -> str:
        return f"{self.source}, line {self.line}" if self.line else self.source

    @property
    def place(self) -> str:
        """The start of a message."""
        return f"{self.where}: " if self.where else ""

    def sentence(self, problem: str) -> str:
        return f"{self.path or 'the file'}{'' if problem.startswith(':') else ' '}{problem}"

    def fail(self, problem: str) -> NoReturn:
        raise InputError(self.place + self.sentence(problem))

    def doubt(self, problem: str, *, is_for_author: bool = False) -> None:
        if self.listener is not None:
            self.listener.warn(self.sentence(problem), self.where, is_for_author=is_for_author)

    def heard_by(self, listener: Remarks) -> "Node":
        self.listener = listener
        for child in self.value.values() if isinstance(self.value, dict) else self.value or ():
            if not isinstance(child, Node):
                break
            child.heard_by(listener)
        return self

    def found(self) -> str:
        if isinstance(self.value, str):
            return shorten(self.value)
        return "nothing" if self.value is None else "a list" if isinstance(self.value, list) else "keys and values"

    def mapping(
        self, keys: Collection[str] | None = None, example: str = "", *, offered: Collection[str] = ()
    ) -> dict[str, "Node"]:
        """The entries, none of which may lie outside `keys`. A message may list only some as `offered`."""
        if not isinstance(self.value, dict):
            such_as = f"such as {example}" if example else f"from {', '.join(keys or ())}"
            self.fail(f"must hold keys, {such_as}; found {self.found()}")
        if keys is None:
            return self.value
        faults, others = Faults(), [name for name in offered or keys if name not in self.value]
        for key, entry in self.value.items():
            if key not in keys:
                faults.add(InputError(entry.place + self._on_unknown_key(key, keys, others)))
        faults.check()
        return self.value

    def _on_unknown_key(self, key: str, keys: Collection[str], others: Collection[str]) -> str:
        from stoploss_cli.reading.document.misplaced import where_it_belongs

        entries = self.mapping()
        values = {name: entry.value for name, entry in entries.items()}
        if ":" in key:
            advice = "put a space after the colon"
        elif not (advice := where_it_belongs(key, entries[key].as_yaml(), self.path, keys, values)):
            advice = did_you_mean(key, others) if others else "remove it"
        return f"unknown key {entries[key].path}; {advice}"

    def require(self, key: str, example: str) -> "Node":
        entries = self.mapping()
        if key not in entries:
            self.fail(f"needs {key}, such as {key}: {example}")
        return entries[key]

    def items(self, most: int = limits.YAML_VALUES) -> list["Node"]:
        """The items of a list; anything else is a list of one."""
        items = self.value if isinstance(self.value, list) else [self]
        if not items or self.value is None:
            self.fail("is empty; give it a value or leave it out")
        if len(items) > most:
            self.fail(f"has {len(items):,} items, more than the limit of {most:,}")
        return items

    def text(self) -> str:
        if not isinstance(self.value, str) or not self.value.strip():
            self.fail(f"must be text; found {self.found()}")
        return self.value.strip()

    def choice(self, choices: Collection[str]) -> str:
        if (name := plain_name(self.text())) in choices:
            return name
        names = {plain_name(choice): choice for choice in choices}
        if name not in names:
            self.fail(f"cannot be {self.found()}; {did_you_mean(name, choices)}")
        return names[name]

    @property
    def is_percent(self) -> bool:
        return isinstance(self.value, str) and ("%" in self.value or "‰" in self.value)

    def number(self, domain: Domain = AMOUNT) -> float:
        try:
            value = read_number(without_dollar_commas(self.value)) if isinstance(self.value, str) else float("nan")
        except AmbiguousNumber:
            text = self.text()
            self.fail(
                f"is {self.found()}, whose comma may mark thousands or decimals;"
                f" write {text.replace(',', '')} or {text.replace(',', '.').rstrip('0').rstrip('.')}"
            )
        except BadNumber:
            value = float("nan")
        if isnan(value) or not domain.holds(value) or (self.is_percent and not domain.percent):
            self.fail(f"must be {domain.words}; found {self.found()}")
        if domain.usual and (other := domain.usual.other_reading(value, is_percent=self.is_percent)):
            means = f" means {percentage(value)}" if domain.percent and not self.is_percent else " is unusual"
            self.doubt(f"{self.text()}{means}; {other}", is_for_author=True)
        return value

    def as_yaml(self) -> str:
        """On one line, for people."""
        if isinstance(self.value, dict):
            return "{" + ", ".join(f"{child.key or key}: {child.as_yaml()}" for key, child in self.value.items()) + "}"
        if isinstance(self.value, list):
            return (
                "["
                + ", ".join(child.as_yaml() for child in self.value[:_ITEMS_SHOWN])
                + (", ...]" if self.value[_ITEMS_SHOWN:] else "]")
            )
        return "null" if self.value is None else self.value

    def flattened(self) -> list[tuple[str, str]]:
        """Each key with its value as text, for the record of a result."""
        children = list(self.value.values()) if isinstance(self.value, dict) else self.value
        if not isinstance(children, list):
            return [(self.path, children or "")]
        if isinstance(self.value, list) and all(isinstance(child.value, str) for child in children):
            return [(self.path, ", ".join(str(child.value) for child in children))]
        return [pair for child in children for pair in child.flattened()]
