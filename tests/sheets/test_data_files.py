import csv
import io
import re
import zipfile

import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

import stoploss_cli
from stoploss_cli import limits
from tests.helpers import close, poisson
from tests.spellings import cents, spell, styles


def load(path, content=None, column="Amount", **keys):
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return stoploss_cli.load(poisson(1, {"file": path, "column": column, **keys}))


def amounts_of(portfolio):
    return portfolio.claims.parts[0].severity.amounts.tolist()


def workbook(path, **sheets):
    with xlsxwriter.Workbook(path) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return path


@given(
    amounts=st.lists(cents, min_size=1, max_size=6, unique=True),
    style=styles,
    delimiter=st.sampled_from(",;\t"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    extras=st.sets(st.sampled_from(["sep", "title", "blanks", "total", "capitals", "footnote"])),
)
def test_a_table_reads_back_however_it_is_saved(
    tmp_path_factory, *, amounts, style, delimiter, encoding, line_end, extras
):
    rows = [["Schäden 2025"], []] * ("title" in extras) + [["Nr", " HÖHE " if "capitals" in extras else "Höhe", "Text"]]
    for number, amount in enumerate(amounts):
        rows += [[number, spell(amount, style), "a; b, c"], *[["", "", ""]] * ("blanks" in extras)]
    rows += [["Total", spell(sum(amounts), style), ""]] * ("total" in extras)
    rows += [[], ["Source: made up"]] * ("footnote" in extras)
    text = io.StringIO()
    text.write(f"sep={delimiter}{line_end}" * ("sep" in extras))
    csv.writer(text, delimiter=delimiter, lineterminator=line_end).writerows(rows)
    portfolio = load(tmp_path_factory.mktemp("csv") / "claims.csv", text.getvalue().encode(encoding), "Höhe")
    assert amounts_of(portfolio) == sorted(amount / 100 for amount in amounts)
    assert len(portfolio.notes) == 1 + len(extras & {"total", "footnote"})
    assert portfolio.warnings == ()


@given(st.lists(st.tuples(cents, st.booleans()), min_size=1, max_size=6, unique_by=lambda pair: pair[0]), styles)
def test_a_workbook_reads_back_with_numbers_stored_as_text(tmp_path_factory, amounts, style):
    rows = [[n, spell(amount, style) if as_text else amount / 100] for n, (amount, as_text) in enumerate(amounts)]
    path = workbook(
        tmp_path_factory.mktemp("xlsx") / "claims.xlsx",
        Cover=[["Notes"]],
        Data=[["Title"], [], ["Nr", "amount "], *rows],
    )
    assert amounts_of(load(path)) == sorted(amount / 100 for amount, _ in amounts)


def test_a_run_notes_what_it_read(tmp_path):
    portfolio = load(tmp_path / "c.csv", "Nr,Amount\n1,1000\n2,250.5\nTotal,1250.5\n")
    assert "row 4: left out the total row" in portfolio.notes[0]
    assert portfolio.notes[1].endswith("read 2 rows of Amount, sum 1,250.5, largest 1,000")


@pytest.mark.parametrize(
    ("content", "amounts", "remark"),
    [
        ("Nr,Amount\n1,10\n2,25\n,35\n", [10, 25], "left out the total row"),
        ("Nr,Amount\n1,10\n2,25\nAlle,35\n", [10, 25], "left out the total row"),
        ("Nr,Amount\n1,10\n2,25\nTotal 2025,35\nAverage,17.5\n", [10, 25], "left out a summary row"),
        ("Nr,Amount\n1,10\n2,25\nSumme,99\n", [10, 25], "says 99, but the rows add up to 35"),
        ("Amount\n10\n25\n7\n42\n", [7, 10, 25], "looks like a total"),
        ("Nr,Amount\n1,10\n2,25\n3,35\n", [10, 25, 35], "read 3 rows"),
        ("Nr,Kind,Amount\n1,Total,10\n2,Partial,25\n3,Total,7\n", [7, 10, 25], "read 3 rows"),
        ("Nr,Kind,Amount\n1,Glass,10\n2,Total loss,25\n", [10, 25], "counts as data"),
        ('Nr,Amount,Text\n1,10,"two\nlines"\n2,25,\n', [10, 25], "read 2 rows"),
        ("Nr,Amount\n1,10\n2,25\nSubtotal,35\n3,7\n", [7, 10, 25], "row 4: left out the total row"),
        ("Amount\n10,5\n25,25\n", [10.5, 25.25], "read 2 rows"),
    ],
)
def test_a_total_is_told_from_a_claim(tmp_path, content, amounts, remark):
    portfolio = load(tmp_path / "c.csv", content)
    assert amounts_of(portfolio) == amounts
    assert remark in " ".join(portfolio.notes + portfolio.warnings)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("Nr;Amount\n1;1.250\n2;12.500\n", "row 2, column Amount: '1.250' can be read in two ways; set decimal"),
        ("Nr,Amount\n1,1250\n2,pending\n3,7300\n", "row 3, column Amount: 'pending' is not a number"),
        ("Nr,Amount\n1,1250\n\n2,\n3,7300\n", "row 4, column Amount: the cell is empty"),
        ("Nr,Amount\nA,1250\nB\n", "row 3, column Amount: the cell is empty"),
        ("Nr,Amount\n1,1,250.50\n", "row 2 has more cells than the header"),
        ('Nr,Amount,Text\n1,10,"open\n2,25,x\n3,7,y\n', "row 2: a quote"),
        ("Nr,Amont,Year\n1,10,2020\n", "its columns are Nr, Amont, Year; did you mean Amont?"),
        ("Amount,amount\n1,2\n", "two columns named"),
        ("Nr,Amount\n", "no rows below its header"),
        ("Nr,Amount\n1,1e999\n", "row 2"),
        ("", "is empty"),
        (b"PK\x03\x04 not a zip", "cannot be read as a workbook"),
        (bytes(range(256)), "not a text file"),
    ],
)
def test_a_bad_file_is_refused_with_its_place(tmp_path, content, words):
    with pytest.raises(stoploss_cli.InputError, match=re.escape(words)):
        load(tmp_path / "c.csv", content)


