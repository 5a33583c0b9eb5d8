"""Rows become claims, and unlikely numbers are doubted."""

import numpy as np
import pytest
from xlsxwriter import Workbook

import stoploss_cli
from stoploss_cli.reading import bundled
from stoploss_cli.sheets.formats.xlsx import _with_places
from stoploss_cli.tables.data.data_summary import data_tables
from tests.helpers import GAMMA_10, close


def priced(path, **keys):
    run = {"file": str(path), "date": "Date", "years": "2020-2023", "count": "poisson", **keys}
    table = stoploss_cli.layers({"experience": run, "layers": [{"per_claim": "500k xs 200k"}]})
    return table.to_dict()["expected_loss"][0], table.warnings


@pytest.mark.parametrize("seed", range(12))
def test_claims_split_into_payments_valuations_and_columns_keep_their_price(tmp_path, seed):
    random, rows = np.random.default_rng(seed), []
    claims = random.integers(1, 900, 25) * 1000
    for number, claim in enumerate(claims):
        year = random.integers(2020, 2023)
        for valued, whole in [("2025-12-31", claim), ("2024-12-31", claim // 2)][: random.integers(1, 3)]:
            cuts = np.diff([0, *random.integers(0, 1.2 * whole, random.integers(0, 3)), whole])
            for late, payment in enumerate(cuts):
                paid = random.choice([0, payment, payment // 3])
                name = random.choice([f"K-{number}", f"k-{number} "])
                rows.append(f"{name},{year + bool(late)}-03-15,{valued},{paid or ''},{payment - paid}\n")
    (path := tmp_path / "run.csv").write_text(
        "Claim no,Date paid,Valued,Paid to date,Reserve\n" + "".join(random.permutation(rows))
    )
    keys = {"date": "Date paid", "amount": ["Paid to date", "Reserve"], "reported": {2022: 1, 2023: 1}}
    price, warnings = priced(path, **keys, claim="Claim no", latest="Valued")
    assert (price, warnings) == (close(np.clip(claims - 200_000, 0, 500_000).sum() / 4), [])
    assert any("claim: Claim no and latest: Valued" in warning for warning in priced(path, **keys)[1])
    assert any("latest: Valued" in warning for warning in priced(path, **keys, claim="Claim no")[1])


def test_all_sheets_make_one_table(tmp_path):
    with Workbook(path := tmp_path / "run.xlsx") as book:
        for name, row in (("2021", [7, "Mar-2021", "300K"]), ("2022", [7, "2022-05", 100_000])):
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, ["Claim", "Date", "Paid"])
            sheet.write_row(1, 0, row)
    assert priced(path, amount="Paid", sheet="all", claim="Claim")[0] == close(200_000 / 4)
    assert any("same Claim" in warning for warning in priced(path, amount="Paid", sheet=["2021", "2022"])[1])


def test_dates_whose_year_may_come_first_are_doubted(tmp_path):
    (path := tmp_path / "run.csv").write_text("Date,Paid\n21/03/22,300000\n22/05/13,400000\n")
    assert any("ymd" in warning for warning in priced(path, amount="Paid")[1])
    assert priced(path, amount="Paid", dates="ymd") == (close(300_000 / 4), [])


def test_cells_of_a_sheet_get_their_places():
    xml = _with_places(b"<row hidden='1'><c s=\"3\"/><c s='4' r='C1'/><c/></row>")
    assert xml == b'<row r="1" hidden="1"><c r="A1" s="3"/><c r="C1" s="4"/><c r="D1"/></row>'


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"quote": {"loading": {"sd": 15}}}, "15%"),
        ({"quote": {"expenses": "85%"}}, "left for claims"),
        ({"per_claim": {"inflation": 1.03}}, "3% if it is a factor"),
        ({"layers": [{"attachment": 1.25}]}, "125%"),
        ({"per_claim": "500.000 xs 250.000"}, "500000"),
        ({"subject_premium": 14}, "14k"),
    ],
)
def test_an_unlikely_number_gets_its_other_reading(more, words):
    assert any(words in warning for warning in stoploss_cli.load(GAMMA_10 | more).warnings)


