"""Typer shows the Python type of an option without a metavar, so the flags that it adds itself get an empty one."""

from typing import Any

from typer.core import TyperCommand, TyperGroup


def _without_type(option: Any) -> Any:
    if option:
        option.metavar = ""
    return option


class Command(TyperCommand):
    def get_help_option(self, ctx: Any) -> Any:
        return _without_type(super().get_help_option(ctx))


class CommandGroup(TyperGroup):
    def get_help_option(self, ctx: Any) -> Any:
        return _without_type(super().get_help_option(ctx))

    def format_help(self, ctx: Any, formatter: Any) -> None:
        for flag in self.params:
            _without_type(flag)
        super().format_help(ctx, formatter)
