"""Each test types what a message about the contract advises, and checks the price that follows."""

import re
from pathlib import Path

import pytest

from tests.advice import Advice, Way
from tests.helpers import close, columns, invoke

CLAIMS = "claim_number: {law: fixed, count: 1}\nseverity: {amounts: [1m, 3m], probabilities: [50%, 50%]}\n"


def layers(text):
    Path("p.yaml").write_text(CLAIMS + text)
    return invoke("layers p.yaml")


def following(template, typed, column="expected_loss"):
    """The first layer's figure for each thing that the message says to write in place of what was typed."""
    message = " ".join(line for line in layers(template % typed).stderr.splitlines() if not line.startswith("note"))
    figures = []
    for advice in re.findall(r"(?:write|, or) (.+?)(?=;| if that| to keep|$)", message):
        again = layers(template % advice)
        assert again.exit_code == 0, again.stderr
        assert "warning" not in again.stderr
        figures.append(columns(again.stdout)[column][0])
    return figures


@pytest.mark.parametrize(
    ("template", "typed", "losses"),
    [
        ("layers: [{per_claim: %s xs 250k}]", "750", [750e3, 750]),
        ("layers: [{per_claim: %s xs 1m}]", "1.5", [750e3, 0.75]),
        ("layers: [{per_claim: 2m xs %s}]", "500", [1.25e6, 1_499_750]),
        ("layers: [{per_claim: EUR 4mn xs EUR %s}]", "2", [0.5e6, 1_999_998]),
        ("subject_premium: 2.5m\nlayers: [{attachment: %s}]", "80%", [0.5e6, 0.7e6]),
        ("subject_premium: 2m\nlayers: [{attachment: 100%% of premium, limit: %s}]", "20%", [0.2e6, 0.2e6]),
        ("layers: [%s]", "50% of 2m xs 2m", [0.25e6, 0.25e6]),
        ("layers: [{per_claim: %s}]", "{franchise: 900k, deductible: 500k}", [1.5e6, 1.25e6]),
        ("layers: [{per_claim: %s}]", "{net_of: [1m xs 500k], limit: 1m}", [0.75e6, 0.5e6]),
    ],
)
def test_both_readings_of_a_doubtful_term_can_be_typed(folder, template, typed, losses):
    assert following(template, typed) == close(losses)


@pytest.mark.parametrize(("typed", "prices"), [("1@50", [0.5, 50]), ("[3]", [0.03, 3, 1]), ("101@50%", None)])
def test_each_reading_of_a_reinstatement_can_be_typed(folder, typed, prices):
    template = "layers:\n- per_claim: 1m xs 2m\n  reinstatements: %s\n"
    if prices is None:
        assert "write reinstatements: unlimited@50%" in layers(template % typed).stderr
        typed, prices = "unlimited@50", [0.5, 50]
    assert following(template, typed, "premium") == close([0.5e6 / (1 + price / 2) for price in prices])


@pytest.mark.parametrize(
    "text",
    [
        "layers: [{per_claim: 500 xs 1k}]",
        "layers: [{per_claim: 2m xs 0}]",
        "layers: [{per_claim: 2m xs 5000}]",
        "layers: [{per_claim: unlimited xs 500}]",
        "layers: [{attachment: 80%}]",
        "subject_premium: 3m\nlayers: [{attachment: 125%, limit: 50%}]",
    ],
)
def test_usual_terms_are_not_doubted(folder, text):
    assert not re.search("suffix|of premium", layers(text).stderr)


@pytest.mark.parametrize(("deductible", "is_doubted"), [("0", False), ("150", True), ("5000", False)])
def test_a_burning_cost_outside_the_interval_is_doubted_unless_the_layer_is_seldom_reached(
    folder, deductible, is_doubted
):
    """An exponential distribution cannot follow claims of which one in ten is a hundred times the others."""
    rows = (f"{2015 + number % 8},{1000 if number % 10 == 0 else 10 + number % 7}\n" for number in range(400))
    Path("claims.csv").write_text("Year,Loss\n" + "".join(rows))
    Path("p.yaml").write_text(
        "experience: {file: claims.csv, amount: Loss, year: Year, fit: {law: exponential}}\n"
        f"layers: [{{per_claim: 2000 xs {deductible}}}]\n"
    )
    assert ("90% interval, " in invoke("layers p.yaml --interval 90%").stderr) == is_doubted


