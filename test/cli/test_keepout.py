"""The key and the flag `keepout`, from the files to the verdict."""

import json
from pathlib import Path

import numpy as np
import pytest
from support.map_files import write_map

from bap_certifier import CertifierWarning, load_map, load_scenario
from bap_certifier.cli import main

POSES = "safety_distance: 0.25\nrobots: {r: [1, 1]}\ngoals: {g: [9, 1]}\n"
FLAGS = ("--map", "map.yaml", "--safety-distance", "0.25", "--robot", "r=1,1", "--goal", "g=9,1")
MASK = "mask/map.yaml"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """An empty floor of 10 x 6 m, and a mask whose one cell covers 3 to 7 m by 0 to 4 m."""
    monkeypatch.chdir(tmp_path)
    write_map(tmp_path, np.full((12, 20), 254), resolution=0.5, origin=[0, 0, 0])
    Path("mask").mkdir()
    write_map(Path("mask"), [[0, 205]], resolution=4, origin=[3, 0, 0], free_thresh=0.25)

    def run(*words, keys="map: map.yaml"):
        Path("s.yaml").write_text(POSES + keys)
        return main(list(words)), *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    ("words", "key"),
    [
        (["s.yaml"], f"keepout: {MASK}"),
        (["s.yaml", "--keepout", MASK], ""),
        (["s.yaml", "--keepout", MASK], "keepout: replaced.yaml"),
        ([*FLAGS, "--keepout", MASK], ""),
    ],
)
def test_paths_go_round_a_zone_and_only_such_paths_are_accepted(run, words, key):
    keys = f"map: map.yaml\n{key}"
    code, out, err = run("solve", *words, "--json", "--output", "round.json", keys=keys)
    slope = np.arctan2(3, 2) + np.arcsin(0.25 / 13**0.5)
    length = 4 + 2 * ((13 - 0.25**2) ** 0.5 + 0.25 * slope)
    assert (code, err, json.loads(out)["bottleneck"]["upper"]) == (0, "", pytest.approx(length, abs=1e-5))
    code, out, _ = run("verify", *words, "round.json", keys=keys)
    assert (code, "from obstacles and keep-out zones" in out) == (0, True)
    assert run("verify", *FLAGS, "round.json")[0] == 1
    assert run("solve", *FLAGS, "--output", "through.json")[0] == 0
    assert run("verify", *words, "through.json", keys=keys)[0] == 1


@pytest.mark.parametrize(
    ("keys", "flags", "cause"),
    [
        ("map: map.yaml\nkeepout: gone.yaml", [], "s.yaml:5: keepout: no such file: gone.yaml"),
        ("map: map.yaml\nkeepout:", [], "keepout: expected a file name, got nothing"),
        ("map: map.yaml\nkeepout: [a, b]", [], "keepout: expected a file name, got a list"),
        ("map: map.yaml\nkeepout: mask/map.pgm", [], "this is an image"),
        ("map: map.yaml\nkeep_out: mask/map.yaml", [], "did you mean 'keepout'"),
        ("map: map.yaml", ["--keepout", "gone.yaml"], "gone.yaml"),
        ("map: map.yaml", ["--keepout", ""], "--keepout: expected a mask's YAML file"),
        ("map: map.yaml", ["--keepout", MASK, "--keepout", MASK], "--keepout: given 2 times"),
        ("map: map.yaml", ["--keepout", MASK, "--output", "mask/map.pgm"], "would overwrite an input"),
        (f"world: {{bounds: [[0, 0], [9, 9]]}}\nkeepout: {MASK}", [], "mask needs a map"),
        ("world: {bounds: [[0, 0], [9, 9]]}", ["--keepout", MASK], "mask needs a map"),
    ],
)
def test_a_mask_that_cannot_be_used_is_refused(run, keys, flags, cause):
    code, out, err = run("solve", "s.yaml", *flags, keys=keys)
    assert (code, out) == (2, "")
    assert cause in err


def test_a_mask_with_a_broken_image_is_refused(run):
    Path("mask/map.pgm").write_bytes(b"P5\n2 1\n255\n")
    code, _, err = run("solve", *FLAGS, "--keepout", MASK)
    assert (code, "mask/map.pgm" in err) == (2, True)


def test_the_scenarios_threshold_picks_the_zones_and_a_mask_that_forbids_nothing_is_warned_of(run):
    Path("s.yaml").write_text(f"{POSES}map: map.yaml\nkeepout: {MASK}")
    write_map(Path("mask"), [[40]], mode="raw", resolution=1, origin=[3, 0, 0])
    zoned = load_map("map.yaml").with_keepout(load_map(MASK), 40)
    assert load_scenario("s.yaml", occupied_threshold=40).world == zoned != load_map("map.yaml")
    with pytest.warns(CertifierWarning, match="forbids nothing: none of its cells reaches .* 65"):
        load_scenario("s.yaml")
    write_map(Path("mask"), [[0]], origin=[30, 0, 0])
    with pytest.warns(CertifierWarning, match="forbids nothing: its zones lie off the map"):
        load_scenario("s.yaml")


@pytest.mark.parametrize(("flags", "key"), [([], f"keepout: {MASK}"), (["--keepout", MASK], "")])
def test_a_turned_mask_gets_a_warning(run, flags, key):
    write_map(Path("mask"), [[0]], resolution=1, origin=[3, 3, 0.25])
    code, _, err = run("solve", "s.yaml", *flags, keys=f"map: map.yaml\n{key}")
    assert code == 0 and MASK in err and "yaw of 0.25 rad is applied; Nav2's costmaps ignore it" in err


def test_a_goal_in_a_zone_is_named(run):
    _, out, _ = run("solve", *FLAGS, "--goal", "in=5,2", "--keepout", MASK, "--json")
    result = json.loads(out)
    assert result["unserved_goals"] == [{"name": "in", "reason": "inside a keep-out zone"}]
    assert "a keep-out zone or unknown space: goal in." in result["notes"][0]
