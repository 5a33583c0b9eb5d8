"""The distribution object, data in memory, and tables that plot."""

import doctest
import inspect
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import stoploss_cli
from stoploss_cli import AccuracyWarning, InputError, aggregate, library
from tests.helpers import GAMMA_10, ROOT, close, poisson

GEOMETRIC = {"claim_number": {"law": "geometric", "mean": 3}, "severity": {"law": "exponential", "scale": 100}}
UNITS = poisson(4, {"amounts": [10], "probabilities": [1]})
SIGNED = poisson(2, {"amounts": [-10, 25], "probabilities": [0.4, 0.6]})
TOWER = poisson(
    3,
    {"law": "lognormal", "mean": 100, "cv": 1.5},
    layers=[{"name": "Low", "per_claim": "100 xs 100", "reinstatements": "1@100%"}],
    quote={"expenses": "10%"},
)
OBJECTS = {
    "smooth": (GAMMA_10, {}),
    "lattice": (UNITS, {}),
    "signed": (SIGNED, {}),
    "limited": (GEOMETRIC | {"per_claim": {"limit": 150}}, {}),
    "uncertain": (UNITS | {"uncertainty": {"total": {"cv": 0.1}}}, {}),
    "approximation": (GAMMA_10, {"method": "tg"}),
    "annual": ("sample:crop", {"of": "net"}),
    "cost": ("sample:crop", {"of": "cost"}),
    "layer": (TOWER, {"of": "Low"}),
    "tower": (TOWER, {"of": "net"}),
}
FUNCTIONS = [name for name in stoploss_cli.__all__ if inspect.isfunction(getattr(stoploss_cli, name))]


def test_a_geometric_sum_of_exponentials_has_its_closed_form():
    total, x = aggregate(GEOMETRIC), np.array([[0.0, 50], [400, 3000]])
    assert total.sf(x) == close(0.75 * np.exp(-x / 400)) and total.cdf(x) == close(1 - 0.75 * np.exp(-x / 400))
    assert total.premium(x) == close(300 * np.exp(-x / 400))
    assert (np.abs(total.premium(x) - 300 * np.exp(-x / 400)) <= total.premium_error(x)).all()
    assert total.ppf([0.2, 0.995]) == close([0, 400 * np.log(150)]) and total.isf(0.005) == close(400 * np.log(150))
    assert total.tvar(0.995) == close(400 * np.log(150) + 400)
    assert (total.mean(), total.var()) == close((300, 150_000)) and isinstance(total.cdf(3), float)


def test_atoms_and_edges_are_those_of_scipy():
    total, known = aggregate(UNITS), stats.poisson(4)
    x, q = np.array([-np.inf, -5, 0, 9.99, 10, 35, 40, np.inf, np.nan]), np.array([-1, 0.01, 0.5, 0.99, 1, 2, np.nan])
    np.testing.assert_allclose(total.cdf(x), known.cdf(x / 10), atol=1e-9)
    np.testing.assert_allclose(total.sf(x), known.sf(x / 10), atol=1e-9)
    np.testing.assert_allclose(total.ppf(q), 10 * known.ppf(q))
    assert total.ppf(0) == 0 and total.ppf(known.cdf(3)) == 30 and total.cdf([]).shape == (0,)
    assert total.premium([-7, np.inf]) == close([47, 0])


@pytest.mark.filterwarnings("ignore::stoploss_cli.AccuracyWarning")
@pytest.mark.parametrize("name", OBJECTS)
def test_every_object_is_a_distribution(name):
    total = aggregate(OBJECTS[name][0], **OBJECTS[name][1])
    q = np.array([0.001, 0.1, 0.37, 0.5, 0.9, 0.995])
    assert (total.cdf(x := total.ppf(q)) >= q - 1e-15).all() and (np.diff(x) >= 0).all()
    d = np.linspace(x[0] - total.std(), x[-1] + total.std(), 60)
    premiums, slack = total.premium(d), 4 * total.premium_error(d).max() + 1e-12 * abs(d).max()
    assert (np.diff(premiums) <= slack).all() and (np.diff(premiums, 2) >= -slack).all()
    draws = total.rvs(40_000, random_state=1)
    assert abs(draws.mean() - total.mean()) < 5 * total.std() / 200
    assert np.abs((draws[:, None] <= d).mean(axis=0) - total.cdf(d)).max() < 0.012
    assert total.support()[0] <= draws.min() and draws.max() <= total.support()[1]


