"""The `proof` of a result, read with care: a file may hold anything there."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.verify.tours import refutations
from bap_certifier.verify.tours.relaxation import Relaxation

_MOST_SUBSET_JOBS = 12
_MOST_NEIGHBOURS = 12
_LARGEST = 1e100  # sums of such numbers do not overflow


class MalformedProof(Exception):
    """Raised for a proof that does not have the format of its method."""


@dataclass(frozen=True)
class Witness:
    """A lower bound in seconds, and the means to prove it.

    Attributes:
        jobs: The kept jobs, by name.
        refutes: Tells whether the kept jobs' relaxation has no plan with every cost within a limit.
        argument: The method, as the end of a sentence.
        is_costly: Whether the test is too slow to try on loose lengths first.
    """

    bound: float
    jobs: Sequence[str]
    refutes: Callable[[Relaxation, float], bool]
    argument: str
    is_costly: bool = False


def read_witness(proof: object, served: Sequence[str], robots: Sequence[str]) -> Witness:
    """Return the witness in a proof about these served jobs and robots.

    Raises:
        MalformedProof: If a key is missing, or a value has the wrong type, length or range.
    """
    if not isinstance(proof, Mapping):
        raise MalformedProof("it must be an object")
    method = proof.get("method")
    if not isinstance(method, str) or method not in ("none", "alone", "subsets", "prices", "forest"):
        raise MalformedProof("its method must be none, alone, subsets, prices or forest")
    jobs, numbered = _names(proof, "job_names", served), _names(proof, "robot_names", robots)
    if method == "none":
        return Witness(-math.inf, [], refutations.by_one_job, "nothing")
    if not jobs:
        raise MalformedProof("its method must be none, since no job is served")
    if not _is_number(proof.get("T")):
        raise MalformedProof("T must be a finite number")
    bound = float(proof["T"])
    if method == "alone":
        return Witness(bound, jobs, refutations.by_one_job, "the soonest end of one job")
    indices = _indices(proof.get("jobs"), "jobs", len(jobs))
    if not indices or indices != sorted(set(indices)):
        raise MalformedProof("jobs must be one or more increasing indices")
    kept = [jobs[index] for index in indices]
    if method == "subsets":
        if len(kept) > _MOST_SUBSET_JOBS:
            raise MalformedProof(f"a proof by subsets keeps at most {_MOST_SUBSET_JOBS} jobs")
        return Witness(bound, kept, refutations.by_subsets, f"a search of all plans for {len(kept)} jobs")
    if method == "prices":
        prices, neighbours = _numbers(proof, "prices", len(kept), 0.0), _neighbours(proof, len(kept))
        test = partial(refutations.by_prices, prices=prices, neighbours=neighbours)
        return Witness(bound, kept, test, f"the prices of {len(kept)} jobs", is_costly=True)
    test = partial(
        refutations.by_forest,
        enter=_numbers(proof, "enter", len(kept), -_LARGEST),
        leave=_numbers(proof, "leave", len(kept), 0.0),
        start=_numbers(proof, "start", len(robots), 0.0)[[numbered.index(name) for name in robots]],
    )
    return Witness(bound, kept, test, f"a spanning forest of {len(kept)} jobs")


def _names(proof: Mapping[str, Any], key: str, expected: Sequence[str]) -> Sequence[str]:
    """Return names in the order in which the proof numbers them, which by default is the scenario's."""
    names = proof.get(key, expected)
    is_list = isinstance(names, list | tuple) and all(isinstance(name, str) for name in names)
    if not is_list or sorted(names) != sorted(expected):
        raise MalformedProof(f"{key} must list each of the plan's {len(expected)} once")
    return names


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) <= _LARGEST


def _numbers(proof: Mapping[str, Any], key: str, count: int, least: float) -> Floats:
    values = proof.get(key)
    if not isinstance(values, list | tuple) or len(values) != count or not all(map(_is_number, values)):
        raise MalformedProof(f"{key} must be a list of {count} finite numbers")
    if min(values, default=least) < least:
        raise MalformedProof(f"{key} must not be negative")
    return np.array(values, float)


def _indices(values: object, key: str, count: int) -> list[int]:
    if not isinstance(values, list | tuple) or not all(
        _is_number(each) and isinstance(each, int) and 0 <= each < count for each in values
    ):
        raise MalformedProof(f"{key} must list whole numbers from 0 to {count - 1}")
    return list(values)


def _neighbours(proof: Mapping[str, Any], count: int) -> list[list[int]]:
    rows = proof.get("neighbours")
    if not isinstance(rows, list | tuple) or len(rows) != count:
        raise MalformedProof(f"neighbours must be a list of {count} lists")
    neighbours = [_indices(row, "neighbours", count) for row in rows]
    if any(len(row) > _MOST_NEIGHBOURS for row in neighbours):
        raise MalformedProof(f"a job has at most {_MOST_NEIGHBOURS} neighbours")
    return neighbours
