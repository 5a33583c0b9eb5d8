"""Data flows one way: file -> sheet -> model -> exact engine and methods -> price -> table -> format."""

import ast
import re
from collections import Counter
from graphlib import CycleError, TopologicalSorter

import pytest

from stoploss_cli.numerics.distribution import Distribution
from tests.helpers import ROOT

PACKAGE = ROOT / "stoploss_cli"
MODEL = {"numerics", "contract", "claims"}
MAY_IMPORT = {
    "sheets": set(),
    "numerics": set(),
    "contract": {"numerics"},
    "claims": {"numerics", "contract"},
    "estimation": MODEL,
    "engines": MODEL,
    "approximations": MODEL | {"engines"},
    "pricing": MODEL | {"portfolio", "provenance", "engines", "approximations", "estimation"},
    "reading": MODEL | {"portfolio", "provenance", "sheets", "approximations", "estimation"},
    "tables": MODEL | {"portfolio", "provenance", "estimation", "approximations", "pricing"},
    "writing": MODEL | {"pricing", "tables"},
}
# These import nothing of ours, so any folder may use them.
LEAVES = {"amounts", "choices", "errors", "limits", "progress", "remarks", "version", "wording"}


def name_of(path):
    return ".".join(path.relative_to(PACKAGE).with_suffix("").parts)


SOURCES = {name_of(path): path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.py")}


def imports(sources):
    """Each file with the files that it imports, at its top, in a function or for its types alone."""
    imported = {}
    for name, text in sources.items():
        targets = set()
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.ImportFrom):
                assert not node.level, f"{name} has a relative import"
                targets |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
            elif isinstance(node, ast.Import):
                targets |= {alias.name for alias in node.names}
        ours = {target.removeprefix("stoploss_cli.") for target in targets if target.startswith("stoploss_cli.")}
        imported[name] = ours & sources.keys()
    return imported


IMPORTS = imports(SOURCES)


def test_every_folder_has_its_rule_and_its_tests():
    folders = {name.split(".")[0] for name in SOURCES if "." in name}
    assert folders == {*MAY_IMPORT, "library", "cli"}
    assert [folder for folder in folders if not list((ROOT / "tests" / folder).glob("test_*.py"))] == []
    assert [leaf for leaf in LEAVES if IMPORTS[leaf]] == []


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_folder_imports_only_what_comes_before_it(folder):
    for name in (name for name in SOURCES if name.startswith(f"{folder}.")):
        assert {target.split(".")[0] for target in IMPORTS[name]} <= MAY_IMPORT[folder] | LEAVES | {folder}, name
        assert "typer" not in SOURCES[name], name
        assert folder in ("sheets", "reading", "writing") or not re.search(r"\bpathlib\b|\bopen\(", SOURCES[name]), name


def test_the_choice_of_an_exact_engine_is_made_within_engines():
    outside = {target for name, targets in IMPORTS.items() if not name.startswith("engines.") for target in targets}
    assert "engines.choice" in outside
    assert [target for target in outside if re.match(r"engines\.(fft|mixture|panjer|tower)\.", target)] == []


def classes(folder):
    trees = (ast.parse(text) for name, text in SOURCES.items() if name.startswith(folder))
    return {node.name for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ClassDef)}


ENGINES = {name for name in classes("engines.") if name == "Exact" or name.endswith("Engine")}


def kinds_asked(text):
    """The engines that a file names, and any distribution whose kind it asks for."""
    asked = set()
    for node in ast.walk(ast.parse(text)):
        asked |= {getattr(node, field, None) for field in ("id", "attr", "name")} & ENGINES
        if isinstance(node, ast.Call) and ast.unparse(node.func) in ("isinstance", "type", "hasattr"):
            asked |= set(re.findall(r"^(?:\w+\.)*(law|exact|engine)$", ast.unparse(node.args[0])))
    return asked


