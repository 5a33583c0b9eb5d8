"""Where a table goes, and in which format."""

import os
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from stoploss_cli.choices import CHOICES
from stoploss_cli.cli.messages import say, writing_output
from stoploss_cli.cli.streams import input_status, is_terminal
from stoploss_cli.errors import InputError, did_you_mean
from stoploss_cli.tables.table import Table
from stoploss_cli.writing.files import replace_files
from stoploss_cli.writing.formats import FORMATS, chart_format, format_of, render


@dataclass(frozen=True)
class Destination:
    format: str
    file: Path | None
    chart: Path | None

    @classmethod
    def choose(cls, flag: str | None, preset: str | None, file: Path | None, chart: Path | None) -> Self:
        """Settle the format before any work is done, so that a slip is refused at once."""
        file = None if file == Path("-") else file
        if flag and (flag := flag.lower()) not in FORMATS:
            raise InputError(f"--format cannot be {flag!r}; {did_you_mean(flag, CHOICES['format'])}")
        chosen = flag or (format_of(file) if file else None) or preset
        if not chosen and file and file.suffix:
            endings = ", ".join(extensions[0] for _, extensions in FORMATS.values())
            raise InputError(f"the extension of {file} names no format; use one of {endings}, or add --format")
        chosen = chosen or ("table" if not file and is_terminal(sys.stdout) else "csv")
        if chosen == "xlsx" and not file and is_terminal(sys.stdout):
            raise InputError("a workbook cannot be shown on a terminal; add --output NAME.xlsx")
        if chart:
            chart_format(chart)
        for path in filter(None, (file, chart)):
            if not path.parent.is_dir() or path.is_dir():
                raise InputError(
                    f"cannot write {path}: {'it is a folder' if path.is_dir() else 'there is no such folder'}"
                )
            # The administrator may write any file, but a file that nobody may write is still meant to stay.
            if path.is_file() and not (os.access(path, os.W_OK) and path.stat().st_mode & 0o222):
                raise InputError(f"cannot write {path}: it is write-protected; choose another name")
        if file and chart and file.resolve() == chart.resolve():
            raise InputError(f"--output and --plot both name {file}; choose two names")
        return cls(chosen, file, chart)

    def protect(self, inputs: Iterable[Path]) -> None:
        """Refuse to replace a file that the run reads, by whatever path or link."""
        targets = {
            flag: path for flag, path in (("--output", self.file), ("--plot", self.chart)) if path and path.is_file()
        }
        sources = [(str(path), path.stat()) for path in (set(inputs) if targets else ()) if os.path.isfile(path)]
        for flag, target in targets.items():
            for name, status in [*sources, (str(target), input_status())]:
                if status and os.path.samestat(status, target.stat()):
                    raise InputError(f"{flag} would replace {name}, which this run reads; choose another name")

    def deliver(self, table: Table) -> None:
        files = {self.file: render(table, self.format)} if self.file else {}
        if self.chart:
            from stoploss_cli.writing.charts import draw

            files[self.chart] = draw(table, chart_format(self.chart))
        replace_files(files)
        if not self.file:
            with writing_output():
                self._print(table)
        for remark in table.remarks():
            say(remark)

    def _print(self, table: Table) -> None:
        if self.format == "table" and is_terminal(sys.stdout):
            from rich.console import Console

            from stoploss_cli.writing.terminal import print_table

            sys.stdout.reconfigure(errors="replace")  # type: ignore[union-attr]
            print_table(table, Console(color_system=None if os.environ.get("NO_COLOR") else "auto"))
        else:
            sys.stdout.buffer.write(render(table, self.format))
