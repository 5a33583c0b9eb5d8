"""Parts that a copula joins, and their shares of a bad year."""

from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy import stats

import stoploss_cli
from tests.advice import Advice, Way
from tests.helpers import close, invoke, poisson

MEANLOGS, SDLOGS = np.array([18.26, 17.31, 16.99]), np.array([0.08, 0.25, 0.16])
CORRELATIONS = np.array([[1, 0.5, 0.6], [0.5, 1, 0.55], [0.6, 0.55, 1]])
LINES = {
    "parts": [
        {
            "name": name,
            "claim_number": {"law": "fixed", "count": 1},
            "severity": {"law": "lognormal", "meanlog": m, "sdlog": s},
        }
        for name, m, s in zip(("Motor", "Property", "Liability"), MEANLOGS.tolist(), SDLOGS.tolist(), strict=True)
    ],
    "correlation": {"Motor": {"Property": 0.5, "Liability": 0.6}, "Property": {"Liability": 0.55}},
    "layers": [{"name": "Stop loss", "attachment": "168m", "limit": "31.5m"}],
}
TWO = {
    "parts": [
        {"name": "A"} | poisson(20, {"law": "gamma", "shape": 2, "scale": 500}),
        {"name": "B"} | poisson(6, {"law": "gamma", "shape": 0.8, "scale": 3000}),
    ]
}


@pytest.fixture(scope="module")
def lines():
    return stoploss_cli.load(LINES)


def errors_of(table, name):
    return np.array(next(column for column in table.columns if column.name == name).errors)


def test_a_stop_loss_on_three_lines_agrees_with_quadrature(lines):
    table = stoploss_cli.layers(lines)
    assert abs(table["expected_loss"][0] - 693931.5699) <= errors_of(table, "expected_loss")[0] < 0.003 * 693931
    assert any("with independent parts" in note for note in table.notes) and not table.warnings


def test_the_moments_are_those_of_the_dependent_total(lines):
    means = np.exp(MEANLOGS + SDLOGS**2 / 2)
    growth = np.exp(CORRELATIONS * np.outer(SDLOGS, SDLOGS))
    mean, second = means.sum(), means @ growth @ means
    third = np.einsum("i,j,k,ij,ik,jk", means, means, means, growth, growth, growth)
    sd = np.sqrt(second - mean**2)
    assert lines.moments.mean == close(mean, 1e-9) and lines.moments.sd == close(sd, 5e-4)
    assert lines.moments.skewness == close((third - 3 * mean * second + 2 * mean**3) / sd**3, 0.01)
    table = stoploss_cli.percentiles(lines, levels=0.99, methods="normal,monte-carlo", show="value")
    assert table["normal"] == close([mean + stats.norm.ppf(0.99) * sd], 2e-4)
    assert table["monte-carlo"] == close(table["exact"], 0.005)


def test_students_copula_leaves_a_layer_on_one_part_its_exact_price():
    layers = [{"attachment": "50k", "limit": "20k"}, {"applies_to": "A", "attachment": "25k"}]
    table = stoploss_cli.layers(TWO | {"correlation": 0.3, "copula": {"law": "t", "degrees": 4}, "layers": layers})
    assert abs(table["expected_loss"][0] - 714.5235704) <= errors_of(table, "expected_loss")[0] < 0.003 * 714
    assert table["expected_loss"][1] == close(612.4296929, 1e-8)


@pytest.mark.parametrize("seed", range(2))
def test_a_correlation_of_0_is_independence_and_one_of_1_adds_the_percentiles(seed):
    random, levels = np.random.default_rng(seed), [0.5, 0.9, 0.995]
    severities = [
        {"law": "lognormal", "mean": 9, "cv": random.uniform(0.5, 3)},
        {"amounts": [3, 40], "probabilities": [0.9, 0.1]},
    ]
    parts = [poisson(random.uniform(1, 30), severities[place % 2]) for place in range(2 + seed)]

    def percentiles(portfolio):
        return stoploss_cli.percentiles(portfolio, levels=levels, methods="none")

    independent, added = percentiles({"parts": parts})["exact"], sum(percentiles(part)["exact"] for part in parts)
    assert percentiles({"parts": parts, "correlation": 0})["exact"].tolist() == independent.tolist()
    for correlation, true in (1e-12, independent), (1, added):
        table = percentiles({"parts": parts, "correlation": correlation})
        assert np.all(np.abs(table["exact"] - true) <= table["exact_error"] + 1e-6 * true)
        assert np.all(table["exact_error"] < 0.01 * true)


