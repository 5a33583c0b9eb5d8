"""Premium principles: what is added to a layer's expected loss for its risk."""

from collections.abc import Callable
from dataclasses import dataclass

from scipy.special import ndtr, ndtri

from stoploss_cli.model.numerics import Array


@dataclass(frozen=True)
class Loading:
    principle: str
    constant: float

    @property
    def exponent(self) -> float:
        """Books write the proportional hazard as sf^(1 / rho) or as sf^r; only one of the two is a loading."""
        return min(self.constant, 1 / self.constant)

    def distortion(self) -> Callable[[Array], Array]:
        if self.principle == "wang":
            return lambda sf: ndtr(ndtri(sf) + self.constant)
        return lambda sf: sf**self.exponent
