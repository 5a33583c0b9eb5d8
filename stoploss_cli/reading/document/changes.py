"""Changes to a portfolio for one run, from `--set`, `--vary` and `scenarios`.

A key is a path, such as layers.First.limit.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf

from stoploss_cli import limits
from stoploss_cli.amounts import brief, to_type
from stoploss_cli.errors import InputError, did_you_mean, flag
from stoploss_cli.numerics.domains import LIMIT, NOT_NEGATIVE
from stoploss_cli.reading.contract.slip_text import excess_entries, is_excess
from stoploss_cli.reading.document.node import Node, plain_name
from stoploss_cli.reading.document.python_data import node_of
from stoploss_cli.reading.document.yaml_text import read_document
from stoploss_cli.reading.typed import words
from stoploss_cli.remarks import Remarks

BASE = "base"
# Of these, one item may stand for a list of one.
_LISTS = ("layers", "parts")
# Each of their keys has a meaning alone, so a path may start such a section where the file has none.
_SECTIONS = re.compile(r"(.*\.)?per_claim|quote(\.loading)?|uncertainty(\.\w+)?")
# The keys of the file in whose place an option stands.
_OVERRIDDEN = {
    "loading": "quote.loading",
    "deductibles": "deductibles",
    "budget": "deductibles",
    "levels": "levels",
    "methods": "methods",
    "engine": "benchmark",
}


@dataclass(frozen=True)
class Change:
    """A value of nothing removes the key."""

    path: str
    value: Node

    def __str__(self) -> str:
        return f"{self.path}={self.value.as_yaml()}"

    @property
    def steps(self) -> list[str]:
        return re.sub(r"\[([0-9]+)\]", r".\1", self.path).split(".")

    @property
    def key(self) -> str:
        """The documented key at the top of the file under which it lies."""
        return words.TOP.get(name := plain_name(self.steps[0]), name)

    @property
    def keeps_claims(self) -> bool:
        return self.key in ("layers", "quote", "cost_of_capital", "reserve")

    def as_typed(self, path: str, value: str) -> str:
        """Another change, as it is typed where this one was."""
        return f"{path}: {value}" if self.value.line else f"{path}={value}"


@dataclass(frozen=True)
class Scenario:
    name: str
    changes: tuple[Change, ...]
    # Whether it comes from `--vary`, so that its name only says its changes.
    is_varied: bool = False

    @property
    def keys(self) -> set[str]:
        """Those at the top of the file that it changes."""
        return {change.key for change in self.changes}


class NoSuchPath(InputError):
    pass


def _name_of(item: Node) -> str:
    name = item.value.get("name") if isinstance(item.value, dict) else None
    return name.value if name and isinstance(name.value, str) else ""


def _number_of(item: Node) -> str:
    """Its place in the file as it was written, whatever has been removed before it."""
    return number[1] if (number := re.search(r"\[([0-9]+)\]$", item.path)) else "1"


def _children(node: Node, key: str) -> dict[str, str | int]:
    """Each name by which a path may go on, with the key or the place that it stands for."""
    if isinstance(node.value, dict) and key not in _LISTS:
        return {name: name for name in node.value}
    items = node.value if isinstance(node.value, list) else [node] if key in _LISTS else []
    names: dict[str, str | int] = {plain_name(_name_of(item)): at for at, item in enumerate(items) if _name_of(item)}
    return {_number_of(item): at for at, item in enumerate(items)} | names


def _placed(value: Node, path: str) -> Node:
    """Messages about the new value name its place in the portfolio."""
    if isinstance(value.value, dict):
        return replace(value, path=path, value={k: _placed(entry, f"{path}.{k}") for k, entry in value.value.items()})
    if isinstance(value.value, list):
        return replace(value, path=path, value=[_placed(item, f"{path}[{n}]") for n, item in enumerate(value.value, 1)])
    return replace(value, path=path)


def _are_terms(node: Node) -> bool:
    return bool(re.search(r"per_claim(\[[0-9]+\])?$", node.path))


def _doubt_dropped_keys(old: Node, new: Node, path: str, change: Change, remarks: Remarks) -> None:
    """Whoever gives only some of a mapping's keys likely expects the others to stay."""
    if (are_terms := _are_terms(old)) and is_excess(old):
        terms = excess_entries(replace(old, listener=None)) or {}
        old = old.holding({key: entry for key, entry in terms.items() if entry.text().lower() != "unlimited"})
    if not (isinstance(old.value, dict) and isinstance(new.value, dict) and new.value):
        return
    is_section = old.path in ("quote", "uncertainty") or (are_terms and "net_of" not in {*old.value, *new.value})
    if "law" in old.value and "law" in new.value and old.value["law"].value != new.value["law"].value:
        return
    dropped = [key for key in old.value if key not in new.value and key != "name"]
    if dropped and (new.value.keys() < old.value.keys() or is_section):
        kept = " and ".join(change.as_typed(f"{path}.{key}", entry.as_yaml()) for key, entry in new.value.items())
        removed = " and ".join(change.as_typed(f"{path}.{key}", "null") for key in dropped)
        remarks.warn(
            f"{path} is replaced whole, which drops its {' and '.join(dropped)}; to keep the rest, write {kept} in its"
            f" place; to drop it, write {removed} beside that",
            change.value.where,
            is_for_author=True,
        )
    for key in (key for key in new.value if key in old.value):
        _doubt_dropped_keys(old.value[key], new.value[key], f"{path}.{key}", change, remarks)


