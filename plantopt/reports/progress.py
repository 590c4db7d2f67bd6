"""The cost and the bound of a run over time."""

from functools import partial

import numpy as np

from plantopt.instances.fields import Floats
from plantopt.reports import drawing, labels
from plantopt.reports.drawing import Dots, Panel, Picture, Steps
from plantopt.reports.money import Money
from plantopt.reports.scales import Axis
from plantopt.run.result import Result

_TITLE = "Cost and bound over time"
_EARLIEST = 1e-4  # seconds


def pictures(result: Result, height: float, money: Money) -> list[Picture]:
    """The picture, if the run recorded anything."""
    last = result.trace[-1] if result.trace else None
    if last is None or (last.objective is None and not last.bound):
        return []
    left = labels.width(f"{last.objective or last.bound or 0:,.0f}", labels.USUAL) + 22
    panel = partial(progress, result=result, money=money)
    return [Picture(_TITLE, [panel], None, height, left=max(left, 45), below=30)]


def progress(panel: Panel, result: Result, money: Money) -> None:
    """The best cost and bound at each moment. The scale leaves out poor early values."""
    times = np.array([point.time for point in result.trace] + [result.seconds])
    times = np.maximum.accumulate(np.maximum(times, _EARLIEST))
    values = [(point.objective, point.bound) for point in result.trace] or [(None, None)]
    costs, bounds = np.array(values + values[-1:], dtype=float)[: len(times)].T
    if bounds[-1] == 0 and costs[-1] > 0:  # no useful bound
        bounds[:] = np.nan
    changed = " of the changed model" if result.details.get("model") == "changed" else ""
    write_bound = money if bounds[-1] == costs[-1] else money.bound
    for word, colour, series, size, write in (
        ("best cost", drawing.BLUE, costs, 7, money),
        (f"lower bound{changed}", drawing.ORANGE, bounds, 4, write_bound),
    ):
        if np.isfinite(series[-1]):
            points = (times + 1j * series)[np.isfinite(series)]
            hover = [
                labels.details(f"{word}: {write(each.imag)}", f"after {each.real:.3g} s")
                for each in points.tolist()
            ]
            panel.add(Steps(points, colour, 1.6, hover), f"{word}: {write(float(series[-1]))}")
            panel.add(Dots(points[-1:], size, colour))
    if times[-1] > 30 * times[0]:
        panel.x = Axis(times[0] / 1.2, times[-1] * 1.2, "logarithms", "Seconds")
    else:
        border = 0.04 * (times[-1] - times[0]) or times[-1] / 2
        panel.x = Axis(max(0, times[0] - border), times[-1] + border, "numbers", "Seconds")
    low, high = _range(costs, bounds) if panel.shapes else (0, 1)
    panel.y, panel.title = Axis(low, high, "numbers"), _TITLE


def _range(costs: Floats, bounds: Floats) -> tuple[float, float]:
    known = np.concatenate([costs, bounds])
    low, high = np.nanmin([costs[-1], bounds[-1]]), np.nanmax([costs[-1], bounds[-1]])
    gained = np.clip(np.nanmax(known) - high, 0.1 * abs(high), 0.5 * abs(high))
    reach = max(2 * (high - low), gained) or np.nanmax(np.abs(known))
    low, high = max(np.nanmin(known), low - reach), min(np.nanmax(known), high + reach)
    border = 0.1 * max(high - low, 1e-3 * abs(high)) or 1
    return low - border if low else -border / 2, high + border
