"""What a change of the inputs leaves of a plan that was begun before it."""

import enum


class Change(enum.Enum):
    """The kinds of change. Each lowers the flag."""

    MAP = enum.auto()  # the paths beat older ones, and the proof may still stand
    MORE_WORK = enum.auto()  # goals or delays were added: the paths are right, but may no longer be the best
    NEXT_LEG = enum.auto()  # likewise, and that is so common that it cancels no solve
    OTHER = enum.auto()  # the paths may be wrong
