"""The node's parameters: every option of the library, and those that only a node has."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from bap_certifier.certifier import Certifier
from bap_certifier.errors import InputError, suggestion
from bap_certifier.fleet.settings import Settings, setting
from bap_certifier.options import DEFAULTS, SPECS, Spec
from bap_certifier.robot_specs import radii_by_robot
from bap_certifier.ros.messages.topics import PATH_TOPIC, robot_topic
from bap_certifier.solver.constraints import checked_radii
from bap_certifier.world.grid import OccupancyGrid

_UNSET = -1.0  # stands for None, which a parameter file cannot express
_WHOLE_NUMBERS = (Parameter.Type.INTEGER, Parameter.Type.INTEGER_ARRAY)
_TYPES = {
    (bool, False): Parameter.Type.BOOL,
    (int, False): Parameter.Type.INTEGER,
    (float, False): Parameter.Type.DOUBLE,
    (str, False): Parameter.Type.STRING,
    (float, True): Parameter.Type.DOUBLE_ARRAY,
    (str, True): Parameter.Type.STRING_ARRAY,
}


@dataclass(frozen=True, kw_only=True)
class NodeSettings(Settings):
    """The value of every parameter: the manager's settings, and where the node finds its inputs."""

    keepout_topic: str = setting("", Spec(str, "A mask of zones to keep out of. Plans wait for it."))
    obstacle_topic: str = setting(
        "", Spec(str, "Each robot's local costmap, which shows blockages; empty is none.")
    )
    pose_type: str = setting(
        "pose_with_covariance",
        Spec(str, "Where poses come from.", choices=("pose_with_covariance", "pose", "odometry", "tf")),
    )
    pose_topic: str = setting("{robot}/amcl_pose", Spec(str, "Each robot's pose topic; {robot} is its name."))
    pose_timeout: float = setting(
        0.0, Spec(float, "A robot whose pose is older than these seconds is left out; 0 is never.", 0, 1e6)
    )
    robot_frame: str = setting("{robot}/base_link", Spec(str, "Each robot's frame, for pose_type tf."))
    tf_topic: str = setting("/tf", Spec(str, "The robots' transforms; {robot}/tf if each has its own tree."))
    state_file: str = setting("", Spec(str, "Jobs: the SQLite file that keeps jobs over a restart."))

    @property
    def own_trees(self) -> bool:
        """Whether each robot has a tree of frames to itself."""
        return "{robot}" in self.tf_topic

    @property
    def shared_tf_topic(self) -> str:
        """The topic of the tree for goals, and for robots that have none of their own."""
        return "/tf" if self.own_trees else self.tf_topic


_OWN = [each for each in fields(NodeSettings) if each.metadata]
_OPTIONAL = {name for name, default in DEFAULTS.items() if default is None}
PARAMETER_SPECS: Mapping[str, Spec] = {
    **SPECS,
    **{
        name: replace(SPECS[name], low=_UNSET, description=f"{SPECS[name].description} Negative is unset.")
        for name in _OPTIONAL
    },
    **{each.name: each.metadata["spec"] for each in _OWN},
}
PARAMETER_DEFAULTS: Mapping[str, Any] = {
    "safety_distance": 0.3,
    **DEFAULTS,
    **dict.fromkeys(_OPTIONAL, _UNSET),
    **{each.name: each.default for each in _OWN},
}


class Parameters:
    """The declared parameters. Bad values are refused, and `on_change(old, new)` gets the settings.

    Raises:
        InputError: If a value given at start-up is wrong.
    """

    def __init__(self, node: Node, on_change: Callable[[NodeSettings, NodeSettings], None]) -> None:
        self._node, self._on_change = node, on_change
        given = node._parameter_overrides  # rclpy has no public way to these before they are declared
        for name in PARAMETER_SPECS:
            parameter = _parameter(name, given[name].value if name in given else PARAMETER_DEFAULTS[name])
            node.declare_parameter(name, parameter.type_, _descriptor(name), ignore_override=True)
            node.set_parameters([parameter])
        for name in given:
            if not node.has_parameter(name):
                node.get_logger().warning(f"{name}: unknown parameter; {suggestion(name, PARAMETER_SPECS)}")
        self.settings = self._settings_with([])
        if self.settings.radii and self.settings.robot_names:  # later, one may be changed after the other
            radii_by_robot(self.settings.radii, self.settings.robot_names)
        node.add_pre_set_parameters_callback(lambda changes: [_coerced(each) for each in changes])
        node.add_on_set_parameters_callback(self._validate)
        node.add_post_set_parameters_callback(self._apply)

    def _settings_with(self, changes: list[Parameter]) -> NodeSettings:
        parameters = [*self._node.get_parameters(list(PARAMETER_SPECS)), *changes]
        values = {each.name: _convert(each.name, each.value) for each in parameters if _is_ours(each)}
        options = {name: values.pop(name) for name in SPECS}
        options.update({name: None for name in _OPTIONAL if options[name] < 0})
        Certifier(OccupancyGrid([[0]], 1.0), **options)  # refuses options that do not go together
        settings = NodeSettings(options=options, **values)
        checked_radii(settings.radii)
        _check_fleet(self._node, settings)
        _check_mask(self._node, settings.keepout_topic)
        return settings

    def _validate(self, changes: list[Parameter]) -> SetParametersResult:
        try:
            settings = self._settings_with(changes)
            if settings.state_file != self.settings.state_file:
                raise InputError("state_file: it is read at start-up only")
            for name in set(settings.robot_names) - set(self.settings.robot_names):
                robot_topic(self._node, PATH_TOPIC, name)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _apply(self, _: list[Parameter]) -> None:
        old, self.settings = self.settings, self._settings_with([])
        if self.settings != old:
            self._on_change(old, self.settings)


