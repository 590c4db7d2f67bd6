"""One change to an example workbook changes the instance as it should, or warns, or is refused."""

import math
import random
import re
from pathlib import Path

import openpyxl
import pytest

import plantopt
from plantopt import InputError

EXAMPLES = sorted((Path(__file__).parents[3] / "examples").glob("*.xlsx"))
# For a unit, another of the same dimension and its size. Thousands suit any number.
OTHER_UNITS = {
    "m": ("cm", 0.01),
    "km": ("mi", 1.609344),
    "m²": ("sq ft", 0.09290304),
    "min": ("h", 60),
    "€": ("k€", 1000),
    "€/yr": ("k€/yr", 1000),
    "€ per m": ("€/km", 0.001),
    "": ("000", 1000),
    "€ per km": ("€/m", 1000),
    "pcs": ("k pcs", 1000),
    "pcs/yr": ("000 pcs/yr", 1000),
    "pallets/yr": ("kPallets/yr", 1000),
}
ALIEN_UNITS = ["kg", "$/h", "furlongs", "crates/shift", "h"]
HEADINGS = ["Zone", "Grade", "Yield", "Crew", "Status", "Kennzahl", "Valid until", "Line", "Max"]
SETS_MAIN_UNIT = {("shop", "X (m)"), ("hall", "Floor width (m)")}
# These count or label something, so a number in them stands for no amount.
LABELS = {"format", "period", "operation", "row", "column"}


class Change:
    """A workbook, and one of its numbers with the heading or setting that it belongs to."""

    def __init__(self, path, seed):
        self.rng, self.book = random.Random(f"{path.stem} {seed}"), openpyxl.load_workbook(path)
        numbers = {sheet: found for sheet in self.book if (found := self._numbers(sheet))}
        self.sheet = self.rng.choice(list(numbers))
        self.numbers = numbers[self.sheet]
        self.cell = self.rng.choice(self.numbers)
        self.heading = self._heading(self.cell)
        self.alike = [c for c in self.numbers if self._heading(c) is self.heading]
        self.words, _, unit = str(self.heading.value).partition(" (")
        self.unit = unit.removesuffix(")")
        is_main = (path.stem, self.heading.value) in SETS_MAIN_UNIT
        self.other_unit = None if is_main else OTHER_UNITS.get(self.unit)

    def _numbers(self, sheet):
        cells = [cell for row in sheet.iter_rows(min_row=2) for cell in row]
        for mark in (cell for cell in cells if cell.value == "x"):
            mark.value = 1
        numbers = (cell for cell in cells if type(cell.value) in (int, float) and cell.value)
        return [cell for cell in numbers if self._heading(cell).value not in LABELS]

    def _heading(self, cell):
        is_setting = cell.parent.title.lower() == "settings"
        return cell.parent.cell(cell.row, 1) if is_setting else cell.parent.cell(1, cell.column)


def leaves(data, path=()):
    if isinstance(data, dict | list):
        pairs = data.items() if isinstance(data, dict) else enumerate(data)
        return {at: leaf for key, each in pairs for at, leaf in leaves(each, (*path, key)).items()}
    return {path: data}


def differences(old, new):
    """The pairs of values in which two JSON forms differ by more than rounding."""
    old, new = leaves(old), leaves(new)
    pairs = ((old.get(at), new.get(at)) for at in old.keys() | new.keys())
    return [(was, now) for was, now in pairs if was != now and now != pytest.approx(was)]


def is_unchanged(changed):
    return not changed


# Each change gives a test of the differences, or None if only a warning or a refusal will do.


def another_number(change):
    old, new = change.cell.value, change.cell.value + 1
    change.cell.value = new

    def follows(was, now):
        if was is None:
            return now == new
        if change.sheet.title == "Changeovers":  # which may add to a routing's setup
            return math.isclose(now - was, 1)
        return math.isclose(now / was, old / new if change.words == "Efficiency" else new / old)

    return lambda changed: changed and any(follows(*pair) for pair in changed if pair[0] != 0)


