"""A running Gazebo with no screen, and the small relay through which its robots are seen and driven.

The relay stands in for ros_gz_bridge, which the ROS wheels lack. It is compiled against the Gazebo at hand.
"""

import os
import signal
import subprocess
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from bap_certifier.errors import InputError
from bap_certifier.gazebo.installation import conda_prefix, find_gz, gz_environment, server_command

_BUILD_SECONDS = 300.0
_END_SECONDS = 5.0  # after Ctrl-C, until a process is killed


class GazeboRelay:
    """The pipes of the relay.

    Attributes:
        processes: Gazebo and the relay, by those names.
    """

    def __init__(self, server: "subprocess.Popen[bytes]", relay: "subprocess.Popen[bytes]") -> None:
        assert relay.stdin and relay.stdout
        self.processes = {"Gazebo": server, "the relay": relay}
        self._commands, self._poses, self._rest = relay.stdin, relay.stdout, b""
        os.set_blocking(self._poses.fileno(), False)

    def poses(self) -> Iterator[tuple[str, list[float]]]:
        """Yield the robot and `t, x, y, yaw` of each true pose that has arrived."""
        *lines, self._rest = (self._rest + (self._poses.read() or b"")).split(b"\n")
        for line in lines:
            robot, *numbers = line.decode().split()
            yield robot, [float(each) for each in numbers]

    def command(self, robot: str, speed: float, turn_rate: float) -> None:
        """Send a robot a velocity, in m/s and rad/s."""
        with suppress(BrokenPipeError):  # `processes` tells of its end
            self._commands.write(f"{robot} {speed:.6f} {turn_rate:.6f}\n".encode())


@contextmanager
def running_gazebo(world: Path, robots: Sequence[str], log: IO[str]) -> Iterator[GazeboRelay]:
    """Run a world that no other Gazebo can hear, and end it afterwards. The relay is built beside the world.

    Raises:
        InputError: If Gazebo is not installed, or the relay cannot be built.
    """
    gz = find_gz()
    environment = gz_environment(gz) | {"GZ_IP": "127.0.0.1", "GZ_PARTITION": f"bap_{uuid.uuid4().hex}"}
    environment.pop("GZ_RELAY", None)
    program = _build_relay(world.parent / "relay", gz, environment, log)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with ExitStack() as stack:
        server = stack.enter_context(
            process_group(server_command(gz, world), env=environment, stdout=log, stderr=log)
        )
        relay = stack.enter_context(
            process_group([str(program), *robots], env=environment, stderr=log, **pipes)
        )
        yield GazeboRelay(server, relay)


@contextmanager
def process_group(command: Sequence[str], **options: Any) -> Iterator["subprocess.Popen[bytes]"]:
    """Start a command in a process group of its own, and end that group afterwards, also if it hangs."""
    with subprocess.Popen(command, start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            for number in (signal.SIGINT, signal.SIGKILL):
                with suppress(ProcessLookupError, subprocess.TimeoutExpired):
                    os.killpg(process.pid, number)
                    process.wait(_END_SECONDS)


def _build_relay(folder: Path, gz: Path, environment: Mapping[str, str], log: IO[str]) -> Path:
    configure = ["cmake", "-S", str(Path(__file__).parent), "-B", str(folder)]
    if prefix := conda_prefix(gz):
        configure.append(f"-DCMAKE_PREFIX_PATH={prefix}")
    try:
        for command in (configure, ["cmake", "--build", str(folder)]):
            subprocess.run(
                command, env=environment, stdout=log, stderr=log, timeout=_BUILD_SECONDS, check=True
            )
    except (OSError, subprocess.SubprocessError):
        raise InputError(
            "the relay to Gazebo cannot be built; it needs cmake, g++, pkg-config and the headers of "
            f"Gazebo Harmonic (gz-transport13); see {log.name}"
        ) from None
    return folder / "relay"
