import numpy as np
import pytest
from scipy import stats

import stoploss_cli
from stoploss_cli.engines.fft import waves
from stoploss_cli.engines.fft.bounded_pass import BoundedPass, Passband
from stoploss_cli.engines.fft.engine import FftEngine
from stoploss_cli.engines.fft.plan import make_plan
from stoploss_cli.engines.work import PATIENT, Work
from tests import sweep
from tests.helpers import close, poisson
from tests.references import series
from tests.staircase_portfolios import staircase_case


@pytest.mark.parametrize("seed", [*range(7, 14), 378])
def test_a_slice_of_the_staircases_finds_no_miss_and_no_understated_error(seed):
    _, found = sweep.staircase_findings(seed)
    assert sum(verdict == "values" for _, verdict, _ in found) > 12
    assert [detail for _, verdict, detail in found if verdict in ("missed", "understated")] == []


@pytest.mark.parametrize("tilt", [-0.7, -0.01, 0.02, 1.5])
def test_the_band_limited_pairs_enclose_the_tilted_step_and_ramp(tilt, quiet):
    count, s = 60_000, np.linspace(-9.95, 9.95, 200)
    band = Passband(np.arange(count) / count, 1.0, tilt)
    series_ = waves.Waves(4, count, count)
    series_.coefficients[:, :count] = band.step(), band.step_gap(), band.ramp(), band.ramp_gap()
    step, step_gap, ramp, ramp_gap = series_.at(-s) / count
    true_step = np.sign(tilt) * np.exp(-tilt * s) * (s * tilt > 0)
    assert step_gap == close(np.sinc(s) ** 2 / 2, 1e-6, 1e-9)
    assert (np.abs(step - true_step) <= step_gap + 1e-9).all()
    assert (np.abs(ramp - s * true_step) <= ramp_gap + 1e-9).all()


@pytest.mark.parametrize("size", [3, 100, 5000])
def test_a_long_spectrum_is_the_plain_sum(size):
    random = np.random.default_rng(size)
    nodes, weights = random.integers(-(1 << 22), 1 << 22, size), random.normal(size=size) / size
    k = np.append(random.integers(0, 400_000, 300), [0, 1, 399_999])
    plain = np.exp(-2j * np.pi * (np.outer(k, nodes) % (1 << 21)) / (1 << 21)) @ weights
    found = waves.spectrum(nodes.astype(float), weights, 1 << 21, 400_000)[k]
    assert np.abs(found - plain).max() <= waves.PRECISION * np.abs(weights).sum()


@pytest.mark.parametrize("spike_work", [1, 30_000])
@pytest.mark.parametrize("seed", [0, 2, 3, 5, 6, 8, 10, 14, 15, 17])
def test_even_a_coarse_pass_encloses_the_truth(seed, spike_work, quiet):
    _, case, random = staircase_case(seed)
    engine = FftEngine(stoploss_cli.load(case.portfolio).parts, 1e-6, Work(PATIENT))
    x = np.sort(engine.rough_isf(0.02) * random.uniform(0.2, 1, 40))
    plan = make_plan(engine.total, x, 1e-6, 0)
    x = x[x >= plan.low]
    true = np.array([case.reference(amount) for amount in x]).T
    gaps = []
    for size in (256, 4096):
        values = BoundedPass(engine.total, plan, size, spike_work=spike_work).evaluate(x)
        assert (np.abs(values["premium"] - true[0]) <= values["premium_error"] + true[2]).all()
        assert (np.abs(values["sf"] - true[1]) <= values["sf_error"] + true[3]).all()
        gaps.append(np.median(values["sf_error"] / true[1]))
    assert gaps[1] < max(gaps[0] / 8, 1e-6)


def test_a_level_just_above_no_claim_has_no_tie_in_it():
    count, terms = {"law": "poisson", "mean": 2}, {"deductible": 1000, "limit": 5000}
    portfolio = poisson(2, {"law": "exponential", "mean": 1000}, per_claim=terms)
    table = stoploss_cli.percentiles(portfolio, levels=0.4792).to_dict()
    (value,), (error,) = table["exact"], table["exact_error"]
    sf = [series.exponential_layer_claims(count, 1000, 1000, 5000)(x)[1] for x in (value - error, value + error)]
    assert sf[0] >= 0.5208 >= sf[1]
    assert error <= 1e-6 * value


def test_a_tie_among_odd_amounts_is_the_lower_atom():
    amounts = np.sort(np.random.default_rng(4).lognormal(10, 1, 100))
    one = {
        "claim_number": {"law": "fixed", "count": 1},
        "severity": {"amounts": amounts, "probabilities": [0.01] * 100},
    }
    table = stoploss_cli.percentiles(one, levels=[0.5, 0.95, 0.951], methods="normal")
    assert table.warnings == []
    assert (np.abs(table.to_dict()["exact"] - amounts[[49, 94, 95]]) <= table.to_dict()["exact_error"]).all()


def test_the_error_of_p_exhaust_holds_its_nudge():
    one = {"claim_number": {"law": "fixed", "count": 1}, "severity": {"law": "exponential", "scale": 1}}
    table = stoploss_cli.layers(one | {"layers": [{"attachment": 1, "limit": 9}]})
    column = next(column for column in table.columns if column.name == "p_exhaust")
    assert abs(column.values[0] - np.exp(-10)) <= column.errors[0]


@pytest.mark.parametrize(("mean", "attachment"), [(1e-3, 300), (30, 0), (45, 100)])
def test_a_remote_layer_and_a_nearly_sure_one_have_their_sd(mean, attachment):
    portfolio = poisson(mean, {"law": "uniform", "low": 1000, "high": 2000}, per_claim={"limit": 100})
    counts = np.arange(200)
    paid, chances = np.clip(100 * counts - attachment, 0, 1000), stats.poisson.pmf(counts, mean)
    table = stoploss_cli.layers(portfolio | {"layers": [{"attachment": attachment, "limit": 1000}]})
    assert not [warning for warning in table.warnings if "tolerance" in warning]
    assert table.to_dict()["sd"] == close([((paid - paid @ chances) ** 2 @ chances) ** 0.5])


def test_layers_on_one_total_share_one_engine(monkeypatch):
    made = []
    original = FftEngine.__init__
    monkeypatch.setattr(FftEngine, "__init__", lambda *arguments, **more: made.append(original(*arguments, **more)))
    covers = [{"attachment": 10 + 3 * n, "limit": 3} for n in range(5)]
    table = stoploss_cli.layers(poisson(10, {"law": "exponential", "scale": 1}, layers=covers))
    reference = series.gamma_claims({"law": "poisson", "mean": 10}, 1, 1)
    assert sum(table.to_dict()["expected_loss"]) == close(reference(10)[0] - reference(25)[0])
    assert len(made) == 1
