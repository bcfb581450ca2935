"""How every executable of the package starts and fails. This module loads without ROS."""

import sys
from collections.abc import Callable
from typing import TYPE_CHECKING

from bap_certifier.errors import CertifierError

if TYPE_CHECKING:
    from bap_certifier.ros.process import Process


def run_executable(name: str, run: "Callable[[Process], None]") -> int:
    """Start ROS and call `run`. Return 0, or 2 after one line if ROS is missing or an input is wrong.

    `run` should import its node itself. That is slow, and signals are handled by then.
    """
    try:
        from bap_certifier.ros.process import ros_process

        with ros_process() as process:
            run(process)
    except ImportError as error:
        if (error.name or "").partition(".")[0] == "bap_certifier":
            raise
        reason = _what_to_install(error)
    except CertifierError as error:
        reason = str(error)
    else:
        return 0
    print(f"{name}: {reason}", file=sys.stderr)
    return 2


def _what_to_install(error: ImportError) -> str:
    if (error.name or "").partition(".")[0] == "nav2_msgs":
        return "nav2_msgs is missing; install Nav2: `sudo apt install ros-$ROS_DISTRO-navigation2`"
    cause = str(error).partition("\n")[0]
    return (
        f"ROS 2 or a dependency is missing ({cause}); run `source /opt/ros/jazzy/setup.bash` first, "
        "or `make setup` in a clone on a machine without ROS"
    )
