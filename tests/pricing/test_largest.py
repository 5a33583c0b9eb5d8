"""The year's largest loss, against closed forms, quadrature over the factors, and lists of years."""

from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, special, stats

import stoploss_cli
from tests.advice import Advice, Way
from tests.helpers import GAMMA_10_YAML, close, invoke, poisson, run

ADVICE = [Advice(GAMMA_10_YAML, [Way("leave out --oep", "--oep ", "")], "percentiles --oep -m tg")]
PARETO = poisson(2, {"law": "pareto1", "shape": 3, "min": 1})


def test_the_largest_of_pareto_claims_is_frechet():
    largest, levels = stoploss_cli.aggregate(PARETO, oep=True), np.array([0.5, 0.99, 0.999999])
    assert largest.ppf([0.1, *levels]) == close([0, *(2 / -np.log(levels)) ** (1 / 3)], 1e-9)
    mean, square = (2 ** (k / 3) * special.gamma(1 - k / 3) * special.gammainc(1 - k / 3, 2) for k in (1, 2))
    assert [largest.mean(), largest.var()] == close([mean, square - mean**2], 1e-9)
    tvar = 2 ** (1 / 3) * special.gamma(2 / 3) * special.gammainc(2 / 3, -np.log(0.99)) / 0.01
    assert stoploss_cli.percentiles(PARETO, oep=True, measure="tvar", levels=0.99)["exact"][0] == close(tvar, 1e-9)


def test_the_largest_claim_of_policies_beside_another_part():
    causes = [{"probability": 0.1, "amount": 50}, {"probability": 0.2, "amount": 20}]
    count = {"law": "negative_binomial", "mean": 3, "size": 2}
    other = {"claim_number": count, "severity": {"amounts": [10, 30], "probabilities": [0.9, 0.1]}}
    largest = stoploss_cli.aggregate({"parts": [{"policies": [{"causes": causes, "count": 2}]}, other]}, oep=True)
    cdf = [0.7**2 / 2.5**2, 0.7**2 / 1.15**2, 0.9**2 / 1.15**2, 0.9**2, 1]
    assert largest.cdf([0, 10, 20, 30, 50]) == close(cdf, 1e-12)
    assert largest.ppf([0.61, 0.62, 0.81, 0.82]).tolist() == [20, 30, 30, 50]
    assert largest.mean() == close(np.diff(cdf) @ [10, 20, 30, 50], 1e-12)


@pytest.mark.parametrize("factor", ["frequency", "severity", "total"])
@pytest.mark.parametrize("is_listed", [False, True])
def test_a_factor_is_integrated_out(factor, is_listed):
    loss = stats.rv_discrete(values=([2, 9], [0.9, 0.1])) if is_listed else stats.expon(scale=2)
    severity = {"amounts": [2, 9], "probabilities": [0.9, 0.1]} if is_listed else {"law": "exponential", "scale": 2}
    portfolio = poisson(3, severity, per_claim={"deductible": 1}, uncertainty={factor: {"cv": 0.2}})
    table = stoploss_cli.percentiles(portfolio, oep=True, levels=0.95)
    factors = {
        "frequency": stats.gamma(25, scale=1 / 25),
        "severity": stats.lognorm(np.sqrt(np.log(1.04)), scale=1.04**-0.5),
        "total": stats.invgamma(27, scale=26),
    }

    def cdf(x):
        def given(t):
            above = loss.sf({"frequency": x + 1, "severity": (x + 1) / t, "total": x / t + 1}[factor])
            return np.exp(-3 * above * (t if factor == "frequency" else 1)) * factors[factor].pdf(t)

        return integrate.quad(given, 0.1, 8, points=[(x + 1) / 9, x / 8, 1], epsabs=1e-13, epsrel=1e-13)[0]

    value, error = table["exact"][0], table["exact_error"][0]
    assert cdf(value - error) < 0.95 < cdf(value + error) and error < (3e-3 if is_listed else 1e-6) * value


def test_the_largest_loss_ends_at_the_limits():
    portfolio = PARETO | {"per_claim": {"limit": 9}, "layers": [{"name": "SL", "attachment": 5, "limit": 4}]}
    assert [stoploss_cli.aggregate(portfolio, of=name, oep=True).ppf(1) for name in ("gross", "SL")] == [9, 4]


def test_a_note_on_the_sum_does_not_pass_for_one_on_the_largest_loss():
    table = stoploss_cli.percentiles(PARETO | {"uncertainty": {"frequency": {"cv": 0.5}}}, oep=True, levels=0.99)
    (note,) = (note for note in table.notes if "without uncertainty" in note)
    assert note.startswith("AEP: ")


