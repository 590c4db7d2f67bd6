"""Reading text files: any Unicode encoding and line ending, as JSON or as a stream of numbers."""

import codecs
import itertools
import json
import math
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from plantopt.errors import InputError, shown
from plantopt.instances import limits
from plantopt.instances.fields import Floats

_LINE_END = re.compile("\r{0,2}\n|\r")  # two returns: a Windows file converted twice
_STRING = r'"(?:[^"\\]++|\\.)*+"?'
_NOT_PUNCTUATION = bytes(set(range(256)) - set(b"[]{}:,"))
_CHUNK = 2**20  # characters that are processed at a time
_QUICK_JSON = 4 * 2**20  # smaller files are parsed at once; the constructors then check the sizes
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    """The content of a file within the size limit."""
    try:
        limits.at_most(path.stat().st_size, limits.FILE_BYTES, "bytes")
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    limits.at_most(len(data), limits.FILE_BYTES, "bytes")
    return data


def unicode_encoding(data: bytes) -> str:
    """The Unicode encoding that a byte-order mark or the zero bytes of UTF-16 point to."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if 8 * max(even, odd) > min(len(data), 4096):
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8-sig"


def decode(data: bytes, encoding: str | None = None) -> str:
    """The text in `data`, with every line ending as a newline."""
    encoding = encoding or unicode_encoding(data)
    try:
        content = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = len(_LINE_END.split(error.object[: error.start].decode(encoding, "ignore")))
        name = encoding.removesuffix("-sig").upper()
        raise InputError(f"line {line}: not {name} text; save the file as UTF-8") from None
    if "\r" in content:
        content = _LINE_END.sub("\n", content)
    return content.lstrip("\ufeff").rstrip("\x1a")


def read_text(path: Path) -> str:
    """The text of a Unicode file."""
    return decode(read_bytes(path))


def read_benchmark(path: Path) -> str:
    """The text of a benchmark file, without its comments."""
    return without_comments(read_text(path))


def without_comments(content: str) -> str:
    """Text in which the lines that begin with # are blank. The others keep their numbers."""
    return re.sub(r"(?m)^[ \t]*+#.*", "", content) if "#" in content else content


def parse_json(content: str, *, is_instance: bool = False) -> Any:
    """JSON without repeated keys. Its nesting and size are checked before it is parsed."""
    if not content or content.isspace():
        raise InputError("the file is empty")
    punctuation = _punctuation(content)
    _refuse_deep_nesting(punctuation)
    if len(content) > _QUICK_JSON:
        _refuse_large_values(content, punctuation, is_instance)
    try:
        return json.loads(content, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: not valid JSON: {error.msg}") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("a number has too many digits") from None


def _punctuation(content: str) -> bytes:
    """The brackets, braces, colons and commas of JSON that stand outside its strings."""
    outside = re.sub(_STRING, "", content)
    chunks = (outside[start : start + _CHUNK] for start in range(0, len(outside), _CHUNK))
    return b"".join(chunk.encode().translate(None, _NOT_PUNCTUATION) for chunk in chunks)


def _refuse_large_values(content: str, punctuation: bytes, is_instance: bool) -> None:
    containers = punctuation.count(b"[") + punctuation.count(b":")
    limits.at_most(containers, limits.JSON_LISTS, "lists and keys")
    for index, value in enumerate(punctuation.split(b":")):
        if len(value) < limits.ITEMS:
            continue
        try:
            array = value[: value.rfind(b"]") + 1] or value
            limits.at_most(array.count(b",") + 1, limits.ARRAY_ENTRIES, "numbers")
            if is_instance and b"{" not in array:
                _refuse_long_axes(array)
        except InputError as error:
            strings = re.finditer(rf"({_STRING})(\s*:)?", content)
            keys = itertools.chain(["the file"], (found[1] for found in strings if found[2]))
            key = next(itertools.islice(keys, index, None), "the file")
            raise InputError(f"{key[:60]}: {error}") from None


def _refuse_long_axes(array: bytes) -> None:
    """Check each axis of an array, from the innermost outwards.

    A list of short rows, such as edges or pairs, may be longer than the limit on items.
    """
    removed = 1
    while removed:
        if b"," * limits.ITEMS in array:
            raise InputError(f"a list is longer than the limit of {limits.ITEMS:,}")
        array, removed = re.subn(rb"\[,{5,}+\]", b"", array)


def _refuse_deep_nesting(punctuation: bytes) -> None:
    brackets = punctuation.translate(None, b":,")
    steps = np.frombuffer(brackets.translate(bytes.maketrans(b"[{]}", b"\1\1\xff\xff")), np.int8)
    # The depth passes the limit before an int8 can wrap around.
    if (np.cumsum(steps, dtype=np.int8) > limits.NESTING).any():
        raise InputError(f"lists and objects are nested more than {limits.NESTING} deep")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in pairs:
        if key in result:
            raise InputError(f"the key {shown(key)} appears twice in one object")
        result[key] = value
    return result


class Numbers:
    """The numbers of a benchmark file, taken in order. Errors name the line.

    Words are split off only as they are taken, so a size in the first line is checked at once.
    `lines_before` counts the file's lines above `content`, where that is only a part of it.
    """

    def __init__(self, content: str, lines_before: int = 0) -> None:
        self._content, self._lines_before = content, lines_before
        self._words = itertools.chain.from_iterable(_word_chunks(content))
        self._next = 0

    @property
    def left(self) -> int:
        """How many words are still unread."""
        return self._total - self._next

    def take(self, what: str, *shape: int) -> Floats:
        """The next finite numbers, as an array of `shape`."""
        size = math.prod(shape)
        limits.at_most(size, limits.ARRAY_ENTRIES, f"numbers in {what}")
        values = np.fromiter(map(_float, itertools.islice(self._words, size)), float)
        if len(values) < size:
            raise InputError(f"the file ends within {what}: {len(values):,} of {size:,} numbers")
        if not np.isfinite(values).all():
            self._next += int(np.isfinite(values).argmin())
            raise self.error(f"{shown(self._next_word())} in {what} is not a number")
        self._next += size
        return values.reshape(shape)

    def count(self, what: str, *, least: int = 1, most: int = limits.ITEMS) -> int:
        """The next number, which must be whole and within `least` and `most`."""
        value = float(self.take(what))
        if not value.is_integer() or not least <= value <= most:
            self._next -= 1
            raise self.error(f"{what} is {value:,.15g} but must be from {least:,} to {most:,}")
        return int(value)

    def finish(self) -> None:
        """Refuse anything left over."""
        if self.left:
            raise self.error(f"{shown(self._next_word())} follows the end of the data")

    def error(self, cause: str) -> InputError:
        """An error at the line of the next word."""
        words = re.finditer(r"\S+", self._content)
        word = next(itertools.islice(words, self._next, None), None)
        breaks = self._content.count("\n", 0, word.start() if word else None)
        return InputError(f"line {self._lines_before + breaks + 1}: {cause}")

    @cached_property
    def _total(self) -> int:
        return sum(map(len, _word_chunks(self._content)))

    def _next_word(self) -> str:
        words = itertools.chain.from_iterable(_word_chunks(self._content))
        return next(itertools.islice(words, self._next, None))


def _word_chunks(content: str) -> Iterator[list[str]]:
    """The words of a text, in lists of bounded size."""
    start, space = 0, re.compile(r"\s")
    while start < len(content):
        gap = space.search(content, start + _CHUNK)
        end = gap.end() if gap else len(content)
        yield content[start:end].split()
        start = end


def _float(word: str) -> float:
    try:
        return np.nan if "_" in word else float(word)
    except ValueError:
        return np.nan
