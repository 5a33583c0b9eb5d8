"""Simulated years, against exact moments and lists of all the years."""

from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import stoploss_cli
from stoploss_cli.engines.years.drawn_years import independent_years
from stoploss_cli.engines.years.simulation import Simulation, sources_for
from tests.advice import Advice, Way
from tests.helpers import close, poisson
from tests.listed_programmes import findings

LOGNORMAL = {"law": "lognormal", "mean": 10, "cv": 1.5}
FACTORS = {"frequency": {"cv": 0.2}, "severity": {"cv": 0.1}, "total": {"cv": 0.1}}
CENSUS = [{"probability": 0.3, "amount": 4, "count": 20}, {"probability": 0.01, "amount": 90, "count": 3}]
MODELS = {
    "many small claims": poisson(500, LOGNORMAL, uncertainty=FACTORS, per_claim={"limit": 100}),
    "few amounts": poisson(500, {"amounts": [1, 2, 30], "probabilities": [0.6, 0.39, 0.01]}),
    "rare claims": poisson(0.02, LOGNORMAL),
    "binomial": {
        "claim_number": {"law": "binomial", "trials": 50, "prob": 0.1},
        "severity": LOGNORMAL,
        "uncertainty": FACTORS,
    },
    "with p0": {"claim_number": {"law": "negative_binomial", "mean": 5, "size": 1, "p0": 0.5}, "severity": LOGNORMAL},
    "census": {"policies": CENSUS},
    "census under factors": {"policies": CENSUS, "uncertainty": FACTORS, "per_claim": {"deductible": 4}},
    "many lives": {"policies": [{"probability": n / 1e4, "amount": n} for n in range(1, 200)], "uncertainty": FACTORS},
    "pooled parts": {"parts": [poisson(mean, LOGNORMAL | {"mean": mean}) for mean in range(1, 15)]},
}


def errors_of(table, name):
    return np.array(next(column for column in table.columns if column.name == name).errors)


@pytest.mark.parametrize("name", MODELS)
@np.errstate(divide="ignore")
def test_the_weights_make_up_for_looking_at_bad_years(name):
    claims = stoploss_cli.load(MODELS[name]).claims
    simulation = Simulation(claims, sources_for(claims, [None], [range(len(claims.parts))]))
    weights, sums = independent_years(simulation, 0.5, is_ordered=False).sums([None])
    scores = (sums[None] - claims.moments.mean) / claims.moments.sd
    for power, true in enumerate([1, 0, 1]):
        terms = weights * scores**power
        assert abs(terms.mean() - true) < 4.5 * terms.std() / terms.size**0.5 < 0.08
    worst = np.argsort(-scores)
    assert np.mean(weights[worst].cumsum() < 0.005 * weights.size) > 0.03


# The last shares out a layer that no simulated year reaches.
@pytest.mark.parametrize("seed", [2, 3, 4016])
def test_random_accounts_agree_with_all_their_years(seed):
    assert findings(seed)[0] == []


HEALTH = poisson(300, {"law": "lognormal", "mean": 6000, "cv": 3}, uncertainty={"severity": {"cv": 0.05}})
SPECIFIC = {"name": "Specific", "per_claim": "unlimited xs 60k", "attachment": "50k"}
AGGREGATE = {"name": "Aggregate", "per_claim": {"limit": "60k"}, "attachment": "2m", "limit": "100k"}


def test_a_simulated_net_does_not_depend_on_the_order_of_the_layers():
    first, second = (
        stoploss_cli.net(HEALTH | {"layers": layers}, levels=0.995)
        for layers in ([SPECIFIC, AGGREGATE], [AGGREGATE, SPECIFIC])
    )
    for name in ("mean", "sd", "var", "tvar", "error"):
        assert first[name][-2:] == close(second[name][-2:], 1e-12)
    assert errors_of(first, "tvar")[-1] < 1e-3 * first["tvar"][-1]


