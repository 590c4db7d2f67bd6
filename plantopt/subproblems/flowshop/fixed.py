"""The keys `fixed` and `now` in the arrays that compiled code reads.

A fixed operation is settled if only settled ones can come before it, in its job and on its machine.
All that a replan fixes usually is. The decoder takes such an operation as a skip: its end becomes
the job's release, and its machine begins in the state that it leaves.

Any other fixed operation keeps its place in the orders. It has one machine, and the timing step
ends it no sooner than it must. If it ends later, the schedule is infeasible, and the searches
charge more for that than any schedule costs.
"""

from typing import TYPE_CHECKING

import numpy as np

from plantopt.instances.fields import Ints
from plantopt.instances.flowshop.data import TIME_TOLERANCE, FlowShopData
from plantopt.instances.flowshop.traits import fixed_of, last_stages_of, machine_costs_of, visits_of
from plantopt.subproblems.flowshop.windows import calendars_of, horizons

if TYPE_CHECKING:
    from plantopt.subproblems.flowshop.arrays import ShopArrays


def add_fixed(shop: FlowShopData, arrays: "ShopArrays") -> "ShopArrays":
    """The arrays with `fixed` and `now`, from those without. Their tables are changed in place."""
    calendars = [each for stage in calendars_of(shop) for each in stage]
    arrays.now[:-1] = [each.worked(shop.now) for each in calendars]
    assigned, start = fixed_of(shop)
    for stage, first in enumerate(arrays.first_machine[:-1]):
        machines = slice(first, arrays.first_machine[stage + 1])
        fixed, free = np.flatnonzero(assigned[stage] >= 0), np.flatnonzero(assigned[stage] < 0)
        unsettled_machines = set()
        for job in fixed[np.argsort(start[stage, fixed])]:
            machine = first + assigned[stage, job]
            work, begin = (
                arrays.processing[machine, job],
                calendars[machine].worked(start[stage, job]),
            )
            arrays.processing[machines, job] = np.inf
            if (
                shop.permutation  # the past then constrains the order at the later stages
                or machine in unsettled_machines
                or (visits_of(shop) & ~arrays.settled)[:stage, job].any()
                or _fits_before(arrays, machine, free, job, float(begin))
            ):
                unsettled_machines.add(machine)
                arrays.processing[machine, job] = work
                arrays.fixed_end[machine, job] = begin + work
                arrays.fixed_start[stage, job] = start[stage, job]
                continue
            arrays.settled[stage, job] = True
            arrays.machine_cost[-1, job] += arrays.machine_cost[machine, job]
            arrays.first_free[machine] = begin + work
            arrays.setup_row[machine, -1] = arrays.setup_row[machine, job]
            arrays.delay[:, job][: stage + 1] = 0
            arrays.delay[0, job] = calendars[machine].first_moment(begin + work)
            if stage == last_stages_of(shop)[job]:
                arrays.jobs["last_stage"][job] = -1
    # A job pays for its settled operations in equal parts, each time that it takes the bypass.
    arrays.machine_cost[-1] /= (arrays.settled | ~visits_of(shop)).sum(axis=0).clip(1)
    return arrays._replace(
        has_floors=True,
        overrun_cost=_dearest(shop, arrays) if arrays.fixed_end.any() else 0.0,
        costs_are_chains=False,
    )


def _fits_before(arrays: "ShopArrays", machine: int, free: Ints, job: int, begin: float) -> bool:
    """Whether some of the free jobs may fit before a job that begins at a working time.

    Setups need not keep the triangle inequality, so this is a shortest path (Bellman and Ford).
    """
    rows, processing = arrays.setup_row[machine], arrays.processing[machine, free]
    opening = max(arrays.now[machine], arrays.first_free[machine])
    ends, limit = opening + arrays.setup[rows[-1], free] + processing, begin * (1 + TIME_TOLERANCE)
    while not (ends + arrays.setup[rows[free], job] <= limit).any():
        fitting = ends <= limit
        setups = arrays.setup[np.ix_(rows[free[fitting]], free)]
        sooner = (ends[fitting, np.newaxis] + setups).min(axis=0, initial=np.inf) + processing
        if not (sooner < ends).any():
            return False
        ends = np.minimum(ends, sooner)
    return True


def _dearest(shop: FlowShopData, arrays: "ShopArrays") -> float:
    """More than the cost of any schedule within the horizon."""
    weights = shop.earliness_weight + shop.tardiness_weight + shop.flow_time_weight
    span = horizons(shop)[-1] + np.abs(shop.due).max()
    return float(1 + (weights.sum() + shop.makespan_weight) * span + machine_costs_of(shop).sum())
