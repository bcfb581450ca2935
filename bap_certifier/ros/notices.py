"""Warnings that are logged when they arise, not each time they are seen."""

from collections.abc import Iterable

from rclpy.node import Node


class Notices:
    """What is wrong at present, by subject."""

    def __init__(self, node: Node) -> None:
        self._logger = node.get_logger()
        self._subjects: dict[str, dict[str, None]] = {}

    def update(self, subject: str, sentences: Iterable[str] = ()) -> None:
        """Replace what is wrong with `subject`, and log those sentences that are new."""
        known = self._subjects.get(subject, {})
        self._subjects[subject] = dict.fromkeys(sentences)
        for sentence in self._subjects[subject]:
            if sentence not in known:
                self._logger.warning(sentence)

    def current(self) -> list[str]:
        """Return every sentence that still holds."""
        return [sentence for sentences in self._subjects.values() for sentence in sentences]
