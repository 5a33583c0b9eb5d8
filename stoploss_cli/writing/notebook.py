"""The library's table and report, which show themselves at a Python prompt and in a notebook, and can be saved."""

import warnings
from collections.abc import Iterable, Iterator
from importlib import import_module
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, Self

from stoploss_cli.errors import InputError, did_you_mean
from stoploss_cli.tables.report.outline import PlainReport
from stoploss_cli.tables.table import PlainTable
from stoploss_cli.writing import files, formats

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _charts() -> ModuleType:
    formats.require_matplotlib("a chart")
    return import_module("stoploss_cli.writing.charts.figures")


def _save(content: bytes, target: Path, inputs: Iterable[str]) -> None:
    files.check_writable(target)
    files.refuse_to_replace(target, map(Path, inputs), "saving")
    files.replace_files({target: content})


class Table(PlainTable):
    """A result. `table["exact"]` is a column; `notes` and `warnings` say what a reader must know beside it."""

    @classmethod
    def of(cls, table: PlainTable) -> Self:
        return cls(**vars(table))

    def __getitem__(self, name: str) -> Any:
        """A column as a NumPy array, by its name in CSV. A missing number is nan."""
        import numpy as np

        columns = {column.name: column for column in self.data_columns}
        if name not in columns:
            raise KeyError(f"there is no column {name!r}; {did_you_mean(str(name), columns)}")
        return np.array(columns[name].values, {"text": object, "year": int}.get(columns[name].kind, float))

    def __iter__(self) -> Iterator[str]:
        """The names of the columns, as for a DataFrame."""
        return iter(self.to_dict())

    def to_pandas(self) -> Any:
        """A DataFrame with the columns of the CSV file. Its `attrs` hold the notes and the warnings."""
        try:
            import pandas
        except ImportError:
            raise InputError("to_pandas needs pandas; install it with `pip install pandas`, or use to_dict") from None
        frame = pandas.DataFrame({name: self[name] for name in self})
        frame.attrs.update(notes=self.notes, warnings=self.warnings, assumptions=self.assumptions)
        return frame

    def plot(self) -> "Figure":
        """The table's chart, as a matplotlib figure."""
        charts = _charts()
        if letters := charts.lacking_letters(figure := charts.figure_of(self)):
            warnings.warn(f"the chart's font lacks the letters {letters[:12]}", stacklevel=2)
        return figure

    def save(self, path: str | PathLike[str]) -> None:
        """Write the table or its chart. The extension picks the format: .csv, .xlsx, .md, .png and so on."""
        target = Path(path)
        if (kind := target.suffix.lower().lstrip(".")) in formats.CHART_FORMATS:
            content, note = _charts().draw(self, kind)
            if note:
                warnings.warn(note, stacklevel=2)
        elif name := formats.format_of(target):
            content = formats.render(self, name)
        else:
            raise InputError(f"the extension of {target} names no format; use one of {formats.ENDINGS}, or .png")
        _save(content, target, self.files)

    def __repr__(self) -> str:
        from stoploss_cli.writing.terminal import as_text

        return "\n".join([as_text(self), *self.remarks()])

    def _repr_html_(self) -> str:
        from stoploss_cli.writing.html import as_fragment

        return as_fragment(self)


class Report(PlainReport):
    """A report. `tables` holds its tables by command; `save` writes it as HTML or as a workbook."""

    @classmethod
    def of(cls, report: PlainReport) -> Self:
        return cls(**vars(report))

    def to_html(self) -> str:
        return formats.render(self, "html").decode()

    def save(self, path: str | PathLike[str]) -> None:
        _save(formats.render(self, formats.report_format(formats.format_of(Path(path)))), Path(path), self.files)

    def __repr__(self) -> str:
        titles = ", ".join(section.title for section in self.sections)
        return f"<report {self.title!r} with {titles}; save it as .html or .xlsx>"

    def _repr_html_(self) -> str:
        from stoploss_cli.writing.html import as_frame

        return as_frame(self.to_html())
