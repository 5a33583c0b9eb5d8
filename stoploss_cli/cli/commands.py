"""The commands. Each table command hands its options to the library function of the same name."""

from collections.abc import Callable
from dataclasses import dataclass
from inspect import Parameter, Signature
from pathlib import Path
from typing import Annotated, Any

import typer

from stoploss_cli.cli import options
from stoploss_cli.cli.help import Command, CommandGroup
from stoploss_cli.cli.messages import refusing, say, writing_output
from stoploss_cli.cli.start import load_numpy
from stoploss_cli.version import __version__

_PRICE, _LOSS_RUN, _STUDY, _START = (
    "Price",
    "Look at a loss run or at annual results",
    "Study the model and the methods",
    "Set up",
)


@dataclass(frozen=True, kw_only=True)
class _Command:
    run: Callable[..., None]
    panel: str
    example: str


# In the order in which the help lists them.
_COMMANDS: dict[str, _Command] = {}

_SHARED = {
    "set": options.Set,
    "vary": options.Vary,
    "cross": options.Cross,
    "config": options.Config,
    "format": options.Format,
    "output": options.Output,
    "plot": options.Plot,
    "strict": options.Strict,
}
_ENGINE = {
    "tolerance": options.Tolerance,
    "engine": options.Engine,
    "step": options.Step,
    "discretize": options.Discretize,
}
_COMPARISON = {"show": options.Show, "relative_to": options.RelativeTo, **_ENGINE}


def _print_version(is_wanted: bool) -> None:  # noqa: FBT001 (typer calls it)
    if is_wanted:
        print(f"stoploss {__version__}")
        raise typer.Exit


def _root(
    *,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, metavar="", help="Show the version.")
    ] = False,
) -> None:
    pass


def _table_command(panel: str, name: str, summary: str, example: str, **options_of_command: Any) -> None:
    """Every table can be varied and drawn. A report is no table, and `optimize` always crosses its keys."""
    lacking = {"report": ("vary", "cross", "plot"), "optimize": ("cross",)}.get(name, ())
    shared = {key: option for key, option in _SHARED.items() if key not in (*options_of_command, *lacking)}
    declared = {"files": options.Files, **options_of_command, **shared}

    def command(**given: Any) -> None:
        load_numpy()
        from stoploss_cli.cli.run import run_table

        with refusing():
            status = run_table(name, given)
        raise typer.Exit(status)

    command.__signature__ = Signature(  # type: ignore[attr-defined]
        [
            Parameter(key, Parameter.KEYWORD_ONLY, default=False if key == "strict" else None, annotation=annotation)
            for key, annotation in declared.items()
        ]
    )
    command.__annotations__ = declared
    command.__doc__ = f"{summary}\n\n{options.ABOUT_ONE_FILE if 'files' in options_of_command else options.ABOUT_FILES}"
    _COMMANDS[name] = _Command(run=command, panel=panel, example=example)


