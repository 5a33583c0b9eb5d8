"""`quote`: the loadings, and the way from the loaded loss to the gross premium."""

import re
from math import isfinite

from stoploss_cli import limits
from stoploss_cli.amounts import percentage, to_type
from stoploss_cli.choices import LOADINGS
from stoploss_cli.contract.slip import Loading, QuoteTerms
from stoploss_cli.numerics.domains import NOT_NEGATIVE
from stoploss_cli.reading.document.grids import Scale, is_of_premium, read_amount, read_levels
from stoploss_cli.reading.document.node import Node
from stoploss_cli.reading.document.sizes import doubt_variance_loading
from stoploss_cli.reading.keys import contract_keys

# A constant times the spread of the claims is seldom above 1.
_MOST_TILT = 100
# An amount and what it counts. A word for a multiple is no such thing, and must not be taken for one.
_MULTIPLES = "hundred|thousand|tausend|tsd|lakh|crore|mil|mio|mn|bil|mrd|bn"
_WITH_UNIT = re.compile(rf"(.*?[0-9] ?(?:k|m|bn)?) +(?!{_MULTIPLES})([^\W\d_]{{3}}[^\d]*)", re.IGNORECASE)


def _doubt_tilt(node: Node, constant: float, scale: Scale) -> None:
    """The constant is in the inverse of the money unit, unlike that of most other loadings."""
    spread = min(scale.sd, scale.mean)
    if isfinite(spread) and constant * spread > _MOST_TILT:
        node.doubt(
            f"{node.text()} is for each unit of money, and weighs only the very worst years; a usual constant here is"
            f" about {to_type(0.1 / spread, 1)}",
            is_for_author=True,
        )


def read_loadings(node: Node, scale: Scale) -> tuple[Loading, ...]:
    pairs: list[tuple[str, Node]] = []
    for typed in node.items(limits.PARTS):
        if isinstance(typed.value, dict) and typed.value:
            pairs += typed.value.items()
            continue
        for text in re.split(r"[,+] *(?=[A-Za-z])", typed.text()):
            name, equals, constant = text.partition("=")
            if not equals:
                typed.fail(f"must be one of {', '.join(LOADINGS)} with its constant, such as sd=0.15; found {text!r}")
            pairs.append((name, typed.holding(constant)))
    loadings = []
    for name, entry in pairs:
        principle = node.holding(name).choice(LOADINGS)
        loadings.append(Loading(principle, entry.number(contract_keys.LOADING[principle])))
        if principle == "variance":
            doubt_variance_loading(entry, loadings[-1].constant, scale.mean, scale.sd)
        elif principle in ("exponential", "esscher"):
            _doubt_tilt(entry, loadings[-1].constant, scale)
    return tuple(loadings)


def read_quote(node: Node, scale: Scale) -> QuoteTerms:
    entries = node.mapping(("loading", "level", *contract_keys.QUOTE_TERMS), "{loading: {sd: 0.15}, expenses: 20%}")
    unit = ""
    if "per" in entries and (match := _WITH_UNIT.fullmatch(entries["per"].text())):
        amount, unit = match.groups()
        entries = entries | {"per": entries["per"].holding(amount)}
    given = {
        key: entry.number(contract_keys.QUOTE_TERMS[key])
        for key, entry in entries.items()
        if key in ("expenses", "brokerage", "discount", "per")
    }
    if (deducted := given.get("expenses", 0) + given.get("brokerage", 0)) >= 1 - 1e-9 and "brokerage" in entries:
        entries["brokerage"].fail(
            f"and expenses take {percentage(deducted)} of the gross premium, and leave nothing for claims; lower one"
        )
    if "level" in entries:
        given["level"], *others = read_levels(entries["level"])
        if others:
            entries["level"].fail("is the one level of the loading for capital; keep one, such as 99%")
    if minimum := entries.get("minimum"):
        given["minimum"] = read_amount(minimum, scale) if is_of_premium(minimum) else minimum.number(NOT_NEGATIVE)
    return QuoteTerms(read_loadings(entries["loading"], scale) if "loading" in entries else (), **given, unit=unit)
