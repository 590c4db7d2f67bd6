"""The main flows between boxes, as arrows that keep clear of other boxes where they can."""

from collections.abc import Sequence

import numpy as np

from plantopt.instances.fields import Floats
from plantopt.instances.wording import amount
from plantopt.reports import drawing, labels
from plantopt.reports.drawing import Arrow, Entry, Panel, Points

_FEWEST, _MOST = 6, 12  # arrows; between these, one for each item
_BENDS = np.array([0, 0.4, -0.4, 0.7, -0.7, 1.0, -1.0, 1.3, -1.3])  # how far a curve is pulled
_COLOUR = drawing.BLUE + "b0"  # translucent


def heaviest(flows: Floats) -> float:
    """The largest flow between two different items, in one matrix or in several."""
    return float(flows.max(where=~np.eye(flows.shape[-1], dtype=bool), initial=0))


def draw(
    panel: Panel,
    names: Sequence[str],
    at: Points,
    sizes: Points | complex,
    flow: Floats,
    widest: float,
    spacing: float = 1,
) -> None:
    """Draw the largest flows among boxes of these `sizes` round the points `at`.

    A flow of `widest` has full width. `spacing` is the usual distance between neighbours.
    """
    both_ways = np.array_equal(flow, flow.T)
    flow = np.where(at[:, np.newaxis] == at, 0, np.triu(flow) if both_ways else flow)
    most = min(int(np.clip(len(at), _FEWEST, _MOST)), int(np.count_nonzero(flow)))
    if not most:
        return
    boxes = np.broadcast_to(sizes, at.shape)
    largest = np.argpartition(-flow, most - 1, axis=None)[:most]
    pairs = sorted((divmod(each, len(at)) for each in largest), key=lambda pair: -flow[pair])
    full = min(6, panel.scale.real * spacing / 11)  # the widest arrow, in typographic points
    if flow[pairs[-1]] > widest / 2:  # all are wide, and would crowd the picture
        full *= 0.6
    direction = " each way" if both_ways else ""
    drawn = np.empty(0, dtype=complex)
    for origin, target in pairs:
        ends = [origin, target]
        apart = 0.2 * spacing if (target, origin) in pairs else 0  # from the opposite arrow
        bends = _BENDS[abs(_BENDS) * spacing < 0.5 * abs(at[target] - at[origin])]
        curves = [_curve(at[ends], boxes[ends], bend * spacing, apart) for bend in bends]
        others = np.delete(at, ends), np.delete(boxes, ends)
        clashes = np.array([_clashes(panel, each, *others, drawn, spacing) for each in curves])
        outwards = np.abs([curve[1] - at.mean() for curve in curves])  # the middle is busiest
        badness = clashes + 0.1 * spacing * abs(bends) - 0.05 * outwards
        best = curves[int(np.argmin(badness))]
        width = 0.5 + full * flow[origin, target] / widest
        hover = labels.details(
            f"{names[origin]} to {names[target]}", f"flow {amount(flow[origin, target])}{direction}"
        )
        panel.add(Arrow(best, _COLOUR, width, 0 if both_ways else width + 4.5, hover))
        drawn = np.append(drawn, drawing.bezier(best))
    label = f"main flows (the widest: {amount(widest)}{direction})"
    panel.key.insert(0, Entry(label, "line", _COLOUR))


def _curve(centres: Points, sizes: Points, bend: float, apart: float) -> Points:
    """The three points of a Bézier curve from the edge of one box to that of another."""
    side = -1j * np.exp(1j * np.angle(centres[1] - centres[0]))
    towards = centres.mean() + side * (bend + apart) - centres
    start, end = centres + towards / np.maximum(_depth(towards, sizes) * 2, 1.15)
    return np.array([start, (start + end) / 2 + side * bend * 0.6, end])


def _depth(offsets: Points, sizes: Points) -> Floats:
    """How far offsets reach from the centres of boxes: 0.5 is on the edge."""
    return np.maximum(abs(offsets.real) / sizes.real, abs(offsets.imag) / sizes.imag)


def _clashes(
    panel: Panel, curve: Points, centres: Points, sizes: Points, arrows: Points, spacing: float
) -> float:
    """The length of a curve that runs through boxes, along other arrows or off the panel."""
    points = drawing.bezier(curve)
    depth = _depth(points[:, np.newaxis] - centres, sizes).min(axis=1, initial=1)
    beside = np.abs(points[:, np.newaxis] - arrows).min(axis=1, initial=spacing) < spacing / 12
    x = points.real.clip(panel.x.start, panel.x.end)
    y = points.imag.clip(panel.y.start, panel.y.end)
    on_box, on_name, off_panel = depth < 0.54, depth < 0.3, x + 1j * y != points
    weights = 1.0 * on_box + 1.0 * on_name + 0.5 * beside + 3.0 * off_panel
    return float(weights.mean() * np.abs(np.diff(points)).sum())
