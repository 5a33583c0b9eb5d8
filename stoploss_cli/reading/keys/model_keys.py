"""The keys of a claim number, a severity, policies and parameter risk."""

from collections.abc import Mapping
from dataclasses import replace

from stoploss_cli.claims import catalogue
from stoploss_cli.claims.catalogue import Built, Form
from stoploss_cli.claims.from_percentiles import LAWS as PERCENTILE_LAWS
from stoploss_cli.numerics import domains
from stoploss_cli.numerics.domains import (
    AMOUNT,
    NOT_NEGATIVE,
    PROBABILITY,
    Domain,
    Usual,
)
from stoploss_cli.reading.keys import data_keys
from stoploss_cli.reading.keys.shapes import (
    A_PROBABILITY,
    NAMES,
    TEXT,
    TWO_COLUMNS,
    Schema,
    mapping,
    needs,
    number,
    numbers,
    one_or_list,
    ref,
)

RATE_FACTOR = replace(NOT_NEGATIVE, percent=True, usual=Usual(high=10, is_high_only_bare=True))
AMOUNT_FACTOR = replace(RATE_FACTOR, words="a factor from 0, such as 1.5 or 150%", usual=None)
FACTORS = ("frequency", "severity", "total")
FACTOR = {
    "cv": Domain(
        "a number from 0 to 2, such as 0.1 or 10%", 0, 2, percent=True, usual=Usual(high=0.999, is_high_only_bare=True)
    ),
    "variance": Domain(
        "a number from 0 to 4, such as 0.05", 0, 4, percent=True, usual=Usual(high=1, is_high_only_bare=True)
    ),
}

MOMENTS = {
    "mean": AMOUNT,
    "sd": NOT_NEGATIVE,
    "variance": Domain("a number from 0 to 1e60", 0, 1e60),
    "cv": Domain(NOT_NEGATIVE.words, 0, percent=True),
    "skewness": AMOUNT,
    "third_central_moment": Domain("a number between -1e90 and 1e90", -1e90, 1e90),
    "excess_kurtosis": AMOUNT,
    "max": Domain("a number, or inf", high=float("inf")),
}
MOMENTS_WITH_P0 = {**MOMENTS, "p0": PROBABILITY}
AGE_RULES = {"last": "at the last birthday", "nearest": "at the nearest birthday", "calendar": "by the year of birth"}
AGE = ("born", "at", "rule")
WEIGHTINGS = ("weights", "probability", "frequency")
CLAIMS_FILE = (*data_keys.FILE, "column", *WEIGHTINGS, *data_keys.CLAIM_ROWS)
ANY_SEVERITY = ("shift", "above", "below")
GROUPED_CLAIMS = (*data_keys.FILE, "band", "weights")
SEVERITY_TABLE = ("probabilities", "amounts", "step")
CAUSE = ("probability", "amount")
POLICY = (*CAUSE, "causes", "count")
CENSUS_CAUSE = (*CAUSE, "rates", "factor")
CENSUS = (*data_keys.FILE, *CENSUS_CAUSE, "causes", "count", "age", "dates", "claim")
RATES = (*data_keys.FILE, "key", "column", "factor")
RESERVE = ("income", "years", "interest")
MOST_YEARS = 200
RESERVE_YEARS = Domain(f"a whole number from 1 to {MOST_YEARS}, or forever", 1, MOST_YEARS, whole=True)
INTEREST = Domain("a rate from -50% to 50%, such as 0.01 or 1%", -0.5, 0.5, percent=True)


def reserve_schema() -> Schema:
    years = {"anyOf": [number(RESERVE_YEARS), {"enum": ["forever"]}]}
    return mapping({"income": number(), "years": years, "interest": number(INTEREST)}, RESERVE, "income", "years")


def _forms(laws: Mapping[str, list[Form[Built]]]) -> list[dict[str, Schema]]:
    return [{"law": {"const": name}, **numbers(form.parameters)} for name, forms in laws.items() for form in forms]


