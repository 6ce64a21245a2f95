"""From what users pass to what the native module takes."""

import json
import math
import os
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError

Array = NDArray[np.float64]
Image = NDArray[np.uint8]
PathLike = str | os.PathLike[str]
Overrides = Mapping[str, object] | Sequence[str] | None

# Times are kept in 64-bit nanoseconds. This admits the Unix clock's.
_MAX_SECONDS = 4e9


def floats(values: ArrayLike, what: str) -> Array:
    try:
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be numbers: {error}") from None


def finite(values: ArrayLike, shape: tuple[int, ...], what: str) -> Array:
    """`values` in exactly this shape."""
    array = floats(values, what)
    if array.shape != shape:
        raise InputError(f"{what} must have the shape {shape}, found {array.shape}")
    if not np.isfinite(array).all():
        raise InputError(f"{what} must be finite, found {array.tolist()}")
    return array


def each(values: ArrayLike, count: int, what: str) -> Array:
    """One number for all, or `count` of them."""
    array = floats(values, what)
    return finite(np.full(count, array) if array.ndim == 0 else array, (count,), what)


def rows(values: ArrayLike, width: int, what: str) -> Array:
    array = floats(values, what)
    if array.shape[-1:] != (width,):
        raise InputError(f"{what} must have {width} numbers in its last axis, found {array.shape}")
    return array


def side_by_side(*arrays: Array) -> Array:
    """Joins the arrays' rows, after broadcasting all axes but the last."""
    try:
        shape = np.broadcast_shapes(*(array.shape[:-1] for array in arrays))
    except ValueError:
        raise InputError(f"the shapes {[a.shape for a in arrays]} do not go together") from None
    return np.concatenate([np.broadcast_to(a, shape + a.shape[-1:]) for a in arrays], axis=-1)


def map_rows(job: Callable[[Array, Array], None], array: Array, *shape: int) -> Array:
    """Has `job` fill in an array of `shape` for each row."""
    flat = np.require(array.reshape(-1, array.shape[-1]), requirements=["C", "A"])
    result = np.empty((len(flat), math.prod(shape)))
    job(flat, result)
    return result.reshape(array.shape[:-1] + shape)


def answer(job: Callable[[Array, Array], None], array: Array, *shape: int) -> Array | None:
    """As `map_rows`, but None if there is a single row and no answer for it."""
    result = map_rows(job, array, *shape)
    return None if array.ndim == 1 and math.isnan(result.flat[0]) else result


def moment(value: float, what: str) -> float:
    if not abs(value) < _MAX_SECONDS:
        raise InputError(f"{what} must be a finite number of seconds, found {value}")
    return value


def span(value: float, what: str) -> float:
    """A length of time, which may be infinite."""
    if not value >= 0:
        raise InputError(f"{what} must be 0 seconds or more, found {value}")
    return min(value, _MAX_SECONDS)


def _toml(value: object) -> str:
    if isinstance(value, np.ndarray | np.generic):
        return _toml(value.tolist())
    if isinstance(value, os.PathLike):
        return _toml(os.fspath(value))
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, bool | str):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, int | float):
        return repr(value)
    raise InputError(f"an override must be a number, a text, a flag or a list, found {value!r}")


def settings(overrides: Overrides, table: str = "") -> list[str]:
    """KEY=VALUE for each override. A mapping within a mapping is a table."""
    if isinstance(overrides, str):
        return [overrides]
    if not isinstance(overrides, Mapping):
        return list(overrides or ())
    texts = []
    for key, value in overrides.items():
        if isinstance(value, Mapping):
            texts += settings(value, f"{table}{key}.")
        else:
            texts.append(f"{table}{key}={_toml(value)}")
    return texts
