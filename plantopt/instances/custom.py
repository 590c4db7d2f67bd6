"""A problem of the user's own: a space of whole numbers, and functions that judge them."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np

from plantopt.errors import InputError, shown
from plantopt.instances import fields, limits
from plantopt.instances.axes import SETTING
from plantopt.instances.base import Evaluation, Instance, Solution
from plantopt.instances.fields import Ints
from plantopt.instances.keys import LABELS, Key, Keys
from plantopt.instances.rules import NO_MODEL, OWN_MODEL, ROUNDING, failure
from plantopt.instances.wording import counted

FEATURES = frozenset({OWN_MODEL, NO_MODEL})
COST_LINE = "objective"

_PARTS = ("cost", "violation", "model", "read", "load")
_LARGEST_VALUE = 10**12


class Integers:
    """The arrays of whole numbers between two arrays of limits, both inclusive.

    Args:
        lower: The least value of each entry, or one number for all.
        upper: The greatest value of each entry, or one number for all. One of the two is an array.

    Raises:
        InputError: If a limit is not a whole number, or a lower limit is above its upper one.
    """

    def __init__(self, lower: Any, upper: Any) -> None:
        lengths = [len(each) for each in (lower, upper) if fields.is_list(each)]
        if not lengths:
            raise InputError("lower or upper must be a list, with a limit for each entry")
        size = fields.count(lengths[0], "the number of limits")
        self.lower, self.upper = _limits(lower, "lower", size), _limits(upper, "upper", size)
        fields.require(self.lower <= self.upper, self.upper, "upper", "at least lower")

    def __repr__(self) -> str:
        return f"Integers({self.lower.tolist()}, {self.upper.tolist()})"


class Permutation:
    """The orders of the numbers 0 to n - 1.

    Args:
        n: How many numbers there are.

    Raises:
        InputError: If `n` is not a whole number from 1 to 10,000.
    """

    def __init__(self, n: int) -> None:
        self.n = fields.count(n, "n")
        self.lower, self.upper = _limits(0, "lower", self.n), _limits(self.n - 1, "upper", self.n)

    def __repr__(self) -> str:
        return f"Permutation({self.n})"


@dataclass(frozen=True, eq=False)
class CustomSolution(Solution):
    """A solution of a problem of your own.

    Attributes:
        values: A whole number for each entry of the space.
    """

    values: Ints


class Custom(Instance[CustomSolution]):
    """A problem of your own: find the values in a space whose cost is least.

    With `cost` alone it gets the searches, and a proof by enumeration if the space is small.
    With `model`, `read` and `load` it also gets the MILP and its proofs.

    Args:
        name: A title for reports and messages.
        space: A `Permutation` or `Integers`.
        cost: `cost(values)` gives a number of either sign for a NumPy array of whole numbers. If
            it and `violation` are compiled by `numba.njit`, they run inside compiled loops.
        violation: `violation(values)` gives 0 if the values are feasible, and otherwise how far
            they are from that. Up to 10⁻⁹ counts as 0.
        model: `model()` builds a linear Pyomo model of the same problem, which minimises the cost.
        read: `read(model)` gives the values that the model's variables describe.
        load: `load(model, values)` sets the variables. Those that it leaves out get their
            cheapest values.

    Raises:
        InputError: If the space or a function is none, or only one of `model` and `read` is given.
    """

    problem = "custom"
    _keys = Keys(
        *LABELS,
        Key("space", SETTING, "The values that a solution may have.", feature=False),
        solution={"values": SETTING},
    )
    _cost_lines = (COST_LINE,)
    _least_cost = -math.inf

    def __init__(
        self,
        name: str,
        space: Permutation | Integers,
        *,
        cost: Callable[[Ints], Any],
        violation: Callable[[Ints], Any] | None = None,
        model: Callable[[], Any] | None = None,
        read: Callable[[Any], Any] | None = None,
        load: Callable[[Any, Ints], Any] | None = None,
    ) -> None:
        if fields.name(name, "a problem's name") is None:
            raise InputError("a problem needs a name")
        if not isinstance(space, Permutation | Integers):
            raise InputError(f"the space is {shown(space)} but must be a Permutation or Integers")
        self.name, self.space = name, space
        self.cost, self.violation = cost, violation
        self.model, self.read, self.load = model, read, load
        for part in _PARTS:
            function = getattr(self, part)
            if not callable(function) and (function is not None or part == "cost"):
                raise InputError(f"{title_of(self, part)} is {shown(function)}, not a function")
        if (model is None) != (read is None) or (model is None and load is not None):
            raise InputError(f"for a MILP, the problem {name!r} needs both model and read")
        form = {"kind": type(space).__name__.lower(), "lower": space.lower, "upper": space.upper}
        self._values = {"name": name, "space": form}

    def replace(self, **changes: Any) -> Self:
        """A copy with some arguments changed.

        Args:
            **changes: New values, as the constructor takes them.

        Returns:
            The new instance, with the same rules.

        Raises:
            InputError: If an argument is unknown or invalid.
        """
        given = {name: getattr(self, name) for name in inspect.signature(Custom).parameters}
        fields.check_keys(changes, (), given)
        changed = type(self)(**given | changes)
        return changed.with_rules(*self.rules) if self.rules else changed

    def describe(self) -> str:
        if isinstance(self.space, Permutation):
            return f"an order of {counted(self.space.n, 'item')}"
        return counted(len(self.space.lower), "whole number")

    def _parse_solution(self, data: Mapping[str, Any]) -> CustomSolution:
        fields.check_keys(data, ["values"])
        shape = self.space.lower.shape
        return CustomSolution(fields.whole_numbers(data["values"], "values", shape, signed=True))

    def _evaluate(self, solution: CustomSolution) -> Evaluation:
        if flaw := _outside(self.space, solution.values):
            return Evaluation((flaw,), {})  # which the user's functions need not expect
        cost, violation = measured(self, solution.values)
        broken = (f"its violation is {violation:.6g}",) if violation else ()
        return Evaluation(broken, {COST_LINE: cost} if math.isfinite(cost) else {})

    def _further_features(self) -> set[str]:
        return {NO_MODEL if self.model is None else OWN_MODEL}

    def _code(self) -> list[Any]:
        return [*(getattr(self, part) for part in _PARTS), *super()._code()]


def title_of(custom: Custom, part: str) -> str:
    """What messages call one of the user's functions."""
    return f"the {part} of the problem {custom.name!r}"


