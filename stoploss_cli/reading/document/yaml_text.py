"""YAML text into nodes.

Only the parser's events are used. No value is ever constructed from a tag, so a file cannot run code, and YAML's own
guesses (010 is eight, `no` is false) never apply.
"""

import re
from collections import deque
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import yaml

from stoploss_cli import limits
from stoploss_cli.errors import InputError
from stoploss_cli.reading.document.node import DOLLARS, VECTOR, Node, plain_name

_PARSER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_HARMLESS_TAGS = {None, "!", *(f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "seq", "map"))}
# While YAML is parsed, this letter of private use stands for a comma that parts no items of a list in brackets.
_KEPT_COMMA = "\ue000"
# Whoever writes one of these twice likely means both.
_ADDING_UP = ("per_claim", "quote", "layers", "uncertainty")
_COMMA_HINT = (
    "write numbers without commas for thousands or decimals (13000, 13'000, 0.5), and a space after each comma"
)


def _splits_a_number(events: list[Any]) -> bool:
    """Whether a list in brackets looks like [13,000, 21,000] or [0,5, 0,5], which YAML reads as four numbers."""
    pairs = [(first, second) for first, second in pairwise(events) if first.value[-1:].isdigit()]
    glued = [
        (first.value, second.value)
        for first, second in pairs
        if second.start_mark.index - first.end_mark.index == 1 and second.value[:1].isdigit() and "." not in first.value
    ]
    if any(re.match(r"0[0-9]", second) for _, second in glued):
        return True
    is_spaced = any(second.start_mark.index - first.end_mark.index > 1 for first, second in pairwise(events))
    could_be_groups = [re.fullmatch(r"\D*[1-9][0-9]{0,2},[0-9]{3}(\.[0-9]+)?", ",".join(pair)) for pair in glued]
    if is_spaced:
        return any(could_be_groups) or 2 * len(glued) == len(events)
    return len(events) == 2 and any(could_be_groups) and len(events[0].value) < 3


class _Builder:
    def __init__(self, events: Iterator[Any], source: str) -> None:
        self.events, self.source = events, source
        self.anchors: dict[str, tuple[Node, int, int]] = {}
        self.values = self.deepest = 0

    def _count(self, node: Node, values: int, depth: int) -> None:
        self.values, self.deepest = self.values + values, max(self.deepest, depth)
        if depth > limits.YAML_DEPTH:
            raise InputError(f"{node.place}the nesting is deeper than the limit of {limits.YAML_DEPTH} levels")
        if self.values > limits.YAML_VALUES:
            raise InputError(
                f"{node.place}with its aliases written out, the file has more than the limit of"
                f" {limits.YAML_VALUES:,} values; put long lists in a CSV file"
            )

    def build(self, event: Any, path: str, depth: int) -> Node:
        node = Node(None, self.source, event.start_mark.line + 1, path)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                node.fail(f"refers to the alias *{event.anchor}, which is not complete before it")
            original, values, height = self.anchors[event.anchor]
            self._count(node, values, depth + height)
            return Node(original.value, self.source, node.line, path)
        if event.tag not in _HARMLESS_TAGS:
            node.fail(f"has the tag {event.tag}; a portfolio holds plain values only, so remove it")
        values_before, deepest_before, self.deepest = self.values, self.deepest, 0
        self._count(node, 1, depth)
        if isinstance(event, yaml.ScalarEvent):
            is_null = not event.style and event.value in ("", "~", "null")
            node.value = None if is_null else event.value.replace(_KEPT_COMMA, ",")
            node = node if event.style else node.with_vector_as_list()
        elif isinstance(event, yaml.SequenceStartEvent):
            node.value = self._sequence(node, depth, in_brackets=bool(event.flow_style))
        else:
            node.value = self._mapping(node, depth)
        if event.anchor:
            self.anchors[event.anchor] = node, self.values - values_before, self.deepest - depth
        self.deepest = max(self.deepest, deepest_before)
        return node

    def _sequence(self, node: Node, depth: int, *, in_brackets: bool) -> list[Node]:
        items: list[Node] = []
        scalars: list[Any] = []
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            items.append(self.build(event, f"{node.path}[{len(items) + 1}]", depth + 1))
            if in_brackets and isinstance(event, yaml.ScalarEvent) and not event.style:
                scalars.append(event)
                items[-1].is_glued = len(scalars) > 1 and scalars[-1].start_mark.index - scalars[-2].end_mark.index == 1
        if len(scalars) > 1 and _splits_a_number(scalars):
            node.fail(f"reads as {len(items)} numbers, since every comma starts a new one; {_COMMA_HINT}")
        return items

    def _mapping(self, node: Node, depth: int) -> dict[str, Node]:
        entries: dict[str, Node] = {}
        inherited: dict[str, Node] = {}
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            key = self.build(event, node.path, depth + 1)
            if not isinstance(key.value, str):
                key.fail("has a key that is not a word")
            name = plain_name(key.value)
            value = self.build(next(self.events), node.path_of(name), depth + 1)
            value.line, value.key = key.line, key.value.strip()
            if name[:1].isdigit() and value.value is None and entries:
                entries[next(reversed(entries))].fail(f"ends at the comma before {key.value}; {_COMMA_HINT}")
            if name == "<<":
                for base in value.items():
                    inherited = base.mapping() | inherited
            elif name in entries:
                remedy = "put the terms of both under one" if name in _ADDING_UP else "keep one"
                value.fail(f"is given twice, first on line {entries[name].line}; {remedy}")
            else:
                entries[name] = value
        return inherited | entries


