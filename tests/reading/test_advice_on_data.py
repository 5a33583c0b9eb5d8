"""What the readers of data files advise. tests/test_advice.py follows each way, and holds it to the price meant."""

import io

from xlsxwriter import Workbook

from tests.advice import Advice, Way

# A layer that pays all of a claim above 100, so that the burning cost shows what was taken as one claim.
LAYER = "layers: [{per_claim: unlimited xs 100}]"
STRICT = "layers --strict"


def cost(amount):
    return f",{amount}\n"


def added(advised, amount=None, new=None):
    """The advised keys join those beside the file. They are parted by "and" in the message."""
    keys = (new or advised).replace(" and ", ", ")
    return Way(advised.split(" and ")[0], "{file", f"{{{keys}, file", "" if amount is None else cost(amount))


def changed(advised, old, amount=None, new=None):
    return Way(advised, old, new, "" if amount is None else cost(amount))


def run(keys, rows, *ways, command=STRICT, more=""):
    tables = rows if isinstance(rows, dict) else {"a.csv": rows}
    files = next(iter(tables)) if len(tables) == 1 else f"[{', '.join(tables)}]"
    return Advice(f"experience: {{file: {files}, {keys}}}\n{LAYER}\n{more}", list(ways), command, tables)


def results(keys, rows, *ways, command=STRICT):
    portfolio = f"annual: {{file: a.csv, {keys}}}\nsubject_premium: 1000\nlayers: [{{attachment: 0}}]"
    return Advice(portfolio, list(ways), command, {"a.csv": rows})


def profile(keys, rows, *ways):
    portfolio = f"profile: {{file: a.csv, premium: Premium, curve: {{c: 3}}, {keys}}}"
    return Advice(portfolio, list(ways), "moments --strict", {"a.csv": rows})


def of_profile(advised, mean, old="{file"):
    return Way(advised, old, f"{{{advised}, file" if old == "{file" else advised, f"\ntotal,{mean},")


def workbook(sheets, hidden=()):
    with Workbook(content := io.BytesIO()) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
            if name in hidden:
                sheet.hide()
    return content.getvalue()


def lines(header, rows):
    return "".join(",".join(map(str, row)) + "\n" for row in [[header], *rows])


BY_YEAR, BY_DATE = "year: Year, amount: Loss", "date: Date, amount: Loss"
TWO_YEARS = "Year,Loss\n2023,300\n2024,500\n"
CLAIMANTS = "Claimant,Year,Loss\nC1,2023,90\nC2,2023,130\nC1,2024,80\nC3,2024,60\nC3,2024,70\n"
VALUED = "Claim #,Year,Valued,Loss\nK1,2023,2023,200\nK1,2023,2024,300\nK2,2024,2024,500\n"
PAID = "Claim,Year,Calendar,Paid in year,Reserve\nK1,2023,2023,50,300\nK1,2023,2024,250,100\nK2,2024,2024,0,200\n"
PAID_KEYS = "year: Year, amount: [Paid in year, Reserve]"
AS_PAYMENTS = "payments: Paid in year, outstanding: Reserve"
EXPORTS = {"a.csv": "Claim,Year,Loss\nK1,2023,300\nK2,2024,500\n", "b.csv": "Claim,Year,Loss\nK2,2024,500\n"}
REVALUED = EXPORTS | {"b.csv": "Claim,Year,Loss\nK2,2024,700\n"}

# M1 has a claim that is closed at 190, and one that grows from 50 to 160.
HEALTH = "Claim ID,Claimant,Year,Valued,Loss\nC1,M1,2023,2023,190\nC2,M1,2023,2023,50\nC2,M1,2023,2024,160\n"
BY_CLAIMANT = "claim: [Claimant, Year] and latest: {column: Valued, of: Claim ID}"

