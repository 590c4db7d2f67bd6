"""Instances from and to workbooks and folders of CSV files."""

import os
import tempfile
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

from plantopt.errors import InputError, located, shown
from plantopt.formats import saving
from plantopt.formats.base import Format, holds
from plantopt.formats.sheets import delimited, meanings, spelling, writing
from plantopt.formats.sheets.grid import Sheet
from plantopt.formats.sheets.instance import (
    SheetForms,
    from_sheets,
    is_sheet_name,
    take_lone_sheet,
    to_sheets,
)
from plantopt.instances import limits
from plantopt.instances.base import Instance
from plantopt.instances.notes import collected, warn
from plantopt.instances.wording import listed
from plantopt.options import Option

Decimal = Annotated[
    Literal["point", "comma"] | None, Option("The decimal mark of numbers stored as text.")
]
Encoding = Annotated[str | None, Option("The code page of files that are not Unicode.")]
Columns = Annotated[
    str | None, Option("A CSV file or workbook that gives headings their meanings, like 'Columns'.")
]


def sheet_formats(known: SheetForms) -> list[Format[Any]]:
    """Workbooks and folders of CSV files, for the problems whose sheets are `known`."""
    return [
        Format("xlsx", partial(read_workbook, known), _ends_in(".xlsx", ".xlsm")),
        Format("xls", partial(read_workbook, known), _ends_in(".xls")),
        Format("ods", partial(read_workbook, known), _ends_in(".ods")),
        Format("csv", partial(read_folder, known), _holds_tables),
    ]


def _ends_in(*suffixes: str) -> Callable[[Path, str], bool]:
    return lambda path, _: path.suffix.lower() in suffixes


def _holds_tables(folder: Path, _: str) -> bool:
    """Whether there are CSV files, or text files that are not those of the layout benchmark."""
    if folder.is_file():
        return folder.suffix.lower() in (".csv", ".tsv")
    as_text = holds(folder, r"[^.].*\.txt") and not holds(folder, r"input.*\.txt")
    return as_text or holds(folder, r"[^.].*\.[ct]sv")


def read_workbook(
    known: SheetForms, path: Path, *, decimal: Decimal = None, columns: Columns = None
) -> Instance[Any]:
    """The instance in an xlsx, xls or ods file."""
    from plantopt.formats.sheets.workbook import read_sheets

    return _instance(read_sheets(path), decimal, _meanings_in(columns, None), known)


def read_folder(
    known: SheetForms,
    path: Path,
    *,
    encoding: Encoding = None,
    decimal: Decimal = None,
    columns: Columns = None,
) -> Instance[Any]:
    """The instance in a folder that has a CSV file for each sheet, or in one such file."""
    given = _meanings_in(columns, encoding)
    if path.is_file() and _holds_tables(path, ""):
        sheets = delimited.read_sheets({path: path.stem}, encoding)
        if not take_lone_sheet(sheets, known):
            raise InputError("is one table; give the folder that holds all the tables")
        return _instance(sheets, decimal, given, known)
    tables = _tables(path, known)
    _refuse_unread_sheets(path, tables.values(), known)
    if any(file.suffix.lower() == ".txt" for file in tables):
        for file in sorted(path.glob("[!.]*.[tT][xX][tT]")):
            if file not in tables and not spelling.is_notes(file.stem):
                warn(f"{file.name}: is skipped, as no sheet has that name.")
    tables = {
        file: name for file, name in tables.items() if not (columns and file.samefile(columns))
    }
    return _instance(delimited.read_sheets(tables, encoding), decimal, given, known)


def write_workbook(instance: Instance[Any], path: Path, known: SheetForms) -> None:
    """Write an xlsx file that reads back as the same instance."""
    with located(path):
        sheets = to_sheets(instance, limits.WORKBOOK_CELLS, known)
    for title, rows in sheets.items():
        writing.check_fit(path, title, rows)
    with saving.atomic(path) as temporary:
        writing.write_xlsx(temporary, sheets)
        if temporary.is_file():
            _check_carried(instance, path, lambda: read_workbook(known, temporary))


def write_folder(instance: Instance[Any], folder: Path, known: SheetForms) -> None:
    """Write CSV files that read back as the same instance, in place of any instance there."""
    with located(folder):
        sheets = to_sheets(instance, limits.FOLDER_CELLS, known)
    with saving.reported(folder):
        replaced = _replaceable_tables(folder, sheets, known)
        home = folder if folder.exists() else folder.parent
        with tempfile.TemporaryDirectory(prefix=".", dir=home) as scratch:
            new = Path(scratch, "new")
            new.mkdir()
            with saving.standing_for(new, folder):
                for name, rows in sheets.items():
                    writing.write_csv(new / f"{name}.csv", ([*map(_inert, row)] for row in rows))
            _check_carried(instance, folder, lambda: read_folder(known, new))
            if folder.exists():
                moves = [(file, Path(scratch, file.name)) for file in replaced]
                _move_all(moves + [(file, folder / file.name) for file in new.iterdir()])
            else:
                new.rename(folder)


def has_further_sheets(path: Path, instance: Instance[Any], known: SheetForms) -> bool:
    """Whether a workbook has a sheet that writing `instance` to it would not make."""
    from plantopt.formats.sheets.workbook import read_sheets

    with located(path):
        written = to_sheets(instance, limits.WORKBOOK_CELLS, known)
        return any(sheet.name not in written for sheet in read_sheets(path))


