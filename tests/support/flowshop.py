"""Tiny flow shops, and their optima from the JSON form with plain loops."""

import functools
import itertools
import math

import numpy as np

from plantopt import FlowShop
from plantopt.instances.flowshop.keys import CLASSIC
from plantopt.instances.flowshop.traits import visits_of
from plantopt.subproblems.flowshop.timing import earliest_timing
from tests.support import flowshop_enumeration

SIZES = [(3, 2), (4, 2), (3, 3), (4, 1), (2, 3), (5, 1), (3, 2), (1, 2)]
PLANT_SIZES = [(3, 2), (3, 2), (2, 3), (4, 1), (3, 2), (3, 3), (3, 1)]


def tiny(seed):
    """Every third shop has a plant's keys. Some of those have lags too, and some every key."""
    if seed % 9 == 5:
        return with_every_key(plant(seed), seed)
    if seed % 9 == 2:
        return with_lags(plant(seed), seed)
    return plant(seed) if seed % 3 == 2 else classic(seed)


def classic(seed, jobs=None, stages=None, most_machines=2):
    """Setups are drawn independently, so they break the triangle inequality."""
    rng = np.random.default_rng(seed)
    usual = SIZES[seed % len(SIZES)]
    jobs, stages = jobs or usual[0], stages or usual[1]
    unit = rng.choice([1, 1, 0.37])

    def draw(low, high, *shape):
        return rng.integers(low, high, shape) * unit

    data = {
        "stages": [_stage(rng, draw, jobs, most_machines) for _ in range(stages)],
        "due": draw(0, rng.choice([6, 10, 18]) * (stages + 1), jobs),
        "setup_mode": ["attached", "anticipatory"][rng.integers(2)],
    }
    optional = {
        "release": draw(0, 12, jobs),
        "earliness_weight": rng.integers(0, 5, jobs) * rng.choice([1, 1, 0.6]),
        "tardiness_weight": rng.integers(0, 5, jobs),
    }
    return FlowShop(**data, **{key: each for key, each in optional.items() if rng.random() < 0.6})


@functools.cache
def solved_classic(seed):
    return (shop := classic(seed)), optimum(shop)


@functools.cache
def solved_plant(seed):
    return (shop := plant(seed)), optimum(shop)


def plant(seed, jobs=None, stages=None):
    """A tiny shop with a random choice of a plant's keys. Its times are whole numbers."""
    rng = np.random.default_rng([seed, 1])
    usual = PLANT_SIZES[seed % len(PLANT_SIZES)]
    jobs, stages = jobs or usual[0], stages or usual[1]

    def draw(low, high, *shape):
        return rng.integers(low, high, shape)

    def some(share, **keys):
        return {key: each for key, each in keys.items() if rng.random() < share}

    data = {"setup_mode": ["attached", "anticipatory"][seed % 2], "family": draw(0, 2, jobs)}
    data |= {"families": ["light", "dark"], "calendar_period": int(draw(12, 30))}
    data |= some(0.25, permutation=True) | some(0.4, release=draw(0, 12, jobs))
    data |= some(0.3, makespan_weight=int(draw(1, 4)), flow_time_weight=draw(0, 3, jobs))
    if not (data.get("makespan_weight") and rng.random() < 0.3):
        data["due"] = draw(-5, rng.choice([10, 20, 30]) * (stages + 1), jobs)
        data |= some(0.6, earliness_weight=draw(0, 5, jobs), tardiness_weight=draw(0, 5, jobs))
    skips = rng.random((stages, jobs)) < rng.choice([0, 0.35])
    skips[draw(0, stages, jobs), range(jobs)] = False
    breaks, data["stages"] = rng.choice([0, 0.7, 0.7]), []
    for skip in skips:
        stage = _stage(rng, draw, jobs, 1 if data.get("permutation") else 2)
        machines = range(len(stage["processing"]))
        if "setup" in stage and rng.random() < 0.5:
            del stage["setup"]
        stage |= some(0.5, family_setup=draw(0, 7, len(machines), 2, 2))
        stage |= some(
            breaks,
            shifts=[_shifts(rng, data["calendar_period"]) for _ in machines],
            downtime=[draw(0, [30, 9], draw(0, 3), 2).cumsum(axis=1).tolist() for _ in machines],
        )
        data["stages"].append(stage | {"skip": np.flatnonzero(skip)})
    return FlowShop(**data)


