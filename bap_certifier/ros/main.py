"""The `certifier_node` executable."""

import gc
import sys

from bap_certifier.errors import CertifierError
from bap_certifier.ros.process import ros_process


def main() -> int:
    """Run the node until Ctrl-C or SIGTERM. Return 2 if a parameter is wrong."""
    with ros_process() as process:
        from bap_certifier.ros.node import CertifierNode  # slow, so only once signals are handled

        try:
            node = CertifierNode()
        except CertifierError as error:
            print(f"certifier_node: {error}", file=sys.stderr)
            return 2
        gc.freeze()  # or every large message would pause for a collection over all that was imported
        try:
            process.spin(node)
        finally:
            node.wind_down(process.executor)
    return 0


if __name__ == "__main__":
    sys.exit(main())