def _syntax_error(error: yaml.YAMLError, text: str, source: str) -> InputError:
    mark = getattr(error, "problem_mark", None)
    if mark is None:
        line = text.encode()[: getattr(error, "position", 0)].count(b"\n") + 1
        return InputError(f"{source}, line {line}: the file holds a control character; remove it")
    problem, context = getattr(error, "problem", ""), getattr(error, "context_mark", None)
    lines = [*text.split("\n"), ""]
    line = context.line if context and ("flow" in str(error) or "quoted" in str(error)) else mark.line
    written = lines[min(line, len(lines) - 1)]
    if "\t" in written[: len(written) - len(written.lstrip())]:
        hint = "indent with spaces, not tabs"
    elif "escape" in str(error):
        hint = "write a path with / or in single quotes"
    else:
        hint = "check the indentation and the brackets, and put quotes around text that holds : # [ { or %"
    return InputError(f"{source}, line {line + 1}: not valid YAML ({problem}) in {written.strip()[:60]!r}; {hint}")


def _with_quoted_units(text: str) -> str:
    """YAML lets no value start with a percent sign, but a unit is written so. Only where it stumbles is one quoted."""
    for _ in re.findall(r"(?i)\bunit: +%", text)[: limits.PARTS]:
        try:
            deque(yaml.scan(text, Loader=_PARSER), maxlen=0)
            break
        except yaml.YAMLError as error:
            mark, lines = getattr(error, "problem_mark", None), text.split("\n")
            if not mark or mark.line >= len(lines):
                break
            before, after = lines[mark.line][: mark.column], lines[mark.line][mark.column :]
            if not (re.search(r"(?i)\bunit: +$", before) and re.match(r"%([\s,}]|$)", after)):
                break
            lines[mark.line] = f"{before}'%'{after[1:]}"
            text = "\n".join(lines)
    return text


def _with_kept_commas(text: str) -> str:
    for pattern in (DOLLARS, VECTOR):
        text = pattern.sub(lambda value: value[0].replace(",", _KEPT_COMMA), text)
    return text


def read_document(text: str, source: str) -> Node:
    # Text pasted from a web page or a word processor comes with no-break spaces.
    text = text.replace("\u00a0", " ")
    events = yaml.parse(_with_quoted_units(_with_kept_commas(text)), Loader=_PARSER)
    builder, documents = _Builder(events, source), []
    try:
        for event in events:
            if isinstance(event, yaml.DocumentStartEvent) and (node := builder.build(next(events), "", 0)).value:
                documents.append(node)
    except yaml.YAMLError as error:
        raise _syntax_error(error, text, source) from None
    if len(documents) > 1:
        raise InputError(f"{documents[1].place}a second YAML document starts here; keep one to a file")
    return documents[0] if documents else Node(None, source)
