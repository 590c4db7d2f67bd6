"""DataFrames and arrays as people hold them, made ready to be matched by name.

The rules are those for sheets: a column of labels is not data, a gap is a blank, and whatever may
be misread gives a warning.
"""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from plantopt.errors import shown
from plantopt.instances import fields
from plantopt.instances.axes import REQUIRED, Each, Form, Items, Number, axes_of
from plantopt.instances.keys import Dimension, Key, Keys
from plantopt.instances.labelled import form_for, is_frame, is_pandas, names_a_quantity, text_of
from plantopt.instances.notes import note, warn
from plantopt.instances.wording import listed

_LABEL = re.compile(r"(?:(.+) )?(?:id|no|nr|name|number|code)|index|unnamed: 0")
_UNIT = re.compile(r"[(\[]([^()\[\]]+)[)\]]\s*$")
_AMOUNTS = (Dimension.NONE, Dimension.QUANTITY)

Units = dict[Dimension, dict[str, str]]  # the units that labels state, each with its first key


def prepared(declared: Keys, given: Mapping[str, Any]) -> dict[str, Any]:
    """An instance's keys, with tables' labels in their index, and the gaps of arrays filled."""
    units: Units = {}
    keys = _keys(declared, given, "", units)
    for stated in (each for each in units.values() if len(each) > 1):
        differing = listed(f"{place} is in {shown(unit)}" for unit, place in stated.items())
        warn(f"By their labels, {differing}. These are not converted, but taken as the same unit.")
    for name, value in given.items():
        is_on_plane = name.endswith("coordinates") and given.get("metric") != "great-circle"
        if is_on_plane and is_frame(value) and {"lat", "latitude"} & {*map(_word, value.columns)}:
            warn(
                f"{name} has latitudes and longitudes, but they are taken as points on a plane. "
                "The metric 'great-circle' gives kilometres on the globe."
            )
    return keys


def _keys(declared: Keys, given: Mapping[str, Any], prefix: str, units: Units) -> dict[str, Any]:
    keys = dict(given)
    for key in (each for each in declared if given.get(each.name) is not None):
        value, place = given[key.name], prefix + key.name
        if not isinstance(key.form, Items):
            keys[key.name] = _value(key, form_for(key.form, value), value, place, units)
        elif isinstance(value, list | tuple):
            own = declared.of_items(key.name)
            keys[key.name] = [
                _keys(own, item, f"{place}[{at}].", units) if isinstance(item, Mapping) else item
                for at, item in enumerate(value)
            ]
    return keys


def _value(key: Key, form: Form, value: Any, place: str, units: Units) -> Any:
    along, entry = axes_of(form)
    if not along or not isinstance(entry, Number):
        return value
    if is_pandas(value):
        _record_units(key, value, along, place, units)
        value = _with_index(key, value, along, place) if is_frame(value) else value
        if is_frame(value) and len(along) == 2 and set(value.index) == set(value.columns):
            square = value.loc[:, value.index] if value.columns.is_unique else value
            _warn_of_half_chart(key, along, square.isna().to_numpy(), place)
        return value
    if isinstance(value, np.ndarray) and value.dtype.kind in "iuf":
        return _filled(key, along, entry, value, place)
    if isinstance(value, list | tuple) and _has_arrays(value, len(along)):
        return [_value(key, along[1], each, place, units) for each in value]
    if type(value) is dict and len(along) > 1:
        return {name: _value(key, along[1], each, place, units) for name, each in value.items()}
    return value


def _has_arrays(value: Any, axes: int) -> bool:
    """Whether nested lists hold an array or a table above their last axis."""
    if not isinstance(value, list | tuple):
        return fields.is_list(value) and not isinstance(value, range)
    return axes > 1 and any(_has_arrays(each, axes - 1) for each in value)