_table_command(
    _PRICE,
    "premiums",
    "Stop-loss premiums: exact, and each method as a percentage of it.",
    "portfolio.yaml -m tg,tig -d 100%:150%:10%",
    methods=options.Methods,
    deductibles=options.Deductibles,
    budget=options.Budget,
    interval=options.Interval,
    **_COMPARISON,
)
_table_command(
    _PRICE,
    "percentiles",
    "VaR or TVaR of the total: exact, and by each method.",
    "portfolio.yaml --method nl --levels 99%,99.5%",
    methods=options.Methods,
    levels=options.Levels,
    measure=options.Measure,
    oep=options.Oep,
    standardized=options.Standardized,
    interval=options.Interval,
    **_COMPARISON,
)
_table_command(
    _PRICE,
    "layers",
    "Price the layers, on each claim or on the year: from the expected loss to the gross quote.",
    "portfolio.yaml --loading sd=0.15",
    methods=options.OneMethod,
    loading=options.Loading,
    interval=options.Interval,
    **_ENGINE,
)
_table_command(
    _PRICE,
    "net",
    "What the client keeps: gross, each layer, ceded and net, with their VaR and TVaR.",
    "portfolio.yaml --levels 99.5% --plot net.png",
    methods=options.OneMethod,
    levels=options.Levels,
    oep=options.Oep,
    loading=options.Loading,
    **_ENGINE,
)
_table_command(
    _PRICE,
    "ruin",
    "The probability that the fund is ruined, for each capital: within some years, or for ever.",
    "sample:pension-reserve --capital 0:2m:500k",
    capital=options.Capital,
    methods=options.Methods,
    loading=options.Loading,
    show=options.Show,
    relative_to=options.RelativeTo,
    tolerance=options.Tolerance,
)
_table_command(
    _PRICE,
    "reserve",
    "The least capital with which the fund survives, at each level.",
    "sample:pension-reserve --levels 95%,99%",
    levels=options.Levels,
    methods=options.Methods,
    loading=options.Loading,
    show=options.Show,
    relative_to=options.RelativeTo,
    tolerance=options.Tolerance,
)
_table_command(
    _PRICE,
    "allocate",
    "Each part's share of the TVaR of the gross, the net, the ceded or a layer.",
    "sample:whole-account --of net --plot shares.png",
    of=options.Of,
    levels=options.TvarLevel,
    tolerance=options.Tolerance,
)
_table_command(
    _PRICE,
    "compare",
    "Scenarios side by side: the price, the net and the cost of each. Several files are scenarios too.",
    "portfolio.yaml --vary layers.1.attachment=120%,130%",
    methods=options.OneMethod,
    levels=options.Level,
    loading=options.Loading,
    **_ENGINE,
)
_table_command(
    _PRICE,
    "optimize",
    "Which cover to buy: the structures by their economic cost or any other figure, the best first.",
    "portfolio.yaml --vary layers.1.attachment=100%:200% --where 'net_var<=150%'",
    vary=options.Searched,
    minimize=options.Minimize,
    where=options.Where,
    methods=options.OneMethod,
    levels=options.Level,
    loading=options.Loading,
    **_ENGINE,
)
_table_command(
    _PRICE,
    "report",
    "The price and all that lies behind it, as one HTML page or a workbook, to hand over.",
    "portfolio.yaml -o quote.html",
    files=options.OneFile,
    methods=options.Methods,
    deductibles=options.Deductibles,
    levels=options.Levels,
    loading=options.Loading,
    interval=options.Interval,
    reader=options.Reader,
    format=options.ReportFormat,
    **_ENGINE,
)
_table_command(
    _LOSS_RUN,
    "fit",
    "Distributions fitted to the loss run, side by side, with what each would charge.",
    "portfolio.yaml --above 500k,1m --plot fit.png",
    law=options.Laws,
    above=options.Above,
    tolerance=options.Tolerance,
)
_table_command(
    _LOSS_RUN,
    "history",
    "Each observed year as if it happened now, and what the layers would have paid.",
    "portfolio.yaml --plot history.png",
)
_table_command(
    _LOSS_RUN,
    "development",
    "The chain ladder on the claims' valuations and on their number.",
    "sample:motor-liability --plot development.png",
)
_table_command(
    _STUDY,
    "bounds",
    "Bounds on the premiums from a claim's mean, variance and maximum.",
    "portfolio.yaml --show value",
    methods=options.Methods,
    deductibles=options.Deductibles,
    **_COMPARISON,
)
_table_command(
    _STUDY,
    "rank",
    "The methods by five measures of fit, best first.",
    "portfolio.yaml -m tg,tig,nl --by chi2",
    methods=options.Methods,
    deductibles=options.Deductibles,
    by=options.By,
    **_ENGINE,
)
_table_command(
    _STUDY,
    "distribution",
    "The distribution of the total, with mean excess, hazard, and the IFR and DMRL tests.",
    "portfolio.yaml -d 50%:200%:25%",
    methods=options.OneMethod,
    deductibles=options.Deductibles,
    **_ENGINE,
)
_table_command(_STUDY, "moments", "Moments of the claim number, of one claim and of the total.", "portfolio.yaml")
_table_command(
    _STUDY, "parameters", "The fitted parameters of each method.", "portfolio.yaml -m tg,nl", methods=options.Methods
)


def methods(format: options.Format = None, output: options.Output = None) -> None:
    """Every method: what it needs, where it holds, and its source."""
    from stoploss_cli.cli.output import Destination
    from stoploss_cli.tables.methods import methods

    with refusing():
        Destination.choose(format, None, output, None).deliver(methods())


def init(
    sample: options.Sample = "starter",
    *,
    list_all: Annotated[bool, typer.Option("--list", metavar="", help="List the samples and the presets.")] = False,
) -> None:
    """Write portfolio.yaml, with any data files, into this folder. Nothing is overwritten.

    SAMPLE is the sample to write; starter by default.
    """
    from stoploss_cli.cli.output import Destination
    from stoploss_cli.reading import bundled
    from stoploss_cli.tables.table import Column, PlainTable
    from stoploss_cli.writing.files import create_files

    with refusing():
        if list_all:
            samples = bundled.samples()
            names = Column("sample", "Sample", "text", list(samples))
            summaries = Column("description", "Description", "text", [*map(bundled.summary, samples.values())])
            presets = f"the presets for --config are {', '.join(bundled.presets())}"
            Destination.choose(None, None, None, None).deliver(
                PlainTable("init", "Samples", [names, summaries], notes=[presets])
            )
            return
        files = bundled.sample_files(sample)
        create_files({Path(name): content for name, content in files.items()})
        command = (
            "layers"
            if b"\nlayers:" in files["portfolio.yaml"] and b"\ndeductibles:" not in files["portfolio.yaml"]
            else "premiums"
        )
        say(f"wrote {', '.join(files)}; now run: stoploss {command} portfolio.yaml")


def schema() -> None:
    """The JSON Schema of the portfolio file, for editors."""
    import json

    from stoploss_cli.reading.keys.portfolio_keys import portfolio_schema

    with refusing(), writing_output():
        print(json.dumps(portfolio_schema(), indent=2))


_COMMANDS["methods"] = _Command(run=methods, panel=_STUDY, example="--format markdown")
_COMMANDS["init"] = _Command(run=init, panel=_START, example="pension-fund")
_COMMANDS["schema"] = _Command(run=schema, panel=_START, example="> portfolio.schema.json")


def make_app(only: str = "") -> typer.Typer:
    """Typer builds the options of every command at the start, so a run that names one gets that one alone."""
    app = typer.Typer(
        cls=CommandGroup,
        help="Price stop-loss and excess covers to six digits, from a loss run, a census, a model or a few moments.",
        epilog="Example: stoploss init, then stoploss premiums portfolio.yaml",
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["--help", "-h"]},
    )
    app.callback()(_root)
    for name in [only] if only in _COMMANDS else _COMMANDS:
        command = _COMMANDS[name]
        epilog = f"Example: stoploss {name} {command.example}"
        app.command(name, cls=Command, rich_help_panel=command.panel, epilog=epilog)(command.run)
    return app
