"""Run one table command: find the portfolios, merge the preset with the flags, compute, deliver."""

import sys
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stoploss_cli import library, limits
from stoploss_cli.approximations.registry import parse_methods
from stoploss_cli.cli.messages import Progress, faults_of, say
from stoploss_cli.cli.output import Destination
from stoploss_cli.cli.streams import is_piped
from stoploss_cli.errors import InputError, speaks_of_flags
from stoploss_cli.progress import listener, tell
from stoploss_cli.reading.document.context import Setting
from stoploss_cli.reading.document.paths import named_files
from stoploss_cli.reading.portfolio import LoadedPortfolio as Portfolio
from stoploss_cli.reading.portfolio import portfolio_from_bytes, portfolio_from_file
from stoploss_cli.sheets.text import read_stream
from stoploss_cli.sources import changes_of, new_setting, quietly
from stoploss_cli.tables.book import Entry, book
from stoploss_cli.writing.formats import MATPLOTLIB_ADVICE, can_draw

if TYPE_CHECKING:
    from stoploss_cli.reading.document.changes import Change

_STANDARD_INPUT = "standard input"


# These look at the loss run itself, so they open a file whose own law does not fit.
_ON_LOSS_RUNS = ("fit", "history")


@dataclass(frozen=True, kw_only=True)
class Job:
    command: str
    options: dict[str, Any]
    changes: Sequence["Change"]
    is_in_book: bool


@dataclass(frozen=True)
class Failure:
    messages: tuple[str, ...]
    files: tuple[Path, ...] = ()


@dataclass(frozen=True)
class Success:
    entry: Entry
    files: tuple[Path, ...]


def _piped() -> bytes:
    return read_stream(sys.stdin.buffer, _STANDARD_INPUT, limits.PORTFOLIO_BYTES)


def _sources(files: list[Path]) -> list[Path | bytes]:
    if files:
        return [_piped() if file == Path("-") else file for file in files]
    if is_piped() and (data := _piped()).strip():
        return [data]
    if not Path("portfolio.yaml").exists():
        raise InputError("there is no portfolio.yaml here; name a file, pipe one in, or write one with `stoploss init`")
    return [Path("portfolio.yaml")]


def _name(source: Path | bytes) -> str:
    return _STANDARD_INPUT if isinstance(source, bytes) else str(source)


def _read(source: Path | bytes, setting: Setting, changes: Sequence["Change"]) -> Portfolio:
    if isinstance(source, bytes):
        return portfolio_from_bytes(source, _name(source), setting, changes)
    return portfolio_from_file(source, setting, changes)


def _failure(source: Path | bytes, error: Exception, setting: Setting) -> Failure:
    name = _name(source)
    messages = tuple(
        fault if name in fault or fault.startswith("--") else f"{name}: {fault}" for fault in faults_of(error)
    )
    named = named_files(source) if isinstance(source, bytes) or source.is_file() else ()
    return Failure(messages, (*setting.files, *named))


@quietly
def _compute(job: Job, source: Path | bytes) -> Success | Failure:
    speaks_of_flags.set(True)
    setting = new_setting(needs_fit=job.command not in _ON_LOSS_RUNS)
    try:
        portfolio = _read(source, setting, job.changes)
        tell("Computing")
        table = getattr(library, job.command)(portfolio, **job.options)
        if job.is_in_book:
            # What only a chart needs would have to travel between the processes.
            table = replace(table, drawing=None)
        return Success(Entry(portfolio.provenance.name, _name(source), table), tuple(setting.files))
    except Exception as error:  # One portfolio must not take the rest of a book with it.
        return _failure(source, error, setting)


@quietly
def _compare_files(job: Job, sources: list[Path | bytes]) -> list[Success | Failure]:
    """Each is a scenario, and the first is the base."""
    portfolios, failures, files, tables = [], list[Success | Failure](), list[Path](), dict[Any, Any]()
    for source in sources:
        setting = replace(new_setting(), files=files, tables=tables)
        try:
            portfolios.append(_read(source, setting, job.changes))
        except InputError as error:
            failures.append(_failure(source, error, setting))
            if not portfolios:
                return failures
    return [Success(Entry("", "", library.compare(portfolios, **job.options)), tuple(files)), *failures]


def _compute_book(
    job: Callable[[Path | bytes], Success | Failure], sources: list[Path | bytes]
) -> list[Success | Failure]:
    from stoploss_cli.workers import in_parallel

    results = {}
    with Progress("Portfolios", len(sources)) as progress, closing(in_parallel(job, sources)) as outcomes:
        for place, result in outcomes:
            progress.update(advance=1)
            results[place] = result or _killed(sources[place])
    return [results[place] for place in range(len(sources))]


def _killed(source: Path | bytes) -> Failure:
    return Failure(
        (f"{_name(source)}: its process was killed, perhaps for want of memory; run it alone",), named_files(source)
    )


def _merge(preset: dict[str, Any], flags: dict[str, Any]) -> dict[str, Any]:
    """Flags beat the preset. A preset may hold options for other commands, which this one passes over."""
    given = {key: value for key, value in flags.items() if value not in (None, [])}
    if given.keys() & {"budget", "deductibles"}:
        preset = {key: value for key, value in preset.items() if key not in ("budget", "deductibles")}
    return {key: value for key, value in preset.items() if key in flags} | given


def run_table(command: str, flags: dict[str, Any]) -> int:
    """The exit status: 2 if any input was bad, 1 for a warning under --strict, else 0."""
    files, config, is_strict = flags.pop("files") or [], flags.pop("config"), flags.pop("strict")
    changes, is_in_book = changes_of(flags.pop("set")), len(files) > 1 and command != "compare"
    preset: dict[str, Any] = {}
    read: list[Path] = []
    if config:
        from stoploss_cli.reading.presets import read_preset

        preset = read_preset(config, read)
    named, file, chart = flags.pop("format"), flags.pop("output"), flags.pop("plot", None)
    if command == "report":
        if len(files) > 1:
            raise InputError("a report is on one portfolio; name one file")
        destination = Destination.for_report(named, file)
    else:
        destination = Destination.choose(named, preset.get("format"), file, chart)
    if destination.chart and is_in_book:
        raise InputError("--plot draws one portfolio; name one file")
    destination.protect([*files, *read])
    options = _merge(preset, flags)
    parse_methods(options.get("methods", ()), "premium")
    sources, job = _sources(files), Job(command=command, options=options, changes=changes, is_in_book=is_in_book)
    if is_in_book:
        results = _compute_book(partial(_compute, job), sources)
    else:
        with Progress("Reading") as progress:
            token = listener.set(progress.update)
            results = _compare_files(job, sources) if sources[1:] else [_compute(job, sources[0])]
            listener.reset(token)
    entries = [result.entry for result in results if isinstance(result, Success)]
    failures = dict.fromkeys(
        message for result in results if isinstance(result, Failure) for message in result.messages
    )
    try:
        if entries:
            destination.protect(file for result in results for file in result.files)
            destination.deliver(book(entries) if is_in_book else entries[0].table)
            if command == "report" and destination.file:
                advice = "" if can_draw() else f"; its charts need matplotlib: {MATPLOTLIB_ADVICE}"
                say(f"wrote {destination.file}{advice}")
    finally:
        for failure in failures:
            say(f"error: {failure}")
    has_failed = failures or any(entry.table.failures for entry in entries)
    return 2 if has_failed else int(is_strict and any(entry.table.warnings for entry in entries))
