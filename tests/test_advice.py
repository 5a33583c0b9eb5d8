"""What a message tells the user to type works there. A message that advises a line and has no case fails here."""

import ast
import re
from importlib import import_module

import pytest

from tests.advice import Advice, Way
from tests.helpers import ROOT

# Ten claims a year of 100 or 300, so the total's mean shows what a line has done to them.
CLAIMS = "claim_number: {law: poisson, mean: 10}\nseverity: {amounts: [100, 300], probabilities: [0.5, 0.5]}"
PART = CLAIMS.replace("\n", ", ")
LARGE = "claim_number: {law: poisson, mean: 10}\nseverity: {law: exponential, mean: 100k}"
MOMENTS = "aggregate: {mean: 1000, sd: 200, skewness: 0.5}"
RUN = {"run.csv": "Year,Paid\n2023,100\n2023,300\n2024,200\n2024,250\n"}
EXPERIENCE = "experience: {file: run.csv, year: Year, amount: Paid"
QUOTED = f"{CLAIMS}\nlayers: [{{attachment: 0}}]\nquote: {{loading: {{expected: 50%}}, expenses: 25%}}"


def total(mean):
    return f"\ntotal,{mean},"


def in_the_file(line, *ways, command="moments"):
    """A stray line at the top of the file, and what takes its place."""
    followed = [Way(advised, line, prints=prints) for advised, prints in ways]
    return Advice(f"{CLAIMS}\n{line}", followed, command)


def in_the_severity(line, **means):
    """The keywords are the terms per claim, or the severity's own keys, that it may stand for."""
    value, ways = line.partition(": ")[2], []
    for key, mean in means.items():
        advised = f"{key}: {value}" if key in ("above", "below") else f"per_claim: {{{key}: {value}}}"
        new = f", {advised}}}" if key in ("above", "below") else f"}}\n{advised}"
        ways.append(Way(advised, f", {line}}}", new, total(mean)))
    return Advice(f"{CLAIMS[:-1]}, {line}}}", ways)


def in_a_layer(line, *ways, beside="name: A"):
    followed = [Way(advised, line, prints=prints) for advised, prints in ways]
    return Advice(f"{CLAIMS}\nlayers: [{{{beside}, {line}}}]", followed, "layers")


def in_a_layer_s_terms(line, advised):
    layers = f"layers: [{{per_claim: {{deductible: 200, {line}}}}}]"
    return Advice(f"{CLAIMS}\n{layers}", [Way(advised, f", {line}}}", f"}}, {advised}")], "layers")


