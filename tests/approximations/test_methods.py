"""One set of properties over all methods."""

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate

import stoploss_cli
from stoploss_cli.approximations.fitting import fit
from stoploss_cli.approximations.registry import METHODS, RUIN_METHODS, parse_methods
from tests.helpers import GAMMA_10, close, poisson

pytestmark = pytest.mark.usefixtures("quiet")

MOMENT_METHODS = [name for name, method in METHODS.items() if method.moments]
# The ends of the matched range are no laws. They and the methods of ruin have tests of their own.
ALL = [
    *(name for name in METHODS if not name.startswith("matched-") and name not in (*RUIN_METHODS, "gauss-pareto")),
    *(f"zero-{name}" for name in MOMENT_METHODS),
    "edgeworth:order=1",
    "gauss-exp:v0=max",
    "gauss-pareto:index=6",
]
WITH_PREMIUM = [name for name in ALL if "kauppi" not in name]
WITH_VAR = [name for name in ALL if not name.startswith(("upper", "lower"))]
# The series in a normal variable match their moments to first order only; the rest have a law of their own.
MATCHED_MOMENTS = {
    name: METHODS[name].moments for name in MOMENT_METHODS if name not in ("np", "cornish-fisher", "wilson-hilferty")
}
MATCHED_MOMENTS |= {f"zero-{name}": count for name, count in MATCHED_MOMENTS.items()} | {
    "gauss-exp": 2,
    "gauss-exp:v0=max": 2,
}


def portfolio_for(name, unit=1.0):
    if parse_methods([name], "var")[0].method.moments:
        return {
            "aggregate": {"mean": 800 * unit, "sd": 250 * unit, "skewness": 0.9, "excess_kurtosis": 2.4, "p0": 0.002}
        }
    return poisson(
        3 if "gauss" in name else 8, {"law": "exponential", "scale": 110 * unit}, per_claim={"limit": 900 * unit}
    )


def fitted(name, measure="premium"):
    portfolio = stoploss_cli.load(portfolio_for(name))
    return fit(parse_methods([name], measure)[0], portfolio, measure, 1e-6), portfolio.claims.moments


def integral(function, edges):
    x, weights = np.polynomial.legendre.leggauss(8)
    halves = np.diff(edges)[:, None] / 2
    return function((edges[:-1, None] + halves * (1 + x)).ravel()) @ (halves * weights).ravel()


@pytest.mark.parametrize("name", [name for name in MATCHED_MOMENTS if "kauppi" not in name])
def test_the_fitted_law_has_the_moments_it_claims(name):
    law, total = fitted(name)
    edges = np.unique(np.append(total.mean + total.sd * np.linspace(-30, 70, 20_001), 0))

    def central(k):
        return integral(lambda x: k * (x - total.mean) ** (k - 1) * (law.sf(x) - (x < total.mean)), edges) / total.sd**k

    computed = [central(1), central(2), central(3), central(4) - 3]
    count = MATCHED_MOMENTS[name]
    assert computed[:count] == close([0, 1, total.skewness, total.excess_kurtosis][:count], 1e-6, 1e-7)


@pytest.mark.parametrize("name", ["np", "cornish-fisher", "wilson-hilferty"])
def test_a_series_has_its_moments_as_the_skewness_vanishes(name):
    portfolio = stoploss_cli.load({"aggregate": {"mean": 0, "sd": 1, "skewness": 0.01, "excess_kurtosis": 0.0002}})
    law, edges = fit(parse_methods([name], "var")[0], portfolio, "var", 1e-6), np.linspace(-12, 12, 241)
    computed = [integral(lambda x, k=k: k * x ** (k - 1) * (law.sf(x) - (x < 0)), edges) for k in (1, 2, 3)]
    assert computed == close([0, 1, 0.01], 1e-5, 1e-6)


@pytest.mark.parametrize("name", WITH_PREMIUM)
def test_the_premium_is_the_integral_of_sf(name):
    law, total = fitted(name)
    ends = total.mean + total.sd * np.array([-1.0, 0.5, 3.0])
    # Esscher expands the two at each amount anew, and a total with atoms has jumps that the quadrature smears.
    rel = (
        1e-2 if name == "esscher" else 1e-7 if METHODS.get(name.removeprefix("zero-"), METHODS["tg"]).moments else 1e-3
    )
    pieces = 8 if name == "esscher" else 1000
    areas = [integral(law.sf, np.linspace(a, b, pieces + 1)) for a, b in zip(ends, ends[1:], strict=False)]
    assert -np.diff(law.premium(ends)) == close(areas, rel)


