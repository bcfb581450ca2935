"""The `certifier_node` executable."""

import gc
import sys

from bap_certifier.errors import CertifierError

# The executor waits this long for Python's lock after each call into ROS, while another thread computes.
_SWITCH_SECONDS = 2e-4


def main() -> int:
    """Run the node until Ctrl-C or SIGTERM. Return 2 if ROS is missing or a parameter is wrong."""
    try:
        _run()
    except ImportError as error:
        if (error.name or "").partition(".")[0] == "bap_certifier":
            raise
        cause = str(error).partition("\n")[0]
        return _fail(
            f"ROS 2 or a dependency is missing ({cause}); run `source /opt/ros/jazzy/setup.bash` first, "
            "or `make setup` in a clone on a machine without ROS"
        )
    except CertifierError as error:
        return _fail(str(error))
    return 0


def _run() -> None:
    from bap_certifier.ros.process import ros_process

    with ros_process() as process:
        from bap_certifier.ros.node import CertifierNode  # slow, so only once signals are handled

        node = CertifierNode()
        gc.freeze()  # or every large message would pause for a collection over all that was imported
        sys.setswitchinterval(_SWITCH_SECONDS)
        try:
            process.spin(node)
        finally:
            node.wind_down(process.executor)


def _fail(reason: str) -> int:
    print(f"certifier_node: {reason}", file=sys.stderr)
    return 2


if __name__ == "__main__":
    sys.exit(main())
