"""Each option, declared once. Values stay text here; the library reads them, so both give the same messages."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from stoploss_cli.approximations.registry import METHODS
from stoploss_cli.choices import CHOICES, FITTED_LAWS, LOADINGS, READERS

_EXACT, _OUTPUT = "Exact engine", "Output"


def _completer(words: Callable[[], list[str]]) -> Callable[[str], list[str]]:
    def complete(incomplete: str) -> list[str]:
        done, comma, last = incomplete.rpartition(",")
        return [done + comma + word for word in words() if word.startswith(last)]

    return complete


def _choice(name: str, help_text: str, panel: str | None = None) -> Any:
    complete = _completer(lambda: list(CHOICES[name]))
    words = ", ".join(CHOICES[name])
    return typer.Option(
        f"--{name}", help=f"{help_text}: {words}.", metavar="WORD", autocompletion=complete, rich_help_panel=panel
    )


def _bundled(kind: str) -> list[str]:
    from stoploss_cli.reading import bundled

    return list(getattr(bundled, kind)())


_method_names = _completer(lambda: [*METHODS, "all", "none"])

# Typer would list an argument with its Python type, so each command's help describes its arguments in words.
Files = Annotated[list[Path] | None, typer.Argument(metavar="FILES", hidden=True, readable=False)]
OneFile = Annotated[list[Path] | None, typer.Argument(metavar="FILE", hidden=True, readable=False)]
ABOUT_FILES = "FILES are portfolio files, or sample:NAME. Without any: what is piped in, or else portfolio.yaml."
ABOUT_ONE_FILE = "FILE is a portfolio file, or sample:NAME. Without it: what is piped in, or else portfolio.yaml."
Methods = Annotated[
    list[str] | None,
    typer.Option(
        "--method",
        "-m",
        metavar="NAMES",
        help="Such as tg (translated gamma), tig (translated inverse Gaussian), np (normal power), nl (Normal-Laplace),"
        " panjer, all or none; see `stoploss methods`. Settings follow colons.",
        autocompletion=_method_names,
    ),
]
OneMethod = Annotated[
    list[str] | None,
    typer.Option(
        "--method",
        "-m",
        metavar="NAME",
        help="An approximation in place of the exact law.",
        autocompletion=_method_names,
    ),
]
Deductibles = Annotated[
    list[str] | None,
    typer.Option(
        "--deductibles",
        "-d",
        metavar="LIST",
        help="Such as 13000,125%, 13000:21000:1000, mean+2sd or 'VaR 95%'. A % is of the mean.",
    ),
]
Levels = Annotated[list[str] | None, typer.Option("--levels", metavar="LIST", help="Such as 0.95,99.5% or '1 in 200'.")]
Capital = Annotated[
    list[str] | None, typer.Option("--capital", metavar="LIST", help="Such as 0,2m or 0:20k:5k. A % is of the mean.")
]
Budget = Annotated[
    list[str] | None, typer.Option("--budget", metavar="P", help="Find the deductible whose net premium is P.")
]
Show = Annotated[str | None, _choice("show", "How the methods are shown")]
RelativeTo = Annotated[
    str | None,
    typer.Option(
        "--relative-to",
        metavar="NAME",
        help="Compare with this method, not the exact value.",
        autocompletion=_method_names,
    ),
]
Measure = Annotated[str | None, _choice("measure", "The risk measure")]
Oep = Annotated[
    bool | None,
    typer.Option("--oep/--no-oep", metavar="", help="The year's largest loss in place of its sum.", show_default=False),
]
Standardized = Annotated[
    bool | None,
    typer.Option("--standardized/--no-standardized", metavar="", help="Show (x - mean) / sd.", show_default=False),
]
By = Annotated[str | None, _choice("by", "The measure to sort by")]
Loading = Annotated[
    list[str] | None,
    typer.Option(
        "--loading",
        metavar="KIND=C",
        help=f"{'=, '.join(LOADINGS)}=, with its constant. Several add up.",
        autocompletion=_completer(lambda: [f"{name}=" for name in LOADINGS]),
    ),
]
Interval = Annotated[
    str | None,
    typer.Option(
        "--interval",
        metavar="LEVEL",
        help="Such as 90%: how far the loss run leaves the value uncertain.",
        autocompletion=_completer(lambda: ["80%", "90%", "95%"]),
    ),
]
Laws = Annotated[
    list[str] | None,
    typer.Option(
        "--law",
        metavar="NAMES",
        help=f"All by default: {', '.join(FITTED_LAWS)}.",
        autocompletion=_completer(lambda: list(FITTED_LAWS)),
    ),
]
Above = Annotated[
    list[str] | None,
    typer.Option("--above", metavar="LIST", help="Fit the claims above each of these, such as 500k,1m."),
]
Tolerance = Annotated[
    str | None,
    typer.Option(
        "--tolerance",
        metavar="E",
        help="Relative error to reach even if it is slow. The usual aim is 1e-6.",
        rich_help_panel=_EXACT,
    ),
]
Engine = Annotated[str | None, _choice("engine", "How it is computed", _EXACT)]
Step = Annotated[
    str | None,
    typer.Option("--step", metavar="H", help="A lattice of your own, as in a textbook.", rich_help_panel=_EXACT),
]
Discretize = Annotated[str | None, _choice("discretize", "The rule for that lattice", _EXACT)]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change the file for this run, as in experience.trend=5%."),
]
Vary = Annotated[
    list[str] | None,
    typer.Option(
        "--vary",
        metavar="KEY=A,B",
        help="A scenario for each value, as in claim_number.mean=1,10,100 or layers.1.attachment=0:60m:20m.",
    ),
]
Searched = Annotated[
    list[str] | None,
    typer.Option(
        "--vary",
        metavar="KEY=RANGE",
        help="A list, a range such as 0:60m:20m, or one without a step to search, as in layers.1.attachment=0:80m.",
    ),
]
Of = Annotated[
    str | None, typer.Option("--of", metavar="POSITION", help="gross, ceded, net or a layer's name; gross by default.")
]
TvarLevel = Annotated[
    list[str] | None, typer.Option("--levels", metavar="LEVEL", help="Of the TVaR; 99.5% by default.")
]
Minimize = Annotated[
    str | None, typer.Option("--minimize", metavar="COLUMN", help="A column of compare; economic_cost by default.")
]
Where = Annotated[
    list[str] | None,
    typer.Option("--where", metavar="CONDITION", help="On a column of compare, in quotes: 'net_var<=750m'."),
]
Cross = Annotated[
    bool | None,
    typer.Option("--cross", metavar="", help="Take every combination of several --vary.", show_default=False),
]
Level = Annotated[list[str] | None, typer.Option("--levels", metavar="LEVEL", help="Of the VaR; 99.5% by default.")]
Reader = Annotated[
    str | None,
    typer.Option(
        "--for",
        metavar="WHOM",
        help="reviewer, or client: without loadings, expenses and the input file.",
        autocompletion=_completer(lambda: list(READERS)),
    ),
]
Config = Annotated[
    str | None,
    typer.Option(
        "--config",
        metavar="NAME",
        help="A preset of options, by name or path; see `stoploss init --list`.",
        autocompletion=_completer(lambda: _bundled("presets")),
    ),
]
Format = Annotated[str | None, _choice("format", "By default a table on a terminal and CSV in a pipe", _OUTPUT)]
ReportFormat = Annotated[
    str | None,
    typer.Option(
        "--format",
        metavar="WORD",
        help="html or xlsx; by default the extension says which.",
        autocompletion=_completer(lambda: ["html", "xlsx"]),
        rich_help_panel=_OUTPUT,
    ),
]
Output = Annotated[
    Path | None,
    typer.Option(
        "--output", "-o", metavar="FILE", help="Write here; the extension picks the format.", rich_help_panel=_OUTPUT
    ),
]
Plot = Annotated[
    Path | None, typer.Option("--plot", metavar="FILE", help="A chart, as PNG, SVG or PDF.", rich_help_panel=_OUTPUT)
]
Strict = Annotated[
    bool, typer.Option("--strict", metavar="", help="Exit with 1 if there is any warning.", rich_help_panel=_OUTPUT)
]
Sample = Annotated[
    str, typer.Argument(metavar="SAMPLE", hidden=True, autocompletion=_completer(lambda: _bundled("samples")))
]
