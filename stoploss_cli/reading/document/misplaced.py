"""Where an unknown key belongs, with the line to type there. A word with two meanings gets both, and no preference."""

import re
from collections.abc import Collection, Mapping, Sequence

from stoploss_cli.reading.keys import contract_keys, data_keys, portfolio_keys
from stoploss_cli.reading.typed import words

_CAPS = "limit cap capped_at policy_limit claim_limit specific_limit limit_per_claim occurrence_limit"
_RETENTIONS = "deductible retention priority excess attachment_point"
_PER_CLAIM_DEDUCTIBLES = (
    "specific specific_deductible specific_retention specific_attachment claim_deductible per_claim_deductible"
    " deductible_per_claim occurrence_deductible isl"
)
_ANNUAL_DEDUCTIBLES = " ".join(word for word, key in words.LAYER.items() if key == "attachment")
_ANNUAL_LIMITS = " ".join(word for word, key in words.LAYER.items() if key == "limit")

# For each kind of place: the words, and the advice, in which VALUE stands for what was typed.
_ADVICE = {
    "file": {
        _PER_CLAIM_DEDUCTIBLES: "to price what each claim has above it, write layers: [{per_claim: unlimited xs"
        " VALUE}]; to keep only what each has below it, write per_claim: {limit: VALUE}",
        "limit": "to cap each claim, write per_claim: {limit: VALUE}; to cap the year, write layers: [{limit: VALUE}]",
        _CAPS: "to cap each claim, write per_claim: {limit: VALUE}",
        f"attachment attachment_point stop_loss {_ANNUAL_DEDUCTIBLES}": "for a cover on the year's claims, write"
        " layers: [{attachment: VALUE}]",
        _ANNUAL_LIMITS: "it belongs to a layer, as in layers: [{limit: VALUE}]",
        "inflation trend": "to raise each claim once, write per_claim: {inflation: VALUE}",
        "franchise": "it is a term per claim; write per_claim: {franchise: VALUE}",
        "share coinsurance": "for a share of each claim, write per_claim: {share: VALUE}; for a share of a cover,"
        " write share: VALUE in its layer",
        "premium gnpi epi earned_premium": "for the premium of the business covered, write subject_premium: VALUE;"
        " for the price of a cover, write offer: {premium: VALUE} in its layer",
    },
    "severity": {
        _CAPS: "to cap each claim, write per_claim: {limit: VALUE} beside severity",
        "max maximum upper truncate truncated truncation": "to cap each claim, write per_claim: {limit: VALUE} beside"
        " severity; to drop the larger claims and scale up the others, write below: VALUE",
        "threshold lower min minimum": "if the claim number counts only the claims above it, write above: VALUE; if it"
        " counts the smaller ones too, and they are not paid, write per_claim: {franchise: VALUE} beside severity",
        f"{_RETENTIONS} {_PER_CLAIM_DEDUCTIBLES}": "to pay what each claim has above it, write per_claim: {deductible:"
        " VALUE} beside severity; to keep what each has below it, write per_claim: {limit: VALUE} there",
        "inflation trend": "to raise each claim once, write per_claim: {inflation: VALUE} beside severity",
        "franchise": "it is a term per claim; write per_claim: {franchise: VALUE} beside severity",
        "share coinsurance": "for a share of each claim, write per_claim: {share: VALUE} beside severity",
    },
    "layers": {
        _RETENTIONS: "on each claim, write per_claim: {deductible: VALUE}; on the year, write attachment: VALUE",
        _PER_CLAIM_DEDUCTIBLES: "for a layer on what each claim has above it, write per_claim: {deductible: VALUE};"
        " for one on what each has below it, write per_claim: {limit: VALUE}",
        _CAPS: "for a limit on each claim, write per_claim: {limit: VALUE}; on the year, write limit: VALUE",
    },
    "per_claim": {
        "retention priority excess attachment attachment_point": "to pay what each claim has above it, write"
        " deductible: VALUE; to keep what each has below it, write limit: VALUE",
        _ANNUAL_DEDUCTIBLES: "it is a term on the year; write attachment: VALUE in a layer, beside its per_claim",
        _ANNUAL_LIMITS: "it is a term on the year; write limit: VALUE in a layer, beside its per_claim",
    },
    "uncertainty": {
        "trend trend_risk inflation": "trend risk is a factor on every loss; for its coefficient of variation, write"
        " severity: {cv: VALUE}",
    },
    "experience": {
        "limit cap": "to cap each claim in the price, write per_claim: {limit: VALUE} beside experience; if the"
        " file's claims were cut off there, write capped_at: VALUE",
        _RETENTIONS: "to price what each claim has above it, write per_claim: {deductible: VALUE} beside experience;"
        " if the file has no smaller claims, write threshold: VALUE",
        "inflation": "for a rate a year from each claim's year, write trend: VALUE",
    },
}
# A part takes the same terms per claim. Its `deductible` has been read as `deductibles` by now.
_ADVICE["parts"] = {
    f"{spellings} deductibles" if "deductible" in spellings else spellings: advice.replace(
        "beside severity", "in the part"
    )
    for spellings, advice in _ADVICE["severity"].items()
    if "above: " not in advice and "below: " not in advice
}
# A term per claim that is moved out of such a place reaches more claims than it stood beside.
_WIDER = {"mixture": "member of the mixture", "amount": "policy"}
# The sections that may stand in each kind of place, with their keys.
_SECTIONS: dict[str, dict[str, Collection[str]]] = {
    "file": {"quote": ("loading", *contract_keys.QUOTE_TERMS)},
    "layers": {"per_claim": contract_keys.PER_CLAIM, "offer": contract_keys.OFFER},
}
_OF_DATA = {"experience": data_keys.EXPERIENCE, "annual": data_keys.ANNUAL, "profile": data_keys.PROFILE}


