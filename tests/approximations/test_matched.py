"""The matched law against the moments and the laws that they came from; its range against linear programming."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import stoploss_cli
from stoploss_cli.approximations.matched.claim_law import claim_law
from stoploss_cli.approximations.matched.known import Known
from tests.helpers import GAMMA_10, close, poisson

pytestmark = pytest.mark.usefixtures("quiet")
THREE = ["matched", "matched-low", "matched-high"]


def moments_of(amounts, chances, count=4, **more):
    amounts, chances = np.array(amounts, float), np.array(chances) / np.sum(chances)
    mean = chances @ amounts
    sd = (chances @ (amounts - mean) ** 2) ** 0.5
    third, fourth = (float(chances @ ((amounts - mean) / sd) ** k) for k in (3, 4))
    named = {"mean": float(mean), "sd": float(sd), "skewness": third, "excess_kurtosis": fourth - 3}
    return dict(list(named.items())[:count]) | more


def values(portfolio, command=stoploss_cli.premiums, **options):
    table = command(portfolio, methods=THREE, show="value", **options).to_dict()
    return [np.array(table[name]) for name in THREE]


@pytest.mark.parametrize(
    ("law", "severity"),
    [
        (stats.gamma(0.3, scale=50), {"law": "gamma", "shape": 0.3, "scale": 50}),
        (stats.lognorm(1.2), {"law": "lognormal", "meanlog": 0, "sdlog": 1.2}),
        (stats.weibull_min(0.6, scale=9), {"law": "weibull", "shape": 0.6, "scale": 9}),
        (stats.lomax(4.5, scale=100), {"law": "lomax", "shape": 4.5, "scale": 100}),
        (stats.burr12(2, 3, scale=7), {"law": "burr", "shape1": 3, "shape2": 2, "scale": 7}),
    ],
)
def test_a_law_of_the_family_is_found_again(law, severity):
    moments = dict(zip(("mean", "variance", "skewness", "excess_kurtosis"), map(float, law.stats("mvsk")), strict=True))
    exact = np.array(stoploss_cli.premiums(poisson(6, severity), deductibles="100%,200%,400%").to_dict()["exact"])
    matched, low, high = values(poisson(6, {"moments": moments}), deductibles="100%,200%,400%")
    assert matched == close(exact, 1e-5)
    assert (low < exact).all() and (exact < high).all()
    rounded = {key: float(f"{value:.4g}") for key, value in moments.items()}
    assert values(poisson(6, {"moments": rounded}), deductibles="100%,200%,400%")[0] == close(exact, 0.01)


@given(st.integers(0, 10_000), st.integers(2, 4), st.booleans())
def test_the_law_has_the_moments_of_any_list(seed, count, has_maximum):
    random = np.random.default_rng(seed)
    amounts = random.lognormal(5, random.uniform(0.05, 1.5), random.integers(4, 60)) + random.choice([0, 1000])
    z = (amounts - amounts.mean()) / amounts.std()
    powers = np.array([(z**k).mean() for k in range(count + 1)])
    law = claim_law(Known(amounts.mean(), amounts.std(), powers, amounts.max() if has_maximum else np.inf))[1]
    nodes, chances = law.nodes
    # A power tail leaves a little of its fourth moment beyond the last node.
    computed = [chances @ ((nodes - amounts.mean()) / amounts.std()) ** k for k in range(count + 1)]
    assert computed[:4] == close(powers[:4], 1e-5, 1e-5)
    assert computed[4:] == close(powers[4:], 1e-5 if has_maximum else 0.05)
    assert law.lowest >= 0 and law.highest <= (amounts.max() * (1 + 1e-12) if has_maximum else np.inf)


@pytest.mark.parametrize(
    ("amounts", "chances", "keys"),
    [
        ([100, 900], [0.7, 0.3], {}),
        ([0, 900], [0.7, 0.3], {"count": 3}),
        ([0, 900], [0.7, 0.3], {"count": 2, "max": 900}),
        ([100, 900], [0.7, 0.3], {"count": 3, "max": 900}),
        ([0, 200, 900], [0.2, 0.5, 0.3], {"max": 900}),
    ],
)
def test_moments_on_the_edge_give_the_one_law_that_has_them(amounts, chances, keys):
    exact = stoploss_cli.premiums(poisson(3, {"amounts": amounts, "probabilities": chances}), deductibles="1050,4000")
    for computed in values(poisson(3, {"moments": moments_of(amounts, chances, **keys)}), deductibles="1050,4000"):
        assert computed == close(exact.to_dict()["exact"], 2e-6)


@pytest.mark.parametrize(
    ("moments", "words"),
    [
        ({"mean": 100, "sd": 250, "skewness": 0.016}, "skewness must be at least cv - 1/cv, which is 2.1"),
        ({"mean": 1, "sd": 1, "skewness": 3, "max": 3}, "skewness must be at most b - 1/b"),
        ({"mean": 1, "sd": 1, "skewness": 1, "excess_kurtosis": 9, "max": 4}, "excess kurtosis must be at most"),
        ({"mean": 1, "sd": 1, "skewness": 0, "excess_kurtosis": 1}, "only two amounts"),
    ],
)
def test_moments_that_no_claim_has_give_the_inequality(moments, words):
    table = stoploss_cli.premiums(poisson(3, {"moments": moments}), methods="matched")
    assert set(table.to_dict()["matched"]) == {None} and words in " ".join(table.warnings)


def test_the_three_follow_the_default_methods_without_a_new_warning():
    table = stoploss_cli.premiums({"aggregate": {"mean": -5, "sd": 1}, "methods": "normal"})
    assert list(table.to_dict()) == ["deductible", "normal"]
    table = stoploss_cli.premiums({"aggregate": {"mean": 5, "sd": 9, "skewness": 0.5}})
    assert list(table.to_dict())[-4:] == ["tig", *THREE]
    assert not any("matched" in warning for warning in table.warnings)
    assert list(stoploss_cli.premiums(GAMMA_10).to_dict())[-1] == "tig_pct"


def test_two_moments_of_the_total_give_the_bounds_of_bowers_and_cantelli():
    total, x, tail = {"aggregate": {"mean": 100, "sd": 30}}, np.array([90.0, 120, 400]), np.array([0.1, 0.001])
    _, low, high = values(total, deductibles=x)
    assert high == close((np.hypot(30, x - 100) - (x - 100)) / 2, 1e-8)
    assert low == close(np.maximum(100 - x, 0), 1e-8, 1e-9)
    for measure in ("var", "tvar"):
        high = values(total, stoploss_cli.percentiles, levels=1 - tail, measure=measure)[2]
        assert high == close(100 + 30 * np.sqrt(1 / tail - 1), 1e-7)


@pytest.mark.parametrize("count", [2, 3, 4])
@pytest.mark.parametrize("seed", range(3))
def test_the_range_for_a_total_is_that_of_a_linear_programme(count, seed):
    random = np.random.default_rng(seed)
    amounts, chances, grid = random.uniform(0, 10, 9), random.dirichlet(np.full(9, 0.6)), np.linspace(0, 10, 2001)
    powers = [chances @ amounts**k for k in range(count + 1)]
    x = np.array([2.0, 5.0, 8.0])
    matched, *ends = values({"aggregate": moments_of(amounts, chances, count, max=10)}, deductibles=x)
    for side, computed in zip((1, -1), ends, strict=True):
        rows = np.vander(grid, count + 1, increasing=True).T
        best = [side * optimize.linprog(side * np.maximum(grid - d, 0), A_eq=rows, b_eq=powers).fun for d in x]
        assert computed == close(best, 1e-4, 1e-5)
        assert (side * (matched - computed) >= 0).all()


def test_the_range_holds_the_exact_values_of_parts_and_layers():
    limited = poisson(4, {"law": "lomax", "shape": 1.5, "scale": 900}, per_claim={"limit": 9000})
    portfolio = {"parts": [GAMMA_10, limited], "layers": [{"attachment": 20_000, "limit": 10_000}]}
    for measure in ("var", "tvar"):
        table = stoploss_cli.percentiles(portfolio, methods=THREE, levels=0.99, measure=measure).to_dict()
        assert table["matched-low"][0] < table["exact"][0] < table["matched-high"][0] < 1.02 * table["exact"][0]
    exact, matched, low, high = (
        stoploss_cli.layers(portfolio, methods=name, tolerance=1e-4).to_dict()["expected_loss"][0]
        for name in (None, *THREE)
    )
    assert low < exact < high and matched == close(exact, 0.005)


@pytest.mark.parametrize("cv", [3, 30, 300])
def test_two_moments_give_the_gamma_law_however_wide(cv):
    x, shape = np.array([0.0, cv**2 / 10, cv**2]), 1 / cv**2
    true = stats.gamma.sf(x, shape + 1, scale=cv**2) - x * stats.gamma.sf(x, shape, scale=cv**2)
    assert values({"aggregate": {"mean": 1, "cv": cv}}, deductibles=x)[0] == close(true, 2e-6)


def test_fewer_moments_widen_the_range():
    options = {"deductibles": 17_000, "methods": [f"matched-high:moments={count}" for count in (2, 3, 4)]}
    two, three, four = (each[0] for each in list(stoploss_cli.premiums(GAMMA_10, **options).to_dict().values())[-3:])
    assert two > three > four > 100
