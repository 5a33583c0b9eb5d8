"""Tables of events and of years, against SciPy's beta, sums over the years, and each other."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import stoploss_cli
from tests.advice import Advice, Way
from tests.helpers import close, invoke, run

RMS = "EVENTID,RATE,PERSPVALUE,STDDEVI,STDDEVC,EXPVALUE"
HOMES = f"{RMS}\n1,0.05,2000000,900000,600000,20000000\n2,0.02,6000000,2400000,1600000,40000000\n"
PERIODS = "Period,PeriodWeight,EventId,SummaryId,SampleType,MeanLoss\n" + "".join(
    f"{period},0.1,{event},1,{kind},{loss * kind}\n"
    for period, event, loss in [(1, 7, 30), (1, 8, 50), (4, 9, 20), (10, 7, 70)]
    for kind in (1, 2)
)

ADVICE = [
    Advice(
        "year_losses: {file: a.csv}",
        [Way("where: {SampleType: 1}", "a.csv", "a.csv, where: {SampleType: 1}", "total,17,")],
        data={"a.csv": PERIODS},
    ),
    Advice(
        "event_losses: {file: a.csv, rate: Rate, mean: Mean}",
        [Way("sd: SD", "Mean", "Mean, sd: SD, max: Top"), Way("sd: none", "Mean", "Mean, sd: none")],
        data={"a.csv": "Rate,Mean,SD,Top\n0.1,500,300,9000\n"},
    ),
    Advice(
        "event_losses: {file: a.csv, rate: Rate, mean: Mean, sd: SD}",
        [Way("sd: none", "sd: SD", prints="total,50,")],
        data={"a.csv": "Rate,Mean,SD\n0.1,500,300\n"},
    ),
    Advice(
        "year_losses: {file: a.csv, year: Year, loss: Loss}",
        [Way("years: 10000", "Loss", "Loss, years: 10000")],
        data={"a.csv": "Year,Loss\n9000,5\n"},
    ),
]

pytestmark = pytest.mark.usefixtures("folder")


def random_events(seed, count, cvs=(0.3, 1.5), tops=(5, 100)):
    """Rates, means, sds and maxima, which are also written to events.csv."""
    random = np.random.default_rng(seed)
    means, rates = random.lognormal(14, 1.2, count), random.uniform(0, 3 / count, count)
    maxima = means * random.uniform(*tops, count)
    sds = np.minimum(means * random.uniform(*cvs, count), 0.9 * np.sqrt(means * (maxima - means)))
    rows = np.column_stack([np.arange(count), rates, means, 0.4 * sds, 0.6 * sds, maxima])
    np.savetxt("events.csv", rows, "%.17g", ",", header=RMS, comments="")
    return rates, means, sds, maxima


def shapes(means, sds, maxima):
    sizes = means * (maxima - means) / sds**2 - 1
    return sizes * means / maxima, sizes * (1 - means / maxima)


def excess(rates, means, sds, maxima, deductible):
    a, b = shapes(means, sds, maxima)
    share = deductible / maxima
    return rates @ (means * stats.beta.sf(share, a + 1, b) - deductible * stats.beta.sf(share, a, b))


def write_years(years, losses):
    np.savetxt("years.csv", np.column_stack([years, losses]), "%.17g", ",", header="Year,Loss", comments="")


def year_losses(years, **more):
    return {"year_losses": {"file": "years.csv", "year": "Year", "loss": "Loss", "years": years} | more}


def refusal(portfolio, command="layers"):
    Path("a.yaml").write_text(json.dumps(portfolio))
    result = invoke(f"{command} a.yaml")
    assert result.exit_code == 2, result.output
    return " ".join(result.stderr.split())


@pytest.mark.parametrize(
    ("count", "cvs", "tops"),
    [(4, (0.3, 1.5), (5, 100)), (300, (0.3, 1.5), (5, 100)), (40, (0.01, 0.1), (2, 50)), (25, (0.5, 2), (1.3, 4))],
    ids=["few", "many", "narrow", "with poles at the maximum"],
)
def test_a_layer_on_events_is_the_sum_over_their_betas(count, cvs, tops):
    events = random_events(count, count, cvs, tops)
    portfolio = {"event_losses": {"file": "events.csv"}, "layers": [{"per_claim": "2m xs 1m"}]}
    table = stoploss_cli.layers(portfolio)
    assert table["expected_loss"][0] == close(excess(*events, 1e6) - excess(*events, 3e6), 1e-7)
    assert not table.warnings
    rates, means, sds, maxima = events
    assert stoploss_cli.load(portfolio).moments.variance == close(rates @ (means**2 + sds**2), 1e-7)
    amount = stoploss_cli.percentiles(portfolio, oep=True, levels=0.99)["exact"][0]
    assert rates @ stats.beta.sf(amount / maxima, *shapes(means, sds, maxima)) == close(-np.log(0.99), 1e-6)


def test_the_stated_error_of_a_table_s_mean_holds():
    rates, means, _, _ = random_events(0, 200, cvs=(1, 3), tops=(200, 900))
    table = stoploss_cli.premiums({"event_losses": {"file": "events.csv"}}, deductibles=0, methods="none")
    assert abs(table["exact"][0] - rates @ means) <= table["exact_error"][0]


@pytest.mark.parametrize("seed", range(2))
def test_years_drawn_from_an_event_table_price_as_that_table_does(seed):
    (rates, means, sds, maxima), random, years = random_events(seed, 50), np.random.default_rng(seed), 40_000
    event = random.choice(50, random.poisson(years * rates.sum()), p=rates / rates.sum())
    losses = maxima[event] * random.beta(*shapes(means[event], sds[event], maxima[event]))
    write_years(random.integers(1, years + 1, event.size), losses)
    layers = [
        {"name": "Event", "per_claim": "5m xs 3m", "reinstatements": "1@100%"},
        {"name": "Year", "net_of": ["Event"], "attachment": "6m", "limit": "10m"},
    ]
    exact, drawn = (
        stoploss_cli.layers(claims | {"layers": layers})
        for claims in ({"event_losses": {"file": "events.csv"}}, year_losses(years))
    )
    assert np.all(np.abs(drawn["expected_loss"] - exact["expected_loss"]) < 4 * exact["sd"] / years**0.5)
    assert np.all(np.abs(drawn["p_attach"] - exact["p_attach"]) < 4 * np.sqrt(exact["p_attach"] / years))


def test_rows_of_one_event_add_up():
    Path("homes.csv").write_text(HOMES)
    Path("shops.csv").write_text(f"{RMS}\n2,0.02,1000000,700000,400000,10000000\n")
    portfolio = {"event_losses": {"file": ["homes.csv", "shops.csv"]}, "layers": [{"per_claim": "unlimited xs 8m"}]}
    events = np.array([[0.05, 0.02], [2e6, 7e6], [1.5e6, 2.5e6 + 2e6], [20e6, 50e6]])
    assert stoploss_cli.layers(portfolio)["expected_loss"][0] == close(excess(*events, 8e6))


def test_a_table_that_is_listed_twice_is_warned_of():
    Path("a.csv").write_text(HOMES)
    (warning,) = stoploss_cli.load({"event_losses": {"file": ["a.csv", "a.csv"]}}).warnings
    assert "a.csv, row 2: it repeats" in warning and "1 more" in warning


def test_what_a_table_of_years_leaves_unused_is_noted():
    Path("a.csv").write_text("Period,PeriodWeight,EventId,MeanLoss,SDLoss\n1,0.5,7,60,9\n1,0.5,7,70,9\n2,0.5,7,5,1\n")
    notes = " ".join(stoploss_cli.load({"year_losses": {"file": "a.csv"}}).notes)
    assert "SDLoss" in notes and "1 row with the event and the year" in notes


def test_the_moments_of_oasis_need_no_keys():
    rows = "".join(f"1,1,{kind},0.05,2000000,{sd},20000000\n" for kind, sd in ((1, 0), (2, 1500000)))
    Path("melt.csv").write_text(f"EventId,SummaryId,SampleType,EventRate,MeanLoss,SDLoss,MaxLoss\n{rows}")
    assert "where: {SampleType: 1}" in refusal({"event_losses": {"file": "melt.csv"}})
    for kind, variance in (1, 0.05 * 4e12), (2, 0.05 * 6.25e12):
        portfolio = stoploss_cli.load({"event_losses": {"file": "melt.csv", "where": {"SampleType": kind}}})
        assert portfolio.moments.variance == close(variance)


def test_a_spread_that_no_beta_has_makes_the_loss_nothing_or_the_maximum():
    Path("a.csv").write_text(f"{RMS}\n1,0.1,500000,3000000,0,10000000\n")
    table = stoploss_cli.layers({"event_losses": {"file": "a.csv"}, "layers": [{"per_claim": "5m xs 2m"}]})
    assert table["expected_loss"][0] == close(0.1 * 0.05 * 5e6) and "no beta" in table.warnings[0]


def test_a_spread_that_is_left_out_is_pointed_out():
    Path("a.csv").write_text("Rate,Mean,Std Dev\n0.1,500,300\n")
    keys = {"file": "a.csv", "rate": "Rate", "mean": "Mean"}
    assert "set sd: Std Dev" in stoploss_cli.load({"event_losses": keys}).warnings[0]
    assert not stoploss_cli.load({"event_losses": keys | {"sd": "none"}}).warnings
    released = stoploss_cli.load({"severity": {"file": "a.csv", "column": "Mean", "frequency": "Rate"}})
    assert any("event_losses" in note for note in released.notes) and not released.warnings


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("3,-0.1,5,1,1,90", "row 4, column RATE"),
        ("3,0.1,500,1,1,90", "row 4, column PERSPVALUE: '500' is above its maximum"),
        ("3,0.1,5,-1,1,90", "row 4, column STDDEVI"),
        ("1,0.06,5,1,1,90", "row 4, column RATE: '0.06' differs from the same event's rate in a.csv, row 2"),
        (",0.06,5,1,1,90", "row 4, column EVENTID"),
    ],
)
def test_a_bad_event_is_refused_with_its_row(row, words):
    Path("a.csv").write_text(f"{HOMES}{row}\n")
    assert words in refusal({"event_losses": {"file": "a.csv"}})


def test_parts_with_pieces_of_the_same_events_are_warned_of():
    Path("a.csv").write_text(HOMES)
    Path("b.csv").write_text(HOMES.replace("\n1,", "\n11,").replace("\n2,", "\n12,"))
    same, other = (
        {"parts": [{"event_losses": {"file": file}} for file in ("a.csv", name)]} for name in ("a.csv", "b.csv")
    )
    assert "share event numbers" in stoploss_cli.load(same).warnings[0] and not stoploss_cli.load(other).warnings
    write_years([1, 2], [5, 7])
    parts = {"parts": [year_losses(2), year_losses(2)]}
    assert "each piece alone" in stoploss_cli.load(parts | {"layers": [{"per_claim": "5 xs 5"}]}).warnings[0]
    assert not stoploss_cli.load(parts | {"layers": [{"attachment": 5}]}).warnings


def test_the_periods_of_oasis_are_kept_whole():
    Path("plt.csv").write_text(PERIODS)
    portfolio = {"year_losses": {"file": "plt.csv", "where": {"SampleType": 1}}}
    # The years are 80, 70, 20 and seven times 0. At 1 in 10 the VaR is the second largest.
    assert stoploss_cli.percentiles(portfolio, levels=[0.7, 0.8, 0.9, 0.91])["exact"] == close([0, 20, 70, 80])
    assert stoploss_cli.percentiles(portfolio, levels=[0.8, 0.9], oep=True)["exact"] == close([20, 50])
    table = stoploss_cli.layers(portfolio | {"layers": [{"per_claim": "40 xs 25", "limit": 35}]})
    assert [table["expected_loss"][0], table["claims"][0]] == close([(30 + 35) / 10, 0.3])
    assert "(2 years)" in table.warnings[0]
    # The sd of 30, 35 and eight times 0 is 13.05, and there are ten years.
    assert any("sampling error" in note and "4.1 (63%)" in note for note in table.notes)


def test_several_tables_are_found_under_a_heading_with_spaces():
    Path("plt.csv").write_text(PERIODS.replace("SampleType", "Sample Type"))
    assert "where: {Sample Type: 1}" in refusal({"year_losses": {"file": "plt.csv"}})


def test_a_loss_that_is_the_sum_of_those_before_it_counts():
    write_years([1, 2, 2, 4], [10, 20, 30, 60])
    assert stoploss_cli.load(year_losses(4)).moments.mean == close(30)


def test_weighted_years_count_once_and_the_rest_has_no_loss():
    Path("a.csv").write_text("Year,Chance,Loss\n2,10%,5\n2,10%,7\n9,30%,4\n")
    claims = stoploss_cli.aggregate(
        {"year_losses": {"file": "a.csv", "year": "Year", "loss": "Loss", "weight": "Chance"}}
    )
    assert claims.cdf([0, 4, 11.9, 12]) == close([0.6, 0.9, 0.9, 1])


def test_parts_share_their_years_in_every_figure():
    """The ten years of Mildenhall and Major's Pricing Insurance Risk."""
    losses = np.array(
        [
            [5, 7, 15, 15, 13, 5, 15, 26, 17, 16],
            [20, 33, 13, 7, 20, 27, 16, 19, 8, 20],
            [11, 0, 0, 0, 7, 8, 9, 10, 40, 64],
        ]
    )
    np.savetxt("years.csv", np.column_stack([np.arange(1, 11), *losses]), "%d", ",", header="Year,A,B,C", comments="")
    portfolio = {"parts": [{"name": name, **year_losses(10, loss=name)} for name in "ABC"]}
    totals = losses.sum(axis=0)
    assert stoploss_cli.load(portfolio).moments.variance == close(totals.var())
    table = stoploss_cli.premiums(portfolio, deductibles=40, methods="normal", show="value")
    z = (40 - totals.mean()) / totals.std()
    assert table["exact"][0] == close((totals - 40).clip(0).mean())
    assert table["normal"][0] == close(totals.std() * (stats.norm.pdf(z) - z * stats.norm.sf(z)))
    layers = [
        {"name": "On C", "applies_to": "C", "attachment": 30},
        {"net_of": ["On C"], "attachment": 50, "limit": 10},
    ]
    left = totals - (losses[2] - 30).clip(0)
    net = left - (left - 50).clip(0, 10)
    table = stoploss_cli.net(portfolio | {"layers": layers}, levels=0.8)
    assert [table[name][-1] for name in ("sd", "var", "tvar")] == close(
        [net.std(), np.sort(net)[7], np.sort(net)[8:].mean()]
    )


