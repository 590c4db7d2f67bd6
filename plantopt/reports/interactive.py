"""A panel as a Plotly figure for a page. `templates/charts.js` shows it, and fits its lettering."""

import html
import json
from collections.abc import Sequence
from typing import Any

import numpy as np
from markupsafe import Markup

from plantopt.reports import drawing, labels
from plantopt.reports.drawing import Label, Panel, Picture, Points, Shape
from plantopt.reports.scales import Axis

PIXELS = 1.5  # for a typographic point

Json = dict[str, Any]

_ORDER = ("heatmap", "bar", "scatter")  # in which Plotly draws the traces of one layer
_SYMBOLS = {"circle": "circle", "square": "square", "tick": "line-ns"}


def chart(panel: Panel, picture: Picture) -> Markup:
    """The panel as JSON that can stand inside a `<script>` element."""
    traces: list[Json] = []
    layer = 0
    for shape in panel.shapes:
        trace = _trace(shape, panel)
        if traces and _ORDER.index(trace["type"]) < _ORDER.index(traces[-1]["type"]):
            layer += 1
        traces.append(trace | {"zorder": layer})
    margin = {"l": PIXELS * picture.left, "b": PIXELS * picture.below, "r": 0, "t": 0}
    layout = {"xaxis": _axis(panel.x), "yaxis": _axis(panel.y), "margin": margin}
    if panel.x.grid:  # a chart that may be taller than the window, and is read from the top
        layout["xaxis"]["side"], margin["t"], margin["b"] = "top", margin["b"] + 8, 0
    if panel.undistorted:
        layout["xaxis"] |= {"constrain": "domain", "constraintoward": "left"}
        layout["yaxis"] |= {"constrain": "domain", "scaleanchor": "x"}
    content = {
        "traces": traces,
        "layout": layout,
        "layer": layer,
        "labels": [_label(each) for each in panel.labels],
        "smallest": PIXELS * labels.SMALLEST,
        "padding": PIXELS * labels.PADDING,
        "ticks": {"xaxis": _ticks(panel.x), "yaxis": _ticks(panel.y)},
    }
    text = json.dumps(content, separators=(",", ":"), default=lambda array: array.tolist())
    return Markup(text.replace("<", r"\u003c"))


def _trace(shape: Shape, panel: Panel) -> Json:
    match shape:
        case drawing.Boxes(centres, sizes, fill, edge, width, hover):
            size = np.broadcast_to(sizes, centres.shape)
            return _hover(hover) | {
                "type": "bar",
                "orientation": "h",
                "base": centres.real - size.real / 2,
                "x": size.real,
                "y": centres.imag,
                "width": size.imag,
                "marker": {"color": fill, "line": {"color": edge, "width": PIXELS * width}},
            }
        case drawing.Lines(starts, ends, colour, width):
            points = np.column_stack([starts, ends, ends]).ravel()
            trace = _line(points, colour, width, ())
            trace["x"][2::3] = [None] * len(starts)  # a gap after each line
            return trace
        case drawing.Steps(points, colour, width, hover):
            trace = _line(points, colour, width, hover)
            trace["line"]["shape"] = "hv"
            return trace
        case drawing.Arrow():
            return _arrow(shape, panel.scale.real)
        case drawing.Dots(centres, size_across, fill, marker, edge, hover):
            outline: Json = {"color": edge, "width": min(1, size_across / 8)}
            if marker == "tick":
                outline = {"color": fill, "width": size_across / 4}
            look = {"color": fill, "size": PIXELS * size_across, "symbol": _SYMBOLS[marker]}
            return _scatter(centres, hover) | {
                "mode": "markers",
                "marker": look | {"line": outline},
            }
        case drawing.Shades(values, lightest, darkest):
            return {
                "type": "heatmap",
                "z": np.where(np.isnan(values), np.array(None), values),
                "colorscale": [[0, lightest], [1, darkest]],
                "showscale": False,
                "hoverongaps": False,
                "hovertemplate": "%{z:,}<extra></extra>",
            }


def _arrow(arrow: drawing.Arrow, scale: float) -> Json:
    """A line that ends in the middle of a triangle."""
    points = drawing.bezier(arrow.points)
    before_head = np.abs(points - points[-1]) * scale >= 0.55 * arrow.head
    points = points[: max(2, before_head.sum())]
    sizes = np.append(np.zeros(len(points) - 1), PIXELS * arrow.head)
    head = {"symbol": "triangle-up", "angleref": "previous", "opacity": 1, "line": {"width": 0}}
    return _line(points, arrow.colour, arrow.width, [arrow.hover] * len(points)) | {
        "mode": "lines+markers",
        "marker": head | {"size": sizes, "color": arrow.colour[:7]},
    }


def _line(points: Points, colour: str, width: float, hover: Sequence[str]) -> Json:
    look = {"color": colour, "width": PIXELS * width, "simplify": False}
    return _scatter(points, hover) | {"mode": "lines", "line": look}


def _scatter(points: Points, hover: Sequence[str]) -> Json:
    return {"type": "scatter", "x": points.real.tolist(), "y": points.imag, **_hover(hover)}


def _hover(texts: Sequence[str]) -> Json:
    if not texts:
        return {"hoverinfo": "skip"}
    return {"hoverinfo": "text", "hovertext": [_text(each) for each in texts]}


def _label(label: Label) -> Json:
    up = {-1: "bottom", 0: "middle", 1: "top"}[int(label.side.imag)]
    across = {-1: "left", 0: "center", 1: "right"}[int(label.side.real)]
    texts = [f"<b>{_text(each)}</b>" if label.bold else _text(each) for each in label.texts]
    return {
        "at": _pair(label.at),
        "texts": texts,
        "extents": [_pair(each) for each in np.round(label.extents(), 2)],
        "size": PIXELS * label.size,
        "room": None if label.room is None else _pair(label.room),
        "colour": label.colour,
        "position": f"{up} {across}",
        "shift": _pair(PIXELS * label.gap * label.side),
        "backing": label.backing,
    }


def _axis(axis: Axis) -> Json:
    is_line = axis.marks != "names" or axis.grid
    is_log = axis.marks == "logarithms"
    ends = [axis.start, axis.end]
    return {
        "visible": axis.marks != "none",
        "type": "log" if is_log else "linear",
        "range": np.log10(ends) if is_log else ends,
        "title": {"text": _text(axis.title), "font": {"color": labels.MUTED}, "standoff": 6},
        "tickfont": {"size": PIXELS * axis.size},
        "tickangle": -90 if axis.turned else 0,
        "tickformat": ",~r" if is_log else ",.10~r",
        "ticks": "outside" if is_line else "",
        "ticklabelstandoff": 3,
        "showline": is_line,
        "linecolor": drawing.GREY,
        "tickcolor": drawing.GREY,
        "showgrid": axis.grid,
        "gridcolor": drawing.LIGHT,
        "zeroline": False,
    }


def _ticks(axis: Axis) -> list[Json]:
    return [
        {"at": each.at, "names": [_text(name) for name in each.names], "room": PIXELS * each.room}
        for each in axis.ticks
    ]


def _pair(point: complex) -> tuple[float, float]:
    return float(point.real), float(point.imag)


def _text(text: str) -> str:
    """Lines of plain text in Plotly's notation, which has tags and entities like HTML."""
    return html.escape(text, quote=False).replace("\n", "<br>")
