"""The claims of a portfolio: one model, or `parts` that each have one."""

from stoploss_cli import limits
from stoploss_cli.amounts import percentage
from stoploss_cli.claims.model import Group
from stoploss_cli.claims.part import Part, TotalMoments
from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.errors import each_of
from stoploss_cli.numerics.domains import POSITIVE
from stoploss_cli.reading.claims.collective import read_collective
from stoploss_cli.reading.claims.moments import read_moments
from stoploss_cli.reading.contract.per_claim import paid_under, read_payment
from stoploss_cli.reading.document.context import Context
from stoploss_cli.reading.document.node import Node
from stoploss_cli.reading.keys import model_keys, portfolio_keys

MODELS = {
    "collective": portfolio_keys.COLLECTIVE,
    "individual": portfolio_keys.INDIVIDUAL,
    "parts": ("parts", "per_claim"),
    "aggregate": ("aggregate",),
    "experience": ("experience", "per_claim"),
    "annual": ("annual",),
    "profile": ("profile", "per_claim"),
    "event_losses": ("event_losses", "per_claim"),
    "year_losses": ("year_losses", "per_claim"),
}
_MODEL_KEYS = {key for keys in MODELS.values() for key in keys}
_WITHOUT_CLAIMS = {
    "aggregate": "cannot be applied to the moments of the total alone; give claim_number and severity",
    "annual": "cannot be applied to annual results, which hold no single claims; give a loss run as experience",
}


def _model_of(node: Node) -> str:
    entries = node.mapping()
    given = [key for key in entries if key in _MODEL_KEYS]
    if not set(given) - {"per_claim", "model"}:
        node.fail(
            "describes no claims; give claim_number and severity, policies, experience, annual, profile,"
            " event_losses or year_losses ("
            "`stoploss init` writes an example)"
        )
    leading = next(key for key in given if key not in ("per_claim", "model"))
    model = next(name for name, keys in MODELS.items() if leading in keys)
    for key in given:
        if key == "per_claim" and model in _WITHOUT_CLAIMS:
            entries[key].fail(_WITHOUT_CLAIMS[model])
        if key not in MODELS[model]:
            remedy = "move it into each part" if model == "parts" else "keep one model, or list both under parts"
            entries[key].fail(f"does not go with {leading}; {'remove it' if key == 'model' else remedy}")
    return model


def name_of(node: Node, number: int) -> str:
    name = node.mapping().get("name")
    return name.text() if name and name.value else f"part {number}"


def _from_data(node: Node, model: str, place: int, context: Context) -> list[Part]:
    entries, name = node.mapping(), name_of(node, len(context.groups) + 1)
    if model == "profile":
        from stoploss_cli.reading.claims.profile import read_profile

        parts = read_profile(entries[model], place, context)
    elif model in ("event_losses", "year_losses"):
        from stoploss_cli.reading.catastrophe.sources import read_model_table

        parts = [read_model_table(model, entries[model], place, context)]
    else:
        if model == "annual":
            from stoploss_cli.reading.experience.annual import read_annual as read
        else:
            from stoploss_cli.reading.experience.loss_run import read_experience as read

        context.experiences.append((place, read(entries[model], name, context)))
        parts = [context.experiences[-1][1].model()]
    terms = entries.get("per_claim")
    return [*(paid_under(parts, read_payment(terms, context), terms, context) if terms else parts)]


def _of_one_model(node: Node, place: int, context: Context) -> list[Part]:
    model = _model_of(node)
    if model == "collective":
        return [read_collective(node, context)]
    if model == "aggregate":
        total = read_moments(node.mapping()["aggregate"], model_keys.MOMENTS_WITH_P0, context)
        return [TotalMoments(total.moments, total.highest)]
    if model == "individual":
        from stoploss_cli.reading.claims.individual import read_individual

        return [*read_individual(node, context)]
    return _from_data(node, model, place, context)


def _with_its_premium(node: Node, place: int, context: Context) -> list[Part]:
    """Within a part that has a subject premium, loss ratios and percentages of premium are of that one."""
    if not (typed := node.mapping().get("subject_premium")):
        return _of_one_model(node, place, context)
    of_file, context.premium, context.is_premium_of_part = context.premium, typed.number(POSITIVE), True
    try:
        return _of_one_model(node, place, context)
    finally:
        context.premium, context.is_premium_of_part = of_file, False


def _weighted(node: Node, parts: list[Part], place: int, context: Context) -> tuple[list[Part], float]:
    weight, is_run = (
        node.number(portfolio_keys.WEIGHT),
        bool(context.experiences and context.experiences[-1][0] == place),
    )
    if not all(part.can_be_scaled for part in parts):
        node.fail(
            "multiplies a mean number of claims, which annual results, a fixed, tabulated or logarithmic count, one"
            " with"
            " p0, and moments alone do not have; remove it"
        )
    if is_run:
        context.experiences[-1] = place, context.experiences[-1][1].with_weight(weight)
    return [part.more_often(weight) for part in parts], weight


def read_claims(node: Node, context: Context) -> tuple[tuple[Part, ...], Payment | None]:
    """The parts, and the terms that apply to them all."""
    if _model_of(node) != "parts":
        return tuple(_of_one_model(node, 0, context)), None
    entries, parts = node.mapping(), list[Part]()

    def add(item: Node) -> None:
        given, place = item.mapping(portfolio_keys.WEIGHTED_PART), len(parts)
        of_item, weight = _with_its_premium(item, place, context), None
        if "weight" in given:
            of_item, weight = _weighted(given["weight"], of_item, place, context)
        parts.extend(of_item)
        name = name_of(item, len(context.groups) + 1)
        context.groups.append(Group(name=name, places=range(place, len(parts)), weight=weight))

    each_of(add, entries["parts"].items(limits.PARTS))
    weights = [group.weight for group in context.groups if group.weight]
    if len(weights) > 1 and abs(sum(weights) - round(sum(weights))) > 0.015:
        entries["parts"].doubt(f"have weights that add up to {percentage(sum(weights))}; a blend needs 100%")
    if not (terms := entries.get("per_claim")):
        return tuple(parts), None
    refuse_terms_on_years(terms, context)
    whole_terms = read_payment(terms, context)
    return paid_under(parts, whole_terms, terms, context), whole_terms


def refuse_terms_on_years(terms: Node, context: Context) -> None:
    if any(experience.results for _, experience in context.experiences):
        terms.fail(_WITHOUT_CLAIMS["annual"])
