"""How a problem describes its reports."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Generic

from plantopt.instances.base import P, S
from plantopt.reports.table import Table

if TYPE_CHECKING:  # importing Matplotlib would slow every command
    from plantopt.reports.drawing import Picture


@dataclass(frozen=True, kw_only=True)
class Report(Generic[P, S]):
    """The functions of (instance, solution) that show a solution. Each may be left out.

    Attributes:
        answers: Tables on a feasible solution that a page and a workbook show before the plan.
        summary: Short tables for the terminal and a page.
        leading: Those of them that a page shows before its pictures.
        decisions: The tables that hold the whole plan.
        totals: Further tables, derived from the plan.
        remarks: Sentences on a feasible solution.
        pictures: Its drawings.
        dxf: Saves it for a CAD program, at the path that is its third argument.
        example: Of the instance alone: sentences that work one item through, for `explain`.
    """

    answers: Callable[[P, S], list[Table]] = lambda *_: []
    summary: Callable[[P, S], list[Table]] = lambda *_: []
    leading: Callable[[P, S], list[Table]] = lambda *_: []
    decisions: Callable[[P, S], list[Table]] = lambda *_: []
    totals: Callable[[P, S], list[Table]] = lambda *_: []
    remarks: Callable[[P, S], list[str]] = lambda *_: []
    pictures: Callable[[P, S], "list[Picture]"] = lambda *_: []
    dxf: Callable[[P, S, Path], None] | None = None
    example: Callable[[P], list[str]] = lambda _: []
