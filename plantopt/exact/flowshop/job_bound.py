"""The job-based bound: what each job costs if only the fixed operations are in its way.

Unlike the other bounds it knows every key, so in a replan it counts the cost of the past.
"""

import numpy as np

from plantopt.instances.features import supports
from plantopt.instances.fields import Floats
from plantopt.instances.flowshop.data import TIME_TOLERANCE
from plantopt.instances.flowshop.keys import PLANT
from plantopt.instances.flowshop.problem import FlowShop
from plantopt.instances.flowshop.traits import (
    fixed_of,
    last_stages_of,
    least_machine_cost,
    visits_of,
)
from plantopt.instances.internal import relaxation
from plantopt.subproblems.flowshop.arrays import arrays_of
from plantopt.subproblems.flowshop.orders import fixed_ends
from plantopt.subproblems.flowshop.windows import calendars_of, delays_of, time_windows


@supports(PLANT | {"lag", "machine_cost", "fixed", "now"})
def job_bound(shop: FlowShop) -> float:
    """The cost if each job completes as soon as it can. Only a fixed completion can be early."""
    completion = _earliest_completions(shop)
    rounding = 2 * len(shop.stages) * TIME_TOLERANCE * completion  # what the evaluator forgives
    soonest, latest = completion - rounding, completion + rounding
    is_fixed = fixed_of(shop)[0][last_stages_of(shop), np.arange(len(shop.jobs))] >= 0
    cost = shop.tardiness_weight @ np.maximum(soonest - shop.due, 0)
    cost += shop.earliness_weight @ (is_fixed * np.maximum(shop.due - latest, 0))
    cost += shop.flow_time_weight @ (soonest - shop.release) + shop.makespan_weight * soonest.max()
    return float(cost) + least_machine_cost(shop)


def _earliest_completions(shop: FlowShop) -> Floats:
    """With the shortest setups, on machines that are free from `now` or their settled work on."""
    windows, arrays = time_windows(relaxation(shop, time_windows.features)), arrays_of(shop)
    opening, given = np.maximum(arrays.now, arrays.first_free), fixed_ends(shop)
    end = np.zeros(len(shop.jobs))
    for stage, delay in enumerate(delays_of(shop)):
        arrival, ends = end + delay, []
        for machine, calendar in enumerate(calendars_of(shop)[stage]):
            after_job = calendar.worked(arrival) + windows.stay[stage][machine]
            free = opening[arrays.first_machine[stage] + machine]
            worked = np.maximum(after_job, free + windows.busy[stage][machine])
            ends.append(calendar.first_moment(worked * (1 - TIME_TOLERANCE)))
        end = np.where(visits_of(shop)[stage], np.min(ends, axis=0), arrival)
        end = np.where(fixed_of(shop)[0][stage] < 0, end, given[stage])
    return end
