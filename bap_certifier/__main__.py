"""`python -m bap_certifier` is `bap-certify`."""

import sys

from bap_certifier.cli import main

if __name__ == "__main__":
    sys.exit(main())
