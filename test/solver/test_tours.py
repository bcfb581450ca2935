import itertools
import json
import math
import threading

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.spatial.distance import cdist
from support.grids import drawn
from support.scenes import grid_scene, length_of, seeds, shape_scene

from bap_certifier import Ball, Bounds, Box, Certifier, InputError, Job, LimitError, OccupancyGrid, ShapeWorld
from bap_certifier.bounds.tangent import TangentBounds
from bap_certifier.budget import Budget, Interrupted
from bap_certifier.files import Scenario
from bap_certifier.files.results import tour_result_from_dict
from bap_certifier.reasons import ReasonCode
from bap_certifier.verify.tours import audit_tours

HALL = ShapeWorld([[0, 0], [20, 10]])
PILLARS = ShapeWorld([[0, 0], [20, 10]], balls=[Ball((x, y), 1) for x in (5, 10, 15) for y in (3, 7)])
ROBOTS = {"ada": (1, 1), "bolt": (19, 9)}
ROUND = {f"j{at}": point for at, point in enumerate([(7, 3), (12, 7), (17, 3), (3, 7), (12, 3), (7, 7)])}


def random_mission(rng, points, robots):
    """Return jobs on few spots, so that they share stops and tie, and the robots' speeds and delays."""
    jobs = {}
    for name in "abcd"[: rng.integers(1, 5)]:
        stops = points[rng.integers(len(points), size=rng.integers(1, 4))]
        jobs[name] = Job(
            stops.tolist(),
            dwell=rng.integers(3, size=len(stops)).tolist() if rng.random() < 0.5 else 0,
            release=rng.choice([0, 0, -2, 4]),
            due=rng.choice([None, None, 0, 9]),
            allowed=[each for each in robots if rng.random() < 0.6] if rng.random() < 0.3 else None,
        )
    speeds = {name: rng.choice([0.5, 1, 1]) for name in robots}
    return jobs, {"speeds": speeds, "delays": {name: rng.choice([0, 0, 3]) for name in robots}}


def brute_force(jobs, robots, metres, speeds, delays):
    """Return the optimum over all shares and orders, and the jobs that nobody can do."""

    def worst(robot, order):
        now, place, costs = delays[robot], None, [-math.inf]
        for job in map(jobs.get, order):
            if job.allowed is not None and robot not in job.allowed:
                return math.inf
            for stop, dwell in zip(job.stops, np.broadcast_to(job.dwell, len(job.stops)), strict=True):
                now = max(now + metres(robot, place, tuple(stop)) / speeds[robot], job.release) + dwell
                place = tuple(stop)
            costs.append(now - (job.release if job.due is None else job.due))
        return max(costs)

    doable = [name for name in jobs if any(worst(robot, [name]) < math.inf for robot in robots)]
    optimum = min(
        max(
            min(
                worst(robot, order)
                for order in itertools.permutations(
                    j for j, r in zip(doable, share, strict=True) if r == robot
                )
            )
            for robot in robots
        )
        for share in itertools.product(robots, repeat=len(doable))
    )
    return optimum, sorted(set(jobs) - set(doable))


def lengths_of_waves(world, robots, points, radii):
    """Return the metres of a leg as single waves find them, which share no table or cache with tours."""
    tables, spots = {}, list(map(tuple, points.tolist()))
    for row, (robot, radius) in enumerate(radii.items()):
        certifier = Certifier(world, safety_distance=radius)
        safe = dict(enumerate(spots))
        for snap in certifier.solve(np.empty((0, 2)), safe).snapped:
            safe[int(snap.name)] = snap.moved_to
        tables[robot] = np.vstack([certifier.bounds(safe, safe)[1], certifier.bounds(robots, spots)[1][row]])
    return lambda robot, start, end: tables[robot][
        -1 if start is None else spots.index(start), spots.index(end)
    ]


def assert_driveable(result, robots, jobs, speeds=None, delays=None):
    """Check that the paths join up, that the times follow from them, and that no job is lost."""
    done, costs = [], [-math.inf]
    for robot, visits in result.tours.items():
        place, now = robots[robot], (delays or {}).get(robot, 0)
        for visit in visits:
            job = jobs[visit.job] if isinstance(jobs[visit.job], Job) else Job([jobs[visit.job]])
            moved = [each.moved_to for each in result.snapped if each.name == visit.job]
            assert tuple(visit.path[0]) == tuple(place)
            assert tuple(visit.path[-1]) in [tuple(job.stops[visit.stop]), *moved]
            seconds = length_of(visit.path) / (speeds or {}).get(robot, 1)
            assert visit.arrive == pytest.approx(now + seconds, abs=5e-3)
            assert visit.leave == pytest.approx(max(visit.arrive, job.release) + job.dwells[visit.stop])
            place, now = visit.path[-1], visit.leave
            if visit.stop == len(job.stops) - 1:
                done.append(visit.job)
                costs.append(now - job.due_time)
    assert sorted(done + [each.name for each in result.unserved_jobs]) == sorted(jobs)
    assert result.bottleneck.upper == pytest.approx(max(costs))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["tangent", "roadmap"])
