"""A whole portfolio, from a file, a bundled sample, bytes or Python data."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import nan
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stoploss_cli import limits
from stoploss_cli.approximations.registry import parse_methods
from stoploss_cli.errors import Faults, InputError, closest
from stoploss_cli.model.domains import POSITIVE
from stoploss_cli.model.portfolio import Portfolio, QuotedPremium
from stoploss_cli.reading import keys
from stoploss_cli.reading.context import Context, Setting
from stoploss_cli.reading.contradictions import mind_the_whole
from stoploss_cli.reading.described import assumptions_of, terms_of
from stoploss_cli.reading.document import read_document
from stoploss_cli.reading.grids import Scale, read_deductibles, read_levels
from stoploss_cli.reading.layers import read_layers, read_quote
from stoploss_cli.reading.node import Node
from stoploss_cli.reading.parts import MODELS, read_claims
from stoploss_cli.reading.typed.portfolio import STAND_INS, respell
from stoploss_cli.reading.uncertainty import read_uncertainty
from stoploss_cli.sheets.text import decode, read_bytes

if TYPE_CHECKING:
    from stoploss_cli.reading.changes import Change, Scenario


_RECORDED_INPUTS = 2000
# They stand in for claims with a fault, so that the faults of the other keys can be found too.
_SOME_CLAIMS = {key: STAND_INS[key] for key in ("claim_number", "severity")}


@dataclass(frozen=True, kw_only=True)
class Origin:
    """All that is needed to read a portfolio again with changes, and to say what it states."""

    document: Node
    setting: Setting
    changes: tuple["Change", ...]
    scenarios: tuple["Scenario", ...]
    # The document under its documented keys.
    read: Node

    @property
    def keys_in_words(self) -> list[tuple[str, str]]:
        """Each key at the top, with its value on one line."""
        return [(key, own.as_yaml()) for key, own in self.read.mapping().items() if key != "name"]

    @property
    def assumptions(self) -> tuple[tuple[str, str], ...]:
        return assumptions_of(self.read)


def _benchmark(node: Node) -> tuple[QuotedPremium, ...]:
    quotes: dict[float, QuotedPremium] = {}
    for item in node.items(limits.GRID_LENGTH):
        given = {key: entry.number(keys.BENCHMARK_ROW[key]) for key, entry in item.mapping(keys.BENCHMARK_ROW).items()}
        item.require("deductible", "280000")
        item.require("premium", "2230.10")
        if given["deductible"] in quotes:
            item.fail(f"quotes the deductible {given['deductible']:g} a second time; keep one")
        quotes[given["deductible"]] = QuotedPremium(given["deductible"], given["premium"], given.get("cdf", nan))
    return tuple(quotes.values())


def read_method_names(node: Node) -> tuple[str, ...]:
    names = []
    for item in node.items(limits.PARTS):
        try:
            parse_methods([name := item.text()], "premium")
        except InputError as error:
            item.fail(f": {error}")
        names.append(name)
    return tuple(names)


def _known_keys(node: Node, faults: Faults) -> Node:
    """The node without its unknown keys. One that is a slip of the pen is read as what it was meant to be."""
    entries = node.mapping(example="claim_number and severity")
    if all(key in keys.PORTFOLIO for key in entries):
        return node
    models = [own for own in MODELS.values() if entries.keys() & set(own) - {"per_claim"}] or MODELS.values()
    of_others = {key for own in MODELS.values() for key in own} - {key for own in models for key in own}
    faults.attempt(node.mapping, keys.PORTFOLIO, offered=[key for key in keys.PORTFOLIO if key not in of_others])
    known = {key: entry for key, entry in entries.items() if key in keys.PORTFOLIO}
    for key in entries.keys() - known.keys():
        if (meant := closest(key, keys.PORTFOLIO)) in STAND_INS:
            known.setdefault(meant, Node.of(STAND_INS[meant]))
    return node.holding(known)


def _scenarios(node: Node) -> tuple["Scenario", ...]:
    from stoploss_cli.reading.changes import read_scenarios

    return read_scenarios(node)


def _about(node: Node) -> tuple[tuple[str, str], ...]:
    return tuple(
        (own.key, own.text()) for own in node.mapping(example="{Client: Example Mutual, Period: 2027}").values()
    )


def _with_changes(document: Node, changes: Sequence["Change"], setting: Setting) -> Node:
    """A path may follow the file as it was typed, or the documented keys that it stands for."""
    from stoploss_cli.reading.changes import NoSuchPath, changed

    for change in changes:
        try:
            document = changed(document, change, may_add=False)
        except NoSuchPath:
            faults = Faults()
            documented = respell(document, Context(setting), faults)
            try:
                document = changed(document if faults.messages else documented, change)
            except NoSuchPath:
                document = changed(document, change)
    return document


def read_portfolio(document: Node, setting: Setting, changes: Sequence["Change"] = ()) -> Portfolio:
    typed, context = _with_changes(document, changes, setting) if changes else document, Context(setting)
    if changes:
        context.note(f"for this run, {'; '.join(map(str, changes))}", is_for_author=True)
    if typed.value is None:
        typed.fail("is empty; `stoploss init` writes an example")
    faults = Faults()
    node = _known_keys(respell(typed, context, faults), faults).heard_by(context)
    entries = node.mapping()
    if "subject_premium" in entries:
        context.premium = faults.attempt(entries["subject_premium"].number, POSITIVE) or 1.0
    parts, whole_terms = faults.attempt(read_claims, node, context) or read_claims(Node.of(_SOME_CLAIMS), context)
    portfolio = Portfolio(
        parts,
        source=node.source,
        subject_premium=context.premium,
        groups=tuple(context.groups),
        experiences=tuple(context.experiences),
    )
    scale = Scale(portfolio.moments.mean, portfolio.moments.sd, context, context.premium)
    readers: dict[str, Callable[[Node], Any]] = {
        "name": lambda own: own.text() if own.value else "",
        "currency": Node.text,
        "about": _about,
        "scenarios": _scenarios,
        "deductibles": lambda own: read_deductibles(own, scale),
        "levels": read_levels,
        "methods": read_method_names,
        "layers": lambda own: read_layers(own, portfolio, whole_terms, context),
        "quote": lambda own: read_quote(own, scale),
        "benchmark": _benchmark,
        "engine": lambda own: own.choice(keys.ENGINES),
        "uncertainty": lambda own: read_uncertainty(own, parts, context),
    }
    given = {
        "engine" if key == "benchmark" and isinstance(own.value, str) else key: own for key, own in entries.items()
    }
    found: dict[str, Any] = {key: faults.attempt(readers[key], own) for key, own in given.items() if key in readers}
    faults.check()
    scenarios = found.pop("scenarios", ())
    portfolio = replace(
        portfolio,
        **found,
        origin=Origin(document=document, setting=setting, changes=tuple(changes), scenarios=scenarios, read=node),
        inputs=_record(typed),
        terms_in_words=terms_of(node),
        data_sets=tuple(context.data_sets),
        files=tuple(dict.fromkeys(str(path.absolute()) for path in setting.files)),
    )
    mind_the_whole(node, portfolio, context)
    return replace(portfolio, remarks=remarks) if (remarks := tuple(context)) else portfolio


def _record(node: Node) -> tuple[tuple[str, str], ...]:
    inputs = node.flattened()
    more = [("...", f"{len(inputs) - _RECORDED_INPUTS:,} more values")] if len(inputs) > _RECORDED_INPUTS else []
    return (*inputs[:_RECORDED_INPUTS], *more)


def with_changes(portfolio: Portfolio, changes: Sequence["Change"]) -> Portfolio:
    if not changes:
        return portfolio
    origin: Origin = portfolio.origin
    return replace(read_portfolio(origin.document, origin.setting, (*origin.changes, *changes)), text=portfolio.text)


def portfolio_from_bytes(data: bytes, name: str, setting: Setting, changes: Sequence["Change"] = ()) -> Portfolio:
    text = decode(data, name)
    return replace(read_portfolio(read_document(text, name), setting, changes), text=text)


def portfolio_from_file(path: Path, setting: Setting, changes: Sequence["Change"] = ()) -> Portfolio:
    if path.suffix.lower() in (".csv", ".xlsx", ".xls"):
        raise InputError(
            f"{path} is a data file; name it in a portfolio, as in severity: {{file: {path.name}, column: ...}}"
        )
    name = str(path)
    if name.startswith("sample:"):
        from stoploss_cli.reading.bundled import sample_path

        path = sample_path(name.removeprefix("sample:"))
    setting.folder = path.parent
    setting.files.append(path)
    return portfolio_from_bytes(read_bytes(path, limits.PORTFOLIO_BYTES), name, setting, changes)
