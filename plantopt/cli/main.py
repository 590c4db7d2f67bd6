"""The `plantopt` command. Command modules import the solvers only once they run."""

import gc
import os
import sys
import threading
from typing import Annotated

import typer

from plantopt.cli import (
    check,
    compare,
    convert,
    export,
    generate,
    methods,
    paper,
    report,
    solve,
    tune,
)
from plantopt.cli.shared import BAD_INPUT, INTERRUPTED, complain
from plantopt.errors import InputError
from plantopt.version import VERSION

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    solve.solve,
    check.check,
    solve.bound,
    export.export,
    compare.compare,
    tune.tune,
    paper.paper,
    generate.generate,
    convert.convert,
    report.report,
    methods.methods,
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
    try:
        app(arguments, prog_name="plantopt")
    except SystemExit as end:
        return end.code if isinstance(end.code, int) else int(end.code is not None)
    except InputError as error:
        complain(f"error: {error}")
        return BAD_INPUT
    except MemoryError:
        complain("error: there is not enough memory for this instance and method")
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    return 0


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
    if any(thread.name == "plantopt" for thread in threading.enumerate()):
        # Work that overran is still in native code, which would not survive an orderly exit.
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)
    sys.exit(status)
