"""What only a Python caller can give: arrays of claims, DataFrames and SciPy's distributions."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from stoploss_cli import limits
from stoploss_cli.claims.severity import Severity
from stoploss_cli.errors import InputError
from stoploss_cli.numerics.domains import LARGEST_AMOUNT
from stoploss_cli.reading.document.node import Node, plain_name
from stoploss_cli.reading.typed import words


def _is_frame(data: Any) -> bool:
    return hasattr(data, "to_csv")


def _is_distribution(data: Any) -> bool:
    return hasattr(data, "cdf") and not _is_frame(data)


def _table(frame: Any) -> Node:
    """It is read as its CSV file would be, with the index if that has a name."""
    text = frame.to_csv(index=any(frame.index.names), lineterminator="\n")
    return Node(f"the {type(frame).__name__}", data=text.encode("utf-8", "replace"))


def _claims(data: Any, path: str) -> Node:
    try:
        amounts = np.array(data, float)
    except (TypeError, ValueError):
        raise InputError(f"{path} must hold numbers alone; convert its other values, or leave them out") from None
    if amounts.ndim != 1 or not amounts.size:
        raise InputError(f"{path} must be one column of claims, but has the shape {amounts.shape}")
    if (bad := np.flatnonzero(~(np.abs(amounts) <= LARGEST_AMOUNT) | np.ma.getmaskarray(data))).size:
        raise InputError(f"{path} has no finite number at position {bad[0]}, nor at {bad.size - 1:,} more; drop those")
    found = Severity.of(amounts, np.ones(amounts.size)).normalised()
    return Node(f"{amounts.size:,} claims in memory", data=found)


def _severity(data: Any, path: str) -> Any:
    if _is_distribution(data):
        from stoploss_cli.reading.claims.scipy_laws import from_scipy

        return from_scipy(data, path)
    is_list = isinstance(data, list | tuple) and data and all(isinstance(own, int | float | np.number) for own in data)
    return _claims(data, path) if is_list or (hasattr(data, "__array__") and np.ndim(data)) else None


def _prepared(data: Any, key: str, path: str, depth: int) -> Any:
    if depth > limits.YAML_DEPTH:
        return data
    if type(data) in (str, int, float):
        return data
    if key == "file" and _is_frame(data):
        return _table(data)
    if (
        key in ("severity", "amount")
        and (key == "severity" or _is_distribution(data))
        and (found := _severity(data, path))
    ):
        return found
    if _is_distribution(data) or (_is_frame(data) and np.ndim(data) > 1):
        where = "a severity" if _is_distribution(data) else "file"
        raise InputError(f"{path} cannot be a {type(data).__name__}; that may stand only for {where}")
    if _is_frame(data) and key in ("trend", "index", "exposure", "reported", "development", "threshold", "loss_ratios"):
        return data.to_dict()
    if isinstance(data, Mapping):
        names = {name: plain_name(str(name)) for name in data}
        return {
            name: _prepared(
                data[name],
                words.TOP.get(own, own) if words.TOP.get(own) == "severity" and not depth else own,
                f"{path}.{own}".lstrip("."),
                depth + 1,
            )
            for name, own in names.items()
        }
    if isinstance(data, list | tuple) and data and not isinstance(data[0], int | float):
        return [
            _prepared(own, key if key == "file" else "", f"{path}[{n}]", depth + 1) for n, own in enumerate(data, 1)
        ]
    return data


def node_of(data: Any, source: str = "", path: str = "") -> Node:
    return Node.of(_prepared(data, plain_name(path.rpartition(".")[2]), path, 0), source, path)
