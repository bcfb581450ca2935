"""A fresh process for each measurement, and its memory as Linux counts it."""

import multiprocessing
import re
import signal
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn, ParamSpec, TypeVar

P = ParamSpec("P")
S = TypeVar("S")
T = TypeVar("T")


@dataclass(frozen=True, order=True)
class Memory:
    """Peak resident megabytes: of the whole process, and over what it held before the work began."""

    whole: float
    added: float


class MemoryGauge:
    """Watches this process from the moment that it is made."""

    def __init__(self) -> None:
        Path("/proc/self/clear_refs").write_text("5")  # forget the peak so far
        self._start = _status("VmRSS")

    def read(self) -> Memory:
        """Return the peak since then."""
        peak = _status("VmHWM")
        return Memory(peak, max(peak - self._start, 0))


def _status(field: str) -> float:
    kibibytes = re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    return int(kibibytes) * 1024 / 1e6


def in_fresh_process(work: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
    """Return `work(*args, **kwargs)` from a new interpreter, or raise what it raised."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *args, **kwargs).result()


def in_forks(work: Callable[[S], T], items: Iterable[S]) -> list[T]:
    """Return `work(item)` for all items at once, each from a copy of this process; only results are pickled.

    Raises:
        EOFError: If one of the copies fails.
    """
    context = multiprocessing.get_context("fork")
    with ExitStack() as cleanup:
        results = []
        for item in items:
            result, sender = context.Pipe(duplex=False)
            with sender:
                fork = context.Process(target=lambda to, each: to.send(work(each)), args=(sender, item))
                fork.start()
            cleanup.callback(fork.join)
            cleanup.callback(fork.kill)
            results.append(cleanup.enter_context(result))
        return [result.recv() for result in results]


@contextmanager
def time_limit(seconds: float | None) -> Iterator[None]:
    """Raise `TimeoutError` in the main thread if the block takes longer; `None` is no limit."""

    def expire(*_: object) -> NoReturn:
        raise TimeoutError

    previous = signal.signal(signal.SIGALRM, expire)
    signal.setitimer(signal.ITIMER_REAL, seconds or 0)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
