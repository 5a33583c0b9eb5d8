"""The keys of the collective model: claim_number, severity and per_claim."""

from collections.abc import Mapping
from dataclasses import replace
from math import fsum

import numpy as np

from stoploss_cli import limits
from stoploss_cli.errors import InputError
from stoploss_cli.model.catalogue import CLAIM_NUMBERS, NOT_NEGATIVE, POSITIVE, PROBABILITY, SEVERITIES, Built, Form
from stoploss_cli.model.compound import Compound, Outline
from stoploss_cli.model.counts.base import ClaimNumber
from stoploss_cli.model.counts.tabulated import Tabulated
from stoploss_cli.model.counts.zero_modified import with_p0
from stoploss_cli.model.moments import MomentsOnly, mixture
from stoploss_cli.model.numerics import Array
from stoploss_cli.model.portfolio import Part
from stoploss_cli.model.severity import Severity
from stoploss_cli.reading import keys
from stoploss_cli.reading.context import Context
from stoploss_cli.reading.moments import read_moments
from stoploss_cli.reading.node import Node, plain_name
from stoploss_cli.reading.per_claim import paid_under, read_payment

_SUM_TOLERANCE = 2e-6


def _law(node: Node, laws: Mapping[str, list[Form[Built]]], other_keys: tuple[str, ...]) -> Built:
    name = node.require("law", next(iter(laws))).choice(laws)
    forms = laws[name]
    entries = node.mapping(dict.fromkeys(["law", *(key for form in forms for key in form.parameters), *other_keys]))
    given = [key for key in entries if key not in ("law", *other_keys)]
    for form in forms:
        if set(form.parameters) == set(given):
            values = [entries[key].number(domain) for key, domain in form.parameters.items()]
            try:
                return form.build(*values)
            except InputError as error:
                node.fail(f": {error}")
    ways = "; or ".join(" and ".join(form.parameters) for form in forms)
    problem = "too many parameters" if len(given) > len(forms[0].parameters) else "the wrong parameters"
    node.fail(f"has {problem} for {name} (found {', '.join(given) or 'none'}); give {ways}")


def _normalised(node: Node, probabilities: list[float], what: str, context: Context) -> Array:
    total = fsum(probabilities)
    if abs(total - 1) > _SUM_TOLERANCE:
        node.fail(f"{what}add up to {total:.9g}, not 1; correct them")
    if abs(total - 1) > 1e-12:
        context.notes.append(node.say(f"{what}add up to {total:.12g}; they are scaled to 1"))
    return np.array(probabilities) / total


def _probabilities(node: Node, most: int, context: Context) -> Array:
    return _normalised(node, [item.number(PROBABILITY) for item in node.items(most)], "", context)


def _one_form(node: Node, forms: tuple[str, ...], other_keys: tuple[str, ...], example: str) -> str:
    entries = node.mapping(example=example)
    found = [form for form in forms if form in entries]
    if len(found) > 1:
        node.fail(f"has both {found[0]} and {found[1]}; keep one")
    if not found:
        node.mapping(dict.fromkeys([*forms, *other_keys]))
        node.fail(f"needs one of {', '.join(forms)}, such as {example}")
    return found[0]


def _parameter_names(laws: Mapping[str, list[Form[Built]]]) -> tuple[str, ...]:
    return tuple(key for forms in laws.values() for form in forms for key in form.parameters)


def read_claim_number(node: Node, context: Context) -> ClaimNumber | MomentsOnly:
    others = ("p0", *_parameter_names(CLAIM_NUMBERS))
    form = _one_form(node, ("law", "probabilities", "moments"), others, "{law: poisson, mean: 10}")
    entries = node.mapping(None if form == "law" else (form, "p0"))
    p0 = entries["p0"].number(PROBABILITY) if "p0" in entries else None
    if form == "moments":
        known = read_moments(entries[form], keys.MOMENTS_WITH_P0, context)
        entries[form].require("mean", "10").number(POSITIVE)
        return known if p0 is None else replace(known, moments=replace(known.moments, p0=p0))
    if form == "law":
        law = _law(node, CLAIM_NUMBERS, ("p0",))
    else:
        law = Tabulated(_probabilities(entries[form], limits.COUNT_TABLE_LENGTH, context))
    if p0 is None:
        return law
    if law.support[1] == 0:
        entries["p0"].fail("cannot change a law that has no claims; remove it")
    return with_p0(law, p0)


