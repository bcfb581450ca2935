import copy
import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.audits import random_world, scenario_of

from bap_certifier import Certifier, OccupancyGrid
from bap_certifier.jobs import Job
from bap_certifier.result import Bottleneck, LeftOver
from bap_certifier.verify.tours import audit_tours

SEEDS = st.integers(0, 2**32 - 1)


def toured(scenario):
    specs = {name: getattr(scenario, name) for name in ("speeds", "radii", "delays")}
    return Certifier(scenario.world, **scenario.options).solve_tours(
        scenario.robots, scenario.all_jobs, **specs
    )


def random_mission(rng, kind, count):
    size = 3 if kind == "space" else 2
    options = {"safety_distance": float(rng.choice([0.05, 0.15])), "snap_blocked": bool(rng.random() < 0.4)}
    if kind == "space" or rng.random() < 0.2:
        options |= {"method": "roadmap", "n_max": 1024, "safety_distance": 0.3}
    robots = {f"r{i}": tuple(rng.uniform(0, 3, size).tolist()) for i in range(rng.integers(1, 4))}
    places, timed = (
        [tuple(point) for point in rng.uniform(0, 3, (2 * count, size)).tolist()],
        rng.random() < 0.5,
    )
    jobs = {
        f"j{i}": Job(
            [places[place] for place in rng.integers(len(places), size=rng.integers(1, 3))],
            dwell=float(rng.choice([0, 1])),
            release=float(rng.choice([0, 4])) * timed,
            due=9.0 if timed and rng.random() < 0.3 else None,
            allowed=["r0"] if rng.random() < 0.2 else None,
        )
        for i in range(count)
    }
    specs = {
        "speeds": {name: rng.uniform(0.5, 2) for name in robots},
        "delays": {"r0": 1.5},
        "radii": {"r0": options["safety_distance"] + 0.07},
    }
    scenario = scenario_of(random_world(rng, kind), robots, {}, **options)
    return replace(scenario, jobs=jobs, **{key: spec for key, spec in specs.items() if rng.random() < 0.4})


def with_visit(result, rng, change):
    robot = rng.choice([name for name, tour in result.tours.items() if tour])
    tour = list(result.tours[robot])
    index = rng.integers(len(tour))
    tour[index : index + 1] = change(tour[index])
    return replace(result, tours={**result.tours, robot: tuple(tour)})


def with_bound(result, lower, **proof):
    upper = result.bottleneck.upper
    proof = {**result.proof, "T": lower, **proof}
    return replace(result, bottleneck=Bottleneck(lower, upper), gap=max(upper - lower, 0.0), proof=proof)


def without_last_job(result):
    robot, tour = next(each for each in result.tours.items() if each[1])
    tours = {**result.tours, robot: tuple(visit for visit in tour if visit.job != tour[-1].job)}
    return replace(result, tours=tours, unserved_jobs=(*result.unserved_jobs, LeftOver(tour[-1].job, "far")))


def alterations(result, rng):
    step = rng.choice([-0.01, 0.01])
    for change in (
        lambda visit: [],
        lambda visit: [visit, visit],
        lambda visit: [replace(visit, arrive=visit.arrive + step)],
        lambda visit: [replace(visit, leave=visit.leave + step)],
        lambda visit: [replace(visit, leave=math.nan)],
        lambda visit: [replace(visit, stop=visit.stop + 1)],
        lambda visit: [replace(visit, path=visit.path + step)],
        lambda visit: [replace(visit, path=visit.path[:0])],
        lambda visit: [replace(visit, path=np.vstack([visit.path, visit.path[-1] + step, visit.path[-1]]))],
    ):
        yield with_visit(result, rng, change)
    lower, upper = result.bottleneck.lower, result.bottleneck.upper
    yield replace(result, bottleneck=Bottleneck(lower, upper + step))
    yield replace(result, bottleneck=Bottleneck(lower + 0.01, upper))
    yield replace(result, proof={"method": "none"})
    yield with_bound(result, upper + 0.01)
    yield without_last_job(result)
    if result.unserved_jobs:
        yield replace(result, unserved_jobs=result.unserved_jobs[1:])
    if result.snapped:
        first = replace(result.snapped[0], moved_to=tuple(np.add(result.snapped[0].moved_to, step)))
        yield replace(result, snapped=(first, *result.snapped[1:]))
    if upper - lower > 0.001:
        yield replace(result, certified=True)
        yield replace(result, gap=result.gap / 2 if result.gap < math.inf else 0.0)
    if "prices" in result.proof:
        yield with_bound(result, lower, prices=[0.0] * len(result.proof["prices"]))


@pytest.mark.slow
@settings(max_examples=30)
@given(SEEDS, st.sampled_from(["grid", "plane", "space"]), st.sampled_from([2, 6, 20]))
def test_a_real_result_is_accepted_and_every_alteration_is_rejected(seed, kind, count):
    rng = np.random.default_rng(seed)
    scenario = random_mission(rng, kind, count)
    result = toured(scenario)
    assert audit_tours(scenario, result).faults == ()
    for index, altered in enumerate(alterations(result, rng) if any(result.tours.values()) else ()):
        assert audit_tours(scenario, altered).faults, index


@pytest.mark.slow
def test_real_prices_prove_nothing_once_they_are_shuffled_or_the_bound_is_raised():
    rng = np.random.default_rng(0)
    robots, goals = (
        {f"{kind}{i}": tuple(point) for i, point in enumerate(rng.uniform(1, 19, (count, 2)).tolist())}
        for kind, count in (("r", 4), ("g", 30))
    )
    scenario = scenario_of(
        OccupancyGrid(np.zeros((20, 20), np.int8), 1.0), robots, goals, safety_distance=0.3
    )
    result = toured(scenario)
    lower, upper, prices = result.bottleneck.lower, result.bottleneck.upper, result.proof["prices"]
    assert faults(scenario, result) == ""
    assert "does not follow" in faults(scenario, with_bound(result, lower, prices=prices[::-1]))
    assert "does not follow" in faults(scenario, replace(with_bound(result, upper), certified=True))


