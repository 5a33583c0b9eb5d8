"""Every output format, with its writer and its file extensions."""

from importlib import import_module
from pathlib import Path

from stoploss_cli.errors import InputError
from stoploss_cli.tables.report.outline import PlainReport
from stoploss_cli.tables.table import PlainTable

# "file:function" within this folder, imported only when it is needed.
FORMATS = {
    "table": ("terminal:as_text", (".txt",)),
    "csv": ("data_formats:as_csv", (".csv",)),
    "json": ("data_formats:as_json", (".json",)),
    "markdown": ("markup:as_markdown", (".md", ".markdown")),
    "latex": ("latex:as_latex", (".tex",)),
    "xlsx": ("workbooks.one_table:as_workbook", (".xlsx",)),
    "html": ("html:as_page", (".html", ".htm")),
}
ENDINGS = ", ".join(extensions[0] for _, extensions in FORMATS.values())
REPORT_FORMATS = {"html": "html:as_report", "xlsx": "workbooks.report:as_workbook"}
REPORT_CHART_FORMATS = {"html": "svg", "xlsx": "png"}
MATPLOTLIB_ADVICE = 'install it with `pip install matplotlib`, or `pip install ".[plot]"` in a clone'
CHART_FORMATS = ("png", "svg", "pdf")


def format_of(path: Path) -> str | None:
    return next((name for name, (_, extensions) in FORMATS.items() if path.suffix.lower() in extensions), None)


def report_format(name: str | None) -> str:
    if name is None or name not in REPORT_FORMATS:
        raise InputError("a report is a page or a workbook; end its name in .html or .xlsx")
    return name


def can_draw() -> bool:
    from importlib.util import find_spec

    return find_spec("matplotlib") is not None


def require_matplotlib(what: str) -> None:
    if not can_draw():
        raise InputError(f"{what} needs matplotlib; {MATPLOTLIB_ADVICE}")


def render(table: PlainTable | PlainReport, name: str) -> bytes:
    file, function = (FORMATS[name][0] if isinstance(table, PlainTable) else REPORT_FORMATS[name]).split(":")
    content = getattr(import_module(f"stoploss_cli.writing.{file}"), function)(table)
    return content if isinstance(content, bytes) else (content.rstrip("\n") + "\n").encode("utf-8", "replace")


def chart_format(path: Path) -> str:
    """The kind of chart that a file name asks for, once it is clear that one can be drawn."""
    if (kind := path.suffix.lower().lstrip(".")) not in CHART_FORMATS:
        raise InputError(f"--plot {path} must end in .png, .svg or .pdf")
    require_matplotlib("--plot")
    return kind
