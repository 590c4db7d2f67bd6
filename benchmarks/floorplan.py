"""Floor plans: `auto` on the public instances, on generated and real halls, and at 100 departments.

With no options it takes about ten minutes.
"""

import argparse
import csv
import json
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import plantopt
from benchmarks.common import chosen, data, header, main, row, solve_alone, solve_to, time_to
from benchmarks.overheads import _command
from plantopt import FloorPlan
from plantopt.instances.floorplan.evaluate import moved

LARGE = ("SC30", "SC35", "Du62")
PRINTED_TO = 0.005
PLANTS = Path(__file__).parents[1] / "tests" / "cases" / "plants"


def files(arguments: argparse.Namespace) -> Iterator[tuple[str, Any, float]]:
    """Each public instance with its reference cost, after a run that loads the compiled code."""
    plantopt.solve(plantopt.generate("floorplan"), time_limit=0.5)
    with data("floorplan", "values.csv").open() as file:
        references = {line["name"]: float(line["reference"]) for line in csv.DictReader(file)}
    for name in chosen(arguments, references):
        yield name, plantopt.read(data("floorplan", f"{name}.json")), references[name]


def small(arguments: argparse.Namespace) -> None:
    """How often, and how soon, `auto` reaches the reference. A run ends there."""
    seconds, seeds = arguments.seconds or 10, range(arguments.seeds or 5)
    header("Instance", "Reference", f"Reached in {seconds:g} s", "Median s", "Worst run")
    for name, hall, reference in files(arguments):
        if name not in LARGE:
            target = reference + PRINTED_TO
            runs = [solve_to(hall, target, "auto", time_limit=seconds, seed=seed) for seed in seeds]
            times = [time for run in runs if (time := time_to(run, target)) is not None]
            median = f"{statistics.median(times):.2f}" if times else None
            worst = max(run.objective for run in runs) / reference - 1
            row(name, reference, f"{len(times)} of {len(seeds)}", median, f"{worst:+.2%}")


def large(arguments: argparse.Namespace) -> None:
    """The cost and the bound of `auto`."""
    seconds = arguments.seconds or 60
    header("Instance", "Seed", "Reference", f"Cost in {seconds:g} s", "Difference", "Gap")
    for name, hall, reference in files(arguments):
        for seed in range(arguments.seeds or 1) if name in LARGE else ():
            result: Any = plantopt.solve(hall, time_limit=seconds, seed=seed)
            cost, difference = round(result.objective, 2), result.objective / reference - 1
            row(name, seed, reference, cost, f"{difference:+.2%}", f"{result.gap:.0%}")


def proof(arguments: argparse.Namespace) -> None:
    """`auto` on O7."""
    header("Instance", "Status", "Cost", "Bound", "Gap", "Seconds")
    for name, hall, _ in files(arguments):
        if name == "O7":
            result: Any = solve_alone(hall, "auto", arguments.seconds or 120)
            costs = (f"{each:.4f}" for each in (result.objective, result.bound))
            row(name, result.status, *costs, f"{result.gap:.4%}", f"{result.seconds:.1f}")


def generated_halls() -> dict[str, FloorPlan]:
    """An L-shaped hall with columns; today's hall with new flows; and four periods."""
    hall: Any = plantopt.generate("floorplan", departments=25, free_space=0.2, seed=1)
    width, height = hall.floor
    columns = [[width * i / 4, height * k / 3, 0.6, 0.6] for i in (1, 2, 3) for k in (1, 2)]
    other: Any = plantopt.generate("floorplan", departments=25, seed=2)
    earlier = hall.replace(routings=other.to_dict()["routings"])
    today: Any = plantopt.solve(earlier, "search", iterations=30, workers=1).solution
    periods: Any = plantopt.generate("floorplan", departments=12, periods=4, seed=1)
    return {
        "columns": hall.replace(obstacles=[*columns, [0.8 * width, 0.75 * height, width, height]]),
        "today": hall.replace(
            initial_layout=[None, None, *today.rectangles[0, 2:].tolist()],
            move_cost=40 * hall.area[0],
        ),
        "periods": periods,
    }


def halls(arguments: argparse.Namespace) -> None:
    """How far the seeds lie apart on generated halls, for which no reference exists."""
    seconds, seeds, generated = arguments.seconds or 3, arguments.seeds or 3, generated_halls()
    header("Hall", "Size", f"Best in {seconds:g} s", "Its moves", "Mean above it", "Worst")
    for name in chosen(arguments, generated):
        hall = generated[name]
        runs: Any = [plantopt.solve(hall, time_limit=seconds, seed=seed) for seed in range(seeds)]
        best = min(runs, key=lambda run: run.objective)
        above = np.array([run.objective for run in runs]) / best.objective - 1
        moves = int(moved(hall, best.solution.rectangles).sum())
        spread = f"{above.mean():.1%}", f"{above.max():.1%}"
        row(name, hall.describe(), round(best.objective), moves, *spread)


