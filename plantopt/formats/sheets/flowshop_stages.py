"""The stages of a flow shop in sheets: their machines, and their order."""

import itertools
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from plantopt.errors import InputError, located, shown
from plantopt.formats.sheets.book import Book
from plantopt.formats.sheets.forms import Form
from plantopt.formats.sheets.names import Names, Nested
from plantopt.formats.sheets.routings import operation_number
from plantopt.formats.sheets.summaries import check_totals
from plantopt.formats.sheets.table import Table
from plantopt.instances.notes import note, warn
from plantopt.instances.wording import listed

OPERATIONS = Form("processing", ("operation|op|step|sequence|seq",), key="stages.processing")


def read_machines(book: Book, table: Table) -> Nested:
    """The machines of each stage. The stages follow the operations' numbers, or else the rows."""
    check_totals(table)
    book.in_order_of_rows("stage", table)
    machines = book.nested(table, "stage", "machine")
    times, stages = book.table("processing"), machines.parents
    assert times
    routes = _routes(book, times, machines)
    with located(times.sheet.label):
        order = order_of_stages(stages, routes)
    if order != sorted(order):
        if "stage" in book.listed:
            needed = listed(shown(stages[stage]) for stage in order)
            raise InputError(f"{stages.source}: the operations' numbers need the order {needed}")
        stages = book.names["stage"] = stages.arranged(order)
        machines = book.nested(table, "stage", "machine")
    if "stage" not in book.listed and (order != sorted(order) or not stages.are_consecutive()):
        note(f"{table.sheet.label}: the stages are taken in the order {listed(stages.texts)}.")
    counts = Counter(each.text for each in machines.labels if each.number is None)
    if not book.is_written and (shared := [shown(name) for name, n in counts.items() if n > 1]):
        warn(
            f"{table.sheet.label}: a machine in several stages counts as a separate machine in "
            f"each, and so may run two jobs at once: {listed(shared)}."
        )
    return machines


def order_of_stages(stages: Names, routes: Mapping[str, Sequence[int]]) -> list[int]:
    """An order of the stages that every job's route keeps; their own, as far as they allow it.

    Raises:
        InputError: If there is none, so that this is a job shop. The message names the jobs.
    """
    steps = {step: job for job, route in routes.items() for step in itertools.pairwise(route)}
    order, left = [], list(range(len(stages)))
    while left:
        blocked = {later for earlier, later in steps if earlier in left}
        if blocked.issuperset(left):
            visits = listed(_cycle(stages, steps, left))
            raise InputError(
                f"this is a job shop, as no order of the stages suits all jobs: {visits}"
            )
        order.append(next(stage for stage in left if stage not in blocked))
        left.remove(order[-1])
    return order


def _cycle(stages: Names, steps: Mapping[tuple[int, int], str], left: list[int]) -> Iterator[str]:
    """The steps that contradict each other, among stages that each follow another of them."""
    before = {later: earlier for earlier, later in steps if earlier in left}
    path = [left[0]]
    while path[-1] not in path[:-1]:
        path.append(before[path[-1]])
    for later, earlier in itertools.pairwise(path[path.index(path[-1]) :]):
        job = shown(steps[earlier, later])
        yield f"{job} goes from {shown(stages[earlier])} to {shown(stages[later])}"


def _routes(book: Book, table: Table, machines: Nested) -> dict[str, list[int]]:
    """Each job's stages by the numbers of its operations, if a long table has those throughout."""
    heading = "stage" if "stage" in table.at else "machine"
    if not {"operation", "job", heading} <= table.at.keys():
        return {}
    jobs, stages = book.names["job"], machines.parents
    stage_of = [stage for stage, group in enumerate(machines.groups) for _ in group.labels]
    operations: dict[str, set[tuple[float, int]]] = {}
    for row in table.rows:
        number = operation_number(table.sheet.cell(row, table.at["operation"]))
        if number is None:
            return {}
        if heading == "machine" and machines.has(table.cell(row, heading)):
            stage = stage_of[table.read(row, table.at[heading], machines.index)]
        else:
            stage = table.read(row, table.at[heading], stages.index)
        job = jobs[table.read(row, table.at["job"], jobs.index)]
        operations.setdefault(job, set()).add((number, stage))
    table.dismiss(table.rows, [table.at["operation"]])
    return {job: [stage for _, stage in sorted(each)] for job, each in operations.items()}
