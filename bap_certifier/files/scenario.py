"""Scenarios: a world, robots, goals or jobs, and options in one YAML or JSON file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

from bap_certifier import limits
from bap_certifier.files.disk import AnyPath, errors_at
from bap_certifier.files.fields import Field, parse_option
from bap_certifier.files.jobs import read_jobs
from bap_certifier.files.keepout import NEEDS_A_MAP, Keepout, read_masked_map
from bap_certifier.files.lookup import named_file
from bap_certifier.files.maps import refuse_image
from bap_certifier.files.pose_lists import read_poses
from bap_certifier.files.robot_models import MODEL_KEYS, read_robot_models
from bap_certifier.files.robot_specs import ROBOT_SPEC_KEYS, read_robot_specs
from bap_certifier.files.worlds import read_world
from bap_certifier.jobs import Job
from bap_certifier.options import DEFAULTS, SPECS, Options
from bap_certifier.world.grid import OccupancyGrid
from bap_certifier.world.shapes import ShapeWorld

EXAMPLE = Path(__file__).resolve().parent.parent / "example" / "scenario.yaml"
FORMAT_VERSION = 1

PointsByName: TypeAlias = Mapping[str, tuple[float, ...]]

_KEYS = (
    "format_version",
    "map",
    "keepout",
    "world",
    "robots",
    "goals",
    "places",
    "jobs",
    *ROBOT_SPEC_KEYS,
    "parking",
    *MODEL_KEYS,
    *SPECS,
)


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """One problem: `Certifier(s.world, **s.options).solve(s.robots, s.goals, **s.traits)` solves it.

    With jobs, the call is `solve_tours(s.robots, s.all_jobs)`, with `speeds`, `radii` and `delays`.

    Attributes:
        world: The map or the shapes, with the zones of any keep-out mask blocked.
        robots, goals: Points by name, in metres. In the plane a third number is a heading in radians.
        speeds: Metres a second by robot name, or None.
        radii, delays: Metres and seconds, for the robots that have their own, or None.
        allowed: The robots that may take a goal, for the goals that not all may take, or None.
        options: The options that were given, by name.
        files: All files that were read: the scenario first, then any map and any mask, each with its image,
            then any files of robots, goals, places and parking places.
        keepout: The map and the mask of which `world` is made, or None without a mask.
        places: Points by name, which the file's jobs may have as stops.
        jobs: By name, with points for stops. No job has the name of a goal.
        parking: Points by name, for the idle robots of a simulated shift.
        models: By robot, the `acceleration`, `turn_rate`, `latency` and `pose_noise` that it was given.
    """

    world: OccupancyGrid | ShapeWorld
    robots: PointsByName
    goals: PointsByName
    speeds: Mapping[str, float] | None
    options: dict[str, Any]
    files: tuple[Path, ...] = ()
    keepout: Keepout | None = None
    radii: Mapping[str, float] | None = None
    delays: Mapping[str, float] | None = None
    allowed: Mapping[str, tuple[str, ...]] | None = None
    places: PointsByName = field(default_factory=dict)
    jobs: Mapping[str, Job] = field(default_factory=dict)
    parking: PointsByName = field(default_factory=dict)
    models: Mapping[str, Mapping[str, float]] = field(default_factory=dict)

    @property
    def all_jobs(self) -> dict[str, Job]:
        """All the work as jobs: each goal as a job of one stop, with its allowed robots, and then `jobs`."""
        allowed = self.allowed or {}
        goals = {name: Job((point,), allowed=allowed.get(name)) for name, point in self.goals.items()}
        return {**goals, **self.jobs}

    @property
    def traits(self) -> dict[str, Any]:
        """The robot specs `speeds`, `radii`, `delays` and `allowed`, as arguments of `Certifier.solve`."""
        return {name: getattr(self, name) for name in ROBOT_SPEC_KEYS}


def load_scenario(
    path: AnyPath,
    *,
    keepout: AnyPath | None = None,
    robots: AnyPath | None = None,
    goals: AnyPath | None = None,
    **options: Any,
) -> Scenario:
    """Load a scenario and the files that it names. Any `options` replace those in the file.

    `keepout` is a keep-out mask's YAML file, and `robots` and `goals` are files of poses. Each replaces
    what the scenario has under that key.

    Raises:
        InputError: If a file is missing, malformed, ambiguous or past a limit.

    Warns:
        CertifierWarning: As `load_map` does, if a mask forbids nothing, and if part of a pose is ignored.
    """
    refuse_image(Path(path), "a scenario in YAML or JSON")
    document = Field.read(path)
    _refuse_other_kinds(document)
    document.require_version(FORMAT_VERSION)
    document.allow_only(_KEYS)
    options = _options(document) | options
    with errors_at(document):
        threshold = Options.from_mapping(options).occupied_threshold
    if ("map" in document) == ("world" in document):
        raise document.error("expected one of the keys 'map' and 'world', got " + _both_or_neither(document))
    mask = _mask(document, keepout)

    shapes = read_world(document["world"]) if "world" in document else None
    dimension = 2 if shapes is None else shapes.dimension
    starts, robot_files = read_poses(robots or document["robots"], "robot", limits.ROBOTS, dimension)
    ends, goal_files = (
        read_poses(goals or document["goals"], "goal", limits.GOALS, dimension)
        if goals or "goals" in document or "jobs" not in document
        else ({}, ())
    )
    places, place_files = (
        read_poses(document["places"], "place", limits.STOPS, dimension) if "places" in document else ({}, ())
    )
    jobs = _jobs(document["jobs"], places, starts, ends, dimension) if "jobs" in document else {}
    parking, parking_files = (
        read_poses(document["parking"], "place", limits.ROBOTS, dimension)
        if "parking" in document
        else ({}, ())
    )
    models = read_robot_models(document, list(starts))
    specs = read_robot_specs(document, list(starts), list(ends))
    world, parts, files = (
        read_masked_map(named_file(document["map"]), mask, threshold)
        if shapes is None
        else (shapes, None, ())
    )
    return Scenario(
        world=world,
        robots=starts,
        goals=ends,
        options=options,
        files=(Path(path), *files, *robot_files, *goal_files, *place_files, *parking_files),
        keepout=parts,
        places=places,
        jobs=jobs,
        parking=parking,
        models=models,
        **specs,
    )


def _jobs(
    given: Field, places: PointsByName, robots: PointsByName, goals: PointsByName, dimension: int
) -> dict[str, Job]:
    jobs = read_jobs(given, places, robots, dimension)
    for name in jobs:
        if name in goals:
            raise given.error(f"job {name!r} has the name of a goal, and a goal is a job too; rename one")
    return jobs


def _refuse_other_kinds(document: Field) -> None:
    if "image" in document and "robots" not in document:
        raise document.error(
            "this is a map, not a scenario; name it under 'map:' in one, or give it as --map"
        )
    if "waypoints" in document and len(document.entries()) == 1:
        raise document.error(
            "these are waypoints, not a scenario; name them under 'goals:' in one, or give them as --goals"
        )
    if ("assignments" in document and "status" in document) or ("tours" in document and "gap" in document):
        raise document.error("this is a result, not a scenario")


def _both_or_neither(document: Field) -> str:
    return "both" if "map" in document else "neither"


def _mask(document: Field, given: AnyPath | None) -> Path | None:
    """Return the path of the keep-out mask, or None.

    A key with no value is refused, because a mask that was meant must never be taken for none.
    """
    if given is None and "keepout" not in document.entries():
        return None
    if "world" in document:
        raise (document["keepout"] if given is None else document).error(NEEDS_A_MAP)
    return named_file(document["keepout"]) if given is None else Path(given)


def _options(document: Field) -> dict[str, Any]:
    options = {}
    for name, entry in document.entries().items():
        unset = name not in document and DEFAULTS.get(name, "required") is None
        if name in SPECS and not unset:
            text = entry.text("one value")
            with errors_at(f"{entry.file}:{entry.node.line}"):
                options[name] = parse_option(name, text)
    return options