@pytest.mark.parametrize("name", sorted(set(bundled.samples()) - {"normal-laplace"}))
def test_no_sample_is_doubted(name):
    assert stoploss_cli.load(f"sample:{name}").warnings == ()


def loaded(folder, tables, **keys):
    for name, text in tables.items():
        (folder / name).write_text(text, encoding="utf-8")
    run = {"file": [str(folder / name) for name in tables], "year": "Year", "amount": "Loss", **keys}
    return stoploss_cli.history({"experience": run})


@pytest.mark.parametrize(
    ("earlier", "later"),
    [
        ("12.2023", "06.2024"),
        ("12.23", "06.24"),
        ("2024.9", "2024.10"),
        ("122023", "062024"),
        ("31122023", "30062024"),
        ("Q4 2023", "Q1 2024"),
        ("Jun 2024", "Dec 2024"),
        ("FY2023", "FY2024"),
        ("9", "10"),
    ],
)
def test_the_later_valuation_counts_however_it_is_written(tmp_path, earlier, later):
    rows = f"Claim;Year;Valued;Loss\nK1;2022;{later};700\nK1;2022;{earlier};100\n"
    table = loaded(tmp_path, {"a.csv": rows}, claim="Claim", latest="Valued")
    assert table["total"] == [700]
    assert [note.split("sum ")[1] for note in table.notes if "sum " in note] == ["700, largest 700"]


def test_a_workbook_s_months_may_have_lost_their_zeros(tmp_path):
    with Workbook(path := tmp_path / "run.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(
            [["Claim", "Date", "Valued", "Paid"], ["K1", "2020-01-02", 12.2019, 9e5], ["K1", "2020-01-02", 6.2020, 4e5]]
        ):
            sheet.write_row(number, 0, row)
    assert priced(path, amount="Paid", claim="Claim", latest="Valued")[0] == close(200_000 / 4)


STATUS = (
    "Claim,Year,Valued,Status,Loss\nK1,2022,2022,Open,900\nK1,2022,2023,Denied,x\nK2,2022,2022,Open,200\n,,,Void,0\n"
)


def test_no_older_valuation_takes_the_place_of_one_that_where_leaves_out(tmp_path):
    keys = {"claim": "Claim", "latest": "Valued", "rows": "2-5"}
    assert loaded(tmp_path, {"a.csv": STATUS}, **keys, where={"Status": "Open"})["total"] == [200]
    assert loaded(tmp_path, {"a.csv": STATUS}, **keys, where={"Valued": 2022})["total"] == [1100]
    severity = {"file": str(tmp_path / "a.csv"), "column": "Loss", "where": {"Status": "Open"}, **keys}
    assert stoploss_cli.aggregate({"claim_number": "Poisson(1)", "severity": severity}).mean() == close(200)


@pytest.mark.parametrize("name", ["n/a", "TBA", "2.021E+11", "-", "0"])
def test_rows_without_a_claim_s_number_stay_apart(tmp_path, name):
    tables = {"a.csv": f"Claim,Year,Loss\nK1,2022,100\nK2,2022,150\nK3,2022,170\n{name},2022,400\n{name},2022,450\n"}
    table = loaded(tmp_path, tables, claim="Claim")
    assert table["claims"] == [5] and f"have {name} as their Claim" in table.warnings[-1]
    assert not any("set claim" in warning for warning in loaded(tmp_path, tables).warnings)


