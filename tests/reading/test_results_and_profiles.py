"""Annual results, risk profiles, weights and grouped claims."""

from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats

import stoploss_cli
from tests.helpers import close, invoke, poisson

pytestmark = pytest.mark.usefixtures("folder")
RATIOS = np.array([0.54, 0.71, 1.22, 0.48, 0.66, 0.93, 0.39, 0.80, 0.57, 1.05])
COVER = {"subject_premium": 1000, "layers": [{"attachment": "100% of premium", "limit": "30% of premium"}]}
BANDS = "From,To,Premium\n0,200,1000\n200,1800,3000\n1800,5000,0\n"
PROPERTY = {"file": "bands.csv", "premium": "Premium", "loss_ratio": "50%", "sum_insured": ["From", "To"]}


def typed(ratios, **more):
    return {"annual": {"loss_ratios": dict(enumerate(np.asarray(ratios).tolist(), 2010)), **more}, **COVER}


def lognormal_price(ratios):
    return 1000 * integrate.quad(stats.lognorm(np.log(ratios).std(), scale=stats.gmean(ratios)).sf, 1, 1.3)[0]


def swiss_re(c, share):
    """Bernegger's exposure curve."""
    b, g = np.exp(3.1 - 0.15 * (1 + c) * c), np.exp((0.78 + 0.12 * c) * c)
    return np.log(((g - 1) * b + (1 - g * b) * b ** min(share, 1)) / (1 - b)) / np.log(g * b)


def test_a_file_of_results_gives_the_fit_the_burning_cost_and_the_history():
    rows = "".join(f"{2010 + n},{200 + 50 * n},{ratio * (200 + 50 * n)}\n" for n, ratio in enumerate(RATIOS))
    Path("results.csv").write_text(f"Crop results\nYear,Premium,Losses\n{rows}")
    annual = {"file": "results.csv", "year": "Year", "losses": "Losses", "premium": "Premium", "fit": "lognormal"}
    table, history = (make({"annual": annual, **COVER}) for make in (stoploss_cli.layers, stoploss_cli.history))
    assert table["expected_loss"] == close([lognormal_price(RATIOS)]) and table["burning_cost"] == close([27])
    assert history["loss_ratio"] == close(RATIOS) and history["layer_1"][2] == close(220) and not table.warnings


def test_a_year_without_losses_is_a_mass_at_zero():
    portfolio = stoploss_cli.load(typed([*RATIOS, 0, 0], fit="lognormal"))
    assert portfolio.claims.moments.p0 == close(1 / 6)
    assert stoploss_cli.layers(portfolio)["expected_loss"] == close([lognormal_price(RATIOS) * 5 / 6])


def test_the_best_law_has_the_greatest_likelihood():
    laws = {"lognormal": stats.lognorm, "gamma": stats.gamma, "weibull": stats.weibull_min}
    heights = {name: law.logpdf(1000 * RATIOS, *law.fit(1000 * RATIOS, floc=0)).sum() for name, law in laws.items()}
    table = stoploss_cli.fit(typed(RATIOS), law=list(laws))
    assert dict(zip(table["law"], table["log_likelihood"], strict=True)) == close(heights)


@pytest.mark.parametrize(
    ("portfolio", "words"),
    [
        (typed(RATIOS, fit="none"), "no year can be worse"),
        (typed(0.4 * 1.1 ** np.arange(12) + RATIOS[0] / 9), "rise by"),
    ],
)
def test_doubtful_results_are_warned_of(portfolio, words):
    assert words in " ".join(stoploss_cli.load(portfolio).warnings)


@pytest.mark.parametrize(
    ("portfolio", "words"),
    [
        (typed(RATIOS[:4]), "a fit needs 5"),
        (typed(RATIOS) | {"layers": [{"per_claim": "5 xs 5"}]}, "no single claims"),
        ({"annual": typed(RATIOS)["annual"]}, "add subject_premium"),
    ],
)
def test_bad_results_are_refused(portfolio, words):
    with pytest.raises(stoploss_cli.InputError, match=words):
        stoploss_cli.load(portfolio)


