"""The few kinds of SDF element from which worlds and robots are put together."""

from typing import TypeAlias
from xml.etree.ElementTree import Element, SubElement

Colour: TypeAlias = tuple[float, float, float]


def add(parent: Element, tag: str, name: str | None = None, /, **children: object) -> Element:
    """Add an element and return it. A child's value is text, a number, a tuple, or a dict of its own."""
    element = SubElement(parent, tag, {} if name is None else {"name": name})
    for key, value in children.items():
        if isinstance(value, dict):
            add(element, key, **value)
        else:
            SubElement(element, key).text = _text(value)
    return element


def add_system(parent: Element, name: str, /, **settings: object) -> Element:
    """Add one of Gazebo's own systems, by a name such as `diff-drive`, and return it."""
    plugin = add(parent, "plugin", f"gz::sim::systems::{name.title().replace('-', '')}", **settings)
    plugin.set("filename", f"gz-sim-{name}-system")
    return plugin


def add_visual(link: Element, name: str, geometry: object, colour: Colour, **more: object) -> None:
    """Add a shape that cameras and lidars see."""
    material = {"ambient": (*colour, 1), "diffuse": (*colour, 1)}
    add(link, "visual", name, geometry=geometry, material=material, **more)


def at(x: float = 0, y: float = 0, z: float = 0, yaw: float = 0) -> tuple[float, ...]:
    """Return a level pose, in metres and radians."""
    return x, y, z, 0, 0, yaw


def _text(value: object) -> str:
    if isinstance(value, tuple):
        return " ".join(map(_text, value))
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)
