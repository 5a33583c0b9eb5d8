"""Numbers as people write them: thousands marks, decimal commas, currency signs, percent, accounting negatives.

A text is reduced to its shape, with every digit a 9. A column of a million cells has few shapes, and each is read once.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

import numpy as np

from stoploss_cli.sheets.grid import Array

_SPACES = " \u00a0\u202f\u2009\u2007"
_APOSTROPHES = "'\u2019\u2018\u02bc`\u00b4"
_CODES = "USD EUR GBP CHF JPY CNY CAD AUD NZD SEK NOK DKK ISK PLN CZK HUF RON INR BRL MXN ZAR SGD HKD ILS TRY KRW AED"
_SAME_CURRENCY = {"$": "USD", "US$": "USD", "€": "EUR", "EURO": "EUR", "£": "GBP", "FR": "CHF", "SFR": "CHF"}
CURRENCY = rf"(?:[A-Z]{{0,2}}\$|[€£¥₹₩₪₺₣]|{_CODES.replace(' ', '|')}|euro|s?fr\.?|kr\.?|zł|kč)"
_POWERS = {"k": 3, "m": 6, "mn": 6, "mm": 6, "mio": 6, "mio.": 6, "million": 6, "bn": 9, "mrd": 9, "billion": 9}
_SUFFIX = "|".join(map(re.escape, sorted(_POWERS, key=len, reverse=True)))
_SIGN = "[-+\u2212\u2013]"
# This pattern and the accounting zero take long to compile, which waits until a number needs them.
_SHAPE = rf"""(?ix)
    \s*(?:(?P<before>{CURRENCY})\s*)?(?P<open>\()?\s*(?:(?P<sign>{_SIGN})\s*)?(?:(?P<inside>{CURRENCY})\s*)?
    (?P<body>[.,]?[9o](?:[9o.,_{_SPACES}{_APOSTROPHES}]*9)?(?:[.,](?![-\u2013\u2014]))?(?:e[-+]?9+)?)
    (?P<whole>[.,][-\u2013\u2014]{{1,2}})?\s*(?P<trailing>[-\u2212])?\s*(?P<unit>[%‰]|(?:{_SUFFIX})(?![a-z]))?
    \s*(?P<after>{CURRENCY})?\s*(?P<close>\))?(?P<final>[-\u2212])?\s*(?P<last>{CURRENCY})?\s*"""
_DASH = "[-\u2013\u2014]{1,2}"
_ACCOUNTING_ZERO = rf"(?i)\s*(?:{CURRENCY}\s*{_DASH}|{_DASH}\s*{CURRENCY}?)\s*"
# A lone zero before a mark shows that the mark is a decimal one, so it keeps a letter of its own in the shape.
_LONE_ZERO = re.compile(rb"0(?=[.,])(?<![0-9.,]0)(?<![0-9][_ '`]0)(?<![0-9][\x80-\xff]{2}0)(?<![0-9][\x80-\xff]{3}0)")
_TO_SHAPE = bytes.maketrans(b"0123456789o\x01", b"9999999999Oo")
_GROUP_MARKS = f"_{_SPACES}{_APOSTROPHES}"
_TO_PLAIN = {
    ".": str.maketrans("", "", "," + _GROUP_MARKS),
    ",": str.maketrans(",", ".", "." + _GROUP_MARKS),
}
_NOT_DIGITS = bytes(set(range(1, 256)) - set(b"0123456789"))
_LONGEST = 80
# Working in blocks lets the same memory serve again.
_BLOCK = 4000


class BadNumber(ValueError):
    """The text at `index` is no number, or it can be read in two ways."""

    def __init__(self, index: int, reason: str) -> None:
        super().__init__(reason)
        self.index, self.reason = index, reason


class AmbiguousNumber(BadNumber):
    pass


@dataclass(frozen=True, kw_only=True)
class _Shape:
    body: slice
    sign: float = 1
    divisor: float = 1
    # That of a suffix, such as k.
    multiple: float = 1
    # The decimal marks under which the shape is a number.
    marks: str = ".,"
    has_mark: bool = False
    currency: str = ""
    # Python reads it as it stands.
    is_plain: bool = False
    # Its digits and its decimal mark are all that matter.
    is_simple: bool = False


def _fits(body: str, decimal: str, *, may_group: bool) -> bool:
    other = "," if decimal == "." else "."
    groups = _GROUP_MARKS + (other if may_group else "")
    lakhs = "|9{1,2}(?:,99)+,999" if decimal == "." else ""
    whole = rf"(?:9*|o|9{{1,3}}(?P<mark>[{groups}])999(?:(?P=mark)999)*{lakhs})"
    return re.fullmatch(rf"{whole}(?:[{decimal}]9*)?(?:e[-+]?9+)?", body, re.IGNORECASE) is not None


@lru_cache(maxsize=4096)
def _read_shape(encoded: bytes) -> _Shape | None:
    shape = encoded.decode()
    if len(shape) > _LONGEST:
        return None
    if re.fullmatch(_ACCOUNTING_ZERO, shape):
        return _Shape(body=slice(0, 0))
    match = re.fullmatch(_SHAPE, shape)
    if not match or bool(match["open"]) != bool(match["close"]) or "O" in match["body"]:
        return None
    signs = [match[name] for name in ("open", "sign", "trailing", "final") if match[name]]
    currencies = [match[name].upper().rstrip(".") for name in ("before", "inside", "after", "last") if match[name]]
    body = match["body"]
    power = _POWERS.get((match["unit"] or "").lower(), 0)
    may_group = bool(power or not match["unit"]) and "e" not in body.lower()
    marks = "".join(
        mark
        for mark in (match["whole"] or ".,")[: 1 if match["whole"] else 2]
        if _fits(body, mark, may_group=may_group)
    )
    if not marks or len(signs) > 1 or len(currencies) > 1:
        return None
    currency = _SAME_CURRENCY.get(currencies[0], currencies[0]) if currencies else ""
    sign, divisor = (-1 if signs and signs != ["+"] else 1), {"%": 100, "‰": 1000}.get(match["unit"], 1)
    is_plain = re.fullmatch(r" *[-+]?[9o]*\.?9*(?:[eE][-+]?9+)? *", shape) is not None
    is_simple = "e" not in body.lower() and not re.search("[.,]", shape.replace(body, "", 1))
    return _Shape(
        body=slice(*match.span("body")),
        sign=sign,
        divisor=divisor,
        multiple=10**power,
        marks=marks,
        has_mark="." in body or "," in body,
        currency=currency,
        is_plain=is_plain,
        is_simple=is_simple,
    )


def _joined(texts: Sequence[str]) -> bytes:
    """A whole column as one string of bytes, on which each step is one quick call."""
    joined = "\x00".join(texts).encode(errors="replace")
    if joined.count(0) >= len(texts) or b"\x01" in joined:
        return _joined([re.sub("[\x00\x01]", "?", text) for text in texts])
    return joined


def _shapes_of(joined: bytes) -> list[bytes]:
    return _LONE_ZERO.sub(b"\x01", joined).translate(_TO_SHAPE).split(b"\x00")


def is_number(cell: object) -> bool:
    if not isinstance(cell, str):
        return type(cell) in (int, float)
    return _read_shape(_shapes_of(_joined([cell]))[0]) is not None


def currency_of(text: str) -> str:
    """The code of the currency that the text is, or else nothing."""
    name = text.strip().upper().rstrip(".")
    return _SAME_CURRENCY.get(name, name) if re.fullmatch(CURRENCY, text.strip(), re.IGNORECASE) else ""


def _decimal_mark(texts: Sequence[str], shapes: dict[int, _Shape], given: str, usual: str) -> str:
    """`shapes` holds each shape under the index of its first text."""
    first = {shape.marks: index for index, shape in reversed(shapes.items()) if len(shape.marks) == 1}
    if given:
        if (clash := first.get("," if given == "." else ".")) is not None:
            raise BadNumber(clash, f'is not a number with decimal: "{given}"')
        return given
    if len(first) == 2:
        earlier, later = sorted(first.values())
        reason = f"has another decimal mark than {texts[earlier].strip()!r} above it; use one throughout"
        raise BadNumber(later, reason)
    unclear = next((index for index, shape in shapes.items() if shape.has_mark), None)
    if not first and unclear is not None and not usual:
        raise AmbiguousNumber(unclear, "can be read in two ways")
    return next(iter(first), usual or ".")


def _survey(texts: Sequence[str]) -> tuple[dict[bytes, _Shape], dict[int, _Shape]]:
    """The column's shapes by their bytes, and by the index of their first text."""
    known: dict[bytes, _Shape] = {}
    by_index, currency = {}, ""
    for start in range(0, len(texts), _BLOCK):
        names = _shapes_of(_joined(texts[start : start + _BLOCK]))
        if known.keys() >= set(names):
            continue
        for index, name in enumerate(names, start):
            if name in known:
                continue
            if (shape := _read_shape(name)) is None:
                raise BadNumber(index, "is not a number")
            if currency and shape.currency not in ("", currency):
                raise BadNumber(index, f"is in another currency than the {currency} above it")
            known[name] = by_index[index] = shape
            currency = currency or shape.currency
    return known, by_index


