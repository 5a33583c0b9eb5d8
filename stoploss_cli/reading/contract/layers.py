"""`layers` and `quote`."""

import re
from collections.abc import Iterator
from dataclasses import replace
from math import inf

from stoploss_cli import limits
from stoploss_cli.amounts import percentage, short_amount
from stoploss_cli.choices import LOADINGS
from stoploss_cli.claims.moments import independent_sum
from stoploss_cli.claims.part import Part
from stoploss_cli.contract.per_claim import Payment, chained
from stoploss_cli.contract.slip import Layer, Loading, QuoteTerms
from stoploss_cli.errors import did_you_mean
from stoploss_cli.numerics.domains import AS_FRACTION, NOT_NEGATIVE, Domain, Usual
from stoploss_cli.portfolio import Portfolio
from stoploss_cli.reading.claims.parts import refuse_terms_on_years
from stoploss_cli.reading.contract.per_claim import in_words, paid_under, read_layer_terms
from stoploss_cli.reading.contract.slip_text import excess_entries, is_excess
from stoploss_cli.reading.document.context import Context
from stoploss_cli.reading.document.grids import Scale, is_of_premium, read_amount, read_limit
from stoploss_cli.reading.document.node import Node
from stoploss_cli.reading.document.sizes import doubt_tiny_annual_term, doubt_tiny_layer, doubt_variance_loading
from stoploss_cli.reading.keys import contract_keys, shapes

_PRICE = Domain(
    "a price from 0 upwards, as a fraction of the first premium, such as 50%, or 3@100%",
    0,
    1e6,
    percent=True,
    usual=Usual(low=0.02, below=AS_FRACTION, is_low_only_percent=True),
)
_COUNT_AT_PRICE = re.compile(r"(?P<count>[0-9]+|unlimited) *(?:(?:@|at) *|(?=free$))(?P<price>.+)", re.IGNORECASE)
# An amount and what it counts. A word for a multiple is no such thing, and must not be taken for one.
_MULTIPLES = "hundred|thousand|tausend|tsd|lakh|crore|mil|mio|mn|bil|mrd|bn"
_WITH_UNIT = re.compile(rf"(.*?[0-9] ?(?:k|m|bn)?) +(?!{_MULTIPLES})([^\W\d_]{{3}}[^\d]*)", re.IGNORECASE)
_MOST_REINSTATEMENTS = 100
# A price above this, without a percent sign, was more likely meant as a count or a percentage.
_HIGH_PRICE = 2


def _doubt_annual_terms(terms: list[Node], attachment: Node | None, scale: Scale) -> None:
    """A bare percentage is one of the expected total, which a slip seldom means beside a premium."""
    bare = [term for term in terms if term.is_percent and not is_of_premium(term)]
    if bare and any(map(is_of_premium, terms)):
        _doubt_percentage(bare[0], "unlike the term beside it", scale)
    elif attachment and attachment in bare and scale.premium and 0 < read_amount(attachment, scale) < scale.mean:
        _doubt_percentage(attachment, "though there is a subject premium", scale)
    for term in terms:
        doubt_tiny_annual_term(term, scale.mean)


def _doubt_percentage(term: Node, reason: str, scale: Scale) -> None:
    term.doubt(
        f"{term.text()} is of the expected total, {reason}. For a loss ratio, write {term.text()} of premium;"
        f" to keep it, write {read_amount(term, scale):.10g}"
    )


def _price(node: Node, count: str, context: Context) -> float:
    """`count` is what stands before the price, if anything does."""
    if node.text().lower() == "free":
        return 0.0
    if (price := node.number(_PRICE)) > _HIGH_PRICE and not node.is_percent:
        lead = f"{count}@" if count else ""
        readings = f"write {lead}{price:g}% if that is meant, or {lead}{percentage(price)} to keep it"
        as_count = f"; for a count, write {price:g}@100%" if not count and price.is_integer() else ""
        context.warn_on(node, f"is a price of {percentage(price)}; {readings}{as_count}")
    return price


def _reinstatements(node: Node, context: Context) -> tuple[tuple[float, ...], bool]:
    """Their prices, and whether the one price holds without end."""
    text = node.value.strip().lower() if isinstance(node.value, str) else ""
    if node.value == [] or text in ("none", "nil"):
        return (), False
    if re.fullmatch(r"[0-9]+(\.0*)?", text):
        context.note_on(
            node, f"is {text}, which is read as that many at 100%; write {text}@free or a price if it is not"
        )
    if text == "unlimited" or re.fullmatch(r"[0-9]+(\.0*)?", text):
        node = node.holding("unlimited@free" if text == "unlimited" else f"{text.partition('.')[0]}@100%")
    prices: list[float] = []
    for entry in (entries := node.items(_MOST_REINSTATEMENTS)):
        match = _COUNT_AT_PRICE.fullmatch(entry.text())
        price = _price(entry.holding(match["price"]), match["count"], context) if match else _price(entry, "", context)
        if match and match["count"].lower() == "unlimited":
            if len(entries) > 1:
                entry.fail("cannot follow or precede other prices; give a count, such as 10@100%")
            return (price,), True
        count = int(match["count"][:9]) if match else 1
        if len(prices) + count > _MOST_REINSTATEMENTS:
            entry.fail(
                f"makes more than the limit of {_MOST_REINSTATEMENTS};"
                f" write reinstatements: unlimited@{percentage(price)}"
            )
        prices += [price] * count
    return tuple(prices), False


