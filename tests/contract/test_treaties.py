"""Layers for each line, proportional treaties and subject premiums, against sums that are worked out by hand."""

import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy import stats

import stoploss_cli
from tests.helpers import close, invoke, poisson

FIRE = poisson(2, {"amounts": [1, 4], "probabilities": [0.75, 0.25]}, name="Fire", subject_premium=6)
STORM = poisson(0.5, {"amounts": [10], "probabilities": [1]}, name="Storm", subject_premium=9)
# Every year that matters: the counts of small fires, large fires and storms, with their probabilities.
SMALL, LARGE, STORMS = (counts.ravel() for counts in np.mgrid[:22, :15, :15])
MASSES = stats.poisson.pmf(SMALL, 1.5) * stats.poisson.pmf(LARGE, 0.5) * stats.poisson.pmf(STORMS, 0.5)
PROFILE = {"file": "bands.csv", "premium": "Premium", "loss_ratio": "50%", "sum_insured": "SI", "curve": {"c": 3}}
INSURED, PREMIUMS = np.array([500.0, 1500, 1500, 3000, 20_000]), np.array([900.0, 500, 200, 400, 300])
RESULTS = {"loss_ratios": {2020: "50%", 2021: "120%", 2022: "70%", 2023: "100%"}, "fit": "none"}


def excess(amounts, deductible, limit=np.inf):
    return np.clip(amounts - deductible, 0, limit)


def account(*layers, **more):
    return {"parts": [FIRE, STORM], "layers": list(layers), **more}


def write_profile(insured=INSURED, premiums=PREMIUMS):
    Path("bands.csv").write_text("SI,Premium\n" + "".join(map("{},{}\n".format, insured, premiums)))


def layer_of_profile(insured, kept, premiums, deductible, limit):
    """By Swiss Re's exposure curve 3, on risks of which so much of the sum insured is kept."""
    b, g = np.exp(3.1 - 0.15 * 3 * 4), np.exp((0.78 + 0.12 * 3) * 3)

    def curve(x):
        return np.log(((g - 1) * b + (1 - g * b) * b ** np.minimum(x, 1)) / (1 - b)) / np.log(g * b)

    return 0.5 * premiums * kept / insured @ (curve((deductible + limit) / kept) - curve(deductible / kept))


def is_within_error(table, name, expected):
    column = next(column for column in table.columns if column.name == name)
    return np.all(np.abs(np.array(column.values) - expected) <= np.array(column.errors) + 1e-9 * np.abs(expected))


@pytest.mark.parametrize("seed", range(8))
def test_a_programme_of_four_treaties_agrees_with_enumeration(seed):
    random = np.random.default_rng(seed)
    quota, risk_limit, cat_limit = random.choice([0.2, 0.5]), random.choice([2, 3, np.inf]), random.choice([4, np.inf])
    lines = [["Fire"], ["Storm"], ["Fire", "Storm"]][seed % 3]
    layers = [
        {"name": "Quota", "quota_share": quota},
        {"name": "Risk", "applies_to": "Fire", "net_of": "Quota", "per_claim": "2 xs 0.6", "limit": risk_limit},
        {"name": "Cat", "applies_to": "Storm", "net_of": ["Quota"], "per_claim": "3 xs 4", "limit": cat_limit},
        {"name": "SL", "applies_to": lines, "net_of": ["Quota", "Risk", "Cat"], "attachment": "50% of premium"},
    ]
    kept, fires = 1 - quota, SMALL + 4 * LARGE
    risk = np.minimum(SMALL * excess(kept, 0.6, 2) + LARGE * excess(4 * kept, 0.6, 2), risk_limit)
    cat = np.minimum(STORMS * excess(10 * kept, 4, 3), cat_limit)
    nets, premiums = {"Fire": kept * fires - risk, "Storm": kept * 10 * STORMS - cat}, {"Fire": 6, "Storm": 9}
    premium = kept * sum(premiums[line] for line in lines)
    paid = [quota * (fires + 10 * STORMS), risk, cat, excess(sum(nets[line] for line in lines), premium / 2)]
    order = random.permutation(4)
    table = stoploss_cli.layers(account(*(layers[place] for place in order)))
    means = np.array([MASSES @ amounts for amounts in paid])
    assert is_within_error(table, "expected_loss", means[order])
    assert is_within_error(table, "sd", np.sqrt(np.array([MASSES @ amounts**2 for amounts in paid]) - means**2)[order])
    rates = np.array([quota, means[1] / 6 / kept, means[2] / 9 / kept, means[3] / premium])
    assert is_within_error(table, "rate", rates[order])


