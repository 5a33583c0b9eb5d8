"""A claim number or a severity as it is typed."""

import re
from collections.abc import Mapping
from functools import lru_cache
from math import log, sqrt
from typing import Any

from stoploss_cli.claims.catalogue import CLAIM_NUMBERS, SEVERITIES, Form
from stoploss_cli.errors import flag
from stoploss_cli.numerics.domains import NOT_NEGATIVE, POSITIVE, Domain
from stoploss_cli.reading.document.node import Node, plain_name
from stoploss_cli.reading.keys import model_keys
from stoploss_cli.reading.typed import words
from stoploss_cli.reading.typed.edits import Edits, Entries, call_of, child
from stoploss_cli.reading.typed.moments import respell_moments
from stoploss_cli.reading.typed.tables import columns_of, from_zero, has_rows

Catalogue = Mapping[str, list[Form[Any]]]
# These may stand beside any form.
_BESIDE = (*model_keys.ANY_SEVERITY, "weight", "p0", "law")
_SCIPY = re.compile(r"^(scipy\.stats|scipy|stats|st|ss)\.")
# SciPy's pareto has one meaning. Its loggamma is the logarithm of a gamma variable, which is not ours.
_ONLY_IN_SCIPY = {"pareto": "pareto1", "loggamma": "scipy.stats.loggamma"}
# R's functions take a point or a count first, so only their named arguments are read.
_OF_R = re.compile("[dpqr](pois|n?binom|geom|l?norm|(inv|l)?gamma|exp|weibull|unif|beta|pareto1?|llogis|burr)")
_VARIANCE = Domain("a number above 0", 1e-60, 1e60)


@lru_cache(maxsize=512)
def _law_name(text: str) -> str:
    name = re.sub(r"_(distribution|law)$", "", _SCIPY.sub("", plain_name(text)))
    if _SCIPY.match(plain_name(text)) and name in _ONLY_IN_SCIPY:
        return _ONLY_IN_SCIPY[name]
    name = name[1:] if _OF_R.fullmatch(name) else name
    return words.LAWS.get(name, name)


def _from_text(node: Node, laws: Catalogue, edits: Edits) -> Entries:
    if not (call := call_of(node)):
        return {"law": node}
    typed, plain, named = call
    entries, name = {"law": node.holding(typed), **named}, _law_name(typed)
    of_scipy = words.SCIPY_POSITIONS.get(name) if _SCIPY.match(plain_name(typed)) else None
    if plain and name in laws:
        positions = () if _OF_R.fullmatch(plain_name(typed)) else of_scipy or words.POSITIONS.get(name, ())
        if len(plain) > len(positions):
            ways = " or ".join(f"{{law: {name}, {': …, '.join(form.parameters)}: …}}" for form in laws[name][:3])
            node.fail(f"is {node.found()}, whose numbers the books read in different ways; name them, as in {ways}")
        for key, argument in zip(positions, plain, strict=False):
            edits.put(entries, key, child(node, key, argument.text()))
    if of_scipy and entries.keys() <= {"law", *of_scipy}:
        entries.setdefault("scale", child(node, "scale", "1"))
    edits.record(node.text(), ", ".join(f"{key}: {entry.value}" for key, entry in entries.items()))
    return entries


def _as_entries(node: Node, laws: Catalogue, edits: Edits) -> Entries:
    if has_rows(node):
        return columns_of(node, edits)
    if isinstance(node.value, list):
        if "moments" not in node.path:
            node.fail("is a bare list; say what it holds, as in {moments: [...]} or {probabilities: [...]}")
        return {"moments": node}
    if not isinstance(node.value, str):
        return dict(node.mapping(example="{law: poisson, mean: 10}"))
    if not re.match(r"\.?[0-9]", node.value):
        return _from_text(node, laws, edits)
    if laws is CLAIM_NUMBERS:
        node.fail(
            f"is {node.found()}, which may be a mean or a sure number; write {{law: poisson, mean: {node.value}}}"
            f" or {{law: fixed, count: {node.value}}}"
        )
    edits.record(f"{node.path}: {node.value}", "claims of that one amount")
    return {"amounts": node, "probabilities": child(node, "probabilities", "1")}


def _flattened(entries: Entries, laws: Catalogue, edits: Edits) -> Entries:
    """With the law, if there is one, as text under `law`, and all else beside it."""
    for key in [key for key in words.PARAMETER_KEYS if key in entries]:
        entries = edits.merged(entries, key)
    for key in [key for key in words.LAW_KEYS if key in entries]:
        entry = entries[key]
        if not isinstance(entry.value, str):
            entries = edits.merged(entries, key, _flattened(_as_entries(entry, laws, edits), laws, edits))
        elif _law_name(entry.value) in words.KINDS:
            edits.record(f"{entry.key or key}: {entry.value}", "what the other keys give")
            del entries[key]
        elif key == "name" and _law_name(entry.value) not in laws and not call_of(entry):
            edits.unused.append(entries.pop(key))
        else:
            entries = edits.renamed(entries, {key: "law"})
            entries = edits.merged(entries, "law", _from_text(entry, laws, edits))
    named = [key for key in entries if _law_name(key) in (*laws, "pareto")]
    if "law" not in entries and len(named) == 1:
        entry, name = entries[named[0]], _law_name(named[0])
        if isinstance(entry.value, dict):
            inner = {"law": entry.holding(named[0]), **entry.value}
            edits.record(f"the key {entry.key}", f"law: {name}")
        else:
            arguments = ", ".join(item.text() for item in entry.items())
            inner = _from_text(entry.holding(f"{named[0]}({arguments})"), laws, edits)
        return edits.merged(entries, named[0], inner)
    for key in [key for key in words.KINDS if key in entries and key not in words.RAW_LISTS]:
        if isinstance(entries[key].value, dict) and not has_rows(entries[key]):
            entries = edits.merged(entries, key)
    return entries


