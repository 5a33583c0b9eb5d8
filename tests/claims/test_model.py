import mpmath as mp
import numpy as np
import pytest
from scipy import integrate

import stoploss_cli
from stoploss_cli.claims.catalogue import CLAIM_NUMBERS, SEVERITIES
from stoploss_cli.numerics.arrays import gamma_cdf, normal_excess
from tests.helpers import close, poisson
from tests.references.continuous import scipy_law
from tests.references.counts import count_probabilities
from tests.references.discrete import compound_atoms, policy_atoms

LAWS = [
    {"law": "gamma", "shape": 0.3, "scale": 700},
    {"law": "gamma", "shape": 400, "scale": 1e-3},
    {"law": "exponential", "scale": 1e9},
    {"law": "lognormal", "meanlog": 7, "sdlog": 1.2},
    {"law": "weibull", "shape": 0.5, "scale": 1000},
    {"law": "uniform", "low": -1, "high": 3},
    {"law": "inverse_gaussian", "mean": 50, "shape": 20},
    {"law": "lomax", "shape": 4.05, "scale": 3},
    {"law": "pareto1", "shape": 6, "min": 100},
    {"law": "generalized_pareto", "xi": 0.2, "scale": 10, "threshold": 5},
    {"law": "generalized_pareto", "xi": 0, "scale": 10, "threshold": 5},
    {"law": "generalized_pareto", "xi": -0.6, "scale": 10, "threshold": 0},
    {"law": "burr", "shape1": 3, "shape2": 1.5, "scale": 40},
    {"law": "loglogistic", "shape": 5, "scale": 40},
    {"law": "normal", "mean": 100, "sd": 30},
    {"law": "beta", "shape1": 0.9, "shape2": 22, "max": 2500},
    {"law": "beta", "shape1": 2, "shape2": 0.3, "max": 10},
    {"law": "inverse_gamma", "shape": 4.5, "scale": 70},
    {"law": "loggamma", "shapelog": 6, "ratelog": 7},
    {"law": "piecewise_pareto", "thresholds": [1000, 3000, 5000], "shapes": [1, 0.5, 6]},
    {"law": "mbbefd", "b": 3.67, "g": 30.6, "max": 1e7},
    {"law": "mbbefd", "b": 0.25, "g": 992, "max": 1},
]
COUNTS = [
    {"law": "poisson", "mean": 3},
    {"law": "geometric", "mean": 2},
    {"law": "negative_binomial", "mean": 4, "size": 0.7},
    {"law": "binomial", "trials": 12, "prob": 0.7},
    {"law": "poisson_inverse_gaussian", "mean": 3, "contagion": 0.4},
    {"law": "logarithmic", "prob": 0.8},
    {"law": "fixed", "count": 3},
    {"probabilities": [0.25, 0, 0.5, 0.25]},
]
STATISTICS = ("mean", "sd", "skewness", "excess_kurtosis")


def row(portfolio, variable):
    table = stoploss_cli.moments(portfolio).to_dict()
    return [table[name][table["variable"].index(variable)] for name in (*STATISTICS, "p0")]


def statistics(amounts, chances):
    mean = amounts @ chances
    second, third, fourth = ((amounts - mean) ** k @ chances for k in (2, 3, 4))
    return [mean, second**0.5, third / second**1.5, fourth / second**2 - 3]


def test_every_law_is_tested():
    assert {law["law"] for law in LAWS} == set(SEVERITIES)
    assert {count.get("law", "polya") for count in COUNTS} == set(CLAIM_NUMBERS)


@pytest.mark.parametrize("law", LAWS, ids=str)
def test_a_claim_has_the_moments_and_the_tail_of_its_law(law):
    known = scipy_law(law)
    mean, variance, skewness, kurtosis = known.stats("mvsk")
    assert row(poisson(1, law), "severity")[:4] == close([mean, variance**0.5, skewness, kurtosis], 1e-9, 1e-12)
    tails = np.array([0.9, 0.5, 1e-3, 1e-7])
    one_claim = {"claim_number": {"law": "fixed", "count": 1}, "severity": law}
    assert stoploss_cli.percentiles(one_claim, levels=1 - tails).to_dict()["exact"] == close(known.isf(tails))


@pytest.mark.parametrize("law", LAWS, ids=str)
def test_per_claim_terms_give_the_moments_of_the_payment(law):
    known = scipy_law(law)
    deductible, limit = 1.1 * known.ppf(0.4), 1.1 * (known.ppf(0.95) - known.ppf(0.4))
    terms = {"inflation": "10%", "deductible": deductible, "limit": limit, "share": 0.8}
    first, second = (
        0.8**k * integrate.quad(lambda x, k=k: k * x ** (k - 1) * known.sf((x + deductible) / 1.1), 0, limit)[0]
        for k in (1, 2)
    )
    mean, sd, _, _, p0 = row(poisson(1, law, per_claim=terms), "severity")
    assert [mean, sd, p0] == close([first, (second - first**2) ** 0.5, 0.4], 1e-8)


