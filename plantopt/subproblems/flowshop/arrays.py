"""A flow shop in the flat arrays that compiled code reads."""

from typing import Literal, NamedTuple, cast
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import DTypeLike, NDArray

from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.flowshop.data import FlowShopData
from plantopt.instances.flowshop.stages import Stage
from plantopt.instances.flowshop.traits import (
    gains_by_waiting,
    has_breaks,
    has_setup_table,
    last_stages_of,
    machine_costs_of,
)
from plantopt.subproblems.flowshop.calendars import ALWAYS
from plantopt.subproblems.flowshop.fixed import add_fixed
from plantopt.subproblems.flowshop.windows import Calendars, calendars_of, delays_of

_LEAST_WEIGHT = 1e-9

# An array with named fields: `table["due"]` is a column, and `table[row].due` an entry.
Records = NDArray[np.record]


def record_type(**fields: DTypeLike) -> np.dtype[np.record]:
    """The type of a row with these fields, which are attributes in Python as in a kernel."""
    layout = np.dtype(list(fields.items()), align=True)
    return cast("np.dtype[np.record]", np.dtype((np.record, layout)))


JOB = record_type(
    due=float,
    earliness_weight=float,
    tardiness_weight=float,
    flow_time_weight=float,
    release=float,
    last_stage=np.int64,
)
_INTERVAL = record_type(begin=float, end=float, idle=float, capacity=float)  # see `Calendar`


class ShopArrays(NamedTuple):
    """Machines are numbered through all stages. Job number J stands for an empty machine.

    The number after the last machine's is the bypass, on which a job skips a stage.
    """

    first_machine: Ints  # of each stage, then the number of machines
    processing: Floats  # [machine][job]; infinite on all machines of a stage that is skipped
    setup_row: NDArray[np.uint32]  # [machine][previous job]: a row of `setup`
    setup: Floats  # [row][job]; all machines without setups share row 0
    delay: Floats  # [stage][job]: as `delays_of` gives it
    machine_cost: Floats  # [machine or bypass][job]
    cost_as_time: Floats  # [machine][job]: the delay of the job that costs as much as the machine
    has_machine_costs: bool
    intervals: Records  # an _INTERVAL for the working intervals of one machine after another
    first_interval: NDArray[np.uint32]  # [machine or bypass]
    jobs: Records  # [job]: a JOB
    makespan_weight: float
    first_waiting_stage: int  # the first at which a job completes that gains by waiting; else S
    attached: bool  # whether a setup has to wait for its job
    has_breaks: Literal[True] | None  # None, unlike False, gets kernels without the calendar code
    permutation: bool
    costs_are_chains: bool  # whether the times cost the sum of `time_chain` over the last stage
    # From `fixed` and `now`, as `fixed.py` explains. It also changes some of the fields above.
    has_floors: bool  # whether the shop has either key
    now: Floats  # [machine or bypass]: in its working time
    first_free: Floats  # [machine or bypass]: the working time at which its settled operations end
    settled: Bools  # [stage][job]
    fixed_start: Floats  # [stage][job]: infinite unless the operation is fixed and not settled
    fixed_end: Floats  # [machine or bypass][job]: that operation's, in working time; else 0
    overrun_cost: float  # the least charge if one of those ends late; 0 without any


# Not `derived`, which would make every pickled copy of the shop carry its setups twice.
_ARRAYS: WeakKeyDictionary[FlowShopData, ShopArrays] = WeakKeyDictionary()


def arrays_of(shop: FlowShopData) -> ShopArrays:
    """The shop's data. All threads share them, so nothing may write to them."""
    if shop not in _ARRAYS:
        _ARRAYS[shop] = _arrays(shop)
    return _ARRAYS[shop]


def machines_within_stages(arrays: ShopArrays, machine: Ints) -> Ints:
    """The S×J machines of a solution, from those that are numbered through all stages."""
    within = machine - arrays.first_machine[:-1, np.newaxis]
    return np.where(machine == len(arrays.processing), -1, within)


def machines_through_stages(arrays: ShopArrays, machine: Ints) -> Ints:
    """The inverse of `machines_within_stages`."""
    through = machine + arrays.first_machine[:-1, np.newaxis]
    return np.where(machine < 0, len(arrays.processing), through)


