"""Pictures as plain data, which `static.py` shows by Matplotlib and `interactive.py` by Plotly.

A function that draws is given an empty `Panel` of a known size. It sets the panel's axes and adds
shapes, from the back to the front. Points and sizes in the plane are complex numbers, x + iy, in
the units of the axes. Lettering, line widths and markers are measured in typographic points.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import CSS4_COLORS, to_hex, to_rgb
from numpy.typing import ArrayLike, NDArray

from plantopt.instances.fields import Floats
from plantopt.reports import labels
from plantopt.reports.scales import Axis

Points = NDArray[np.complex128]
Colours = str | Sequence[str]  # one for all, or one for each
Marker = Literal["circle", "square", "tick"]

BLUE, PALE_BLUE = "#2b6cb0", "#dde9f6"
ORANGE, PALE_ORANGE = "#c2570c", "#fddfbd"
GREEN, PALE_GREEN, RED = "#2f9e79", "#d3f0e3", "#c53030"
GREY, LIGHT, FAINT, WHITE, CLEAR = "#8994a1", "#d5dbe2", "#f3f5f8", "#ffffff", "#ffffff00"
_HUES = np.array([0, 2, 4, 6, 8, 10, 12, 16, 18])  # of Matplotlib's tab20, without its grey
_PALETTE = colormaps["tab20"]([*_HUES, *(_HUES + 1)])[:, :3]  # each hue dark, then each light

PAGE_WIDTH = 700
BETWEEN = 20  # panels that stand side by side
MOST_PERIODS = 12
LINE_HEIGHT = 1.2  # in font sizes


@dataclass(frozen=True)
class Boxes:
    """Rectangles. In every shape, `hover` holds the details that a page shows for each."""

    centres: Points
    sizes: Points | complex
    fill: Colours
    edge: str = CLEAR
    width: float = 0.8
    hover: Sequence[str] = ()


@dataclass(frozen=True)
class Lines:
    """Straight lines."""

    starts: Points
    ends: Points
    colour: str
    width: float


@dataclass(frozen=True)
class Steps:
    """A function that keeps its value from each point to the next."""

    points: Points
    colour: str
    width: float
    hover: Sequence[str] = ()


@dataclass(frozen=True)
class Arrow:
    """A quadratic Bézier curve from its three points, with a head of this width unless it is 0."""

    points: Points
    colour: str
    width: float
    head: float
    hover: str


@dataclass(frozen=True)
class Dots:
    """Markers that are `size` across."""

    centres: Points
    size: float
    fill: Colours
    marker: Marker = "circle"
    edge: str = CLEAR
    hover: Sequence[str] = ()


@dataclass(frozen=True)
class Shades:
    """A matrix as squares round (column, row), shaded by value. NaN is left clear."""

    values: Floats
    lightest: str
    darkest: str


Shape = Boxes | Lines | Steps | Arrow | Dots | Shades


@dataclass(frozen=True)
class Label:
    """Lettering, which lies above all shapes.

    Attributes:
        at: Its point.
        texts: Its wordings, the fullest first. The first that fits is shown, or else none.
        size: Its largest font size.
        room: The width and height that it may fill, so that zooming in shows more; None for any.
        side: Where it lies from its point: 0 for on it, 1 for to the right, 1j for above.
        gap: Its distance from the point.
        backing: A colour that sets it off from lines beneath.
    """

    at: complex
    texts: Sequence[str]
    size: float = labels.USUAL
    room: complex | None = None
    colour: str = labels.INK
    bold: bool = False
    side: complex = 0
    gap: float = 0
    backing: str | None = None

    def extents(self) -> list[complex]:
        """The width and height of each wording at a font size of 1."""
        return [
            complex(max(labels.width(line, 1) for line in lines) or 1, LINE_HEIGHT * len(lines))
            for lines in (text.split("\n") for text in self.texts)
        ]

    def fitted(self, scale: complex) -> tuple[str, float] | None:
        """The wording and the font size at a scale.

        A page fits its labels afresh after each zoom, so `templates/charts.js` has the same rule.
        """
        if self.room is None:
            return self.texts[0], self.size
        width, height = self.room.real * scale.real - labels.PADDING, self.room.imag * scale.imag
        for text, needed in zip(self.texts, self.extents(), strict=True):
            size = min(self.size, width / needed.real, height / needed.imag)
            if size >= labels.SMALLEST:
                return text, size
        return None


class Entry(NamedTuple):
    """An entry of a key."""

    label: str
    sign: Literal["area", "line", "none"] | Marker = "none"
    fill: str = CLEAR
    edge: str = CLEAR


@dataclass
class Panel:
    """One pair of axes, `width` by `height` typographic points, and all that is drawn on them."""

    width: float
    height: float
    title: str = ""
    remark: str = ""
    x: Axis = field(default_factory=Axis)
    y: Axis = field(default_factory=Axis)
    undistorted: bool = False
    shapes: list[Shape] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
    key: list[Entry] = field(default_factory=list)

    @property
    def scale(self) -> complex:
        """The typographic points for a unit of x, and for a unit of y."""
        across, up = self.width / self.x.span, self.height / self.y.span
        return min(across, up) * (1 + 1j) if self.undistorted else complex(across, up)

    def frame(self, points: Points, border: complex) -> float:
        """Show `points` and a border undistorted, without axis lines; return the scale."""
        self.x = Axis(points.real.min() - border.real, points.real.max() + border.real)
        self.y = Axis(points.imag.min() - border.imag, points.imag.max() + border.imag)
        self.undistorted = True
        return self.scale.real

    def add(self, shape: Shape, key: str = "") -> None:
        """Add a shape unless it is empty, and with `key` an entry in the key that looks like it."""
        match shape:
            case Boxes(centres) | Dots(centres) | Lines(centres) if not len(centres):
                return
            case Boxes() | Dots():
                fill = shape.fill if isinstance(shape.fill, str) else shape.fill[0]
                sign: Literal["area"] | Marker = shape.marker if isinstance(shape, Dots) else "area"
                entry = Entry(key, sign, fill, shape.edge)
            case Shades():
                entry = Entry(key, "area", shape.darkest)
            case _:
                entry = Entry(key, "line", shape.colour)
        self.shapes.append(shape)
        if key:
            self.key.append(entry)


@dataclass(frozen=True)
class Picture:
    """Panels of one size, row by row, that share a key."""

    description: str
    panels: Sequence[Callable[[Panel], None]]
    width: float | None  # of a panel; None fills the figure
    height: float
    columns: int = 1
    left: float = 0  # room beside and below each panel, for the names on its axes
    below: float = 0
    remark: str = ""

    def drawn(self, full_width: float) -> tuple[list[Panel], list[Entry]]:
        """The panels in a figure of this width, and their key."""
        panels = [Panel(self.width or full_width - self.left, self.height) for _ in self.panels]
        for draw, panel in zip(self.panels, panels, strict=True):
            draw(panel)
        entries = [entry for panel in panels for entry in panel.key]
        return panels, key_of([*entries, Entry(self.remark)])


def key_of(entries: Sequence[Entry]) -> list[Entry]:
    """Each entry that has a label, once, with the mere remarks last."""
    distinct = {entry.label: entry for entry in entries if entry.label}
    return sorted(distinct.values(), key=lambda entry: entry.sign == "none")


def columns_for(panels: int, width: float) -> int:
    """How many panels of this width stand side by side, so that rows are evenly filled."""
    most = max(1, int(1.36 * PAGE_WIDTH // (width + BETWEEN)))
    return math.ceil(panels / math.ceil(panels / most))


def column_width(columns: int) -> float:
    """The width of each of so many panels that together fill the page."""
    return (PAGE_WIDTH + BETWEEN) / columns - BETWEEN


def periods_remark(shown: int, periods: int) -> str:
    """The caption of a picture that leaves periods out; otherwise empty."""
    return f"Only the first {shown} of {periods:,} periods are drawn" if shown < periods else ""


def extent(points: Points) -> complex:
    """The width and height of the box round some points."""
    return complex(np.ptp(points.real), np.ptp(points.imag))


def bars(
    left: ArrayLike, row: ArrayLike, length: ArrayLike, height: ArrayLike
) -> tuple[Points, Points]:
    """The centres and the sizes of horizontal bars."""
    x, y, wide, high = (each.ravel() for each in np.broadcast_arrays(left, row, length, height))
    return x + wide / 2 + 1j * y, wide + 1j * high


def bezier(points: Points, count: int = 40) -> Points:
    """Points along the quadratic Bézier curve of three points."""
    (start, pull, end), along = points, np.linspace(0, 1, count)
    return (1 - along) ** 2 * start + 2 * along * (1 - along) * pull + along**2 * end


def colours(count: int, strength: float = 1) -> list[str]:
    """Colours that tell neighbours apart, and repeat after eighteen. Weak ones are paler."""
    return [_paled(_PALETTE[index % len(_PALETTE)], strength) for index in range(count)]


def colours_for(names: Sequence[str], strength: float) -> list[str]:
    """As `colours`, but a name such as "Red" or "Dark blue" gets that colour.

    The other names then do without the colour of the palette that is nearest to it.
    """
    named = [CSS4_COLORS.get(name.casefold().replace(" ", "")) for name in names]
    taken = [np.linalg.norm(_PALETTE - to_rgb(each), axis=1).argmin() for each in named if each]
    free = np.delete(_PALETTE, np.array(taken, dtype=int), axis=0)
    others = itertools.cycle(free if len(free) else _PALETTE)
    return [_paled(to_rgb(each) if each else next(others), strength) for each in named]


def _paled(rgb: ArrayLike, strength: float) -> str:
    return to_hex(tuple(1 - strength * (1 - np.asarray(rgb))))
