"""What the readers of a claim number and of a severity share: a named law, and probabilities."""

from collections.abc import Mapping, Sequence
from math import fsum

import numpy as np

from stoploss_cli import limits
from stoploss_cli.amounts import brief
from stoploss_cli.claims.catalogue import Built, Form
from stoploss_cli.errors import InputError, each_of
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.domains import PROBABILITY, Domain
from stoploss_cli.reading.document.context import Context
from stoploss_cli.reading.document.node import Node

_SUM_TOLERANCE = 2e-6


def _parameter(node: Node, domain: Domain) -> float | list[float]:
    return [item.number(domain) for item in node.items(limits.PARTS)] if domain.is_list else node.number(domain)


def build_law(node: Node, name: str, forms: list[Form[Built]], given: Mapping[str, Node]) -> Built:
    """The law from whichever of its forms has just these parameters."""
    for form in forms:
        if set(form.parameters) == set(given):
            values = each_of(_parameter, map(given.get, form.parameters), form.parameters.values())
            try:
                return form.build(*values)
            except InputError as error:
                node.fail(f": {error}")
    ways = "; or ".join(" and ".join(form.parameters) for form in forms)
    problem = "too many parameters" if len(given) > len(forms[0].parameters) else "the wrong parameters"
    node.fail(f"has {problem} for {name} (found {', '.join(given) or 'none'}); give {ways}")


def law_parameters(node: Node, forms: list[Form[Built]], other_keys: tuple[str, ...]) -> dict[str, Node]:
    names = dict.fromkeys(key for form in forms for key in form.parameters)
    given = node.mapping().keys() & names
    fitting = [form for form in forms if given <= form.parameters.keys()] or forms
    offered = dict.fromkeys([*(key for form in fitting for key in form.parameters), *other_keys])
    entries = node.mapping(["law", *names, *other_keys], offered=offered)
    return {key: entry for key, entry in entries.items() if key not in ("law", *other_keys)}


def normalised(node: Node, probabilities: Sequence[float], what: str, context: Context) -> Array:
    total = fsum(probabilities)
    if abs(total - 1) > _SUM_TOLERANCE:
        node.fail(f"{what}add up to {brief(total, 9)}, not 1; correct them")
    if abs(total - 1) > 1e-12:
        context.note_on(node, f"{what}add up to {brief(total, 12)}; they are scaled to 1")
    return np.array(probabilities) / total


def read_probabilities(node: Node, most: int, context: Context) -> Array:
    return normalised(node, [item.number(PROBABILITY) for item in node.items(most)], "", context)


def one_form(node: Node, forms: tuple[str, ...], other_keys: tuple[str, ...], example: str) -> str:
    entries = node.mapping(example=example)
    given = [form for form in forms if form in entries]
    if len(given) > 1:
        node.fail(f"has both {given[0]} and {given[1]}; keep one")
    if not given:
        node.mapping([*forms, *other_keys], offered=forms)
        node.fail(f"needs one of {', '.join(forms)}, such as {example}")
    return given[0]


def parameter_names(laws: Mapping[str, list[Form[Built]]]) -> tuple[str, ...]:
    return tuple(key for forms in laws.values() for form in forms for key in form.parameters)
