"""Changes to the keys of a node, with a record of them."""

import re
from collections.abc import Mapping
from dataclasses import replace

from stoploss_cli.reading.document.node import Node, plain_name

Entries = dict[str, Node]
_CALL = re.compile(r"([A-Za-z][\w .-]*?) *\((.*)\)")


def child(parent: Node, key: str, value: str | float | Entries | list[Node]) -> Node:
    """A value that the file implies, at the line of what implies it."""
    return replace(parent, value=repr(value) if isinstance(value, float) else value, path=parent.path_of(key), key=key)


def call_of(node: Node) -> tuple[str, list[Node], Entries] | None:
    """The name, the plain arguments and the named ones of a text such as Gamma(2, scale=500)."""
    if not isinstance(node.value, str) or "(" not in node.value or not (call := _CALL.fullmatch(node.value.strip())):
        return None
    plain, named = [], {}
    for argument in filter(str.strip, re.split("[,;]", call[2])):
        key, _, value = (part.strip() for part in argument.rpartition("="))
        if plain_name(key) in named:
            node.fail(f"gives {key} twice; keep one")
        if key:
            named[plain_name(key)] = child(node, key, value)
        else:
            plain.append(node.holding(value))
    return call[1], plain, named


class Edits:
    def __init__(self) -> None:
        self.changes: dict[str, None] = {}
        self.unused: list[Node] = []

    def record(self, typed: str, meant: str) -> None:
        self.changes[f"{typed} as {meant}"] = None

    def put(self, entries: Entries, key: str, entry: Node) -> None:
        if key in entries:
            entry.fail(f"says the same as {entries[key].key or key}; keep one")
        entries[key] = entry

    def renamed(self, entries: Entries, meanings: Mapping[str, str]) -> Entries:
        documented: Entries = {}
        for key, entry in entries.items():
            if (meant := meanings.get(key, key)) != key:
                self.record(entry.key or key, meant)
            self.put(documented, meant, entry)
        return documented

    def merged(self, entries: Entries, key: str, inner: Entries | None = None) -> Entries:
        """The keys under this one, in its place."""
        flat: Entries = {}
        for name, entry in entries.items():
            in_its_place = (
                {name: entry} if name != key else entry.mapping(example="{mean: 10}") if inner is None else inner
            )
            for pair in in_its_place.items():
                self.put(flat, *pair)
        if inner is None:
            self.record(f"the keys under {entries[key].key or key}", "if they stood beside it")
        return flat
