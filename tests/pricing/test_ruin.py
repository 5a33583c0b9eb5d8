"""`ruin` and `reserve`. Their values come from tests/references/ruin.py."""

from math import exp, inf, log

import numpy as np
import pytest
from scipy import optimize, stats

import stoploss_cli
from stoploss_cli.errors import InputError
from tests.advice import Advice, Way
from tests.helpers import GAMMA_10, GAMMA_10_YAML, close, invoke, poisson, run
from tests.random_funds import ONCE, check
from tests.references import ruin as known

EXPONENTIAL = poisson(10, {"law": "exponential", "mean": 1000})
FOR_EVER = {"reserve": {"income": "120%", "years": "forever"}}


def within(years, income="120%", **more):
    return {"reserve": {"income": income, "years": years, **more}}


def exact(portfolio, capital, **options):
    return stoploss_cli.ruin(portfolio, capital=capital, methods="none", **options)["exact"]


@pytest.mark.parametrize("seed", [*range(12), 13, 14, 21, 106])
def test_a_random_fund_is_within_its_stated_errors(seed):
    faults, _, of_reserve = check(seed)
    assert faults == []
    assert of_reserve < 1e-4


def test_the_methods_for_ever_are_their_formulas():
    """Gamma claims of shape 2: the generating function is (1 - 500 r)^-2."""
    r = optimize.brentq(lambda r: 10 * ((1 - 500 * r) ** -2 - 1) - 12000 * r, 1e-6, 1e-3, xtol=1e-18)
    table = stoploss_cli.ruin(GAMMA_10 | FOR_EVER, capital=8000, show="value")
    assert table["lundberg"] == close([exp(-8000 * r)], 1e-9)
    assert table["cramer-lundberg"] == close([2000 / (1e4 * (1 - 500 * r) ** -3 - 12000) * exp(-8000 * r)], 1e-9)
    # The claim's moments 1.5e6 and 3e9 give exponential claims of mean 2000 / 3, and expected claims of 11250.
    assert table["de-vylder"] == close([11250 / 13250 * exp(-8000 * 2000 / 13250 * 3 / 2000)], 1e-9)
    assert f"the adjustment coefficient is {r:.7g}" in " ".join(table.notes)


def test_the_reserve_for_ever_inverts_the_closed_form():
    table = stoploss_cli.reserve(EXPONENTIAL | FOR_EVER, levels=[0.1, 0.99], show="value")
    assert table["exact"] == close([0, 6000 * log(100 / 1.2)])
    assert table["lundberg"][1] == close(6000 * log(100))


def test_a_quota_share_scales_the_claims_and_comes_off_the_income():
    treaty = {"subject_premium": 12000, "layers": [{"quota_share": "50%", "commission": "10%"}]}
    rho = 5000 / (12000 - 5400)
    assert exact(EXPONENTIAL | treaty | FOR_EVER, 4000) == close([rho * exp(-4000 / 500 * (1 - rho))])


def test_a_method_without_a_generating_function_says_so():
    heavy = poisson(3, {"law": "lomax", "shape": 2.5, "scale": 100}) | FOR_EVER
    table = stoploss_cli.ruin(heavy, capital=500, methods="lundberg,de-vylder")
    assert np.isnan([table["lundberg_pct"], table["de-vylder_pct"]]).all()
    assert "moment generating function" in table.warnings[0]
    assert "third moment" in table.warnings[1]
    assert not stoploss_cli.ruin(heavy, capital=500).warnings


def test_a_reserve_far_out_in_a_very_heavy_tail():
    """One ladder height ruins the fund there, and it exceeds u with the chance (1 + u)^-0.1."""
    table = stoploss_cli.reserve(poisson(1, {"law": "lomax", "shape": 1.1, "scale": 1}) | FOR_EVER, levels=0.9999)
    assert table["exact"] == close([(5 / 1e-4) ** 10], 2e-3)


def test_an_income_that_does_not_cover_the_cost_makes_ruin_certain():
    fund = EXPONENTIAL | {"reserve": {"income": "100%", "years": "forever"}}
    table = stoploss_cli.ruin(fund, capital=[0, 1e9])
    assert table["exact"].tolist() == [1, 1]
    assert "ruin is certain for ever" in table.warnings[0]
    assert stoploss_cli.reserve(fund, levels=0.5)["exact"][0] == inf


def test_a_method_stands_for_the_year_where_only_moments_are_known():
    fund = {"aggregate": {"mean": 1, "sd": 1}} | within(6, 1.3)
    table = stoploss_cli.ruin(fund, capital=2, methods="gamma")
    assert table["gamma"] == close([known.of_exponential_years(1.3, 6, 2)], 1e-4)


def test_parameter_risk_is_drawn_anew_in_each_year():
    """One sure claim under a factor on the total is inverse gamma."""
    claims = {"claim_number": ONCE, "severity": {"amounts": [1], "probabilities": [1]}}
    fund, year = claims | {"uncertainty": {"total": {"cv": 0.5}}} | within(2, 1.2), stats.invgamma(6, scale=5)
    table = stoploss_cli.ruin(fund, capital=1, methods="none")
    expected = known.of_two_years(year.sf, year.pdf, 0, inf, income=1.2, interest=0, capital=1)
    assert table["exact"] == close([expected], 0, table["exact_error"][0])
    assert "drawn anew" in " ".join(table.notes)


