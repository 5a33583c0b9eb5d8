"""The JSON Schema of the portfolio file, built from the lists that the reader uses.

It knows keys in lower case only, and takes any text with a digit for a number; the reader has the last word on those.
"""

from collections.abc import Iterable, Mapping
from math import inf
from typing import Any

from stoploss_cli.approximations.registry import METHODS
from stoploss_cli.choices import LOADINGS
from stoploss_cli.model import catalogue
from stoploss_cli.model.catalogue import Domain, Form
from stoploss_cli.reading import keys
from stoploss_cli.reading.grids import LEVEL

Schema = dict[str, Any]

_TEXT = {"type": ["string", "number"]}


def _number(domain: Domain = catalogue.AMOUNT) -> Schema:
    bounds = {"minimum": domain.low} | ({"maximum": domain.high} if domain.high < inf else {})
    whole = {"multipleOf": 1} if domain.whole else {}
    return {
        "description": domain.words,
        "type": ["number", "string"],
        "pattern": "[0-9]|inf|unlimited",
        **bounds,
        **whole,
    }


def _numbers(domains: Mapping[str, Domain]) -> dict[str, Schema]:
    return {key: _number(domain) for key, domain in domains.items()}


def _list(item: Schema) -> Schema:
    """The reader takes one item for a list of one."""
    return {"anyOf": [{"type": "array", "items": item, "minItems": 1}, item]}


def _ref(name: str) -> Schema:
    return {"$ref": f"#/definitions/{name}"}


def _needs(*names: str) -> Schema:
    return {"required": list(names)}


def _object(known: Mapping[str, Schema], names: Iterable[str], *required: str, **more: Any) -> Schema:
    properties = {name: known[name] for name in names}
    return {"type": "object", "properties": properties, "additionalProperties": False, **_needs(*required), **more}


def _laws(laws: Mapping[str, list[Form[Any]]], extra: dict[str, Schema]) -> list[Schema]:
    forms = [{"law": {"const": name}, **_numbers(form.parameters)} for name, own in laws.items() for form in own]
    return [_object(form | extra, form | extra, *form) for form in forms]


def _moments(domains: Mapping[str, Domain]) -> Schema:
    return _object(_numbers(domains), domains, "mean", oneOf=[_needs("sd"), _needs("variance"), _needs("cv")])


_PROBABILITY = _number(catalogue.PROBABILITY)
_NAMES = {"type": "object", "additionalProperties": _TEXT}
_FILE: dict[str, Schema] = {
    **dict.fromkeys(("file", "sheet", "column", "encoding", "unit"), _TEXT),
    **dict.fromkeys(("rows", "skip"), _list(_TEXT)),
    "decimal": {"enum": list(keys.DECIMAL_MARKS)},
    "dates": {"enum": list(keys.DATE_ORDERS)},
    "where": {"type": "object", "additionalProperties": _list(_TEXT)},
}


def _claim_number() -> Schema:
    known = {"probabilities": _list(_PROBABILITY), "moments": _moments(keys.MOMENTS_WITH_P0), "p0": _PROBABILITY}
    others = [_object(known, (form, "p0"), form) for form in ("probabilities", "moments")]
    return {"anyOf": _laws(catalogue.CLAIM_NUMBERS, {"p0": _PROBABILITY}) + others}


def _severity(is_weighted: bool) -> Schema:
    extra = {"weight": _PROBABILITY} if is_weighted else {}
    known = {
        "probabilities": _list(_PROBABILITY),
        "amounts": _list(_number()),
        "step": _number(catalogue.POSITIVE),
        "weights": _TEXT,
        "mixture": _list(_ref("weighted_severity")),
        "moments": _moments(keys.MOMENTS),
        **_FILE,
        **extra,
    }
    others = [
        _object(known, (*keys.SEVERITY_TABLE, *extra), "probabilities", oneOf=[_needs("amounts"), _needs("step")]),
        _object(known, (*keys.CLAIMS_FILE, *extra), "file", "column"),
        *(_object(known, (form, *extra), form) for form in ("mixture", "moments")),
    ]
    return {"anyOf": _laws(catalogue.SEVERITIES, extra) + others, **_needs(*extra)}


