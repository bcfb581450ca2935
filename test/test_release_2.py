"""What release 2 added to the interface still imports, and takes the calls and flags that it took.

These tables and those of test_release_1.py are release 2's interface. Never edit a row to make it pass.
"""

import json
from importlib import metadata
from pathlib import Path

import pytest
from support import releases

from bap_certifier import Certifier, OccupancyGrid, Schedule, ShapeWorld, load_map, load_scenario
from bap_certifier.cli import main

STORED = Path(__file__).parent / "files" / "release_2"
INTERFACES = {
    "action/Dispatch.action": "2e3d0cb8129f90c3e4f9829d00584ccc90331c0af1474a437ec71d0d8543101c",
    "msg/Allowed.msg": "10b3abf866dd49dbe42eb65708fe74bd55ceb75cb69b7a015229fd9ca15466f4",
    "msg/Arrival.msg": "ff5fb896d0f4a269bb47a460b97ec3355de238ea106f21e794390e456febaf99",
    "msg/Delay.msg": "e43d2868811b33badfb9b2248eddd79804fb50ff0aca493765c97c3556c1befc",
    "msg/Radius.msg": "f5e678f539a5729d617fd624f49b7f4f1c91ba237503f17e5a8628137162dcf1",
    "msg/Trip.msg": "9ead2525373ab6d02d098cc9adba05541cbe5b0f7cd611a371be6c6ff632bcb6",
    "srv/AssignMixed.srv": "45a59f336c3e4cdabb1fd71c4e7ee22aca4ba648feb0ca9356c8f194c7c28db1",
}
# `...` stands for a default whose value is not part of the interface.
SIGNATURES = {
    ":Certifier.with_world": "self, world",
    ":Certifier.prepare": "self, cancel=None, *, radii=()",
    ":Certifier.solve": "self, robots, goals, *, speeds=None, radii=None, delays=None, allowed=None, "
    "previous=None, cancel=None",
    ":load_scenario": "path, *, keepout=None, **options",
    ":Result": "*, status, certified, gap, bottleneck, unit, assignments, idle_robots, unserved_goals, "
    "snapped, iterations, notes, robots, goals, lower_bounds, upper_bounds, intervals, options, "
    "schedule=None, radii=..., delays=...",
    ":Schedule": "*, trajectories, radii, makespan, lower, optimal, complete, held",
    ":Schedule.cleared": "self, progress",
    ":Schedule.waits_for": "self, progress",
    ":Schedule.wait": "self, robot",
    ":OccupancyGrid.with_keepout": "self, mask, occupied_threshold=65",
    ".bounds.roadmap:RoadmapBounds": "world, options, plane=None",
    ".bounds.tangent:TangentBounds": "plane, earlier=None",
    ".files:Scenario": "*, world, robots, goals, speeds, options, files=(), keepout=None, radii=None, "
    "delays=None, allowed=None",
    ".plot:save_plot": "path, world, result, robots, goals, *, progress=False",
    ".result:LeftOver": "name, reason",
}
ATTRIBUTES = {
    ":Result": "schedule radii delays",
    ":Schedule": "trajectories radii makespan lower optimal complete held",
    ":OccupancyGrid": "zones",
    ".files:Scenario": "world robots goals speeds options files keepout radii delays allowed traits",
    ".limits:": "RADII DELAYS SIZES",
}
PROBLEM_FLAGS = (
    "--speed --radius --delay --allowed --keepout --safety-distance --snap-distance --snap-blocked "
    "--no-snap-blocked --coordinate --no-coordinate --occupied-threshold --unknown-is-free "
    "--no-unknown-is-free --tolerance"
)
SOLVER_FLAGS = (
    "--json --output --plot --method --test --time-limit --threads --intervals --no-intervals --n-min "
    "--n-max --alpha --zeta --eta --sampler --seed"
)
FLAGS = {
    "solve": f"--map --robot --goal {PROBLEM_FLAGS} {SOLVER_FLAGS}",
    "demo": f"{PROBLEM_FLAGS} {SOLVER_FLAGS}",
    "verify": f"--map --robot --goal {PROBLEM_FLAGS}",
}
# The problem of mixed.yaml, and the pairs and the makespan that release 2 proved for it.
MIXED_AS_FLAGS = (
    "--map map.yaml --keepout mask.yaml --robot ada=0.5,1 --robot bolt=5,1 --robot cart=1,2.5 "
    "--goal dock=5,2,1.57 --goal rack=0.5,2 --goal shelf=2.9,1.75 --goal zoned=2.25,2.5 "
    "--speed 1 --speed 0.5 --speed cart=2 --radius bolt=0.3 --delay ada=1.5 --allowed dock=ada "
    "--allowed rack=bolt --safety-distance 0.2 --snap-distance 0.35 --snap-blocked --coordinate"
)
PAIRS, MAKESPAN = {"ada": "dock", "bolt": "rack", "cart": "shelf"}, pytest.approx(9.330, abs=1e-3)


