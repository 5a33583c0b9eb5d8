import numpy as np

import stoploss_cli
from stoploss_cli.engines import work
from tests.helpers import close, poisson

FUND = {
    "policies": [
        {"probability": 0.016, "amount": 10_000, "count": 60},
        {"probability": 0.013, "amount": 5000, "count": 60},
        {"probability": 0.019, "amount": 4000, "count": 10},
        {"probability": 0.011, "amount": 19_000, "count": 20},
    ],
    "layers": [
        {"per_claim": {"limit": 20_000}, "attachment": 24_700, "limit": 6300},
        {"per_claim": "10k xs 10k"},
    ],
    "uncertainty": {"frequency": {"cv": "3%"}, "severity": {"cv": "10%"}},
}


def test_a_near_miss_gets_one_last_try_and_stays_within_its_first_error(monkeypatch):
    monkeypatch.setattr(work, "_MOST_WORK", 1.2e9)
    again = stoploss_cli.layers(FUND)
    monkeypatch.setattr(work, "_NEAR", 0)
    first = stoploss_cli.layers(FUND)
    assert "misses the tolerance" in first.warnings[0] and not again.warnings
    [old], [new] = ([own for own in table.columns if own.name == "expected_loss"] for table in (first, again))
    assert new.errors[0] < old.errors[0] >= abs(new.values[0] - old.values[0])


def test_only_a_near_miss_for_want_of_work_gets_a_last_try_and_only_once():
    budget = work.Budget()
    budget.worst_miss = 2
    assert not budget.is_worth_a_last_try
    assert not budget.allows(1e12) and budget.is_worth_a_last_try
    budget.worst_miss = 100
    assert not budget.is_worth_a_last_try
    budget.worst_miss = 2
    with budget.last_try():
        assert budget.worst_miss == 2
    assert not budget.is_worth_a_last_try


def test_a_tail_without_a_mean_gets_its_percentiles_under_a_factor():
    """P(T Y > x) is the mean of sf(x / T), here for one Lomax claim and a lognormal T."""
    claim = {"claim_number": {"law": "fixed", "count": 1}, "severity": {"law": "lomax", "shape": 0.6, "scale": 1000}}
    table = stoploss_cli.percentiles(
        claim | {"uncertainty": {"severity": {"cv": 0.2}}}, levels="90%,99%", methods="none"
    )
    scores, weights = np.polynomial.hermite_e.hermegauss(60)
    variance = np.log1p(0.2**2)
    factors = np.exp(scores * variance**0.5 - variance / 2)
    chances = (1 + np.outer(table["exact"], 1 / factors) / 1000) ** -0.6 @ weights / weights.sum()
    assert chances == close([0.1, 0.01], 1e-5)
    assert (table["exact_error"] < 1e-5 * table["exact"]).all()


def test_many_claims_without_a_mean_reach_the_tolerance_under_a_factor():
    claims = poisson(10, {"law": "lomax", "shape": 0.6, "scale": 1000}, uncertainty={"severity": {"cv": 0.2}})
    table = stoploss_cli.percentiles(claims, levels="90%,99%", methods="none")
    assert (table["exact_error"] <= 1e-6 * table["exact"]).all()
