"""The words that mean something to the readers of sheets and plans, collected from their code."""

import ast
import functools
import re
from pathlib import Path

from plantopt import formats
from plantopt.formats.sheets.forms import SETTINGS
from plantopt.formats.sheets.spelling import loose
from plantopt.formats.sheets.units import MEASURES
from plantopt.problems import PROBLEMS

MOST_WORDS = 3  # longer strings are messages
# Names that fit a pattern of the readers, which no single string in their code spells.
PATTERNED = (
    *("op 10", "step 2", "total cost", "total %", "sum?", "notes 1", "notes?", "store (kg)"),
    *("q1 2027", "to / from", "to from", "(kg)", "5 min"),
)


@functools.cache
def headings(problem):
    """Every spelling of a problem's headings, sheets and settings."""
    sheets = PROBLEMS[problem].sheets()
    words = {word for each in sheets.settings for word in each.split("|")}
    for form in (SETTINGS, *sheets.forms.values()):
        words |= {form.name, *form.aliases, *form.spellings}
    return sorted(words)


@functools.cache
def literals():
    """The short strings in the readers' code, and the words of their regular expressions."""
    words = {*MEASURES, *PATTERNED}
    for package in ("sheets", "plans"):
        for file in (Path(formats.__file__).parent / package).glob("*.py"):
            for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
                if isinstance(node, ast.Constant) and isinstance(node.value, str):
                    words.update(re.split(r"[|()?]|\\[a-z]", node.value))
    return sorted(word for word in words if _is_short_phrase(word))


def draw(problem, count, rng):
    """Distinct names, half of them from the problem's own headings, in any letter case."""
    names = {}
    while len(names) < count:
        word = rng.choice(rng.choice([headings(problem), literals()]))
        names[loose(word)] = rng.choice([word, word.capitalize(), word.upper()])
    return list(names.values())


def _is_short_phrase(text):
    is_phrase = re.fullmatch(r"(?!\d)[\w%€$#][\w/()]*( [\w/()]+)*", text)
    return bool(is_phrase) and len(text.split()) <= MOST_WORDS
