"""The keys of a portfolio as they are typed. A documented key is never changed, and none is dropped in silence."""

from collections.abc import Callable

from stoploss_cli.amounts import to_type
from stoploss_cli.approximations.registry import PREMIUM_METHODS
from stoploss_cli.claims.catalogue import CLAIM_NUMBERS, SEVERITIES
from stoploss_cli.errors import Faults
from stoploss_cli.reading.document.context import Context
from stoploss_cli.reading.document.node import Node, plain_name
from stoploss_cli.reading.keys import model_keys, portfolio_keys
from stoploss_cli.reading.typed import words
from stoploss_cli.reading.typed.edits import Edits, Entries, call_of, child
from stoploss_cli.reading.typed.laws import respell_law
from stoploss_cli.reading.typed.moments import respell_moments

_YES, _NO = ("true", "yes", "on"), ("false", "no", "off", "none")
_KNOWN = {*portfolio_keys.PORTFOLIO, *words.TOP}
_MODELS = {*portfolio_keys.PART, "parts", "aggregate"} - {"name"}
_MOMENTS = {*model_keys.MOMENTS_WITH_P0, *words.MOMENTS, *words.TWO_SENSES[""], "m1", "m2", "m3", "m4"}
_GRID_CALLS = {"seq": ("from", "to", "step"), "linspace": ("from", "to", "num")}
# What stands in for a key with a fault, so that the faults of the others can be found too.
STAND_INS: dict[str, object] = {
    "claim_number": {"law": "poisson", "mean": 1},
    "severity": {"law": "exponential", "scale": 1},
    "aggregate": {"mean": 1, "sd": 1},
}


def _grid(node: Node, edits: Edits) -> Node:
    if isinstance(node.value, list):
        return node.holding([_grid(item, edits) for item in node.value])
    if (call := call_of(node)) and (positions := _GRID_CALLS.get(call[0].rpartition(".")[2])):
        if len(call[1]) > len(positions):
            node.fail(f"has too many numbers; give {', '.join(positions)}")
        edits.record(node.text(), "a grid")
        node = node.holding(dict(zip(positions, call[1], strict=False)) | call[2])
    if not isinstance(node.value, dict):
        return node
    if len(node.value) == 1 and (key := next(iter(node.value))) in words.GRID_WRAPPERS:
        return _grid(node.value[key], edits)
    return node.holding(edits.renamed(node.value, words.GRID))


def _methods(node: Node, edits: Edits) -> Node:
    if not isinstance(node.value, dict):
        return node
    edits.record(f"the switches of {node.path}", "a list")
    chosen = [switch.holding(switch.key) for switch in node.value.values() if switch.choice((*_YES, *_NO)) in _YES]
    return node.holding(chosen or "none")


def _with_benchmark(entries: Entries, edits: Edits) -> Entries:
    node, others = entries["benchmark"], {key: entry for key, entry in entries.items() if key != "benchmark"}
    if isinstance(node.value, dict) and not node.value.keys() & portfolio_keys.BENCHMARK_ROW.keys():
        settings = edits.renamed(node.value, {"span": "step", "h": "step", "type": "method", "enabled": "method"})
        node.holding(settings).mapping(("method", "step"))
        if step := settings.get("step"):
            usual = [child(node, "methods", name) for name in PREMIUM_METHODS]
            column = step.holding(f"panjer:step={to_type(step.number(), 15)}")
            others["methods"] = node.holding([*(others["methods"].items() if "methods" in others else usual), column])
            edits.record(step.path, f"the method {column.value}")
        node = settings.get("method") or node.holding("true")
    if not isinstance(node.value, str):
        return others | {"benchmark": node}
    if (text := plain_name(node.value)) in _NO:
        edits.record(f"{node.path}: {node.value}", "no recursion")
        return others
    if text in _YES or text in ("recursion", "recursive", "panjer_recursion"):
        edits.record(f"{node.path}: {node.value}", "benchmark: panjer")
        node = node.holding("panjer")
    return others | {"benchmark": node}


def _unwrapped(entries: Entries, edits: Edits) -> Entries:
    for key, entry in entries.items():
        is_wrapper = key in words.WRAPPERS or (key not in _KNOWN and len(entries) == 1)
        if not is_wrapper or not isinstance(entry.value, dict):
            continue
        meant = {words.TOP.get(inner, inner) for inner in entry.value}
        has_model = bool(meant & _MODELS - {"aggregate", "per_claim", "model"})
        if has_model or (key not in _KNOWN and meant & _KNOWN):
            return _unwrapped(edits.merged(entries, key), edits)
    return entries