@pytest.mark.parametrize("seed", range(6))
def test_exports_that_overlap_give_the_sum_of_the_payments(tmp_path, seed):
    random = np.random.default_rng(seed)
    payments = [(random.integers(5), random.integers(1, 4), random.choice([100, 250])) for _ in range(40)]
    rows = sorted(f"2023-0{month}-15,K{claim},2023,{amount}\n" for claim, month, amount in payments)
    # Each export has two of the three months. Some payments of a month are alike in every column.
    tables = {
        name: "No,Date paid,Claim,Year,Loss\n"
        + "".join(f"{n},{row}" for n, row in enumerate(rows) if row[6] != lacking)
        for name, lacking in (("a.csv", "3"), ("b.csv", "1"))
    }
    table = loaded(tmp_path, tables, claim="Claim")
    assert (table["total"], table.warnings) == ([sum(amount for *_, amount in payments)], [])


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        ("Year,Loss\n2022,€100\n", "Year,Loss\n2023,¥90000\n", "is in EUR, and Loss of"),
        ("Claims in EUR\nYear,Loss\n2022,100\n", "Claims in JPY\nYear,Loss\n2023,90000\n", "is in JPY"),
        ("In thousands\nYear,Loss\n2022,100\n", "Year,Loss\n2023,90000\n", "write all in one unit"),
    ],
)
def test_files_in_different_currencies_or_units_are_doubted(tmp_path, first, second, words):
    assert words in loaded(tmp_path, {"a.csv": first, "b.csv": second}).warnings[0]


def test_cumulative_counts_are_doubted(tmp_path):
    def warnings(counts):
        rows = "".join(f"{100 * band},{100 * band + 100},{count}\n" for band, count in enumerate(counts))
        (path := tmp_path / "a.csv").write_text(f"From,To,Claims\n{rows}")
        severity = {"file": str(path), "band": ["From", "To"], "weights": "Claims"}
        return stoploss_cli.load({"claim_number": "Poisson(1)", "severity": severity}).warnings

    assert "looks cumulative" in warnings([50, 81, 95, 99])[0] and warnings([70, 31, 14, 4]) == ()


def test_an_empty_reserve_beside_written_zeros_is_doubted(tmp_path):
    rows = "Claim,Year,Valued,Paid,Reserve\nK1,2022,2022,10,500\nK1,2022,2023,20,\nK2,2022,2023,70,0\n"
    keys = {"claim": "Claim", "latest": "Valued", "payments": "Paid", "outstanding": "Reserve", "year": "Year"}
    (path := tmp_path / "a.csv").write_text(rows)
    table = stoploss_cli.history({"experience": {"file": str(path), **keys}})
    assert table["total"] == [100] and "row 2: this reserve counts as 0" in table.warnings[0]


@pytest.mark.parametrize(("heading", "numbers"), [("Claim no", ["K2", "K1"]), ("Claimant", ["row 3", "row 2"])])
def test_the_largest_claims_keep_their_number_and_date_but_name_no_person(tmp_path, heading, numbers):
    (path := tmp_path / "a.csv").write_text(f"{heading},Date,Loss\nK1,2022-03-01,100\nK2,2023-07-15,900\n")
    portfolio = stoploss_cli.load(
        {"experience": {"file": str(path), "amount": "Loss", "date": "Date", "claim": heading}}
    )
    columns = data_tables(portfolio, names_claims=True)[0].to_dict()
    assert (columns["claim"], columns["date"]) == (numbers, ["2023-07-15", "2022-03-01"])
    assert "claim" not in data_tables(portfolio)[0].to_dict()


@pytest.mark.parametrize(
    ("valued", "total"), [("2023-12-31", 200), ("up to 2023", 250), ("<= 2024-06-29", 250), ("until 2024-06-30", 350)]
)
def test_where_takes_a_day_or_all_valuations_up_to_one(tmp_path, valued, total):
    rows = "Claim,Year,Valued,Loss\nK1,2022,31.12.2022,50\nK2,2022,31.12.2023,200\nK2,2022,30.06.2024,300\n"
    assert loaded(tmp_path, {"a.csv": rows}, claim="Claim", latest="Valued", where={"Valued": valued})["total"] == [
        total
    ]
