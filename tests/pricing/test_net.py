"""What the client keeps, and premiums on offer, against lists of all the years."""

from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import stoploss_cli
from tests.helpers import GAMMA_10, close, invoke, poisson, run
from tests.random_programmes import faults

AMOUNTS, CHANCES = np.array([10.0, 40.0, 90.0]), np.array([0.5, 0.3, 0.2])
MODEL = poisson(1.5, {"amounts": AMOUNTS.tolist(), "probabilities": CHANCES.tolist()})
# The claims of each amount are independent Poisson counts.
YEARS = np.array(list(product(range(16), repeat=3)))
WEIGHTS = stats.poisson.pmf(YEARS, 1.5 * CHANCES).prod(axis=1)


def sums(deductible=0.0, limit=np.inf):
    return YEARS @ np.clip(AMOUNTS - deductible, 0, limit)


def figures(values, level):
    order, mean = np.argsort(values), WEIGHTS @ values
    var = values[order][WEIGHTS[order].cumsum().searchsorted(level)]
    tvar = var + WEIGHTS @ np.maximum(values - var, 0) / (1 - level)
    return {"mean": mean, "sd": np.sqrt(WEIGHTS @ (values - mean) ** 2), "var": var, "tvar": tvar}


def test_a_tower_with_a_stop_loss_on_what_it_really_leaves():
    layers = [
        {"name": "Low", "per_claim": "30 xs 20", "attachment": 20, "reinstatements": "1@100%"},
        {"name": "High", "per_claim": "40 xs 50", "limit": 40, "share": 0.5},
        {"name": "Stop", "per_claim": {"net_of": ["Low", "High"]}, "attachment": 80, "limit": 50},
    ]
    low, high = np.clip(sums(20, 30) - 20, 0, 60), 0.5 * np.minimum(sums(50, 40), 40)
    stop = np.clip(sums() - low - high - 80, 0, 50)
    net, multiple = sums() - low - high - stop, 1 + np.minimum(low, 30) / 30
    bills = (WEIGHTS @ low / (WEIGHTS @ multiple) * multiple + WEIGHTS @ (high + stop)) / 0.8
    known = [sums(), low, high, stop, low + high + stop, net, net + bills]
    table = stoploss_cli.net(MODEL | {"layers": layers, "quote": {"expenses": 0.2}}, levels=0.99)
    assert table["position"].tolist() == ["gross", "Low", "High", "Stop", "ceded", "net", "cost"]
    for row, values in enumerate(known):
        for name, true in figures(values, 0.99).items():
            assert abs(table[name][row] - true) <= table["error"][row] + 1e-9, (row, name)
            assert table[name][row] == close(true, 1e-2 if row == 6 else 1e-4)
    assert table["mean"][0] == close(table["mean"][4] + table["mean"][5], 1e-14)


# From 1074 on: a VaR on an atom with a density on one side of it, layers that no claim reaches, and a TVaR on an atom.
# The last two: a layer out of reach under trend risk, and a VaR on the flank of a spread atom.
@pytest.mark.parametrize("seed", [1, 2, 3, 4, 6, 7, 1074, 1095, 1209, 3140, 3163, 5133, 6131])
def test_random_programmes_agree_with_a_plain_simulation(seed):
    assert faults(seed, 40_000)[0] == []


def test_a_percentile_on_an_atom_where_the_density_jumps_keeps_its_error():
    # It takes so many years to show that the percentile is the atom itself.
    assert faults(9028, 400_000)[0] == []


def test_overlapping_layers_are_simulated_and_say_so():
    layers = [
        {"per_claim": "50 xs 20", "limit": 60, "share": 0.5},
        {"per_claim": "50 xs 30", "limit": 50, "share": 0.5},
    ]
    table = stoploss_cli.net(MODEL | {"layers": layers}, levels=0.9)
    net = sums() - np.minimum(sums(20, 50), 60) / 2 - np.minimum(sums(30, 50), 50) / 2
    assert abs(table["tvar"][-1] - figures(net, 0.9)["tvar"]) <= table["error"][-1]
    assert any("simulated" in note for note in table.notes)


