import math
import re
import zipfile
from html.parser import HTMLParser
from pathlib import Path

import pytest
from python_calamine import CalamineWorkbook
from scipy import stats

import stoploss_cli
from stoploss_cli.tables.report.for_client import listed_sections
from stoploss_cli.tables.report.outline import Section
from stoploss_cli.tables.table import Column, PlainTable
from tests.helpers import GAMMA_10, GAMMA_10_YAML, close, invoke, poisson
from tests.writing.spreadsheet import Book

pytestmark = pytest.mark.usefixtures("folder")
HOSTILE = '=1+1 <script>alert("x")</script> {{ 7*7 }} $a$ &amp;'
# Three claims of 100 in two years, so the layer 50 xs 20 costs 75.
QUOTE = f"""name: '{HOSTILE}'
experience: {{file: losses.csv, amount: Amount, year: Year}}
layers: [{{name: '{HOSTILE}', per_claim: 50 xs 20}}, {{name: Top, per_claim: 10 xs 70, share: 50%}}]
quote: {{expenses: 25%, per: 50 employee-months}}
"""


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.texts = [], [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append((self.tags[-1] if self.tags else "", data))

    def within(self, tag):
        return [text for around, text in self.texts if around == tag and text.strip()]


def section_of(report, title):
    (section,) = (section for section in report.sections if section.title == title)
    return section


@pytest.fixture
def quote():
    Path("losses.csv").write_text("Year,Amount\n2020,100\n2021,100\n2021,100\n<i>Total</i>,300\n")
    Path("quote.yaml").write_text(QUOTE)


@pytest.fixture
def no_charts(monkeypatch):
    for user in ("writing.html", "writing.workbooks.report", "cli.run"):
        monkeypatch.setattr(f"stoploss_cli.{user}.can_draw", lambda: False)


def test_the_page_leads_with_the_price_needs_no_network_and_keeps_text_as_text(quote):
    assert invoke("report quote.yaml -o quote.html").exit_code == 0
    page = Page(text := Path("quote.html").read_text(encoding="utf-8"))
    assert page.within("h2") == [
        *(
            "Price",
            "What the price assumes",
            "What the client keeps",
            "How the treaties apply",
            "Terms",
            "The price in detail",
            "Assumptions",
        ),
        *("Data", "History", "Bad years", "Input"),
    ]
    assert [float(price) for price in page.within("strong")] == [100, 10, 110]
    assert page.within("h1") == [HOSTILE] and not {"script", "i", "link"} & set(page.tags)
    assert page.tags.count("svg") == 3 and all(link.startswith(("data:", "#")) for link in page.links)
    assert "url(" not in text.replace("url(#", "") and str(Path.cwd()) not in text
    items = page.within("li")
    assert set(QUOTE.splitlines()) <= set(items)
    assert any("otal" in item and "row 5" in item for item in items) and any(
        "nothing above the largest" in i for i in items
    )
    assert any("Its 90% interval" in detail for detail in page.within("small"))


def test_the_workbook_has_peoples_headings_over_numbers_and_no_text_in_a_formula(quote):
    assert invoke("report quote.yaml -o quote.xlsx").exit_code == 0
    rows = {row[0]: row[1:4] for row in CalamineWorkbook.from_path("quote.xlsx").get_sheet_by_name("Price").to_python()}
    assert rows["Expected loss"] == close([75, 7.5, 82.5]) and rows["Per employee-month"] == close([2, 0.2, 2.2])
    book = Book("quote.xlsx")
    assert book.formulas and not any("script" in formula for formula in book.formulas.values())
    assert {2020, 2021} <= {value for (sheet, _), value in book.values.items() if sheet == "History"}


@pytest.mark.parametrize("source", ["sample:loss-run", "sample:crop", "sample:health-quote", "terms.yaml"])
def test_every_formula_gives_its_stored_value(no_charts, source):
    Path("losses.csv").write_text("Year,Amount,Limit\n2020,100,90\n2020,55,500\n2021,300,500\n2022,170,500\n")
    Path("terms.yaml").write_text(
        "experience: {file: losses.csv, amount: Amount, year: Year, policy_limit: Limit, trend: 5%, priced: 2024,"
        " reported: {2022: 50%}}\nper_claim: {franchise: 70}\nlayers:\n"
        "  - {name: A, per_claim: 50 xs 60, attachment: 10, corridor: {attachment: 5, limit: 20, share: 50%}}\n"
        "  - {per_claim: {inflation: 10%, deductible: 150, limit: 99, share: 80%}, reinstatements: 1@50%, share: 60%}\n"
        "quote: {loading: {expected: 5%, variance: 0.001, wang: 0.1}, expenses: 10%, minimum: 40}\n"
    )
    stoploss_cli.report(source).save("quote.xlsx")
    book = Book("quote.xlsx")
    assert {"Price", "Workings"} <= {sheet for sheet, _ in book.formulas}
    for place in book.formulas:
        assert book.evaluate(place) == close(book.values[place], 1e-9, 1e-9), (place, book.formulas[place])


def test_a_changed_claim_moves_the_history_and_changed_expenses_the_price(quote, no_charts):
    stoploss_cli.report("quote.yaml").save("quote.xlsx")
    book = Book("quote.xlsx")
    claim = next(place for place, value in book.values.items() if place[0] == "Claims" and value == 100)
    book.values[claim], book.values[book.beside("Workings", "Expenses")] = 30, 0.5
    assert book.evaluate(book.beside("Price", "Burning cost")) == close(55)
    assert book.evaluate(book.beside("Price", "Gross premium")) == close(150)


SECRETS = """# Room to go down by a tenth.
about: {Client: Example Mutual}
experience: {file: private/losses.csv, amount: Amount, year: Year}
subject_premium: 1000
layers: [{name: A, attachment: 12.5% of premium, limit: 100, offer: {premium: 40}}]
quote: {loading: {sd: 17}, expenses: 23%}
scenarios: {Thin margin: {quote.expenses: 1%}, Half: {layers.A.share: 50%}, Broken: {layers.A.share: 7}}
"""


@pytest.mark.parametrize("name", ["client.html", "client.xlsx"])
def test_the_client_sees_no_margin_no_file_and_no_comment(no_charts, name):
    Path("private").mkdir()
    Path("private/losses.csv").write_text("Claim,Year,Amount\nK-1,2020,100\nK-1,2021,100\nK-2,2021,100\nK-3,2021,7\n")
    Path("secret.yaml").write_text(SECRETS)
    result = invoke(f"report secret.yaml --for client -o {name}")
    assert result.exit_code == 2 and "scenario Broken" in result.stderr and "quote.loading" in result.stderr
    text = Path(name).read_text(encoding="utf-8") if name.endswith("html") else str(Book(name).values.values())
    text = re.sub("<style>.*?</style>", "", text, count=1, flags=re.DOTALL)
    hidden = ["secret", "private", "losses.csv", "tenth", "loading", "expenses", "thin margin", "ratio", "broken"]
    assert [word for word in hidden if word in text.lower()] == []
    assert all(
        word in text for word in ("Example Mutual", "12.5% of premium", "Half", "must still be checked", "Ceded")
    )


def test_the_client_sees_only_scenarios_on_the_layers_and_no_file_that_serves_as_a_severity(no_charts):
    Path("manual.csv").write_text("Amount\n100\n200\n98765\n")
    portfolio = poisson(2, {"file": "manual.csv", "column": "Amount"}, layers=[{"name": "A", "per_claim": "50 xs 100"}])
    portfolio["scenarios"] = {"Our doubt": {"claim_number.mean": 3}, "Half": {"layers.A.share": "50%"}}
    reviewers, clients = (stoploss_cli.report(portfolio, reader=reader).to_html() for reader in ("reviewer", "client"))
    assert all(words in reviewers for words in ("Our doubt", "Half", "98,765"))
    assert [words in clients for words in ("Our doubt", "Half", "98,765")] == [False, True, False]
    assert "A: Each and every loss: 50 xs 100. Share: 50%." in clients


def test_the_client_is_told_that_something_is_open_if_a_scenario_fails(no_charts):
    portfolio = GAMMA_10 | {"layers": [{"name": "A", "attachment": "125%"}], "scenarios": {"B": {"layers.A.share": 7}}}
    assert "1 point must still be checked" in stoploss_cli.report(portfolio, reader="client").to_html()


def test_a_column_or_a_section_that_is_not_on_the_clients_list_stays_out():
    columns = [Column(name, name, "number", [1.0]) for name in ("expected_loss", "a_new_margin")]
    sections = [Section(title, tables=[PlainTable("layers", "", columns)]) for title in ("Price", "New")]
    ((table,),) = (section.tables for section in listed_sections(sections))
    assert list(table.to_dict()) == ["expected_loss"]


def test_the_client_reads_no_name_of_a_key(no_charts):
    page = stoploss_cli.report("sample:loss-run", reader="client").to_html()
    words = " ".join(text for tag, text in Page(page).texts if tag != "style")
    assert "single-parameter Pareto" in words and not re.findall(r"\w+_\w+|pareto1|meanlog|\bxi\b", words)


def test_the_first_page_has_the_assumptions_and_the_whole_expected_premium(no_charts):
    # Each claim uses up the layer, and is reinstated at 100%. So the first premium is 300 / (1 + 3).
    layers = [{"per_claim": "100 xs 100", "reinstatements": "unlimited@100%"}]
    report = stoploss_cli.report(poisson(3, {"amounts": [200], "probabilities": [1]}, layers=layers), reader="client")
    first = report.to_html().partition("<h2>Terms")[0]
    assert float(Page(first).within("strong")[0]) == 75 and "Whole expected premium 300" in first
    assert "no discounting" in first and "no allowance for errors" in first


def test_a_numerical_error_is_no_opening_warning(no_charts):
    lives = {"policies": [{"probability": 0.3, "amount": 100, "count": 2}], "per_claim": {"limit": 105}}
    portfolio = lives | {"uncertainty": {"severity": {"cv": 0.1}}, "levels": [0.6, 0.7, 0.95]}
    report = stoploss_cli.report(portfolio)
    assert report.warnings and report.shown_warnings == []


def test_a_long_index_and_exposure_are_shown_in_full(quote, no_charts):
    years = range(2001, 2023)
    run = {"file": "losses.csv", "amount": "Amount", "year": "Year", "years": "2001-2021", "priced": 2022}
    run |= {"index": {year: year - 1900 for year in years}, "exposure": {year: year - 1500 for year in years}}
    page = stoploss_cli.report({"experience": run}).to_html().partition("<h2>Input")[0]
    assert all(f"{year}: {year - 1900}" in page and f"{year}: {year - 1500}" in page for year in years)


def test_a_fund_has_a_section_on_its_reserve(no_charts):
    # Within one year, ruin is a total above the capital and the income: 0.75 exp(-(u + 500) / 400).
    claims = {"claim_number": {"law": "geometric", "mean": 3}, "severity": {"law": "exponential", "scale": 100}}
    report = stoploss_cli.report(claims | {"reserve": {"income": 500, "years": 1}}, reader="client")
    capitals, chances = (table.to_dict() for table in section_of(report, "Reserve").tables)
    assert capitals["exact"][-1] == close(400 * math.log(150) - 500, 1e-4)
    assert chances["exact"] == close([0.75 * math.exp(-(u + 500) / 400) for u in chances["capital"]], 1e-4)


def test_a_table_of_events_has_its_average_annual_loss_and_its_oep(no_charts):
    # The larger event comes in 1 - exp(-0.008) of years: more than one in 200, and less than one in 100.
    Path("events.csv").write_text("Event,Rate,Mean\n1,0.5,100\n2,0.008,1000\n")
    events = {"file": "events.csv", "event": "Event", "rate": "Rate", "mean": "Mean"}
    report = stoploss_cli.report({"event_losses": events, "layers": [{"per_claim": "500 xs 200"}]}, reader="client")
    section = section_of(report, "Catastrophe losses")
    assert section.statements[0][1].startswith("58,") and "OEP VaR 99.5%" in report.to_html()
    assert section.tables[0].to_dict()["exact"] == close([100] * 4 + [1000] * 2)


def test_parts_that_move_together_have_their_correlation_and_their_contributions(no_charts):
    twins = {"parts": [GAMMA_10 | {"name": name} for name in "AB"], "correlation": 0.5}
    section = section_of(stoploss_cli.report(twins, reader="client"), "Dependence")
    assert "for A and B" in dict(section.statements)["Linear correlation"]
    assert section.tables[0].to_dict()["share"] == close([0.5, 0.5], 0.02)


def test_of_many_layers_the_first_page_has_only_what_they_cede_together(no_charts):
    layers = [{"attachment": 1000 * number, "limit": 1000} for number in range(10, 14)]
    (keeps,) = section_of(stoploss_cli.report(GAMMA_10 | {"layers": layers}), "What the client keeps").tables
    assert keeps.to_dict()["position"] == ["Gross", "Ceded", "Net"] and keeps.to_dict()["var"][1] == close(4000)


def test_the_discount_is_shown_step_by_step(no_charts):
    terms = {"layers": [{"attachment": 0}], "payout": [0, 1], "quote": {"discount": "21%"}}
    (price,) = section_of(stoploss_cli.report(GAMMA_10 | terms, reader="client"), "Price").tables
    assert [price.to_dict()[name][0] for name in ("discount_factor", "present_value")] == close([1.1**-3, 1e4 / 1.1**3])


def test_the_premium_table_is_shown_only_for_cover_on_the_year_but_the_library_has_it(no_charts):
    for layer, is_shown in (({"per_claim": "1k xs 1k"}, False), ({"attachment": "125%"}, True)):
        report = stoploss_cli.report(GAMMA_10 | {"layers": [layer]})
        assert ("Chance to stay within it" in (page := report.to_html())) == is_shown and "F(d)" not in page
        assert {"layers", "moments", "premiums", "percentiles", "net"} == report.tables.keys()
    assert "125% of the expected claims (12.5k)" in page


def test_charts_ignore_a_matplotlibrc_and_tell_of_letters_that_the_font_lacks():
    import matplotlib

    table = stoploss_cli.layers(GAMMA_10 | {"layers": [{"name": "再保険", "attachment": 5}]})
    with matplotlib.rc_context({"figure.facecolor": "red"}), pytest.warns(UserWarning, match="再保険"):
        assert table.plot().get_facecolor() == (1, 1, 1, 1)


def test_the_workbook_claims_no_more_than_the_page(no_charts):
    Path("losses.csv").write_text("Year,Amount\n2020,123456\n2021,234567\n2021,345678\n")
    layers = [{"per_claim": "unlimited xs 1k"}, {"per_claim": "100k xs 1k", "limit": "2m"}]
    run = {"file": "losses.csv", "amount": "Amount", "year": "Year"}
    report = stoploss_cli.report({"experience": run, "layers": layers})
    report.save("quote.xlsx")
    rows = {row[0]: row[1:3] for row in CalamineWorkbook.from_path("quote.xlsx").get_sheet_by_name("Price").to_python()}
    assert rows["Expected loss"][0] == close(700_701 / 2)
    assert rows["90% interval, high"] == [float(f"{end:.3g}") for end in report.tables["layers"].to_dict()["high"]]
    assert rows["Chance that the limit is used up"][1] == close(stats.poisson.sf(19, 1.5), 1e-4)
    with zipfile.ZipFile("quote.xlsx") as archive:
        assert b"&quot;&lt;0.01%&quot;" in archive.read("xl/styles.xml")
    assert "per_claim is on" not in report.to_html()


def test_without_matplotlib_the_page_says_how_to_get_charts(no_charts):
    page = Page(text := stoploss_cli.report(GAMMA_10).to_html())
    assert "svg" not in page.tags and "pip install matplotlib" in text
    assert page.within("h2") == ["Price", "What the price assumes", "Assumptions", "Percentiles", "Input"]


def test_a_table_that_cannot_be_made_says_why_and_the_price_stands(no_charts):
    heavy = poisson(2, {"law": "pareto1", "shape": 0.5, "min": 1}, layers=[{"per_claim": "5 xs 4"}])
    report = stoploss_cli.report(heavy, levels=0.9)
    assert report.tables["layers"].to_dict()["expected_loss"] == close([4.0])
    assert "premiums" not in report.tables and "infinite mean" in report.to_html()


def test_moments_alone_are_reported_by_the_matched_law_with_its_range():
    tables = stoploss_cli.report({"aggregate": {"mean": 5, "sd": 5}, "layers": [{"attachment": 10}]}).tables
    assert tables["layers"].to_dict()["expected_loss"] == close([5 * 0.1353352832])
    assert list(tables["premiums"].to_dict()) == ["deductible", "matched", "matched-low", "matched-high"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("-o quote.pdf", ".html or .xlsx"),
        ("--format csv", ".html or .xlsx"),
        ("a.yaml -o q.html", "one portfolio"),
        ("-o a.yaml --format html", "would replace a.yaml"),
        ("--interval 90% -o q.html", "needs a loss run"),
    ],
)
def test_a_report_that_cannot_be_written_is_refused(options, words):
    Path("a.yaml").write_text(GAMMA_10_YAML)
    result = invoke(f"report a.yaml {options}")
    assert result.exit_code == 2 and words in result.stderr
    assert [path.name for path in Path().iterdir()] == ["a.yaml"]


