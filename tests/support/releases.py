"""Instances with names from the readers' vocabulary, and their sheets as each release wrote them.

The releases lay an instance out alike, but each puts in quotes only the names that spell one of the
headings it knew. Those are kept in `cases/released-headings.json`. Commit c49969d wrote the same
sheets as 7010a25.
"""

import json
import re
from pathlib import Path

from plantopt import files
from plantopt.formats.sheets import spelling
from plantopt.formats.sheets.workbook_writer import WorkbookWriter
from plantopt.problems import PROBLEMS
from tests.support import cells, floorplan, flowshop, layout, pmedian, sheets, vocabulary

FIRST = "590d842"
HEADINGS = json.loads(
    (Path(__file__).parents[1] / "cases" / "released-headings.json").read_text(encoding="utf-8")
)
TOTALS = {
    *("total", "totals", "sum", "subtotal", "grand total", "row total", "column total"),
    *("summe", "gesamt", "totaal", "totale", "toplam", "итого", "合计", "合計"),
    *("جمع", "جمع کل", "مجموع", "المجموع"),
}
NOTES = re.compile(r"(note|comment|remark|description|read ?me)s?")
LISTS = (
    *("departments", "locations", "periods", "facilities", "sites", "customers", "jobs"),
    "families",
)
WITH_FIRST_KEYS = {
    "layout": lambda seed: layout.tiny(seed, hall=False),
    "p-median": pmedian.classic,
    "flowshop": flowshop.classic,
    "cells": lambda seed: cells.released(7 * seed),  # these allow backlog
}
WITH_RELEASED_KEYS = {
    "floorplan": floorplan.classic,
    "p-median": pmedian.released,
    "cells": cells.released,
}


class ReleasedWriter(WorkbookWriter):
    """Puts in quotes what a release did, for names that are tidy, distinct and no numbers."""

    def __init__(self, release, instance, form):
        self.is_first, self.known = release == FIRST, HEADINGS[release][instance.problem]
        super().__init__(instance, form.places, form.forms, 10**6)

    def spell(self, names, beside=()):
        taken = {spelling.loose(str(cell)) for cell in beside}

        def cell(name):
            is_unclear = self.is_reserved(name) or spelling.loose(name) in taken
            return spelling.quoted(name) if is_unclear else name

        return [index + 1 if name is None else cell(name) for index, name in enumerate(names)]

    def is_reserved(self, name):
        text = self.heading(name)
        sides = [side.strip() for side in re.split(r"[/\\→>↓]+", text) if side.strip()]
        if text == "from to" or (text == "to from" and not self.is_first):
            sides = text.split()
        if len(sides) == 2 and all(side in self.known for side in sides):
            return not (self.is_first and sides[0] == "to")
        return text in self.known or text in TOTALS or NOTES.fullmatch(text)

    def heading(self, name):
        text = spelling.loose(name)
        if self.is_first:
            text = re.sub(r"[(\[][^()\[\]%]*[)\]]$", "", text.rstrip(":. "))
        else:
            text = re.sub(r"[(\[][^()\[\]]*[)\]]$| (in )?%$", "", text.rstrip(":.? "))
        return " ".join(re.sub("[_-]", " ", text).split())


def written(release, instance):
    """The rows of each sheet."""
    form = PROBLEMS[instance.problem].sheets()
    writer = ReleasedWriter(release, instance, form)
    form.write(writer, instance)
    if release == FIRST:
        writer.settings.pop("handling cost", None)
    return writer.sheets()


def named_instance(release, problem, seed, rng):
    """A tiny instance with keys that the release had, and names from the readers' vocabulary."""
    is_limited = release == FIRST and problem in WITH_FIRST_KEYS
    if is_limited or problem in WITH_RELEASED_KEYS:
        instance = (WITH_FIRST_KEYS if is_limited else WITH_RELEASED_KEYS)[problem](seed)
    else:
        instance = sheets.tiny(problem, seed)
    data = instance.to_dict()

    def names(count):
        return vocabulary.draw(problem, count, rng)

    for key in LISTS:
        if getattr(instance, key, None):
            data[key] = names(len(getattr(instance, key)))
    if problem == "p-median" and _sites_are_customers(data, rng):
        data["customers"] = data["sites"]
    for key in ("stages", "machines", "parts", "routings"):
        items = data.get(key, ())
        for item, name in zip(items, names(len(items)), strict=True):
            item["name"] = name
    for stage in data.get("stages", ()):
        stage["machines"] = names(len(stage["processing"]))
    _name_tools(data, names(2))
    for key in {"aisles", "network"} & set(data):
        _name_junctions(data[key]["edges"] if isinstance(data[key], dict) else data[key], names)
    return files.from_dict(data | {"name": names(1)[0]})


def _sites_are_customers(data, rng):
    if not {"service_cost", "customer_coordinates"} & set(data):
        return True
    return len(data["sites"]) == len(data["customers"]) and rng.random() < 0.5


def _name_tools(data, tools):
    operations = [each for part in data.get("parts", ()) for each in part["operations"]]
    for user in [*data.get("machines", ()), *operations]:
        user["tools"] = [tools[index] for index in user.get("tools", ())]


def _name_junctions(edges, names):
    junctions = sorted({end for edge in edges for end in edge[:2] if isinstance(end, str)})
    new = dict(zip(junctions, names(len(junctions)), strict=True))
    for edge in edges:
        edge[:2] = [new.get(end, end) for end in edge[:2]]
