"""A factor on frequency that takes probabilities to 1, against a quadrature between the points where it does."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import special, stats

import stoploss_cli

CHANCES = [[1, 0.999, 0.3], [1, 0.98, 0.5], [0.999, 0.9, 0.2], [1, 1, 0.6]]


def factors_and_weights(chances, cv):
    factor = stats.gamma(1 / cv**2, scale=cv**2)
    kinks = np.unique([factor.ppf(1e-14), *np.minimum(1 / chances, top := factor.isf(1e-14)), top])
    edges = np.unique([np.linspace(start, end, 30) for start, end in pairwise(kinks)])
    nodes, weights = np.polynomial.legendre.leggauss(12)
    factors = (edges[:-1, None] + np.outer(np.diff(edges), nodes + 1) / 2).ravel()
    return factors, np.outer(np.diff(edges), weights / 2).ravel() * factor.pdf(factors)


@pytest.mark.parametrize("seed", [2, 7, 8, 9])
def test_the_error_holds_across_the_kinks(seed):
    random, chances = np.random.default_rng(seed), np.array(CHANCES[seed % 4])
    lives, cv = random.integers(3, 60, 3), float(random.choice([0.03, 0.1, 0.3]))
    factors, weights = factors_and_weights(chances, cv)
    by_row = [
        stats.binom.pmf(np.arange(count + 1), count, np.minimum(factors * chance, 1)[:, None])
        for count, chance in zip(lives, chances, strict=True)
    ]
    of_counts = weights @ [np.convolve(np.convolve(one, two), three) for one, two, three in zip(*by_row, strict=True)]
    shapes = 2 * np.arange(1, of_counts.size)
    deductibles = np.array([[0.3], [0.8], [1], [1.2]]) * 1000 * (of_counts[1:] @ shapes)
    above = [special.gammaincc(shapes + more, deductibles / 1000) for more in (0, 1)]
    true = (1000 * shapes * above[1] - deductibles * above[0]) @ of_counts[1:]

    amount = {"law": "gamma", "shape": 2, "scale": 1000}
    rows = zip(chances.tolist(), lives.tolist(), strict=True)
    policies = [{"probability": chance, "count": count, "amount": amount} for chance, count in rows]
    portfolio = {"policies": policies, "uncertainty": {"frequency": {"cv": cv}}}
    table = stoploss_cli.premiums(portfolio, deductibles=deductibles.ravel(), methods="none")
    assert (np.abs(table["exact"] - true) <= table["exact_error"]).all()
    assert (table["exact_error"] < 1e-3 * true).all()
