"""Trend from a claim's date, premium income, and values by year that stand in a table."""

from datetime import date
from pathlib import Path

import pytest
from xlsxwriter import Workbook

import stoploss_cli
from tests.helpers import close
from tests.writing.spreadsheet import Book

pytestmark = pytest.mark.usefixtures("folder")


def priced(rows="2021-03-01,700\n2022-10-15,900\n2023-05-20,600\n", **keys):
    Path("run.csv").write_text(f"Date,Loss\n{rows}")
    run = {"file": "run.csv", "amount": "Loss", "date": "Date", "priced": 2025, "claim": "row"}
    return {"experience": run | keys, "subject_premium": 60_000, "layers": [{"per_claim": "unlimited xs 500"}]}


def cost(portfolio):
    return stoploss_cli.layers(portfolio)["burning_cost"][0]


def test_clark_s_experience_rating():
    """Clark, Basics of Reinsurance Pricing: 400,000 xs 100,000 has a loss cost of 12.4%."""
    losses = """1988-09-20,240946 1988-10-11,821499 1989-03-15,158129 1990-06-21,114051 1990-10-24,78043
        1991-01-10,162533 1992-02-23,324298 1992-04-30,100549 1992-09-22,75476 1993-01-01,171885 1993-05-18,94218
        1993-08-01,170297 1994-08-15,87133 1995-07-12,771249"""
    premiums = [1422554, 1823103, 2054034, 2147147, 2151541, 2159198, 2167158, 2187654]
    keys = {
        "exposure": dict(enumerate(premiums, 1988)) | {1997: 2_000_000},
        "reported": {1992: 1 / 1.01, 1993: 1 / 1.05, 1994: 1 / 1.15, 1995: 1 / 1.3},
    }
    portfolio = priced(
        "\n".join(losses.split()), priced=1997, trend="4%", trend_from="date", year_weights="exposure", **keys
    )
    rate = cost(portfolio | {"subject_premium": "2m", "layers": [{"per_claim": "400k xs 100k"}]}) / 2_000_000
    assert rate == pytest.approx(0.124, abs=0.0005)


def test_a_claim_is_trended_from_its_date_to_the_middle_of_the_priced_year():
    def factor(day):
        return 1.1 ** ((date(2026, 1, 1) - day).days / 365.25)

    portfolio = priced(
        "2022-03-01,700\n2022-10-15,900\n", trend="10%", trend_from="date", year_starts="1 Jul", threshold=100
    )
    table = stoploss_cli.history(portfolio)
    assert table["total"] == close([700 * factor(date(2022, 3, 1)), 900 * factor(date(2022, 10, 15))], 1e-12)
    # The earliest day of the first year has the largest factor.
    assert any(f"at least {100 * factor(date(2021, 7, 1)):.4f}" in note for note in table.notes)


def test_year_weights_by_exposure_gross_up_each_year_by_itself():
    keys = {"exposure": {2021: 1, 2022: 2, 2023: 2, 2025: 3}, "reported": {2023: "50%"}}
    assert cost(priced(**keys)) == close(3 * 700 / 4)
    assert cost(priced(**keys, year_weights="exposure")) == close(3 * (600 + 100 / 0.5) / 5)


INCOME = {2021: 40_000, 2022: 44_000, 2023: 50_000}
INDEX = {2021: 100, 2022: 104, 2023: 110, 2025: 120}
CHANGES = {2021: 0.5, 2022: -0.1, 2025: 0.05}


def by_hand():
    claims = [700 * 1.2 * 1.03**4, 900 * 120 / 104 * 1.03**3, 600 * 120 / 110 * 1.03**2]
    premiums = [40_000 * 1.2 * 0.9 * 1.02**4, 44_000 * 120 / 104 * 1.02**3, 50_000 * 120 / 110 * 1.02**2]
    return (sum(claims) - 1500) * 60_000 / (1.05 * sum(premiums))


def test_premium_income_takes_the_index_its_own_trend_and_later_rate_changes_but_not_the_claims_trend():
    portfolio = priced(premium_income=INCOME, index=INDEX, rate_changes=CHANGES, premium_trend="2%", trend="3%")
    assert cost(portfolio) == close(by_hand(), 1e-12)
    assert stoploss_cli.load(portfolio).warnings == ()


