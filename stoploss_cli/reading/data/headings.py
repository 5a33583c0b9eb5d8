"""What a column's heading says that it holds. These readings only choose a warning and its advice, never a price."""

import re

from stoploss_cli.sheets.grid import plain_text

_WORDS = {
    "valuation": r"valu(ed|ation)|evaluat|as (of|at)\b|stichtag|bewertung",
    "period": r"calendar|kalender|period|\b(year|jahr|month|quarter|date|datum|age|lag)\b|\bdev|abwick",
    "payment": r"paid|pay|zahl|transact|\btrans\b|\btxn\b|book|posting|buchung|che(ck|que)|règlement|paiement",
    # The payments of one period, as against those up to its end.
    "movement": r"\b(in|during|this) (the )?(year|period|quarter|month)|increment|movement|change|^payment( amount)?$",
    "reserve": r"reserve|outstanding|\bo/?s\b|\boslr\b|rückstellung|provision",
    "whole amount": r"incurred|cumul|\bcum\b|kumul|to date|\b[yi]td\b|aufwand|ultimate",
    "so far": r"cumul|\bcum\b|kumul|to date|\b[yi]td\b|running total",
    "cumulative": r"cumul|\bcum\b|kumul|running total|exceeding|\b(above|over)\b",
    "claimant": r"^(claimant|member|patient|employee|subscriber)( (no|nr|number|id|#))?$",
    "total sum": r"\b(total|aggregate|gesamt) ?(si|tsi|tiv|sums? insured|insured|vs|versicherungssumme)\b|^(tsi|tiv)\b",
    "risks": r"^(risks|policies)$|(no|number|count|anzahl|#) +(of )?(risks|policies|risiken)|(risk|policy) count",
    "status": r"status|\bstate\b|open|closed|\bstand\b",
    "part of a year": r"\b(month|monat|mois|mth|quarter|quartal|qtr|period)\b",
    "months": r"month|monat|mois|\bmths?\b",
    "age": r"\b(age|lag|dy)\b|\bdev|abwick|delay",
    "edition": r"^(\w+ )?(year|jahr|uy|uwy)$|as (of|at)\b|stichtag",
}


def says(heading: str, what: str) -> bool:
    return re.search(_WORDS[what], re.sub(r"[-_.]", " ", plain_text(heading))) is not None
