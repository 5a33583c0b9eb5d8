"""Where a portfolio came from and what it states, for those who read its tables. No price depends on it."""

from dataclasses import dataclass
from typing import Literal

from stoploss_cli.numerics.arrays import Array
from stoploss_cli.remarks import Remark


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


@dataclass(frozen=True, eq=False, kw_only=True)
class Provenance:
    name: str = ""
    source: str = ""
    currency: str = ""
    # What there is to say of the input.
    remarks: tuple[Remark, ...] = ()
    # The file's own text, each of its values by its path, and the files that were read.
    text: str = ""
    inputs: tuple[tuple[str, str], ...] = ()
    files: tuple[str, ...] = ()
    data_sets: tuple[DataSet, ...] = ()
    # The places, among the items of `parts`, of those that are a catastrophe model's tables.
    catastrophe_parts: tuple[int, ...] = ()
    # For a report, each as a heading and its words: its head, the terms on the claims, what the file says of the
    # model, and what each scenario changes.
    about: tuple[tuple[str, str], ...] = ()
    terms_in_words: tuple[tuple[str, str], ...] = ()
    model_in_words: tuple[tuple[str, str], ...] = ()
    scenarios_in_words: tuple[tuple[str, str], ...] = ()
