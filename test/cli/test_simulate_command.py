import json
import sys
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
import shapely
from PIL import Image
from support.map_files import write_map, write_scenario
from support.traffic import closest_approach

from bap_certifier.cli import main, progress

ROBOTS = "{near: [0, 0], far: [-4, -4]}"
ORDER = "{order: {stops: [[3, 4], [3, 0]], dwell: 2, release: 1}}"


@pytest.fixture(autouse=True)
def hall(tmp_path, monkeypatch):
    """The working folder holds an empty 10 x 10 m map about the origin, and a scenario with jobs on it."""
    monkeypatch.chdir(tmp_path)
    write_map(tmp_path, np.full((20, 20), 254), image="map.png", resolution=0.5, origin="[-5, -5, 0]")
    scenario()


def scenario(**keys):
    write_scenario(Path(), **{"robots": ROBOTS, "goals": "{look: [-4, -3]}", "jobs": ORDER, **keys})


@pytest.fixture
def run(capsys):
    return lambda *words: (main(["simulate", "scenario.yaml", *words]), *capsys.readouterr())


@pytest.fixture
def shift(run):
    def simulated(*words, code=0, **keys):
        scenario(**keys)
        actual, out, err = run("--json", *words)
        assert actual == code, err or {**json.loads(out), "trajectories": None}
        return json.loads(out)

    return simulated


def at(shift, robot, times):
    rows = np.array(shift["trajectories"][robot])
    return np.stack([np.interp(times, rows[:, 0], rows[:, axis]) for axis in (1, 2)], axis=-1)


def test_a_robot_learns_of_a_job_at_its_release_and_stands_on_each_stop(shift):
    result = shift()
    assert at(result, "near", 1.0) == pytest.approx([0, 0])
    for visit, stop in zip(result["tours"]["near"], [(3, 4), (3, 0)], strict=True):
        assert visit["leave"] - visit["arrive"] >= 2 - 1e-6
        assert np.hypot(*(at(result, "near", [visit["arrive"], visit["leave"]]) - stop).T).max() <= 0.1001
    # Setting off at once, the order is 5 m, 4 m and two dwells, less its release.
    assert result["bottleneck"]["lower"] == pytest.approx(12)
    assert result["bottleneck"]["upper"] == pytest.approx(result["tours"]["near"][-1]["leave"] - 1)
    assert 12.8 <= result["bottleneck"]["upper"] < 16
    assert result["contacts"] == result["unserved_jobs"] == []


def test_the_table_has_the_figures_and_the_file_has_the_json(run):
    code, out, err = run("--output", "shift.json")
    figures = json.loads(Path("shift.json").read_text())["figures"]
    assert (code, err) == (0, "")
    assert f"2 of 2 jobs done in {figures['seconds']:.1f} s: {figures['jobs_per_hour']:.1f} an hour." in out
    assert "No plan has a worst time under 12.0 s" in out
    assert out.endswith("No robots touched.\n")


def test_speeds_delays_and_allowed_robots_hold(shift):
    result = shift(speeds="{near: 2, far: 0.5}", delays="{near: 4}", allowed="{look: [near]}")
    assert at(result, "near", 4.0) == pytest.approx([0, 0])
    assert "look" in [visit["job"] for visit in result["tours"]["near"]]
    steps = np.diff(result["trajectories"]["near"], axis=0)
    assert (np.hypot(*steps[:, 1:].T) / steps[:, 0]).max() == pytest.approx(2, abs=1e-3)


@pytest.mark.slow
def test_robots_keep_their_own_radii_apart(shift):
    keys = {"robots": "{a: [-3, 0], b: [3, 0]}", "goals": "{x: [3, 0], y: [-3, 0]}", "jobs": "{}"}
    result = shift(**keys, radii="{a: 0.9, b: 0.2}", allowed="{x: a, y: b}")
    times = np.arange(0, 20, 0.1)
    assert np.hypot(*(at(result, "a", times) - at(result, "b", times)).T).min() >= 1.1 - 1e-3


def test_jobs_that_nobody_can_do_are_listed_with_their_reasons(shift):
    jobs = "{lost: {stops: [[90, 0]]}, nobody: {stops: [[1, 1]], allowed: []}, wall: {stops: [[4.99, 4.99]]}}"
    result = shift(jobs=jobs, code=1)
    reasons = {each["name"]: each["reason"] for each in result["unserved_jobs"]}
    assert reasons.keys() == {"lost", "nobody", "wall"}
    assert "off the map" in reasons["lost"]
    assert "allows no robot" in reasons["nobody"]
    assert "obstacle" in reasons["wall"]
    assert result["figures"]["jobs_done"] == 1


@pytest.mark.slow
def test_a_shift_ends_although_a_job_stays_blocked(shift, tmp_path):
    write_map(tmp_path, np.full((2, 16), 254), image="map.png", resolution=0.5, origin="[0, 0, 0]")
    jobs = "{past: {stops: [[1, 0.5], [7.6, 0.5]], allowed: a}}"
    result = shift(robots="{a: [0.5, 0.5], b: [4, 0.5]}", goals="{}", jobs=jobs, radii="[0.4, 0.4]", code=1)
    assert [each["name"] for each in result["unserved_jobs"]] == ["past"]
    assert result["unserved_jobs"][0]["reason"]
    assert result["bottleneck"] == {"lower": None, "upper": None}


