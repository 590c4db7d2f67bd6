"""Costs as a report writes them: with their currency, and all with one number of decimals."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

from plantopt.instances.base import Instance
from plantopt.instances.internal import complement_of
from plantopt.reports.table import Table, cell_text

# The headings of the columns that hold money, beside those that end in " cost".
_HEADINGS = ("Cost", "Handling", "Budget", "Placement", "Service", "Interaction")


@dataclass(frozen=True)
class Money:
    """Writes costs. Without `decimals`, each gets up to four, or four digits if it is below 1.

    With a `complement`, a cost is followed by 1 less itself, as in "0.25 (efficacy 0.75)".
    """

    currency: str | None = None
    decimals: int | None = None
    complement: str | None = None

    def __call__(self, cost: float) -> str:
        """A cost with its currency."""
        number = self.number(cost)
        if self.complement:
            return f"{number} ({self.complement} {1 - Decimal(number.replace(',', ''))})"
        return f"{number} {self.currency}" if self.currency else number

    def number(self, cost: float) -> str:
        """A cost without its currency, for a table whose heading has that."""
        return cell_text(cost, self._decimals_for([cost]))

    def bound(self, bound: float) -> str:
        """A lower bound, rounded down so that it stays one."""
        decimals = self.decimals
        if decimals is None:
            decimals = _decimals_for_four_digits(abs(bound)) if 0 < abs(bound) < 1 else 4
        rounded = round(bound, decimals)
        return self(rounded - 10**-decimals if rounded > bound + 1e-12 * abs(bound) else rounded)

    def rounded(self, table: Table) -> Table:
        """The table with the decimals of each column that holds money."""
        decimals = {
            column: self._decimals_for(float(row[column] or 0) for row in table.rows)
            for column in money_columns(table)
        }
        return replace(table, decimals={**table.decimals, **decimals})

    def _decimals_for(self, costs: Iterable[float]) -> int | None:
        """A whole total may have parts, or a baseline, that are not whole. Those get two."""
        return 2 if self.decimals == 0 and not all(map(_is_whole, costs)) else self.decimals


def money_for(instance: Instance[Any], breakdown: Mapping[str, float]) -> Money:
    """No decimals for whole costs; else two, or as many as give the total four digits."""
    costs = [each for each in breakdown.values() if each]
    if not costs or not math.isfinite(sum(costs)):
        decimals = None
    elif all(map(_is_whole, costs)):
        decimals = 0
    else:
        decimals = max(2, _decimals_for_four_digits(max(map(abs, costs))))
    return Money(instance.currency, decimals, complement_of(instance))


def money_of(instance: Instance[Any], solution: Any) -> Money:
    """How the costs of a solution are written."""
    return money_for(instance, instance.evaluate(solution).breakdown)


def terminal_money(instance: Instance[Any], breakdown: Mapping[str, float]) -> Money:
    """As on a page, but costs without a currency keep the decimals of published optima."""
    return money_for(instance, breakdown if instance.currency else {})


def money_columns(table: Table) -> list[int]:
    """The columns that hold money, as their headings tell."""
    return [
        column
        for column, heading in enumerate(table.header)
        if (heading in _HEADINGS or heading.endswith(" cost")) and table.is_numeric(column)
    ]


def _is_whole(cost: float) -> bool:
    return math.isclose(cost, round(cost, 0), rel_tol=1e-12)


def _decimals_for_four_digits(value: float) -> int:
    return 3 - math.floor(math.log10(value))
