"""The words that options may take. This file imports nothing, so that help is quick."""

CHOICES = {
    "show": ("pct", "value", "deviation"),
    "measure": ("var", "tvar"),
    "by": ("sld", "chi2", "cvm", "led", "med", "worst_dev"),
    "engine": ("auto", "panjer", "fft"),
    "discretize": ("mean", "nearest", "down", "up", "two-moments"),
    "format": ("table", "csv", "json", "markdown", "latex", "xlsx", "html"),
}
LOADINGS = ("expected", "sd", "variance", "wang", "ph")
PRESET_KEYS = (
    "methods",
    "relative_to",
    "deductibles",
    "levels",
    "budget",
    "standardized",
    "loading",
    "interval",
    "law",
    "above",
    "tolerance",
    "step",
    *CHOICES,
)
FITTED_LAWS = ("pareto1", "generalized_pareto", "lognormal", "gamma", "weibull", "exponential", "loglogistic", "burr")
