"""What a data file held, as far as a report sums it up."""

from dataclasses import dataclass
from typing import Literal

from stoploss_cli.model.numerics import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class DataSet:
    """One value for each row."""

    kind: Literal["claims", "census", "profile"]
    # A claim, a member's largest sum at risk, or a band's largest claim.
    amounts: Array
    # How many claims or members the row stands for, or its premium.
    weights: Array
    # The sum of its claims, or its expected loss.
    losses: Array
