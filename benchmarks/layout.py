"""The Balakrishnan and Cheng layouts: proofs, and the search against published costs."""

import argparse
import statistics

import plantopt
from benchmarks.common import chosen, data, header, main, row, solve_to, time_to

SMALL = ("P05", "P06", "P07", "P08", "rosenblatt", "conway9x5.json")

# APSOA's cost, the best in that paper's table, and the cost that the search has to reach.
PUBLISHED = {
    "P17": (498_897, 480_453, 480_453),
    "P18": (499_374, 484_761, 484_761),
    "P19": (503_421, 488_748, 488_748),
    "P20": (501_012, 484_405, 484_446),
    "P33": (578_746, 576_039, 572_575),
    "P34": (576_301, 568_095, 566_013),
    "P35": (586_831, 573_739, 569_720),
    "P36": (583_007, 566_248, 562_346),
}


def dp(arguments: argparse.Namespace) -> None:
    """The dynamic programme, after a first run has loaded its kernels."""
    plantopt.solve(plantopt.generate("layout", departments=3), "dp")
    header("Instance", "Status", "Cost", "Seconds")
    layouts = {name: plantopt.read(data("dflp", name)) for name in chosen(arguments, SMALL)}
    layouts["6 × 10, generated"] = plantopt.generate("layout", periods=10, flows="shifting")
    for name, layout in layouts.items():
        result = plantopt.solve(layout, "dp", time_limit=60)
        row(name, result.status, result.objective, f"{result.seconds:.2f}")


def milp(arguments: argparse.Namespace) -> None:
    """HiGHS alone, for at most 60 s."""
    header("Instance", "Status", "Cost", "Seconds")
    for name in chosen(arguments, SMALL[:5]):
        result = plantopt.solve(plantopt.read(data("dflp", name)), "milp", time_limit=60)
        row(name, result.status, result.objective, f"{result.seconds:.1f}")


def medium(arguments: argparse.Namespace) -> None:
    """15 departments: ten seeds of at most 5 s, each ended from outside at the target."""
    plantopt.solve(plantopt.read(data("dflp", "P17")), "search", iterations=100)
    header("Instance", "APSOA", "Best published", "Target", "Seeds at target", "Median seconds")
    for name in chosen(arguments, list(PUBLISHED)[:4]):
        layout, target = plantopt.read(data("dflp", name)), PUBLISHED[name][2]
        seeds = range(arguments.seeds or 10)
        times = [time_to(solve_to(layout, target, time_limit=5, seed=s), target) for s in seeds]
        hits = [each for each in times if each is not None]
        median = f"{statistics.median(hits):.3f}" if hits else None
        row(name, *PUBLISHED[name], f"{len(hits)} of {len(seeds)}", median)


def large(arguments: argparse.Namespace) -> None:
    """30 departments: five seeds of 10 s."""
    header("Instance", "APSOA", "Best published", "Target", "Best", "Mean", "Worst")
    for name in chosen(arguments, list(PUBLISHED)[4:]):
        layout = plantopt.read(data("dflp", name))
        costs = [
            plantopt.solve(layout, "search", time_limit=10, seed=seed).objective
            for seed in range(arguments.seeds or 5)
        ]
        row(name, *PUBLISHED[name], min(costs), round(statistics.mean(costs), 1), max(costs))


def auto(arguments: argparse.Namespace) -> None:
    """What `plantopt solve FILE` gives in its 10 s."""
    header("Instance", "Best published", "Cost", "Bound", "Gap")
    for name in chosen(arguments, PUBLISHED):
        result = plantopt.solve(plantopt.read(data("dflp", name)))
        row(name, PUBLISHED[name][1], result.objective, result.bound, f"{result.gap:.2%}")


if __name__ == "__main__":
    main(__doc__, {each.__name__: each for each in (dp, milp, medium, large, auto)})
