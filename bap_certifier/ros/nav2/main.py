"""The `nav2_driver` executable."""

import sys

from bap_certifier.errors import CertifierError


def main() -> int:
    """Drive until Ctrl-C or SIGTERM. Return 2 if ROS or Nav2 is missing, or a parameter is wrong."""
    try:
        _run()
    except ImportError as error:
        missing = (error.name or "").partition(".")[0]
        if missing == "bap_certifier":
            raise
        if missing == "nav2_msgs":
            return _fail("nav2_msgs is missing; install Nav2: `sudo apt install ros-$ROS_DISTRO-navigation2`")
        cause = str(error).partition("\n")[0]
        return _fail(f"ROS 2 or a dependency is missing ({cause}); run `source /opt/ros/jazzy/setup.bash`")
    except CertifierError as error:
        return _fail(str(error))
    return 0


def _run() -> None:
    from bap_certifier.ros.process import ros_process

    with ros_process() as process:
        from bap_certifier.ros.nav2.driver import Nav2Driver

        driver = Nav2Driver()
        try:
            process.spin(driver)
        finally:
            driver.shut_down(process.executor)


def _fail(reason: str) -> int:
    print(f"nav2_driver: {reason}", file=sys.stderr)
    return 2


if __name__ == "__main__":
    sys.exit(main())
