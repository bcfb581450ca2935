"""Every kind of fault at once, under settings from all over their ranges."""

import math

import numpy as np
import shapely
from support.site import Watched, robot_model, room, seeds, spread

from bap_certifier.fleet import events

WIDTH, HEIGHT = 12, 9
FAULTS = ("push", "stuck", "stall", "silence", "jump", "far", "zone", "none")


def between(rng, low, high):
    return float(math.exp(rng.uniform(math.log(low), math.log(high))))


def random_settings(rng):
    """Settings and a robot that keep the contract of docs/driving.md, and the robot's true radius."""
    tolerance, lag = between(rng, 1e-3, 0.3), int(rng.integers(3))
    short = rng.choice([0, tolerance / 2])
    noise = rng.choice([0, 0, 0.02])
    settings = {
        "safety_distance": 0.15 + tolerance + noise,
        "stop_tolerance": tolerance,
        "stray_distance": max(between(rng, 1e-3, 3), 4 * noise),
        "lookahead": between(rng, 0.01 if tolerance > 0.1 else 0.2, 100),
        "stop_time": 0.1 + lag / 10 + rng.choice([0, between(rng, 0.1, 3)]),
        "stall_timeout": between(rng, 0.1, 20),
        "arrival_distance": short + 2 * noise + between(rng, 0.01, 1),
        "plan_rate": float(rng.choice([0, 1, 1000])),
        "snap_blocked": bool(rng.integers(2)),
        "snap_distance": float(rng.choice([0.3, 2.0])),
    }
    return settings, robot_model(lag, goal_tolerance=short, pose_noise=noise), 0.15


def random_box(rng, longest):
    corner = rng.uniform(0, (WIDTH, HEIGHT))
    return (*corner, *(corner + rng.permutation([rng.uniform(0.2, 1), rng.uniform(0.5, longest)])))


def has_room(site, name, place):
    """Whether a robot can be pushed there without being pushed into a wall or another's reach."""
    radius = site.manager.site.map.options.safety_distance
    others = [site.reach(other) for other in site.robots if other != name]
    point = shapely.Point(place)
    return site.walls.distance(point) > radius and all(
        each.distance(point) > 2 * radius + 1 for each in others
    )


def strike(site, rng, grid):
    """Begin one fault, and return what ends it."""
    name = str(rng.choice(list(site.robots)))
    robot, fault = site.robots[name], rng.choice(FAULTS)
    if fault == "push":
        place = robot.position + rng.uniform(-0.3, 0.3, 2)
        if name not in site.cleared and not robot.speed and has_room(site, name, place):
            robot.position = place
    elif fault == "stuck":
        site.stuck[name] = "its driver rests"
    elif fault == "zone":
        site.manager.set_map(grid.with_keepout(room(WIDTH, HEIGHT, random_box(rng, 3))))
    elif fault in ("jump", "far"):
        site.glitches[name] = rng.choice([-1, 1], 2) * (rng.uniform(4, 6, 2) if fault == "jump" else 1e6)
        site.wait(rng.uniform(0.1, 0.6)).glitches.clear()
    robot.halted, robot.silent = fault == "stall", fault == "silence"

    def end():
        robot.halted = robot.silent = False
        site.stuck.clear()
        if fault == "zone":
            site.manager.set_map(grid)

    return end


@seeds(4, 120)
def test_nothing_touches_and_every_goal_is_reached_or_given_up_for_a_true_reason(seed):
    rng = np.random.default_rng(seed)
    grid = room(WIDTH, HEIGHT, *(random_box(rng, 4) for _ in range(3)))
    settings, model, body = random_settings(rng)
    radius = settings["safety_distance"]
    places = spread(rng, grid, 12, radius + 0.3)
    starts = {f"r{at}": place for at, place in enumerate(places[: rng.integers(2, 5)])}
    site = Watched(grid, starts, None, model, seed=seed, plan_latency=rng.uniform(0, 0.4), **settings)
    site.usual_body, jobs, truths = body, [], {}

    def judge():
        for event in site.events:
            if isinstance(event, events.GoalReached):
                off = math.dist(site.robots[event.goal.robot].position, event.goal.pose.position[:2])
                assert off <= settings["arrival_distance"] + 0.3 + site.zoned * (settings["snap_distance"])
            if isinstance(event, events.DispatchEnded):
                truths[event.dispatch] = site.faulty
        site.events.clear()

    site.each_step, site.zoned, site.faulty = judge, False, False
    for index, place in enumerate(places[4:10]):
        jobs.append(site.dispatch({f"g{index}": place}))
        site.wait(rng.uniform(0, 2))
        site.faulty, end = True, strike(site, rng, grid)
        site.zoned |= site.manager.site.map.grid != grid
        site.wait(rng.uniform(0.1, 6))
        end()
        site.wait(0.2).faulty = False
    site.wait(3 * site.manager.site.settings.silence_timeout + 2)
    site.finish(*jobs, seconds=400)
    last = site.dispatch({f"last{index}": place for index, place in enumerate(places[10:])})
    site.finish(last, seconds=400)
    site.wait(0.2)
    assert site.gap >= -1e-3 and site.wall_gap >= -1e-3
    for job in (*jobs, last):
        for name, reason in job.unreached.items():
            assert truths[job] or not reachable(site, job.mission.goals[name], radius), reason


def reachable(site, goal, radius):
    """Whether some robot has a way to the goal, by shapely."""
    floor = shapely.box(0, 0, WIDTH, HEIGHT).difference(site.walls.buffer(radius + 0.02))
    part = next(each for each in shapely.get_parts(floor) if each.contains(shapely.Point(goal.position[:2])))
    return any(part.distance(shapely.Point(robot.position)) < 0.05 for robot in site.robots.values())
