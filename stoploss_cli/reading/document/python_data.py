"""What only a Python caller can give: arrays of claims, DataFrames and SciPy's distributions."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from stoploss_cli import limits
from stoploss_cli.claims.severity import Severity
from stoploss_cli.errors import InputError
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.domains import LARGEST_AMOUNT
from stoploss_cli.reading.document.node import Node, plain_name
from stoploss_cli.reading.typed import words

# A Series under one of these keys is a mapping from its index. Under any other it is a list.
_BY_YEAR = {"trend", "index", "exposure", "reported", "development", "threshold", "loss_ratios"}
_BY_YEAR |= {"premium_income", "premium_trend", "rate_changes"}


def _is_frame(data: Any) -> bool:
    return hasattr(data, "to_csv")


def _is_distribution(data: Any) -> bool:
    return hasattr(data, "cdf") and not _is_frame(data)


def _table(frame: Any) -> Node:
    """It is read as its CSV file would be, with the index if that has a name."""
    text = frame.to_csv(index=any(frame.index.names), lineterminator="\n")
    return Node(f"the {type(frame).__name__}", data=text.encode("utf-8", "replace"))


def _as_floats(data: Any) -> Array:
    values = np.asarray(data)
    if {values.dtype.kind, getattr(getattr(data, "dtype", None), "kind", "")} & set("mMbc"):
        raise TypeError("NumPy would take dates, durations, truth values and complex numbers for amounts")
    if hasattr(data, "isna") and values.dtype == object:
        # pandas has its own mark for a missing value.
        values = np.where(np.asarray(data.isna()), np.nan, values)
    return values.astype(float)


def _claims(data: Any, path: str) -> Node:
    try:
        amounts = _as_floats(data)
    except (TypeError, ValueError):
        raise InputError(f"{path} must hold numbers alone; convert its other values, or leave them out") from None
    if amounts.ndim != 1 or not amounts.size:
        raise InputError(f"{path} must be one column of claims, but has the shape {amounts.shape}")
    is_masked = np.ma.getmaskarray(data) if isinstance(data, np.ma.MaskedArray) else False
    if (bad := np.flatnonzero(~(np.abs(amounts) <= LARGEST_AMOUNT) | is_masked)).size:
        more = f", nor at {bad.size - 1:,} more" if bad.size > 1 else ""
        raise InputError(f"{path} has no finite number at position {bad[0]}{more}; drop those values")
    severity = Severity.of(amounts, np.ones(amounts.size)).normalised()
    return Node(f"{amounts.size:,} claims in memory", data=severity)


def _severity(data: Any, path: str) -> dict[str, Any] | Node | None:
    if _is_distribution(data):
        from stoploss_cli.reading.claims.scipy_laws import from_scipy

        return from_scipy(data, path)
    is_list = isinstance(data, list | tuple) and data and all(isinstance(x, int | float | np.number) for x in data)
    return _claims(data, path) if is_list or (hasattr(data, "__array__") and np.ndim(data)) else None


def _by_year(series: Any, path: str) -> dict[Any, Any]:
    """An index of dates or of annual periods counts by its years."""
    years = series.index.year if hasattr(series.index, "year") else series.index
    if years.has_duplicates:
        raise InputError(f"{path} has the year {years[years.duplicated()][0]} twice; give one value for each year")
    if series.isna().any():
        raise InputError(f"{path} has no value for {years[series.isna().to_numpy()][0]}; fill it in, or drop that year")
    return dict(zip(years.tolist(), series.tolist(), strict=True))


def _prepared(data: Any, key: str, path: str, depth: int) -> Any:
    if depth > limits.YAML_DEPTH:
        return data
    if type(data) in (str, int, float):
        return data
    if key == "file" and _is_frame(data):
        return _table(data)
    is_severity = key == "severity" or (key == "amount" and _is_distribution(data))
    if is_severity and (severity := _severity(data, path)):
        return severity
    if _is_distribution(data) or (_is_frame(data) and np.ndim(data) > 1):
        where = "a severity" if _is_distribution(data) else "file"
        raise InputError(f"{path} cannot be a {type(data).__name__}; that may stand only for {where}")
    if _is_frame(data) and key in _BY_YEAR:
        return _by_year(data, path)
    if isinstance(data, Mapping):
        prepared = {}
        for name, value in data.items():
            plain = plain_name(str(name))
            meant = "severity" if not depth and words.TOP.get(plain) == "severity" else plain
            prepared[name] = _prepared(value, meant, f"{path}.{plain}".lstrip("."), depth + 1)
        return prepared
    if isinstance(data, list | tuple) and data and not isinstance(data[0], int | float):
        meant = key if key == "file" else ""
        return [_prepared(value, meant, f"{path}[{n}]", depth + 1) for n, value in enumerate(data, 1)]
    return data


def node_of(data: Any, source: str = "", path: str = "") -> Node:
    return Node.of(_prepared(data, plain_name(path.rpartition(".")[2]), path, 0), source, path)