@pytest.mark.parametrize("kind", ["shapes", "grid", "mask"])
@settings(max_examples=15)
@given(seed=seeds)
def test_the_bounds_enclose_the_optimum_and_certified_means_optimal(kind, method, seed):
    rng = np.random.default_rng(seed)
    scene = shape_scene(rng) if kind == "shapes" else grid_scene(rng)
    world = scene.world
    if kind == "mask":
        zones = rng.random(world.data.shape) < 0.01
        world = world.with_keepout(OccupancyGrid(zones, world.resolution, world.origin))
    points = scene.safe_points(rng, 7, 0.1)  # so the wider robots need snaps, or do not fit
    robots = dict(zip(("ada", "bolt", "cog"), map(tuple, points[1 : rng.integers(2, 5)]), strict=False))
    if len(points) < 7 or np.sort(cdist(points[1:4], points[1:4]))[:, 1].min() < 0.8:
        robots = dict(list(robots.items())[:1])  # robots this near could bar each other's snaps
    if not robots:
        return
    radii = {name: rng.choice([0.1, 0.1, 0.2]) for name in robots}
    jobs, specs = random_mission(rng, points, robots)
    optimum, impossible = brute_force(jobs, robots, lengths_of_waves(world, robots, points, radii), **specs)

    options = {"safety_distance": 0.1, "method": method, "n_min": 256, "n_max": 1024}
    certifier = Certifier(world, **options)
    certifier.solve_tours(robots, points[::2], radii=radii, effort=0.01)  # fills a part of the cache
    result = certifier.solve_tours(robots, jobs, radii=radii, effort=0.2, **specs)
    assert_driveable(result, robots, jobs, **specs)
    for robot, visits in result.tours.items():
        snapped = any(each.name == robot for each in result.snapped)
        for at, visit in enumerate(visits):
            scene.assert_safe(visit.path[int(snapped and not at) :], radii[robot], sag=1e-3)
    scenario = Scenario(
        world=world, robots=robots, goals={}, jobs=jobs, radii=radii, options=options, **specs
    )
    assert audit_tours(scenario, result).faults == ()
    unserved = {each.name: each.code for each in result.unserved_jobs}
    assert {name for name in unserved if unserved[name] is not ReasonCode.NO_PATH_FOUND} <= set(impossible)
    assert result.bottleneck.lower <= optimum + 1e-6
    if method == "tangent":
        assert (sorted(unserved), result.certified) == (impossible, len(impossible) < len(jobs))
    if result.certified:
        assert (sorted(unserved), result.bottleneck.upper) == (impossible, pytest.approx(optimum, abs=2e-6))


@settings(max_examples=10)
@given(seed=seeds)
def test_in_empty_space_the_bounds_enclose_the_optimum_on_straight_lines(seed):
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 2, (6, 3))
    robots = {"ada": tuple(points[0]), "bolt": tuple(points[1])}
    jobs, specs = random_mission(rng, points, robots)
    optimum, _ = brute_force(jobs, robots, lambda robot, a, b: math.dist(a or robots[robot], b), **specs)
    certifier = Certifier(ShapeWorld([[0, 0, 0], [2, 2, 2]]), safety_distance=0.3, n_min=256, n_max=256)
    result = certifier.solve_tours(robots, jobs, effort=0.1, **specs)
    assert_driveable(result, robots, jobs, **specs)
    assert result.bottleneck.lower - 1e-9 <= optimum <= result.bottleneck.upper + 1e-9


def test_a_job_may_be_a_job_its_keys_or_a_point():
    jobs = [Job([(4, 5), (8, 8)], dwell=[1, 2]), {"stops": [(16, 5, 1.57)], "release": 9, "due": 0}, (1, 1)]
    result = Certifier(HALL, safety_distance=0.3).solve_tours(ROBOTS, jobs)
    assert result.orders == {"ada": ("job_2", "job_0"), "bolt": ("job_1",)}
    assert [(each.arrive, each.leave) for each in result.tours["ada"]] == [(0, 0), (5, 6), (11, 13)]
    assert [(each.arrive, each.leave) for each in result.tours["bolt"]] == [(5, 9)]
    assert result.verdict == "CERTIFIED: the bottleneck is 13.000 s, and no plan has a smaller one."
    assert result.proof["job_names"] == ["job_0", "job_1", "job_2"]


