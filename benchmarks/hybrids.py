"""Cold MILP, the hybrids, search and auto in equal time, on every problem at three sizes."""

import argparse
from typing import Any

import plantopt
from benchmarks.common import chosen, header, main, row, solve_alone
from plantopt.instances.wording import amount

METHODS = ("milp", "hybrid", "fix-and-optimize", "search", "auto")
SIZES: dict[str, list[dict[str, Any]]] = {
    "layout": [
        {"departments": n, "periods": t, "flows": "shifting"} for n, t in ((5, 3), (15, 5), (30, 5))
    ],
    "location": [{"facilities": p, "sites": n} for p, n in ((5, 8), (12, 20), (30, 40))],
    "p-median": [{"customers": n, "sites": n, "p": p} for n, p in ((50, 5), (200, 20), (600, 60))],
    "flowshop": [{"jobs": j, "stages": s} for j, s in ((5, 3), (10, 5), (30, 5))],
    "cells": [{"size": size} for size in (3, 6, 9)],
}


def table(arguments: argparse.Namespace) -> None:
    """Each cell: final cost / bound, then the seconds to a first solution and to the proof."""
    header("Instance", *(f"`{method}`" for method in METHODS))
    for problem in chosen(arguments, SIZES):
        for method in METHODS:  # loads the kernels and libraries
            plantopt.solve(plantopt.generate(problem), method, time_limit=0.3)
        for size in SIZES[problem]:
            instance = plantopt.generate(problem, seed=11, **size)
            results = (solve_alone(instance, method, arguments.seconds) for method in METHODS)
            label = "×".join(str(each) for each in size.values() if isinstance(each, int))
            row(f"{problem} {label}", *map(_cell, results))


def _cell(result: plantopt.Result) -> str:
    first = next((point.time for point in result.trace if point.objective is not None), None)
    cost, bound = (
        "–" if v is None else amount(round(v, 1)) for v in (result.objective, result.bound)
    )
    found = "" if first is None else f"<br>first {first:.2f}"
    if result.status == "optimal":
        return f"**{cost}**{found}, proof {result.seconds:.2f}"
    return f"{cost} / {bound}{found}"


def _options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seconds", type=float, default=5, help="the limit of one run")


if __name__ == "__main__":
    main(__doc__, {"table": table}, _options)
