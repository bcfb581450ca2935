"""The paper's `Upper` and `Lower` (Algorithm 3), round after round."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from functools import cached_property, partial

import numpy as np
from scipy.spatial.distance import cdist

from bap_certifier import limits
from bap_certifier.arrays import Floats, Pair
from bap_certifier.bounds.protocol import Bounds
from bap_certifier.bounds.roadmap.free_space import FreeSpace
from bap_certifier.bounds.roadmap.graph import RoadmapPaths
from bap_certifier.bounds.roadmap.samplers import Sampler, choose_sampler, make_sampler
from bap_certifier.bounds.roadmap.tuning import Tuning, sample_counts
from bap_certifier.budget import Budget
from bap_certifier.options import Options
from bap_certifier.world.plane import Plane
from bap_certifier.world.protocol import World, slack

_COORDINATES = 4 * limits.SAMPLES  # of one round's samples; as many again are kept between solves
_KEPT_ROUNDS = 16
_QUIET_SECONDS = 1.0  # a round that ends sooner shows no progress


@dataclass(frozen=True)
class RoundSetup:
    """One round's tuning and free spaces, which no pose changes. `relaxed` is None where beta is 0."""

    tuning: Tuning
    safe: FreeSpace
    relaxed: FreeSpace | None


class RoadmapBounds:
    """A `BoundsMethod` with upper bounds from a safe roadmap, and lower bounds from one that cuts corners.

    Making one is cheap: the world's obstacles are first read by `refine` or `search`.

    Args:
        plane: This world at this `safety_distance`, if its outline is to be shared.

    Raises:
        InputError: If the sampler does not fit the world's dimension, or the samples would not fit memory.
    """

    def __init__(self, world: World, options: Options, plane: Plane | None = None) -> None:
        limits.require_within(
            options.n_max, _COORDINATES // world.dimension, f"samples in {world.dimension}D", "lower n_max"
        )
        self._world, self._options = world, options
        self._plane = plane or Plane(world, options.safety_distance)
        self._sampler_name = choose_sampler(options.sampler, world.dimension)
        self._setups: dict[int, RoundSetup] = {}

    def refine(self, robots: Floats, goals: Floats, budget: Budget) -> Iterator[Bounds]:
        """Yield the best bounds so far after each round, from `n_min` samples to `n_max`."""
        robots, goals = self._world.to_local(robots), self._world.to_local(goals)
        shape = len(robots), len(goals)
        lower = straight = budget.matrix(shape, lambda rows: cdist(robots[rows], goals))
        upper: Floats = np.broadcast_to(np.inf, shape)
        roadmaps: dict[int, RoadmapPaths] = {}  # by round; only those that are some pair's best
        best = np.zeros(shape, np.uint32)  # for each pair, which of the roadmaps gave its upper bound
        for number, n in enumerate(sample_counts(self._options)):
            tuning, safe, relaxed = self.search(n, robots, goals, budget)
            earlier_lower, earlier_upper, earlier_best = lower, upper, best
            lower = lower if relaxed is None else np.empty(shape)
            upper, best, tight = np.empty(shape), np.empty_like(best), True
            used = np.zeros(number + 1, bool)
            for rows in budget.blocks(shape):
                if relaxed is not None:
                    lower[rows] = np.maximum(earlier_lower[rows], tuning.beta * relaxed.lengths[rows])
                # A sum of steps can round to below their line.
                lengths = np.maximum(safe.lengths[rows], straight[rows])
                best[rows] = np.where(lengths < earlier_upper[rows], number, earlier_best[rows])
                upper[rows] = np.minimum(earlier_upper[rows], lengths)
                used[best[rows]] = True
                tight = tight and np.array_equal(lower[rows], upper[rows])
            roadmaps = {each: known for each, known in {**roadmaps, number: safe}.items() if used[each]}
            yield Bounds(
                lower=lower,
                upper=upper,
                paths=partial(self._paths, roadmaps, best),
                details={"n": n, **asdict(tuning)},
                note=self._note(n, tuning),
            )
            if tight:
                return

    def search(
        self, n: int, robots: Floats, goals: Floats, budget: Budget
    ) -> tuple[Tuning, RoadmapPaths, RoadmapPaths | None]:
        """Run one round in the world's own frame; return its tuning, and its safe and its relaxed paths."""
        setup = self._setup(n, budget)
        searches = min(len(robots), len(goals)) * (2 if setup.relaxed else 1)
        with _progress(n, searches) as on_search:

            def roadmaps(space: FreeSpace) -> RoadmapPaths:
                return RoadmapPaths(space, setup.tuning.radius, robots, goals, budget, on_search)

            return setup.tuning, roadmaps(setup.safe), roadmaps(setup.relaxed) if setup.relaxed else None

    @cached_property
    def _sampler(self) -> Sampler:
        """The sampler, made on first use because finding a grid's box reads every cell."""
        return make_sampler(self._sampler_name, self._world.box, self._options.seed)

    def _setup(self, n: int, budget: Budget) -> RoundSetup:
        if n in self._setups:
            return self._setups[n]
        budget.check()
        s = self._options.safety_distance
        points, dispersion = self._sampler.draw(n, budget)
        tuning = Tuning.of(dispersion, self._options)
        # The proof needs a margin of half the radius, beyond the slack; the walls need some thickness.
        margin = min(max(tuning.delta, tuning.radius / 2 + 2 * slack(s)), s - slack(s))
        setup = RoundSetup(
            tuning,
            FreeSpace(self._plane, slack(s) / 2, points, budget),
            FreeSpace(self._plane, margin, points, budget) if tuning.beta > 0 else None,
        )
        if len(self._setups) < _KEPT_ROUNDS and (n + sum(self._setups)) * points.shape[1] <= _COORDINATES:
            self._setups[n] = setup
        return setup

    def _paths(
        self, roadmaps: dict[int, RoadmapPaths], best: np.ndarray, pairs: Sequence[Pair]
    ) -> list[Floats]:
        return [self._world.to_world(roadmaps[best.item(pair)].path(*pair)) for pair in pairs]

    def _note(self, n: int, tuning: Tuning) -> str:
        """Return a note if even `n_max` samples are too coarse for Algorithm 3, and else an empty string."""
        wanted = self._options.safety_distance / 3
        if tuning.dispersion < wanted:
            return ""
        needed = self._sampler.count_for(wanted, n, tuning.dispersion)
        if needed <= self._options.n_max:
            return ""
        remedy = f"n_max = {needed} or more"
        if needed > limits.SAMPLES:
            remedy = f"n = {needed:.3g}, which is past the limit of {limits.SAMPLES}"
        return (
            f"n_max = {self._options.n_max} is too few samples: only straight lines bound the lengths from "
            f"below until the dispersion is under a third of safety_distance, {wanted:.3g} m, "
            f"and that takes {remedy}"
        )


@contextmanager
def _progress(n: int, searches: int) -> Iterator[Callable[[], object]]:
    """Provide a function that counts one search, on a bar if standard error is a terminal."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield lambda: None
        return
    from tqdm import tqdm  # it starts a thread, which a robot has no use for

    with tqdm(
        total=searches, desc=f"roadmap, n = {n}", unit="search", delay=_QUIET_SECONDS, leave=False
    ) as bar:
        yield bar.update
