"""The entry point `report`: a result as a page, as tables or as a picture."""

import dataclasses
import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from plantopt import api, files
from plantopt.errors import InputError, located
from plantopt.formats import text
from plantopt.formats.base import PathLike
from plantopt.formats.saving import check_output
from plantopt.instances.base import Instance
from plantopt.instances.notes import collected
from plantopt.problems import problem_of
from plantopt.problems.plans import as_baseline, as_solution, is_json_file, solved_instance
from plantopt.reports.findings import Findings, findings_on
from plantopt.run.result import Result

PICTURES = (".png", ".svg", ".pdf")
TABLES = (".xlsx", ".csv")
SUFFIXES = (".html", *TABLES, ".dxf", *PICTURES)

_CLAIMS = ("status", "objective", "bound", "trace")


def report(
    instance: Instance[Any],
    result: Any,
    path: PathLike,
    *,
    baseline: Any = None,
    journal: bool = False,
) -> None:
    """Write a result as a page, as tables or as a picture.

    The solution is evaluated afresh. A status or bound that does not fit it or the instance is
    left out, with a warning in the report.

    Args:
        instance: The instance that was solved.
        result: A result, with or without a solution, or anything that `check` takes.
        path: The ending chooses the form: `.html` for a page, `.xlsx` or `.csv` for the plan as
            tables, `.png`, `.svg` or `.pdf` for a picture, and `.dxf` for a floor plan in CAD.
        baseline: A plan against which the saving is stated. By default it is the result's own
            baseline, or else the instance's `initial_layout` or `initial_machines`.
        journal: Leave the name, the verdict and the trace out of a picture.

    Raises:
        InputError: If the solution does not fit the instance, or the path has another ending,
            cannot be written, is the result's own file, or holds an instance or other data.
    """
    inputs = [Path(each) for each in (result, baseline) if isinstance(each, str | os.PathLike)]
    check_path(Path(path), inputs)
    findings = examine(instance, result, baseline)
    check_forms(instance, [Path(path)], journal=journal)
    write(findings, Path(path), journal=journal)


def check_path(path: Path, inputs: Iterable[Path], suffixes: Collection[str] = SUFFIXES) -> None:
    """Refuse, before any work is done, a path to which no report can or may be written."""
    check_output(path, inputs)
    if path.suffix.lower() not in suffixes:
        *others, last = suffixes
        raise InputError(f"{path}: give a name ending in {', '.join(others)} or {last}")
    files.protect_data(path)


def check_forms(instance: Instance[Any], paths: Sequence[Path], *, journal: bool) -> None:
    """Refuse a DXF drawing of a problem that has none, and `journal` without a picture."""
    for path in paths:
        if path.suffix.lower() == ".dxf" and problem_of(instance).report.dxf is None:
            raise InputError(
                f"{path}: only a floorplan can be written as DXF, and this is a "
                f"{instance.problem} instance; give a name ending in .svg or .pdf"
            )
    if journal and not any(path.suffix.lower() in PICTURES for path in paths):
        raise InputError("journal applies to a picture; give a name ending in .png, .svg or .pdf")


def write(findings: Findings, path: Path, *, journal: bool = False) -> None:
    """Write what the suffix of `path` names, atomically."""
    if path.suffix.lower() in PICTURES:
        from plantopt.reports import figures

        figures.write(findings, path, journal=journal)
    elif path.suffix.lower() == ".dxf" and findings.report.dxf:
        if findings.solution is None:
            raise InputError(f"{path}: is not written, since there is no solution to draw")
        findings.report.dxf(findings.instance, findings.solution, path)
    elif path.suffix.lower() in TABLES:
        from plantopt.reports import plan_files

        plan_files.write(findings, path)
    else:
        from plantopt.reports import page

        page.write(findings, path)


def examine(instance: Instance[Any], given: Any, baseline: Any = None) -> Findings:
    """The findings on a result, with or without a solution, or on anything that `check` takes."""
    api.require_instance(instance)
    instance = solved_instance(instance, given)
    with collected() as notes:
        findings = _examine(instance, given)
        saved = findings.baseline if baseline is None else None
        compared = saved or as_baseline(instance, baseline)
    return dataclasses.replace(findings, warnings=(*findings.warnings, *notes), baseline=compared)


def _examine(instance: Instance[Any], given: Any) -> Findings:
    if is_json_file(given):
        with located(given):
            data = text.parse_json(text.read_text(Path(given)))
            given = data if isinstance(data, Mapping) else instance.solution(data)
            return _examine(instance, given)
    keys = vars(given) if isinstance(given, Result) else given if isinstance(given, Mapping) else {}
    is_result = "status" in keys and keys.get("problem") == instance.problem
    solution = None if is_result and not keys.get("solution") else as_solution(instance, given)
    findings = findings_on(instance, problem_of(instance).report, solution)
    if not any(claim in keys for claim in _CLAIMS):
        return findings
    try:
        run = given if isinstance(given, Result) else Result.from_dict(given, instance)
    except InputError as error:
        return findings.without_run(f"cannot be read in full ({error})")
    return findings.with_run(run)
