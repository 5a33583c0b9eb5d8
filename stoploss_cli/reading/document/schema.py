"""The JSON Schema of the portfolio file, built from the lists that the reader uses.

It knows keys in lower case only, and takes any text with a digit for a number; the reader has the last word on those.
"""

from collections.abc import Iterable, Mapping
from math import inf
from typing import Any

from stoploss_cli.approximations.registry import METHODS
from stoploss_cli.choices import FITTED_LAWS, LOADINGS
from stoploss_cli.claims import catalogue
from stoploss_cli.claims.catalogue import Form
from stoploss_cli.claims.from_percentiles import LAWS as PERCENTILE_LAWS
from stoploss_cli.numerics import domains
from stoploss_cli.numerics.domains import Domain
from stoploss_cli.reading.document import keys
from stoploss_cli.reading.document.grids import LEVEL

Schema = dict[str, Any]

_TEXT = {"type": ["string", "number"]}


def _number(domain: Domain = domains.AMOUNT) -> Schema:
    bounds = {"minimum": domain.low} | ({"maximum": domain.high} if domain.high < inf else {})
    whole = {"multipleOf": 1} if domain.whole else {}
    return {
        "description": domain.words,
        "type": ["number", "string"],
        "pattern": "[0-9]|inf|unlimited",
        **bounds,
        **whole,
    }


def _numbers(known: Mapping[str, Domain]) -> dict[str, Schema]:
    return {key: _list(_number(domain)) if domain.is_list else _number(domain) for key, domain in known.items()}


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
    for form in [form for form in forms if "mean" in form and laws is catalogue.CLAIM_NUMBERS]:
        forms.append(
            {
                ("expected_loss" if key == "mean" else key): _number(domains.POSITIVE) if key == "mean" else own
                for key, own in form.items()
            }
        )
    found = [_object(form | extra, form | extra, *form) for form in forms]
    for name, beside in PERCENTILE_LAWS.items() if laws is catalogue.SEVERITIES else ():
        pairs = {"type": "object", "minProperties": 2, "maxProperties": 2, "additionalProperties": _number()}
        own: dict[str, Any] = {
            "law": {"const": name},
            "percentiles": pairs,
            **({beside: _number()} if beside else {}),
            **extra,
        }
        found.append(_object(own, own, "law", "percentiles"))
    return found


def _moments(known: Mapping[str, Domain]) -> Schema:
    return _object(_numbers(known), known, "mean", oneOf=[_needs("sd"), _needs("variance"), _needs("cv")])


_PROBABILITY = _number(domains.PROBABILITY)
_NAMES = {"type": "object", "additionalProperties": _TEXT}
_TWO_COLUMNS = {"type": "array", "items": _TEXT, "minItems": 2, "maxItems": 2}
_BY_YEAR = {
    "type": "object",
    "propertyNames": {"pattern": "^[12][0-9]{3}$"},
    "additionalProperties": _number(domains.POSITIVE),
}
_FILE: dict[str, Schema] = {
    **dict.fromkeys(("file", "sheet", "column", "encoding", "unit", "claim", "latest"), _TEXT),
    **dict.fromkeys(("rows", "skip"), _list(_TEXT)),
    "decimal": {"enum": list(keys.DECIMAL_MARKS)},
    "dates": {"enum": list(keys.DATE_ORDERS)},
    "where": {"type": "object", "additionalProperties": _list(_TEXT)},
}


def _claim_number() -> Schema:
    known = {"probabilities": _list(_PROBABILITY), "moments": _moments(keys.MOMENTS_WITH_P0), "p0": _PROBABILITY}
    others = [_object(known, (form, "p0"), form) for form in ("probabilities", "moments")]
    return {"anyOf": _laws(catalogue.CLAIM_NUMBERS, {"p0": _PROBABILITY}) + others}


def _severity(*, is_weighted: bool) -> Schema:
    extra = dict.fromkeys(keys.ANY_SEVERITY, _number()) | ({"weight": _PROBABILITY} if is_weighted else {})
    known = {
        "probabilities": _list(_PROBABILITY),
        "amounts": _list(_number()),
        "step": _number(domains.POSITIVE),
        **dict.fromkeys(keys.WEIGHTINGS, _TEXT),
        "mixture": _list(_ref("weighted_severity")),
        "moments": _moments(keys.MOMENTS),
        **_FILE,
        **extra,
    }
    others = [
        _object(known, (*keys.SEVERITY_TABLE, *extra), "probabilities", oneOf=[_needs("amounts"), _needs("step")]),
        _object(
            known | dict.fromkeys(("file", "sheet", "column"), _list(_TEXT)),
            (*keys.CLAIMS_FILE, *extra),
            "file",
            "column",
        ),
        _object(known | {"band": _TWO_COLUMNS}, (*keys.GROUPED_CLAIMS, *extra), "file", "band", "weights"),
        *(_object(known, (form, *extra), form) for form in ("mixture", "moments")),
    ]
    return {"anyOf": _laws(catalogue.SEVERITIES, extra) + others, "required": ["weight"] if is_weighted else []}


