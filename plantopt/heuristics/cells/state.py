"""An instance and one changing plan, as the records that the kernels work on.

- A *lot* is what is made of one part in one period.
- A *step* is the machine type and the cell of one operation of a lot.
- A *slot* holds the machines of one type in one cell and period. Its *load* is its work, in
  machines, and may exceed their count by the shop's `overload_limit`.
- A *fleet* is the machines of one type in all cells, in one period.
- A part is supplied by *sources*: number 2h is its lot of period h, and number 2h + 1 the order
  that arrives in period h.

A move changes the fields in place. Each `saved_` field holds the value that undoing it restores.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from plantopt.instances.cells.arrays import Arrays, arrays_of
from plantopt.instances.cells.problem import Cells, CellsSolution
from plantopt.instances.fields import Ints
from plantopt.run.randomness import RandomState

Records = NDArray[Any]

Record = Any  # one entry of `Records`, whose fields are attributes within a kernel


# Stands for the backorder cost where backlog is forbidden. No move that incurs it is accepted.
PROHIBITIVE_COST = 1e100


def _record(whole: str = "", real: str = "") -> np.dtype[Any]:
    columns = [(name, np.int64) for name in whole.split()]
    return np.dtype([*columns, *((name, np.float64) for name in real.split())], align=True)


SHOP = _record(
    whole="periods cells types touched_lots touched_slots any_may_idle starts_empty any_limited",
    real="min_cell_size max_cell_size inter_cost intra_cost overload_limit",
)
PART = _record(
    whole="first end changed inter_batch intra_batch may_backlog",
    real="holding backorder outsourcing cost saved_cost",
)
OPERATION = _record(whole="part first_type types")
OPTION = _record(real="unit_load unit_cost")
# `may_idle`: keeping a machine idle for a period can cost less than removing and reinstalling it,
# or a cell may need it to reach its least size.
MACHINE_TYPE = _record(whole="first_user users may_idle", real="fixed install removal available")
LOT = _record(whole="period part touched demand", real="cost saved_cost")
SOURCE = _record(whole="least most amount saved_amount")
STEP = _record(whole="machine_type cell saved_type saved_cell")
# `least`: the machines that the current move keeps there, even if they are idle.
# `initial`: the machines that stand there before the first period.
SLOT = _record(
    whole="period cell machine_type touched units saved_units",
    real="load saved_load count saved_count least initial",  # load and count are in machines
)
CELL = _record(real="size penalty")  # the penalty is for each machine outside the size limits
FLEET = _record(real="size penalty")  # the penalty is for each machine above those available


class State(NamedTuple):
    """One worker's copy of the instance and the current plan."""

    shop: Records  # one record
    parts: Records
    operations: Records
    options: Records  # [operation][type]
    types: Records
    eligible_types: Ints  # the eligible types of each operation in turn
    users: Ints  # the operations that each type can do, type by type
    lots: Records  # [part × period]
    sources: Records  # [part][source]
    steps: Records  # [period][operation]
    slots: Records  # [period × cell × type]
    cells: Records  # [period][cell]
    fleets: Records  # [period][type]
    lot_journal: Ints  # the lots that the current move has touched
    slot_journal: Ints
    random: RandomState


class Plan(NamedTuple):
    """The decisions of a state. Lots that are not made have routes too."""

    amounts: Ints  # [part][source]
    types: Ints  # [period][operation]
    cells: Ints  # [period][operation]
    machines: Ints  # [period][cell][type]


