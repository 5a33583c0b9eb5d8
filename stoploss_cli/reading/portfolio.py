"""A whole portfolio, from a file, a bundled sample, bytes or Python data."""

from dataclasses import replace
from math import nan
from pathlib import Path

from stoploss_cli import limits
from stoploss_cli.amounts import in_full
from stoploss_cli.approximations.registry import parse_methods
from stoploss_cli.errors import InputError
from stoploss_cli.model.domains import POSITIVE
from stoploss_cli.model.per_claim import chained
from stoploss_cli.model.portfolio import Part, Portfolio, QuotedPremium
from stoploss_cli.reading import keys
from stoploss_cli.reading.collective import read_collective
from stoploss_cli.reading.context import Context
from stoploss_cli.reading.document import read_document
from stoploss_cli.reading.grids import Scale, read_deductibles, read_levels
from stoploss_cli.reading.layers import read_layers, read_quote
from stoploss_cli.reading.moments import read_moments
from stoploss_cli.reading.node import Node
from stoploss_cli.reading.per_claim import in_words, paid_under, read_payment
from stoploss_cli.reading.uncertainty import read_uncertainty
from stoploss_cli.sheets.text import decode, read_bytes

_MODELS = {
    "collective": keys.COLLECTIVE,
    "individual": keys.INDIVIDUAL,
    "parts": ("parts", "per_claim"),
    "aggregate": ("aggregate",),
    "experience": ("experience", "per_claim"),
}
_RECORDED_INPUTS = 2000


def _model_of(node: Node) -> str:
    entries = node.mapping()
    given = [key for key in entries if any(key in own for own in _MODELS.values())]
    if not set(given) - {"per_claim", "model"}:
        node.fail(
            "describes no claims; give claim_number and severity, policies, or experience ("
            "`stoploss init` writes an example)"
        )
    leading = next(key for key in given if key not in ("per_claim", "model"))
    model = next(name for name, own in _MODELS.items() if leading in own)
    for key in given:
        if key == "per_claim" and model == "aggregate":
            entries[key].fail("cannot be applied to the moments of the total alone; give claim_number and severity")
        if key not in _MODELS[model]:
            remedy = "move it into each part" if model == "parts" else "keep one model, or list both under parts"
            entries[key].fail(f"does not go with {leading}; {'remove it' if key == 'model' else remedy}")
    return model


def _from_experience(node: Node, place: int, context: Context) -> list[Part]:
    from stoploss_cli.reading.experience import read_experience

    entries = node.mapping()
    name = entries["name"].text() if "name" in entries and entries["name"].value else f"part {place + 1}"
    experience = read_experience(entries["experience"], name, context)
    context.experiences.append((place, experience))
    parts, terms = [experience.model()], entries.get("per_claim")
    return [*paid_under(parts, read_payment(terms, context), terms, context)] if terms else [*parts]


def _mind_thresholds(node: Node, portfolio: Portfolio, context: Context) -> None:
    """Warn of terms that would pay on claims too small to be in a loss run."""
    entries = node.mapping()
    items = entries["layers"].items() if "layers" in entries else []
    covers = [(item, layer.per_claim) for item, layer in zip(items, portfolio.layers, strict=True) if layer.per_claim]
    for place, experience in portfolio.experiences:
        own, threshold = getattr(portfolio.parts[place], "terms", None), experience.run.threshold
        for where, terms in [
            *([(entries.get("per_claim", node), own)] if own and own.start else []),
            *((i, chained(own, t)) for i, t in covers),
        ]:
            # Terms from the ground up may well be meant for another part that holds the small claims.
            if terms.start < threshold * (1 - 1e-9) and (terms.start or len(portfolio.parts) == 1):
                context.warn_on(
                    where,
                    f"pays on claims from {in_full(terms.start)}, but the loss run has none below its usable"
                    f" threshold {in_full(threshold)}; the price leaves those out, so it is too low",
                )


def _parts(node: Node, context: Context, place: int = 0) -> list[Part]:
    model, entries = _model_of(node), node.mapping()
    if model == "experience":
        return _from_experience(node, place, context)
    if model == "collective":
        return [read_collective(node, context)]
    if model == "aggregate":
        return [read_moments(entries["aggregate"], keys.MOMENTS_WITH_P0, context)]
    if model == "individual":
        from stoploss_cli.reading.individual import read_individual

        return [*read_individual(node, context)]
    parts: list[Part] = []
    for item in entries["parts"].items(limits.PARTS):
        item.mapping(keys.PART)
        parts += _parts(item, context, len(parts))
    return parts


