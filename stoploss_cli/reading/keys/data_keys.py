"""The keys of a data file, a loss run, annual results and a profile."""

from dataclasses import replace

from stoploss_cli.choices import FITTED_LAWS
from stoploss_cli.numerics import domains
from stoploss_cli.numerics.domains import (
    AS_FRACTION,
    POSITIVE,
    Domain,
    Usual,
)
from stoploss_cli.reading.keys.shapes import (
    AS_RISE,
    FOR_EACH_YEAR,
    LINE,
    MULTIPLE,
    NAMES,
    NO_RATE,
    RATE,
    TEXT,
    TWO_COLUMNS,
    Schema,
    mapping,
    needs,
    number,
    one_or_list,
    ref,
)

FIT = ("law", "above")
COUNTS = ("poisson", "negative_binomial")
TREND = replace(RATE, usual=Usual(low=-0.2, high=0.499, below="if you mean {value}%, write that", above=NO_RATE))
TREND_FACTOR = replace(MULTIPLE, usual=Usual(low=0.3, high=30, below=AS_RISE, above="if it is an index, write index"))
BY_YEAR = {
    "index": MULTIPLE,
    "exposure": POSITIVE,
    "reported": LINE,
    "development": replace(MULTIPLE, usual=Usual(low=0.6, high=20, below=AS_RISE)),
}

CHAIN_LADDER = "chain_ladder"
TAIL = replace(MULTIPLE, usual=Usual(low=0.6, high=3, below=AS_RISE))
RATE_CHANGE = replace(RATE, usual=Usual(high=0.799, above=NO_RATE, is_high_only_bare=True))
TREND_FROM, YEAR_WEIGHTS = ("year", "date"), ("reported", "exposure")

DECIMAL_MARKS = {".": ".", "point": ".", ",": ",", "comma": ","}
DATE_ORDERS = ("dmy", "mdy", "ymd")
FILE = ("file", "sheet", "decimal", "encoding", "rows", "skip", "where", "unit")
CLAIM_ROWS = ("claim", "latest", "dates")
LATEST = ("column", "of")
EXPERIENCE = (
    *FILE,
    *CLAIM_ROWS,
    *("amount", "date", "year", "year_starts", "years", "priced", "threshold", "trend"),
    *BY_YEAR,
    *("capped_at", "policy_limit", "fit", "count"),
    *("payments", "outstanding", "valuations", "tail", "trend_from", "year_weights"),
    *("premium_income", "premium_trend", "rate_changes"),
)
TABLE_BY_YEAR = (*FILE, "year", "column")
ANNUAL = (
    *FILE,
    *("year", "period", "year_starts", "dates", "losses", "premium", "loss_ratio", "loss_ratios", "subject_premium"),
    *("years", "priced", "trend", "index", "development", "fit"),
)
PROFILE = (*FILE, "premium", "loss_ratio", "sum_insured", "curve", "limit", "deductible", "severity", "ilf")
AVERAGE_SUM = ("total", "risks")
LOSS_RATIOS = Domain("a loss ratio from 0 upwards, such as 65%", 0, 1e6, percent=True)
LOSS_RATIO = replace(LOSS_RATIOS, usual=Usual(high=10, is_high_only_bare=True))
EXPECTED_LOSS_RATIO = Domain(
    "a loss ratio above 0, such as 65%",
    1e-9,
    1e6,
    percent=True,
    usual=Usual(low=0.02, high=3, below=AS_FRACTION, is_high_only_bare=True, is_low_only_percent=True),
)

FILE_SCHEMA: dict[str, Schema] = {
    **dict.fromkeys(("file", "sheet", "column", "encoding"), TEXT),
    "latest": {"anyOf": [TEXT, mapping(dict.fromkeys(LATEST, TEXT), LATEST, *LATEST)]},
    "claim": one_or_list(TEXT),
    "unit": {"anyOf": [TEXT, NAMES]},
    **dict.fromkeys(("rows", "skip"), one_or_list(TEXT)),
    "decimal": {"enum": list(DECIMAL_MARKS)},
    "dates": {"enum": list(DATE_ORDERS)},
    "where": {"type": "object", "additionalProperties": one_or_list(TEXT)},
}