def _with_retention(terms: Node, change: Change) -> Node:
    """The deductible moves, and the top of the layer stays."""
    entries, deductible = dict(terms.mapping()), _placed(change.value, terms.path_of("retention"))
    old = entries["deductible"].number(NOT_NEGATIVE) if "deductible" in entries else 0.0
    if "limit" in entries and (top := old + entries["limit"].number(LIMIT)) < inf:
        if (limit := top - deductible.number(NOT_NEGATIVE)) <= 0:
            deductible.fail(f"is {deductible.text()}, but the layer ends at {brief(top, 12)}; take a lower one")
        entries["limit"] = entries["limit"].holding(to_type(limit, 14))
    return terms.holding(entries | {"deductible": replace(deductible, key="deductible")})


@dataclass(frozen=True)
class _Editor:
    """Follows the path of one change."""

    change: Change
    may_add: bool
    remarks: Remarks

    def _refusal(self, node: Node, steps: Sequence[str], known: Iterable[str]) -> NoSuchPath:
        name, names = plain_name(steps[0]), list(known)
        hint = did_you_mean(name, names) if names else "set it as a whole"
        if steps[1:] and isinstance(node.value, dict):
            hint += f", or add it whole, as in {node.path_of(name)}={{{steps[1]}: ...}}"
        change = self.change
        return NoSuchPath(f"{change.value.place}{change.path}: {node.path or 'the file'} has no {steps[0]}; {hint}")

    def changed(self, node: Node, key: str, steps: Sequence[str]) -> Node:
        """`key` is that under which the node stands."""
        change = self.change
        if _are_terms(node):
            if is_excess(node):
                node = node.holding(excess_entries(replace(node, listener=self.remarks)))
            if isinstance(node.value, dict) and list(map(plain_name, steps)) == ["retention"]:
                return _with_retention(node, change)
        known, is_mapping = _children(node, key), isinstance(node.value, dict) and key not in _LISTS
        # A name may hold points itself.
        taken = next((n for n in range(len(steps), 0, -1) if plain_name(".".join(steps[:n])) in known), 1)
        name, rest = plain_name(".".join(steps[:taken])), steps[taken:]
        if name not in known and re.search(r"layers?(\[[0-9]+\])?$", node.path):
            name = words.LAYER.get(name, name)
        can_be_new = is_mapping and self.may_add and (not rest or _SECTIONS.fullmatch(node.path_of(name)))
        if name not in known and (not can_be_new or change.value.value is None):
            raise self._refusal(node, steps, known)
        children: dict[str | int, Node] = dict(node.mapping().items() if is_mapping else enumerate(node.items()))
        at = known.get(name, name)
        old = children.get(at) or replace(change.value, value={}, path=node.path_of(name), key=steps[0].strip())
        if rest:
            children[at] = self.changed(old, name if is_mapping else "", rest)
        elif change.value.value is None:
            del children[at]
        else:
            _doubt_dropped_keys(old, change.value, change.path, change, self.remarks)
            children[at] = new = replace(_placed(change.value, old.path), key=old.key)
            # Others may refer to it by the name that the path has used.
            if not is_mapping and name == plain_name(_name_of(old)) and isinstance(new.value, dict):
                new.value = {"name": old.mapping()["name"]} | new.value
        if not is_mapping:
            return node.holding(list(children.values()))
        return node.holding({str(name): entry for name, entry in children.items() if name not in _LISTS or entry.value})