def called(custom: Custom, part: str, *arguments: Any) -> Any:
    """What one of the user's functions returns.

    Raises:
        InputError: If it fails. The message holds the user's traceback.
    """
    try:
        return getattr(custom, part)(*arguments)
    except Exception as error:
        raise failure(title_of(custom, part), error) from error


def measured(custom: Custom, values: Ints) -> tuple[float, float]:
    """The cost and the violation, checked. The cost of infeasible values need not be finite."""
    violation = 0.0 if custom.violation is None else _number(custom, "violation", values)
    if not -ROUNDING <= violation <= limits.MAGNITUDE:
        raise _invalid(custom, "violation", violation, values, "finite, and 0 or more")
    violation = violation if violation > ROUNDING else 0.0
    cost = _number(custom, "cost", values)
    if not (violation or abs(cost) <= limits.MAGNITUDE):
        rule = f"finite and at most {limits.MAGNITUDE:g}; use violation to forbid values"
        raise _invalid(custom, "cost", cost, values, rule)
    return cost, violation


def _number(custom: Custom, part: str, values: Ints) -> float:
    value = called(custom, part, values.copy())  # which the function may change
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, float | int | Real | np.bool_):
        raise _invalid(custom, part, value, values, "one number")
    return float(value)


def _invalid(custom: Custom, part: str, value: Any, values: Ints, rule: str) -> InputError:
    return InputError(
        f"{title_of(custom, part)} is {shown(value)} for the values {shown(values.tolist())}, "
        f"but must be {rule}"
    )


def _outside(space: Permutation | Integers, values: Ints) -> str | None:
    """Why values are not in the space; None if they are."""
    if (beyond := (values < space.lower) | (values > space.upper)).any():
        at = beyond.argmax()
        return f"values[{at}] is {values[at]}, outside {space.lower[at]} to {space.upper[at]}"
    if isinstance(space, Permutation) and (counts := np.bincount(values)).max() > 1:
        return f"the values hold {counts.argmax()} more than once"
    return None


def _limits(given: Any, key: str, size: int) -> Ints:
    entries = given if fields.is_list(given) else [given] * size
    array = fields.whole_numbers(entries, key, (size,), signed=True)
    fields.require(np.abs(array) <= _LARGEST_VALUE, array, key, f"at most {_LARGEST_VALUE:g}")
    return array
