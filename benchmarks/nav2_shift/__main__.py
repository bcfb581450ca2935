"""Drive the shift in each case, print its figures, and return 1 if a target is missed.

It needs an installed Gazebo, ros_gz_bridge, Nav2 and this package with its interfaces.
"""

import argparse
import math
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bap_certifier.ros.gazebo.job_sender import JobSender
from bap_certifier.ros.messages import typed
from benchmarks.nav2_shift import site
from benchmarks.nav2_shift.figures import Figures, figures_of
from benchmarks.nav2_shift.run import Run

CASES = {
    "open": "both doors are open",
    "mapped": "the box is in the south door, and on the map",
    "seen": "the box is only in Gazebo",
    "inferred": "the box is only in Gazebo, and the node has no obstacle_topic",
    "removed": "the box is only in Gazebo, and is taken away after 30 s",
    "reset": "both doors are open, and the world is reset after 15 s",
}
LATER, APART, OFF_HEADING = 20.0, 0.65, 0.25  # the targets, in seconds, metres and radians
_LONGEST_SHIFT, _LONGEST_START = 400.0, 120.0
_STANDING = 0.02  # metres


def drive(case: str, folder: Path, pace: float, *, tied: bool) -> Figures | list[str]:
    """Return the figures of a shift, or for `reset` its faults."""
    folder.mkdir(parents=True, exist_ok=True)
    parameters = {"obstacle_topic": ""} if case == "inferred" else {}
    scenario = site.write_scenario(folder, tied=tied)
    with Run(scenario, mapped_box=case == "mapped", parameters=parameters, pace=pace) as run:
        if not run.wait(_LONGEST_START, run.ready):
            raise RuntimeError("the fleet has not become ready; see launch.log")
        if case not in ("open", "reset"):
            run.add_box()
        run.wait(3)
        start, sender = run.now, run.send_jobs()
        if case == "reset":
            return list(faults_after_reset(run, sender))
        if case == "removed":
            run.wait(30)
            run.remove_box()
        run.wait(_LONGEST_SHIFT, lambda: not sender.open)
        run.draw(folder / "tracks.png", CASES[case])
        return figures_of(run, start)


def faults_after_reset(run: Run, sender: JobSender) -> Iterator[str]:
    """Reset the world, and yield the faults of a fleet that is to stay paused, and to go on when freed."""
    run.wait(15)
    before = run.now
    run.reset_world()
    if not run.wait(10, lambda: run.now < before):
        yield "the clock has not jumped back"
    run.wait(3)
    heard, rows = len(run.states), {name: len(rows) for name, rows in run.truths.items()}
    run.wait(40)
    if not run.states[heard:] or not all(state.paused for state in run.states[heard:]):
        yield "the fleet was not paused throughout"
    for name in site.ROBOTS:
        if np.ptp(run.track(name)[rows[name] :, 1:3], axis=0).max() > _STANDING:
            yield f"{name} has moved"
    run.localise()
    run.wait(5)
    run.call(typed.srv.Pause, "pause", typed.srv.Pause.Request(resume=True))
    if not run.wait(_LONGEST_SHIFT, lambda: len(sender.done) == len(site.JOBS)):
        yield "the freed fleet has not finished the shift"


def delay(figures: Figures, mapped: Figures, *, tied: bool) -> float:
    """Return the most seconds by which a job ended later than with the box on the map.

    Jobs that are not tied are done in another order, so their ends are compared by rank.
    """
    if tied:
        return max((end - mapped.ends.get(job, math.inf) for job, end in figures.ends.items()), default=0)
    pairs = zip(sorted(figures.ends.values()), sorted(mapped.ends.values()), strict=False)
    return max((end - reference for end, reference in pairs), default=0)


def misses(figures: Figures, later: float) -> Iterator[str]:
    """Yield the targets that a shift has missed."""
    if len(figures.ends) < len(site.JOBS):
        yield "a job has not ended"
    elif later > LATER:
        yield f"a job ended over {LATER:g} s later than with the box on the map"
    if figures.apart < APART:
        yield f"centres came nearer than {APART:g} m"
    if figures.headings[:, 0].max(initial=0) > OFF_HEADING:
        yield f"a heading was over {OFF_HEADING:g} rad off"


def main() -> int:
    """Run the cases that the command line names."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.nav2_shift", description=__doc__)
    meanings = "; ".join(f"{name}: {meaning}" for name, meaning in CASES.items())
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES), help=meanings)
    parser.add_argument("--tied", action="store_true", help="give each job to one robot")
    parser.add_argument("--real-time-factor", type=float, default=1.0, help="lower it on a busy machine")
    parser.add_argument("--out", type=Path, default=Path("out/nav2_shift"), help="the folder for the logs")
    arguments = parser.parse_args()
    shifts: dict[str, Figures] = {}
    missed = False
    for case in arguments.cases:
        try:
            folder = arguments.out.resolve() / case
            outcome = drive(case, folder, arguments.real_time_factor, tied=arguments.tied)
        except RuntimeError as error:
            outcome = [str(error)]
        if isinstance(outcome, Figures):
            later = delay(outcome, shifts.get("mapped", outcome), tied=arguments.tied)
            print(f"{case}: {outcome}" + (f"; up to {later:.0f} s later than mapped" if later else ""))
            shifts[case], outcome = outcome, list(misses(outcome, later if case == "seen" else 0))
        print(f"{case}: {'MISSED: ' + '; '.join(outcome) if outcome else 'passed'}", flush=True)
        missed |= bool(outcome)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
