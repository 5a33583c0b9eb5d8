import json
import os
import re
import shutil
import subprocess
import zipfile
from pathlib import Path

import pytest
from markdown_it import MarkdownIt
from python_calamine import CalamineWorkbook

import stoploss_cli
from stoploss_cli.choices import CHOICES
from stoploss_cli.tables.table import Column
from stoploss_cli.writing.display import number_text, texts
from stoploss_cli.writing.formats import FORMATS
from stoploss_cli.writing.layout import shown_columns
from stoploss_cli.writing.terminal import as_text
from tests.helpers import GAMMA_10, GAMMA_10_YAML, close, columns, invoke, spawn

NAMES = ["=1+1", "R&D [/bold] 5% | $x^2$ <b>_a_</b> \\ {#} Zürich"]
BOOK = "a.yaml b.yaml -d 13000,21000"


@pytest.fixture
def book(folder):
    for file, name in zip("ab", NAMES, strict=True):
        Path(f"{file}.yaml").write_text(f"name: '{name}'\n{GAMMA_10_YAML}", encoding="utf-8")


def output(line):
    result = invoke(line)
    assert result.exit_code == 0, result.output
    return result.stdout


def test_every_format_is_offered():
    assert tuple(FORMATS) == CHOICES["format"]


def test_csv_has_the_contracts_columns_and_keeps_a_formula_as_text(book):
    text = output(f"premiums {BOOK} -m tg")
    assert text.splitlines()[0] == "portfolio,deductible,cdf,sf,exact,exact_error,tg_pct"
    assert columns(text)["portfolio"] == ["'=1+1"] * 2 + [NAMES[1]] * 2
    assert re.search(r",556\.28961\d{4},", text)


def test_json_carries_notes_settings_and_version(book):
    document = json.loads(output(f"premiums {BOOK} -m nl --format json"))
    assert [row["portfolio"] for row in document["rows"][::2]] == NAMES
    assert [document["rows"][0]["exact"], document["rows"][0]["nl_pct"]] == [close(556.2896181), None]
    assert [document["version"], document["settings"]["tolerance"]] == [stoploss_cli.__version__, 1e-6]
    assert "kurtosis" in document["warnings"][0]


def test_markdown_renders_as_one_table_of_plain_text(book):
    tokens = MarkdownIt().enable("table").parse(output(f"premiums {BOOK} -m tg --format markdown"))
    cells = [tokens[index + 1].children for index, token in enumerate(tokens) if token.type == "td_open"]
    assert {child.type for cell in cells for child in cell} == {"text"}
    assert ["".join(child.content for child in cell) for cell in cells[10:15]] == [
        NAMES[1],
        "13,000",
        "79.071%",
        "556.290",
        "99.66",
    ]


