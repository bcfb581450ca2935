import json
import re

import numpy as np
import pytest
from PIL import Image
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from support.map_files import write_map, write_scenario

from bap_certifier import Certifier, load_scenario
from bap_certifier.cli import main
from bap_certifier.files import EXAMPLE
from bap_certifier.options import DEFAULTS, SPECS

FLAGS = ["--map", "map.yaml", "--safety-distance", "0.25"]


@pytest.fixture(autouse=True)
def hall(tmp_path, monkeypatch):
    """The working folder holds an empty 10 x 10 m map about the origin, and a scenario on it."""
    monkeypatch.chdir(tmp_path)
    write_map(tmp_path, np.full((20, 20), 254), image="map.png", resolution=0.5, origin="[-5, -5, 0]")
    write_scenario(tmp_path, robots="{near: [0, 0], far: [-4, -4]}", goals="{dock: [3, 4]}")


@pytest.fixture
def run(capsys):
    def run(*words):
        code = main(words)
        return code, *capsys.readouterr()

    return run


def test_the_table_shows_pairs_left_overs_and_the_verdict(run):
    code, out, err = run("solve", "scenario.yaml")
    assert (code, err) == (0, "")
    assert re.search(r"near +dock +5\.000 +5\.000 +<- bottleneck", out)
    assert "Idle (not needed): far" in out
    assert out.splitlines()[-1].startswith("CERTIFIED")


@pytest.mark.slow
def test_json_stands_alone_on_standard_output_and_warnings_go_to_the_other(run, tmp_path):
    write_map(tmp_path, None, image="/gone/map.png", resolution=0.5, origin="[-5, -5, 0]")
    _, out, err = run("solve", "scenario.yaml", "--json", "--output", "r.json", "--plot", "p.PNG")
    assert json.loads(out)["bottleneck"] == {"lower": 5, "upper": 5}
    assert (tmp_path / "r.json").read_text() == out
    assert Image.open("p.PNG").format == "PNG"
    assert re.fullmatch(r"bap-certify: warning: map.yaml:1: image: .*\n", err)


@pytest.mark.parametrize("robot", ["-1.5,-2", "-1.5, -2", "-1.5 -2", "[-1.5, -2]", "robot_0=-15e-1,-2"])
def test_flags_stand_in_for_a_scenario(run, robot):
    code, out, _ = run("solve", *FLAGS, "--robot", robot, "--goal", "dock=1.5,2,-1", "--json")
    (pair,) = json.loads(out)["assignments"]
    assert (code, pair["robot"], pair["goal"], pair["length"], pair["heading"]) == (
        0,
        "robot_0",
        "dock",
        5,
        -1,
    )


@pytest.mark.parametrize("speeds", [("far=4", "near=1"), ("1", "4")])
def test_speeds_make_the_bottleneck_a_time(run, speeds):
    _, out, _ = run("solve", "scenario.yaml", "--speed", speeds[0], "--speed", speeds[1])
    assert re.search(r"far +dock +10\.630 +10\.630 +2\.658", out)


def test_every_option_is_a_flag_that_replaces_the_scenarios(run):
    values = {**DEFAULTS, "safety_distance": 0.5, "snap_distance": 0.1, "seed": 7, "unknown_is_free": True}
    words = ["--unknown-is-free", "--no-intervals"]
    words += [f"--{name.replace('_', '-')}={values[name]}" for name in SPECS if SPECS[name].kind is not bool]
    assert json.loads(run("solve", "scenario.yaml", "--json", *words)[1])["options"] == values


def test_intervals_are_a_table_of_robots_by_goals(run):
    _, out, _ = run("solve", "scenario.yaml", "--intervals")
    assert re.search(r"near +\(-inf, 7\.815\]\*\nfar +\[7\.815, inf\)\n", out)  # midway from 5 to 10.63


def test_a_pair_with_no_path_has_no_interval(run):
    _, out, _ = run("solve", *FLAGS, "--robot", "0,0", "--robot", "off=50,0", "--goal", "1,0", "--intervals")
    assert re.search(r"off +no path\n", out)


def test_nothing_served_and_no_certificate_both_exit_with_one(run):
    code, out, _ = run("solve", *FLAGS, "--robot", "0,0", "--goal", "50,0")
    assert (code, out.splitlines()[-1]) == (1, "INFEASIBLE: 0 of 1 goals served.")
    code, out, _ = run("demo", "--method", "roadmap", "--n-max", "4096")
    assert (code, out.splitlines()[-1][:13]) == (1, "NOT CERTIFIED")
    assert "dispersion" in out


def test_running_out_of_time_is_not_called_infeasible(run):
    code, out, _ = run("demo", "--time-limit", "1e-9")
    assert (code, out.splitlines()[-1]) == (1, "NOT CERTIFIED: 0 of 6 goals served, but paths may exist.")


def test_names_are_plain_text_in_columns_that_line_up(run):
    poses = ["--robot", "ロボ=0,0", "--robot", "\x1b[2J=1,1", "--goal", "a=0,1", "--goal", "b=1,2"]
    lines = run("solve", *FLAGS, *poses)[1].splitlines()
    assert [line[: -len("1.000         1.000  <- bottleneck")].rstrip() for line in lines[1:3]] == [
        "ロボ     a",
        "\\x1b[2J  b",
    ]


def test_the_demo_is_certified_where_straight_lines_would_mislead(run):
    code, out, _ = run("demo", "--json")
    example = load_scenario(EXAMPLE)
    lengths, _ = Certifier(example.world, **example.options).bounds(example.robots, example.goals)
    straight = cdist(list(example.robots.values()), [goal[:2] for goal in example.goals.values()])
    assert code == 0
    assert lengths[linear_sum_assignment(straight)].max() > 1.5 * json.loads(out)["bottleneck"]["upper"]