def with_lags(shop, seed):
    """The same shop with lags, of which some lie at a skipped stage or after a job's last one."""
    rng, data = np.random.default_rng([seed, 2]), shop.to_dict()
    for stage in data["stages"]:
        stage["lag"] = rng.choice([0, 1, 3, 8, 17], len(shop.jobs))
    return FlowShop.from_dict(data)


def with_machine_costs(shop, seed):
    rng, data = np.random.default_rng([seed, 3]), shop.to_dict()
    for stage in data["stages"]:
        stage["machine_cost"] = rng.choice([0, 1, 5, 40], np.shape(stage["processing"]))
    return FlowShop.from_dict(data)


def with_fixed(shop, seed, noise=0):
    """The same shop with a `now`, and the past and some more of a random schedule fixed.

    It has a solution, unless the starts are moved by up to `noise`.
    """
    rng, slower = np.random.default_rng([seed, 4]), shop.to_dict()
    slower["release"] = shop.release + rng.integers(0, 25, len(shop.jobs))
    for data, stage in zip(slower["stages"], shop.stages, strict=True):
        data["lag"] = stage.lag + rng.integers(0, 12, len(shop.jobs))
    plan = shuffled(FlowShop.from_dict(slower), seed)
    now = int(rng.choice([0, 1, 1]) * rng.random() * plan.start.max() * 0.7)
    is_fixed = rng.random(shop.shape) < rng.choice([0, 0.3])
    is_fixed |= plan.start < now
    for _ in range(is_fixed.size + 1):  # until no setup of the others begins before now
        rows = [
            [j, s, plan.machine[s, j], round(plan.start[s, j])]
            for s, j in np.argwhere(is_fixed & visits_of(shop))
        ]
        if shop.replace(fixed=rows, now=now).evaluate(plan).feasible:
            break
        is_fixed.flat[np.where(is_fixed, np.inf, plan.start).argmin()] = True
    for row in rows:
        row[3] = max(0, row[3] + rng.choice([0, 0, rng.integers(-noise, noise + 1)]))
    return shop.replace(fixed=rows, now=now)


def with_every_key(shop, seed, noise=0):
    return with_fixed(with_machine_costs(with_lags(shop, seed), seed), seed, noise)


