"""The manual's tables of keys, made from the keys' records. As a script, it rewrites them.

A table stands between the lines `<!-- keys of PROBLEM: sites=N customers=K -->` and
`<!-- end of keys -->`. The letters are those by which the page calls the sizes of the lists.
`keys of flowshop stages` gives the keys of each stage.
"""

import math
import re
from pathlib import Path

from plantopt.formats.sheets.forms import Array, first
from plantopt.instances import axes
from plantopt.instances.internal import keys_of
from plantopt.instances.keys import FLAG, LABELS, NAME, TEXT
from plantopt.problems import PROBLEMS

PAGES = sorted((Path(__file__).parent / "reference").glob("*.md"))
BLOCK = re.compile(
    r"^(<!-- keys of (\S+) ?(\S*): (.*?) -->\n).*?(^<!-- end of keys -->)", re.M | re.S
)
HEADER = "| Key | Shape | Default | Meaning | [In sheets](spreadsheets.md#kinds-of-sheet) |"


def current(text):
    """A page with each table as the records give it."""

    def block(found):
        start, problem, items, sizes, end = found.groups()
        letters = dict(each.split("=") for each in sizes.split())
        return f"{start}\n{table(problem, items, letters)}\n\n{end}"

    return BLOCK.sub(block, text)


def records(problem, items):
    """The keys of a problem, or of its items at a path such as `parts.operations`."""
    keys = keys_of(PROBLEMS[problem].sheets().instance_class)
    return keys.at(items).form.keys if items else keys


def table(problem, items, letters):
    sheets, lines = PROBLEMS[problem].sheets(), [HEADER, "|---|---|---|---|---|"]
    for key in records(problem, items):
        if key in LABELS:
            continue
        path = f"{items}.{key.name}" if items else key.name
        size = shape(key.form, letters, _titles(sheets, path))
        size = f"number or {size}" if key.one_for_all else size
        cells = [f"`{key.name}`", size, default(key), key.meaning, where(sheets, path, key)]
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)


def shape(form, letters, titles):
    """Such as `T×N`. `titles` name the entries of a row."""

    def letter(names):
        noun = names.partition(" of ")[0]
        return letters.get(noun, noun)

    match form:
        case axes.Either(forms):
            return " or ".join(shape(each, letters, titles) for each in forms)
        case axes.Each(None, axes.Row()):
            entries = [titles[0] if title == "from" else title for title in titles]
            return f"rows of [{', '.join(entries)}]" if entries else "rows"
        case axes.Each():
            along, entry = axes.axes_of(form)
            sizes = [letter(each.names) if each.names else each.length for each in along]
            if None in sizes[1:]:
                return f"{sizes[0]} lists"
            size = "×".join(str(each) for each in sizes if each)
            return f"{size} indices".strip() if isinstance(entry, axes.Index) else size
        case axes.Names(names):
            return f"{letter(names)} names"
        case axes.Items(names):
            return f"{letter(names)} objects" if names else "objects"
        case axes.Choice(options):
            return " or ".join(map(quoted, options))
    words = {axes.Number: "number", axes.Count: "whole number", axes.Subset: "indices"}
    return words.get(type(form)) or {FLAG: "true or false", NAME: "text", TEXT: "text"}.get(
        form, ""
    )


def default(key):
    if key.required:
        return "required"
    if isinstance(key.form, axes.Choice):
        return quoted(key.form.options[0])
    if key.default is None:
        return "false" if key.form == FLAG else ""
    return "no limit" if math.isinf(key.default) else f"{key.default:g}"


def where(sheets, path, key):
    """The sheets, columns and settings that feed a key."""
    own = {place.sheet for place in sheets.places if place.path == path}
    twins = set(sheets.twin_lists) - own if own else set()
    forms = [form for form in sheets.forms.values() if form.name not in twins]
    found = [_on_sheet(form, path, _titles(sheets, path)) for form in forms]
    settings = [quoted(first(each)) for each, fed in sheets.settings.items() if fed == path]
    if settings:
        shown = ", ".join(settings) if len(settings) <= 2 else f"{settings[0]}..."
        found.append(f"setting{'s' if len(settings) > 1 else ''} {shown}")
    is_flag = own and (key.form == FLAG or isinstance(key.form, axes.Subset))
    return ("; ".join(filter(None, found)) or "see below") + (" (yes or no)" if is_flag else "")


def _on_sheet(form, path, titles):
    """Such as "`flow`: [`period`], `from`, `to`"; None if the sheet has nothing of the key."""
    columns = [each for each in form.headings if form.key_of(each) == path]
    optional = []
    if form.is_list and path == f"{form.key}.name":
        columns = [form.noun]
    elif form.is_list and form.noun in columns:
        return f"list {quoted(form.name)}"
    elif isinstance(form, Array) and form.key == path:
        parents = [axis.parent for axis in form.axes if axis.parent]
        columns = [*parents, *(axis.title for axis in form.axes)]
        optional = [axis.title for axis in form.axes if axis.optional]
    elif columns and "from" in titles:  # a pair, which needs only two of its columns of names
        columns = titles
    elif form.required and not form.is_list:
        optional = [each for each in columns if each not in form.required]
    texts = [f"[{quoted(each)}]" if each in optional else quoted(each) for each in columns]
    return f"{quoted(form.name)}: {', '.join(texts)}" if columns else None


def _titles(sheets, path):
    return next((place.titles for place in sheets.places if place.path == path), [])


def quoted(text):
    return f"`{text}`"


if __name__ == "__main__":
    for page in PAGES:
        text = page.read_text(encoding="utf-8")
        page.write_text(current(text), encoding="utf-8", newline="\n")