def test_alternatives_have_no_net():
    with pytest.raises(stoploss_cli.InputError, match="scenarios"):
        stoploss_cli.net(MODEL | {"layers": [{"per_claim": "50 xs 20"}, {"per_claim": "50 xs 30"}]})


def test_a_laser_raises_one_part_s_deductible_and_the_client_keeps_the_difference():
    parts = [{"name": name, **MODEL} for name in ("Others", "Member A")]
    layers = [{"per_claim": "unlimited xs 20", "lasers": {"Member A": 60}}]
    ceded = WEIGHTS @ (sums(20) + sums(60))
    table = stoploss_cli.net({"parts": parts, "layers": layers}, levels=0.9)
    assert table["mean"][[1, 3]] == close([ceded, 2 * WEIGHTS @ sums() - ceded])


@settings(max_examples=60)
@given(
    attachment=st.sampled_from([0, 15, 40]),
    share=st.sampled_from([1, 0.4]),
    corridor=st.sampled_from([None, (0, 20, 1), (25, 30, 0.5)]),
    price=st.sampled_from(["flat", "reinstated", "swing"]),
    scale=st.sampled_from([{0: 0}, {0: 0.15}, {0.35: 0.4, 0.55: 0.25, 0.9: 0.1}]),
    profit=st.sampled_from([(0, 0), (0.25, 0.2)]),
    bonus=st.sampled_from([0, 0.1]),
    premium=st.sampled_from([11.3, 37.7, 90.1]),
)
def test_random_offers_agree_with_all_the_years(*, attachment, share, corridor, price, scale, profit, bonus, premium):
    layer = {"per_claim": "50 xs 20", "attachment": attachment, "share": share}
    over = np.maximum(sums(20, 50) - attachment, 0)
    paid = np.minimum(over, 150) if price == "reinstated" else over
    if corridor:
        layer["corridor"] = dict(zip(("attachment", "limit", "share"), corridor, strict=True))
        paid = paid - corridor[2] * np.clip(paid - corridor[0], 0, corridor[1])
    loss, offer, premiums = share * paid, {"premium": premium}, np.full(len(YEARS), premium)
    if price == "reinstated":
        layer["reinstatements"] = ["100%", "50%"]
        premiums = premium * (1 + np.clip(over / 50, 0, 1) + 0.5 * np.clip(over / 50 - 1, 0, 1))
    elif price == "swing":
        offer = {"swing": {"base": 3, "factor": 1.25, "min": premium / 2, "max": 2 * premium}}
        premiums = np.clip(3 + 1.25 * loss, premium / 2, 2 * premium)
    offer |= {"commission": scale if len(scale) > 1 else scale[0], "no_claims_bonus": bonus}
    offer["profit_commission"] = {"share": profit[0], "expenses": profit[1]}
    commission = premiums * np.interp(loss / premiums, list(scale), list(scale.values()))
    commission += profit[0] * np.maximum(premiums * (1 - profit[1]) - commission - loss, 0) + bonus * premiums * (
        loss == 0
    )
    result = premiums - commission - loss
    known = {
        "expected_loss": loss,
        "expected_premium": premiums,
        "expected_commission": commission,
        "expected_result": result,
        "p_deficit": result < -1e-9,
    }
    table = stoploss_cli.layers(MODEL | {"layers": [layer | {"offer": offer}]})
    assert {name: table[name][0] for name in known} == {k: close(WEIGHTS @ v, abs=1e-8) for k, v in known.items()}
    assert table["sd"][0] == close(figures(loss, 0.5)["sd"])


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ("offer: {premium: 5, swing: {factor: 1.2}}", "does not go with swing"),
        ("reinstatements: 1@100%, offer: {swing: {factor: 1.2}}", "make them free"),
        ("offer: {swing: {factor: 1.2, min: 9, max: 5}}", "swap them"),
        ("offer: {premium: 5, commission: {40%: 20%}}", "two points"),
        ("offer: {premium: 5%}", "of premium"),
    ],
)
def test_a_bad_offer_is_refused_with_its_line(folder, terms, words):
    model = "claim_number: {law: poisson, mean: 2}\nseverity: {law: exponential, scale: 30}\n"
    Path("a.yaml").write_text(f"{model}layers: [{{per_claim: 50 xs 20, {terms}}}]\n")
    result = invoke("layers a.yaml")
    assert result.exit_code == 2 and "line 3" in result.stderr and words in result.stderr


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"offer": {"premium": 5, "commission": {"40%": "10%", "60%": "30%"}}}, "rises"),
        ({"limit": 100, "corridor": {"attachment": 80, "limit": 50}}, "beyond the annual limit"),
    ],
)
def test_a_doubtful_offer_is_warned_of(terms, words):
    assert words in stoploss_cli.layers(MODEL | {"layers": [{"per_claim": "50 xs 20", **terms}]}).warnings[0]


