"""The named laws and their parameters. The reader, its messages and the JSON Schema all follow from this."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import inf, sqrt
from typing import Generic, TypeVar

from stoploss_cli.errors import InputError
from stoploss_cli.model.counts.base import ClaimNumber
from stoploss_cli.model.counts.binomial import Binomial
from stoploss_cli.model.counts.fixed import Fixed
from stoploss_cli.model.counts.logarithmic import Logarithmic
from stoploss_cli.model.counts.negative_binomial import NegativeBinomial
from stoploss_cli.model.counts.poisson import Poisson
from stoploss_cli.model.laws.base import Law
from stoploss_cli.model.laws.bounded_pareto import BoundedPareto
from stoploss_cli.model.laws.burr import Burr
from stoploss_cli.model.laws.gamma import Gamma
from stoploss_cli.model.laws.inverse_gaussian import InverseGaussian
from stoploss_cli.model.laws.lognormal import Lognormal
from stoploss_cli.model.laws.weibull import Weibull
from stoploss_cli.model.severity import Severity

Built = TypeVar("Built")

LARGEST_AMOUNT = 1e30
MOST_CLAIMS = 1e9


@dataclass(frozen=True)
class Domain:
    """The numbers that a key may take, and the words for them."""

    words: str
    low: float = -LARGEST_AMOUNT
    high: float = LARGEST_AMOUNT
    whole: bool = False
    percent: bool = False

    def holds(self, value: float) -> bool:
        return self.low <= value <= self.high and (not self.whole or value == int(value))


AMOUNT = Domain("a number between -1e30 and 1e30")
POSITIVE = Domain("a number above 0 (from 1e-30 to 1e30)", 1e-30)
NOT_NEGATIVE = Domain("a number from 0 to 1e30", 0)
LIMIT = Domain("a number above 0, or inf", 1e-30, inf)
SHAPE = Domain("a number above 0 (from 0.001 to 1e8)", 1e-3, 1e8)
CV = Domain("a number above 0 (from 0.0001 to 1000)", 1e-4, 1e3, percent=True)
PROBABILITY = Domain("a probability between 0 and 1, such as 0.02 or 2%", 0, 1, percent=True)
SHARE = Domain("a share above 0 and at most 1, such as 0.8 or 80%", 1e-30, 1, percent=True)
INNER_PROBABILITY = Domain("a probability above 0 and below 1", 1e-30, 1 - 1e-9, percent=True)
EXPECTED_CLAIMS = Domain("a number of claims above 0 and at most 1e9", 1e-30, MOST_CLAIMS)
WHOLE = Domain("a whole number from 0 to 1e9", 0, MOST_CLAIMS, whole=True)
COUNTING = Domain("a whole number from 1 to 1e9", 1, MOST_CLAIMS, whole=True)


@dataclass(frozen=True)
class Form(Generic[Built]):
    """One way to give a law: `build` takes the parameters in this order."""

    parameters: Mapping[str, Domain]
    build: Callable[..., Built]


def _negative_binomial(mean: float, variance: float) -> ClaimNumber:
    if variance <= mean:
        raise InputError(f"variance must exceed the mean {mean:g}, found {variance:g}; use poisson or binomial")
    return NegativeBinomial(mean, mean**2 / (variance - mean))


def _binomial(trials: float, prob: float) -> ClaimNumber:
    return Fixed(int(trials)) if prob == 1 else Binomial(int(trials), prob)


_NEGATIVE_BINOMIAL: list[Form[ClaimNumber]] = [
    Form({"mean": EXPECTED_CLAIMS, "size": POSITIVE}, NegativeBinomial),
    Form({"mean": EXPECTED_CLAIMS, "variance": POSITIVE}, _negative_binomial),
]

CLAIM_NUMBERS: dict[str, list[Form[ClaimNumber]]] = {
    "poisson": [Form({"mean": EXPECTED_CLAIMS}, Poisson)],
    "geometric": [Form({"mean": EXPECTED_CLAIMS}, lambda mean: NegativeBinomial(mean, 1))],
    "negative_binomial": _NEGATIVE_BINOMIAL,
    "polya": _NEGATIVE_BINOMIAL,
    "binomial": [Form({"trials": COUNTING, "prob": SHARE}, _binomial)],
    "logarithmic": [Form({"prob": INNER_PROBABILITY}, Logarithmic)],
    "fixed": [Form({"count": COUNTING}, lambda count: Fixed(int(count)))],
}


def _severity(law: Law | Severity) -> Severity:
    return law if isinstance(law, Severity) else Severity.of_law(law)


def _forms(
    parameters: Mapping[str, Domain],
    build: Callable[..., Law | Severity],
    matching: Callable[[float, float], Law | Severity] | None = None,
) -> list[Form[Severity]]:
    """A law's own form, the one with `rate` for `scale`, and those with `mean` and `sd` or `cv`."""
    forms = [Form(parameters, lambda *values: _severity(build(*values)))]
    if "scale" in parameters:
        at = list(parameters).index("scale")
        with_rate = {("rate" if name == "scale" else name): domain for name, domain in parameters.items()}
        forms.append(Form(with_rate, lambda *v: _severity(build(*v[:at], 1 / v[at], *v[at + 1 :]))))
    if matching:

        def from_sd(mean: float, sd: float) -> Severity:
            if not CV.holds(sd / mean):
                raise InputError(f"sd / mean is {sd / mean:g}; it must be {CV.words}")
            return _severity(matching(mean, sd / mean))

        forms.append(Form({"mean": POSITIVE, "sd": POSITIVE}, from_sd))
        forms.append(Form({"mean": POSITIVE, "cv": CV}, lambda mean, cv: _severity(matching(mean, cv))))
    return forms


