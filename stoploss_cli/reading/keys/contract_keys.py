"""The keys of terms per claim, layers, offers and the quote."""

from dataclasses import replace

from stoploss_cli.choices import LOADINGS
from stoploss_cli.numerics import domains
from stoploss_cli.numerics.domains import (
    AS_FRACTION,
    LIMIT,
    NOT_NEGATIVE,
    POSITIVE,
    Domain,
    Usual,
)
from stoploss_cli.reading.keys.shapes import (
    AS_RISE,
    LINE,
    MULTIPLE,
    NO_RATE,
    RATE,
    TEXT,
    Schema,
    mapping,
    needs,
    number,
    numbers,
    one_or_list,
    ref,
)

_CONSTANT = replace(NOT_NEGATIVE, percent=True, usual=Usual(high=3, is_high_only_bare=True))
LOADING = {
    "variance": replace(NOT_NEGATIVE, percent=True),
    "ph": replace(MULTIPLE, usual=Usual(low=0.2, high=5, below=AS_RISE)),
    **dict.fromkeys(("expected", "sd", "wang"), _CONSTANT),
}
PER_CLAIM = {
    "inflation": replace(RATE, usual=Usual(high=0.999, above=NO_RATE, is_high_only_bare=True)),
    "deductible": NOT_NEGATIVE,
    "limit": LIMIT,
    "share": LINE,
    "franchise": NOT_NEGATIVE,
}
QUOTE_TERMS = {
    "expenses": Domain(
        "a share of the gross premium from 0 to below 100%, such as 20%",
        0,
        1 - 1e-9,
        percent=True,
        usual=Usual(
            low=0.005,
            high=0.6,
            below=AS_FRACTION,
            above="if it is what is left for claims, write the rest",
            is_low_only_percent=True,
        ),
    ),
    "minimum": NOT_NEGATIVE,
    "per": POSITIVE,
}
LAYER = ("name", "per_claim", "attachment", "limit", "share", "reinstatements", "lasers", "corridor", "offer")
CORRIDOR = ("attachment", "limit", "share")
OFFER = ("premium", "swing", "commission", "profit_commission", "no_claims_bonus")
SWING = ("base", "factor", "min", "max")
SWING_FACTOR = replace(MULTIPLE, usual=Usual(low=0.5, high=5, below=AS_RISE, is_high_only_bare=True))
PROFIT_COMMISSION = ("share", "expenses")
COMMISSION = Domain(
    "a share from 0 to 100%, such as 25%",
    0,
    1,
    percent=True,
    usual=Usual(low=0.005, below=AS_FRACTION, is_low_only_percent=True),
)


def _offer() -> Schema:
    share, amount = number(COMMISSION), number(domains.NOT_NEGATIVE)
    known = {
        "premium": amount,
        "swing": mapping(dict.fromkeys(SWING, amount), SWING, "factor"),
        "commission": {"anyOf": [share, {"type": "object", "minProperties": 2, "additionalProperties": share}]},
        "profit_commission": mapping(dict.fromkeys(PROFIT_COMMISSION, share), PROFIT_COMMISSION, "share"),
        "no_claims_bonus": share,
    }
    return mapping(known, OFFER, oneOf=[needs("premium"), needs("swing")])


def step_schema() -> Schema:
    net = {"net_of": one_or_list({"anyOf": [TEXT, one_or_list(ref("step"))]})}
    excess = {"type": "string", "pattern": "xs|XS|x/s|excess", "examples": ["2m xs 1m", "unlimited xs 75k"]}
    return {"anyOf": [mapping(numbers(PER_CLAIM), PER_CLAIM), mapping(net, net, "net_of"), excess]}


def layers_schema() -> Schema:
    amount = number()
    price = number(domains.NOT_NEGATIVE) | {"pattern": "[0-9]|unlimited|free|none|nil", "examples": ["3@100%"]}
    prices = {"anyOf": [{"type": "array", "maxItems": 0}, one_or_list(price)]}
    layer = {"attachment": amount, "limit": number(domains.LIMIT), "share": number(domains.SHARE)}
    layer |= {
        "corridor": mapping(layer, CORRIDOR, "attachment", "limit"),
        "lasers": {"type": "object", "additionalProperties": number(domains.NOT_NEGATIVE)},
        "offer": _offer(),
    }
    return one_or_list(
        mapping(
            layer | {"reinstatements": prices, "name": TEXT, "per_claim": one_or_list(ref("step"))},
            LAYER,
            minProperties=1,
        )
    )


def quote_schema() -> Schema:
    amount = number()
    loading = {
        "anyOf": [
            mapping(dict.fromkeys(LOADINGS, amount), LOADINGS, minProperties=1),
            {"type": "string", "pattern": "="},
        ]
    }
    quote = numbers(QUOTE_TERMS) | {"loading": one_or_list(loading)}
    return mapping(quote, quote)
