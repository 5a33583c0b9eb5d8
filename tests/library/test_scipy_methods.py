"""The distribution object's densities, moments and expectations, against closed forms."""

import math

import numpy as np
import pytest
from scipy import stats

from stoploss_cli import AccuracyWarning, InputError, aggregate
from tests.helpers import GAMMA_10, close, poisson

pytestmark = pytest.mark.filterwarnings("error::stoploss_cli.AccuracyWarning")
# With the chance 3/4 the total is exponential with mean 400, and otherwise 0.
GEOMETRIC = {"claim_number": {"law": "geometric", "mean": 3}, "severity": {"law": "exponential", "scale": 100}}
LAYERED = GEOMETRIC | {"layers": [{"name": "A", "attachment": 400, "limit": 800, "share": 0.5}]}
UNITS = poisson(4, {"amounts": [10], "probabilities": [1]})


def one_claim(severity):
    return aggregate({"claim_number": {"law": "fixed", "count": 1}, "severity": severity})


def test_the_density_leaves_out_the_atom():
    total, x = aggregate(GEOMETRIC), np.array([[0.0, 50], [400, 3000]])
    assert total.pdf(x) == close(0.75 / 400 * np.exp(-x / 400), 1e-5) and total.pdf(-1) == 0
    assert total.pmf([-1, 0, 50, np.inf]) == close([0, 0.25, 0, 0])


def test_a_lattice_has_the_masses_and_expectations_of_scipy():
    total, known = aggregate(UNITS), stats.poisson(4)
    assert total.pmf([0, 30, 35, 200]) == close(known.pmf([0, 3, 3.5, 20])) and total.pdf(30) == 0
    assert total.expect(np.sqrt) == close(known.expect(lambda k: np.sqrt(10 * k)))
    assert total.expect(lambda x: x >= 30) == close(known.sf(2))
    assert total.expect(lb=20, ub=50, conditional=True) == close(10 * known.expect(lb=2, ub=5, conditional=True))
    assert [total.moment(n) for n in range(7)] == close([10**n * known.moment(n) for n in range(7)])
    assert total.stats("ks") == close(known.stats("ks")) and total.stats("v") == close(400)


def test_a_layer_has_atoms_at_its_ends_and_a_density_between():
    layer = aggregate(LAYERED, of="A")
    assert layer.pmf([0, 100, 400]) == close([1 - 0.75 / math.e, 0, 0.75 * math.exp(-3)])
    assert layer.pdf([100, 400]) == close([0.75 / 200 * math.exp(-1.5), 0], 1e-5)
    assert layer.expect(lambda x: x >= 400) == close(0.75 * math.exp(-3))
    assert layer.moment(3) == close(0.75 / math.e * 6 * 200**3 * stats.gamma(3).cdf(2))


@pytest.mark.parametrize(
    ("function", "limits", "mean"),
    [
        (lambda x: x**5, {}, 0.75 * 120 * 400**5),
        (lambda x: math.exp(-x / 100), {}, 0.25 + 0.75 / 5),
        (lambda x: 1 if x > 777 else 0, {}, 0.75 * math.exp(-777 / 400)),
        (lambda x: np.sin(x / 400), {}, 0.75 / 2),
        (np.log, {"lb": 1e-9, "conditional": True}, math.log(400) - np.euler_gamma),
        (None, {"lb": "1k", "conditional": True}, 1400),
        (None, {"ub": 400}, 300 * (1 - 2 / math.e)),
    ],
)
def test_an_expectation_has_its_closed_form(function, limits, mean):
    assert aggregate(GEOMETRIC).expect(function, **limits) == close(mean)


def test_a_heavy_tail_has_only_its_first_moments():
    total, known = one_claim({"law": "lomax", "shape": 3.5, "scale": 100}), stats.lomax(3.5, scale=100)
    assert total.expect(np.square) == close(known.moment(2), 1e-5) and total.moment(3) == close(known.moment(3))
    assert total.moment(4) == total.moment(5) == total.stats("k") == math.inf
    with pytest.warns(AccuracyWarning, match="few digits"):
        total.expect(lambda x: x**4)


def test_the_generating_function_has_its_closed_form_and_ends_where_that_does():
    t = np.array([-0.01, 0, 0.001, 0.002])
    assert aggregate(GEOMETRIC).mgf(t) == close(0.25 + 0.75 / (1 - 400 * t))
    assert aggregate(GEOMETRIC).mgf(0.003) == aggregate(LAYERED, of="net").mgf(0.003) == math.inf
    # At this t the layer's exponential tail and exp(t x) cancel.
    assert aggregate(LAYERED, of="A").mgf(1 / 200) == close(1 + 0.75 / math.e * 2)
    assert one_claim({"law": "lognormal", "mean": 100, "cv": 0.1}).mgf(1e-9) == math.inf
    with pytest.raises(InputError, match="not known"):
        aggregate(GAMMA_10, method="lognormal").mgf(1e-9)


def test_an_approximation_with_a_power_tail_lacks_the_moments_beyond_its_index():
    total = aggregate(poisson(10, {"law": "lomax", "shape": 2.5, "scale": 1}), method="gauss-pareto")
    assert total.moment(2) < total.moment(3) == total.stats("s") == math.inf


def test_an_approximation_has_its_own_moments():
    assert aggregate(GAMMA_10, method="normal").stats("mvsk") == pytest.approx((1e4, 1.5e7, 0, 0), rel=1e-6, abs=1e-5)
    assert aggregate(GAMMA_10, method="tg").pdf(9000) == close(stats.gamma(15, -5000, 1000).pdf(9000))


@pytest.mark.parametrize(
    "call", [lambda total: total.moment(1.5), lambda total: total.stats("x"), lambda total: total.premium("125%")]
)
def test_an_argument_without_a_clear_meaning_is_refused(call):
    with pytest.raises(InputError):
        call(aggregate(UNITS))
