"""The soak of jobs in brief, and that its judge sees faults."""

from dataclasses import replace

import pytest

from benchmarks.soak.jobs import Soak, soak_jobs

pytestmark = pytest.mark.slow


def finish(soak, jobs):
    while soak.done < jobs:
        soak.step()


def test_every_job_ends_once_although_a_robot_dies_loaded():
    with soak_jobs(0, 24) as soak:
        finish(soak, 24)
    assert soak.counts["done"] >= 18 and len(soak.stranded.visits) == 1


def test_a_contact_is_seen():
    soak = Soak(0, 5)
    soak.site.robots["robot_0"].position = soak.site.robots["robot_1"].position + 0.4
    with pytest.raises(RuntimeError, match="a contact"):
        soak.step()


def test_a_dwell_that_is_cut_short_is_seen():
    soak = Soak(0, 9)
    soak.step()
    for job in soak.site.manager.site.jobs.open.values():
        job.stops = tuple(replace(stop, dwell=0.0) for stop in job.stops)
    with pytest.raises(RuntimeError, match="has not stood at the stops"):
        finish(soak, 9)