def _benchmark(node: Node) -> tuple[QuotedPremium, ...]:
    quotes: dict[float, QuotedPremium] = {}
    for item in node.items(limits.GRID_LENGTH):
        given = {key: entry.number(keys.BENCHMARK_ROW[key]) for key, entry in item.mapping(keys.BENCHMARK_ROW).items()}
        item.require("deductible", "280000")
        item.require("premium", "2230.10")
        if given["deductible"] in quotes:
            item.fail(f"quotes the deductible {given['deductible']:g} a second time; keep one")
        quotes[given["deductible"]] = QuotedPremium(given["deductible"], given["premium"], given.get("cdf", nan))
    return tuple(quotes.values())


def read_method_names(node: Node) -> tuple[str, ...]:
    names = []
    for item in node.items(limits.PARTS):
        try:
            parse_methods([name := item.text()], "premium")
        except InputError as error:
            item.fail(f": {error}")
        names.append(name)
    return tuple(names)


def read_portfolio(node: Node, context: Context) -> Portfolio:
    if node.value is None:
        node.fail("is empty; `stoploss init` writes an example")
    entries = node.mapping(keys.PORTFOLIO, "claim_number and severity")
    name = entries["name"].text() if "name" in entries and entries["name"].value else ""
    context.premium = entries["subject_premium"].number(POSITIVE) if "subject_premium" in entries else None
    parts, whole_terms = tuple(_parts(node, context)), None
    if "parts" in entries and (terms := entries.get("per_claim")):
        whole_terms = read_payment(terms, context)
        parts = paid_under(parts, whole_terms, terms, context)
    portfolio = Portfolio(
        parts, name, node.source, subject_premium=context.premium, experiences=tuple(context.experiences)
    )
    scale = Scale(portfolio.moments.mean, portfolio.moments.sd, context, context.premium)
    portfolio = replace(
        portfolio,
        deductibles=read_deductibles(entries["deductibles"], scale) if "deductibles" in entries else (),
        levels=read_levels(entries["levels"]) if "levels" in entries else (),
        methods=read_method_names(entries["methods"]) if "methods" in entries else (),
        layers=read_layers(entries["layers"], portfolio, whole_terms, context) if "layers" in entries else (),
        quote=read_quote(entries["quote"], context) if "quote" in entries else None,
        benchmark=_benchmark(entries["benchmark"]) if "benchmark" in entries else (),
        uncertainty=read_uncertainty(entries["uncertainty"], parts, context) if "uncertainty" in entries else None,
        inputs=_record(node),
        terms_in_words=_terms_in_words(node),
        files=tuple(dict.fromkeys(str(path.absolute()) for path in context.files)),
    )
    _mind_thresholds(node, portfolio, context)
    return replace(portfolio, remarks=tuple(context))


def _terms_in_words(node: Node) -> tuple[tuple[str, str], ...]:
    entries = node.mapping()
    parts = [item.mapping() for item in entries["parts"].items()] if "parts" in entries else []
    named = [
        (own["name"].text() if own.get("name") and own["name"].value else f"Part {n}", own)
        for n, own in enumerate(parts, 1)
    ]
    return tuple(
        (name, in_words(own["per_claim"])) for name, own in (*named, ("All claims", entries)) if "per_claim" in own
    )


def _record(node: Node) -> tuple[tuple[str, str], ...]:
    inputs = node.flattened()
    more = [("...", f"{len(inputs) - _RECORDED_INPUTS:,} more values")] if len(inputs) > _RECORDED_INPUTS else []
    return (*inputs[:_RECORDED_INPUTS], *more)


def portfolio_from_bytes(data: bytes, name: str, context: Context) -> Portfolio:
    text = decode(data, name)
    return replace(read_portfolio(read_document(text, name), context), text=text)


def portfolio_from_file(path: Path, context: Context) -> Portfolio:
    if path.suffix.lower() in (".csv", ".xlsx", ".xls"):
        raise InputError(
            f"{path} is a data file; name it in a portfolio, as in severity: {{file: {path.name}, column: ...}}"
        )
    name = str(path)
    if name.startswith("sample:"):
        from stoploss_cli.reading.bundled import sample_path

        path = sample_path(name.removeprefix("sample:"))
    context.folder = path.parent
    context.files.append(path)
    return portfolio_from_bytes(read_bytes(path, limits.PORTFOLIO_BYTES), name, context)
