"""The keys of cell formation, and the features that its methods declare."""

from typing import Any

import numpy as np

from plantopt.errors import InputError, shown
from plantopt.instances import fields, limits
from plantopt.instances.axes import (
    NUMBER,
    REQUIRED,
    Count,
    Index,
    Items,
    Names,
    Number,
    Setting,
    over,
    rows,
)
from plantopt.instances.keys import (
    IMPOSSIBLE,
    LABELS,
    NAME,
    Dimension,
    InSheets,
    Key,
    Keys,
    Written,
)

MOST_UNITS = 10**9  # in one period's demand, a batch or the initial inventory

MACHINE_HEADING = "machine|machine type|work center|work centre"

Tool = int | str

_NO_BACKLOG = dict.fromkeys(
    ["no backlog", "never", "forbidden", "not allowed", *IMPOSSIBLE], np.inf
)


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


def _backorder_cost(value: Any, key: str) -> float | None:
    """None, which forbids backlog, for null or infinity."""
    if value is None or (isinstance(value, float) and value == np.inf):
        return None
    return fields.number(value, key)


def _required(
    name: str, form: Any, meaning: str, dimension: Dimension = Dimension.NONE, **more: Any
) -> Key:
    """A key that every instance has."""
    return Key(name, form, meaning, dimension=dimension, required=True, feature=False, **more)


MACHINE_KEYS = Keys(
    Key("name", NAME, "The machine type's name.", feature=False),
    _required(
        "fixed_cost",
        NUMBER,
        "The cost of one machine for one period.",
        Dimension.MONEY,
        line="fixed",
        sheets=InSheets(any_unit=True),
    ),
    _required(
        "variable_cost",
        NUMBER,
        "The cost of an hour of work.",
        Dimension.MONEY_PER_TIME,
        line="variable",
    ),
    _required("capacity", NUMBER, "The hours that one machine works in a period.", Dimension.TIME),
    _required(
        "install_cost",
        NUMBER,
        "The cost of adding a machine to a cell.",
        Dimension.MONEY,
        line="installation",
        sheets=InSheets("install cost|installation cost", any_unit=True),
    ),
    _required(
        "removal_cost",
        NUMBER,
        "The cost of taking a machine from a cell. A move costs a removal and an installation.",
        Dimension.MONEY,
        line="removal",
        sheets=InSheets(any_unit=True),
    ),
    Key(
        "available",
        Count(least=0, most=MOST_UNITS),
        "The most machines of the type in any period, in all cells together.",
        sheets=InSheets("available|owned|qty owned|quantity owned|number owned|machines available"),
    ),
    Key(
        "tools",
        Setting(_tools),
        "The tools that the type has, as whole numbers or names.",
        feature=False,
        written=Written.ALWAYS,
        sheets=None,
    ),
)

OPERATION_KEYS = Keys(
    Key(
        "number",
        Count(least=0, most=10**15),
        "What reports call the operation, such as 10, 20, 30; by default 1, 2, 3. The numbers must "
        "rise. They are no part of the fingerprint.",
        feature=False,
    ),
    Key(
        "tools",
        Setting(_tools),
        "A machine type needs all these tools to do the operation.",
        feature=False,
        written=Written.ALWAYS,
    ),
    _required(
        "time",
        over("machines", absent=None),
        "The hours for one unit; `null` where the machine type cannot do the operation.",
        Dimension.TIME_PER_UNIT,
    ),
    Key(
        "tool_cost",
        over("machines", of=Number(null=0.0), absent=0),
        "The cost of the tools for one unit.",
        dimension=Dimension.MONEY_PER_UNIT,
        line="tools",
        default=0,
        feature=False,
    ),
)

