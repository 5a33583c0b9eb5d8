"""The fund that bears the cost: U(t) = U(t - 1) (1 + interest) + income - cost. It is ruined once U(t) < 0."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Reserve:
    income: float
    # None is for ever, in continuous time.
    years: int | None
    interest: float = 0.0