ROWS_INTO_CLAIMS = [
    run(BY_YEAR, HEALTH, added(BY_CLAIMANT, 250), added("claim: Claim ID and latest: Valued", 150)),
    run(
        f"{BY_YEAR}, claim: Claim ID, latest: Valued",
        HEALTH,
        changed("claim: [Claimant, Year]", "claim: Claim ID, latest: Valued", 250, BY_CLAIMANT.replace(" and", ",")),
    ),
    run(
        f"{BY_YEAR}, claim: [Claimant, Year], latest: Valued",
        HEALTH,
        changed("latest: {column: Valued, of: Claim ID}", "latest: Valued", 250),
        changed("latest: {column: Valued, of: Claimant}", "latest: Valued", 60),
    ),
    run(
        f"{BY_YEAR}, claim: 'Claim #', latest: last file",
        {"a.csv": VALUED, "b.csv": VALUED.replace("K", "L")},
        changed("latest: Valued", "latest: last file", 600),
    ),
    run(BY_YEAR, CLAIMANTS, added("claim: [Claimant, Year]", 30), added("claim: row", 15)),
    run(BY_YEAR, CLAIMANTS, added("claim: Claimant", 65), command="layers"),
    run(f"{BY_YEAR}, claim: Claimant", CLAIMANTS, changed("claim: [Claimant, Year]", "claim: Claimant", 30)),
    run(
        BY_DATE,
        "Member,Date,Loss\nM1,2023-02-01,90\nM1,2023-08-01,90\nM1,2024-03-01,150\n",
        added("claim: [Member, each year]", 65),
    ),
    run(
        BY_DATE,
        "Member,Date,Loss\nM1,2023-02-01,190\nM1,2024-03-01,150\n",
        added("claim: [Member, each year]", 70),
    ),
    run(
        f"{BY_YEAR}, claim: each year",
        CLAIMANTS,
        changed("claim: [Claimant, each year]", "claim: each year", 30),
    ),
    run(BY_YEAR, VALUED, added("claim: 'Claim #' and latest: Valued", 300)),
    run(f"{BY_YEAR}, claim: 'Claim #'", VALUED, added("latest: Valued", 300)),
    run(f"{BY_YEAR}, latest: Valued", VALUED.replace("#", "number"), added("claim: Claim number", 300)),
    run(
        PAID_KEYS,
        PAID,
        changed(
            "payments: Paid in year",
            "amount: [Paid in year, Reserve]",
            200,
            f"claim: Claim, latest: Calendar, {AS_PAYMENTS}",
        ),
    ),
    run(
        f"{PAID_KEYS}, claim: Claim",
        PAID,
        changed("outstanding: Reserve", "amount: [Paid in year, Reserve]", 200, f"latest: Calendar, {AS_PAYMENTS}"),
    ),
    run(
        f"{PAID_KEYS}, claim: Claim, latest: Calendar",
        PAID,
        changed("payments: Paid in year", "amount: [Paid in year, Reserve]", 200, AS_PAYMENTS),
    ),
    run(
        "year: Year, amount: [Paid, Reserve], claim: Claim",
        "Claim,Year,Date paid,Paid,Reserve\nK1,2023,2023-05-01,50,300\nK1,2023,2024-12-20,250,100\n",
        changed(
            "latest: Date paid",
            "amount: [Paid, Reserve]",
            300,
            "latest: Date paid, payments: Paid, outstanding: Reserve",
        ),
    ),
    run(f"year: Year, claim: Claim, {AS_PAYMENTS}", PAID, added("latest: COLUMN", 200, "latest: Calendar")),
    run("year: Year, payments: Paid in year", PAID.replace("Claim", "Claim number"), added("claim: Claim number", 100)),
    run(
        "year: Year, claim: Claim, latest: Calendar, payments: Paid to date, outstanding: Reserve",
        PAID.replace("in year", "to date"),
        changed("amount: [Paid to date, Reserve]", "payments: Paid to date, outstanding: Reserve", 175),
    ),
    run(BY_YEAR, EXPORTS, added("claim: Claim", 300), added("claim: row", 500)),
    run(BY_YEAR, REVALUED, added("claim: Claim and latest: last file", 400)),
    run(f"{BY_YEAR}, claim: Claim", REVALUED, added("latest: last file", 400)),
    run(BY_YEAR, {"a.csv": TWO_YEARS, "b.csv": "Year,Loss\n2024,500\n"}, added("claim: row", 500)),
    Advice(
        "policies: {file: a.csv, amount: Sum, probability: q}",
        [Way("claim: row", "{file", "{claim: row, file", "\ntotal,50,")],
        "moments --strict",
        {"a.csv": "Member,Sum,q\nM1,100,0.1\nM1,200,0.2\n"},
    ),
]

