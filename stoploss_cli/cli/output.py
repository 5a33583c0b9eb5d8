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
from stoploss_cli.tables.report.outline import PlainReport
from stoploss_cli.tables.table import PlainTable
from stoploss_cli.writing.files import check_writable, refuse_to_replace, replace_files
from stoploss_cli.writing.formats import ENDINGS, FORMATS, chart_format, format_of, render, report_format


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
            raise InputError(f"the extension of {file} names no format; use one of {ENDINGS}, or add --format")
        chosen = chosen or ("table" if not file and is_terminal(sys.stdout) else "csv")
        if chosen == "xlsx" and not file and is_terminal(sys.stdout):
            raise InputError("a workbook cannot be shown on a terminal; add --output NAME.xlsx")
        if chart:
            chart_format(chart)
        for path in filter(None, (file, chart)):
            check_writable(path)
        if file and chart and file.resolve() == chart.resolve():
            raise InputError(f"--output and --plot both name {file}; choose two names")
        return cls(chosen, file, chart)

    @classmethod
    def for_report(cls, flag: str | None, file: Path | None) -> Self:
        if not file and is_terminal(sys.stdout):
            raise InputError("a report cannot be shown on a terminal; add --output quote.html, or quote.xlsx")
        named = format_of(file) if file and file.suffix else "html"
        return cls.choose(report_format(flag.lower() if flag else named), None, file, None)

    def protect(self, inputs: Iterable[Path]) -> None:
        read = list(inputs)
        for flag, target in (("--output", self.file), ("--plot", self.chart)):
            if target:
                refuse_to_replace(target, read, flag, input_status())

    def deliver(self, table: PlainTable | PlainReport) -> None:
        if not isinstance(table, PlainTable):
            from stoploss_cli.cli.report_charts import with_charts_drawn

            table = with_charts_drawn(table, self.format)
        files = {self.file: render(table, self.format)} if self.file else {}
        note = ""
        if self.chart and isinstance(table, PlainTable):
            from stoploss_cli.writing.charts.figures import draw

            files[self.chart], note = draw(table, chart_format(self.chart))
        replace_files(files)
        if not self.file:
            with writing_output():
                self._print(table)
        for remark in table.remarks():
            say(remark, is_for_people=self.format == "table")
        if note:
            say(f"note: {note}")

    def _print(self, table: PlainTable | PlainReport) -> None:
        if isinstance(table, PlainTable) and self.format == "table" and is_terminal(sys.stdout):
            from rich.console import Console

            from stoploss_cli.writing.terminal import print_table

            sys.stdout.reconfigure(errors="replace")  # type: ignore[union-attr]
            print_table(table, Console(color_system=None if os.environ.get("NO_COLOR") else "auto"))
        else:
            sys.stdout.buffer.write(render(table, self.format))