@pytest.mark.slow
def test_a_month_of_rest_is_skipped(shift):
    result = shift(jobs="{late: {stops: [[1, 0], [2, 0]], release: 3000000, dwell: [500000, 0]}}")
    first, last = result["tours"]["near"]
    assert first["leave"] - first["arrive"] == pytest.approx(500_000, abs=0.3)
    assert last["leave"] == pytest.approx(3_500_002, abs=2)


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"acceleration": "0.1"},
        {"turn_rate": "{near: 0.2}"},
        {"latency": "1.5"},
        {"acceleration": "0.5", "turn_rate": "1", "latency": "0.3", "pose_noise": "0.15"},
    ],
    ids=str,
)
def test_imperfect_robots_do_the_jobs_more_slowly(shift, keys):
    assert shift(**keys)["bottleneck"]["upper"] > shift()["bottleneck"]["upper"] + 1


def test_a_robot_keeps_out_of_a_zone(shift, tmp_path):
    pixels = np.full((20, 20), 254)
    pixels[8:12, 12:14] = 0  # x from 1 to 2, y from -1 to 1
    (tmp_path / "zones").mkdir()
    mask = write_map(tmp_path / "zones", pixels, image="mask.png", resolution=0.5, origin="[-5, -5, 0]")
    result = shift("--keepout", str(mask), goals="{behind: [3, 0]}", jobs="{}")
    way = shapely.LineString(np.array(result["trajectories"]["near"])[:, 1:])
    assert 0.24 <= way.distance(shapely.box(1, -1, 2, 1)) < 0.3


def test_a_robot_off_the_map_is_noted_and_the_other_does_the_work(shift):
    result = shift(robots="{near: [0, 0], lost: [50, 0]}")
    assert result["robots"]["near"]["jobs"] == 2
    assert any("lost" in note for note in result["notes"])


def test_a_stop_too_near_a_wall_is_moved_and_noted(shift):
    assert "moved clear of an obstacle in: look" in shift(goals="{look: [-4.9, -3]}")["notes"][0]


def test_a_shift_without_work_ends_at_once(shift):
    assert shift(goals="{}", jobs="{}")["figures"]["seconds"] == 0


def test_an_idle_robot_parks(shift):
    assert at(shift(parking="[[-2, -4]]"), "far", 99) == pytest.approx([-2, -4], abs=0.11)


def test_shapes_are_driven_round_and_space_is_refused(run):
    world = "{bounds: [[0, 0], [6, 4]], balls: [{center: [3, 1], radius: 1.5}]}"
    Path("scenario.yaml").write_text(
        f"{{world: {world}, safety_distance: 0.3, robots: [[0, 1]], goals: [[5.5, 1]]}}"
    )
    code, out, _ = run("--json")
    way = shapely.LineString(np.array(json.loads(out)["trajectories"]["robot_0"])[:, 1:])
    assert code == 0
    assert 1.8 <= way.distance(shapely.Point(3, 1)) < 1.9
    space = "world: {bounds: [[0, 0, 0], [4, 4, 4]]}, robots: [[1, 1, 1]], goals: [[2, 2, 2]]"
    Path("scenario.yaml").write_text(f"{{{space}, safety_distance: 0.3}}")
    code, _, err = run()
    assert code == 2
    assert "has 3 dimensions" in err


@pytest.mark.slow
def test_several_fleet_sizes_give_a_table(run, shift):
    fleets = shift("--fleet", "1,2")["fleets"]
    assert [list(each["robots"]) for each in fleets] == [["near"], ["near", "far"]]
    assert fleets[0]["figures"]["mean_time"] > fleets[1]["figures"]["mean_time"]
    assert "best mean time has 2 robots. A larger fleet may" in run("--fleet", "2,1")[1]


def test_added_robots_start_apart_on_the_floor(shift):
    starts = [
        rows[0][1:] for rows in shift("--fleet", "6", "--safety-distance", "0.3")["trajectories"].values()
    ]
    assert len(starts) == 6
    assert np.abs(starts).max() <= 4.7
    assert min(np.hypot(*np.subtract(*pair)) for pair in combinations(starts, 2)) >= 1.2


@pytest.mark.slow
def test_the_timeline_and_the_animation_are_drawn(run):
    assert run("--timeline", "bars.png", "--plot", "shift.gif")[0] == 0
    with Image.open("bars.png") as bars, Image.open("shift.gif") as film:
        assert len(bars.getcolors(10**6)) > 3
        assert film.n_frames > 50


def test_a_terminal_gets_a_bar(run, monkeypatch):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 1e-9)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "%|" in run()[2]


@pytest.mark.parametrize(
    ("words", "keys", "cause"),
    [
        (["--fleet", "two"], {}, "expected numbers of robots"),
        (["--fleet", "0,2"], {}, "from 1 to"),
        (["--fleet", "500"], {}, "room for only"),
        (["--fleet", "1,2", "--timeline", "a.png"], {}, "one size"),
        (["--plot", "a.png"], {}, "ends in .gif"),
        (["--timeline", "map.png"], {}, "would overwrite an input"),
        ([], {"acceleration": "0"}, "acceleration: must be positive"),
        ([], {"latency": "{nera: 1}"}, "nera"),
        ([], {"pose_noise": "[0.1, 0.1]"}, "one number"),
        ([], {"robots": "{}"}, "robot"),
    ],
)
def test_bad_input_is_refused_with_its_cause(run, words, keys, cause):
    scenario(**keys)
    code, out, err = run(*words)
    assert (code, out) == (2, "")
    assert cause in err


@pytest.mark.slow
def test_a_shift_keeps_the_separation(shift):
    jobs = "{east: {stops: [[3, 0]], allowed: [a]}, west: {stops: [[-3, 0]], allowed: [b]}}"
    keys = {"robots": "{a: [-3, 0], b: [3, 0]}", "jobs": jobs, "safety_distance": 0.3}
    plain, apart = (
        closest_approach(*map(np.array, shift(*flags, **keys)["trajectories"].values()))
        for flags in ([], ["--separation", "0.8"])
    )
    assert plain < 1.4 - 0.01 < apart
