"""Checking the arguments of an instance or an item by the records of its keys."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plantopt.errors import InputError, located, shown
from plantopt.instances import fields, limits
from plantopt.instances.axes import (
    Choice,
    Count,
    Each,
    Either,
    Form,
    Index,
    Items,
    Names,
    Number,
    Row,
    Setting,
    Subset,
    axes_of,
    depth_of,
)
from plantopt.instances.keys import Key, Keys, Written


class KeyReader:
    """Checks each key when it is first read, and keeps what belongs in the JSON form.

    The first array that runs along a list sets that list's size, and later ones must fit it.

    Attributes:
        given: The unchecked value of each key, None where it was not given. A constructor may
            replace a value before it is read, as it does dates by numbers.
        sizes: The size of each list that is known so far.
        place: What comes before a key's name in messages, such as "stages[0].".
    """

    def __init__(
        self,
        keys: Keys,
        arguments: Mapping[str, Any],
        sizes: dict[str, int] | None = None,
        place: str = "",
        default_name: str | None = None,
    ) -> None:
        self.given: dict[str, Any] = {key.name: arguments.get(key.name) for key in keys}
        self.sizes = {} if sizes is None else sizes
        self.place = place
        self._keys, self._mentioned = keys, set(arguments)
        self._default_name = default_name
        self._kept: dict[str, Any] = {}

    def has(self, name: str) -> bool:
        """Whether a key was given."""
        return self.given[name] is not None

    def mentions(self, name: str) -> bool:
        """Whether a key was given, if only as None."""
        return name in self._mentioned

    def has_both(self, first: str, second: str) -> bool:
        """Whether two keys that belong together are given. One alone is refused."""
        for given, missing in (first, second), (second, first):
            if self.has(given) and not self.has(missing):
                raise InputError(f"{given} is given, so the key {missing!r} is needed too")
        return self.has(first)

    def read(self, name: str) -> Any:
        """A key's checked value, or its default."""
        key = self._keys[name]
        value = self._checked(key) if self.has(name) or key.required else self._default(key)
        self.keep(name, value if _is_written(key, value, self.has(name)) else None)
        return self._default_name if name == "name" and value is None else value

    def keep(self, name: str, value: Any) -> None:
        """Put a value that other code has checked into the JSON form. None leaves the key out."""
        self._kept[name] = value

    def read_rest(self) -> dict[str, Any]:
        """The values of all keys that are not yet read or kept."""
        return {key.name: self.read(key.name) for key in self._keys if key.name not in self._kept}

    def json_form(self) -> dict[str, Any]:
        """The kept values, in the order of the keys."""
        return {
            key.name: self._kept[key.name]
            for key in self._keys
            if self._kept[key.name] is not None or key.written is Written.ALWAYS
        }

    def items(self, name: str) -> Iterator["KeyReader"]:
        """A reader for each object of a list. The caller reads all its keys before the next.

        Where the objects make up a list of names, one without a name is called by its number.
        """
        form, place = self._keys[name].form, self.place + name
        assert isinstance(form, Items)
        forms: list[dict[str, Any]] = []
        named: dict[str, int] = {}
        for index, item in enumerate(self._objects(name)):
            reader = self._item_reader(name, item, index)
            yield reader
            forms.append(reader.json_form())
            item_name = forms[-1].get("name") or str(index + 1)
            if form.names and named.setdefault(item_name, index) != index:
                raise InputError(f"{place}[{index}].name repeats the name {shown(item_name)}")
        if form.names:
            self.sizes[form.names] = len(forms)
        self.keep(name, forms or None)

    def first_item(self, name: str) -> "KeyReader":
        """A reader that only looks at the first object of a list, and keeps nothing."""
        return self._item_reader(name, self._objects(name)[0], 0)

    def _objects(self, name: str) -> Any:
        key, value, place = self._keys[name], self.given[name], self.place + name
        assert isinstance(key.form, Items)
        if key.required and not (fields.is_list(value) and len(value)):
            raise InputError(
                f"{place} is {shown(value)} but must be a list of at least one {key.form.noun}"
            )
        objects = () if value is None else fields.checked_list(value, place)
        limits.at_most(len(objects), key.form.most, place)
        return objects

    def _item_reader(self, name: str, item: Any, index: int) -> "KeyReader":
        form, keys = self._keys[name].form, self._keys.of_items(name)
        place = f"{self.place}{name}[{index}]"
        data = vars(item) if dataclasses.is_dataclass(item) else item
        required = [key.name for key in keys if key.required]
        with located(place):
            fields.check_keys(data, required, [key.name for key in keys if not key.required])
        for own_list in [each for each in self.sizes if f"{{{name}}}" in each]:
            del self.sizes[own_list]  # each stage has machines of its own
        default_name = str(index + 1) if isinstance(form, Items) and form.names else None
        return KeyReader(keys, data, self.sizes, f"{place}.", default_name)

    def _default(self, key: Key) -> Any:
        form = key.form.forms[0] if isinstance(key.form, Either) else key.form
        match form:
            case Names() | Choice() | Setting():
                return self._checked(key)  # their checks know the default
            case Subset():
                return fields.frozen(np.zeros(0, np.int64))
            case Each(None, Row(entries)):
                return fields.frozen(np.zeros((0, len(entries))))
            case Each() if key.default is not None:
                return fields.frozen(np.full(self._known_shape(form), float(key.default)))
            case Number() if key.default is not None:
                return float(key.default)
        return key.default

    def _checked(self, key: Key) -> Any:
        value, place = self.given[key.name], self.place + key.name
        form = self._form_of(key.form, value, place)
        match form:
            case Setting(check):
                return check(value, place)
            case Choice(options):
                return fields.choice(value, place, options)
            case Count(least, most):
                return fields.count(value, place, least=least, most=most)
            case Number():
                return float(_numbers(value, place, (), form))
            case Names(names):
                return fields.names(value, place, self.sizes[names])
            case Subset(names):
                shape = (0 if fields.is_empty(value) else None,)
                indices = fields.indices(value, place, shape, self.sizes[names])
                return fields.frozen(np.unique(indices))
            case Each(None, Row(entries)):
                return self._rows(entries, value, place)
            case Each(_, Number() as entry) if key.one_for_all and not fields.is_list(value):
                number = _numbers(value, place, (), entry)
                return fields.frozen(np.full(self._known_shape(form), number))
            case Each():
                return self._array(form, value, place)
        raise TypeError(f"the key {place} has no general check, so its constructor must keep it")

    def _form_of(self, form: Form, value: Any, place: str) -> Form:
        """Of several forms, the one with as many axes as the value."""
        if not isinstance(form, Either):
            return form
        for each in form.forms:
            if depth_of(each) == fields.depth(value):
                return each
        shapes = [self._shape(each, None) for each in form.forms]
        if any(None in shape for shape in shapes):
            return form.forms[0]  # whose check says what is wrong
        listed = ", ".join("×".join(map(str, shape)) for shape in shapes)
        raise InputError(f"{place} must have one of the shapes {listed}")

    def _array(self, form: Each, value: Any, place: str) -> Any:
        axes, entry = axes_of(form)
        shape = self._shape(form, value)
        if isinstance(entry, Index):
            array = fields.indices(value, place, shape, self.sizes[entry.names])
        else:
            assert isinstance(entry, Number)
            array = _numbers(value, place, shape, entry)
        for axis, size in zip(axes, array.shape, strict=True):
            if axis.names and axis.names not in self.sizes:
                most = limits.PERIODS if axis.names == "periods" else limits.ITEMS
                limits.at_most(size, most, axis.names)
                self.sizes[axis.names] = size
        return array

    def _rows(self, entries: tuple[Form, ...], value: Any, place: str) -> Any:
        """Rows of numbers, in which some columns are indices."""
        if fields.is_empty(value):
            return fields.frozen(np.zeros((0, len(entries))))
        rows = fields.numbers(value, place, (None, len(entries)), signed=True)
        for column, entry in enumerate(entries):
            elsewhere = np.arange(len(entries)) != column
            if isinstance(entry, Number):
                _require_range(rows, place, entry, elsewhere)
                continue
            assert isinstance(entry, Index)
            size = self.sizes[entry.names]
            fields.require(elsewhere | (rows == np.round(rows)), rows, place, "a whole number")
            is_index = (rows >= 0) & (rows < size)
            fields.require(elsewhere | is_index, rows, place, f"{entry.noun} from 0 to {size - 1}")
        return rows

    def _shape(self, form: Form, value: Any) -> tuple[int | None, ...]:
        """An array's shape, with None for what is not yet known. A square array must be square."""
        axes, _ = axes_of(form)
        sizes = dict(self.sizes)
        first = axes[0].names
        if first and fields.is_list(value) and len(value):
            sizes.setdefault(first, len(value))
        return tuple(sizes.get(axis.names) if axis.names else axis.length for axis in axes)

    def _known_shape(self, form: Form) -> tuple[int, ...]:
        axes, _ = axes_of(form)
        return tuple(self.sizes[axis.names] if axis.names else axis.length or 0 for axis in axes)


def _numbers(value: Any, place: str, shape: fields.Shape, entry: Number) -> Any:
    array: NDArray[Any]
    if entry.whole:
        array = fields.whole_numbers(value, place, shape, signed=True)
    else:
        array = fields.numbers(value, place, shape, signed=True, null=entry.null)
    _require_range(array, place, entry)
    return array


def _require_range(array: Any, place: str, entry: Number, exempt: Any = False) -> None:
    if not entry.signed:
        fields.require(exempt | ~(array < 0), array, place, "0 or more")
    if entry.above_zero:
        fields.require(exempt | ~(array <= 0), array, place, "above 0")


def _is_written(key: Key, value: Any, is_given: bool) -> bool:
    if key.written is Written.ALWAYS:
        return True
    if not is_given or key.written is Written.IF_GIVEN:
        return is_given
    if isinstance(key.form, Choice):
        return bool(value != key.form.options[0])
    if key.default is not None:
        return bool(np.any(value != key.default))
    is_empty = isinstance(value, np.ndarray) and not value.size
    return not is_empty and value is not False
