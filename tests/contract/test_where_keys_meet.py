"""Keys that are each right alone, and must stay so together."""

from pathlib import Path

import stoploss_cli
from tests.helpers import close, poisson

LINE = poisson(3, {"law": "gamma", "mean": 1000, "cv": 1})
PROFILE = {"file": "bands.csv", "sum_insured": "SI", "premium": "Premium", "loss_ratio": "60%", "curve": {"c": 3}}


def test_a_percentage_of_an_expected_net_takes_the_correlation():
    """The gross has the mean 9,000, so the expected net is that less what the stop-loss pays."""
    layers = [{"name": "First", "attachment": 9000}, {"net_of": ["First"], "attachment": "100%"}]
    parts = [LINE | {"name": name} for name in "ABC"]
    table = stoploss_cli.layers({"parts": parts, "correlation": 0.9, "layers": layers})
    assert table["attachment"][1] == close(9000 - table["expected_loss"][0], 1e-3)


def test_a_surplus_takes_its_share_of_the_premium_that_its_part_states(folder):
    """It takes half of the band of 2m and three quarters of that of 4m, whose premiums are equal."""
    Path("bands.csv").write_text("SI,Premium\n2000000,100000\n4000000,100000\n")
    part = {"name": "Fire", "profile": PROFILE, "subject_premium": 400_000}
    table = stoploss_cli.layers({"parts": [part], "layers": [{"surplus": {"retention": "1m", "lines": 9}}]})
    assert table["gross"] == close([400_000 * (0.5 + 0.75) / 2])


def test_a_reserve_takes_the_premium_of_a_profile(folder):
    Path("bands.csv").write_text("SI,Premium\n2000000,100000\n4000000,100000\n")
    portfolio = stoploss_cli.load({"profile": PROFILE, "reserve": {"income": "80% of premium", "years": 1}})
    assert portfolio.contract.reserve.income == close(160_000)


def test_a_layer_that_is_reached_once_another_is_used_up_gets_no_warning():
    first = {"name": "First", "per_claim": "2000 xs 1000", "limit": 2000}
    layers = [first, {"net_of": ["First"], "per_claim": "unlimited xs 1200"}]
    portfolio = stoploss_cli.load(poisson(3, {"amounts": [500, 3000], "probabilities": [0.5, 0.5]}, layers=layers))
    assert portfolio.warnings == ()
