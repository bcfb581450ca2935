"""The services that submit, cancel and confirm jobs, and that pause robots."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node

from bap_certifier.errors import CertifierError, InputError
from bap_certifier.fleet.job import JobSpec
from bap_certifier.fleet.pose import Pose
from bap_certifier.fleet.status import job_state
from bap_certifier.ros.calls.warm_up import await_transforms
from bap_certifier.ros.inputs.frames import FrameTrees
from bap_certifier.ros.link import ManagerLink
from bap_certifier.ros.messages import typed
from bap_certifier.ros.messages.jobs import answer_to_ros, job_from_ros
from bap_certifier.ros.messages.topics import CALLS


class JobServices:
    """The servers of these four services, if their types are built."""

    def __init__(self, node: Node, link: ManagerLink, trees: FrameTrees) -> None:
        self._node, self._link, self._trees = node, link, trees
        if not typed.HAS_JOBS:
            if typed.BUILT:  # or else the other services have said so
                node.get_logger().info(
                    "bap_certifier_interfaces is too old, "
                    "so ~/submit_jobs, ~/cancel_jobs, ~/confirm, ~/pause and ~/fleet_state are off"
                )
            return
        offer = partial(node.create_service, qos_profile=CALLS, callback_group=ReentrantCallbackGroup())
        offer(typed.srv.SubmitJobs, "~/submit_jobs", self._submit)
        offer(typed.srv.CancelJobs, "~/cancel_jobs", self._cancel)
        offer(typed.srv.Confirm, "~/confirm", self._confirm)
        offer(typed.srv.Pause, "~/pause", self._pause)

    async def _submit(self, request: Any, response: Any) -> Any:
        specs, refusals = dict[int, JobSpec](), dict[int, str]()  # by the place in the request
        for index, job in enumerate(request.jobs):
            try:
                specs[index] = job_from_ros(job)
            except InputError as error:
                refusals[index] = str(error)
        by_frame = {stop.pose.frame: stop.pose for spec in specs.values() for stop in spec.stops}
        await await_transforms(self._node, self._trees, partial(self._look_up, by_frame.values()))
        with self._link as manager:
            refusals.update(zip(specs, manager.jobs.submit(list(specs.values())), strict=True))
        names = [job.name for job in request.jobs]
        return self._answer(response, names, [refusals[index] for index in range(len(names))], "accepted")

    def _look_up(self, poses: Iterable[Pose]) -> None:
        frame = self._link.manager.site.map.frame
        for pose in poses if frame else ():
            with suppress(InputError):  # the job's answer will say so
                self._trees.express(pose, frame)

    def _cancel(self, request: Any, response: Any) -> Any:
        with self._link as manager:
            refusals = manager.jobs.cancel(request.names)
        return self._answer(response, request.names, refusals, "cancelled")

    def _answer(self, response: Any, names: Sequence[str], refusals: Sequence[str], outcome: str) -> Any:
        response.answers = [
            answer_to_ros(name, refusal, job_state(self._link.manager, name))
            for name, refusal in zip(names, refusals, strict=True)
        ]
        causes = [refusal for refusal in refusals if refusal]
        response.success = not causes
        response.message = "; ".join([f"{len(names) - len(causes)} of {len(names)} {outcome}", *causes[:1]])
        return response

    def _confirm(self, request: Any, response: Any) -> Any:
        try:
            with self._link as manager:
                manager.jobs.confirm(request.job, None if request.stop < 0 else request.stop)
        except CertifierError as error:
            response.message = str(error)
        else:
            response.success, response.message = True, f"job {request.job!r} may go on"
        return response

    def _pause(self, request: Any, response: Any) -> Any:
        try:
            with self._link as manager:
                manager.pause(request.robots, paused=not request.resume)
        except CertifierError as error:
            response.message = str(error)
        else:
            robots = manager.site.robots
            response.success = True
            response.message = f"{len(robots.pauses)} of {len(robots.names)} robots are paused"
        return response
