"""The time and the threads that one solve may use."""

import copy
import math
import os
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Generic, TypeVar

T = TypeVar("T")

_MOST_DEFAULT_THREADS = 8


class Interrupted(Exception):
    """The budget ran out. The loop catches this and returns its best answer so far."""


class Budget:
    """A deadline, a cancel switch and a thread count. Long work calls `check` or goes through `map`."""

    def __init__(
        self, time_limit: float = 0.0, threads: int = 0, cancel: threading.Event | None = None
    ) -> None:
        self._deadline = time.monotonic() + time_limit if time_limit else math.inf
        self._cancel = cancel
        self.threads = threads or min(_cores(), _MOST_DEFAULT_THREADS)
        self._pool = ThreadPoolExecutor(self.threads)  # its threads start on demand, and end with it

    def check(self) -> None:
        """Raise `Interrupted` if the solve was cancelled or its time is up."""
        if self._cancel is not None and self._cancel.is_set():
            raise Interrupted("cancelled")
        if time.monotonic() > self._deadline:
            raise Interrupted("the time limit was reached")

    def map(
        self, work: Callable[[int, int], T], count: int, chunk: int, done: dict[int, T] | None = None
    ) -> list[T]:
        """Call `work(start, stop)` over `range(count)` in chunks, on all threads; return results in order.

        There is always at least one chunk, if only an empty one. Finished chunks are kept in `done`, so
        a caller that passes the same dictionary after an interruption goes on where it stopped.
        """
        results: dict[int, T] = {} if done is None else done
        starts = range(0, max(count, 1), chunk)
        waiting = [start for start in starts if start not in results]
        queue = iter(waiting)
        failed = threading.Event()

        def drain() -> None:
            try:
                for start in queue:
                    if failed.is_set():
                        return
                    self.check()
                    results[start] = work(start, min(start + chunk, count))
            except BaseException:
                failed.set()
                raise

        futures = [self._pool.submit(drain) for _ in range(min(self.threads, len(waiting)) - 1)]
        try:
            drain()
        finally:
            wait(futures)
        for future in futures:
            future.result()
        return [results[start] for start in starts]

    def share(self, part: float) -> "Budget":
        """Return the same threads and switch, with this part of the time that is left."""
        other, now = copy.copy(self), time.monotonic()
        other._deadline = min(self._deadline, now + part * (self._deadline - now))
        return other

    def without_limit(self) -> "Budget":
        """Return the same threads, for work that must be finished."""
        other = copy.copy(self)
        other._deadline, other._cancel = math.inf, None
        return other


class PerThread(Generic[T]):
    """Scratch space for the work in `Budget.map`: each thread gets its own, made when first needed."""

    def __init__(self, make: Callable[[], T]) -> None:
        self._make = make
        self._own = threading.local()

    def get(self) -> T:
        if not hasattr(self._own, "value"):
            self._own.value = self._make()
        return self._own.value


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
