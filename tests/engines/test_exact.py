import numpy as np
import pytest
from scipy import special, stats

import stoploss_cli
from stoploss_cli.engines.fft import engine as fft
from stoploss_cli.engines.fft.one_jump import values_by_jumps
from stoploss_cli.engines.work import Work
from stoploss_cli.numerics.accuracy import Accuracy
from stoploss_cli.numerics.step import common_step
from stoploss_cli.pricing.commands.premiums import price_premiums
from tests import sweep
from tests.engines.starved import starved
from tests.helpers import GAMMA_10, close, poisson
from tests.known_premiums import KNOWN
from tests.references import discrete, series

# Truncated counts under a strong tilt, narrow claims, sharp ends, kinks, and the lower tails of heavy and spiky laws.
HARD_SEEDS = [11, 17, 49, 59, 63, 67, 121, 153, 162, 195, 227, 266, 292, 344, 376, 771, 792, 1048, 2283]
UNIT_CLAIMS = {"amounts": [1], "probabilities": [1]}


def exact(portfolio, **options):
    return stoploss_cli.premiums(portfolio, methods="normal", **options).to_dict()


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6, 1e-9])
@pytest.mark.parametrize("name", KNOWN)
def test_known_premiums_are_met_and_the_error_is_not_understated(name, tolerance):
    case = KNOWN[name]
    table, true = exact(case["portfolio"], tolerance=tolerance), np.array(case["premium"])
    assert (np.abs(table["exact"] - true) <= table["exact_error"] + 1e-10 * true).all()
    assert (table["exact_error"] <= tolerance * true).all()
    assert table["sf"] == close(case["sf"], 100 * tolerance)


@pytest.mark.parametrize("seed", [*range(32), *HARD_SEEDS])
def test_a_slice_of_the_sweep_finds_no_miss_and_no_understated_error(seed):
    _, found = sweep.findings(seed)
    assert any(verdict == "values" for _, verdict, _ in found)
    assert [detail for _, verdict, detail in found if verdict in ("missed", "understated")] == []


def test_the_error_holds_for_a_var_just_below_two_limits_with_a_pole_beyond_the_limit():
    kinds = [verdict for what, verdict, _ in sweep.findings(30318)[1] if what == "var"]
    assert kinds == ["values"]


@pytest.mark.parametrize(
    "name",
    ["gamma-10", "uniform-1", "binomial-exponential", "zero-modified", "logarithmic", "table", "net-of-retention"],
)
def test_panjer_reaches_the_known_premiums_by_itself(name):
    table = stoploss_cli.premiums(KNOWN[name]["portfolio"], engine="panjer", methods="normal")
    assert table.notes == []
    assert table.to_dict()["exact"] == close(KNOWN[name]["premium"])
    assert table.to_dict()["exact"] != exact(KNOWN[name]["portfolio"], engine="fft")["exact"]


def test_panjer_is_right_far_out_and_where_no_claim_underflows():
    portfolio, x = poisson(1000, UNIT_CLAIMS), np.array([1050, 1250])
    table = stoploss_cli.premiums(portfolio, deductibles=x, engine="panjer", methods="normal")
    assert table.notes == []
    assert table.to_dict()["exact"] == close([stats.poisson.sf(np.arange(d, 2000), 1000).sum() for d in x])


@pytest.mark.parametrize(
    ("name", "reason"),
    [("binomial-high-prob", "unstable"), ("negative-claims", "negative"), ("two-lines", "one collective")],
)
def test_panjer_hands_over_and_says_so(name, reason):
    table = stoploss_cli.premiums(KNOWN[name]["portfolio"], engine="panjer", methods="normal")
    assert reason in " ".join(table.notes)
    assert table.to_dict()["exact"] == close(KNOWN[name]["premium"])


@pytest.mark.parametrize("engine", ["fft", "panjer"])
def test_percentiles_meet_known_values(engine):
    portfolio, levels = poisson(10, {"law": "gamma", "shape": 2, "scale": 1}), [0.9, 0.995, 0.999999]
    var, tvar = (stoploss_cli.percentiles(portfolio, levels=levels, measure=m, engine=engine) for m in ("var", "tvar"))
    assert var.to_dict()["exact"] == close([30.29586477, 43.52800795, 70.52890506])
    assert tvar.to_dict()["exact"] == close([34.99588716, 47.13578135, 73.2517345])


def test_a_percentile_on_a_tie_is_the_lower_atom():
    coin = {"policies": [{"probability": 0.5, "amount": 10, "count": 2}]}
    levels = [0.25, 0.2501, 0.75, 0.7501]
    assert stoploss_cli.percentiles(coin, levels=levels).to_dict()["exact"] == [0, 10, 10, 20]


