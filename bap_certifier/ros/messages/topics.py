"""The names of topics, and the quality of service of those that are latched."""

from rclpy.exceptions import NameValidationException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.validate_full_topic_name import validate_full_topic_name
from rclpy.validate_topic_name import validate_topic_name

from bap_certifier.errors import InputError

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
PATH_TOPIC = "{robot}/assigned_path"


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
            "use letters, digits and underscores, and start with a letter"
        ) from None
    return topic
