"""Every output format, with its writer and its file extensions."""

from importlib import import_module
from pathlib import Path

from stoploss_cli.errors import InputError
from stoploss_cli.tables.table import Table

# "file:function" within this folder, imported only when it is needed.
FORMATS = {
    "table": ("terminal:as_text", (".txt",)),
    "csv": ("data_formats:as_csv", (".csv",)),
    "json": ("data_formats:as_json", (".json",)),
    "markdown": ("markup:as_markdown", (".md", ".markdown")),
    "latex": ("latex:as_latex", (".tex",)),
    "xlsx": ("workbook:as_workbook", (".xlsx",)),
}
CHART_FORMATS = ("png", "svg", "pdf")


def format_of(path: Path) -> str | None:
    return next((name for name, (_, extensions) in FORMATS.items() if path.suffix.lower() in extensions), None)


def render(table: Table, name: str) -> bytes:
    file, function = FORMATS[name][0].split(":")
    content = getattr(import_module(f"stoploss_cli.writing.{file}"), function)(table)
    return content if isinstance(content, bytes) else (content.rstrip("\n") + "\n").encode("utf-8", "replace")


def chart_format(path: Path) -> str:
    """The kind of chart that a file name asks for, once it is clear that one can be drawn."""
    from importlib.util import find_spec

    if (kind := path.suffix.lower().lstrip(".")) not in CHART_FORMATS:
        raise InputError(f"--plot {path} must end in .png, .svg or .pdf")
    if find_spec("matplotlib") is None:
        raise InputError(
            '--plot needs matplotlib; install it with `pip install matplotlib`, or `pip install ".[plot]"` in a clone'
        )
    return kind
