import numpy as np
import pytest

import stoploss_cli
from stoploss_cli.engines.work import Allowance, Work
from stoploss_cli.pricing.commands.programme import price_programme
from tests.engines.starved import starved
from tests.helpers import close, poisson

FUND = {
    "policies": [
        {"probability": 0.016, "amount": 10_000, "count": 60},
        {"probability": 0.013, "amount": 5000, "count": 60},
        {"probability": 0.019, "amount": 4000, "count": 10},
        {"probability": 0.011, "amount": 19_000, "count": 20},
    ],
    "uncertainty": {"frequency": {"cv": "3%"}, "severity": {"cv": "10%"}},
}


@pytest.mark.parametrize("per_claim", [[9000, 12_000, 15_000], [12_000] * 3], ids=["three totals", "one total"])
def test_a_layers_figures_do_not_depend_on_its_place_in_the_file(per_claim, quiet):
    layers = [
        {"name": f"From {start}", "per_claim": {"limit": limit}, "attachment": start, "limit": 8000}
        for limit, start in zip(per_claim, (20_000, 12_000, 28_000), strict=True)
    ]

    def priced(order):
        programme = price_programme(starved(FUND | {"layers": order}, 5e7), [])
        prices = {
            layer.name: (price.expected_loss, price.sd)
            for layer, price in zip(programme.layers, programme.prices, strict=True)
        }
        return prices, {remark for remark in programme.remarks if remark.place}

    forwards = priced(layers)
    assert any("error is up to" in remark.text for remark in forwards[1])
    assert priced(layers[::-1]) == forwards


def test_only_what_is_needed_draws_on_the_reserve():
    work = Work(Allowance(usual=100, most=1000))
    work.spend(90)
    assert work.allows(10) and not work.allows(11) and work.allows(11, is_needed=True)
    assert not work.allows(911, is_needed=True)
    work.renew()
    assert work.allows(100)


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


def test_the_two_engines_do_not_dispute_a_premium_that_is_next_to_nothing():
    severity, layers = {"law": "lognormal", "mean": 1e5, "sd": 2e5}, [{"attachment": "100%", "limit": "50%"}]
    portfolio = poisson(5, severity, per_claim={"limit": 3e5}, layers=[*layers, {"attachment": "200%"}])
    assert stoploss_cli.layers(portfolio, engine="panjer", loading="wang=0.2").warnings == []
