import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import stoploss_cli
from stoploss_cli.claims.from_percentiles import LAWS
from tests.helpers import close, poisson

ONE = {"law": "fixed", "count": 1}
EXPONENTIAL = {"law": "exponential", "mean": 100}


def mean_and_variance(portfolio):
    moments = stoploss_cli.load(portfolio).moments
    return [moments.mean, moments.variance]


@pytest.mark.parametrize(
    ("claim", "known"),
    [
        ({"law": "lognormal", "mu": 2, "sigma": 0.5}, stats.lognorm(0.5, scale=np.exp(2))),
        ({"law": "gamma", "alpha": 2, "theta": 7}, stats.gamma(2, scale=7)),
        ({"law": "lomax", "alpha": 3, "theta": 7}, stats.lomax(3, scale=7)),
        ({"law": "pareto1", "alpha": 3, "theta": 7}, stats.pareto(3, scale=7)),
        ({"law": "weibull", "tau": 0.8, "theta": 7}, stats.weibull_min(0.8, scale=7)),
        ({"law": "burr", "alpha": 2, "gamma": 3, "theta": 7}, stats.burr12(3, 2, scale=7)),
        ({"law": "beta", "mean": 4, "sd": 2, "max": 10}, stats.beta(2, 3, scale=10)),
        ({"law": "loggamma", "mean": 50, "sd": 80}, stats.norm(50, 80)),
        ({"law": "inverse_gamma", "mean": 50, "cv": 2}, stats.norm(50, 100)),
        (EXPONENTIAL | {"above": 5000}, stats.expon(5000, 100)),
        (EXPONENTIAL | {"shift": 20, "below": 120}, stats.truncexpon(1, 20, 100)),
        ({"law": "normal", "mean": 1, "sd": 2, "above": 0}, stats.truncnorm(-0.5, np.inf, 1, 2)),
        ({"amounts": [1, 2, 3, 4], "probabilities": [0.25] * 4, "above": 1, "below": 3}, stats.randint(2, 4)),
        ({"law": "mbbefd", "b": 1, "g": 1, "max": 5}, stats.binom(5, 1)),
    ],
)
def test_a_severity_means_what_the_books_mean(claim, known):
    assert mean_and_variance({"claim_number": ONE, "severity": claim}) == close([known.mean(), known.var()], 1e-9)


@pytest.mark.parametrize("law", LAWS)
def test_a_law_has_the_two_percentiles_that_it_was_given(law):
    beside = {"threshold": {"threshold": 2}, "max": {"max": 900}, "": {}}[LAWS[law]]
    claim = {"law": law, "percentiles": {"95%": 400, 0.3: 20}, **beside}
    table = stoploss_cli.percentiles({"claim_number": ONE, "severity": claim}, levels=[0.3, 0.95])
    assert table.to_dict()["exact"] == close([20, 400])


@pytest.mark.parametrize(
    ("count", "mean", "variance"),
    [
        ({"law": "negative_binomial", "r": 2, "beta": 1.5}, 3, 7.5),
        ({"law": "negative_binomial", "size": 2, "prob": 0.4}, *stats.nbinom(2, 0.4).stats()),
        ({"law": "negative_binomial", "mean": 3, "contagion": 0.5}, 3, 7.5),
        ({"law": "poisson_inverse_gaussian", "mean": 3, "variance": 7.5}, 3, 7.5),
        ({"law": "negative_binomial", "expected_loss": 6, "contagion": "50%"}, 3, 7.5),
        ({"law": "geometric", "expected_loss": 6, "p0": 0}, 3, 6),
    ],
)
def test_a_claim_number_means_what_the_books_mean(count, mean, variance):
    portfolio = {"claim_number": count, "severity": {"amounts": [9], "probabilities": [1]}, "per_claim": "2 xs 1"}
    assert mean_and_variance(portfolio) == close([2 * mean, 4 * variance], 1e-9)


def test_a_policy_may_have_a_random_amount():
    causes = [{"probability": 0.1, "amount": EXPONENTIAL}, {"probability": 0.2, "amount": 50}]
    policies = [{"count": 3, "causes": causes}, {"probability": 0.5, "amount": 2}]
    second = 0.1 * 20_000 + 0.2 * 2500
    assert mean_and_variance({"policies": policies}) == close([61, 3 * (second - 400) + 1], 1e-10)
    assert mean_and_variance({"policies": policies, "model": "collective"}) == close([61, 3 * second + 2], 1e-10)


def test_a_file_may_hold_events_or_probabilities(folder):
    Path("t.csv").write_text("Loss,P\n10,0.3\n20,0.4\n70,0.2\n")
    claims = {"file": "t.csv", "column": "Loss"}
    assert mean_and_variance({"severity": claims | {"frequency": "P", "above": 10}}) == close([22, 1140], 1e-12)
    assert "add up to 0.9" in stoploss_cli.load(poisson(1, claims | {"weights": "P"})).warnings[0]
    for portfolio, words in (
        (claims | {"probability": "P"}, "add up to 0.9"),
        (claims | {"frequency": "P"}, "keep one"),
    ):
        with pytest.raises(stoploss_cli.InputError, match=words):
            stoploss_cli.load(poisson(1, portfolio))


@pytest.mark.parametrize(
    ("claim", "words"),
    [
        ({"law": "gamma", "low": 1}, "severity.low; choose from shape"),
        ({"law": "gama"}, "did you mean gamma? Otherwise choose from gamma, exponential"),
        ({"law": "lomax", "percentiles": {0.5: 10, 0.9: 11}}, "no distribution of this kind"),
        ({"law": "uniform", "low": 0, "high": 1, "above": 2}, "has no claims above 2"),
    ],
)
def test_a_slip_gets_the_list_or_the_cause(claim, words):
    with pytest.raises(stoploss_cli.InputError, match=re.escape(words)):
        stoploss_cli.load(poisson(1, claim))