PART_KEYS = Keys(
    Key("name", NAME, "The part's name.", feature=False),
    _required(
        "demand",
        over("periods", of=Number(whole=True)),
        "The units needed in each period.",
        Dimension.QUANTITY,
        sheets=InSheets("demand|quantity", blank=0, thorough=True),
    ),
    _required(
        "inter_batch",
        Count(most=MOST_UNITS),
        "The units in a batch that moves between cells.",
        Dimension.QUANTITY,
        sheets=InSheets("inter batch|inter cell batch"),
    ),
    _required(
        "intra_batch",
        Count(most=MOST_UNITS),
        "The units in a batch that moves within a cell.",
        Dimension.QUANTITY,
        sheets=InSheets("intra batch|intra cell batch"),
    ),
    _required(
        "holding_cost",
        NUMBER,
        "The cost of a unit in stock at a period's end.",
        Dimension.MONEY_PER_UNIT,
        line="holding",
    ),
    Key(
        "backorder_cost",
        Setting(_backorder_cost),
        "The cost of a unit that is owed at a period's end. The key must be there; `null` forbids "
        "backlog.",
        dimension=Dimension.MONEY_PER_UNIT,
        line="backorder",
        feature=False,
        written=Written.ALWAYS,
        sheets=InSheets(blank=REQUIRED, words=_NO_BACKLOG),
    ),
    _required(
        "outsourcing_cost",
        NUMBER,
        "The cost of buying a unit.",
        Dimension.MONEY_PER_UNIT,
        line="outsourcing",
    ),
    _required(
        "outsourcing_min",
        over("periods"),
        "The smallest order that may be placed in each period.",
        Dimension.QUANTITY,
        sheets=InSheets("outsourcing min|quantity", blank=0),
    ),
    _required(
        "outsourcing_max",
        over("periods"),
        "The largest order that may be placed in each period; 0 allows none.",
        Dimension.QUANTITY,
        sheets=InSheets("outsourcing max|quantity", blank=0),
    ),
    Key(
        "initial_inventory",
        Count(least=0, most=MOST_UNITS),
        "The units in stock before the first period.",
        dimension=Dimension.QUANTITY,
        default=0,
        feature=False,
        sheets=InSheets(blank=0, always=True),
    ),
    _required(
        "operations", Items(None, OPERATION_KEYS), "The steps in making it, in order.", sheets=None
    ),
)

KEYS = Keys(
    *LABELS,
    Key("periods", Names("periods"), "The periods' names.", feature=False),
    _required(
        "cells",
        Count(most=limits.PERIODS),
        "The number of cells, C.",
        sheets=InSheets("cells|number of cells"),
    ),
    _required(
        "max_cell_size",
        Count(most=MOST_UNITS),
        "The most machines in one cell.",
        sheets=InSheets("max cell size|max machines per cell"),
    ),
    Key(
        "min_cell_size",
        Count(least=0, most=MOST_UNITS),
        "The fewest machines in each cell, in every period. Idle machines count.",
        default=0,
        sheets=InSheets("min cell size|min machines per cell"),
    ),
    _required(
        "inter_cell_cost",
        NUMBER,
        "The cost of moving a batch between cells.",
        Dimension.MONEY,
        line="inter_cell",
        sheets=InSheets(any_unit=True),
    ),
    _required(
        "intra_cell_cost",
        NUMBER,
        "The cost of moving a batch between machine types within a cell.",
        Dimension.MONEY,
        line="intra_cell",
        sheets=InSheets(any_unit=True),
    ),
    _required(
        "machines",
        Items("machines", MACHINE_KEYS),
        "The machine types.",
        sheets=InSheets(MACHINE_HEADING, sheet="machines|assets"),
    ),
    _required("parts", Items("parts", PART_KEYS, most=limits.ITEMS), "The parts."),
    Key(
        "initial_machines",
        over("cells", "machines", of=Number(whole=True), absent=0),
        "The machines of each type that stand in each cell today. The first period pays only for "
        "changes to them, and keeping them is the default baseline.",
        default=0,
        sheets=InSheets(
            "initial machines|machines|count",
            blank=0,
            additive=True,
        ),
    ),
    solution={
        "machines": over("periods", None, of=over("machines", absent=0)),
        "produce": over("periods", "parts"),
        "outsource": over("periods", "parts"),
        "routes": over("periods", "parts", of=rows(Index("machines"), NUMBER)),
    },
    time_unit="hour",
)

# The features of the problem as published. A new feature never joins this set: each method that
# handles it lists it, as in `CLASSIC | {"new"}`.
CLASSIC = frozenset[str]()

NO_BACKLOG = "no_backlog"  # some part's `backorder_cost` is null

# What a shop that exists already has.
EXISTING_SHOP = CLASSIC | {NO_BACKLOG, "initial_machines", "available", "min_cell_size"}
