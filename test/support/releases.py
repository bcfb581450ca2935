"""Checks that a released name is still there, and still takes the calls that it took."""

import dataclasses
import hashlib
import inspect
from pathlib import Path
from pkgutil import resolve_name


def assert_exported(module, names):
    exported = {}
    exec(f"from {module} import *", exported)
    assert set(names.split()) <= set(exported)


def assert_takes_the_same_calls(name, signature):
    """`...` in the released signature stands for a default whose value is not part of the interface."""
    old = inspect.signature(eval(f"lambda {signature}: None")).parameters.values()
    new = inspect.signature(resolve_name("bap_certifier" + name))
    named = [each for each in old if each.kind is not each.VAR_KEYWORD]

    by_place = [each.name for each in named if each.kind is each.POSITIONAL_OR_KEYWORD]
    assert new.bind_partial(*by_place).arguments == {each: each for each in by_place}
    new.bind(**{each.name: None for each in old})

    shortest = new.bind(**{each.name: None for each in named if each.default is each.empty})
    shortest.apply_defaults()
    defaults = {each.name: each.default for each in named if each.default not in (each.empty, ...)}
    assert {key: shortest.arguments[key] for key in defaults} == defaults


def assert_has_attributes(name, attributes):
    owner = resolve_name("bap_certifier" + name)
    fields = [each.name for each in dataclasses.fields(owner)] if dataclasses.is_dataclass(owner) else []
    assert set(attributes.split()) <= {*dir(owner), *fields}


def assert_interface_unchanged(file, digest):
    """A new field changes a type's hash, and cuts off every client that was built before."""
    folder = Path(__file__).parents[2] / "interfaces"
    assert hashlib.sha256((folder / file).read_bytes()).hexdigest() == digest
    assert file in (folder / "CMakeLists.txt").read_text().split()
