"""Terms per claim as a slip words them: 60% of EUR 1mn excess of EUR 500k."""

import re
from dataclasses import replace

from stoploss_cli.reading.document.node import Node
from stoploss_cli.sheets.numbers import BadNumber, clear_mark, read_numbers

_EXCESS = re.compile(
    r"(?:(?P<share>[^%]+%) +of +(?!premium))?(?P<limit>.*?) *(?:xs|x/s|(?:in )?excess(?: of)?|(?<![a-z])x(?![a-z])|×)"
    r" *(?P<deductible>\S.*)",
    re.IGNORECASE,
)


def is_excess(node: Node) -> bool:
    return (
        isinstance(node.value, str)
        and _EXCESS.fullmatch(node.value.strip()) is not None
        and bool(re.search("[0-9]", node.value))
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
        node.doubt(f"has {digits}, which is read as {float(digits):g}; for thousands, write {digits.replace('.', '')}")
    return {key: replace(node, value=text, path=node.path_of(key)) for key, text in texts.items()}
