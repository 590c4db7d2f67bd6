"""The files that `solve` writes."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from plantopt import reporting
from plantopt.errors import InputError
from plantopt.formats.saving import check_output
from plantopt.instances.base import Instance
from plantopt.run.result import Result


def check(output: Path | None, plot: Path | None, inputs: Sequence[Path]) -> None:
    """Refuse, before solving, paths that cannot be written or that would overwrite something."""
    if output:
        check_output(output, inputs)
    if plot:
        reporting.check_path(plot, inputs, reporting.PICTURES)
    if output and plot and str(output.resolve()).casefold() == str(plot.resolve()).casefold():
        raise InputError(f"{plot}: is given for both --output and --plot; choose two names")


def write(instance: Instance[Any], result: Result, path: Path, *, journal: bool) -> None:
    """A report if the suffix names one, and else the result as JSON."""
    if path.suffix.lower() in reporting.SUFFIXES:
        reporting.write(reporting.examine(instance, result), path, journal=journal)
    else:
        result.write(path)
