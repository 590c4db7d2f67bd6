"""The commands that write an instance: `example`, `generate` and `convert`."""

from pathlib import Path
from typing import Annotated

import typer

from plantopt.cli import shared
from plantopt.errors import InputError, unknown

# The workbooks that are installed with the package. Each is a copy of the one in `examples/`.
WORKBOOKS = Path(__file__).parent / "workbooks"
EXAMPLES = {
    "hall": "floorplan: departments of unequal area along an aisle, with a crane bay",
    "shop": "layout: departments on bays over several years, from routings",
    "week": "flowshop: a week of orders, with shifts and changeovers",
    "monday": "flowshop: orders and routings, as an ERP system exports them",
    "wednesday": "flowshop: the same week with a rush order and a breakdown",
    "warehouses": "p-median: warehouses with capacities, from coordinates",
    "location": "location: different facilities on candidate sites",
    "cells": "cells: manufacturing cells and a production plan",
    "grouping": "grouping: cells and part families, from a chart of machines by parts",
}


def example(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Without a name, they are listed.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A new workbook.  [default: NAME.xlsx]")
    ] = None,
) -> None:
    """Write an example workbook to start from."""
    from plantopt.formats import saving

    if name is None:
        for each, summary in EXAMPLES.items():
            print(f"{each:12}{summary}")
        return
    if name not in EXAMPLES:
        raise unknown("example", name, EXAMPLES)
    target = output or Path(f"{name}.xlsx")
    saving.check_output(target)
    if target.suffix.lower() != ".xlsx":
        raise InputError(f"{target}: give a name ending in .xlsx")
    if target.exists():
        raise InputError(f"{target}: exists already and is kept; choose another with --output")
    with saving.atomic(target) as temporary:
        temporary.write_bytes((WORKBOOKS / f"{name}.xlsx").read_bytes())
    shared.complain(f"{target}: {EXAMPLES[name]}")


def generate(
    problem: Annotated[
        str,
        typer.Argument(
            metavar="PROBLEM",
            help="layout, floorplan, location, p-median, flowshop, cells or grouping.",
        ),
    ],
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A size; see `plantopt methods PROBLEM`."),
    ] = None,
    seed: shared.Seed = 0,
    output: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="JSON, xlsx or a CSV folder.  [default: print JSON]"),
    ] = None,
) -> None:
    """Draw a random instance."""
    from plantopt import files
    from plantopt.formats import saving

    if output and not files.means_folder(output):
        saving.check_output(output)
    instance = files.generate(problem, **{"seed": seed, **shared.pairs(settings, "--set")})
    if output:
        files.protect_workbook(output, instance)
        files.write(instance, output)
    else:
        print(saving.json_text(instance.to_dict()))


def convert(
    source: Annotated[
        Path,
        typer.Argument(metavar="IN", help="An instance: JSON, xlsx, CSV or a benchmark's format."),
    ],
    target: Annotated[
        Path,
        typer.Argument(metavar="OUT", help="A name ending in .json or .xlsx, or a folder for CSV."),
    ],
    read: shared.ReadOptions = None,
) -> None:
    """Write an instance as JSON, as a workbook or as CSV files."""
    from plantopt import files
    from plantopt.formats import saving

    with saving.reported(target):
        if files.means_folder(target):
            if target.exists() and source.exists() and target.samefile(source):
                raise InputError(f"{target}: is an input of this command; choose another name")
        else:
            saving.check_output(target, [source])
    instance = shared.read_instance(source, read)
    files.protect_workbook(target, instance)
    files.write(instance, target)
    shared.complain(f"{target}: {instance.problem}, {instance.describe()}")