MEMBER = "parts: [{name: A, claim_number: {law: poisson, mean: 2}, severity: {law: exponential, mean: 200k}}]\n"
RESULTS = "annual: {loss_ratios: {2021: 50%, 2022: 120%}, fit: none}\nsubject_premium: 100\n"
PROFILE = "profile: {file: bands.csv, premium: Premium, loss_ratio: 50%, sum_insured: SI, curve: {c: 3}}\n"
SURPLUS, BANDS = "layers: [{surplus: {retention: 1m, lines: 9}}]", {"bands.csv": "SI,Premium\n800,40\n5000,60\n"}
SPECIFIC = Way("per_claim: unlimited xs 100k", "per_claim: {limit: 2m}")
ADVICE = [
    Advice(
        CLAIMS + "layers: [{reinstatements: 1@100%}]",
        [Way("per_claim: 1m xs 0", "{reinstatements", "{per_claim: 1m xs 0, reinstatements")],
    ),
    Advice(
        CLAIMS + "layers: [2m xs 2m]",
        [Way("{per_claim: 2m xs 2m}", "2m xs 2m"), Way("{limit: 2m, attachment: 2m}", "2m xs 2m")],
    ),
    Advice(
        RESULTS + "layers: [{name: A, quota_share: 50%}, {per_claim: {net_of: [A]}}]",
        [Way("net_of: [A]", "per_claim: {net_of: [A]}", prints="42.5")],
        "layers",
    ),
    Advice(CLAIMS + "layers: [{name: A}]", [Way("attachment: 125%", "name: A"), Way("per_claim: 2m xs 1m", "name: A")]),
    Advice(MEMBER + "layers: [{per_claim: {limit: 2m}, lasers: {A: 400k}}]", [SPECIFIC]),
    Advice(MEMBER + "layers: [{limit: 2m, lasers: {A: 400k}}]", [Way(SPECIFIC.advised, "limit: 2m")]),
    Advice(
        CLAIMS + "layers: [{limit: 2m, commission: 10%}]",
        [Way("offer: {premium: 100k, commission: 10%}", "commission: 10%")],
    ),
    Advice(CLAIMS + "quote: {discount: 3%}", [Way("payout: [25%, 55%, 20%]")]),
    Advice(CLAIMS + "layers: [{limit: 2m, index_clause: {inflation: 3%}}]", [Way("payout: [25%, 55%, 20%]")]),
    Advice(CLAIMS + "layers: [{quota_share: 30%}]", [Way("subject_premium: 40m")]),
    Advice(
        CLAIMS + "layers: [{attachment: 200k, limit: 500k}]",
        [Way("per_claim: 500k xs 200k", "attachment: 200k, limit: 500k")],
        "layers",
    ),
    Advice(
        CLAIMS + "layers: [{per_claim: 1m xs 2m, reinstatements: 101@50%}]",
        [Way("reinstatements: unlimited@50%", "reinstatements: 101@50%")],
    ),
    Advice(
        "claim_number: {law: poisson, mean: 400}\nseverity: {law: exponential, mean: 15k}\nlayers: [{attachment: 45k}]",
        # 400 times 15,000 times exp(-3).
        [Way("per_claim: unlimited xs 45k", "attachment: 45k", prints="298722.4")],
        "layers",
    ),
    Advice(
        CLAIMS + "subject_premium: 3m\nlayers: [{name: Quota, quota_share: 50%}, {per_claim: 2m xs 1m}]",
        # Half of the claim of 3m, less 1m, in every second year.
        [Way("net_of: [Quota]", "{per_claim", "{net_of: [Quota], per_claim", prints=",250000,")],
        "layers",
    ),
    Advice(CLAIMS + "payout: [40%, 100%]", [Way("payout: [40%, 60%]", "payout: [40%, 100%]")]),
    Advice(CLAIMS + "payout: [40%, 60%]", [Way("quote: {discount: 3%}")]),
    Advice(
        CLAIMS + SURPLUS,
        [Way("profile: {file: ..., premium: ..., loss_ratio: ..., sum_insured: ..., curve: ...}", CLAIMS, PROFILE)],
        data=BANDS,
    ),
    Advice(PROFILE + SURPLUS, [Way("unit: 1000", "{c: 3}", "{c: 3}, unit: 1000")], data=BANDS),
]
