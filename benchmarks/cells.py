"""Cell formation: MILP proofs, and search and auto beside HiGHS alone."""

import argparse
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import plantopt
from benchmarks.common import chosen, data, header, main, row, solve_to, time_to

OWNED = Path(__file__).parents[1] / "tests" / "cases" / "plants" / "owned.json"
OPTIMA = {"cells-01": 24_015.20, "cells-02": 52_996.14, "cells-03": 37_213.0, "cells-04": 98_066.10}
# What a plain annealing reached in 13 to 30 s.
TARGETS = OPTIMA | {
    "cells-05": 137_269,
    "cells-06": 153_566,
    "cells-07": 313_355,
    "cells-08": 244_553,
    "cells-09": 253_662,
    "cells-10": 383_225,
}


def files(arguments: argparse.Namespace, names: Any = TARGETS) -> Iterator[tuple[str, Any]]:
    """The instances, after a small run that loads the compiled code and the solver."""
    plantopt.solve(plantopt.generate("cells", size=1), time_limit=10)
    for name in chosen(arguments, names):
        yield name, plantopt.read(data("generated", f"{name}.json"))


def share(gap: float | None) -> str:
    return "" if gap is None else f"{gap:.2%}"


def milp(arguments: argparse.Namespace) -> None:
    header("Instance", "Optimum", "milp, 30 s", "Cost", "Seconds", "Nodes")
    for name, instance in files(arguments, OPTIMA):
        run = plantopt.solve(instance, "milp", time_limit=30)
        nodes = run.details.get("milp_nodes")
        row(name, OPTIMA[name], run.status, run.objective, f"{run.seconds:.1f}", nodes)


def search(arguments: argparse.Namespace) -> None:
    """A run that reaches a known optimum is ended there."""
    header("Instance", "Target", "Best, 10 s", "Mean", "Worst", "At target", "Median s to target")
    for name, instance in files(arguments):
        end = OPTIMA.get(name, 0)
        runs = [solve_to(instance, end, time_limit=10, seed=s) for s in range(arguments.seeds or 5)]
        costs = [run.objective for run in runs]
        times = [t for run in runs if (t := time_to(run, TARGETS[name])) is not None]
        median = f"{statistics.median(times):.2f}" if times else None
        spread = (min(costs), round(statistics.mean(costs), 2), max(costs))
        row(name, TARGETS[name], *spread, f"{len(times)} of {len(runs)}", median)


def auto(arguments: argparse.Namespace) -> None:
    header("Instance", "auto, 60 s", "Cost", "Bound", "Gap", "Seconds")
    for name, instance in files(arguments):
        run = plantopt.solve(instance, time_limit=60)
        row(name, run.status, run.objective, run.bound, share(run.gap), f"{run.seconds:.1f}")


def gaps(arguments: argparse.Namespace) -> None:
    """`auto` for 60 s on size 10, where the target is a gap of 2%.

    No merged-cells bound can pass the cost of a plan for one cell with the room of all.
    """
    header("Instance", "Cost", "Bound", "Gap", "One cell, 5 s", "Least gap by merging")
    shops = dict(files(arguments, ["cells-10"]))
    shops |= {
        name: plantopt.generate("cells", seed=1, size=10) for name in chosen(arguments, ["seed-1"])
    }
    for name, shop in shops.items():
        run = plantopt.solve(shop, time_limit=60)
        one_cell = {"cells": 1, "max_cell_size": shop.cells * shop.max_cell_size}
        merged = plantopt.solve(shop.from_dict(shop.to_dict() | one_cell), "search", time_limit=5)
        least = share(1 - merged.objective / run.objective)
        row(name, run.objective, run.bound, share(run.gap), merged.objective, least)


def highs(arguments: argparse.Namespace) -> None:
    """HiGHS alone on the model, and when `search` first had its final cost, or else any plan."""
    header("Instance", "HiGHS, 60 s", "Gap", "Seconds", "search: reached", "Median s", "Ratio")
    for name, instance in files(arguments):
        alone = plantopt.solve(instance, "milp", time_limit=60)
        cost, seeds = alone.objective or float("inf"), range(arguments.seeds or 5)
        runs = (solve_to(instance, cost, time_limit=10, seed=seed) for seed in seeds)
        times = [t for run in runs if (t := time_to(run, cost)) is not None]
        median = statistics.median(times) if times else None
        ours = (f"{median:.3f}", round(alone.seconds / median)) if median else (None, None)
        theirs = (alone.objective or "none", share(alone.gap), f"{alone.seconds:.1f}")
        row(name, *theirs, f"{len(times)} of {len(seeds)}", *ours)


def existing_shop(seed: int, types: int, parts: int, cells: int) -> plantopt.Cells:
    """A shop whose machines stand by type, and are just enough for families of similar parts."""
    rng = np.random.default_rng(seed)
    families = [rng.choice(types, min(types, 5), replace=False) for _ in range(cells)]
    routes = [rng.permutation(families[p % cells])[: rng.integers(2, 6)] for p in range(parts)]
    demand, work = 100 * rng.integers(4, 9, parts), np.zeros(types)
    for route, units in zip(routes, demand, strict=True):
        work[route] += units
    owned = (work // 3000 + 1).astype(int)
    kinds = np.repeat(np.arange(types), owned)
    today = np.zeros((cells, types), dtype=int)
    np.add.at(today, (np.arange(len(kinds)) * cells // len(kinds), kinds), 1)
    costs = {"fixed_cost": 0, "variable_cost": 0, "capacity": 4000, "removal_cost": 100}
    supply = {"holding_cost": 0, "backorder_cost": 0, "outsourcing_cost": 0}
    supply_limits = {"outsourcing_min": [0], "outsourcing_max": [0]}
    return plantopt.Cells(
        cells=cells,
        min_cell_size=2,
        max_cell_size=today.sum(axis=1).max() + 1,
        inter_cell_cost=30,
        intra_cell_cost=3,
        initial_machines=today,
        machines=[
            costs | {"install_cost": 100 * rng.integers(4, 8), "available": n} for n in owned
        ],
        parts=[
            {"demand": [units], "inter_batch": 20, "intra_batch": 20, **supply, **supply_limits}
            | {"operations": [{"time": np.where(np.arange(types) == m, 1, None)} for m in route]}
            for route, units in zip(routes, demand, strict=True)
        ],
    )


def owned(arguments: argparse.Namespace) -> None:
    """Shops that own their machines. The target is 7,535 on `owned`, also from a workbook."""
    with tempfile.TemporaryDirectory() as folder:
        plantopt.write(plantopt.read(OWNED), workbook := Path(folder, "owned.xlsx"))
        shops = {path.name: plantopt.read(path) for path in (OWNED, workbook)}
    for seed in range(arguments.seeds or 3):
        shops[f"9 parts, seed {seed}"] = existing_shop(seed, types=6, parts=9, cells=3)
        shops[f"45 parts, seed {seed}"] = existing_shop(seed, types=12, parts=45, cells=5)
    header("Instance", "Today", "auto, 10 s", "Cost", "Gap", "Seconds", "search, 1 s")
    for name in chosen(arguments, shops):
        run = plantopt.solve(shops[name], time_limit=10)
        alone = plantopt.solve(shops[name], "search", time_limit=1)
        today, seconds = run.baseline and run.baseline.objective, f"{run.seconds:.1f}"
        row(name, today, run.status, run.objective, share(run.gap), seconds, alone.objective)


if __name__ == "__main__":
    sections = (milp, search, auto, gaps, highs, owned)
    main(__doc__, {section.__name__: section for section in sections})
