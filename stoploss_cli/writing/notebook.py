"""The library's table, which shows itself at a Python prompt and in a notebook."""

from typing import Self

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