def _written(entries: dict[str, Node], above: str = "") -> Iterator[tuple[str, str]]:
    for key, entry in entries.items():
        if isinstance(entry.value, dict) and key != "per_claim":
            yield from _written(entry.value, f"{above}{key}.")
        elif isinstance(entry.value, str):
            yield above + (entry.key if above == "lasers." else key), entry.value.strip()


class _Layers:
    """A layer may be net of others that stand above or below it, so each is read when it is first needed."""

    def __init__(self, node: Node, portfolio: Portfolio, whole_terms: Payment | None, context: Context) -> None:
        self.items, self.portfolio, self.whole_terms, self.context = (
            node.items(limits.PARTS),
            portfolio,
            whole_terms,
            context,
        )
        self.places: dict[str, int] = {}
        self.layers: dict[int, Layer] = {}
        self.under_way: list[int] = []
        for place, item in enumerate(self.items):
            if is_excess(item) and (amounts := excess_entries(item)):
                annual = ", ".join(f"{key}: {amount.text()}" for key, amount in amounts.items())
                annual = annual.replace("deductible", "attachment")
                item.fail(
                    f"is {item.found()}, which may be on each claim or on the year; for each claim, write"
                    f" {{per_claim: {item.text()}}}; for the year, write {{{annual}}}"
                )
            name = item.mapping(contract_keys.LAYER, "{attachment: 125%, limit: 500000}").get("name")
            if name and self.places.setdefault(name.text().casefold(), place) != place:
                name.fail(f"is {name.found()} a second time; give each layer its own")

    def _named(self, node: Node, used: list[str]) -> Layer | None:
        if (place := self.places.get(node.text().casefold())) is None:
            if is_excess(node):
                return None
            names = [self.items[place].mapping()["name"].text() for place in self.places.values()]
            hint = did_you_mean(node.text(), names) if names else "give one that name"
            node.fail(f"is {node.found()}, which names no layer; {hint}")
        if place in self.under_way:
            how = "its own layer" if place == self.under_way[-1] else "a layer that is net of this one"
            node.fail(f"names {how}, and no layer can be net of itself; name another, or remove it")
        if len(self.under_way) >= limits.YAML_DEPTH:
            node.fail(f"is net of layers that are net of others, deeper than the limit of {limits.YAML_DEPTH}")
        layer = self.layer(place)
        used += [layer.name, *layer.net_of]
        return layer

    def _line(self, per_claim: Payment | None, node: Node) -> float:
        """The limit per claim that is reinstated: the layer's, else the file's, else the one that all parts share."""
        terms = [part.terms for part in self.portfolio.claims.parts]
        for choices in ([None], [self.whole_terms], terms):
            lines = sorted({chained(earlier, per_claim or Payment()).largest for earlier in choices})
            if lines[-1] <= lines[0] * (1 + 1e-12) < inf and lines[0]:
                return lines[0]
        problem = (
            f"the parts have different ones ({', '.join(map(short_amount, lines))})"
            if len(lines) > 1
            else "there is none"
        )
        node.fail(
            f"need one limit per claim to reinstate, and {problem}; give this layer its own, as in per_claim: 1m xs 0"
        )

    def _read(self, node: Node) -> Layer:
        entries, context = node.mapping(), self.context
        if not entries.keys() - {"name"}:
            node.fail("needs terms, such as attachment: 125% or per_claim: 2m xs 1m")
        layer, parts = self._with_terms_per_claim(entries)
        corridor = (
            entries["corridor"].mapping(contract_keys.CORRIDOR, "{attachment: 350k, limit: 350k}")
            if "corridor" in entries
            else {}
        )
        amounts = [clause[key] for clause in (entries, corridor) for key in ("attachment", "limit") if key in clause]
        mean = independent_sum([part.moments for part in parts]).mean
        if (
            layer.steps
            and self.portfolio.claims.known_parts
            and any(term.is_percent and not is_of_premium(term) for term in amounts)
        ):
            mean = context.setting.expected_loss(self.portfolio, layer)
        _doubt_annual_terms(amounts, entries.get("attachment"), scale := Scale(mean, premium=context.premium))
        layer = replace(
            layer,
            attachment=read_amount(entries["attachment"], scale) if "attachment" in entries else 0.0,
            limit=read_limit(entries["limit"], scale) if "limit" in entries else inf,
            share=entries["share"].number(shapes.LINE) if "share" in entries else 1.0,
            name=entries["name"].text() if "name" in entries else "",
            written=tuple(_written(entries)),
        )
        if "reinstatements" in entries:
            layer = self._reinstated(layer, entries)
        if entries.keys() & {"corridor", "offer"}:
            from stoploss_cli.reading.contract.offer import read_corridor, read_offer

            layer = replace(
                layer, corridor=read_corridor(entries["corridor"], layer, scale) if "corridor" in entries else None
            )
            layer = replace(layer, offer=read_offer(entries["offer"], layer, scale) if "offer" in entries else None)
        return layer

    def _with_terms_per_claim(self, entries: dict[str, Node]) -> tuple[Layer, tuple[Part, ...]]:
        """The layer without its annual terms, and the parts as it pays them."""
        if not (node := entries.get("per_claim")):
            if "lasers" in entries:
                entries["lasers"].fail("raise a deductible per claim; add one, as in per_claim: unlimited xs 100k")
            return Layer(0.0), self.portfolio.claims.parts
        refuse_terms_on_years(node, self.context)
        used: list[str] = []
        terms, limit = read_layer_terms(node, entries.get("lasers"), self.context, lambda name: self._named(name, used))
        doubt_tiny_layer(node, terms.payment, self.portfolio)
        steps = () if terms.steps == (terms.payment,) else terms.steps
        layer = Layer(
            0.0, per_claim=terms.payment, per_claim_limit=limit, words=in_words(node), net_of=tuple(used), steps=steps
        )
        return layer, paid_under(self.portfolio.claims.parts, terms.payment, node, self.context)

    def _reinstated(self, layer: Layer, entries: dict[str, Node]) -> Layer:
        listed, per_claim, context = entries["reinstatements"], layer.per_claim, self.context
        (prices, is_endless), line = _reinstatements(listed, context), self._line(per_claim, listed)
        whole = inf if is_endless else (len(prices) + 1) * line
        if "limit" in entries and not whole * (1 - 1e-9) <= layer.limit <= whole * (1 + 1e-9):
            entries["limit"].fail(
                f"is {short_amount(layer.limit)}, but the reinstatements make the annual limit {short_amount(whole)};"
                " remove either limit or reinstatements"
            )
        return replace(layer, limit=whole, reinstatements=prices, per_claim_limit=line)

    def layer(self, place: int) -> Layer:
        if place not in self.layers:
            self.under_way.append(place)
            self.layers[place] = self._read(self.items[place])
            self.under_way.pop()
        return self.layers[place]