MONTHS = [(f"{2021 + month // 12}-{month % 12 + 1:02}", 100 + month % 12) for month in range(33)]
# Nine claims in each month up to June 2023.
DAILY = lines("Date,Loss", [(f"{month}-{day:02}", 200) for month, _ in MONTHS[:30] for day in range(14, 23)])
RATIOS = [(2016, 54), (2017, 71), (2018, 48), (2019, 112), (2020, 66), (2021, 59), (2022, 70)]
LOSSES = "year: Year, losses: Loss"

YEARS = [
    run(
        f"{BY_YEAR}, years: [2021, 2024]",
        "Year,Loss\n2021,300\n2022,900\n2024,500\n",
        changed("years: 2021-2024", "years: [2021, 2024]", 350),
        changed("years: [2021-2021, 2024-2024]", "years: [2021, 2024]", 300),
    ),
    run(f"{BY_YEAR}, rows: [2, 4]", f"{TWO_YEARS}2024,200\n", changed("rows: 2-4", "rows: [2, 4]", 350)),
    run(
        BY_DATE,
        lines("Date,Loss", MONTHS),
        changed(
            "annual: {file: ..., period: Date, losses: Loss, fit: none}",
            f"experience: {{file: a.csv, {BY_DATE}}}\n{LAYER}",
            1266,
            "annual: {file: a.csv, period: Date, losses: Loss, fit: none}\nlayers: [{attachment: 0}]",
        ),
        added("claim: row"),
        command="layers",
    ),
    run(
        BY_YEAR,
        lines("Year,Month,Loss", [(*month.split("-"), loss) for month, loss in MONTHS]),
        changed(
            "annual: {file: ..., year: Year, period: Month, losses: Loss, fit: none}",
            f"experience: {{file: a.csv, {BY_YEAR}}}\n{LAYER}",
            1266,
            "annual: {file: a.csv, year: Year, period: Month, losses: Loss, fit: none}\nlayers: [{attachment: 0}]",
        ),
        command="layers",
    ),
    run(
        BY_YEAR,
        lines("Year,Loss", RATIOS),
        changed(
            "annual: {file: ..., year: Year, losses: Loss}",
            f"experience: {{file: a.csv, {BY_YEAR}}}\n{LAYER}",
            68.5714285714,
            "annual: {file: a.csv, year: Year, losses: Loss}\nlayers: [{attachment: 0}]",
        ),
    ),
    results(
        "year: Month, losses: Loss, fit: none",
        lines("Month,Loss", MONTHS),
        changed("period: Month", "year: Month", 1266),
        command="layers",
    ),
    results(
        f"{LOSSES}, fit: none",
        lines("Year,Month,Loss", [(*month.split("-"), loss) for month, loss in MONTHS]),
        added("period: Month", 1266),
        command="layers",
    ),
    run(BY_DATE, lines("Date,Loss", 2 * MONTHS[:24]), added("claim: row")),
    run(
        f"{BY_DATE}, count: poisson, claim: row",
        DAILY,
        added("years: 2021-2022", 10800),
        added("reported: {2023: 47%}"),
    ),
    run(BY_YEAR, f"{TWO_YEARS}2025 YTD,200\n", added("years: 2023-2024", 300)),
    results(LOSSES, lines("Year,Loss", [*RATIOS[:5], ("2021 YTD", 9)]), added("years: 2016-2020", 70.2)),
    results(LOSSES, lines("Year,Loss", RATIOS[:1] + RATIOS[2:]), added("years: [2016-2016, 2018-2022]")),
    results("year: Year, loss_ratio: Loss", lines("Year,Loss", RATIOS[:5]), added("unit: '%'", 702)),
    results(LOSSES, lines("Year,Loss", RATIOS[:2]), added("fit: none", 62.5), command="layers"),
    results(LOSSES, lines("Year,Loss", [(year, 50) for year, _ in RATIOS]), added("fit: none", 50), command="layers"),
    results(
        LOSSES,
        lines("Year,Loss", [(2010 + n, round(100 * 1.1**n * (1.03, 0.97)[n % 2])) for n in range(13)]),
        added("trend: 10% and priced: 2023"),
    ),
    run(BY_YEAR, f"{TWO_YEARS}1900,200\n2024,200\n", added("years: 2023-2024", 350)),
    run(
        BY_YEAR,
        lines(
            "Year,Loss", [(year, 200 + n) for year, count in ((2021, 2), (2022, 40), (2023, 3)) for n in range(count)]
        ),
        added("count: negative_binomial"),
        added("count: poisson"),
    ),
    run("year: Date, amount: Loss", "Date,Loss\n2023-05-01,300\n", changed("date: Date", "year: Date", 200)),
    run(f"{BY_YEAR}, trend: 10%", TWO_YEARS, added("priced: 2026", 402.15)),
]

