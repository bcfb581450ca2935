"""Gazebo's window for a world. The usual one looks at the origin, where most maps have nothing."""

import math
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.gazebo.elements import add

_PITCH = 1.0  # radians below the horizon
_LEAST_SPAN = 6.0  # metres
_UNSEEN = (
    "GzSceneManager",
    "InteractiveViewControl",
    "CameraTracking",
    "EntityContextMenuPlugin",
    "SelectEntities",
    "Spawn",
    "VisualizationCapabilities",
)
# The left edge, the width and the height in pixels of each panel along the top of the view.
_PANELS = {"WorldControl": (0, 160, 50), "Shapes": (160, 300, 50), "TransformControl": (460, 250, 50)}


def add_window(world: Element, points: Floats) -> None:
    """Add a view of these points, with tools to pause the world, and to put things into it and move them."""
    gui = add(world, "gui")
    x, y = (points.min(axis=0) + points.max(axis=0)) / 2
    distance = max(float(np.ptp(points, axis=0).max()), _LEAST_SPAN) * 1.1
    camera = (x, y - distance * math.cos(_PITCH), distance * math.sin(_PITCH), 0, _PITCH, math.pi / 2)
    look = {
        "engine": "ogre2",
        "scene": "scene",
        "ambient_light": (0.6, 0.6, 0.6),
        "background_color": (1, 1, 1),
    }
    _add_plugin(gui, "MinimalScene", {"state": "docked"}, camera_pose=camera, **look)
    for name in _UNSEEN:
        _add_plugin(gui, name, _floating(0, 5, 5))
    for name, place in _PANELS.items():
        buttons = {"play_pause": True, "step": True, "use_event": True} if name == "WorldControl" else {}
        _add_plugin(gui, name, _floating(*place) | {"cardBackground": "#666666"}, **buttons)


def _floating(x: float, width: float, height: float) -> dict[str, object]:
    return {"state": "floating", "resizable": False, "x": x, "y": 0, "z": 1, "width": width, "height": height}


def _add_plugin(gui: Element, name: str, properties: dict[str, object], /, **settings: object) -> None:
    plugin = add(gui, "plugin", name, **settings)
    plugin.set("filename", name)
    card = add(plugin, "gz-gui")
    for key, value in {"showTitleBar": False, **properties}.items():
        kind = "bool" if isinstance(value, bool) else "string" if isinstance(value, str) else "double"
        SubElement(card, "property", key=key, type=kind).text = str(value).lower()
