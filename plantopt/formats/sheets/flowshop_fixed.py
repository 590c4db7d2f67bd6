"""The sheet of a flow shop's fixed operations."""

from functools import partial

from plantopt.formats.sheets.flowshop_stages import STAGE
from plantopt.formats.sheets.forms import Form
from plantopt.formats.sheets.names import Nested
from plantopt.formats.sheets.workbook_reader import WorkbookReader
from plantopt.formats.sheets.workbook_writer import WorkbookWriter
from plantopt.instances.flowshop.problem import FlowShop

FIXED = Form(
    "fixed",
    ("job|order|work order", STAGE, "machine"),
    ("start|start time|begin",),
    ("job", "machine", "start"),
    aliases=("fixed operations",),
    key="fixed",
)


def read_fixed(reader: WorkbookReader, machines: Nested) -> None:
    """Read the rows. A row needs its stage only if stages share the name of its machine."""
    if not (table := reader.book.table(FIXED.name)):
        return
    jobs, rows = table.column("job", reader.book.names["job"].index), []
    for row, job, start in zip(table.rows, jobs, table.numbers("start", None), strict=True):
        find = machines.index
        if table.cell(row, "stage") is not None:
            stage = table.read(row, table.at["stage"], machines.parents.index)
            find = partial(machines.index_within, stage)
        machine = table.read(row, table.at["machine"], find)
        stage = next(at for at, span in enumerate(machines.spans) if machine < span.stop)
        rows.append([job, stage, machine - machines.spans[stage].start, start])
    reader.keep("fixed", rows)


def write_fixed(writer: WorkbookWriter, shop: FlowShop) -> None:
    """Write the rows, with the starts as times from the shop's start."""
    rows = []
    for job, stage, machine, start in shop.fixed.tolist():
        machine += sum(len(each.machines) for each in shop.stages[: int(stage)])
        rows.append(
            [*writer.labels("job", int(job)), *writer.labels("machine", int(machine)), start]
        )
    if rows:
        writer.table(FIXED.name, ["job", "stage", "machine", "start"], rows)