def _table(node: Node, context: Context) -> Severity:
    entries = node.mapping(keys.SEVERITY_TABLE)
    probabilities = _probabilities(entries["probabilities"], limits.YAML_VALUES, context)
    if ("amounts" in entries) == ("step" in entries):
        node.fail("needs either amounts or step beside its probabilities, such as amounts: [1000, 5000]")
    if "step" in entries:
        return Severity.of(entries["step"].number(POSITIVE) * np.arange(probabilities.size), probabilities)
    amounts = np.array([item.number() for item in entries["amounts"].items()])
    if amounts.size != probabilities.size:
        node.fail(f"has {amounts.size} amounts but {probabilities.size} probabilities; give one for each")
    return Severity.of(amounts, probabilities)


def _observed(node: Node, context: Context) -> Severity:
    from stoploss_cli.reading.data_file import DataFile

    entries = node.mapping(keys.CLAIMS_FILE)
    column = node.require("column", "Amount").text()
    weighted = [entries["weights"].text()] if "weights" in entries else []
    table = DataFile(node, [column, *weighted], context)
    amounts = table.amounts(column)
    weights = table.numbers(weighted[0], NOT_NEGATIVE) if weighted else np.ones(amounts.size)
    if not weights.any():
        entries["weights"].fail("are all zero; name another column")
    severity = Severity.of(amounts, weights)
    return replace(severity, probabilities=severity.probabilities / weights.sum())


def _mixture(node: Node, context: Context) -> Severity | MomentsOnly:
    weights, parts = [], []
    for item in node.items(limits.PARTS):
        entries = item.mapping(example="{weight: 0.9, law: gamma, shape: 2, scale: 500}")
        weights.append(item.require("weight", "0.5").number(PROBABILITY))
        rest = replace(item, value={key: entry for key, entry in entries.items() if key != "weight"})
        parts.append(read_severity(rest, context))
    shares = _normalised(node, weights, "weights ", context)
    parts, weights = [part for part, share in zip(parts, shares, strict=True) if share], shares[shares > 0].tolist()
    if len(known := [part for part in parts if isinstance(part, Severity)]) == len(parts):
        return Severity.mixture(weights, known)
    return MomentsOnly(mixture(weights, [part.moments for part in parts]), max(part.highest for part in parts))


def read_severity(node: Node, context: Context) -> Severity | MomentsOnly:
    others = (*keys.SEVERITY_TABLE, *keys.CLAIMS_FILE, *_parameter_names(SEVERITIES))
    forms = ("law", "probabilities", "file", "mixture", "moments")
    form = _one_form(node, forms, others, "{law: gamma, shape: 2, scale: 500}")
    entry = node.mapping((form,) if form in ("mixture", "moments") else None)[form]
    if form == "law":
        if plain_name(entry.text()) == "pareto":
            entry.fail(
                "is pareto, which names two different laws; write lomax (shape, scale: claims from 0)"
                " or pareto1 (shape, min: claims from min)"
            )
        return _law(node, SEVERITIES, ())
    if form == "moments":
        return read_moments(entry, keys.MOMENTS, context)
    if form == "mixture":
        return _mixture(entry, context)
    return _table(node, context) if form == "probabilities" else _observed(node, context)


def read_collective(node: Node, context: Context) -> Part:
    entries = node.mapping()
    claim_number = read_claim_number(node.require("claim_number", "{law: poisson, mean: 10}"), context)
    severity = read_severity(node.require("severity", "{law: gamma, shape: 2, scale: 500}"), context)
    part: Part = Outline(claim_number, severity)
    if isinstance(claim_number, ClaimNumber) and isinstance(severity, Severity):
        part = Compound(claim_number, severity)
    if terms := entries.get("per_claim"):
        (part,) = paid_under([part], read_payment(terms, context), terms, context)
    return part
