"""Turning users' values into checked, read-only arrays, with errors that name the place."""

import math
from collections.abc import Collection, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plantopt.errors import InputError, shown, unknown
from plantopt.instances import limits

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Shape = Sequence[int | None]


def check_keys(data: object, required: Collection[str], optional: Collection[str] = ()) -> None:
    """Require `data` to be an object with the required keys and no unknown one."""
    if not isinstance(data, Mapping):
        raise InputError(f"expected an object with keys, found {shown(data)}")
    for key in data:
        if key not in required and key not in optional:
            raise unknown("key", key, [*required, *optional])
    for key in required:
        if data.get(key) is None:
            raise InputError(f"the key {key!r} is missing")


def is_list(value: object) -> bool:
    """Whether `value` is a list, a tuple, a range or an array with at least one axis."""
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0


def is_empty(value: Any) -> bool:
    """Whether `value` is a list without entries."""
    return is_list(value) and not len(value)


def checked_list(value: Any, key: str, size: int | None = None) -> Any:
    """`value`, which must be a list, and have `size` entries unless that is None."""
    if not is_list(value):
        raise InputError(f"{key} is {shown(value)} but must be a list")
    if size is not None and len(value) != size:
        raise InputError(f"{key} has {len(value)} entries but must have {size}")
    return value


def depth(value: Any) -> int:
    """How many levels of lists `value` has, judged by its first entries."""
    levels = 0
    while isinstance(value, list | tuple | range) and levels <= limits.NESTING:
        levels, value = levels + 1, value[0] if len(value) else None
    return levels + int(getattr(value, "ndim", 0))


def mask_of(value: object) -> Any:
    """The mask of a masked array, and False for anything else. `numpy.ma` is slow to import."""
    return getattr(value, "mask", False) if isinstance(value, np.ndarray) else False


def numbers(
    value: Any, key: str, shape: Shape, *, signed: bool = False, null: float | None = None
) -> Floats:
    """A finite array of `shape`, in which None stands for any length of at least 1.

    Negative entries are refused unless `signed`. Entries that are None are refused, or become
    `null` when that is given.
    """
    if np.any(mask := mask_of(value)):
        value = np.where(mask, np.array(None), np.asarray(value))
    if hasattr(value, "__array__"):
        value = np.asarray(value)
    sizes = _sizes(value, key, shape)
    limits.at_most(math.prod(sizes), limits.ARRAY_ENTRIES, f"numbers in {key}")
    array = np.empty(sizes)
    _fill(array, value, key, null)
    allowed = np.abs(array) <= limits.MAGNITUDE
    if null is not None:
        allowed |= np.isnan(array) if math.isnan(null) else array == null
    require(allowed, array, key, f"a finite number of at most {limits.MAGNITUDE:g}")
    if not signed:
        require(~(array < 0), array, key, "0 or more")
    return frozen(array)


def number(value: Any, key: str, default: float | None = None) -> float:
    """One finite number of 0 or more. None is refused, unless there is a `default` for it."""
    return float(numbers(default if value is None else value, key, ()))


def times_or_null(value: Any, key: str, shape: Shape) -> Floats:
    """Machines' times of either sign, infinite for null. In a NumPy array, NaN is null too."""
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        value = np.where(np.isnan(value), np.inf, value)
    return numbers(value, key, shape, signed=True, null=np.inf)


def whole_numbers(value: Any, key: str, shape: Shape, *, signed: bool = False) -> Ints:
    """Like `numbers`, for whole numbers."""
    array = numbers(value, key, shape, signed=signed)
    require(array == np.round(array), array, key, "a whole number")
    return frozen(array.astype(np.int64))


def count(value: Any, key: str, *, least: int = 1, most: int = limits.ITEMS) -> int:
    """One whole number within `least` and `most`."""
    result = int(whole_numbers(value, key, (), signed=True))
    if not least <= result <= most:
        raise InputError(f"{key} is {result:,} but must be from {least:,} to {most:,}")
    return result


def indices(value: Any, key: str, shape: Shape, size: int) -> Ints:
    """Whole numbers from 0 to `size` - 1."""
    array = whole_numbers(value, key, shape, signed=True)
    require((array >= 0) & (array < size), array, key, f"an index from 0 to {size - 1}")
    return array