def interval_tables(calendars: Calendars) -> tuple[Records, NDArray[np.uint32]]:
    """The fields `intervals` and `first_interval`. Machines without breaks share interval 0."""
    listed, first_interval, used = [ALWAYS], [], 1
    for calendar in (each for stage in calendars for each in stage):
        first_interval.append(used if calendar.has_breaks else 0)
        if calendar.has_breaks:
            listed.append(calendar)
            used += len(calendar.begin)
    intervals = np.zeros(used, _INTERVAL)
    for field in _INTERVAL.names or ():
        intervals[field] = np.concatenate([getattr(each, field) for each in listed])
    return intervals, np.array([*first_interval, 0], np.uint32)


def _arrays(shop: FlowShopData) -> ShopArrays:
    stages, last_stage = len(shop.stages), last_stages_of(shop)
    jobs = np.zeros(len(shop.jobs), JOB)
    for key in "due", "earliness_weight", "tardiness_weight", "flow_time_weight", "release":
        jobs[key] = getattr(shop, key)
    jobs["last_stage"] = last_stage
    setup, setup_row = _setup_tables(shop)
    intervals, first_interval = interval_tables(calendars_of(shop))
    with_bypass = len(first_interval)
    only_due_dates = not (shop.makespan_weight or shop.flow_time_weight.any())
    arrays = ShopArrays(
        first_machine=np.cumsum([0, *(len(stage.machines) for stage in shop.stages)]),
        processing=np.vstack([stage.processing for stage in shop.stages]),
        setup_row=setup_row,
        setup=setup,
        delay=delays_of(shop),
        machine_cost=np.vstack([machine_costs_of(shop), np.zeros(len(shop.jobs))]),
        cost_as_time=_costs_as_times(shop),
        has_machine_costs="machine_cost" in shop.features,
        intervals=intervals,
        first_interval=first_interval,
        jobs=jobs,
        makespan_weight=shop.makespan_weight,
        first_waiting_stage=int(last_stage[gains_by_waiting(shop)].min(initial=stages)),
        attached=shop.setup_mode == "attached",
        has_breaks=has_breaks(shop) or None,
        permutation=shop.permutation,
        costs_are_chains=only_due_dates and not has_breaks(shop) and not len(shop.stages[-1].skip),
        has_floors=False,
        now=np.zeros(with_bypass),
        first_free=np.zeros(with_bypass),
        settled=np.zeros(shop.shape, bool),
        fixed_start=np.full(shop.shape, np.inf),
        fixed_end=np.zeros((with_bypass, len(shop.jobs))),
        overrun_cost=0.0,
    )
    return add_fixed(shop, arrays) if shop.now or len(shop.fixed) else arrays


def _costs_as_times(shop: FlowShopData) -> Floats:
    """The field `cost_as_time`. A job whose delay costs nothing takes its cheapest machine."""
    cost_of_delay = shop.tardiness_weight + shop.flow_time_weight + shop.makespan_weight
    return machine_costs_of(shop) / np.maximum(cost_of_delay, _LEAST_WEIGHT)


def _setup_tables(shop: FlowShopData) -> tuple[Floats, NDArray[np.uint32]]:
    """The fields `setup` and `setup_row`. A machine's first setups follow its other rows."""
    tables, rows, used = [np.zeros((1, len(shop.jobs)))], [], 1
    for stage in shop.stages:
        for machine, first in enumerate(stage.first_setup):
            table, row = _setup_table(shop, stage, machine)
            tables += [table, first[np.newaxis]]
            rows.append(np.append(used + row if len(table) else row, used + len(table)))
            used += len(table) + 1
    return np.vstack(tables), np.array(rows, dtype=np.uint32)


def _setup_table(shop: FlowShopData, stage: Stage, machine: int) -> tuple[Floats, Ints]:
    """A machine's rows of J setups, and the row that holds after each job. Families share rows."""
    size = len(shop.jobs)
    if stage.family_setup is None or shop.family is None:
        if has_setup_table(stage):
            return stage.setup[machine], np.arange(size)
        return np.zeros((0, size)), np.zeros(size, np.int64)
    by_family = stage.family_setup[machine][:, shop.family]
    if has_setup_table(stage):
        return stage.setup[machine] + by_family[shop.family], np.arange(size)
    return by_family, shop.family
