"""Claim-number laws from their textbook formulas."""

from math import log

import numpy as np
from scipy import stats


def _scipy_law(spec):
    law = spec["law"]
    if law == "poisson":
        return stats.poisson(spec["mean"])
    if law in ("geometric", "negative_binomial"):
        size = spec.get("size", 1)
        return stats.nbinom(size, size / (size + spec["mean"]))
    if law == "binomial":
        return stats.binom(spec["trials"], spec["prob"])
    return stats.logser(spec["prob"])


def count_probabilities(spec, least=1e-40):
    """The counts that matter and their probabilities."""
    if "probabilities" in spec:
        counts, chances = np.arange(len(spec["probabilities"])), np.array(spec["probabilities"], float)
    elif spec["law"] == "fixed":
        counts, chances = np.array([spec["count"]]), np.ones(1)
    elif spec["law"] == "poisson_inverse_gaussian":
        # The recursion of Willmot (1987).
        mean, odds = spec["mean"], spec["mean"] * spec["contagion"]
        root = np.sqrt(np.longdouble(1 + 2 * odds))
        chances = [np.exp((1 - root) * mean / odds)]
        chances.append(chances[0] * mean / root)
        while (n := len(chances)) < mean or chances[-1] > least:
            chances.append((2 * odds * (1 - 1.5 / n) * chances[-1] + mean**2 / (n * (n - 1)) * chances[-2]) / root**2)
        counts, chances = np.arange(len(chances)), np.array(chances, float)
    else:
        law = _scipy_law(spec)
        top = int(law.mean() + 12 * law.std() + 10)
        while law.logpmf(top) > log(least):
            top = int(top + 2 * law.std() + 5 + 0.2 * (top - law.mean()))
        counts = np.arange(max(0, int(law.mean() - 16 * law.std())), top + 1)
        chances = law.pmf(counts)
        if spec["law"] in ("poisson", "geometric", "negative_binomial"):
            # scipy's probabilities lose digits at extreme parameters; the ratios of neighbours do not.
            n, mean, size = (
                np.maximum(counts, 1).astype(np.longdouble),
                np.longdouble(spec["mean"]),
                spec.get("size", 1),
            )
            logs = np.cumsum(np.log(mean / n * (1 if spec["law"] == "poisson" else (size + (n - 1)) / (size + mean))))
            chances = np.exp(logs - logs.max())
            chances = (chances / chances.sum()).astype(float)
    if "p0" in spec:
        paid = counts > 0
        counts = np.append(0, counts[paid])
        chances = np.append(spec["p0"], (1 - spec["p0"]) * chances[paid] / chances[paid].sum())
    return counts[chances > 0], chances[chances > 0]


def pgf(spec, z, exp=np.exp, log=np.log):
    """E[z^N], in the arithmetic of z."""
    law = spec.get("law")
    if "p0" in spec:
        base = {key: value for key, value in spec.items() if key != "p0"}
        at_zero = pgf(base, 0 * z, exp, log)
        return spec["p0"] + (1 - (spec["p0"] + 0 * z)) * (pgf(base, z, exp, log) - at_zero) / (1 - at_zero)
    if law == "poisson":
        return exp(spec["mean"] * (z - 1))
    if law in ("geometric", "negative_binomial"):
        size = spec.get("size", 1)
        return exp(-size * log(1 + spec["mean"] * (1 - z) / size))
    if law == "poisson_inverse_gaussian":
        return exp((1 - exp(log(1 + 2 * spec["mean"] * spec["contagion"] * (1 - z)) / 2)) / spec["contagion"])
    if law == "binomial":
        return (1 + spec["prob"] * (z - 1)) ** spec["trials"]
    if law == "logarithmic":
        return log(1 - spec["prob"] * z) / log(1 - (spec["prob"] + 0 * z))
    if law == "fixed":
        return z ** spec["count"]
    return sum(p * z**n for n, p in enumerate(spec["probabilities"])) / sum(p + 0 * z for p in spec["probabilities"])
