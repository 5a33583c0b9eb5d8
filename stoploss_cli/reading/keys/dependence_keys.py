"""The keys `correlation` and `copula`."""

from stoploss_cli.numerics.domains import Domain
from stoploss_cli.reading.keys.shapes import Schema, mapping, number

CORRELATION = Domain("a correlation from -1 to 1, such as 0.5", -1, 1, percent=True)
DEGREES = Domain("a number of degrees of freedom from 1, such as 4", 1, 1e6)
OBSERVED = "observed"
GAUSSIAN, STUDENT = ("gaussian", "normal"), ("t", "student", "student_t")
COPULA = ("law", "degrees")


def correlation_schema() -> Schema:
    of_one_part = {"type": "object", "additionalProperties": number(CORRELATION)}
    return {
        "anyOf": [number(CORRELATION), {"enum": [OBSERVED]}, {"type": "object", "additionalProperties": of_one_part}]
    }


def copula_schema() -> Schema:
    known = {"law": {"enum": [*GAUSSIAN, *STUDENT]}, "degrees": number(DEGREES)}
    return {"anyOf": [{"enum": list(GAUSSIAN)}, mapping(known, COPULA, "law")]}