def test_jobs_that_nobody_can_do_are_listed_and_the_rest_are_planned():
    world = drawn("....#..", "....#..", "....#..")
    jobs = {
        "fine": (2.5, 1.5),
        "beyond": Job([(1.5, 1.5), (6, 1.5)]),
        "off": Job([(1.5, 1.5), (60, 1)]),
        "wall": (4.5, 1.5),
        "nobody": Job([(1.5, 1.5)], allowed=[]),
        "lost": Job([(1.5, 1.5)], allowed=["away"]),
    }
    result = Certifier(world, safety_distance=0.3).solve_tours({"ada": (0.5, 1.5), "away": (-9, 0)}, jobs)
    assert [(each.name, each.reason, each.code) for each in result.unserved_jobs] == [
        ("beyond", "no robot can reach all its stops", ReasonCode.UNREACHABLE),
        ("off", "stop 1 is off the map", ReasonCode.OFF_MAP),
        ("wall", "inside an obstacle or unknown space", ReasonCode.IN_OBSTACLE),
        ("nobody", "no robot is allowed", ReasonCode.NOT_ALLOWED),
        ("lost", "every allowed robot is left out", ReasonCode.ALLOWED_LEFT_OUT),
    ]
    assert (result.certified, result.bottleneck.upper, result.tours["away"]) == (True, 2, ())
    assert "Robot away is left out: off the map." in result.notes


@pytest.mark.parametrize(
    ("robots", "jobs"), [({}, {}), (ROBOTS, []), ({}, ROUND), (ROBOTS, [(99, 99)]), ([(99, 99)], ROUND)]
)
@pytest.mark.parametrize("method", ["tangent", "roadmap"])
def test_with_nothing_to_plan_nothing_is_certified(robots, jobs, method):
    result = Certifier(PILLARS, safety_distance=0.3, method=method).solve_tours(robots, jobs)
    assert (result.certified, len(result.unserved_jobs), len(result.tours)) == (False, len(jobs), len(robots))
    assert result.verdict.startswith("NOTHING PLANNED")
    assert tour_result_from_dict(json.loads(json.dumps(result.to_dict()))).to_dict() == result.to_dict()


@pytest.mark.slow
def test_an_interruption_at_any_check_leaves_a_sound_result_and_a_sound_cache(monkeypatch):
    best = Certifier(PILLARS, safety_distance=0.3).solve_tours(ROBOTS, ROUND, effort=0.1).bottleneck.upper
    left, kinds = [0], set()

    def check(_):
        left[0] -= 1
        if left[0] < 0:
            raise Interrupted("cancelled")

    monkeypatch.setattr(Budget, "check", lambda budget: budget._cancel and check(budget))
    for checks in itertools.count():
        certifier, left[0] = Certifier(PILLARS, safety_distance=0.3, threads=1), checks
        result = certifier.solve_tours(ROBOTS, ROUND, effort=0.01, cancel=threading.Event())
        assert_driveable(result, ROBOTS, ROUND)
        assert result.bottleneck.lower <= best + 1e-9
        assert all(each.reason == "no path found yet: cancelled" for each in result.unserved_jobs)
        assert not result.certified or (not result.unserved_jobs and result.bottleneck.upper < best + 1e-6)
        assert certifier.solve_tours(ROBOTS, ROUND, effort=0.01).bottleneck.upper == pytest.approx(best)
        kinds.add((bool(result.unserved_jobs), result.certified))
        if not result.interrupted:
            break
        assert "Stopped early: cancelled." in result.notes
    assert kinds == {(True, False), (False, False), (False, True)}


def test_one_more_job_measures_only_from_the_robots_and_its_own_stop(monkeypatch):
    certifier, starts, refine = Certifier(PILLARS, safety_distance=0.3), [], TangentBounds.refine
    first = certifier.solve_tours(ROBOTS, ROUND)
    monkeypatch.setattr(
        TangentBounds, "refine", lambda m, a, *rest: starts.append(len(a)) or refine(m, a, *rest)
    )
    jobs = {"new": Job([(17, 7), (7, 3)]), **ROUND}
    again = certifier.with_options(time_limit=99).solve_tours(ROBOTS, jobs, previous=first)
    assert starts == [2, 1]
    fresh = Certifier(PILLARS, safety_distance=0.3).solve_tours(ROBOTS, jobs)
    assert again.bottleneck.upper == pytest.approx(fresh.bottleneck.upper)
    assert_driveable(again, ROBOTS, jobs)


