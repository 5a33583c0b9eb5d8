"""The payout, the discount, brokerage and the index clause."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import stoploss_cli
from tests.helpers import close, columns, invoke, poisson

SHARES, YEARS = np.array([0.2, 0.3, 0.5]), np.array([0.5, 1.5, 2.5])
MOTOR = poisson(2, {"amounts": [20, 50, 90], "probabilities": [0.75, 0.2, 0.05]}, payout=SHARES.tolist())
MOTOR_YAML = "claim_number: {law: poisson, mean: 2}\nseverity: {law: exponential, mean: 30}\n"
INDEX = 1.1**YEARS


@pytest.mark.parametrize(
    ("clause", "deflators"),
    [
        ({}, 1 / INDEX),
        ({"franchise": "10%"}, [1, 1 / INDEX[1], 1 / INDEX[2]]),
        ({"excess": "20%"}, [1, 1, 1.2 / INDEX[2]]),
        ({"franchise": "30%"}, [1, 1, 1]),
    ],
)
def test_an_index_clause_prices_the_layer_whose_amounts_are_all_multiplied(clause, deflators):
    def layers(factor, **more):
        excess = {
            "name": "XL",
            "net_of": "Quota",
            "per_claim": {"deductible": 20 * factor, "limit": 30 * factor},
            "attachment": 5 * factor,
            "reinstatements": "1@50%",
            "corridor": {"attachment": 10 * factor, "limit": 8 * factor},
        }
        return [{"name": "Quota", "quota_share": "10%", "subject_premium": 99}, excess | more]

    factor = 1 / (SHARES @ deflators)
    indexed = stoploss_cli.layers(MOTOR | {"layers": layers(1, index_clause={"inflation": "10%"} | clause)})
    typed, nominal = (stoploss_cli.layers(MOTOR | {"layers": layers(times)}) for times in (factor, 1))
    assert indexed["index_factor"] == close([1, factor])
    for name in ("expected_loss", "sd", "p_exhaust", "premium"):
        assert indexed[name] == close(typed[name])
    for name in ("attachment", "limit", "claim_deductible", "claim_limit"):
        assert list(indexed[name]) == list(nominal[name])
    assert indexed["rate_on_line"][1] == close(indexed["loaded"][1] / 30)
    steps = {column.name: column.values for column in indexed.columns}
    assert steps["nominal_loss"] == close(nominal["expected_loss"])


def test_reinstatement_premiums_are_discounted_with_the_losses():
    layers = [{"per_claim": "10 xs 80", "reinstatements": "1@100%"}, {"per_claim": "10 xs 70", "payout": [0, 1]}]
    quote = {"loading": "expected=20%", "discount": "5%", "brokerage": "10%", "expenses": "15%"}
    table = stoploss_cli.layers(MOTOR | {"layers": layers, "quote": quote})
    once, twice = stats.poisson.sf([0, 1], 0.1)
    losses, factors = np.array([10 * (once + twice), 1]), np.array([SHARES @ 1.05**-YEARS, 1.05**-1.5])
    assert table["present_value"] == close(factors * losses)
    assert table["premium"] == close(losses / [1 + once, 1])
    assert table["gross"] == close(1.2 * factors * losses / [1 + factors[0] * once, 1] / 0.75)
    assert re.findall(r"for (.*?), .* dear side", " ".join(table.notes)) == ["layer 1"]


def test_the_cost_takes_the_premium_without_its_discount():
    file = MOTOR | {"layers": [{"per_claim": "10 xs 80"}], "quote": {"discount": "5%", "brokerage": "20%"}}
    table = stoploss_cli.compare(file, vary="quote.discount=0%")
    assert table["gross"] == close([1.25 * SHARES @ 1.05**-YEARS, 1.25])
    assert table["cost_mean"] == close([59.25, 59.25])
    assert "without the discount" in " ".join(stoploss_cli.net(file).notes)


def test_deductibles_and_moments_alone_are_discounted_too():
    file = {"aggregate": {"mean": 100, "sd": 10}, "deductibles": [100], "payout": [1], "quote": {"discount": "21%"}}
    assert stoploss_cli.layers(file, methods="normal")["gross"] == close([10 * stats.norm.pdf(0) / 1.1])


def test_the_history_is_indexed_and_not_discounted(folder):
    Path("claims.csv").write_text("Year,Loss\n2021,50\n2021,10\n2022,25\n")
    file = {
        "experience": {"file": "claims.csv", "amount": "Loss", "year": "Year"},
        "payout": [1],
        "layers": [{"name": "XL", "per_claim": "20 xs 20", "index_clause": {"inflation": "21%"}}],
        "quote": {"discount": "5%"},
    }
    assert stoploss_cli.history(file)["XL"] == close([22, 3])


@pytest.mark.parametrize("typed", ["[20%, 50%, 100%]", "[20%, 50%, 90%]"])
def test_a_cumulative_payout_is_refused_with_the_shares_to_type(folder, typed):
    rest = "\nlayers: [{limit: 1e6}]\nquote: {discount: 10%}\n"
    Path("p.yaml").write_text(f"{MOTOR_YAML}payout: {typed}{rest}")
    Path("p.yaml").write_text(MOTOR_YAML + invoke("layers p.yaml").stderr.partition("write ")[2] + rest)
    shares = [0.2, 0.3, 0.5, 0] if "100" in typed else [0.2, 0.3, 0.4, 0.1]
    assert columns(invoke("layers p.yaml").stdout)["present_value"] == close([60 * 1.1 ** -np.arange(0.5, 4) @ shares])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("payout: [25%, 55%]", "adds up to 80%, and must add up to 100%; add 20%"),
        ("payout: [60%, 55%]", "adds up to 115%"),
        ("payout: [25, 75]", "such as 25%"),
        ("quote: {discount: 3%}", "add a line such as payout"),
        ("quote: {discount: 3%}\nlayers: [{limit: 5, payout: [1]}, {name: B, limit: 9}]", "the claims of B are paid"),
        ("layers: [{limit: 5, payout: [1], index_clause: {inflation: 3%}}]", "when a whole claim is paid"),
        ("layers: [{limit: 5, index_clause: {franchise: 3%}}]\npayout: [1]", "needs inflation"),
        ("layers: [{limit: 5, index_clause: {inflation: 3%, franchise: 9%, excess: 9%}}]\npayout: [1]", "keep one"),
        ("quote: {brokerage: 50%, expenses: 50%}", "leave nothing for claims"),
    ],
)
def test_bad_long_tail_terms_are_refused_with_the_line_and_the_remedy(folder, text, words):
    Path("p.yaml").write_text(MOTOR_YAML + text)
    refusal = invoke("layers p.yaml")
    assert refusal.exit_code == 2
    assert re.search(f"line 3: .*{re.escape(words)}", refusal.stderr)


def test_a_payout_without_a_use_is_noted():
    assert "changes no price" in " ".join(stoploss_cli.layers(MOTOR | {"layers": [{"attachment": 99}]}).notes)