@pytest.mark.parametrize("name", [name for name in WITH_VAR if name in WITH_PREMIUM])
def test_the_quantile_inverts_sf(name):
    law, _ = fitted(name)
    levels = np.array([0.1, 0.5, 0.9, 0.99, 0.999])
    assert law.sf(law.quantile(levels)) == close(1 - levels, 1e-8)


@pytest.mark.parametrize("unit", [1e-6, 1e9])
@pytest.mark.parametrize("name", ALL)
def test_a_change_of_currency_changes_nothing(name, unit):
    def values(unit):
        portfolio, options = portfolio_for(name, unit), {"methods": name, "show": "value"}
        computed = stoploss_cli.percentiles(portfolio, levels=[0.9, 0.99], **options).to_dict()[name] * (
            name in WITH_VAR
        )
        if name in WITH_PREMIUM:
            computed += stoploss_cli.premiums(portfolio, deductibles="50%,100%,200%", **options).to_dict()[name]
            computed += stoploss_cli.percentiles(portfolio, levels=0.95, measure="tvar", **options).to_dict()[name]
        return np.array(computed) / unit

    assert values(unit) == close(values(1.0), 1e-6)


@given(
    skewness=st.sampled_from([-30, -2, -1.99, -0.3, -1e-9, 0, 1e-12, 1e-6, 1e-3, 0.5, 1.99, 2, 5.9, 40, 1e4]),
    spare_kurtosis=st.sampled_from([0, 2, 2.5, 6, 1e3]),
    mean=st.sampled_from([-5, 0, 1e-3, 1, 1e12]),
    cv=st.sampled_from([1e-6, 1e-3, 0.3, 5, 300]),
    p0=st.sampled_from([0, 1e-9, 0.3, 0.999]),
)
def test_every_method_gives_a_value_or_a_reason(skewness, spare_kurtosis, mean, cv, p0):
    sd = cv * (abs(mean) or 1)
    moments = {
        "mean": mean,
        "sd": sd,
        "skewness": skewness,
        "excess_kurtosis": skewness**2 - 2 + spare_kurtosis,
        "p0": p0,
    }
    x = mean + sd * np.array([-1e6, -40, -2, 0, 1, 8, 40, 1e6])
    with np.errstate(all="raise"):
        premiums = stoploss_cli.premiums({"aggregate": moments}, methods=ALL, deductibles=x)
        percentiles = stoploss_cli.percentiles({"aggregate": moments}, methods=ALL, levels=[1e-6, 0.5, 0.99, 1 - 1e-12])
    for table in (premiums, percentiles):
        for name, values in list(table.to_dict().items())[1:]:
            remarks = [warning for warning in table.warnings if warning.startswith(f"{name}: ")]
            if None in values:
                assert set(values) == {None} and remarks, name
            elif table is premiums and not remarks:
                assert min(values) >= 0 and (np.diff(values) <= 1e-9 * sd).all(), name
                assert values[0] == close(1e6 * sd, 1e-3), name


@pytest.mark.parametrize("skewness", [1e-7, 1e-4, 2e-3])
@pytest.mark.parametrize("name", ["tg", "tig", "np", "wilson-hilferty"])
def test_a_small_skewness_moves_the_premium_by_its_first_order_term(name, skewness):
    z = np.array([-5, 0.0, 1, 3])
    density = np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
    normal = np.array([float(mp.npdf(u) - u * mp.ncdf(-u)) for u in z])
    table = stoploss_cli.premiums(
        {"aggregate": {"mean": 0, "sd": 1, "skewness": skewness}}, methods=name, deductibles=z
    )
    # The second-order term is below g^2 / 20 at every z.
    assert table.to_dict()[name] == close(normal + skewness / 6 * z * density, 1e-11, skewness**2 / 20)


@pytest.mark.parametrize(("alpha", "z"), [(0.01, 3000), (2, 0.3), (2, 400), (5e5, 5.1e5)])
def test_the_inverse_gaussian_premium_is_the_papers_formula_without_its_overflow(alpha, z):
    with mp.workdps(60):
        a, x = mp.mpf(alpha), mp.mpf(z)
        true = (a - x) * mp.ncdf((a - x) / mp.sqrt(x)) + (a + x) * mp.exp(2 * a) * mp.ncdf(-(a + x) / mp.sqrt(x))
    table = stoploss_cli.premiums({"aggregate": {"mean": alpha, "variance": alpha}}, methods="ig", deductibles=z)
    assert table.to_dict()["ig"] == close([float(true)], 1e-8)


