"""Every method: the one list behind `stoploss methods`, help, messages and docs. It does not import numpy."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from stoploss_cli.choices import CHOICES
from stoploss_cli.errors import InputError, did_you_mean


@dataclass(frozen=True)
class Method:
    name: str
    # "file:function" within this folder. With `moments` it takes the total's moments, else the portfolio.
    fitter: str
    # How many moments of the total the fit takes.
    moments: int
    holds: str
    source: str
    also_needs: str = ""
    measures: tuple[str, ...] = ("premium", "var", "tvar")
    # Each setting with the pattern of its values, and words for them.
    settings: dict[str, tuple[str, str]] = field(default_factory=dict)
    # 1 for an upper bound, -1 for a lower one.
    side: int = 0

    @property
    def is_matched(self) -> bool:
        return self.name.startswith("matched")

    @property
    def title(self) -> str:
        return _TITLES[self.name].split(", ")[0]

    @property
    def needs(self) -> str:
        return ", ".join(filter(None, [f"{self.moments} moments" if self.moments else "", self.also_needs]))


_DN, _NL, _GE = "Dufresne and Niederhauser 1997", "Hürlimann, Normal-Laplace", "Hürlimann 2003"
_KO, _KG = "Kauppi and Ojantakanen 1969", "Kaas and Goovaerts 1986"
_NUMBER = r"[0-9][0-9_']*(\.[0-9]+)?(e\+?[0-9]{1,2})?"


def _bound(name: str, needs: str, formula: str) -> Method:
    side = 1 if name.startswith("upper") else -1
    fitter = f"bounds:{name.replace('-', '_')}"
    return Method(
        name,
        fitter,
        0,
        "claims that are never negative",
        f"{_KG} {formula}",
        also_needs=needs,
        measures=("premium", "tvar"),
        side=side,
    )


def _matched(name: str, holds: str, source: str, side: int = 0) -> Method:
    fitter, settings = f"matched.methods:{name.replace('-', '_')}", {"moments": ("[234]", "2, 3 or 4")}
    return Method(
        name,
        fitter,
        0,
        holds,
        source,
        also_needs="2 to 4 moments of a claim or the total",
        settings=settings,
        side=side,
    )


def _of_ruin(name: str, needs: str, holds: str, source: str, side: int = 0) -> Method:
    fitter = f"ruin:{name.replace('-', '_')}"
    return Method(name, fitter, 0, f"ruin for ever: {holds}", source, also_needs=needs, measures=("ruin",), side=side)


METHODS = {
    method.name: method
    for method in (
        Method("normal", "normal_family:normal", 2, "skewness near 0", f"{_DN} §4.1"),
        Method("gamma", "gamma_family:gamma", 2, "positive mean", f"{_DN} §4.2"),
        Method("tg", "gamma_family:translated_gamma", 3, "positive skewness", f"{_DN} §4.3"),
        Method("ig", "gamma_family:inverse_gaussian", 2, "positive mean", f"{_DN} §4.4"),
        Method("tig", "gamma_family:translated_inverse_gaussian", 3, "positive skewness", f"{_DN} §4.5"),
        Method("lognormal", "lognormal:lognormal", 2, "positive mean", "common practice"),
        Method("wilson-hilferty", "normal_family:wilson_hilferty", 3, "skewness from 0 to 2", "common practice"),
        Method("np", "normal_family:normal_power", 3, "skewness up to 1.5", f"{_KO} (6)"),
        Method("cornish-fisher", "normal_family:cornish_fisher", 4, "where it is monotone", f"{_KO} (6), (8)"),
        Method("kauppi-power", "kauppi:power", 3, "skewness from 0 to 1.5", f"{_KO} (4)", measures=("var",)),
        Method("kauppi-log", "kauppi:logarithmic", 3, "skewness up to 1.5", f"{_KO} (5)'", measures=("var",)),
        Method(
            "edgeworth",
            "edgeworth:edgeworth",
            4,
            "skewness up to 0.5",
            f"{_KO} (7)",
            settings={"order": ("[12]", "1 or 2")},
        ),
        Method("ne", "normal_laplace:normal_exponential", 3, "skewness between -2 and 2", f"{_NL} (3.6)"),
        Method("nl", "normal_laplace:normal_laplace", 4, "high kurtosis for the skewness", f"{_NL} (3.13)"),
        Method("tg-tig", "mixtures:tg_tig", 4, "positive skewness", f"{_NL} (3.3)"),
        Method("tg-ne", "mixtures:tg_ne", 4, "skewness between 0 and 2", f"{_NL} (3.7)"),
        Method("tig-ne", "mixtures:tig_ne", 4, "skewness between 0 and 2", f"{_NL} (3.10)"),
        Method(
            "gauss-exp",
            "gauss_exp:gauss_exp",
            0,
            "few or very volatile claims",
            f"{_GE} §3-6",
            also_needs="2 moments, P(no claim)",
            settings={"v0": (f"{_NUMBER}|inf|max", "a number, inf or max"), "atoms": ("yes|no", "yes or no")},
        ),
        Method(
            "esscher",
            "esscher:esscher",
            0,
            "light tails, or a limit per claim",
            f"{_KO} §1-2",
            also_needs="the whole model",
        ),
        Method(
            "monte-carlo",
            "monte_carlo:monte_carlo",
            0,
            "tails that enough years reach",
            f"{_KO} §3",
            also_needs="the whole model",
            settings={"years": (_NUMBER, "a number of years"), "seed": ("[0-9]{1,30}", "a whole number")},
        ),
        _bound("upper-range", "claim number; a claim's mean and maximum", "(4)"),
        _bound("upper-variance", "claim number; a claim's mean, variance and maximum", "(11)"),
        _bound("lower-variance", "claim number; a claim's mean, variance and maximum", "(13)"),
        _bound("lower-range", "claim number; a claim's mean", "(4)"),
        _matched("matched", "claims that are never negative", "the exact engine on a distribution with the moments"),
        _matched("matched-low", "a bound only from the total's moments", "Markov and Krein", -1),
        _matched("matched-high", "a bound only from the total's moments", "Markov and Krein", 1),
        Method("nl-nearest", "normal_laplace:nearest", 4, "skewness between -2 and 2", f"{_NL} (3.13) and its limits"),
        Method(
            "panjer",
            "panjer:panjer",
            0,
            "one claim number of the (a, b, 1) class",
            "Panjer 1981",
            also_needs="the whole model",
            settings={
                "step": (_NUMBER, "a number"),
                "discretize": ("|".join(CHOICES["discretize"]), " or ".join(CHOICES["discretize"])),
            },
        ),
        Method(
            "gauss-pareto",
            "gauss_pareto:gauss_pareto",
            0,
            "few claims with a Pareto tail",
            f"this tool's own, after {_GE}",
            also_needs="2 moments, P(no claim), the tail index",
            settings={"index": (_NUMBER, "a number above 2"), "z": (_NUMBER, "a number above 0")},
        ),
        _of_ruin("lundberg", "a moment generating function", "an upper bound", "Lundberg 1909", 1),
        _of_ruin("cramer-lundberg", "a moment generating function", "large capitals", "Cramér 1930"),
        _of_ruin("de-vylder", "3 moments of a claim", "light tails", "De Vylder 1978"),
    )
}
# Each method's name in full, and then what else the books call it.
_TITLES = {
    "normal": "normal, clt, gaussian",
    "gamma": "gamma",
    "tg": "translated gamma, shifted gamma",
    "ig": "inverse Gaussian",
    "tig": "translated inverse Gaussian, shifted inverse Gaussian",
    "lognormal": "lognormal, log normal",
    "wilson-hilferty": "Wilson-Hilferty",
    "np": "normal power, npower, np2",
    "cornish-fisher": "Cornish-Fisher",
    "kauppi-power": "Kauppi's power formula",
    "kauppi-log": "Kauppi's logarithmic formula",
    "edgeworth": "Edgeworth",
    "ne": "Normal-Exponential",
    "nl": "Normal-Laplace",
    "tg-tig": "mixture of translated gamma and translated inverse Gaussian",
    "tg-ne": "mixture of translated gamma and Normal-Exponential",
    "tig-ne": "mixture of translated inverse Gaussian and Normal-Exponential",
    "gauss-exp": "Gaussian exponential",
    "esscher": "Esscher",
    "monte-carlo": "Monte Carlo, simulation, mc",
    "upper-range": "upper bound from the claim's range",
    "upper-variance": "upper bound from the claim's variance",
    "lower-variance": "lower bound from the claim's variance",
    "lower-range": "lower bound from the claim's range",
    "matched": "a distribution with matched moments",
    "matched-low": "lowest over the distributions with these moments",
    "matched-high": "highest over the distributions with these moments",
    "nl-nearest": "nearest Normal-Laplace",
    "panjer": "Panjer's recursion, Panjer recursion, recursion, recursive",
    "gauss-pareto": "Gaussian Pareto",
    "lundberg": "Lundberg, Lundberg's bound, Lundberg bound, Lundberg inequality",
    "cramer-lundberg": "Cramer-Lundberg, Cramér-Lundberg, Cramer",
    "de-vylder": "De Vylder, devylder",
}
_OTHER_NAMES = {
    other.lower().replace(" ", "-"): name for name, titles in _TITLES.items() for other in titles.split(", ")
}
# These ask for no column beyond the exact one.
_NO_METHOD = ("none", "exact")
ZERO = "zero-"
ZERO_SOURCE = f"{_DN} §6"
BOUNDS = tuple(name for name, method in METHODS.items() if method.fitter.startswith("bounds:"))
MATCHED = tuple(name for name, method in METHODS.items() if method.is_matched)
RUIN_METHODS = tuple(name for name, method in METHODS.items() if "ruin" in method.measures)
PREMIUM_METHODS = ("normal", "gamma", "tg", "ig", "tig")
PERCENTILE_METHODS = ("normal", "np", "tg", "tig", "ne", "nl")


@dataclass(frozen=True)
class Choice:
    """A method as the user typed it."""

    label: str
    method: Method
    zero: bool = False
    settings: dict[str, str] = field(default_factory=dict)
    # True for a method that nobody asked for, whose n/a is no cause for a warning.
    is_offered: bool = False

    @property
    def heading(self) -> str:
        if (name := self.label).lower() != self.method.name:
            return name
        if self.method.name in RUIN_METHODS:
            return self.title
        return (
            name.upper()
            if max(map(len, name.split("-"))) <= 3
            else name.title()
            if name in RUIN_METHODS
            else name.capitalize()
        )

    @property
    def title(self) -> str:
        return self.method.title + (" with a mass at zero" if self.zero else "")


def _by_letters(label: str) -> str:
    """A method that is written in full gets its short name. Any other label stays as typed."""
    typed, colon, settings = label.partition(":")
    if (name := typed.strip().lower().replace("_", "-")).removeprefix(ZERO) in METHODS:
        return label
    name = re.sub(r"-(approximation|approx|method)$", "", "-".join(name.split()))
    base = name.removeprefix(ZERO)
    return name.removesuffix(base) + _OTHER_NAMES.get(base, base) + colon + settings


def _parse(label: str) -> Choice:
    name, *pairs = (part.strip() for part in label.lower().split(":"))
    name = name.replace("_", "-")
    base = name.removeprefix(ZERO)
    if base not in METHODS:
        zeros = [ZERO + known for known, method in METHODS.items() if method.moments and base != name]
        raise InputError(f"there is no method {name!r}; {did_you_mean(name, [*METHODS, *zeros, 'all'])}")
    method, settings = METHODS[base], {}
    if base != name and not method.moments:
        raise InputError(f"{ZERO} goes before a moment method, such as zero-tg; write {base} without it")
    for pair in pairs:
        key, _, value = (part.strip() for part in pair.partition("="))
        if key not in method.settings:
            hint = did_you_mean(key, method.settings) if method.settings else "it has none"
            raise InputError(f"{base} has no setting {key!r}; {hint}")
        pattern, words = method.settings[key]
        if key in settings or not re.fullmatch(pattern, value):
            raise InputError(f"{base}:{key} must be given once, as {words}; found {pair!r}")
        settings[key] = value.replace("'", "").replace("_", "")
    return Choice(label, method, base != name, settings)


def parse_methods(texts: Iterable[str], measure: str, *, with_bounds: bool = True) -> list[Choice]:
    """The methods in comma-separated texts. `all` stands for the approximations that give this measure."""
    labels, offered = list[str](), list[Choice]()
    for label in (label.strip() for text in texts for label in text.split(",") if label.strip()):
        if label.lower() == "all" and measure == "ruin":
            labels += RUIN_METHODS
        elif label.lower() == "all":
            able = [m.name for m in METHODS.values() if measure in m.measures and (with_bounds or not m.side)]
            able = [name for name in able if name not in ("panjer", "gauss-pareto")]
            labels += [*able[:5], *(ZERO + name for name in PREMIUM_METHODS), *able[5:]]
            # Most claims have no Pareto tail, and that is no cause for a warning.
            offered = [replace(_parse("gauss-pareto"), is_offered=True)]
        elif label.lower() not in _NO_METHOD:
            labels.append(_by_letters(label))
    return [*map(_parse, dict.fromkeys(labels)), *(choice for choice in offered if choice.label not in labels)]
