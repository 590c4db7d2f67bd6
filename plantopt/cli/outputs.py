"""The files that `solve` writes."""

import itertools
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from plantopt import files, reporting
from plantopt.errors import InputError
from plantopt.formats.saving import LockedError, check_output
from plantopt.instances.base import Instance
from plantopt.run.result import Result


def check(output: Path | None, plot: Path | None, inputs: Sequence[Path]) -> None:
    """Refuse, before solving, paths that cannot be written or that would overwrite something."""
    if output:
        check_output(output, inputs)
        files.protect_data(output)
    if plot:
        reporting.check_path(plot, inputs, reporting.PICTURES)
    if output and plot and str(output.resolve()).casefold() == str(plot.resolve()).casefold():
        raise InputError(f"{plot}: is given for both --output and --plot; choose two names")


def write(instance: Instance[Any], result: Result, path: Path, *, journal: bool) -> None:
    """Save the result, as `save` does."""
    save(lambda place: _write(instance, result, place, journal=journal), path)


def save(write_to: Callable[[Path], None], path: Path) -> None:
    """Write a file. If it was opened during the run, write another beside it.

    Raises:
        InputError: If `path` itself was not written.
    """
    try:
        write_to(path)
    except LockedError as locked:
        spare = _unused_name(path)
        write_to(spare)
        raise InputError(f"{locked}. The result is in {spare} instead") from None


def _unused_name(path: Path) -> Path:
    """plan-2.xlsx for plan.xlsx, or the first number after 2 that is free."""
    names = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
    return next(name for name in names if not os.path.lexists(name))


def _write(instance: Instance[Any], result: Result, path: Path, *, journal: bool) -> None:
    """A report if the suffix names one, and else the result as JSON."""
    if path.suffix.lower() in reporting.SUFFIXES:
        reporting.write(reporting.examine(instance, result), path, journal=journal)
    else:
        result.write(path)
