"""The random keys of the published swarm methods, for optimisers outside plantopt."""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from plantopt.errors import InputError, shown
from plantopt.heuristics.encoding import Encoding
from plantopt.instances import fields
from plantopt.instances.base import Instance
from plantopt.instances.fields import Floats, Ints


class KeyEvaluator:
    """An instance as a function of real keys from 0 to 1. `plantopt.key_evaluator` makes one.

    It can be pickled, and called from several threads.

    Attributes:
        size: The number of keys in a row.
    """

    def __init__(self, instance: Instance[Any], encode: Callable[[Any], Encoding]) -> None:
        self._arguments = instance, encode
        self._instance, self._encoding, self._lock = instance, encode(instance), threading.Lock()
        self.size = self._encoding.key_count

    def __reduce__(self) -> tuple[Any, ...]:
        return KeyEvaluator, self._arguments

    def costs(self, keys: Any) -> Floats:
        """Evaluate many rows in one call.

        Args:
            keys: Rows of `size` numbers from 0 to 1. They are not changed.

        Returns:
            The cost of each row's solution. An infeasible one gets a finite number far above the
            feasible ones, which grows with its violation.

        Raises:
            InputError: If the shape is wrong, or a key is outside 0 to 1.
        """
        with self._lock:
            return self._encoding.costs(self._decoded(keys, 2))

    def solution(self, keys: Any) -> Any:
        """Decode one row.

        Args:
            keys: `size` numbers from 0 to 1.

        Returns:
            The problem's solution object, which `check` takes and a heuristic may return.

        Raises:
            InputError: If the shape is wrong, or a key is outside 0 to 1.
        """
        with self._lock:
            return self._instance.solution(self._encoding.solution(self._decoded(keys, 1)[0]))

    def _decoded(self, given: Any, axes: int) -> Ints:
        try:
            keys = np.array(given, dtype=np.float64, order="C")  # decoding may write into it
        except (TypeError, ValueError):
            raise InputError(f"the keys are {shown(given)} but must be numbers") from None
        if keys.ndim != axes or keys.shape[-1] != self.size:
            wanted = f"{'rows' if axes == 2 else 'one row'} of {self.size:,}"
            raise InputError(f"the keys have the shape {keys.shape} but must be {wanted}")
        if keys.size and not 0 <= keys.min() <= keys.max() <= 1:
            fields.require((keys >= 0) & (keys <= 1), keys, "keys", "from 0 to 1")
        return self._encoding.decode(keys.reshape(-1, self.size))