def test_decimal_settles_an_ambiguous_column(tmp_path):
    assert amounts_of(load(tmp_path / "c.csv", "Nr;Amount\n1;1.250\n", decimal=",")) == [1250]


def test_weights_weigh_the_claims(tmp_path):
    assert load(tmp_path / "c.csv", "Amount,W\n10,3\n50,1\n", weights="W").moments.mean == close(20, 1e-15)


def test_two_sheets_with_the_column_need_a_choice(tmp_path):
    path = workbook(tmp_path / "c.xlsx", Old=[["Amount"], [1]], New=[["Amount"], [2]])
    with pytest.raises(stoploss_cli.InputError, match="Old, New; choose one with sheet"):
        load(path)
    assert amounts_of(load(path, sheet="new")) == [2]


def test_an_error_cell_is_refused_even_alone_in_its_row(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "c.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column("B1", ["Amount", 1, 2, 3])
        sheet.write_formula("B3", "=1/0", None, "#DIV/0!")
    with pytest.raises(stoploss_cli.InputError, match="row 3, column Amount: '#DIV/0!' is not a number"):
        load(tmp_path / "c.xlsx")


def test_files_past_a_limit_are_refused(tmp_path, monkeypatch):
    with xlsxwriter.Workbook(tmp_path / "stray.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column("A1", ["Amount", 1])
        sheet.write("XFD1000000", 1)
    with zipfile.ZipFile(tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", bytes(2 << 20))
    (tmp_path / "long.csv").write_text("Amount\n" + "1\n" * 500)
    (tmp_path / "large.csv").write_bytes(bytes(2 << 20))
    for name, value in (("WORKBOOK_UNPACKED_BYTES", 1 << 20), ("DATA_BYTES", 1 << 20), ("DATA_ROWS", 100)):
        monkeypatch.setattr(limits, name, value)
    for name in ("stray.xlsx", "bomb.xlsx", "long.csv", "large.csv"):
        with pytest.raises(stoploss_cli.InputError, match="the limit of"):
            load(tmp_path / name)


CENSUS = {
    "file": "members.csv",
    "count": "Lives",
    "causes": [
        {"amount": "Death", "rates": {"file": "rates.csv", "key": ["Sex", "Age"], "column": "q"}},
        {"amount": "Disability", "probability": "i"},
    ],
}
MEMBERS = "Sex;Age;Lives;Death;Disability;i\nF;40;2;(20'000);310'001;4‰\n m ;40,0;1;150'000;0;0,5%\n"
RATES = "Sex,Age,q\nF,40,0.001\nM,40,0.002\n"


def census(folder, members=MEMBERS, rates=RATES):
    (folder / "members.csv").write_text(members, encoding="utf-8")
    (folder / "rates.csv").write_text(rates, encoding="utf-8")
    return stoploss_cli.premiums({"policies": CENSUS}, deductibles=[0, 310_001]).to_dict()


def test_a_census_gives_the_premiums_of_its_members(folder):
    # Beyond 310,001 lie two disabilities, or one with the other member's death.
    beyond = 0.004**2 * (310_001 + 0.002 * 150_000) + 2 * 0.004 * 0.002 * (0.995 * 150_000 + 0.001 * 130_000)
    assert census(folder)["exact"][1] == close(beyond)


@pytest.mark.parametrize(
    ("members", "rates", "words"),
    [
        (MEMBERS.replace("F;40", "F;41"), RATES, "row 2, column Age: '41' has no rate in rates.csv"),
        (MEMBERS.replace("4‰", "4"), RATES, "row 2, column i: '4' must be a probability"),
        (MEMBERS.replace("4‰", "1"), RATES, "add up to 1.001"),
        (MEMBERS.replace(";2;", ";2,5;"), RATES, "'2,5' must be a whole number"),
        (MEMBERS, RATES + "F,40,0.3\n", "rates.csv, row 4"),
    ],
)
def test_a_bad_census_is_refused_with_its_row(folder, members, rates, words):
    with pytest.raises(stoploss_cli.InputError, match=re.escape(words)):
        census(folder, members, rates)