@pytest.fixture
def what_if(folder):
    Path("claims.csv").write_text("Year,Paid\n2020,100\n2021,100\n2021,100\n")
    Path("a.yaml").write_text(
        "experience: {file: claims.csv, amount: Paid, year: Year}\n"
        "layers: [{name: First, per_claim: 50 xs 70}]\n"
        "quote: {expenses: 25%}\n"
        "scenarios: {Lower: {layers.First.per_claim: 50 xs 60}, Half: {layers.1.share: 50%}}\n"
    )


def test_scenarios_stand_beside_the_base(what_if):
    table = run("compare a.yaml --vary quote.expenses=0,50%")
    assert table["scenario"] == ["base", "Lower", "Half", "quote.expenses=0", "quote.expenses=50%"]
    assert table["gross"] == close([60, 80, 30, 45, 90]) and table["change"][1:3] == close([1 / 3, -0.5])
    assert table["net_var"][:3] == close(stats.poisson.ppf(0.995, 1.5) * np.array([70, 60, 85]))


def test_a_change_for_one_run_leaves_the_file_alone(what_if):
    assert run("layers a.yaml --set 'layers.first.per_claim=10 xs 0'")["expected_loss"] == close([15])
    assert stoploss_cli.load("a.yaml", set={"experience.trend": "0%", "experience.priced": 2022}).moments.mean == 150
    result = invoke("layers a.yaml --set layers.Frist.limit=5")
    assert result.exit_code == 2 and "did you mean first" in result.stderr


def test_a_bad_scenario_is_named_and_the_others_are_printed(what_if):
    result = invoke("compare a.yaml --vary layers.1.share=200%")
    assert result.exit_code == 2 and "scenario layers.1.share=200%" in result.stderr
    assert [line.split(",")[0] for line in result.stdout.splitlines()[1:]] == ["base", "Lower", "Half"]


def test_a_data_file_is_read_once_for_all_scenarios(what_if):
    portfolio = stoploss_cli.load("a.yaml")
    Path("claims.csv").unlink()
    assert stoploss_cli.compare(portfolio)["expected_loss"] == close([45, 60, 22.5])


def test_nets_that_hold_different_claims_are_not_compared(what_if):
    Path("claims.csv").write_text("Year,Paid\n2020,100\n2021,60\n2021,100\n")
    changes = {"experience.threshold": 50, "experience.priced": 2022, "scenarios": None}
    table = stoploss_cli.compare(stoploss_cli.load("a.yaml", set=changes), vary={"experience.trend": ["10%"]})
    changes = {column.name: column.values[1] for column in table.columns}
    assert changes["net_mean_change"] is None and changes["change"] > 0
    assert any("cannot be compared" in note for note in table.notes)