def text(value: Any, key: str) -> str | None:
    """A piece of text, or None."""
    if value is None:
        return None
    if not isinstance(value, str):
        raise InputError(f"{key} is {shown(value)} but must be text")
    if any("\ud800" <= letter <= "\udfff" for letter in value):
        raise InputError(f"{key} holds half of a Unicode character")
    return str(value)


def name(value: Any, key: str) -> str | None:
    """The name of one item, such as a stage, or None."""
    given = text(value, key)
    if given is not None and not given.strip():
        raise InputError(f"{key} is empty but must be a name")
    return given


def flag(value: Any, key: str) -> bool:
    """True or false; false where `value` is None."""
    if not isinstance(value, bool | np.bool_ | None):
        raise InputError(f"{key} is {shown(value)} but must be true or false")
    return bool(value)


def choice(value: Any, key: str, options: Sequence[str]) -> str:
    """One of `options`; the first where `value` is None."""
    if value is None:
        return options[0]
    if not isinstance(value, str) or value not in options:
        raise unknown(key, value, options)
    return value


def names(value: Any, key: str, size: int) -> tuple[str, ...]:
    """`size` different names; 1, 2, 3... where `value` is None."""
    if value is None:
        return tuple(str(index + 1) for index in range(size))
    if not is_list(value) or len(value) != size:
        found = f"has {len(value)} entries" if is_list(value) else f"is {shown(value)}"
        raise InputError(f"{key} {found} but must be a list of {size} names")
    first: dict[str, int] = {}
    for index, entry in enumerate(value):
        name = text(entry, f"{key}[{index}]")
        if not name or not name.strip():
            raise InputError(f"{key}[{index}] is empty but must be a name")
        if first.setdefault(name, index) != index:
            raise InputError(f"{key}[{index}] repeats the name {shown(name)}")
    return tuple(first)


def require(holds: Any, array: NDArray[Any], key: str, what: str) -> None:
    """Name the first entry of `array` at which `holds` is false."""
    if not np.all(holds):
        at = np.unravel_index(np.argmin(holds), array.shape)
        place = key + "".join(f"[{index}]" for index in at)
        raise InputError(f"{place} is {array[at]:.15g} but must be {what}")


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """`array`, made read-only so that no method can alter an instance or a solution."""
    array.flags.writeable = False
    return array


def plain(value: Any) -> Any:
    """`value` in JSON's types: whole floats become ints, and NaN and infinity become None."""
    if isinstance(value, np.ndarray | np.generic):
        if value.dtype.kind == "f" and all_whole(value) and np.all(np.abs(value) < 2**53):
            return value.astype(np.int64).tolist()
        return value.tolist() if value.dtype.kind in "iub" else plain(value.tolist())
    if isinstance(value, Mapping):
        return {key: plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    if isinstance(value, float):
        if not math.isfinite(value):
            return None
        return int(value) if value.is_integer() and abs(value) < 2**53 else value
    return value


def all_whole(*arrays: Any) -> bool:
    """Whether every entry of every array is a whole number."""
    return all(np.array_equal(array, np.round(array)) for array in arrays)


def _sizes(value: Any, place: str, shape: Shape) -> tuple[int, ...]:
    """`shape` with each open length read from the first entries of `value`."""
    sizes = []
    for size in shape:
        checked_list(value, place, size)
        if size is None and not len(value):
            raise InputError(f"{place} is empty")
        sizes.append(len(value))
        value, place = (value[0] if len(value) else ()), f"{place}[0]"
    return tuple(sizes)


def _fill(target: Floats, value: Any, place: str, null: float | None) -> None:
    is_numeric = isinstance(value, np.ndarray) and value.dtype.kind in "iuf"
    if is_numeric and value.shape == target.shape and not np.any(mask_of(value)):
        target[...] = value
        return
    if target.ndim == 0:
        target[...] = _entry(value, place, null)
        return
    checked_list(value, place, len(target))
    if target.ndim == 1 and set(map(type, value)) <= {int, float}:
        try:
            target[:] = value
            return
        except OverflowError:
            pass  # the loop below names the entry
    for index, entry in enumerate(value):
        _fill(target[index, ...], entry, f"{place}[{index}]", null)


def _entry(value: Any, place: str, null: float | None) -> float:
    if value is None and null is not None:
        return null
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, Real):
        found = "null" if value is None else shown(value)
        raise InputError(f"{place} is {found} but must be a number")
    try:
        return float(value)
    except OverflowError:
        return math.inf
