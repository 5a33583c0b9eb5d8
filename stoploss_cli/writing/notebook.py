"""The library's table, which shows itself at a Python prompt and in a notebook, and can be plotted and saved."""

import warnings
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, Self

from stoploss_cli.errors import InputError, did_you_mean
from stoploss_cli.tables.table import PlainTable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _charts() -> ModuleType:
    from stoploss_cli.writing.formats import MATPLOTLIB_ADVICE, can_draw

    if not can_draw():
        raise InputError(f"a chart needs matplotlib; {MATPLOTLIB_ADVICE}")
    from stoploss_cli.writing.charts import figures as charts

    return charts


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
        from stoploss_cli.writing import files, formats

        target, endings = Path(path), [extensions[0] for _, extensions in formats.FORMATS.values()]
        if (kind := target.suffix.lower().lstrip(".")) in formats.CHART_FORMATS:
            content, note = _charts().draw(self, kind)
            if note:
                warnings.warn(note, stacklevel=2)
        elif name := formats.format_of(target):
            content = formats.render(self, name)
        else:
            raise InputError(f"the extension of {target} names no format; use one of {', '.join(endings)}, or .png")
        files.check_writable(target)
        files.refuse_to_replace(target, map(Path, self.files), "saving")
        files.replace_files({target: content})

    def __repr__(self) -> str:
        from stoploss_cli.writing.terminal import as_text

        return "\n".join([as_text(self), *self.remarks()])

    def _repr_html_(self) -> str:
        from stoploss_cli.writing.html import as_fragment

        return as_fragment(self)