def _filled(key: Key, along: list[Each], entry: Number, array: Any, place: str) -> Any:
    """An array in which a mask or NaN is what a blank is in a DataFrame."""
    data, absent = np.asarray(array), along[-1].absent
    gaps = np.isnan(data) | fields.mask_of(array)
    if not gaps.any():
        return data
    if absent is not REQUIRED and absent is not None:
        note(f"Entries that {place} leaves blank are taken as {absent:g}.")
        _warn_of_half_chart(key, along, gaps, place)
        return np.where(gaps, absent, data)
    if entry.null is not None:
        return np.where(gaps, entry.null, data)
    return np.where(gaps, np.array(None), data)


def _warn_of_half_chart(key: Key, along: list[Each], gaps: fields.Bools, place: str) -> None:
    is_square = gaps.ndim > 1 and len(along) > 1 and along[-1].names == along[-2].names
    is_free = is_square and along[-1].absent == 0 and key.dimension not in _AMOUNTS
    if is_free and gaps.shape[-1] == gaps.shape[-2] and (gaps != gaps.swapaxes(-1, -2)).any():
        warn(
            f"{place} has blanks where the opposite direction has a number. They are taken as 0; "
            "give 0 if that is meant."
        )


def _with_index(key: Key, frame: Any, along: list[Each], place: str) -> Any:
    """A frame whose columns of labels are its index. A long table becomes a Series."""
    lists = [axis.names for axis in along if axis.names]
    headings = {_word(heading): heading for heading in frame.columns}
    if frame.columns.is_unique and frame.index.tolist() == list(range(len(frame))):
        of_axes = _columns_of_axes(lists, headings)
        if len(of_axes) == len(along) == len(frame.columns) - 1:
            note(f"{place} is read as a long table, by {listed(map(shown, of_axes))}.")
            return frame.set_index(of_axes).iloc[:, 0]
        first = next(iter(headings), "")
        if of_axes[:1] == [headings.get(first)] or _LABEL.fullmatch(first):
            note(f"In {place}, the column {shown(headings[first])} labels the rows.")
            frame = frame.set_index(headings[first])
        elif len(lists) > 1 and _counts_rows(frame):
            warn(f"In {place}, the column {shown(headings[first])} counts the rows, but is data.")
    labels = [*frame.columns, *frame.index] if len(lists) == 2 and lists[0] != lists[1] else []
    if margins := [
        each for each in labels if _word(each) == "total" or names_a_quantity(_word(each))
    ]:
        warn(f"In {place}, {listed(map(shown, margins))} is taken for a name like the others.")
    return frame


def _counts_rows(frame: Any) -> bool:
    """Whether the first column has a heading and holds 1, 2, 3..., as labels would."""
    is_headed = len(frame) > 2 and len(frame.columns) > 1 and isinstance(frame.columns[0], str)
    return is_headed and frame.iloc[:, 0].tolist() == list(range(1, len(frame) + 1))


def _columns_of_axes(lists: list[str], headings: Mapping[str, Any]) -> list[Any]:
    """The columns that are headed like the lists of the axes, such as 'customer' or 'site_id'."""
    nouns = [re.sub("ies$", "y", each.partition(" of ")[0]).removesuffix("s") for each in lists]
    if nouns[1:] and nouns[-1] == nouns[-2]:
        nouns[-2:] = "from", "to"
    by_noun = {
        found[1] if (found := _LABEL.fullmatch(word)) else word: heading
        for word, heading in headings.items()
    }
    return [by_noun[noun] for noun in nouns if noun in by_noun]


def _record_units(key: Key, value: Any, along: list[Each], place: str, units: Units) -> None:
    """Keep the units in a Series' name, and in the headings of columns that are no names."""
    headings = [value.name] if not is_frame(value) else [] if along[-1].names else value.columns
    dimension = Dimension.TIME if key.dimension is Dimension.MOMENT else key.dimension
    for heading in headings:
        if found := _UNIT.search(text_of(heading)):
            units.setdefault(dimension, {}).setdefault(found[1].casefold(), place)


def _word(heading: Any) -> str:
    """A heading in lower case, without its unit."""
    return " ".join(re.split(r"[\s_]+", _UNIT.sub("", text_of(heading)).casefold())).strip()
