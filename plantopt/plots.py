"""Pictures on Matplotlib axes of your own. Nothing here uses pyplot or changes its settings.

A `solution` is anything that `plantopt.check` takes. Lettering is fitted to the size that the axes
have when they are drawn on, and the key is their legend, beneath them.
"""

from collections.abc import Callable
from typing import Any

from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation

from plantopt.errors import InputError, shown
from plantopt.instances import fields
from plantopt.instances.cells.problem import Cells
from plantopt.instances.floorplan.problem import FloorPlan
from plantopt.instances.flowshop.problem import FlowShop
from plantopt.instances.grouping import Grouping
from plantopt.instances.layout.problem import Layout
from plantopt.instances.location.problem import Location
from plantopt.instances.pmedian.problem import PMedian
from plantopt.problems import problem_of
from plantopt.problems.plans import as_solution
from plantopt.reports import drawing, labels, static
from plantopt.reports import progress as _progress
from plantopt.reports.cells import plot as _cells
from plantopt.reports.floorplan import plot as _floorplan
from plantopt.reports.flowshop import plot as _flowshop
from plantopt.reports.grouping import plot as _grouping
from plantopt.reports.layout import plot as _layout
from plantopt.reports.money import Money, money_of
from plantopt.run.result import Result

__all__ = ["cells", "families", "floor_plan", "gantt", "production", "progress", "sites"]


def floor_plan(axes: Axes, instance: Layout | FloorPlan, solution: Any, *, period: int = 0) -> None:
    """Draw one period of a layout, with the main flows and the departments that moved.

    Args:
        axes: The Matplotlib axes to draw on.
        instance: A layout instance, or a floor plan, which is drawn to scale.
        solution: Anything that `plantopt.check` takes, such as a result.
        period: The period to draw, counted from 0.

    Raises:
        InputError: If the instance is of another problem, or the solution or period
            does not fit it.
    """
    plan = _solution(instance, solution, Layout, FloorPlan)
    period, money = _period(instance, period), money_of(instance, plan)
    if isinstance(instance, FloorPlan):
        _show(axes, _floorplan.floor_plan, instance, plan, period, money)
    else:
        _show(axes, _layout.floor_plan, instance, plan, period, _layout.ground_of(instance), money)


def sites(axes: Axes, instance: Location | PMedian, solution: Any) -> None:
    """Draw the sites in use with their customers, or else their flows, or else their costs.

    Args:
        axes: The Matplotlib axes to draw on.
        instance: A location or p-median instance.
        solution: Anything that `plantopt.check` takes, such as a result.

    Raises:
        InputError: If the instance is of another problem, or the solution does not fit it.
    """
    chosen = _solution(instance, solution, Location, PMedian)
    pictures = problem_of(instance).report.pictures(instance, chosen)
    if pictures:
        _show(axes, pictures[0].panels[0])


def gantt(axes: Axes, instance: FlowShop, solution: Any) -> None:
    """Draw a schedule as a Gantt chart, with setups, breaks and due dates.

    Args:
        axes: The Matplotlib axes to draw on.
        instance: A flow-shop instance.
        solution: Anything that `plantopt.check` takes, such as a result.

    Raises:
        InputError: If the instance is of another problem, or the solution does not fit it.
    """
    _show(axes, _flowshop.gantt, instance, _solution(instance, solution, FlowShop))


def cells(axes: Axes, instance: Cells, solution: Any, *, period: int = 0) -> None:
    """Draw one period's cells: their machines, and the operations of the parts on them.

    Args:
        axes: The Matplotlib axes to draw on.
        instance: A cell-formation instance.
        solution: Anything that `plantopt.check` takes, such as a result.
        period: The period to draw, counted from 0.

    Raises:
        InputError: If the instance is of another problem, or the solution or period
            does not fit it.
    """
    plan = _solution(instance, solution, Cells)
    _show(axes, _cells.cells, instance, plan, _period(instance, period))


def families(axes: Axes, instance: Grouping, solution: Any) -> None:
    """Draw the matrix of machines and parts in block-diagonal form, with its exceptional elements.

    Args:
        axes: The Matplotlib axes to draw on.
        instance: A grouping instance.
        solution: Anything that `plantopt.check` takes, such as a result.

    Raises:
        InputError: If the instance is of another problem, or the solution does not fit it.
    """
    _show(axes, _grouping.blocks, instance, _solution(instance, solution, Grouping))


def production(axes: Axes, instance: Cells, solution: Any) -> None:
    """Draw each part's production, outsourcing, stock and backlog against its demand.

    Args:
        axes: The Matplotlib axes to draw on.
        instance: A cell-formation instance.
        solution: Anything that `plantopt.check` takes, such as a result.

    Raises:
        InputError: If the instance is of another problem, or the solution does not fit it.
    """
    _show(axes, _cells.production, instance, _solution(instance, solution, Cells))


def progress(axes: Axes, result: Result) -> None:
    """Draw the incumbent's cost and the lower bound of a run over time.

    Args:
        axes: The Matplotlib axes to draw on.
        result: What `plantopt.solve` or `plantopt.bound` returned.

    Raises:
        InputError: If `result` is not a result.
    """
    _require(result, Result)
    _show(axes, _progress.progress, result, Money())


def _require(value: object, *kinds: type) -> None:
    if not isinstance(value, kinds):
        expected = " or a ".join(kind.__name__ for kind in kinds)
        raise InputError(f"expected a {expected}, found {shown(value)}")


def _solution(instance: Any, given: Any, *kinds: type) -> Any:
    _require(instance, *kinds)
    return as_solution(instance, given)


def _period(instance: Layout | FloorPlan | Cells, period: int) -> int:
    return fields.count(period, "period", least=0, most=len(instance.periods) - 1)


def _show(axes: Axes, draw: Callable[..., None], *arguments: Any) -> None:
    """Draw on a panel of the size of the axes, and show it with its key beneath."""
    panel = static.empty_panel(axes)
    draw(panel, *arguments)
    static.show(axes, panel)
    ticks = axes.get_xticklabels() if axes.axison else []
    turned = [labels.width(each.get_text(), 8.5) for each in ticks if each.get_rotation()]
    tick_height = max(turned, default=12 if ticks else 0)
    label_height = 14 if axes.get_xlabel() or panel.x.grid else 0  # dates take two lines
    drop = 6 + tick_height + label_height  # in points
    below = axes.transAxes + ScaledTranslation(0, -drop / 72, axes.figure.dpi_scale_trans)
    key = drawing.key_of(panel.key)
    static.show_key(axes, key, panel.width, bbox_to_anchor=(0, 0), bbox_transform=below)
