"""The words that options may take. This file imports nothing, so that help is quick."""

CHOICES = {
    "show": ("pct", "value", "deviation"),
    "measure": ("var", "tvar", "oep"),
    "by": ("sld", "chi2", "cvm", "led", "med", "worst_dev"),
    "engine": ("auto", "panjer", "fft"),
    "discretize": ("mean", "nearest", "down", "up", "two-moments"),
    "format": ("table", "csv", "json", "markdown", "latex", "xlsx", "html"),
}
READERS = ("reviewer", "client")
LOADINGS = ("expected", "sd", "variance", "wang", "ph", "capital", "exponential", "esscher")
PRESET_KEYS = (
    "methods",
    "relative_to",
    "deductibles",
    "levels",
    "budget",
    "capital",
    "standardized",
    "oep",
    "loading",
    "interval",
    "law",
    "above",
    "tolerance",
    "step",
    *CHOICES,
)
# Those with two parameters, among which annual results choose.
ANNUAL_LAWS = ("lognormal", "gamma", "weibull", "loglogistic", "generalized_pareto")
FITTED_LAWS = ("pareto1", "generalized_pareto", "lognormal", "gamma", "weibull", "exponential", "loglogistic", "burr")
