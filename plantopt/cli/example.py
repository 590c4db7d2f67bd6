"""The command `example`."""

from pathlib import Path
from typing import Annotated

import typer

from plantopt.cli import shared
from plantopt.errors import InputError, unknown

# The workbooks that are installed with the package. Each is a copy of the one in `examples/`.
WORKBOOKS = Path(__file__).parent / "workbooks"
EXAMPLES = {
    "hall": "floorplan: departments of unequal area in a hall with an obstacle",
    "shop": "layout: departments on bays over several years, from routings",
    "week": "flowshop: a week of orders, with shifts and changeovers",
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
