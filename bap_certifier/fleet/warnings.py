"""Warnings that are reported when they arise, and not each time that they are seen."""

from collections.abc import Callable, Sequence

_MOST_LISTED = 10


def abridged(items: Sequence[str]) -> list[str]:
    """Return the first few items, and how many more there are."""
    more = len(items) - _MOST_LISTED
    return [*items[:_MOST_LISTED], f"and {more:,} more"] if more > 0 else list(items)


class ActiveWarnings:
    """The sentences that say what is wrong at present, by subject. `report` gets each that is new."""

    def __init__(self, report: Callable[[str], None]) -> None:
        self._report = report
        self._subjects: dict[str, dict[str, None]] = {}

    def update(self, subject: str, sentences: Sequence[str] = ()) -> None:
        """Replace what is wrong with `subject`."""
        known = self._subjects.get(subject, {})
        self._subjects[subject] = dict.fromkeys(abridged(sentences))
        for sentence in self._subjects[subject]:
            if sentence not in known:
                self._report(sentence)

    def current(self) -> list[str]:
        """Return every sentence that still holds."""
        return [sentence for sentences in self._subjects.values() for sentence in sentences]
