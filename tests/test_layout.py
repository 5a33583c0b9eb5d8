"""Data flows one way: file -> sheet -> model -> exact engine and methods -> price -> table -> format."""

import ast
import re
from graphlib import CycleError, TopologicalSorter

import pytest

from tests.helpers import ROOT

PACKAGE = ROOT / "stoploss_cli"
MAY_IMPORT = {
    "sheets": set(),
    "model": set(),
    "exact": {"model"},
    "approximations": {"model", "exact"},
    "pricing": {"model", "exact"},
    "estimation": {"model"},
    "reading": {"sheets", "model", "approximations", "estimation"},
    "tables": {"model", "exact", "approximations", "pricing", "estimation"},
    "writing": {"model", "tables"},
}
# These import nothing of ours, so any folder may use them.
LEAVES = {"amounts", "choices", "errors", "limits", "progress", "version"}


def name_of(path):
    return ".".join(path.relative_to(PACKAGE).with_suffix("").parts)


SOURCES = {name_of(path): path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.py")}


def imports(sources):
    """Each file with the files that it imports, at its top, in a function or for its types alone."""
    found = {}
    for name, text in sources.items():
        targets = set()
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.ImportFrom):
                assert not node.level, f"{name} has a relative import"
                targets |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
            elif isinstance(node, ast.Import):
                targets |= {alias.name for alias in node.names}
        ours = {target.removeprefix("stoploss_cli.") for target in targets if target.startswith("stoploss_cli.")}
        found[name] = ours & sources.keys()
    return found


IMPORTS = imports(SOURCES)


def test_every_folder_has_its_rule_and_its_tests():
    folders = {name.split(".")[0] for name in SOURCES if "." in name}
    assert folders == {*MAY_IMPORT, "cli"}
    assert [folder for folder in folders if not list((ROOT / "tests" / folder).glob("test_*.py"))] == []
    assert [leaf for leaf in LEAVES if IMPORTS[leaf]] == []


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_folder_imports_only_what_comes_before_it(folder):
    for name in (name for name in SOURCES if name.startswith(f"{folder}.")):
        assert {target.split(".")[0] for target in IMPORTS[name]} <= MAY_IMPORT[folder] | LEAVES | {folder}, name
        assert "typer" not in SOURCES[name], name
        assert folder in ("sheets", "reading", "writing") or not re.search(r"\bpathlib\b|\bopen\(", SOURCES[name]), name


def test_other_folders_import_only_the_top_of_exact():
    outside = {target for name, own in IMPORTS.items() if not name.startswith("exact.") for target in own}
    assert [target for target in outside if re.match(r"exact\.\w+\.", target)] == []


def test_no_files_import_each_other_in_a_circle():
    assert len(list(TopologicalSorter(IMPORTS).static_order())) == len(SOURCES)


def test_a_circle_through_a_function_or_a_type_is_found():
    sources = {
        "a": "def f():\n    from stoploss_cli.b import g",
        "b": "if TYPE_CHECKING:\n    from stoploss_cli import c",
        "c": "import stoploss_cli.a",
    }
    with pytest.raises(CycleError):
        TopologicalSorter(imports(sources)).prepare()


def test_no_folder_hides_behind_a_function_of_the_library():
    import stoploss_cli

    assert set(stoploss_cli.__all__).isdisjoint(name.split(".")[0] for name in SOURCES)