INCOME = f"{BY_YEAR}, priced: 2025, premium_income: {{2023: 25m, 2024: 25m}}"
TRIANGLE = "year: Year, valuations: [At 12, At 24]"
GROWING = lines("Year,At 12,At 24", [*[(2023, 200, 400)] * 5, *[(2023, "", 400)] * 5, (2024, 200, "")])

# Five claims of 2022 double, and rest in 2024 until September.
TO_SEPTEMBER = [(2022, "31.12.2022", 200), (2022, "31.12.2023", 400), (2022, "30.09.2024", 400)]
TO_SEPTEMBER += [(2023, "31.12.2023", 300), (2023, "30.09.2024", 300)]

LONG_TAIL = [
    run(
        f"{BY_YEAR}, claim: Claim, latest: Valued, development: chain_ladder",
        lines("Claim,Year,Valued,Loss", [(f"K{n}-{row[0]}", *row) for n in range(5) for row in TO_SEPTEMBER]),
        added("where: {Valued: up to 2023-12-31}", 2000),
    ),
    run(INCOME, TWO_YEARS, added("premium_trend: 0%", 600), more="subject_premium: 50m"),
    run(f"{INCOME}, premium_trend: 0%", TWO_YEARS, Way("subject_premium: 50m", prints=",600,")),
    run(f"{BY_DATE}, trend_from: date, priced: 2024", "Date,Loss\n2023-07-02,300\n", added("trend: 4%")),
    run(f"{TRIANGLE}, reported: chain_ladder, count: poisson", GROWING, added("development: chain_ladder", 2200)),
    run(f"{TRIANGLE}, development: chain_ladder, count: poisson", GROWING, added("reported: chain_ladder", 2200)),
    run(
        f"{TRIANGLE}, development: chain_ladder",
        "Year,At 12,At 24\n2023,200,300\n2024,400,\n",
        changed("development: {2024: 1.5, others: chain_ladder}", "development: chain_ladder", 350),
    ),
    run(
        f"{TRIANGLE}, development: chain_ladder",
        "Year,At 12,At 24\n2023,200,0\n2024,400,\n",
        changed("development: {2024: 1, others: chain_ladder}", "development: chain_ladder", 150),
    ),
]

BANDS = [(100, 40), (300, 30), (900, 10)]
IN_THOUSANDS = "loss_ratio: 50%, sum_insured: SI (000)"

AVERAGES = "sum_insured: {total: Total SI, risks: No. of risks}"

