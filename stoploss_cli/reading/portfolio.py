"""A whole portfolio, from a file, a bundled sample, bytes or Python data."""

from collections.abc import Callable
from dataclasses import replace
from math import nan
from pathlib import Path
from typing import Any

from stoploss_cli import limits
from stoploss_cli.approximations.registry import parse_methods
from stoploss_cli.errors import Faults, InputError, closest, each_of
from stoploss_cli.model.domains import POSITIVE
from stoploss_cli.model.per_claim import Payment
from stoploss_cli.model.portfolio import Part, Portfolio, QuotedPremium
from stoploss_cli.reading import keys
from stoploss_cli.reading.collective import read_collective
from stoploss_cli.reading.context import Context
from stoploss_cli.reading.contradictions import mind_the_whole
from stoploss_cli.reading.document import read_document
from stoploss_cli.reading.grids import Scale, read_deductibles, read_levels
from stoploss_cli.reading.layers import read_layers, read_quote
from stoploss_cli.reading.moments import read_moments
from stoploss_cli.reading.node import Node
from stoploss_cli.reading.per_claim import in_words, paid_under, read_payment
from stoploss_cli.reading.typed.portfolio import STAND_INS, respell
from stoploss_cli.reading.uncertainty import read_uncertainty
from stoploss_cli.sheets.text import decode, read_bytes

_MODELS = {
    "collective": keys.COLLECTIVE,
    "individual": keys.INDIVIDUAL,
    "parts": ("parts", "per_claim"),
    "aggregate": ("aggregate",),
    "experience": ("experience", "per_claim"),
}
_RECORDED_INPUTS = 2000
# They stand in for claims with a fault, so that the faults of the other keys can be found too.
_SOME_CLAIMS = {key: STAND_INS[key] for key in ("claim_number", "severity")}


def _model_of(node: Node) -> str:
    entries = node.mapping()
    given = [key for key in entries if any(key in own for own in _MODELS.values())]
    if not set(given) - {"per_claim", "model"}:
        node.fail(
            "describes no claims; give claim_number and severity, policies, or experience ("
            "`stoploss init` writes an example)"
        )
    leading = next(key for key in given if key not in ("per_claim", "model"))
    model = next(name for name, own in _MODELS.items() if leading in own)
    for key in given:
        if key == "per_claim" and model == "aggregate":
            entries[key].fail("cannot be applied to the moments of the total alone; give claim_number and severity")
        if key not in _MODELS[model]:
            remedy = "move it into each part" if model == "parts" else "keep one model, or list both under parts"
            entries[key].fail(f"does not go with {leading}; {'remove it' if key == 'model' else remedy}")
    return model


def _from_experience(node: Node, place: int, context: Context) -> list[Part]:
    from stoploss_cli.reading.experience import read_experience

    entries = node.mapping()
    name = entries["name"].text() if "name" in entries and entries["name"].value else f"part {place + 1}"
    experience = read_experience(entries["experience"], name, context)
    context.experiences.append((place, experience))
    parts, terms = [experience.model()], entries.get("per_claim")
    return [*paid_under(parts, read_payment(terms, context), terms, context)] if terms else [*parts]


def _parts(node: Node, context: Context, place: int = 0) -> list[Part]:
    model, entries = _model_of(node), node.mapping()
    if model == "experience":
        return _from_experience(node, place, context)
    if model == "collective":
        return [read_collective(node, context)]
    if model == "aggregate":
        return [read_moments(entries["aggregate"], keys.MOMENTS_WITH_P0, context)]
    if model == "individual":
        from stoploss_cli.reading.individual import read_individual

        return [*read_individual(node, context)]
    parts: list[Part] = []

    def add(item: Node) -> None:
        item.mapping(keys.PART)
        parts.extend(_parts(item, context, len(parts)))

    each_of(add, entries["parts"].items(limits.PARTS))
    return parts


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
    models = [own for own in _MODELS.values() if entries.keys() & set(own) - {"per_claim"}] or _MODELS.values()
    of_others = {key for own in _MODELS.values() for key in own} - {key for own in models for key in own}
    faults.attempt(node.mapping, keys.PORTFOLIO, offered=[key for key in keys.PORTFOLIO if key not in of_others])
    known = {key: entry for key, entry in entries.items() if key in keys.PORTFOLIO}
    for key in entries.keys() - known.keys():
        if (meant := closest(key, keys.PORTFOLIO)) in STAND_INS:
            known.setdefault(meant, Node.of(STAND_INS[meant]))
    return replace(node, value=known)


