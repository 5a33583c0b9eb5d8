"""The keys of a portfolio file. The readers and the JSON Schema both use these lists."""

from stoploss_cli.model.domains import AMOUNT, LIMIT, NOT_NEGATIVE, POSITIVE, PROBABILITY, SHARE, Domain

COLLECTIVE = ("claim_number", "severity", "per_claim")
INDIVIDUAL = ("policies", "model", "per_claim")
PART = ("name", "experience", "claim_number", "severity", "per_claim", "policies", "model")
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
)
ENGINES = ("panjer", "fft")
FIT = ("law", "above")
COUNTS = ("poisson", "negative_binomial")
BY_YEAR = ("index", "exposure", "reported", "development")
FACTORS = ("frequency", "severity", "total")
FACTOR = {
    "cv": Domain("a number from 0 to 2, such as 0.1 or 10%", 0, 2, percent=True),
    "variance": Domain("a number from 0 to 4, such as 0.05", 0, 4, percent=True),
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
    "inflation": Domain("a rate above -100%, such as 0.03 or 3%", -1 + 1e-9, 1e6, percent=True),
    "deductible": NOT_NEGATIVE,
    "limit": LIMIT,
    "share": SHARE,
    "franchise": NOT_NEGATIVE,
}

DECIMAL_MARKS = {".": ".", "point": ".", ",": ",", "comma": ","}
DATE_ORDERS = ("dmy", "mdy")
AGE_RULES = ("last", "nearest", "calendar")
FILE = ("file", "sheet", "decimal", "encoding", "rows", "skip", "where", "unit")
AGE = ("born", "at", "rule")
WEIGHTINGS = ("weights", "probability", "frequency")
CLAIMS_FILE = (*FILE, "column", *WEIGHTINGS)
ANY_SEVERITY = ("shift", "above", "below")
EXPERIENCE = (
    *FILE,
    *("amount", "date", "year", "dates", "years", "priced", "threshold", "trend"),
    *BY_YEAR,
    *("capped_at", "fit", "count"),
)
SEVERITY_TABLE = ("probabilities", "amounts", "step")
CAUSE = ("probability", "amount")
POLICY = (*CAUSE, "causes", "count")
CENSUS_CAUSE = (*CAUSE, "rates")
CENSUS = (*FILE, *CENSUS_CAUSE, "causes", "count", "age", "dates")
RATES = (*FILE, "key", "column", "factor")
GRID = ("from", "to", "step")
QUOTE_TERMS = {
    "expenses": Domain("a share of the gross premium from 0 to below 100%, such as 20%", 0, 1 - 1e-9, percent=True),
    "minimum": NOT_NEGATIVE,
    "per": POSITIVE,
}
LAYER = ("name", "per_claim", "attachment", "limit", "share", "reinstatements")
BENCHMARK_ROW = {"deductible": AMOUNT, "premium": NOT_NEGATIVE, "cdf": PROBABILITY}
