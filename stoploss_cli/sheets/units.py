"""Units and currencies that a heading, a title, a row of units or a cell's format announces."""

import re

from stoploss_cli.sheets.numbers import CURRENCY, currency_of

_MONEY = rf"(?:{CURRENCY}|dollars?|francs?|franken|euros|pounds)"
_THOUSAND = r"1[ ,.'’]?000"
_END = r"(?![\w]|[ ,.'’]?[0-9])"
_SCALES = {"1000": r"thousands?|tausend|tsd\.?|milliers|k", "1000000": r"millions?|millionen|mio\.?|mill?\.?|mn|mm|m"}
# Each unit with the ways in which any text may announce it, and those that only a heading or a units row may use.
_OF_AMOUNTS = {
    "1000000": (
        rf"\bin (?:{_MONEY} ?)?(?:{_SCALES['1000000']}|{_THOUSAND}[ ,.'’]?000){_END}|(?<![0-9] )(?<![\w.,])"
        rf"(?:{_MONEY} ?(?:{_SCALES['1000000']})|(?:{_SCALES['1000000']}) ?(?:of )?{_MONEY}){_END}(?! ?[0-9])",
        r"\b(?:millions?|millionen|mio|mn)\b|[(\[](?:m|mm)[)\]]",
    ),
    "1000": (
        rf"\bin (?:{_MONEY} ?)?(?:{_SCALES['1000']}|{_THOUSAND}s?){_END}|(?<![0-9] )(?<![\w.,])"
        rf"(?:{_MONEY} ?(?:{_SCALES['1000']})|(?:{_SCALES['1000']}|t) ?(?:of )?{_MONEY}){_END}(?! ?[0-9])"
        rf"|(?<![0-9])(?<![0-9][ ,.'’])000'?s?{_END}|(?:\bx|×) ?{_THOUSAND}{_END}",
        rf"\b(?:thousands?|tausend|tsd|milliers)\b|[(\[]k[)\]]|(?<![0-9<>] )(?<![0-9<>.,]){_THOUSAND}s?{_END}",
    ),
}
_PER = r"(?:\b(?:per|pro|je|pour|par|por|x)|[/×*]) ?"
_OF_RATES = {
    "1/1000000": (rf"{_PER}(?:million|{_THOUSAND}[ ,.'’]?000)|10\^6", rf"{_THOUSAND}[ ,.'’]?000"),
    "1/100000": (rf"{_PER}100[ ,.'’]?000|10\^5|10⁵", r"100[ ,.'’]?000"),
    "1/10000": (rf"{_PER}10[ ,.'’]?000|10\^4|‱|basis points", r"10[ ,.'’]?000|\bbps?\b"),
    "‰": (
        rf"‰|0/00|o/oo|{_PER}(?:{_THOUSAND}|thousand|mille?)|{_THOUSAND} ?[*·x×]? ?q|10\^3|10³",
        rf"{_THOUSAND}|mille",
    ),
    "%": (rf"\bin (?:%|per ?cent|prozent)|\(%\)|{_PER}100(?![0-9])", r"(?<![0-9])(?<![0-9] )%|per ?cent|prozent"),
}
_PLAIN_UNITS = re.compile(rf"\W*(?:in )?(?:{_MONEY}|units?|amount)\W*", re.IGNORECASE)


def announced(text: str, *, is_rates: bool, is_heading: bool) -> str | None:
    """The `unit` that the text calls for."""
    for unit, (anywhere, in_heading) in (_OF_RATES if is_rates else _OF_AMOUNTS).items():
        if re.search(f"{anywhere}|{in_heading}" if is_heading else anywhere, " ".join(text.split()), re.IGNORECASE):
            return unit
    return None


def is_units_cell(text: str) -> bool:
    if re.fullmatch(r"[-+0-9.,\s]*[0-9][-+0-9.,\s]*[%‰]?", text):
        return text.strip() == "000"
    return bool(
        _PLAIN_UNITS.fullmatch(text)
        or announced(text, is_rates=False, is_heading=True)
        or not re.search("[2-9]", text)
        and announced(text, is_rates=True, is_heading=True)
    )


def _literals(code: str) -> str:
    """The text that a number format shows beside the digits."""
    parts = re.findall(r'"([^"]*)"|\\(.)|\[\$([^-\]]*)[^\]]*\]|\[[^\]]*\]|[_*].|([$€£¥‰])', code.split(";")[0])
    return "".join(map("".join, parts)).strip()


def is_scaled(code: str) -> bool:
    """Whether the format itself shows the value in percent or in thousands, so that the stored one needs no unit."""
    bare = re.sub(r'"[^"]*"|\\.|\[[^\]]*\]', "", code.split(";")[0])
    return "%" in bare or re.search(r"[0#],+(?![,0#])", bare) is not None


def unit_of_format(code: str, *, is_rates: bool) -> str | None:
    shown = _literals(code)
    return None if is_scaled(code) or not shown else announced(f"({shown})", is_rates=is_rates, is_heading=True)


def currency_of_format(code: str) -> str:
    return currency_of(_literals(code))


def currency_in(text: str) -> str:
    """The one currency that the text names. A code counts only in capitals, since "try" and "Ron" are words too."""
    words = re.findall(r"[A-Z]{0,2}\$|[€£¥₹₩₪₺₣]|(?<![^\W\d_])[A-Z]{3}(?![^\W\d_])", text)
    codes = set(map(currency_of, words)) - {""}
    return codes.pop() if len(codes) == 1 else ""
