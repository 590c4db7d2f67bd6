"""A panel on Matplotlib axes, and a key beneath it."""

import math
from collections.abc import Sequence
from typing import Any

import matplotlib.axis
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import ArrowStyle, FancyArrowPatch, Patch
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from matplotlib.transforms import ScaledTranslation

from plantopt.reports import drawing, labels
from plantopt.reports.drawing import Entry, Label, Panel, Points, Shape
from plantopt.reports.scales import Axis

_MOST_VECTORS = 4000  # shapes in one collection; more become an image inside SVG and PDF
_MOST_LABELS = 4000
_MARKERS = {"circle": "o", "square": "s", "tick": "|"}
_CORNERS = np.array([0, 1, 1 + 1j, 1j]) - (0.5 + 0.5j)


def empty_panel(axes: Axes) -> Panel:
    """A panel of the size of the axes."""
    box = axes.get_position(original=True).transformed(axes.figure.transSubfigure)
    return Panel(float(box.width * 72 / axes.figure.dpi), float(box.height * 72 / axes.figure.dpi))


def show(axes: Axes, panel: Panel) -> None:
    """Draw the panel, but for its key."""
    for index, shape in enumerate(panel.shapes):
        _shape(axes, shape, zorder=1 + index / len(panel.shapes))
    scale = panel.scale
    fitting = [(label, found) for label in panel.labels if (found := label.fitted(scale))]
    if len(fitting) <= _MOST_LABELS:
        for label, (text, size) in fitting:
            _label(axes, label, text, size)
    if panel.x.marks == "logarithms":
        axes.set_xscale("log")
    axes.set(xlim=(panel.x.start, panel.x.end), ylim=(panel.y.start, panel.y.end), axisbelow=True)
    if panel.undistorted:
        axes.set_aspect("equal")
    if panel.x.marks == panel.y.marks == "none":
        axes.set_axis_off()
    else:
        axes.spines[:].set(visible=False, color=drawing.GREY)
        axes.spines["bottom"].set_visible(_axis(axes.xaxis, panel.x, scale.real, panel.width / 70))
        axes.spines["left"].set_visible(_axis(axes.yaxis, panel.y, scale.imag, panel.height / 30))
    title = labels.cut(panel.title, panel.width / 1.15, 10)
    axes.set_title(title, loc="left", y=1, pad=5, **labels.style(title, 10, fontweight="bold"))
    if 1.15 * labels.width(title, 10) + labels.width(panel.remark, 8) + 8 < panel.width:
        remark = labels.plain(panel.remark)
        look = labels.style(remark, 8, color=labels.MUTED)
        axes.set_title(remark, loc="right", y=1, pad=5, **look)


def key_columns(key: Sequence[Entry], width: float) -> int:
    """The columns of a key that has as few rows as `width` allows."""
    widths = [labels.width(entry.label, 8) + 32 for entry in key]
    for rows in range(1, len(key)):
        columns = math.ceil(len(key) / rows)
        if sum(map(max, np.array_split(widths, columns))) <= width:
            return columns
    return 1


def show_key(owner: Axes | Figure, key: Sequence[Entry], width: float, **place: Any) -> None:
    """Draw a key on a figure or on axes."""
    if not key:
        return
    legend = owner.legend(
        [_sign(entry) for entry in key],
        ["-"] * len(key),  # Matplotlib would hide a label that begins with an underscore
        ncols=key_columns(key, width),
        loc="upper left",
        frameon=False,
        fontsize=8,
        handlelength=1.5,
        handletextpad=0.6,
        columnspacing=1.6,
        borderpad=0,
        borderaxespad=0,
        **place,
    )
    for text, entry in zip(legend.get_texts(), key, strict=True):
        label = labels.plain(entry.label)
        text.set(text=label, **labels.style(label, 8, color=labels.MUTED))


