"""Live progress on a terminal."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from rich.console import Console
from rich.live import Live

from plantopt.instances.wording import amount
from plantopt.reports.money import Money
from plantopt.reports.summary import is_useful, percent
from plantopt.run.execute import Progress
from plantopt.run.incumbent import TracePoint
from plantopt.run.result import relative_gap

State = TypeVar("State")


@contextmanager
def live_progress() -> Iterator[Progress | None]:
    """A line on standard error with the time, cost, bound and gap; nothing without a terminal."""
    with live_line(TracePoint(0.0, None, None), _described) as update:
        yield None if update is None else lambda point: update(point.time, point)


@contextmanager
def live_line(
    state: State, describe: Callable[[State], str]
) -> Iterator[Callable[[float, State], None] | None]:
    """A line with the time and a run's state, which the function that is yielded updates."""
    if not sys.stderr.isatty():
        yield None
        return
    began = time.monotonic()

    def update(seconds: float, latest: State) -> None:
        nonlocal state, began
        state, began = latest, time.monotonic() - seconds

    def line() -> str:
        seconds = time.monotonic() - began
        return f"{seconds:5.1f} s   {describe(state)}   (Ctrl-C stops and keeps the best)"

    console = Console(stderr=True, highlight=False)
    with Live(console=console, get_renderable=line, transient=True, redirect_stdout=False):
        handler = logging.StreamHandler(sys.stderr)  # which Live now keeps above its line
        logging.getLogger("plantopt").addHandler(handler)
        try:
            yield update
        finally:
            logging.getLogger("plantopt").removeHandler(handler)


def _described(point: TracePoint) -> str:
    gap = relative_gap(point.objective, point.bound)
    has_bound = is_useful(point.bound, point.objective)
    parts = [
        "no solution yet" if point.objective is None else f"cost {amount(point.objective)}",
        f"bound {Money().bound(point.bound or 0)}" if has_bound else "",
        "" if gap is None or not has_bound else f"gap {percent(gap)}",
    ]
    return "   ".join(filter(None, parts))
