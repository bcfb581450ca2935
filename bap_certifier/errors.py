"""The one family of exceptions that this package raises, and its warning."""

import difflib
from collections.abc import Iterable


class CertifierError(Exception):
    """Base of every error that this package raises on purpose. Its message is one line."""


class InputError(CertifierError, ValueError):
    """A file, option, pose or matrix is wrong or ambiguous."""


class LimitError(InputError):
    """The input is larger than one of the limits in `bap_certifier.limits`."""


class CertifierWarning(UserWarning):
    """The input was read as written, but is probably not what its author meant."""


def suggestion(word: object, choices: Iterable[str]) -> str:
    """Return the end of a message that offers the nearest valid word, or else lists them all."""
    choices = list(choices)
    close = difflib.get_close_matches(str(word).lower(), choices, n=1)
    return f"did you mean '{close[0]}'?" if close else f"expected one of {', '.join(choices)}"
