"""Flow shops: generated files, proofs, bounds, one-machine sets, orders, and PyJobShop."""

import argparse
import csv
import datetime
import json
import math
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import plantopt
from benchmarks.common import chosen, data, header, main, row, solve_to, time_to
from plantopt import FlowShop
from plantopt.run.parallel import available_cores

PORTFOLIO_THREADS = 8  # CP-SAT runs its whole range of strategies only with so many
CARTONS = Path(__file__).parents[1] / "tests" / "cases" / "plants" / "cartons.xlsx"

# The best of CP-SAT in 60 s and of a plain annealing in about 20 s.
TARGETS = {
    "4x3": 0,
    "5x5": 0,
    "8x3": 446,
    "5x20": 290,
    "10x10": 44,
    "10x20": 573,
    "30x5": 4107,
    "30x10": 5179,
    "50x5": 269,
    "50x20": 9052,
}

_WEEK = {"families": 6, "max_setup": 45, "shifts": 2, "skip": 0.2}
PLANTS: dict[str, dict[str, Any]] = {
    "tardiness-shifts": {"jobs": 200, "stages": 5, "objective": "tardiness", **_WEEK},
    "makespan-shifts": {"jobs": 60, "stages": 4, "objective": "makespan", **_WEEK},
    "earliness-shifts": {"jobs": 30, "stages": 4, "shifts": 2},
    "earliness-skips": {"jobs": 40, "stages": 5, "skip": 0.2},
    "earliness-permutation": {"jobs": 60, "stages": 5, "permutation": True},
    "flow-time": {"jobs": 50, "stages": 5, "objective": "flow-time"},
    "makespan": {"jobs": 40, "stages": 5, "objective": "makespan"},
}


def files(arguments: argparse.Namespace, names: Iterable[str] = TARGETS) -> Iterator[Any]:
    """The chosen generated files, with their names."""
    for name in chosen(arguments, names):
        yield name, plantopt.read(data("generated", f"flowshop-{name}.json"))


def seeds(arguments: argparse.Namespace, usual: int) -> range:
    """The seeds, after small runs that load the compiled code."""
    plantopt.solve(plantopt.generate("flowshop", jobs=20), time_limit=1)
    plantopt.solve(plantopt.generate("flowshop", jobs=7, stages=4), time_limit=1)
    return range(arguments.seeds or usual)


def median_time(runs: list[Any], target: float) -> tuple[str, str]:
    """How many runs reached a cost, and the median time of those."""
    times = [seconds for run in runs if (seconds := time_to(run, target)) is not None]
    return f"{len(times)} of {len(runs)}", f"{statistics.median(times):.3f}" if times else ""


def search(arguments: argparse.Namespace) -> None:
    all_seeds, limit = seeds(arguments, 5), arguments.seconds or 10
    header("Jobs × stages", "Target", "Best", "Mean", "Worst", "At target", "Median s to it")
    for name, shop in files(arguments):
        runs = [plantopt.solve(shop, "search", time_limit=limit, seed=seed) for seed in all_seeds]
        costs = [run.objective for run in runs]
        mean = round(statistics.mean(costs))
        row(name, TARGETS[name], min(costs), mean, max(costs), *median_time(runs, TARGETS[name]))


def milp(arguments: argparse.Namespace) -> None:
    """The two smallest files, and 5 × 5 shops drawn from the seeds."""
    shops = dict(files(arguments, ["4x3", "5x5"]))
    for seed in seeds(arguments, 10):
        shops[f"5x5, seed {seed}"] = plantopt.generate("flowshop", jobs=5, stages=5, seed=seed)
    header("Jobs × stages", "milp", "Cost", "Seconds", "auto", "Cost", "Seconds")
    for name, shop in shops.items():
        cells: list[object] = []
        for method in ("milp", "auto"):
            run = plantopt.solve(shop, method, time_limit=arguments.seconds or 60)
            cells += [run.status, run.objective, f"{run.seconds:.2f}"]
        row(name, *cells)


def auto(arguments: argparse.Namespace) -> None:
    seeds(arguments, 1)
    header("Jobs × stages", "Cost", "Bound", "Gap", "Seconds")
    for name, shop in files(arguments):
        run = plantopt.solve(shop, time_limit=arguments.seconds or 10)
        gap = "proven" if run.status == "optimal" else f"{run.gap:.0%}"
        row(name, run.objective, run.bound, gap, f"{run.seconds:.2f}")