@pytest.mark.parametrize("name", ["ne", "nl", "np", "edgeworth"])
def test_a_negative_skewness_mirrors_a_positive_one(name):
    def percentiles(skewness, levels):
        moments = {"mean": 0, "sd": 1, "skewness": skewness, "excess_kurtosis": 1.2}
        return np.array(stoploss_cli.percentiles({"aggregate": moments}, methods=name, levels=levels).to_dict()[name])

    assert percentiles(-0.4, [0.01, 0.3, 0.9]) == close(-percentiles(0.4, [0.99, 0.7, 0.1]), 1e-9)


def test_esscher_follows_its_definition():
    def by_hand(d):
        # Poisson 10 with gamma(2, 500) claims has K(t) = 10 (u^2 - 1) with u = 1 / (1 - 500 t).
        u = (d / 10_000) ** (1 / 3)
        t, sd = (1 - 1 / u) / 500, (1.5e7 * u**4) ** 0.5
        g, sign = 3e10 * u**5 / sd**3, np.sign(t)

        def term(y):
            return abs(y) * np.exp(-t * sd * y - y * y / 2) * (1 + g * (y**3 - 3 * y) / 6) / np.sqrt(2 * np.pi)

        return np.exp(10 * (u * u - 1) - t * d) * sd * abs(integrate.quad(term, 0, 20 * sign)[0]) + max(10_000 - d, 0)

    x = [4000, 13_000, 35_000, 90_000]
    table = stoploss_cli.premiums(GAMMA_10, methods="esscher", deductibles=x, show="value")
    assert table.to_dict()["esscher"] == close([by_hand(d) for d in x], 1e-7)


@pytest.mark.parametrize(
    "portfolio",
    [
        poisson(5, {"law": "lognormal", "meanlog": 0, "sdlog": 1}, per_claim={"deductible": 6, "limit": 9}),
        {"claim_number": {"law": "poisson", "mean": 0.05, "p0": 0.2}, "severity": GAMMA_10["severity"]},
        {
            "claim_number": {"law": "logarithmic", "prob": 0.7},
            "severity": {"amounts": [-1, 4], "probabilities": [0.5, 0.5]},
        },
        {
            "policies": [
                {"causes": [{"probability": 0.1, "amount": -3}, {"probability": 0.3, "amount": 7}], "count": count}
                for count in (1, 1, 5)
            ]
        },
    ],
)
def test_monte_carlo_is_seeded_and_within_its_standard_error(portfolio, quiet):
    loaded = stoploss_cli.load(portfolio)
    x = loaded.moments.mean + loaded.moments.sd * np.array([-0.2, 1.5])
    first, again, other = (
        fit(parse_methods([f"monte-carlo:years=50000:seed={seed}"], "premium")[0], loaded, "premium", 1e-6)
        for seed in (1, 1, 2)
    )
    exact = stoploss_cli.premiums(loaded, deductibles=x).to_dict()["exact"]
    assert (np.abs(first.premium(x) - exact) < 4 * first.standard_errors(x, "premium")).all()
    assert (first.standard_errors(x, "premium") < 0.05 * np.array(exact)).all()
    assert first.premium(x).tolist() == again.premium(x).tolist() != other.premium(x).tolist()


@pytest.mark.parametrize(
    ("portfolio", "name", "words"),
    [
        (GAMMA_10, "nl", "excess kurtosis 0.333 (it needs at least 0.986); try matched or tg-tig"),
        (poisson(100, GAMMA_10["severity"]), "gauss-exp", "not feasible"),
        (poisson(2, {"law": "lomax", "shape": 2.5, "scale": 1}), "tg", "skewness, which is infinite"),
        (poisson(2, {"law": "lognormal", "meanlog": 0, "sdlog": 1}), "esscher", "limit per claim"),
        ({"aggregate": {"mean": 1, "sd": 1}}, "zero-gamma", "add p0"),
        ({"aggregate": {"mean": 1, "sd": 1}}, "tg", "add skewness"),
        ({"aggregate": {"mean": 9, "sd": 1, "skewness": 1.6}}, "np", "above 1.5"),
        ({"aggregate": {"mean": 9, "sd": 1, "skewness": 2.6}}, "np", "above 2.5"),
        ({"aggregate": {"mean": 9, "sd": 1, "skewness": 1, "excess_kurtosis": 0}}, "cornish-fisher", "not monotone"),
        ({"aggregate": {"mean": 9, "sd": 1, "skewness": 1, "excess_kurtosis": 0}}, "tg-tig", "no distribution"),
        (
            {"aggregate": {"mean": 9, "sd": 1, "skewness": -1}, "deductibles": [12]},
            "edgeworth:order=1",
            "negative premium",
        ),
    ],
)
def test_a_method_out_of_its_range_says_so(portfolio, name, words):
    assert words in " ".join(stoploss_cli.premiums(portfolio, methods=name).warnings)
