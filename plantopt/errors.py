"""The error that bad input raises, and helpers that word it."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

_STEM = 7  # letters in which two words agree only if they are related


class InputError(ValueError):
    """Bad input or usage. The message names the file, the place and the cause."""


class UndecidedError(InputError):
    """No way to complete a plan was found in time, and there is no proof that none exists."""


class BoundWarning(RuntimeWarning):
    """A feasible solution contradicted a bound or a proof, which was therefore withdrawn."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Prefix any `InputError` raised inside with `place`: a file, a sheet or a key."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def shown(value: object) -> str:
    """A user's value for a message: quoted, on one line, and short."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def printable(text: str) -> str:
    """`text` with its control characters spelled out, so that a terminal only shows them."""
    return re.sub("[\x00-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def unknown(kind: str, given: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not in `known`, suggesting the nearest one."""
    names = list(known)
    if meant := nearest(str(given), names):
        advice = f"did you mean {meant!r}?"
    else:
        advice = f"choose from {', '.join(names)}" if names else "there are none"
    return InputError(f"unknown {kind} {shown(given)}; {advice}")


def nearest(given: str, known: Iterable[str]) -> str | None:
    """The name that `given` misspells, or the only one that it shortens.

    A name that merely looks alike is never suggested, since it may mean something else: 'max size'
    for 'min size', or 'Press 2' for 'Press 3'.
    """
    words, longer = _words(given), []
    for name in known:
        if is_misspelling(given, name):
            return name
        rest = iter(full := _words(name))
        # 'width' shortens 'floor width', but 'from to' lacks all that 'move cost from to' is about.
        begins_alike = words and any(_shortens(words[0], each) for each in full[:2])
        if full[-1:] == ["unit"] and len(words) < len(full):  # a 'length' is no 'length unit'
            continue
        if begins_alike and all(any(_shortens(word, each) for each in rest) for word in words):
            longer.append(name)
    return longer[0] if len(longer) == 1 else None


def is_misspelling(given: str, name: str) -> bool:
    """Whether two texts differ only in case, spacing and slips of the keyboard."""
    ours, theirs = _words(given), _words(name)
    if len(ours) != len(theirs):
        return "".join(ours) == "".join(theirs)
    return bool(ours) and all(map(_is_slip, ours, theirs))


def _words(text: str) -> list[str]:
    return re.findall(r"\d+|[^\W\d_]+", text[:100].casefold())


def _shortens(word: str, full: str) -> bool:
    """Whether a word is the start of another, or has its stem."""
    is_start = len(word) > 2 and word.isalpha() and full.startswith(word[:_STEM])
    return is_start or _is_slip(word, full)


def _is_slip(word: str, meant: str) -> bool:
    """Whether letters are swapped, or one is added or left out; in a long word also mistyped."""
    shorter, longer = sorted((word, meant), key=len)
    if word == meant or len(longer) < 3 or word[0] != meant[0] or word.isdigit():
        return word == meant
    if len(shorter) < len(longer):
        return any(longer[:at] + longer[at + 1 :] == shorter for at in range(len(longer)))
    differences = sum(ours != theirs for ours, theirs in zip(word, meant, strict=True))
    is_swap = differences == 2 and sorted(word) == sorted(meant)
    is_telling = len(word) > 5 or (len(word) > 4 and meant == word[:-1] + "s")
    return is_swap or (differences == 1 and is_telling)
