"""Grouping machines and parts: the classic matrices, against Bychkov and Batsyn's optima."""

import argparse
import csv

import plantopt
from benchmarks.common import chosen, data, header, main, row, solve_alone, solve_to, time_to

_DIGITS = 1e-8  # to which the optima are stored


def _optima() -> dict[str, float]:
    with data("grouping", "values.csv").open(encoding="utf-8") as file:
        return {each["name"]: float(each["value"]) for each in csv.DictReader(file)}


def search(arguments: argparse.Namespace) -> None:
    """`search` within 5 s. A run ends when it reaches the optimum."""
    header("Instance", "Efficacy", "search reaches it", "Slowest, s")
    optima, seeds = _optima(), range(arguments.seeds or 3)
    for name in chosen(arguments, optima):
        grouping, target = plantopt.read(data("grouping", f"{name}.json")), optima[name] + _DIGITS
        runs = [solve_to(grouping, target, time_limit=5, seed=seed) for seed in seeds]
        times = [seconds for run in runs if (seconds := time_to(run, target)) is not None]
        slowest = f"{max(times):.2f}" if times else None
        row(name, 1 - optima[name], f"{len(times)} of {len(runs)}", slowest)


def proof(arguments: argparse.Namespace) -> None:
    """`auto` within 60 s."""
    header("Instance", "Efficacy", "auto", "Gap", "Seconds", "Nodes")
    optima = _optima()
    for name in chosen(arguments, optima):
        result = solve_alone(plantopt.read(data("grouping", f"{name}.json")), "auto", 60)
        if (result.bound or 0) > optima[name] + _DIGITS:
            raise AssertionError(f"{name}: the bound {result.bound} is above the optimum")
        efficacy, gap = 1 - (result.objective or 0), f"{result.gap:.2%}"
        nodes = result.details.get("nodes")
        row(name, 1 - optima[name], efficacy, gap, f"{result.seconds:.2f}", nodes)


if __name__ == "__main__":
    main(__doc__, {"search": search, "proof": proof})