def _check_fleet(node: Node, settings: NodeSettings) -> None:
    names = settings.robot_names
    if twice := sorted({name for name in names if names.count(name) > 1}):
        raise InputError(f"robot_names: {twice[0]!r} is listed twice")
    if settings.obstacle_topic and len(names) > 1 and "{robot}" not in settings.obstacle_topic:
        raise InputError("obstacle_topic: must contain {robot}, since each costmap is one robot's view")
    for name in ("pose_topic", "tf_topic", *(["obstacle_topic"] if settings.obstacle_topic else [])):
        try:
            robot_topic(node, getattr(settings, name), "robot")
        except InputError:
            raise InputError(f"{name}: {getattr(settings, name)!r} is not a valid topic") from None
    # Robots that share one source would all seem to stand in one place.
    sources = ("robot_frame", "tf_topic") if settings.pose_type == "tf" else ("pose_topic",)
    if len(names) > 1 and not any("{robot}" in getattr(settings, name) for name in sources):
        raise InputError(f"{' or '.join(sources)}: must contain {{robot}}, to tell the robots apart")


def _check_mask(node: Node, topic: str) -> None:
    if not topic:
        return
    try:
        if "{robot}" in topic:
            raise InputError("the fleet has one mask")
        robot_topic(node, topic, "robot")
    except InputError:
        raise InputError(f"keepout_topic: {topic!r} is not a valid topic") from None


def _is_ours(parameter: Parameter) -> bool:
    return parameter.name in PARAMETER_SPECS


def _is_list(name: str) -> bool:
    return isinstance(PARAMETER_DEFAULTS[name], tuple)


def _convert(name: str, value: Any) -> Any:
    if not _is_list(name):
        return _convert_one(name, value)
    if isinstance(value, str | int | float):
        raise InputError(f"{name}: expected a list, got {value!r}")
    items = list(value or ())
    return () if items == [""] else tuple(_convert_one(name, item) for item in items)


def _convert_one(name: str, value: Any) -> Any:
    spec = PARAMETER_SPECS[name]
    if spec.kind is not str or spec.choices:
        return spec.convert(name, value)
    if not isinstance(value, str):
        raise InputError(f"{name}: expected text, got {value!r}")
    return value


def _parameter(name: str, value: Any) -> Parameter:
    return Parameter(name, _TYPES[PARAMETER_SPECS[name].kind, _is_list(name)], _convert(name, value))


def _coerced(parameter: Parameter) -> Parameter:
    """Turn 1 into 1.0 and the like. What cannot be turned is left as it is, to be refused."""
    if not _is_ours(parameter):
        return parameter
    with suppress(InputError):
        return _parameter(parameter.name, parameter.value)
    if PARAMETER_SPECS[parameter.name].kind is float and parameter.type_ in _WHOLE_NUMBERS:
        # So that the refusal speaks of its range, not of its type.
        return Parameter(parameter.name, value=np.array(parameter.value, float).tolist())
    return parameter


def _descriptor(name: str) -> ParameterDescriptor:
    spec = PARAMETER_SPECS[name]
    descriptor = ParameterDescriptor(description=spec.description)
    if name == "state_file":
        descriptor.additional_constraints = "Read at start-up only."
    if spec.choices:
        descriptor.additional_constraints = f"One of {', '.join(spec.choices)}."
    elif spec.kind is int:
        descriptor.integer_range = [IntegerRange(from_value=int(spec.low), to_value=int(spec.high), step=1)]
    elif spec.kind is float:
        span = FloatingPointRange(from_value=float(spec.low), to_value=float(spec.high))
        descriptor.floating_point_range = [span]
    return descriptor
