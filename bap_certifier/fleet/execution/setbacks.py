"""How often a robot has got stuck without getting on, which tells whether it is worth waiting for."""

from bap_certifier.fleet.settings import Settings

_TRIES = 2  # times that a robot gets stuck without getting on, before nothing more is hoped of it


class Setbacks:
    """The count of the times in a row that one robot has got stuck.

    Attributes:
        metres: Those that the robot has driven since the last time. Add to them.
    """

    def __init__(self) -> None:
        self.count, self.metres = 0, 0.0
        self._stuck_since: float | None = None
        self._blocked_again = False

    def put_down_to_blockage(self) -> None:
        """Note that the robot is about to get stuck through no fault of its own, which uses up no try."""
        self.count, self._blocked_again = 0, self.count > 0

    def update(self, now: float, settings: Settings, *, stuck: bool, arrived: bool) -> None:
        """Note that the robot has got stuck, or has got on since."""
        if self.metres >= settings.probe_length or (self.metres and arrived):
            self.count = 0
        if not stuck:
            self._stuck_since, self._blocked_again = None, False
        elif self._stuck_since is None:
            self._stuck_since, self.count, self.metres = now, self.count + 1, 0.0

    def leave_hope(self, now: float, settings: Settings, *, stalled: bool) -> bool:
        """Tell whether the robot is stuck, but so lately and so seldom that it may well drive again.

        A robot that has `stalled` has had one `stall_timeout` already, and gets only one more. One that
        has come back to meet a blockage again is worth a long wait, since its driver rests longer each time.
        """
        patience = max(settings.stall_timeout, 0 if stalled else settings.recovery_timeout)
        patience = max(patience, settings.blockage_timeout * self._blocked_again)
        return self._stuck_since is not None and now - self._stuck_since < patience and self.count <= _TRIES