def _with_poisson_mean(entries: Entries, edits: Edits) -> Entries:
    """`lambda: 10` at the top, alone or beside `frequency: poisson`."""
    for key in [key for key in words.POISSON_MEANS if key in entries]:
        mean, count = entries.pop(key), entries.get("claim_number")
        if count and not isinstance(count.value, str):
            mean.fail(f"belongs under {count.path}; move it there")
        entries["claim_number"] = (count or mean).holding({"lambda": mean} | ({"law": count} if count else {}))
        edits.record(mean.key or key, "the mean of claim_number")
    return entries


def _with_moments_of_the_total(node: Node, entries: Entries, edits: Edits) -> Entries:
    """Moments at the top of a file that has no other model."""
    moments = {key: entry for key, entry in entries.items() if key in _MOMENTS}
    if node.path or len(moments) < 2 or entries.keys() & _MODELS:
        return entries
    edits.record(", ".join(entry.key or key for key, entry in moments.items()), "the moments of the aggregate claims")
    first = next(iter(moments.values()))
    others = {key: entry for key, entry in entries.items() if key not in moments}
    return others | {"aggregate": Node(moments, first.source, first.line, "aggregate", "aggregate")}


def _layer(node: Node, edits: Edits) -> Node:
    if not isinstance(node.value, dict) or not (annual := [key for key in node.value if key in words.LAYER]):
        return node
    # Beside a term that says it is annual, one that does not say so was likely meant for each claim.
    bare = [key for key in ("attachment", "limit") if key in node.value]
    if bare and "per_claim" not in node.value:
        entry = node.value[bare[0]]
        entry.fail(
            f"stands beside {annual[0]}, and both are on the year; if it is on each claim, write per_claim:"
            f" {{{'limit' if bare[0] == 'limit' else 'deductible'}: {entry.as_yaml()}}} in its place; if not, give"
            " the annual terms as attachment and limit, or as aad and aal"
        )
    return node.holding(edits.renamed(node.value, words.LAYER))


def _layers(node: Node, edits: Edits) -> Node:
    if isinstance(node.value, list):
        return node.holding([_layer(layer, edits) for layer in node.value])
    return _layer(node, edits)


def _policies(node: Node, edits: Edits) -> Node:
    """The amount of a policy or of a cause may be a severity. As text, it is a number or a column's name."""
    if isinstance(node.value, list):
        return node.holding([_policies(policy, edits) for policy in node.value])
    if not isinstance(node.value, dict):
        return node
    entries = dict(node.value)
    if (amount := entries.get("amount")) and isinstance(amount.value, dict):
        entries["amount"] = respell_law(amount, SEVERITIES, edits)
    if causes := entries.get("causes"):
        entries["causes"] = _policies(causes, edits)
    return node.holding(entries)


def _respelled(node: Node, edits: Edits, faults: Faults) -> Node:
    if not isinstance(node.value, dict):
        return node
    entries = _with_poisson_mean(edits.renamed(_unwrapped(node.value, edits), words.TOP), edits)
    entries = _with_moments_of_the_total(node, entries, edits)
    edits.unused += [entries.pop(key) for key in words.LABELS if key in entries and key != "name"]
    readers: dict[str, Callable[[Node], Node]] = {
        "claim_number": lambda entry: respell_law(entry, CLAIM_NUMBERS, edits),
        "severity": lambda entry: entry if entry.data is not None else respell_law(entry, SEVERITIES, edits),
        "aggregate": lambda entry: respell_moments(entry, edits),
        "deductibles": lambda entry: _grid(entry, edits),
        "methods": lambda entry: _methods(entry, edits),
        "layers": lambda entry: _layers(entry, edits),
        "policies": lambda entry: _policies(entry, edits),
        "parts": lambda entry: entry.holding([_respelled(item, edits, faults) for item in entry.items()]),
    }
    for key in [key for key in entries if key in readers]:
        if documented := faults.attempt(readers[key], entries[key]):
            entries[key] = documented
        elif key in STAND_INS:
            entries[key] = Node.of(STAND_INS[key])
        elif key not in ("parts", "policies"):
            del entries[key]
    return node.holding(_with_benchmark(entries, edits) if "benchmark" in entries else entries)


def respell(node: Node, context: Context, faults: Faults) -> Node:
    edits = Edits()
    documented = _respelled(node, edits, faults)
    if edits.changes:
        context.note(f"read {'; '.join(edits.changes)}", node.source, is_for_author=True)
    if edits.unused:
        names = ", ".join(entry.path for entry in edits.unused)
        context.note(f"no price depends on {names}", node.source, is_for_author=True)
    return documented
