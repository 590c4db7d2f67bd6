"""The Pyomo models under HiGHS: cold and warm times to a proof, and the table of the papers."""

import argparse
import statistics
from typing import Any

import plantopt
from benchmarks.common import chosen, data, header, main, row, solve_alone

# A file of public data, or a problem and its generator's settings.
Source = str | tuple[str, dict[str, Any]]

LAYOUTS: dict[str, tuple[Source, float]] = {  # each with its target in seconds
    **{name: (f"dflp/{name}", 5) for name in ("P05", "P06", "P07", "P08")},
    "7×5 uniform": (("layout", {"departments": 7}), 60),
    "7×5 shifting": (("layout", {"departments": 7, "flows": "shifting"}), 60),
}

# Chosen by the time that `milp` takes, which should lie within `COLD_SECONDS`.
RATIO: dict[str, Source] = {
    "layout 7×5": ("layout", {"departments": 7, "seed": 1}),
    "layout 6×10": ("layout", {"periods": 10, "flows": "shifting", "seed": 1}),
    "layout 9×1": ("layout", {"departments": 9, "periods": 1, "seed": 2}),
    "location 10×15": "generated/location-10x15.json",
    "location 10×13": ("location", {"facilities": 10, "sites": 13, "seed": 3}),
    "pmed6": "pmed/pmed6.txt",
    "p-median 60": ("p-median", {"customers": 60, "p": 6, "costs": "uniform", "seed": 1}),
    "pmedcap11": "pmedcap/pmedcap11.txt",
    "holmberg-30": "single-source/holmberg-30.json",
    "flowshop 7×2": ("flowshop", {"jobs": 7, "stages": 2, "seed": 2}),
    "flowshop 7×3": ("flowshop", {"jobs": 7, "stages": 3, "seed": 3}),
    "cells-04": "generated/cells-04.json",
    "floorplan 6": ("floorplan", {"departments": 6, "seed": 2}),
    "grouping 8×20": "grouping/a9-8x20.json",
    "grouping 12": ("grouping", {"machines": 12, "seed": 1}),
}
COLD_SECONDS = 2, 60

SIZES: dict[str, list[dict[str, Any]]] = {
    "layout": [{"departments": n, "periods": t} for n, t in ((5, 3), (6, 5), (6, 10))],
    "location": [{"facilities": p, "sites": n} for p, n in ((5, 8), (8, 12), (10, 15))],
    "p-median": [{"customers": n, "p": p} for n, p in ((50, 5), (100, 10), (200, 20))],
    "flowshop": [{"jobs": j, "stages": s} for j, s in ((4, 3), (5, 5), (7, 2))],
    "cells": [{"size": size} for size in (2, 3, 4)],
    "floorplan": [{"departments": n} for n in (4, 5, 6)],
    "grouping": [{"machines": n} for n in (6, 8, 10)],
}
_PAPERS_SECONDS, _SEARCH_SECONDS = 20, 0.2


def layouts(arguments: argparse.Namespace) -> None:
    """`milp` on small dynamic layouts, against its targets."""
    header("Instance", "Cost", "Seconds", "Target", "Met")
    for name in chosen(arguments, LAYOUTS):
        source, target = LAYOUTS[name]
        result = solve_alone(_loaded(source), "milp", 1.5 * target)
        is_met = result.status == "optimal" and result.seconds <= target
        row(name, result.objective, _time(result), target, "yes" if is_met else "NO")


def ratio(arguments: argparse.Namespace) -> None:
    """`hybrid` over `milp` in time to a proof. Targets: 0.5 in the geometric mean, 1.2 at most."""
    header("Instance", "`milp`, s", "Nodes", "`hybrid`, s", "Nodes", "Variables fixed", "Ratio")
    ratios, (least, most) = [], COLD_SECONDS
    for name in chosen(arguments, RATIO):
        instance = _loaded(RATIO[name])
        cold, warm = (solve_alone(instance, method, most) for method in ("milp", "hybrid"))
        counts = cold.status == "optimal" and cold.seconds >= least
        ratios += [warm.seconds / cold.seconds] if counts else []
        row(
            name,
            *(_time(cold), cold.details.get("milp_nodes")),
            *(_time(warm), warm.details.get("milp_nodes"), warm.details.get("fixed_variables")),
            f"{ratios[-1]:.2f}" if counts else "left out",
        )
    if ratios:
        mean = statistics.geometric_mean(ratios)
        print(f"\n{len(ratios)} instances: geometric mean {mean:.2f}, at most {max(ratios):.2f}.")


def papers(arguments: argparse.Namespace) -> None:
    """For each problem by size. Gap and error are shares of the best cost that any run found."""
    header("Instance", "Best cost", "Root gap", "Cold, s", "Warm, s", "Error of `search`")
    for problem in chosen(arguments, SIZES):
        for size in SIZES[problem]:
            instance = _loaded((problem, size | {"seed": 1}))
            cold, warm = (
                solve_alone(instance, each, _PAPERS_SECONDS) for each in ("milp", "hybrid")
            )
            found = solve_alone(instance, "search", _SEARCH_SECONDS)
            best = min(each.objective for each in (cold, warm, found) if each.objective is not None)
            gap = best - plantopt.Model(instance).lp_relaxation()
            row(
                f"{problem} {'×'.join(map(str, size.values()))}",
                *(round(best, 3), _share(gap, best), _time(cold), _time(warm)),
                None if found.objective is None else _share(found.objective - best, best),
            )


def _loaded(source: Source) -> Any:
    """The instance, once the code that `hybrid` runs on it is loaded."""
    if isinstance(source, str):
        instance = plantopt.read(data(source))
    else:
        instance = plantopt.generate(source[0], **source[1])
    plantopt.solve(instance, "hybrid", time_limit=0.3)
    return instance


def _time(result: plantopt.Result) -> str:
    if result.status == "optimal":
        return f"{result.seconds:.2f}"
    return "no proof" if result.gap is None else f"no proof, gap {result.gap:.1%}"


def _share(part: float, whole: float) -> str:
    return f"{max(part, 0) / whole:.1%}" if whole else "–"


if __name__ == "__main__":
    main(__doc__, {"layouts": layouts, "ratio": ratio, "papers": papers})