def _claims(node: Node, context: Context) -> tuple[tuple[Part, ...], Payment | None]:
    """The parts, and the terms that apply to them all."""
    entries, parts = node.mapping(), tuple(_parts(node, context))
    if "parts" in entries and (terms := entries.get("per_claim")):
        whole_terms = read_payment(terms, context)
        return paid_under(parts, whole_terms, terms, context), whole_terms
    return parts, None


def read_portfolio(typed: Node, context: Context) -> Portfolio:
    if typed.value is None:
        typed.fail("is empty; `stoploss init` writes an example")
    faults = Faults()
    node = _known_keys(respell(typed, context, faults), faults).heard_by(context)
    entries = node.mapping()
    if "subject_premium" in entries:
        context.premium = faults.attempt(entries["subject_premium"].number, POSITIVE) or 1.0
    parts, whole_terms = faults.attempt(_claims, node, context) or _claims(Node.of(_SOME_CLAIMS), context)
    portfolio = Portfolio(parts, source=node.source, subject_premium=context.premium)
    scale = Scale(portfolio.moments.mean, portfolio.moments.sd, context, context.premium)
    readers: dict[str, Callable[[Node], Any]] = {
        "name": lambda own: own.text() if own.value else "",
        "currency": Node.text,
        "deductibles": lambda own: read_deductibles(own, scale),
        "levels": read_levels,
        "methods": read_method_names,
        "layers": lambda own: read_layers(own, portfolio, whole_terms, context),
        "quote": lambda own: read_quote(own, context),
        "benchmark": _benchmark,
        "engine": lambda own: own.choice(keys.ENGINES),
        "uncertainty": lambda own: read_uncertainty(own, parts, context),
    }
    given = {
        "engine" if key == "benchmark" and isinstance(own.value, str) else key: own for key, own in entries.items()
    }
    portfolio = replace(portfolio, experiences=tuple(context.experiences))
    found: dict[str, Any] = {key: faults.attempt(readers[key], own) for key, own in given.items() if key in readers}
    faults.check()
    portfolio = replace(
        portfolio,
        **found,
        inputs=_record(typed),
        terms_in_words=_terms_in_words(node),
        files=tuple(dict.fromkeys(str(path.absolute()) for path in context.files)),
    )
    mind_the_whole(node, portfolio, context)
    return replace(portfolio, remarks=tuple(context))


def _terms_in_words(node: Node) -> tuple[tuple[str, str], ...]:
    entries = node.mapping()
    parts = [item.mapping() for item in entries["parts"].items()] if "parts" in entries else []
    named = [
        (own["name"].text() if own.get("name") and own["name"].value else f"Part {n}", own)
        for n, own in enumerate(parts, 1)
    ]
    return tuple(
        (name, in_words(own["per_claim"])) for name, own in (*named, ("All claims", entries)) if "per_claim" in own
    )


def _record(node: Node) -> tuple[tuple[str, str], ...]:
    inputs = node.flattened()
    more = [("...", f"{len(inputs) - _RECORDED_INPUTS:,} more values")] if len(inputs) > _RECORDED_INPUTS else []
    return (*inputs[:_RECORDED_INPUTS], *more)


def portfolio_from_bytes(data: bytes, name: str, context: Context) -> Portfolio:
    text = decode(data, name)
    return replace(read_portfolio(read_document(text, name), context), text=text)


def portfolio_from_file(path: Path, context: Context) -> Portfolio:
    if path.suffix.lower() in (".csv", ".xlsx", ".xls"):
        raise InputError(
            f"{path} is a data file; name it in a portfolio, as in severity: {{file: {path.name}, column: ...}}"
        )
    name = str(path)
    if name.startswith("sample:"):
        from stoploss_cli.reading.bundled import sample_path

        path = sample_path(name.removeprefix("sample:"))
    context.folder = path.parent
    context.files.append(path)
    return portfolio_from_bytes(read_bytes(path, limits.PORTFOLIO_BYTES), name, context)