def new_state(instance: Cells, random: RandomState) -> State:
    """A state that holds the instance, and no plan yet."""
    data = arrays_of(instance)
    periods, cells, types, parts = instance.shape
    eligible = data.eligible & (data.most_made > 0)[data.part_of, None]
    choices, users = eligible.sum(axis=1), eligible.sum(axis=0)
    may_idle = data.fixed_cost < data.install_cost + data.removal_cost
    may_idle |= instance.min_cell_size > 0
    lot_part, lot_period = np.indices((parts, periods)).reshape(2, -1)
    slot_period, slot_cell, slot_type = np.indices((periods, cells, types)).reshape(3, -1)
    least, most = source_limits(data)
    initial = instance.initial_machines[slot_cell, slot_type]
    return State(
        shop=_filled(
            SHOP,
            periods=[periods],
            cells=cells,
            types=types,
            any_may_idle=(periods > 1 or initial.any() or instance.min_cell_size > 0)
            and may_idle.any(),
            any_limited=np.isfinite(data.available).any(),
            starts_empty=not initial.any(),
            min_cell_size=instance.min_cell_size,
            max_cell_size=instance.max_cell_size,
            inter_cost=data.inter_cost,
            intra_cost=data.intra_cost,
        ),
        parts=_filled(
            PART,
            first=data.first[:-1],
            end=data.first[1:],
            inter_batch=data.inter_batch,
            intra_batch=data.intra_batch,
            holding=data.holding_cost,
            may_backlog=data.may_backlog,
            backorder=np.where(data.may_backlog, data.backorder_cost, PROHIBITIVE_COST),
            outsourcing=data.outsourcing_cost,
        ),
        operations=_filled(
            OPERATION, part=data.part_of, first_type=choices.cumsum() - choices, types=choices
        ),
        options=_filled(OPTION, unit_load=data.unit_load, unit_cost=data.unit_cost),
        types=_filled(
            MACHINE_TYPE,
            first_user=users.cumsum() - users,
            users=users,
            may_idle=may_idle,
            fixed=data.fixed_cost,
            install=data.install_cost,
            removal=data.removal_cost,
            available=data.available,
        ),
        eligible_types=np.array(eligible.nonzero()[1]),
        users=np.array(eligible.T.nonzero()[1]),
        lots=_filled(LOT, part=lot_part, period=lot_period, demand=data.demand.T.ravel()),
        sources=_filled(SOURCE, least=least, most=most),
        steps=np.zeros((periods, len(eligible)), STEP),
        slots=_filled(
            SLOT, period=slot_period, cell=slot_cell, machine_type=slot_type, initial=initial
        ),
        cells=np.zeros((periods, cells), CELL),
        fleets=np.zeros((periods, types), FLEET),
        lot_journal=np.zeros(len(lot_part), np.int64),
        slot_journal=np.zeros(len(slot_type), np.int64),
        random=random,
    )


def source_limits(data: Arrays) -> tuple[Ints, Ints]:
    """By part and source, the least amount other than 0, and the most."""
    made = np.broadcast_to(data.most_made, data.demand.shape)
    return as_sources(np.ones_like(made), data.least_order), as_sources(made, data.most_order)


def as_sources(made: Ints, ordered: Ints) -> Ints:
    """Two H×P arrays, of lots and of the orders placed, as one array by part and source."""
    sources = np.zeros((made.shape[1], 2 * len(made)), np.int64)
    sources[:, ::2], sources[:, 3::2] = made.T, ordered[:-1].T
    return sources


def load_plan(state: State, plan: Plan) -> None:
    """Make `plan` the state's. What follows from it is stale until `delta.refresh`."""
    state.sources["amount"] = state.sources["saved_amount"] = plan.amounts
    state.steps["machine_type"] = state.steps["saved_type"] = plan.types
    state.steps["cell"] = state.steps["saved_cell"] = plan.cells
    state.slots["count"] = plan.machines.ravel()


def current_plan(state: State) -> Plan:
    """A copy of the state's decisions."""
    machines = state.slots["count"].reshape(*state.cells.shape, -1)
    arrays = state.sources["amount"], state.steps["machine_type"], state.steps["cell"], machines
    return Plan(*(array.astype(np.int64) for array in arrays))


def solution_of(data: Arrays, plan: Plan) -> CellsSolution:
    """A plan as a solution."""
    produce = plan.amounts[:, ::2].T.copy()
    outsource = np.roll(plan.amounts[:, 1::2].T, -1, axis=0)
    first, routes = data.first.tolist(), []
    for made, types, cells in zip(produce.tolist(), plan.types, plan.cells, strict=True):
        steps = tuple(zip(types.tolist(), cells.tolist(), strict=True))
        routes.append(
            tuple(steps[first[p] : first[p + 1]] if q else () for p, q in enumerate(made))
        )
    return CellsSolution(plan.machines.copy(), produce, outsource, tuple(routes))


def plan_of(data: Arrays, solution: CellsSolution) -> Plan:
    """A feasible solution as a plan. A lot that is not made gets the fastest types, in cell 0."""
    types = np.tile(fastest_types(data), (len(solution.produce), 1))
    cells = np.zeros_like(types)
    for h, p in np.argwhere(solution.produce):
        rows = data.operations(p)
        types[h, rows], cells[h, rows] = zip(*solution.routes[h][p], strict=True)
    return Plan(as_sources(solution.produce, solution.outsource), types, cells, solution.machines)


def fastest_types(data: Arrays) -> Ints:
    """For each operation, the machine type of which it needs the fewest machines."""
    return np.where(data.eligible, data.unit_load, np.inf).argmin(axis=1)


def _filled(record: np.dtype[Any], **columns: ArrayLike) -> Records:
    records = np.zeros(np.shape(next(iter(columns.values()))), record)
    for name, values in columns.items():
        records[name] = values
    return records