def test_scenarios_that_differ_in_their_layers_share_their_years():
    """In all bad years the aggregate cover is used up, so 1,000 more of it takes just that off the net."""
    portfolio = HEALTH | {"layers": [SPECIFIC, AGGREGATE]}
    table = stoploss_cli.compare(portfolio, vary={"layers.Aggregate.limit": ["101k"]})
    assert abs(table["net_tvar"][0] - table["net_tvar"][1] - 1000) < errors_of(table, "net_tvar")[0] / 10


def test_a_table_of_years_is_drawn_year_by_year_beside_other_risks(folder):
    Path("years.csv").write_text("Year,Loss\n1,30\n1,30\n2,70\n3,10\n")
    parts = [
        {"name": "Storm", "year_losses": {"file": "years.csv", "year": "Year", "loss": "Loss", "years": 5}},
        {"name": "Fire"} | poisson(1, {"amounts": [25], "probabilities": [1]}),
    ]
    table = stoploss_cli.net({"parts": parts, "layers": [{"per_claim": "30 xs 20", "limit": 35}]}, levels=0.9)
    (gross, reaching), counts = np.array([(60, 20), (70, 30), (10, 0), (0, 0), (0, 0)]).T, np.arange(30)
    years = product(range(5), counts)
    net, chances = np.array(
        [(gross[y] + 25 * n - min(reaching[y] + 5 * n, 35), stats.poisson.pmf(n, 1) / 5) for y, n in years]
    ).T
    var = np.sort(net)[chances[np.argsort(net)].cumsum().searchsorted(0.9)]
    assert table["var"][-1] == close(var, 1e-10)
    assert abs(table["tvar"][-1] - var - chances @ (net - var).clip(0) / 0.1) <= errors_of(table, "tvar")[-1] < 0.5


def test_monte_carlo_draws_the_factors_too():
    portfolio = MODELS["census under factors"]
    table = stoploss_cli.premiums(portfolio, deductibles=[0], methods="monte-carlo", show="value")
    assert table["monte-carlo"] == close(table["exact"], 0.08)


def test_a_layer_has_the_burning_cost_of_the_parts_that_it_sees(folder):
    Path("claims.csv").write_text("Year,Paid\n2020,100\n2021,60\n2021,100\n")
    parts = [
        {"name": "Storm"} | poisson(1, LOGNORMAL),
        {"name": "Fire", "experience": {"file": "claims.csv", "amount": "Paid", "year": "Year"}},
    ]
    layers = [{"name": name, "applies_to": name, "per_claim": "40 xs 50", "limit": 45} for name in ("Fire", "Storm")]
    costs = stoploss_cli.layers({"parts": parts, "layers": layers}).to_dict()["burning_cost"]
    assert costs == [close((40 + 45) / 2), None]


def test_the_burning_cost_uses_up_annual_terms_by_date(folder):
    """The claim of March uses up the first layer, so all of that of May is left for the second."""
    Path("claims.csv").write_text("Date,Paid\n2020-05-20,100\n2020-03-20,60\n")
    layers = [
        {"name": "First", "per_claim": "50 xs 10", "limit": 50},
        {"name": "Second", "net_of": "First", "per_claim": "100 xs 70"},
    ]
    table = stoploss_cli.history(
        {"experience": {"file": "claims.csv", "amount": "Paid", "date": "Date"}, "layers": layers}
    )
    assert table["Second"].tolist() == [30]


def test_the_history_of_a_blend_counts_each_claim_once(folder):
    Path("claims.csv").write_text("Year,Paid\n2020,100\n2021,60\n2021,100\n")
    run = {"experience": {"file": "claims.csv", "amount": "Paid", "year": "Year"}}
    table = stoploss_cli.history({"parts": [run | {"weight": 0.4}, run | {"weight": 0.6}]})
    assert table["claims"] == close([1, 2]) and table["total"] == close([100, 160])


ADVICE = [
    Advice(
        "claim_number: {law: poisson, mean: 1}\nseverity: {amounts: [90], probabilities: [1]}\n"
        "layers: [{name: A, per_claim: 50 xs 20}, {name: B, per_claim: 50 xs 30}]\n",
        [Way("net_of: [A]", "name: B", "name: B, net_of: [A]")],
        "net",
    )
]