UNITS_AND_PROFILES = [
    profile(
        "loss_ratio: 50%, sum_insured: [From, To]",
        "From,To,No. of risks,Total SI,Premium\n0,200,5,400,80\n",
        of_profile(AVERAGES, 40, "sum_insured: [From, To]"),
    ),
    run(
        "year: Year, amount: Loss (000)",
        "Year,Loss (000)\n2024,300\n",
        added("unit: 1000", 299900),
        added("unit: 1", 200),
    ),
    profile(IN_THOUSANDS, lines("SI (000),Premium", BANDS), of_profile("unit: {SI (000): 1000}", 40)),
    profile(
        f"{IN_THOUSANDS}, unit: 1000",
        lines("SI (000),Premium", BANDS),
        of_profile("unit: {SI (000): 1000}", 40, "unit: 1000"),
        of_profile("unit: {Premium: 1000, SI (000): 1000}", 40000, "unit: 1000"),
    ),
    profile(
        "loss_ratio: LR (%), sum_insured: SI", "SI,Premium,LR (%)\n100,80,50\n", of_profile("unit: {LR (%): '%'}", 40)
    ),
    profile(
        "loss_ratio: 50%, sum_insured: SI",
        lines("SI,Premium", [*BANDS, [], ["SI,Premium"], *BANDS]),
        of_profile("rows: 7-9", 40),
        of_profile("rows: [2-4, 7-9]", 80),
    ),
    profile(
        "loss_ratio: 50%, sum_insured: SI",
        lines("Year,SI,Premium", [(year, *band) for band in BANDS for year in (2024, 2025)]),
        of_profile("where: {Year: 2025}", 40),
    ),
    Advice(
        "policies: {file: a.csv, amount: Sum, rates: {file: q.csv, key: Age, column: q per 1000}}",
        [
            Way(unit, "key: Age", f"key: Age, {unit}", f"\ntotal,{mean},")
            for unit, mean in (("unit: ‰", 1), ("unit: 1", 1000))
        ],
        "moments --strict",
        {"a.csv": "Age,Sum\n40,2000\n", "q.csv": "Age,q per 1000\n40,0.5\n"},
    ),
]

SHEETS = {"A": [["Year", "Loss"], [2023, 300]], "B": [["Year", "Loss"], [2024, 500]]}

CELLS = [
    run(BY_DATE, "Date,Loss\n21/03/22,300\n22/05/13,500\n", added("dates: ymd", 300)),
    run(BY_DATE, "Date,Loss\n98/03/22,300\n", added("dates: ymd", 200)),
    run(
        f"{BY_DATE}, year_starts: 1 Jul",
        "Date,Loss\n03/08/2022,300\n04/01/2023,500\n",
        added("dates: dmy", 600),
        added("dates: mdy", 300),
    ),
    run(BY_YEAR, "Claim,Year,Loss\nK1,2023,300\nK2,2023,\nK3,2024,500\n", added("skip: [3]", 300)),
    run(BY_YEAR, "Claim,Year,Loss\nK1,2023,300\nK2,2023,open\nK3,2024,500\n", added("skip: [3]", 300)),
    run(BY_YEAR, "Year;Loss\n2024;200,000\n", added('decimal: ","', 100), added('decimal: "."', 199900)),
    run(
        "year: Year, amount: Škoda č",
        {"a.csv": "Year,Škoda č\n2024,300\n".encode("cp1250")},
        added("encoding: cp1250", 200),
    ),
    run(BY_YEAR, "Year,Loss\n2024,200\n2024,300\n2024,700\n2024,1200\n2024,100\n", added("skip: [5]", 900)),
    run(
        f"{BY_YEAR}, sheet: all",
        {"a.xlsx": workbook(SHEETS, hidden=["B"])},
        changed("sheet: [A, B]", "sheet: all", 300),
        changed("sheet: [A]", "sheet: all", 200),
    ),
    run(
        f"{BY_YEAR}, sheet: all",
        {"a.xlsx": workbook(SHEETS | {"C": [["Jahr", "Betrag"], [2022, 900]]})},
        changed("sheet: [A, B]", "sheet: all", 300),
    ),
    run(BY_YEAR, {"a.xlsx": workbook(SHEETS)}, added("sheet: NAME", 400, "sheet: B")),
]

ADVICE = [*ROWS_INTO_CLAIMS, *YEARS, *LONG_TAIL, *UNITS_AND_PROFILES, *CELLS]