def a_blank(change):
    old, change.cell.value = change.cell.value, None
    # The default, today's area and the opposite direction may give the same number.
    is_one = old == (100 if change.unit == "%" else 1)
    is_implied = is_one or change.words.lower() == "area" or change.sheet.title == "distance"
    return lambda changed: changed or is_implied


def a_word(change):
    change.cell.value = change.rng.choice(["tbd", "see note", "?", "ca. 5", "5 or 6", "#REF!"])


def unit_in_heading(change, spelling="{} ({})"):
    if not change.other_unit:
        return is_unchanged
    unit, size = change.other_unit
    change.heading.value = spelling.format(change.words, unit)
    for cell in change.alike:
        cell.value /= size
    return is_unchanged


def unit_without_brackets(change):
    return unit_in_heading(change, change.rng.choice(["{} {}", "{}_{}", "{} in {}"]))


def unit_in_title(change):
    expected = unit_in_heading(change, "{}")
    if not change.unit:  # a title speaks of all the numbers of a chart
        for cell in {*change.numbers} - {*change.alike}:
            cell.value /= 1000
    if change.other_unit:
        change.sheet.insert_rows(1, 2)
        change.sheet["A1"] = (
            f"{change.words if change.unit else 'Figures'} in {change.other_unit[0]}"
        )
    return expected


def unit_in_cell(change):
    if change.other_unit and change.unit:
        unit, size = change.other_unit
        change.cell.value = f"{change.cell.value / size:.12f} {unit}"
    return is_unchanged


def unit_in_format(change):
    expected = unit_in_heading(change, "{}") if change.rng.random() < 0.5 else None
    if not change.other_unit:
        return is_unchanged
    unit, size = change.other_unit
    for cell in change.alike if expected else [change.cell]:
        cell.number_format = f'0.0 "{unit}"'
        cell.value /= 1 if expected else size
    return is_unchanged


def an_alien_unit(change):
    if not change.unit:
        return is_unchanged
    unit = change.rng.choice([each for each in ALIEN_UNITS if each != "h" or change.unit != "min"])
    if change.rng.random() < 0.5:
        change.cell.number_format = f'0 "{unit}"'
    else:
        change.heading.value = f"{change.words} ({unit})"
    is_only_amount = change.words == "Volume" and change.heading.value != "Volume (pcs/yr)"
    return is_unchanged if is_only_amount else None


def a_format_without_unit(change):
    formats = ["0.00", "#,##0", "0.0E+00", "#,##0.0;[Red]-#,##0.0", "_(* #,##0_)", "yyyy-mm-dd"]
    change.cell.number_format = change.rng.choice(formats)
    return is_unchanged


def a_further_column(change):
    sheet = change.sheet = change.rng.choice(change.book.worksheets)
    column, values = sheet.max_column + 1, change.rng.choice([(3, 7, 20), ("A", "B", "hold")])
    sheet.cell(1, column, change.rng.choice(HEADINGS))
    for row in range(2, sheet.max_row + 1):
        sheet.cell(row, column, change.rng.choice(values))


CHANGES = [
    *(another_number, a_blank, a_word, a_further_column, a_format_without_unit, an_alien_unit),
    *(unit_in_heading, unit_without_brackets, unit_in_title, unit_in_cell, unit_in_format),
]


def outcome(path, before, make, seed, folder):
    """How a change was met. It fails if the change was misread without a warning."""
    change = Change(path, seed)
    is_right = make(change)
    change.book.save(folder / path.name)
    try:
        after = plantopt.read(folder / path.name)
    except InputError:
        return "refused"
    changed = differences(before, after.to_dict())
    if is_right and is_right(changed):
        return "read"
    told = [each for each in after.warnings if re.search(change.sheet.title, each, re.I)]
    assert told, (make.__name__, seed, change.cell, change.heading.value, changed[:3], after.notes)
    return "warned"


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_no_change_is_misread_in_silence(path, tmp_path):
    clean = plantopt.read(path, strict=True).to_dict()
    outcomes = [outcome(path, clean, make, seed, tmp_path) for seed, make in enumerate(CHANGES)]
    assert "read" in outcomes and len(set(outcomes)) > 1
