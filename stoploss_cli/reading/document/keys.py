"""The keys of a portfolio file, with their usual ranges. The readers and the JSON Schema both use these lists."""

from dataclasses import replace

from stoploss_cli.numerics.domains import (
    AMOUNT,
    AS_FRACTION,
    LIMIT,
    NOT_NEGATIVE,
    POSITIVE,
    PROBABILITY,
    SHARE,
    Domain,
    Usual,
)

COLLECTIVE = ("claim_number", "severity", "per_claim")
INDIVIDUAL = ("policies", "model", "per_claim")
PART = ("name", "experience", "annual", "profile", "claim_number", "severity", "per_claim", "policies", "model")
WEIGHTED_PART = (*PART, "weight")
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
    "quote",
    "uncertainty",
    "currency",
    "about",
    "scenarios",
)
ENGINES = ("panjer", "fft")
FIT = ("law", "above")
COUNTS = ("poisson", "negative_binomial")
_FACTOR = replace(POSITIVE, percent=True)
_AS_RISE = "if it is a rise, write {factor:g}%"
_RATE = Domain("a rate above -100%, such as 0.03 or 3%", -1 + 1e-9, 1e6, percent=True)
_NO_RATE = "write {value:g}% if it is less, or {rise:g}% if it is a factor"
TREND = replace(_RATE, usual=Usual(low=-0.2, high=0.499, below="if you mean {value:g}%, write that", above=_NO_RATE))
TREND_FACTOR = replace(_FACTOR, usual=Usual(low=0.3, high=30, below=_AS_RISE, above="if it is an index, write index"))
LINE = replace(SHARE, usual=Usual(low=0.01, below=AS_FRACTION, is_low_only_percent=True))
BY_YEAR = {
    "index": _FACTOR,
    "exposure": POSITIVE,
    "reported": LINE,
    "development": replace(_FACTOR, usual=Usual(low=0.6, high=20, below=_AS_RISE)),
}
RATE_FACTOR = replace(NOT_NEGATIVE, percent=True, usual=Usual(high=10, is_high_only_bare=True))
_CONSTANT = replace(NOT_NEGATIVE, percent=True, usual=Usual(high=3, is_high_only_bare=True))
LOADING = {
    "variance": replace(NOT_NEGATIVE, percent=True),
    "ph": replace(_FACTOR, usual=Usual(low=0.2, high=5, below=_AS_RISE)),
    **dict.fromkeys(("expected", "sd", "wang"), _CONSTANT),
}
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
PER_CLAIM = {
    "inflation": replace(_RATE, usual=Usual(high=0.999, above=_NO_RATE, is_high_only_bare=True)),
    "deductible": NOT_NEGATIVE,
    "limit": LIMIT,
    "share": LINE,
    "franchise": NOT_NEGATIVE,
}

DECIMAL_MARKS = {".": ".", "point": ".", ",": ",", "comma": ","}
DATE_ORDERS = ("dmy", "mdy", "ymd")
AGE_RULES = {"last": "at the last birthday", "nearest": "at the nearest birthday", "calendar": "by the year of birth"}
FILE = ("file", "sheet", "decimal", "encoding", "rows", "skip", "where", "unit")
AGE = ("born", "at", "rule")
WEIGHTINGS = ("weights", "probability", "frequency")
CLAIM_ROWS = ("claim", "latest", "dates")
CLAIMS_FILE = (*FILE, "column", *WEIGHTINGS, *CLAIM_ROWS)
ANY_SEVERITY = ("shift", "above", "below")
EXPERIENCE = (
    *FILE,
    *CLAIM_ROWS,
    *("amount", "date", "year", "year_starts", "years", "priced", "threshold", "trend"),
    *BY_YEAR,
    *("capped_at", "policy_limit", "fit", "count"),
)
ANNUAL = (
    *FILE,
    *("year", "losses", "premium", "loss_ratio", "loss_ratios", "subject_premium"),
    *("years", "priced", "trend", "index", "development", "fit"),
)
PROFILE = (*FILE, "premium", "loss_ratio", "sum_insured", "curve", "limit", "deductible", "severity", "ilf")
GROUPED_CLAIMS = (*FILE, "band", "weights")
LOSS_RATIOS = Domain("a loss ratio from 0 upwards, such as 65%", 0, 1e6, percent=True)
LOSS_RATIO = replace(LOSS_RATIOS, usual=Usual(high=10, is_high_only_bare=True))
EXPECTED_LOSS_RATIO = Domain(
    "a loss ratio above 0, such as 65%",
    1e-9,
    1e6,
    percent=True,
    usual=Usual(low=0.02, high=3, below=AS_FRACTION, is_high_only_bare=True, is_low_only_percent=True),
)
WEIGHT = Domain("a factor above 0, such as 40%", 1e-9, 1e6, percent=True, usual=Usual(high=3, is_high_only_bare=True))
SEVERITY_TABLE = ("probabilities", "amounts", "step")
CAUSE = ("probability", "amount")
POLICY = (*CAUSE, "causes", "count")
CENSUS_CAUSE = (*CAUSE, "rates")
CENSUS = (*FILE, *CENSUS_CAUSE, "causes", "count", "age", "dates", "claim")
RATES = (*FILE, "key", "column", "factor")
GRID = ("from", "to", "step")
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
SWING_FACTOR = replace(_FACTOR, usual=Usual(low=0.5, high=5, below=_AS_RISE, is_high_only_bare=True))
PROFIT_COMMISSION = ("share", "expenses")
COMMISSION = Domain(
    "a share from 0 to 100%, such as 25%",
    0,
    1,
    percent=True,
    usual=Usual(low=0.005, below=AS_FRACTION, is_low_only_percent=True),
)
BENCHMARK_ROW = {"deductible": AMOUNT, "premium": NOT_NEGATIVE, "cdf": PROBABILITY}
