"""How a problem describes its file formats, and what all formats share."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

from plantopt.errors import InputError, shown
from plantopt.instances.base import P
from plantopt.version import FORMAT

PathLike = str | os.PathLike[str]
T = TypeVar("T")


@dataclass(frozen=True)
class Format(Generic[P]):
    """A kind of instance file.

    Attributes:
        name: What `--read format=` takes.
        read: The reader. Its keyword-only arguments are the format's options.
        recognises: Whether a file may be in this format, judged by its path and the start of its
            text. Every format that says so is tried on the whole file.
    """

    name: str
    read: Callable[[Path], P]
    recognises: Callable[[Path, str], bool]


def check_format(data: Mapping[str, Any]) -> None:
    """Refuse a file that a later release wrote."""
    version = data.get("format", FORMAT)
    if version != FORMAT or isinstance(version, bool):
        raise InputError(f"format is {shown(version)}, but this release reads format {FORMAT}")


def holds(folder: Path, pattern: str) -> bool:
    """Whether `folder` is a folder with a file whose name matches a regular expression."""
    return folder.is_dir() and any(re.fullmatch(pattern, p.name, re.I) for p in folder.iterdir())


def line_lengths(text: str) -> list[int]:
    """The number of words on each line that is not blank."""
    return [len(line.split()) for line in text.split("\n") if line.strip()]


def opens_with(start: str, *words_per_line: int) -> bool:
    """Whether the first lines that are not blank have these numbers of words, a number first."""
    counts = line_lengths(start)[: len(words_per_line)]
    return counts == list(words_per_line) and not start.lstrip()[0].isalpha()


def picked(problems: Sequence[T], problem: int) -> T:
    """The one of a file's problems that the option `problem` picks, counted from 1."""
    if problem > len(problems):
        raise InputError(f"problem is {problem} but the file holds only {len(problems)}")
    return problems[problem - 1]