MISPLACED = [
    Advice(
        f"{CLAIMS}\nlayers: [{{attachment: 0}}]\nloading: 20%",
        [
            Way("quote: {loading: {expected: 20%}}", "loading: 20%", prints=",2400,"),
            Way("quote: {loading: {sd: 20%}}", "loading: 20%"),
        ],
        "layers",
    ),
    Advice(
        f"{QUOTED}\nminimum: 9000", [Way("minimum: 9000", "}\nminimum: 9000", ", minimum: 9000}", ",9000,")], "layers"
    ),
    Advice(
        f"{CLAIMS}\nper_claim: 100 xs 100\nshare: 50%",
        [Way("{share: 50%}", "100 xs 100\nshare: 50%", "[100 xs 100, {share: 50%}]", total(250))],
    ),
    Advice(f"{CLAIMS}\nuncertainty: {{trend: 5%}}", [Way("severity: {cv: 5%}", "trend: 5%")]),
    in_the_file("trend: 10%", ("per_claim: {inflation: 10%}", total(2200))),
    Advice(
        f"parts: [{{{PART}}}, {{{PART}, deductible: 200}}]",
        [
            Way("per_claim: {deductible: 200}", "deductible: 200", prints=total(2500)),
            Way("per_claim: {limit: 200}", "deductible: 200", prints=total(3500)),
        ],
    ),
    Advice(
        f"parts: [{{{PART}}}, {{{PART}, limit: 200}}]",
        [Way("per_claim: {limit: 200}", "limit: 200", prints=total(3500))],
    ),
    Advice(
        f"{EXPERIENCE}, deductible: 150}}",
        [
            Way("threshold: 150", "deductible: 150"),
            Way("per_claim: {deductible: 150}", ", deductible: 150}", "}\nper_claim: {deductible: 150}", total(150)),
        ],
        data=RUN,
    ),
    in_the_file(
        "specific_deductible: 120",
        ("layers: [{per_claim: unlimited xs 120}]", total(2000)),
        ("per_claim: {limit: 120}", total(1100)),
    ),
    in_the_file("limit: 200", ("per_claim: {limit: 200}", total(1500)), ("layers: [{limit: 200}]", total(2000))),
    in_the_file("policy_limit: 200", ("per_claim: {limit: 200}", total(1500))),
    in_the_file("aad: 2500", ("layers: [{attachment: 2500}]", "\n2500,inf,"), command="layers"),
    in_the_file("aal: 2500", ("layers: [{limit: 2500}]", "\n0,2500,"), command="layers"),
    in_the_file("inflation: 10%", ("per_claim: {inflation: 10%}", total(2200))),
    in_the_file("franchise: 200", ("per_claim: {franchise: 200}", total(1500))),
    in_the_file("share: 50%", ("per_claim: {share: 50%}", total(1000))),
    in_the_file("premium: 3000", ("subject_premium: 3000", total(2000))),
    in_the_file("expenses: 10%", ("quote: {expenses: 10%}", total(2000))),
    Advice(
        f"{CLAIMS}\nreinstatements: 1@100%",
        [
            Way(
                "reinstatements: 1@100%",
                "reinstatements: 1@100%",
                "layers: [{per_claim: 100 xs 100, reinstatements: 1@100%}]",
            )
        ],
    ),
    in_the_severity("limit: 200", limit=1500),
    in_the_severity("max: 200", limit=1500, below=1000),
    in_the_severity("threshold: 200", above=3000, franchise=1500),
    in_the_severity("deductible: 200", deductible=500, limit=1500),
    in_the_severity("trend: 10%", inflation=2200),
    in_the_severity("franchise: 200", franchise=1500),
    in_the_severity("share: 50%", share=1000),
    Advice(
        f"{CLAIMS[:-1]}, per_claim: 200 xs 0}}",
        [Way("per_claim: 200 xs 0", ", per_claim: 200 xs 0}", "}\nper_claim: 200 xs 0", total(1500))],
    ),
    Advice(f"{CLAIMS[:-1]}, levels: 99%}}", [Way("levels: 99%", ", levels: 99%}", "}\nlevels: 99%")]),
    in_a_layer("retention: 200", ("per_claim: {deductible: 200}", ",500,"), ("attachment: 200", "\n200,inf,")),
    in_a_layer("specific: 200", ("per_claim: {deductible: 200}", ",500,"), ("per_claim: {limit: 200}", ",1500,")),
    in_a_layer("cap: 200", ("per_claim: {limit: 200}", ",1500,"), ("limit: 200", "\n0,200,")),
    in_a_layer("premium: 2500", ("offer: {premium: 2500}", ""), beside="attachment: 0"),
    in_a_layer("limit: 200", ("per_claim: {limit: 200}", "\n500,inf,"), beside="aad: 500"),
    Advice(
        f"{CLAIMS}\nlayers: [{{attachment: 0, expenses: 20%}}]",
        [Way("quote: {expenses: 20%}", ", expenses: 20%}]", "}]\nquote: {expenses: 20%}", ",2500")],
        "layers",
    ),
    in_a_layer_s_terms("aad: 300", "attachment: 300"),
    in_a_layer_s_terms("aal: 300", "limit: 300"),
    Advice(
        f"{CLAIMS}\nper_claim: {{retention: 200}}",
        [
            Way("deductible: 200", "retention: 200", prints=total(500)),
            Way("limit: 200", "retention: 200", prints=total(1500)),
        ],
    ),
    Advice(
        f"{EXPERIENCE}, limit: 200}}",
        [Way("per_claim: {limit: 200}", ", limit: 200}", "}\nper_claim: {limit: 200}", total(350))],
        data=RUN,
    ),
    Advice(f"{EXPERIENCE}, priced: 2025, inflation: 5%}}", [Way("trend: 5%", "inflation: 5%")], data=RUN),
    Advice(
        f"{EXPERIENCE}}}\nthreshold: 150", [Way("threshold: 150", "}\nthreshold: 150", ", threshold: 150}")], data=RUN
    ),
]

