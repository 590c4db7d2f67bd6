"""A floor plan as a DXF drawing for a CAD program, in the instance's own coordinates.

The floor, the obstacles, the zones and their names have a layer each. Today's floor and each period
have one for the rectangles, and one each for their names and dimensions; a period has one for its
flows too. Only the first period is switched on.
"""

import math
import re
from pathlib import Path

import ezdxf
import numpy as np
from ezdxf import colors, zoom
from ezdxf.document import Drawing
from ezdxf.enums import InsertUnits, TextEntityAlignment

from plantopt.formats import saving
from plantopt.instances.fields import Floats
from plantopt.instances.floorplan.data import WIDTH, Zone
from plantopt.instances.floorplan.problem import FloorPlan, FloorPlanSolution
from plantopt.reports import flows, labels
from plantopt.reports.floorplan.tables import length_decimals, length_unit

_LONGEST_NAME = 120  # characters
_FLOWS_PER_DEPARTMENT = 2
_ORANGE = 30  # in the AutoCAD Color Index
_UNITS: dict[str | None, InsertUnits] = {
    "mm": InsertUnits.Millimeters,
    "cm": InsertUnits.Centimeters,
    "m": InsertUnits.Meters,
    "km": InsertUnits.Kilometers,
    "inch": InsertUnits.Inches,
    "ft": InsertUnits.Feet,
    "yd": InsertUnits.Yards,
    "mile": InsertUnits.Miles,
}


def write(hall: FloorPlan, solution: FloorPlanSolution, path: Path) -> None:
    """Save the drawing, atomically."""
    document = ezdxf.new("R2013", units=_UNITS.get(length_unit(hall), InsertUnits.Unitless))
    lettering = math.sqrt(hall.area.mean()) / 16
    style = document.dimstyles.new("PLAN").dxf
    style.dimtxt, style.dimtsz = 0.6 * lettering, 0.25 * lettering
    style.dimclrd = style.dimclre = colors.GRAY
    style.dimexo = style.dimexe = style.dimgap = 0.2 * lettering
    style.dimdec = max(0, length_decimals(hall))
    style.dimdsep, style.dimzin, style.dimtad = ord("."), 8, 1  # 2.5, not 2,50, above the line

    floor = np.append([0, 0], hall.floor)
    _rectangle(document, floor, _layer(document, "FLOOR", colors.WHITE))
    _dimensions(document, floor, _layer(document, "FLOOR-DIMENSIONS", colors.GRAY), -2 * lettering)
    for obstacle in hall.obstacles:
        layer = _layer(document, "OBSTACLES", colors.GRAY)
        hatch = document.modelspace().add_hatch(colors.BYLAYER, dxfattribs=layer)
        hatch.paths.add_polyline_path(_corners(obstacle))
        _rectangle(document, obstacle, layer)
    if hall.initial_layout is not None:
        _departments(document, hall, hall.initial_layout, "TODAY", lettering)
    for period, placed in enumerate(solution.rectangles):
        prefix = f"PLAN-{period + 1}"
        _departments(document, hall, placed, prefix, lettering)
        widths = lettering * hall.flow[period] / (flows.heaviest(hall.flow) or 1)
        _flows(document, placed, widths, _layer(document, f"{prefix}-FLOWS", colors.BLUE))
    for zone in hall.zones:
        _zone(document, zone, lettering)
    for each in document.layers:
        if re.match(r"TODAY|PLAN-(?!1\b)", each.dxf.name):
            each.off()
    zoom.window(document.modelspace(), (-0.1 * hall.floor).tolist(), (1.1 * hall.floor).tolist())
    with saving.atomic(path) as temporary:
        document.saveas(temporary)


def _layer(document: Drawing, name: str, colour: int) -> dict[str, str]:
    """The attributes that put an entity on a layer, which is made if it is new."""
    if name not in document.layers:
        document.layers.add(name, color=colour)
    return {"layer": name}


