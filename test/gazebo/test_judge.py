"""The judge passes a clean run, and fails each way in which a run can be bad."""

from dataclasses import replace

import numpy as np
import pytest

from bap_certifier import Job, OccupancyGrid
from bap_certifier.files import Scenario
from bap_certifier.gazebo.judge import judge_run

CELLS = np.zeros((6, 10))
CELLS[3, 5] = 100  # the square from (5, 3) to (6, 4)
JOB = Job([(3, 1), (8, 1, 1.5)], dwell=(0, 2))
SITE = Scenario(
    world=OccupancyGrid(CELLS, 1.0),
    robots={"ada": (1, 1), "bolt": (4, 2)},
    goals={},
    speeds=None,
    options={"safety_distance": 0.4},
    jobs={"order": JOB},
)
BODIES = {"ada": 0.2, "bolt": 0.3}


def track(*rows):
    """Poses at 20 Hz through these rows of t, x, y, yaw."""
    times, keys = np.arange(0, 20.01, 0.05), np.array(rows, float)
    return np.column_stack([times, *(np.interp(times, keys[:, 0], each) for each in keys.T[1:])])


ADA = track((0, 1, 1, 0), (10, 8, 1, 0), (11, 8, 1, 1.5))
BOLT = track((0, 4, 2, 0))


def faults(ada=ADA, bolt=BOLT, done=None, **changes):
    done = {"order": "ada"} if done is None else done
    return judge_run(replace(SITE, **changes), BODIES, {"ada": ada, "bolt": bolt}, done).faults


def test_a_clean_run_passes_with_its_gaps():
    verdict = judge_run(SITE, BODIES, {"ada": ADA, "bolt": BOLT}, {"order": "ada"})
    assert (verdict.faults, verdict.jobs_done) == ((), 1)
    assert (verdict.robot_gap, verdict.wall_gap) == pytest.approx((0.5, 0.8))


def test_bodies_that_only_graze_have_touched():
    assert faults(bolt=track((0, 4.52, 1.51, 0))) == ("ada touched bolt at 5.0 s",)


def test_a_contact_between_two_poses_is_found():
    assert faults(bolt=track((5, 4.5, 1.6, 0), (5.05, 4.5, 0.4, 0))) == ("ada touched bolt at 5.0 s",)


@pytest.mark.parametrize(
    "place", [(5.5, 2.7), (4.79, 2.79), (4, 5.7)], ids=["side", "corner", "edge of the map"]
)
def test_a_body_on_a_wall_has_touched(place):
    assert faults(bolt=track((0, *place, 0))) == ("bolt touched a wall at 0.0 s",)


def test_a_zone_is_no_wall():
    assert faults(world=SITE.world.with_keepout(OccupancyGrid([[100]], 1.0, (4, 2)))) == ()


@pytest.mark.parametrize(
    ("rows", "stop"),
    [
        ([(0, 1, 1, 0), (3, 3, 0.5, 0), (10, 8, 1, 1.5)], 0),
        ([(0, 1, 1, 0), (10, 7.8, 1, 1.5)], 1),
        ([(0, 1, 1, 0), (10, 8, 1, 1.5), (11, 8, 1, 1.5), (12, 9, 1, 1.5)], 1),
        ([(0, 1, 1, 0), (10, 8, 1, -1.5)], 1),
        ([(0, 8, 1, 1.5), (5, 8, 1, 1.5), (15, 1, 1, 0)], 1),
    ],
    ids=["passed by", "short", "left early", "faces away", "wrong order"],
)
def test_the_nodes_word_is_not_taken(rows, stop):
    assert faults(track(*rows)) == (f"order is called done, but ada did not make its stop {stop}",)


def test_a_job_has_to_be_done_by_an_allowed_robot_after_its_release():
    assert faults(done={}) == ("order was not done",)
    assert "bolt did not make its stop 0" in faults(done={"order": "bolt"})[0]
    assert faults(jobs={"order": replace(JOB, allowed=["bolt"])}) == ("ada was not allowed to do order",)
    assert "did not make its stop 0" in faults(jobs={"order": replace(JOB, release=9)})[0]


def test_one_trip_does_not_count_for_two_jobs():
    (fault,) = faults(jobs={"order": JOB, "again": JOB}, done={"order": "ada", "again": "ada"})
    assert fault.startswith("again is called done")


def test_missing_poses_fail_the_run():
    assert faults(bolt=BOLT[:0]) == ("Gazebo gave no poses of bolt",)
    assert faults(bolt=BOLT[:201]) == ("the poses of bolt are missing for 10.0 s",)
    assert faults(bolt=BOLT[200:]) == ("the poses of bolt are missing for 10.0 s",)
