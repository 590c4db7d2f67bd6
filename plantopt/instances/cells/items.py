"""The machine types and the parts of a cell-formation instance, checked as they are read."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from plantopt.errors import InputError, located, shown
from plantopt.instances import fields, limits
from plantopt.instances.fields import Floats, Ints

MOST_UNITS = 10**9  # in one period's demand, a batch or the initial inventory

Tool = int | str
Form = dict[str, Any]  # an item's JSON form

_MACHINE_NUMBERS = ("fixed_cost", "variable_cost", "capacity", "install_cost", "removal_cost")
_PART_COSTS = ("holding_cost", "outsourcing_cost")
_PART_BATCHES = ("inter_batch", "intra_batch")
_PART_LIMITS = ("outsourcing_min", "outsourcing_max")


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


Item = TypeVar("Item", Machine, Part)


def read_machines(value: Any) -> tuple[tuple[Machine, ...], list[Form]]:
    """The machine types, and their JSON forms."""
    _require_list(value, "machines", limits.PERIODS)
    return _named(value, "machines", Machine, _machine)


def read_parts(value: Any, types: int) -> tuple[tuple[Part, ...], list[Form]]:
    """The parts, and their JSON forms. The first part's demand sets the number of periods."""
    _require_list(value, "parts", limits.ITEMS)
    periods: int | None = None
    entries = 0

    def read(data: Any, place: str) -> tuple[Form, Form]:
        nonlocal periods, entries
        values, form = _part(data, place, periods, types)
        periods = len(values["demand"])
        entries += len(values["operations"]) * max(types, periods)
        limits.at_most(entries, limits.ARRAY_ENTRIES, "operations by machine type or period")
        return values, form

    return _named(value, "parts", Part, read)


def _named(
    value: Any, key: str, item_class: type[Item], read: Callable[[Any, str], tuple[Form, Form]]
) -> tuple[tuple[Item, ...], list[Form]]:
    items, forms = [], []
    named: dict[str, int] = {}
    for index, given in enumerate(value):
        place, data = f"{key}[{index}]", vars(given) if isinstance(given, item_class) else given
        values, form = read(data, place)
        name = fields.name(data.get("name"), f"{place}.name")
        items.append(item_class(name=name or str(index + 1), **values))
        if named.setdefault(items[-1].name, index) != index:
            raise InputError(f"{place}.name repeats the name {shown(items[-1].name)}")
        forms.append(form if name is None else {"name": name} | form)
    return tuple(items), forms


def _machine(data: Any, place: str) -> tuple[Form, Form]:
    with located(place):
        fields.check_keys(data, _MACHINE_NUMBERS, ["tools", "name"])
    values: Form = {key: fields.number(data[key], f"{place}.{key}") for key in _MACHINE_NUMBERS}
    values["tools"] = _tools(data.get("tools"), f"{place}.tools")
    return values, values


def _part(data: Any, place: str, periods: int | None, types: int) -> tuple[Form, Form]:
    required = ["demand", *_PART_BATCHES, *_PART_COSTS, *_PART_LIMITS, "operations"]
    with located(place):
        fields.check_keys(data, required, ["backorder_cost", "initial_inventory", "name"])
        if "backorder_cost" not in data:
            raise InputError("the key 'backorder_cost' is missing; null forbids backlog")
    demand = fields.whole_numbers(data["demand"], f"{place}.demand", (periods,))
    limits.at_most(len(demand), limits.PERIODS, "periods")
    fields.require(demand <= MOST_UNITS, demand, f"{place}.demand", f"at most {MOST_UNITS:,}")
    values: Form = {"demand": demand}
    for key in _PART_BATCHES:
        values[key] = fields.count(data[key], f"{place}.{key}", most=MOST_UNITS)
    values["holding_cost"] = fields.number(data["holding_cost"], f"{place}.holding_cost")
    values["backorder_cost"] = _backorder_cost(data["backorder_cost"], f"{place}.backorder_cost")
    values["outsourcing_cost"] = fields.number(
        data["outsourcing_cost"], f"{place}.outsourcing_cost"
    )
    for key in _PART_LIMITS:
        values[key] = fields.numbers(data[key], f"{place}.{key}", demand.shape)
    least, most = (values[key] for key in _PART_LIMITS)
    fields.require(least <= most, least, f"{place}.outsourcing_min", "at most outsourcing_max")
    if data.get("initial_inventory") is not None:
        key = f"{place}.initial_inventory"
        if stock := fields.count(data["initial_inventory"], key, least=0, most=MOST_UNITS):
            values["initial_inventory"] = stock
    _require_list(data["operations"], f"{place}.operations", limits.PERIODS)
    operations = tuple(
        _operation(each, f"{place}.operations[{index}]", types)
        for index, each in enumerate(data["operations"])
    )
    forms = [_operation_form(operation) for operation in operations]
    return values | {"operations": operations}, values | {"operations": forms}


def _backorder_cost(value: Any, key: str) -> float | None:
    """None, which forbids backlog, for null or infinity."""
    if value is None or (isinstance(value, float) and value == np.inf):
        return None
    return fields.number(value, key)


def _operation(data: Any, place: str, types: int) -> Operation:
    if isinstance(data, Operation):
        data = vars(data)
    with located(place):
        fields.check_keys(data, ["time"], ["tool_cost", "tools"])
    time = fields.times_or_null(data["time"], f"{place}.time", (types,))
    what = "above 0, or null where the machine type cannot do the operation"
    fields.require(time > 0, time, f"{place}.time", what)
    tool_cost = np.zeros(types) if data.get("tool_cost") is None else data["tool_cost"]
    tool_cost = fields.numbers(tool_cost, f"{place}.tool_cost", (types,), null=0.0)
    return Operation(time, tool_cost, _tools(data.get("tools"), f"{place}.tools"))


def _operation_form(operation: Operation) -> Form:
    form = {"tools": operation.tools, "time": operation.time}
    return form | {"tool_cost": operation.tool_cost} if operation.tool_cost.any() else form


def _tools(value: Any, key: str) -> tuple[Tool, ...]:
    """Tools are known by whole numbers or by names."""
    if value is None:
        return ()
    if not fields.is_list(value):
        raise InputError(f"{key} is {shown(value)} but must be a list of numbers or names")
    limits.at_most(len(value), limits.ITEMS, f"tools in {key}")
    return tuple(dict.fromkeys(_tool(each, f"{key}[{at}]") for at, each in enumerate(value)))


def _tool(value: Any, key: str) -> Tool:
    if not isinstance(value, str):
        return fields.count(value, key, least=0, most=2**53)
    if not value.strip():
        raise InputError(f"{key} is empty but must be a number or a name")
    return str(fields.text(value, key))


def _require_list(value: Any, key: str, most: int) -> None:
    if not fields.is_list(value) or not len(value):
        raise InputError(f"{key} is {shown(value)} but must be a list of at least one object")
    limits.at_most(len(value), most, f"entries in {key}")
