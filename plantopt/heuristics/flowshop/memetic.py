"""A memetic algorithm for one machine with setups: order crossover, and annealing on each child.

A cooling settles early on which jobs will be late and which share short setups, and a longer one
chooses little better. Many short coolings within a population do. As in `quadratic/search.py`, the
work runs in growing epochs, each with a fresh population that the best order joins after two
thirds. Two orders are alike as far as their jobs have the same successors. Every second cooling
uses the annealer's scans, and every one does while few jobs are late.

A child keeps a block of one parent in its places, and has the other jobs in the order of the other
parent. This is the linear order crossover.

References:
    Falkenauer and Bouffouix (1991). A genetic algorithm for job shop. IEEE International Conference
    on Robotics and Automation, 824-829.
"""

import math

import numpy as np

from plantopt.heuristics.annealing import Budget, geometric
from plantopt.heuristics.flowshop.single_machine import SingleMachineAnnealer, is_single_machine
from plantopt.heuristics.quadratic.population import Population
from plantopt.instances.fields import Ints
from plantopt.instances.flowshop.problem import FlowShop, FlowShopSolution
from plantopt.instances.flowshop.traits import has_setup_table
from plantopt.run.randomness import random_state

_UPHILL_RATES = 0.015, 0.0015
_CHILD_FACTORS = 0.15, 0.9  # on the first uphill rate; a hotter start would forget the parents
_RANDOM_START_FACTOR = 2.0
_MEMBERS_PER_ROOT = 0.8  # of the number of coolings
_FEW_LATE = 0.1  # the late jobs' share of all weight
_WORK_PER_PAIR = 3000  # of the shortest cooling, for each pair of jobs
_LEAST_WORK = 1e7  # of a cooling, so that Python takes a small share of the time
_LEAST_COOLINGS = 150  # with less work, a few long coolings do as well
_FIRST_EPOCH, _LONGEST_EPOCH, _GROWTH = 60, 5000, 6  # the lengths are in shortest coolings


def applies(shop: FlowShop, work: float) -> bool:
    """Whether the shop is one machine with setups, and the work is enough for a population."""
    enough = work >= _LEAST_COOLINGS * _shortest_cooling(shop)
    return enough and is_single_machine(shop) and has_setup_table(shop.stages[0])


def evolve(budget: Budget, start: FlowShopSolution) -> None:
    """Search on one worker until the budget is exhausted or nothing is late.

    Args:
        budget: In nominal nanoseconds. Its run is offered the solutions.
        start: The first cooling begins with it.
    """
    shop, rng = budget.run.instance, budget.run.rng
    jobs, shortest = len(shop.jobs), _shortest_cooling(shop)
    plain = SingleMachineAnnealer(shop, random_state(rng))
    scanning = SingleMachineAnnealer(shop, random_state(rng), scans=True)
    for each in (plain, scanning):
        each.uphill_rates, each.full_moves = _UPHILL_RATES, 1  # rates are not scaled down
        each.reset(start)
    annealer = scanning  # that of the latest cooling
    best, best_cost = annealer.best_order(), annealer.costs.best
    for epoch in budget.rounds(_FIRST_EPOCH * shortest, _GROWTH, _LONGEST_EPOCH * shortest):
        coolings, size = _coolings_and_members(epoch.work / shortest)
        population = Population(size, (1, jobs + 1), np.arange(jobs + 1)[np.newaxis])
        for begun in range(coolings):
            if best_cost == 0 or budget.exhausted():
                return
            if begun == 2 * coolings // 3:
                population.admit(_successors(best), best_cost, progress=1.0)
            few_late = annealer.late_weight() < _FEW_LATE * shop.tardiness_weight.sum()
            annealer = scanning if few_late or begun % 2 else plain
            rate_factor = 1.0
            if begun >= size:
                annealer.reset_to_order(_child(population, rng))
                rate_factor = geometric(*_CHILD_FACTORS, rng.random())
            elif budget.done:
                annealer.reset_to_order(rng.permutation(jobs))
                rate_factor = _RANDOM_START_FACTOR
            work = budget.left / (coolings - begun) if epoch.last else epoch.work / coolings
            annealer.cool(budget, work, rate_factor)
            order, cost = annealer.best_order(), annealer.costs.best
            population.admit(_successors(order), cost, begun / coolings)
            if cost < best_cost:
                best, best_cost = order, cost


def _coolings_and_members(length: float) -> tuple[int, int]:
    """For an epoch of so many shortest coolings. A fifth of its growth goes into longer ones."""
    coolings = math.ceil(_FIRST_EPOCH**0.2 * length**0.8)
    return coolings, max(2, int(_MEMBERS_PER_ROOT * math.sqrt(coolings)))


def _shortest_cooling(shop: FlowShop) -> float:
    return max(_LEAST_WORK, _WORK_PER_PAIR * len(shop.jobs) ** 2)


def _child(population: Population, rng: np.random.Generator) -> Ints:
    """The crossover of two members, whose block holds a quarter to three quarters of the jobs."""
    parents = rng.choice(population.members, 2, replace=population.members < 2)
    first, second = (_order(population.plans[parent]) for parent in parents)
    length = int(len(first) * rng.uniform(0.25, 0.75))
    low = rng.integers(len(first) - length + 1)
    block = first[low : low + length]
    return np.insert(second[~np.isin(second, block)], low, block)


def _successors(order: Ints) -> Ints:
    """One row with the job after each job. J stands before the first and after the last."""
    cycle = np.append(order, len(order))
    return np.roll(cycle, -1)[np.newaxis, np.argsort(cycle)]


def _order(successors: Ints) -> Ints:
    """The inverse of `_successors`."""
    after = successors[0].tolist()
    order = [after[-1]]
    while len(order) < len(after) - 1:
        order.append(after[order[-1]])
    return np.array(order)
