"""The names of topics, and the qualities of service that several share."""

import re

from rclpy.duration import Duration
from rclpy.exceptions import NameValidationException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, LivelinessPolicy, QoSProfile
from rclpy.validate_full_topic_name import validate_full_topic_name
from rclpy.validate_topic_name import validate_topic_name

from bap_certifier.errors import InputError

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# A latched message outlives a killed publisher. The lease lets its subscribers notice the death.
LEASED = QoSProfile(
    depth=1,
    durability=DurabilityPolicy.TRANSIENT_LOCAL,
    liveliness=LivelinessPolicy.AUTOMATIC,
    liveliness_lease_duration=Duration(seconds=2),
)
CALLS = QoSProfile(depth=1000)  # of services; with the default of 10, a burst of calls would lose some
PATH_TOPIC = "{robot}/assigned_path"
CLEARED_TOPIC = "{robot}/cleared_path"
STUCK_TOPIC = "{robot}/stuck"


def robot_topic(node: Node, pattern: str, robot: str) -> str:
    """Return `pattern` with the name in place of `{robot}`, or raise `InputError` if that is no topic."""
    topic = pattern.replace("{robot}", robot)
    try:
        if not robot or "\0" in topic:
            raise ValueError
        validate_topic_name(topic)
        validate_full_topic_name(node.resolve_topic_name(topic))
    except (NameValidationException, ValueError, RuntimeError):
        raise InputError(
            f"the name {robot!r} makes no valid topic, {topic!r}; "
            "ROS takes only letters, digits and underscores, with a letter first, "
            f"so call it {_valid_name(robot)!r} instead, and remap its topics if they go by another name"
        ) from None
    return topic


def _valid_name(robot: str) -> str:
    name = "_".join(re.findall("[A-Za-z0-9]+", robot))
    return name if name[:1].isalpha() else f"robot_{name or 0}"
