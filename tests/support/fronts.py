"""Tiny trade-offs of every problem, with their fronts by brute force."""

import itertools
from typing import NamedTuple

import numpy as np

import plantopt
from plantopt.subproblems.flowshop.timing import optimal_timing
from tests.support import constrained, custom, floorplan, flowshop, layout, location, pmedian
from tests.support.variants import cost_rule


class TradeOff(NamedTuple):
    instance: object
    first: list
    second: list
    front: list
    tolerance: float = 1e-9


def non_dominated(pairs):
    front = []
    for first, second in sorted((round(a, 8), round(b, 8)) for a, b in pairs):
        if not front or second < front[-1][1] - 2e-8:
            front.append((first, second))
    return front


def listed(instance, first, second, solutions):
    verdicts = (each for each in map(instance.evaluate, solutions) if each.feasible)
    pairs = [
        [sum(each.breakdown.get(line, 0) for line in lines) for lines in (first, second)]
        for each in verdicts
    ]
    return TradeOff(instance, first, second, non_dominated(pairs))


def split(rng, lines):
    """Two groups of lines, which may leave some out."""
    lines = rng.permutation(lines).tolist()
    cut = int(rng.integers(1, len(lines)))
    return lines[:cut], lines[cut : int(rng.integers(cut, len(lines))) + 1]


def layouts(seed):
    size = (3, 3) if seed % 4 == 0 else (2, 4)  # periods, and the most locations
    drawn = (layout.tiny(1000 * seed + attempt, *size) for attempt in itertools.count())
    instance = next(each for each in drawn if each.shape[1] > 2 and each.move_cost.any())
    if instance.initial_layout is None and seed % 3:
        instance = instance.replace(initial_layout=range(instance.shape[1]))
    periods, departments, locations = instance.shape
    floors = list(itertools.permutations(range(locations), departments))
    plans = ({"locations": plan} for plan in itertools.product(floors, repeat=periods))
    return listed(instance, *split(np.random.default_rng(seed), ["moves", "handling"]), plans)


def locations(seed):
    instance = location.tiny(seed, most_sites=5)
    facilities, _, sites = instance.shape
    plans = ({"sites": each} for each in itertools.permutations(range(sites), facilities))
    lines = split(np.random.default_rng(seed), ["placement", "service", "interaction"])
    return listed(instance, *lines, plans)


def networks(seed):
    rng = np.random.default_rng([seed, 1])
    instance = (
        pmedian.classic(seed) if seed % 4 == 0 else pmedian.warehouses(seed, *SOURCING[seed % 4])
    )
    rents = rng.integers(1, 40, len(instance.sites)) * rng.choice([1, 0.37, 1e4])
    instance = instance.replace(site_cost=rents, p=instance.p if seed % 3 == 0 else None)
    rented = ((rents[list(sites)].sum(), cost) for cost, sites, _ in pmedian.solutions(instance))
    front = non_dominated((rent, cost - rent) for rent, cost in rented)
    return TradeOff(instance, ["sites"], ["service"], front, 1e-7)


SOURCING = {1: (False, False), 2: (True, False), 3: (True, True)}  # capacities, and split demand


def depots(seed):
    """With costs for handling, a customer's site is a trade-off even without capacities."""
    rng = np.random.default_rng([seed, 3])
    keys = {"capacity": [9, 7, 9], "min_load": [3, 0, 4], "coverage": [12, 0.5], "p": 2}
    instance = plantopt.PMedian(
        service_cost=rng.integers(1, 20, (4, 3)),
        demand=rng.integers(1, 5, 4),
        **{key: rng.integers(1, 9, 3) for key in ("site_cost", "closing_cost", "unit_cost")},
        **{key: value for key, value in keys.items() if rng.random() < 0.3},
    )
    plans = (
        {"sites": sites, "served_by": served_by}
        for count in (1, 2, 3)
        for sites in itertools.combinations(range(3), count)
        for served_by in itertools.product(sites, repeat=4)
    )
    return listed(instance, *split(rng, ["sites", "service", "handling", "closing_cost"]), plans)