@pytest.fixture(scope="module")
def room():
    """6 x 4 m, with a wall from the bottom. `b` and the stop of `shelf` are too near the top."""
    cells = np.zeros((40, 60), np.int8)
    cells[:25, 29:31] = 100
    robots, goals = {"a": (2.0, 1.0), "b": (4.0, 3.9)}, {"shelf": (1.0, 3.9, 0.5)}
    jobs = {
        "carry": Job([(1.0, 1.0), (4.0, 1.0)], dwell=[1, 2], release=2, due=-20, allowed=["a"]),
        "look": Job([(5.0, 1.0)]),
        "lost": Job([(1.0, 1.0), (90.0, 90.0)]),
    }
    scenario = replace(scenario_of(OccupancyGrid(cells, 0.1), robots, goals, safety_distance=0.25), jobs=jobs)
    return scenario, toured(scenario)


def faults(scenario, result):
    return " ".join(audit_tours(scenario, result).faults)


def test_a_small_plan_is_proved_optimal_with_nothing_taken_on_trust(room):
    findings = audit_tours(*room)
    assert (findings.faults, findings.trusted) == ((), ())
    assert "so this one is optimal" in " ".join(findings.proved)
    assert "No allowed robot can do 1 of the 4 jobs." in findings.proved


def test_the_plan_is_judged_by_the_scenario(room):
    scenario, result = room
    carry = scenario.jobs["carry"]
    for job, expected in (
        (replace(carry, allowed=["b"]), "a is not allowed to do carry"),
        (replace(carry, release=3), "a leaves stop 0 of carry"),
        (replace(carry, dwell=[1, 3]), "a leaves stop 1 of carry"),
        (replace(carry, due=-5), "not bottleneck.upper"),
    ):
        assert expected in faults(replace(scenario, jobs={**scenario.jobs, "carry": job}), result)
    assert "at 0.5 m/s" in faults(replace(scenario, speeds={"a": 0.5, "b": 1.0}), result)
    assert "at 1 m/s" in faults(replace(scenario, delays={"a": 0.5}), result)
    assert "of an obstacle" in faults(replace(scenario, radii={"a": 0.3}), result)


def test_a_job_that_can_be_done_may_not_be_listed_as_unserved(room):
    scenario, result = room
    scenario = replace(scenario, jobs={**scenario.jobs, "lost": Job([(1.0, 1.0), (5.0, 3.0)])})
    for reason in ("no robot can reach all its stops", "no path found"):
        hidden = replace(result, certified=False, gap=math.inf, unserved_jobs=(LeftOver("lost", reason),))
        assert "not shown that nobody can do lost" in faults(scenario, hidden)


@pytest.mark.parametrize(
    "reason",
    [
        "stop 0 is off the map",
        "stop 2 is off the map",
        "stop 0 is inside an obstacle or unknown space",
        "stop 0 is too near an obstacle",
        "no robot is allowed",
        "every allowed robot is left out",
    ],
)
def test_a_false_reason_is_rejected_although_the_job_cannot_be_done(room, reason):
    scenario, result = room
    assert "is unserved is false" in faults(
        scenario, replace(result, unserved_jobs=(LeftOver("lost", reason),))
    )


WITNESSES = [
    {"method": "alone"},
    {"method": "subsets", "jobs": [0, 1, 2]},
    {"method": "prices", "jobs": [0, 1, 2], "prices": [0, 1, 0], "neighbours": [[1], [0, 2], []]},
    {"method": "forest", "jobs": [1], "enter": [0], "leave": [0], "start": [0, 0]},
]


@pytest.mark.parametrize("witness", WITNESSES, ids=lambda witness: witness["method"])
def test_no_witness_makes_a_slow_plan_optimal(room, witness):
    scenario, result = room
    assert faults(scenario, with_bound(result, result.bottleneck.upper, **witness)) == ""
    hurried = replace(
        scenario, jobs={**scenario.jobs, "carry": replace(scenario.jobs["carry"], allowed=None)}
    )
    hurried = replace(hurried, robots={**scenario.robots, "c": (1.5, 1.5)}, speeds={"a": 1, "b": 1, "c": 2})
    witness = (
        witness | {"robot_names": ["a", "b", "c"]} | ({"start": [0, 0, 0]} if "start" in witness else {})
    )
    slow = with_bound(replace(result, tours={**result.tours, "c": ()}), result.bottleneck.upper, **witness)
    assert "does not follow from" in faults(hurried, slow)


@pytest.mark.slow
@pytest.mark.parametrize("witness", WITNESSES, ids=lambda witness: witness["method"])
def test_a_malformed_proof_is_a_fault(room, witness):
    scenario, result = room
    for key in ("T", *witness):
        for junk in (None, "x", True, math.nan, 10**400, {}, [], [[None]], [-1] * 3, [math.inf], [[9]] * 3):
            proof = {"T": result.bottleneck.lower, **copy.deepcopy(witness), key: junk}
            assert "its proof is malformed" in faults(scenario, replace(result, proof=proof)), (key, junk)
    assert "its proof is malformed" in faults(scenario, replace(result, proof=[witness]))


@pytest.mark.slow
def test_the_checker_starts_without_the_planner():
    code = "import sys, bap_certifier.verify.tours; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    planner = tuple(f"bap_certifier.{part}" for part in ("tours", "solver", "bounds", "certifier"))
    assert [name for name in modules.split() if name.startswith(planner)] == []
