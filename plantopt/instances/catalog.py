"""The tables of problems and of file formats. Their modules are imported on first use."""

import importlib
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from plantopt.errors import unknown

# Each problem's folder holds `problem.py`, with the class named here, and `generate.py`.
PROBLEMS = {
    "layout": "Layout",
    "location": "Location",
    "p-median": "PMedian",
    "flowshop": "FlowShop",
    "cells": "Cells",
}


@dataclass(frozen=True)
class Format:
    """A kind of file other than JSON. The reader's keyword arguments are its options."""

    name: str
    reader: str
    recognises: Callable[[Path, str], bool]  # from the path and the start of the text


def _holds(folder: Path, pattern: str) -> bool:
    return folder.is_dir() and any(re.fullmatch(pattern, p.name, re.I) for p in folder.iterdir())


def _holds_tables(folder: Path) -> bool:
    """Whether there are CSV files, or text files that are not those of the layout benchmark."""
    as_text = _holds(folder, r"[^.].*\.txt") and not _holds(folder, r"input.*\.txt")
    return as_text or _holds(folder, r"[^.].*\.[ct]sv")


def _opens_with(start: str, *words_per_line: int) -> bool:
    """Whether the first lines that are not blank have just so many words."""
    lines = [line.split() for line in start.split("\n") if line.strip()]
    return [len(words) for words in lines[: len(words_per_line)]] == list(words_per_line)


FORMATS = (
    Format(
        "xlsx", "sheets.files:read_workbook", lambda p, _: p.suffix.lower() in (".xlsx", ".xlsm")
    ),
    Format("csv", "sheets.files:read_folder", lambda p, _: _holds_tables(p)),
    Format("dflp", "layout.benchmark:read", lambda p, _: _holds(p, r"input.*\.txt")),
    Format("qaplib", "layout.qaplib:read", lambda p, _: p.suffix.lower() == ".dat"),
    Format("wtsds", "flowshop.wtsds:read", lambda _, s: s.lstrip().startswith("Problem Instance")),
    Format("sch", "flowshop.sch:read", lambda _, s: _opens_with(s, 1, 1, 3)),
    Format("pmed", "pmedian.orlib:read_pmed", lambda _, s: _opens_with(s, 3, 3)),
    Format("cap", "pmedian.orlib:read_cap", lambda _, s: _opens_with(s, 2, 2)),
)

# Solution files other than JSON, by suffix: `reader(path, instance)` returns a solution.
SOLUTION_FORMATS = {".sln": "layout.qaplib:read_solution"}


def load(target: str) -> Any:
    """The object that `module:name` names within `plantopt.instances`."""
    return _imported(f"instances.{target}")


def part(problem: object, target: str) -> Any:
    """A problem's own module or object, such as `heuristics.{}.search:search`.

    In every part of the package, a problem's modules stand under its name without hyphens.
    """
    if not isinstance(problem, str) or problem not in PROBLEMS:
        raise unknown("problem", problem, PROBLEMS)
    return _imported(target.format(problem.replace("-", "")))


def problem_class(problem: Any) -> Any:
    """The instance class of a problem."""
    return getattr(part(problem, "instances.{}.problem"), PROBLEMS[problem])


def generator(problem: str) -> Callable[..., Any]:
    """A problem's `generate(rng, *, ...)`, whose keyword arguments set the size."""
    return part(problem, "instances.{}.generate:generate")


def _imported(target: str) -> Any:
    module, _, name = target.partition(":")
    found = importlib.import_module(f"plantopt.{module}")
    return getattr(found, name) if name else found