def test_a_property_profile_follows_its_exposure_curve():
    Path("bands.csv").write_text(BANDS)
    table = stoploss_cli.layers({"profile": PROPERTY | {"curve": {"c": 3}}, "layers": [{"per_claim": "400 xs 50"}]})
    known = 500 * (1 - swiss_re(3, 0.5)) + 1500 * (swiss_re(3, 0.45) - swiss_re(3, 0.05))
    assert table["expected_loss"] == close([known]) and "1 more have no premium" in " ".join(table.notes)


def test_many_single_risks_follow_their_curves_too():
    random = np.random.default_rng(1)
    tops, curves = random.lognormal(6, 1, 500).round() + 1, random.choice([1.5, 3, 5], 500)
    Path("risks.csv").write_text("Sum,c,Premium\n" + "".join(f"{a},{c},2\n" for a, c in zip(tops, curves, strict=True)))
    profile = PROPERTY | {"file": "risks.csv", "sum_insured": "Sum", "curve": {"c": "c"}}
    known = sum(swiss_re(c, 900 / top) - swiss_re(c, 300 / top) for top, c in zip(tops, curves, strict=True))
    table = stoploss_cli.layers({"profile": profile, "layers": [{"per_claim": "600 xs 300"}]})
    assert table["expected_loss"] == close([known])


@pytest.mark.parametrize(
    ("claims", "limited_mean"),
    [
        ({"ilf": {100: 1, 300: 1.6, 1000: 2.3}}, lambda x: np.interp(x, [0, 100, 300, 1000], [0, 1, 1.6, 2.3])),
        ({"severity": {"law": "exponential", "scale": 250}}, lambda x: -np.expm1(-x / 250)),
    ],
)
def test_a_liability_profile_follows_its_limited_means(claims, limited_mean):
    Path("limits.csv").write_text("Limit,Premium\n300,40\n1000,60\n")
    profile = {"file": "limits.csv", "premium": "Premium", "loss_ratio": "50%", "limit": "Limit", **claims}
    shares = [(limited_mean(min(top, 700)) - limited_mean(200)) / limited_mean(top) for top in (300, 1000)]
    table = stoploss_cli.layers({"profile": profile, "layers": [{"per_claim": "500 xs 200"}]})
    assert table["expected_loss"] == close([np.dot([20, 30], shares)])


@pytest.mark.parametrize(
    ("rows", "keys", "words"),
    [
        ("From,To,Premium\n0,200,10\n200,,30\n", "sum_insured: [From, To], curve: {c: 3}", "row 3"),
        ("Limit,Premium\n300,40\n2000,60\n", "limit: Limit, ilf: {100: 1, 1000: 2}", "row 3"),
        ("Limit,Premium\n300,40\n", "limit: Limit, ilf: {100: 1, 200: 1.1, 300: 2}", "not concave"),
    ],
)
def test_a_bad_profile_is_refused_with_its_row(rows, keys, words):
    Path("bands.csv").write_text(rows)
    Path("a.yaml").write_text(f"profile: {{file: bands.csv, premium: Premium, loss_ratio: 50%, {keys}}}")
    result = invoke("premiums a.yaml")
    assert result.exit_code == 2 and words in result.stderr


def test_weights_blend_two_views_and_each_is_noted():
    views = [poisson(mean, {"amounts": [100], "probabilities": [1]}, name=f"View {mean}") for mean in (2, 4)]
    parts = [views[0] | {"weight": "40%"}, views[1] | {"weight": "60%"}]
    table = stoploss_cli.layers({"parts": parts, "layers": [{"per_claim": "50 xs 70"}]})
    assert table["expected_loss"] == close([96]) and table["p_attach"] == close([1 - np.exp(-3.2)])
    assert [note.split(" of ")[-1] for note in table.notes[:2]] == ["60 for layer 1", "120 for layer 1"]


