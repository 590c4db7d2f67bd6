"""Lists whose rows begin with the indices of departments, such as `apart`."""

from typing import Any

import numpy as np

from plantopt.errors import InputError
from plantopt.instances import fields
from plantopt.instances.fields import Floats


def department_rows(value: Any, key: str, departments: int, *, indices: int, width: int) -> Floats:
    """Rows of `width` numbers, of which the first `indices` are departments; none for None."""
    if value is None or fields.is_empty(value):
        return fields.frozen(np.empty((0, width)))
    rows = fields.numbers(value, key, (None, width))
    fields.indices(rows[:, :indices], key, (None, indices), departments)
    return rows


def checked_apart(value: Any, departments: int) -> Floats:
    """The key `apart`: rows of two different departments and their least distance."""
    rows = department_rows(value, "apart", departments, indices=2, width=3)
    for at, (first, second, _) in enumerate(rows):
        if first == second:
            raise InputError(f"apart[{at}] names one department twice")
    return rows