def test_no_file_outside_engines_asks_for_the_kind_of_a_distribution():
    # The laws of one claim, in `claims` and `reading`, are no distributions of the total.
    outside = [name for name in SOURCES if not name.startswith(("engines.", "claims.", "reading."))]
    assert {name: asked for name in outside if (asked := kinds_asked(SOURCES[name]))} == {}
    assert [
        name for name, targets in IMPORTS.items() if "engines.base" in targets and not name.startswith("engines.")
    ] == []


@pytest.mark.parametrize("text", ["isinstance(x, Exact)", "from a import FftEngine", "type(self.law) is Other"])
def test_a_question_for_the_kind_is_found(text):
    assert kinds_asked(text)


def prices_computed(text):
    """What a file asks of a distribution, of terms per claim or of a basis, to get a figure for itself."""
    questions = {name for name, value in vars(Distribution).items() if callable(value)} - {"values"}
    questions |= {"pay", "apply", "under", "with_models", "approximation", "draws", "fits", "model"}
    asked = set()
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
            is_of_a_law = node.func.attr == "values" and node.args
            asked |= {node.func.attr} if is_of_a_law else {node.func.attr} & questions
        if isinstance(node, ast.Attribute) and ast.unparse(node) in ("basis.exact", "basis.plain"):
            asked.add(node.attr)
    return asked


def test_tables_only_arrange_what_pricing_returns():
    arranging = [name for name in SOURCES if name.startswith(("tables.", "writing."))]
    assert {name: asked for name in arranging if (asked := prices_computed(SOURCES[name]))} == {}
    reached = {target for name in arranging for target in IMPORTS[name]}
    assert {target for target in reached if target.startswith("approximations.")} == {"approximations.registry"}
    assert reached.isdisjoint({"numerics.distribution", "pricing.measures.layer", "pricing.measures.pricers"})


@pytest.mark.parametrize("text", ["law.premium(x)", "law.values(x)", "terms.pay(losses)", "basis.exact"])
def test_a_price_computed_in_a_table_is_found(text):
    assert prices_computed(text)


def test_no_text_or_list_is_multiplied_by_a_truth_value():
    def is_truth(node):
        return isinstance(node, ast.Compare | ast.BoolOp) or re.match(
            r"not |bool\(|any\(|(is|has)_\w+$", ast.unparse(node)
        )

    def is_sequence(node):
        return isinstance(node, ast.JoinedStr | ast.List) or isinstance(getattr(node, "value", None), str)

    products = [
        f"{name}:{node.lineno}"
        for name, text in SOURCES.items()
        for node in ast.walk(ast.parse(text))
        if isinstance(node, ast.BinOp)
        and isinstance(node.op, ast.Mult)
        and is_sequence(node.left)
        and is_truth(node.right)
    ]
    assert products == []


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


def test_no_class_name_is_defined_twice():
    trees = map(ast.parse, SOURCES.values())
    names = Counter(node.name for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_no_name_stands_for_anything_at_all():
    def names(text):
        return {getattr(node, "id", getattr(node, "arg", "")) for node in ast.walk(ast.parse(text))}

    assert [name for name, text in SOURCES.items() if names(text) & {"own", "found"}] == []


def test_no_folder_is_crowded():
    files = Counter(name.rpartition(".")[0] for name in SOURCES if not name.endswith("__"))
    assert {folder: count for folder, count in files.items() if count > 22} == {}


def test_no_test_patches_a_private_name():
    texts = {path.name: path.read_text(encoding="utf-8") for path in (ROOT / "tests").rglob("*.py")}
    assert [name for name, text in texts.items() if re.search(r"setattr\([^\n]*[\"'.]_[A-Za-z]", text)] == []


def test_messages_print_their_numbers_through_amounts():
    """The format g writes a million as 1e+06. It may still round a number, inside `float(...)`."""
    printing = (name for name in SOURCES if name != "amounts" and not name.startswith("writing."))
    lines = ((name, line) for name in printing for line in SOURCES[name].splitlines() if "float(f" not in line)
    assert [name for name, line in lines if re.search(r"\{[^{}]+:[,.0-9]*g\}", line)] == []