def _converted(node: Node, name: str, entries: Entries, edits: Edits) -> Entries:
    """The parameters that are a function of documented ones."""

    def convert(key: str, meant: str, value: float, how: str) -> None:
        edits.record(entries.pop(key).key or key, f"{meant} = {how}")
        edits.put(entries, meant, child(node, meant, value))

    if name in CLAIM_NUMBERS:
        if "sd" in entries and name == "negative_binomial":
            convert("sd", "variance", entries["sd"].number(NOT_NEGATIVE) ** 2, "its square")
        return entries
    if "variance" in entries:
        convert("variance", "sd", sqrt(entries["variance"].number(_VARIANCE)), "its root")
    for key in entries.keys() & {"sigma2", "sigma_squared", "sigma^2"} if name in ("lognormal", "normal") else ():
        convert(key, "sd" if name == "normal" else "sdlog", sqrt(entries[key].number(_VARIANCE)), "its root")
    if name == "lognormal" and "scale" in entries and "sdlog" in entries:
        convert("scale", "meanlog", log(entries["scale"].number(POSITIVE)), "its logarithm")
    if name == "uniform" and "scale" in entries:
        entries = {"low": child(node, "low", "0")} | edits.renamed(entries, {"loc": "low"})
        convert("scale", "high", entries["low"].number() + entries["scale"].number(POSITIVE), "low + scale")
    return edits.renamed(entries, {"loc": "shift"})


def _with_law(node: Node, entries: Entries, laws: Catalogue, edits: Edits) -> Entries:
    law = entries["law"]
    if (name := _law_name(law.text())) == "fixed" and laws is SEVERITIES:
        table = edits.renamed({key: entry for key, entry in entries.items() if key != "law"}, words.TABLE)
        edits.record(f"law: {law.text()}", "claims of one amount")
        return table | {"probabilities": child(node, "probabilities", "1")}
    if name != plain_name(law.text()):
        edits.record(law.text(), name)
        entries = entries | {"law": law.holding(name)}
    given = {"mean" if key == "expected_loss" else key for key in entries if key not in _BESIDE}
    if name not in laws or "percentiles" in given or any(given == set(form.parameters) for form in laws[name]):
        return entries
    name = "negative_binomial" if name == "polya" else name
    for together, readings in words.TWO_SENSES.get(name, {}).items():
        if given >= set(together.split()):
            entries[together.split()[-1]].fail(readings)
    for key in given & {"step", "span", "discretize", "discretization", "discretisation"}:
        entries[key].fail(
            f"does not go with a law, for which no grid is needed; remove it, or fix a lattice with {flag('step')}"
        )
    meanings = words.MOMENTS | words.PARAMETERS.get(name, {})
    if name == "negative_binomial" and "beta" in given:
        meanings = dict.fromkeys(("n", "k", "size"), "r")
    return _converted(node, name, edits.renamed(entries, meanings), edits)


def _without_law(node: Node, entries: Entries, laws: Catalogue, edits: Edits) -> Entries:
    if laws is CLAIM_NUMBERS and (mean := next((key for key in words.POISSON_MEANS if key in entries), None)):
        edits.record(f"{mean} without a law", "a Poisson mean")
        return {"law": child(node, "law", "poisson"), **edits.renamed(entries, {mean: "mean"})}
    of_moments = {
        *model_keys.MOMENTS,
        *words.MOMENTS,
        *words.RAW_MOMENTS,
        *words.RAW_MOMENTS.values(),
        *words.RAW_LISTS,
    }
    inner = {key: entry for key, entry in entries.items() if key in of_moments or key in words.TWO_SENSES[""]}
    if inner.keys() <= {"max", "maximum"}:  # Alone, it is no moment but a cap or a cut.
        inner = {}
    entries = edits.renamed({key: entry for key, entry in entries.items() if key not in inner}, words.TABLE)
    if inner.keys() == {"moments"}:
        entries["moments"] = respell_moments(inner["moments"], edits)
    elif inner:
        if laws is CLAIM_NUMBERS and len(inner) == 1 and not inner.keys() & {*words.RAW_LISTS}:
            node.fail("needs law beside its mean, such as law: poisson")
        edits.record(f"the keys of {node.path}", "its moments")
        entries["moments"] = respell_moments(node.holding(inner), edits)
    if "probabilities" in entries and has_rows(entries["probabilities"]):
        entries = edits.merged(entries, "probabilities", columns_of(entries["probabilities"], edits))
    elif "amounts" in entries and has_rows(entries["amounts"]):
        entries = edits.merged(entries, "amounts", columns_of(entries["amounts"], edits))
    if "step" in entries and entries["step"].key.lower() != "step":
        edits.record("the probabilities", f"those of 0, 1, 2, ... times {entries['step'].value}")
    if laws is CLAIM_NUMBERS and entries.keys() >= {"amounts", "probabilities"}:
        return from_zero(entries)
    if (members := entries.get("mixture")) and isinstance(members.value, list):
        entries["mixture"] = members.holding([respell_law(member, laws, edits) for member in members.value])
    return entries


def respell_law(node: Node, laws: Catalogue, edits: Edits) -> Node:
    if node.value is None or (isinstance(node.value, dict) and "file" in node.value):
        return node
    entries = _flattened(_as_entries(node, laws, edits), laws, edits)
    edits.unused += [entries.pop(key) for key in words.LABELS[:5] if key in entries]
    return node.holding((_with_law if "law" in entries else _without_law)(node, entries, laws, edits))