def _zone(document: Drawing, zone: Zone, lettering: float) -> None:
    """A zone's rectangles in wide lines, hatched if blocked, and its name along the longest."""
    space, colour = document.modelspace(), _ORANGE if zone.blocked else colors.MAGENTA
    outlines = {**_layer(document, "ZONES", colors.MAGENTA), "color": colour}
    for rectangle in zone.rectangles:
        corners, is_wall = _corners(rectangle), not rectangle[WIDTH:].all()
        look = {**outlines, "const_width": lettering / (3 if is_wall else 6)}
        space.add_lwpolyline(
            corners[::2] if is_wall else corners, close=not is_wall, dxfattribs=look
        )
        if zone.blocked and not is_wall:
            hatch = space.add_hatch(dxfattribs=outlines)
            hatch.set_pattern_fill("ANSI31", colour, scale=lettering / 2)
            hatch.paths.add_polyline_path(corners)
    x, y, width, height = zone.rectangles[zone.rectangles[:, WIDTH:].max(axis=1).argmax()].tolist()
    names = {**_layer(document, "ZONES-NAMES", colors.MAGENTA), "color": colour}
    name, turned = literal(labels.plain(zone.name)[:_LONGEST_NAME]), height > width
    text = space.add_text(name, height=0.8 * lettering, rotation=90 * turned, dxfattribs=names)
    # The name stands inside the top or left edge, since dimensions lie along the other two. A zone
    # that is too thin for that has it just below or to the left.
    margin, is_thin = 0.4 * lettering, min(width, height) < 2 * lettering
    if turned:
        corner = (x - 3 * margin if is_thin else x + margin, y + margin)
    else:
        corner = (x + margin, (y if is_thin else y + height) - margin)
    text.set_placement(corner, align=TextEntityAlignment.TOP_LEFT)


def _departments(
    document: Drawing, hall: FloorPlan, placed: Floats, prefix: str, lettering: float
) -> None:
    colour = colors.RED if prefix == "TODAY" else colors.WHITE
    outlines, names = (_layer(document, prefix + each, colour) for each in ("", "-NAMES"))
    dimensions = _layer(document, f"{prefix}-DIMENSIONS", colors.GRAY)
    for name, rectangle in zip(hall.departments, placed, strict=True):
        x, y, width, height = rectangle.tolist()
        if not (width > 0 and height > 0):  # also a department that is not there today
            continue
        _rectangle(document, rectangle, outlines)
        _dimensions(document, rectangle, dimensions, lettering)
        name = labels.plain(name)[:_LONGEST_NAME]
        size = min(lettering, 0.6 * max(width, height) / (labels.width(name, 1) or 1))
        turned = height > width and labels.width(name, size) > 0.6 * width
        text = document.modelspace().add_text(
            literal(name), height=size, rotation=90 if turned else 0, dxfattribs=names
        )
        centre = (x + width / 2, y + height / 2)
        text.set_placement(centre, align=TextEntityAlignment.MIDDLE_CENTER)


def literal(text: str) -> str:
    r"""Text that a TEXT entity shows as it is.

    Unlike MTEXT, TEXT has no formatting codes such as \P or {\H2;}. It does read %%d, fields in
    %<...>%, \U+00B0, \M+ and ^J.
    """
    if re.search("%[%<]", text):
        text = text.replace("%", "%%%")
    return re.sub(r"\\(?=[UuMm]\+)", r"\\U+005C", text).replace("^", "^ ")


def _corners(rectangle: Floats) -> list[tuple[float, float]]:
    x, y, width, height = rectangle.tolist()
    return [(x, y), (x + width, y), (x + width, y + height), (x, y + height)]


def _rectangle(document: Drawing, rectangle: Floats, layer: dict[str, str]) -> None:
    document.modelspace().add_lwpolyline(_corners(rectangle), close=True, dxfattribs=layer)


def _dimensions(document: Drawing, rectangle: Floats, layer: dict[str, str], inset: float) -> None:
    """Dimension the bottom and the right side, this far inside the rectangle."""
    left, corner, top, _ = _corners(rectangle)
    for start, end in ((left, corner), (corner, top)):
        dimension = document.modelspace().add_aligned_dim(
            start, end, inset, dimstyle="PLAN", dxfattribs=layer
        )
        dimension.render()


def _flows(document: Drawing, placed: Floats, widths: Floats, layer: dict[str, str]) -> None:
    """The largest flows, as lines between the centres whose width is that of both ways together."""
    centres, both = placed[:, :WIDTH] + placed[:, WIDTH:] / 2, np.triu(widths + widths.T, 1) / 2
    largest = np.argsort(-both, axis=None)[: _FLOWS_PER_DEPARTMENT * len(placed)]
    for pair in zip(*np.unravel_index(largest, both.shape), strict=True):
        if both[pair] > 0:
            look = {**layer, "const_width": float(both[pair])}
            ends = centres[list(pair)]
            ends = 0.8 * ends + 0.2 * ends[::-1]  # clear of the names
            document.modelspace().add_lwpolyline(ends.tolist(), dxfattribs=look)
