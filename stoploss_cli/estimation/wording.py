"""A fit in words."""

from math import floor, isfinite, log10

from stoploss_cli.amounts import brief
from stoploss_cli.estimation.likelihood import Fit


def _with_error(value: float, error: float) -> str:
    """To the second digit of the standard error."""
    if not (isfinite(error) and error > 0 and 1e-4 < max(abs(value), error) < 1e13):
        return f"{brief(value, 3)} ± {brief(error, 2)}"
    decimals = 1 - floor(log10(error))
    return " ± ".join(f"{round(figure, decimals):,.{max(decimals, 0)}f}" for figure in (value, error))


def parameters_text(fit: Fit) -> str:
    pairs = zip(fit.parameters.items(), fit.standard_errors.tolist(), strict=True)
    return "; ".join(f"{name} {_with_error(value, error)}" for (name, value), error in pairs)


def missing_moment(fit: Fit) -> str:
    """What the fitted tail lacks, if anything."""
    if fit.tail_index > 2:
        return ""
    moment = "mean" if fit.tail_index <= 1 else "variance"
    return f"the fitted {fit.law} tail has no {moment} (tail index {brief(fit.tail_index, 3)})"
