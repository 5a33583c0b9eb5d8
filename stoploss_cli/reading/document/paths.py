"""The data files that a portfolio names."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from stoploss_cli import limits
from stoploss_cli.errors import InputError
from stoploss_cli.reading.document.node import Node
from stoploss_cli.reading.document.yaml_text import read_document
from stoploss_cli.sheets.text import decode, read_bytes

# What YAML makes of a backslash between double quotes, and the letter that stood behind it.
_UNESCAPED = str.maketrans(
    {
        made: "/" + letter
        for made, letter in zip("\0\a\b\t\n\v\f\r\x1b\x85\xa0\u2028\u2029", "0abtnvfreN_LP", strict=True)
    }
)


def data_path(node: Node, folder: Path) -> tuple[Path, str]:
    """The file and its name, from a path as Windows or a word processor may have left it."""
    written = node.text()
    mended = str(node.value).strip(" ").translate(_UNESCAPED).strip("“”„‘’‚«»")
    for name in (written, mended):
        plain_name = name.replace("\\", "/")
        path = Path.home() / plain_name[2:] if plain_name.startswith("~/") else folder / plain_name
        if "\0" not in name and os.path.exists(path):
            break
    return path, name


def _file_nodes(node: Node) -> Iterator[Node]:
    children = node.value.values() if isinstance(node.value, dict) else node.value
    for child in () if children is None or isinstance(children, str) else children:
        if child.key.lower() == "file" and child.value:
            yield from (name for name in child.items() if isinstance(name.value, str) and name.value.strip())
        else:
            yield from _file_nodes(child)


def files_under(key: str, value: Node, folder: Path) -> list[Path]:
    """Those that this value of a key names."""
    return [data_path(node, folder)[0] for node in _file_nodes(value.holding([replace(value, key=key)]))]


def named_files(source: Path | bytes) -> tuple[Path, ...]:
    """For a portfolio that failed on its way, all that it might have read."""
    try:
        data, folder = (
            (source, Path())
            if isinstance(source, bytes)
            else (read_bytes(source, limits.PORTFOLIO_BYTES), source.parent)
        )
        return tuple(data_path(node, folder)[0] for node in _file_nodes(read_document(decode(data, ""), "")))
    except InputError:
        return ()
