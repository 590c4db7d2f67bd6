"""Loops around a user's cost and violation, which are compiled if Numba has compiled those.

Such a loop is never put into the kernel cache, since it holds the user's machine code.
"""

import functools
from collections.abc import Callable
from typing import Any

from numba.extending import is_jitted

from plantopt.instances.custom import Custom, measured
from plantopt.instances.fields import Ints
from plantopt.instances.limits import MAGNITUDE
from plantopt.instances.rules import ROUNDING
from plantopt.run.kernels import kernel

Measure = Callable[[Ints], tuple[float, float]]  # gives the cost and the violation of values

# Makes a function whose first argument is an array, into which it puts the values to measure.
LoopMaker = Callable[[Measure], Callable[..., Any]]


def is_compiled(custom: Custom) -> bool:
    """Whether a kernel can call the cost and the violation."""
    functions = filter(None, (custom.cost, custom.violation))
    return all(
        is_jitted(each) and not vars(each)["targetoptions"].get("forceobj") for each in functions
    )


class Loop:
    """A loop for one thread, in machine code if that is possible and else in Python."""

    def __init__(self, custom: Custom, make: LoopMaker, values: Ints) -> None:
        self._custom, self._values = custom, values.copy()
        self._in_python = make(functools.partial(measured, custom))
        self._compiled = None
        if is_compiled(custom):
            self._compiled = _compiled(make, custom.cost, custom.violation or _no_violation)

    def __call__(self, *arguments: Any) -> Any:
        if self._compiled is not None:
            try:
                return self._compiled(self._values, *arguments)
            except Exception:
                self._compiled = None  # machine code has no traceback, so Python repeats the call
            measured(self._custom, self._values)
        return self._in_python(self._values, *arguments)


@functools.lru_cache(maxsize=64)
def _compiled(make: LoopMaker, cost_of: Any, violation_of: Any) -> Callable[..., Any]:
    @kernel(cache=False)
    def measure(values: Ints) -> tuple[float, float]:
        violation = float(violation_of(values.copy()))
        cost = float(cost_of(values.copy()))
        is_feasible = violation <= ROUNDING
        if not -ROUNDING <= violation <= MAGNITUDE or (is_feasible and not abs(cost) <= MAGNITUDE):
            raise ValueError  # `measured` says what is wrong
        return cost, 0.0 if is_feasible else violation

    return kernel(cache=False)(make(measure))


@kernel
def _no_violation(_: Ints) -> float:
    return 0.0
