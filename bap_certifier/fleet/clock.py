"""The manager's one sense of time, made from the readings that its caller gives it."""

_LONGEST_STEP = 1.0  # seconds


class ElapsedTime:
    """Time that only runs forward, made from readings of a clock that may pause or jump.

    A jump back takes no time. Neither does the step away from 0, which a simulated clock reads until it is
    first heard.

    Attributes:
        stamp: The last reading, in seconds. Poses and plans are stamped by it.
        now: The seconds that the clock has run forward.
        watched: Like `now`, but a step of more than a second counts as one. Robots are judged by this,
            since it is not their fault that nobody has looked.
    """

    def __init__(self) -> None:
        self.stamp = self.now = self.watched = 0.0

    def of_stamp(self, stamp: float) -> float:
        """Return what `now` is when the clock reads this, if it does not jump."""
        return self.now + stamp - self.stamp

    def to_stamp(self, now: float) -> float:
        """Return what the clock reads at this value of `now`, if it does not jump."""
        return self.stamp + now - self.now

    def advance(self, reading: float) -> None:
        """Take in the clock's next reading, in seconds."""
        step = max(reading - self.stamp, 0.0) if self.stamp else 0.0
        self.stamp = reading
        self.now += step
        self.watched += min(step, _LONGEST_STEP)
