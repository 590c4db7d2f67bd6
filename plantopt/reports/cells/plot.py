"""A cell plan as pictures: each period's cells, and the production plan."""

from functools import partial

import numpy as np

from plantopt.instances.cells import evaluate
from plantopt.instances.cells.problem import Cells, CellsSolution
from plantopt.instances.wording import amount, counted, with_noun
from plantopt.reports import drawing, labels, scales
from plantopt.reports.cells.families import home_cell
from plantopt.reports.cells.tables import arrivals, operation_number
from plantopt.reports.drawing import Boxes, Entry, Label, Lines, Panel, Picture

_CELL_NAMES = 42  # room to the right of the cells
_NUMBERS = 85  # room for the quantities of a part in a period
_MOST_COLUMNS = 600  # parts, over all periods that are shown
_NARROW_COLUMN, _WIDE_COLUMN = 13, 70  # the room for a part
_OPENING = "Opening stock"


def pictures(shop: Cells, plan: CellsSolution) -> list[Picture]:
    """The cells of each period, and the production plan unless one period just makes its demand."""
    if len(shop.periods) == 1 and plan.produce[0].tolist() == [p.demand[0] for p in shop.parts]:
        return [_cells_picture(shop, plan)]
    return [_cells_picture(shop, plan), _production_picture(shop, plan)]


