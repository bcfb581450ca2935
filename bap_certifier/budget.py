"""The time and the threads that one solve may use."""

import copy
import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Generic, TypeAlias, TypeVar

import numpy as np

from bap_certifier.arrays import Floats

T = TypeVar("T")
Block: TypeAlias = tuple[slice, slice]  # some rows and columns of a matrix
CancelEvent: TypeAlias = threading.Event  # set from another thread, to get the best answer so far

_MOST_DEFAULT_THREADS = 8
_BLOCK = 65_536  # entries of a matrix between two checks; so few stay in the cache


class Interrupted(Exception):
    """Raised when a budget runs out. The solve catches this and returns its best answer so far."""


class Budget:
    """A deadline, a cancel event and a thread count. Long work calls `check` or goes through `map`."""

    def __init__(
        self, time_limit: float = 0.0, threads: int = 0, cancel: threading.Event | None = None
    ) -> None:
        self.time_limit = time_limit
        self._deadline = time.monotonic() + time_limit if time_limit else math.inf
        self._cancel = cancel
        self.threads = threads or min(_cores(), _MOST_DEFAULT_THREADS)
        self._pools: list[ThreadPoolExecutor] = []  # one, once it is needed; copies of the budget share it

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
        if self.threads == 1 or len(waiting) <= 1:
            for start in waiting:
                self.check()
                results[start] = work(start, min(start + chunk, count))
            return [results[start] for start in starts]
        if not self._pools:
            self._pools.append(ThreadPoolExecutor(self.threads))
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

        futures = [self._pools[0].submit(drain) for _ in range(min(self.threads, len(waiting)) - 1)]
        try:
            drain()
        finally:
            wait(futures)
        for future in futures:
            future.result()
        return [results[start] for start in starts]

    def blocks(self, shape: tuple[int, ...]) -> Iterator[slice]:
        """Yield slices of a matrix's rows, and `check` between them. A small matrix is one slice."""
        step = max(_BLOCK // max(shape[1], 1), 1)
        for start in range(0, shape[0], step):
            if start:
                self.check()
            yield slice(start, start + step)

    def matrix(self, shape: tuple[int, ...], rows: Callable[[slice], Floats | float]) -> Floats:
        """Return a new matrix, filled by `rows` in `blocks`."""
        whole = np.empty(shape)
        for block in self.blocks(shape):
            whole[block] = rows(block)
        return whole

    def share(self, part: float) -> "Budget":
        """Return a budget with the same threads and cancel event, and this part of the time that is left."""
        now = time.monotonic()
        return self._until(min(self._deadline, now + part * (self._deadline - now)), self._cancel)

    def leaving(self, seconds: float) -> "Budget":
        """Return a budget whose deadline is earlier by so many seconds; negative seconds count as none."""
        return self._until(self._deadline - max(seconds, 0.0), self._cancel)

    def overtime(self, part: float, *, cancellable: bool = True) -> "Budget":
        """Return a budget whose deadline is later by this part of the time limit."""
        return self._until(self._deadline + part * self.time_limit, self._cancel if cancellable else None)

    def without_limit(self) -> "Budget":
        """Return a budget with the same threads that never runs out, for work that must be finished."""
        return self._until(math.inf, None)

    def _until(self, deadline: float, cancel: threading.Event | None) -> "Budget":
        if deadline == self._deadline and cancel is self._cancel:
            return self
        other = copy.copy(self)
        other._deadline, other._cancel = deadline, cancel
        return other


UNLIMITED = Budget(threads=1)


class PerThread(Generic[T]):
    """Scratch space for the work in `Budget.map`: each thread gets its own, made when first needed."""

    def __init__(self, make: Callable[[], T]) -> None:
        self._make = make
        self._own = threading.local()

    def get(self) -> T:
        """Return the calling thread's own value."""
        if not hasattr(self._own, "value"):
            self._own.value = self._make()
        return self._own.value


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
