"""Names for the array types in signatures, and the conversion of a caller's numbers."""

from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bap_certifier.errors import InputError

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]
Pair: TypeAlias = tuple[int, int]  # a robot's index and a goal's


def as_floats(value: object, what: str, order: Literal["C", "K"] = "C") -> Floats:
    """Return a value as an array of doubles, or raise an `InputError` that names `what`."""
    if type(value) is np.ndarray and value.dtype == np.float64:
        return np.asarray(value, order=order)
    try:
        if np.iscomplexobj(value):  # type: ignore[arg-type]
            raise TypeError
        return np.asarray(value, dtype=np.float64, order=order)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what}: expected numbers, in rows of equal length") from None