def test_latex_escapes_users_text(book):
    text = output(f"premiums {BOOK} --format latex")
    assert r"R\&D {[}/bold{]} 5\% \textbar{} \$x\textasciicircum{}2\$" in text
    assert r"\toprule" in text and text.isascii()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize(
    "line",
    [
        f"premiums {BOOK} -m all",
        "layers a.yaml",
        "rank b.yaml",
        "moments b.yaml",
        "methods",
        "layers sample:programme",
        "fit sample:loss-run",
    ],
)
def test_latex_compiles_and_fits_the_page(book, line):
    output(f"{line} -o table.tex")
    Path("main.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{table}\end{document}"
    )
    done = subprocess.run(["pdflatex", "-halt-on-error", "main"], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout[-600:]
    assert "Overfull" not in done.stdout


def test_latex_has_greek_letters_one_table_and_one_format_in_a_column(book):
    assert r"$\lambda$ = 10, $\Omega$" in output("premiums a.yaml --set 'name=λ = 10, Ω' --format latex")
    assert r"tg & $\alpha$ & $15.00000$" in output("parameters a.yaml -m tg --format latex")
    text = output("premiums a.yaml -d 13000,40000 -m tg,tig,ig,np,ne,gamma,normal --format latex")
    assert text.count(r"\begin{tabular}") == 1 and r"$5.563\cdot 10^{2}$" in text


def test_a_workbook_has_numbers_formats_a_frozen_header_and_its_inputs(book):
    output(f"premiums {BOOK} -o out.xlsx")
    workbook = CalamineWorkbook.from_path("out.xlsx")
    header, first, *_ = workbook.get_sheet_by_index(0).to_python()
    assert [first[0], first[header.index("exact")]] == ["=1+1", close(556.2896181)]
    assert ["input", "=1+1: severity.scale", "500"] in workbook.get_sheet_by_index(1).to_python()
    with zipfile.ZipFile("out.xlsx") as archive:
        sheet = archive.read("xl/worksheets/sheet1.xml")
        assert b'state="frozen"' in sheet and b"<f>" not in sheet
        assert b'formatCode="#,##0.000"' in archive.read("xl/styles.xml")


def test_the_terminal_and_the_notebook_keep_users_text():
    table = stoploss_cli.premiums(GAMMA_10 | {"name": "R&D [/bold] <b> \x1b[2J"})
    assert "R&D [/bold] <b> \ufffd[2J" in as_text(table)
    assert "R&amp;D [/bold] &lt;b&gt;" in table._repr_html_()


@pytest.mark.parametrize("width", [50, 80])
def test_a_wide_table_is_split_and_no_number_is_cut(width):
    table = stoploss_cli.premiums(GAMMA_10, methods="all", deductibles=[0, 13_000, 1e5], show="value")
    text = as_text(table, width)
    assert max(map(len, text.splitlines())) <= width
    assert {cell for column in shown_columns(table) for cell in texts(column)} <= set(text.replace("*", " ").split())


def test_the_closest_method_is_marked():
    assert re.findall(r"\S+\*", as_text(stoploss_cli.premiums(GAMMA_10, deductibles=[13_000, 21_000]))) == [
        "99.66*",
        "105.89*",
    ]


@pytest.mark.parametrize(
    ("value", "error", "side", "text"),
    [
        (556.2896181, 1e-9, 0, "556.290"),
        (556.2896181, 0.03, 0, "556.3"),
        (8_289_221.39, 0.01, 0, "8,289,221"),
        (8_289_221.39, 300, 0, "8,289,000"),
        (2.0912345e-13, 0, 0, "2.09123e-13"),
        (1e-20, 3e-20, 0, "<4e-20"),
        (1.0000012, 0, 1, "1.00001"),
        (1.0000092, 0, -1, "1.00000"),
    ],
)
def test_only_supported_digits_are_shown(value, error, side, text):
    assert number_text(value, Column("x", "x", "number", [], side=side), error) == text


@pytest.mark.parametrize(
    ("command", "file", "mark"),
    [
        ("premiums", "c.png", b"\x89PNG"),
        ("bounds", "c.pdf", b"%PDF"),
        ("percentiles", "c.svg", b"<?xml"),
        ("distribution", "c.svg", b"<?xml"),
    ],
)
def test_a_chart_is_drawn_beside_the_table(book, command, file, mark):
    assert columns(output(f"{command} b.yaml --plot {file}"))
    chart = Path(file).read_bytes()
    assert chart.startswith(mark)
    assert file != "c.svg" or b"R&amp;D [/bold] 5% | $x^2$" in chart


def test_without_matplotlib_the_message_says_how_to_get_it(book, monkeypatch):
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    result = invoke("premiums a.yaml --plot c.png")
    assert (result.exit_code, result.stdout) == (2, "")
    assert "pip install matplotlib" in result.stderr


def test_a_failed_write_leaves_the_old_file_and_nothing_else(book, folder, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    Path("out.csv").write_text("old")
    monkeypatch.setattr("os.fsync", full_disk)
    assert "No space left" in invoke("premiums a.yaml -o out.csv").stderr
    assert Path("out.csv").read_text() == "old"
    assert sorted(path.name for path in folder.iterdir()) == ["a.yaml", "b.yaml", "out.csv"]


def test_a_file_that_is_open_in_excel_gets_a_remedy(book, monkeypatch):
    def locked(draft, target):
        raise PermissionError(13, "Access is denied")

    Path("out.xlsx").write_text("old")
    monkeypatch.setattr(Path, "replace", locked)
    assert "open in Excel" in invoke("premiums a.yaml -o out.xlsx").stderr


def test_on_a_drive_without_inodes_an_output_is_replaced_and_an_input_is_not(book, monkeypatch):
    def without_inode(path, stat=Path.stat, **keywords):
        mode, _, *others = stat(path, **keywords)
        return os.stat_result([mode, 0, *others])

    Path("out.csv").write_text("old")
    monkeypatch.setattr(Path, "stat", without_inode)
    assert invoke("premiums a.yaml -o out.csv").exit_code == 0 and "exact" in Path("out.csv").read_text()
    assert "would replace a.yaml" in invoke("premiums a.yaml -o a.yaml --format csv").stderr


def test_a_chart_is_drawn_under_a_backend_that_is_not_installed(book):
    done = spawn(
        "premiums a.yaml --plot c.svg", env=os.environ | {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    )
    assert done.returncode == 0, done.stderr
    assert Path("c.svg").stat().st_size
