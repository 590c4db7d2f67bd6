"""The `plantopt` command. Command modules import the solvers only once they run."""

import errno
import gc
import os
import sys
import threading
import traceback
from pathlib import Path
from typing import Annotated

import typer

from plantopt.cli import (
    compile,
    decisions,
    explain,
    export,
    instances,
    methods,
    process,
    results,
    shared,
    solve,
    studies,
)
from plantopt.cli.shared import complain
from plantopt.errors import InputError
from plantopt.version import VERSION

_NO_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    solve.solve,
    results.check,
    solve.bound,
    explain.explain,
    decisions.pareto,
    decisions.what_if,
    export.export,
    studies.compare,
    studies.tune,
    studies.paper,
    instances.example,
    instances.generate,
    instances.convert,
    results.report,
    methods.methods,
    compile.compile,
):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"plantopt {VERSION}")
        raise typer.Exit


@app.callback()
def _plantopt(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Solve facility layout, facility location, flow-shop and cell formation problems."""


def run(arguments: list[str] | None = None) -> int:
    """Run a command and return its exit status."""
    with process.termination_as_ctrl_c() as received, process.guarded() as outputs:
        try:
            status = _invoke(arguments)
            for stream in outputs:
                stream.flush()
        except KeyboardInterrupt:
            status = shared.INTERRUPTED
        except Exception as error:
            status = _report_failure(error)
        for stream in outputs:
            status = _report_lost_output(stream, status)
    return shared.SIGNALLED + received[0] if status == shared.INTERRUPTED and received else status


def _invoke(arguments: list[str] | None) -> int:
    try:
        app(arguments, prog_name="plantopt")
    except SystemExit as end:
        # Typer turns these two errors into status 1, which here means "no solution".
        cause = end.__context__
        while cause is not None and not isinstance(cause, EOFError | BrokenPipeError):
            cause = cause.__context__
        if cause is not None:
            raise cause from None
        if not isinstance(end.code, int | None):
            raise RuntimeError(end.code) from end
        return end.code or 0
    return 0


def _report_failure(error: Exception) -> int:
    """Explain an error in one line, and return the exit status for it."""
    if os.environ.get("PLANTOPT_TRACEBACK"):
        traceback.print_exception(error)
    if isinstance(error, InputError):
        complain(f"error: {error}")
        return shared.BAD_INPUT
    if isinstance(error, MemoryError):
        complain("error: there is not enough memory for this instance and method")
        return shared.BAD_INPUT
    if isinstance(error, OSError) and _is_disk_full(error):
        complain(f"error: a temporary file cannot be written: {error.strerror}")
        return shared.BAD_INPUT
    if isinstance(error, BrokenPipeError):
        return shared.OUTPUT_CLOSED
    place = traceback.extract_tb(error.__traceback__)[-1]
    complain(
        f"error: plantopt failed with {type(error).__name__}: {error} "
        f"({Path(place.filename).name}, line {place.lineno}). "
        "Set PLANTOPT_TRACEBACK=1 for the details that a bug report needs."
    )
    return shared.INTERNAL_FAILURE


def _is_disk_full(error: OSError) -> bool:
    """`tempfile` has words of its own for finding no folder in which it can write."""
    return error.errno in _NO_SPACE or "No usable temporary directory" in str(error)


def _report_lost_output(stream: process.GuardedStream, status: int) -> int:
    """Say if a stream could not be written, and return the exit status. An earlier error stands."""
    if stream.failure is None:
        return status
    is_closed = isinstance(stream.failure, BrokenPipeError)
    if not is_closed:
        cause = stream.failure.strerror or stream.failure
        complain(f"error: {stream.title} cannot be written: {cause}")
    if status > shared.NO_SOLUTION:
        return status
    return shared.OUTPUT_CLOSED if is_closed else shared.BAD_INPUT


def main() -> None:
    """The entry point."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    # Numba and Pyomo make many lasting objects. Scanning them again and again for cycles, and once
    # more on exit, would take a quarter of a short command's time.
    gc.set_threshold(50_000)
    status = run()
    gc.freeze()
    overrunning = any(thread.name == "plantopt" for thread in threading.enumerate())
    with process.guarded() as outputs:
        for output in outputs:
            output.flush()
    if overrunning or status == shared.INTERNAL_FAILURE or any(each.failure for each in outputs):
        # An orderly exit would crash work that is still in native code, and would complain again
        # of an output that cannot be written.
        os._exit(status)
    sys.exit(status)
