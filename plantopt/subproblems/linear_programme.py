"""A linear programme that is built from arrays, and solved again by HiGHS as rows are added."""

from collections.abc import Sequence

import highspy
import numpy as np
from numpy.typing import ArrayLike

from plantopt.instances.fields import Floats, Ints


class LinearProgramme:
    """A minimization whose solves together take at most `seconds`."""

    def __init__(self, seconds: float) -> None:
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("threads", 1)
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("time_limit", float(seconds))
        self._cost = np.empty(0)

    def add_columns(self, lower: Floats, upper: ArrayLike) -> Ints:
        """Add a variable for each entry of `lower`, and return their indices in its shape."""
        first = len(self._cost)
        self._highs.addVars(lower.size, lower.ravel(), np.full(lower.shape, upper).ravel())
        self._cost = np.concatenate([self._cost, np.zeros(lower.size)])
        return first + np.arange(lower.size).reshape(lower.shape)

    def add_costs(self, columns: Ints, costs: Floats) -> None:
        """Add to the costs of columns, which may repeat."""
        np.add.at(self._cost, columns, costs)
        count = len(self._cost)
        self._highs.changeColsCost(count, np.arange(count, dtype=np.int32), self._cost)

    def add_rows(
        self, terms: Sequence[tuple[ArrayLike, Ints]], lower: ArrayLike, upper: float = np.inf
    ) -> None:
        """Add lower <= the sum of coefficient × column <= upper, for each entry of the arrays."""
        columns = np.column_stack([column for _, column in terms]).astype(np.int32)
        count, width = columns.shape
        values = np.column_stack([np.full(count, each, dtype=float) for each, _ in terms])
        limits = np.full(count, lower, dtype=float), np.full(count, upper, dtype=float)
        starts = width * np.arange(count, dtype=np.int32)
        self._highs.addRows(count, *limits, columns.size, starts, columns.ravel(), values.ravel())

    def solve(self) -> Floats | None:
        """The optimal values, from the last basis. None if there are none or the time is up."""
        if self._highs.run() == highspy.HighsStatus.kError:
            # HiGHS refuses a number of threads other than the first that this thread used.
            self._highs.setOptionValue("threads", 0)
            self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        return np.array(self._highs.getSolution().col_value)

    def row_duals(self) -> Floats:
        """The dual value of each row in the last solve."""
        return np.array(self._highs.getSolution().row_dual)
