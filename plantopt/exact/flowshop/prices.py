"""A Lagrangian bound: machine time has a price, and each job buys its own cheapest route.

Time is cut into cells, and all times are rounded down to cells, which keeps every schedule
feasible. A job holds a machine for its processing and its shortest setup. Whatever the prices, the
jobs' least costs, less the price of all machine time, are a lower bound. The prices are improved
by the volume algorithm of Barahona and Anbil, first on coarse cells and then on finer ones.
"""

import math
from typing import NamedTuple

import numpy as np

from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.problem import FlowShop
from plantopt.instances.flowshop.timing import processing_times
from plantopt.instances.flowshop.windows import Windows
from plantopt.run.context import Run
from plantopt.run.kernels import kernel

_MOST_WORK = 60_000_000  # cells of all jobs on all machines, in one pricing
_MOST_PRICES = 2_000_000
_STEPS_AT_FINEST = 700  # the finest cells are those that leave time for so many pricings
_CELLS_PER_SECOND = 1e9
_REFINEMENT = 4
MEMORY = [0.1, 8, 1e-3]


class Grid(NamedTuple):
    """A shop in cells. The last cell stands for all later time, which is free."""

    first_machine: Ints
    busy: Ints  # [job][machine]; -1 where it cannot run
    lag: Ints  # [job][machine]
    release: Ints
    jobs: Floats  # [job]: due date, earliness weight, tardiness weight, earliest completion
    width: float
    spread: float  # how much later than a cell's beginning an end in it can be


def price_bound(run: Run[FlowShop], least: Windows) -> None:
    """Raise the run's bound until the prices settle. Without a solution to aim at, do nothing."""
    if run.best is None or run.should_stop():
        return
    shop = run.instance
    busy = np.vstack(least.busy)
    origin = max(0.0, shop.release.min() - busy[np.isfinite(busy)].max())
    makespan = (run.best.start + processing_times(shop, run.best.machine)).max()
    span = 1.15 * (makespan - origin)
    work = min(_MOST_WORK, _CELLS_PER_SECOND * run.remaining / _STEPS_AT_FINEST)
    cells = max(16.0, min(work / busy.size, _MOST_PRICES / len(busy)))
    if shop._time_step:
        width = shop._time_step * math.ceil(span / cells / shop._time_step)
    else:
        width = 2.0 ** math.ceil(math.log2(max(span / cells, 1e-300)))
    grid = grid_of(shop, least, origin, width, cells := int(span / width) + 2)
    prices, blur = np.zeros((len(busy), cells - 1)), cells // 8
    stages = 1 + math.ceil(math.log(blur + 1, _REFINEMENT))
    for left in range(stages, 0, -1):
        prices = _ascend(run.part(run.remaining / left), grid, prices, blur)
        blur //= _REFINEMENT


def grid_of(shop: FlowShop, least: Windows, origin: float, width: float, cells: int) -> Grid:
    """The shop in so many cells of this width, the first of which begins at `origin`."""

    def in_cells(times: Floats) -> Ints:
        rounded = np.floor(times / width).clip(0, cells - 1)
        return np.ascontiguousarray(np.where(np.isinf(times), -1, rounded), dtype=np.int64)

    weights = shop.earliness_weight, shop.tardiness_weight
    return Grid(
        first_machine=np.cumsum([0, *map(len, least.busy)]),
        busy=in_cells(np.vstack(least.busy).T),
        lag=in_cells(np.vstack(least.lag).T),
        release=in_cells(shop.release - origin),
        jobs=np.column_stack([shop.due - origin, *weights, least.earliest[-1] - origin]),
        width=width,
        spread=width - shop._time_step,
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


def _ascend(run: Run[FlowShop], grid: Grid, prices: Floats, blur: int) -> Floats:
    """The volume algorithm: steps from the best prices along a running mean of the overbooking."""
    best, mean = relax(grid, prices)
    pace, failures, offered_at = 0.1, 0, -math.inf
    while pace > MEMORY[2] and not run.should_stop():
        direction = _blurred(_blurred(mean, blur), blur)
        direction[(prices <= 0) & (direction < 0)] = 0
        norm = float(np.square(direction).sum())
        if not norm > 1e-12:
            break
        trial = (prices + pace * (1.02 * run.objective - best) / norm * direction).clip(0)
        value, excess = relax(grid, trial)
        mean += MEMORY[0] * (excess - mean)
        if value > best:
            best, prices, failures, pace = value, trial, 0, min(1.1 * pace, 2.0)
        elif (failures := failures + 1) >= MEMORY[1]:
            failures, pace = 0, 0.5 * pace
        if run.elapsed > offered_at + 0.1 or best > run.cutoff:
            run.offer_bound(best)
            offered_at = run.elapsed
    run.offer_bound(best)
    return prices


@kernel
def _blurred(values: Floats, reach: int) -> Floats:
    """Each row's running mean over `reach` cells to either side."""
    means, cells = np.empty_like(values), values.shape[1]
    for row in range(len(values)):
        total = 0.0
        for cell in range(-reach, cells):
            total += values[row, min(cell + reach, cells - 1)] * (cell + reach < cells)
            if cell >= 0:
                means[row, cell] = total / (min(cell + reach + 1, cells) - max(cell - reach, 0))
                total -= values[row, max(cell - reach, 0)] * (cell >= reach)
    return means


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
        for cell in range(np.uint64(busy if busy >= 0 else last), np.uint64(last)):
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
                if 0 <= busy <= end:
                    price = spent[machine, end] - spent[machine, end - busy]
                    price += reach[stage, end - grid.lag[job, machine]]
                    if price < least:
                        chosen, least = machine, price
            steps[chosen, end - grid.busy[job, chosen]] += 1
            steps[chosen, end] -= 1
            end -= grid.lag[job, chosen]
        while end > 0 and reach[stage, end - 1] == reach[stage, end]:
            end -= 1
