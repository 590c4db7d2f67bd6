"""Instances from and to workbooks and folders of CSV files."""

import os
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Any, Literal

from plantopt.errors import InputError, located
from plantopt.instances import limits, saving
from plantopt.instances.base import Instance
from plantopt.instances.options import Option
from plantopt.instances.sheets import delimited, spelling, writing
from plantopt.instances.sheets.grid import Sheet
from plantopt.instances.sheets.instance import from_sheets, is_sheet_name, to_sheets
from plantopt.instances.wording import listed

Decimal = Annotated[
    Literal["point", "comma"] | None, Option("The decimal mark of numbers stored as text.")
]
Encoding = Annotated[str | None, Option("The code page of files that are not Unicode.")]


def read_workbook(path: Path, *, decimal: Decimal = None) -> Instance[Any]:
    """The instance in an xlsx file."""
    from plantopt.instances.sheets.workbook import read_sheets

    return _instance([s for s in read_sheets(path) if not spelling.is_notes(s.name)], decimal)


def read_folder(path: Path, *, encoding: Encoding = None, decimal: Decimal = None) -> Instance[Any]:
    """The instance in a folder that has a CSV file for each sheet."""
    tables = _tables(path)
    _refuse_unread_sheets(path, (file.stem for file in tables))
    return _instance(delimited.read_sheets(tables, encoding), decimal)


def write_workbook(instance: Instance[Any], path: Path) -> None:
    """Write an xlsx file that reads back as the same instance."""
    with located(path):
        sheets = to_sheets(instance, limits.WORKBOOK_CELLS)
    for title, rows in sheets.items():
        writing.check_fit(path, title, rows)
    with saving.atomic(path) as temporary:
        writing.write_xlsx(temporary, sheets)
        if temporary.is_file():
            _check_carried(instance, path, lambda: read_workbook(temporary))


def write_folder(instance: Instance[Any], folder: Path) -> None:
    """Write CSV files that read back as the same instance, in place of any instance there."""
    with located(folder):
        sheets = to_sheets(instance, limits.FOLDER_CELLS)
    with saving.reported(folder):
        replaced = _replaceable_tables(folder, sheets)
        home = folder if folder.exists() else folder.parent
        with tempfile.TemporaryDirectory(prefix=".", dir=home) as scratch:
            new = Path(scratch, "new")
            new.mkdir()
            for name, rows in sheets.items():
                writing.write_csv(new / f"{name}.csv", ([*map(_inert, row)] for row in rows))
            _check_carried(instance, folder, lambda: read_folder(new))
            if folder.exists():
                moves = [(file, Path(scratch, file.name)) for file in replaced]
                _move_all(moves + [(file, folder / file.name) for file in new.iterdir()])
            else:
                new.rename(folder)


def _instance(sheets: list[Sheet], decimal: str | None) -> Instance[Any]:
    for sheet in sheets:
        sheet.decimal = decimal
    return from_sheets(sheets)


def _tables(folder: Path) -> list[Path]:
    """The files that count as sheets. Excel saves Unicode text and tabs as `.txt`."""
    files = sorted(file for file in folder.iterdir() if not file.name.startswith((".", "~$")))
    limits.at_most(len(files), limits.ITEMS, "files in the folder")
    tables = [
        file
        for file in files
        if (file.suffix.lower() in (".csv", ".tsv") and not spelling.is_notes(file.stem))
        or (file.suffix.lower() == ".txt" and is_sheet_name(file.stem))
    ]
    for file in tables:
        if not file.is_file():
            raise InputError(f"{file.name}: is not a file")
    return tables


def _refuse_unread_sheets(folder: Path, names: Iterable[str]) -> None:
    """A sheet that was saved as a workbook and not as CSV would otherwise be left out."""
    read = set(map(spelling.heading, names))
    for file in folder.iterdir():
        is_workbook = file.suffix.lower() in (".xlsx", ".xlsm", ".xls", ".ods", ".numbers")
        if is_workbook and spelling.heading(file.stem) not in read and is_sheet_name(file.stem):
            raise InputError(f"{file.name}: a folder's sheets must be CSV files; save it as one")


def _inert(cell: writing.Cell) -> writing.Cell:
    """In quotes, a name such as =A1 is text to a spreadsheet and reads back unchanged."""
    return spelling.quoted(cell) if isinstance(cell, str) and writing.FORMULA.match(cell) else cell


def _check_carried(instance: Instance[Any], path: Path, read: Callable[[], Instance[Any]]) -> None:
    refusal = f"{path}: not written, since sheets cannot carry this instance unchanged (JSON can)"
    with located(refusal):
        copy = read()
        if (copy.fingerprint, copy.name) != (instance.fingerprint, instance.name):
            given, carried = instance.to_dict(), copy.to_dict()
            changed = (key for key in given | carried if given.get(key) != carried.get(key))
            raise InputError(f"{listed(changed) or 'the fingerprint'} would differ")


def _replaceable_tables(folder: Path, names: Iterable[str]) -> list[Path]:
    """The tables in a folder, which may go only if together they are an instance."""
    if not folder.exists():
        if not folder.parent.is_dir():
            raise InputError(f"{folder}: the folder {folder.parent} does not exist")
        return []
    with located(folder):
        if not folder.is_dir():
            raise InputError("is a file; give a folder, or a name ending in .json or .xlsx")
        _refuse_unread_sheets(folder, names)
        tables = _tables(folder)
        try:
            if tables:
                read_folder(folder)
        except InputError:
            raise InputError(
                f"holds tables that do not read as an instance ({listed(f.name for f in tables)}); "
                "give a new or empty folder"
            ) from None
        for file in tables:
            if not os.access(file, os.W_OK):
                raise InputError(f"{file.name} is read-only")
    return tables


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """Make all of the moves, or none."""
    done = []
    try:
        for source, target in moves:
            source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.replace(source)
        raise