def test_no_length_outlives_its_world_or_its_radius():
    certifier, job = Certifier(HALL, safety_distance=0.3), [Job([(1, 1), (7, 1)])]
    walled = ShapeWorld([[0, 0], [20, 10]], boxes=[Box((4, -1), (4.1, 5))])
    assert certifier.solve_tours([(1, 1)], job).bottleneck.upper == 6
    changed = certifier.with_world(walled)
    for other in (changed, changed.with_options(safety_distance=0.6)):
        length = other.bounds([(1, 1)], [(7, 1)])[1].item()
        assert other.solve_tours([(1, 1)], job).bottleneck.upper == pytest.approx(length) != 6
    assert certifier.solve_tours([(1, 1)], job).bottleneck.upper == 6


def test_the_map_is_free_for_other_solves_during_the_search_and_the_bound():
    certifier, locked = Certifier(PILLARS, safety_distance=0.3), {}
    lock = certifier._prepared_maps.lock
    certifier.solve_tours(ROBOTS, ROUND, progress=lambda step, _: locked.update({step: lock.locked()}))
    assert (locked["search"], locked["bound"]) == (False, False)


@pytest.mark.parametrize("orders", [{"ada": ("n",), "bolt": ("s",)}, {"ada": ("s",), "bolt": ("n",)}])
def test_of_equal_plans_the_previous_one_is_kept(orders):
    previous = {"gone": ["x"], "ada": [*orders["ada"], "done"], "bolt": orders["bolt"]}
    robots, jobs = {"ada": (6, 5), "bolt": (14, 5)}, {"n": (10, 8), "s": (10, 2)}
    assert Certifier(HALL, safety_distance=0.3).solve_tours(robots, jobs, previous=previous).orders == orders


def test_loose_bounds_give_a_plan_on_the_upper_lengths_and_a_proof_on_the_lower():
    class Loose:
        def refine(self, robots, goals, budget):
            lengths = cdist(robots, goals)
            yield Bounds(
                lower=lengths,
                upper=2 * lengths,
                paths=lambda pairs: [[robots[r], goals[g]] for r, g in pairs],
            )

    result = Certifier(HALL, safety_distance=0.3, method=Loose()).solve_tours([(1, 1)], [(4, 5), (7, 9)])
    assert (result.bottleneck.lower, result.bottleneck.upper, result.certified) == (10, 20, False)
    assert result.verdict.endswith("20.000 s, at most 10.000 s (100.0%) more than in the best plan.")


@pytest.mark.parametrize(
    ("job", "cause"),
    [
        (Job([]), "stops: there are none"),
        ({"dwell": 1}, "stops: there are none"),
        (Job((1, 2)), "stops: expected a list of points"),
        (Job(["dock"]), r"stops\[0\]: expected a point, got the name 'dock'"),
        (Job([(1, 1), (1, math.nan)]), r"stops\[1\]: must be finite"),
        (Job([(1, 2, 3, 4)]), r"stops\[0\]: expected x, y and an optional heading"),
        (Job([(1, 1)], dwell=-1), "dwell: must be from 0"),
        (Job([(1, 1), (2, 2)], dwell=[1]), "dwell: expected one number, or one for each of 2 stops"),
        (Job([(1, 1)], release="soon"), "release: expected a number of seconds"),
        (Job([(1, 1)], due=math.inf), "due: must be from"),
        (Job([(1, 1)], allowed=["adda"]), "allowed: there is no robot 'adda'.*did you mean 'ada'"),
        ({"stops": [(1, 1)], "dwel": 1}, "unknown key 'dwel'; did you mean 'dwell'"),
        ([(1, 1), (2, 2)], "expected a Job, a mapping with 'stops', or one point"),
        (None, "expected a Job"),
    ],
)
def test_a_bad_job_is_named_with_the_cause(job, cause):
    with pytest.raises(InputError, match=f"^job 'x': {cause}"):
        Certifier(HALL, safety_distance=0.3).solve_tours(ROBOTS, {"fine": (1, 1), "x": job})


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"jobs": "dock"}, InputError, "jobs: expected a list"),
        ({"jobs": {1: (1, 1), "1": (2, 2)}}, InputError, "the name '1' is used twice"),
        ({"jobs": [(1, 1)] * 2501}, LimitError, "2,501 jobs exceed"),
        ({"jobs": [Job([(1, 1)] * 5001)]}, LimitError, "5,001 stops exceed"),
        ({"effort": math.nan}, InputError, "effort: must be above 0"),
        ({"previous": {"ada": ["j0"], "bolt": ["j0"]}}, InputError, "previous: job 'j0' is there twice"),
        ({"previous": [["j0"]]}, InputError, "previous: expected a TourResult"),
    ],
)
def test_other_bad_arguments_are_refused(arguments, error, message):
    with pytest.raises(error, match=message):
        Certifier(HALL, safety_distance=0.3).solve_tours(**{"robots": ROBOTS, "jobs": ROUND, **arguments})
