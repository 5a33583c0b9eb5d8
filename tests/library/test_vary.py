"""`vary` on every table. Each scenario is held against a run of its own."""

import inspect
import json
import os

import numpy as np
import pytest
from scipy import optimize, stats

import stoploss_cli
from stoploss_cli import InputError
from stoploss_cli.workers import CAN_FORK, on_all_cores
from tests.helpers import GAMMA_10, GAMMA_10_YAML, close, invoke, run

COVER = GAMMA_10 | {"layers": [{"name": "SL", "attachment": "15k"}], "quote": {"loading": {"expected": "40%"}}}
FUND = GAMMA_10 | {"reserve": {"income": "120%", "years": 1}}
LOSS_RUN = ("sample:loss-run", "experience.trend", ["3%", "5%"])
# The tables that need more than a cover on a model: a portfolio, a key, its values, and any options.
OTHER_NEEDS = {
    "fit": (*LOSS_RUN, {"law": "generalized_pareto"}),
    "history": (*LOSS_RUN, {}),
    "development": ("sample:motor-liability", *LOSS_RUN[1:], {}),
    "ruin": (FUND, "reserve.income", ["110%", "120%"], {"capital": "0,5k"}),
    "reserve": (FUND, "reserve.years", [1, 2], {"levels": 0.99}),
    "allocate": ({"parts": [GAMMA_10, GAMMA_10]}, "parts.1.claim_number.mean", [2, 5], {}),
    "rank": (COVER, "claim_number.mean", [9, 12], {"methods": "tg,ig", "deductibles": "100%,150%"}),
}
NO_TABLES = {"load", "aggregate", "report", "methods", "compare", "optimize"}
TABLES = [
    name for name in stoploss_cli.__all__ if inspect.isfunction(getattr(stoploss_cli, name)) and name not in NO_TABLES
]


@pytest.mark.parametrize("name", TABLES)
def test_every_table_is_that_of_its_scenarios_one_below_the_other(name):
    table_of = getattr(stoploss_cli, name)
    portfolio, key, values, options = OTHER_NEEDS.get(name, (COVER, "claim_number.mean", [9, 12], {}))
    table = table_of(portfolio, vary={key: values}, **options)
    alone = [table_of(stoploss_cli.load(portfolio, set={key: value}), **options).to_dict() for value in values]
    rows = [len(next(iter(columns.values()))) for columns in alone]
    expected = {"scenario": [f"{key}={value}" for value, count in zip(values, rows, strict=True) for _ in range(count)]}
    assert table.to_dict() == expected | {column: alone[0][column] + alone[1][column] for column in alone[0]}
    assert f"other values of {key}" in repr(table)
    pytest.importorskip("matplotlib")
    assert any(np.isfinite(np.array(line.get_ydata(), float)).any() for line in table.plot().axes[0].lines)


def test_keys_move_one_at_a_time_or_in_every_combination():
    vary = {"claim_number.mean": [1, 2], "severity.scale": "100:300:100"}
    for cross, means in ((False, [1000, 2000, 2000, 4000, 6000]), (True, [200, 400, 600, 400, 800, 1200])):
        assert stoploss_cli.moments(GAMMA_10, vary=vary, cross=cross)["mean"][2::3] == close(means)


def test_a_bad_scenario_is_named_and_the_others_stand(folder):
    (folder / "p.yaml").write_text(GAMMA_10_YAML)
    done = invoke("moments p.yaml --vary claim_number.mean=-1,2,3")
    assert done.exit_code == 2 and done.stdout.count(",total,") == 2
    assert "error: scenario claim_number.mean=-1: " in done.stderr
    with pytest.raises(InputError, match=r"^scenarios .* and 1 more: .*has no count"):
        stoploss_cli.moments(GAMMA_10, vary="count.mean=1..4")


def test_the_title_does_not_state_the_first_scenario_s_value():
    assert stoploss_cli.layers(COVER, vary="quote.loading.expected=10%,20%").title == "Layers"


def test_a_key_that_changes_nothing_is_noted():
    assert "no figure" in stoploss_cli.moments(COVER, vary="layers.SL.attachment=1,2").notes[-1]


def test_no_output_replaces_a_file_that_a_scenario_reads(folder):
    (folder / "p.yaml").write_text("claim_number: Poisson(2)\nseverity: {file: a.csv, column: x}")
    for name in "abc":
        (folder / f"{name}.csv").write_text("x\n1\n2\n")
    assert invoke("moments p.yaml --vary severity.file=a.csv,b.csv,c.csv -o c.csv").exit_code == 2
    assert (folder / "c.csv").read_text() == "x\n1\n2\n"


def test_people_see_the_leveraged_trend():
    model = {"claim_number": "Poisson(10)", "severity": {"law": "pareto1", "shape": 2, "min": 1}}
    shown = repr(stoploss_cli.layers(model | {"layers": {"per_claim": "4 xs 4"}}, vary="per_claim.inflation=0%,10%"))
    assert "+21.0%" in shown


