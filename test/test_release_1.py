"""What release 1 exported or documented still imports, and takes the calls that it took.

These tables are that release's interface. Add to the code as you like, but never edit a row to make it pass.
"""

from importlib.util import find_spec

import pytest
from support import releases

import bap_certifier

INTERFACES = {
    "msg/Assignment.msg": "155effc69781fe6c762f8c0a02794f07c2f54c84259a25a7534e6810c2241f05",
    "msg/Goal.msg": "894c5f4ecb2701517dd96df4b11fb5f08342931b797ca46f82326997a414ce6e",
    "msg/LeftOver.msg": "190a169e7da4b2a871ca8d816847846473eab8d1ef55a24796567095b4e089c6",
    "msg/Pair.msg": "29a6c9f9adb1259d63c82c7f68e7459386b25e8abe12e52b1bb5228cae249a14",
    "msg/Robot.msg": "6911fc5e9398ecf5f1e8830da6b698deaf1129ab7c6f274492f08a5bed40c530",
    "msg/Snap.msg": "333e23f0f364b325305171ebb364ca73df5b44236e655a46abd86392ba7c76e7",
    "srv/Assign.srv": "83c55c105b1f084c02c740ecedcf080ff59f9da0a3a1f95734fc60f6d07789f7",
}
EXPORTS = {
    "bap_certifier": "allowable_intervals Verdict certify_bounds Bounds BoundsMethod Certifier Result "
    "CertifierError CertifierWarning InputError LimitError load_map load_scenario OccupancyGrid "
    "Ball Box ShapeWorld",
    "bap_certifier.bounds": "Bounds BoundsMethod",
    "bap_certifier.bounds.roadmap": "RoadmapBounds",
    "bap_certifier.bounds.tangent": "TangentBounds",
    "bap_certifier.files": "EXAMPLE Scenario load_map load_scenario",
    "bap_certifier.plot": "save_plot",
    "bap_certifier.verify": "Audit audit",
}
RESULT = (
    "status certified gap bottleneck unit assignments idle_robots unserved_goals snapped iterations notes "
    "robots goals lower_bounds upper_bounds intervals options"
)
# `...` stands for a default whose value is not part of the interface.
SIGNATURES = {
    ":allowable_intervals": "weights, pairs, *, uniform=False",
    ":certify_bounds": "lower, upper, *, test='regret', tolerance=1e-6",
    ":Verdict": "pairs, certified, gap",
    ":Bounds": "*, lower, upper, paths, exact=False, details=..., note=''",
    ":BoundsMethod.refine": "self, robots, goals, budget",
    ":Certifier": "world, **options",
    ":Certifier.with_options": "self, **changes",
    ":Certifier.prepare": "self, cancel=None",
    ":Certifier.solve": "self, robots, goals, *, speeds=None, previous=None, cancel=None",
    ":Certifier.bounds": "self, robots, goals",
    ":load_map": "path",
    ":load_scenario": "path, **options",
    ":Result": "*, " + ", ".join(RESULT.split()),
    ":Result.to_dict": "self, *, paths=True, lower_bounds=True",
    ":OccupancyGrid": "data, resolution, origin=(0, 0, 0)",
    ":Ball": "center, radius",
    ":Box": "low, high",
    ":ShapeWorld": "bounds, *, balls=(), boxes=(), polygons=()",
    ".bounds.roadmap:RoadmapBounds": "world, options",
    ".bounds.roadmap:RoadmapBounds.refine": "self, robots, goals, budget",
    ".bounds.tangent:TangentBounds": "plane",
    ".bounds.tangent:TangentBounds.prepare": "self, budget",
    ".bounds.tangent:TangentBounds.refine": "self, robots, goals, budget",
    ".budget:Budget.check": "self",
    ".cli:main": "argv=None",
    ".files:Scenario": "*, world, robots, goals, speeds, options, files=()",
    ".plot:save_plot": "path, world, result, robots, goals",
    ".verify:Audit": "*, faults=(), proved=(), trusted=(), unproved=()",
    ".verify:audit": "scenario, result",
}
ATTRIBUTES = {
    ":Certifier": "world options",
    ":Result": RESULT,
    ":Verdict": "pairs certified gap",
    ":OccupancyGrid": "data resolution origin",
    ":Ball": "center radius",
    ":Box": "low high",
    ":ShapeWorld": "bounds balls boxes polygons dimension",
    ".result:Assignment": "robot goal length lower cost path heading",
    ".result:LeftOver": "name reason",
    ".result:Snap": "name kind original moved_to distance",
    ".result:Bottleneck": "lower upper",
    ".result:Iteration": "gap certified seconds details",
    ".limits:": "CELLS CORNERS TANGENTS ROBOTS GOALS SAMPLES COORDINATE SPEEDS TEXT_FILE_BYTES "
    "IMAGE_FILE_BYTES RESULT_FILE_BYTES",
}
DEFAULT_OPTIONS = {
    "occupied_threshold": 65,
    "unknown_is_free": False,
    "method": "auto",
    "test": "regret",
    "tolerance": 1e-6,
    "time_limit": 0,
    "threads": 0,
    "intervals": False,
    "n_min": 1024,
    "n_max": 262144,
    "alpha": 4,
    "zeta": 0.1,
    "eta": 0.1,
    "sampler": "auto",
    "seed": 0,
}


@pytest.mark.parametrize("module", EXPORTS)
def test_every_export_is_still_exported(module):
    releases.assert_exported(module, EXPORTS[module])


@pytest.mark.parametrize("name", SIGNATURES)
def test_every_call_is_still_accepted_and_means_the_same(name):
    releases.assert_takes_the_same_calls(name, SIGNATURES[name])


@pytest.mark.parametrize("name", ATTRIBUTES)
def test_every_attribute_is_still_there(name):
    releases.assert_has_attributes(name, ATTRIBUTES[name])


def test_every_option_is_still_taken_and_keeps_its_default():
    world = bap_certifier.ShapeWorld([[0, 0], [1, 1]])
    for given in ({}, DEFAULT_OPTIONS | {"snap_distance": 0.1}):
        options = bap_certifier.Certifier(world, safety_distance=0.1, **given).options
        assert {name: getattr(options, name) for name in DEFAULT_OPTIONS} == DEFAULT_OPTIONS


def test_errors_are_caught_as_they_were():
    assert issubclass(bap_certifier.LimitError, bap_certifier.InputError)
    assert issubclass(bap_certifier.InputError, bap_certifier.CertifierError)
    assert issubclass(bap_certifier.InputError, ValueError)
    assert issubclass(bap_certifier.CertifierWarning, UserWarning)


@pytest.mark.parametrize("module", ["__main__", "ros.main", "ros.demo.__main__", "ros.demo.simulator"])
def test_every_program_is_where_it_was(module):
    assert find_spec(f"bap_certifier.{module}")


@pytest.mark.parametrize(("file", "digest"), INTERFACES.items())
def test_a_released_interface_is_the_same_byte_for_byte(file, digest):
    releases.assert_interface_unchanged(file, digest)
