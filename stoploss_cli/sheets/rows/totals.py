"""The rows that have an amount, but may be totals.

A row is a total if it sums up the rows above or below it, and is labelled or lacks what the others have. Where only one
of the two says so and there is real doubt, a warning says which way the row was taken.
"""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from math import sqrt

import numpy as np

from stoploss_cli.amounts import brief
from stoploss_cli.sheets.grid import EMPTY, WORD, Array
from stoploss_cli.sheets.rows.block import FOOTNOTE, RULE, SAMPLE, SUMMARY, TITLE, TOTAL, Block, Verdict

# A total may reach back or ahead over so many subtotals and empty rows.
_NESTED = 40
# A row that looks like the others is doubted only if it sums at least so many, to within this share.
_TELLING_RUN, _TELLING_SHARE = 3, 1e-3
_DECIMALS = 6
# A longer run is tested for its largest or its median only by a row at the table's edge, of which there are few.
_SHORT_RUN = 2000


def _last_place(values: Array) -> float:
    """The unit to which the values are rounded, at most 1."""
    for unit in 10.0 ** -np.arange(_DECIMALS):
        if (np.abs(values / unit - np.rint(values / unit)) < 1e-4).all():
            return float(unit)
    return 0.0


class Sums:
    """The sums of the rows that surely hold data, to within their rounding. A run is a start and an end among them."""

    def __init__(self, values: Array) -> None:
        self.values, self.unit = values, _last_place(values[:: 1 + values.size // 1000])
        self.running = np.append(0.0, np.cumsum(values))

    def slack(self, count: Array | int, total: Array | float) -> Array:
        """Rounding errors add up to half a unit each at the worst, and like a random walk in a long run."""
        return self.unit * np.minimum((count + 1) / 2, 2 * np.sqrt(count)) + 1e-9 * np.abs(total)

    def total(self, start: int, end: int) -> float:
        return float(self.running[end] - self.running[start])

    def sum_of(self, value: float, runs: Sequence[tuple[int, int]], added: Sequence[float]) -> int:
        """The length of the longest run that, with its `added` amount, the value is the sum of; else 0."""
        rounding = 0.5 if value == round(value) else 0.0
        lengths = [
            end - start
            for (start, end), more in zip(runs, added, strict=True)
            if abs(value - (total := self.total(start, end) + more))
            <= min(self.unit * min((end - start + 1) / 2, 2 * sqrt(end - start)) + rounding, 0.05 * abs(total))
            + 1e-9 * abs(total)
        ]
        return max(lengths, default=0)

    def is_summary(self, value: float, runs: Sequence[tuple[int, int]], *, is_at_edge: bool) -> bool:
        """Whether the value is the count, the mean, the median, the largest or the least of a run."""
        slack = (self.unit + _last_place(np.array([value]))) / 2 + 1e-9 * abs(value)
        for start, end in (run for run in runs if run[1] - run[0] > 1):
            if value == end - start or abs(value - self.total(start, end) / (end - start)) <= slack:
                return True
            if is_at_edge or end - start < _SHORT_RUN:
                run = self.values[start:end]
                if min(abs(value - figure) for figure in (run.max(), run.min(), np.median(run))) <= 0.51 * slack:
                    return True
        return False


class _Totals:
    """The verdicts on the rows that have a number, but are not surely data."""

    def __init__(self, block: Block, earlier: Array) -> None:
        """`earlier` are the amounts of the blocks above, which a grand total includes."""
        self.block, is_sure = block, block.has_number & block.is_known
        self.sums = Sums(np.concatenate([earlier, block.values[is_sure]]))
        # How many sure amounts stand above each row.
        self.above = earlier.size + np.cumsum(is_sure) - is_sure
        self.suspects = np.flatnonzero(block.has_number & ~block.is_known)
        self.breaks = np.union1d(np.flatnonzero(~block.has_number | block.follows_gap), self.suspects)
        self.start = earlier.size
        # The places of the totals so far, and of the doubted rows that were taken as data, with their running sum.
        self.stops: list[tuple[int, float]] = [(self.start, 0.0)]
        self.taken = 0.0

    def _runs(self, at: int) -> tuple[list[tuple[int, int]], list[float]]:
        here, end = int(self.above[at]), self.sums.values.size
        place = int(np.searchsorted(self.breaks, at, side="right"))
        ahead = [*self.above[self.breaks[place : place + _NESTED]].tolist(), end]
        starts = dict.fromkeys([(0, 0.0), self.stops[0], *self.stops[-_NESTED:]])
        runs = [*((start, here) for start, _ in starts), *((here, stop) for stop in dict.fromkeys(ahead))]
        return runs, [self.taken - taken for _, taken in starts] + [0.0] * (len(runs) - len(starts))

    def _verdict(self, at: int, *, is_odd: bool) -> Verdict:
        block, value, label = self.block, float(self.block.values[at]), self.block.labels.get(at)
        runs, added = self._runs(at)
        is_at_edge = self.above[at] in (self.start, self.sums.values.size)
        summed = self.sums.sum_of(value, runs, added) if value else 0
        beside = block.verdicts.get(at - 1, Verdict("")).role in (TOTAL, SUMMARY)
        has_word = bool((block.kinds[at] == WORD)[(block.usual != WORD) | block.has_odd_key[at]].any())
        has_gaps = bool((block.kinds[at] == EMPTY)[block.usual > 0].any())
        if (
            not (label or has_gaps or summed > 1)
            and block.key is not None
            and re.search("[0-9]", str(block.grid.cell(block.rows[at], block.key)))
        ):
            # Its key only starts unlike the others, as A7 does among plain numbers.
            is_odd = False
        if label and (is_odd or label.is_whole or summed > 1):
            role = TOTAL if label.is_total else SUMMARY
            if summed or self.sums.is_summary(value, runs, is_at_edge=is_at_edge):
                is_clear = is_odd or (label.is_whole and (label.is_total or beside))
                return Verdict(role, "" if is_clear else f"it says {label.words!r}, but looks like the other rows")
            is_sparse = is_odd or np.count_nonzero(block.usual) <= 1
            if is_sparse and (label.is_whole or is_at_edge) and (is_odd or label.is_total or beside):
                start = self.start if is_at_edge else self.stops[-1][0]
                total = self.sums.total(start, self.sums.values.size if is_at_edge else int(self.above[at])) + (
                    self.taken if is_at_edge else 0
                )
                doubt = f"it says {block.cell(at)}, but the rows add up to {brief(total, 12)}"
                return Verdict(role, doubt if label.is_total else "it fits none of the rows' figures")
        if label and (is_odd or label.is_total and self._uses[label.text] == 1):
            return Verdict("", f"it says {label.words!r}")
        if not is_odd:
            is_doubted = summed > 1 or (
                (beside or is_at_edge) and (summed or self.sums.is_summary(value, runs, is_at_edge=is_at_edge))
            )
            return Verdict("", "it sums up other rows, and is unlike most" if is_doubted else "")
        if summed > 1:
            return Verdict(TOTAL)
        if summed or self.sums.is_summary(value, runs, is_at_edge=is_at_edge):
            is_clear = (beside and has_word) or (summed > 0 and Verdict(TOTAL) in block.verdicts.values())
            if is_clear or beside or (has_word and has_gaps and is_at_edge) or (summed and not block.kinds[at].any()):
                return Verdict(TOTAL if summed else SUMMARY, "" if is_clear else "it has no label that says so")
        if (
            is_at_edge
            and has_word
            and (has_gaps or beside)
            and (beside or block.follows_gap[at] or block.follows_gap[at + 1 : at + 2].any())
        ):
            return Verdict(FOOTNOTE if at else TITLE, "it has a number in the column of amounts")
        return Verdict("", "it lacks what the other rows have")

    @cached_property
    def _uses(self) -> Counter[str]:
        return Counter(label.text for label in self.block.labels.values())

    def _optional_columns(self) -> Array:
        """Columns that several rows lack, which sum up nothing. To lack one of these says nothing."""
        block, lacking = self.block, np.zeros(self.block.usual.size, int)
        for at in self.suspects[: 10 * SAMPLE].tolist():
            if at not in block.labels and block.kinds[at].any() and not self._sums_nearby(at):
                lacking += block.lacks(at)
        known = np.flatnonzero(block.is_known & block.has_number)[: 10 * SAMPLE]
        optional = (lacking > 2) | (block.kinds[known] == EMPTY).any(axis=0)
        if block.has_odd_key[known].any():
            optional[block.key] = True
        return optional

    def _sums_nearby(self, at: int) -> bool:
        place = int(np.searchsorted(self.breaks, at))
        starts = self.above[self.breaks[max(place - _NESTED, 0) : place]].tolist()
        runs = [*self._runs(at)[0], *((start, int(self.above[at])) for start in starts)]
        return self.sums.sum_of(float(self.block.values[at]), runs, [0.0] * len(runs)) > 0

    def judge(self) -> None:
        block, optional = self.block, self._optional_columns()
        for at in self.breaks.tolist():
            if block.follows_gap[at] or not block.has_number[at]:
                self.stops.append((int(self.above[at]), self.taken))
            if not block.has_number[at] or block.is_known[at]:
                continue
            is_bare = block.usual.any() and not block.kinds[at].any()
            verdict = self._verdict(at, is_odd=bool(is_bare or (block.lacks(at) & ~optional).any()))
            if verdict.role:
                self.stops.append((int(self.above[at]), self.taken))
            else:
                self.taken += float(block.values[at])
            if verdict.role or verdict.doubt:
                block.verdicts[at] = verdict


def _sums_among_data(block: Block, earlier: Array) -> None:
    """Rows that look like the others, but are the sum of those above or below them."""
    places = np.flatnonzero(block.has_number & block.is_data)
    if places.size < 2:
        return
    sums, order = Sums(values := block.values[places]), np.arange(places.size)
    is_first = np.append(True, np.diff(block.grid.numbers[block.rows[places]]) > 1)
    counts = np.zeros(places.size, int)
    since_a_gap, since_the_top = np.maximum.accumulate(order * is_first), np.zeros_like(order)
    for starts in (since_a_gap, since_the_top) if is_first[1:].any() else (since_the_top,):
        totals = sums.running[:-1] - sums.running[starts]
        near = np.flatnonzero(np.abs(values - totals) <= _TELLING_SHARE * np.abs(totals))
        near = near[np.abs(values - totals)[near] <= sums.slack(near - starts[near], totals[near]) + 0.5]
        counts[near] = np.maximum(counts[near], near - starts[near])
    counts[0] = sums.sum_of(float(values[0]), [(1, places.size)], [0.0]) if places.size > _TELLING_RUN else 0
    if earlier.size:
        counts[-1] = max(counts[-1], sums.sum_of(float(values[-1]), [(0, places.size - 1)], [float(earlier.sum())]))
    above = block.verdicts.get(int(places[-1]) - 1, Verdict(""))
    if above.role in (TOTAL, SUMMARY) and sums.is_summary(float(values[-1]), [(0, places.size - 1)], is_at_edge=True):
        block.verdicts.setdefault(int(places[-1]), Verdict("", "it follows a total, and sums up the rows above"))
    for index in np.flatnonzero((counts > 1) & (values != 0)).tolist():
        at, side = int(places[index]), "above" if index else "below"
        label = block.labels.get(at)
        if label and label.is_whole and label.is_total and sum(other == label for other in block.labels.values()) == 1:
            block.verdicts[at] = Verdict(TOTAL, "it has a key like the other rows")
        elif not block.kinds.any() and counts[index] >= _TELLING_RUN and index == places.size - 1:
            block.verdicts[at] = Verdict("what looks like a total", "it is the sum of the rows above, but has no label")
        elif counts[index] >= _TELLING_RUN or label or block.lacks(at).any():
            block.verdicts.setdefault(at, Verdict("", f"it is the sum of the rows {side}"))


def _labels_among_data(block: Block) -> None:
    """A row with a key of its own is data, but one that alone speaks of a total deserves a look."""
    uses = Counter(label.text for label in block.labels.values())
    for at, label in block.labels.items():
        is_at_edge = at in (0, block.rows.size - 1)
        if block.has_number[at] and label.is_total and uses[label.text] == 1 and (label.is_whole or is_at_edge):
            block.verdicts.setdefault(at, Verdict("", f"it says {label.words!r}"))


def judge_amounts(block: Block, earlier: Array) -> None:
    _Totals(block, earlier).judge()
    _sums_among_data(block, earlier)
    _labels_among_data(block)
    for at in np.flatnonzero(block.values == 0)[:SAMPLE].tolist():
        if block.usual.any() and not re.search(r"\w", block.grid.written(block.rows[at])):
            block.verdicts[at] = Verdict(RULE)