def sch(arguments: argparse.Namespace) -> None:
    """Each run ends at the published value, which is the optimum for 10 jobs."""
    all_seeds, limit = seeds(arguments, 1), arguments.seconds or 2
    cases = defaultdict(list)
    for case in csv.DictReader(data("common-due-date", "values.csv").read_text().splitlines()):
        cases[f"sch{case['n']}"].append(case)
    header("File", "Runs", "At or below the published value", "Median s", "Longest s")
    for name in chosen(arguments, cases):
        times = []
        for case in cases[name]:
            path, target = data("common-due-date", f"{name}.txt"), float(case["published_ub"])
            shop = plantopt.read(path, problem=case["k"], h=case["h"])
            runs = (solve_to(shop, target, time_limit=limit, seed=seed) for seed in all_seeds)
            times += [time_to(run, target) for run in runs]
        met = [seconds for seconds in times if seconds is not None] or [float("nan")]
        reached = len(times) - times.count(None)
        row(name, len(times), reached, f"{statistics.median(met):.3f}", f"{max(met):.3f}")


def wtsds(arguments: argparse.Namespace) -> None:
    all_seeds, limit = seeds(arguments, 3), arguments.seconds or 10
    cases = csv.DictReader(data("wtsds", "values.csv").read_text().splitlines())
    optima = {Path(case["instance"]).stem: float(case["optimum"]) for case in cases}
    header("File", "Optimum", "Mean cost", "Mean gap", "At the optimum", "Median s to it")
    gaps = []
    for name in chosen(arguments, optima):
        shop, optimum = plantopt.read(data("wtsds", f"{name}.instance")), optima[name]
        runs = [solve_to(shop, optimum, time_limit=limit, seed=seed) for seed in all_seeds]
        mean = statistics.mean(run.objective for run in runs)
        gaps += [mean / optimum - 1] if optimum else []
        gap = f"{gaps[-1]:.2%}" if optimum else None
        row(name, optimum, round(mean, 1), gap, *median_time(runs, optimum))
    if gaps:
        row("Those above 0", None, None, f"{statistics.mean(gaps):.2%}", None, None)


def orders(arguments: argparse.Namespace) -> None:
    """Orders on 5 stages with shifts and families, each solved by the command in a new process."""
    import psutil

    header("Orders", "Limit", "edd", "Cost", "Bound", "First schedule, s", "Whole command, s", "MB")
    settings = {"stages": 5, "families": 10, "max_setup": 45, "shifts": 2, "skip": 0.1}
    for name in chosen(arguments, ["200", "2000"]):
        shop = plantopt.generate("flowshop", jobs=int(name), objective="tardiness", **settings)
        plantopt.solve(shop, time_limit=1)  # compiles
        for limit in [arguments.seconds] if arguments.seconds else [1, 10]:
            with tempfile.TemporaryDirectory() as folder:
                given, saved = Path(folder, "shop.json"), Path(folder, "result.json")
                plantopt.write(shop, given)
                words = ["-m", "plantopt", "solve", given, "--time-limit", limit, "--output", saved]
                began, memory = time.perf_counter(), 0
                child = psutil.Popen([sys.executable, *map(str, words)], stdout=subprocess.DEVNULL)
                while child.poll() is None:
                    memory = max(memory, child.memory_info().rss)
                    time.sleep(0.02)
                seconds = time.perf_counter() - began
                run = plantopt.Result.from_dict(json.loads(saved.read_text()), shop)
            costs = plantopt.solve(shop, "edd").objective, checked(shop, run.solution), run.bound
            first = f"{time_to(run, math.inf):.2f}"
            row(name, limit, *costs, first, f"{seconds:.1f}", round(memory / 1e6))


def plants(arguments: argparse.Namespace) -> None:
    """Shops with shifts, skips, a permutation rule or another objective, on one core."""
    all_seeds, limit = seeds(arguments, 5), arguments.seconds or 2
    header("Shop", "Best", "Mean", "Worst", "Million moves")
    for name in chosen(arguments, PLANTS):
        shop = plantopt.generate("flowshop", **PLANTS[name])
        plantopt.solve(shop, "search", iterations=1)  # compiles
        runs = [
            plantopt.solve(shop, "search", time_limit=limit, seed=s, workers=1) for s in all_seeds
        ]
        costs = [run.objective for run in runs]
        moves = statistics.mean(run.details.get("moves", 0) for run in runs) / 1e6
        row(name, min(costs), round(statistics.mean(costs)), max(costs), f"{moves:.1f}")