def test_a_level_close_to_one_keeps_its_decimal_tail():
    one_claim = {"claim_number": {"law": "fixed", "count": 1}, "severity": {"law": "exponential", "scale": 1}}
    assert stoploss_cli.percentiles(one_claim, levels="0.999999999999999").to_dict()["exact"] == close([np.log(1e15)])


@pytest.mark.parametrize("engine", ["fft", "panjer"])
@pytest.mark.parametrize("rule", ["down", "up", "nearest", "mean", "two-moments"])
def test_a_given_step_gives_that_lattice_and_its_distance_from_the_truth(rule, engine):
    k, h = np.arange(200), 0.5
    if rule == "two-moments":
        # The integrals of exp(-x) times the three Lagrange polynomials over (0, 1).
        m0, m1, m2 = 1 - np.exp(-1), 2 - 4 * np.exp(-1), 8 - 20 * np.exp(-1)
        claim = np.convolve(np.exp(-k * h) * (k % 2 == 0), [(m2 - 3 * m1 + 2 * m0) / 2, 2 * m1 - m2, (m2 - m1) / 2])[
            :200
        ]
    else:
        beyond = np.exp(-(k + {"down": 1, "up": 0, "nearest": 0.5, "mean": 0}[rule]) * h)
        claim = -np.diff(beyond * (-np.expm1(-h) / h if rule == "mean" else 1), prepend=1)
    count = {"law": "poisson", "mean": 2}
    units, masses = discrete.compound_atoms(count, k.tolist(), claim)
    x = [0, 1.25, 3, 12]
    lattice = [discrete.of_atoms(h * units, masses)(d)[0] for d in x]
    true = np.array([series.gamma_claims(count, 1, 1)(d)[0] for d in x])
    table = exact(poisson(2, {"law": "exponential", "scale": 1}), deductibles=x, step=h, discretize=rule, engine=engine)
    assert table["exact"] == close(lattice)
    assert table["exact_error"] == close(np.abs(lattice - true), 1e-4, 1e-6)


def test_an_infinite_premium_is_refused_and_percentiles_still_work():
    wild = {
        "claim_number": {"law": "binomial", "trials": 1, "prob": 0.5},
        "severity": {"law": "lomax", "shape": 0.5, "scale": 1},
    }
    with pytest.raises(stoploss_cli.InputError, match="infinite"):
        stoploss_cli.premiums(wild)
    assert stoploss_cli.percentiles(wild, levels=[0.4, 0.75, 0.9995]).to_dict()["exact"] == close([0, 3, 999_999])


def test_a_tolerance_out_of_reach_gives_the_true_error_and_says_so(quiet):
    count = {"law": "poisson", "mean": 1}
    portfolio = poisson(1, {"law": "uniform", "low": 1, "high": 3}, deductibles=[3.001])
    premiums = price_premiums(starved(portfolio, 1, 1e-9), [])
    (value,), (error,) = premiums.comparison.exact.value, premiums.comparison.exact.error
    assert 1e-9 * value < abs(value - series.uniform_claims(count, 1, 3)(3.001)[0]) <= error
    assert "% of the premium at 3.001" in premiums.remarks[-1].text


def test_a_comb_finer_than_the_first_pass_is_not_overlooked():
    amounts, chances = np.array([1000, 2000.01]), [0.5, 0.5]
    reference = discrete.of_atoms(*discrete.poisson_atoms(20_000, amounts, chances))
    x = 30_400_990
    table = exact(poisson(20_000, {"amounts": amounts, "probabilities": chances}), deductibles=x)
    assert [table["exact"][0], table["sf"][0]] == [close(reference(x)[0]), close(reference(x)[1], 1e-4)]


def test_splitting_the_years_by_their_giant_claims_changes_nothing(quiet):
    count, x = {"law": "negative_binomial", "mean": 5, "size": 2}, np.array([40.0, 80.0])
    total = fft.Total(stoploss_cli.load({"claim_number": count, "severity": {"law": "exponential", "scale": 1}}).parts)
    # A tail this large makes the giants common enough that both kinds of year count.
    values = values_by_jumps(
        total, x, 1e-4, lambda parts: fft.FftEngine(parts, 1e-8, Work()).values(x, Accuracy.of_all(1e-8))
    )
    true = np.array([series.gamma_claims(count, 1, 1)(d)[:2] for d in x])
    assert values["premium"][0] == close(true[0, 0], 1e-7)
    assert (np.abs(values["premium"] - true[:, 0]) <= values["premium_error"] + 1e-10 * true[:, 0]).all()
    assert (np.abs(values["sf"] - true[:, 1]) <= values["sf_error"] + 1e-10 * true[:, 1]).all()


