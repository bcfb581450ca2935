"""The one thread that plans, so that the executor's thread stays free for messages."""

import threading
import traceback
from collections import deque
from collections.abc import Callable
from concurrent import futures
from typing import Any

from rclpy.node import Node

from bap_certifier.errors import CertifierError


class Worker:
    """Runs jobs in order, and hands each outcome back on the executor's thread."""

    def __init__(self, node: Node) -> None:
        self._logger = node.get_logger()
        self._thread = futures.ThreadPoolExecutor(1, thread_name_prefix="planner")
        self._jobs: deque[tuple[futures.Future, threading.Event, Callable[[Any], None]]] = deque()
        self._finished = node.create_guard_condition(self._deliver)
        self._stopping = False

    @property
    def busy(self) -> bool:
        """Whether an outcome is still to be handed back."""
        return bool(self._jobs)

    def submit(self, job: Callable[[threading.Event], Any], done: Callable[[Any], None]) -> threading.Event:
        """Queue `job(cancel)`, and return `cancel`. `done` gets its value, or else a `CertifierError`."""
        cancel = threading.Event()
        future = self._thread.submit(self._run, job, cancel)
        self._jobs.append((future, cancel, done))
        future.add_done_callback(lambda _: self._finished.trigger())
        return cancel

    def stop(self) -> None:
        """Cancel every job, present and future. Each still has its outcome handed back."""
        self._stopping = True
        for _, cancel, _ in self._jobs:
            cancel.set()

    def join(self) -> None:
        """Stop, and wait for the thread to end."""
        self.stop()
        self._thread.shutdown()

    def _run(self, job: Callable[[threading.Event], Any], cancel: threading.Event) -> Any:
        try:
            return None if self._stopping else job(cancel)
        except CertifierError as error:
            return CertifierError(str(error))  # without the frames, which hold the job's arrays
        except Exception as error:  # the node outlives any plan
            self._logger.error(traceback.format_exc())
            return CertifierError(f"planning failed: {error!r}")

    def _deliver(self) -> None:
        while self._jobs and self._jobs[0][0].done():
            future, _, done = self._jobs.popleft()
            done(CertifierError("the node is shutting down") if self._stopping else future.result())
