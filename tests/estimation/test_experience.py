"""From a loss run to a price, against sums done by hand."""

from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

import stoploss_cli
from tests.helpers import close, invoke

pytestmark = pytest.mark.usefixtures("folder")
CLAIMS = [(2019, 500), (2020, 100), (2020, 400), (2022, 105), (2022, 115), (2022, 900)]
RUN = {"file": "losses.csv", "amount": "Amount", "year": "Year"}


def experience(claims, **keys):
    Path("losses.csv").write_text("Year,Amount\n" + "".join(f"{year},{amount}\n" for year, amount in claims))
    return {"experience": RUN | keys}


def trended():
    exposure = {2020: 10, 2021: 20, 2022: 40, 2023: 60}
    keys = {"years": "2020-2022", "priced": 2023, "threshold": 100, "trend": "10%", "exposure": exposure}
    layers = [{"name": "XL", "per_claim": "500 xs 300"}]
    return experience(CLAIMS, **keys, reported={2022: "50%"}, development={2022: 1.1}) | {"layers": layers}


def test_claims_are_trended_and_kept_above_the_usable_threshold():
    # The factors are 1.331 and 1.21, so the threshold is 133.1, and 105 * 1.21 falls below it.
    table = stoploss_cli.history(trended())
    assert table.to_dict()["claims"] == [2, 0, 2]
    assert table.to_dict()["total"] == close([133.1 + 532.4, 0, 139.15 + 1089])
    assert table.to_dict()["XL"] == close([232.4, 0, 500])
    assert any("keeps 4 of 6" in note and "1 in other years" in note and "133.1" in note for note in table.notes)


def test_without_a_fit_the_price_per_claim_is_the_burning_cost():
    columns = stoploss_cli.layers(trended()).to_dict()
    assert columns["burning_cost"] == close([732.4 * 60 / 50])
    assert columns["expected_loss"] == close(columns["burning_cost"])


def test_claims_without_dates_may_all_be_of_one_year():
    columns = stoploss_cli.history(experience(CLAIMS, year=1991)).to_dict()
    assert (columns["year"], columns["claims"], columns["total"]) == ([1991], [6], [2120])


def test_a_tail_takes_the_weight_of_its_claims():
    claims = [(2020 + n % 4, 100 + 40 * n) for n in range(30)]
    above = np.array([amount for _, amount in claims if amount > 700])
    shape = above.size / np.log(above / 700).sum()
    portfolio = experience(claims, fit={"law": "pareto1", "above": 700}) | {"layers": [{"per_claim": "1400 xs 1400"}]}
    per_claim = 700 / (shape - 1) * (2 ** (1 - shape) - 4 ** (1 - shape))
    assert stoploss_cli.layers(portfolio).to_dict()["expected_loss"] == close([above.size / 4 * per_claim])
    assert stoploss_cli.fit(portfolio, law="pareto1").to_dict()["layer_1"] == close([above.size / 4 * per_claim])


def test_the_negative_binomial_has_the_size_of_greatest_likelihood():
    counts = [2, 15, 4, 9, 0, 20]
    claims = [(2018 + year, 100 + n) for year, count in enumerate(counts) for n in range(count)]
    mean = np.mean(counts)
    size = optimize.minimize_scalar(
        lambda r: -stats.nbinom.logpmf(counts, r, r / (r + mean)).sum(), bounds=(0.1, 50), options={"xatol": 1e-9}
    ).x
    columns = stoploss_cli.moments(experience(claims, count="negative_binomial")).to_dict()
    assert columns["sd"][0] ** 2 == close(mean + mean**2 / size)


def test_the_interval_of_equal_claims_is_that_of_a_poisson_mean():
    portfolio = experience([(2020 + n % 5, 1000) for n in range(12)]) | {"layers": [{"per_claim": "500 xs 100"}]}
    table = stoploss_cli.layers(portfolio, interval="90%")
    jeffreys = 500 * stats.gamma(12.5).ppf([0.05, 0.95]) / 5
    assert table.to_dict()["low"] + table.to_dict()["high"] == close(jeffreys, 0.01)
    assert any("nothing above the largest" in warning for warning in table.warnings)
    assert stoploss_cli.layers(portfolio, interval=0.9).to_dict() == table.to_dict()


def pareto_run(shape, size):
    amounts = 100 * stats.pareto(shape).ppf(np.arange(0.5, size) / size)
    return experience(
        [(2020 + n % 5, f"{y:.2f}") for n, y in enumerate(amounts)], threshold=100, fit="pareto1"
    ), amounts


def test_the_interval_of_a_pareto_layer_is_near_that_of_the_exact_pivots():
    portfolio, amounts = pareto_run(1.8, 40)
    random = np.random.default_rng(1)
    shapes, rates = random.gamma(40, 1 / np.log(amounts / 100).sum(), 200_000), random.gamma(40.5, 1 / 5, 200_000)
    prices = rates * 100 / (shapes - 1) * (5 ** (1 - shapes) - 10 ** (1 - shapes))
    columns = stoploss_cli.layers(portfolio | {"layers": [{"per_claim": "500 xs 500"}]}, interval="90%").to_dict()
    assert columns["low"] + columns["high"] == close(np.quantile(prices, [0.05, 0.95]), 0.08)


def test_the_interval_has_no_upper_end_where_the_mean_may_be_infinite():
    portfolio = pareto_run(1.15, 25)[0] | {"layers": [{"per_claim": "unlimited xs 500"}]}
    columns = stoploss_cli.layers(portfolio, interval="90%").to_dict()
    assert columns["low"][0] < columns["expected_loss"][0] < columns["high"][0] == np.inf


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"trend": "4%"}, "needs the year that is priced"),
        ({"priced": 2024, "exposure": {2019: 1, 2024: 2}}, "has no value for 2020, 2021"),
        ({"threshold": 100, "fit": {"law": "pareto1", "above": 50}}, "below the usable threshold"),
        ({"fit": {"law": "burr"}}, "at least 7 claims, and there are 6"),
        ({"threshold": 5000}, "keeps none of its 6 claims"),
    ],
)
def test_a_run_that_cannot_be_priced_is_refused_with_the_cause(keys, words):
    with pytest.raises(stoploss_cli.InputError, match=words):
        stoploss_cli.load(experience(CLAIMS, **keys))


@pytest.mark.parametrize("line", ["fit", "history", "layers --interval 90%"])
def test_a_file_without_a_loss_run_is_refused(line):
    result = invoke(f"{line} sample:dufresne-10")
    assert result.exit_code == 2 and "needs a loss run" in result.stderr


@pytest.mark.parametrize("command", ["fit --law pareto1,lognormal", "history"])
def test_the_charts_are_drawn(command):
    assert invoke(f"{command} sample:loss-run --plot chart.svg").exit_code == 0
    assert Path("chart.svg").read_text().count('id="axes_') >= 3
