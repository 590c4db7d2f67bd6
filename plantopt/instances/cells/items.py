"""The machine types and the parts of a cell-formation instance, checked as they are read."""

from dataclasses import dataclass

from plantopt.errors import InputError
from plantopt.instances import fields, limits
from plantopt.instances.cells.keys import MOST_UNITS, Tool
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.reader import KeyReader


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


@dataclass(frozen=True, eq=False)
class Operation:
    """One step in making a part. `time` is infinite on a type that has no time for it."""

    time: Floats
    tool_cost: Floats
    tools: tuple[Tool, ...]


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
    operations = tuple(map(_operation, reader.items("operations")))
    part = Part(operations=operations, **reader.read_rest())
    demand, least = part.demand, part.outsourcing_min
    fields.require(demand <= MOST_UNITS, demand, f"{place}demand", f"at most {MOST_UNITS:,}")
    fits = least <= part.outsourcing_max
    fields.require(fits, least, f"{place}outsourcing_min", "at most outsourcing_max")
    return part


def _operation(reader: KeyReader) -> Operation:
    place = f"{reader.place}time"
    time = fields.times_or_null(reader.given["time"], place, (reader.sizes["machines"],))
    what = "above 0, or null where the machine type cannot do the operation"
    fields.require(time > 0, time, place, what)
    reader.keep("time", time)
    return Operation(time=time, **reader.read_rest())
