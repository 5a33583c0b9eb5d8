"""Our options are all texts, paths or flags, so typer need not show their types or check them.

Its newer versions print Python's types in the help, and load pydantic for the check, which takes an eighth of a run.
Older versions do neither, and never look at the two attributes that are set here.
"""

from pathlib import Path
from typing import Any

from typer.core import TyperArgument, TyperCommand, TyperGroup

_PATHS = ("files", "output", "plot")


class _AsTyped:
    def __init__(self, parameter: Any) -> None:
        self.is_list, self.is_path = parameter.multiple or parameter.nargs == -1, parameter.name in _PATHS

    def coerce(self, value: Any, *_: Any, **__: Any) -> Any:
        if value is None:
            return () if self.is_list else None
        items = [Path(item) if self.is_path else item for item in (value if self.is_list else [value])]
        return items if self.is_list else items[0]


def _untyped(parameters: list[Any]) -> list[Any]:
    for parameter in parameters:
        parameter.get_runtime_param = lambda own=parameter: _AsTyped(own)
        if isinstance(parameter, TyperArgument) or parameter.is_flag:
            parameter.display_type_rich = lambda ctx: None
    return parameters


class Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _untyped(super().get_params(ctx))


class Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _untyped(super().get_params(ctx))
