"""A relaxation in which machine time has a price, and each job buys its own cheapest route.

Time is cut into cells, and all times are rounded down to cells, which keeps every schedule
feasible. A job holds a machine for its processing and its shortest setup. Whatever the prices, the
jobs' least costs, less the price of all machine time, are a lower bound.
"""

from typing import NamedTuple

import numpy as np

from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.evaluate import TIME_TOLERANCE
from plantopt.instances.flowshop.problem import FlowShop
from plantopt.instances.flowshop.windows import Windows
from plantopt.run.kernels import kernel


class Grid(NamedTuple):
    """A shop in cells. The last cell stands for all later time, which is free."""

    first_machine: Ints
    busy: Ints  # [job][machine]; -1 where it cannot run
    lag: Ints  # [job][machine]
    release: Ints
    jobs: Floats  # [job]: due date, earliness weight, tardiness weight, earliest completion
    width: float
    spread: float  # how much later than a cell's beginning an end in it can be


def grid_of(
    shop: FlowShop, least: Windows, stages: list[int], origin: float, width: float, cells: int
) -> Grid:
    """These stages in so many cells from `origin` on. At the others, jobs never wait."""

    def in_cells(times: Floats) -> Ints:
        rounded = np.floor(times / width).clip(0, cells - 1)
        return np.ascontiguousarray(np.where(np.isinf(times), -1, rounded), dtype=np.int64)

    shortest = np.array([lag.min(axis=0) for lag in least.lag])
    passed = zip([stages[0], *(stage + 1 for stage in stages)], stages, strict=False)
    lags = [least.lag[stage] + shortest[since:stage].sum(axis=0) for since, stage in passed]
    final, offset = stages[-1], origin + least.tail[stages[-1]]
    weights = shop.earliness_weight * (final == len(shop.stages) - 1), shop.tardiness_weight
    # Due dates get some grace on both sides, or a large weight would make a cost of rounding.
    grace = TIME_TOLERANCE * shop.due
    return Grid(
        first_machine=np.cumsum([0, *map(len, lags)]),
        busy=in_cells(np.vstack([least.busy[stage] for stage in stages]).T),
        lag=in_cells(np.vstack(lags).T),
        release=in_cells(least.earliest[stages[0]] - origin),
        jobs=np.column_stack([shop.due + grace - offset, *weights, least.earliest[-1] - offset]),
        width=width,
        spread=width - shop._time_step + 2 * float(grace[weights[0] > 0].max(initial=0)),
    )


def relax(grid: Grid, prices: Floats) -> tuple[float, Floats]:
    """The bound at these prices, and by how many jobs each cell is overbooked."""
    spent = np.zeros((len(prices), prices.shape[1] + 1))
    np.cumsum(prices, axis=1, out=spent[:, 1:])
    steps = np.zeros_like(spent)
    bought = _route_all(grid, spent, np.empty((len(grid.first_machine), spent.shape[1])), steps)
    sold = float(spent[:, -1].sum())
    late = float(grid.jobs[:, 2] @ grid.jobs[:, 3])
    rounding = 1e-15 * (len(grid.jobs) + len(prices)) * (bought + sold + late)
    return bought - sold - rounding, steps.cumsum(axis=1)[:, :-1] - 1


@kernel(fastmath={"nnan", "nsz"})
def _route_all(grid: Grid, spent: Floats, reach: Floats, steps: Floats) -> float:
    """The jobs' least costs. `steps` gets +1 where one takes a machine and -1 where it leaves."""
    stages, last, total = len(reach) - 1, reach.shape[1] - 1, 0.0
    for job in range(len(grid.jobs)):
        for cell in range(last + 1):
            reach[0, cell] = 0.0 if cell >= grid.release[job] else np.inf
        for stage in range(stages):
            _reach_stage(grid, spent, reach, job, stage)
        due, early, late, earliest = grid.jobs[job]
        least, end = (
            reach[stages, last] + late * max(max(last * grid.width, earliest) - due, 0),
            last,
        )
        for cell in range(last):
            tardiness = max(cell * grid.width, earliest) - due
            earliness = due - cell * grid.width - grid.spread
            cost = reach[stages, cell] + max(late * tardiness, early * earliness, 0.0)
            if cost < least:
                least, end = cost, cell
        total += least
        _book(grid, spent, reach, steps, job, end)
    return total


@kernel(_nrt=False, fastmath={"nnan", "nsz"})
def _reach_stage(grid: Grid, spent: Floats, reach: Floats, job: int, stage: int) -> None:
    """The least price of being through the stage by each cell; at the last stage, in each cell."""
    before, after, last = reach[stage], reach[stage + 1], reach.shape[1] - 1
    for cell in range(last):
        after[cell] = np.inf
    after[last] = before[last]
    for machine in range(grid.first_machine[stage], grid.first_machine[stage + 1]):
        busy, lag, paid = grid.busy[job, machine], grid.lag[job, machine], spent[machine]
        for cell in range(np.uint64(max(busy, lag) if busy >= 0 else last), np.uint64(last)):
            price = paid[cell] - paid[cell - np.uint64(busy)]
            after[cell] = min(after[cell], before[cell - np.uint64(lag)] + price)
    if stage < len(reach) - 2:
        least = np.inf
        for cell in range(last + 1):
            after[cell] = least = min(least, after[cell])


@kernel(_nrt=False)
def _book(grid: Grid, spent: Floats, reach: Floats, steps: Floats, job: int, end: int) -> None:
    """Follow the job's cheapest route back from its end."""
    for stage in range(len(reach) - 2, -1, -1):
        if end < reach.shape[1] - 1:
            chosen, least = -1, np.inf
            for machine in range(grid.first_machine[stage], grid.first_machine[stage + 1]):
                busy = grid.busy[job, machine]
                if busy >= 0 and max(busy, grid.lag[job, machine]) <= end:
                    price = spent[machine, end] - spent[machine, end - busy]
                    price += reach[stage, end - grid.lag[job, machine]]
                    if price < least:
                        chosen, least = machine, price
            steps[chosen, end - grid.busy[job, chosen]] += 1
            steps[chosen, end] -= 1
            end -= grid.lag[job, chosen]
        while end > 0 and reach[stage, end - 1] == reach[stage, end]:
            end -= 1
