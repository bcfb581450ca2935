"""Wait for the map, and then start RViz with a view that fits it: `python3 -m bap_certifier.ros.rviz`.

RViz takes its view only from a file, at its start. The arguments, such as a namespace or a remap of `map`,
apply to the wait and to RViz alike.
"""

import os
import shutil
import signal
import sys
from pathlib import Path
from typing import Any

import yaml
from ament_index_python import get_package_share_path
from nav_msgs import msg as nav_msgs
from rclpy.clock import Clock, ClockType
from rclpy.logging import get_logging_directory
from rclpy.node import Node

from bap_certifier.ros.inputs.subscriptions import AnyQosSubscription
from bap_certifier.ros.messages.conversions import grid_from_ros
from bap_certifier.ros.process import ros_process
from bap_certifier.scene.viewport import Viewport

_POLL_SECONDS = 0.2
_FRAME = (40, 100)  # pixels that RViz's window has round the view, across and down


def fitted(template: str, view: Viewport, frame: str) -> dict[str, Any]:
    """Return the RViz configuration of this text, with its window and its camera set to a view."""
    config: dict[str, Any] = yaml.safe_load(template)
    manager = config["Visualization Manager"]
    manager["Global Options"]["Fixed Frame"] = frame
    manager["Views"]["Current"] |= {"X": view.x, "Y": view.y, "Scale": 1 / view.pixel}
    config["Window Geometry"] |= {"Width": view.width + _FRAME[0], "Height": view.height + _FRAME[1]}
    return config


class ViewFitter(Node):
    """The node that writes an RViz configuration for the first good map.

    Attributes:
        file: The configuration, among ROS's logs; None until a map has come.
    """

    def __init__(self) -> None:
        super().__init__("view_fitter")
        self.file: Path | None = None
        maps = AnyQosSubscription(self, nav_msgs.OccupancyGrid, "map", self._fit, self.get_logger().warning)
        self.create_timer(_POLL_SECONDS, maps.poll, clock=Clock(clock_type=ClockType.STEADY_TIME))
        self.get_logger().info(f"RViz starts once a map has arrived on {maps.topic}")

    def _fit(self, message: nav_msgs.OccupancyGrid) -> None:
        grid, frame = grid_from_ros(message)
        template = (get_package_share_path("bap_certifier") / "config" / "demo.rviz").read_text("utf-8")
        file = Path(get_logging_directory()) / f"bap_certifier_{os.getpid()}.rviz"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(yaml.safe_dump(fitted(template, Viewport.fitting(grid), frame)), "utf-8")
        self.file = file


def main() -> int:
    """Become RViz. Return 2 if that is not installed, and 0 on Ctrl-C or SIGTERM before a map has come."""
    if (program := shutil.which("rviz2")) is None:
        print("rviz2 is not on the PATH; install it, as by `apt install ros-jazzy-rviz2`", file=sys.stderr)
        return 2
    with ros_process() as process:
        fitter = ViewFitter()
        process.spin(fitter, until=lambda: fitter.file)
    if fitter.file:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_DFL)  # or RViz would inherit that they are ignored
        os.execv(program, [program, "-d", str(fitter.file), *sys.argv[1:]])
    return 0


if __name__ == "__main__":
    sys.exit(main())
