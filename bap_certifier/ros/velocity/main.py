"""The `velocity_driver` executable."""

import sys
from typing import TYPE_CHECKING

from bap_certifier.ros.executable import run_executable

if TYPE_CHECKING:
    from bap_certifier.ros.process import Process


def main() -> int:
    """Drive until Ctrl-C or SIGTERM. Return 2 if ROS is missing or a parameter is wrong."""
    return run_executable("velocity_driver", _run)


def _run(process: "Process") -> None:
    from bap_certifier.ros.velocity.driver import VelocityDriver

    driver = VelocityDriver()
    try:
        process.spin(driver)
    finally:
        driver.shut_down()


if __name__ == "__main__":
    sys.exit(main())
