"""The keys of terms per claim, layers, offers and the quote."""

from dataclasses import replace

from stoploss_cli.choices import LOADINGS
from stoploss_cli.numerics.domains import AS_FRACTION, INNER_PROBABILITY, LIMIT, NOT_NEGATIVE, POSITIVE, Domain, Usual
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

_USUAL_RISE = Usual(high=0.999, above=NO_RATE, is_high_only_bare=True)
_USUAL_SHARE = Usual(low=0.005, below=AS_FRACTION, is_low_only_percent=True)
_USUAL_COSTS = replace(_USUAL_SHARE, high=0.6, above="if it is what is left for claims, write the rest")
COMMISSION = Domain("a share from 0 to 100%, such as 25%", 0, 1, percent=True, usual=_USUAL_SHARE)
_OF_GROSS = Domain(
    "a share of the gross premium from 0 to below 100%, such as 20%", 0, 1 - 1e-9, percent=True, usual=_USUAL_COSTS
)
_CONSTANT = replace(NOT_NEGATIVE, percent=True, usual=Usual(high=3, is_high_only_bare=True))
LOADING = {
    "variance": replace(NOT_NEGATIVE, percent=True),
    "ph": replace(MULTIPLE, usual=Usual(low=0.2, high=5, below=AS_RISE)),
    **dict.fromkeys(("expected", "sd", "wang"), _CONSTANT),
    "capital": replace(_CONSTANT, usual=Usual(high=0.999, is_high_only_bare=True)),
    **dict.fromkeys(("exponential", "esscher"), NOT_NEGATIVE),
}
YEARLY_RATE = Domain(
    "a yearly rate from -50% to 1000%, such as 3%", -0.5, 10, percent=True, usual=replace(_USUAL_RISE, high=0.3)
)
PER_CLAIM = {
    "inflation": replace(RATE, usual=_USUAL_RISE),
    "deductible": NOT_NEGATIVE,
    "limit": LIMIT,
    "share": LINE,
    "franchise": NOT_NEGATIVE,
}
QUOTE_TERMS = {
    "expenses": _OF_GROSS,
    "brokerage": _OF_GROSS,
    "discount": YEARLY_RATE,
    "minimum": NOT_NEGATIVE,
    "per": POSITIVE,
}
# With any of these, a layer's subject premium follows from those of the parts.
ACCOUNT = ("applies_to", "net_of", "quota_share", "surplus", "commission", "subject_premium")
LAYER = (
    *("name", "per_claim", "attachment", "limit", "share", "reinstatements", "lasers", "corridor", "offer"),
    *ACCOUNT,
    *("index_clause", "payout"),
)
SURPLUS = {"retention": POSITIVE, "lines": replace(LIMIT, words="a number of lines above 0, such as 9")}
_MARGIN = Domain("a rise of the index from 0 to 1000%, such as 10%", 0, 10, percent=True, usual=_USUAL_RISE)
INDEX_CLAUSE = {"inflation": YEARLY_RATE, "franchise": _MARGIN, "excess": _MARGIN}
PAID_SHARE = Domain("the share that is paid in one year, from 0 to 100%, such as 25%", 0, 1, percent=True)
CORRIDOR = ("attachment", "limit", "share")
OFFER = ("premium", "swing", "commission", "profit_commission", "no_claims_bonus")
SWING = ("base", "factor", "min", "max")
SWING_FACTOR = replace(MULTIPLE, usual=Usual(low=0.5, high=5, below=AS_RISE, is_high_only_bare=True))
PROFIT_COMMISSION = ("share", "expenses")


def _commission() -> Schema:
    share = number(COMMISSION)
    return {"anyOf": [share, {"type": "object", "minProperties": 2, "additionalProperties": share}]}


def payout_schema() -> Schema:
    return one_or_list(number(PAID_SHARE))


def _offer() -> Schema:
    share, amount = number(COMMISSION), number(NOT_NEGATIVE)
    known = {
        "premium": amount,
        "swing": mapping(dict.fromkeys(SWING, amount), SWING, "factor"),
        "commission": _commission(),
        "profit_commission": mapping(dict.fromkeys(PROFIT_COMMISSION, share), PROFIT_COMMISSION, "share"),
        "no_claims_bonus": share,
    }
    return mapping(known, OFFER, **{"not": needs("premium", "swing")})


def _covers() -> Schema:
    return one_or_list({"anyOf": [TEXT, one_or_list(ref("step"))]})


def step_schema() -> Schema:
    net = {"net_of": _covers()}
    excess = {"type": "string", "pattern": "xs|XS|x/s|excess", "examples": ["2m xs 1m", "unlimited xs 75k"]}
    return {"anyOf": [mapping(numbers(PER_CLAIM), PER_CLAIM), mapping(net, net, "net_of"), excess]}


def layers_schema() -> Schema:
    amount = number()
    price = number(NOT_NEGATIVE) | {"pattern": "[0-9]|unlimited|free|none|nil", "examples": ["3@100%"]}
    prices = {"anyOf": [{"type": "array", "maxItems": 0}, one_or_list(price)]}
    layer = {"attachment": amount, "limit": number(LIMIT), "share": number(LINE)}
    layer |= {
        "corridor": mapping(layer, CORRIDOR, "attachment", "limit"),
        "lasers": {"type": "object", "additionalProperties": number(NOT_NEGATIVE)},
        "offer": _offer(),
        "reinstatements": prices,
        "name": TEXT,
        "per_claim": one_or_list(ref("step")),
        "applies_to": one_or_list(TEXT),
        "net_of": _covers(),
        "quota_share": number(LINE),
        "surplus": mapping(numbers(SURPLUS), SURPLUS, *SURPLUS),
        "commission": _commission(),
        "subject_premium": number(POSITIVE),
        "index_clause": mapping(numbers(INDEX_CLAUSE), INDEX_CLAUSE, "inflation"),
        "payout": payout_schema(),
    }
    # A proportional treaty brings its premium. Any other offer must name one.
    premiums = [{"properties": {"offer": needs(key)}} for key in ("premium", "swing")]
    kinds = [*premiums, needs("quota_share"), needs("surplus")]
    only_a_name = needs("name") | {"maxProperties": 1}
    return one_or_list(mapping(layer, LAYER, minProperties=1, anyOf=kinds) | {"not": only_a_name})


def quote_schema() -> Schema:
    by_key = mapping(dict.fromkeys(LOADINGS, number()), LOADINGS, minProperties=1)
    loading = {"anyOf": [by_key, {"type": "string", "pattern": "="}]}
    quote = numbers(QUOTE_TERMS) | {"loading": one_or_list(loading), "level": number(INNER_PROBABILITY)}
    return mapping(quote, quote)
