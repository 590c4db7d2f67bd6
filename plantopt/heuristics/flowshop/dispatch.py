"""Job orders of the first stage as solutions: their costs and their schedules, by the decoder."""

import numpy as np

from plantopt.heuristics.flowshop.cost import schedule_cost
from plantopt.heuristics.permutations import copy_into
from plantopt.instances.fields import Ints
from plantopt.instances.flowshop.problem import FlowShop, FlowShopSolution
from plantopt.run.kernels import NO_NAN, hot_kernel
from plantopt.subproblems.flowshop.arrays import ShopArrays, arrays_of
from plantopt.subproblems.flowshop.decoder import Schedule, dispatch, new_schedule, operations_of
from plantopt.subproblems.flowshop.orders import common_order, processing_times
from plantopt.subproblems.flowshop.timing import timed_operations


class Dispatcher:
    """Decodes job orders for one shop. Each thread needs its own."""

    def __init__(self, shop: FlowShop) -> None:
        self.shop, self.arrays = shop, arrays_of(shop)
        self.schedule = new_schedule(self.arrays)

    def cost(self, order: Ints) -> float:
        """The cost of an order of all the jobs or some."""
        return order_cost(self.arrays, self.schedule, order)

    def solution(self, order: Ints) -> FlowShopSolution:
        """The schedule of an order."""
        self.cost(order)
        return self.current_solution()

    def order_of(self, solution: FlowShopSolution) -> Ints:
        """The first stage's jobs by their ends, or by their starts if that order costs less."""
        if self.shop.permutation:
            return common_order(solution.machine, solution.start)
        start = solution.start[0]
        end = start + processing_times(self.shop, solution.machine)[0]
        return min((np.argsort(time, kind="stable") for time in (end, start)), key=self.cost)

    def current_solution(self) -> FlowShopSolution:
        """The schedule that was decoded last, in its optimal timing."""
        return timed_operations(self.shop, operations_of(self.arrays, self.schedule))


@hot_kernel(fastmath=NO_NAN)
def order_cost(arrays: ShopArrays, schedule: Schedule, order: Ints) -> float:
    """Schedule an order of all the jobs or some. Returns their cost."""
    copy_into(schedule.queue, order)
    dispatch(arrays, schedule, np.int64(0), len(order), np.bool_(False))
    return schedule_cost(arrays, schedule, len(order))
