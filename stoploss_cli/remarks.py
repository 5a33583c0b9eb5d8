"""What a reader must know beside a result. A remark is a value, so that no code needs to search its text."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Remark:
    text: str
    # A warning means that the price may be wrong. A note says what was read, or how a figure was found.
    is_warning: bool = False
    # A file and its line or row, a method, or a layer.
    place: str = ""
    # It speaks of the file's keys or of options, so only whoever wrote them has a use for it.
    is_for_author: bool = False
    # The same for the client's report, without keys, files or margins. A remark that has none is not shown there.
    for_client: str = ""
    # It is about a numerical error. A report shows those beside their figures, and opens with the other warnings.
    is_numerical: bool = False

    def __str__(self) -> str:
        return f"{self.place}: {self.text}" if self.place else self.text


@dataclass(frozen=True, kw_only=True)
class Assumption(Remark):
    """What the price takes for granted. `text` is a few words, and `for_client` is the sentence in any report."""

    # It heads the sentence. What is stated on a topic replaces the usual assumption on that topic.
    topic: str


class Remarks:
    """Remarks in the order in which they were made, each once."""

    def __init__(self, earlier: Iterable[Remark] = ()) -> None:
        self._made = dict.fromkeys(earlier)

    def __iter__(self) -> Iterator[Remark]:
        return iter(self._made)

    def add(self, remarks: Iterable[Remark]) -> None:
        self._made |= dict.fromkeys(remarks)

    def note(self, text: str, place: str = "", *, is_for_author: bool = False, for_client: str = "") -> None:
        self.add([Remark(text=text, place=place, is_for_author=is_for_author, for_client=for_client)])

    def warn(self, text: str, place: str = "", *, is_for_author: bool = False, for_client: str = "") -> None:
        self.add([Remark(text=text, is_warning=True, place=place, is_for_author=is_for_author, for_client=for_client)])

    def assume(self, topic: str, words: str, sentence: str) -> None:
        self.add([Assumption(topic=topic, text=words, for_client=sentence)])


def notes_of(remarks: Iterable[Remark]) -> list[str]:
    notes = (remark for remark in remarks if not (remark.is_warning or isinstance(remark, Assumption)))
    return list(dict.fromkeys(map(str, notes)))


def warnings_of(remarks: Iterable[Remark]) -> list[str]:
    return list(dict.fromkeys(str(remark) for remark in remarks if remark.is_warning))
