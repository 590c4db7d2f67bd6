"""Names in pictures: always plain text, in a font that has their letters, and cut to fit.

Sizes and widths are in points.
"""

import functools
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from matplotlib import font_manager, rcParams

from plantopt.errors import printable
from plantopt.instances.wording import with_noun

INK, MUTED = "#1c2530", "#56616e"
SMALLEST, USUAL = 5.5, 8.5
PADDING = 2  # that a label leaves free of the width of its room
_LONGEST = 400  # characters; more never fit


@functools.lru_cache(maxsize=4096)
def width(text: str, size: float) -> float:
    """About how wide a line of text is."""
    return size * sum(map(_advance, plain(text)))


def cut(text: str, room: float, size: float) -> str:
    """`text`, without its middle if it is too wide: names often differ only at the end."""
    text = plain(text)
    if width(text, size) <= room + 1e-6:
        return text
    left, kept = room / size - _advance("…"), 0
    while True:  # keep characters from the start and the end in turn
        from_end = kept % 2 == 1
        left -= _advance(text[-1 - kept // 2] if from_end else text[kept // 2])
        if left < 0:
            break
        kept += 1
    return text[: (kept + 1) // 2] + "…" + text[len(text) - kept // 2 :]


def wrapped(text: str, room: float, size: float, most: int) -> str:
    """`text` on at most `most` lines, broken at spaces."""
    lines: list[str] = []
    for word in plain(text).split():
        if lines and (len(lines) >= most or width(f"{lines[-1]} {word}", size) <= room):
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return "\n".join(cut(line, room, size) for line in lines)


def wordings(name: str, room: float) -> list[str]:
    """A name on one line and on two and, if enough of it is left, cut to `room` in small print."""
    name = plain(name)
    found = [name]
    if spaces := [match.start() for match in re.finditer(" ", name)]:
        middle = min(spaces, key=lambda at: abs(2 * at - len(name)))
        found.insert(
            0 if width(name, USUAL) > room else 1, f"{name[:middle]}\n{name[middle + 1 :]}"
        )
    short = cut(name, room - 2, SMALLEST + 0.1)
    return [*found, short] if short != name and len(short) > 5 else found


def details(*lines: str) -> str:
    """The lines that are not empty, as the text that a page shows on hover."""
    return "\n".join(plain(line if len(line) <= 90 else cut(line, 50, 1)) for line in lines if line)


def period_title(periods: Sequence[str], period: int, *, beside_today: bool) -> str:
    """The title of a period's floor plan."""
    if tuple(periods) == ("1",):
        return "Plan" if beside_today else "Floor plan"
    return with_noun("Period ", periods[period])


def style(text: str, size: float, **settings: Any) -> dict[str, Any]:
    """The settings under which Matplotlib shows `text` as it is, whatever the user's style."""
    fallbacks = sorted({family for char in set(text) if (family := _fallback(char))})
    if fallbacks:
        settings.pop("fontweight", None)  # which such a font may lack
    families = [*rcParams["font.family"], *fallbacks]
    literal = {"parse_math": False, "usetex": False, "fontfamily": families}
    return {"fontsize": size, "color": INK, **literal, **settings}


def margin(names: Sequence[str], most: float = 130) -> float:
    """The room that these names need beside an axis."""
    return min(most, max((width(name, USUAL) for name in names[:500]), default=0))


def must_turn(names: Sequence[str], pitch: float) -> bool:
    """Whether the names of columns must be turned to fit."""
    return margin(names) + 3 > pitch


def plain(text: str) -> str:
    """`text` as one line that any file can hold."""
    if len(text) > _LONGEST:
        text = f"{text[: _LONGEST // 2]}…{text[1 - _LONGEST // 2 :]}"
    return re.sub("[\ud800-\udfff\ufffe\uffff]", "\ufffd", printable(text))


@functools.cache
def _advance(char: str) -> float:
    """A character's width in Matplotlib's own font, as a share of the font's size."""
    font = _font("DejaVu Sans")
    if unicodedata.east_asian_width(char) in "WF" or not font.get_char_index(ord(char)):
        return 1.15
    font.set_size(100, 72)
    return font.load_char(ord(char)).linearHoriAdvance / 65536 / 100


@functools.cache
def _fallback(char: str) -> str | None:
    """An installed font with a character that Matplotlib's own lacks."""
    if char.isascii() or _font("DejaVu Sans").get_char_index(ord(char)):
        return None
    for entry in sorted(
        font_manager.fontManager.ttflist, key=lambda e: ("Sans" not in e.name, e.name)
    ):
        if entry.style != "normal" or entry.weight != 400 or entry.name.startswith("Last"):
            continue
        try:
            if font_manager.get_font(entry.fname).get_char_index(ord(char)):
                return entry.name
        except (OSError, RuntimeError):  # a font that was removed, or cannot be scaled
            continue
    return None


def _font(family: str) -> Any:
    wanted = font_manager.FontProperties(family=[family], weight=400, style="normal")
    return font_manager.get_font(font_manager.findfont(wanted))
