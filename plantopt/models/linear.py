"""Helpers for building Pyomo models quickly and for moving values in and out."""

from collections.abc import Callable, Iterable
from typing import Any

from pyomo.core.expr import LinearExpression, MonomialTermExpression


def weighted_sum(terms: Iterable[tuple[float, Any]]) -> Any:
    """The sum of (coefficient, variable) pairs, without the cost of Pyomo's operators."""
    return LinearExpression(
        [MonomialTermExpression((float(weight), variable)) for weight, variable in terms if weight]
    )


def total(variables: Iterable[Any]) -> Any:
    """The sum of variables."""
    return LinearExpression(list(variables))


def assign(variable: Any, value_at: Callable[..., Any]) -> None:
    """Give each entry of an indexed variable the value that `value_at` computes from its index."""
    for index, entry in variable.items():
        if entry.fixed:  # by a user
            continue
        value = value_at(*index) if isinstance(index, tuple) else value_at(index)
        entry.set_value(float(value), skip_validation=True)
