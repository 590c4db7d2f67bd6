"""A cell plan for the published methods: amounts and routes, from which the machines follow."""

import numpy as np

from plantopt.heuristics.cells import operators
from plantopt.heuristics.cells.start import first_amounts
from plantopt.heuristics.cells.state import current_plan, new_state, plan_of, solution_of
from plantopt.heuristics.encoding import Encoding
from plantopt.instances.cells.arrays import arrays_of
from plantopt.instances.cells.keys import CLASSIC, NO_BACKLOG
from plantopt.instances.cells.problem import Cells, CellsSolution
from plantopt.instances.features import supports
from plantopt.instances.fields import Floats, Ints
from plantopt.run.randomness import RandomState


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
        self._ceiling = _cost_ceiling(instance)
        periods, parts = self._data.demand.shape
        self._part_of_gene = np.concatenate(
            [np.arange(parts).repeat(2 * periods), np.tile(self._data.part_of.repeat(2), periods)]
        )
        self._keys = np.empty(length)

    def random(self, count: int) -> Ints:
        genes = np.empty((count, self.length), np.int64)
        operators.draw(self._state, genes, self._initial, self._keys)
        return genes

    def mutate(self, genes: Ints) -> None:
        operators.mutate(self._state, genes)
        operators.repair_all(self._state, genes, self._initial)

    def crossover(self, first: Ints, second: Ints) -> Ints:
        children = np.empty_like(first)
        operators.cross(first, second, children, self._part_of_gene, self._keys, self.state)
        operators.repair_all(self._state, children, self._initial)
        return children

    def decode(self, keys: Floats) -> Ints:
        rounded = np.empty(keys.shape, np.int64)
        operators.round_all(self._state, keys, rounded)
        genes = rounded.copy()
        operators.repair_all(self._state, genes, self._initial)
        np.copyto(keys, self.encode(genes), where=genes != rounded)
        return genes

    def encode(self, genes: Ints) -> Floats:
        keys = np.empty(genes.shape)
        operators.keys_of_all(self._state, genes, keys)
        return keys

    def costs(self, genes: Ints) -> Floats:
        costs = np.empty(len(genes))
        operators.evaluate_all(self._state, genes, self._ceiling, costs)
        return costs

    def solution(self, row: Ints) -> CellsSolution:
        self.costs(np.array([row]))
        return solution_of(self._data, current_plan(self._state))

    def genes(self, solution: CellsSolution) -> Ints:
        plan = plan_of(self._data, solution)
        return np.concatenate([plan.amounts.ravel(), np.dstack([plan.types, plan.cells]).ravel()])


@supports(CLASSIC | {NO_BACKLOG})
def encoding(instance: Cells, state: RandomState) -> Encoding:
    """The encoding of a cell-formation instance."""
    return PlanEncoding(instance, state)


def _cost_ceiling(instance: Cells) -> float:
    """A cost above that of every feasible row."""
    data, periods = arrays_of(instance), len(instance.periods)
    units = np.abs(data.demand).sum(axis=0).astype(float)
    making = data.unit_cost.max(axis=1) + data.inter_cost + data.intra_cost
    supplying = periods * (data.holding_cost + data.backorder_cost) + data.outsourcing_cost
    machine = (data.fixed_cost + data.install_cost + data.removal_cost).max()
    all_machines = periods * instance.cells * instance.max_cell_size * machine
    return float(units[data.part_of] @ making + units @ supplying + all_machines + 1)
