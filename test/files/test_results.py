import copy
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bap_certifier import Ball, Certifier, InputError, ShapeWorld
from bap_certifier.files import Scenario
from bap_certifier.files.results import load_result, result_text
from bap_certifier.verify import audit

SCENARIO = Scenario(
    world=ShapeWorld([[0, 0], [4, 4]], balls=[Ball((2, 2), 0.5)]),
    robots={"ロボ": (1.45, 2), "off": (9, 9), "spare": (0, 0)},
    goals={"dock": (1, 3, 0.5), "buried": (2, 2)},
    speeds=None,
    options={"safety_distance": 0.1, "intervals": True},
)
RESULT = Certifier(SCENARIO.world, **SCENARIO.options).solve(SCENARIO.robots, SCENARIO.goals)


def places(tree, trail=()):
    """The keys and indices that lead to every value in a JSON tree."""
    children = tree.items() if isinstance(tree, dict) else enumerate(tree) if isinstance(tree, list) else ()
    return [place for key, child in children for place in [(*trail, key), *places(child, (*trail, key))]]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])  # the last is a PowerShell redirect
def test_a_saved_result_reads_back_whole(tmp_path, encoding):
    (tmp_path / "r.json").write_text(result_text(RESULT), encoding=encoding)
    assert load_result(tmp_path / "r.json").to_dict() == RESULT.to_dict()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (result_text(RESULT)[:-20], "expected a result in JSON"),
        ("[" * 100_000, "expected a result in JSON"),
        ('{"world": {}}', "this is a scenario"),
        ('{"gap": 1, "gap": 0}', "duplicate key 'gap'"),
        ('{"format_version": 2}', "format_version: this release reads version 1, got 2"),
        (json.dumps(RESULT.to_dict(paths=False)), r"assignments\[0\]: the key 'path' is missing"),
        (json.dumps(RESULT.to_dict() | {"lower_bounds": [[1.0]]}), "lower_bounds: expected 3 rows of 2"),
        (json.dumps(RESULT.to_dict() | {"lower_bounds": [[1.0, float("nan")]] * 3}), ".*expected a finite"),
        (json.dumps(RESULT.to_dict() | {"certified": "false"}), "certified: expected true or false"),
    ],
    ids=lambda value: value[:20],
)
def test_a_malformed_result_is_refused_by_file_field_and_cause(tmp_path, text, message):
    (tmp_path / "r.json").write_text(text)
    with pytest.raises(InputError, match=rf"r\.json: {message}"):
        load_result(tmp_path / "r.json")


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=400)
@given(
    st.sampled_from(places(RESULT.to_dict())),
    st.floats() | st.sampled_from([None, True, -1, 10**400, "dock", "goal", {}, [], [1], [[]], [[], []]]),
)
def test_any_edit_is_refused_or_judged(tmp_path_factory, place, value):
    data = parent = copy.deepcopy(RESULT.to_dict())
    for key in place[:-1]:
        parent = parent[key]
    parent[place[-1]] = value
    (path := tmp_path_factory.getbasetemp() / "edited.json").write_text(json.dumps(data))
    try:
        findings = audit(SCENARIO, load_result(path))
    except InputError as error:
        assert str(error).startswith(str(path))
    else:
        assert bool(findings.faults) != bool(findings.proved)
