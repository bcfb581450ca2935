"""The one family of exceptions that this package raises, and its warning."""

import difflib
from collections.abc import Iterable


class CertifierError(Exception):
    """Base of every error that this package raises on purpose. Its message is one line."""


class InputError(CertifierError, ValueError):
    """The error for a file, option, pose or matrix that is wrong or ambiguous."""


class LimitError(InputError):
    """The error for an input that is larger than one of the limits in `bap_certifier.limits`."""


class CertifierWarning(UserWarning):
    """The warning for input that was read as written, but is probably not what its author meant."""


def nearest_word(word: object, choices: Iterable[str]) -> str | None:
    """Return the choice that `word` is probably a misspelling of, or None."""
    close = difflib.get_close_matches(str(word).lower(), list(choices), n=1)
    return close[0] if close else None


def suggestion(word: object, choices: Iterable[str]) -> str:
    """Return the end of a message that offers the nearest valid word, or else lists them all."""
    choices = list(choices)
    close = nearest_word(word, choices)
    return f"did you mean '{close}'?" if close is not None else f"expected one of {', '.join(choices)}"
