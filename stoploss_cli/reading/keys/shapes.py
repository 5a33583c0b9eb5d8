"""The ranges and the pieces of schema that several keys share."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from math import inf
from typing import Any

from stoploss_cli.numerics import domains
from stoploss_cli.numerics.domains import (
    AS_FRACTION,
    POSITIVE,
    SHARE,
    Domain,
    Usual,
)

MULTIPLE = replace(POSITIVE, percent=True)
AS_RISE = "if it is a rise, write {factor}%"
RATE = Domain("a rate above -100%, such as 0.03 or 3%", -1 + 1e-9, 1e6, percent=True)
NO_RATE = "write {value}% if it is less, or {rise}% if it is a factor"
LINE = replace(SHARE, usual=Usual(low=0.01, below=AS_FRACTION, is_low_only_percent=True))


Schema = dict[str, Any]

TEXT = {"type": ["string", "number"]}


def number(domain: Domain = domains.AMOUNT) -> Schema:
    bounds = {"minimum": domain.low} | ({"maximum": domain.high} if domain.high < inf else {})
    whole = {"multipleOf": 1} if domain.whole else {}
    return {
        "description": domain.words,
        "type": ["number", "string"],
        "pattern": "[0-9]|inf|unlimited",
        **bounds,
        **whole,
    }


def numbers(known: Mapping[str, Domain]) -> dict[str, Schema]:
    return {key: one_or_list(number(domain)) if domain.is_list else number(domain) for key, domain in known.items()}


def one_or_list(item: Schema) -> Schema:
    """The reader takes one item for a list of one."""
    return {"anyOf": [{"type": "array", "items": item, "minItems": 1}, item]}


def ref(name: str) -> Schema:
    return {"$ref": f"#/definitions/{name}"}


def needs(*names: str) -> Schema:
    return {"required": list(names)}


def mapping(known: Mapping[str, Schema], names: Iterable[str], *required: str, **more: Any) -> Schema:
    properties = {name: known[name] for name in names}
    return {"type": "object", "properties": properties, "additionalProperties": False, **needs(*required), **more}


A_PROBABILITY = number(domains.PROBABILITY)
NAMES = {"type": "object", "additionalProperties": TEXT}
TWO_COLUMNS = {"type": "array", "items": TEXT, "minItems": 2, "maxItems": 2}
FOR_EACH_YEAR = {
    "type": "object",
    "propertyNames": {"pattern": "^[12][0-9]{3}$"},
    "additionalProperties": number(domains.POSITIVE),
}