def _shape(axes: Axes, shape: Shape, **look: Any) -> None:
    match shape:
        case drawing.Boxes(centres, sizes, fill, edge, width):
            size = np.broadcast_to(sizes, centres.shape)[:, np.newaxis]
            offsets = size.real * _CORNERS.real + 1j * size.imag * _CORNERS.imag
            look |= {"facecolors": fill, "edgecolors": edge, "linewidths": width}
            boxes = PolyCollection(_pairs(centres[:, np.newaxis] + offsets), **look)
            axes.add_collection(boxes, autolim=False).set_rasterized(len(centres) > _MOST_VECTORS)
        case drawing.Lines(starts, ends, colour, width):
            segments = _pairs(np.column_stack([starts, ends]))
            lines = LineCollection(segments, colors=colour, linewidths=width, **look)
            axes.add_collection(lines, autolim=False).set_rasterized(len(starts) > _MOST_VECTORS)
        case drawing.Steps(points, colour, width):
            axes.step(points.real, points.imag, where="post", color=colour, linewidth=width, **look)
        case drawing.Arrow(points, colour, width, head):
            style = ArrowStyle.Simple(0.75 * head or 0.01, head or width, width)
            path = Path(_pairs(points), [Path.MOVETO, Path.CURVE3, Path.CURVE3])
            look |= {"color": colour, "linewidth": 0, "clip_on": False}
            axes.add_artist(FancyArrowPatch(path=path, arrowstyle=style, mutation_scale=1, **look))
        case drawing.Dots(centres, size_across, fill, marker, edge):
            look |= {"linewidths": size_across / 6}
            if marker != "tick":
                look |= {"edgecolors": edge, "linewidths": min(0.8, size_across / 10)}
            look |= {"marker": _MARKERS[marker], "rasterized": len(centres) > _MOST_VECTORS}
            axes.scatter(centres.real, centres.imag, size_across**2, fill, **look)
        case drawing.Shades(values, lightest, darkest):
            shades = LinearSegmentedColormap.from_list("shades", [lightest, darkest])
            axes.imshow(values, cmap=shades, aspect="auto", interpolation="nearest", **look)


def _pairs(points: Points) -> list[Any]:
    return list(np.stack([points.real, points.imag], axis=-1))


def _label(axes: Axes, label: Label, text: str, size: float) -> None:
    shift = label.side * label.gap / 72
    middle = "center" if "\n" in text else "center_baseline"
    look = {
        "color": label.colour,
        "ha": {-1: "right", 0: "center", 1: "left"}[int(label.side.real)],
        "va": {-1: "top", 0: middle, 1: "bottom"}[int(label.side.imag)],
        "transform": axes.transData
        + ScaledTranslation(shift.real, shift.imag, axes.figure.dpi_scale_trans),
    }
    if label.bold:
        look["fontweight"] = "bold"
    if label.backing:
        look["bbox"] = {"facecolor": label.backing, "linewidth": 0, "pad": 0.4, "alpha": 0.75}
    axes.text(label.at.real, label.at.imag, text, **labels.style(text, size, **look))


def _axis(side: matplotlib.axis.Axis, axis: Axis, scale: float, most: float) -> bool:
    """Mark an axis, with at most about `most` numbers. Return whether it is drawn as a line."""
    is_line = axis.marks != "names" or axis.grid
    side.set_tick_params(which="both", color=drawing.GREY, labelcolor=labels.INK)
    side.set_tick_params(labelsize=axis.size, length=3.5 if is_line else 0)
    if axis.marks == "names":
        shown = axis.shown(scale)
        look = labels.style("".join(shown.values()), axis.size, rotation=90 if axis.turned else 0)
        side.set_ticks(list(shown), list(shown.values()), **look)
    else:
        if axis.marks == "logarithms":
            side.set_major_locator(LogLocator(subs=(1, 3) if axis.end < 1e4 * axis.start else (1,)))
        else:
            side.set_major_locator(MaxNLocator(max(4, int(most)), steps=[1, 2, 5, 10]))
        side.set_major_formatter(FuncFormatter(lambda value, _: f"{value + 0.0:,.10g}"))
        side.set_minor_formatter(NullFormatter())
    side.grid(False)
    if axis.grid:
        side.grid(color=drawing.LIGHT, linewidth=0.5)
    title = labels.plain(axis.title)
    side.set_label_text(title, **labels.style(title, labels.USUAL, color=labels.MUTED))
    return is_line


def _sign(entry: Entry) -> Artist:
    if entry.sign in ("area", "none"):
        return Patch(facecolor=entry.fill, edgecolor=entry.edge, linewidth=0.8)
    if entry.sign == "line":
        return Line2D([], [], color=entry.fill, linewidth=2.5, solid_capstyle="butt")
    edge = entry.fill if entry.sign == "tick" else entry.edge
    return Line2D([], [], linestyle="none", marker=_MARKERS[entry.sign], mfc=entry.fill, mec=edge)