def test_draws_follow_their_seed_and_stay_on_the_atoms():
    total = aggregate(UNITS)
    assert (draws := total.rvs((50, 2), random_state=3)).shape == (50, 2) and not (draws % 10).any()
    assert (draws == total.rvs((50, 2), np.random.default_rng(3))).all() and np.ndim(total.rvs()) == 0


def test_draws_follow_numpys_seed_and_an_empty_size_gives_one_number():
    total, draws = aggregate(UNITS), []
    for _ in range(2):
        np.random.seed(5)
        draws.append(total.rvs(30).tolist())
    assert draws[0] == draws[1] and np.shape(total.rvs(())) == np.shape(stats.poisson(4).rvs(()))


def test_amounts_and_levels_may_be_text():
    total = aggregate(GEOMETRIC)
    assert total.sf(["1k"]) == close([0.75 * np.exp(-2.5)]) and total.ppf("99.5%") == close(400 * np.log(150))


def test_a_level_that_is_too_low_to_resolve_gets_a_warning_unless_it_lies_in_an_atom():
    with pytest.warns(AccuracyWarning, match="1e-15"):
        aggregate(poisson(1000, GAMMA_10["severity"])).ppf(1e-15)
    assert aggregate(UNITS).ppf(1e-15) == 0


def test_a_simulated_position_says_so():
    net = aggregate("sample:health-quote", of="net")
    assert "simulated" in repr(net) and any("simulated" in note for note in net.notes)


def test_a_missed_tolerance_is_a_python_warning():
    lives = {"policies": [{"probability": 0.3, "amount": 100, "count": 2}], "per_claim": {"limit": 105}}
    with pytest.warns(AccuracyWarning, match="error is up to .* of the VaR"):
        aggregate(lives | {"uncertainty": {"severity": {"cv": 0.1}}}).ppf([0.6, 0.7, 0.95])


@pytest.mark.parametrize(
    "kind", [list, np.array, pd.Series, *(partial(pd.Series, dtype=name) for name in ("Int64", "Float64", "category"))]
)
def test_claims_in_memory_are_a_severity(kind):
    assert aggregate(poisson(2, kind([10.0, 10.0, 40.0]))).cdf(10) == close(np.exp(-2) * (1 + 4 / 3))


@pytest.mark.parametrize(
    "law",
    [
        stats.gamma(2, 5, 30),
        stats.lognorm(0.8, scale=50),
        stats.invgauss(0.7, scale=90),
        stats.burr12(2, 3, scale=80),
        stats.genpareto(0.2, scale=40),
        stats.beta(2, 3, scale=200),
        stats.logistic(50, 20),
        stats.halfnorm(scale=70),
        stats.triang(0.3, scale=150),
        stats.gengamma(2, 0.7, scale=20),
    ],
    ids=lambda law: law.dist.name,
)
def test_a_scipy_law_gives_its_own_premium(law):
    one = aggregate({"claim_number": {"law": "fixed", "count": 1}, "severity": law})
    true = integrate.quad(law.sf, 60, law.isf(1e-15), epsabs=1e-12, limit=200)[0]
    assert one.premium(60) == close(true) and one.mean() == close(law.mean())


@pytest.mark.parametrize(
    ("variable", "premium"),
    [
        (stats.Uniform(a=20, b=100), 40**2 / 2 / 80),
        (stats.Normal(mu=60, sigma=5), 5 / np.sqrt(2 * np.pi)),
        (50 * stats.make_distribution(stats.expon)(), 50 * np.exp(-1.2)),
    ],
)
def test_scipys_newer_variables_are_severities(variable, premium):
    assert aggregate({"claim_number": {"law": "fixed", "count": 1}, "severity": variable}).premium(60) == close(premium)


