"""The one family of exceptions that this package raises, and its warning."""

import difflib
from collections.abc import Iterable

# Other tools' words for this package's. By spelling alone, most would lead to the wrong one.
_SYNONYMS = {
    "safety_distance": (
        "robot_radius", "radius", "footprint", "robot_footprint", "footprint_radius", "inscribed_radius",
        "robot_size", "robot_width", "robot_diameter", "clearance",
    ),
    "goals": ("waypoints", "targets", "goal_poses"),
    "robots": ("starts", "initial_poses", "robot_poses", "robot_names"),
    "speeds": ("max_speed", "robot_speed", "robot_speeds", "max_vel_x", "velocity"),
    "radii": ("robot_radii",),
    "map": ("yaml_filename", "map_file"),
}  # fmt: skip


class CertifierError(Exception):
    """Base of every error that this package raises on purpose. Its message is one line."""


class InputError(CertifierError, ValueError):
    """The error for a file, option, pose or matrix that is wrong or ambiguous."""


class LimitError(InputError):
    """The error for an input that is larger than one of the limits in `bap_certifier.limits`."""


class CertifierWarning(UserWarning):
    """The warning for input that was read as written, but is probably not what its author meant."""


def nearest_word(word: object, choices: Iterable[str], likeness: float = 0.6) -> str | None:
    """Return the choice that `word` is probably a misspelling of, or None. `likeness` is from 0 to 1."""
    close = difflib.get_close_matches(str(word).lower(), list(choices), n=1, cutoff=likeness)
    return close[0] if close else None


def suggestion(word: object, choices: Iterable[str]) -> str:
    """Return the end of a message that offers the nearest valid word, or else lists them all."""
    choices = list(choices)
    for choice in choices:
        if _plain(word) in _SYNONYMS.get(_plain(choice), ()):
            meaning = " It is the radius of a circle round the robot." * (_plain(choice) == "safety_distance")
            return f"did you mean '{choice}'?{meaning}"
    close = nearest_word(word, choices)
    return f"did you mean '{close}'?" if close is not None else f"expected one of {', '.join(choices)}"


def _plain(word: object) -> str:
    """Return a key or a flag in the spelling of a key."""
    return str(word).lower().lstrip("-").replace("-", "_")
