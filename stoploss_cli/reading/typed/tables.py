"""A discrete law as it is typed: a mapping of amounts, or rows."""

import re

from stoploss_cli import limits
from stoploss_cli.numerics.domains import Domain
from stoploss_cli.reading.document.node import Node
from stoploss_cli.reading.typed import words
from stoploss_cli.reading.typed.edits import Edits, Entries, child

_CLAIMS = Domain(f"a whole number below {limits.COUNT_TABLE_LENGTH:,}", 0, limits.COUNT_TABLE_LENGTH - 1, whole=True)


def is_by_amount(node: Node) -> bool:
    return isinstance(node.value, dict) and bool(node.value) and all(re.match(r"\.?[0-9]", key) for key in node.value)


def has_rows(node: Node) -> bool:
    return is_by_amount(node) or (
        isinstance(node.value, list) and any(type(row.value) in (list, dict) for row in node.value)
    )


def _pairs(row: Node, edits: Edits) -> list[tuple[Node, Node]]:
    if is_by_amount(row):
        return [(entry.holding(entry.key), entry) for entry in row.mapping().values()]
    if isinstance(row.value, list) and len(row.value) == 2:
        return [(row.value[0], row.value[1])]
    cells = edits.renamed(row.value, words.TABLE | {"n": "amounts"}) if isinstance(row.value, dict) else {}
    if cells.keys() != {"amounts", "probabilities"}:
        row.fail("must be an amount and its probability, such as [100, 0.4] or {amount: 100, probability: 0.4}")
    return [(cells["amounts"], cells["probabilities"])]


def columns_of(node: Node, edits: Edits) -> Entries:
    pairs = [pair for row in node.items() for pair in _pairs(row, edits)]
    edits.record(f"the rows of {node.path}", "amounts and probabilities")
    return {key: child(node, key, [pair[n] for pair in pairs]) for n, key in enumerate(("amounts", "probabilities"))}


def from_zero(entries: Entries) -> Entries:
    """A claim number's probabilities, for 0, 1, 2, ... claims."""
    counts, listed = entries["amounts"].items(), entries["probabilities"]
    if len(counts) != len(listed.items()):
        listed.fail(f"has {len(listed.items())} items for {len(counts)} numbers of claims; give one for each")
    known: dict[int, Node] = {}
    for count, chance in zip(counts, listed.items(), strict=True):
        if known.setdefault(int(count.number(_CLAIMS)), chance) is not chance:
            count.fail("is given twice; keep one")
    filled = [known.get(count) or listed.holding("0") for count in range(max(known) + 1)]
    return {key: entry for key, entry in entries.items() if key != "amounts"} | {
        "probabilities": listed.holding(filled)
    }
