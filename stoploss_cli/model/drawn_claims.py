"""Many models of one part's losses, on amounts that they share."""

from dataclasses import dataclass

from stoploss_cli.model.numerics import Array


@dataclass(frozen=True, kw_only=True)
class DrawnClaims:
    losses: Array
    # For each model and loss, the expected number of such claims in a year.
    rates: Array
    # For each model, the expected sum by which its claims exceed the largest loss.
    beyond: Array
    # The claim number's size; inf is Poisson.
    size: float