def _uniform(low: float, high: float) -> Severity:
    if high <= low:
        raise InputError(f"high must exceed low, found low {low:g} and high {high:g}")
    return Severity.of_law(BoundedPareto(1, high - low), low)


def _pareto1(shape: float, least: float) -> Severity:
    return Severity.of_law(Burr(shape, 1, least), least)


def _pareto1_matching(mean: float, cv: float) -> Severity:
    shape = 1 + sqrt(1 + 1 / cv**2)
    return _pareto1(shape, mean * (shape - 1) / shape)


def _generalized_pareto(xi: float, scale: float, threshold: float = 0.0) -> Severity:
    if abs(xi) < 1e-15:
        return Severity.of_law(Gamma(1, scale), threshold)
    return Severity.of_law(Burr(1 / xi, 1, scale / xi) if xi > 0 else BoundedPareto(-1 / xi, -scale / xi), threshold)


_SHAPE_SCALE = {"shape": SHAPE, "scale": POSITIVE}
_XI_SCALE = {"xi": Domain("a number between -2 and 20", -2, 20), "scale": POSITIVE}
_POWER = Domain("a number above 0 (from 0.05 to 10000)", 0.05, 1e4)
_LOG_MOMENTS = {
    "meanlog": Domain("the mean of the logarithm, between -60 and 60", -60, 60),
    "sdlog": Domain("the standard deviation of the logarithm, above 0 (from 0.0001 to 6)", 1e-4, 6),
}

SEVERITIES: dict[str, list[Form[Severity]]] = {
    "gamma": _forms(_SHAPE_SCALE, Gamma, Gamma.matching),
    "exponential": [
        *_forms({"scale": POSITIVE}, lambda scale: Gamma(1, scale)),
        *_forms({"mean": POSITIVE}, lambda mean: Gamma(1, mean)),
    ],
    "lognormal": _forms(_LOG_MOMENTS, Lognormal, Lognormal.matching),
    "weibull": _forms({"shape": _POWER, "scale": POSITIVE}, Weibull, Weibull.matching),
    "uniform": _forms(
        {"low": AMOUNT, "high": AMOUNT},
        _uniform,
        lambda mean, cv: _uniform(mean * (1 - sqrt(3) * cv), mean * (1 + sqrt(3) * cv)),
    ),
    "inverse_gaussian": _forms({"mean": POSITIVE, "shape": POSITIVE}, InverseGaussian, InverseGaussian.matching),
    "lomax": _forms(_SHAPE_SCALE, lambda shape, scale: Burr(shape, 1, scale), Burr.lomax_matching),
    "pareto1": _forms({"shape": SHAPE, "min": POSITIVE}, _pareto1, _pareto1_matching),
    "generalized_pareto": [
        *_forms({**_XI_SCALE, "threshold": AMOUNT}, _generalized_pareto),
        *_forms(_XI_SCALE, _generalized_pareto),
    ],
    "burr": _forms({"shape1": _POWER, "shape2": _POWER, "scale": POSITIVE}, Burr),
    "loglogistic": _forms(
        {"shape": _POWER, "scale": POSITIVE}, lambda shape, scale: Burr(1, shape, scale), Burr.loglogistic_matching
    ),
}
