"""Choose the exact engine that the options ask for."""

from collections.abc import Sequence
from dataclasses import dataclass

from stoploss_cli.errors import InputError
from stoploss_cli.exact.base import Exact
from stoploss_cli.exact.fft.engine import FftEngine
from stoploss_cli.model.portfolio import KnownPart, Portfolio


@dataclass(frozen=True)
class EngineSettings:
    tolerance: float = 1e-6
    engine: str = "auto"
    step: float | None = None
    discretize: str | None = None


def portfolio_engine(portfolio: Portfolio, settings: EngineSettings) -> Exact | None:
    """The engine for a portfolio with its parameter risk; None if only moments are known."""
    parts, risk = portfolio.known_parts, portfolio.uncertainty
    if not parts or not risk:
        return exact_engine(parts, settings) if parts else None
    from stoploss_cli.exact.mixed.counts import as_negative_binomial
    from stoploss_cli.exact.mixed.engine import MixedEngine

    if not (risk.severity or risk.total) and (joined := as_negative_binomial(parts, risk.frequency)):
        return exact_engine(joined, settings)
    if settings.step is not None:
        raise InputError(
            "--step fixes one lattice, which the factors of uncertainty would move; leave out one of the two"
        )
    remarks = []
    if settings.engine == "panjer":
        remarks.append("Panjer's recursion hands over to the FFT: it cannot take these factors")
    return MixedEngine(parts, risk, portfolio.moments, settings.tolerance, remarks)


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