def _policies() -> Schema:
    inline = {"probability": _PROBABILITY, "count": _number(domains.WHOLE)}
    inline["amount"] = {"anyOf": [_number(), _ref("severity")]}
    inline["causes"] = _list(_object(inline, keys.CAUSE, *keys.CAUSE))
    census: dict[str, Schema] = {**_FILE, "probability": _TEXT, "amount": _TEXT, "count": _TEXT}
    age = {"born": _TEXT, "at": _TEXT, "rule": {"enum": list(keys.AGE_RULES)}}
    census["age"] = _object(age, keys.AGE, "born", "at")
    rates = {"key": _list({"anyOf": [_TEXT, _NAMES]}), "column": {"anyOf": [_TEXT, _NAMES | _needs("by")]}}
    census["rates"] = _object(
        _FILE | rates | {"factor": _number(domains.NOT_NEGATIVE)}, keys.RATES, "file", "key", "column"
    )
    one_cause = [_needs("amount", "probability"), _needs("amount", "rates")]
    census["causes"] = _list(_object(census, keys.CENSUS_CAUSE, oneOf=one_cause))
    return {
        "anyOf": [
            _list(_object(inline, keys.POLICY, oneOf=[_needs(*keys.CAUSE), _needs("causes")])),
            _object(census, keys.CENSUS, "file", oneOf=[*one_cause, _needs("causes")]),
        ]
    }


def _experience() -> Schema:
    law = {"enum": [*FITTED_LAWS, "best"]}
    known = {
        **_FILE,
        **dict.fromkeys(("date", "year", "year_starts", "capped_at", "policy_limit"), _TEXT),
        **dict.fromkeys(("file", "sheet", "amount"), _list(_TEXT)),
        **dict.fromkeys(("threshold", "trend"), {"anyOf": [_number(), _BY_YEAR]}),
        "priced": _number(),
        **dict.fromkeys(keys.BY_YEAR, _BY_YEAR),
        "years": _list(_TEXT),
        "fit": {"anyOf": [law, _object({"law": law, "above": _number()}, keys.FIT, "law")]},
        "count": {"enum": list(keys.COUNTS)},
    }
    needs_year = dict.fromkeys(("index", "exposure"), ["priced"]) | {
        "trend": {"anyOf": [_needs("priced"), {"properties": {"trend": {"type": "object"}}}]},
        "latest": ["claim"],
    }
    return _object(
        known, keys.EXPERIENCE, "file", "amount", oneOf=[_needs("date"), _needs("year")], dependencies=needs_year
    )


def _annual() -> Schema:
    law = {"enum": [*FITTED_LAWS, "best", "none"]}
    known = {
        **_FILE,
        **dict.fromkeys(("year", "losses", "premium", "loss_ratio"), _TEXT),
        "loss_ratios": _BY_YEAR | {"additionalProperties": _number(keys.LOSS_RATIO)},
        "subject_premium": _number(domains.POSITIVE),
        "years": _list(_TEXT),
        "priced": _number(),
        "trend": {"anyOf": [_number(), _BY_YEAR]},
        **dict.fromkeys(("index", "development"), _BY_YEAR),
        "fit": {"anyOf": [law, _object({"law": law}, ["law"], "law")]},
    }
    ways = [_needs("file", "year", "losses"), _needs("file", "year", "loss_ratio"), _needs("loss_ratios")]
    return _object(known, keys.ANNUAL, oneOf=ways)


def _profile() -> Schema:
    known = {
        **_FILE,
        **dict.fromkeys(("premium", "loss_ratio", "limit", "deductible"), _TEXT),
        "sum_insured": {"anyOf": [_TEXT, _TWO_COLUMNS]},
        "curve": _object(dict.fromkeys("cbg", _TEXT), "cbg", oneOf=[_needs("c"), _needs("b", "g")]),
        "severity": _ref("severity"),
        "ilf": {"type": "object", "minProperties": 1, "additionalProperties": _number(domains.POSITIVE)},
    }
    ways = [_needs("sum_insured", "curve"), _needs("limit", "severity"), _needs("limit", "ilf")]
    return _object(known, keys.PROFILE, "file", "premium", "loss_ratio", oneOf=ways)


