"""pip reads the least versions from setup.py, and ROS's tools from package.xml. They must agree."""

import ast
from pathlib import Path
from xml.etree import ElementTree

ROOT = Path(__file__).parents[1]
ROSDEP_KEYS = {"Pillow": "python3-pil", "PyYAML": "python3-yaml", "python": "python3"}


def setup_argument(name):
    tree = ast.parse((ROOT / "setup.py").read_text())
    (value,) = (node.value for node in ast.walk(tree) if isinstance(node, ast.keyword) and node.arg == name)
    return ast.literal_eval(value)


def test_both_state_the_same_least_version_of_python_and_of_every_library():
    requirements = [*setup_argument("install_requires"), f"python{setup_argument('python_requires')}"]
    for_pip = dict(each.split(">=") for each in requirements)
    needed = ElementTree.parse(ROOT / "package.xml").findall("exec_depend")
    for_ros = {each.text: each.get("version_gte") for each in needed if each.text.startswith("python3")}
    assert for_ros == {ROSDEP_KEYS.get(name, f"python3-{name}"): least for name, least in for_pip.items()}


def test_the_two_packages_are_released_under_one_version():
    manifests = (ROOT / "package.xml", ROOT / "interfaces" / "package.xml")
    assert {ElementTree.parse(each).findtext("version") for each in manifests} == {setup_argument("version")}