def _cells_picture(shop: Cells, plan: CellsSolution) -> Picture:
    """A panel for each period, with a row for each station and a column for each part made."""
    periods, parts = len(shop.periods), _part_names(shop)
    shown = min(periods, drawing.MOST_PERIODS, max(2, _MOST_COLUMNS // len(parts)))
    stations = [_stations(plan, period) for period in range(shown)]
    names = [name for t in range(shown) for name in _station_names(shop, plan, t, stations[t])]
    left = labels.margin(names) + 8
    made = max(1, (plan.produce[:shown] > 0).sum(axis=1).max())
    width = np.clip(_NARROW_COLUMN * made, 150, 900)
    columns = drawing.columns_for(shown, left + width + _CELL_NAMES)
    room = drawing.column_width(columns) - left - _CELL_NAMES
    width = max(width, min(_WIDE_COLUMN * made, room))
    turned = labels.must_turn(parts, width / made)
    return Picture(
        "Cells: the machines in each, and the parts that visit them",
        [partial(cells, shop=shop, plan=plan, period=period) for period in range(shown)],
        width + _CELL_NAMES,
        np.clip(17 * max(map(len, stations)), 70, 600),
        columns,
        left=left,
        below=8 + (labels.margin(parts) if turned else 10),
        remark=drawing.periods_remark(shown, periods),
    )


def _production_picture(shop: Cells, plan: CellsSolution) -> Picture:
    periods, parts = len(shop.periods), _part_names(shop)
    row_height = 22 if len(parts) <= 12 else 15
    height = np.clip(row_height * len(parts), 50, 900)
    panel = partial(production, shop=shop, plan=plan)
    left = labels.margin(parts) + 8
    below = 8 + (labels.margin(_period_names(shop)) if periods > 4 else 10)
    return Picture("Production plan", [panel], None, height, left=left, below=below)


def cells(panel: Panel, shop: Cells, plan: CellsSolution, period: int) -> None:
    """Machines against parts, both sorted by cell, with the number of each operation."""
    stations, routes = _stations(plan, period), plan.routes[period]
    made = [part for part in np.flatnonzero(plan.produce[period]).tolist() if routes[part]]
    home = {part: home_cell(routes[part]) for part in made}
    made.sort(key=home.__getitem__)
    parts, machines = _part_names(shop), _station_names(shop, plan, period, stations)
    panel.x = scales.columns([parts[part] for part in made], panel.width, spare=_CELL_NAMES)
    panel.y = scales.rows(machines, panel.height)
    _cell_blocks(panel, [cell for cell, _ in stations], [home[part] for part in made])
    row_of = {station: row for row, station in enumerate(stations)}
    inside: dict[tuple[int, int], list[str]] = {}
    outside: dict[tuple[int, int], list[str]] = {}
    for column, part in enumerate(made):
        for step, (machine, cell) in enumerate(routes[part]):
            number = operation_number(shop.parts[part], step)
            steps = inside if cell == home[part] else outside
            steps.setdefault((column, row_of[cell, machine]), []).append(str(number))
    for steps, colour, word in (
        (inside, drawing.BLUE, "operations, by number"),
        (outside, drawing.ORANGE, "operations outside the part's main cell"),
    ):
        hover = [
            labels.details(
                f"{parts[made[column]]}, operation {', '.join(numbers)}",
                f"on {machines[row]} in cell {stations[row][0] + 1}",
                f"{plan.produce[period, made[column]]:,} made",
            )
            for (column, row), numbers in steps.items()
        ]
        centres = np.array([complex(*at) for at in steps])
        panel.add(Boxes(centres, 0.84 + 0.8j, colour, hover=hover), word)
        panel.labels += [
            Label(at, [",".join(numbers)], 8, 0.9 + 0.85j, drawing.WHITE)
            for at, numbers in zip(centres, steps.values(), strict=True)
        ]
    if not made:
        middle = 1j * (panel.y.start + panel.y.end) / 2
        panel.labels.append(Label(middle, ["nothing is made"], colour=labels.MUTED))
    panel.title = _period_names(shop)[period]
    panel.remark = counted(plan.machines[period].sum(), "machine")


def production(panel: Panel, shop: Cells, plan: CellsSolution) -> None:
    """For each part and period, what is made and what arrives against the demand.

    Any opening stock has a column of its own, before the first period.
    """
    made, stock, names = plan.produce, evaluate.stocks(shop, plan), _period_names(shop)
    demand = np.array([part.demand for part in shop.parts]).T
    arriving = arrivals(plan)
    opening = [part.initial_inventory for part in shop.parts]
    if any(opening):
        made, demand, arriving = (np.insert(each, 0, 0, 0) for each in (made, demand, arriving))
        stock, names = np.vstack([opening, stock]), [_OPENING, *names]
    (columns, rows), parts = stock.shape, _part_names(shop)
    pitch = panel.width / columns
    share = 1 - _NUMBERS / pitch if pitch >= 110 else 0.92  # of a column, for its bars
    unit = share / max(1, demand.max(), (made + arriving).max(), np.abs(stock).max())
    column, row = np.meshgrid(np.arange(columns), np.arange(rows), indexing="ij")
    left = column - 0.48
    quantities = {"demand": demand, "made": made, "bought": arriving, "stock": stock}
    hover = [
        labels.details(
            f"{parts[part]}, {names[at]}",
            *(
                f"{word} {amount(float(each[at, part]))}"
                for word, each in quantities.items()
                if each[at, part]
            ),
        )
        for at, part in np.ndindex(stock.shape)
    ]
    stripes = [drawing.WHITE if each % 2 else drawing.FAINT for each in row.flat]
    panel.add(Boxes((column + 1j * row).ravel(), 1 + 1j, stripes, hover=hover))
    for word, colour, start, length, offset, thickness in (
        ("made", drawing.BLUE, left, made * unit, -0.1, 0.5),
        ("bought, on arrival", drawing.GREEN, left + made * unit, arriving * unit, -0.1, 0.5),
        ("stock at the end", drawing.GREY, left, stock * unit, 0.3, 0.2),
        ("backlog at the end", drawing.ORANGE, left, -stock * unit, 0.3, 0.2),
    ):
        some = length > 0
        bars = drawing.bars(start[some], row[some] + offset, length[some], thickness)
        panel.add(Boxes(*bars, colour), word)
    marks = (left + demand * unit + 1j * row)[demand > 0]
    panel.add(Lines(marks - 0.45j, marks + 0.25j, labels.INK, 1.3))
    panel.key.append(Entry("demand", "tick", labels.INK))
    borders = np.arange(columns + 1) - (0.5 + 0.5j)
    panel.add(Lines(borders, borders + 1j * rows, drawing.LIGHT, 0.8))
    panel.x, panel.y = scales.columns(names, panel.width), scales.rows(parts, panel.height)
    panel.title = "Production plan"
    if pitch >= 110:
        panel.remark = "made + bought (stock or backlog)"
        for at, left_over in np.ndenumerate(stock):
            text = _quantities(float(made[at]), float(arriving[at]), left_over)
            if any(opening) and at[0] == 0:
                text = amount(left_over)
            point, room = complex(*at) + 0.48, complex(1 - share, 1)
            panel.labels.append(Label(point, [text], 7, room, labels.MUTED, side=-1))


def _quantities(made: float, bought: float, stock: float) -> str:
    text = f"{amount(made)} + {amount(bought)}" if bought else amount(made)
    return f"{text} ({stock:+,.0f})".replace("-", "−") if stock else text


def _cell_blocks(panel: Panel, of_rows: list[int], of_columns: list[int]) -> None:
    """Frame each cell's rows, and shade where they meet the columns of its own parts."""
    frames, blocks, across = [], [], max(1, len(of_columns))
    for cell in sorted(set(of_rows)):
        rows, columns = of_rows.count(cell), of_columns.count(cell)
        middle = of_rows.index(cell) + (rows - 1) / 2
        frames.append((-0.5, middle, across, rows))
        if columns:
            blocks.append((of_columns.index(cell) - 0.5, middle, columns, rows))
        at, room = complex(across - 0.5, middle), complex(panel.x.span - across, rows)
        panel.labels.append(Label(at, [f"Cell {cell + 1}"], 8, room, side=1, gap=3))
    shaded = drawing.bars(*np.reshape(blocks, (-1, 4)).T)
    panel.add(Boxes(*shaded, drawing.PALE_BLUE), "a cell and its parts")
    panel.add(Boxes(*drawing.bars(*np.reshape(frames, (-1, 4)).T), drawing.CLEAR, drawing.GREY))


def _stations(plan: CellsSolution, period: int) -> list[tuple[int, int]]:
    """The pairs of a cell and a machine type that stand there or that a route asks for."""
    standing = {(int(cell), int(machine)) for cell, machine in np.argwhere(plan.machines[period])}
    routes = (plan.routes[period][part] for part in np.flatnonzero(plan.produce[period]))
    return sorted(standing | {(cell, machine) for route in routes for machine, cell in route})


def _station_names(
    shop: Cells, plan: CellsSolution, period: int, stations: list[tuple[int, int]]
) -> list[str]:
    counts = (int(plan.machines[period][station]) for station in stations)
    return [
        with_noun("M", shop.machines[machine].name) + ("" if count == 1 else f" ×{count}")
        for (_, machine), count in zip(stations, counts, strict=True)
    ]


def _part_names(shop: Cells) -> list[str]:
    return [with_noun("P", part.name) for part in shop.parts]


def _period_names(shop: Cells) -> list[str]:
    return [with_noun("Period ", name) for name in shop.periods]
