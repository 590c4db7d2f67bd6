"""A front in words, as a table and as a chart."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from plantopt.decisions.archive import Point
from plantopt.decisions.output import Outline, Plan, money_for_all
from plantopt.instances.base import Instance
from plantopt.instances.internal import optimal_gap_of
from plantopt.instances.wording import counted
from plantopt.reports import summary
from plantopt.reports.table import Cell, Table

if TYPE_CHECKING:
    from plantopt.decisions.front import Front

_MOVES = "moves"  # the line that is an investment, and so has a payback


class FrontReport:
    """What people are shown of a front.

    Attributes:
        front: The front.
        names: What its two costs are called.
        money: How costs are written.
        cheapest: The index of the point with the least total cost.
    """

    def __init__(self, front: "Front", instance: Instance[Any]) -> None:
        self.front, self._instance, self._run = front, instance, front.cheapest
        self._points, baseline = front.points, front.cheapest.baseline
        self.names = [_name_of(lines, front.points) for lines in (front.first, front.second)]
        shown = [*front.points, *filter(None, [front.today])]
        self.money = money_for_all(instance, [point.breakdown for point in shown])
        self._today = front.today if baseline and baseline.feasible else None
        self.cheapest = int(np.argmin([point.objective for point in front.points] or [0]))
        self._before_moves = None  # the plan against which moves pay back
        if (_MOVES,) in (front.first, front.second) and hasattr(instance, "periods"):
            fewest = min(front.points, key=lambda point: point.breakdown[_MOVES], default=None)
            self._before_moves = self._today or fewest

    def outline(self) -> Outline:
        """The sentences, the table and the plans."""
        run, (first, second), table = self._run, self.names, self._table()
        named = f"{self._instance.name}: {first}" if self._instance.name else first.capitalize()
        return Outline(
            title=f"{named} against {second}",
            subject=summary.size_of(self._instance),
            findings=self._findings(),
            verdict=summary.as_read(self._verdict(), run.warnings),
            warnings=run.warnings,
            notes=[note for note in run.notes if note not in run.warnings],
            tables=[table],
            figures=table,
            plans=[
                Plan(f"Plan {index + 1}", self._instance, self.front.result(index))
                for index in range(len(self._points))
            ],
            favourite=self.cheapest,
            circumstances=summary.circumstances(run),
        )

    def _verdict(self) -> str:
        if not self._points:
            return summary.verdict_of(self._run, self.money)
        plans = counted(len(self._points), "plan")
        if not self.front.complete:
            return f"Not proven complete: {plans} found. Better or further ones may exist."
        gap = optimal_gap_of(self._instance)
        return (
            f"Complete: {plans}. It is proven that every other plan costs at least as much as one "
            f"of these in both respects{f', to within {gap:.2%}' if gap else ''}."
        )

    def _findings(self) -> list[str]:
        """The range of the trade-off, and then the plan that costs least in all."""
        if not self._points:
            return []
        (first, second), money = self.names, self.money
        low, high = self._points[0].values, self._points[-1].values
        sentences = [f"One plan is best in both {first} and {second}, so nothing has to be traded."]
        if len(self._points) > 1:
            sentences = [
                f"As the cost of {first} rises from {money(low[0])} to {money(high[0])}, "
                f"that of {second} falls from {money(low[1])} to {money(high[1])}."
            ]
        elif not self.front.complete:
            sentences = [f"Of the plans found, one is best in both {first} and {second}."]
        best = self._points[self.cheapest]
        is_proven = self.front.result(self.cheapest).status == "optimal"
        cheapest = f"Plan {self.cheapest + 1} has the least total cost, {money(best.objective)}"
        cheapest += ", and is proven optimal." if is_proven else "."
        if payback := self.payback(best):
            cheapest += f" Its moves pay back in {payback:,.2f} periods."
        saving = summary.saving_sentences(self._run.baseline, best.objective, money)
        return [*sentences, cheapest, *saving]

    def payback(self, point: Point) -> float | None:
        """The periods in which a plan's further moves are earned back, at its mean saving."""
        if (before := self._before_moves) is None:
            return None
        spent = point.breakdown[_MOVES] - before.breakdown[_MOVES]
        saved = before.objective - point.objective + spent
        periods = len(getattr(self._instance, "periods", ()))
        return periods * spent / saved if spent > 0 and saved > 0 else None

    def _table(self) -> Table:
        points, (first, second) = self._points, self.names
        unit = f" ({self.money.currency})" if self.money.currency else ""
        steps = np.diff([point.values for point in points], axis=0)
        amounts: dict[str, list[Cell]] = {
            f"{first.capitalize()}{unit}": [point.values[0] for point in points],
            f"{second.capitalize()}{unit}": [point.values[1] for point in points],
            f"Total cost{unit}": [point.objective for point in points],
        }
        ratios: dict[str, list[Cell]] = {"Return": [None, *(-gain / paid for paid, gain in steps)]}
        caption = f"Return: the {second} saved for each unit of {first} added to the plan before."
        if today := self._today:
            amounts[f"Saving{unit}"] = [today.objective - point.objective for point in points]
            caption += " Saving: in total cost, against today."
        if self._before_moves:
            ratios["Payback (periods)"] = [self.payback(point) for point in points]
            against = "today" if self._today else "the plan with the fewest moves"
            caption += f" Payback: added moves ÷ mean saving per period, against {against}."
        decimals = [self.money.decimals] * len(amounts) + [2] * len(ratios)
        columns = [range(1, len(points) + 1), *amounts.values(), *ratios.values()]
        rows = list(zip(*columns, strict=False))
        return Table(
            "Front", ["Plan", *amounts, *ratios], rows, caption, dict(enumerate(decimals, 1))
        )


def _name_of(lines: tuple[str, ...], points: Sequence[Point]) -> str:
    """The lines that cost something, with a count in place of many."""
    used = [line for line in lines if any(point.breakdown.get(line) for point in points)] or lines
    names = [line.replace("_", " ") for line in used]
    return " + ".join(names) if len(names) <= 3 else f"{names[0]} + {len(names) - 1} more"