def two_aisles() -> FloorPlan:
    """24 departments in four rows, two of them new, with every kind of rule."""
    rng, depth = np.random.default_rng(2), 16
    widths = rng.choice([6, 8, 10, 12], (4, 6))
    length = int(1.1 * widths.sum(axis=1).max())
    today: list[Any] = [
        [int(x), y, int(width), depth]
        for y, own in zip((0, 20, 36, 56), widths, strict=True)
        for x, width in zip(own.cumsum() - own, own, strict=True)
    ]
    stations = [i for i in range(widths.size) if i not in (0, 6)]
    paths = [[0, *rng.choice(stations, 7, replace=False), 6] for _ in range(8)]
    aisles = [[0, 16, length, 4], [0, 52, length, 4]]
    return FloorPlan(
        floor=[length, 72],
        area=depth * widths.ravel(),
        size=[each[2:] if i in (2, 9, 20) else None for i, each in enumerate(today)],
        max_aspect=4,
        min_side=5,
        routings=[{"departments": path, "volume": 1000 * rng.integers(3, 17)} for path in paths],
        handling_cost=0.1,
        zones=[
            {"name": "Aisles", "rectangles": aisles, "blocked": True, "touch": range(widths.size)},
            {"name": "Crane bay", "rectangles": [[10, 0, 36, depth]], "inside": [2, 3]},
            {"name": "Docks", "rectangles": [[0, 0, 0, 36]], "touch": [0, 6]},
        ],
        contact=3,
        adjacent=[[7, 8]],
        clearance=[[1, 11, 12]],
        initial_layout=[None if i in (15, 22) else each for i, each in enumerate(today)],
        move_cost=1000 * rng.integers(5, 15, widths.size),
        budget=[90_000],
    )


def full_hall() -> FloorPlan:
    """Bays on both sides of an aisle, some split in two, that leave 3% of the floor free.

    Today two departments stand in each other's places, which breaks the rules.
    """
    rng, length = np.random.default_rng(3), 70
    bays, fronts = [], []
    for y in 0, 24:
        widths = 6 + rng.multinomial(length - 42, np.ones(7) / 7)
        for x, width in zip(widths.cumsum() - widths, widths, strict=True):
            cut = rng.integers(7, 14) if width >= 10 and rng.random() < 0.6 else 0
            parts = [[x, y, width, cut], [x, y + cut, width, 20 - cut]][not cut :]
            fronts.append(len(bays) + (0 if y else len(parts) - 1))
            bays += parts
    today, crane, other = list(bays), fronts[2], fronts[11]
    today[crane], today[other] = bays[other], bays[crane]
    paths = [[0, *rng.choice(len(bays), 7, replace=False), fronts[7]] for _ in range(6)]
    bay = [bays[crane][0], 0, bays[fronts[5]][0] - bays[crane][0], 20]
    return FloorPlan(
        floor=[length, 44],
        area=0.97 * np.array(bays)[:, 2:].prod(axis=1),
        max_aspect=4,
        min_side=5,
        routings=[{"departments": path, "volume": 1000 * rng.integers(3, 17)} for path in paths],
        handling_cost=0.1,
        zones=[
            {"name": "Aisle", "rectangles": [[0, 20, length, 4]], "blocked": True, "touch": fronts},
            {"name": "Crane bay", "rectangles": [bay], "inside": fronts[2:4]},
        ],
        contact=3,
        adjacent=[fronts[9:11]],
        clearance=[[fronts[5], fronts[8], 12]],
        initial_layout=today,
        move_cost=1000 * rng.integers(5, 15, len(bays)),
        budget=[60_000],
    )


def rules(arguments: argparse.Namespace) -> None:
    """Halls with aisles, zones and a budget, each read from a workbook.

    The targets are a plan in 2 s, and in 20 s the reference of `hall` in four seeds of five.
    """
    seconds, seeds = arguments.seconds or 20, range(arguments.seeds or 5)
    given = {
        "hall": plantopt.read(PLANTS / "hall.json"),
        "two-aisles": two_aisles(),
        "full": full_hall(),
    }
    references: Any = {
        "hall": plantopt.check(given["hall"], PLANTS / "hall-reference.json").objective
    }
    plantopt.solve(given["hall"], time_limit=0.5)
    titles = "Slowest first plan, s", "Today", f"Best in {seconds:g} s", "Worst", "Reference"
    header("Hall", "Departments", *titles, "Reached by")
    for name in chosen(arguments, given):
        with tempfile.TemporaryDirectory() as folder:
            plantopt.write(given[name], f"{folder}/hall.xlsx")
            hall: Any = plantopt.read(f"{folder}/hall.xlsx")
        runs: Any = [plantopt.solve(hall, time_limit=seconds, seed=seed) for seed in seeds]
        first = max(np.inf if (time := time_to(run, np.inf)) is None else time for run in runs)
        costs = [round(run.objective) for run in runs if run.objective] or [np.inf]
        today, reference = runs[0].baseline, references.get(name)
        reached = reference and f"{sum(cost <= reference for cost in costs)} of {len(seeds)}"
        as_is = round(today.objective) if today and today.feasible else "infeasible"
        row(name, hall.shape[1], f"{first:.2f}", as_is, min(costs), max(costs), reference, reached)


def hundred(arguments: argparse.Namespace) -> None:
    """`plantopt solve FILE` on 100 departments."""
    header("Instance", "First plan, s", "Run, s", "Command, s", "Peak MB", "Cost", "Gap")
    hall = plantopt.generate("floorplan", departments=100, seed=1)
    plantopt.solve(hall, time_limit=0.5)
    with tempfile.TemporaryDirectory() as folder:
        plantopt.write(hall, f"{folder}/a.json")
        options = ["--json", "--time-limit", str(arguments.seconds or 10)]
        seconds, megabytes, printed = _command(["solve", f"{folder}/a.json", *options])
    result = json.loads(printed)
    first = next(point["time"] for point in result["trace"] if point["objective"] is not None)
    times = (f"{each:.2f}" for each in (first, result["seconds"], seconds))
    cost, gap = round(result["objective"]), f"{result['gap']:.0%}"
    row(hall.describe(), *times, round(megabytes), cost, gap)


if __name__ == "__main__":
    main(
        __doc__,
        {section.__name__: section for section in (small, large, proof, halls, rules, hundred)},
        lambda parser: parser.add_argument("--seconds", type=float, help="not the section's own"),
    )
