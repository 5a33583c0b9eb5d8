"""Run one table command: find the portfolios, merge the preset with the flags, compute, deliver."""

import sys
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stoploss_cli import library, limits
from stoploss_cli.cli.messages import Progress, say
from stoploss_cli.cli.output import Destination
from stoploss_cli.cli.streams import is_piped
from stoploss_cli.errors import Faults, InputError, SeveralFaults, StoplossError, faults_of, speaks_of_flags
from stoploss_cli.progress import listener, tell
from stoploss_cli.reading import options
from stoploss_cli.reading.document.context import Setting
from stoploss_cli.reading.document.paths import named_files
from stoploss_cli.reading.portfolio import LoadedPortfolio as Portfolio
from stoploss_cli.reading.portfolio import portfolio_from_bytes, portfolio_from_file
from stoploss_cli.sheets.text import read_bytes, read_stream
from stoploss_cli.sources import changes_of, new_setting, quietly
from stoploss_cli.tables.joined.book import Entry, book, portable
from stoploss_cli.writing.formats import MATPLOTLIB_ADVICE, can_draw

if TYPE_CHECKING:
    from stoploss_cli.reading.document.changes import Change

_STANDARD_INPUT = "standard input"
# These flags concern the run. The others are arguments of the library's function.
_OF_THE_RUN = ("files", "config", "strict", "set", "format", "output", "plot")
# These look at the loss run itself, so they open a file whose own law does not fit.
_ON_LOSS_RUNS = ("fit", "history", "development")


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


@dataclass(frozen=True)
class _Piped:
    """What came through a pipe. It is read once, by the first process, since no other need have the pipe."""

    name: str
    data: bytes

    def __str__(self) -> str:
        return self.name


_Source = Path | _Piped


def _standard_input() -> _Piped:
    return _Piped(_STANDARD_INPUT, read_stream(sys.stdin.buffer, _STANDARD_INPUT, limits.PORTFOLIO_BYTES))


def _source(file: Path) -> _Source:
    if file == Path("-"):
        return _standard_input()
    # A shell hands <(...) over under this name.
    if file.parent in (Path("/dev/fd"), Path("/proc/self/fd")):
        return _Piped(str(file), read_bytes(file, limits.PORTFOLIO_BYTES))
    return file


def _sources(files: list[Path]) -> list[_Source]:
    if files:
        return list(map(_source, files))
    if is_piped() and (piped := _standard_input()).data.strip():
        return [piped]
    if not Path("portfolio.yaml").exists():
        raise InputError("there is no portfolio.yaml here; name a file, pipe one in, or write one with `stoploss init`")
    return [Path("portfolio.yaml")]


def _read(source: _Source, setting: Setting, changes: Sequence["Change"]) -> Portfolio:
    if isinstance(source, _Piped):
        return portfolio_from_bytes(source.data, source.name, setting, changes)
    return portfolio_from_file(source, setting, changes)


def _failure(source: _Source, error: Exception, setting: Setting) -> Failure:
    name = str(source)
    messages = [fault if name in fault or fault.startswith("--") else f"{name}: {fault}" for fault in faults_of(error)]
    named = named_files(source.data) if isinstance(source, _Piped) else named_files(source) if source.is_file() else ()
    return Failure(tuple(messages), (*setting.files, *named))


@quietly
def _compute(job: Job, source: _Source) -> Success | Failure:
    speaks_of_flags.set(True)
    setting = new_setting(needs_fit=job.command not in _ON_LOSS_RUNS)
    try:
        portfolio = _read(source, setting, job.changes)
        tell("Computing")
        table = getattr(library, job.command)(portfolio, **job.options)
        return Success(
            Entry(portfolio.provenance.name, str(source), portable(table) if job.is_in_book else table),
            tuple(setting.files),
        )
    except Exception as error:  # One portfolio must not take the rest of a book with it.
        return _failure(source, error, setting)


@quietly
def _compare_files(job: Job, sources: list[_Source]) -> list[Success | Failure]:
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


def _compute_book(job: Job, sources: list[_Source]) -> list[Success | Failure]:
    from stoploss_cli.workers import in_parallel

    outcomes, killed = {}, StoplossError("its process was killed, perhaps for want of memory; run it alone")
    with (
        Progress("Portfolios", len(sources)) as progress,
        closing(in_parallel(partial(_compute, job), sources)) as done,
    ):
        for place, outcome in done:
            progress.update(advance=1)
            outcomes[place] = outcome or _failure(sources[place], killed, new_setting())
    return [outcomes[place] for place in range(len(sources))]