def test_a_factor_on_the_total_applies_afterwards():
    """At a correlation of 1, two equal parts are one part of twice the size."""
    part, risk = TWO["parts"][0], {"uncertainty": {"total": {"cv": 0.2}}}
    joined = {"parts": [part, part | {"name": "B"}], "correlation": 1} | risk
    doubled = poisson(20, {"law": "gamma", "shape": 2, "scale": 1000}) | risk
    table, true = (stoploss_cli.premiums(model, deductibles=[4e4, 7e4], methods="none") for model in (joined, doubled))
    assert np.all(np.abs(table["exact"] - true["exact"]) <= table["exact_error"])
    assert np.all(table["exact_error"] < 0.01 * true["exact"])


def test_the_contributions_add_up_to_the_tvar_that_net_shows(lines):
    shares, net = stoploss_cli.allocate(lines, of="net"), stoploss_cli.net(lines, levels=0.995)
    assert shares["contribution"].sum() == close(net["tvar"][-1], 1e-10) and shares["share"].sum() == close(1, 1e-10)
    assert shares["mean"].sum() == close(net["mean"][-1], 1e-10)


def test_parts_that_move_as_one_contribute_their_own_tvars():
    shares = stoploss_cli.allocate(LINES | {"correlation": 1}, levels=0.99)
    true = np.exp(MEANLOGS + SDLOGS**2 / 2) * stats.norm.cdf(SDLOGS - stats.norm.ppf(0.99)) / 0.01
    assert shares["tvar_alone"] == close(true, 1e-6)
    assert np.all(np.abs(shares["contribution"] - true) <= shares["error"]) and np.all(shares["error"] < 0.005 * true)


def test_people_see_the_net_after_each_treaty():
    layers = [
        {"name": "Stop", "net_of": ["Quota"], "attachment": "30k"},
        {"name": "Quota", "applies_to": "A", "quota_share": 0.25, "subject_premium": "30k"},
    ]
    table = stoploss_cli.net(TWO | {"layers": layers}, levels=0.99)
    names, means = (column.values for column in table.for_people.in_detail().columns[:2])
    assert names == ["Gross", "Quota", "Net after Quota", "Stop", "Ceded", "Net"] and means[2] == close(29400)
    assert table["position"].tolist() == ["gross", "Stop", "Quota", "ceded", "net"]


RATIOS = {
    "Motor": [62, 70, 66, 75, 64, 79, 68, 72, 60, 77, 65, 74],
    "Fire": [50, 72, 66, 90, 41, 99, 72, 80, 55, 85, 58, 70],
}
ANNUAL = "parts:\n" + "".join(
    f"  - {{name: {name}, annual: {{loss_ratios: {{{', '.join(f'{2010 + n}: {r}%' for n, r in enumerate(ratios))}}},"
    " subject_premium: 10m, fit: {law: lognormal}}}\n"
    for name, ratios in RATIOS.items()
)


def test_the_observed_correlation_is_that_of_the_normal_scores():
    scores = [stats.norm.ppf(stats.rankdata(ratios) / 13) for ratios in RATIOS.values()]
    copula = stoploss_cli.load(yaml.safe_load(ANNUAL) | {"correlation": "observed"}).claims.dependence.copula
    assert copula.correlations == close(np.corrcoef(scores), 1e-12)


def test_only_years_that_moved_together_are_warned_of():
    assert any("correlation" in warning for warning in stoploss_cli.load(yaml.safe_load(ANNUAL)).warnings)
    mixed = ANNUAL.replace("2013: 90%", "2013: 40%").replace("2015: 99%", "2015: 45%")
    assert not stoploss_cli.load(yaml.safe_load(mixed)).warnings


def test_an_interval_moves_with_the_correlation_and_says_that_it_does_not_cover_it():
    portfolio = yaml.safe_load(ANNUAL) | {"layers": [{"attachment": "16m", "limit": "4m"}]}
    apart, joined = (stoploss_cli.layers(portfolio | {"correlation": r}, interval=0.9) for r in (0, 0.9))
    nearly = stoploss_cli.layers(portfolio | {"correlation": 1e-9}, interval=0.9)
    assert [*nearly["low"], *nearly["high"]] == close([*apart["low"], *apart["high"]], 0.03)
    assert apart["low"] < joined["low"] < joined["expected_loss"] < joined["high"]
    assert any("nor the correlation" in note for note in joined.notes)


