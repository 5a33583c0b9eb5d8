import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import stoploss_cli
from tests.helpers import close, invoke, poisson, run

LAW = {"law": "lognormal", "meanlog": 4, "sdlog": 1}
LIST = {"amounts": [10, 50, 100, 137.5, 400], "probabilities": [0.3, 0.3, 0.2, 0.1, 0.1]}
MODELS = [
    poisson(3, LAW),
    poisson(3, LIST),
    poisson(3, {"mixture": [LAW | {"weight": 0.6}, LIST | {"weight": 0.4}]}),
    {"policies": [{"probability": 0.1, "amount": amount, "count": 3} for amount in LIST["amounts"]]},
    {"parts": [poisson(2, LAW, per_claim={"limit": 300}), poisson(1, LIST)]},
]
models, amounts = st.sampled_from(MODELS), st.sampled_from([10, 25, 50, 100, 150, 333])
plain_steps = st.fixed_dictionaries(
    {}, optional={"inflation": st.just("10%"), "deductible": amounts, "limit": amounts, "share": st.just(0.6)}
)
covers = st.builds("{} xs {}".format, amounts, amounts)
steps = st.one_of(plain_steps, covers, st.builds(dict, franchise=amounts), st.builds(dict, net_of=st.tuples(covers)))
chains = st.lists(steps, min_size=1, max_size=4)


def pay(step, loss):
    """The slip's words, one loss at a time."""
    if isinstance(step, str):
        limit, deductible = map(float, step.split(" xs "))
        return min(max(loss - deductible, 0), limit)
    if "net_of" in step:
        return loss - sum(pay(cover, loss) for cover in step["net_of"])
    if "franchise" in step:
        return loss * (round(loss, 9) > step["franchise"])
    grown = loss * (1.1 if "inflation" in step else 1)
    return step.get("share", 1) * min(max(grown - step.get("deductible", 0), 0), step.get("limit", np.inf))


def paid(chain, loss):
    return paid(chain[1:], pay(chain[0], loss)) if chain else loss


def table_of(model, layers, **more):
    return stoploss_cli.layers(model | {"layers": layers} | more).to_dict()


@given(chains)
def test_a_chain_pays_what_its_steps_pay_in_turn(chain):
    listed = stoploss_cli.load(poisson(1, LIST, per_claim=chain)).moments
    payments = np.array([paid(chain, loss) for loss in LIST["amounts"]])
    assert [listed.mean, listed.variance] == close([payments**k @ LIST["probabilities"] for k in (1, 2)], 1e-12, 1e-12)
    losses = stats.lognorm(1, scale=np.exp(4)).isf((np.arange(4000) + 0.5) / 4000)
    capped = [{"limit": 900}, *chain]
    mean = stoploss_cli.load(poisson(1, LAW, per_claim=capped)).moments.mean
    assert mean == close(np.mean([paid(capped, loss) for loss in losses]), 1e-3, 0.06)


@given(models, amounts, amounts, st.sampled_from([1, 0.35]))
def test_ceded_plus_net_is_gross_in_the_mean(model, limit, deductible, share):
    layers = [
        {"per_claim": {"net_of": ["XL"]}},
        {"name": "XL", "per_claim": f"{limit} xs {deductible}", "share": share},
    ]
    assert sum(table_of(model, layers)["expected_loss"]) == close(stoploss_cli.load(model).moments.mean, 1e-10)


@given(models, amounts, amounts, amounts)
def test_adjacent_layers_add_up(model, start, first, second):
    spans = [(first, start), (second, start + first), (first + second, start)]
    per_claim = [{"per_claim": f"{limit} xs {deductible}"} for limit, deductible in spans]
    annual = [{"per_claim": {"limit": 150}, "attachment": attachment, "limit": limit} for limit, attachment in spans]
    losses = table_of(model, per_claim + annual)["expected_loss"]
    assert [sum(losses[:2]), sum(losses[3:5])] == close([losses[2], losses[5]], 2e-6)


@given(models, chains, amounts)
def test_a_layers_own_terms_give_what_they_give_at_the_top(model, chain, attachment):
    annual = {"attachment": attachment, "limit": 200}
    on_layer, top = table_of(model, [annual | {"per_claim": chain}]), table_of(model, [annual], per_claim=chain)
    for name in ("expected_loss", "sd", "p_attach", "p_exhaust"):
        assert on_layer[name] == close(top[name], 2e-6)


