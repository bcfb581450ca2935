"""The search for moves that bring a knot's members to their goals, one member at a time.

A move takes a member to any place that the others leave it a way to. The estimate of the moves still needed
comes from exact tables for each two members, as in Culberson and Schaeffer's *Pattern Databases*. States with
the same entries are of one *type*, and the search takes turns among types, as in Xie, Müller, Holte and
Imai's *Type-Based Exploration with Multiple Search Queues for Satisficing Planning*.
"""

import functools
import heapq
import itertools
import random
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from bap_certifier.arrays import Indices
from bap_certifier.budget import Budget
from bap_certifier.traffic.joint.knot import ANYWHERE, Knot, Move, State, moved

_NEVER = 1_000  # in a table: the two members cannot both arrive from there
_PATIENCE = 8  # expansions for each member before pushes are tried too, which make for longer plans
_WORK_PER_MEMBER = 3_000_000  # that a search may take once it has its tables
_WORK_PER_EXPANSION = 1_300  # for each two members, beside the vertices that it visits
_TURN = 2  # what each expansion of a type adds to its estimate, in moves


class JointSearch:
    """A greedy best-first search. The same knot always takes the same steps."""

    def __init__(self, knot: Knot, budget: Budget) -> None:
        self._knot, self._budget, self._random = knot, budget, random.Random(0)
        self._labelled: dict[object, tuple[Indices, Indices]] = {}
        self._extra: dict[tuple[int, int], Indices] = {}
        self._pairs = list(itertools.combinations(range(len(knot)), 2))
        self._gaps = np.hypot(*((points := knot.points(knot.start))[:, None] - points).T)
        self._expansions = 0

    @property
    def work(self) -> int:
        """The work done on the knot so far, in visited vertices."""
        return self._knot.work + _WORK_PER_EXPANSION * len(self._pairs) * self._expansions

    def run(self, most_work: int) -> list[Move] | None:
        """Return moves that bring all members to their goals, or None if `most_work` finds none."""
        knot = self._knot
        for one, other in self._pairs:
            table = self._extra[one, other] = self._extra_moves(one, other)
            self._extra[other, one] = table.T
            if table[knot.start[one], knot.start[other]] >= _NEVER or self.work >= most_work:
                return None
        most_work = min(most_work, self.work + _WORK_PER_MEMBER * len(knot))
        parents: dict[State, tuple[State, list[Move]] | None] = {knot.start: None}
        waiting: dict[tuple[int, ...], list[State]] = defaultdict(list)
        turns: Counter[tuple[int, ...]] = Counter()
        queue: list[tuple[int, int, tuple[int, ...]]] = []
        state = knot.start
        while any(self._away(state)):
            self._budget.check()
            self._expansions += 1
            pushes = [self._push(state)] if self._expansions > _PATIENCE * len(knot) else []
            for moves in [*([move] for move in self._moves(state)), *pushes]:
                if (child := functools.reduce(moved, moves, state)) not in parents:
                    parents[child], kind = (state, moves), self._type(child)
                    if not waiting[kind]:
                        heapq.heappush(queue, (sum(kind) + _TURN * turns[kind], len(parents), kind))
                    waiting[kind].append(child)
            if not queue or self.work >= most_work:
                return None
            kind = heapq.heappop(queue)[2]
            states = waiting[kind]
            state = states.pop(self._random.randrange(len(states)) if turns[kind] % 2 else -1)
            turns[kind] += 1
            if states:
                heapq.heappush(queue, (sum(kind) + _TURN * turns[kind], len(parents), kind))
        moves = []
        while step := parents[state]:
            state, moves = step[0], step[1] + moves
        return moves

    def _away(self, state: State) -> list[bool]:
        """Tell which members have yet to reach their goals."""
        return [goal not in (place, ANYWHERE) for place, goal in zip(state, self._knot.goal, strict=True)]

    def _type(self, state: State) -> tuple[int, ...]:
        """Return the type of a state, whose sum estimates the moves still needed."""
        extra = (self._extra[one, other].item(state[one], state[other]) for one, other in self._pairs)
        return (*self._away(state), *extra)

    def _moves(self, state: State) -> Iterator[Move]:
        """Yield two moves to each type that a member can reach: one at random, and one that makes room."""
        knot = self._knot
        for member in range(len(knot)):
            places = knot.reachable(member, state)
            kinds, room = (places == knot.goal[member]).astype(np.int64), np.zeros(len(places))
            possible = np.ones(len(places), bool)
            for other in range(len(knot)):
                if other != member:
                    extra = self._extra[member, other][places, state[other]]
                    kinds, possible = 31 * kinds + extra, possible & (extra < _NEVER)
                    room += self._components(other, member)[1][places, state[other]] * self._random.random()
            for kind in set(kinds[possible].tolist()):
                alike = np.flatnonzero(kinds == kind)
                yield member, int(places[alike[self._random.randrange(len(alike))]])
                yield member, int(places[alike[room[alike].argmax()]])

    def _push(self, state: State) -> list[Move]:
        """Return moves that pack the members as far as they can go from a random spot, the furthest first."""
        knot, moves = self._knot, []
        some = self._random.choice(knot.roadmaps)
        spot = some.points[self._random.choice(some.places)]
        metres = [roadmap.metres_from(spot) for roadmap in knot.roadmaps]
        for member in sorted(range(len(knot)), key=lambda member: -metres[member][state[member]]):
            places = knot.reachable(member, state)
            moves.append((member, int(places[metres[member][places].argmax()])))
            state = moved(state, moves[-1])
        return moves

    def _components(self, member: int, other: int) -> tuple[Indices, Indices]:
        """Return, by the other member's place and this one's, a label and the size of its component."""
        knot = self._knot
        mine, theirs = knot.roadmaps[member], knot.roadmaps[other]
        apart = min(knot.separations[member, other], self._gaps[member, other] * (1 - 1e-12))
        if (key := (mine, theirs, apart, knot.fixed[member].tobytes())) not in self._labelled:
            count, discs = len(mine.places), np.vstack([[0, 0, apart], knot.fixed[member]])
            labels = np.empty((len(theirs.places), count), np.intp)
            for place in range(len(labels)):
                self._budget.check()
                discs[0, :2] = theirs.points[place]
                labels[place] = place * count + mine.graph.components(discs, mine.places)[:count]
            self._labelled[key] = labels, np.bincount(labels.ravel())[labels]
        return self._labelled[key]

    def _extra_moves(self, one: int, other: int) -> Indices:
        """Return, by the places of two members alone, their moves beyond one for each that is away."""
        knot = self._knot
        labels = (self._components(one, other)[0].T, self._components(other, one)[0])
        away = [
            (knot.roadmaps[member].places != knot.goal[member]) & (knot.goal[member] != ANYWHERE)
            for member in (one, other)
        ]
        least = away[0][:, None].astype(np.intp) + away[1]
        extra, fresh = np.full(least.shape, _NEVER), least == 0
        for moves in itertools.count():  # breadth first, from the goals
            if not fresh.any():
                break
            extra[fresh] = moves - least[fresh]
            touched = np.zeros((2, least.size), bool)
            for row, label in zip(touched, labels, strict=True):
                row[label[fresh]] = True
            fresh = (touched[0][labels[0]] | touched[1][labels[1]]) & (extra == _NEVER)
        return extra