def test_the_new_export_is_still_exported():
    releases.assert_exported("bap_certifier", "Schedule")


@pytest.mark.parametrize("name", SIGNATURES)
def test_every_call_is_still_accepted_and_means_the_same(name):
    releases.assert_takes_the_same_calls(name, SIGNATURES[name])


@pytest.mark.parametrize("name", ATTRIBUTES)
def test_every_attribute_is_still_there(name):
    releases.assert_has_attributes(name, ATTRIBUTES[name])


@pytest.mark.parametrize(("file", "digest"), INTERFACES.items())
def test_a_released_interface_is_the_same_byte_for_byte(file, digest):
    releases.assert_interface_unchanged(file, digest)


@pytest.mark.parametrize("program", ["bap-certify", "certifier_node", "demo_fleet", "nav2_driver"])
def test_every_program_is_still_installed(program):
    assert program in metadata.distribution("bap_certifier").entry_points.names


def test_the_new_options_are_still_off_by_default():
    options = Certifier(ShapeWorld([[0, 0], [1, 1]]), safety_distance=0.1).options
    assert (options.snap_blocked, options.coordinate, options.snap_distance) == (False, False, None)


@pytest.mark.parametrize("command", FLAGS)
def test_every_flag_is_still_offered(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert set(FLAGS[command].split()) <= set(capsys.readouterr().out.replace(",", " ").split())


def test_a_command_line_still_solves_and_verifies(tmp_path, monkeypatch):
    monkeypatch.chdir(STORED)
    output = tmp_path / "result.json"
    assert main(["solve", *MIXED_AS_FLAGS.split(), "--output", str(output)]) == 0
    result = json.loads(output.read_text())
    assert {each["robot"]: each["goal"] for each in result["assignments"]} == PAIRS
    assert result["schedule"]["makespan"] == MAKESPAN
    assert main(["verify", str(output), *MIXED_AS_FLAGS.split()]) == 0
    assert main(["verify", "mixed.yaml", str(output)]) == 0


def test_a_held_robot_still_gives_the_exit_code_3():
    assert main(["solve", str(STORED / "held.yaml")]) == 3


def test_a_program_still_follows_a_changed_map_and_drives_by_clearances():
    scenario = load_scenario(STORED / "mixed.yaml")
    grid = load_map(STORED / "map.yaml")
    certifier = Certifier(grid, **scenario.options)
    certifier.prepare(radii=[0.3])
    before = certifier.solve(scenario.robots, scenario.goals, **scenario.traits)

    zoned = grid.with_keepout(OccupancyGrid([[0, 100]], 1.0, (1, 2, 0)))
    result = certifier.with_world(zoned).solve(
        scenario.robots, scenario.goals, **scenario.traits, previous=before
    )
    assert {each.robot: each.goal for each in result.assignments} == PAIRS
    assert (result.radii["bolt"], result.delays["ada"], result.unit) == (0.3, 1.5, "s")
    schedule = result.schedule
    assert isinstance(schedule, Schedule)
    assert (schedule.makespan, schedule.optimal, schedule.held) == (MAKESPAN, True, ())
    assert schedule.wait("ada") >= 1.5

    progress = {}
    for _ in range(100):
        progress = schedule.cleared(progress)
    assert not schedule.waits_for(progress)
    assert progress == pytest.approx({each.robot: each.length for each in result.assignments}, abs=1e-3)
