"""Two three-moment laws mixed so that the kurtosis fits too (Hürlimann, Normal-Laplace, (3.3) to (3.12))."""

from dataclasses import dataclass

from stoploss_cli.amounts import brief
from stoploss_cli.approximations.gamma_family import translated_gamma, translated_inverse_gaussian
from stoploss_cli.approximations.normal_laplace import normal_exponential
from stoploss_cli.approximations.signed import SignedDistribution
from stoploss_cli.claims.moments import Moments
from stoploss_cli.errors import NotApplicable
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.distribution import Distribution

# Each law, and its excess kurtosis at a given skewness.
_LAWS = {
    "tg": (translated_gamma, lambda g: 1.5 * g**2),
    "tig": (translated_inverse_gaussian, lambda g: 5 * g**2 / 3),
    "ne": (normal_exponential, lambda g: 6 * (g / 2) ** (4 / 3)),
}
# A larger weight would turn rounding in the two laws into wrong digits.
_LARGEST_WEIGHT = 1e5


@dataclass(frozen=True)
class Mixture(SignedDistribution):
    mean: float
    sd: float
    weight: float
    laws: dict[str, Distribution]

    def sf(self, x: Array) -> Array:
        first, second = (law.sf(x) for law in self.laws.values())
        return second + self.weight * (first - second)

    def premium(self, x: Array) -> Array:
        first, second = (law.premium(x) for law in self.laws.values())
        return second + self.weight * (first - second)

    def parameters(self) -> dict[str, float]:
        of_laws = {f"{name}_{key}": value for name, law in self.laws.items() for key, value in law.parameters().items()}
        return {"weight": self.weight, **of_laws}


def _mix(total: Moments, *names: str) -> Distribution:
    laws = {name: _LAWS[name][0](total) for name in names}
    first, second = (_LAWS[name][1](total.skewness) for name in names)
    if abs(total.excess_kurtosis - second) >= _LARGEST_WEIGHT * abs(first - second):
        raise NotApplicable(
            f"at skewness {brief(total.skewness, 3)} the two distributions are too alike to fit the kurtosis"
        )
    return Mixture(total.mean, total.sd, (total.excess_kurtosis - second) / (first - second), laws)


def tg_tig(total: Moments) -> Distribution:
    return _mix(total, "tg", "tig")


def tg_ne(total: Moments) -> Distribution:
    return _mix(total, "tg", "ne")


def tig_ne(total: Moments) -> Distribution:
    return _mix(total, "tig", "ne")
