"""Array types, and the conversion of a caller's values to them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hqp_verify.errors import InputError
from hqp_verify.model.labelled import plain
from hqp_verify.model.numbers import refuse_a_range

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Booleans = NDArray[np.bool_]
# Of whole numbers or of floats, as a compiled loop may take either.
Array = NDArray[Any]
# Counts are whole numbers until they get noise.
Results = Array
# A standard deviation: one number, or one for each pool.
Deviation = float | Floats

EPS = float(np.finfo(np.float64).eps)


def finite_array(values: object, name: str) -> Floats:
    """A float64 copy of a rectangular array of finite real numbers."""
    values = plain(values, name)
    try:
        if np.iscomplexobj(values):
            raise TypeError
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a rectangular array of real numbers") from None
    if (entries := np.asarray(values)).dtype == object:
        for entry in entries.flat:
            refuse_a_range(entry, f"each entry of {name}")
    if not np.isfinite(array).all():
        raise InputError(f"{name} contains NaN or an infinite entry")
    return array
