"""The keys at the top of a portfolio file, and the schema of the whole."""

from stoploss_cli.approximations.registry import METHODS
from stoploss_cli.numerics import domains
from stoploss_cli.numerics.domains import (
    AMOUNT,
    NOT_NEGATIVE,
    PROBABILITY,
    Domain,
    Usual,
)
from stoploss_cli.reading.keys import catastrophe_keys, contract_keys, data_keys, dependence_keys, model_keys
from stoploss_cli.reading.keys.shapes import NAMES, TEXT, Schema, mapping, needs, number, numbers, one_or_list, ref

COLLECTIVE = ("claim_number", "severity", "per_claim")
INDIVIDUAL = ("policies", "model", "per_claim")
PART = (
    "name",
    "experience",
    "annual",
    "profile",
    "event_losses",
    "year_losses",
    "claim_number",
    "severity",
    "per_claim",
    "policies",
    "model",
)
WEIGHTED_PART = (*PART, "weight", "subject_premium")
PORTFOLIO = (
    *PART,
    "parts",
    "aggregate",
    "deductibles",
    "levels",
    "methods",
    "layers",
    "benchmark",
    "subject_premium",
    "payout",
    "quote",
    "uncertainty",
    "correlation",
    "copula",
    "reserve",
    "currency",
    "about",
    "scenarios",
    "cost_of_capital",
)
ENGINES = ("panjer", "fft")
WEIGHT = Domain("a factor above 0, such as 40%", 1e-9, 1e6, percent=True, usual=Usual(high=3, is_high_only_bare=True))
LEVEL = Domain("a level above 0 and below 1 (from 1e-9), such as 0.995 or 99.5%", 1e-9, 1 - 1e-16, percent=True)
COST_OF_CAPITAL = Domain("a rate from 0 to 100%, such as 6%", 0, 1, percent=True)
GRID = ("from", "to", "step")
BENCHMARK_ROW = {"deductible": AMOUNT, "premium": NOT_NEGATIVE, "cdf": PROBABILITY}


def portfolio_schema() -> Schema:
    amount, hybrid = number(), {"hybrid": number(domains.WHOLE)}
    factor = mapping(numbers(model_keys.FACTOR), model_keys.FACTOR, minProperties=1, maxProperties=1)
    grids = [mapping(dict.fromkeys(names, amount), names, *names) for names in (GRID, ("from", "to", "num"))]
    quoted = one_or_list(mapping(numbers(BENCHMARK_ROW), BENCHMARK_ROW, "deductible", "premium"))
    known = {
        "name": TEXT,
        "claim_number": ref("claim_number"),
        "severity": ref("severity"),
        "per_claim": one_or_list(ref("step")),
        "subject_premium": number(domains.POSITIVE),
        "payout": contract_keys.payout_schema(),
        "quote": contract_keys.quote_schema(),
        "reserve": model_keys.reserve_schema(),
        "uncertainty": mapping(dict.fromkeys(model_keys.FACTORS, factor), model_keys.FACTORS),
        "correlation": dependence_keys.correlation_schema(),
        "copula": dependence_keys.copula_schema(),
        "policies": ref("policies"),
        "experience": ref("experience"),
        "model": {"anyOf": [{"enum": ["individual", "collective"]}, mapping(hybrid, hybrid, "hybrid")]},
        "aggregate": model_keys.moments_schema(model_keys.MOMENTS_WITH_P0),
        "deductibles": one_or_list({"anyOf": [amount, *grids, {"type": "string", "pattern": "^mean"}]}),
        "currency": TEXT,
        "cost_of_capital": number(COST_OF_CAPITAL),
        "about": NAMES,
        "annual": ref("annual"),
        "profile": ref("profile"),
        "event_losses": ref("event_losses"),
        "year_losses": ref("year_losses"),
        "weight": number(WEIGHT),
        "scenarios": {"type": "object", "additionalProperties": {"type": "object"}},
        "levels": one_or_list(number(LEVEL)),
        "methods": one_or_list({"type": "string", "examples": [*METHODS, "all"]}),
        "layers": contract_keys.layers_schema(),
        "benchmark": {"anyOf": [quoted, {"enum": list(ENGINES)}]},
    }
    events = needs("severity") | {"properties": {"severity": needs("frequency")}}
    models = [
        needs("claim_number", "severity"),
        events,
        *map(needs, ("policies", "experience", "annual", "profile", "event_losses", "year_losses")),
    ]
    companions = {"claim_number": ["severity"], "model": ["policies"]}
    known["parts"] = one_or_list(mapping(known, WEIGHTED_PART, oneOf=models, dependencies=companions))
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "stoploss portfolio",
        **mapping(known, PORTFOLIO, oneOf=[*models, needs("parts"), needs("aggregate")]),
        "dependencies": companions | {"per_claim": {"anyOf": [*models, needs("parts")]}},
        "definitions": {
            "claim_number": model_keys.claim_number_schema(),
            "severity": model_keys.severity_schema(is_weighted=False),
            "weighted_severity": model_keys.severity_schema(is_weighted=True),
            "policies": model_keys.policies_schema(),
            "step": contract_keys.step_schema(),
            "experience": data_keys.experience_schema(),
            "annual": data_keys.annual_schema(),
            "profile": data_keys.profile_schema(),
            "event_losses": catastrophe_keys.event_losses_schema(),
            "year_losses": catastrophe_keys.year_losses_schema(),
        },
    }
