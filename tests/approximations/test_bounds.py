import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import stoploss_cli
from stoploss_cli.approximations import extremal_claims
from stoploss_cli.writing.display import texts
from tests import random_portfolios
from tests.helpers import close, poisson, sample

ORDER = ("lower-range", "lower-variance", "exact", "upper-variance", "upper-range")


@given(
    st.integers(0, 10_000),
    st.sampled_from(["gamma", "lognormal", "uniform", "lomax", "weibull", "table"]),
    st.booleans(),
)
def test_the_bounds_enclose_the_exact_premium_in_order(seed, law, is_limited):
    random = np.random.default_rng(seed)
    if law == "table":
        size = int(random.integers(1, 4))
        severity = {
            "amounts": random.integers(0, 9, size) + (np.arange(size) == 0),
            "probabilities": random_portfolios.shares(random, size),
        }
    else:
        severity = random_portfolios.severity(random, law, 1.0)
    portfolio = {"claim_number": random_portfolios.claim_number(random, 100), "severity": severity}
    portfolio |= {"per_claim": {"limit": 6}} if is_limited else {}
    table = stoploss_cli.bounds(portfolio, deductibles="0,60%,130%,400%", show="value").to_dict()
    values = np.array([table[name] for name in ORDER if None not in table[name]])
    assert len(values) >= 3
    assert (np.diff(values, axis=0) >= 0).all()


@pytest.mark.parametrize(("mean", "variance", "largest"), [(2, 1 / 3, 3), (1, 4, 50), (9, 0.01, 9.1)])
def test_the_extremal_claims_have_the_papers_mean_and_variance(mean, variance, largest, quiet):
    claim, sd = extremal_claims.Claim(mean, variance, largest), variance**0.5
    upper, lower = extremal_claims.upper_variance(claim), extremal_claims.lower_variance(claim)
    assert [upper.mass, upper.moments.mean, lower.mass, lower.moments.mean] == close([1, mean, 1, mean], 1e-12)
    spread = variance + mean * (largest - mean)
    alpha, beta = (
        (sd * (largest - 2 * mean) + s * np.hypot(sd * (largest - 2 * mean), spread)) / spread for s in (-1, 1)
    )
    ratio = (1 + (largest - mean) ** 2 / variance) * (1 + mean**2 / variance) / ((1 + alpha**2) * (1 + beta**2))
    assert upper.moments.variance == close(variance * (1 + np.log(ratio)), 1e-10)
    assert lower.moments.variance < variance


def test_the_range_bounds_from_moments_alone_are_poisson_sums_rounded_outwards():
    portfolio = poisson(4, {"moments": {"mean": 1000, "variance": 1.5e6, "max": 10_000}}, deductibles=[4500, 120_000])
    table, n = stoploss_cli.bounds(portfolio), np.arange(300)
    for column, amount in ((table.columns[1], 10_000), (table.columns[4], 1000)):
        true = np.array([np.maximum(n * amount - d, 0) @ stats.poisson.pmf(n, 4000 / amount) for d in (4500, 120_000)])
        assert column.values == close(true)
        assert (column.side * (column.values - true) > 0).all()
        assert (column.side * ([float(text.replace(",", "")) for text in texts(column)] - true) > 0).all()


def test_without_a_largest_claim_the_bounds_are_their_limits():
    def bounds(**largest):
        portfolio = poisson(4, {"moments": {"mean": 1, "variance": 2, **largest}}, deductibles=[3, 9])
        return np.array(list(stoploss_cli.bounds(portfolio).to_dict().values()))

    assert bounds() == close(bounds(max=1e9), 1e-5)


def test_the_extremal_claims_of_the_papers_example_follow_its_table_1():
    mean, variance, largest = 2, 1 / 3, 3
    d = largest * mean - mean**2 - variance
    root = (variance * (largest - 2 * mean) ** 2 + (variance + mean * (largest - mean)) ** 2) ** 0.5
    slope = variance**0.5 / (variance + mean * (largest - mean))
    alpha, beta = (mean + slope * (variance**0.5 * (largest - 2 * mean) + sign * root) for sign in (-1, 1))

    def outer(x):
        return 1 / (1 + (x - mean) ** 2 / variance)

    def parameters(method):
        table = stoploss_cli.parameters(sample("kaas-1"), methods=method)
        return dict(zip(table["parameter"], table["value"], strict=True))

    upper, lower = parameters("upper-variance"), parameters("lower-variance")
    assert [upper["density1_to"], upper["density2_from"]] == close([alpha, beta])
    assert [upper["p1"], upper["p2"], upper["p1"] + upper["density1_mass"]] == close([outer(0), outer(3), outer(alpha)])
    assert [lower["density1_from"], lower["density2_to"]] == close([d / (largest - mean), largest - d / mean])
    below, above = 1 - mean / largest - d / (largest * mean), 1 - mean / largest + d / (largest * (largest - mean))
    assert [lower["density1_mass"], lower["p1"]] == close([below, above - below])