def test_a_million_heavy_claims_reach_the_tolerance_where_both_kinds_of_tail_meet():
    table = stoploss_cli.premiums(poisson(1e6, {"law": "lognormal", "meanlog": 0, "sdlog": 1}), deductibles="101.3%")
    assert table.warnings == []
    assert 1e-15 < table.to_dict()["sf"][0] < 1e-14


def test_a_thousand_deductibles_share_their_passes(quiet):
    engine = fft.FftEngine(stoploss_cli.load(GAMMA_10).parts, 1e-6, Work())
    x = np.linspace(5000, 30_000, 1000)
    reference = series.gamma_claims(GAMMA_10["claim_number"], 2, 500)
    assert engine.premium(x)[::37] == close([reference(d)[0] for d in x[::37]])
    assert len(engine.passes) <= 3


def test_a_deductible_just_below_the_largest_total_keeps_its_premium():
    one = {
        "claim_number": {"law": "binomial", "trials": 1, "prob": 0.25},
        "severity": {"amounts": [8], "probabilities": [1]},
    }
    for x in (7.9, 7.9999):
        assert exact(one, deductibles=x)["exact"] == close([0.25 * (8 - x)])


def test_a_total_that_is_sure_has_a_plain_premium():
    never = poisson(3, {"law": "uniform", "low": 0, "high": 1}, per_claim={"deductible": 2})
    always = {"claim_number": {"law": "fixed", "count": 3}, "severity": UNIT_CLAIMS}
    assert exact(never, deductibles=[-1, 0, 1])["exact"] == [1, 0, 0]
    assert exact(always, deductibles=[1, 3, 4])["exact"] == [2, 0, 0]
    assert stoploss_cli.percentiles(always, levels=0.5).to_dict()["exact"] == [3]


@pytest.mark.parametrize(
    ("amounts", "step"),
    [
        ([1234.56, 7890.12], 0.12),
        ([0.1 + 0.2, 0.5], 0.1),
        ([1 / 3, 1, -5 / 3], 1 / 3),
        ([1, np.pi], None),
        ([3e12, 2e12], 1e12),
    ],
)
def test_the_common_step_is_found_through_rounding(amounts, step):
    assert common_step(np.array(amounts)) == (step and close(step, 1e-14))


def test_a_budget_buys_the_deductible_with_that_premium():
    table = exact(GAMMA_10, budget=[556.2896181, 13.70690343, 10_500])
    assert table["deductible"] == close([13_000, 21_000, -500])


@pytest.mark.parametrize("seed", range(12))
def test_a_narrow_law_just_below_a_limit_is_not_stepped_over(seed):
    random = np.random.default_rng(seed)
    cv, claims = 10 ** random.uniform(-3.5, -1.3), 10 ** random.uniform(-1, 0.5)
    # The limit is never reached, so a sum of claims is gamma.
    limit, x = 1000 * (1 + cv * random.uniform(10, 20)), 1000 * (1 + cv * random.uniform(0, 10, 3))
    n, scale = np.arange(1, 60)[:, None], 1000 * cv**2
    above = [stats.gamma.sf(x, n / cv**2 + more, scale=scale) for more in (0, 1)]
    true = (stats.poisson.pmf(n, claims) * (1000 * n * above[1] - x * above[0])).sum(axis=0)
    portfolio = poisson(claims, {"law": "gamma", "mean": 1000, "cv": cv}, per_claim={"limit": limit})
    assert exact(portfolio, deductibles=x)["exact"] == close(true)


@pytest.mark.parametrize("shape", [0.3, 0.55, 0.9])
def test_the_error_holds_next_to_the_largest_total_of_claims_with_a_pole_at_their_top(shape):
    portfolio = {
        "claim_number": {"probabilities": [0, 0, 1]},
        "severity": {"law": "beta", "shape1": 1, "shape2": shape, "max": 1e6},
        "per_claim": {"deductible": 996_000},
    }
    gaps = np.array([1 / 64, 1 / 8, 4])
    table = exact(portfolio, deductibles=list(8000 - gaps))
    # Dirichlet's integral over the two distances from the top.
    true = 1e6 * special.gamma(shape + 1) ** 2 / special.gamma(2 * shape + 2) * (gaps / 1e6) ** (2 * shape + 1)
    assert (np.abs(table["exact"] - true) <= table["exact_error"]).all()
    assert table["exact"] == close(true, 1e-6)