@pytest.mark.parametrize(
    ("written", "prices"),
    [
        (3, [1, 1, 1]),
        ("3@100%", [1, 1, 1]),
        ("2@free", [0, 0]),
        (["1 @ 50%", "2@100%"], [0.5, 1, 1]),
        (0, []),
        (0.5, [0.5]),
    ]
    + [("unlimited", [0] * 40), ("unlimited@50%", [0.5] * 40)],
)
def test_reinstatements_are_read_as_a_slip_writes_them(written, prices):
    table = table_of(
        poisson(0.7, {"amounts": ["5m"], "probabilities": [1]}), [{"per_claim": "1m xs 1m", "reinstatements": written}]
    )
    reached = stats.poisson.sf(np.arange(len(prices) + 1), 0.7)
    assert table["rate_on_line"] == close([reached.sum() / (1 + reached[:-1] @ prices)])


def test_the_quote_adds_its_loadings_and_flags_replace_them(folder):
    Path("p.yaml").write_text(
        "claim_number: {law: fixed, count: 1}\nseverity: {law: exponential, mean: 10k}\nsubject_premium: 0.2m\n"
        "layers: [{attachment: 0}, {attachment: 50% of premium}]\n"
        "quote: {loading: {sd: 0.1, expected: 20%}, expenses: 35%, minimum: 1k}\n"
    )
    table = run("layers p.yaml")
    assert (table["attachment"], table["gross"], table["rate"]) == (
        [0, 1e5],
        close([20_000, 1000]),
        close([0.1, 0.005]),
    )
    assert run("layers p.yaml --loading sd=0.5 --loading expected=0.25")["loaded"][0] == close(17_500)
    assert run("premiums p.yaml -d '5% of premium'")["exact"] == close([1e4 / np.e])


def test_an_approximation_sees_each_layers_own_payment():
    second = 3 * integrate.quad(lambda y: 2 * y * stats.lognorm(1, scale=np.exp(4)).sf(y), 0, 50)[0]
    table = stoploss_cli.layers(
        poisson(3, LAW, layers=[{"per_claim": {"limit": 50}, "attachment": "100%"}]), methods="normal"
    )
    assert table.to_dict()["expected_loss"] == close([(second / 2 / np.pi) ** 0.5])


@pytest.mark.parametrize(
    ("layers", "words"),
    [
        ([{"per_claim": "100 xs 500"}], "the largest claim is 400"),
        ([{"attachment": 10, "limit": 10}], "write per_claim: 10 xs 10"),
        ([{"name": "A", "per_claim": "10 xs 390", "limit": 10}, {"per_claim": {"net_of": "A"}}], "used up in 95.02%"),
    ],
)
def test_doubtful_terms_are_warned_of(layers, words):
    assert words in " ".join(stoploss_cli.layers(poisson(30, LIST, layers=layers)).warnings)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("layers: [{name: A, per_claim: {net_of: [A]}}]", "no layer can be net of itself"),
        ("layers: [{name: A, per_claim: {net_of: B}}, {name: B, per_claim: {net_of: A}}]", "net of this one"),
        ("layers: [{name: First, limit: 5}, {per_claim: {net_of: [Frist]}}]", "did you mean First?"),
        ("layers: [{attachment: 110% of premium}]", "add subject_premium"),
        ("layers: [1m xs 1m]", "on each claim or on the year"),
        ("layers: [{reinstatements: 1@100%}]", "different ones (5, 7); give this layer its own"),
        ("quote: {expenses: 100%}", "below 100%"),
        ("per_claim: {net_of: [2 xs 1, 2 xs 2]}", "more than the whole of a loss above 2"),
        ("per_claim: 2m over 1m", "such as 2m xs 1m"),
    ],
)
def test_bad_terms_are_refused_with_the_line_and_the_remedy(folder, text, words):
    part = "{claim_number: {law: poisson, mean: 1}, severity: {law: exponential, mean: 3}, per_claim: {limit: %d}}"
    Path("p.yaml").write_text(f"parts: [{part % 5}, {part % 7}]\n{text}\n")
    result = invoke("layers p.yaml")
    assert result.exit_code == 2
    assert re.search(f"line 2: .*{re.escape(words)}", result.stderr)


@pytest.mark.parametrize(
    ("terms", "line"),
    [
        ({"net_of": ["Specific"]}, 500),
        ({"net_of": ["unlimited xs 60"]}, 500),
        ([{"net_of": ["Specific"]}, {"deductible": 5}], 500),
        ([{"net_of": ["Specific"]}, "20 xs 10"], 20),
        ({"limit": 75}, 500),
    ],
)
def test_rate_on_line_is_on_the_annual_limit_unless_the_layer_limits_each_claim_itself(terms, line):
    layers = [
        {"name": "Specific", "per_claim": "unlimited xs 75"},
        {"per_claim": terms, "attachment": 50, "limit": 500},
    ]
    table = stoploss_cli.layers(poisson(3, LIST, layers=layers))
    assert table.to_dict()["rate_on_line"][1] == close(table.to_dict()["loaded"][1] / line)
