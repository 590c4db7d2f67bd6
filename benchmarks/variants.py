"""A problem of one's own, and the keys that outside optimisers work on."""

import argparse
import time
from typing import Any

import numba
import numpy as np

import plantopt
from benchmarks.common import chosen, header, main, row, time_to
from plantopt.problems import PROBLEMS

MACHINES, INSTANCES, SECONDS = 15, 5, 1.0
BATCH = 160  # the rows that a generation of `ga` evaluates
SIZES: dict[str, dict[str, Any]] = {
    "layout": {"departments": 15, "periods": 5},
    "floorplan": {"departments": 10},
    "location": {"facilities": 12, "sites": 20},
    "p-median": {"customers": 200, "sites": 200, "p": 20},
    "flowshop": {"jobs": 30, "stages": 5},
    "cells": {"size": 6},
}


def single_row(seed: int) -> tuple[plantopt.Custom, float]:
    """A random single-row layout with a compiled cost, and its optimum."""
    rng = np.random.default_rng(seed)
    length = rng.integers(1, 20, MACHINES).astype(float)
    flow = np.triu(rng.integers(0, 11, (MACHINES, MACHINES)), 1).astype(float)
    flow += flow.T

    @numba.njit
    def cost(order: np.ndarray) -> float:
        centre, edge, total = np.empty(len(order)), 0.0, 0.0
        for place, machine in enumerate(order):
            centre[place], edge = edge + length[machine] / 2, edge + length[machine]
            for earlier in range(place):
                total += flow[machine, order[earlier]] * (centre[place] - centre[earlier])
        return total

    line = plantopt.Custom("single row", plantopt.Permutation(MACHINES), cost=cost)
    return line, _optimum(length, flow)


def _optimum(length: np.ndarray, flow: np.ndarray) -> float:
    """By dynamic programming over the set of machines on the left.

    Each half of a machine is passed by the flow that crosses its edge on that side.
    """
    sets, bits = np.arange(2**MACHINES), 1 << np.arange(MACHINES)
    inside = (sets[:, np.newaxis] & bits) > 0
    crossing = ((inside @ flow) * ~inside).sum(axis=1)
    least = np.zeros(len(sets))
    for left in sets[1:]:
        before = left - bits[inside[left]]
        added = length[inside[left]] * (crossing[before] + crossing[left]) / 2
        least[left] = (least[before] + added).min()
    return float(least[-1])


def custom(arguments: argparse.Namespace) -> None:
    """Targets: the optimum within 1 s, and over a million evaluations a second."""
    header("Seed", "Optimum", "`auto`", "Reached after, s", "`search`, a second", "`ga`, a second")
    for seed in range(arguments.seeds or INSTANCES):
        line, optimum = single_row(seed)
        found = plantopt.solve(line, time_limit=SECONDS)
        search = plantopt.solve(line, "search", time_limit=SECONDS, workers=1)
        speeds = round(search.details["moves"] / search.seconds), _speed_of("ga", line)
        row(seed, optimum, found.objective, time_to(found, optimum), *speeds)


def keys(arguments: argparse.Namespace) -> None:
    """Target: `key_evaluator` has at least half of the evaluations a second of `ga`.

    Its rows are random. `ga` decodes no keys, and in a layout it reuses the cost of a period that
    the row before has too, so `pso` is the method that does the same work.
    """
    header("Problem", "`ga`, a second", "`pso`", "`key_evaluator`", "Ratio to `ga`")
    for name in chosen(arguments, [*PROBLEMS, "variant", "custom"]):
        instance = _instance(name)
        built_in, outside = _speed_of("ga", instance), _speed_of_keys(instance)
        row(name, built_in, _speed_of("pso", instance), outside, round(outside / built_in, 2))


def _instance(name: str) -> Any:
    if name == "custom":
        return single_row(0)[0]
    if name == "variant":
        toll = plantopt.Rule("toll", cost=lambda _, plan: plan.locations[:, 0].sum())
        return _instance("layout").with_rules(toll)
    return plantopt.generate(name, **SIZES.get(name, {}))


def _speed_of(method: str, instance: Any) -> int:
    result = plantopt.solve(instance, method, time_limit=SECONDS)
    return round(result.details["evaluations"] / result.seconds)


def _speed_of_keys(instance: Any) -> int:
    evaluator = plantopt.key_evaluator(instance)
    batches = np.random.default_rng(0).random((20, BATCH, evaluator.size))
    evaluator.costs(batches[0])  # loads the kernels
    began, calls = time.perf_counter(), 0
    while (seconds := time.perf_counter() - began) < SECONDS:
        evaluator.costs(batches[calls % len(batches)])
        calls += 1
    return round(calls * BATCH / seconds)


if __name__ == "__main__":
    main(__doc__, {"custom": custom, "keys": keys})
