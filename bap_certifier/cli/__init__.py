"""The `bap-certify` command: its entry point, and how every kind of failure ends."""

import io
import os
import sys
import warnings
from collections.abc import Sequence

from bap_certifier.errors import CertifierError, CertifierWarning

_BAD_INPUT = 2
_INTERRUPTED = 130  # what a shell reports for SIGINT
_BROKEN_PIPE = 141  # and for SIGPIPE


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for names that the terminal cannot spell
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", CertifierWarning)
            warnings.showwarning = lambda message, *_, **__: _say("warning", message)
            return _run(sys.argv[1:] if argv is None else argv)
    except CertifierError as error:
        _say("error", error)
        return _BAD_INPUT
    except MemoryError:
        _say("error", "out of memory; use a smaller map, or fewer robots, goals or samples")
        return _BAD_INPUT
    except KeyboardInterrupt:
        _say("error", "interrupted")
        return _INTERRUPTED
    except BrokenPipeError:
        _discard_output()
        return _BROKEN_PIPE
    except OSError as error:  # files have their own messages, so this is standard output
        _discard_output()
        _say("error", f"cannot write the output: {error.strerror or error}")
        return _BAD_INPUT


def _run(argv: Sequence[str]) -> int:
    """Parse and run a command line, and return its exit code.

    The imports are here so that --help waits for few libraries, and Ctrl-C is quiet while they load.
    """
    from bap_certifier.cli.arguments import parse_arguments

    arguments = parse_arguments(argv)
    from bap_certifier.cli.commands import run

    return run(arguments)


def _say(level: str, message: object) -> None:
    print(f"bap-certify: {level}: {' '.join(str(message).splitlines())}", file=sys.stderr)


def _discard_output() -> None:
    """Keep Python from failing on the same stream again as it exits."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
