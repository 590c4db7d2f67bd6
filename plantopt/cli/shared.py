"""The arguments, exit statuses and small jobs that several commands share."""

import json
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from plantopt.errors import InputError, printable, shown

if TYPE_CHECKING:
    from plantopt.instances.base import Instance

# Exit statuses. Those above 128 are the ones that a shell reports for the signal.
NO_SOLUTION = 1
BAD_INPUT = 2
INTERNAL_FAILURE = 3
SIGNALLED = 128  # plus the signal's number
INTERRUPTED = 130
OUTPUT_CLOSED = 141

InstanceFile = Annotated[
    Path,
    typer.Argument(
        metavar="FILE", help="An instance: JSON, xlsx, CSV, a benchmark's format or path.py:name."
    ),
]
ReadOptions = Annotated[
    list[str] | None,
    typer.Option(
        "--read", metavar="KEY=VALUE", help="An option of the file's reader, or format=NAME."
    ),
]
PlanFile = Annotated[
    Path,
    typer.Argument(
        metavar="RESULT", help="A result, a plan's tables, a bare solution or a solver's file."
    ),
]
BaselineFile = Annotated[
    Path | None,
    typer.Option(metavar="PLAN", help="State the saving against a plan, such as today's."),
]
Journal = Annotated[
    bool, typer.Option("--journal", help="Leave the name, verdict and trace out of a picture.")
]
TimeLimit = Annotated[float | None, typer.Option(metavar="S", help="Seconds to run at most.")]
Evaluations = Annotated[
    int | None, typer.Option(metavar="N", help="Solutions that a published method may evaluate.")
]
Seed = Annotated[int, typer.Option(metavar="N", help="The seed of the random numbers.")]
Workers = Annotated[int | None, typer.Option(metavar="K", help="Cores to use.  [default: all]")]
AsJson = Annotated[bool, typer.Option("--json", help="Print only JSON on standard output.")]


def pairs(settings: list[str] | None, flag: str) -> dict[str, Any]:
    """KEY=VALUE arguments as a dictionary of text."""
    found = {}
    for setting in settings or []:
        key, equals, value = setting.partition("=")
        if not equals or not key.strip():
            raise InputError(f"{flag} takes KEY=VALUE, not {shown(setting)}")
        found[key.strip().replace("-", "_")] = value.strip()
    return found


def read_instance(file: Path, read_options: list[str] | None) -> "Instance[Any]":
    """The instance that a command was given."""
    from plantopt.files import read_or_load

    return read_or_load(file, pairs(read_options, "--read"))


def print_json(data: object) -> None:
    """One line of ASCII JSON, which any locale can carry."""
    print(json.dumps(data, allow_nan=False))


def complain(message: str) -> None:
    """Print on standard error. Control characters are spelled out.

    A list keeps its lines, and so does the traceback of a user's function.
    """
    text, *trace = re.split(r"\n(?=Traceback \(most recent call last\):\n)", message, maxsplit=1)
    lines = [*re.split(r"\n(?=- |    )", text), *"".join(trace).splitlines()]
    print(*map(printable, lines), sep="\n", file=sys.stderr)
