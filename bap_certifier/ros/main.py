"""The `certifier_node` executable."""

import gc
import sys
from typing import TYPE_CHECKING

from bap_certifier.ros.executable import run_executable

if TYPE_CHECKING:
    from bap_certifier.ros.process import Process

# The executor waits this long for Python's lock after each call into ROS, while another thread computes.
_SWITCH_SECONDS = 2e-4


def main() -> int:
    """Run the node until Ctrl-C or SIGTERM. Return 2 if ROS is missing or a parameter is wrong."""
    return run_executable("certifier_node", _run)


def _run(process: "Process") -> None:
    from bap_certifier.ros.node import CertifierNode

    node = CertifierNode()
    gc.freeze()  # or every large message would pause for a collection over all that was imported
    sys.setswitchinterval(_SWITCH_SECONDS)
    try:
        process.spin(node)
    finally:
        node.wind_down(process.executor)


if __name__ == "__main__":
    sys.exit(main())
