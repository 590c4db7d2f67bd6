"""The data and the solution of dynamic cell formation."""

from dataclasses import dataclass
from typing import Any

from plantopt.instances import limits
from plantopt.instances.base import Instance, Solution
from plantopt.instances.cells import items
from plantopt.instances.cells.keys import KEYS
from plantopt.instances.fields import Ints
from plantopt.instances.reader import KeyReader

# Work may pass capacity by this share, so that 3 units of 0.1 hours fit into 0.3 hours.
CAPACITY_TOLERANCE = 1e-12

Route = tuple[tuple[int, int], ...]  # a machine type and a cell for each operation


@dataclass(frozen=True, eq=False)
class CellsSolution(Solution):
    """A plan of machines, production and orders.

    Attributes:
        machines: The number of machines, by period, cell and machine type.
        produce: The units made, by period and part.
        outsource: The units ordered, by the period in which the order is placed and by part.
        routes: By period and part, a pair (machine type, cell) for each operation. A route is
            empty where nothing is made.
    """

    machines: Ints
    produce: Ints
    outsource: Ints
    routes: tuple[tuple[Route, ...], ...]


class CellsData(Instance[CellsSolution]):
    """The checked data of an instance. `Cells` documents the arguments."""

    _keys = KEYS
    _cost_lines = (
        *("fixed", "variable", "inter_cell", "intra_cell", "tools"),
        *("installation", "removal", "holding", "backorder", "outsourcing"),
    )

    periods: tuple[str, ...]
    cells: int
    max_cell_size: int
    inter_cell_cost: float
    intra_cell_cost: float

    def __init__(
        self,
        *,
        cells: int,
        max_cell_size: int,
        inter_cell_cost: float,
        intra_cell_cost: float,
        machines: Any,
        parts: Any,
        name: str | None = None,
        periods: Any = None,
        currency: str | None = None,
    ) -> None:
        reader = KeyReader(KEYS, locals())
        self.machines = items.read_machines(reader)
        self.parts = items.read_parts(reader)
        self._finish(reader)
        counts = len(self.periods) * self.cells * len(self.machines)
        limits.at_most(counts, limits.ARRAY_ENTRIES, "machine counts (periods × cells × types)")

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """The numbers of periods, cells, machine types and parts: (H, C, M, P)."""
        return len(self.periods), self.cells, len(self.machines), len(self.parts)
