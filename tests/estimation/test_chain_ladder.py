"""The chain ladder, against its rules written out claim by claim, and against claims whose end is known."""

from itertools import pairwise
from math import prod
from pathlib import Path

import numpy as np
import pytest

import stoploss_cli
from tests.helpers import close, invoke

pytestmark = pytest.mark.usefixtures("folder")
YEARS = range(2018, 2024)
LADDER = {"development": "chain_ladder", "reported": "chain_ladder"}
LAYERS = [{"name": "XL", "per_claim": "900 xs 600"}]


def made_up(seed):
    """Each claim's year and its amounts up to 2023. Some come late, rest for a year, fall, or close at nothing."""
    random, claims = np.random.default_rng(seed), []
    for year in np.repeat(YEARS, 1 + random.poisson(12, len(YEARS))).tolist():
        steps = random.choice([0, 0.7, 1, 1.2, 1.6], 2023 - year, p=[0.03, 0.15, 0.32, 0.3, 0.2])
        amounts = np.round(random.integers(50, 900) * np.append(1, steps.cumprod()))
        amounts[: random.choice(3, p=[0.7, 0.2, 0.1])] = 0
        claims += [(year, amounts.tolist())] if amounts.any() else []
    return [(2018, [400.0, 410, 420, 430, 440, 450]), *claims]


def by_the_rules(claims, thresholds):
    factors, count_factors = [], []
    for age in range(5):
        known = [path for year, path in claims if path[age + 1 :] and max(path[: age + 1]) >= thresholds[year]]
        factors.append(sum(path[age + 1] for path in known) / sum(path[age] for path in known))
    development = {year: prod(factors[2023 - year :]) for year in YEARS}
    least = max(thresholds[year] * development[year] for year in YEARS)
    for age in range(5):
        paths = [path for _, path in claims if path[age + 1 :]]
        now, later = (sum(path[at] * prod(factors[at:]) >= least for path in paths) for at in (age, age + 1))
        count_factors.append(later / now)
    return factors, count_factors, development, {year: min(1, 1 / prod(count_factors[2023 - year :])) for year in YEARS}