def cartons(arguments: argparse.Namespace) -> None:
    """An ERP export against its reference plan, and ten weeks of such orders with the reading."""
    import openpyxl

    all_seeds, limit = seeds(arguments, 3), arguments.seconds or 10
    shop = plantopt.read(CARTONS)
    reference = checked(shop, json.loads(CARTONS.with_name("cartons-reference.json").read_text()))
    assert reference
    plantopt.solve(shop, time_limit=1)  # compiles
    runs = [plantopt.solve(shop, time_limit=limit, seed=seed) for seed in all_seeds]
    header("Reference", "Best", "Worst", "At the reference", "Median s to it")
    costs = [checked(shop, run.solution) for run in runs]
    row(reference, min(costs), max(costs), *median_time(runs, reference))

    book = openpyxl.load_workbook(CARTONS)
    for name, *cells in list(book["Orders"].values)[1:]:
        for weeks in range(1, 10):
            later = datetime.timedelta(weeks=weeks)
            moved = [c + later if isinstance(c, datetime.datetime) else c for c in cells]
            book["Orders"].append([f"{name}-{weeks}", *moved])
    with tempfile.TemporaryDirectory() as folder:
        book.save(path := Path(folder, "cartons.xlsx"))
        began = time.perf_counter()
        shop = plantopt.read(path)
        reading = time.perf_counter() - began
    run = plantopt.solve(shop, time_limit=1)
    seconds = time.perf_counter() - began
    print()
    header("Orders", "Reading, s", "First schedule, s", "With a limit of 1 s, in all", "Cost")
    times = (f"{each:.2f}" for each in (reading, time_to(run, math.inf), seconds))
    row(len(shop.jobs), *times, checked(shop, run.solution))


def peer_answer(
    python: str, shop: FlowShop, seconds: float, threads: int, start: Any = None
) -> dict[str, Any]:
    """PyJobShop's answer from a schedule, by default `edd`'s, with its cost by our evaluator."""
    script = Path(__file__).parent / "peers" / "pyjobshop_flowshop.py"
    with tempfile.TemporaryDirectory() as folder:
        paths = Path(folder, "shop.json"), Path(folder, "start.json")
        plantopt.write(shop, paths[0])
        paths[1].write_text(json.dumps((start or plantopt.solve(shop, "edd").solution).to_dict()))
        words = list(map(str, [python, script, *paths, seconds, threads]))
        done = subprocess.run(words, stdout=subprocess.PIPE, text=True)
    if done.returncode:
        return {"status": f"failed with status {done.returncode}", "cost": None, "seconds": 0}
    answer = json.loads(done.stdout.splitlines()[-1])
    return answer | {"cost": checked(shop, answer["solution"]) if answer["solution"] else None}


def checked(shop: FlowShop, solution: Any) -> float | None:
    """The cost of a schedule that must pass `check`."""
    verdict = plantopt.check(shop, solution)
    if not verdict.feasible:
        sys.exit(f"A schedule fails the check: {verdict.violations[0]}")
    return verdict.objective


def pyjobshop(arguments: argparse.Namespace) -> None:
    """Anticipatory setups. The peer's time limit leaves out building its model; ours does not."""
    if not arguments.peer_python:
        print("Skipped: give --peer-python, a Python that has PyJobShop.")
        return
    all_seeds, limit = seeds(arguments, 5), arguments.seconds or 60
    titles = "search, equal time", "At the peer's cost", "Median s to it", "Peer's time ÷ that"
    header("Jobs × stages", "PyJobShop", "Cost", "Seconds", *titles)
    for name, attached in files(arguments):
        shop = FlowShop.from_dict(attached.to_dict() | {"setup_mode": "anticipatory"})
        counts = arguments.peer_threads or sorted({available_cores(), PORTFOLIO_THREADS})
        answers = [peer_answer(arguments.peer_python, shop, limit, count) for count in counts]
        peer = min(answers, key=lambda each: (each["cost"] is None, each["cost"], each["seconds"]))
        equal = plantopt.solve(shop, "search", time_limit=min(limit, peer["seconds"] or limit))
        target = float("inf") if peer["cost"] is None else peer["cost"]
        runs = [solve_to(shop, target, time_limit=limit, seed=seed) for seed in all_seeds]
        count, median = median_time(runs, target)
        ratio = round(peer["seconds"] / max(float(median), 0.001)) if median else None
        theirs = peer["status"], peer["cost"], f"{peer['seconds']:.1f}"
        row(name, *theirs, checked(shop, equal), count, median, ratio)


def options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seconds", type=float, help="this time limit, not the section's own")
    parser.add_argument("--peer-python", help="a Python with PyJobShop")
    parser.add_argument(
        "--peer-threads", type=int, nargs="+", help="CP-SAT's workers; of several, the best counts"
    )


if __name__ == "__main__":
    sections = (search, milp, auto, sch, wtsds, orders, plants, cartons, pyjobshop)
    main(__doc__, {section.__name__: section for section in sections}, options)
