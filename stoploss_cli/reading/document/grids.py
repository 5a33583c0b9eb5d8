"""Deductibles and levels, from a file or from an option."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from math import floor, inf, isfinite, nan

from stoploss_cli import limits
from stoploss_cli.amounts import brief
from stoploss_cli.numerics.domains import AMOUNT, Domain
from stoploss_cli.reading.document.node import Node, without_dollar_commas
from stoploss_cli.reading.document.sizes import doubt_tiny_deductibles
from stoploss_cli.reading.keys import portfolio_keys
from stoploss_cli.reading.keys.portfolio_keys import LEVEL
from stoploss_cli.remarks import Remarks

_AMOUNT_OR_PERCENT = replace(
    AMOUNT,
    words="an amount, a percentage of the expected total such as 125%, or one such as 110% of premium",
    percent=True,
)
_POINTS = Domain(f"a whole number from 2 to {limits.GRID_LENGTH:,}", 2, limits.GRID_LENGTH, whole=True)
_OF_PREMIUM = re.compile(r"(?<=%) *of +(?:the +)?(?:subject[ _])?premium *$", re.IGNORECASE)
WHOLE_NUMBERS = re.compile(r"(-?[0-9]+) *\.\. *(-?[0-9]+)")
_VALUE_AT_RISK = re.compile(r"var *(?:at +)?\(? *([^()]+?) *\)?", re.IGNORECASE)
_SDS = re.compile(
    r"(?P<mean>mean)?(?: *(?P<sign>[-+])? *(?P<times>[0-9]*\.?[0-9]+)? *[*x×]? *(?P<sd>sd))?", re.IGNORECASE
)
_RETURN_PERIOD = re.compile(r"1[ -]*in[ -]*([0-9][0-9,.]*[0-9]k?|[0-9]k?)(?: years)?", re.IGNORECASE)
_PERIOD = Domain("a level, or a return period of more than 1 year such as 1 in 200", 1 + 1e-8, 1e15)
# A deductible fits a portfolio from this share of the expected total up to so many standard deviations above it.
_LEAST_SHARE, _MOST_SDS = 0.05, 12


def tidy(value: float, digits: int = 14) -> float:
    """The value without the last digits, which only binary rounding put there."""
    return float(f"{value:.{digits}g}") + 0.0


@dataclass(frozen=True)
class Scale:
    """What amounts are measured against: the expected total and its spread. `remarks` hears of any doubt."""

    mean: float
    sd: float = nan
    remarks: Remarks = field(default_factory=Remarks)
    premium: float | None = None
    # For a deductible such as mean+2sd or VaR 95%. Unlike the sd above, these take in the parameter risk.
    total_sd: Callable[[], float] = lambda: nan
    value_at_risk: Callable[[float], float] = lambda _: nan

    def fits(self, amount: float) -> bool:
        return (
            _LEAST_SHARE * self.mean
            <= amount
            <= self.mean + _MOST_SDS * max(self.sd if isfinite(self.sd) else self.mean, 0.1 * self.mean)
        )


def is_of_premium(node: Node) -> bool:
    return isinstance(node.value, str) and _OF_PREMIUM.search(node.value) is not None


def read_amount(node: Node, scale: Scale) -> float:
    if is_of_premium(node):
        if scale.premium is None:
            node.fail(
                f"is {node.found()}, but the file has no premium; add subject_premium, such as subject_premium: 40m"
            )
        return tidy(scale.premium * node.holding(_OF_PREMIUM.sub("", node.text())).number(_AMOUNT_OR_PERCENT), 13)
    value = node.number(_AMOUNT_OR_PERCENT)
    if not node.is_percent:
        return value + 0.0
    if not isfinite(scale.mean):
        node.fail("is a percentage of the expected total, which is infinite; write an amount")
    return tidy(value * scale.mean, 13)


def _read_level(node: Node) -> float:
    if period := _RETURN_PERIOD.fullmatch(node.value.strip() if isinstance(node.value, str) else ""):
        return tidy(1 - 1 / node.holding(period[1]).number(_PERIOD), 16)
    return tidy(node.number(LEVEL), 15) if node.is_percent else node.number(LEVEL)


def read_deductible(node: Node, scale: Scale, *, is_step: bool = False) -> float:
    """An amount, or a point of the aggregate claims: VaR 95%, mean+2sd, and as a step also 0.5sd."""
    text = node.value.strip() if isinstance(node.value, str) else ""
    if (level := _VALUE_AT_RISK.fullmatch(text)) or _RETURN_PERIOD.fullmatch(text):
        if not isfinite(amount := scale.value_at_risk(_read_level(node.holding(level[1] if level else text)))):
            node.fail(f"is {text}, which moments alone do not give; write an amount, or a point such as mean+2sd")
        return tidy(amount, 12)
    if not (text and (point := _SDS.fullmatch(text))):
        return read_amount(node, scale)
    if not is_step and not (point["mean"] and (point["sign"] or not point["sd"])):
        node.fail(f"is {text}; count standard deviations from the mean, as in mean+2sd")
    sds = float(point["times"] or 1) * (-1 if point["sign"] == "-" else 1) * scale.total_sd() if point["sd"] else 0.0
    if not isfinite(amount := (scale.mean if point["mean"] else 0.0) + sds):
        node.fail(f"is {text}, which is infinite for these claims; write an amount, or a point such as VaR 95%")
    return tidy(amount, 13)


def read_limit(node: Node, scale: Scale) -> float:
    if node.value is None or node.text().lower() in ("inf", ".inf", "unlimited"):
        return inf
    if (limit := read_amount(node, scale)) <= 0:
        node.fail(f"must be above 0; found {brief(limit, 12)}")
    return limit


def _as_typed(item: Node) -> list[Node]:
    if not isinstance(item.value, str):
        return [item]
    text = re.sub(r"(?<=in[ -])[0-9]{1,3}(,000)+\b", lambda years: years[0].replace(",", ""), item.value)
    return item.holding(without_dollar_commas(text)).with_vector_as_list().items()


def comma_items(node: Node, most: int) -> list[Node]:
    """The items of a list, or of a text with commas."""
    items = []
    for item in (entry for given in node.items(most) for entry in _as_typed(given)):
        if not isinstance(item.value, str) or (item.value.strip() and "," not in item.value and ";" not in item.value):
            items.append(item)
            continue
        # In a file, a comma between digits belongs to the number; in an option it separates two.
        texts = re.split(r",\s+" if item.line else r"[,;]", item.value)
        if any(re.match(r"0[0-9][0-9](?![0-9])", text) for text in texts[1:]):
            item.fail(f"is {item.value!r}, where every comma starts a new number; leave out commas for thousands")
        items += [
            replace(item, value=text, is_glued=bool(at) and not item.line and text[0] != " " or item.is_glued)
            for at, text in enumerate(texts)
            if text.strip()
        ]
    return node.holding(items).items(most)


def _even(node: Node, scale: Scale) -> list[float]:
    if "step" in node.mapping():
        node.fail("has both step and num; keep one")
    start, stop = (read_deductible(node.require(key, "1000"), scale) for key in ("from", "to"))
    count = int(node.require("num", "10").number(_POINTS))
    if stop <= start:
        node.fail(f"must rise from a start to an end; found from {brief(start, 12)} to {brief(stop, 12)}")
    return [tidy(start + (stop - start) * index / (count - 1)) for index in range(count)]


def _range(node: Node, ends: list[Node], scale: Scale) -> list[float]:
    start, stop, step = (read_deductible(end, scale, is_step=end is ends[2]) for end in ends)
    if step <= 0 or stop < start:
        node.fail(
            f"must rise from a start to an end in steps above 0;"
            f" found from {brief(start, 12)} to {brief(stop, 12)} by {brief(step, 12)}"
        )
    steps = (stop - start) / step
    if steps >= limits.GRID_LENGTH:
        node.fail(
            f"would have {brief(floor(steps) + 1)} values, more than the limit of {limits.GRID_LENGTH:,};"
            " take a larger step"
        )
    amounts = (start + index * step for index in range(floor(steps + 1e-9) + 1))
    return [0.0 if abs(amount) < 1e-12 * step else tidy(amount) for amount in amounts]


def _doubt_thousands(node: Node, items: list[Node], scale: Scale) -> None:
    """Warn where commas part numbers that are far too small, but would make one that fits as marks of thousands."""
    if not any(item.is_glued for item in items):
        return
    texts = [item.value.strip() if isinstance(item.value, str) else "" for item in items]
    for start in (at for at, text in enumerate(texts) if re.fullmatch("[1-9][0-9]{0,2}", text)):
        for end in range(start + 1, min(start + 4, len(items))):
            groups = texts[start : end + 1]
            if not items[end].is_glued or not re.fullmatch(r"[0-9]{3}(\.[0-9]+)?", texts[end]) or "." in texts[end - 1]:
                break
            if scale.fits(float("".join(groups))) and max(map(float, groups)) < _LEAST_SHARE * scale.mean:
                problem = f"{','.join(groups)} is read as the {len(groups)} amounts {' and '.join(groups)}"
                problem += f", tiny beside the expected total; if it is one, write {''.join(groups)}"
                scale.remarks.warn(node.sentence(problem), node.where)
                return


def read_deductibles(node: Node, scale: Scale) -> tuple[float, ...]:
    deductibles = _amounts(node, items := comma_items(node, limits.GRID_LENGTH), scale)
    doubt_tiny_deductibles(node, scale.mean, items, scale.remarks)
    return deductibles


def read_amounts(node: Node, scale: Scale) -> tuple[float, ...]:
    return _amounts(node, comma_items(node, limits.GRID_LENGTH), scale)


def _amounts(node: Node, items: list[Node], scale: Scale) -> tuple[float, ...]:
    amounts: list[float] = []
    _doubt_thousands(node, items, scale)
    for item in items:
        if isinstance(item.value, dict):
            if "num" in item.mapping((*portfolio_keys.GRID, "num")):
                amounts += _even(item, scale)
            else:
                amounts += _range(item, [item.require(key, "1000") for key in portfolio_keys.GRID], scale)
        elif isinstance(item.value, str) and item.value.count(":") == 2:
            amounts += _range(item, [item.holding(text) for text in item.value.split(":")], scale)
        elif isinstance(item.value, str) and (ends := WHOLE_NUMBERS.fullmatch(item.value.strip())):
            amounts += _range(item, [item.holding(text) for text in (*ends.groups(), "1")], scale)
        else:
            amounts.append(read_deductible(item, scale))
        if len(amounts) > limits.GRID_LENGTH:
            node.fail(f"has more values than the limit of {limits.GRID_LENGTH:,}")
    return tuple(amounts)


def read_levels(node: Node) -> tuple[float, ...]:
    return tuple(map(_read_level, comma_items(node, limits.LEVELS)))
