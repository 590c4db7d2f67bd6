"""What the benchmarks share: the data folder, the command line and Markdown tables."""

import argparse
import os
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import plantopt
from plantopt.instances.wording import amount
from plantopt.run.execute import await_overruns


def data(*parts: str) -> Path:
    """A path in the folder of public benchmark data."""
    folder = os.environ.get("PLANTOPT_DATA")
    if not folder:
        sys.exit("Set PLANTOPT_DATA to the folder of benchmark data; see docs/figures.md.")
    return Path(folder, *parts)


def main(
    description: str | None,
    sections: Mapping[str, Callable[[argparse.Namespace], None]],
    more_options: Callable[[argparse.ArgumentParser], object] | None = None,
) -> None:
    """Run the sections named on the command line, or all of them."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(sections)}")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="only these instances")
    parser.add_argument("--seeds", type=int, help="this many seeds, not the section's own number")
    if more_options:
        more_options(parser)
    arguments = parser.parse_args()
    for name in set(arguments.sections) - set(sections):
        parser.error(f"unknown section {name!r}")
    for name in arguments.sections or sections:
        print(f"\n## {name}\n", flush=True)
        sections[name](arguments)


def chosen(arguments: argparse.Namespace, names: Any) -> list[str]:
    """The names that `--only` leaves."""
    return [name for name in names if not arguments.only or name in arguments.only]


def header(*titles: str) -> None:
    """Begin a Markdown table."""
    row(*titles)
    row(*["---"] * len(titles))


def row(*cells: object) -> None:
    """Print a row as soon as it is known."""
    texts = (amount(c) if isinstance(c, int | float) else "" if c is None else c for c in cells)
    print("| " + " | ".join(map(str, texts)) + " |", flush=True)


def solve_alone(instance: Any, method: str, seconds: float) -> plantopt.Result:
    """Solve once nothing of an earlier run is still at work."""
    await_overruns()
    return plantopt.solve(instance, method, time_limit=seconds)


def solve_to(instance: Any, target: float, method: str = "search", **limits: Any) -> Any:
    """Solve, and end the run from outside once its cost is at `target` or below."""

    def reached(point: Any) -> bool:
        return bool(point.objective is not None and point.objective <= target * (1 + 1e-12))

    return plantopt.solve(instance, method, progress=reached, **limits)


def time_to(result: Any, target: float) -> float | None:
    """When a run's cost first was at `target` or below."""
    costs = ((point.time, point.objective) for point in result.trace)
    return next((t for t, cost in costs if cost is not None and cost <= target * (1 + 1e-12)), None)
