"""A portfolio in the usual spellings gives the documented file's table."""

import numpy as np
import pytest
from scipy import stats

import stoploss_cli
from stoploss_cli.engines.fft.engine import FftEngine
from stoploss_cli.errors import InputError
from tests.helpers import GAMMA_10, GAMMA_10_YAML, close, invoke

COUNTS = {
    "{law: poisson, mean: 4}": [
        "Poisson(4)",
        "{poisson: {lambda: 4}}",
        "{dist: pois, mu: 4}",
        "{lambda: 4}",
        "{poisson: 4}",
    ],
    "{law: binomial, trials: 20, prob: 0.2}": ["Bin(20, 0.2)", "{name: binom, params: {n: 20, p: 20%}}"],
    "{law: negative_binomial, mean: 3, size: 2}": [
        "{type: nbinom, n: 2, p: 0.4}",
        "{family: NegBin, size: 2, mu: 3}",
        "dnbinom(size=2, mu=3)",
    ],
    "{probabilities: [0.5, 0, 0.5]}": ["{0: 0.5, 2: 0.5}", "{pmf: [[0, 0.5], [2, 0.5]]}"],
}
SEVERITIES = {
    "{law: gamma, shape: 2, scale: 50}": [
        "{law: gamma, alpha: 2, rate: 0.02}",
        "gamma(a=2, scale=50)",
        "{gamma: {mean: 100, var: 5000}}",
    ],
    "{law: lognormal, meanlog: 0, sdlog: 2}": [
        "{dist: lognorm, s: 2, scale: 1}",
        "{law: lnorm, mu: 0, sigma2: 4}",
        "rlnorm(meanlog=0, sdlog=2)",
    ],
    "{law: uniform, low: 10, high: 90}": ["Uniform(10, 90)", "{distribution: uniform, loc: 10, scale: 80}"],
    "{law: pareto1, shape: 5, min: 1000}": [
        "scipy.stats.pareto(5, scale=1000)",
        "{law: pareto1, alpha: 5, min: $1,000}",
    ],
    "{amounts: [100, 200], probabilities: [0.4, 0.6]}": [
        "{values: c(100, 200), probs: c(0.4,0.6)}",
        "{100: 0.4, 200: 0.6}",
        "[{amount: 100, prob: 0.4}, {amount: 200, prob: 0.6}]",
        "{type: discrete, span: 100, probs: [0, 0.4, 0.6]}",
    ],
    "{moments: {mean: 100, sd: 100, skewness: 2, excess_kurtosis: 6}}": [
        "{moments: [100, 2e4, 6e6, 24e8]}",
        "{m1: 100, m2: 2e4, m3: 6e6, m4: 24e8}",
        "{mean: 100, std: 100, skew: 2, excess_kurtosis: 6}",
    ],
}
GRIDS = {
    "[100, 200, 300]": ["{start: 100, stop: 300, by: 100}", "{min: 100, max: 300, num: 3}", "seq(100, 300, by=100)"]
}
METHODS = {"[tg, np]": ["[Translated gamma, normal_power]", "{shifted-gamma: true, npower: yes, normal: false}"]}
KEYS = [
    (COUNTS, ["claim_number", "claim-number", "Frequency", "number of claims"]),
    (SEVERITIES, ["severity", "claim_size", "Claim amounts"]),
    (GRIDS, ["deductibles", "retentions"]),
    (METHODS, ["methods", "approximations"]),
]


def table_of(folder, lines):
    (folder / "p.yaml").write_text("\n".join(lines), encoding="utf-8")
    return stoploss_cli.premiums(folder / "p.yaml")


@pytest.mark.parametrize("seed", range(40))
def test_random_usual_spellings_give_the_documented_table(tmp_path, seed):
    random, documented, typed = np.random.default_rng(seed), [], []
    for ways, keys in KEYS:
        meant = random.choice(list(ways))
        documented.append(f"{keys[0]}: {meant}")
        typed.append(f"{random.choice(keys)}: {random.choice(ways[meant])}")
    typed = ["portfolio:", *(f"  {line}" for line in typed)] if seed % 3 == 0 else typed
    clean, as_typed = table_of(tmp_path, documented).to_dict(), table_of(tmp_path, typed).to_dict()
    assert as_typed.keys() == clean.keys()
    for name in (name for name in clean if name != "exact_error" and None in clean[name]):
        assert as_typed.pop(name).count(None) == clean[name].count(None)
    for name in as_typed.keys() - {"exact_error"}:
        assert as_typed[name] == pytest.approx(clean[name], rel=1e-9), typed


