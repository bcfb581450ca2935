import json
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from support.map_files import write_map, write_scenario

from bap_certifier.cli import main, progress
from bap_certifier.files.results import load_result, result_text

JOBS = "{order: {stops: [rack, [3, 0]], dwell: 2, due: 1}, lost: {stops: [[90, 0]]}}"


@pytest.fixture(autouse=True)
def hall(tmp_path, monkeypatch):
    """The working folder holds an empty 10 x 10 m map about the origin, and a scenario with jobs on it."""
    monkeypatch.chdir(tmp_path)
    write_map(tmp_path, np.full((20, 20), 254), image="map.png", resolution=0.5, origin="[-5, -5, 0]")
    robots, goals = "{near: [0, 0], far: [-4, -4], spare: [-4, 4]}", "{look: [-4, -3]}"
    write_scenario(tmp_path, robots=robots, goals=goals, places="{rack: [3, 4]}", jobs=JOBS)


@pytest.fixture
def run(capsys):
    return lambda *words: (main(words), *capsys.readouterr())


def test_the_table_shows_each_tour_what_is_left_and_the_verdict(run):
    code, out, err = run("tours", "scenario.yaml")
    assert (code, err) == (0, "")
    assert re.search(r"near +order +1 +4\.000 +11\.000 +13\.000 +12\.000 +<- bottleneck", out)
    assert re.search(r"far +look +0 +1\.000 +1\.000 +1\.000 +1\.000\n", out)
    assert "Idle: spare\nUnserved (off the map): lost" in out
    assert out.splitlines()[-1] == "CERTIFIED: the bottleneck is 12.000 s, and no plan has a smaller one."


def test_a_saved_plan_reads_back_is_verified_and_starts_the_next(run):
    _, out, _ = run("tours", "scenario.yaml", "--json", "--output", "plan.json")
    assert out == Path("plan.json").read_text() == result_text(load_result("plan.json"))
    assert run("verify", "scenario.yaml", "plan.json")[0] == 0
    assert run("verify", "scenario.yaml", "plan.json", "--delay", "near=5")[0] == 1
    again = run("tours", "scenario.yaml", "--previous", "plan.json", "--output", "plan.json", "--json")[1]
    assert json.loads(again)["tours"] == json.loads(out)["tours"]


def test_a_plan_without_a_certificate_gives_exit_1(run):
    code, out, _ = run("tours", "scenario.yaml", "--time-limit", "1e-9", "--output", "plan.json")
    assert (code, "no path found yet: the time limit was reached" in out) == (1, True)
    assert run("verify", "scenario.yaml", "plan.json")[0] == 0


@pytest.mark.slow
def test_both_pictures_are_saved(run):
    assert run("tours", "scenario.yaml", "--plot", "map.jpg", "--timeline", "bars.png")[0] == 0
    assert [Image.open(name).format for name in ("map.jpg", "bars.png")] == ["JPEG", "PNG"]


def test_a_terminal_shows_progress(run, monkeypatch):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    code, out, err = run("tours", "scenario.yaml", "--json")
    assert (code, json.loads(out)["certified"], "%|" in err) == (0, True, True)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["solve"], "has jobs, which solve would leave out; use bap-certify tours"),
        (["tours", "--effort", "0"], "effort: must be above 0"),
        (["tours", "--coordinate"], "unknown flag"),
        (["tours", "--timeline", "map.png"], "would overwrite an input"),
        (["tours", "--plot", "tours.gif"], "expected a name that ends in"),
        (["tours", "--previous", "scenario.yaml"], "expected a result in JSON"),
    ],
)
def test_bad_input_gets_one_line(run, words, cause):
    code, out, err = run(*words, "scenario.yaml")
    assert (code, out, err.count("\n"), cause in err) == (2, "", 1, True)