def test_grouped_claims_are_even_within_their_bands():
    Path("groups.csv").write_text("From,To,Claims\n0,100,30\n100,500,10\nTotal,,40\n")
    severity = {"file": "groups.csv", "band": ["From", "To"], "weights": "Claims"}
    table = stoploss_cli.layers(poisson(2, severity, layers=[{"per_claim": "unlimited xs 300"}]))
    assert table["expected_loss"] == close([2 * 0.25 * 0.5 * 100])


MONTHLY = [(year, month, 50 + (year * month) % 11) for year in range(2016, 2022) for month in range(1, 13)]


def by_period(header, rows, **keys):
    Path("months.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in [[header], *rows]))
    year, period, losses = header.split(",")[:3]
    annual = {"file": "months.csv", "year": year, "period": period, "losses": losses, "fit": "gamma", **keys}
    return stoploss_cli.history(
        {"annual": {key: value for key, value in annual.items() if value}, "subject_premium": 1000}
    )


def test_months_add_up_to_years_and_a_year_s_premium_may_stand_in_one_row():
    rows = [(*row, 1000 if row[1] == 12 else "") for row in MONTHLY]
    table = by_period("Year,Month,Losses,Premium", rows, premium="Premium")
    totals = np.array([loss for *_, loss in MONTHLY]).reshape(6, 12).sum(axis=1)
    assert table["loss_ratio"] == close(totals / 1000) and not [text for text in table.warnings if "adds up" in text]


@pytest.mark.parametrize(
    ("header", "rows", "words"),
    [
        ("Year,Month,Losses YTD", MONTHLY, "running totals"),
        ("Year,Development month,Losses", MONTHLY, "running totals"),
        ("Year,Month,Losses", [(year, month, 50 * month + loss) for year, month, loss in MONTHLY], "running totals"),
        ("Year,Month,Losses,Premium", [(*row, 1000) for row in MONTHLY], "same in all rows of a year"),
        ("Year,Month,Losses", [row for row in MONTHLY if row[1] < 10], "adds up 9 periods as the year 2016"),
        ("Year,Month,Losses", [row for row in MONTHLY if row[1] < 5], "adds up 4 periods"),
        ("Year,Month,Losses", [*MONTHLY, (2020, 13, 7)], "adds up 13 periods as the year 2020"),
        ("Year,Month,Losses", MONTHLY[:30] + MONTHLY[31:], "leaves out 2018, which has 11 of 12"),
    ],
)
def test_periods_that_may_not_add_up_to_a_year_are_doubted(header, rows, words):
    table = by_period(header, rows, premium="Premium" if "Premium" in header else None)
    assert any(words in warning for warning in table.warnings) and len(table) >= 5


def test_a_triangle_is_not_advised_to_be_added_up():
    with pytest.raises(stoploss_cli.InputError, match="do not add up; keep only each year's last row$"):
        by_period("Year,Development month,Incurred", MONTHLY, period=None)


def test_a_band_s_total_over_its_risks_is_its_average_sum_insured():
    Path("bands.csv").write_text("Risks,Total (000),Average,Premium\n50,4,80,30\n8,6,750,20\n0,0,,0\n")
    profile = {"file": "bands.csv", "premium": "Premium", "loss_ratio": "50%", "curve": {"c": 2}}
    ways = [
        {"sum_insured": "Average"},
        {"sum_insured": {"total": "Total (000)", "risks": "Risks"}, "unit": {"Total (000)": 1000}},
    ]
    typed, divided = (
        stoploss_cli.layers({"profile": profile | way, "layers": [{"per_claim": "500 xs 60"}]}) for way in ways
    )
    assert divided["expected_loss"] == close(typed["expected_loss"], 1e-12) and not divided.warnings
