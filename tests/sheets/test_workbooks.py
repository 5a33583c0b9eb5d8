import gzip
import zipfile

import pytest
import xlsxwriter
import xlwt

import stoploss_cli
from tests.sheets.test_data_files import amounts_of, load

ODS = """<d xmlns:office="urn:oasis:names:tc:opendocument:xmlns:office:1.0"
 xmlns:table="urn:oasis:names:tc:opendocument:xmlns:table:1.0"
 xmlns:text="urn:oasis:names:tc:opendocument:xmlns:text:1.0"><table:table table:name="S">{}</table:table></d>"""


def ods_cell(value, shown=None, more=""):
    kind = (
        'office:value-type="string"' if isinstance(value, str) else f'office:value-type="float" office:value="{value}"'
    )
    return f"<table:table-cell {kind} {more}><text:p>{shown or value}</text:p></table:table-cell>"


def ods(path, *rows):
    with zipfile.ZipFile(path, "w") as archive:
        rows = (
            row if row.startswith("<table:table-row") else f"<table:table-row>{row}</table:table-row>" for row in rows
        )
        archive.writestr("content.xml", ODS.format("".join(rows)))
    return path


def book(path, second=25, *, hidden=False, formats=("General", "General")):
    """One column with the amounts 10 and `second`, in the format that the extension names."""
    if path.suffix == ".xlsx":
        with xlsxwriter.Workbook(path) as workbook:
            sheet = workbook.add_worksheet()
            sheet.write("A1", "Amount")
            for row, (value, code) in enumerate(zip((10, second), formats, strict=True), 1):
                if isinstance(value, str):
                    sheet.write_formula(row, 0, "=1/0", None, value)
                else:
                    sheet.write(row, 0, value, workbook.add_format({"num_format": code}))
            sheet.set_row(2, None, None, {"hidden": hidden})
    elif path.suffix == ".xls":
        workbook = xlwt.Workbook()
        sheet = workbook.add_sheet("S")
        sheet.write(0, 0, "Amount")
        for row, (value, code) in enumerate(zip((10, second), formats, strict=True), 1):
            if isinstance(value, str):
                sheet.row(row).set_cell_error(0, value)
            else:
                sheet.write(row, 0, value, xlwt.easyxf(num_format_str=code))
        sheet.row(2).hidden = hidden
        workbook.save(path)
    else:
        shown = [code.replace("General", "0").replace('"', "").replace("0", "10") for code in formats]
        last = (
            ods_cell("", second, 'table:formula="of:=1/0"') if isinstance(second, str) else ods_cell(second, shown[1])
        )
        visibility = ' table:visibility="filter"' * hidden
        ods(path, ods_cell("Amount"), ods_cell(10, shown[0]), f"<table:table-row{visibility}>{last}</table:table-row>")
    return path


@pytest.fixture(params=["xlsx", "xls", "ods"])
def path(request, tmp_path):
    return tmp_path / f"c.{request.param}"


def test_a_hidden_row_counts_with_a_warning_until_it_is_skipped(path):
    portfolio = load(book(path, hidden=True))
    assert amounts_of(portfolio) == [10, 25]
    assert "hidden row 3 counts" in portfolio.warnings[0]
    assert (amounts_of(skipped := load(path, skip=3)), skipped.warnings) == ([10], ())


def test_an_error_cell_is_refused(path):
    with pytest.raises(stoploss_cli.InputError, match="row 3, column Amount: '#DIV/0!'"):
        load(book(path, "#DIV/0!"))


def test_units_and_currencies_in_formats_are_warned_of(path):
    assert "unit: 1000;" in load(book(path, formats=['0" TCHF"'] * 2)).warnings[0]
    assert (amounts_of(scaled := load(path, unit=1000)), scaled.warnings) == ([10_000, 25_000], ())
    assert "(EUR, USD)" in load(book(path, formats=['0"€"', '"$"0'])).warnings[0]


def test_a_formula_that_was_never_worked_out_is_refused(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "c.xlsx") as workbook:
        workbook.add_worksheet().write_column("A1", ["Amount", 1, "=5*500"])
    with pytest.raises(stoploss_cli.InputError, match="row 3, column Amount: the cell holds a formula"):
        load(tmp_path / "c.xlsx")


def test_other_sheets_and_empty_formats_trip_nothing(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "plain.xlsx") as workbook:
        chart = workbook.add_chart({"type": "line"})
        chart.add_series({"values": "=Data!$B$3:$B$4"})
        workbook.add_chartsheet().set_chart(chart)
        workbook.add_worksheet("Stray").write_row("XFC1000000", [1, 2])
        sheet = workbook.add_worksheet("Data")
        sheet.merge_range("B1:C1", "Gross")
        for number, row in enumerate([["Line", "Amount", "Costs"], ["Fire", 10, 1], ["", 25, 1], ["Hail", 7, 1]], 1):
            sheet.write_row(number, 0, row)
        sheet.merge_range("A3:A4", "Fire")
        sheet.write_formula("E3", "=1/0", None, "#DIV/0!")
        sheet.write_blank("XFD1000000", None, workbook.add_format({"bold": True}))
    with zipfile.ZipFile(tmp_path / "plain.xlsx") as plain, zipfile.ZipFile(tmp_path / "c.xlsx", "w") as spilled:
        for name in plain.namelist():
            spilled.writestr(name, plain.read(name).replace(b"#DIV/0!", b"#SPILL!"))
    assert amounts_of(load(tmp_path / "c.xlsx", column="Gross amount", where={"Line": "Fire"})) == [10, 25]


def test_a_stray_cell_in_an_ods_costs_nothing(tmp_path):
    empty = '<table:table-row table:number-rows-repeated="1048000"><table:table-cell/></table:table-row>'
    stray = '<table:table-cell table:number-columns-repeated="900"/>' + ods_cell("x")
    portfolio = load(ods(tmp_path / "c.ods", ods_cell("Amount"), ods_cell(1), ods_cell(5), empty, stray))
    assert amounts_of(portfolio) == [1, 5]
    assert "row 1048004" in portfolio.notes[0]


def test_gzip_and_code_pages(tmp_path):
    assert amounts_of(load(tmp_path / "c.csv", gzip.compress(b"Amount\n10\n"))) == [10]
    with pytest.raises(stoploss_cli.InputError, match="set encoding: cp1250"):
        load(tmp_path / "c.csv", "Nr;Wysokość\n1;10\n".encode("cp1250"), "Wysokość")
    assert amounts_of(load(tmp_path / "c.csv", column="Wysokość", encoding="windows-1250")) == [10]
