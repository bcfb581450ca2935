"""Radii, delays and allowed robots, as keys of a scenario and as flags."""

import json

import pytest

from bap_certifier import Certifier, InputError, LimitError, limits, load_scenario
from bap_certifier.cli import main
from bap_certifier.files.results import load_result, result_from_dict

FLOOR = """world: {bounds: [[0, 0], [20, 20]]}
safety_distance: 0.5
robots: {a: [1, 1], b: [1, 9]}
goals: {p: [4, 5], q: [1, 12]}
"""
MIXED = "radii: {b: 0.8}\ndelays: {a: 2}\nallowed: {p: [b]}\n"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(keys, *words, floor=FLOOR):
        (tmp_path / "s.yaml").write_text(floor + keys)
        return main(["solve", "s.yaml", *words]), *capsys.readouterr()

    return run


def costs(out):
    return {(each["robot"], each["goal"]): each["cost"] for each in json.loads(out)["assignments"]}


@pytest.mark.parametrize(
    ("keys", "flags"),
    [
        (MIXED, ""),
        ("radii: [0.5, 0.8]\ndelays: [2, 0]\nallowed: {p: b}", ""),
        ("", "--radius b=0.8 --delay a=2 --allowed p=b"),
        ("", "--radius 0.5 --radius 0.8 --delay 2 --delay 0 --allowed p=b --allowed q=a --allowed q=b"),
        ("radii: {b: 0.8}\ndelays: {a: 7}\nallowed: {p: [a]}", "--radius a=0.5 --delay a=2 --allowed p=b"),
    ],
)
def test_keys_and_flags_say_the_same_and_a_flag_has_the_last_word(run, keys, flags):
    code, out, _ = run(keys, "--json", "--output", "r.json", *flags.split())
    assert (code, costs(out)) == (0, {("a", "q"): 13, ("b", "p"): 5})
    saved = load_result("r.json")
    assert (saved.unit, saved.radii, saved.delays) == ("s", {"a": 0.5, "b": 0.8}, {"a": 2, "b": 0})


def test_a_loaded_scenario_hands_its_traits_to_solve(run):
    run(MIXED)
    scenario = load_scenario("s.yaml")
    result = Certifier(scenario.world, **scenario.options).solve(
        scenario.robots, scenario.goals, **scenario.traits
    )
    assert (result.bottleneck.upper, result.radii["b"]) == (13, 0.8)


def test_empty_keys_change_nothing(run):
    saved = json.loads(run("radii: {}\ndelays:\nallowed: {}", "--json")[1])
    assert saved["unit"] == "m" and not {"radii", "delays"} & saved.keys()


def test_names_stay_as_written(run):
    floor = FLOOR.replace(" b:", " no:").replace("{a:", "{007:").replace("{p:", "{1.10:")
    out = run("radii: {no: 0.8}\ndelays: {007: 2}\nallowed: {1.10: [no], q: 007}", "--json", floor=floor)[1]
    assert costs(out) == {("007", "q"): 13, ("no", "1.10"): 5}


def test_a_flag_takes_names_that_hold_its_own_punctuation(run):
    floor = FLOOR.replace(" b:", " 'b=1,2':").replace("{p:", "{p=1:")
    assert costs(run("", "--json", "--allowed", "p=1=b=1,2", floor=floor)[1])["b=1,2", "p=1"] == 5


@pytest.mark.parametrize(("keys", "flags"), [("allowed: {p: []}", []), ("", ["--allowed", "p="])])
def test_a_goal_can_be_closed_to_all(run, keys, flags):
    assert "Unserved (no robot is allowed): p" in run(keys, *flags)[1]


def test_the_table_shows_radii_and_delays_and_counts_no_delay_as_a_wait(run):
    heading, first = run("radii: {b: 0.8}\ndelays: {a: 2}", "--coordinate")[1].splitlines()[:2]
    assert heading.split()[2:6] == ["radius", "(m)", "delay", "(s)"]
    assert " ".join(first.split()) == "a p 0.500 2.000 5.000 5.000 7.000 0.000 7.000 <- last"


def test_the_demo_takes_the_flags(capsys):
    assert (
        main(["demo", "--json", "--allowed", "repair=hex", "--delay", "hex=100", "--radius", "hex=.4"]) == 0
    )
    assert costs(capsys.readouterr().out)["hex", "repair"] > 100


@pytest.mark.parametrize(
    ("keys", "flags", "message"),
    [
        ("radii:\n  a: 1\n  x: 1", "", "s.yaml:7: radii.x: there is no robot 'x'; expected one of a, b"),
        ("radii: {a: 0}", "", "s.yaml:5: radii.a: the radius of 'a' must be positive, from 1e-05 to"),
        ("radii: {a: 0,25}", "", "write decimals with a point"),
        ("radii: 0.4", "", "s.yaml:5: radii: expected numbers by robot's name, or a list"),
        ("radii: [1]", "", "s.yaml:5: radii: expected one for each of 2 robots, got 1"),
        ("delays: [0, -1]", "", "s.yaml:5: delays[1]: the delay of 'b' must be from 0 to 1e+06 s, got -1"),
        ("delays: {a: .inf}", "", "delays.a: must be a finite number"),
        ("allowed: {x: [a]}", "", "s.yaml:5: allowed.x: there is no goal 'x'; expected one of p, q"),
        ("allowed:\n  p:\n  - a\n  - x", "", "s.yaml:8: allowed.p[1]: for goal 'p', there is no robot 'x'"),
        ("allowed: {p: }", "", "allowed.p: expected a robot's name or a list of them, which is [] for none"),
        ("allowed: {p: [[a]]}", "", "allowed.p[0]: expected a robot's name, got a list"),
        ("allowed: [a]", "", "allowed: expected a list of robots by goal's name, got a list"),
        ("", "--radius 0.4", "or one value for each of 2 robots; --safety-distance sets the radius of all"),
        ("", "--radius x=1", "--radius x: there is no robot 'x'; expected one of a, b"),
        ("", "--delay a=-1", "--delay a: the delay of 'a' must be from 0 to"),
        ("", "--delay a=soon", "--delay a: expected a number"),
        ("", "--allowed a", "--allowed: expected GOAL=ROBOT"),
        ("", "--allowed x=a", "--allowed x: there is no goal 'x'; expected one of p, q"),
        ("", "--allowed p=a,x", "there is no robot 'x'; expected one of a, b"),
    ],
)
def test_a_mistake_is_named_with_its_place_and_what_is_valid(run, keys, flags, message):
    code, _, err = run(keys, *flags.split())
    assert code == 2 and message in err


def test_too_many_sizes_are_past_a_limit(run):
    radii = [1 + index for index in range(limits.SIZES + 1)]
    run(f"radii: {radii}", floor=FLOOR.replace("{a: [1, 1], b: [1, 9]}", str([[1, 1]] * len(radii))))
    with pytest.raises(LimitError, match=r"s\.yaml:5: radii: 17 different radii"):
        load_scenario("s.yaml")


@pytest.mark.parametrize(
    ("radii", "message"),
    [({"a": 1}, "'b' is missing"), ({"x": 1}, "no robot 'x'"), ({"a": 1, "b": "1"}, "finite"), ([], "keys")],
)
def test_a_saved_result_has_a_radius_for_every_robot_or_none(run, radii, message):
    with pytest.raises(InputError, match=message):
        result_from_dict(json.loads(run(MIXED, "--json")[1]) | {"radii": radii})
