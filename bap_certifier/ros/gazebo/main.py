"""The `scenario_publisher` executable."""

import sys
from typing import TYPE_CHECKING

from bap_certifier.ros.executable import run_executable

if TYPE_CHECKING:
    from bap_certifier.ros.process import Process


def main() -> int:
    """Publish until Ctrl-C or SIGTERM. Return 2 if ROS is missing or the scenario is wrong."""
    return run_executable("scenario_publisher", _run)


def _run(process: "Process") -> None:
    from bap_certifier.ros.gazebo.publisher import ScenarioPublisher

    process.spin(ScenarioPublisher())


if __name__ == "__main__":
    sys.exit(main())
