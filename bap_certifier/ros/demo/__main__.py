"""Start the node, run a bundled example over DDS, and save a picture of what happened."""

import argparse
import sys
from pathlib import Path

from bap_certifier.ros.demo.certificate import show_certificate
from bap_certifier.ros.demo.mission import show_mission


def main() -> int:
    """Return 0 if the node's answer is certified or, for an animation, if all robots arrived untouched."""
    parser = argparse.ArgumentParser(prog="python -m bap_certifier.ros.demo", description=__doc__)
    about = "where to save the picture: a .gif shows a fleet being driven, and any other kind one plan"
    parser.add_argument("picture", type=Path, help=about)
    picture = parser.parse_args().picture
    picture.parent.mkdir(parents=True, exist_ok=True)
    show = show_mission if picture.suffix.lower() == ".gif" else show_certificate
    return 0 if show(picture) else 1


if __name__ == "__main__":
    sys.exit(main())
