"""Fronts of two costs: proofs on small layouts, and hypervolumes against pymoo's NSGA-II.

    python -m benchmarks.fronts [complete] [hypervolume] [--seconds 10] [--peer-seconds 60]

Hypervolumes are shares of the box from the best values of both fronts to their worst, which is
enlarged by a tenth.
"""

import argparse
from typing import Any

import moocore
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from pymoo.termination.max_time import TimeBasedTermination

import plantopt
from benchmarks.common import chosen, data, header, main, row

SHOPS = ("tardiness-1-50x10", "tardiness-243-50x10")


def complete(arguments: argparse.Namespace) -> None:
    """Moves against handling for 6 departments and 5 periods. The target is a proof in 60 s."""
    header("Instance", "Points", "Complete", "Seconds")
    for name in chosen(arguments, ("P05", "P06", "P07", "P08")):
        front = plantopt.pareto(plantopt.read(data("dflp", name)), "moves", time_limit=60)
        row(name, len(front.points), str(front.complete), round(front.cheapest.seconds, 1))


def hypervolume(arguments: argparse.Namespace) -> None:
    """The target is a larger hypervolume than NSGA-II's. P17's ends are 506,847 and 480,453."""
    titles = (
        "Points",
        "Hypervolume",
        "NSGA-II's points",
        "Its hypervolume",
        "Left end",
        "Least total",
    )
    header("Instance", "Seed", *titles)
    for name in chosen(arguments, ("P17", "P33", *SHOPS)):
        instance, lines, alone = _trade_off(name)
        for seed in range(arguments.seeds or 1):
            front = plantopt.pareto(instance, *lines, time_limit=arguments.seconds, seed=seed)
            ours = np.array([point.values for point in front.points])
            theirs = _nsga2(instance, lines, alone, arguments.peer_seconds, seed)
            best, worst = (
                np.vstack([ours, theirs]).min(axis=0),
                np.vstack([ours, theirs]).max(axis=0),
            )
            box = 1.1 * (worst - best)
            shares = [moocore.hypervolume((each - best) / box, ref=1) for each in (ours, theirs)]
            left = " and ".join(f"{value:,.0f}" for value in ours[0])
            cells = len(ours), shares[0], len(theirs), shares[1], left, ours.sum(axis=1).min()
            row(name, seed, *cells)


def _trade_off(name: str) -> tuple[Any, tuple[str, str], list[Any]]:
    """An instance, its two lines, and for each line the instance that has only this cost."""
    if name in SHOPS:
        tardy = plantopt.read(data("tardiness-flowshop", f"{name}.json"))
        shop = tardy.replace(makespan_weight=1)
        return shop, ("makespan", "tardiness"), [shop.replace(tardiness_weight=0), tardy]
    layout = plantopt.read(data("dflp", name))
    alone = [layout.replace(handling_cost=0), layout.replace(move_cost=None)]
    return layout, ("moves", "handling"), alone


def _nsga2(
    instance: Any, lines: tuple[str, str], alone: list[Any], seconds: float, seed: int
) -> Any:
    """The last population's front, with pymoo's defaults and both costs compiled."""
    evaluators = [plantopt.key_evaluator(each) for each in alone]

    class Keys(Problem):
        def _evaluate(self, x: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"] = np.column_stack([each.costs(x) for each in evaluators])

    problem = Keys(n_var=evaluators[0].size, n_obj=2, xl=0.0, xu=1.0)
    problem.evaluate(np.zeros((1, problem.n_var)))  # loads the kernels, off the clock
    found = minimize(problem, NSGA2(), TimeBasedTermination(seconds), seed=seed)
    verdicts = [instance.evaluate(evaluators[0].solution(keys)) for keys in np.atleast_2d(found.X)]
    values = [[each.breakdown[line] for line in lines] for each in verdicts]
    return moocore.filter_dominated(np.array(values))


def _options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seconds", type=float, default=10, help="for pareto")
    parser.add_argument("--peer-seconds", type=float, default=60, help="for NSGA-II")


if __name__ == "__main__":
    main(__doc__, {"complete": complete, "hypervolume": hypervolume}, _options)
