"""A front as a chart, with the cheapest plan and today's marked."""

from functools import partial

import numpy as np

from plantopt.decisions.archive import Point
from plantopt.decisions.front_report import FrontReport
from plantopt.instances.fields import Floats
from plantopt.reports import drawing, labels
from plantopt.reports.drawing import Dots, Label, Panel, Picture, Steps
from plantopt.reports.scales import Axis

_HEIGHT = 250
_FEW_POINTS = 40  # more are drawn smaller


def chart(report: FrontReport) -> Picture:
    """The second cost against the first."""
    shown = [*report.front.points, *filter(None, [report.front.today])]
    widths = (labels.width(f"{point.values[1]:,.0f}", labels.USUAL) for point in shown)
    description = f"{report.names[1].capitalize()} against {report.names[0]}"
    panel = partial(_draw, report=report, shown=shown)
    return Picture(description, [panel], None, _HEIGHT, left=max([20, *widths]) + 30, below=34)


def _draw(panel: Panel, report: FrontReport, shown: list[Point]) -> None:
    """`templates/plans.js` expects the plans as the second shape."""
    front, currency = report.front, report.money.currency
    places = np.array([complex(*point.values) for point in shown], dtype=complex)
    plans, today = np.split(places, [len(front.points)])
    hover = [_details(report, f"Plan {n}", point) for n, point in enumerate(front.points, 1)]
    size = 8 if len(plans) <= _FEW_POINTS else 4.5
    panel.add(Steps(plans, drawing.LIGHT, 1))
    panel.add(Dots(plans, size, drawing.BLUE, hover=hover), "plan")
    panel.add(Dots(plans[report.cheapest :][:1], 9, drawing.GREEN), "least total cost")
    if front.today and (baseline := front.cheapest.baseline):
        word = "today" if baseline.feasible else "today, which breaks rules"
        hover = [_details(report, word.capitalize(), front.today)]
        panel.add(Dots(today, 13, drawing.CLEAR, "square", drawing.ORANGE, hover), word)
        panel.labels.append(Label(today[0], ["Today"], colour=drawing.ORANGE, side=-1j, gap=9))
    titles = [name.capitalize() + (f" ({currency})" if currency else "") for name in report.names]
    panel.x, panel.y = _axis(places.real, titles[0]), _axis(places.imag, titles[1])


def _axis(values: Floats, title: str) -> Axis:
    low, high = (values.min(), values.max()) if len(values) else (0, 1)
    border = 0.07 * (high - low or abs(high) or 1)
    return Axis(low - border, high + border, "numbers", title)


def _details(report: FrontReport, title: str, point: Point) -> str:
    costs = zip([*report.names, "total"], [*point.values, point.objective], strict=True)
    lines = [f"{name}: {report.money(value)}" for name, value in costs]
    if payback := report.payback(point):
        lines.append(f"pays back in {payback:,.2f} periods")
    return labels.details(title, *lines)
