"""Run one table command: find the portfolios, merge the preset with the flags, compute, deliver."""

import os
import stat
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from stoploss_cli import library, limits
from stoploss_cli.approximations.registry import parse_methods
from stoploss_cli.cli.messages import Progress, explain, say
from stoploss_cli.cli.output import Destination
from stoploss_cli.errors import InputError
from stoploss_cli.reading.context import Context
from stoploss_cli.reading.portfolio import portfolio_from_bytes, portfolio_from_file
from stoploss_cli.sheets.text import read_stream
from stoploss_cli.tables.book import Entry, book

_STANDARD_INPUT = "standard input"


@dataclass(frozen=True)
class Failure:
    message: str


def _is_piped() -> bool:
    try:
        mode = os.fstat(sys.stdin.fileno()).st_mode
    except (OSError, ValueError, AttributeError):
        return False
    if stat.S_ISSOCK(mode):
        # Programs that start others often leave a socket open that never sends anything.
        from select import select

        return bool(select([sys.stdin], [], [], 0.2)[0])
    return stat.S_ISFIFO(mode) or stat.S_ISREG(mode)


def _piped() -> bytes:
    return read_stream(sys.stdin.buffer, _STANDARD_INPUT, limits.PORTFOLIO_BYTES)


def _sources(files: list[Path]) -> list[Path | bytes]:
    if files:
        return [_piped() if file == Path("-") else file for file in files]
    if _is_piped() and (data := _piped()).strip():
        return [data]
    if not Path("portfolio.yaml").exists():
        raise InputError("there is no portfolio.yaml here; name a file, pipe one in, or write one with `stoploss init`")
    return [Path("portfolio.yaml")]


@library.quietly
def _compute(
    command: str, options: dict[str, Any], source: Path | bytes, progress: Callable[[str], None] = lambda activity: None
) -> Entry | Failure:
    name = _STANDARD_INPUT if isinstance(source, bytes) else str(source)
    try:
        if isinstance(source, bytes):
            portfolio = portfolio_from_bytes(source, name, Context(Path(), progress))
        else:
            portfolio = portfolio_from_file(source, progress)
        progress("Computing")
        return Entry(portfolio.name, name, getattr(library, command)(portfolio, **options))
    except Exception as error:  # One portfolio must not take the rest of a book with it.
        message = explain(error)
        return Failure(message if name in message or message.startswith("--") else f"{name}: {message}")


def _ignore_interrupts() -> None:
    import signal

    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _compute_book(
    job: Callable[[Path | bytes], Entry | Failure], sources: list[Path | bytes]
) -> Iterator[Entry | Failure]:
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import active_children

    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    workers = min(cores, len(sources), 60)
    with ProcessPoolExecutor(workers, initializer=_ignore_interrupts) as pool:
        try:
            results = pool.map(job, sources, chunksize=max(1, min(8, len(sources) // (8 * workers))))
            with Progress("Portfolios", len(sources)) as progress:
                for result in results:
                    progress.update(advance=1)
                    yield result
        except KeyboardInterrupt:
            for worker in active_children():
                worker.terminate()
            raise


def _merge(preset: dict[str, Any], flags: dict[str, Any]) -> dict[str, Any]:
    """Flags beat the preset. A preset may hold options for other commands, which this one passes over."""
    given = {key: value for key, value in flags.items() if value not in (None, [])}
    if given.keys() & {"budget", "deductibles"}:
        preset = {key: value for key, value in preset.items() if key not in ("budget", "deductibles")}
    return {key: value for key, value in preset.items() if key in flags} | given


def run_table(command: str, flags: dict[str, Any]) -> int:
    """The exit status: 2 if any input was bad, 1 for a warning under --strict, else 0."""
    files, config, is_strict = flags.pop("files") or [], flags.pop("config"), flags.pop("strict")
    preset: dict[str, Any] = {}
    if config:
        from stoploss_cli.reading.presets import read_preset

        preset = read_preset(config)
    destination = Destination.choose(
        flags.pop("format"), preset.get("format"), flags.pop("output"), flags.pop("plot", None)
    )
    if destination.chart and len(files) > 1:
        raise InputError("--plot draws one portfolio; name one file")
    if destination.file and any(destination.file.resolve() == file.resolve() for file in files):
        raise InputError(f"--output would replace the portfolio {destination.file}; choose another name")
    options = _merge(preset, flags)
    parse_methods(options.get("methods", ()), "premium")
    sources, job = _sources(files), partial(_compute, command, options)
    if len(sources) == 1:
        with Progress("Reading") as progress:
            results = [job(sources[0], progress.update)]
    else:
        results = list(_compute_book(job, sources))
    entries = [result for result in results if isinstance(result, Entry)]
    failures = dict.fromkeys(result.message for result in results if isinstance(result, Failure))
    try:
        if entries:
            destination.deliver(book(entries) if len(sources) > 1 else entries[0].table)
    finally:
        for failure in failures:
            say(f"error: {failure}")
    return 2 if failures else int(is_strict and any(entry.table.warnings for entry in entries))
