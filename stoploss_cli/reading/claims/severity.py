"""`severity`: a law, a table, a file of claims, a mixture or moments; then shifted and cut."""

import re
from dataclasses import replace
from math import inf

import numpy as np

from stoploss_cli import limits
from stoploss_cli.amounts import brief, in_full, percentage
from stoploss_cli.claims.catalogue import SEVERITIES
from stoploss_cli.claims.moments import MomentsOnly, mixture
from stoploss_cli.claims.severity import Severity
from stoploss_cli.errors import InputError
from stoploss_cli.numerics.domains import AMOUNT, NOT_NEGATIVE, POSITIVE, PROBABILITY
from stoploss_cli.provenance import DataSet
from stoploss_cli.reading.claims.laws import (
    build_law,
    law_parameters,
    normalised,
    one_form,
    parameter_names,
    read_probabilities,
)
from stoploss_cli.reading.claims.moments import read_moments
from stoploss_cli.reading.document.context import Context
from stoploss_cli.reading.document.grids import LEVEL
from stoploss_cli.reading.document.node import Node, plain_name
from stoploss_cli.reading.keys import model_keys

# Weights below 1 that add up to between these were likely meant as probabilities.
_LIKE_PROBABILITIES = (0.5, 1.5)
# A normal law with more than this chance of a negative claim was likely meant to have none.
_NOTABLY_NEGATIVE = 1e-4
_LEAST_MASS = 1e-200
_OTHER_KEYS = (
    *model_keys.SEVERITY_TABLE,
    *model_keys.CLAIMS_FILE,
    *model_keys.ANY_SEVERITY,
    "band",
    "percentiles",
    *parameter_names(SEVERITIES),
)


def _from_percentiles(node: Node, name: str, given: dict[str, Node], context: Context) -> dict[str, Node]:
    from stoploss_cli.claims.from_percentiles import LAWS, parameters_from

    if name not in LAWS:
        node.fail(f"fix two parameters, so they do not go with {name}; give its parameters in their place")
    if beside := [key for key in given if key != LAWS[name]]:
        given[beside[0]].fail("does not go with percentiles, which fix both parameters; remove it")
    entries = node.mapping(example="{5%: 1000, 95%: 100000}").values()
    pairs = sorted((entry.holding(entry.key).number(LEVEL), entry.number()) for entry in entries)
    if len(pairs) != 2 or not (pairs[0][0] < pairs[1][0] and pairs[0][1] < pairs[1][1]):
        node.fail("must be two levels with rising amounts, such as {5%: 1000, 95%: 100000}")
    try:
        levels, amounts = np.array(pairs).T
        parameters = parameters_from(name, levels, amounts, {key: entry.number() for key, entry in given.items()})
    except InputError as error:
        node.fail(f": {error}")
    context.note_on(node, "give " + " and ".join(f"{key} {brief(value, 7)}" for key, value in parameters.items()))
    return {
        key: replace(node, value=repr(float(value)), path=f"{node.path}, as {key},")
        for key, value in parameters.items()
    }


def _law(node: Node, context: Context) -> Severity:
    entry = node.require("law", "gamma")
    if plain_name(entry.text()) == "pareto":
        entry.fail(
            "is pareto, which names two different distributions; write lomax (shape, scale: claims from 0)"
            " or pareto1 (shape, min: claims from min)"
        )
    name = entry.choice(SEVERITIES)
    given = law_parameters(node, SEVERITIES[name], ("percentiles", *model_keys.ANY_SEVERITY))
    if percentiles := node.mapping().get("percentiles"):
        given = _from_percentiles(percentiles, name, given, context)
    law = build_law(node, name, SEVERITIES[name], given)
    if name == "normal" and "above" not in node.mapping() and (chance := law.between(-inf, 0).mass) > _NOTABLY_NEGATIVE:
        context.note_on(
            node,
            (
                f"is negative with the chance {brief(chance, 2)}. If no claim can be, above: 0 leaves those out;"
                " the number of claims stays, so the mean rises"
            ),
        )
    return law