def test_saving_never_replaces_an_input(no_charts):
    Path("claims.html").write_text("Amount\n5\n7\n")
    report = stoploss_cli.report(poisson(1, {"file": "claims.html", "column": "Amount"}))
    with pytest.raises(stoploss_cli.InputError, match="would replace"):
        report.save("claims.html")
    report.save("other.html")
    assert re.search("SHA-256 [0-9a-f]{64}", Path("other.html").read_text(encoding="utf-8"))


def test_any_one_table_can_be_a_page():
    Path("a.yaml").write_text(f"name: '{HOSTILE}'\n{GAMMA_10_YAML}")
    page = Page(invoke("premiums a.yaml -d 13000 --format html").stdout)
    assert page.within("td")[:3] == ["13,000", "79.071%", "556.290"] and "script" not in page.tags


def test_the_command_and_the_library_draw_the_same_charts(quote):
    assert invoke("report quote.yaml -o quote.html").exit_code == 0
    page = Path("quote.html").read_text(encoding="utf-8")
    charts = re.findall("<svg.*?</svg>", page, re.DOTALL)
    assert len(charts) > 1
    assert charts == re.findall("<svg.*?</svg>", stoploss_cli.report("quote.yaml").to_html(), re.DOTALL)


def test_a_report_has_its_charts_where_no_process_can_be_started(quote, monkeypatch):
    def refuse(process):
        raise BlockingIOError

    monkeypatch.setattr("multiprocessing.Process.start", refuse)
    assert invoke("report quote.yaml -o quote.html").exit_code == 0
    assert Path("quote.html").read_text(encoding="utf-8").count("<svg") > 1