def test_the_net_and_the_cost_of_a_quota_share_follow_its_premium_and_commission():
    file = account({"quota_share": "40%", "commission": "25%"}, quote={"loading": "sd=1", "expenses": "20%"})
    assert stoploss_cli.layers(file)["gross"] == close([6])
    assert stoploss_cli.net(file, levels=[0.9])["mean"] == close([8.5, 3.4, 3.4, 5.1, 5.1 + 4.5])
    assert [stoploss_cli.compare(file, vary="layers.1.quota_share=20%")[name] for name in ("gross", "cost_mean")] == [
        close([6, 3]),
        close([9.6, 6.8 + 2.25]),
    ]
    del file["quote"]
    assert "cost" not in stoploss_cli.net(file, levels=[0.9])["position"]


def test_a_quota_share_takes_a_cap_a_signed_line_and_a_sliding_commission():
    layer = {
        "quota_share": "50%",
        "share": "20%",
        "limit": "120% of premium",
        "commission": {"50%": "30%", "70%": "10%"},
    }
    table, ratios = stoploss_cli.layers(account(layer)), np.minimum((SMALL + 4 * LARGE + 10 * STORMS) / 15, 1.2)
    assert [table["expected_loss"][0], table["expected_commission"][0]] == close(
        [1.5 * MASSES @ ratios, 1.5 * MASSES @ np.interp(ratios, [0.5, 0.7], [0.3, 0.1])]
    )


@pytest.mark.parametrize(
    ("layers", "more", "premiums"),
    [
        ([{"applies_to": "Storm"}, {"applies_to": ["fire", "Storm"]}], {}, [9, 15]),
        ([{"applies_to": "Storm"}, {"limit": 100}], {"subject_premium": 20}, [9, 20]),
        ([{"name": "Q", "quota_share": 0.5, "applies_to": "Fire"}, {"net_of": "Q"}], {"subject_premium": 20}, [6, 17]),
        ([{"name": "Q", "quota_share": 0.5}, {"per_claim": {"net_of": "Q"}}], {}, [15, 7.5]),
        ([{"name": "Q", "quota_share": 0.5}, {"net_of": "Q", "subject_premium": 4}], {}, [15, 4]),
        (
            [
                {"name": "XL", "per_claim": "5 xs 5"},
                {"name": "Q", "net_of": "XL", "quota_share": 0.5, "subject_premium": 10},
                {"applies_to": "Fire", "net_of": ["XL", "Q"]},
            ],
            {},
            [15, 10, 4],
        ),
    ],
)
def test_each_layer_has_its_subject_premium(layers, more, premiums):
    assert [layer.subject_premium for layer in stoploss_cli.load(account(*layers, **more)).layers] == close(premiums)


def test_a_blend_weights_the_premiums_of_its_parts():
    parts = [FIRE | {"weight": "25%"}, STORM | {"weight": "75%"}]
    assert stoploss_cli.load({"parts": parts, "layers": [{"limit": "100% of premium"}]}).layers[0].limit == close(8.25)


def test_a_profile_gives_no_premium_unless_a_key_asks_for_one(folder):
    write_profile()
    assert "rate" not in stoploss_cli.layers({"profile": PROFILE, "layers": [{"per_claim": "900 xs 100"}]}).to_dict()
    assert stoploss_cli.load({"profile": PROFILE, "layers": [{"limit": "10% of premium"}]}).layers[0].limit == 230


