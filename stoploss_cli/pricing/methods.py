"""Which approximations stand beside the exact values, or in their place, and what each gives."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from stoploss_cli.amounts import listed
from stoploss_cli.approximations.registry import MATCHED, Choice, parse_methods
from stoploss_cli.errors import NotApplicable, flag
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.distribution import Distribution
from stoploss_cli.numerics.estimate import Estimate
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.remarks import Remarks

_NL_AND_NEAREST = ("nl", "nl-nearest")


@dataclass(frozen=True)
class Question:
    """A measure at some deductibles or levels. Its answers are (value - origin) / unit."""

    measure: str
    asked: Array
    origin: float = 0.0
    unit: float = 1.0


@dataclass(frozen=True)
class Answer:
    """One method's values, with nan wherever it has none."""

    choice: Choice
    values: Array


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """The exact values, if any are known, and the methods' answers to the same question."""

    question: Question
    exact: Estimate | None
    answers: tuple[Answer, ...]
    # The method that was asked to stand for 100%, in place of the exact values.
    reference: Answer | None


def choose(
    basis: Basis,
    asked: Sequence[str],
    usual: Sequence[str],
    measure: str,
    *,
    with_bounds: bool = True,
    may_be_none: bool = False,
) -> list[Choice]:
    """The methods of the option, else those of the file, else the usual ones."""
    named = asked or basis.portfolio.options.methods
    if not (chosen := parse_methods(named or usual, measure, with_bounds=with_bounds)) and named and not may_be_none:
        raise basis.refusal(f"this table needs a method; name one, such as {flag('method', 'tg')}")
    if not named:
        return [replace(choice, is_offered=True) for choice in chosen]
    is_fitted = {
        choice.method.name: _fits(basis, choice, measure)
        for choice in chosen
        if choice.label.lower() in _NL_AND_NEAREST
    }
    if is_fitted == {"nl": False}:
        chosen += [choice for choice in parse_methods(["nl-nearest"], measure) if _fits(basis, choice, measure)]
    return chosen


def _fits(basis: Basis, choice: Choice, measure: str) -> bool:
    try:
        basis.approximation(choice, measure)
    except NotApplicable:
        return False
    return True


def choose_or_offer(basis: Basis, asked: Sequence[str], usual: Sequence[str], measure: str) -> list[Choice]:
    """`choose`. Where only moments are known and no method is named, the matched ones are offered too."""
    chosen = choose(
        basis, asked, usual, measure, may_be_none=bool(basis.claims.known_parts or basis.portfolio.options.benchmark)
    )
    if not (asked or basis.portfolio.options.methods or basis.claims.known_parts):
        chosen += [replace(choice, is_offered=True) for choice in parse_methods(MATCHED, measure)]
    return chosen


def fitted(basis: Basis, choice: Choice, measure: str, remarks: Remarks) -> Distribution | None:
    try:
        return basis.approximation(choice, measure)
    except NotApplicable as reason:
        if choice.is_offered:
            remarks.note(str(reason), "matched" if choice.method.is_matched else choice.label)
        else:
            remarks.warn(str(reason), choice.label)
        return None


def hear(law: Distribution, label: str, question: Question, remarks: Remarks) -> None:
    """Take down what a distribution says of its own answers."""
    for warning in law.warnings(question.asked, question.measure):
        remarks.warn(warning, label)
    for note in law.notes(question.asked, question.measure):
        remarks.note(note, label)
    if law.simulation:
        remarks.note(law.simulation, for_client="Some figures are simulated, and are shown with their errors.")


def only_law(
    basis: Basis, asked: Sequence[str], remarks: Remarks, *, takes_range: bool = False
) -> tuple[Choice | None, Distribution]:
    """For a table of one law: the method that was asked for, or else the exact total, which is no choice."""
    if not parse_methods(asked, "premium") and basis.exact:
        return None, basis.exact
    choices = parse_methods(asked or basis.portfolio.options.methods[:1], "premium")
    if len(choices) != 1:
        cause = "this table shows one law" if choices else "only moments are known, so there is no exact law"
        raise basis.refusal(f"{cause}; name one approximation, such as {flag('method', 'matched')}")
    (choice,) = choices
    if choice.method.side and not (takes_range and choice.method.is_matched):
        what = "is the end of a range, not one law" if choice.method.is_matched else "bounds premiums alone"
        raise basis.refusal(f"{choice.label} {what}; name an approximation, such as {flag('method', 'matched')}")
    try:
        law = basis.approximation(choice, "premium")
    except NotApplicable as reason:
        raise basis.refusal(f"{choice.label}: {reason}") from None
    remarks.note(f"the values come from the {choice.label} approximation, not from the exact law")
    return choice, law


def _answer(basis: Basis, choice: Choice, question: Question, exact: Estimate | None, remarks: Remarks) -> Answer:
    asked, measure = question.asked, question.measure
    if (law := fitted(basis, choice, measure, remarks)) is None:
        return Answer(choice, np.full(asked.size, np.nan))
    values = {"premium": law.premium, "var": law.quantile, "tvar": law.tvar}[measure](asked)
    said = Remarks()
    hear(law, choice.label, question, said)
    # Beside the exact value, a method that nobody asked for is no reason to doubt the price.
    remarks.add(replace(remark, is_warning=False) if choice.is_offered and exact else remark for remark in said)
    if (missing := ~np.isfinite(values)).any():
        say = remarks.note if choice.is_offered else remarks.warn
        say(f"has no value at {listed(asked[missing])}, which is beyond its reach", choice.label)
    if measure == "premium" and (values < 0).any():
        remarks.warn(f"gives a negative premium at {listed(asked[values < 0])}; do not use it", choice.label)
    values = np.where(missing, np.nan, (values - question.origin) / question.unit)
    if choice.method.side and basis.is_refined and exact:
        # Where a bound is attained, the exact value's own error must not show it on the wrong side.
        is_attained = np.abs(values - exact.value) <= np.nan_to_num(exact.error)
        outwards = np.maximum if choice.method.side > 0 else np.minimum
        values = np.where(is_attained, outwards(values, exact.value), values)
    return Answer(choice, values)


def compare(
    basis: Basis,
    choices: Sequence[Choice],
    question: Question,
    *,
    exact: Estimate | None,
    relative_to: str | None,
    remarks: Remarks,
) -> Comparison:
    answers = tuple(_answer(basis, choice, question, exact, remarks) for choice in choices)
    reference = None
    if relative_to and relative_to.lower() != "exact":
        if len(named := parse_methods([relative_to], question.measure)) != 1:
            raise basis.refusal(f"{flag('relative-to')} takes one method, not {relative_to!r}")
        reference = next((answer for answer in answers if answer.choice.label == named[0].label), None)
        reference = reference or _answer(basis, named[0], question, exact, remarks)
    return Comparison(question=question, exact=exact, answers=answers, reference=reference)
