"""Moments as they are typed: under other names, or raw."""

from fractions import Fraction

from stoploss_cli.amounts import in_full
from stoploss_cli.numerics.domains import Domain
from stoploss_cli.reading.document.node import Node
from stoploss_cli.reading.typed import words
from stoploss_cli.reading.typed.edits import Edits, child

_RAW = ("m1", "m2", "m3", "m4")
_ANY_SIZE = Domain("a number", -1e120, 1e120)


def _central(node: Node, raw: list[Fraction]) -> dict[str, Fraction]:
    mean, central = raw[0], {"mean": raw[0]}
    if len(raw) > 1:
        central["variance"] = variance = raw[1] - mean**2
        if variance < 0:
            node.fail(
                "has raw moments, so the second must be at least the square of the first,"
                f" {in_full(float(mean**2))};"
                f" if {in_full(float(raw[1]))} is central, write mean with variance or sd"
            )
    if len(raw) > 2:
        central["third_central_moment"] = raw[2] - 3 * mean * raw[1] + 2 * mean**3
    if len(raw) > 3 and variance:
        central["excess_kurtosis"] = (raw[3] - 4 * mean * raw[2] + 6 * mean**2 * raw[1] - 3 * mean**4) / variance**2 - 3
    return central


def respell_moments(node: Node, edits: Edits) -> Node:
    if isinstance(node.value, list):
        node = child(node, "raw", dict(zip(_RAW, node.items(len(_RAW)), strict=False)))
    if not isinstance(node.value, dict):
        return node
    entries = edits.renamed(node.value, words.MOMENTS | words.RAW_MOMENTS)
    for key in [key for key in words.RAW_LISTS if key in entries]:
        entries = edits.merged(entries, key, respell_moments(entries[key], edits).mapping(example="[1000, 3e6]"))
    for key, readings in words.TWO_SENSES[""].items():
        if key in entries:
            entries[key].fail(readings)
    if given := [key for key in _RAW if key in entries]:
        entries = edits.renamed(entries, {"mean": "m1"})
        last = entries[given[-1]]
        if given != ["m1"] and (central := entries.keys() & {"sd", "variance", "cv"}):
            last.fail(f"may be raw or central beside {min(central)}; write m1, m2, m3, or third_central_moment")
        needed = _RAW[: _RAW.index(given[-1]) + 1]
        if missing := [key for key in needed if key not in entries]:
            last.fail(f"needs the lower raw moment {missing[0]} beside it")
        raw = [Fraction(repr(entries.pop(key).number(_ANY_SIZE))) for key in needed]
        for key, value in _central(node, raw).items():
            edits.put(entries, key, child(node, key, float(value)))
        edits.record("the moments", "raw ones, E[X], E[X²], ...")
    return Node(entries, node.source, node.line, node.path, node.key)
