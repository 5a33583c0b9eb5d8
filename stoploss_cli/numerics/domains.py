"""The numbers that each kind of key may take."""

from dataclasses import dataclass
from math import inf

from stoploss_cli.amounts import to_type

LARGEST_AMOUNT = 1e30
MOST_CLAIMS = 1e9


@dataclass(frozen=True, kw_only=True)
class Usual:
    """The range in which a number nearly always lies, and the other likely reading on each side of it.

    A reading may use {value}, and that as a percentage {percent}, as a rise {rise} and as a factor {factor}.
    """

    low: float = -inf
    high: float = inf
    below: str = ""
    above: str = "if you mean {value}%, write that"
    # A percent sign shows that a high value is meant; or a low one is odd only with it.
    is_high_only_bare: bool = False
    is_low_only_percent: bool = False

    def other_reading(self, value: float, *, is_percent: bool) -> str:
        is_high = value > self.high and not (is_percent and self.is_high_only_bare)
        is_low = value != 0 and value < self.low and (is_percent or not self.is_low_only_percent)
        reading = self.above if is_high else self.below if is_low else ""
        numbers = {"value": value, "percent": 100 * value, "rise": 100 * value - 100, "factor": 100 + 100 * value}
        return reading.format(**{name: to_type(number, 6) for name, number in numbers.items()})


# For a fraction that was given a percent sign as well.
AS_FRACTION = "if you mean the fraction {percent}, leave out the %"


@dataclass(frozen=True)
class Domain:
    """The numbers that a key may take, and the words for them."""

    words: str
    low: float = -LARGEST_AMOUNT
    high: float = LARGEST_AMOUNT
    whole: bool = False
    percent: bool = False
    # Whether the key takes a list of such numbers.
    is_list: bool = False
    usual: Usual | None = None

    def holds(self, value: float) -> bool:
        return self.low <= value <= self.high and (not self.whole or value == int(value))


AMOUNT = Domain("a number between -1e30 and 1e30")
POSITIVE = Domain("a number above 0 (from 1e-30 to 1e30)", 1e-30)
NOT_NEGATIVE = Domain("a number from 0 to 1e30", 0)
LIMIT = Domain("a number above 0, or inf", 1e-30, inf)
SHAPE = Domain("a number above 0 (from 0.001 to 1e8)", 1e-3, 1e8)
CV = Domain(
    "a number above 0 (from 0.0001 to 1000)", 1e-4, 1e3, percent=True, usual=Usual(high=40, is_high_only_bare=True)
)
PROBABILITY = Domain("a probability between 0 and 1, such as 0.02 or 2%", 0, 1, percent=True)
SHARE = Domain("a share above 0 and at most 1, such as 0.8 or 80%", 1e-30, 1, percent=True)
INNER_PROBABILITY = Domain("a probability above 0 and below 1", 1e-30, 1 - 1e-9, percent=True)
EXPECTED_CLAIMS = Domain("a number of claims above 0 and at most 1e9", 1e-30, MOST_CLAIMS)
WHOLE = Domain("a whole number from 0 to 1e9", 0, MOST_CLAIMS, whole=True)
COUNTING = Domain("a whole number from 1 to 1e9", 1, MOST_CLAIMS, whole=True)