@pytest.mark.parametrize("claims", [{}, {"uncertainty": {"total": {"variance": 1e-12}}}], ids=["tower", "simulated"])
def test_a_cost_that_rests_on_several_totals_is_within_its_error(claims):
    """Claims of 1 and 5 come at the rates 2 and 0.5. The layer pays 3 on each large one, but 6 a year at the most."""
    layers = [{"per_claim": "3 xs 2", "limit": 6, "offer": {"premium": 1.25}}]
    fund = poisson(2.5, {"amounts": [1, 5], "probabilities": [0.8, 0.2]}, layers=layers) | claims | within(4, 5.3)
    small, large = np.arange(30)[:, None], np.arange(20)
    chances = stats.poisson.pmf(small, 2) * stats.poisson.pmf(large, 0.5)
    net = np.bincount((small + 5 * large - np.minimum(3 * large, 6)).ravel(), chances.ravel())
    table = stoploss_cli.ruin(fund, capital=[0.4, 6.4], methods="none")
    expected = [known.on_whole_numbers(net, 5.3 - 1.25, 4, capital) for capital in (0.4, 6.4)]
    assert (np.abs(table["exact"] - expected) <= table["exact_error"]).all()
    assert (table["exact_error"] < 0.1 * table["exact"]).all()


def test_a_loading_of_the_option_prices_the_layers():
    fund = EXPONENTIAL | {"layers": [{"per_claim": "unlimited xs 2000"}]} | FOR_EVER
    ceded = 1e4 * exp(-2)
    assert exact(fund, 0, loading="expected=0.5") == close([(1e4 - ceded) / (12000 - 1.5 * ceded)])


def test_compare_has_no_reserve_for_ever_beside_an_approximate_price():
    fund = EXPONENTIAL | {"layers": [{"per_claim": "unlimited xs 2000"}]} | FOR_EVER
    assert stoploss_cli.compare(fund, methods="normal").to_dict()["reserve"] == [None]


def test_the_years_can_be_varied():
    fund = {"claim_number": ONCE, "severity": {"law": "exponential", "mean": 1}} | within(1, 1.2)
    varied = exact(fund, 3, vary={"reserve.years": [1, 5, 25]})
    assert varied == close([known.of_exponential_years(1.2, years, 3) for years in (1, 5, 25)], 1e-4)


@pytest.mark.parametrize("format", ["table", "json", "markdown", "latex", "html"])
@pytest.mark.parametrize("command", ["ruin", "reserve --levels 99%"])
def test_every_format_takes_the_tables(command, format):
    done = invoke(f"{command} sample:dufresne-10 --set 'reserve={{income: 120%, years: forever}}' --format {format}")
    assert done.exit_code == 0
    assert "lundberg" in done.stdout.lower()


@pytest.mark.parametrize("command", ["ruin", "reserve"])
def test_each_table_has_a_chart(command, tmp_path):
    pytest.importorskip("matplotlib")
    run(f"{command} sample:dufresne-10 --set 'reserve={{income: 120%, years: 2}}' --plot {tmp_path}/chart.svg")
    assert "<svg" in (tmp_path / "chart.svg").read_text()


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"claim_number": {"law": "polya", "mean": 10, "size": 3}}, "a Poisson number of claims"),
        ({"uncertainty": {"severity": {"cv": 0.1}}}, "without parameter risk"),
        ({"layers": [{"per_claim": "1000 xs 1000", "reinstatements": 1}]}, "without annual terms"),
        ({"severity": {"law": "normal", "mean": 1, "sd": 1}}, "never be negative"),
        ({"reserve": {"income": "120%", "years": "forever", "interest": "1%"}}, "interest"),
    ],
)
def test_for_ever_is_refused_outside_the_classical_model(keys, reason):
    with pytest.raises(InputError, match=f"{reason}.* years: 50"):
        stoploss_cli.ruin(GAMMA_10 | FOR_EVER | keys)


@pytest.mark.parametrize(
    ("keys", "capital", "reason"),
    [(within(201), 0, "from 1 to 200, or forever"), (within(2, -5), 0, "at least 0"), (within(2), -1, "at least 0")],
)
def test_values_out_of_range_are_refused(keys, capital, reason):
    with pytest.raises(InputError, match=reason):
        stoploss_cli.ruin(GAMMA_10 | keys, capital=capital)


def _fund(keys):
    return f"{GAMMA_10_YAML}reserve: {{{keys}}}\n"


_RUIN = "ruin --capital 0 -m none"
ADVICE = [
    Advice(GAMMA_10_YAML, [Way("reserve: {income: 120%, years: 5}")], _RUIN),
    Advice(
        _fund("income: 12k"),
        [Way(years, "income: 12k", f"income: 12k, {years}") for years in ("years: 5", "years: forever")],
        _RUIN,
    ),
    Advice(_fund("income: 12k, years: forever, interest: 1%"), [Way("years: 50", "years: forever")], _RUIN),
    Advice(
        _fund("income: 12k, years: forever") + "layers: [{attachment: 15k}]",
        [Way("years: 50", "years: forever")],
        _RUIN,
    ),
    Advice(_fund("income: 20%, years: forever"), [Way("income: 120%", "income: 20%", prints="0.83333")], _RUIN),
    Advice(_fund("income: 1.2, years: forever"), [Way("income: 120%", "income: 1.2", prints="0.83333")], _RUIN),
    Advice(
        _fund("income: 12k, years: 1"),
        [Way("leave out --loading", " --loading sd=0.1", "")],
        f"{_RUIN} --loading sd=0.1",
    ),
]
