"""An instance and one changing plan, as the records that the kernels work on.

A *kind* is a machine type. A *lot* is what is made of one part in one period, and a *step* is where
one of its operations runs. A *slot* holds the machines of one kind in one cell and period. A part
comes from *sources*: number 2h is its lot of period h, and 2h + 1 the order that arrives in h.

A move changes the plain fields. Their `kept_` twins hold the values to go back to.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantopt.instances.cells.arrays import Arrays
from plantopt.instances.cells.problem import Cells, CellsSolution
from plantopt.instances.fields import Ints
from plantopt.run.kernels import kernel
from plantopt.run.randomness import RandomState

Records = NDArray[Any]

# For kernels that only other kernels call. Passing a `State` costs more than a small one does, so
# those in hot loops are `inner`, and inlined.
_PRIVATE = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
inner, outer = kernel(forceinline=True, **_PRIVATE), kernel(**_PRIVATE)


def _record(whole: str = "", real: str = "") -> np.dtype[Any]:
    kinds = ((whole, np.int64), (real, np.float64))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


SHOP = _record(
    whole="periods cells kinds touched_lots touched_slots any_idles",
    real="room inter_cost intra_cost slack",  # slack: a slot's allowed overload, in machines
)
PART = _record(
    whole="first end changed inter_batch intra_batch",
    real="holding backorder outsourcing cost kept_cost",
)
OPERATION = _record(whole="part first_kind kinds")
OPTION = _record(real="share unit_cost")
KIND = _record(whole="first_user users idles", real="fixed install removal")
LOT = _record(whole="period part touched demand", real="cost kept_cost")
SOURCE = _record(whole="least most amount kept_amount")
STEP = _record(whole="kind cell kept_kind kept_cell")
SLOT = _record(
    whole="period cell kind touched units kept_units",
    real="load kept_load count kept_count least",  # load and count are in machines
)
CELL = _record(real="size price")  # price: of each machine too many


class State(NamedTuple):
    """One worker's copy of everything."""

    shop: Records  # one record
    parts: Records
    operations: Records
    options: Records  # [operation][kind]
    kinds: Records
    able_kinds: Ints  # each operation's run of the kinds that can do it
    users: Ints  # each kind's run of the operations that it can do
    lots: Records  # [part × period]
    sources: Records  # [part][source]
    steps: Records  # [period][operation]
    slots: Records  # [period × cell × kind]
    cells: Records  # [period][cell]
    lot_journal: Ints  # the lots that the current move has touched
    slot_journal: Ints
    random: RandomState


class Plan(NamedTuple):
    """The decisions of a state. Lots that are not made have routes too."""

    amounts: Ints  # [part][source]
    kinds: Ints  # [period][operation]
    cells: Ints  # [period][operation]
    machines: Ints  # [period][cell][kind]


def new_state(instance: Cells, random: RandomState) -> State:
    """A state that holds the instance, and no plan yet."""
    data = instance._arrays
    periods, cells, kinds, parts = instance.shape
    able = data.able & (data.most_made > 0)[data.part_of, None]
    choices, users = able.sum(axis=1), able.sum(axis=0)
    idles = data.fixed_cost < data.install_cost + data.removal_cost
    lot_part, lot_period = np.indices((parts, periods)).reshape(2, -1)
    slot_period, slot_cell, slot_kind = np.indices((periods, cells, kinds)).reshape(3, -1)
    least, most = source_limits(data)
    return State(
        shop=_filled(
            SHOP,
            periods=[periods],
            cells=cells,
            kinds=kinds,
            any_idles=periods > 1 and idles.any(),
            room=instance.max_cell_size,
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
            backorder=data.backorder_cost,
            outsourcing=data.outsourcing_cost,
        ),
        operations=_filled(
            OPERATION, part=data.part_of, first_kind=choices.cumsum() - choices, kinds=choices
        ),
        options=_filled(OPTION, share=data.share, unit_cost=data.unit_cost),
        kinds=_filled(
            KIND,
            first_user=users.cumsum() - users,
            users=users,
            idles=idles,
            fixed=data.fixed_cost,
            install=data.install_cost,
            removal=data.removal_cost,
        ),
        able_kinds=np.array(able.nonzero()[1]),
        users=np.array(able.T.nonzero()[1]),
        lots=_filled(LOT, part=lot_part, period=lot_period, demand=data.demand.T.ravel()),
        sources=_filled(SOURCE, least=least, most=most),
        steps=np.zeros((periods, len(able)), STEP),
        slots=_filled(SLOT, period=slot_period, cell=slot_cell, kind=slot_kind),
        cells=np.zeros((periods, cells), CELL),
        lot_journal=np.zeros(len(lot_part), np.int64),
        slot_journal=np.zeros(len(slot_kind), np.int64),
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


def put(state: State, plan: Plan) -> None:
    """Make `plan` the state's. What follows from it is stale until `accounts.refresh`."""
    state.sources["amount"] = state.sources["kept_amount"] = plan.amounts
    state.steps["kind"] = state.steps["kept_kind"] = plan.kinds
    state.steps["cell"] = state.steps["kept_cell"] = plan.cells
    state.slots["count"] = plan.machines.ravel()


def taken(state: State) -> Plan:
    """A copy of the state's decisions."""
    machines = state.slots["count"].reshape(*state.cells.shape, -1)
    arrays = state.sources["amount"], state.steps["kind"], state.steps["cell"], machines
    return Plan(*(array.astype(np.int64) for array in arrays))


def solution_of(data: Arrays, plan: Plan) -> CellsSolution:
    """A plan as a solution."""
    produce = plan.amounts[:, ::2].T.copy()
    outsource = np.roll(plan.amounts[:, 1::2].T, -1, axis=0)
    first, routes = data.first.tolist(), []
    for made, kinds, cells in zip(produce.tolist(), plan.kinds, plan.cells, strict=True):
        steps = tuple(zip(kinds.tolist(), cells.tolist(), strict=True))
        routes.append(
            tuple(steps[first[p] : first[p + 1]] if q else () for p, q in enumerate(made))
        )
    return CellsSolution(plan.machines.copy(), produce, outsource, tuple(routes))


def plan_of(data: Arrays, solution: CellsSolution) -> Plan:
    """A feasible solution as a plan. A lot that is not made runs on the fastest kinds in cell 0."""
    kinds = np.tile(fastest_kinds(data), (len(solution.produce), 1))
    cells = np.zeros_like(kinds)
    for h, p in np.argwhere(solution.produce):
        rows = data.operations(p)
        kinds[h, rows], cells[h, rows] = zip(*solution.routes[h][p], strict=True)
    return Plan(as_sources(solution.produce, solution.outsource), kinds, cells, solution.machines)


def fastest_kinds(data: Arrays) -> Ints:
    """For each operation, the kind of which it needs the fewest machines."""
    return np.where(data.able, data.share, np.inf).argmin(axis=1)


def _filled(record: np.dtype[Any], **columns: Any) -> Records:
    records = np.zeros(np.shape(next(iter(columns.values()))), record)
    for name, values in columns.items():
        records[name] = values
    return records