@pytest.mark.parametrize(
    ("sample", "key", "value"),
    [
        ("health-quote", "layers.Specific.lasers", {"Member with a known condition": "400k"}),
        ("programme", "layers.First.attachment", "2m"),
        ("crop", "quote.expenses", "30%"),
    ],
)
def test_a_scenario_that_shares_the_base_s_work_is_priced_as_if_alone(sample, key, value):
    beside = stoploss_cli.compare(stoploss_cli.load(f"sample:{sample}", set={"scenarios": {"Other": {key: value}}}))
    alone = stoploss_cli.compare(stoploss_cli.load(f"sample:{sample}", set={key: value}))
    assert beside["gross"][1] != close(beside["gross"][0], 1e-3)
    for column in ("expected_loss", "gross", "net_mean", "net_var", "cost_var"):
        assert beside[column][1] == close(alone[column][0], 1e-4)


@pytest.mark.parametrize("method", ["normal", "tg", "zero-tg", "edgeworth", "monte-carlo:years=20000", "matched"])
def test_an_approximation_s_net_is_its_own_gross_less_the_layer(method):
    portfolio = GAMMA_10 | {"layers": [{"attachment": 12000, "limit": 4000}]}
    gross, _, ceded, net = stoploss_cli.net(portfolio, methods=method, levels=0.995)["var"]
    assert gross == close(20000, 0.15) and [ceded, net] == close([4000, gross - 4000])
    assert stoploss_cli.aggregate(portfolio, method=method, of="net").ppf(0.995) == close(net)


def test_an_interval_on_a_step_of_the_user_s_is_that_of_the_true_distribution():
    on_a_step, usual = (stoploss_cli.layers("sample:crop", interval="90%", step=step) for step in (1e5, None))
    assert [*on_a_step["low"], *on_a_step["high"]] == close([*usual["low"], *usual["high"]], 1e-3)


@pytest.mark.parametrize(("index", "cv"), [(2.005, 0), (2.02, 0), (2.3, 0), (2.02, 1e-4)])
def test_the_sds_of_a_tower_whose_tail_only_just_has_a_variance(index, cv):
    """The annual limits are out of reach, so each position is a Poisson sum, with variance 5 E[payment^2].

    The slight factor on severity changes nothing but that the years are simulated.
    """

    def moment(order, low, high):
        return index / (index - order) * (low ** (order - index) - high ** (order - index))

    def square(shift, low, high):
        return moment(2, low, high) - 2 * shift * moment(1, low, high) + shift**2 * moment(0, low, high)

    layers = [{"per_claim": terms, "reinstatements": "14@free"} for terms in ("3 xs 3", "6 xs 6")]
    portfolio = {
        "claim_number": {"law": "poisson", "mean": 5},
        "severity": {"law": "pareto1", "shape": index, "min": 1},
        "layers": layers,
    }
    table = stoploss_cli.net(portfolio | ({"uncertainty": {"severity": {"cv": cv}}} if cv else {}), levels="0.9")
    sds = dict(zip(table["position"], table["sd"], strict=True))
    ceded = square(3, 3, 12) + 81 * moment(0, 12, np.inf)
    kept = square(0, 1, 3) + 9 * moment(0, 3, 12) + square(9, 12, np.inf)
    assert sds["ceded"] == close(np.sqrt(5 * ceded), 1e-2 if cv else 1e-4)
    assert sds["net"] == close(np.sqrt(5 * kept), 1e-3 if cv else 1e-4)
    assert not [warning for warning in table.warnings if "error" in warning]


def test_a_single_layer_and_the_ceded_have_the_same_figures():
    portfolio = poisson(30, {"law": "lognormal", "mean": 60_000, "cv": 2})
    portfolio |= {"uncertainty": {"severity": {"cv": 0.05}}, "layers": [{"per_claim": "unlimited xs 100k"}]}
    table = stoploss_cli.net(portfolio, levels=0.995).to_dict()
    assert table["position"][1:3] == ["layer 1", "ceded"]
    for name in ("mean", "sd", "var", "tvar", "error"):
        assert table[name][1] == table[name][2]
