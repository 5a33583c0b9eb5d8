"""Maximum likelihood, against closed forms and SciPy's own densities."""

import numpy as np
import pytest
from scipy import optimize, stats

from stoploss_cli.estimation.fitted_law import severity_of
from stoploss_cli.estimation.likelihood import NoFit, fit
from stoploss_cli.estimation.sample import Sample
from tests.helpers import close

pytestmark = pytest.mark.usefixtures("quiet")
START = 1000.0
# Each law as SciPy has it, from the parameters in our order, and some true values.
LAWS = {
    "pareto1": (lambda shape: stats.pareto(shape, scale=START), [1.7]),
    "generalized_pareto": (lambda xi, scale: stats.genpareto(xi, START, scale), [0.4, 900]),
    "lognormal": (lambda meanlog, sdlog: stats.lognorm(sdlog, scale=np.exp(meanlog)), [7.6, 0.9]),
    "gamma": (lambda shape, scale: stats.gamma(shape, scale=scale), [3, 1100]),
    "weibull": (lambda shape, scale: stats.weibull_min(shape, scale=scale), [1.3, 2500]),
    "exponential": (lambda scale: stats.expon(scale=scale), [2000]),
    "loglogistic": (lambda shape, scale: stats.fisk(shape, scale=scale), [2.5, 2200]),
    "burr": (lambda shape1, shape2, scale: stats.burr12(shape2, shape1, scale=scale), [0.8, 3, 2400]),
}


def claims_of(law, size, seed=1):
    true = LAWS[law][0](*LAWS[law][1])
    return true.isf(true.sf(START) * np.random.default_rng(seed).random(size))


def fitted(law, claims, cap=np.inf, start=START):
    return fit(law, Sample.of(np.minimum(claims, cap), claims >= cap, start))


@pytest.mark.parametrize("share_capped", [0, 0.1])
@pytest.mark.parametrize("law", LAWS)
def test_the_fit_is_the_maximum_of_the_truncated_and_censored_likelihood(law, share_capped):
    claims = claims_of(law, 400)
    cap = np.quantile(claims, 1 - share_capped) if share_capped else np.inf

    def height(values):
        reference = LAWS[law][0](*values)
        return np.where(
            claims < cap, reference.logpdf(claims), reference.logsf(cap)
        ).sum() - claims.size * reference.logsf(START)

    best_fit = fitted(law, claims, cap)
    values = np.array(list(best_fit.parameters.values()))
    assert best_fit.log_likelihood == close(height(values), 1e-10)
    best = optimize.minimize(lambda times: -height(times * LAWS[law][1]), np.ones(values.size), method="Nelder-Mead")
    assert -best.fun - 1e-7 <= best_fit.log_likelihood <= -best.fun + 1e-3
    steps = np.diag(1e-3 * values)
    bend = [
        [
            sum(i * j * height(values + i * a + j * b) for i in (1, -1) for j in (1, -1)) / 4 / a.sum() / b.sum()
            for a in steps
        ]
        for b in steps
    ]
    assert best_fit.standard_errors == close(np.sqrt(np.diag(np.linalg.inv(-np.array(bend)))), 0.01)


def test_the_pareto_shape_is_hills_estimate():
    claims = claims_of("pareto1", 50)
    best_fit, shape = fitted("pareto1", claims), 50 / np.log(claims / START).sum()
    assert best_fit.parameters["shape"] == close(shape, 1e-12)
    assert best_fit.standard_errors[0] == close(shape / 50**0.5, 1e-5)


@pytest.mark.parametrize("law", LAWS)
def test_the_currency_changes_nothing(law):
    claims = claims_of(law, 200, 2)
    one, other = fitted(law, claims), fitted(law, claims * 1e-7, start=START * 1e-7)
    assert other.log_likelihood == close(one.log_likelihood - 200 * np.log(1e-7), 1e-9)
    assert other.point == close(one.point, 1e-5, 1e-5)


@pytest.mark.parametrize("law", LAWS)
def test_the_severity_is_the_fitted_law_above_its_start(law):
    best_fit = fitted(law, claims := claims_of(law, 300, 3))
    reference = LAWS[law][0](*best_fit.parameters.values())
    severity = severity_of(best_fit.family, best_fit.point, best_fit.sample.unit, START)
    mean = reference.expect(lb=START, ub=5 * START) / reference.sf(START)
    assert severity.between(0, 5 * START).first_moment == close(mean, 1e-8)
    ks = stats.kstest(claims, lambda y: 1 - reference.sf(y) / reference.sf(START)).statistic
    assert best_fit.distances()[0] == close(ks, 1e-9)


def test_the_distance_of_anderson_and_darling_survives_a_claim_on_the_threshold():
    claims = claims_of("exponential", 200)
    fitted_law = stats.expon(START, (claims - START).mean())
    levels, ranks = np.sort(fitted_law.cdf(claims)), np.arange(1, 201)
    by_hand = -200 - ((2 * ranks - 1) * np.log(levels) + (401 - 2 * ranks) * np.log(1 - levels)).mean()
    assert fitted("exponential", claims).distances()[1] == close(by_hand, 1e-8)
    assert fitted("exponential", np.append(claims, START)).distances()[1] == close(by_hand, 0, 0.2)


def test_a_long_run_is_condensed_without_moving_the_maximum():
    claims = np.random.default_rng(4).lognormal(8, 1.4, 50_000)
    best_fit = fitted("lognormal", claims, start=0.0)
    assert list(best_fit.parameters.values()) == close([np.log(claims).mean(), np.log(claims).std()], 1e-6)


@pytest.mark.parametrize(("law", "limit"), [("lognormal", "pareto1"), ("weibull", "pareto1"), ("gamma", "taper")])
def test_a_fit_on_the_edge_is_no_fit(law, limit):
    # Logarithms that vary more than exponential ones do are beyond every truncated normal law.
    claims = START * np.exp(stats.gamma(0.6).ppf(np.arange(0.5, 200) / 200))
    with pytest.raises(NoFit, match=f"tends to .*{limit}"):
        fitted(law, claims)


def test_too_few_or_equal_claims_are_refused_with_their_number():
    with pytest.raises(NoFit, match="at least 5 claims, and there are 4"):
        fitted("lognormal", claims_of("lognormal", 4))
    with pytest.raises(NoFit, match="all 9 claims are equal"):
        fitted("gamma", np.full(9, 2000.0))
