"""Warnings that are logged when they arise, not each time they are seen."""

from collections.abc import Sequence

from rclpy.node import Node

_MOST_LISTED = 10


def abridged(items: Sequence[str]) -> list[str]:
    """Return the first few, and how many more there are."""
    more = len(items) - _MOST_LISTED
    return [*items[:_MOST_LISTED], f"and {more:,} more"] if more > 0 else list(items)


class Notices:
    """What is wrong at present, by subject."""

    def __init__(self, node: Node) -> None:
        self._logger = node.get_logger()
        self._subjects: dict[str, dict[str, None]] = {}

    def update(self, subject: str, sentences: Sequence[str] = ()) -> None:
        """Replace what is wrong with `subject`, and log those sentences that are new."""
        known = self._subjects.get(subject, {})
        self._subjects[subject] = dict.fromkeys(abridged(sentences))
        for sentence in self._subjects[subject]:
            if sentence not in known:
                self._logger.warning(sentence)

    def current(self) -> list[str]:
        """Return every sentence that still holds."""
        return [sentence for sentences in self._subjects.values() for sentence in sentences]