def _offer() -> Schema:
    share, amount = _number(keys.COMMISSION), _number(domains.NOT_NEGATIVE)
    known = {
        "premium": amount,
        "swing": _object(dict.fromkeys(keys.SWING, amount), keys.SWING, "factor"),
        "commission": {"anyOf": [share, {"type": "object", "minProperties": 2, "additionalProperties": share}]},
        "profit_commission": _object(dict.fromkeys(keys.PROFIT_COMMISSION, share), keys.PROFIT_COMMISSION, "share"),
        "no_claims_bonus": share,
    }
    return _object(known, keys.OFFER, oneOf=[_needs("premium"), _needs("swing")])


def _step() -> Schema:
    net = {"net_of": _list({"anyOf": [_TEXT, _list(_ref("step"))]})}
    excess = {"type": "string", "pattern": "xs|XS|x/s|excess", "examples": ["2m xs 1m", "unlimited xs 75k"]}
    return {"anyOf": [_object(_numbers(keys.PER_CLAIM), keys.PER_CLAIM), _object(net, net, "net_of"), excess]}


def portfolio_schema() -> Schema:
    amount, hybrid = _number(), {"hybrid": _number(domains.WHOLE)}
    price = _number(domains.NOT_NEGATIVE) | {"pattern": "[0-9]|unlimited|free|none|nil", "examples": ["3@100%"]}
    prices = {"anyOf": [{"type": "array", "maxItems": 0}, _list(price)]}
    loading = {
        "anyOf": [
            _object(dict.fromkeys(LOADINGS, amount), LOADINGS, minProperties=1),
            {"type": "string", "pattern": "="},
        ]
    }
    factor = _object(_numbers(keys.FACTOR), keys.FACTOR, minProperties=1, maxProperties=1)
    quote = _numbers(keys.QUOTE_TERMS) | {"loading": _list(loading)}
    layer = {"attachment": amount, "limit": _number(domains.LIMIT), "share": _number(domains.SHARE)}
    layer |= {
        "corridor": _object(layer, keys.CORRIDOR, "attachment", "limit"),
        "lasers": {"type": "object", "additionalProperties": _number(domains.NOT_NEGATIVE)},
        "offer": _offer(),
    }
    grids = [_object(dict.fromkeys(own, amount), own, *own) for own in (keys.GRID, ("from", "to", "num"))]
    quoted = _list(_object(_numbers(keys.BENCHMARK_ROW), keys.BENCHMARK_ROW, "deductible", "premium"))
    known = {
        "name": _TEXT,
        "claim_number": _ref("claim_number"),
        "severity": _ref("severity"),
        "per_claim": _list(_ref("step")),
        "subject_premium": _number(domains.POSITIVE),
        "quote": _object(quote, quote),
        "uncertainty": _object(dict.fromkeys(keys.FACTORS, factor), keys.FACTORS),
        "policies": _ref("policies"),
        "experience": _ref("experience"),
        "model": {"anyOf": [{"enum": ["individual", "collective"]}, _object(hybrid, hybrid, "hybrid")]},
        "aggregate": _moments(keys.MOMENTS_WITH_P0),
        "deductibles": _list({"anyOf": [amount, *grids]}),
        "currency": _TEXT,
        "about": _NAMES,
        "annual": _ref("annual"),
        "profile": _ref("profile"),
        "weight": _number(keys.WEIGHT),
        "scenarios": {"type": "object", "additionalProperties": {"type": "object"}},
        "levels": _list(_number(LEVEL)),
        "methods": _list({"type": "string", "examples": [*METHODS, "all"]}),
        "layers": _list(
            _object(
                layer | {"reinstatements": prices, "name": _TEXT, "per_claim": _list(_ref("step"))},
                keys.LAYER,
                minProperties=1,
            )
        ),
        "benchmark": {"anyOf": [quoted, {"enum": list(keys.ENGINES)}]},
    }
    events = _needs("severity") | {"properties": {"severity": _needs("frequency")}}
    models = [_needs("claim_number", "severity"), events, *map(_needs, ("policies", "experience", "annual", "profile"))]
    companions = {"claim_number": ["severity"], "model": ["policies"]}
    known["parts"] = _list(_object(known, keys.WEIGHTED_PART, oneOf=models, dependencies=companions))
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
            "experience": _experience(),
            "annual": _annual(),
            "profile": _profile(),
        },
    }