@pytest.mark.parametrize(
    "law", [name for name, forms in SEVERITIES.items() if any("cv" in f.parameters for f in forms)]
)
@pytest.mark.parametrize("spread", [{"cv": 1.5}, {"sd": 300}])
def test_mean_and_spread_replace_both_parameters(law, spread):
    spread = spread | {"max": 5000} if law == "beta" else spread
    assert row(poisson(1, {"law": law, "mean": 200, **spread}), "severity")[:2] == close([200, 300], 1e-9)


@pytest.mark.parametrize(("shape", "finite"), [(0.9, 0), (1, 0), (2, 1), (2.5, 2), (4, 3)])
def test_moments_that_do_not_exist_are_infinite(shape, finite):
    total = row(poisson(2, {"law": "lomax", "shape": shape, "scale": 1}), "total")[:4]
    assert [np.isfinite(value) for value in total] == [order < finite for order in range(4)]


@pytest.mark.parametrize("p0", [None, 0, 0.6])
@pytest.mark.parametrize("count", COUNTS, ids=str)
def test_a_total_has_the_moments_of_its_convolution(count, p0):
    count = count if p0 is None else count | {"p0": p0}
    portfolio = {"claim_number": count, "severity": {"amounts": [-2, 0, 5], "probabilities": [0.25, 0.25, 0.5]}}
    counts, chances = count_probabilities(count)
    expected = [*statistics(*compound_atoms(count, [-2, 0, 5], [0.25, 0.25, 0.5])), chances @ 0.25**counts]
    assert row(portfolio, "total") == close(expected, 1e-10, 1e-12)


def test_policies_have_the_moments_of_their_convolution():
    causes = [[(0.1, -3), (0.4, 7)], [(0.02, 11)], [(0.02, 11)], [(1.0, 2)]]
    listed = [{"causes": [{"probability": p, "amount": a} for p, a in row]} for row in causes]
    assert row({"policies": listed}, "total") == close([*statistics(*policy_atoms(causes)), 0], 1e-10)


def test_the_shortcuts_add_the_squared_expected_claims_to_the_variance():
    listed = [{"probability": 0.1, "amount": 100, "count": 3}, {"probability": 0.5, "amount": 4}]
    individual = 3 * 0.09 * 100**2 + 0.25 * 16
    for model, added in (("individual", 0), ("collective", 304), ({"hybrid": 2}, 104), ({"hybrid": 9}, 0)):
        assert row({"policies": listed, "model": model}, "total")[:2] == close([32, (individual + added) ** 0.5], 1e-12)


def test_a_mixture_with_a_part_known_by_moments_has_the_mixed_moments():
    exponential = {"weight": 0.5, "moments": {"mean": 1, "sd": 1, "skewness": 2, "excess_kurtosis": 6}}
    mixed = poisson(1, {"mixture": [exponential, {"weight": 0.5, "law": "exponential", "scale": 3}]})
    m1, m2, m3, m4 = (factorial * (1 + 3**k) / 2 for k, factorial in enumerate((1, 2, 6, 24), 1))
    assert row(mixed, "total")[:4] == close([m1, m2**0.5, m3 / m2**1.5, m4 / m2**2], 1e-10)


@pytest.mark.parametrize("shape", [3e5, 1e7])
def test_the_gamma_law_is_right_far_below_a_large_mean(shape):
    x = shape - 5 * shape**0.5
    with mp.workdps(30):
        ends = [x - k * shape**0.5 for k in (8, 4, 2, 1, 0.3, 0)]
        true = mp.quad(lambda t: mp.exp((shape - 1) * mp.log(t) - t - mp.loggamma(shape)), ends)
    assert gamma_cdf(shape, np.array([x]))[0] == close(float(true), 1e-9)


@pytest.mark.parametrize("z", [-7.0, 0.0, 2.0, 5.9, 6.1, 30.0])
def test_the_normal_excess_moments_do_not_cancel(z):
    true = [float(mp.factorial(k) * mp.exp(-z * z / 4) * mp.pcfd(-k - 1, z) / mp.sqrt(2 * mp.pi)) for k in range(5)]
    assert [value[0] for value in normal_excess(np.array([z]), 4)] == close(true, 1e-8)


def test_a_share_scales_a_claim_of_which_only_moments_are_known():
    claims = poisson(4, {"moments": {"mean": 100, "sd": 50, "skewness": 1}})
    whole, half = (stoploss_cli.load(claims | terms).moments for terms in ({}, {"per_claim": {"share": 0.5}}))
    assert (half.mean, half.variance, half.skewness) == close((200, 4 * (50**2 + 25**2), whole.skewness))
