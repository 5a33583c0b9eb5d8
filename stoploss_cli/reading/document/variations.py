"""`--vary`: the values that a key takes in turn, as a list or a range, and the scenarios that they make."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from math import floor, isfinite, nan, prod

from stoploss_cli import limits
from stoploss_cli.amounts import to_type
from stoploss_cli.errors import InputError, flag
from stoploss_cli.reading.document.changes import Change, Scenario, change_of, paths_and_values
from stoploss_cli.reading.document.grids import WHOLE_NUMBERS, is_of_premium, tidy
from stoploss_cli.reading.document.node import VECTOR, Node, plain_name, without_dollar_commas
from stoploss_cli.sheets.numbers import BadNumber, read_number

_PERCENT, _PERCENT_OF_PREMIUM = "%", "% of premium"
_SUFFIXES = ((1e9, "bn"), (1e6, "m"), (1e3, "k"))


def _number_in(text: str) -> tuple[float, str] | None:
    """The number as it reads, so 5 for 5%, and its kind of percent. None for any other text."""
    unit = _PERCENT_OF_PREMIUM if is_of_premium(Node(text)) else _PERCENT if text.rstrip().endswith("%") else ""
    try:
        number = read_number(text.partition("%")[0] if unit else text)
    except (BadNumber, ZeroDivisionError):
        return None
    return (number, unit) if isfinite(number) else None


@dataclass(frozen=True, kw_only=True)
class Span:
    """The two ends of a range, in the unit in which they were typed."""

    low: float
    high: float
    unit: str
    has_suffixes: bool

    def text(self, number: float) -> str:
        for size, suffix in _SUFFIXES if self.has_suffixes else ():
            if abs(number) >= size:
                return f"{to_type(number / size)}{suffix}"
        return f"{to_type(number)}{self.unit}"


@dataclass(frozen=True)
class Variation:
    """One key with its values, and with the range that they fill. A range without a step has no values."""

    path: str
    values: tuple[Change, ...] = ()
    span: Span | None = None

    @property
    def ends(self) -> tuple[str, ...]:
        """The first and the last value of a range, as they are typed. A mere list has none."""
        if self.span and self.values:
            return self.values[0].value.as_yaml(), self.values[-1].value.as_yaml()
        return (self.span.text(self.span.low), self.span.text(self.span.high)) if self.span else ()


def _between_commas(text: str) -> list[str]:
    """Only the commas outside all brackets part two values."""
    text = vector["items"] if (vector := VECTOR.fullmatch(text.strip())) else without_dollar_commas(text)
    values, depth = [""], 0
    for letter in text:
        depth += (letter in "[{(") - (letter in "]})")
        if letter == "," and not depth:
            values.append("")
        else:
            values[-1] += letter
    if any(re.match(r"0[0-9][0-9](?![0-9])", value) for value in values[1:]):
        raise InputError(
            f"{flag('vary')} is {text!r}, where every comma starts a new value; leave out those for thousands"
        )
    return [value.strip() for value in values]


def _range(path: str, text: str) -> tuple[Span, float | None] | None:
    """With its step, if it has one. None if the text is no range."""
    texts = [*whole.groups(), "1"] if (whole := WHOLE_NUMBERS.fullmatch(text)) else text.split(":")
    ends = [end for part in texts if (end := _number_in(part))]
    if len(texts) not in (2, 3) or len(ends) < len(texts):
        return None
    what = f"{flag('vary')} {path}={text}"
    units = {unit for number, unit in ends[:2] if number}
    step_unit = ends[2][1] if ends[2:] else max(units, default="")
    if len(units) > 1 or any(bool(unit) != bool(step_unit) for unit in units):
        raise InputError(f"{what} mixes amounts and kinds of percent; write all its numbers alike")
    low, high, *step = (number for number, _ in ends)
    if high < low or (step[0] <= 0 if step else high == low):
        raise InputError(f"{what} must rise from a start to an end, in steps above 0, as in 0:60m:20m")
    unit = max(*units, step_unit, "")
    has_suffixes = not unit and any(re.search("[kmn]$", part.strip(), re.IGNORECASE) for part in texts)
    return Span(low=low, high=high, unit=unit, has_suffixes=has_suffixes), step[0] if step else None


def refuse_too_many(count: float) -> None:
    if count > limits.COMBINATIONS:
        raise InputError(
            f"{flag('vary')} makes {count:,.0f} combinations, more than the limit of {limits.COMBINATIONS:,};"
            " take fewer values or a larger step"
        )


def _stepped(span: Span, step: float) -> list[str]:
    refuse_too_many((steps := (span.high - span.low) / step) + 1)
    numbers = (span.low + index * step for index in range(floor(steps + 1e-9) + 1))
    return [span.text(0.0 if abs(number) < 1e-12 * step else tidy(number)) for number in numbers]


def _variation(path: str, given: Sequence[object]) -> Variation:
    values, span = list[object](), None
    for value in given:
        if not (isinstance(value, str) and (ends := _range(path, value))):
            values.append(value)
        elif (step := ends[1]) is not None:
            values += _stepped(ends[0], step)
            span = None if given[1:] else ends[0]
        elif len(given) > 1:
            raise InputError(f"{flag('vary')} {path} has the range {value} beside other values; give it a step")
        else:
            return Variation(path, span=ends[0])
        refuse_too_many(len(values))
    if not values:
        raise InputError(f"{flag('vary')} has no values for {path}; give a list or a range")
    return Variation(path, tuple(change_of(path, value, "vary") for value in values), span)


def read_variations(given: Mapping[str, object] | str | Iterable[str] | None) -> list[Variation]:
    """From texts such as experience.trend=3%,5%, or from a mapping to lists. A key that comes twice has both lists."""
    keys: dict[str, tuple[str, list[object]]] = {}
    for path, values in paths_and_values(given or (), "vary"):
        is_one = isinstance(values, Mapping) or not isinstance(values, Iterable)
        listed = _between_commas(values) if isinstance(values, str) else [values] if is_one else values
        keys.setdefault(plain_name(path), (path, []))[1].extend(listed)  # type: ignore[arg-type]
    return [_variation(path, values) for path, values in keys.values()]


def scenario_of(changes: Sequence[Change]) -> Scenario:
    return Scenario("; ".join(map(str, changes)), tuple(changes), is_varied=True)


def varied_values(scenario: Scenario) -> dict[str, tuple[str, float]]:
    """Each key that `--vary` has set, with its value as text and as a number. That is nan for any other text."""
    values = {}
    for change in scenario.changes if scenario.is_varied else ():
        number, unit = _number_in(text := change.value.as_yaml()) or (nan, "")
        values[change.path] = text, tidy(number / 100) if unit else number
    return values


def scenarios_of(variations: Sequence[Variation], *, cross: bool) -> list[Scenario]:
    """One key at a time, or every combination, in which the last key moves fastest."""
    for variation in variations:
        if (span := variation.span) and not variation.values:
            ends = ":".join(map(span.text, (span.low, span.high, tidy((span.high - span.low) / 4))))
            raise InputError(
                f"{flag('vary')} {variation.path} has a range without a step, which only optimize searches;"
                f" add one, as in {flag('vary', f'{variation.path}={ends}')}"
            )
    if cross and not variations:
        raise InputError(f"{flag('cross')} combines the values of several keys; add {flag('vary')} for each")
    lists = [variation.values for variation in variations]
    refuse_too_many((prod if cross else sum)(map(len, lists)))
    return [*map(scenario_of, product(*lists) if cross else ([change] for values in lists for change in values))]
