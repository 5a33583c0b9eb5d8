"""The library's report, which can be saved, and shows itself in a notebook."""

from os import PathLike
from pathlib import Path
from typing import Self

from stoploss_cli.tables.report.outline import PlainReport
from stoploss_cli.writing import files, formats


class Report(PlainReport):
    """A report. `tables` holds its tables by command; `save` writes it as HTML or as a workbook."""

    @classmethod
    def of(cls, report: PlainReport) -> Self:
        return cls(**vars(report))

    def to_html(self) -> str:
        return formats.render(self, "html").decode()

    def save(self, path: str | PathLike[str]) -> None:
        target = Path(path)
        content = formats.render(self, formats.report_format(formats.format_of(target)))
        files.check_writable(target)
        files.refuse_to_replace(target, map(Path, self.files), "saving")
        files.replace_files({target: content})

    def __repr__(self) -> str:
        titles = ", ".join(section.title for section in self.sections)
        return f"<report {self.title!r} with {titles}; save it as .html or .xlsx>"

    def _repr_html_(self) -> str:
        from stoploss_cli.writing.html import as_frame

        return as_frame(self.to_html())
