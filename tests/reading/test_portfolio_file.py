import re
from pathlib import Path

import pytest

import stoploss_cli
from tests.helpers import GAMMA_10_YAML, close

COUNT = "claim_number: {law: poisson, mean: 10}\n"
ALIASES = "a0: &a0 [1, 1, 1, 1, 1, 1, 1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 8}]\n" for n in range(12))


def load(text, encoding="utf-8"):
    Path("p.yaml").write_bytes(text.encode(encoding))
    return stoploss_cli.load("p.yaml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_the_file_may_come_in_any_encoding_and_case(folder, encoding):
    text = "Name: Zürich\r\nClaim Number: {Law: Poisson, Mean: 010}\r\nSeverity: {law: Gamma, shape: 2, RATE: 2e-3}\r\n"
    portfolio = load(text + "deductibles:\r\n  - 13 000\r\n  - 210%\r\n", encoding)
    assert portfolio.provenance.name == "Zürich"
    assert stoploss_cli.premiums(portfolio).to_dict()["exact"] == close([556.2896181, 13.70690343])


@pytest.mark.parametrize(
    ("written", "amounts"),
    [
        ("[100,200,300]", (100, 200, 300)),
        ("[50,100,150]", (50, 100, 150)),
        ("[13000,21000]", (13_000, 21_000)),
        ("[0,5000, 7000]", (0, 5000, 7000)),
        ("{from: 0, to: 0.3, step: 0.1}", (0, 0.1, 0.2, 0.3)),
        ("{from: 100%, to: 125%, step: 1000}", (10_000, 11_000, 12_000)),
        ("13000, 125%", (13_000, 12_500)),
        ("-5", (-5,)),
    ],
)
def test_deductibles_read_as_written(folder, written, amounts):
    assert load(f"{GAMMA_10_YAML}deductibles: {written}\n").deductibles == amounts


def test_aliases_and_merges_work(folder):
    text = "parts:\n  - &a {claim_number: {law: fixed, count: 1}, severity: {law: exponential, scale: 2}}\n  - *a\n"
    assert load(text + "  - {<<: *a, per_claim: {share: 50%}}\n").moments.mean == close(5, 1e-12)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (COUNT + "severty: {law: gamma}\n", "p.yaml, line 2: unknown key severty; did you mean severity?"),
        (COUNT + "severity: {law: gama}\n", "line 2: severity.law cannot be 'gama'; did you mean gamma?"),
        (COUNT + "severity: {law: pareto, shape: 3}\n", "lomax (shape, scale: claims from 0) or pareto1"),
        (COUNT + "severity: {law: gamma, shape: 2, scale: 1, rate: 1}\n", "too many parameters"),
        (COUNT + "severity: {law: gamma, shape: 2}\n", "give shape and scale; or shape and rate"),
        (COUNT + "severity: {law:gamma}\n", "space after the colon"),
        (
            COUNT + "severity:\n  amounts: [1, 2]\n  probabilities: [0.5, 0.4]\n",
            "line 4: severity.probabilities add up to 0.9",
        ),
        (COUNT + "severity: {amounts: [1], probabilities: [0.5, 0.5]}\n", "1 amounts but 2 probabilities"),
        (COUNT + "severity: {file: nowhere.csv, column: x}\n", "line 2: severity.file: there is no file nowhere.csv"),
        (
            COUNT + "severity: {moments: {mean: 1, sd: 1}}\nper_claim: {limit: 2}\n",
            "cannot be applied to moments alone",
        ),
        (COUNT + "severity: {moments: {mean: 1, sd: 5, max: 2}}\n", "max is too small"),
        (
            COUNT + "severity: {mixture: [{law: exponential, mean: 5, weight: 1, limit: 9}]}",
            "every member of the mixture",
        ),
        ("policies: [{probability: 0.1, amount: {law: exponential, mean: 5, cap: 9}}]", "holds for every policy"),
        (COUNT, "needs severity"),
        (GAMMA_10_YAML.replace("10", "-10"), "line 1: claim_number.mean must be a number of claims above 0"),
        (GAMMA_10_YAML.replace("10", ".nan"), "found '.nan'"),
        (GAMMA_10_YAML.replace("10", "10%"), "found '10%'"),
        (GAMMA_10_YAML.replace("500", "1,500"), "severity.scale ends at the comma before 500"),
        (GAMMA_10_YAML + COUNT, "line 3: claim_number is given twice, first on line 1"),
        (GAMMA_10_YAML + "deductibles: [13,000, 21,000]\n", "thousands"),
        (GAMMA_10_YAML + "deductibles: [12,500]\n", "thousands"),
        (GAMMA_10_YAML + "levels: [0,95, 0,99]\n", "decimals"),
        (GAMMA_10_YAML + "deductibles:\n  - 12,500\n", "write 12500 or 12.5"),
        (GAMMA_10_YAML + "deductibles: {from: 0, to: 1e12, step: 1}\n", "more than the limit of 100,000"),
        (GAMMA_10_YAML + "levels: [99]\n", "such as 0.995 or 99.5%"),
        (GAMMA_10_YAML + "methods: [gama]\n", "line 3: methods[1]: there is no method 'gama'; did you mean gamma?"),
        (GAMMA_10_YAML + "policies: []\n", "policies does not go with claim_number"),
        (GAMMA_10_YAML + "layers: [{attachment: 0, reinstatements: [1]}]\n", "as in per_claim"),
        (GAMMA_10_YAML + "---\n" + GAMMA_10_YAML, "second YAML document"),
        (GAMMA_10_YAML + "name: !!python/object/apply:os.getcwd []\n", "plain values only"),
        (GAMMA_10_YAML + "name: " + "[" * 100 + "]" * 100, "deeper than the limit"),
        (GAMMA_10_YAML + "name: &loop [*loop]\n", "alias"),
        (ALIASES, "aliases written out"),
        ("claim_number:\n\tlaw: poisson\n", "line 2: not valid YAML"),
        ("policies: [{causes: [{probability: 0.6, amount: 1}, {probability: 0.6, amount: 2}]}]", "add up to 1.2"),
        ("aggregate: {mean: 1, sd: 1, variance: 1}", "exactly one of sd, variance and cv"),
        ("# nothing\n", "is empty"),
        ("- 1\n", "must hold keys"),
    ],
    ids=lambda text: text[-40:],
)
def test_bad_input_is_refused_with_place_cause_and_remedy(folder, text, words):
    with pytest.raises(stoploss_cli.InputError, match=re.escape(words)):
        load(text)


def test_moments_that_no_positive_claim_has_give_a_warning(folder):
    assert "never negative" in load(COUNT + "severity: {moments: {mean: 100, sd: 250, skewness: 0.016}}").warnings[0]