def _policies() -> Schema:
    inline = {"probability": _PROBABILITY, "amount": _number(), "count": _number(catalogue.WHOLE)}
    inline["causes"] = _list(_object(inline, keys.CAUSE, *keys.CAUSE))
    census: dict[str, Schema] = {**_FILE, "probability": _TEXT, "amount": _TEXT, "count": _TEXT}
    age = {"born": _TEXT, "at": _TEXT, "rule": {"enum": list(keys.AGE_RULES)}}
    census["age"] = _object(age, keys.AGE, "born", "at")
    rates = {"key": _list({"anyOf": [_TEXT, _NAMES]}), "column": {"anyOf": [_TEXT, _NAMES | _needs("by")]}}
    census["rates"] = _object(
        _FILE | rates | {"factor": _number(catalogue.NOT_NEGATIVE)}, keys.RATES, "file", "key", "column"
    )
    one_cause = [_needs("amount", "probability"), _needs("amount", "rates")]
    census["causes"] = _list(_object(census, keys.CENSUS_CAUSE, oneOf=one_cause))
    return {
        "anyOf": [
            _list(_object(inline, keys.POLICY, oneOf=[_needs(*keys.CAUSE), _needs("causes")])),
            _object(census, keys.CENSUS, "file", oneOf=[*one_cause, _needs("causes")]),
        ]
    }


def _step() -> Schema:
    net = {"net_of": _list({"anyOf": [_TEXT, _list(_ref("step"))]})}
    excess = {"type": "string", "pattern": "xs|XS|x/s|excess", "examples": ["2m xs 1m", "unlimited xs 75k"]}
    return {"anyOf": [_object(_numbers(keys.PER_CLAIM), keys.PER_CLAIM), _object(net, net, "net_of"), excess]}


def portfolio_schema() -> Schema:
    amount, hybrid = _number(), {"hybrid": _number(catalogue.WHOLE)}
    price = _number(catalogue.NOT_NEGATIVE) | {"pattern": "[0-9]|unlimited|free|none|nil", "examples": ["3@100%"]}
    prices = {"anyOf": [{"type": "array", "maxItems": 0}, _list(price)]}
    loading = {
        "anyOf": [
            _object(dict.fromkeys(LOADINGS, amount), LOADINGS, minProperties=1),
            {"type": "string", "pattern": "="},
        ]
    }
    quote = _numbers(keys.QUOTE_TERMS) | {"loading": _list(loading)}
    layer = {"attachment": amount, "limit": _number(catalogue.LIMIT), "share": _number(catalogue.SHARE)}
    known = {
        "name": _TEXT,
        "claim_number": _ref("claim_number"),
        "severity": _ref("severity"),
        "per_claim": _list(_ref("step")),
        "subject_premium": _number(catalogue.POSITIVE),
        "quote": _object(quote, quote),
        "policies": _ref("policies"),
        "model": {"anyOf": [{"enum": ["individual", "collective"]}, _object(hybrid, hybrid, "hybrid")]},
        "aggregate": _moments(keys.MOMENTS_WITH_P0),
        "deductibles": _list({"anyOf": [amount, _object(dict.fromkeys(keys.GRID, amount), keys.GRID, *keys.GRID)]}),
        "levels": _list(_number(LEVEL)),
        "methods": _list({"type": "string", "examples": [*METHODS, "all"]}),
        "layers": _list(
            _object(
                layer | {"reinstatements": prices, "name": _TEXT, "per_claim": _list(_ref("step"))},
                keys.LAYER,
                minProperties=1,
            )
        ),
        "benchmark": _list(_object(_numbers(keys.QUOTE), keys.QUOTE, "deductible", "premium")),
    }
    models = [_needs("claim_number", "severity"), _needs("policies")]
    companions = {"claim_number": ["severity"], "severity": ["claim_number"], "model": ["policies"]}
    known["parts"] = _list(_object(known, keys.PART, oneOf=models, dependencies=companions))
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "stoploss portfolio",
        **_object(known, keys.PORTFOLIO, oneOf=[*models, _needs("parts"), _needs("aggregate")]),
        "dependencies": companions | {"per_claim": {"anyOf": [*models, _needs("parts")]}},
        "definitions": {
            "claim_number": _claim_number(),
            "severity": _severity(is_weighted=False),
            "weighted_severity": _severity(is_weighted=True),
            "policies": _policies(),
            "step": _step(),
        },
    }
