"""Distributions and their parameters as the books call them, for a reader who does not know our keys."""

_DISTRIBUTIONS = {
    "pareto1": "single-parameter Pareto",
    "lomax": "two-parameter Pareto",
    "loglogistic": "log-logistic",
    "loggamma": "log-gamma",
    "mbbefd": "MBBEFD",
    "poisson_inverse_gaussian": "Poisson-inverse Gaussian",
}
_PEOPLE = ("poisson", "pareto", "weibull", "burr", "gaussian")
_PARAMETERS = {
    "meanlog": "mean of the logarithm",
    "sdlog": "standard deviation of the logarithm",
    "shapelog": "shape of the logarithm",
    "ratelog": "rate of the logarithm",
    "sd": "standard deviation",
    "cv": "coefficient of variation",
    "xi": "shape",
    "shape1": "first shape",
    "shape2": "second shape",
    "min": "minimum",
    "max": "maximum",
    "p0": "chance of no claim",
    "prob": "probability",
}


def distribution_name(law: str) -> str:
    words = (word.capitalize() if word in _PEOPLE else word for word in law.split("_"))
    return _DISTRIBUTIONS.get(law, " ".join(words))


def parameter_name(key: str) -> str:
    return _PARAMETERS.get(key, key.replace("_", " "))