TYPED = [
    Advice(
        "claim_number: 10\nseverity: 5",
        [
            Way("{law: poisson, mean: 10}", "10", prints=total(50)),
            Way("{law: fixed, count: 10}", "10", prints=total(50)),
        ],
    ),
    Advice(
        "claim_number: [0.5, 0.5]\nseverity: 6",
        [
            Way("{probabilities: [...]}", "[0.5, 0.5]", "{probabilities: [0.5, 0.5]}", total(3)),
            Way("{moments: [...]}", "[0.5, 0.5]", "{moments: [0.5, 0.5]}"),
        ],
    ),
    Advice("claim_number: {mean: 10}\nseverity: 5", [Way("law: poisson", "mean", "law: poisson, mean", total(50))]),
    Advice(
        "claim_number: Poisson(10)\nseverity: pareto(shape=3, scale=8)",
        [Way("lomax", "pareto", prints=total(40)), Way("pareto1", "pareto", prints=total(120))],
    ),
    Advice(f"{CLAIMS}\ndeductibles: 5% of premium", [Way("subject_premium: 40m", prints="\n2000000,")], "premiums"),
    Advice(
        f"{LARGE}\nlayers: [{{attachment: 1m}}]\nquote: {{loading: {{variance: 0.1}}}}",
        [Way("sd: 0.1", "variance: 0.1")],
        "layers",
    ),
    Advice(
        f"{LARGE}\nlayers: [{{attachment: 1.25}}]",
        [Way("125%", "1.25", prints="\n1250000,"), Way("1.25m", "1.25")],
        "layers",
    ),
    Advice(f"{LARGE}\nlayers: [{{per_claim: 2 xs 1}}]", [Way("2m xs 1m", "2 xs 1"), Way("2k xs 1k", "2 xs 1")]),
    Advice(f"{LARGE}\ndeductibles: [212,500]", [Way("212500", "212,500", prints="\n212500,")], "premiums"),
]

CHANGES = [
    Advice(
        QUOTED,
        [Way("quote.expenses=40%", "quote={expenses: 40%}", prints=",5000")],
        "layers --set 'quote={expenses: 40%}'",
    ),
    Advice(
        f"{QUOTED}\nscenarios: {{Dearer: {{quote: {{expenses: 40%}}}}}}",
        [
            Way("quote.expenses: 40%", "quote: {expenses: 40%}", prints="Dearer,2000,5000,"),
            Way("quote.loading: null", "quote: {expenses: 40%}", "quote.expenses: 40%, quote.loading: null", ",3333.3"),
        ],
        "compare",
    ),
    Advice(QUOTED, [Way("leave out", "--loading sd=0.1", "")], "layers --loading sd=0.1 --set quote.loading.sd=0.3"),
    Advice(
        QUOTED,
        [Way("--vary layers.1.attachment=0:2k:500", "--vary layers.1.attachment=0:2k")],
        "compare --vary layers.1.attachment=0:2k",
    ),
]

