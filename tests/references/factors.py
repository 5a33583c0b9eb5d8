"""Gamma claims under parameter risk, by Gauss-Legendre sums over each factor's density."""

import numpy as np
from scipy import special, stats

from tests.references.counts import count_probabilities


def _nodes(law, panels):
    """Values of the factor and their probabilities, out to 1e-17 on each side."""
    edges = np.linspace(*np.log([law.ppf(1e-17), law.isf(1e-17)]), panels + 1)
    places, weights = np.polynomial.legendre.leggauss(12)
    values = np.exp(edges[:-1, None] + np.diff(edges)[:, None] * (places + 1) / 2)
    return values.ravel(), (law.pdf(values) * values * np.diff(edges)[:, None] * weights / 2).ravel()


def factor_nodes(kind, variance, panels=24):
    if not variance:
        return np.ones(1), np.ones(1)
    laws = {
        "frequency": stats.gamma(1 / variance, scale=variance),
        "severity": stats.lognorm(np.log1p(variance) ** 0.5, scale=(1 + variance) ** -0.5),
        "total": stats.invgamma(2 + 1 / variance, scale=1 + 1 / variance),
    }
    return _nodes(laws[kind], panels)


def gamma_claims(count, shape, frequency=0, severity=0, total=0):
    """The claims have scale 1. Returns the premium and sf as a function, and the total's mean and variance."""
    chances = np.zeros(1)
    for factor, weight in zip(*factor_nodes("frequency", frequency), strict=True):
        own = {"mean": factor * count["mean"]} if "mean" in count else {"prob": min(factor * count["prob"], 1)}
        counts, given = count_probabilities(count | own, 1e-22)
        chances = np.pad(chances, (0, max(counts[-1] + 1 - chances.size, 0)))
        chances[counts] += weight * given
    panels = 12 if severity and total else 60
    (first, first_weights), (second, second_weights) = (
        factor_nodes("severity", severity, panels),
        factor_nodes("total", total, panels),
    )
    scales, weights = np.outer(first, second).ravel(), np.outer(first_weights, second_weights).ravel()
    scales, weights = scales[weights > 1e-20], weights[weights > 1e-20]
    counts = 1 + np.flatnonzero(chances[1:] > 1e-19)
    shapes, chances = shape * counts, chances[counts]

    def reference(x):
        sf, more = (special.gammaincc(shapes + extra, x / scales[:, None]) for extra in (0, 1))
        return (weights * scales) @ more @ (shapes * chances) - x * weights @ sf @ chances, weights @ sf @ chances

    mean = shapes @ chances
    return reference, mean, (weights @ scales**2) * ((shapes * (shapes + 1)) @ chances) - mean**2
