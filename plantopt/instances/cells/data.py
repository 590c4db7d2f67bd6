"""The data and the solution of dynamic cell formation."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from plantopt.errors import InputError
from plantopt.instances import fields, limits
from plantopt.instances.base import Instance, Solution
from plantopt.instances.cells.keys import KEYS, MOST_UNITS, Tool
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.reader import KeyReader

# --------------------------------------------------------------------------------------------------
# The machine types and the parts of a cell-formation instance, checked as they are read.


@dataclass(frozen=True, eq=False)
class Machine:
    """A type of machine."""

    name: str
    fixed_cost: float
    variable_cost: float
    capacity: float
    install_cost: float
    removal_cost: float
    tools: tuple[Tool, ...] = ()
    available: int | None = None  # None is no limit


@dataclass(frozen=True, eq=False)
class Operation:
    """One step in making a part. `time` is infinite on a type that has no time for it."""

    time: Floats
    tool_cost: Floats
    tools: tuple[Tool, ...]
    number: int


@dataclass(frozen=True, eq=False)
class Part:
    """A part, with its demand and its order limits by period."""

    name: str
    demand: Ints
    inter_batch: int
    intra_batch: int
    holding_cost: float
    backorder_cost: float | None  # None forbids backlog
    outsourcing_cost: float
    outsourcing_min: Floats
    outsourcing_max: Floats
    operations: tuple[Operation, ...]
    initial_inventory: int = 0


def read_machines(shop: KeyReader) -> tuple[Machine, ...]:
    """The key `machines`."""
    return tuple(Machine(**machine.read_rest()) for machine in shop.items("machines"))


def read_parts(shop: KeyReader) -> tuple[Part, ...]:
    """The key `parts`. The first part's demand sets the number of periods."""
    parts, operations = [], 0
    for reader in shop.items("parts"):
        parts.append(_part(reader))
        operations += len(parts[-1].operations)
        entries = operations * max(shop.sizes["machines"], shop.sizes["periods"])
        limits.at_most(entries, limits.ARRAY_ENTRIES, "operations by machine type or period")
    return tuple(parts)


def _part(reader: KeyReader) -> Part:
    place = reader.place
    if not reader.mentions("backorder_cost"):
        raise InputError(
            f"{place.removesuffix('.')}: the key 'backorder_cost' is missing; null forbids backlog"
        )
    operations: list[Operation] = []
    for each in reader.items("operations"):
        operations.append(_operation(each, operations))
    part = Part(operations=tuple(operations), **reader.read_rest())
    demand, least = part.demand, part.outsourcing_min
    fields.require(demand <= MOST_UNITS, demand, f"{place}demand", f"at most {MOST_UNITS:,}")
    fits = least <= part.outsourcing_max
    fields.require(fits, least, f"{place}outsourcing_min", "at most outsourcing_max")
    return part


def _operation(reader: KeyReader, earlier: list[Operation]) -> Operation:
    place = f"{reader.place}time"
    time = fields.times_or_null(reader.given["time"], place, (reader.sizes["machines"],))
    what = "above 0, or null where the machine type cannot do the operation"
    fields.require(time > 0, time, place, what)
    reader.keep("time", time)
    position, given = len(earlier) + 1, reader.read("number")
    number = position if given is None else given
    if earlier and number <= earlier[-1].number:
        raise InputError(
            f"{reader.place}number is {number} but must be above that of the operation before"
        )
    reader.keep("number", None if number == position else number)
    return Operation(time=time, number=number, **reader.read_rest())


# --------------------------------------------------------------------------------------------------
# The data and the solution of dynamic cell formation.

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
    _shown_keys = ("number",)
    _cost_lines = (
        *("fixed", "variable", "inter_cell", "intra_cell", "tools"),
        *("installation", "removal", "holding", "backorder", "outsourcing"),
    )

    periods: tuple[str, ...]
    cells: int
    max_cell_size: int
    min_cell_size: int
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
        min_cell_size: int | None = None,
        initial_machines: ArrayLike | None = None,
        name: str | None = None,
        periods: Any = None,
        currency: str | None = None,
    ) -> None:
        reader = KeyReader(KEYS, locals())
        self.machines = read_machines(reader)
        self.parts = read_parts(reader)
        self.cells = reader.sizes["cells"] = reader.read("cells")
        counts = reader.sizes["periods"] * self.cells * len(self.machines)
        limits.at_most(counts, limits.ARRAY_ENTRIES, "machine counts (periods × cells × types)")
        today = reader.read("initial_machines")
        fields.require(today <= MOST_UNITS, today, "initial_machines", f"at most {MOST_UNITS:,}")
        self.initial_machines: Ints = fields.frozen(today.astype(np.int64))
        self._finish(reader)
        if self.min_cell_size > self.max_cell_size:
            raise InputError(
                f"min_cell_size is {self.min_cell_size:,} but must be at most max_cell_size, "
                f"which is {self.max_cell_size:,}"
            )

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """The numbers of periods, cells, machine types and parts: (H, C, M, P)."""
        return len(self.periods), self.cells, len(self.machines), len(self.parts)
