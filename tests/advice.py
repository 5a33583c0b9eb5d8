"""A case for a message that advises a line to type. test_advice.py follows each list `ADVICE` of any test file."""

import re
import shlex
import tempfile
from contextlib import chdir
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from tests.helpers import invoke


@dataclass(frozen=True)
class Way:
    """One way to follow the advice: `old` becomes `new` in the portfolio, or else in the command.

    advised: the words of the message, in which ... stands for what the user fills in.
    old: without it, `new` is added: to the command if it is a flag, and otherwise to the portfolio.
    new: the advised words themselves by default. It must hold them, unless they say to leave something out.
    prints: what the output must then hold, where the advice could change what is priced.
    """

    advised: str
    old: str = ""
    new: str | None = None
    prints: str = ""


@dataclass(frozen=True)
class Advice:
    portfolio: str
    ways: list[Way]
    command: str = "moments"
    # Files beside the portfolio.
    data: dict[str, str | bytes] = field(default_factory=dict)

    def _run(self, portfolio, command):
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            for name, content in {"portfolio.yaml": portfolio, **self.data}.items():
                Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
            name, *flags = shlex.split(command)
            return invoke(shlex.join([name, "portfolio.yaml", *flags]))

    @cached_property
    def said(self):
        return self._run(self.portfolio, self.command).stderr

    def follow(self, way):
        """The message advises this; with it the file runs, and the message is gone."""
        advised = ".+".join(map(re.escape, re.split(r"\.\.\.|…|NAME|COLUMN", way.advised)))
        message = next((line for line in self.said.splitlines() if re.search(advised, line)), None)
        assert message, self.said
        new, portfolio, command = way.advised if way.new is None else way.new, self.portfolio, self.command
        if not re.match("leave out|remove", way.advised):
            assert re.search(advised, new)
        if not way.old:
            portfolio, command = (portfolio, f"{command} {new}") if new[0] == "-" else (f"{portfolio}\n{new}", command)
        elif way.old in portfolio:
            portfolio = portfolio.replace(way.old, new)
        else:
            assert way.old in command
            command = command.replace(way.old, new)
        followed = self._run(portfolio, command)
        assert followed.exit_code == 0, followed.stderr
        assert message not in followed.stderr
        assert way.prints in followed.stdout