def test_a_table_of_years_is_independent_of_other_parts():
    write_years([1, 1, 3], [30, 50, 20])
    other = {"claim_number": {"law": "poisson", "mean": 2}, "severity": {"amounts": [10], "probabilities": [1]}}
    counts, totals = np.arange(40), np.array([80, 0, 20, 0])
    chances = np.outer(stats.poisson.pmf(counts, 2), np.full(4, 0.25))
    table = stoploss_cli.premiums({"parts": [year_losses(4), other]}, deductibles=45)
    assert table["exact"][0] == close((chances * (10 * counts[:, None] + totals - 45).clip(0)).sum())


@pytest.mark.parametrize(
    ("portfolio", "command", "words"),
    [
        (year_losses(3), "layers", "row 3, column Year: '4' lies beyond"),
        (year_losses(4, weight="Loss"), "layers", "keep one"),
        ({"year_losses": {"file": "years.csv", "year": "Year", "loss": "Loss"}}, "layers", "needs years"),
        ({"parts": [year_losses(4), year_losses(5)]}, "layers", "it has 5 years, and an earlier one 4"),
        (year_losses(4) | {"uncertainty": {"severity": {"cv": 0.1}}}, "layers", "table of years"),
        (year_losses(4), "history", "modelled losses"),
        (year_losses(4), "fit", "modelled losses"),
    ],
)
def test_what_a_table_of_years_cannot_do_is_refused(portfolio, command, words):
    write_years([1, 4], [30, 50])
    assert words in refusal(portfolio, command)


def test_a_scenario_may_change_the_table_s_keys():
    write_years([1, 4], [30, 50])
    Path("a.yaml").write_text(json.dumps(year_losses(4) | {"layers": [{"attachment": 0}]}))
    assert run("layers a.yaml --vary year_losses.years=4,8")["expected_loss"] == close([20, 10])
