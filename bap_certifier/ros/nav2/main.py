"""The `nav2_driver` executable."""

import sys
from typing import TYPE_CHECKING

from bap_certifier.ros.executable import run_executable

if TYPE_CHECKING:
    from bap_certifier.ros.process import Process


def main() -> int:
    """Drive until Ctrl-C or SIGTERM. Return 2 if ROS or Nav2 is missing, or a parameter is wrong."""
    return run_executable("nav2_driver", _run)


def _run(process: "Process") -> None:
    from bap_certifier.ros.nav2.driver import Nav2Driver

    driver = Nav2Driver()
    try:
        process.spin(driver)
    finally:
        driver.shut_down(process.executor)


if __name__ == "__main__":
    sys.exit(main())