def test_several_files_with_scenarios_and_their_chart(folder):
    pytest.importorskip("matplotlib")
    table = run("percentiles sample:dufresne-10 sample:kaas-10 --vary claim_number.mean=5,6 -m tg --plot c.svg")
    assert list(table)[:3] == ["portfolio", "scenario", "level"] and len(set(table["scenario"])) == 2
    assert invoke("premiums sample:dufresne-10 sample:dufresne-100 --plot d.svg").exit_code == 0
    assert (folder / "c.svg").exists() and (folder / "d.svg").exists()


def test_the_chart_of_compare_ranks_the_keys():
    pytest.importorskip("matplotlib")
    vary = {"quote.loading.expected": ["39%", "41%"], "claim_number.mean": [5, 15], "layers.SL.share": ["50%"]}
    labels = stoploss_cli.compare(COVER, vary=vary).plot().axes[0].get_yticklabels()
    assert [label.get_text() for label in labels] == ["Quote loading expected", "SL share", "Claim number mean"]


def test_deductibles_at_a_percentile_and_in_standard_deviations(folder):
    shapes = 2 * np.arange(1, 80)

    def sf(x):
        return stats.poisson.pmf(shapes // 2, 10) @ stats.gamma.sf(x, shapes, scale=500)

    var95, var200 = (optimize.brentq(lambda x, tail=tail: sf(x) - tail, 1, 1e5) for tail in (0.05, 0.005))
    typed, sd = ["VaR 95%", "VaR 1 in 200", "mean-0.5 sd", "mean:mean+2sd:1sd"], 15e6**0.5
    expected = [var95, var200, *(10_000 + sds * sd for sds in (-0.5, 0, 1, 2))]
    assert stoploss_cli.premiums(GAMMA_10, deductibles=typed)["deductible"] == close(expected)
    assert stoploss_cli.load(GAMMA_10 | {"deductibles": typed}).deductibles == close(expected)
    assert stoploss_cli.percentiles(GAMMA_10, levels="1 in 200, 1 in 1,000")["level"].tolist() == [0.995, 0.999]


def test_such_deductibles_take_in_the_parameter_risk():
    risky = GAMMA_10 | {"deductibles": "mean+1sd", "uncertainty": {"frequency": {"cv": 0.5}}}
    assert stoploss_cli.load(risky).deductibles == close([10_000 + (15e6 + 0.25e8) ** 0.5])


@pytest.mark.parametrize(
    ("typed", "words"), [("VaR 95%", "moments alone"), ("2sd", "from the mean"), ("VaR 95", "level")]
)
def test_a_deductible_that_cannot_be_found_is_refused(typed, words):
    with pytest.raises(InputError, match=words):
        stoploss_cli.premiums({"mean": 10, "sd": 2}, deductibles=typed)


def test_capital_and_its_cost():
    """The net stops at the attachment, so the capital is that less the net's mean."""
    table = stoploss_cli.compare(COVER | {"cost_of_capital": "10%"}, vary="layers.SL.attachment=13k")
    ceded = 556.2896181
    assert table["capital"][1] == close(3000 + ceded)
    assert table["economic_cost"][1] == close(10_000 + 0.4 * ceded + 0.1 * (3000 + ceded))
    assert json.loads(invoke("compare sample:crop --format json").stdout)["settings"]["cost_of_capital"] == 0.06


def test_the_reserve_is_the_last_column_and_can_be_minimized():
    """Over one year, it is the cost in a bad year less the income."""
    portfolio, vary = FUND | COVER, "layers.SL.attachment=13k,18k"
    table = stoploss_cli.compare(portfolio, vary=vary)
    assert list(table)[-1] == "reserve" and table["reserve"] == close(table["cost_var"] - 12_000, 1e-4)
    assert stoploss_cli.optimize(portfolio, vary=vary, minimize="reserve")["layers.SL.attachment"][0] == 13_000


def test_compare_refuses_alternative_deductibles():
    with pytest.raises(InputError, match="premiums vary"):
        stoploss_cli.compare(GAMMA_10 | {"deductibles": [1, 2]}, vary="claim_number.mean=5")


def test_a_scenario_does_not_depend_on_those_before_it():
    first, last = (
        stoploss_cli.compare(COVER, vary={"layers.SL.attachment": order})
        for order in ([9e3, 2e4, 3e4], [3e4, 2e4, 9e3])
    )
    assert first["net_sd"][[1, 2, 3]] == close(last["net_sd"][[3, 2, 1]], 0 if CAN_FORK else 1e-6)


@pytest.mark.skipif(not CAN_FORK, reason="the tasks then run in this process")
def test_a_worker_that_dies_costs_only_its_task():
    assert on_all_cores(lambda task: task or os._exit(1), [1, 0, 3, 4], "Tasks") == [1, None, 3, 4]