def test_annual_terms_are_used_up_in_the_order_of_the_losses(folder):
    Path("a.csv").write_text("Year,Loss\n1,60\n2,90\n1,90\n2,60\n3,20\n")
    portfolio = {
        "year_losses": {"file": "a.csv", "year": "Year", "loss": "Loss", "years": 4},
        "layers": [{"per_claim": "50 xs 30", "limit": 60}],
        "quote": {"expenses": 0.1},
    }
    table = stoploss_cli.net(portfolio, oep=True, levels=0.9)
    # The layer pays 30 and 30 in the first year, and 50 and 10 in the second.
    assert table["position"].tolist() == ["gross", "layer 1", "ceded", "net"]
    assert table["mean"] == close(np.array([90 + 90 + 20, 30 + 50, 30 + 50, 60 + 50 + 20]) / 4)
    assert table["var"] == close([90, 50, 50, 60])


def test_the_simulated_largest_net_agrees_with_every_order_of_the_claims():
    count, severity = {"law": "binomial", "trials": 3, "prob": 0.5}, {"amounts": [40, 90], "probabilities": [0.6, 0.4]}
    portfolio = {"claim_number": count, "severity": severity, "layers": [{"per_claim": "50 xs 30", "limit": 55}]}
    claims = np.array(list(product([0, 40, 90], repeat=3)))
    chances = np.prod(list(product([0.5, 0.3, 0.2], repeat=3)), axis=1)
    paid = np.diff((claims - 30).clip(0, 50).cumsum(axis=1).clip(max=55), prepend=0)
    table = stoploss_cli.net(portfolio, oep=True, levels=0.9)
    known = [chances @ amounts.max(axis=1) for amounts in (claims, paid, paid, claims - paid)]
    assert np.all(np.abs(table["mean"] - known) <= table["error"]) and table["mean"] == close(known, 0.01)


def test_a_table_of_years_keeps_its_losses_beside_another_part(folder):
    Path("a.csv").write_text("Year,Loss\n1,60\n1,90\n")
    years = {"name": "Storm", "year_losses": {"file": "a.csv", "year": "Year", "loss": "Loss", "years": 2}}
    layers = [{"applies_to": "Storm", "per_claim": "50 xs 30", "limit": 60}]
    portfolio = {"parts": [years, poisson(1, {"amounts": [70], "probabilities": [1]})], "layers": layers}
    table, none = stoploss_cli.net(portfolio, oep=True, levels=0.9), np.exp(-1)
    known = [(90 + 70 * (1 - none)) / 2, 15, 15, 70 * (1 - none) + 60 * none / 2]
    assert np.all(np.abs(table["mean"] - known) <= table["error"]) and table["mean"] == close(known, 0.01)


def test_a_limit_that_is_seldom_used_up_leaves_a_layer_s_largest_loss_nearly_exact():
    portfolio = PARETO | {"layers": [{"per_claim": "3 xs 2", "reinstatements": "4@free"}]}
    table = stoploss_cli.net(portfolio, oep=True, levels=[0.95, 0.999])
    assert abs(table["var"][2] - ((2 / -np.log(0.95)) ** (1 / 3) - 2)) <= table["error"][2] < 0.01
    assert table["tvar"][3] == close(3, 1e-12) and table["error"][3] < 0.003


def test_a_layer_without_annual_terms_needs_no_simulation():
    table = stoploss_cli.net(PARETO | {"layers": [{"per_claim": "3 xs 2"}]}, oep=True, levels=0.99)
    gross = (2 / -np.log(0.99)) ** (1 / 3)
    assert table["var"] == close([gross, 3, 3, gross - 3], 1e-9)


def test_people_see_the_sum_beside_it_and_programs_the_usual_columns(folder):
    Path("a.yaml").write_text(GAMMA_10_YAML)
    assert run("percentiles a.yaml --measure oep") == run("percentiles a.yaml --oep")
    assert list(run("percentiles a.yaml --oep")) == ["level", "exact", "exact_error"]
    shown = invoke("percentiles a.yaml --oep --levels 99% --format table").stdout
    assert "OEP" in shown and "AEP" in shown and f"{run('percentiles a.yaml --levels 99%')['exact'][0]:,.1f}" in shown


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("percentiles sample:crop --oep", "single claims"),
        ("percentiles sample:dufresne-10 --oep -m tg", "--method"),
        ("percentiles sample:dufresne-10 --oep --standardized", "--standardized"),
        ("net sample:programme --oep --loading sd=0.1", "--loading"),
    ],
)
def test_what_has_no_largest_loss_is_refused(line, words):
    result = invoke(line)
    assert result.exit_code == 2 and words in result.stderr