def test_two_surpluses_and_a_quota_share_leave_the_rest_of_each_sum_insured(folder):
    write_profile()
    layers = [
        {"name": "Quota", "quota_share": "20%"},
        {"name": "First", "net_of": "Quota", "surplus": {"retention": 1000, "lines": 1}},
        {"name": "Second", "net_of": ["Quota", "First"], "surplus": {"retention": 1000, "lines": 4}, "share": "50%"},
        {"name": "Risk", "net_of": ["Quota", "First", "Second"], "per_claim": "2000 xs 300"},
    ]
    first = excess(0.8 * INSURED, 1000, 1000)
    second = 0.5 * excess(0.8 * INSURED - first, 1000, 4000)
    kept = 0.8 * INSURED - first - second
    ceded = [0.2 * PREMIUMS.sum(), PREMIUMS @ (first / INSURED), PREMIUMS @ (second / INSURED)]
    table, risk = (
        stoploss_cli.layers({"profile": PROFILE, "layers": layers}),
        layer_of_profile(INSURED, kept, PREMIUMS, 300, 2000),
    )
    assert table["gross"] == close([*ceded, risk])
    assert table["expected_loss"][:3] == close(0.5 * np.array(ceded))
    assert table["rate"][3] == close(risk / (PREMIUMS @ (kept / INSURED)))
    assert table.warnings == []


def test_a_surplus_on_very_many_sums_insured_keeps_its_loss_and_premium_and_warns(folder):
    insured = np.round(np.geomspace(100, 1e5, 700))
    write_profile(insured, np.ones(700))
    portfolio = stoploss_cli.load({"profile": PROFILE, "layers": [{"surplus": {"retention": 1000, "lines": 9}}]})
    (layer,), ceded = portfolio.layers, (excess(insured, 1000, 9000) / insured).sum()
    assert [layer.proportional.premium, portfolio.claims.under(layer.per_claim).moments.mean] == close(
        [ceded, ceded / 2]
    )
    assert "join the risks into bands" in portfolio.warnings[0]


def test_a_scenario_may_add_a_surplus_to_a_profile_beside_another_part(folder):
    write_profile()
    cat = {"name": "Cat", "applies_to": "Storm", "per_claim": "5 xs 5"}
    surplus = {"applies_to": "Fire", "surplus": {"retention": 1000, "lines": 2}}
    file = {"parts": [{"name": "Fire", "profile": PROFILE}, STORM], "layers": [cat]}
    table = stoploss_cli.compare(file | {"scenarios": {"Both": {"layers": [cat, surplus]}}})
    assert table["expected_loss"] == close([2.5, 2.5 + 0.5 * PREMIUMS @ (excess(INSURED, 1000, 2000) / INSURED)])


def test_annual_results_pass_through_a_quota_share_and_two_stop_losses():
    layers = [
        {"name": "Quota", "quota_share": "25%"},
        {"name": "First", "net_of": "Quota", "attachment": "80% of premium", "limit": "30% of premium"},
        {"name": "Second", "net_of": ["Quota", "First"], "attachment": "80% of premium"},
    ]
    file = {"parts": [{"name": "Crop", "annual": RESULTS, "subject_premium": 400}], "layers": layers}
    history = stoploss_cli.history(file)
    assert [history[name] for name in ("Quota", "First", "Second")] == [
        close([50, 120, 70, 100]),
        close([0, 90, 0, 60]),
        close([0, 30, 0, 0]),
    ]
    table = stoploss_cli.layers(file)
    assert [table["expected_loss"], table["burning_cost"]] == [close([85, 37.5, 7.5])] * 2


def test_moments_alone_pass_through_a_quota_share():
    layers = [{"name": "Quota", "quota_share": "40%"}, {"net_of": "Quota", "attachment": "100%"}]
    file = {"aggregate": {"mean": 100, "sd": 10}, "subject_premium": 150, "layers": layers}
    assert stoploss_cli.layers(file, methods="normal")["expected_loss"] == close([40, 6 * stats.norm.pdf(0)])
    assert stoploss_cli.net(file, methods="normal", levels=[0.99])["var"][-1] == close(60)


