"""`layers`. The terms of each apply in the order `net_of`, `per_claim` or `surplus`, annual terms, `share`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from math import inf, nan

from stoploss_cli import limits
from stoploss_cli.amounts import in_full
from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.contract.slip import Layer, NetOf, Proportional
from stoploss_cli.errors import did_you_mean, some_of
from stoploss_cli.numerics.domains import POSITIVE
from stoploss_cli.portfolio import Portfolio
from stoploss_cli.reading.contract.annual_terms import annual_amounts, is_bare_percentage, with_annual_terms
from stoploss_cli.reading.contract.business import (
    Business,
    Cession,
    applies_to_them,
    names_of,
    read_applies_to,
    terms_of_premium,
)
from stoploss_cli.reading.contract.long_tail import read_index_clause, read_payout
from stoploss_cli.reading.contract.offer import read_offer, read_proportional_offer
from stoploss_cli.reading.contract.per_claim import MOST_STEPS, StepReader, Terms, in_words, paid_under, with_lasers
from stoploss_cli.reading.contract.proportional import Surplus, quota_cession, read_surplus, refuse_other_terms
from stoploss_cli.reading.contract.slip_text import excess_entries, is_excess
from stoploss_cli.reading.document.context import Context
from stoploss_cli.reading.document.grids import Scale
from stoploss_cli.reading.document.node import Node
from stoploss_cli.reading.document.sizes import doubt_tiny_layer
from stoploss_cli.reading.keys import contract_keys, shapes

_WITHOUT_TERMS = {"name", "commission", "subject_premium", "payout", "index_clause"}


def _written(entries: dict[str, Node], above: str = "") -> Iterator[tuple[str, str]]:
    for key, entry in entries.items():
        if isinstance(entry.value, dict) and key != "per_claim":
            yield from _written(entry.value, f"{above}{key}.")
        elif isinstance(entry.value, str):
            yield above + (entry.key if above == "lasers." else key), entry.value.strip()


def _refuse_bare_excess(node: Node) -> None:
    if is_excess(node) and (amounts := excess_entries(node)):
        annual = ", ".join(f"{key.replace('deductible', 'attachment')}: {term.text()}" for key, term in amounts.items())
        node.fail(
            f"is {node.found()}, which may be on each claim or on the year; for each claim, write"
            f" {{per_claim: {node.text()}}}; for the year, write {{{annual}}}"
        )


class LayersReader:
    """A layer may be net of others that stand above or below it, so each is read when it is first needed."""

    def __init__(
        self, node: Node, portfolio: Portfolio, lines: Sequence[Business], whole_terms: Payment | None, context: Context
    ) -> None:
        """`whole_terms` are those per claim that stand beside `parts`."""
        self.nodes, self.portfolio, self.lines = node.items(limits.PARTS), portfolio, lines
        self.whole_terms, self.context = whole_terms, context
        # By the name of a proportional treaty.
        self.cessions: dict[str, Cession] = {}
        self._places: dict[str, int] = {}
        self._layers: dict[int, Layer] = {}
        self._under_way: list[int] = []
        for place, typed in enumerate(self.nodes):
            _refuse_bare_excess(typed)
            name = typed.mapping(contract_keys.LAYER, "{attachment: 125%, limit: 500000}").get("name")
            if name and self._places.setdefault(name.text().casefold(), place) != place:
                name.fail(f"is {name.found()} a second time; give each layer its own")

    def read(self) -> tuple[Layer, ...]:
        return tuple(map(self._layer, range(len(self.nodes))))

    def _layer(self, place: int) -> Layer:
        if place not in self._layers:
            self._under_way.append(place)
            self._layers[place] = _OneLayer(self.nodes[place], self).read()
            self._under_way.pop()
        return self._layers[place]

    def named(self, node: Node) -> Layer | None:
        """None if the word is no name, but terms such as 2m xs 1m."""
        if (place := self._places.get(node.text().casefold())) is None:
            if is_excess(node):
                return None
            names = [self.nodes[place].mapping()["name"].text() for place in self._places.values()]
            hint = did_you_mean(node.text(), names) if names else "give one that name"
            node.fail(f"is {node.found()}, which names no layer; {hint}")
        if place in self._under_way:
            how = "its own layer" if place == self._under_way[-1] else "a layer that is net of this one"
            node.fail(f"names {how}, and no layer can be net of itself; name another, or remove it")
        if len(self._under_way) >= limits.YAML_DEPTH:
            node.fail(f"is net of layers that are net of others, deeper than the limit of {limits.YAML_DEPTH}")
        return self._layer(place)


class _OneLayer:
    def __init__(self, node: Node, programme: LayersReader) -> None:
        self.node, self.entries, self.programme = node, node.mapping(), programme
        self.claims, self.context = programme.portfolio.claims, programme.context
        if not self.entries.keys() - _WITHOUT_TERMS:
            node.fail("needs terms, such as attachment: 125% or per_claim: 2m xs 1m")
        refuse_other_terms(self.entries)
        self.lines = programme.lines
        if applies_to := self.entries.get("applies_to"):
            self.lines = read_applies_to(applies_to, programme.lines, has_parts=bool(self.claims.groups))
        is_whole = len(self.lines) == len(programme.lines)
        self.places = frozenset() if is_whole else frozenset(place for line in self.lines for place in line.places)
        typed = self.entries.get("subject_premium")
        self.typed_premium = typed.number(POSITIVE) if typed else None
        # The layers that it has named so far, in `net_of` or in a step of `per_claim`.
        self.earlier: dict[str, Layer] = {}

    def read(self) -> Layer:
        entries = self.entries
        inuring = [self._step_reader().net_of(entries["net_of"])] if "net_of" in entries else []
        surplus = None
        if "surplus" in entries:
            surplus = read_surplus(entries["surplus"], self.lines, inuring[0].payment if inuring else Payment())
        steps = [Terms.plain(surplus.payment)] if surplus else self._steps_per_claim()
        layer = self._with_terms_per_claim(self._described(steps), inuring, steps)
        # The annual terms of a surplus apply to what it cedes, so a loss ratio in them is on the ceded premium.
        premium = surplus.cession(1.0, self.typed_premium).premium if surplus else self._premium_for(self.node)
        scale = Scale(self._expected_sum(layer), premium=premium)
        parts = [self.claims.parts[place] for line in self.lines for place in line.places]
        earlier_terms = [self.programme.whole_terms], [part.terms for part in parts]
        layer = with_annual_terms(layer, entries, scale, earlier_terms, self.context)
        if "share" in entries:
            layer = replace(layer, share=entries["share"].number(shapes.LINE))
        if surplus or "quota_share" in entries:
            return self._proportional(layer, surplus)
        if "offer" in entries:
            layer = replace(layer, offer=read_offer(entries["offer"], layer, scale))
        return self._indexed(layer, inuring, steps) if "index_clause" in entries else layer

    def _described(self, steps: list[Terms]) -> Layer:
        """The layer without any terms."""
        entries, per_claim = self.entries, self.entries.get("per_claim")
        typed = Terms.chained(steps).payment if per_claim else None
        has_limit = any(step.payment.written and step.payment.written[1] < inf for step in steps)
        return Layer(
            0.0,
            name=entries["name"].text() if "name" in entries else "",
            # What other covers leave of a claim is no limit of the layer's own.
            per_claim_limit=(typed and has_limit and typed.largest) or inf,
            applies_to=tuple(line.name for line in self.lines) if "applies_to" in entries else (),
            places=self.places,
            net_of=tuple(
                dict.fromkeys(name for layer in self.earlier.values() for name in (layer.name, *layer.net_of))
            ),
            subject_premium=self._premium(),
            payout=read_payout(entries["payout"], self.context) if "payout" in entries else None,
            words=in_words(per_claim) if per_claim else "",
            excess=(typed.written or (typed.start, typed.largest)) if typed else None,
            inuring=tuple(map(in_words, entries["net_of"].items())) if "net_of" in entries else (),
            written=tuple(_written(entries)),
        )

    # Terms per claim

    def _find_layer(self, node: Node) -> Layer | None:
        if layer := self.programme.named(node):
            self.earlier[layer.name] = layer
        return layer

    def _step_reader(self, premium: float | None = None) -> StepReader:
        return StepReader(premium=premium or self.context.premium, find_layer=self._find_layer, places=self.places)

    def _sees_claims_of(self, layer: Layer) -> bool:
        return not (self.places and layer.places and self.places.isdisjoint(layer.places))

    def _steps_per_claim(self) -> list[Terms]:
        node, lasers = self.entries.get("per_claim"), self.entries.get("lasers")
        if not node:
            if lasers:
                lasers.fail("raise a deductible per claim; add one, as in per_claim: unlimited xs 100k")
            return []
        self._require_single_claims(node)
        steps = self._step_reader(self._premium_for(node)).steps(node)
        steps = with_lasers(lasers, steps, self.claims.groups) if lasers else steps
        payment = Terms.chained(steps).payment
        doubt_tiny_layer(node, payment, self.programme.portfolio)
        if "applies_to" not in self.entries and any(map(_is_excess_step, steps)):
            self._doubt_events_beside_risks(node)
        return steps

    def _require_single_claims(self, node: Node) -> None:
        """Moments alone are refused when the terms are applied to them."""
        is_annual = bool(self.claims.known_parts) or bool(self.claims.groups)
        if not (is_annual and (annual := [line for line in self.lines if not line.has_single_claims])):
            return
        if isinstance(node.value, dict) and list(node.value) == ["net_of"] and node.path.endswith("per_claim"):
            remedy = f"in its place, write net_of: {node.value['net_of'].as_yaml()} as a key of the layer"
        elif others := [line for line in self.lines if line not in annual]:
            remedy = f"to leave out {names_of(annual)}, write {applies_to_them(others)}"
        else:
            remedy = "give a loss run as experience"
        node.fail(f"cannot be applied to annual results, which hold no single claims; {remedy}")

    def _doubt_events_beside_risks(self, node: Node) -> None:
        events = [line for line in self.lines if line.has_events]
        if events and (risks := [line for line in self.lines if not line.has_events]):
            node.doubt(
                f"pays both on single risks and on whole events. For a cover per risk, write {applies_to_them(risks)};"
                f" for a cover per event, write {applies_to_them(events)}; to keep it,"
                f" write {applies_to_them(self.lines)}"
            )

    @cached_property
    def _is_on_the_total(self) -> bool:
        """Whether `net_of` comes off the year's total, since the claims are known by moments or may be negative."""
        if self.claims.whole or self.places or "net_of" not in self.entries or "per_claim" in self.entries:
            return False
        are_all_named = len(self.earlier) == len(self.entries["net_of"].items())
        return are_all_named and not any(layer.per_claim for layer in self.earlier.values())

    def _with_terms_per_claim(self, layer: Layer, inuring: list[Terms], steps: list[Terms]) -> Layer:
        if self._is_on_the_total:
            return replace(layer, steps=(NetOf(tuple(self.earlier.values())),))
        chosen = [Terms.plain(Payment.shares_of_parts(dict.fromkeys(self.places, 1.0)))] if self.places else []
        if not (chain := [*inuring, *steps, *chosen]):
            return layer
        terms = Terms.chained(chain)
        return replace(layer, per_claim=terms.payment, steps=() if terms.is_plain else terms.steps)

    def _check_inuring(self, node: Node) -> None:
        for cover in node.items(MOST_STEPS):
            if not (isinstance(cover.value, str) and self.programme.named(cover)):
                self._require_single_claims(cover)
        direct = [layer for layer in self.earlier.values() if self._sees_claims_of(layer)]
        for layer in direct:
            skipped = [self.programme.named(node.holding(name)) for name in layer.net_of if name not in self.earlier]
            if names := [other.name for other in skipped if other and self._sees_claims_of(other)]:
                self.context.note_on(
                    node,
                    f"takes off what {layer.name} pays, but not what {some_of(names)} pays before it;"
                    " to take off both, list both",
                    is_for_author=True,
                )

    def _expected_sum(self, layer: Layer) -> float:
        """That which a bare percentage in the annual terms is of. It also checks the terms against the claims."""
        entries, parts = self.entries, self.claims.parts
        if "net_of" in entries:
            self._check_inuring(entries["net_of"])
        if layer.per_claim:
            node = next(entries[key] for key in ("per_claim", "surplus", "net_of", "applies_to") if key in entries)
            # Net of annual terms, these terms take off all that could be paid, so the layer may well see more.
            parts = paid_under(parts, layer.per_claim, node, self.context, may_be_reached=bool(layer.steps))
        mean = sum(part.moments.mean for part in parts)
        if not (layer.steps and (bare := list(filter(is_bare_percentage, annual_amounts(entries))))):
            return mean
        if self.claims.known_parts:
            joined = replace(self.programme.portfolio, claims=self.context.joined(self.claims))
            return self.context.setting.expected_loss(joined, layer)
        if any(cover.has_annual_terms or cover.steps for cover in layer.earlier_on_the_year):
            bare[0].fail("is a percentage of an expected net, which moments alone do not give; write an amount")
        return mean * (1 - sum(cover.share for cover in layer.earlier_on_the_year))

    # Premiums

    def _cessions(self) -> list[Cession]:
        return [self.programme.cessions[name] for name in self.earlier if name in self.programme.cessions]

    def _gross_premium(self) -> float:
        """nan if it is not known."""
        of_lines, of_file = sum(line.premium for line in self.lines), self.context.premium or nan
        return of_lines if self.places or ("applies_to" in self.entries and of_lines > 0) else of_file

    def _premium(self) -> float | None:
        left = self._gross_premium() - sum(cession.of(self.lines) for cession in self._cessions())
        return self.typed_premium or (left if left > 1e-12 * self._gross_premium() else None)

    def _premium_for(self, node: Node) -> float | None:
        """It is refused if the node has a term that needs a premium, and there is none."""
        terms = terms_of_premium(node)
        return self._required_premium(terms[0], f"is {terms[0].found()}") if terms else self._premium()

    def _required_premium(self, node: Node, need: str) -> float:
        if premium := self._premium():
            return premium
        if (gross := self._gross_premium()) > 0:
            node.fail(
                f"{need}, but the treaties in net_of leave no known premium of the {in_full(gross)};"
                " give this layer its own subject_premium"
            )
        if self.places:
            without = names_of([line for line in self.lines if not line.premium > 0])
            node.fail(f"{need}, but there is no premium for {without}; add subject_premium there, or to this layer")
        node.fail(f"{need}, but the file has no premium; add subject_premium, such as subject_premium: 40m")

    # Proportional treaties and the index clause

    def _require_premium_after_excess(self, node: Node) -> None:
        """What an excess layer takes of the premium is a price, and no share of it."""
        covers = [
            layer.name for layer in self.earlier.values() if self._sees_claims_of(layer) and not layer.proportional
        ]
        if "net_of" in self.entries:
            typed = self.entries["net_of"].items()
            covers += [
                in_words(cover) for cover in typed if not (isinstance(cover.value, str) and self._find_layer(cover))
            ]
        if covers and not self.typed_premium:
            node.fail(
                f"is net of {some_of(covers)}, whose cost comes off its premium; give this layer its own"
                " subject_premium, which is the premium after that cost"
            )

    def _proportional(self, layer: Layer, surplus: Surplus | None) -> Layer:
        node = self.entries["surplus" if surplus else "quota_share"]
        self._require_premium_after_excess(node)
        if surplus:
            cession = surplus.cession(layer.share, self.typed_premium)
            treaty = Proportional(
                kind="surplus", premium=cession.premium, retention=surplus.retention, lines=surplus.lines
            )
        else:
            quota, premium = node.number(shapes.LINE), self._required_premium(node, "takes its share of the premium")
            left = {line: line.premium - sum(taken.of([line]) for taken in self._cessions()) for line in self.lines}
            cession = quota_cession(quota * layer.share, premium, left)
            treaty = Proportional(kind="quota share", premium=cession.premium, quota=quota)
            if all(line.lacks_small_claims for line in self.lines):
                node.doubt(
                    "takes its share of the whole premium, but the model holds only large claims or events, so its"
                    " expected loss is too low; add a part for the other claims"
                )
        self.programme.cessions[layer.name] = cession
        offer = read_proportional_offer(self.entries, treaty.premium)
        return replace(layer, share=layer.share * treaty.quota, proportional=treaty, offer=offer)

    def _indexed(self, layer: Layer, inuring: list[Terms], steps: list[Terms]) -> Layer:
        clause = read_index_clause(self.entries["index_clause"], self.programme.portfolio.contract.payout)
        factor, kept = clause.factor, layer.corridor
        return replace(
            self._with_terms_per_claim(layer, inuring, [step.indexed(factor) for step in steps]),
            attachment=factor * layer.attachment,
            limit=factor * layer.limit,
            per_claim_limit=factor * layer.per_claim_limit,
            corridor=kept and replace(kept, attachment=factor * kept.attachment, limit=factor * kept.limit),
            index_clause=clause,
            nominal=layer,
        )


def _is_excess_step(step: Terms) -> bool:
    return bool(step.payment.written) and not step.payment.is_proportional
