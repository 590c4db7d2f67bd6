"""The entry point `report`: a result as a page, as tables or as a picture."""

import importlib
import os
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

from plantopt.errors import InputError
from plantopt.instances.base import Instance
from plantopt.instances.files import PathLike
from plantopt.instances.saving import check_output
from plantopt.reports.findings import Findings, examine

PICTURES = (".png", ".svg", ".pdf")

# The module with `write(findings, path)` for each suffix; each imports what it alone needs.
WRITERS = {
    ".html": "page",
    ".xlsx": "plan_files",
    ".csv": "plan_files",
    **dict.fromkeys(PICTURES, "figures"),
}


def report(instance: Instance[Any], result: Any, path: PathLike) -> None:
    """Write a page (.html), the plan as tables (.xlsx, .csv) or a picture (.png, .svg, .pdf).

    `result` is a result, with or without a solution, or anything that `check` takes. The solution
    is evaluated afresh, and a status or bound that does not fit it or the instance is left out.
    """
    check_path(Path(path), [Path(result)] if isinstance(result, str | os.PathLike) else [])
    write(examine(instance, result), Path(path))


def check_path(path: Path, inputs: Iterable[Path], suffixes: Collection[str] = WRITERS) -> None:
    """Refuse, before any work is done, a path to which no report can or may be written."""
    check_output(path, inputs)
    if path.suffix.lower() not in suffixes:
        *others, last = suffixes
        raise InputError(f"{path}: give a name ending in {', '.join(others)} or {last}")


def write(findings: Findings, path: Path) -> None:
    """Write what the suffix of `path` names, atomically."""
    writer = importlib.import_module(f"plantopt.reports.{WRITERS[path.suffix.lower()]}")
    writer.write(findings, path)