def _count_laws() -> list[Schema]:
    forms = _forms(catalogue.CLAIM_NUMBERS)
    for form in [form for form in forms if "mean" in form]:
        forms.append({key: form[key] for key in form if key != "mean"} | {"expected_loss": number(domains.POSITIVE)})
    return [mapping(form | {"p0": A_PROBABILITY}, [*form, "p0"], *form) for form in forms]


def _severity_laws(extra: dict[str, Schema]) -> list[Schema]:
    schemas = [mapping(form | extra, form | extra, *form) for form in _forms(catalogue.SEVERITIES)]
    pairs = {"type": "object", "minProperties": 2, "maxProperties": 2, "additionalProperties": number()}
    for name, beside in PERCENTILE_LAWS.items():
        keys: dict[str, Schema] = {"law": {"const": name}, "percentiles": pairs}
        keys |= ({beside: number()} if beside else {}) | extra
        schemas.append(mapping(keys, keys, "law", "percentiles"))
    return schemas


def moments_schema(known: Mapping[str, Domain]) -> Schema:
    return mapping(numbers(known), known, "mean", oneOf=[needs("sd"), needs("variance"), needs("cv")])


def claim_number_schema() -> Schema:
    known = {
        "probabilities": one_or_list(A_PROBABILITY),
        "moments": moments_schema(MOMENTS_WITH_P0),
        "p0": A_PROBABILITY,
    }
    others = [mapping(known, (form, "p0"), form) for form in ("probabilities", "moments")]
    return {"anyOf": _count_laws() + others}


def severity_schema(*, is_weighted: bool) -> Schema:
    extra = dict.fromkeys(ANY_SEVERITY, number()) | ({"weight": A_PROBABILITY} if is_weighted else {})
    known = {
        "probabilities": one_or_list(A_PROBABILITY),
        "amounts": one_or_list(number()),
        "step": number(domains.POSITIVE),
        **dict.fromkeys(WEIGHTINGS, TEXT),
        "mixture": one_or_list(ref("weighted_severity")),
        "moments": moments_schema(MOMENTS),
        **data_keys.FILE_SCHEMA,
        **extra,
    }
    others = [
        mapping(known, (*SEVERITY_TABLE, *extra), "probabilities", oneOf=[needs("amounts"), needs("step")]),
        mapping(
            known | dict.fromkeys(("file", "sheet", "column"), one_or_list(TEXT)),
            (*CLAIMS_FILE, *extra),
            "file",
            "column",
        ),
        mapping(known | {"band": TWO_COLUMNS}, (*GROUPED_CLAIMS, *extra), "file", "band", "weights"),
        *(mapping(known, (form, *extra), form) for form in ("mixture", "moments")),
    ]
    return {"anyOf": _severity_laws(extra) + others, "required": ["weight"] if is_weighted else []}


def policies_schema() -> Schema:
    inline = {"probability": A_PROBABILITY, "count": number(domains.WHOLE)}
    inline["amount"] = {"anyOf": [number(), ref("severity")]}
    inline["causes"] = one_or_list(mapping(inline, CAUSE, *CAUSE))
    census: dict[str, Schema] = {**data_keys.FILE_SCHEMA, "probability": TEXT, "factor": TEXT, "count": TEXT}
    census["amount"] = {"anyOf": [TEXT, ref("severity")]}
    age = {"born": TEXT, "at": TEXT, "rule": {"enum": list(AGE_RULES)}}
    census["age"] = mapping(age, AGE, "born", "at")
    rates = {"key": one_or_list({"anyOf": [TEXT, NAMES]}), "column": {"anyOf": [TEXT, NAMES | needs("by")]}}
    census["rates"] = mapping(
        data_keys.FILE_SCHEMA | rates | {"factor": number(domains.NOT_NEGATIVE)}, RATES, "file", "key", "column"
    )
    one_cause = [needs("amount", "probability"), needs("amount", "rates")]
    census["causes"] = one_or_list(mapping(census, CENSUS_CAUSE, oneOf=one_cause))
    return {
        "anyOf": [
            one_or_list(mapping(inline, POLICY, oneOf=[needs(*CAUSE), needs("causes")])),
            mapping(census, CENSUS, "file", oneOf=[*one_cause, needs("causes")]),
        ]
    }
