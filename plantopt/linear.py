"""Helpers for building Pyomo models quickly and for moving values in and out."""

import math
from collections.abc import Callable, Iterable
from typing import Any

from pyomo.core.expr import LinearExpression, MonomialTermExpression, SumExpression

Terms = list[tuple[float, Any]]

_LIMIT_BITS = 16  # a scaled limit lies between 1 and 2 to this power
_REACH_BITS = 7  # a scaled least value lies just below 2 to this power
_MOST_LIMITS = 100  # a larger weight enters a row at this many times its limit


def weighted_sum(terms: Iterable[tuple[float, Any]]) -> Any:
    """The sum of (coefficient, variable) pairs, without the cost of Pyomo's operators."""
    return LinearExpression(
        [MonomialTermExpression((float(weight), variable)) for weight, variable in terms if weight]
    )


def polynomial(terms: Iterable[tuple[float, Any]]) -> Any:
    """As `weighted_sum`, where a term may also be a product of variables."""
    return SumExpression([0, *(float(weight) * term for weight, term in terms if weight)])


def total(variables: Iterable[Any]) -> Any:
    """The sum of variables."""
    return LinearExpression(list(variables))


def terms_of(expression: Any) -> Terms:
    """The (coefficient, variable) pairs of a `weighted_sum`."""
    return list(zip(expression.linear_coefs, expression.linear_vars, strict=True))


def at_most(terms: Terms, limit: float) -> Any:
    """The constraint that the weights of the variables that are 1 add up to at most `limit`.

    No weight may be negative. The row is scaled by a power of two, to suit a solver's absolute
    tolerances.
    """
    if not limit:
        return weighted_sum((weight > 0, variable) for weight, variable in terms) <= 0
    bits = math.frexp(limit)[1]
    unit, most = 2.0 ** (bits - min(max(bits, 1), _LIMIT_BITS)), _MOST_LIMITS * limit
    scaled = ((min(weight, most) / unit, variable) for weight, variable in terms)
    return weighted_sum(scaled) <= limit / unit


def reaches(terms: Terms, least: float, switch: Any = 1) -> Any:
    """The constraint that a weighted sum is at least `least`, which is above 0, times `switch`.

    The row is scaled by a power of two, so that a solver's absolute tolerance is about 10⁻⁹ of it.
    """
    unit = 2.0 ** (math.frexp(least)[1] - _REACH_BITS)
    scaled = weighted_sum((weight / unit, variable) for weight, variable in terms)
    return scaled >= least / unit * switch


def assign(variable: Any, value_at: Callable[..., Any]) -> None:
    """Give each entry of an indexed variable the value that `value_at` computes from its index."""
    for index, entry in variable.items():
        if entry.fixed:  # by a user
            continue
        value = value_at(*index) if isinstance(index, tuple) else value_at(index)
        entry.set_value(float(value), skip_validation=True)
