"""The library's table and report, which show themselves at a Python prompt and in a notebook."""

from os import PathLike
from pathlib import Path
from typing import Self

from stoploss_cli.tables import document
from stoploss_cli.tables import table as plain


class Table(plain.Table):
    """A result. `to_dict()` gives its columns; `notes` and `warnings` say what a reader must know beside them."""

    @classmethod
    def of(cls, table: plain.Table) -> Self:
        return cls(**vars(table))

    def __repr__(self) -> str:
        from stoploss_cli.writing.terminal import as_text

        return "\n".join([as_text(self), *self.remarks()])

    def _repr_html_(self) -> str:
        from stoploss_cli.writing.html import as_fragment

        return as_fragment(self)


class Document(document.Document):
    """A report. `tables` holds its tables by command; `save` writes it as HTML or as a workbook."""

    @classmethod
    def of(cls, found: document.Document) -> Self:
        return cls(**vars(found))

    def to_html(self) -> str:
        from stoploss_cli.writing.formats import render

        return render(self, "html").decode()

    def save(self, path: str | PathLike[str]) -> None:
        from stoploss_cli.writing import files, formats

        target = Path(path)
        content = formats.render(self, formats.report_format(formats.format_of(target)))
        files.check_writable(target)
        files.refuse_to_replace(target, map(Path, self.files), "saving")
        files.replace_files({target: content})

    def __repr__(self) -> str:
        return f"<report {self.title!r} with {', '.join(self.tables)}; save it as .html or .xlsx>"

    def _repr_html_(self) -> str:
        from stoploss_cli.writing.html import as_frame

        return as_frame(self.to_html())
