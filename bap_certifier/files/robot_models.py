"""A scenario's keys that make simulated robots less than ideal."""

from collections.abc import Mapping, Sequence

from bap_certifier.files.disk import errors_at, printable
from bap_certifier.files.fields import Field
from bap_certifier.options import Spec
from bap_certifier.robot_specs import unknown_name
from bap_certifier.sim.model import RobotModel

MODEL_KEYS = {
    "acceleration": Spec(float, "The limit on speeding up and on braking, in m/s².", 0.01, 1e6),
    "turn_rate": Spec(float, "The fastest turn, in rad/s.", 0.01, 1e6),
    "latency": Spec(float, "The seconds that a clearance takes to the robot, and a pose back.", 0, 10),
    "pose_noise": Spec(float, "The largest random error of a reported position, in metres.", 0, 1),
}


def read_robot_models(document: Field, robots: Sequence[str]) -> dict[str, dict[str, float]]:
    """Return by robot its values of `MODEL_KEYS`, each of which is one number for all, or numbers by name.

    Raises:
        InputError: If a value is out of range, or a name is unknown.
    """
    models: dict[str, dict[str, float]] = {}
    for key in (key for key in MODEL_KEYS if key in document):
        field = document[key]
        if field.is_list:
            raise field.unexpected("one number, or numbers by robot's name")
        for name, entry in (field.entries() if field.is_mapping else dict.fromkeys(robots, field)).items():
            if name not in robots:
                raise field.error(printable(unknown_name("robot", name, robots)))
            number = entry.number()
            with errors_at(f"{entry.file}:{entry.node.line}"):
                models.setdefault(name, {})[key] = MODEL_KEYS[key].convert(key, number)
    return models


def robot_model(speed: float, values: Mapping[str, float]) -> RobotModel:
    """Return the model of a robot with this speed in m/s, and these values of `MODEL_KEYS`."""
    others = dict(values)
    latency = others.pop("latency", 0.0)
    return RobotModel(speed=speed, path_latency=latency, pose_latency=latency, **others)
