import numpy as np
import pytest
from scipy import integrate, stats

import stoploss_cli
from tests.helpers import GAMMA_10, close, poisson
from tests.references import discrete, series

ONE_CLAIM = {"law": "fixed", "count": 1}
DISTORTIONS = {"wang=0.3": lambda sf: stats.norm.cdf(stats.norm.ppf(sf) + 0.3), "ph=1.6": lambda sf: sf ** (1 / 1.6)}


def priced(portfolio, layer, **options):
    table = stoploss_cli.layers(portfolio | {"layers": [layer]}, **options)
    assert table.warnings == []
    return {name: values[0] for name, values in table.to_dict().items()}


@pytest.mark.parametrize("loading", DISTORTIONS)
@pytest.mark.parametrize(("attachment", "limit"), [(12_500, 5000), (0, 9000), (40_000, 10), (15_000, np.inf)])
def test_a_layer_is_the_integral_of_the_series(attachment, limit, loading):
    reference, end = series.gamma_claims(GAMMA_10["claim_number"], 2, 500), min(attachment + limit, 90_000)

    def area(function):
        return integrate.quad(
            lambda x: function(x - attachment, reference(x)[1]), attachment, end, epsabs=0, epsrel=1e-10
        )[0]

    mean = area(lambda _, sf: sf)
    row = priced(GAMMA_10, {"attachment": attachment, "limit": limit, "share": "40%"}, loading=loading)
    assert [row["expected_loss"], row["premium"]] == close([0.4 * mean] * 2)
    assert row["sd"] == close(0.4 * (area(lambda x, sf: 2 * x * sf) - mean**2) ** 0.5)
    assert row["loaded"] == close(0.4 * area(lambda _, sf: DISTORTIONS[loading](sf)))
    assert [row["p_attach"], row["p_exhaust"]] == close(
        [reference(attachment)[1], reference(end)[1] * (limit < np.inf)]
    )
    assert row["rate_on_line"] == (close(row["loaded"] / (0.4 * limit)) if limit < np.inf else None)


@pytest.mark.parametrize("loading", DISTORTIONS)
def test_a_layer_on_a_lattice_counts_the_atom_that_exhausts_it(loading):
    units, masses = discrete.compound_atoms({"law": "poisson", "mean": 3}, [-1, 2, 7], [0.25, 0.5, 0.25])
    paid = np.clip(units - 2.5, 0, 11.5)
    sf = np.array([masses[units > k].sum() for k in range(2, 14)])
    portfolio = poisson(3, {"amounts": [-1, 2, 7], "probabilities": [0.25, 0.5, 0.25]})
    row = priced(portfolio, {"attachment": 2.5, "limit": 11.5}, loading=loading)
    assert [row["expected_loss"], row["sd"]] == close([paid @ masses, ((paid - paid @ masses) ** 2 @ masses) ** 0.5])
    assert row["p_exhaust"] == close(masses[units >= 14].sum())
    assert row["loaded"] == close(DISTORTIONS[loading](sf) @ np.append(0.5, np.ones(11)))


def test_the_moment_loadings_follow_their_definitions():
    one = {"claim_number": ONE_CLAIM, "severity": {"law": "exponential", "scale": 10}}
    loaded = [
        priced(one, {"attachment": 0, "share": 0.5}, loading=loading)["loaded"]
        for loading in ("expected=20%", "sd=0.1", "variance=0.01")
    ]
    assert loaded == close([6, 5.5, 5.25])


@pytest.mark.parametrize("shape", [2.1, 3, 8])
def test_an_unlimited_layer_on_a_power_tail_has_its_closed_form(shape):
    row = priced(
        {"claim_number": ONE_CLAIM, "severity": {"law": "lomax", "shape": shape, "scale": 1}},
        {"attachment": 4},
        loading="ph=0.6",
    )
    mean, second = 5 ** (1 - shape) / (shape - 1), 2 * 5 ** (2 - shape) / ((shape - 1) * (shape - 2))
    assert [row["sd"], row["loaded"]] == close([(second - mean**2) ** 0.5, 5 ** (1 - 0.6 * shape) / (0.6 * shape - 1)])


def test_an_sd_that_barely_exists_keeps_six_digits():
    """With Y the claim plus 1, a Pareto amount from 1, the layer pays (Y - 5)+."""
    shape = 2.002
    portfolio = {"claim_number": ONE_CLAIM, "severity": {"law": "lomax", "shape": shape, "scale": 1}}
    table = stoploss_cli.layers(portfolio | {"layers": [{"attachment": 4}]})
    mean, second = 5 ** (1 - shape) / (shape - 1), 2 * 5 ** (2 - shape) / ((shape - 1) * (shape - 2))
    assert table["sd"][0] == close((second - mean**2) ** 0.5)
    assert [remark for remark in table.remarks() if "error" in remark] == []


def test_an_infinite_variance_or_price_is_shown_as_such():
    row = priced(poisson(2, {"law": "lomax", "shape": 1.5, "scale": 1}), {"attachment": 4}, loading="ph=2")
    assert [row["sd"], row["loaded"]] == [np.inf, np.inf]


def test_a_limited_layer_is_finite_where_the_mean_is_not():
    wild = {"claim_number": ONE_CLAIM, "severity": {"law": "lomax", "shape": 0.5, "scale": 1}}
    assert priced(wild, {"attachment": 3, "limit": 21})["expected_loss"] == close(2 * (5 - 2))
    with pytest.raises(stoploss_cli.InputError, match="infinite"):
        priced(wild, {"attachment": 3})


def test_a_layer_from_zero_has_the_moments_of_a_million_claims():
    row = priced(poisson(1e6, GAMMA_10["severity"]), {"attachment": 0})
    assert [row["expected_loss"], row["sd"]] == close([1e9, 1.5e12**0.5])


def test_reinstatements_are_paid_pro_rata():
    portfolio = poisson(0.7, {"amounts": [500], "probabilities": [1]}, per_claim={"limit": 100})
    first, second, third = stats.poisson.sf([0, 1, 2], 0.7)
    row = priced(portfolio, {"attachment": 0, "reinstatements": [1, "50%"]})
    premium = 100 * (first + second + third) / (1 + first + 0.5 * second)
    assert [row["limit"], row["premium"], row["rate_on_line"], row["p_exhaust"]] == close(
        [300, premium, premium / 100, third]
    )


def test_with_moments_only_the_method_is_named():
    portfolio = {"aggregate": {"mean": 0, "sd": 1}, "layers": [{"attachment": 0}]}
    with pytest.raises(stoploss_cli.InputError, match="methods='matched'"):
        stoploss_cli.layers(portfolio)
    table = stoploss_cli.layers(portfolio, methods="normal", loading="wang=0.5")
    row = {name: values[0] for name, values in table.to_dict().items()}
    assert "normal approximation" in table.title
    assert [row["sd"], row["loaded"]] == close(
        [(0.5 - 0.5 / np.pi) ** 0.5, stats.norm.pdf(0.5) + 0.5 * stats.norm.cdf(0.5)]
    )