def _shifts(rng, period):
    """None, or shifts that may overlap and run into the next period."""
    begins = rng.integers(0, period, rng.integers(0, 3)).tolist()
    return [[at, at + int(rng.integers(period // 2, period - 2))] for at in begins] or None


def _stage(rng, draw, jobs, most_machines):
    machines = int(rng.integers(1, most_machines + 1))
    able = rng.random((machines, jobs)) < 0.75
    able[rng.integers(machines, size=jobs), range(jobs)] = True
    stage = {"processing": np.where(able, draw(1, 10, machines, jobs), None).tolist()}
    if rng.random() < 0.8:
        stage["setup"] = draw(0, 5, machines, jobs, jobs) * rng.choice([1, 4], (jobs, jobs))
    if rng.random() < 0.6:
        stage["first_setup"] = draw(0, 9, machines, jobs)
    return stage


def shuffled(shop, seed):
    """Random machines and orders, with every operation as early as it can be."""
    rng = np.random.default_rng(seed)
    draws = [rng.random(each.processing.shape) + (each.processing < np.inf) for each in shop.stages]
    machine = np.where(visits_of(shop), [draw.argmax(axis=0) for draw in draws], -1)
    rank = rng.random(shop.shape)
    if shop.permutation:
        rank[:] = rank[0]
    return earliest_timing(shop, machine, rank, np.zeros(shop.shape))


def rescaled(shop, factor, offset=0):
    """The same shop with every time multiplied, and then the releases and due dates put off."""
    keys = ("processing", "setup", "first_setup", "family_setup", "lag", "shifts", "downtime")

    def scaled(value):
        return (
            [scaled(each) for each in value]
            if isinstance(value, list)
            else value and value * factor
        )

    data = shop.to_dict() | {"release": shop.release * factor + offset}
    for stage in data["stages"]:
        stage |= {key: scaled(stage.get(key)) for key in keys}
    data["fixed"] = shop.fixed * [1, 1, 1, factor] + [0, 0, 0, offset]
    data["now"] = shop.now and shop.now * factor + offset
    data["due"] = shop.due * factor + offset if "due" in data else None
    return FlowShop.from_dict(data | {"calendar_period": scaled(data.get("calendar_period"))})


def optimum(shop):
    """Every choice of machines and orders. Only arrivals that another beats are dropped."""
    if not shop.features <= CLASSIC:
        return flowshop_enumeration.optimum(shop.to_dict())
    data = shop.to_dict()
    size = len(data["due"])
    arrivals = [data.get("release", [0] * size)]
    for stage in data["stages"][:-1]:
        plans = list(_plans(stage, size))
        ends = {_earliest_ends(data, stage, plan, each) for each in arrivals for plan in plans}
        arrivals = []
        for each in sorted(ends):
            if not any(all(a <= b for a, b in zip(o, each, strict=True)) for o in arrivals):
                arrivals.append(each)
    last = data["stages"][-1]
    costs = (
        sum(_cheapest(data, last, m, order, each) for m, order in enumerate(plan))
        for plan in _plans(last, size)
        for each in arrivals
    )
    return min(costs, default=None)


def _plans(stage, size):
    """Every way to give each machine of a stage an ordered list of jobs that it can run."""
    machines = len(stage["processing"])
    for order in itertools.permutations(range(size)):
        for cuts in itertools.combinations_with_replacement(range(size + 1), machines - 1):
            plan = [order[a:b] for a, b in itertools.pairwise([0, *cuts, size])]
            if all(stage["processing"][m][j] for m, jobs in enumerate(plan) for j in jobs):
                yield plan


def _end(data, stage, m, previous, job, free, arrival):
    if previous is None:
        setup = stage["first_setup"][m][job] if "first_setup" in stage else 0
    else:
        setup = stage["setup"][m][previous][job] if "setup" in stage else 0
    if data["setup_mode"] == "attached":
        return max(free, arrival) + setup + stage["processing"][m][job]
    return max(free + setup, arrival) + stage["processing"][m][job]


def _earliest_ends(data, stage, plan, arrival):
    ends = [0] * len(arrival)
    for m, order in enumerate(plan):
        previous, free = None, 0
        for job in order:
            ends[job] = free = _end(data, stage, m, previous, job, free, arrival[job])
            previous = job
    return tuple(ends)


def _cheapest(data, stage, m, order, arrival):
    """One last-stage machine, by trying each end that a corner of the timing problem can have.

    A job ends as soon as it can, on its due date, or back to back with a later job that ends on
    its own due date or as soon as its arrival allows.
    """
    ones = [1] * len(arrival)
    early, late = data.get("earliness_weight", ones), data.get("tardiness_weight", ones)
    reached, previous = {0: 0.0}, None
    for at, job in enumerate(order):
        wishes, chain = [data["due"][job]], 0
        for before, after in itertools.pairwise(order[at:]):
            chain = _end(data, stage, m, before, after, chain, 0)
            soonest = _end(data, stage, m, before, after, 0, arrival[after])
            wishes += [data["due"][after] - chain, soonest - chain]
        following = {}
        for free, cost in reached.items():
            soonest = _end(data, stage, m, previous, job, free, arrival[job])
            for end in {max(soonest, wish) for wish in [0, *wishes]}:
                miss = end - data["due"][job]
                total = cost + max(late[job] * miss, -early[job] * miss)
                following[end] = min(following.get(end, math.inf), total)
        reached, previous = following, job
    return min(reached.values())
