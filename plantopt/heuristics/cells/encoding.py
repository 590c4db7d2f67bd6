"""A cell plan for the published methods: amounts and routes, from which the machines follow."""

import dataclasses

import numpy as np

from plantopt.heuristics.cells.delta import refresh, set_count
from plantopt.heuristics.cells.repair import (
    forbidden_backlog,
    read_row,
    recount,
    repair,
    shortfall,
    size_excess,
    write_row,
)
from plantopt.heuristics.cells.start import first_amounts
from plantopt.heuristics.cells.state import (
    Record,
    State,
    current_plan,
    new_state,
    plan_of,
    solution_of,
)
from plantopt.heuristics.encoding import Encoding
from plantopt.instances.cells.arrays import arrays_of, cost_ceiling
from plantopt.instances.cells.keys import CLASSIC, NO_BACKLOG
from plantopt.instances.cells.problem import Cells, CellsSolution
from plantopt.instances.features import supports
from plantopt.instances.fields import Floats, Ints
from plantopt.run.kernels import hot_kernel, inline_kernel
from plantopt.run.randomness import RandomState, random_below, random_unit


class PlanEncoding(Encoding):
    """A gene, and a key, for each lot and order, and for each operation's machine type and cell.

    Every operator ends with `repair.repair`. A child takes each part whole from one parent.
    """

    def __init__(self, instance: Cells, state: RandomState) -> None:
        self._data, self._state = arrays_of(instance), new_state(instance, state)
        length = self._state.sources.size + 2 * self._state.steps.size
        super().__init__(length, length, state)
        initial = first_amounts(instance)
        self._initial = (
            np.zeros(self._state.sources.shape, np.int64) if initial is None else initial
        )
        self._ceiling = cost_ceiling(instance)
        periods, parts = self._data.demand.shape
        self._part_of_gene = np.concatenate(
            [np.arange(parts).repeat(2 * periods), np.tile(self._data.part_of.repeat(2), periods)]
        )
        self._keys = np.empty(length)

    def random(self, count: int) -> Ints:
        genes = np.empty((count, self.length), np.int64)
        draw(self._state, genes, self._initial, self._keys)
        return genes

    def mutate(self, genes: Ints) -> None:
        mutate(self._state, genes)
        repair_all(self._state, genes, self._initial)

    def crossover(self, first: Ints, second: Ints) -> Ints:
        children = np.empty_like(first)
        cross(first, second, children, self._part_of_gene, self._keys, self.state)
        repair_all(self._state, children, self._initial)
        return children

    def decode(self, keys: Floats) -> Ints:
        rounded = np.empty(keys.shape, np.int64)
        round_all(self._state, keys, rounded)
        genes = rounded.copy()
        repair_all(self._state, genes, self._initial)
        np.copyto(keys, self.encode(genes), where=genes != rounded)
        return genes

    def encode(self, genes: Ints) -> Floats:
        keys = np.empty(genes.shape)
        keys_of_all(self._state, genes, keys)
        return keys

    def costs(self, genes: Ints) -> Floats:
        costs = np.empty(len(genes))
        evaluate_all(self._state, genes, self._ceiling, costs)
        return costs

    def solution(self, row: Ints) -> CellsSolution:
        self.costs(np.array([row]))
        return solution_of(self._data, current_plan(self._state))

    def genes(self, solution: CellsSolution) -> Ints:
        plan = plan_of(self._data, solution)
        return np.concatenate([plan.amounts.ravel(), np.dstack([plan.types, plan.cells]).ravel()])


@supports(CLASSIC | {NO_BACKLOG, "initial_machines"})
def encoding(instance: Cells, state: RandomState) -> Encoding:
    """The encoding of a cell-formation instance."""
    return PlanEncoding(instance, state)


# --------------------------------------------------------------------------------------------------
# The encoding's operators, on batches of rows. `repair.read_row` gives a row's layout.

MOST_DRAWS = 8  # of a random row whose repair fails


@inline_kernel
def _amount(source: Record, key: float, is_order: bool) -> int:
    """A lot is a share of the largest; an order is 0 below a key of one half."""
    if not is_order or not source.most:
        return int(key * source.most + 0.5)
    if key < 0.5:
        return 0
    return source.least + int((2 * key - 1) * (source.most - source.least) + 0.5)


@inline_kernel
def _amount_key(source: Record, amount: int, is_order: bool) -> float:
    if not is_order:
        return amount / max(source.most, 1)
    # The lower half of the keys stands for no order, and the upper half for its possible sizes.
    if source.least == source.most or not amount:
        return 0.75 if amount else 0.25
    return 0.5 + 0.5 * (amount - source.least) / (source.most - source.least)


@inline_kernel
def _type_of_key(state: State, operation: int, key: float) -> int:
    record = state.operations[operation]
    choice = min(int(key * record.types), record.types - 1)
    return state.eligible_types[record.first_type + choice] if record.types else 0


@hot_kernel
def _round(state: State, keys: Floats, row: Ints) -> None:
    at, cells = 0, state.shop[0].cells
    for part in range(len(state.parts)):
        for source in range(2 * state.shop[0].periods):
            row[at] = _amount(state.sources[part, source], keys[at], source % 2 == 1)
            at += 1
    for _ in range(state.shop[0].periods):
        for operation in range(len(state.operations)):
            row[at] = _type_of_key(state, operation, keys[at])
            row[at + 1] = min(int(keys[at + 1] * cells), cells - 1)
            at += 2


@hot_kernel
def round_all(state: State, keys: Floats, genes: Ints) -> None:
    """The rows that keys round to, not yet repaired."""
    for index in range(len(genes)):
        _round(state, keys[index], genes[index])


