"""Changeovers as rules on attributes, such as 'from any ink to METALLIC takes 25 minutes'.

Jobs that agree in their item and in every attribute form a family, so the tables of setups grow
with the items and not with the jobs.
"""

import contextlib
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from plantopt.errors import InputError, is_misspelling, shown, unknown
from plantopt.formats.sheets import spelling
from plantopt.formats.sheets.book import Book
from plantopt.formats.sheets.flowshop_stages import STAGE, Machines
from plantopt.formats.sheets.forms import Form
from plantopt.formats.sheets.grid import Cell
from plantopt.formats.sheets.header import find_header
from plantopt.formats.sheets.names import Names
from plantopt.formats.sheets.table import Table
from plantopt.instances import limits
from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.notes import note, warn
from plantopt.instances.wording import listed

RULES = Form(
    "changeover_rules",
    (STAGE, "machine", "attribute|characteristic", "from", "to"),
    ("time|setup|setup time|changeover|changeover time",),
    ("attribute", "from", "to"),
    key="stages.family_setup",
)
_ANY = "*"


class Attribute(NamedTuple):
    """A property of the jobs: its values, and the index of each job's value, or -1 for a blank."""

    values: Names
    of_job: Ints


class Changeover(NamedTuple):
    """The times from value to value of one attribute, by machine. The last value is the blank."""

    attribute: Attribute
    times: Floats


def find_rules(book: Book) -> None:
    """Take the sheet `setup` as rules if it has a column of attributes."""
    sheet = book.sheet("setup")
    if sheet and not book.is_written and not book.has(RULES.name):
        with contextlib.suppress(InputError):
            find_header(sheet, RULES, lambda _: False)
            book.reassign("setup", RULES.name)


def read_rules(
    book: Book, machines: Machines, lists: Sequence[tuple[Table, Sequence[int]]], runs: Bools
) -> list[Changeover]:
    """The changeovers by each attribute that the rules name.

    Args:
        book: The sheets.
        machines: The machines.
        lists: The lists that may hold attributes, each with the index of every job's row.
        runs: By machine and job, whether the machine can run the job.
    """
    table = book.table(RULES.name)
    if table is None:
        return []
    names = Names("attribute", table.sheet.label)
    table.column("attribute", names.notice)
    named, changeovers = table.column("attribute", names.index), []
    for index, name in enumerate(names.texts):
        rules = [at for at, each in enumerate(named) if each == index]
        attribute = _attribute(name, lists, table.place(rules[0], "attribute"))
        times = _times(table, rules, attribute, machines)
        _tell_of_gaps(book, table, attribute, times, runs)
        changeovers.append(Changeover(attribute, np.nan_to_num(times)))
    return changeovers


def families_by(attributes: Sequence[Attribute]) -> tuple[list[str], Ints, Ints]:
    """The names of the combinations of values, the first job of each, and each job's.

    An attribute that follows from those before it, as the ink does from the item, is not named.
    """
    naming, count = list[Attribute](), 0
    for attribute in attributes:
        keys = np.array([each.of_job for each in (*naming, attribute)])
        found, first, family = np.unique(keys, axis=1, return_index=True, return_inverse=True)
        if found.shape[1] > count:
            naming.append(attribute)
            count = found.shape[1]
    names = [
        " / ".join([*each.values.texts, "-"][each.of_job[job]] for each in naming) for job in first
    ]
    return names, first, family.ravel()


def _attribute(name: str, lists: Sequence[tuple[Table, Sequence[int]]], place: str) -> Attribute:
    """The column that has this heading, as it was typed or as it is meant."""
    headings = []
    for table, row_of_job in lists:
        for column in table.sheet.filled(table.header.row):
            headings.append(table.typed(column))
            spellings = map(spelling.heading, (headings[-1], table.header.cell(column)))
            if spelling.heading(name) in spellings:
                values = Names(name, table.sheet.label)
                indices = [table.read(row, column, partial(_noticed, values)) for row in table.rows]
                return Attribute(values, np.array(indices)[row_of_job])
    raise InputError(f"{place}: {unknown('column of the orders or items', name, headings)}")


def _noticed(values: Names, cell: Cell) -> int:
    if cell is None:
        return -1
    values.notice(cell)
    return values.index(cell)


def _times(table: Table, rules: list[int], attribute: Attribute, machines: Machines) -> Floats:
    """By machine, the time from value to value; NaN where no rule holds.

    The rule with the fewest `*` holds, then that for the fewest machines, then the longest.
    """
    values, owners, durations = (
        attribute.values,
        machines.owners(table),
        table.numbers("time", None),
    )
    size = len(values) + 1
    limits.at_most(len(machines.names) * size**2, limits.ARRAY_ENTRIES, "changeover times")
    times = np.full((len(machines.names), size, size), np.nan)
    ends = [*zip(*(table.column(h, _end) for h in ("from", "to")), strict=True)]
    for at in sorted(rules, key=lambda at: (-ends[at].count(_ANY), owners[at].rank, durations[at])):
        if absent := [cell for cell in ends[at] if cell != _ANY and not values.has(cell)]:
            _tell_of_absent(table, values, spelling.as_text(absent[0]))
            continue
        before, after = (range(size) if c == _ANY else [values.index(c)] for c in ends[at])
        if len(before) == 1 and before == after and durations[at]:
            warn(f"{table.place(at, 'time')}: is not used, as the {values.noun} does not change.")
        times[np.ix_(owners[at].machines, before, after)] = durations[at]
    times[:, range(size), range(size)] = 0
    return times


def _end(cell: Cell) -> Cell:
    if cell is None:
        raise InputError(f"give a value of the attribute, or {_ANY} for any")
    return cell


def _tell_of_absent(table: Table, values: Names, text: str) -> None:
    """Rules may well cover more than this week's values, unless one is misspelt."""
    sentence = (
        f"{table.sheet.label}: nothing in {values.source} has the {values.noun} {shown(text)}"
    )
    near = [each for each in values.texts if is_misspelling(text, each)]
    if near:
        warn(f"{sentence}, so its rows are not used. It may mean {shown(near[0])}.")
    else:
        note(f"{sentence}.")


def _tell_of_gaps(
    book: Book, table: Table, attribute: Attribute, times: Floats, runs: Bools
) -> None:
    """Warn of blank values that matter, and of changes that are free while the way back is not."""
    values, of_job = attribute
    has_rules = (times > 0).any(axis=(1, 2))
    if len(blank := np.flatnonzero((of_job < 0) & runs[has_rules].any(axis=0))):
        jobs = listed(shown(book.names["job"][job]) for job in blank.tolist())
        warn(f"{values.source}: the {values.noun} is blank for {jobs}, which count as alike.")
    for own, can_run in zip(times, runs, strict=True):
        used = np.unique(of_job[can_run & (of_job >= 0)])
        among = own[np.ix_(used, used)]
        for before, after in used[np.argwhere(np.isnan(among) & (among.T > 0))[:1]].tolist():
            warn(
                f"{table.sheet.label}: no row gives a time from {shown(values[before])} to "
                f"{shown(values[after])}, although the opposite direction has one. It is taken as "
                f"0; a row from {_ANY} to {_ANY} holds for all other changes."
            )