OPTIONS = [
    Advice(CLAIMS, [Way("--vary", "--cross", "--cross --vary claim_number.mean=1,2")], "moments --cross"),
    Advice(QUOTED, [Way("--vary layers.1.attachment=100%:200%")], "optimize"),
    Advice(
        f"{CLAIMS}\ndeductibles: [2000, 3000]",
        [
            Way("premiums --vary", "compare --vary"),
            Way("layers: [{attachment: ...}]", new="layers: [{attachment: 2000}]"),
        ],
        "compare --vary claim_number.mean=5",
    ),
    Advice(CLAIMS, [Way("--step", "--discretize up", "--discretize up --step 100")], "premiums --discretize up"),
    Advice(CLAIMS, [Way("leave out --deductibles", "-d 100", "")], "premiums --budget 50 -d 100"),
    Advice(CLAIMS, [Way("--format", "out.dat", "out.dat --format csv")], "moments -o out.dat"),
    Advice(MOMENTS, [Way("--method normal", "-m panjer")], "premiums --budget 50 -m panjer"),
    Advice(CLAIMS, [Way("--method tg", "-m none")], "parameters -m none"),
    Advice(f"{MOMENTS}\nlayers: [{{attachment: 1200}}]", [Way("--method matched")], "layers"),
    Advice(
        f"{CLAIMS}\nlayers: [{{attachment: 2200}}]",
        [Way("--method matched", "-m upper-range")],
        "layers -m upper-range",
    ),
    Advice(f"{LARGE}\nlayers: [{{per_claim: 1m xs 500k}}]", [Way("leave out --method", "-m tg", "")], "layers -m tg"),
    Advice(
        f"{CLAIMS}\nlayers: [{{per_claim: 100 xs 100, attachment: 300}}]",
        [Way("leave out --method", "-m tg", "")],
        "net -m tg",
    ),
]

TWO_PARTS = f"parts: [{{name: A, {PART}}}, {{name: B, {PART}}}]"
RESULTS = "parts:\n" + "".join(
    f"  - {{name: {name}, annual: {{file: results.csv, year: Year, losses: {name}, fit: {{law: gamma}}}}}}\n"
    for name in "AB"
)
IN_STEP = "Year,A,B\n" + "".join(
    f"{2010 + n},{900 + 50 * (n * 5 % 12)},{500 + 30 * (n * 5 % 12) + 40 * (n % 2)}\n" for n in range(12)
)
MODELS = [
    Advice(TWO_PARTS, [Way("leave out --of", "--of ceded", "")], "allocate --of ceded"),
    Advice(f"{TWO_PARTS}\ncorrelation: observed", [Way("correlation: 0.3", "correlation: observed")]),
    Advice(
        f"{TWO_PARTS}\ncorrelation: 0.3\ncopula: {{law: t}}", [Way("copula: {law: t, degrees: 4}", "copula: {law: t}")]
    ),
    Advice(f"{TWO_PARTS}\ncorrelation: 0.3\ncopula: {{law: gaussian, degrees: 4}}", [Way("law: t", "law: gaussian")]),
    Advice(f"{TWO_PARTS}\ncopula: {{law: t, degrees: 4}}", [Way("correlation: 0.3")]),
    Advice(RESULTS, [Way("correlation: observed"), Way("correlation: 0")], data={"results.csv": IN_STEP}),
    Advice("policies: [{probability: 0.1, amount: 100, count: 50}]", [Way("model: collective")], "bounds"),
    Advice(
        "policies: [{probability: 0.1, amount: 100, count: 50}]\nmodel: hybrid",
        [Way("model: {hybrid: 20}", "model: hybrid")],
    ),
    Advice(
        "policies: [{probability: 0.1, amount: {moments: {mean: 100, sd: 5}}}]",
        [
            Way(
                "claim_number: {law: binomial, ...}",
                "policies: [{probability: 0.1, amount: {moments: {mean: 100, sd: 5}}}]",
                "claim_number: {law: binomial, trials: 1, prob: 0.1}\nseverity: {moments: {mean: 100, sd: 5}}",
                total(10),
            )
        ],
    ),
    Advice(
        "policies: {file: lives.csv, amount: Sum, rates: {file: q.csv, key: Age, column: q}, dates: dmy}",
        [Way("age: {born: ..., at: ...}", "dates", "age: {born: Born, at: 2027-01-01}, dates")],
        data={"lives.csv": "Born,Sum\n01.02.1980,1000\n13.04.1970,2000\n", "q.csv": "Age,q\n46,0.01\n56,0.02\n"},
    ),
    Advice(
        CLAIMS.replace("amounts: [100, 300], ", ""),
        [Way("amounts: [1000, 5000]", "probabilities", "amounts: [1000, 5000], probabilities")],
    ),
    Advice(f"{CLAIMS}\nuncertainty: {{total: {{}}}}", [Way("{cv: 10%}", "{}")]),
    Advice(
        "claim_number: Poisson(2)\nseverity: {law: lomax, shape: 0.9, scale: 10}",
        [Way("per_claim: {limit: ...}", new="per_claim: {limit: 500}")],
        "premiums",
    ),
    Advice(
        CLAIMS,
        [
            Way(
                "experience: {file: ..., amount: ..., date: ...}",
                CLAIMS,
                "experience: {file: run.csv, amount: Paid, date: Day}",
            )
        ],
        "history",
        {"run.csv": "Day,Paid\n2023-01-05,100\n2023-04-05,300\n2024-07-09,200\n"},
    ),
    Advice(
        f"{LARGE.replace('10}', '100}')}\nlayers: [{{attachment: 100k, limit: 400k}}]",
        [Way("per_claim: 400k xs 100k", "attachment: 100k, limit: 400k")],
        "layers",
    ),
]