def run_with(**keys):
    claims = pd.DataFrame({"Year": [2020, 2021], "Paid": [100, 100]})
    return stoploss_cli.load({"experience": {"file": claims, "amount": "Paid", "year": "Year", "priced": 2022, **keys}})


@pytest.mark.parametrize("years", [[2020, 2021, 2022], pd.period_range("2020", "2022", freq="Y")])
def test_a_series_by_year_is_a_mapping(years):
    assert run_with(exposure=pd.Series([4, 4, 6], years, dtype="Int64")).moments.mean == close(150)


def test_a_data_frame_is_a_file():
    claims = pd.DataFrame({"When": pd.to_datetime(["2020-03-01", "2021-05-06", "2021-07-01"]), "Paid": [100, 100, 90]})
    run = {"experience": {"file": claims, "amount": "Paid", "date": "When"}, "layers": [{"per_claim": "50 xs 45"}]}
    assert stoploss_cli.layers(run)["expected_loss"] == close([72.5])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: aggregate(poisson(1, np.array([1.0, np.nan]))), "position 1"),
        (lambda: aggregate(poisson(1, pd.Series([1, None], dtype="Int64"))), "position 1"),
        (lambda: aggregate(poisson(1, pd.Series(pd.to_datetime(["2020-01-01"])))), "numbers alone"),
        (lambda: run_with(exposure=pd.Series([4, 4, 5, 6], [2020, 2021, 2021, 2022])), "2021 twice"),
        (lambda: aggregate(UNITS).cdf("many"), "not a number"),
        (lambda: aggregate(poisson(1, stats.Uniform)), "frozen continuous"),
        (lambda: aggregate(poisson(1, stats.poisson(3))), "frozen continuous"),
        (lambda: aggregate(poisson(1, stats.gamma)), "frozen continuous"),
        (lambda: aggregate(TOWER, of="nett"), "did you mean net"),
        (lambda: stoploss_cli.premiums(GAMMA_10, deductibles=1, budget=2), "^budget finds"),
        (lambda: stoploss_cli.report(GAMMA_10, reader="boss"), "^reader"),
    ],
)
def test_a_refusal_names_the_argument(call, words):
    with pytest.raises(InputError, match=words) as refusal:
        call()
    assert "--" not in str(refusal.value)


def test_a_table_is_indexed_framed_plotted_and_saved(folder):
    table = stoploss_cli.premiums(GEOMETRIC, deductibles=[0, 400], methods="none")
    assert table["exact"] == close([300, 300 / np.e]) and list(table.to_pandas().columns) == list(table)
    assert table.plot().axes[0].lines[0].get_ydata() == close(table["exact"])
    for name in ("a.csv", "a.png", "a.xlsx"):
        table.save(name)
    assert pd.read_csv("a.csv")["exact"].tolist() == close([300, 300 / np.e]) and b"PNG" in Path("a.png").read_bytes()
    with pytest.raises(KeyError, match="did you mean exact"):
        table["exakt"]


def test_a_portfolio_shows_its_model():
    assert "claim_number: {law: poisson, mean: 10}" in repr(stoploss_cli.load(GAMMA_10))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_names_its_arguments_and_has_an_example_that_runs(name):
    function = getattr(stoploss_cli, name)
    assert [argument for argument in inspect.signature(function).parameters if argument not in function.__doc__] == []
    example = doctest.DocTestParser().get_doctest(function.__doc__, vars(library) | {name: function}, name, None, 0)
    assert example.examples and not doctest.DocTestRunner().run(example).failed


def test_pandas_is_not_imported_unasked():
    code = f"import stoploss_cli, sys; stoploss_cli.aggregate({GAMMA_10}).cdf(5); sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0
