"""The plots of a comparison. Each draws on the axes that it is given."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullFormatter
from numpy.typing import NDArray

from plantopt.errors import printable
from plantopt.studies.analysis.measures import Grid, mean, reaches
from plantopt.studies.analysis.references import Reference
from plantopt.studies.running.tasks import Trial

_EARLIEST = 1e-4  # seconds; time axes are logarithmic
_CURVE_POINTS = 120
_PLAIN = "{:,.10g}"


def short(label: str, most: int = 40) -> str:
    """A label shortened in the middle to at most `most` characters."""
    text = printable(label)
    return text if len(text) <= most else f"{text[: most // 2 - 1]}…{text[-(most // 2) :]}"


def legend(figure: Figure, methods: Sequence[str]) -> None:
    """One legend for all axes of a figure."""
    handles = [Line2D([], [], **_style(index)) for index in range(len(methods))]
    drawn = figure.legend(
        handles, ["-"] * len(methods), loc="outside lower center", ncols=3, frameon=False
    )
    for text, method in zip(drawn.get_texts(), methods, strict=True):
        text.set_text(short(method))  # which, unlike a label, may start with an underscore


def boxes(axes: Axes, grid: Grid) -> None:
    """The spread of each method's deviations, over all instances and seeds."""
    samples = [
        [each for instance in grid.instances for each in grid.deviations(instance, method).values()]
        for method in grid.methods
    ]
    drawn = axes.boxplot(samples, patch_artist=True, widths=0.55, medianprops={"color": "black"})
    for index, box in enumerate(drawn["boxes"]):
        box.set(facecolor=_style(index)["color"], alpha=0.6)
    labels = [short(method, 28) for method in grid.methods]
    slanted: Any = {"rotation": 25, "ha": "right"} if len("".join(labels)) > 70 else {}
    axes.set_xticks(range(1, len(labels) + 1), labels, **slanted)
    axes.set_ylabel(f"{grid.measure} %")


def convergence(axes: Axes, grid: Grid, instance: str, reference: Reference) -> None:
    """Each method's median cost over time on one instance."""
    drawn = []
    for index, method in enumerate(grid.methods):
        solved = [t for t in grid.trials[instance, method] if t.result.objective is not None]
        if solved:
            times, costs = median_curve(solved)
            axes.step(times, costs, where="post", marker="o", markevery=[-1], **_style(index))
            drawn += [*costs[np.isfinite(costs)]]
    if reference.value is not None:
        axes.axhline(reference.value, color="black", linewidth=0.7, linestyle=":")
    axes.set_title(short(instance), fontsize="medium")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: _PLAIN.format(value)))
    axes.set_ylabel("Cost")
    _time_axis(axes, "Seconds", bool(drawn))


def median_curve(trials: Sequence[Trial]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Times, and the median over the runs of the best cost by then; NaN while half have none."""
    steps = [_steps(trial) for trial in trials]
    first = min(times[0] for times, _ in steps)
    last = max(first, *(trial.result.seconds for trial in trials), *(t[-1] for t, _ in steps))
    moments = np.geomspace(first, last, _CURVE_POINTS)
    moments[-1] = last
    costs = np.median(
        [
            np.append(np.inf, costs)[np.searchsorted(times, moments, side="right")]
            for times, costs in steps
        ],
        axis=0,
    )
    return moments, np.where(np.isfinite(costs), costs, np.nan)


def cost_ratios(grid: Grid) -> dict[str, list[float]]:
    """For each method, its mean cost on each instance divided by the least mean there.

    The ratio is infinite if one of its runs failed, or if only another method's mean is 0.
    """
    ratios: dict[str, list[float]] = {method: [] for method in grid.methods}
    for instance in grid.scales:
        means = {}
        for method in grid.methods:
            costs = grid.costs(instance, method)
            is_whole = len(costs) == len(grid.trials[instance, method])
            means[method] = mean(costs.values()) if is_whole else None
        least = min((each for each in means.values() if each is not None), default=None)
        for method, own in means.items():
            ratio = math.inf if own is None or not least else _ratio(own, least)
            ratios[method].append(1.0 if reaches(own, least) else ratio)
    return ratios


def _ratio(cost: float, least: float) -> float:
    """cost / least. Where that is negative, it is 1 plus the excess as a share of its size."""
    return cost / least if least > 0 else 1 + (cost - least) / -least


def cost_profile(axes: Axes, grid: Grid) -> None:
    """The performance profile on cost: the share of instances within each ratio of the best.

    Source: Dolan and Moré (2002), Benchmarking optimization software with performance profiles.
    Mathematical Programming 91.
    """
    _shares(axes, list(cost_ratios(grid).values()), start=1.0)
    axes.set_xlabel("Mean cost, as a multiple of the best method's")
    axes.set_ylabel("Share of the instances")
    axes.ticklabel_format(axis="x", useOffset=False)


def time_profile(axes: Axes, grid: Grid, references: Mapping[str, Reference]) -> None:
    """The share of each method's runs that have reached the reference by a time."""
    samples = [
        [
            _time_to(trial, references[instance].value)
            for instance in grid.instances
            for trial in grid.trials[instance, method]
        ]
        for method in grid.methods
    ]
    longest = max((t.result.seconds for runs in grid.trials.values() for t in runs), default=0)
    longest = max(longest, 10 * _EARLIEST)
    first = min([longest / 5, *(seconds for sample in samples for seconds in sample)])
    _shares(axes, samples, start=first / 2, end=longest)
    _time_axis(axes, "Seconds to reach the reference", True)
    axes.set_ylabel("Share of the runs")


def _shares(axes: Axes, samples: Sequence[list[float]], start: float, end: float = 0) -> None:
    """The distribution function of each sample."""
    greatest = max([end, start, *(x for sample in samples for x in sample if math.isfinite(x))])
    end = greatest + 0.05 * ((greatest - start) or start)
    for index, sample in enumerate(samples):
        places = np.array([start, *sorted({x for x in sample if math.isfinite(x)}), end])
        shares = np.searchsorted(sorted(sample), places, side="right") / max(1, len(sample))
        axes.step(places, shares, where="post", **_style(index))
    axes.set_ylim(-0.03, 1.03)


def _steps(trial: Trial) -> tuple[list[float], list[float]]:
    result = trial.result
    points = [(each.time, each.objective) for each in result.trace if each.objective is not None]
    points = points or [(result.seconds, result.objective or 0.0)]
    return [max(time, _EARLIEST) for time, _ in points], [cost for _, cost in points]


def _time_to(trial: Trial, value: float | None) -> float:
    if trial.result.objective is None:
        return math.inf
    steps = zip(*_steps(trial), strict=True)
    return next((time for time, cost in steps if reaches(cost, value)), math.inf)


def _time_axis(axes: Axes, label: str, has_data: bool) -> None:
    axes.set_xlabel(label)
    if has_data:
        axes.set_xscale("log")
        low, high = axes.get_xlim()
        axes.set_xlim(min(low, 10 ** math.floor(math.log10(high) - 1)), high)  # two ticks at least
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: _PLAIN.format(value)))
        axes.xaxis.set_minor_formatter(NullFormatter())


def _style(index: int) -> dict[str, Any]:
    """Colours and dashes both differ, so that curves show where they coincide and in print."""
    dashes = ("-", "--", "-.", (0, (1, 1)))
    return {"color": f"C{index % 10}", "linestyle": dashes[index % 4], "markersize": 4}