ADVICE = [*MISPLACED, *TYPED, *CHANGES, *OPTIONS, *MODELS]

# These need what a case cannot have: a terminal, a million rows, a run that gives up, or no portfolio.
CANNOT_BE_STAGED = ("cannot be shown on a terminal", "a sheet holds", "and wait longer", "is a data file")


def all_cases():
    others = [path for path in sorted((ROOT / "tests").rglob("test_*.py")) if path.name != "test_advice.py"]
    with_advice = [path for path in others if re.search("^ADVICE =", path.read_text(encoding="utf-8"), re.MULTILINE)]
    modules = [import_module(".".join(path.relative_to(ROOT).with_suffix("").parts)) for path in with_advice]
    return [*ADVICE, *(case for module in modules for case in module.ADVICE)]


CASES = all_cases()


@pytest.mark.parametrize(
    ("case", "way"), [pytest.param(case, way, id=way.advised) for case in CASES for way in case.ways]
)
def test_the_advice_works(case, way):
    case.follow(way)


def advising_texts(source):
    """The texts that say to type a key with its value, or a flag. A … stands for what is filled in."""
    nodes = list(ast.walk(ast.parse(source)))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    pieces = {piece for node in nodes if isinstance(node, ast.JoinedStr) for piece in node.values}
    for node in (node for node in nodes if node not in docstrings and node not in pieces):
        if isinstance(node, ast.JoinedStr) or isinstance(node, ast.Constant) and isinstance(node.value, str):
            text = "".join(
                piece.value
                if isinstance(piece, ast.Constant)
                else "--…"
                if ast.unparse(piece.value).startswith("flag(")
                else "…"
                for piece in getattr(node, "values", [node])
            )
            verbs = "write|set|add|give|try|use|leave out|as in|such as"
            if re.search(rf"(^|[;,] (or )?)({verbs})\b[^;.]*?(\b[a-z_]+: [^ ]|--[a-z…])", text):
                yield re.sub(r"VALUE|\{\}", "…", text)


@pytest.mark.parametrize("source", ['fail("is odd; write skip: 3")', "warn(f\"{name} is far; add {flag('step')}\")"])
def test_a_new_advising_message_is_found(source):
    assert list(advising_texts(source))


def without_a_case():
    said = "\n".join(case.said for case in CASES)
    return [
        f"{path.name}: {text}"
        for path in sorted((ROOT / "stoploss_cli").rglob("*.py"))
        for text in advising_texts(path.read_text(encoding="utf-8"))
        if not any(words in text for words in CANNOT_BE_STAGED)
        and not re.search(".*".join(map(re.escape, text.strip("…").split("…"))), said)
    ]


def test_every_advising_message_has_a_case():
    """Add one to `ADVICE`, here or in the test file of the message's own part."""
    assert without_a_case() == []


if __name__ == "__main__":
    print(*without_a_case(), sep="\n")
