"""The basis of a price with less work than the usual, so that small cases run out of it."""

import stoploss_cli
from stoploss_cli.engines.choice import EngineSettings
from stoploss_cli.engines.work import Allowance
from stoploss_cli.pricing.basis import Basis


def starved(portfolio, work, tolerance=1e-6):
    return Basis(stoploss_cli.load(portfolio), EngineSettings(tolerance, allowance=Allowance(usual=work, most=work)))
