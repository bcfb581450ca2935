"""The threads that solve plans and tours, so that the executor's thread stays free for messages."""

import math
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable
from concurrent import futures
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from rclpy.node import Node

from bap_certifier.errors import CertifierError
from bap_certifier.fleet.inputs.site import Site
from bap_certifier.fleet.planning.plan import Plan
from bap_certifier.fleet.planning.request import PlanRequest
from bap_certifier.fleet.planning.sequencing import SequencingRequest
from bap_certifier.tour_result import TourResult

_STREAM_SECONDS = 1.0  # maps that come quicker than this are prepared only as far as plans need

_Request: TypeAlias = PlanRequest | SequencingRequest | None  # none for the preparation of a map


class _Task(NamedTuple):
    request: _Request
    future: futures.Future
    cancel: threading.Event
    done: Callable[[Any], None]


class _Worker:
    """A thread with a queue of solves, whose outcomes are handed back in order on the executor's thread."""

    def __init__(self, node: Node, name: str) -> None:
        self._logger = node.get_logger()
        self._thread = futures.ThreadPoolExecutor(1, thread_name_prefix=name)
        self._tasks: deque[_Task] = deque()
        self._finished = node.create_guard_condition(self._deliver)
        self._stopping = False

    @property
    def busy(self) -> bool:
        """Whether an outcome is still to be handed back."""
        return bool(self._tasks)

    def cancel(self, request: _Request) -> None:
        """Let the solve of a request stop early."""
        for task in self._tasks:
            if task.request is request:
                task.cancel.set()

    def stop(self) -> None:
        """Cancel every solve, present and future. Each still has its outcome handed back."""
        self._stopping = True
        for task in self._tasks:
            task.cancel.set()

    def join(self) -> None:
        """Stop, and wait for the thread to end."""
        self.stop()
        self._thread.shutdown()

    def _submit(
        self, request: _Request, work: Callable[[threading.Event], Any], done: Callable[[Any], None]
    ) -> None:
        cancel = threading.Event()
        future = self._thread.submit(self._run, work, cancel)
        self._tasks.append(_Task(request, future, cancel, done))
        future.add_done_callback(lambda _: self._finished.trigger())

    def _run(self, work: Callable[[threading.Event], Any], cancel: threading.Event) -> Any:
        try:
            return None if self._stopping else work(cancel)
        except CertifierError as error:
            return CertifierError(str(error))  # without the frames, which hold the solve's arrays
        except Exception as error:  # the node outlives any plan
            self._logger.error(traceback.format_exc())
            return CertifierError(f"planning failed: {error!r}")

    def _deliver(self) -> None:
        while self._tasks and self._tasks[0].future.done():
            task = self._tasks.popleft()
            task.done(CertifierError("the node is shutting down") if self._stopping else task.future.result())


class TourWorker(_Worker):
    """The worker that solves tours. It has a thread of its own, so that they never hold up a plan."""

    def __init__(self, node: Node) -> None:
        super().__init__(node, "tours")

    def solve(self, request: SequencingRequest, done: Callable[[TourResult | CertifierError], None]) -> None:
        """Queue a request. `done` gets its tours, or else the error."""
        self._submit(request, request.solve, done)


class PlanWorker(_Worker):
    """The worker that solves plans.

    With nothing to solve, it gets the map ready. Any solve or new map interrupts that.
    """

    def __init__(self, node: Node, site: Site) -> None:
        super().__init__(node, "planner")
        self._site = site
        self._prepared: object = (
            None  # the certifier and radii of the last preparation that was not cancelled
        )
        self._map_came_at = self._stream_ends_at = -math.inf  # on the steady clock

    def solve(self, request: PlanRequest, done: Callable[[Plan | CertifierError], None]) -> None:
        """Queue a request. `done` gets its plan, or else the error."""
        self._interrupt_preparation()
        self._submit(request, partial(_timed_solve, request), done)

    def note_new_map(self) -> None:
        """Leave off preparing the map that was just replaced."""
        now = time.monotonic()
        if now - self._map_came_at < _STREAM_SECONDS:
            self._stream_ends_at = now + _STREAM_SECONDS
        self._map_came_at = now
        self._interrupt_preparation()

    def prepare_map(self) -> None:
        """Start to prepare the present map, if that is needed and nothing else is."""
        if self.busy or self._stopping or self._site.map.problem or time.monotonic() < self._stream_ends_at:
            return
        certifier, sizes = self._site.map.certifier, self._site.sizes
        if self._prepared != (certifier, sizes):
            self._prepared = certifier, sizes
            self._submit(None, partial(certifier.prepare, radii=sizes), lambda _: None)

    def _interrupt_preparation(self) -> None:
        self._prepared = None
        self.cancel(None)


def _timed_solve(request: PlanRequest, cancel: threading.Event) -> Plan:
    started = time.perf_counter()
    return replace(request.solve(cancel), seconds=time.perf_counter() - started)