def changed(document: Node, change: Change, remarks: Remarks, *, may_add: bool = True) -> Node:
    """The document itself stays as it is."""
    return _Editor(change, may_add, remarks).changed(document, "", change.steps)


def refuse_overridden(changes: Iterable[Change], options: Mapping[str, object]) -> None:
    """Such a change would have no effect, and the table would not show it."""
    for change in changes:
        path = ".".join([change.key, *map(plain_name, change.steps[1:])])
        inner = change.value.value if isinstance(change.value.value, dict) else ()
        reached = [f"{path}.", *(f"{path}.{key}." for key in inner)]
        for option, key in _OVERRIDDEN.items():
            given = options.get(option)
            # Quoted premiums are no engine.
            if option == "engine" and (given == "auto" or not isinstance(change.value.value, str) or change.steps[1:]):
                continue
            if given is not None and any(path.startswith(f"{key}.") for path in reached):
                name = flag("method" if option == "methods" else option)
                raise InputError(
                    f"{change.value.place}{change.path} has no effect beside {name}, which stands in the place of"
                    f" {key}; leave out one of the two"
                )


def _without_lines(node: Node) -> Node:
    node.line = 0
    for child in node.value.values() if isinstance(node.value, dict) else node.value or ():
        if isinstance(child, Node):
            _without_lines(child)
    return node


def _value(text: str, source: str) -> Node:
    if not text.strip():
        raise InputError(f"{source} has no value; write one after =, or null to remove the key")
    # YAML lets no plain value start with these, or hold a colon and a space.
    if not text.strip().startswith(("{", "[", "'", '"')) and text.strip() not in ("null", "~"):
        return Node(text.strip(), source).with_vector_as_list()
    return _without_lines(read_document(f"value: {text}", source).mapping()["value"])


def paths_and_values(given: Mapping[str, object] | str | Iterable[str], option: str) -> Iterator[tuple[str, object]]:
    """From texts such as experience.trend=5%, or from a mapping."""
    if isinstance(given, Mapping):
        yield from ((str(path), value) for path, value in given.items())
        return
    for text in [given] if isinstance(given, str) else given:
        if not isinstance(text, str) or not re.match(r"[^=]*\w[^=]*=", text):
            raise InputError(f"{flag(option)} must be a key and a value, such as experience.trend=5%; found {text!r}")
        path, _, value = text.partition("=")
        yield path.strip(), value


def change_of(path: str, value: object, option: str) -> Change:
    return Change(path, _value(value, flag(option)) if isinstance(value, str) else node_of(value, flag(option), path))


def read_changes(given: Mapping[str, object] | str | Iterable[str]) -> tuple[Change, ...]:
    return tuple(change_of(path, value, "set") for path, value in paths_and_values(given, "set"))


def read_scenarios(node: Node) -> tuple[Scenario, ...]:
    entries = node.mapping(example="{Trend 5%: {experience.trend: 5%}}")
    if len(entries) > limits.SCENARIOS:
        node.fail(f"has {len(entries):,} scenarios, more than the limit of {limits.SCENARIOS}")
    if BASE in entries:
        entries[BASE].fail("is the name of the file as it stands; choose another")
    scenarios = []
    for entry in entries.values():
        values = entry.mapping(example="{experience.trend: 5%}").values()
        scenarios.append(Scenario(entry.key, tuple(Change(value.key, value) for value in values)))
    return tuple(scenarios)
