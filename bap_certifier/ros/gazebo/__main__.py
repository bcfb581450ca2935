"""Drive a scenario in Gazebo with no screen, judge it by the true poses, and save a picture of the tracks."""

import argparse
import signal
import sys
from pathlib import Path

from bap_certifier.errors import CertifierError
from bap_certifier.files import load_scenario
from bap_certifier.gazebo.fleet import EXAMPLE_SHIFT, robots_of
from bap_certifier.gazebo.judge import judge_run
from bap_certifier.gazebo.picture import save_tracks
from bap_certifier.plot import still_format, style
from bap_certifier.ros.gazebo.trial import GazeboTrial

_INTERRUPTED = 130


def main() -> int:
    """Return 0 if every job was done and nothing touched, 1 if not, and 2 for bad input or no Gazebo."""
    parser = argparse.ArgumentParser(prog="python -m bap_certifier.ros.gazebo", description=__doc__)
    parser.add_argument("picture", type=Path, help="where to save the picture; the log goes beside it")
    parser.add_argument(
        "--scenario", type=Path, default=EXAMPLE_SHIFT, help="default: the bundled doors.yaml"
    )
    parser.add_argument("--time-limit", type=float, default=240, help="seconds of wall time; default: 240")
    arguments = parser.parse_args()
    for number in (signal.SIGTERM, signal.SIGHUP):  # so that Gazebo and the nodes are ended then too
        signal.signal(number, signal.default_int_handler)
    try:
        return 0 if _passes(arguments.scenario, arguments.picture, arguments.time_limit) else 1
    except (CertifierError, OSError) as error:
        print(f"gazebo: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return _INTERRUPTED


def _passes(file: Path, picture: Path, time_limit: float) -> bool:
    still_format(picture)
    scenario = load_scenario(file)
    robots, jobs = robots_of(scenario), len(scenario.all_jobs)
    trial = GazeboTrial(scenario, robots)
    picture.parent.mkdir(parents=True, exist_ok=True)
    print(f"Driving {file.name} in Gazebo, for {time_limit:g} s at most.", flush=True)
    with picture.with_suffix(".log").open("w", encoding="utf-8") as log:
        cut_short = trial.run(time_limit, log)

    tracks = trial.tracks
    verdict = judge_run(scenario, {robot.name: robot.body_radius for robot in robots}, tracks, trial.done)
    faults = [*filter(None, [cut_short]), *verdict.faults]
    seconds = max(rows[:, 0].max(initial=0) for rows in tracks.values())
    title = (
        f"{'Failed' if faults else 'Passed'} in Gazebo: {verdict.jobs_done} of {jobs} jobs in {seconds:.0f} s"
    )
    save_tracks(picture, scenario, tracks, title, style.UNCERTIFIED if faults else style.CERTIFIED)
    print(f"{title}.", *(f"  {fault}" for fault in faults), sep="\n")
    print(f"Least gaps: {verdict.robot_gap:.2f} m between two bodies, {verdict.wall_gap:.2f} m to a wall.")
    print(f"Saved {picture} and {log.name}")
    return not faults


if __name__ == "__main__":
    sys.exit(main())