def shops(seed):
    """Earliness does not count, so the earliest timing of each plan is its best."""
    rng = np.random.default_rng([seed, 2])
    drawn = flowshop.plant(seed, 3, 2) if seed % 2 else flowshop.classic(seed, 3, 2)
    weights = {"tardiness_weight": rng.integers(1, 5, 3), "flow_time_weight": rng.integers(1, 9, 3)}
    shop = drawn.replace(due=rng.integers(0, 25, 3), makespan_weight=2, **weights)
    stages = [
        stage | {"machine_cost": rng.integers(0, 9, np.shape(stage["processing"]))}
        for stage in shop.to_dict()["stages"]
    ]
    shop = shop.replace(stages=stages)
    earliest = shop.replace(earliness_weight=0)
    by_stage = []
    for stage in shop.stages:
        choices = [
            [-1] if job in stage.skip else np.flatnonzero(np.isfinite(stage.processing[:, job]))
            for job in range(3)
        ]
        by_stage.append(
            list(itertools.product(itertools.product(*choices), itertools.permutations(range(3))))
        )
    plans = (
        optimal_timing(earliest, *(np.array(part) for part in zip(*plan, strict=True)))
        for plan in itertools.product(*by_stage)
        if not shop.permutation or plan[0][1] == plan[1][1]
    )
    return listed(shop, *split(rng, ["makespan", "tardiness", "flow time", "machines"]), plans)


def halls(seed):
    """For each set of departments that move, the least handling with the others fixed."""
    rng = np.random.default_rng(seed)
    today = [[4 * i, int(rng.integers(0, 4)), 2, 3] for i in range(3)]
    costs = rng.integers(1, 30, 3)
    flow = rng.integers(0, 6, (1, 3, 3)) * (1 - np.eye(3))
    free = plantopt.FloorPlan(floor=[11, 7], area=[6, 6, 6], flow=flow, max_aspect=2)
    pairs = []
    for moved in itertools.product([False, True], repeat=3):
        fixed = [[i, *today[i]] for i in range(3) if not moved[i]]
        pairs.append((costs @ moved, round(floorplan.optimum(free.replace(fixed=fixed)), 4)))
    hall = free.replace(initial_layout=today, move_cost=costs)
    return TradeOff(hall, ["moves"], ["handling"], non_dominated(pairs), 3e-4)


def cell_shops(seed):
    subject = constrained.subject("CellShops", seed)
    plans = [plan for _, plan in subject.ranked]
    lines = list(subject.instance.evaluate(plans[0]).breakdown) if plans else ["fixed", "tools"]
    return listed(subject.instance, *split(np.random.default_rng(seed), lines), plans)


def variants(seed, with_model=True):
    """A cost or a reward of a user's against the problem's own lines."""
    rng = np.random.default_rng(seed)
    kind, variable = VARIED[seed % len(VARIED)]
    subject = constrained.subject(kind, seed)
    indices = list(plantopt.Model(subject.instance).pyomo.component(variable))
    sign = rng.choice([1, 1, 0.37, -1])
    terms = [(sign * float(rng.integers(1, 9)), variable, at) for at in indices]
    variant = subject.instance.with_rules(cost_rule("mine", subject, terms, with_model))
    plans = [plan for _, plan in subject.ranked]
    return listed(variant, ["mine"], list(subject.instance.evaluate(plans[0]).breakdown), plans)


VARIED = [("Groupings", "together"), ("Layouts", "x"), ("Medians", "serve"), ("Locations", "serve")]


def own_problems(seed):
    problem = custom.without_model(custom.ordering(5, seed))
    weights = np.random.default_rng(seed).integers(0, 9, 5)
    variant = problem.with_rules(plantopt.Rule("mine", cost=lambda _, plan: weights @ plan.values))
    plans = ({"values": order} for order in itertools.permutations(range(5)))
    return listed(variant, ["mine"], ["objective"], plans)


KINDS = {
    each.__name__: each
    for each in (
        layouts,
        locations,
        networks,
        depots,
        shops,
        halls,
        cell_shops,
        variants,
        own_problems,
    )
}
