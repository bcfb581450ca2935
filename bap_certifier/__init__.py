"""Assign robots to goals so that the last one arrives soonest, and prove that no assignment is better.

The names below are the public interface. Each is imported on first use, so that the command line starts
quickly and `bap-certify verify` runs without loading the planner.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bap_certifier.assignment.intervals import allowable_intervals as allowable_intervals
    from bap_certifier.assignment.verdict import Verdict as Verdict
    from bap_certifier.assignment.verdict import certify_bounds as certify_bounds
    from bap_certifier.bounds.protocol import Bounds as Bounds
    from bap_certifier.bounds.protocol import BoundsMethod as BoundsMethod
    from bap_certifier.certifier import Certifier as Certifier
    from bap_certifier.errors import CertifierError as CertifierError
    from bap_certifier.errors import CertifierWarning as CertifierWarning
    from bap_certifier.errors import InputError as InputError
    from bap_certifier.errors import LimitError as LimitError
    from bap_certifier.files import load_map as load_map
    from bap_certifier.files import load_scenario as load_scenario
    from bap_certifier.jobs import Job as Job
    from bap_certifier.result import Result as Result
    from bap_certifier.tour_result import TourResult as TourResult
    from bap_certifier.traffic.schedule import Schedule as Schedule
    from bap_certifier.world.grid import OccupancyGrid as OccupancyGrid
    from bap_certifier.world.shapes import Ball as Ball
    from bap_certifier.world.shapes import Box as Box
    from bap_certifier.world.shapes import ShapeWorld as ShapeWorld

_HOMES = {
    "allowable_intervals": "assignment.intervals",
    "Verdict": "assignment.verdict",
    "certify_bounds": "assignment.verdict",
    "Bounds": "bounds.protocol",
    "BoundsMethod": "bounds.protocol",
    "Certifier": "certifier",
    "CertifierError": "errors",
    "CertifierWarning": "errors",
    "InputError": "errors",
    "LimitError": "errors",
    "load_map": "files",
    "load_scenario": "files",
    "Job": "jobs",
    "Result": "result",
    "TourResult": "tour_result",
    "Schedule": "traffic.schedule",
    "OccupancyGrid": "world.grid",
    "Ball": "world.shapes",
    "Box": "world.shapes",
    "ShapeWorld": "world.shapes",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})
