"""The thread that fills and sends long responses, so that the executor's thread stays free for messages.

rclpy takes a response only as Python objects. Making one for every pose of every path takes far longer than
planning does, and converting them to send them nearly as long again.
"""

import gc
import traceback
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.service import Service


class ResponseSender:
    """The sender of those responses that have something left to fill. The others go out as usual."""

    def __init__(self, node: Node) -> None:
        self._logger = node.get_logger()
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="responses")
        self._unfilled: dict[int, Callable[[], None]] = {}  # by the response's id
        self._queue: deque[tuple[Callable[[], None], Callable[[], None]]] = deque()

    def serve(self, service: Service) -> None:
        """Take over this service's responses."""
        service.send_response = partial(self._take, service.send_response)  # type: ignore[method-assign]

    def fill_later(self, response: Any, fill: Callable[[], None]) -> None:
        """Have `fill` called before this response is sent. The service's callback has to return it next."""
        self._unfilled[id(response)] = fill

    def join(self) -> None:
        """Wait until all that was taken has been sent."""
        self._thread.shutdown()

    def _take(self, send: Callable[[Any, Any], None], response: Any, header: Any) -> None:
        if fill := self._unfilled.pop(id(response), None):
            self._queue.append((fill, partial(send, response, header)))
            self._thread.submit(self._run)
        else:
            send(response, header)

    def _run(self) -> None:
        """Send the next response. A garbage collection now would stop every thread, and find nothing."""
        collecting = gc.isenabled()
        gc.disable()
        try:
            self._deliver(*self._queue.popleft())  # they are freed on its return
        except Exception:  # the node outlives any call
            self._logger.error(traceback.format_exc())
        finally:
            if collecting:
                gc.enable()

    def _deliver(self, fill: Callable[[], None], send: Callable[[], None]) -> None:
        fill()
        send()