def test_a_cover_per_claim_may_stand_beside_annual_results_of_another_line():
    crop = {"name": "Crop", "annual": RESULTS, "subject_premium": 10}
    table = stoploss_cli.layers({"parts": [crop, FIRE], "layers": [{"applies_to": "Fire", "per_claim": "2 xs 1"}]})
    assert [table["expected_loss"], table["claims"], table["rate"]] == [close([1]), close([0.5]), close([1 / 6])]


def test_a_cover_on_risks_and_events_is_doubted_and_each_advice_works(folder):
    Path("events.csv").write_text("Loss,Rate\n10,0.5\n")
    storm = {"name": "Storm", "severity": {"file": "events.csv", "column": "Loss", "frequency": "Rate"}}
    layer = {"per_claim": "5 xs 2"}
    (warning,) = stoploss_cli.layers({"parts": [FIRE, storm], "layers": [layer]}).warnings
    keys = map(yaml.safe_load, re.findall(r"write (applies_to: [^;]*)", warning))
    tables = [stoploss_cli.layers({"parts": [FIRE, storm], "layers": [layer | key]}) for key in keys]
    assert [table["expected_loss"][0] for table in tables] == close([1, 2.5, 3.5])
    assert not any(table.warnings for table in tables)
    only_events = storm | {"subject_premium": 9, "layers": [{"quota_share": 0.3}]}
    assert "only large claims or events" in stoploss_cli.layers(only_events).warnings[0]


@pytest.mark.parametrize(
    ("layers", "words"),
    [
        ("[{applies_to: Strom}]", "did you mean Storm?"),
        ("[{net_of: [Quota]}]", "names no layer"),
        ("[{name: A, net_of: B}, {name: B, net_of: A}]", "no layer can be net of itself"),
        ("[{name: A, limit: 5}, {net_of: [A, a]}]", "a second time"),
        ("[{name: A, quota_share: 60%}, {name: B, quota_share: 60%}, {net_of: [A, B]}]", "give it net_of"),
        ("[{surplus: {retention: 1, lines: 2}}]", "add applies_to: Bands"),
        ("[{applies_to: Storm, surplus: {retention: 1, lines: 2}}]", "only a property profile"),
        ("[{applies_to: Bands, surplus: {retention: 1000}}]", "needs lines"),
        ("[{applies_to: Crop, quota_share: 30%}]", "no premium for Crop; add subject_premium"),
        ("[{applies_to: Crop, attachment: 90% of premium}]", "no premium for Crop"),
        ("[{name: XL, applies_to: Storm, per_claim: 5 xs 5}, {net_of: XL, quota_share: 30%}]", "own subject_premium"),
        ("[{applies_to: Storm, per_claim: 5 xs 5, commission: 10%}]", "write it in offer"),
        ("[{quota_share: 30%, reinstatements: 1@100%}]", "does not go with quota_share"),
        ("[{quota_share: 30%, offer: {premium: 5}}]", "takes its share of the premium; remove it"),
        ("[{per_claim: 5 xs 5}]", "write applies_to: [Bands, Storm]"),
        ("[{name: A, limit: 5}, {per_claim: {net_of: [A]}}]", "write net_of: [A] as a key"),
    ],
)
def test_bad_treaties_are_refused_with_the_line_and_the_remedy(folder, layers, words):
    write_profile()
    Path("crop.csv").write_text("Year,Loss\n2021,5\n2022,9\n2023,7\n")
    crop = {"name": "Crop", "annual": {"file": "crop.csv", "year": "Year", "losses": "Loss", "fit": "none"}}
    parts = yaml.safe_dump([{"name": "Bands", "profile": PROFILE}, STORM, crop], default_flow_style=True, width=9999)
    Path("p.yaml").write_text(f"subject_premium: 3000\nparts: {parts}layers: {layers}\n")
    refusal = invoke("layers p.yaml")
    assert refusal.exit_code == 2
    assert re.search(f"line 3: .*{re.escape(words)}", refusal.stderr)
