"""Where the commands depart from Typer's: in their help, and in a flag that may stand without its value."""

from typing import Any

from typer.core import TyperCommand, TyperGroup

from stoploss_cli.choices import CHOICES


def _without_type(option: Any) -> Any:
    """Typer shows the Python type of an option without a metavar, as are the flags that it adds itself."""
    if option:
        option.metavar = ""
    return option


def _with_engine_for_benchmark(arguments: list[str]) -> list[str]:
    """`--benchmark`, alone or with an engine's name, means what the key `benchmark` does in a file."""
    rest, read = [*arguments], []
    while rest and rest[0] != "--":
        name, _, engine = (argument := rest.pop(0)).partition("=")
        if name != "--benchmark":
            read.append(argument)
            continue
        if not engine and rest and rest[0].lower() in CHOICES["engine"]:
            engine = rest.pop(0)
        read += ["--engine", engine or "panjer"]
    return read + rest


class Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        has_engine = any(option.name == "engine" for option in self.params)
        return super().parse_args(ctx, _with_engine_for_benchmark(args) if has_engine else args)

    def get_help_option(self, ctx: Any) -> Any:
        return _without_type(super().get_help_option(ctx))


class CommandGroup(TyperGroup):
    def get_help_option(self, ctx: Any) -> Any:
        return _without_type(super().get_help_option(ctx))

    def format_help(self, ctx: Any, formatter: Any) -> None:
        for flag in self.params:
            _without_type(flag)
        super().format_help(ctx, formatter)
