"""Pictures put together as a figure, and saved. Lengths are in points."""

import io
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from plantopt.formats import saving
from plantopt.reports import drawing, html, labels, progress, static, summary
from plantopt.reports.drawing import BETWEEN, Entry, Picture
from plantopt.reports.findings import Findings

_BORDER, _TITLE, _KEY, _KEY_ROW = 14, 24, 18, 12
_DPI, _MOST_PIXELS = 150, 12e6
_UNDATED: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


@contextmanager
def _own_style() -> Iterator[None]:
    """The settings under which figures are drawn and saved, whatever the user's style."""
    with matplotlib.style.context("default"), html.plot_style():
        warnings.filterwarnings("ignore", "Matplotlib currently does not support")  # a script
        yield


def plan_pictures(findings: Findings) -> list[Picture]:
    """The problem's own pictures, from its `plot.py`; none without a solution."""
    if findings.solution is None:
        return []
    return findings.report.pictures(findings.instance, findings.solution)


def write(findings: Findings, path: Path, *, journal: bool = False) -> None:
    """Save one figure, in the format that the suffix names.

    It has the name, the verdict, the pictures and the trace; for a `journal`, only the pictures.
    """
    instance, run = findings.instance, findings.run
    with _own_style():
        pictures = plan_pictures(findings)
        if journal and pictures:
            figure = compose(pictures)
        else:
            if run:
                pictures += progress.pictures(run, 75, findings.money)
            sentences = [*findings.remarks, findings.verdict, *findings.beside_verdict]
            title = instance.name or summary.heading(instance).capitalize()
            figure = compose(pictures, title, [*sentences, *findings.condensed_violations[:3]])
        _save(figure, path)


def write_alone(picture: Picture, path: Path) -> None:
    """Save one picture, in the format that the suffix names."""
    with _own_style():
        _save(compose([picture]), path)


def _save(figure: Figure, path: Path) -> None:
    kind = path.suffix.lower()[1:]
    dpi = min(_DPI, math.sqrt(_MOST_PIXELS / figure.get_size_inches().prod()))
    drawn = io.BytesIO()  # on a full disk, Matplotlib's PDF writer fails with another error
    figure.savefig(drawn, format=kind, dpi=dpi, metadata=_UNDATED.get(kind))
    with saving.atomic(path) as temporary:
        temporary.write_bytes(drawn.getbuffer())


def compose(pictures: Sequence[Picture], title: str = "", sentences: Sequence[str] = ()) -> Figure:
    """The pictures one below the other, under a title and some sentences."""
    width = max([_width(each) for each in pictures if each.width] or [drawing.PAGE_WIDTH])
    width = max(width, 0.8 * drawing.PAGE_WIDTH)
    lines = [(labels.cut(title, width / 1.15, 14), 14.0)] if title else []
    for sentence in sentences:
        lines += [(line, 9.5) for line in labels.wrapped(sentence, width, 9.5, 3).split("\n")]
    drawn = [(picture, *picture.drawn(width)) for picture in pictures]
    height = sum(1.45 * size for _, size in lines)
    height += sum(_panels_height(picture) + _key_height(key, width) for picture, _, key in drawn)
    across, down = width + 2 * _BORDER, height + _BORDER * (1 if pictures else 2)
    figure = Figure(figsize=(across / 72, down / 72), dpi=_DPI)
    top = down - _BORDER * bool(lines)
    for text, size in lines:
        look = {"fontweight": "bold"} if size > 10 else {"color": labels.MUTED}
        figure.text(_BORDER / across, (top - size) / down, text, **labels.style(text, size, **look))
        top -= 1.45 * size
    for picture, panels, key in drawn:
        for index, panel in enumerate(panels):
            row, column = divmod(index, picture.columns)
            x = _BORDER + picture.left + column * (picture.left + panel.width + BETWEEN)
            y = top - (row + 1) * _row_height(picture) + picture.below
            place = (x / across, y / down, panel.width / across, panel.height / down)
            static.show(figure.add_axes(place), panel)
        top -= _panels_height(picture)
        static.show_key(figure, key, width, bbox_to_anchor=(_BORDER / across, (top - 7) / down))
        top -= _key_height(key, width)
    return figure


def _width(picture: Picture) -> float:
    return picture.columns * (picture.left + (picture.width or 0) + BETWEEN) - BETWEEN


def _row_height(picture: Picture) -> float:
    return _TITLE + picture.height + picture.below


def _panels_height(picture: Picture) -> float:
    return math.ceil(len(picture.panels) / picture.columns) * _row_height(picture)


def _key_height(key: Sequence[Entry], width: float) -> float:
    return _KEY + _KEY_ROW * math.ceil(len(key) / static.key_columns(key, width))
