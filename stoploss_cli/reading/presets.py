"""A preset: a YAML file of options."""

from pathlib import Path
from typing import Any

from stoploss_cli import limits
from stoploss_cli.choices import CHOICES, PRESET_KEYS
from stoploss_cli.errors import InputError, did_you_mean
from stoploss_cli.reading import bundled
from stoploss_cli.reading.document.yaml_text import read_document
from stoploss_cli.reading.portfolio import read_method_names
from stoploss_cli.sheets.text import decode, read_bytes


def read_preset(name: str, read: list[Path]) -> dict[str, Any]:
    """The options by their names in the library. Numbers stay nodes, so that a later message can name their line."""
    known = bundled.presets()
    path = Path(name) if Path(name).is_file() else known.get(name.lower().removesuffix(".yaml"))
    if path is None:
        raise InputError(f"--config {name} is neither a file nor a preset; {did_you_mean(name, known)}")
    read.append(path)
    node = read_document(decode(read_bytes(path, limits.PORTFOLIO_BYTES), name), name)
    options: dict[str, Any] = {}
    for key, entry in node.mapping((*PRESET_KEYS, "method"), "methods: [tg, tig]").items():
        if key in ("method", "methods"):
            if "methods" in options:
                entry.fail("is given twice, as method and as methods; keep one")
            options["methods"] = read_method_names(entry)
        elif key in ("standardized", "oep"):
            options[key] = entry.choice(("true", "false", "yes", "no")) in ("true", "yes")
        elif key in CHOICES:
            options[key] = entry.choice(CHOICES[key])
        else:
            options[key] = entry.text() if key == "relative_to" else entry
    return options
