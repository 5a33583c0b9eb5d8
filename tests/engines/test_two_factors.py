"""A small fund under both factors, against sums and quadratures over them."""

import numpy as np
import pytest
from scipy import integrate, stats

import stoploss_cli
from stoploss_cli.engines.choice import EngineSettings, engine_for
from stoploss_cli.engines.mixture.grid_pass import GridPass
from stoploss_cli.engines.work import Work
from stoploss_cli.numerics.accuracy import Accuracy
from stoploss_cli.numerics.estimate import unknown_values

LIVES, CHANCE, AMOUNT, DEDUCTIBLE, LIMIT, SEVERITY_CV = 40, 0.03, 10_000, 3000, 7500, 0.1


def fund(frequency_cv):
    return {
        "policies": [{"probability": CHANCE, "amount": AMOUNT, "count": LIVES}],
        "per_claim": {"deductible": DEDUCTIBLE, "limit": LIMIT},
        "uncertainty": {"frequency": {"cv": frequency_cv}, "severity": {"cv": SEVERITY_CV}},
    }


def true_premium(frequency_cv, deductible):
    """All claims of a year pay the same, so given their number the premium is an integral over the trend alone."""
    frequency, sdlog = stats.gamma(frequency_cv**-2, scale=frequency_cv**2), np.log1p(SEVERITY_CV**2) ** 0.5
    trend, counts = stats.lognorm(sdlog, scale=np.exp(-(sdlog**2) / 2)), np.arange(1, LIVES + 1)
    chances = integrate.quad_vec(
        lambda f: stats.binom.pmf(counts, LIVES, CHANCE * f) * frequency.pdf(f), 0.01, 4, epsabs=1e-18, points=[1]
    )[0]
    top, starts = (DEDUCTIBLE + LIMIT) / AMOUNT, (DEDUCTIBLE + deductible / counts) / AMOUNT
    # E[(trend - k)+] of a lognormal trend with mean 1.
    above_start, above_top = (stats.norm.sf(np.log(k) / sdlog - sdlog / 2) - k * trend.sf(k) for k in (starts, top))
    return chances @ (counts * AMOUNT * np.maximum(above_start - above_top, 0))


def engine_of(portfolio):
    return engine_for(stoploss_cli.load(portfolio).claims, EngineSettings(), Work())


@pytest.mark.parametrize("frequency_cv", [0.03, 0.2])
def test_the_sum_over_both_factors_keeps_its_stated_error(frequency_cv):
    deductibles = [6800, 14_000, 21_500, 29_000]
    table = stoploss_cli.premiums(fund(frequency_cv), methods="none", deductibles=deductibles)
    true = np.array([true_premium(frequency_cv, deductible) for deductible in deductibles])
    assert (np.abs(table["exact"] - true) <= table["exact_error"]).all()
    assert table["exact"] == pytest.approx(true, rel=1e-4)


def test_amounts_beyond_the_reach_of_the_factors_keep_their_error(quiet):
    x = np.array([220_000.0, 260_000.0])
    values = engine_of(fund(0.1)).values(x, Accuracy.within(np.inf))
    true = np.array([true_premium(0.1, amount) for amount in x])
    assert (true > 0).all() and (np.abs(values["premium"] - true) <= values["premium_error"]).all()
    assert (values["premium_error"] < 1e-5).all()


TWO_LIVES = {
    "policies": [{"probability": 0.09, "amount": 90}, {"probability": 0.13, "amount": 40}],
    "per_claim": {"limit": 40},
    "uncertainty": {"frequency": {"cv": 0.1}, "severity": {"cv": 0.1}},
}


def test_a_var_on_the_most_that_a_small_fund_can_pay(quiet):
    """Both die with chance 0.09 * 0.13 * 1.01, and in 48% of those years both claims reach the limit."""
    engine = engine_of(TWO_LIVES)
    var = engine.value_at_risk(np.array([0.995]))
    assert abs(var.value[0] - 80) <= var.error[0] < 1e-2
    assert not engine.work.is_overdrawn


def test_amounts_that_no_pass_gives_a_value_get_no_more_plans_once_the_work_is_overdrawn(monkeypatch, quiet):
    monkeypatch.setattr(GridPass, "evaluate", lambda self, x, **_: unknown_values(x.size))
    engine = engine_of(TWO_LIVES)
    engine.work.spend(1e12)
    assert engine.values(np.array([50.0]), Accuracy.of_all(1e-6))["premium_error"] == np.inf
    assert len(engine.passes) == 1


def test_a_layer_that_no_claim_reaches_under_any_trend_costs_nothing():
    layers = [{"per_claim": {"deductible": 5000, "limit": 50}, "reinstatements": "1@100%"}]
    table = stoploss_cli.layers(
        {key: value for key, value in TWO_LIVES.items() if key != "per_claim"} | {"layers": layers}
    )
    assert (table["expected_loss"][0], table["p_attach"][0], table["sd"][0]) == (0, 0, 0)
