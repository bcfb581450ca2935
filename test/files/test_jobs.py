import pytest
from support.map_files import write_scenario

from bap_certifier import InputError, Job, load_scenario

PLACES = "{rack: [4.0, 2.5], dock: {x: 9, y: 3, yaw: 1.5}, 7: [0, 1]}"


def load(folder, jobs, **changes):
    return load_scenario(write_scenario(folder, **{"goals": None, "places": PLACES, "jobs": jobs, **changes}))


def test_stops_are_places_or_poses(tmp_path):
    jobs = (
        "{a: {stops: [rack, dock], dwell: [1, 2], release: 3, due: 4, allowed: r2}, b: {stops: [[1, 2], 7]}}"
    )
    scenario = load(tmp_path, jobs)
    assert scenario.jobs == {
        "a": Job(((4, 2.5), (9, 3, 1.5)), dwell=(1, 2), release=3, due=4, allowed=("r2",)),
        "b": Job(((1, 2), (0, 1))),
    }
    assert (scenario.goals, scenario.places["rack"]) == ({}, (4, 2.5))


def test_goals_count_as_jobs_with_their_allowed_robots(tmp_path):
    scenario = load(tmp_path, "[{stops: rack}]", goals="{g: [1, 1], h: [2, 2]}", allowed="{g: [r1]}")
    assert scenario.all_jobs == {
        "g": Job(((1, 1),), allowed=("r1",)),
        "h": Job(((2, 2),)),
        "job_0": Job(((4, 2.5),)),
    }


def test_places_may_stand_in_a_file(tmp_path):
    (tmp_path / "places.csv").write_text("name,x,y\nrack,1,2\n")
    scenario = load(tmp_path, "{a: {stops: [rack]}}", places="places.csv")
    assert (scenario.jobs["a"].stops, scenario.files[-1].name) == (((1, 2),), "places.csv")


@pytest.mark.parametrize(
    ("job", "cause"),
    [
        ("{stops: [rak]}", r"\.stops\[0\]: there is no place 'rak'.*did you mean 'rack'"),
        ("{stops: [1.5, 2]}", r"\.stops\[0\]: .*a point has its own brackets"),
        ("{stops: []}", r"\.stops: there are none"),
        ("{stops: }", r"\.stops: there are none"),
        ("{dwell: 1}", ": the key 'stops' is missing"),
        ("{stops: [rack], dwell: -1}", r"\.dwell: must be from 0"),
        ("{stops: [rack], dwell: [1, 2]}", r"\.dwell: expected one number, got 2"),
        ("{stops: [rack], dwell: 1,5}", ": a stray '5' follows a comma"),
        ("{stops: [rack], due: noon}", r"\.due: expected a number"),
        ("{stops: [rack], allowed: [r3]}", r"\.allowed: there is no robot 'r3'"),
        ("{stops: [rack], allowed: }", r"\.allowed: expected a robot's name or a list"),
        ("{stops: [rack], relase: 1}", r"\.relase: unknown key; did you mean 'release'"),
        ("[rack, dock]", ": expected a job"),
    ],
)
def test_a_bad_job_is_named_with_its_line_and_the_cause(tmp_path, job, cause):
    with pytest.raises(InputError, match=rf"scenario.yaml:5: jobs\.x{cause}"):
        load(tmp_path, f"{{x: {job}}}")


def test_a_job_cannot_hide_a_goal(tmp_path):
    with pytest.raises(InputError, match="job 'g' has the name of a goal"):
        load(tmp_path, "{g: {stops: [rack]}}", goals="{g: [1, 1]}")