def test_verify_accepts_a_saved_result_and_rejects_an_edited_one(run, tmp_path):
    run("solve", "scenario.yaml", "--output", "r.json")
    code, out, _ = run("verify", "scenario.yaml", "r.json")
    assert (code, out.splitlines()[-1]) == (0, "ACCEPTED")
    assert re.search("Proved:.*smaller bottleneck", out, re.DOTALL)
    (tmp_path / "r.json").write_text(
        (tmp_path / "r.json").read_text().replace('"length": 5.0', '"length": 4.9')
    )
    code, out, _ = run("verify", "scenario.yaml", "r.json")
    assert (code, out.splitlines()[-1]) == (1, "REJECTED")


def test_verify_takes_the_flags_that_the_solve_had(run):
    run("solve", "scenario.yaml", "--safety-distance", "0.1", "--output", "r.json")
    assert run("verify", "scenario.yaml", "r.json")[0] == 1
    assert run("verify", "scenario.yaml", "--safety-distance", "0.1", "r.json")[0] == 0
    problem = [*FLAGS, "--robot", "-1,0", "--goal", "1,0"]
    run("solve", *problem, "--output", "r.json")
    assert run("verify", *problem, "r.json")[0] == 0


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "required: COMMAND"),
        ("slove", "did you mean 'solve'"),
        ("solve", "expected a scenario file, or else --map, --robot, --goal, --safety-distance"),
        ("solve gone.yaml", "gone.yaml: cannot be read"),
        ("solve map.yaml", "this is a map"),
        ("solve scenario.yaml --map map.yaml", "--map: cannot go with a scenario"),
        ("solve scenario.yaml --tolerence 1", "did you mean '--tolerance'"),
        ("solve scenario.yaml --safety_distance=1", "did you mean '--safety-distance'"),
        ("solve scenario.yaml --safety-distance -1", "safety_distance: must be positive"),
        ("solve scenario.yaml --safety-distance 0,3", "with a point"),
        ("solve scenario.yaml --method tangnet", "did you mean 'tangent'"),
        ("solve scenario.yaml --speed near=1", "--speed: robot 'far' has none"),
        ("solve scenario.yaml --speed 1 --speed 1e-9", "--speed far: the speed of 'far' must be"),
        ("solve scenario.yaml --speed neer=1", "did you mean 'near'"),
        ("solve scenario.yaml --speed 1 --speed -1", "must be positive"),
        ("solve scenario.yaml --speed 1 --speed 1 --speed 1", "given 3 times, for 2 robots"),
        ("solve --robot 1 2", "--robot 1: expected X,Y"),
        ("solve --robot 1,5,2,5", "write decimals with a point"),
        ("solve --robot nan,0", "must be a finite number"),
        ("solve --goal a=1,2 --goal a=3,4", "duplicate name 'a'"),
        ("solve scenario.yaml --plot p.doc", "p.doc: expected a name that ends in"),
        ("solve scenario.yaml --plot map.png", "would overwrite an input"),
        ("solve scenario.yaml --output ./scenario.yaml", "would overwrite an input"),
        ("solve scenario.yaml --output p.png --plot p.png", "would overwrite the file of --output"),
        ("solve scenario.yaml --output gone/r.json", "its folder does not exist"),
        ("solve scenario.yaml --output .", "is a folder"),
        ("verify scenario.yaml", "expected a scenario file, or else"),
        ("verify scenario.yaml map.yaml", "map.yaml: expected a result in JSON"),
    ],
)
def test_bad_input_gets_one_line_and_exit_code_two(run, line, message):
    code, out, err = run(*line.split())
    assert (code, out, len(err.splitlines())) == (2, "", 1)
    assert message in err


def test_a_failed_write_does_not_cost_the_answer(run):
    code, out, err = run("solve", "scenario.yaml", "--output", "x" * 300)
    assert (code, "CERTIFIED" in out, "cannot be written" in err) == (2, True, True)


def test_verify_with_coordinate_demands_a_schedule_and_checks_it(run):
    run("solve", "scenario.yaml", "--output", "plain.json")
    run("solve", "scenario.yaml", "--coordinate", "--output", "timed.json")
    assert run("verify", "scenario.yaml", "plain.json", "--coordinate")[0] == 1
    code, out, _ = run("verify", "scenario.yaml", "timed.json", "--coordinate")
    assert code == 0
    assert "No two robots ever overlap" in out


def test_poses_come_from_files_that_the_result_verifies_against_and_cannot_overwrite(run, tmp_path):
    (tmp_path / "r.csv").write_text("name,x,y\nada,0,0\n")
    (tmp_path / "g.yaml").write_text("waypoints: {w0: {pose: [3, 4, 0], orientation: [0.6, 0, 0, 0.8]}}")
    files = ["--robots", "r.csv", "--goals", "g.yaml"]
    assert re.search(r"ada +w0 +5\.000", run("solve", *FLAGS, *files, "--output", "r.json")[1])
    assert run("verify", "scenario.yaml", "r.json", *files)[0] == 0
    assert re.search(r"robot_1 +w0 +1\.000", run("solve", *FLAGS, *files, "--robot", "3,3")[1])
    write_scenario(tmp_path, robots="r.csv", goals="g.yaml")
    assert run("verify", "scenario.yaml", "r.json")[0] == 0
    assert "would overwrite an input" in run("solve", "scenario.yaml", "--output", "r.csv")[2]
    (tmp_path / "r.csv").write_text("name,x,y\nada,1,0\n")
    assert run("verify", "scenario.yaml", "r.json")[0] == 1
