"""Pages that need no other file: Jinja templates, and Matplotlib figures to put in them.

A page's template extends `base.html.j2`, fills the block `content` and is given a `title`.
"""

import functools
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import jinja2
import matplotlib
from markupsafe import Markup, escape
from matplotlib.figure import Figure

from plantopt.errors import printable
from plantopt.reports.table import cell_text
from plantopt.version import VERSION

_STYLE: Any = {
    "text.parse_math": False,  # a name may hold dollar signs
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "plantopt",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))


def render(template: str, **values: Any) -> str:
    """The page that a template in `templates/` makes of `values`, whose text is escaped."""
    return _environment().get_template(template).render(**values)


@contextmanager
def plot_style() -> Iterator[None]:
    """The settings under which figures are both drawn and saved, so that names stay plain text."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser brings its own fonts
        yield


def inline_svg(figure: Figure, description: str, name: str) -> Markup:
    """A figure as an `<svg>` element. `name`, unique on the page, is the prefix of its ids."""
    buffer = io.StringIO()
    with plot_style():
        figure.savefig(buffer, format="svg", metadata=_NO_METADATA)
    source = buffer.getvalue()
    body = source[source.index("<svg") + len("<svg") :]
    prefix = re.sub(r"\W", "-", name)

    def with_own_ids(tag: re.Match[str]) -> str:
        return re.sub(r'( id="|href="#|="url\(#)', rf"\g<1>{prefix}-", tag[0])

    body = re.sub("<[^>]*>", with_own_ids, body)
    return Markup(f'<svg role="img" aria-label="{escape(description)}"{body}')


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("plantopt.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.globals.update(version=VERSION, cell_text=cell_text)
    return environment
