"""Flow shops: proofs beside PyJobShop, and the gaps at sizes beyond proof.

In four minutes: `python -m benchmarks.flowshop_bounds --quick --peer-python PYTHON`.
"""

import argparse
import csv
import statistics
from pathlib import Path

import plantopt
from benchmarks.common import chosen, data, header, main, row
from benchmarks.flowshop import peer_answer
from plantopt import FlowShop
from plantopt.instances.flowshop.problem import SETUP_MODES
from plantopt.run.execute import await_overruns
from plantopt.run.parallel import available_cores

PROOF_SIZES = "10x5", "12x3", "15x3", "5x20"
GAP_TARGETS = {"30x5": 0.2, "30x10": 0.4}
QUICK_WTSDS = "wt_sds_1", "wt_sds_41", "wt_sds_81", "wt_sds_111"
START_ITERATIONS = 300


def warm_up() -> None:
    """Load the compiled code."""
    for jobs, stages in (22, 1), (22, 2), (8, 3):
        shop = plantopt.generate("flowshop", jobs=jobs, stages=stages, machines=1)
        plantopt.bound(shop, time_limit=1.5)


def outcome(proven: bool, seconds: float) -> str:
    return f"{seconds:.2f}" if proven else "no proof"


def proofs(arguments: argparse.Namespace) -> None:
    """Generated shops, from one start. PyJobShop has only anticipatory setups.

    Its seconds leave out starting Python and importing OR-Tools; ours include the latter.
    """
    warm_up()
    limit, cores = arguments.seconds or (6 if arguments.quick else 60), available_cores()
    modes = arguments.setups or (["anticipatory"] if arguments.quick else SETUP_MODES)
    titles = "Start", "Cost", "Bound", "auto: s to proof", "PyJobShop: cost", "s to proof"
    header("Jobs × stages", "Seed", "Setups", *titles)
    for size in chosen(arguments, PROOF_SIZES):
        jobs, stages = map(int, size.split("x"))
        for seed in range(arguments.seeds or (2 if arguments.quick else 3)):
            drawn = plantopt.generate("flowshop", jobs=jobs, stages=stages, seed=seed)
            for mode in modes:
                shop = FlowShop.from_dict(drawn.to_dict() | {"setup_mode": mode})
                start = plantopt.solve(shop, "search", iterations=START_ITERATIONS, workers=1)
                await_overruns()
                ours = plantopt.solve(shop, start=start.solution, time_limit=limit, workers=cores)
                cells = [
                    ours.objective,
                    ours.bound,
                    outcome(ours.status == "optimal", ours.seconds),
                ]
                if arguments.peer_python and mode == "anticipatory":
                    peer = peer_answer(arguments.peer_python, shop, limit, cores, start.solution)
                    cells += [peer["cost"], outcome(peer["status"] == "Optimal", peer["seconds"])]
                row(size, seed, mode, start.objective, *cells, *[None] * (5 - len(cells)))


def gaps(arguments: argparse.Namespace) -> None:
    """`auto` on the generated files, whose setups are attached."""
    warm_up()
    limit = arguments.seconds or 60
    header("Jobs × stages", "Cost", "Bound", "Gap", "Target", "Seconds to the bound")
    for name in chosen(arguments, ["30x10"] if arguments.quick else GAP_TARGETS):
        shop = plantopt.read(data("generated", f"flowshop-{name}.json"))
        run = plantopt.solve(shop, time_limit=limit)
        seconds = next(point.time for point in run.trace if point.bound == run.bound)
        shares = f"{run.gap:.1%}", f"{GAP_TARGETS[name]:.0%}"
        row(name, run.objective, run.bound, *shares, f"{seconds:.0f}")


def wtsds(arguments: argparse.Namespace) -> None:
    """`bound` on the files whose optimum is above 0. The target is 10% on average."""
    warm_up()
    limit = arguments.seconds or (15 if arguments.quick else 60)
    cases = csv.DictReader(data("wtsds", "values.csv").read_text().splitlines())
    optima = {Path(case["instance"]).stem: float(case["optimum"]) for case in cases}
    names = QUICK_WTSDS if arguments.quick else [name for name in optima if optima[name]]
    header("File", "Optimum", "Bound", "Below the optimum", "Seconds")
    shares = []
    for name in chosen(arguments, names):
        run = plantopt.bound(plantopt.read(data("wtsds", f"{name}.instance")), time_limit=limit)
        shares.append(1 - (run.bound or 0) / optima[name])
        row(name, optima[name], run.bound, f"{shares[-1]:.1%}", f"{run.seconds:.0f}")
    if shares:
        row("Mean", None, None, f"{statistics.mean(shares):.1%}", None)


def options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--quick", action="store_true", help="fewer shops and shorter limits")
    parser.add_argument("--seconds", type=float, help="this time limit, not the section's own")
    parser.add_argument("--setups", nargs="+", choices=SETUP_MODES)
    parser.add_argument("--peer-python", help="a Python with PyJobShop")


if __name__ == "__main__":
    main(__doc__, {section.__name__: section for section in (proofs, gaps, wtsds)}, options)
