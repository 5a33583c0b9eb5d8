"""Terms per claim as a slip words them: 60% of EUR 1mn excess of EUR 500k."""

import re
from dataclasses import replace
from math import log

from stoploss_cli.amounts import to_type
from stoploss_cli.reading.document.node import Node
from stoploss_cli.sheets.numbers import BadNumber, clear_mark, read_number, read_numbers

_EXCESS = re.compile(
    r"(?:(?P<share>[^%]+%) +of +(?!premium))?(?P<limit>.*?) *(?:xs|x/s|(?:in )?excess(?: of)?|(?<![a-z])x(?![a-z])|×)"
    r" *(?P<deductible>\S.*)",
    re.IGNORECASE,
)
_BARE = re.compile(r"[^\d.,]*(?P<digits>[0-9]+(\.[0-9]+)?)")
_WITH_SUFFIX = re.compile(r"\D*[0-9][0-9.,]*(?P<suffix> ?(k|m|mn|mm|mio\.?|million|bn))", re.IGNORECASE)
# From these amounts upwards, a bare number is taken at its word. A policy's deductible is often a few thousand.
_MOST_WITHOUT_SUFFIX = {"limit": 10_000, "deductible": 1000}


def is_excess(node: Node) -> bool:
    return (
        isinstance(node.value, str)
        and _EXCESS.fullmatch(node.value.strip()) is not None
        and bool(re.search("[0-9]", node.value))
    )


def _doubt_missing_suffix(node: Node, texts: dict[str, str]) -> None:
    """750 xs 250k is doubted, since 750k would lie nearer to 250k than 750 does. 500 xs 1k is not."""
    for key, other_key in (("limit", "deductible"), ("deductible", "limit")):
        bare, other = _BARE.fullmatch(texts.get(key, "")), _WITH_SUFFIX.fullmatch(texts.get(other_key, ""))
        if not (bare and other and 0 < (amount := float(bare["digits"])) < _MOST_WITHOUT_SUFFIX[key]):
            continue
        try:
            size = read_number(other[0])
            distances = {
                suffix: abs(log(read_number(bare["digits"] + suffix) / size)) for suffix in ("", "k", other["suffix"])
            }
        except (BadNumber, ZeroDivisionError):
            continue
        if suffix := min(distances, key=distances.__getitem__):
            node.doubt(
                f"has the {key} {to_type(amount)} beside {other[0]}. If its suffix is missing,"
                f" write {to_type(amount)}{suffix};"
                f" to keep it, write {amount / 1000:f}".rstrip("0").rstrip(".")
                + "k"
            )


def excess_entries(node: Node) -> dict[str, Node] | None:
    """The share, the limit and the deductible. One amount with clear marks for thousands settles the other's."""
    if not isinstance(node.value, str) or not (match := _EXCESS.fullmatch(node.text())):
        return None
    texts = {key: text for key, text in match.groupdict().items() if text}
    # A decimal point before a suffix, as in 1.5m, says nothing of the marks for thousands.
    bare = {key: text for key, text in texts.items() if not re.search(r"(?i)%|[0-9] ?(k\b|m|bn)", text)}
    if mark := clear_mark(list(bare.values())):
        for key, text in bare.items():
            try:
                texts[key] = repr(float(read_numbers([text], mark)[0]))
            except BadNumber:
                continue
    elif doubtful := [text for text in bare.values() if re.fullmatch(r"\D*[1-9][0-9]{0,2}\.[0-9]{2}0\D*", text)]:
        digits = re.sub(r"[^0-9.]", "", doubtful[0]).strip(".")
        read = to_type(float(digits))
        node.doubt(f"has {digits}, which is read as {read}; for thousands, write {digits.replace('.', '')}")
    _doubt_missing_suffix(node, texts)
    return {key: replace(node, value=text, path=node.path_of(key)) for key, text in texts.items()}