def is_table_of_folder(path: Path, known: SheetForms) -> bool:
    """Whether a file would be read as one of an instance's sheets, if its folder were read."""
    try:
        return is_sheet_name(_tables(path.parent, known)[path], known)
    except (KeyError, InputError, OSError):
        return False


def _instance(
    sheets: list[Sheet], decimal: str | None, given: list[meanings.Meaning], known: SheetForms
) -> Instance[Any]:
    """The meanings that are `given` from outside come before those of a sheet `Columns`."""
    own = (sheet for sheet in sheets if meanings.is_columns(sheet.name) and sheet.rows)
    rows = [*given, *(row for sheet in own for row in meanings.meanings_on(sheet))]
    sheets = [sheet for sheet in sheets if not meanings.is_columns(sheet.name)]
    sheets = meanings.with_meanings(sheets, rows, lambda name: is_sheet_name(name, known))
    sheets = [sheet for sheet in sheets if not spelling.is_notes(sheet.name)]
    for sheet in sheets:
        sheet.decimal, sheet.others = decimal, sheets
    return from_sheets(sheets, known, rows)


def _meanings_in(file: str | None, encoding: str | None) -> list[meanings.Meaning]:
    """The rows of a CSV file, or of a workbook's sheet `Columns` or else its first."""
    if file is None:
        return []
    if not isinstance(file, str | os.PathLike):
        raise InputError(f"columns is {shown(file)} but must be the path of a file")
    path = Path(file)
    if path.suffix.lower() in (".csv", ".tsv", ".txt"):
        return list(meanings.meanings_on(*delimited.read_sheets({path: path.stem}, encoding)))
    from plantopt.formats.sheets.workbook import read_sheets

    with located(path):
        sheets = sorted(read_sheets(path), key=lambda sheet: not meanings.is_columns(sheet.name))
        return [row for sheet in sheets[:1] for row in meanings.meanings_on(sheet)]


def _tables(folder: Path, known: SheetForms) -> dict[Path, str]:
    """The files that count as sheets, and the sheets' names. Excel saves Unicode as `.txt`."""
    files = sorted(file for file in folder.iterdir() if not file.name.startswith((".", "~$")))
    limits.at_most(len(files), limits.ITEMS, "files in the folder")
    names = {file: file.stem for file in files if file.suffix.lower() in (".csv", ".tsv")}
    # LibreOffice and Google Sheets export 'plant-Flow.csv' and 'plant - Flow.csv'.
    prefix = os.path.commonprefix(list(names.values())).rpartition("-")[0]  # noqa: RUF071
    if prefix and not any(is_sheet_name(name, known) for name in names.values()):
        names = {file: name[len(prefix) + 1 :].strip() for file, name in names.items()}
    for file in files:
        if file.suffix.lower() == ".txt" and is_sheet_name(file.stem, known):
            names[file] = file.stem
    tables = {file: name for file, name in sorted(names.items()) if not spelling.is_notes(name)}
    for file in tables:
        if not file.is_file():
            raise InputError(f"{file.name}: is not a file")
    return tables


def _refuse_unread_sheets(folder: Path, names: Iterable[str], known: SheetForms) -> None:
    """A sheet that was saved as a workbook and not as CSV would otherwise be left out."""
    read = set(map(spelling.heading, names))
    for file in folder.iterdir():
        is_workbook = file.suffix.lower() in (".xlsx", ".xlsm", ".xls", ".ods", ".numbers")
        if (
            is_workbook
            and spelling.heading(file.stem) not in read
            and is_sheet_name(file.stem, known)
        ):
            raise InputError(f"{file.name}: a folder's sheets must be CSV files; save it as one")


def _inert(cell: writing.Cell) -> writing.Cell:
    """In quotes, a name such as =A1 is text to a spreadsheet and reads back unchanged."""
    return spelling.quoted(cell) if isinstance(cell, str) and writing.FORMULA.match(cell) else cell


def _check_carried(instance: Instance[Any], path: Path, read: Callable[[], Instance[Any]]) -> None:
    refusal = f"{path}: not written, since sheets cannot carry this instance unchanged (JSON can)"
    with located(refusal), collected():
        copy = read()
        if (copy.fingerprint, copy.name) != (instance.fingerprint, instance.name):
            given, carried = instance.to_dict(), copy.to_dict()
            changed = (key for key in given | carried if given.get(key) != carried.get(key))
            raise InputError(f"{listed(changed) or 'the fingerprint'} would differ")


def _replaceable_tables(folder: Path, names: Iterable[str], known: SheetForms) -> list[Path]:
    """The tables in a folder, which may go only if together they are an instance."""
    if not folder.exists():
        if not folder.parent.is_dir():
            raise InputError(f"{folder}: the folder {folder.parent} does not exist")
        return []
    with located(folder):
        if not folder.is_dir():
            raise InputError("is a file; give a folder, or a name ending in .json or .xlsx")
        _refuse_unread_sheets(folder, names, known)
        tables = list(_tables(folder, known))
        try:
            if tables:
                with collected():
                    read_folder(known, folder)
        except InputError:
            raise InputError(
                f"holds tables that do not read as an instance ({listed(f.name for f in tables)}); "
                "give a new or empty folder"
            ) from None
        for file in tables:
            if not os.access(file, os.W_OK):
                raise InputError(f"{file.name} is read-only")
    for file in tables:
        saving.check_not_locked(file)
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