@pytest.mark.parametrize(
    ("command", "options", "column"),
    [
        ("premiums", {"deductibles": "160m"}, "exact"),
        ("distribution", {"deductibles": "160m"}, "sf"),
        ("moments", {}, "sd"),
        ("compare", {}, "net_tvar"),
    ],
)
def test_every_command_sees_the_correlation(lines, command, options, column):
    joined, apart = (getattr(stoploss_cli, command)(model, **options) for model in (lines, LINES | {"correlation": 0}))
    assert joined[column][-1] > 1.002 * apart[column][-1]


THREE = yaml.safe_dump({"parts": LINES["parts"]}, default_flow_style=None, width=200)
IMPOSSIBLE = "correlation: {Motor: {Property: 0.9, Liability: 0.9}, Property: {Liability: -0.5}}\n"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (THREE + IMPOSSIBLE, "The nearest that can"),
        (THREE + "correlation: -0.9\n", "correlation: -0.5"),
        (THREE + "correlation: {Moter: {Property: 0.5}}\n", "did you mean Motor"),
        (THREE + "correlation: {Motor: {Property: 0.5}, Property: {Motor: 0.4}}\n", "has another already"),
        (THREE + "correlation: {Motor: {Motor: 0.5}}\n", "with itself is 1"),
        (THREE + "correlation: 50\n", "from -1 to 1"),
        (THREE + "correlation: [0.1, 0.2]\n", "pairs such as"),
        (THREE + "correlation: observed\n", "without a loss run"),
        (THREE + "copula: {law: t, degrees: 4}\n", "needs a correlation"),
        (THREE + "correlation: 0.3\ncopula: t\n", "degrees"),
        (THREE + "correlation: 0.3\ncopula: {law: gaussian, degrees: 4}\n", "law: t"),
        (THREE + "correlation: 0.3\nuncertainty: {severity: {cv: 5%}}\n", "both say how"),
        (yaml.safe_dump(TWO["parts"][0]) + "correlation: 0.3\n", "two or more parts"),
    ],
)
def test_a_bad_dependence_is_refused_with_its_line(folder, text, words):
    Path("a.yaml").write_text(text)
    outcome = invoke("moments a.yaml")
    assert outcome.exit_code == 2 and "a.yaml, line" in outcome.stderr and words in outcome.stderr


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"of": "Stop los"}, "did you mean Stop loss"),
        ({"levels": "0.9,0.99"}, "keep one"),
        ({"of": "cost"}, "cannot be"),
    ],
)
def test_allocate_refuses_what_it_cannot_share_out(lines, options, words):
    with pytest.raises(stoploss_cli.InputError, match=words):
        stoploss_cli.allocate(lines, **options)


def test_the_nearest_correlations_can_be():
    with pytest.raises(stoploss_cli.InputError) as refusal:
        stoploss_cli.load(yaml.safe_load(THREE + IMPOSSIBLE))
    nearest = yaml.safe_load(str(refusal.value).split("can is ")[1])
    (_, first, second), (_, _, third), _ = stoploss_cli.load(LINES | nearest).claims.dependence.copula.correlations
    # By symmetry the nearest has a, a and 2 a^2 - 1, where 2 (a - 0.9)^2 + (2 a^2 - 0.5)^2 is least.
    assert [first, second, third] == close([0.6082, 0.6082, -0.2602], abs=0.003)


WITH_A_MODEL = (
    ANNUAL + "  - {name: Storm, claim_number: {law: poisson, mean: 1}, severity: {law: exponential, scale: 1m}}\n"
)
ADVICE = [
    Advice(
        WITH_A_MODEL + "correlation: observed\n",
        [Way("correlation: {Motor: {Fire: ...}}", "correlation: observed", "correlation: {Motor: {Fire: 0.96}}")],
    ),
    Advice(ANNUAL, [Way("correlation: observed"), Way("correlation: 0")], "history"),
    Advice(THREE + "correlation: -0.9\n", [Way("correlation: -0.5", "correlation: -0.9")]),
    Advice(THREE + "correlation: observed\n", [Way("correlation: 0.3", "correlation: observed")]),
    Advice(THREE + "copula: gaussian\n", [Way("correlation: 0.3")]),
    Advice(THREE + "correlation: 0.3\ncopula: t\n", [Way("copula: {law: t, degrees: 4}", "copula: t")]),
    Advice(THREE + "correlation: 0.3\ncopula: {law: normal, degrees: 4}\n", [Way("law: t", "law: normal")]),
]
