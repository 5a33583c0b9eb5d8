"""A whole portfolio, from a file, a bundled sample, bytes or Python data."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from math import nan
from pathlib import Path
from textwrap import shorten
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from stoploss_cli import limits
from stoploss_cli.amounts import brief
from stoploss_cli.approximations.registry import parse_methods
from stoploss_cli.claims.model import Claims
from stoploss_cli.claims.moments import Moments
from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.contract.slip import Contract
from stoploss_cli.errors import Faults, InputError, closest
from stoploss_cli.numerics.domains import POSITIVE
from stoploss_cli.portfolio import FileOptions, Portfolio, QuotedPremium
from stoploss_cli.provenance import Provenance
from stoploss_cli.reading.claims.parts import MODELS, read_claims
from stoploss_cli.reading.claims.uncertainty import read_uncertainty
from stoploss_cli.reading.contract.reserve import read_reserve
from stoploss_cli.reading.contract.whole import has_surplus, read_contract
from stoploss_cli.reading.contradictions import warn_of_contradictions
from stoploss_cli.reading.document.context import Context, Setting
from stoploss_cli.reading.document.described import assumptions_of, catastrophe_parts_of, terms_of
from stoploss_cli.reading.document.grids import Scale, read_deductibles, read_levels
from stoploss_cli.reading.document.node import Node
from stoploss_cli.reading.document.yaml_text import read_document
from stoploss_cli.reading.keys import portfolio_keys
from stoploss_cli.reading.typed.portfolio import STAND_INS, respell
from stoploss_cli.remarks import notes_of, warnings_of
from stoploss_cli.sheets.text import decode, read_bytes

if TYPE_CHECKING:
    from stoploss_cli.reading.document.changes import Change, Scenario

_Section = TypeVar("_Section", Claims, Contract, FileOptions, Provenance)
_RECORDED_INPUTS = 2000
# They stand in for claims with a fault, so that the faults of the other keys can be found too.
_SOME_CLAIMS = {key: STAND_INS[key] for key in ("claim_number", "severity")}


@dataclass(frozen=True)
class _ClaimsRead:
    """The portfolio without its contract, the terms per claim beside `parts`, and what their readers left."""

    bare: Portfolio
    whole_terms: Payment | None
    context: Context


@dataclass(frozen=True, kw_only=True)
class Origin:
    """All that is needed to read a portfolio again with changes, and to say what it states."""

    document: Node
    setting: Setting
    changes: tuple["Change", ...]
    scenarios: tuple["Scenario", ...]
    # The document under its documented keys.
    read: Node
    # Changes to the contract alone start from these.
    claims: _ClaimsRead


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LoadedPortfolio(Portfolio):
    """A portfolio that has been read and checked. Every function of the library takes it."""

    origin: Origin

    def __repr__(self) -> str:
        entries = {key: entry.as_yaml() for key, entry in self.origin.read.mapping().items() if key != "name"}
        lines = [f"  {key}: {shorten(value, 100, placeholder=' ...')}" for key, value in entries.items()]
        with np.errstate(all="ignore"):
            lines.append(f"  total: mean {brief(self.claims.moments.mean, 6)}, sd {brief(self.claims.moments.sd, 6)}")
        return "\n".join([f"<Portfolio {self.provenance.name or self.provenance.source}".rstrip(), *lines]) + ">"

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(notes_of(self.provenance.remarks))

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(warnings_of(self.provenance.remarks))

    if not TYPE_CHECKING:
        # Programs may read `name`, `layers`, `moments` and the like on the portfolio itself. The package does not.
        def __getattr__(self, name: str) -> object:
            for section in () if name.startswith("_") else (self.provenance, self.options, self.contract, self.claims):
                if hasattr(section, name):
                    return getattr(section, name)
            raise AttributeError(f"a portfolio has no attribute {name!r}")

    @property
    def name(self) -> str:
        return self.provenance.name

    @property
    def moments(self) -> Moments:
        return self.claims.moments


def _benchmark(node: Node) -> tuple[QuotedPremium, ...]:
    quotes: dict[float, QuotedPremium] = {}
    for item in node.items(limits.GRID_LENGTH):
        given = {
            key: entry.number(portfolio_keys.BENCHMARK_ROW[key])
            for key, entry in item.mapping(portfolio_keys.BENCHMARK_ROW).items()
        }
        item.require("deductible", "280000")
        item.require("premium", "2230.10")
        if given["deductible"] in quotes:
            item.fail(f"quotes the deductible {brief(given['deductible'], 12)} a second time; keep one")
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
    if all(key in portfolio_keys.PORTFOLIO for key in entries):
        return node
    models = [keys for keys in MODELS.values() if entries.keys() & set(keys) - {"per_claim"}] or MODELS.values()
    of_others = set().union(*MODELS.values()) - set().union(*models)
    faults.attempt(
        node.mapping,
        portfolio_keys.PORTFOLIO,
        offered=[key for key in portfolio_keys.PORTFOLIO if key not in of_others],
    )
    known = {key: entry for key, entry in entries.items() if key in portfolio_keys.PORTFOLIO}
    for key in entries.keys() - known.keys():
        if (meant := closest(key, portfolio_keys.PORTFOLIO)) in STAND_INS:
            known.setdefault(meant, Node.of(STAND_INS[meant]))
    return node.holding(known)


def _scenarios(node: Node) -> tuple["Scenario", ...]:
    from stoploss_cli.reading.document.changes import read_scenarios

    return read_scenarios(node)


def _about(node: Node) -> tuple[tuple[str, str], ...]:
    return tuple(
        (entry.key, entry.text()) for entry in node.mapping(example="{Client: Example Mutual, Period: 2027}").values()
    )


def _with_changes(document: Node, changes: Sequence["Change"], context: Context) -> Node:
    """A path may follow the file as it was typed, or the documented keys that it stands for."""
    from stoploss_cli.reading.document.changes import NoSuchPath, changed

    context.note(f"for this run, {'; '.join(map(str, changes))}", is_for_author=True)
    for change in changes:
        try:
            document = changed(document, change, context, may_add=False)
        except NoSuchPath:
            faults = Faults()
            documented = respell(document, Context(context.setting), faults)
            try:
                document = changed(document if faults.messages else documented, change, context)
            except NoSuchPath:
                document = changed(document, change, context)
    return document


def _read_claims(node: Node, setting: Setting, faults: Faults) -> _ClaimsRead:
    node.heard_by(context := Context(setting))
    if premium := node.mapping().get("subject_premium"):
        context.premium = faults.attempt(premium.number, POSITIVE) or 1.0
    context.splits_profiles = has_surplus(node)
    parts, whole_terms = faults.attempt(read_claims, node, context) or read_claims(Node.of(_SOME_CLAIMS), context)
    claims, contract = Claims(parts, tuple(context.groups)), Contract(subject_premium=context.premium)
    return _ClaimsRead(Portfolio(claims, contract, tuple(context.experiences)), whole_terms, context)


def _readers(bare: Portfolio, context: Context) -> dict[str, Callable[[Node], object]]:
    """For each key beside the claims. What it reads goes to the field of that name, in whichever section has it."""
    return {
        "name": lambda entry: entry.text() if entry.value else "",
        "currency": Node.text,
        "about": _about,
        "scenarios": _scenarios,
        "levels": read_levels,
        "methods": read_method_names,
        "benchmark": _benchmark,
        "cost_of_capital": lambda entry: entry.number(portfolio_keys.COST_OF_CAPITAL),
        "engine": lambda entry: entry.choice(portfolio_keys.ENGINES),
        "reserve": lambda entry: read_reserve(entry, bare, context),
        "uncertainty": lambda entry: read_uncertainty(entry, bare.claims.parts, context),
    }


def _read_keys(node: Node, readers: Mapping[str, Callable[[Node], object]], faults: Faults) -> dict[str, Any]:
    stated = {}
    for key, entry in node.mapping().items():
        field = "engine" if key == "benchmark" and isinstance(entry.value, str) else key
        if field in readers and (value := faults.attempt(readers[field], entry)) is not None:
            stated[field] = value
    return stated


def _filled(section: _Section, stated: Mapping[str, Any]) -> _Section:
    return replace(section, **{field.name: stated[field.name] for field in fields(section) if field.name in stated})


def _read_deductibles(node: Node, portfolio: Portfolio, context: Context) -> tuple[float, ...]:
    """They come last, since one such as VaR 95% is a point of the whole model."""
    plain = portfolio.claims.plain.moments
    scale = Scale(
        plain.mean,
        plain.sd,
        context,
        context.premium,
        total_sd=lambda: portfolio.claims.moments.sd,
        value_at_risk=partial(context.setting.value_at_risk, portfolio),
    )
    return read_deductibles(node, scale)


def _provenance(typed: Node, node: Node, context: Context, scenarios: Sequence["Scenario"], text: str) -> Provenance:
    inputs = typed.flattened()
    more = [("...", f"{len(inputs) - _RECORDED_INPUTS:,} more values")] if len(inputs) > _RECORDED_INPUTS else []
    return Provenance(
        source=node.source,
        remarks=tuple(context),
        text=text,
        inputs=(*inputs[:_RECORDED_INPUTS], *more),
        files=tuple(dict.fromkeys(str(path.absolute()) for path in context.setting.files)),
        data_sets=tuple(context.data_sets),
        catastrophe_parts=catastrophe_parts_of(node),
        terms_in_words=terms_of(node),
        model_in_words=assumptions_of(node),
        scenarios_in_words=tuple((scenario.name, "; ".join(map(str, scenario.changes))) for scenario in scenarios),
    )


def _joined(node: Node, context: Context, claims: Claims) -> Claims:
    from stoploss_cli.reading.claims.dependence import read_copula

    copula = read_copula(node, claims, context)
    return replace(claims, dependence=context.setting.join(claims, copula)) if copula else claims


def read_portfolio(
    document: Node,
    setting: Setting,
    changes: Sequence["Change"] = (),
    text: str = "",
    claims: _ClaimsRead | None = None,
) -> LoadedPortfolio:
    """`text` is that of the file, if the document comes from one. `claims` are its claims, if they have been read."""
    context, faults = Context(setting), Faults()
    typed = _with_changes(document, changes, context) if changes else document
    if typed.value is None:
        typed.fail("is empty; `stoploss init` writes an example")
    node = _known_keys(respell(typed, context, faults), faults)
    if not claims or claims.context.splits_profiles != has_surplus(node):
        claims = _read_claims(node, setting, faults)
    node.heard_by(context := claims.context.after(context))
    if {"correlation", "copula"} & node.mapping().keys() or len(claims.bare.experiences) > 1:
        context.joined = partial(_joined, node, context)
    bare = replace(claims.bare, contract=read_contract(node, claims.bare, claims.whole_terms, context, faults))
    stated = _read_keys(node, _readers(bare, context), faults)
    model = context.joined(_filled(bare.claims, stated))
    portfolio = replace(bare, claims=model, contract=_filled(bare.contract, stated))
    if deductibles := node.mapping().get("deductibles"):
        stated["deductibles"] = faults.attempt(_read_deductibles, deductibles, portfolio, context)
    faults.check()

    warn_of_contradictions(node, portfolio, context)
    scenarios = stated.get("scenarios", ())
    return LoadedPortfolio(
        portfolio.claims,
        portfolio.contract,
        portfolio.experiences,
        _filled(FileOptions(), stated),
        _filled(_provenance(typed, node, context, scenarios, text), stated),
        origin=Origin(
            document=document, setting=setting, changes=tuple(changes), scenarios=scenarios, read=node, claims=claims
        ),
    )


def with_changes(portfolio: LoadedPortfolio, changes: Sequence["Change"]) -> LoadedPortfolio:
    if not changes:
        return portfolio
    origin = portfolio.origin
    claims = origin.claims if all(change.keeps_claims for change in changes) else None
    return read_portfolio(
        origin.document, origin.setting, (*origin.changes, *changes), portfolio.provenance.text, claims
    )


def portfolio_from_bytes(data: bytes, name: str, setting: Setting, changes: Sequence["Change"] = ()) -> LoadedPortfolio:
    text = decode(data, name)
    return read_portfolio(read_document(text, name), setting, changes, text)


def portfolio_from_file(path: Path, setting: Setting, changes: Sequence["Change"] = ()) -> LoadedPortfolio:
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
