"""`quota_share` and `surplus`: the shares of the claims and of the premium that they take."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isnan

import numpy as np

from stoploss_cli import limits
from stoploss_cli.amounts import in_full, percentage, short_amount, to_type
from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.reading.contract.business import Business, Cession, applies_to_them, names_of
from stoploss_cli.reading.document.node import Node
from stoploss_cli.reading.keys import contract_keys

KINDS = ("quota_share", "surplus")
_NOT_BESIDE = {
    "quota_share": ("surplus", "reinstatements", "index_clause"),
    "surplus": ("per_claim", "lasers", "reinstatements", "index_clause"),
}
# A retention this many times below every sum insured has lost its k or m.
_TINY = 200
# A share that is off by less than this cannot change a price.
_NEGLIGIBLE_SHARE = 1e-4


def refuse_other_terms(entries: dict[str, Node]) -> None:
    kind = next((kind for kind in KINDS if kind in entries), None)
    if not kind and "commission" in entries:
        entries["commission"].fail(
            "belongs to a quota_share or a surplus; on another layer, write it in offer beside the premium, as in"
            f" offer: {{premium: 100k, commission: {entries['commission'].as_yaml()}}}"
        )
    for key in _NOT_BESIDE[kind] if kind else ():
        if key in entries:
            entries[key].fail(f"does not go with {kind}; remove it, or make it a layer of its own with net_of")


def quota_cession(share: float, premium: float, left_by_line: dict[Business, float]) -> Cession:
    """The lines give up the premium in proportion to what earlier treaties have left them."""
    left = sum(left_by_line.values())
    scale = 1.0 if isnan(left) or left <= 0 else premium / left
    return Cession(premium=share * premium, by_line={line: share * scale * part for line, part in left_by_line.items()})


@dataclass(frozen=True, kw_only=True)
class Surplus:
    retention: float
    lines: float
    payment: Payment
    # For each line, the premium that earlier treaties leave, and what the surplus takes of that.
    left: dict[Business, float]
    taken: dict[Business, float]

    def cession(self, share: float, typed_premium: float | None) -> Cession:
        """A subject premium of the layer's own is spread over the bands as their premiums are."""
        scale = share * (typed_premium / sum(self.left.values()) if typed_premium else 1.0)
        by_line = {line: scale * taken for line, taken in self.taken.items()}
        return Cession(premium=sum(by_line.values()), by_line=by_line)


def _require_sums_insured(node: Node, lines: Sequence[Business]) -> None:
    insured = [line for line in lines if line.profile and line.profile.places is not None]
    if not insured:
        node.fail(
            "needs each risk's sum insured, which only a property profile has; give the claims as"
            " profile: {file: ..., premium: ..., loss_ratio: ..., sum_insured: ..., curve: ...}"
        )
    if others := [line for line in lines if line not in insured]:
        node.fail(f"needs sums insured, and there are none for {names_of(others)}; add {applies_to_them(insured)}")


def read_surplus(node: Node, lines: Sequence[Business], earlier: Payment) -> Surplus:
    """`earlier` is what the treaties before it leave of a loss, and so of a sum insured."""
    node.mapping(contract_keys.SURPLUS, "{retention: 5m, lines: 9}")
    retention = node.require("retention", "5m").number(contract_keys.SURPLUS["retention"])
    count = node.require("lines", "9").number(contract_keys.SURPLUS["lines"])
    _require_sums_insured(node, lines)
    shares, left, taken, sizes, roughness = {}, {}, {}, [], 0.0
    for line in lines:
        assert line.profile and line.profile.places is not None
        bands, left[line], taken[line] = line.profile, 0.0, 0.0
        for place in line.places:
            rows = np.flatnonzero(bands.places == place)
            insured = earlier.of_part(place).pay(bands.tops[rows])
            ceded = np.clip(insured - retention, 0, count * retention)
            of_insured = np.divide(ceded, insured, out=np.zeros(rows.size), where=insured > 0)
            # The bands of a part have one sum insured, unless there are very many. The mean share keeps their loss.
            losses = bands.losses[rows] * insured / bands.tops[rows]
            shares[place] = float(np.average(of_insured, weights=losses)) if losses.any() else 0.0
            roughness = max(roughness, float(np.abs(of_insured - shares[place]).max()))
            premiums = line.premium / bands.premiums.sum() * bands.premiums[rows] / bands.tops[rows]
            left[line] += float(premiums @ insured)
            taken[line] += float(premiums @ ceded)
            sizes += [insured.min(), insured.max()]
    typed = node.mapping()["retention"]
    if max(sizes) <= retention:
        typed.doubt(
            f"is {short_amount(retention)} and the largest sum insured is {in_full(max(sizes))}, so nothing is ceded;"
            " if the profile is in thousands, give it unit: 1000"
        )
    elif _TINY * retention < min(sizes):
        typed.doubt(
            f"is {in_full(retention)}, tiny beside the smallest sum insured of {in_full(min(sizes))};"
            f" in thousands or millions, write {to_type(retention)}k or {to_type(retention)}m"
        )
    if roughness > _NEGLIGIBLE_SHARE:
        node.doubt(
            f"is exact for {limits.SUMS_INSURED} different sums insured, and the profile has more. Its share is off by"
            f" up to {percentage(roughness, 2)} of a claim. That keeps its expected loss and premium, but can move its"
            " sd and the layers net of it by about as much; to avoid that, join the risks into bands"
        )
    return Surplus(retention=retention, lines=count, payment=Payment.shares_of_parts(shares), left=left, taken=taken)
