"""A table of years is priced as it stands, but it is a sample of its model. This says how much that matters."""

from collections.abc import Sequence

import numpy as np

from stoploss_cli.amounts import brief, in_full, percentage, plural
from stoploss_cli.claims.model import Claims
from stoploss_cli.contract.position import paid_by
from stoploss_cli.contract.slip import Layer
from stoploss_cli.errors import some_of
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.remarks import Remarks

_FEW_YEARS, _MOST_LISTED, _MOST_DEDUCTIBLES = 20, 12, 100


def remark_on_sampling(claims: Claims, layers: Sequence[Layer], labels: Sequence[str], remarks: Remarks) -> None:
    """Beside other parts, it speaks of the layers that the table's own losses reach."""
    if not (years := claims.tabled_years):
        return
    is_alone, sample_size = len(claims.tables) == len(claims.parts), next(iter(claims.tables.values())).sample_size
    errors, thin = [], []
    for layer, label in zip(layers, labels, strict=True):
        paid = years.settle(paid_by(layer, claims.whole))
        mean, reaching = float(years.weights @ paid), int(np.count_nonzero(paid))
        if reaching:
            error = float(years.weights @ (paid - mean) ** 2 / sample_size) ** 0.5
            share = f" ({percentage(error / mean, 2)})" if is_alone else ""
            errors.append(f"{brief(error, 2)}{share} for {label}")
        if reaching < _FEW_YEARS and (reaching or is_alone) and (is_alone or layer.words):
            thin.append(f"{label} ({reaching} {plural('year', reaching)})")
    if errors:
        text = "the table's years are a sample; the sampling error of the expected loss (one standard error) is "
        text += some_of(errors, _MOST_LISTED)
        remarks.note(text, for_client=f"{text[0].upper()}{text[1:]}.")
    if thin:
        few = f"fewer than {_FEW_YEARS} of the table's years reach {some_of(thin, _MOST_LISTED)}"
        remarks.warn(
            f"{few}, so the price rests on few losses; ask the modeller for more years, or for the table of events",
            for_client=f"{few[0].upper()}{few[1:]}, so the price rests on few losses.",
        )


def remark_on_deductibles(claims: Claims, deductibles: Array, remarks: Remarks) -> None:
    shown = deductibles[:: 1 + (deductibles.size - 1) // _MOST_DEDUCTIBLES].tolist()
    labels = [f"the deductible {in_full(amount)}" for amount in shown]
    remark_on_sampling(claims, list(map(Layer, shown)), labels, remarks)
