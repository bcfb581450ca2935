"""The largest inputs that are accepted. Each limit is checked before the input's memory is taken."""

from bap_certifier.errors import LimitError

CELLS = 400_000_000  # of a map, known or not
CORNERS = 4_000_000  # of all obstacles together, convex or not
TANGENTS = 10_000_000  # free segments between corners, or between poses and corners
ROBOTS = 5_000
GOALS = 5_000
JOBS = 2_500  # of one solve of tours, goals included
STOPS = 5_000  # of those jobs together; also the most places
STOP_PAIRS = 50_000_000  # the square of the jobs or of their different stops, times the different radii
EFFORT = 1e4  # of one solve of tours
SAMPLES = 5_000_000  # of one roadmap
COORDINATE = 1e8  # metres from zero; doubles still resolve 15 nm there
SPEEDS = (1e-6, 1e6)  # the least and the most, in metres a second
RADII = (1e-5, 1e6)  # likewise, in metres
DELAYS = (0.0, 1e6)  # likewise, in seconds
DWELLS = (0.0, 1e6)  # likewise
TIMES = (-1e8, 1e8)  # a job's release and due time, in seconds from the start of the plan
SIZES = 16  # different values among one solve's `radii`; each has a prepared map of its own
TEXT_FILE_BYTES = 16 * 2**20  # a scenario, or a map's yaml
IMAGE_FILE_BYTES = 2 * 2**30
RESULT_FILE_BYTES = 2**30


def require_within(count: int, limit: int, what: str, advice: str = "") -> None:
    """Raise `LimitError` if there are more than `limit` of `what`."""
    if count > limit:
        raise LimitError(f"{count:,} {what} exceed the limit of {limit:,}" + (advice and f"; {advice}"))