def written(header, rows):
    Path("run.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in [header, *rows]))
    return {"file": "run.csv", "year": "Year"}


def changes(claims):
    """A valuation is sent only where the amount has changed."""
    for number, (year, path) in enumerate(claims):
        yield from (
            (f"K{number}", year, age, *step) for age, step in enumerate(pairwise([0, *path])) if step[0] != step[1]
        )


def in_rows(claims):
    rows = [(name, year, f"31.12.{year + age}", amount) for name, year, age, _, amount in changes(claims)]
    return written(["Claim", "Year", "Valued", "Loss"], rows[::-1]) | {
        "claim": "Claim",
        "latest": "Valued",
        "amount": "Loss",
    }


def in_rows_by_age(claims):
    rows = [
        (f"K{n}", year, 12 * age + 12, amount)
        for n, (year, path) in enumerate(claims)
        for age, amount in enumerate(path)
    ]
    return written(["Claim", "Year", "Months", "Loss"], rows) | {"claim": "Claim", "latest": "Months", "amount": "Loss"}


def in_payments(claims):
    """A quarter of the amount has been paid at each year's end, and a valuation in June is overtaken by it."""
    rows = []
    for name, year, age, before, amount in changes(claims):
        rows += [
            (name, year, f"06.{year + age}", 10, 77),
            (name, year, f"12.{year + age}", (amount - before) / 4 - 10, 0.75 * amount),
        ]
    keys = {"claim": "Claim", "latest": "Month", "payments": "Paid", "outstanding": "Reserve"}
    return written(["Claim", "Year", "Month", "Paid", "Reserve"], rows) | keys


def in_columns_by_age(claims):
    headings = [f"At {12 * age}" for age in range(1, 7)]
    rows = [(f"K{number}", year, *path, *[0] * (6 - len(path))) for number, (year, path) in enumerate(claims)]
    return written(["Claim", "Year", *headings], rows) | {"valuations": headings}


def in_columns_by_date(claims):
    headings, rows = [f"Incurred 31/12/{year}" for year in YEARS], []
    for number, (year, path) in enumerate(claims):
        cells = ["" if before == amount else amount for before, amount in pairwise([0, *path])]
        rows.append((f"K{number}", year, *[""] * (year - 2018), *cells))
    return written(["Claim", "Year", *headings], rows) | {"valuations": headings[::-1]}


@pytest.mark.parametrize("form", [in_rows, in_rows_by_age, in_payments, in_columns_by_age, in_columns_by_date])
@pytest.mark.parametrize("seed", range(4))
def test_every_form_of_the_valuations_gives_the_factors_and_the_price_of_the_rules(form, seed):
    claims, thresholds = made_up(seed), {year: 100 + 20 * (year - 2018) for year in YEARS}
    factors, count_factors, development, reported = by_the_rules(claims, thresholds)
    keys = {"threshold": thresholds, "trend": "5%", "priced": 2025, "count": "poisson", **LADDER}
    portfolio = stoploss_cli.load({"experience": form(claims) | keys, "layers": LAYERS})
    table = stoploss_cli.development(portfolio).to_dict()
    assert table["factor"] == close([*factors, 1], 1e-12)
    assert table["count_factor"][:-1] == close(count_factors, 1e-12)
    assert table["reported"] == close([reported[year] for year in reversed(YEARS)], 1e-12)
    paid = [np.clip(path[-1] * development[year] * 1.05 ** (2025 - year) - 600, 0, 900) for year, path in claims]
    assert stoploss_cli.layers(portfolio)["burning_cost"] == close([sum(paid) / sum(reported.values())], 1e-12)
    assert [warning for warning in portfolio.warnings if "fewer than 5 claims" not in warning] == []


@pytest.mark.parametrize("seed", range(3))
def test_claims_that_all_grow_by_the_same_factors_are_priced_at_their_final_amounts(seed):
    random, growth = np.random.default_rng(seed), np.array([1, 1.4, 1.7, 1.8, 1.9, 1.9])
    firsts = [(year, 60 * random.random() ** -0.7) for year in YEARS for _ in range(80)]
    paths = [(year, first * growth[: 2024 - year]) for year, first in firsts]
    # The file has a claim only from when it reaches the threshold.
    claims = [(year, np.where(path >= 200, path, 0).tolist()) for year, path in paths if path[-1] >= 200]
    table = stoploss_cli.layers({"experience": in_rows(claims) | {"threshold": 200, **LADDER}, "layers": LAYERS})
    assert table["burning_cost"] == close([sum(np.clip(1.9 * first - 600, 0, 900) for _, first in firsts) / 6], 1e-12)


SMALL = [(2021, [600, 900, 990]), (2022, [800, 1200]), (2022, [0, 700]), (2023, [700])]


def small(**keys):
    return {"experience": in_rows(SMALL) | LADDER | keys, "layers": LAYERS}


@pytest.mark.parametrize("typed", [{2023: 2, "others": "chain_ladder"}, ["chain_ladder", {2023: 2}]])
def test_a_typed_factor_replaces_its_year_s_and_the_tail_multiplies_all(typed):
    table = stoploss_cli.history(small(development=typed, tail=1.05))
    assert table["total"] == close([990 * 1.05, 1900 * 1.1 * 1.05, 1400 * 1.05])
    assert stoploss_cli.development(small(tail=1.05))["to_ultimate"] == close([1.65 * 1.05, 1.1 * 1.05, 1.05])


def test_a_layer_s_own_factors_are_those_of_what_it_pays():
    # It pays 0, 300, 390 on the first year, 200, 700 on the second, and 100 on the third.
    assert stoploss_cli.development(small()).to_dict()["XL_factor"] == [close(5), close(1.3), None]
    note = f"own development factors is {(390 + 700 * 1.3 + 100 * 6.5) / 3:.0f} for XL"
    assert any(note in text for text in stoploss_cli.layers(small()).notes)


def test_thin_factors_are_doubted_only_for_the_years_that_they_move_by_over_a_tenth():
    (amounts, counts) = stoploss_cli.load(small(development={2022: 1.1, "others": "chain_ladder"})).warnings
    assert "development rests on fewer than 5 claims at ages 1, 2, which moves 2023 by up to 65%" in amounts
    assert "reported rests on fewer than 5 claims at age 1, which moves 2023 by up to 50%" in counts


def test_ages_before_the_first_valuation_make_no_late_claims():
    rows = [(f"K{year}", year, *(500 if valued >= year else "" for valued in (2022, 2023))) for year in YEARS]
    run = written(["Claim", "Year", "2022", "2023"], rows) | {"valuations": [2022, 2023], **LADDER}
    assert stoploss_cli.development({"experience": run})["count_factor"][:-1].tolist() == [1] * 5


def test_a_denied_claim_develops_to_nothing():
    rows = [("K1", 2022, 2022, "Open", 500), ("K1", 2022, 2023, "Denied", 500), ("K2", 2022, 2022, "Open", 300)]
    run = written(["Claim", "Year", "Valued", "Status", "Loss"], rows)
    run |= {"claim": "Claim", "latest": "Valued", "amount": "Loss", "where": {"Status": "Open"}}
    assert stoploss_cli.development({"experience": run})["factor"] == close([3 / 8, 1])


@pytest.mark.parametrize(
    ("headings", "rows", "words"),
    [
        (["2022", "2023"], [(2023, 100, 200)], "row 2: a claim of 2023 has a valuation at 2022-12-31, before it"),
        (["At 12", "At 36"], [(2021, 100, 200)], "needs a column for each year's end"),
        (["At 24", "At 12"], [(2021, 100, 200)], "list those in their order"),
        (["At 2022", "Latest"], [(2021, 100, 200)], "Latest without one"),
        (["At 12", "At 24"], [(2021, 100, "")], "no claim that is known at two valuations"),
    ],
)
def test_valuations_that_cannot_be_developed_are_refused(headings, rows, words):
    with pytest.raises(stoploss_cli.InputError, match=words):
        stoploss_cli.load({"experience": written(["Year", *headings], rows) | {"valuations": headings, **LADDER}})


@pytest.mark.parametrize(
    ("headings", "words"),
    [
        (["2020", "2022", "2023"], "no valuation in 2021"),
        (["Dec 2021", "Dec 2022", "Jun 2023"], "too early or too few"),
    ],
)
def test_valuations_that_are_not_a_year_apart_are_doubted(headings, words):
    run = written(["Year", *headings], [(2020, 100, 100, 100)]) | {"valuations": headings, **LADDER}
    assert any(words in warning for warning in stoploss_cli.load({"experience": run}).warnings)


def test_a_run_without_valuations_has_no_chain_ladder():
    with pytest.raises(stoploss_cli.InputError, match="needs each claim's valuations"):
        stoploss_cli.load({"experience": written(["Year", "Loss"], [(2020, 5)]) | {"amount": "Loss", **LADDER}})
    assert "valuations" in invoke("development sample:loss-run").stderr


def test_each_part_has_its_own_ladder():
    parts = [
        {"name": name, "experience": in_rows(SMALL) | {"years": years}}
        for name, years in (("A", "2021-2023"), ("B", "2022-2023"))
    ]
    table = stoploss_cli.development({"parts": parts}).to_dict()
    assert (table["part"], table["factor"]) == (list("AAABB"), close([1.5, 1.1, 1, 1.5, 1]))


@pytest.mark.parametrize(
    "line",
    [
        *(f"development -o out.{kind}" for kind in ("json", "xlsx", "md", "tex", "html")),
        "development --plot chart.svg",
        "development --vary experience.tail=1,1.05",
        "history",
        "fit --law pareto1",
        "premiums -m none -d 150m",
        "layers --interval 80% --set experience.year_weights=exposure --set experience.trend_from=date",
    ],
)
def test_the_sample_works_with_the_commands_and_formats(line):
    assert (result := invoke(f"{line} sample:motor-liability --strict")).exit_code == 0, result.stderr


def test_the_cases_of_a_claim_are_each_valued_by_themselves():
    """The first is closed and not valued again, the second grows, and the third is denied."""
    rows = [("C1", 2022, "Closed", 100), ("C2", 2022, "Open", 200), ("C3", 2022, "Open", 100)]
    rows += [("C2", 2023, "Closed", 500), ("C3", 2023, "Denied", 100)]
    run = written(["Member", "Year", "Claim", "Valued", "Status", "Loss"], [("M1", 2022, *row) for row in rows])
    run |= {"claim": "Member", "latest": {"column": "Valued", "of": "Claim"}, "amount": "Loss"}
    portfolio = {"experience": run | {"where": {"Status": ["Open", "Closed"]}}}
    assert stoploss_cli.history(portfolio)["total"] == [600]
    assert stoploss_cli.development(portfolio)["factor"] == close([1.5, 1])