def test_values_by_year_come_from_the_sheets_of_a_workbook():
    with Workbook("pack.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(1, 0, ["Year", "GNPI (000)", "Wages", "Rate change"])
        for row, year in enumerate(range(2020, 2026), 2):
            change = f"{100 * CHANGES[year]:g}%" if year in CHANGES else None
            sheet.write_row(row, 0, [year, INCOME.get(year, 0) / 1000 or None, INDEX.get(year, "n/a"), change])
        sheet.write_row(8, 0, ["Total", 134])

    def column(name, **keys):
        return {"file": "pack.xlsx", "year": "Year", "column": name, **keys}

    keys = {"index": column("Wages"), "rate_changes": column("Rate change"), "premium_trend": "2%", "trend": "3%"}
    portfolio = priced(premium_income=column("GNPI (000)", unit=1000), **keys)
    assert (cost(portfolio), stoploss_cli.load(portfolio).warnings) == (close(by_hand(), 1e-12), ())
    assert "unit: 1000" in stoploss_cli.load(priced(premium_income=column("GNPI (000)"), **keys)).warnings[0]


def test_a_rate_change_without_its_sign_is_doubted():
    Path("rates.csv").write_text("Year,Change\n2022,5\n")
    changes = {"file": "rates.csv", "year": "Year", "column": "Change"}
    assert "means 500%" in stoploss_cli.load(priced(premium_income=INCOME, rate_changes=changes)).warnings[0]


def test_the_growth_of_an_exposure_is_noted():
    notes = stoploss_cli.layers(priced(exposure={2021: 100, 2022: 110, 2023: 121, 2025: 146.41})).notes
    assert any("grows by 10% a year" in note and "premium_income" in note for note in notes)


def test_a_part_s_premium_income_ends_in_its_own_subject_premium():
    run = priced(premium_income=INCOME, premium_trend=0)
    parts = [{"experience": run["experience"], "subject_premium": premium} for premium in (134_000, 67_000)]
    table = stoploss_cli.layers({"parts": parts, "layers": run["layers"]})
    assert (table["burning_cost"], table.warnings) == (close([700 * 1.5]), [])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"premium_income": INCOME, "exposure": INDEX}, "in place of exposure"),
        ({"rate_changes": CHANGES}, "applies to premium_income"),
        ({"trend": dict.fromkeys(INCOME, 1.1), "trend_from": "date"}, "needs a yearly rate"),
        ({"outstanding": "Loss"}, "goes with payments"),
        ({"valuations": "Loss"}, "both amount and valuations"),
        ({"index": {"file": "run.csv", "column": "Loss"}}, "needs year"),
        ({"development": "chain"}, "must be chain_ladder"),
    ],
)
def test_keys_that_do_not_go_together_are_refused(keys, words):
    with pytest.raises(stoploss_cli.InputError, match=words):
        stoploss_cli.load(priced(**keys))


CLARK = {"trend": "10%", "trend_from": "date", "year_weights": "exposure", "reported": {2023: "50%"}}


def test_parts_with_different_exposures_each_keep_their_year_weights():
    runs = [priced(**CLARK, exposure={2021: first, 2022: 2, 2023: 2, 2025: 3}) for first in (1, 4)]
    parts = [{"experience": run["experience"]} for run in runs]
    assert cost({"parts": parts, "layers": runs[0]["layers"]}) == close(sum(map(cost, runs)), 1e-12)


def test_the_workbook_s_formulas_lead_from_the_claims_as_reported_to_clark_s_burning_cost():
    stoploss_cli.report(portfolio := priced(**CLARK)).save("report.xlsx")
    book = Book("report.xlsx")
    assert {700, 900, 600} <= {value for (sheet, _), value in book.values.items() if sheet == "Claims"}
    assert book.beside("Price", "Burning cost") in book.formulas
    assert book.evaluate(book.beside("Price", "Burning cost")) == close(cost(portfolio), 1e-9)


def test_a_claim_keeps_its_day_within_its_year():
    ((_, experience),) = stoploss_cli.load(priced("2022-07-03,700\n2022-06-30,900\n", year_starts="1 Jul")).experiences
    assert experience.run.day.tolist() == [2, 364]