def _convert(texts: Sequence[str], known: dict[bytes, _Shape], mark: str) -> Array:
    joined = _joined(texts)
    are_simple = all(shape.is_simple for shape in known.values())
    are_bare = all(shape.sign * shape.divisor * shape.multiple == 1 for shape in known.values())
    shapes = [] if are_simple and are_bare else [known[name] for name in _shapes_of(joined)]
    if are_simple:
        digits = joined.translate(bytes.maketrans(b",", b"."), _NOT_DIGITS.replace(mark.encode(), b""))
    else:
        bodies = [text[shape.body] or "0" for text, shape in zip(texts, shapes, strict=True)]
        digits = "\x00".join(bodies).translate(_TO_PLAIN[mark]).encode()
    values = np.fromiter(map(float, digits.split(b"\x00")), float, len(texts))
    if any(shape.multiple > 1 for shape in known.values()):
        # 1.1 times a million is not quite 1,100,000.
        values = np.array(
            [round(v * s.multiple, 6) if s.multiple > 1 else v for v, s in zip(values, shapes, strict=True)]
        )
    return values if are_bare else values / [shape.sign * shape.divisor for shape in shapes]


def read_plain(lines: bytes, count: int, decimal: str, usual: str) -> Array | None:
    """The quick way, for a long column of digits, one cell a line, in which the point is surely the decimal mark."""
    if count < _BLOCK or decimal == "," or lines.translate(None, b"0123456789.-\n") or lines.count(b"\n") != count - 1:
        return None
    if not (decimal or usual or b"." not in lines or re.search(rb"\.[0-9]{1,2}\n", lines)):
        return None
    try:
        # As one long line, which numpy reads quicker than many short ones.
        return np.loadtxt([lines.replace(b"\n", b",").decode()], delimiter=",")
    except ValueError:
        return None


