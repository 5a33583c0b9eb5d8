"""The loadings for capital, and the exponential and the Esscher principle, against enumeration and closed forms."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

import stoploss_cli
from tests.helpers import GAMMA_10, close, poisson
from tests.references import discrete

ONE_CLAIM = {"law": "fixed", "count": 1}
LISTED = poisson(3, {"amounts": [1, 4, 10], "probabilities": [0.6, 0.3, 0.1]})


def loaded(portfolio, layers, loading, **options):
    """The last layer's loaded premium and its stated error."""
    table = stoploss_cli.layers(portfolio | {"layers": layers}, loading=loading, **options)
    column = next(column for column in table.columns if column.name == "loaded")
    return column.values[-1], (column.errors or [0.0])[-1]


def principles(paid, masses, constant):
    logs = np.log(masses, where=masses > 0, out=np.full(masses.size, -np.inf)) + constant * paid
    return {"exponential": logsumexp(logs) / constant, "esscher": np.exp(logs - logsumexp(logs)) @ paid}


def tvar(paid, masses, level):
    order = np.argsort(paid)
    in_tail = np.diff(np.clip(masses[order].cumsum(), level, 1), prepend=level)
    return in_tail @ paid[order] / (1 - level)


@pytest.mark.parametrize("constant", [1e-7, 0.02, 0.3, 40])
@pytest.mark.parametrize(("attachment", "limit"), [(0, 12), (9.5, 20), (45, 10)])
def test_a_limited_layer_on_listed_claims_agrees_with_enumeration(attachment, limit, constant):
    totals, masses = discrete.compound_atoms(LISTED["claim_number"], [1, 4, 10], [0.6, 0.3, 0.1])
    layer = {"attachment": attachment, "limit": limit, "share": 0.8, "corridor": {"attachment": 2, "limit": 3}}
    before_corridor = np.clip(totals - attachment, 0, limit)
    paid = 0.8 * (before_corridor - np.clip(before_corridor - 2, 0, 3))
    for principle, expected in principles(paid, masses, constant).items():
        if constant < 1e-6:  # The logarithm of a sum near 1 has too few digits, and the series has enough.
            variance = masses @ (paid - paid @ masses) ** 2
            expected = paid @ masses + constant * variance / (2 if principle == "exponential" else 1)
        value, error = loaded(LISTED, [layer], f"{principle}={constant}")
        assert abs(value - expected) <= error + 1e-11 * expected
        assert error <= 1e-5 * expected


@pytest.mark.parametrize("constant", [1e-5, 3e-4, 1e-3])
def test_the_whole_total_has_the_premiums_of_its_generating_function(constant):
    growth = (1 - 500 * constant) ** -2
    expected = {"exponential": 10 * (growth - 1) / constant, "esscher": 1e4 * growth**1.5}
    for principle, premium in expected.items():
        value, error = loaded(GAMMA_10, [{"attachment": 0}], f"{principle}={constant}")
        assert abs(value - premium) <= error <= 1e-5 * premium


def test_an_uncertain_frequency_gives_the_premium_of_a_negative_binomial_count():
    uncertain, growth = GAMMA_10 | {"uncertainty": {"frequency": {"cv": 0.5}}}, (1 - 500 * 1e-4) ** -2
    premium = -4 * np.log(1 - 2.5 * (growth - 1)) / 1e-4
    assert loaded(uncertain, [{"attachment": 0}], "exponential=1e-4")[0] == close(premium)
    assert loaded(uncertain, [{"attachment": 0}], "exponential=5e-4")[0] == np.inf


def test_an_unlimited_layer_on_an_exponential_claim_has_its_closed_form():
    claim, reached = {"claim_number": ONE_CLAIM, "severity": {"law": "exponential", "mean": 10}}, np.exp(-3)
    moment = 1 - reached + reached / (1 - 0.6)
    assert loaded(claim, [{"attachment": 30}], "exponential=0.06")[0] == close(np.log(moment) / 0.06)
    assert loaded(claim, [{"attachment": 30}], "esscher=0.06")[0] == close(reached * 10 / 0.4**2 / moment)
    assert loaded(claim, [{"attachment": 30}], "exponential=0.1")[0] == np.inf


def test_a_heavy_tail_has_an_infinite_premium_unless_the_layer_is_limited():
    claim = {"claim_number": ONE_CLAIM, "severity": {"law": "lognormal", "meanlog": 0, "sdlog": 1}}
    assert loaded(claim, [{"attachment": 2}], "esscher=0.01")[0] == np.inf
    moment = stats.lognorm(1).expect(lambda x: np.exp(0.2 * (x - 2)), lb=2, ub=42, epsabs=0, epsrel=1e-11)
    moment += stats.lognorm(1).cdf(2) + stats.lognorm(1).sf(42) * np.exp(8)
    assert loaded(claim, [{"attachment": 2, "limit": 40}], "exponential=0.2")[0] == close(np.log(moment) / 0.2)


def test_an_approximation_takes_a_limited_layer_and_refuses_an_unlimited_one():
    moments = {"aggregate": {"mean": 100, "sd": 10}}
    wide = [{"attachment": 10, "limit": 190}]
    assert loaded(moments, wide, "exponential=0.1", methods="normal")[0] == close(90 + 0.1 * 100 / 2)
    with pytest.raises(stoploss_cli.InputError, match="give the layer a limit"):
        loaded(moments, [{"attachment": 10}], "exponential=0.1", methods="normal")


@pytest.mark.parametrize(("quote", "level"), [({}, 0.99), ({"quote": {"level": "90%"}}, 0.9)])
def test_the_loading_for_capital_is_on_the_tvar_at_the_files_level(quote, level):
    totals, masses = discrete.compound_atoms(LISTED["claim_number"], [1, 4, 10], [0.6, 0.3, 0.1])
    paid = np.clip(totals - 9.5, 0, 30)
    value, error = loaded(LISTED | quote, [{"attachment": 9.5, "limit": 30}], "capital=8%")
    assert abs(value - (0.92 * paid @ masses + 0.08 * tvar(paid, masses, level))) <= error <= 1e-5 * value


def test_a_layer_on_several_totals_has_each_loading_within_its_error():
    """The counts of small and of large claims are independent."""
    small, large = (counts.ravel() for counts in np.mgrid[:40, :25])
    masses = stats.poisson.pmf(small, 3) * stats.poisson.pmf(large, 1)
    paid = np.clip(small + 10 * large - np.minimum(6 * large, 12) - 8, 0, 15)
    model = poisson(4, {"amounts": [1, 10], "probabilities": [0.75, 0.25]})
    layers = [{"name": "XL", "per_claim": "6 xs 4", "limit": 12}, {"net_of": "XL", "attachment": 8, "limit": 15}]
    expected = principles(paid, masses, 0.1) | {"capital": 0.9 * paid @ masses + 0.1 * tvar(paid, masses, 0.99)}
    for principle, premium in expected.items():
        value, error = loaded(model, layers, f"{principle}=0.1")
        assert abs(value - premium) <= error + 1e-11 * premium
        assert error <= 0.03 * premium