def _table(node: Node, context: Context) -> Severity:
    entries = node.mapping((*model_keys.SEVERITY_TABLE, *model_keys.ANY_SEVERITY))
    probabilities = read_probabilities(entries["probabilities"], limits.YAML_VALUES, context)
    if ("amounts" in entries) == ("step" in entries):
        node.fail("needs either amounts or step beside its probabilities, such as amounts: [1000, 5000]")
    if "step" in entries:
        return Severity.of(entries["step"].number(POSITIVE) * np.arange(probabilities.size), probabilities)
    amounts = np.array([item.number() for item in entries["amounts"].items()])
    if amounts.size != probabilities.size:
        node.fail(f"has {amounts.size} amounts but {probabilities.size} probabilities; give one for each")
    return Severity.of(amounts, probabilities)


def _observed(node: Node, context: Context) -> tuple[Severity, float]:
    """The law, and the sum of the weights."""
    from stoploss_cli.reading.claims.claim_rows import ClaimRows

    entries, column = (
        node.mapping((*model_keys.CLAIMS_FILE, *model_keys.ANY_SEVERITY)),
        node.require("column", "Amount"),
    )
    if len(kinds := [key for key in model_keys.WEIGHTINGS if key in entries]) > 1:
        node.fail(f"has both {kinds[0]} and {kinds[1]}; keep one")
    if kinds and "claim" in entries and entries["claim"].text().lower() != "row":
        entries["claim"].fail(f"adds up rows, which cannot each have their own {kinds[0]}; keep one")
    if "dates" in entries and "latest" not in entries:
        entries["dates"].fail("has no dates to apply to; add latest, or remove it")
    rows = ClaimRows(node, column, [entries[kind].text() for kind in kinds], context)
    if kinds == ["frequency"]:
        from stoploss_cli.reading.catastrophe.files import note_unused_sd

        note_unused_sd(node, rows.files[0], context)
    amounts, weights = rows.amounts, np.ones(rows.amounts.size)
    for kind in kinds:
        name, entry = entries[kind].text(), entries[kind]
        if kind == "weights":
            weights = np.concatenate([table.numbers(name, NOT_NEGATIVE) for table in rows.files])
        else:
            domain = PROBABILITY if kind == "probability" else NOT_NEGATIVE
            weights = np.concatenate([table.probabilities(name, domain) for table in rows.files])
        if not (total := float(weights.sum())):
            entry.fail("are all zero; name another column")
        if kind == "probability":
            normalised(entry, weights.tolist(), f"is the column {name}, whose cells ", context)
        is_like = weights.max() < 1 and _LIKE_PROBABILITIES[0] <= total <= _LIKE_PROBABILITIES[1]
        if (
            kind == "weights"
            and (is_like or re.search("(?i)prob|chance", name))
            and min(abs(total - 1), abs(total / 100 - 1)) > 2e-6
        ):
            context.warn_on(
                entry,
                f"look like probabilities but add up to {brief(total, 9)}; they are scaled to 1. Is a row missing?",
            )
    if kinds in ([], ["weights"]):
        context.data_sets.append(DataSet(kind="claims", amounts=amounts, weights=weights, losses=amounts * weights))
    severity = Severity.of(amounts, weights)
    return replace(severity, probabilities=severity.probabilities / weights.sum()), float(weights.sum())


def _mixture(node: Node, context: Context) -> Severity | MomentsOnly:
    weights, parts = [], []
    for item in node.items(limits.PARTS):
        entries = item.mapping(example="{weight: 0.9, law: gamma, shape: 2, scale: 500}")
        weights.append(item.require("weight", "0.5").number(PROBABILITY))
        rest = item.holding({key: entry for key, entry in entries.items() if key != "weight"})
        parts.append(read_severity(rest, context))
    shares = normalised(node, weights, "weights ", context)
    parts, weights = [part for part, share in zip(parts, shares, strict=True) if share], shares[shares > 0].tolist()
    if len(known := [part for part in parts if isinstance(part, Severity)]) == len(parts):
        return Severity.mixture(weights, known)
    return MomentsOnly(mixture(weights, [part.moments for part in parts]), max(part.highest for part in parts))


