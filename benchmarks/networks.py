"""Distribution networks with closing costs, least loads and a promised coverage."""

import argparse
import tempfile
from pathlib import Path

import numpy as np

import plantopt
from benchmarks.common import header, main, row, solve_alone, time_to

PLANT = Path(__file__).parents[1] / "tests" / "cases" / "plants" / "network.json"
PLANT_OPTIMUM = 4_390_586.607


def invented(seed: int, customers: int, sites: int) -> plantopt.PMedian:
    """Customers round the sites' towns, of which three exist today.

    The promised coverage and the least loads are set from the network that would be cheapest
    without them, so that it mostly breaks both.
    """
    rng = np.random.default_rng(seed)
    towns = rng.uniform(0, 1000, (sites, 2)) * [1, 0.7]
    demand = 10 * rng.integers(5, 91, customers)
    few = np.sqrt(customers) / 3  # about so many sites are needed
    free = plantopt.PMedian(
        site_coordinates=towns,
        customer_coordinates=rng.choice(towns, customers) + rng.normal(0, 70, (customers, 2)),
        demand=demand,
        cost_per_distance=0.16,
        site_cost=1000 * rng.integers(350, 520, sites),
        closing_cost=np.where(np.arange(sites) < 3, rng.choice([150_000, 600_000]), 0),
        unit_cost=5 + 0.05 * np.hypot(*(towns - rng.choice(towns)).T) + rng.uniform(0, 4, sites),
        capacity=np.round(rng.uniform(1.2, 1.7, sites) * demand.sum() / few),
    )
    plan = plantopt.solve(free, "search", iterations=20, workers=1).solution
    distance = free.distance[np.arange(customers), plan.served_by]
    share = rng.choice([0.8, 0.9, 0.95])
    loads = np.bincount(plan.served_by, demand)[plan.sites]
    attainable = 1.4 * np.quantile(free.distance.min(axis=1), share)
    return free.replace(
        coverage=[round(max(np.quantile(distance, share - 0.1), attainable)), share],
        min_load=np.full(sites, round(min(1.1 * loads.min(), 0.7 * loads.mean()))),
    )


def plant(_: argparse.Namespace) -> None:
    """The target is the optimum in 20 s, from JSON and from a workbook."""
    header("Form", "auto, 20 s", "Cost", "Seconds to the optimum", "Seconds")
    with tempfile.TemporaryDirectory() as folder:
        plantopt.write(plantopt.read(PLANT), workbook := Path(folder, "network.xlsx"))
        for path in PLANT, workbook:
            run = solve_alone(plantopt.read(path), "auto", 20)
            reached = time_to(run, PLANT_OPTIMUM + 0.001)
            row(path.suffix, run.status, run.objective, reached, f"{run.seconds:.1f}")


def _gaps(arguments: argparse.Namespace, customers: int, sites: int, seconds: float) -> None:
    header("Seed", f"auto, {seconds} s", "Cost", "Gap", "Seconds", "search, 5 s: above the bound")
    for seed in range(arguments.seeds or 5):
        network = invented(seed, customers, sites)
        run, alone = solve_alone(network, "auto", seconds), solve_alone(network, "search", 5)
        gap = None if run.gap is None else f"{run.gap:.2%}"
        above = f"{alone.objective / run.bound - 1:.2%}" if alone.objective and run.bound else None
        row(seed, run.status, run.objective, gap, f"{run.seconds:.1f}", above)


def small(arguments: argparse.Namespace) -> None:
    """120 customers on 16 sites. The target is the optimum in 20 s."""
    _gaps(arguments, 120, 16, 20)


def large(arguments: argparse.Namespace) -> None:
    """400 customers on 30 sites. The target is a gap under 2% in 60 s."""
    _gaps(arguments, 400, 30, 60)


if __name__ == "__main__":
    main(__doc__, {section.__name__: section for section in (plant, small, large)})
