"""The parameters of `velocity_driver`."""

from dataclasses import dataclass

from bap_certifier.fleet.settings import setting
from bap_certifier.options import Spec


@dataclass(frozen=True, kw_only=True)
class VelocitySettings:
    """The limits of a differential drive, when to stop it, and where its driver finds its pose."""

    speed: float = setting(0.5, Spec(float, "The top speed, in m/s.", 0.01, 10))
    turn_rate: float = setting(1.5, Spec(float, "The fastest turn, in rad/s.", 0.1, 20))
    acceleration: float = setting(
        1.0, Spec(float, "In m/s², for speeding up and braking. The base must manage it.", 0.01, 100)
    )
    reaction_time: float = setting(
        0.25, Spec(float, "The most seconds from a pose until the wheels obey its command.", 0.1, 2)
    )
    stop_tolerance: float = setting(
        0.1, Spec(float, "As the node's, which the launch file passes on.", 1e-3, 1e3)
    )
    yaw_tolerance: float = setting(
        0.05, Spec(float, "Radians by which the last heading may be off.", 1e-3, 4)
    )
    silence_timeout: float = setting(
        0.5, Spec(float, "Seconds without a clearance or a pose, after which the robot stops.", 0.15, 60)
    )
    progress_timeout: float = setting(
        6.0, Spec(float, "Seconds without progress, after which the robot is stuck.", 0.1, 1e6)
    )
    stuck_time: float = setting(
        10.0, Spec(float, "Seconds until a stuck robot is offered again; doubled up to eightfold.", 0.1, 1e6)
    )
    stamped: bool = setting(False, Spec(bool, "Whether cmd_vel is a TwistStamped, and not a Twist."))
    pose_type: str = setting(
        "odometry",
        Spec(str, "Where the pose comes from.", choices=("odometry", "pose", "pose_with_covariance", "tf")),
    )
    pose_topic: str = setting("odom", Spec(str, "The pose. In another frame than the path's, it needs tf."))
    robot_frame: str = setting("base_link", Spec(str, "The robot's frame, for pose_type tf."))
    tf_topic: str = setting("/tf", Spec(str, "The transforms; tf if the robot has a tree of its own."))