def _by_year(domain: Domain = POSITIVE, *others: Schema) -> Schema:
    typed = FOR_EACH_YEAR | {"additionalProperties": number(domain)}
    return {"anyOf": [typed, mapping(FILE_SCHEMA | {"year": TEXT}, TABLE_BY_YEAR, "file", "year", "column"), *others]}


def _estimated_or_by_year() -> Schema:
    estimated = {"enum": [CHAIN_LADDER]}
    beside = {"properties": {"others": estimated}, "propertyNames": {"pattern": "^([12][0-9]{3}|others)$"}}
    listed = {"type": "array", "items": _by_year(POSITIVE, estimated), "minItems": 1, "maxItems": 2}
    return _by_year(POSITIVE, estimated, {"type": "object", "additionalProperties": number(POSITIVE), **beside}, listed)


def experience_schema() -> Schema:
    law = {"enum": [*FITTED_LAWS, "best"]}
    known = {
        **FILE_SCHEMA,
        **dict.fromkeys(("date", "year", "year_starts", "capped_at", "policy_limit"), TEXT),
        **dict.fromkeys(("file", "sheet", "amount", "payments", "outstanding", "valuations"), one_or_list(TEXT)),
        "threshold": _by_year(domains.NOT_NEGATIVE, number()),
        "trend": _by_year(POSITIVE, number()),
        **dict.fromkeys(("priced", "premium_trend"), number()),
        **dict.fromkeys(("index", "exposure", "premium_income"), _by_year()),
        **dict.fromkeys(("development", "reported"), _estimated_or_by_year()),
        "rate_changes": _by_year(RATE_CHANGE),
        "tail": number(TAIL),
        "trend_from": {"enum": list(TREND_FROM)},
        "year_weights": {"enum": list(YEAR_WEIGHTS)},
        "years": one_or_list(TEXT),
        "fit": {"anyOf": [law, mapping({"law": law, "above": number()}, FIT, "law")]},
        "count": {"enum": list(COUNTS)},
    }
    dependencies = dict.fromkeys(("index", "exposure", "premium_income"), ["priced"]) | {
        "trend": {"anyOf": [needs("priced"), {"properties": {"trend": {"type": "object"}}}]},
        **dict.fromkeys(("latest", "payments"), ["claim"]),
        "outstanding": ["payments", "latest"],
        **dict.fromkeys(("premium_trend", "rate_changes"), ["premium_income"]),
    }
    ways = [[needs("date"), needs("year")], [needs("amount"), needs("payments"), needs("valuations")]]
    return mapping(known, EXPERIENCE, "file", allOf=[{"oneOf": way} for way in ways], dependencies=dependencies)


def annual_schema() -> Schema:
    law = {"enum": [*FITTED_LAWS, "best", "none"]}
    known = {
        **FILE_SCHEMA,
        **dict.fromkeys(("year", "period", "year_starts", "losses", "premium", "loss_ratio"), TEXT),
        "loss_ratios": _by_year(LOSS_RATIO),
        "subject_premium": number(domains.POSITIVE),
        "years": one_or_list(TEXT),
        "priced": number(),
        "trend": _by_year(POSITIVE, number()),
        **dict.fromkeys(("index", "development"), _by_year()),
        "fit": {"anyOf": [law, mapping({"law": law}, ["law"], "law")]},
    }
    of_losses = needs("file", "losses") | {"anyOf": [needs("year"), needs("period")]}
    return mapping(known, ANNUAL, oneOf=[of_losses, needs("file", "year", "loss_ratio"), needs("loss_ratios")])


def profile_schema() -> Schema:
    known = {
        **FILE_SCHEMA,
        **dict.fromkeys(("premium", "loss_ratio", "limit", "deductible"), TEXT),
        "sum_insured": {
            "anyOf": [TEXT, TWO_COLUMNS, mapping(dict.fromkeys(AVERAGE_SUM, TEXT), AVERAGE_SUM, *AVERAGE_SUM)]
        },
        "curve": mapping(dict.fromkeys("cbg", TEXT), "cbg", oneOf=[needs("c"), needs("b", "g")]),
        "severity": ref("severity"),
        "ilf": {"type": "object", "minProperties": 1, "additionalProperties": number(domains.POSITIVE)},
    }
    ways = [needs("sum_insured", "curve"), needs("limit", "severity"), needs("limit", "ilf")]
    return mapping(known, PROFILE, "file", "premium", "loss_ratio", oneOf=ways)