@pytest.mark.parametrize(
    ("count", "severity", "words"),
    [
        ("rpois(1000)", "5", "name them"),
        ("Poisson(3)", "Gamma(2, 500)", "shape: …, scale: ….*shape: …, rate"),
        ("Poisson(3)", "{law: gamma, alpha: 2, beta: 5}", "scale or rate"),
        ("Poisson(3)", "{mean: 1, sd: 1, kurtosis: 9}", "excess_kurtosis"),
        ("{law: nbinom, r: 2, p: 0.3}", "1000", "size and prob"),
        ("{law: poisson, mean: 2, lambda_: 3}", "1000", "keep one"),
        ("10", "{law: gamma, shape: -1, scale: 0}", "(?s)line 1.*sure number.*shape must.*scale must"),
    ],
)
def test_what_is_in_doubt_is_refused(tmp_path, count, severity, words):
    with pytest.raises(InputError, match=words):
        table_of(tmp_path, [f"frequency: {count}", f"severity: {severity}"])


@pytest.mark.parametrize(
    "call", ["pareto(3, -5, 10)", "pareto(b=4)", "uniform(10, 80)", "gamma(2, 1, 3)", "expon(2, 5)", "lognorm(0.5)"]
)
def test_a_call_to_scipy_means_what_it_does_there(call):
    moments = stoploss_cli.load({"claim_number": "fixed(1)", "severity": f"scipy.stats.{call}"}).moments
    assert (moments.mean, moments.variance) == close(eval(f"stats.{call}").stats("mv"), 1e-9)


@pytest.mark.parametrize(
    ("typed", "amounts"),
    [("0..3", (0, 1, 2, 3)), ("c(0, 2:3, 5k)", (0, 2, 3, 5000)), ("[$62,000, £1,250]", (62_000, 1250))],
)
def test_lists_of_amounts_as_people_type_them(tmp_path, typed, amounts):
    assert tuple(table_of(tmp_path, [GAMMA_10_YAML, f"deductibles: {typed}"])["deductible"]) == amounts
    assert tuple(stoploss_cli.premiums(GAMMA_10, deductibles=typed.strip("[]"))["deductible"]) == amounts


def test_a_policy_s_amount_is_spelled_like_a_severity():
    cause = {"probability": 0.1, "amount": {"dist": "gamma", "a": 2, "theta": 50}}
    assert stoploss_cli.load({"policies": [cause, {"causes": [cause]}]}).moments.mean == close(20)


def test_a_comma_in_a_text_is_kept(tmp_path):
    assert table_of(tmp_path, [GAMMA_10_YAML, "name: Above $25,000"]).title.startswith("Above $25,000")


def test_moments_at_the_top_are_those_of_the_total():
    total = stoploss_cli.load({"mean": 100, "std": 20, "skew": 1, "deductibles": "150%"})
    assert (total.moments.sd, total.moments.skewness, total.deductibles) == (20, 1, (150,))


@pytest.mark.parametrize("flags", ["--benchmark", "--benchmark panjer", "--benchmark=panjer"])
def test_the_benchmark_is_a_flag_too(flags):
    assert '"engine": "panjer"' in invoke(f"premiums {flags} sample:dufresne-10 -d 13000 --format json").stdout


def test_the_recursion_stands_and_warns_when_the_fft_is_broken(monkeypatch):
    def too_high(engine, x, accuracy, values=FftEngine.values):
        found = values(engine, x, accuracy)
        found["premium"] *= 1.01
        return found

    monkeypatch.setattr(FftEngine, "values", too_high)
    table = stoploss_cli.premiums(
        GAMMA_10 | {"benchmark": "panjer"}, deductibles=13_000, methods="panjer", show="value"
    )
    shapes = 2 * np.arange(1, 80)
    excess = 500 * shapes * stats.gamma.sf(26, shapes + 1) - 13_000 * stats.gamma.sf(26, shapes)
    assert [*table.to_dict()["exact"], *table.to_dict()["panjer"]] == close(
        [stats.poisson.pmf(shapes // 2, 10) @ excess] * 2
    )
    assert "recursion gives 556.2896 and the FFT 561.85" in table.warnings[0]


def test_the_nearest_normal_laplace_law_of_a_symmetric_total_is_at_most_laplace():
    model = {"aggregate": {"mean": 0, "sd": 2**0.5, "skewness": 0, "excess_kurtosis": 9}}
    found = stoploss_cli.percentiles(model, methods="nl", levels=0.99).to_dict()
    assert found["nl"] == [None] and found["nl-nearest"] == close([stats.laplace.ppf(0.99)])
