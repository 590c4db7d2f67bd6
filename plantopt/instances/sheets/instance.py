"""Between an instance and its sheets, for any problem.

A problem's module here provides `FORMS`, its sheets; `TELLING`, those that point to this problem;
`SETTINGS`; `read(book, settings)`, which gives the JSON form; and `write(draft, instance)`.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

from plantopt.errors import InputError, located
from plantopt.instances import catalog, fields, files
from plantopt.instances.base import Instance
from plantopt.instances.sheets.book import Book, match_form
from plantopt.instances.sheets.draft import Draft
from plantopt.instances.sheets.forms import SETTINGS
from plantopt.instances.sheets.grid import Sheet
from plantopt.instances.sheets.settings import Settings
from plantopt.instances.sheets.writing import Cell
from plantopt.instances.wording import listed


def from_sheets(sheets: Sequence[Sheet]) -> Instance[Any]:
    """The instance on these sheets."""
    settings = Settings(next((s for s in sheets if match_form(s.name, [SETTINGS])), None))
    if (version := settings.number("format")) is not None:
        with located(settings.place("format")):
            files.check_format({"format": fields.plain(version)})
    problem = settings.choice("problem", list(catalog.PROBLEMS)) or _infer(sheets)
    module = _module(problem)
    settings.check(module.SETTINGS)
    book = Book(sheets, module.FORMS)
    for name in module.SETTINGS:
        book.origins[name.replace(" ", "_")] = partial(settings.place, name)
    data = module.read(book, settings) | {"name": settings.text("name")}
    try:
        return catalog.problem_class(problem).from_dict(data)
    except InputError as error:
        raise book.reword(error) from None


def to_sheets(instance: Instance[Any], room: int) -> dict[str, list[list[Cell]]]:
    """The rows of each sheet, if they take at most `room` cells."""
    module = _module(instance.problem)
    draft = Draft(module.FORMS, room)
    module.write(draft, instance)
    order = [form.name for form in (SETTINGS, *module.FORMS)]
    return {name: draft.sheets[name] for name in order if name in draft.sheets}


def is_sheet_name(name: str) -> bool:
    """Whether some problem has a sheet of this name."""
    forms = (form for problem in catalog.PROBLEMS for form in _module(problem).FORMS)
    return match_form(name, [SETTINGS, *forms]) is not None


def _infer(sheets: Sequence[Sheet]) -> str:
    """The problem that has the most of these sheets; of several, the one they point to."""
    scores = {}
    for problem in catalog.PROBLEMS:
        module = _module(problem)
        forms = [found[0] for sheet in sheets if (found := match_form(sheet.name, module.FORMS))]
        scores[problem] = (len(forms), any(form in module.TELLING for form in forms))
    best = [problem for problem, score in scores.items() if score == max(scores.values())]
    if len(best) > 1:
        labels = listed(sheet.label for sheet in sheets if sheet.rows) or "empty sheets"
        raise InputError(
            f"cannot tell the problem from {labels}; for the sheets of {listed(best)}, "
            "see what `plantopt generate PROBLEM --output FILE.xlsx` writes"
        )
    return best[0]


def _module(problem: str) -> Any:
    return catalog.part(problem, "instances.sheets.{}")
