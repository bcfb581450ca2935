import json
import re
from dataclasses import replace

import pytest
from PIL import Image

from bap_certifier import Certifier, load_scenario
from bap_certifier.cli import main
from bap_certifier.files import EXAMPLE
from bap_certifier.files.results import load_result
from bap_certifier.files.text import result_table

FLOOR = "world: {bounds: [[0, 0], [20, 20]]}\nsafety_distance: 0.5\n"
APART = "robots: {a: [1, 1], b: [1, 9]}\ngoals: {p: [4, 5], q: [1, 12]}\n"
CROWDED = "robots: {a: [1, 5], b: [9, 5]}\ngoals: {p: [4, 5], q: [4.2, 5]}\n"
RUSH = EXAMPLE.with_name("rush.yaml")


@pytest.fixture
def solve(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def solve(scenario, *words):
        (tmp_path / "s.yaml").write_text(FLOOR + scenario)
        return main(["solve", "s.yaml", *words]), *capsys.readouterr()

    return solve


@pytest.mark.parametrize(
    ("key", "flags", "scheduled"),
    [
        ("", [], False),
        ("", ["--coordinate"], True),
        ("coordinate: true", [], True),
        ("coordinate: true", ["--no-coordinate"], False),
    ],
)
def test_the_key_or_the_flag_adds_a_schedule(solve, key, flags, scheduled):
    code, out, _ = solve(APART + key, "--json", *flags)
    assert (code, "schedule" in json.loads(out)) == (0, scheduled)


def test_a_key_that_is_neither_true_nor_false_is_refused(solve):
    code, _, err = solve(APART + "coordinate: soon")
    assert (code, "coordinate" in err) == (2, True)


def test_the_saved_schedule_has_the_documented_keys_and_opens_again(solve):
    saved = json.loads(solve(APART, "--coordinate", "--json", "--output", "r.json")[1])["schedule"]
    manual = (EXAMPLE.parents[2] / "docs/files.md").read_text(encoding="utf-8")
    section = manual.partition("### Schedules")[2].partition("\n## ")[0]
    assert set(re.findall(r"^\| `(\w+)`", section, re.MULTILINE)) == set(saved)
    rows = load_result("r.json").schedule.trajectories["a"]
    assert rows[[0, -1]].ravel() == pytest.approx([0, 1, 1, 5, 4, 5])


def test_the_table_shows_waits_arrivals_and_the_proof(solve):
    _, out, _ = solve(APART, "--coordinate", "--speed", "2", "--speed", "1")
    assert re.search(r"a +p +5\.000 +5\.000 +2\.500 +0\.000 +2\.500\n", out)
    assert re.search(r"b +q +3\.000 +3\.000 +3\.000 +0\.000 +3\.000 +<- last\n", out)
    assert out.splitlines()[-1].startswith("PROVEN FASTEST: no two robots collide, the last arrives at 3.000")


def test_a_robot_arrives_after_its_drive_and_its_wait(capsys):
    assert main(["solve", str(RUSH)]) == 0
    rows = [line.split()[2:6] for line in capsys.readouterr().out.partition("\n\n")[0].splitlines()[1:]]
    assert any(float(wait) > 0 for _, _, wait, _ in rows)
    for length, _, wait, arrival in rows:
        assert float(length) + float(wait) == pytest.approx(float(arrival), abs=2e-3)


def test_a_held_robot_is_named_with_its_reason_and_exits_with_three(solve):
    code, out, _ = solve(CROWDED, "--coordinate")
    assert re.search(r"b +q +4\.800 +4\.800 +- +held\n", out)
    assert re.search(r"Held \(no room on its goal beside a.*\): b\n", out)
    assert (code, out.splitlines()[-1][:10]) == (3, "INCOMPLETE")
    code, out, _ = solve(CROWDED, "--coordinate", "--json")
    assert (code, json.loads(out)["schedule"]["complete"]) == (3, False)


def test_an_idle_robot_that_makes_way_is_listed(solve):
    slow = "robots: {fast: [1, 5], slow: [8, 5]}\ngoals: {p: [8, 5.9]}\nspeeds: {fast: 10, slow: 0.5}\n"
    assert re.search(r"Makes way: slow, by \d\.\d+ m to", solve(slow, "--coordinate")[1])


@pytest.mark.parametrize(
    ("lower", "ending"),
    [(4, "at most 1 s (25.0%) later than in the best plan."), (5, "another plan may serve more goals.")],
)
def test_without_a_proof_the_verdict_says_how_far_off_the_schedule_may_be(solve, lower, ending):
    solve(APART)
    scenario = load_scenario("s.yaml", coordinate=True)
    result = Certifier(scenario.world, **scenario.options).solve(scenario.robots, scenario.goals)
    unproven = replace(result, schedule=replace(result.schedule, optimal=False, makespan=5.0, lower=lower))
    verdict = result_table(unproven).splitlines()[-1]
    assert verdict.startswith("NOT PROVEN FASTEST")
    assert verdict.endswith(ending)


@pytest.mark.slow
def test_a_gif_is_an_animation_and_no_bar_goes_into_a_log(solve):
    code, _, err = solve(APART, "--coordinate", "--plot", "a.GIF")
    with Image.open("a.GIF") as film:
        assert (code, err, film.n_frames > 20) == (0, "", True)


@pytest.mark.parametrize(("key", "flags"), [("separation: 2", []), ("separation: 9", ["--separation", "2"])])
def test_the_separation_is_saved_with_the_schedule_and_verified(solve, key, flags):
    assert solve(APART + key, "--coordinate", "--output", "r.json", *flags)[0] == 0
    assert load_result("r.json").schedule.separation == 2
    assert main(["verify", "s.yaml", "r.json", *flags]) == 0
    assert main(["verify", "s.yaml", "r.json", "--separation", "3"]) == 1
