"""Where a table goes, and in which format."""

import os
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from stoploss_cli.choices import CHOICES
from stoploss_cli.cli.messages import say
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
        chosen = chosen or ("table" if not file and sys.stdout.isatty() else "csv")
        if chosen == "xlsx" and not file and sys.stdout.isatty():
            raise InputError("a workbook cannot be shown on a terminal; add --output NAME.xlsx")
        if chart:
            chart_format(chart)
        for path in filter(None, (file, chart)):
            if not path.parent.is_dir() or path.is_dir():
                raise InputError(
                    f"cannot write {path}: {'it is a folder' if path.is_dir() else 'there is no such folder'}"
                )
        return cls(chosen, file, chart)

    def deliver(self, table: Table) -> None:
        files = {self.file: render(table, self.format)} if self.file else {}
        if self.chart:
            from stoploss_cli.writing.charts import draw

            files[self.chart] = draw(table, chart_format(self.chart))
        replace_files(files)
        try:
            if not self.file:
                self._print(table)
        finally:
            # The warnings matter even if the reader of the table has gone.
            for remark in table.remarks():
                say(remark)

    def _print(self, table: Table) -> None:
        if self.format == "table" and sys.stdout.isatty():
            from rich.console import Console

            from stoploss_cli.writing.terminal import print_table

            sys.stdout.reconfigure(errors="replace")  # type: ignore[union-attr]
            print_table(table, Console(color_system=None if os.environ.get("NO_COLOR") else "auto"))
        else:
            sys.stdout.buffer.write(render(table, self.format))
        sys.stdout.flush()