def _merge(preset: dict[str, Any], flags: dict[str, Any]) -> dict[str, Any]:
    """Flags beat the preset. A preset may hold options for other commands, which this one passes over."""
    given = {key: value for key, value in flags.items() if value not in (None, [])}
    if given.keys() & {"budget", "deductibles"}:
        preset = {key: value for key, value in preset.items() if key not in ("budget", "deductibles")}
    return {key: value for key, value in preset.items() if key in flags} | given


def _destination(command: str, flags: dict[str, Any], preset: dict[str, Any]) -> Destination:
    if command != "report":
        return Destination.choose(flags["format"], preset.get("format"), flags["output"], flags.get("plot"))
    if len(flags["files"] or ()) > 1:
        raise InputError("a report is on one portfolio; name one file")
    return Destination.for_report(flags["format"], flags["output"])


def _job(command: str, flags: dict[str, Any], preset: dict[str, Any], faults: Faults) -> Job:
    given = _merge(preset, {name: value for name, value in flags.items() if name not in _OF_THE_RUN})
    options.check(given, faults)
    if "vary" in given:
        from stoploss_cli.reading.document.variations import read_variations

        faults.attempt(read_variations, given["vary"])
    if changes := faults.attempt(changes_of, flags["set"]) or ():
        from stoploss_cli.reading.document.changes import refuse_overridden

        faults.attempt(refuse_overridden, [change for change in changes if change.value.value is not None], given)
    is_in_book = len(flags["files"] or ()) > 1 and command != "compare"
    return Job(command=command, options=given, changes=changes, is_in_book=is_in_book)


@quietly
def _add_faults_of_files(job: Job, files: list[Path], faults: Faults) -> None:
    """Where the flags are at fault, nothing is computed, but the same run tells of the files too."""
    for source in faults.attempt(_sources, files) or ():
        try:
            _read(source, setting := new_setting(needs_fit=job.command not in _ON_LOSS_RUNS), job.changes)
        except InputError as error:
            faults.add(SeveralFaults(*_failure(source, error, setting).messages))


def _outcomes(job: Job, sources: list[_Source]) -> list[Success | Failure]:
    if job.is_in_book:
        return _compute_book(job, sources)
    with Progress("Reading") as progress:
        token = listener.set(progress.update)
        try:
            return _compare_files(job, sources) if sources[1:] else [_compute(job, sources[0])]
        finally:
            listener.reset(token)


def _deliver(job: Job, outcomes: Sequence[Success | Failure], destination: Destination) -> None:
    entries = [outcome.entry for outcome in outcomes if isinstance(outcome, Success)]
    failures = [message for outcome in outcomes if isinstance(outcome, Failure) for message in outcome.messages]
    try:
        if entries:
            destination.protect(file for outcome in outcomes for file in outcome.files)
            destination.deliver(book(entries) if job.is_in_book else entries[0].table)
            if job.command == "report" and destination.file:
                advice = "" if can_draw() else f"; its charts need matplotlib: {MATPLOTLIB_ADVICE}"
                say(f"wrote {destination.file}{advice}")
    finally:
        for failure in dict.fromkeys(failures):
            say(f"error: {failure}")


def run_table(command: str, flags: dict[str, Any]) -> int:
    """The exit status: 2 if any input was bad, 1 for a warning under --strict, else 0."""
    files, faults, preset, presets_read = flags["files"] or [], Faults(), dict[str, Any](), list[Path]()
    if flags["config"]:
        from stoploss_cli.reading.presets import read_preset

        preset = faults.attempt(read_preset, flags["config"], presets_read) or {}
    if destination := faults.attempt(_destination, command, flags, preset):
        faults.attempt(destination.protect, [*files, *presets_read])
    job = _job(command, flags, preset, faults)
    if faults.messages:
        _add_faults_of_files(job, files, faults)
    faults.check()
    assert destination
    if destination.chart and job.is_in_book and command == "optimize":
        raise InputError("--plot draws the structures of one portfolio; name one file")
    _deliver(job, outcomes := _outcomes(job, _sources(files)), destination)
    if any(isinstance(outcome, Failure) or outcome.entry.table.failures for outcome in outcomes):
        return 2
    warned = (isinstance(outcome, Success) and outcome.entry.table.warnings for outcome in outcomes)
    return int(flags["strict"] and any(warned))
