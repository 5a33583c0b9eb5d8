"""The keys of a catastrophe model's tables."""

from stoploss_cli.numerics import domains
from stoploss_cli.reading.keys.data_keys import FILE, FILE_SCHEMA
from stoploss_cli.reading.keys.shapes import TEXT, Schema, mapping, needs, number, one_or_list

EVENT_LOSSES = (*FILE, "event", "rate", "mean", "sd", "max")
YEAR_LOSSES = (*FILE, "year", "loss", "years", "weight")


def event_losses_schema() -> Schema:
    known = {
        **FILE_SCHEMA,
        **dict.fromkeys(("event", "rate", "mean", "max"), TEXT),
        **dict.fromkeys(("file", "sheet", "sd"), one_or_list(TEXT)),
    }
    return mapping(known, EVENT_LOSSES, "file")


def year_losses_schema() -> Schema:
    known = {**FILE_SCHEMA, "year": TEXT, "weight": TEXT, "loss": one_or_list(TEXT), "years": number(domains.COUNTING)}
    return mapping(known, YEAR_LOSSES, "file") | {"not": needs("years", "weight")}
