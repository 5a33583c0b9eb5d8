"""The named laws and their parameters. The reader, its messages and the JSON Schema all follow from this."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from importlib import import_module
from math import sqrt
from operator import attrgetter
from typing import Generic, TypeVar

from stoploss_cli.amounts import in_full
from stoploss_cli.claims.counts.base import ClaimNumber
from stoploss_cli.claims.counts.fixed import Fixed
from stoploss_cli.claims.counts.negative_binomial import NegativeBinomial
from stoploss_cli.claims.counts.poisson import Poisson
from stoploss_cli.claims.laws.base import Law
from stoploss_cli.claims.laws.burr import Burr
from stoploss_cli.claims.laws.gamma import Gamma
from stoploss_cli.claims.laws.lognormal import Lognormal
from stoploss_cli.claims.severity import Severity
from stoploss_cli.errors import InputError
from stoploss_cli.numerics.domains import (
    AMOUNT,
    COUNTING,
    CV,
    EXPECTED_CLAIMS,
    INNER_PROBABILITY,
    NOT_NEGATIVE,
    POSITIVE,
    SHAPE,
    SHARE,
    Domain,
    Usual,
)

Built = TypeVar("Built")


@dataclass(frozen=True)
class Form(Generic[Built]):
    """One way to give a law: `build` takes the parameters in this order."""

    parameters: Mapping[str, Domain]
    build: Callable[..., Built]


def _later(where: str) -> Callable[..., Built]:
    """The function at "folder.file:name", imported only if it is called: each file would slow every start."""
    file, name = where.split(":")
    return lambda *values: attrgetter(name)(import_module(f"stoploss_cli.claims.{file}"))(*values)


_BOUNDED_PARETO: Callable[..., Law] = _later("laws.bounded_pareto:BoundedPareto")
_NORMAL: Callable[..., Severity] = _later("laws.normal:normal")
_BETA_MATCHING: Callable[..., Severity] = _later("laws.beta:beta_matching")


def _contagion(mean: float, variance: float) -> float:
    if variance <= mean:
        other = "law: poisson has the two equal" if variance == mean else "law: binomial has a smaller variance"
        raise InputError(f"variance must exceed the mean {in_full(mean)}, found {in_full(variance)}; {other}")
    return (variance - mean) / mean**2


def _mixed_poisson(build: Callable[[float, float], ClaimNumber]) -> list[Form[ClaimNumber]]:
    """The forms of a law whose variance is mean + contagion mean^2."""
    contagion = replace(NOT_NEGATIVE, words="a number from 0 upwards", high=1e6, percent=True)
    return [
        Form({"mean": EXPECTED_CLAIMS, "variance": POSITIVE}, lambda mean, v: build(mean, _contagion(mean, v))),
        Form({"mean": EXPECTED_CLAIMS, "contagion": contagion}, lambda mean, c: build(mean, c) if c else Poisson(mean)),
    ]


def _with_odds(size: float, odds: float) -> ClaimNumber:
    if not EXPECTED_CLAIMS.holds(size * odds):
        raise InputError(f"the mean would be {in_full(size * odds)}; it must be {EXPECTED_CLAIMS.words}")
    return NegativeBinomial(size * odds, size)


_NEGATIVE_BINOMIAL: list[Form[ClaimNumber]] = [
    Form({"mean": EXPECTED_CLAIMS, "size": POSITIVE}, NegativeBinomial),
    *_mixed_poisson(lambda mean, contagion: NegativeBinomial(mean, 1 / contagion)),
    Form({"r": POSITIVE, "beta": POSITIVE}, _with_odds),
    Form({"size": POSITIVE, "prob": INNER_PROBABILITY}, lambda size, prob: _with_odds(size, (1 - prob) / prob)),
]

# Where a form has `mean`, the reader also takes `expected_loss` in its place.
CLAIM_NUMBERS: dict[str, list[Form[ClaimNumber]]] = {
    "poisson": [Form({name: EXPECTED_CLAIMS}, Poisson) for name in ("mean", "lambda")],
    "geometric": [Form({name: EXPECTED_CLAIMS}, lambda mean: NegativeBinomial(mean, 1)) for name in ("mean", "beta")],
    "negative_binomial": _NEGATIVE_BINOMIAL,
    "polya": _NEGATIVE_BINOMIAL,
    "poisson_inverse_gaussian": _mixed_poisson(_later("counts.poisson_inverse_gaussian:PoissonInverseGaussian")),
    "binomial": [
        Form({n: COUNTING, p: SHARE}, _later("counts.binomial:binomial"))
        for n, p in (("trials", "prob"), ("size", "prob"), ("m", "q"))
    ],
    "logarithmic": [Form({"prob": INNER_PROBABILITY}, _later("counts.logarithmic:Logarithmic"))],
    "fixed": [Form({"count": COUNTING}, lambda count: Fixed(int(count)))],
}


def _severity(law: Law | Severity) -> Severity:
    return law if isinstance(law, Severity) else Severity.of_law(law)


def _forms(
    parameters: Mapping[str, Domain],
    build: Callable[..., Law | Severity],
    matching: Callable[[float, float], Law | Severity] | None = None,
    letters: str = "",
) -> list[Form[Severity]]:
    """A law's own form, and those with the books' `letters`, with `rate`, and with `mean` and `sd` or `cv`."""
    forms = [Form(parameters, lambda *values: _severity(build(*values)))]
    if "scale" in parameters:
        at = list(parameters).index("scale")
        with_rate = {("rate" if name == "scale" else name): domain for name, domain in parameters.items()}
        forms.append(Form(with_rate, lambda *v: _severity(build(*v[:at], 1 / v[at], *v[at + 1 :]))))
    if matching:

        def from_sd(mean: float, sd: float) -> Severity:
            if not CV.holds(sd / mean):
                raise InputError(f"sd / mean is {in_full(sd / mean)}; it must be {CV.words}")
            return _severity(matching(mean, sd / mean))

        forms.append(Form({"mean": POSITIVE, "sd": POSITIVE}, from_sd))
        forms.append(Form({"mean": POSITIVE, "cv": CV}, lambda mean, cv: _severity(matching(mean, cv))))
    if letters:
        forms.append(Form(dict(zip(letters.split(), parameters.values(), strict=True)), forms[0].build))
    return forms


def _up_to_max(parameters: Mapping[str, Domain], build: Callable[..., Severity]) -> list[Form[Severity]]:
    """Without `max`, the law is that of a share from 0 to 1."""
    return [Form({**parameters, "max": POSITIVE}, build), Form(parameters, build)]


def _uniform(low: float, high: float) -> Severity:
    if high <= low:
        raise InputError(f"high must exceed low, found low {in_full(low)} and high {in_full(high)}")
    return Severity.of_law(_BOUNDED_PARETO(1, high - low), low)


def _pareto1(shape: float, least: float) -> Severity:
    return Severity.of_law(Burr(shape, 1, least), least)


def _pareto1_matching(mean: float, cv: float) -> Severity:
    shape = 1 + sqrt(1 + 1 / cv**2)
    return _pareto1(shape, mean * (shape - 1) / shape)


def _generalized_pareto(xi: float, scale: float, threshold: float = 0.0) -> Severity:
    if abs(xi) < 1e-15:
        return Severity.of_law(Gamma(1, scale), threshold)
    return Severity.of_law(
        Burr(1 / xi, 1, scale / xi) if xi > 0 else _BOUNDED_PARETO(-1 / xi, -scale / xi),
        threshold,
    )


_SHAPE_SCALE = {"shape": SHAPE, "scale": POSITIVE}
_XI_SCALE = {"xi": Domain("a number between -2 and 20", -2, 20), "scale": POSITIVE}
_POWER = Domain("a number above 0 (from 0.05 to 10000)", 0.05, 1e4)
_BETA_SHAPE = Domain("a number above 0 (from 0.01 to 100000)", 0.01, 1e5)
_LOG_MOMENTS = {
    "meanlog": Domain(
        "the mean of the logarithm, between -60 and 60",
        -60,
        60,
        usual=Usual(high=28, above="if it is the claims' own mean, write mean and sd"),
    ),
    "sdlog": Domain(
        "the standard deviation of the logarithm, above 0 (from 0.0001 to 6)",
        1e-4,
        6,
        usual=Usual(high=5, above="if it is the claims' own, write mean and sd"),
    ),
}

SEVERITIES: dict[str, list[Form[Severity]]] = {
    "gamma": _forms(_SHAPE_SCALE, Gamma, Gamma.matching, "alpha theta"),
    "exponential": [
        *_forms({"scale": POSITIVE}, lambda scale: Gamma(1, scale), letters="theta"),
        *_forms({"mean": POSITIVE}, lambda mean: Gamma(1, mean)),
    ],
    "lognormal": _forms(_LOG_MOMENTS, Lognormal, Lognormal.matching, "mu sigma"),
    "weibull": _forms(
        {"shape": _POWER, "scale": POSITIVE},
        _later("laws.weibull:Weibull"),
        _later("laws.weibull:Weibull.matching"),
        "tau theta",
    ),
    "uniform": _forms(
        {"low": AMOUNT, "high": AMOUNT},
        _uniform,
        lambda mean, cv: _uniform(mean * (1 - sqrt(3) * cv), mean * (1 + sqrt(3) * cv)),
    ),
    "inverse_gaussian": _forms(
        {"mean": POSITIVE, "shape": POSITIVE},
        _later("laws.inverse_gaussian:InverseGaussian"),
        _later("laws.inverse_gaussian:InverseGaussian.matching"),
        "mu theta",
    ),
    "lomax": _forms(_SHAPE_SCALE, lambda shape, scale: Burr(shape, 1, scale), Burr.lomax_matching, "alpha theta"),
    "pareto1": _forms({"shape": SHAPE, "min": POSITIVE}, _pareto1, _pareto1_matching, "alpha theta"),
    "generalized_pareto": [
        *_forms({**_XI_SCALE, "threshold": AMOUNT}, _generalized_pareto),
        *_forms(_XI_SCALE, _generalized_pareto),
    ],
    "burr": _forms({"shape1": _POWER, "shape2": _POWER, "scale": POSITIVE}, Burr, letters="alpha gamma theta"),
    "loglogistic": _forms(
        {"shape": _POWER, "scale": POSITIVE},
        lambda shape, scale: Burr(1, shape, scale),
        Burr.loglogistic_matching,
        "gamma theta",
    ),
    "normal": [
        *_forms({"mean": AMOUNT, "sd": POSITIVE}, _NORMAL, letters="mu sigma"),
        Form({"mean": POSITIVE, "cv": CV}, lambda mean, cv: _NORMAL(mean, mean * cv)),
    ],
    "beta": [
        *_up_to_max({"shape1": _BETA_SHAPE, "shape2": _BETA_SHAPE}, _later("laws.beta:beta")),
        *_up_to_max({"mean": POSITIVE, "sd": POSITIVE}, _BETA_MATCHING),
        *_up_to_max(
            {"mean": POSITIVE, "cv": CV},
            lambda mean, cv, *largest: _BETA_MATCHING(mean, mean * cv, *largest),
        ),
    ],
    "inverse_gamma": _forms(
        {"shape": Domain("a number above 0 (from 0.05 to 1e8)", 0.05, 1e8), "scale": POSITIVE},
        _later("laws.inverse_gamma:InverseGamma"),
        _later("laws.inverse_gamma:InverseGamma.matching"),
        "alpha theta",
    ),
    "loggamma": _forms(
        {"shapelog": _POWER, "ratelog": _POWER},
        _later("laws.loggamma:loggamma"),
        _later("laws.loggamma:loggamma_matching"),
    ),
    "piecewise_pareto": _forms(
        {
            "thresholds": replace(POSITIVE, is_list=True),
            "shapes": Domain("a number from 0 to 10000", 0, 1e4, is_list=True),
        },
        _later("laws.piecewise_pareto:piecewise_pareto"),
    ),
    "mbbefd": [
        *_up_to_max({"c": Domain("a number from 0 to 10", 0, 10)}, _later("laws.mbbefd:swiss_re")),
        *_up_to_max(
            {"b": Domain("a number from 1e-12 to 1e6", 1e-12, 1e6), "g": Domain("a number from 1 to 1e9", 1, 1e9)},
            _later("laws.mbbefd:mbbefd"),
        ),
    ],
}
