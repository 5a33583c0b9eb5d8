"""Data flows one way: file -> model -> exact engine and methods -> table -> format."""

import re

import pytest

from tests.helpers import ROOT

MAY_IMPORT = {
    "model": set(),
    "exact": {"model"},
    "methods": {"model", "exact"},
    "reading": {"model", "methods"},
    "tables": {"model", "exact", "methods"},
    "writing": {"model", "tables"},
}


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_folder_imports_only_what_comes_before_it(folder):
    for path in (ROOT / "stoploss_cli" / folder).rglob("*.py"):
        text = path.read_text(encoding="utf-8")
        imported = set(re.findall(r"from stoploss_cli\.(\w+)\.", text)) - {folder}
        # A table shows itself in a notebook.
        assert imported <= MAY_IMPORT[folder] | ({"writing"} if path.name == "table.py" else set()), path
        assert "typer" not in text, path
        assert folder in ("reading", "writing") or not re.search(r"\bpathlib\b|\bopen\(", text), path
