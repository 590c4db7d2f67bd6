"""Live progress on a terminal."""

import logging
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live

from plantopt.instances.wording import amount
from plantopt.reports.money import Money
from plantopt.reports.summary import is_useful, percent
from plantopt.run.execute import Progress
from plantopt.run.incumbent import TracePoint
from plantopt.run.result import relative_gap


@contextmanager
def live_progress() -> Iterator[Progress | None]:
    """A line on standard error with the time, cost, bound and gap; nothing without a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    latest, seen_at = TracePoint(0.0, None, None), time.monotonic()

    def update(point: TracePoint) -> None:
        nonlocal latest, seen_at
        latest, seen_at = point, time.monotonic()

    def line() -> str:
        return _line(latest, latest.time + time.monotonic() - seen_at)

    console = Console(stderr=True, highlight=False)
    with Live(console=console, get_renderable=line, transient=True, redirect_stdout=False):
        handler = logging.StreamHandler(sys.stderr)  # which Live now keeps above its line
        logging.getLogger("plantopt").addHandler(handler)
        try:
            yield update
        finally:
            logging.getLogger("plantopt").removeHandler(handler)


def _line(point: TracePoint, seconds: float) -> str:
    gap = relative_gap(point.objective, point.bound)
    has_bound = is_useful(point.bound, point.objective)
    parts = [
        f"{seconds:5.1f} s",
        "no solution yet" if point.objective is None else f"cost {amount(point.objective)}",
        f"bound {Money().bound(point.bound or 0)}" if has_bound else "",
        "" if gap is None or not has_bound else f"gap {percent(gap)}",
        "(Ctrl-C stops and keeps the best)",
    ]
    return "   ".join(filter(None, parts))
