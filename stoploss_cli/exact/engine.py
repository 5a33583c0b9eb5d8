"""Choose the exact engine that the options ask for."""

from collections.abc import Sequence
from dataclasses import dataclass

from stoploss_cli.exact.fft.engine import FftEngine
from stoploss_cli.exact.values import Exact
from stoploss_cli.model.portfolio import KnownPart


@dataclass(frozen=True)
class EngineSettings:
    tolerance: float = 1e-6
    engine: str = "auto"
    step: float | None = None
    discretize: str | None = None


def exact_engine(parts: Sequence[KnownPart], settings: EngineSettings) -> Exact:
    def make(parts: Sequence[KnownPart]) -> Exact:
        if settings.engine != "panjer":
            return FftEngine(parts, settings.tolerance)
        from stoploss_cli.exact.classic.panjer import PanjerEngine

        # The check must be finer than what it checks.
        engine = PanjerEngine(FftEngine(parts, max(settings.tolerance / 4, 1e-10)))
        engine.tolerance = settings.tolerance
        return engine

    if settings.step is None:
        return make(parts)
    from stoploss_cli.exact.classic.textbook import TextbookEngine

    return TextbookEngine(FftEngine(parts, settings.tolerance), settings.step, settings.discretize or "mean", make)