def _cut(node: Node, severity: Severity) -> Severity:
    """The part of the shifted law that `above` and `below` keep; its mass is at most 1."""
    entries = node.mapping()
    if "shift" in entries:
        severity = severity.moved(1, entries["shift"].number())
    if not entries.keys() & {"above", "below"}:
        return severity
    above = entries["above"].number() if "above" in entries else -inf
    below = entries["below"].number(replace(AMOUNT, high=inf)) if "below" in entries else inf
    # A listed amount that only the rounding of a shift lifts above an end counts as on it.
    atoms = Severity(severity.amounts, severity.probabilities).between(
        *(x * (1 + np.sign(x) * 1e-15) for x in (above, below))
    )
    kept = replace(atoms, pieces=severity.between(above, below).pieces)
    if not above < below or not kept.mass > _LEAST_MASS:
        cuts = " and ".join(f"{key} {entries[key].text()}" for key in ("above", "below") if key in entries)
        node.fail(f"has no claims {cuts}; they run from {in_full(severity.lowest)} to {in_full(severity.highest)}")
    return kept


def _moments_only(node: Node, known: MomentsOnly) -> MomentsOnly:
    entries = node.mapping()
    for key in entries.keys() & {"above", "below"}:
        entries[key].fail("cannot be applied to moments alone; give the moments of the claims that are meant")
    shift = entries["shift"].number() if "shift" in entries else 0.0
    return MomentsOnly(replace(known.moments, mean=known.moments.mean + shift), known.highest + shift)


def has_events(node: Node) -> bool:
    return isinstance(node.value, dict) and "frequency" in node.value


def read_events(node: Node, context: Context) -> tuple[Severity, float]:
    """An event loss table: the law of one event's loss, and the expected number of events."""
    severity, rate = _observed(node, context)
    kept = _cut(node, severity)
    context.note_on(
        node.mapping()["frequency"], f"gives a Poisson number of events with mean {in_full(rate * kept.mass)}"
    )
    return kept.normalised(), rate * kept.mass


def read_severity(node: Node, context: Context) -> Severity | MomentsOnly:
    if node.data is not None:
        if node.data.pieces:
            context.note_on(node, f"is {node.text()}, taken by its own pdf and sf, so the error is estimated")
        return node.data
    forms = ("law", "probabilities", "file", "mixture", "moments")
    form = one_form(node, forms, _OTHER_KEYS, "{law: gamma, shape: 2, scale: 500}")
    entries = node.mapping((form, *model_keys.ANY_SEVERITY) if form in ("mixture", "moments") else None)
    severity: Severity | MomentsOnly
    if form == "file" and "band" in entries:
        from stoploss_cli.reading.claims.bands import read_grouped

        severity = read_grouped(node, context)
    elif form == "file":
        if has_events(node):
            entries["frequency"].fail("also gives the number of claims, so its table must be a part of its own")
        severity = _observed(node, context)[0]
    elif form in ("mixture", "moments"):
        severity = (
            _mixture(entries[form], context)
            if form == "mixture"
            else read_moments(entries[form], model_keys.MOMENTS, context)
        )
    else:
        severity = (_law if form == "law" else _table)(node, context)
    if isinstance(severity, MomentsOnly):
        return _moments_only(node, severity)
    if (kept := _cut(node, severity)) is severity:
        return severity
    if form == "file" and kept.mass < 1 - 1e-12:
        context.note_on(node, f"keeps {percentage(kept.mass, 4)} of the file's claims")
    return kept.normalised()