def _kind_of_place(steps: Sequence[str], keys: Collection[str]) -> str:
    """Empty for a preset, and for a place of whose keys nothing is known here."""
    if "scenarios" in keys:
        return "file"
    if "uncertainty" in steps[:-1]:
        return ""
    return "severity" if steps[-1] in _WIDER else words.TOP.get(steps[-1], steps[-1])


def where_it_belongs(key: str, value: str, path: str, keys: Collection[str], beside: Mapping[str, object]) -> str:
    """For a key that is not among `keys`, in the mapping at `path` with the values `beside`. Empty if nobody knows."""
    steps = re.sub(r"\[[0-9]+\]", "", path).split(".")
    if not (place := _kind_of_place(steps, keys)):
        return ""
    if not (advice := _advice(key, value, place, beside)) or place != "severity" or "per_claim" not in advice:
        return _into_what_is_there(advice, beside)
    if "profile" in steps:
        return (
            "a profile's limit and deductible are its own keys, which name columns;"
            " terms on all its claims go into per_claim, beside profile"
        )
    if wider := next((_WIDER[step] for step in steps if step in _WIDER), None):
        advice = advice.replace("beside severity", "beside policies") if "policies" in steps else advice
        return f"{advice}; per_claim then holds for every {wider}, so for this one alone, make it an item of parts"
    return advice


def _into_what_is_there(advice: str, beside: Mapping[str, object]) -> str:
    """A key cannot be written twice, so a line goes into the section that the mapping already has."""

    def reworded(line: re.Match[str]) -> str:
        if (section := line["section"]) not in beside:
            return line[0]
        if section == "layers":
            return f"add {line['value'][1:-1]} to layers"
        if isinstance(beside[section], dict):
            return f"add {line['value'][1:-1]} to {section}"
        return f"make {section} a list of steps in their order, with {line['value']} as one"

    return re.sub(
        r"write (?P<section>\w+): (?P<value>[\[{][^;]*[\]}])(?: in the (?:layer|part))?(?=;|$)", reworded, advice
    )


def _advice(key: str, value: str, place: str, beside: Collection[str]) -> str:
    line = f"{key}: {value}"
    if key == "loading" and place in ("file", "layers") and not re.search("[=:]", value):
        return (
            f"it belongs under quote, for all layers, with its kind; on the expected loss,"
            f" write quote: {{loading: {{expected: {value}}}}};"
            f" on the standard deviation, write quote: {{loading: {{sd: {value}}}}}"
        )
    for section in _OF_DATA.keys() & set(beside) if place in ("file", "parts") else ():
        if key in _OF_DATA[section] and key != "limit":
            return f"it belongs under {section}; write {line} there"
    for spellings, advice in _ADVICE.get(place, {}).items():
        if key in spellings.split():
            return advice.replace("VALUE", value)
    for section, its_keys in _SECTIONS.get(place, {}).items():
        if key in its_keys:
            return (
                f"it belongs under {section}; write {section}: {{{line}}}{' in the layer' if place == 'layers' else ''}"
            )
    if key in _SECTIONS["file"]["quote"] and place == "layers":
        return f"it belongs under quote, for all layers; write quote: {{{line}}} at the top of the file"
    if key in contract_keys.LAYER and key not in portfolio_keys.PORTFOLIO and place in ("file", "per_claim", "quote"):
        return f"it belongs to a layer; write {line} in an item of layers"
    if key == "per_claim" and place in ("severity", "claim_number", *_OF_DATA):
        return f"it belongs beside {place}; write {line} there, with less indentation"
    if key in portfolio_keys.PORTFOLIO and key not in portfolio_keys.PART and key != "aggregate":
        advice = f"it belongs at the top of the file, for the whole portfolio; write {line} there, without indentation"
        return advice + (", and give each layer applies_to" if (key, place) == ("layers", "parts") else "")
    return ""
