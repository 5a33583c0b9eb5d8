import stoploss_cli
from stoploss_cli.exact import work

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
