"""What a cell plan means for the shop: its families, exceptional parts and machines to move.

A part belongs to the family of the cell that does most of its operations. It is exceptional if it
visits another cell too.
"""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from plantopt.instances.cells import evaluate
from plantopt.instances.cells.data import Route
from plantopt.instances.cells.problem import Cells, CellsSolution
from plantopt.instances.wording import counted, listed, with_noun
from plantopt.reports.table import Cell, Table

_MOST_NAMED = 4  # parts in a sentence


class Move(NamedTuple):
    """Machines of a type that change their cell. None stands for outside the shop."""

    period: int
    machine: int
    number: int
    origin: int | None
    target: int | None


def home_cell(route: Route) -> int:
    """The cell with most of a route's operations; of several, the one that it reaches first."""
    return Counter(cell for _, cell in route).most_common(1)[0][0]


def remarks(shop: Cells, plan: CellsSolution) -> list[str]:
    """The families, the exceptional parts and the moves, in a sentence each."""
    lots = [(part, route) for _, part, _, route in evaluate.lots(shop, plan)]
    if not lots:
        return []
    families, made = {home_cell(route) for _, route in lots}, {part for part, _ in lots}
    leaving = {part for part, route in lots if len({cell for _, cell in route}) > 1}
    names = [with_noun("P", part.name) for part in shop.parts if part in leaving]
    exceptions = "None of the parts leaves its cell."
    if leaving:
        verb = "leaves its" if len(leaving) == 1 else "leave their"
        when = " in some period" if len(shop.periods) > 1 else ""
        exceptions = f"{len(leaving):,} of them {verb} cell{when}: {listed(names, _MOST_NAMED)}."
    kind = "family" if len(families) == 1 else "families"
    form = "forms" if len(made) == 1 else "form"
    sentence = f"{counted(len(made), 'part')} {form} {len(families):,} {kind}. {exceptions}"
    return [sentence, *_moves_in_words(shop, plan)]


def _moves_in_words(shop: Cells, plan: CellsSolution) -> list[str]:
    counts = dict.fromkeys(("move", "add", "take out"), 0)
    for move in _moves(shop, plan):
        verb = "add" if move.origin is None else "take out" if move.target is None else "move"
        counts[verb] += move.number
    text = listed(f"{verb} {counted(count, 'machine')}" for verb, count in counts.items() if count)
    if not text:
        return ["No machine moves."] if shop.initial_machines.any() else []
    if shop.initial_machines.any():
        return [f"{text.capitalize()}."]
    return [f"After the first period, {text}."]


def tables(shop: Cells, plan: CellsSolution) -> list[Table]:
    """The families, and any exceptional parts and machines to move."""
    found = [
        _table(shop, "Families", ("Cell", "Machines", "Parts", "Busy"), _family_rows(shop, plan)),
        _table(
            shop,
            "Exceptional parts",
            ("Part", "Cell", "Operations in other cells", "Inter-cell cost"),
            _exception_rows(shop, plan),
        ),
        _table(
            shop,
            "Machines to move",
            ("Machine type", "Machines", "From", "To", "Cost"),
            (_move_row(shop, move) for move in _moves(shop, plan)),
        ),
    ]
    return [table for table in found if table.rows]


def _table(shop: Cells, title: str, header: Sequence[str], rows: Iterator[list[Cell]]) -> Table:
    """Each row begins with its period, which is left out where there is only one."""
    skipped = len(shop.periods) == 1
    return Table(title, ("Period", *header)[skipped:], [row[skipped:] for row in rows])


def _family_rows(shop: Cells, plan: CellsSolution) -> Iterator[list[Cell]]:
    hours = evaluate.hours_worked(shop, plan)
    members: dict[tuple[int, int], list[str]] = {}
    for h, part, _, route in evaluate.lots(shop, plan):
        if route:
            members.setdefault((h, home_cell(route)), []).append(with_noun("P", part.name))
    for h, c in np.argwhere(plan.machines.any(axis=2) | hours.any(axis=2)).tolist():
        present = [(n, m) for n, m in zip(plan.machines[h, c], shop.machines, strict=True) if n]
        machines = (with_noun("M", m.name) + (f" (×{n})" if n > 1 else "") for n, m in present)
        capacity = sum(n * machine.capacity for n, machine in present)
        busy = f"{hours[h, c].sum() / capacity:.0%}" if capacity else None
        parts = ", ".join(members.get((h, c), "-"))
        yield [shop.periods[h], str(c + 1), ", ".join(machines) or "-", parts, busy]


def _exception_rows(shop: Cells, plan: CellsSolution) -> Iterator[list[Cell]]:
    for h, part, quantity, route in evaluate.lots(shop, plan):
        if crossings := sum(one != other for (_, one), (_, other) in itertools.pairwise(route)):
            home = home_cell(route)
            elsewhere = ", ".join(
                f"op {operation.number} on {with_noun('M', shop.machines[m].name)} in cell {c + 1}"
                for operation, (m, c) in zip(part.operations, route, strict=False)
                if c != home
            )
            cost = crossings * -(-quantity // part.inter_batch) * shop.inter_cell_cost
            yield [shop.periods[h], with_noun("P", part.name), str(home + 1), elsewhere, cost]


def _moves(shop: Cells, plan: CellsSolution) -> Iterator[Move]:
    """Removals paired with installations. Filling an empty shop is no move."""
    change = evaluate.changes(shop, plan)
    change[0] *= shop.initial_machines.any()
    for h, m in np.argwhere(change.any(axis=1)).tolist():
        left = change[h, :, m]  # what is not yet paired
        while left.any():
            origin = int(left.argmin()) if left.min() < 0 else None
            target = int(left.argmax()) if left.max() > 0 else None
            cells = [cell for cell in (origin, target) if cell is not None]
            number = int(abs(left[cells]).min())
            left[cells] -= number * np.sign(left[cells])
            yield Move(h, m, number, origin, target)


def _move_row(shop: Cells, move: Move) -> list[Cell]:
    machine, origin, target, cost = shop.machines[move.machine], "new", "out of the shop", 0.0
    if move.origin is not None:
        origin, cost = f"cell {move.origin + 1}", machine.removal_cost
    if move.target is not None:
        target, cost = f"cell {move.target + 1}", cost + machine.install_cost
    name = with_noun("M", machine.name)
    return [shop.periods[move.period], name, move.number, origin, target, move.number * cost]
