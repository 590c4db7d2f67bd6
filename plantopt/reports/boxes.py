"""Drawing locations or sites as boxes, labelled with the items assigned to them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from plantopt.instances.fields import Floats, Ints
from plantopt.instances.layout.floor import as_grid
from plantopt.reports import drawing, labels, positions
from plantopt.reports.drawing import Boxes, Entry, Label, Lines, Panel, Points

CELL = 1.35 + 1j  # the room that a place has to itself
BOX = 0.98 + 0.62j
LOOKS = {  # the fill and the edge of each kind of box
    "empty": (drawing.WHITE, drawing.LIGHT),
    "": (drawing.PALE_BLUE, "#7fa3ca"),
    "fixed": (drawing.LIGHT, labels.MUTED),
    "moved": (drawing.PALE_ORANGE, drawing.ORANGE),
    "new": (drawing.PALE_GREEN, drawing.GREEN),
    "shared": ("#f9c9c9", drawing.RED),
}


@dataclass(frozen=True)
class Ground:
    """Where places, and after them any junctions, are drawn: each in a `CELL` of its own."""

    points: Points
    names: Sequence[str]
    schematic: bool = False
    aisles: Ints | None = None

    def panel_size(self, items: Sequence[str], panels: int) -> tuple[float, float, int]:
        """A width and a height at which the names of `items` are legible, and the columns."""
        size = drawing.extent(self.points) + CELL
        # The scale is in typographic points for a unit of `CELL`. It is first what the names need,
        # then grows to fill a column, and last shrinks if the panel would pass a large page.
        least = 46 if self.schematic else 36
        scale = np.clip((labels.margin(items) + 8) / BOX.real, least, 66)
        columns = drawing.columns_for(panels, max(220, scale * size.real))
        filling = drawing.column_width(columns) / size.real
        scale = max(scale, min(filling, 80, 420 / size.imag))
        scale = min(scale, 1100 / size.real, 900 / size.imag)
        return max(scale * size.real, 150), scale * size.imag, columns


def ground_of_grid(grid: tuple[int, int], names: Sequence[str]) -> Ground:
    """A grid, row by row from the top."""
    row, column = np.divmod(np.arange(len(names)), grid[1])
    return Ground(column * CELL.real - 1j * row * CELL.imag, names)


def ground_of_distances(distance: Floats, names: Sequence[str]) -> Ground:
    """The grid that has these distances, or else positions that come near them."""
    if grid := as_grid(distance):
        return ground_of_grid(grid, names)
    return ground_of_points(positions.from_distances(distance), names, schematic=True)


def ground_of_points(
    points: Points, names: Sequence[str], *, schematic: bool, aisles: Ints | None = None
) -> Ground:
    """Points scaled until no boxes overlap, or spread out if that would leave them too small."""
    from scipy.spatial import KDTree

    points = (points - points[0]) / (abs(drawing.extent(points)) or 1)
    cells = np.column_stack([points.real / CELL.real, points.imag / CELL.imag])[: len(names)]
    nearest = min(1, KDTree(cells).query(cells, k=2, p=np.inf)[0][:, 1].min())
    if nearest > 1e-6:  # no two places coincide
        size = drawing.extent(points) / nearest + CELL
        area = max(size.real * size.imag, abs(size) ** 2 / 40)  # a thin strip counts by its length
        # True positions and aisles are worth more empty room than estimated positions are.
        most_area_each = 3 if schematic and aisles is None else 10
        if area <= most_area_each * (len(names) + 5):
            return Ground(points / nearest, names, schematic, aisles)
    return Ground(positions.on_lattice(points, CELL), names, True, aisles)


def draw(
    panel: Panel,
    ground: Ground,
    items: Sequence[str],
    place_of: Ints,
    *,
    fixed: Ints,
    before: Ints | None = None,
) -> None:
    """Draw the places and the items on them. An item whose place is negative has none yet."""
    scale = panel.frame(ground.points, CELL / 2)
    count = len(ground.names)
    kinds = np.full(count, "empty", dtype=object)
    holds: list[list[str]] = [[] for _ in range(count)]
    origins = [""] * count
    for item in np.flatnonzero(place_of >= 0).tolist():
        place, origin = place_of[item], (place_of if before is None else before)[item]
        holds[place].append(items[item])
        kinds[place] = "fixed" if item in fixed else ""
        if origin < 0:
            kinds[place] = "new"
        elif origin != place:
            kinds[place], origins[place] = "moved", f"from {ground.names[origin]}"
        if len(holds[place]) > 1:
            kinds[place] = "shared"
    middle = complex(panel.x.start + panel.x.end, panel.y.start + panel.y.end) / 2
    panel.add(Boxes(np.array([middle]), complex(panel.x.span, panel.y.span), drawing.FAINT))
    if ground.aisles is not None:
        starts, ends = ground.points[ground.aisles.T]
        panel.add(Lines(starts, ends, drawing.LIGHT, scale / 8), "aisle")
    for kind, (fill, edge) in LOOKS.items():
        places = np.flatnonzero(kinds == kind).tolist()
        hover = [
            labels.details(*holds[at], f"at {ground.names[at]}", f"{kind} {origins[at]}".strip())
            for at in places
        ]
        panel.add(Boxes(ground.points[places], BOX, fill, edge, hover=hover), kind)
        for at in places:
            name = labels.wordings(" + ".join(holds[at]) or ground.names[at], BOX.real * scale - 2)
            room = complex(0.96 * BOX.real, 0.6 * BOX.imag)
            if not holds[at]:
                panel.labels.append(Label(ground.points[at], name, 7, room, drawing.GREY))
                continue
            panel.labels.append(Label(ground.points[at], name, 10, room, backing=fill))
            _small_print(panel, ground.points[at], ground.names[at], -1 + 1j, labels.MUTED)
            _small_print(panel, ground.points[at], origins[at], 1 - 1j, drawing.ORANGE)
    if ground.schematic:
        panel.key.append(Entry("Positions are schematic"))


def _small_print(panel: Panel, centre: complex, text: str, corner: complex, colour: str) -> None:
    """Write in a corner of a box, such as -1 + 1j for the top left."""
    if text:
        at = centre + complex(corner.real * BOX.real, corner.imag * BOX.imag) / 2
        room = complex(0.96 * BOX.real, 0.25 * BOX.imag)
        texts = labels.wordings(text, room.real * panel.scale.real)
        panel.labels.append(Label(at, texts, 6.5, room, colour, side=-corner, gap=1.5))
