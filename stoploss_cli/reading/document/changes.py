"""Changes to a portfolio for one run: `--set`, `--vary` and `scenarios`.

A key is a path, such as layers.First.limit.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from stoploss_cli import limits
from stoploss_cli.errors import InputError, did_you_mean, flag
from stoploss_cli.reading.document.node import Node, plain_name
from stoploss_cli.reading.document.python_data import node_of
from stoploss_cli.reading.document.yaml_text import read_document

BASE = "base"
# Of these, one item may stand for a list of one.
_LISTS = ("layers", "parts")


@dataclass(frozen=True)
class Change:
    """A value of nothing removes the key."""

    path: str
    value: Node

    def __str__(self) -> str:
        return f"{self.path}={self.value.as_yaml()}"


@dataclass(frozen=True)
class Scenario:
    name: str
    changes: tuple[Change, ...]

    @property
    def keys(self) -> set[str]:
        """Those at the top of the file that it changes."""
        return {plain_name(re.split(r"[.\[]", change.path)[0]) for change in self.changes}


class NoSuchPath(InputError):
    pass


def _name_of(item: Node) -> str:
    name = item.value.get("name") if isinstance(item.value, dict) else None
    return name.value if name and isinstance(name.value, str) else ""


def _children(node: Node, key: str) -> dict[str, str | int]:
    """Each name by which a path may go on, with the key or the place that it stands for."""
    if isinstance(node.value, dict) and key not in _LISTS:
        return {name: name for name in node.value}
    items = node.value if isinstance(node.value, list) else [node] if key in _LISTS else []
    names: dict[str, str | int] = {plain_name(_name_of(item)): at for at, item in enumerate(items) if _name_of(item)}
    return {str(at + 1): at for at in range(len(items))} | names


def _placed(value: Node, path: str) -> Node:
    """Messages about the new value name its place in the portfolio."""
    if isinstance(value.value, dict):
        return replace(
            value, path=path, value={key: _placed(child, f"{path}.{key}") for key, child in value.value.items()}
        )
    if isinstance(value.value, list):
        return replace(
            value, path=path, value=[_placed(child, f"{path}[{n}]") for n, child in enumerate(value.value, 1)]
        )
    return replace(value, path=path)


def _changed(node: Node, key: str, steps: Sequence[str], change: Change, *, may_add: bool) -> Node:
    known, is_mapping = _children(node, key), isinstance(node.value, dict) and key not in _LISTS
    # A name may hold points itself.
    taken = next((n for n in range(len(steps), 0, -1) if plain_name(".".join(steps[:n])) in known), 1)
    name, rest = plain_name(".".join(steps[:taken])), steps[taken:]
    if name not in known and (rest or not (is_mapping and may_add) or change.value.value is None):
        hint = did_you_mean(name, known) if known else "set it as a whole"
        if rest and is_mapping:
            hint += f", or add it whole, as in {'.'.join([*filter(None, [node.path]), name])}={{{rest[0]}: ...}}"
        raise NoSuchPath(f"{change.value.place}{change.path}: {node.path or 'the file'} has no {steps[0]}; {hint}")
    children: dict[Any, Node] = dict(node.mapping() if is_mapping else enumerate(node.items()))
    at = known.get(name, name)
    if rest:
        children[at] = _changed(children[at], name if is_mapping else "", rest, change, may_add=may_add)
    elif change.value.value is None:
        del children[at]
    elif at in children:
        children[at] = replace(_placed(change.value, children[at].path), key=children[at].key)
    else:
        children[at] = replace(_placed(change.value, node.path_of(name)), key=".".join(steps).strip())
    kept = {step: child for step, child in children.items() if step not in _LISTS or child.value}
    return node.holding(kept if is_mapping else list(kept.values()))


def changed(node: Node, change: Change, *, may_add: bool = True) -> Node:
    """The document itself stays as it is."""
    return _changed(node, "", re.sub(r"\[([0-9]+)\]", r".\1", change.path).split("."), change, may_add=may_add)


def _value(text: str, source: str) -> Node:
    if not text.strip():
        raise InputError(f"{source} has no value; write one after =, or null to remove the key")
    # YAML lets no plain value start with these, or hold a colon and a space.
    is_plain = not text.strip().startswith(("{", "[", "'", '"')) and text.strip() not in ("null", "~")
    value = Node(text.strip(), source) if is_plain else read_document(f"value: {text}", source).mapping()["value"]
    return _without_lines(value)


def _without_lines(node: Node) -> Node:
    node.line = 0
    for child in node.value.values() if isinstance(node.value, dict) else node.value or ():
        if isinstance(child, Node):
            _without_lines(child)
    return node


def _pairs(given: Any, name: str) -> Iterable[tuple[str, Any]]:
    if isinstance(given, Mapping):
        return [(str(key), value) for key, value in given.items()]
    texts = [given] if isinstance(given, str) else list(given or ())
    if bad := [text for text in texts if not re.match(r"[^=]*\w[^=]*=", str(text))]:
        raise InputError(f"{flag(name)} must be a key and a value, such as experience.trend=5%; found {bad[0]!r}")
    return [(key.strip(), value) for key, _, value in (text.partition("=") for text in texts)]


def _change(path: str, value: Any, name: str) -> Change:
    return Change(path, _value(value, flag(name)) if isinstance(value, str) else node_of(value, flag(name), path))


def read_changes(given: Any) -> tuple[Change, ...]:
    """From texts such as experience.trend=5%, or from a mapping."""
    return tuple(_change(path, value, "set") for path, value in _pairs(given, "set"))


def _values(text: str) -> list[str]:
    """They are parted by the commas outside all brackets."""
    values, depth = [""], 0
    for letter in text:
        depth += (letter in "[{") - (letter in "]}")
        if letter == "," and not depth:
            values.append("")
        else:
            values[-1] += letter
    if any(re.match(r"0[0-9][0-9](?![0-9])", value) for value in values[1:]):
        raise InputError(
            f"{flag('vary')} is {text!r}, where every comma starts a new value; leave out those for thousands"
        )
    return [value.strip() for value in values]


def read_variations(given: Any) -> list[Scenario]:
    """From texts such as experience.trend=3%,5%, or from a mapping to lists."""
    scenarios = []
    for path, values in _pairs(given, "vary"):
        for value in (
            _values(values) if isinstance(values, str) else values if isinstance(values, Iterable) else [values]
        ):
            change = _change(path, value, "vary")
            scenarios.append(Scenario(f"{path}={value}" if isinstance(value, str) else str(change), (change,)))
    return scenarios


def read_scenarios(node: Node) -> tuple[Scenario, ...]:
    entries = node.mapping(example="{Trend 5%: {experience.trend: 5%}}")
    if len(entries) > limits.SCENARIOS:
        node.fail(f"has {len(entries):,} scenarios, more than the limit of {limits.SCENARIOS}")
    if BASE in entries:
        entries[BASE].fail("is the name of the file as it stands; choose another")
    return tuple(
        Scenario(
            entry.key,
            tuple(Change(value.key, value) for value in entry.mapping(example="{experience.trend: 5%}").values()),
        )
        for entry in entries.values()
    )