def read_numbers(texts: Sequence[str], decimal: str = "", usual: str = "") -> Array:
    """A column of texts as numbers.

    `decimal` is the mark that the user has set. Without it the column must settle the mark itself, unless the kind of
    file has a `usual` one.
    """
    if (plain := read_plain("\n".join(texts).encode(errors="replace"), len(texts), decimal, usual)) is not None:
        return plain
    known, by_index = _survey(texts)
    mark = _decimal_mark(texts, by_index, decimal, usual)
    if not texts or (mark == "." and all(shape.is_plain for shape in known.values())):
        return np.fromiter(map(float, texts), float, len(texts))
    return np.concatenate([_convert(texts[at : at + _BLOCK], known, mark) for at in range(0, len(texts), _BLOCK)])


def clear_mark(texts: Sequence[str]) -> str:
    """The decimal mark, if some of these texts allow only that one and none only the other."""
    marks = {shape.marks for name in set(_shapes_of(_joined(texts or [""]))) if (shape := _read_shape(name))} - {".,"}
    return marks.pop() if len(marks) == 1 else ""


def read_what_fits(texts: Sequence[str], decimal: str = "", usual: str = "") -> Array:
    """Like `read_numbers`, but with nan for each text that is no number under the commonest decimal mark."""
    names = _shapes_of(_joined(texts))
    known = {name: shape for name in set(names) if (shape := _read_shape(name))}
    votes = Counter(known[name].marks for name in names if name in known)
    mark = decimal or ("," if votes[","] > votes["."] else "." if votes["."] else usual or ".")
    known = {name: shape for name, shape in known.items() if mark in shape.marks}
    places, values = [index for index, name in enumerate(names) if name in known], np.full(len(texts), np.nan)
    if places:
        values[places] = _convert([texts[index] for index in places], known, mark)
    return values


_PLAIN = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_SUFFIXED = re.compile(rf"(.*[0-9]) ?({_SUFFIX})", re.IGNORECASE)
_FRACTION = re.compile(r"([-+]?[0-9]{1,15}(?:\.[0-9]+)?) ?/ ?((?=[0-9.]*[1-9])[0-9]{1,15}(?:\.[0-9]+)?)")


def has_suffix(text: str) -> bool:
    return re.search(rf"(?i)[0-9] ?(?:{_SUFFIX})(?![a-z])", text) is not None


def read_number(text: str, *, has_suffixes: bool = True) -> float:
    """One number in YAML or in an option. There a point is a decimal point, as both languages have it."""
    text = text.strip()
    if _PLAIN.fullmatch(text):
        return float(text)
    if text.lower() in ("inf", ".inf", "infinity", "unlimited"):
        return float("inf")
    if has_suffixes and (short := _SUFFIXED.fullmatch(text)):
        digits, suffix = short.groups()
        return float(Decimal(repr(read_number(digits, has_suffixes=False))).scaleb(_POWERS[suffix.lower()]))
    if re.fullmatch(_DASH, text) or (not has_suffixes and has_suffix(text)):
        raise BadNumber(0, "is not a number")
    if fraction := _FRACTION.fullmatch(text):
        top, bottom = fraction.groups()
        return float(top) / float(bottom)
    return float(read_numbers([text], usual="." if "," not in text else "")[0])
