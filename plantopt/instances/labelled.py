"""Values that carry labels: mappings, and pandas objects, which are recognised without pandas."""

import datetime
import itertools
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Literal

import numpy as np

from plantopt.instances import fields, limits
from plantopt.instances.axes import Each, Either, Form, depth_of

_PLAIN_TYPES = {int, float, bool, type(None), np.int64, np.float64}

# Columns with these headings are put in this order.
_COLUMN_ORDERS = (
    ("x", "y"),
    ("x", "y", "width", "height"),
    ("x", "y", "width", "depth"),
    *itertools.product(("latitude", "lat"), ("longitude", "lon", "long", "lng")),
)
# The labels that a chart's margins have, as a transportation table has its demands and supplies.
_QUANTITY = re.compile(
    r"((annual|yearly|monthly|weekly|daily|expected|forecast|site|fixed|opening) )?"
    r"(capacity|supply|availability|rent|cost|population|demand|requirement|need|weight|volume"
    r"|quantity|qty)s?"
)
_DESCRIPTIVE = re.compile(
    r"((customer|client|supplier|planner|contact|buyer|sales ?(person|rep)|manager|product|item"
    r"|supervisor|vendor|account"
    r"|article|sku|drawing|po|manufacturer|asset|serial|inventory|address|street|city|town|country"
    r"|region|post ?code|zip|phone|e ?mail|latitude|longitude|lat|long?|lng|easting|northing)"
    r"( (name|id|no|nr|number|code|ref|reference|#))?)"
    r"|(.+ )?(description|desc|comments?|remarks?|notes?)|name|label|id|ref|index|unnamed: 0"
)


@dataclass(frozen=True, eq=False)
class Labels:
    """The labels along one axis, as text.

    `kind` is "default" for the 0, 1, 2... of unlabelled pandas objects, "numbers" or "text" for
    their other labels, and "keys" for those of a mapping.
    """

    texts: tuple[str, ...]
    kind: Literal["default", "numbers", "text", "keys"]

    def are_foreign_to(self, names: Collection[str]) -> bool:
        """Whether these label something other than `names`, so that only positions can match."""
        if self.kind == "keys" or len(self.texts) != len(names):
            return False
        known = [text in names for text in self.texts]
        return not (all(known) if self.kind == "numbers" else any(known))


@dataclass(frozen=True, eq=False)
class Labelled:
    """Entries with a label each. The rows of a table share one `Labels` object."""

    labels: Labels
    entries: Any


def names_a_quantity(heading: str) -> bool:
    """Whether a chart's row or column, by its label in lower case, is no place but a quantity."""
    return bool(_QUANTITY.fullmatch(heading))


def is_descriptive(heading: str, values: Sequence[Any]) -> bool:
    """Whether a column only says who or what its rows are, by its heading in lower case."""
    if heading in ("no", "nr", "number", "#", "row", "pos"):  # which may also be a count
        texts = [text_of(value) for value in values]
        return len(texts) > 1 and texts == [str(at + 1) for at in range(len(texts))]
    return bool(_DESCRIPTIVE.fullmatch(heading))


def is_pandas(value: object) -> bool:
    """Whether `value` is a Series or a DataFrame."""
    return hasattr(value, "iloc")


def is_frame(value: object) -> bool:
    """Whether `value` is a DataFrame."""
    return is_pandas(value) and getattr(value, "ndim", 0) == 2


def is_table(value: object) -> bool:
    """Whether `value` is a DataFrame, or a list of rows that are mappings."""
    if isinstance(value, list) and value:
        return all(isinstance(row, Mapping) for row in value)
    return is_frame(value)


def is_plain(value: Any, levels: int = 0) -> bool:
    """Whether `value` holds only numbers and None, in lists and arrays."""
    if isinstance(value, np.ndarray):
        return value.dtype.kind in "iufb"
    if not isinstance(value, list | tuple):
        return type(value) in _PLAIN_TYPES or isinstance(value, range)
    if levels > limits.NESTING or set(map(type, value)) <= _PLAIN_TYPES:
        return True
    distinct = {id(entry): entry for entry in value}
    return all(is_plain(entry, levels + 1) for entry in distinct.values())


def text_of(label: Any) -> str:
    """A label as a name: 7.0 is "7", and a date has no time of day unless it needs one."""
    if isinstance(label, float) and label.is_integer():
        return str(int(label))
    if isinstance(label, datetime.datetime):
        return label.isoformat(" ").removesuffix(" 00:00:00")
    return str(label)


def depth(value: Any) -> int:
    """The number of axes of `value`, judged by its first entries that are not None."""
    levels = 0
    while isinstance(value, list | tuple | Mapping) and levels <= limits.NESTING:
        if hasattr(value, "toarray"):  # a sparse matrix may be a mapping too
            break
        entries = value.values() if isinstance(value, Mapping) else value
        levels, value = levels + 1, next((each for each in entries if each is not None), None)
    if is_pandas(value):
        return levels + value.index.nlevels + value.ndim - 1
    return levels + fields.depth(value)


def form_for(form: Form, value: Any) -> Form:
    """Of several forms, the one with as many axes as `value`; else the first."""
    if not isinstance(form, Either):
        return form
    return next((each for each in form.forms if depth_of(each) == depth(value)), form.forms[0])


def oriented(frame: Any, down: Collection[str], across: Collection[str]) -> Any:
    """A DataFrame, transposed if its labels fit the names only the other way round."""
    index, columns = (
        set() if labels.kind == "default" else set(labels.texts)
        for labels in map(_labels, frame.axes)
    )
    fits = not (index.isdisjoint(down) and columns.isdisjoint(across))
    fits_transposed = not (index.isdisjoint(across) and columns.isdisjoint(down))
    return frame.T if fits_transposed and not fits else frame


def labelled(value: Any, form: Each) -> Labelled | None:
    """The first axis of `value`, if it has labels."""
    if isinstance(value, Labelled):
        return value
    if isinstance(value, Mapping):
        return Labelled(Labels(tuple(map(text_of, value)), "keys"), list(value.values()))
    if not is_pandas(value):
        return None
    if value.index.nlevels > 1:
        return labelled({label: value.xs(label) for label in value.index.unique(0)}, form)
    if not (is_frame(value) and isinstance(form.entry, Each) and form.entry.names):
        return Labelled(_labels(value.index), values_of(value))
    columns = _labels(value.columns)
    return Labelled(_labels(value.index), [Labelled(columns, row) for row in _array(value)])


def values_of(value: Any) -> Any:
    """The array of a pandas object whose columns are not matched with a list of names."""
    if is_frame(value):
        headings = [str(heading).strip().casefold() for heading in value.columns]
        for order in _COLUMN_ORDERS:
            if sorted(order) == sorted(headings):
                value = value.iloc[:, [headings.index(heading) for heading in order]]
    return _array(value)


def _array(value: Any) -> Any:
    """The values of a pandas object, with None for those that are missing."""
    missing = value.isna().to_numpy()
    if not missing.any():
        return value.to_numpy()
    return np.where(missing, None, value.astype(object).to_numpy())


def _labels(index: Any) -> Labels:
    if index.nlevels > 1 and len(index.unique(0)) == 1:  # as pivot_table(values=[...]) leaves them
        index = index.droplevel(0)
    labels = index.tolist()
    texts = tuple(map(text_of, labels))
    if not all(isinstance(label, Integral) for label in labels):
        return Labels(texts, "text")
    if index.name is None and (labels == list(range(len(labels))) or index.has_duplicates):
        return Labels(tuple(map(str, range(len(labels)))), "default")
    return Labels(texts, "numbers")