def read_layers(node: Node, portfolio: Portfolio, whole_terms: Payment | None, context: Context) -> tuple[Layer, ...]:
    """`whole_terms` are those per claim that stand beside `parts`."""
    reader = _Layers(node, portfolio, whole_terms, context)
    return tuple(map(reader.layer, range(len(reader.items))))


def read_loadings(node: Node, scale: Scale) -> tuple[Loading, ...]:
    pairs: list[tuple[str, Node]] = []
    for typed in node.items(limits.PARTS):
        if isinstance(typed.value, dict) and typed.value:
            pairs += typed.value.items()
            continue
        for text in re.split(r"[,+] *(?=[A-Za-z])", typed.text()):
            name, equals, constant = text.partition("=")
            if not equals:
                typed.fail(f"must be one of {', '.join(LOADINGS)} with its constant, such as sd=0.15; found {text!r}")
            pairs.append((name, typed.holding(constant)))
    loadings = []
    for name, entry in pairs:
        principle = node.holding(name).choice(LOADINGS)
        loadings.append(Loading(principle, entry.number(contract_keys.LOADING[principle])))
        if principle == "variance":
            doubt_variance_loading(entry, loadings[-1].constant, scale.mean, scale.sd)
    return tuple(loadings)


def read_quote(node: Node, scale: Scale) -> QuoteTerms:
    entries = node.mapping(("loading", *contract_keys.QUOTE_TERMS), "{loading: {sd: 0.15}, expenses: 20%}")
    unit = ""
    if "per" in entries and (match := _WITH_UNIT.fullmatch(entries["per"].text())):
        amount, unit = match.groups()
        entries = entries | {"per": entries["per"].holding(amount)}
    given = {
        key: entry.number(contract_keys.QUOTE_TERMS[key])
        for key, entry in entries.items()
        if key in ("expenses", "per")
    }
    if minimum := entries.get("minimum"):
        given["minimum"] = read_amount(minimum, scale) if is_of_premium(minimum) else minimum.number(NOT_NEGATIVE)
    return QuoteTerms(read_loadings(entries["loading"], scale) if "loading" in entries else (), **given, unit=unit)