@hot_kernel
def keys_of_all(state: State, genes: Ints, keys: Floats) -> None:
    """Keys in the middle of the ranges that round to the genes."""
    for index in range(len(genes)):
        at = 0
        for part in range(len(state.parts)):
            for source in range(2 * state.shop[0].periods):
                amount = genes[index, at]
                keys[index, at] = _amount_key(state.sources[part, source], amount, source % 2 == 1)
                at += 1
        for step in range(state.steps.size):
            record, choice = state.operations[step % len(state.operations)], 0
            for entry in range(record.first_type, record.first_type + record.types):
                choice += state.eligible_types[entry] < genes[index, at]
            keys[index, at] = (choice + 0.5) / max(record.types, 1)
            keys[index, at + 1] = (genes[index, at + 1] + 0.5) / state.shop[0].cells
            at += 2


@hot_kernel
def repair_all(state: State, genes: Ints, initial: Ints) -> None:
    """Repair each row."""
    for index in range(len(genes)):
        repair(state, genes[index], initial)


@hot_kernel
def draw(state: State, genes: Ints, initial: Ints, keys: Floats) -> None:
    """Random rows, each drawn again a few times if its repair fails."""
    for index in range(len(genes)):
        for _ in range(MOST_DRAWS):
            for at in range(len(keys)):
                keys[at] = random_unit(state.random)
            _round(state, keys, genes[index])
            if repair(state, genes[index], initial):
                break


@inline_kernel
def _shift_units(state: State, part: int) -> None:
    """Move some or all of one source's units to another, as far as the limits allow."""
    count = 2 * state.shop[0].periods
    for _ in range(4 * count):
        giver = state.sources[part, random_below(state.random, count)]
        taker = state.sources[part, random_below(state.random, count)]
        units = min(giver.amount, 1 + int(giver.amount * 1.5 * random_unit(state.random) ** 2))
        if units and taker.amount < taker.most:
            giver.amount = giver.amount - units if giver.amount - units >= giver.least else 0
            taker.amount = min(max(taker.amount + units, taker.least), taker.most)
            return


@hot_kernel
def mutate(state: State, genes: Ints) -> None:
    """Give one operation another type or cell, or a lot another cell, or shift some units."""
    for index in range(len(genes)):
        read_row(state, genes[index])
        operation = random_below(state.random, len(state.operations))
        period = random_below(state.random, state.shop[0].periods)
        mutation = random_below(state.random, 6)
        cell = random_below(state.random, state.shop[0].cells)
        part, step = state.operations[operation].part, state.steps[period, operation]
        if mutation < 2:
            _shift_units(state, part)
        elif mutation < 4:
            step.machine_type = _type_of_key(state, operation, random_unit(state.random))
        elif mutation < 5:
            step.cell = cell
        else:
            for each in range(state.parts[part].first, state.parts[part].end):
                state.steps[period, each].cell = cell
        write_row(state, genes[index])


@hot_kernel
def cross(
    first: Ints, second: Ints, children: Ints, part_of: Ints, coins: Floats, random: RandomState
) -> None:
    """Each child takes all the genes of a part from one parent."""
    for index in range(len(children)):
        for part in range(part_of[-1] + 1):
            coins[part] = random_unit(random)
        for at in range(len(part_of)):
            children[index, at] = (
                first[index, at] if coins[part_of[at]] < 0.5 else second[index, at]
            )


@hot_kernel
def _bridge_gap(state: State, index: int) -> None:
    """From a slot's period on, keep earlier machines idle while that pays and there is room."""
    shop, machine_type = state.shop[0], state.types[state.slots[index].machine_type]
    stride = shop.cells * shop.types
    most = state.slots[index - stride].count if index >= stride else state.slots[index].initial
    for last in range(index, len(state.slots), stride):
        slot, ends = state.slots[last], last + stride >= len(state.slots)
        most = min(most, slot.count + shop.max_cell_size - state.cells[slot.period, slot.cell].size)
        if most <= slot.count:
            return
        count = most if ends else min(most, state.slots[last + stride].count)
        saved = machine_type.removal if ends else machine_type.removal + machine_type.install
        if ((last - index) // stride + 1) * machine_type.fixed < saved:
            for each in range(index, last + 1, stride):
                set_count(state, state.slots[each], max(state.slots[each].count, count))


@hot_kernel
def evaluate_all(state: State, genes: Ints, ceiling: float, costs: Floats) -> None:
    """Each row's cost, above `ceiling` if it is infeasible. The state keeps the last row's plan."""
    for index in range(len(genes)):
        read_row(state, genes[index])
        cost, violation = recount(state), size_excess(state)
        for part in range(len(state.parts)):
            violation += abs(shortfall(state, part)) + forbidden_backlog(state, part)
        if state.shop[0].any_may_idle and not violation:
            for slot in range(len(state.slots)):
                _bridge_gap(state, slot)
            cost = refresh(state)
        costs[index] = ceiling * (violation + cost / (cost + ceiling)) if violation else cost


# --------------------------------------------------------------------------------------------------
# Changes to a cell plan itself, which may have more machines than its work needs.


def neighbour(shop: Cells, plan: CellsSolution, rng: np.random.Generator) -> CellsSolution:
    """One machine more or fewer in a cell, over some consecutive periods."""
    periods, cells, types, _ = shop.shape
    first, last = np.sort(rng.integers(periods, size=2))
    machines = plan.machines.copy()
    machines[first : last + 1, rng.integers(cells), rng.integers(types)] += rng.choice([-1, 1])
    return dataclasses.replace(plan, machines=machines.clip(0))
