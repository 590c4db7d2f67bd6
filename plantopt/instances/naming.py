"""Finding an instance's lists of names: those that it is given, or else the labels of its data."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from plantopt.errors import InputError
from plantopt.instances import fields
from plantopt.instances.axes import Each, Edges, Form, Index, Items, NameLists, Names, Row, Subset
from plantopt.instances.labelled import (
    Labels,
    form_for,
    is_frame,
    is_pandas,
    is_plain,
    labelled,
    oriented,
    text_of,
)
from plantopt.instances.networks import is_graph, node_labels
from plantopt.instances.notes import note
from plantopt.instances.wording import listed


@dataclass(frozen=True)
class _Use:
    """A key that runs along a list or points into it: with these labels, or by position."""

    key: str
    labels: Labels | None


class Naming:
    """The lists of names in an instance's keys.

    Attributes:
        given: The lists that the keys state.
        inferred: The others, where labels give them.
        by_node_id: The lists that a graph's nodes name. There a whole number means a node.
    """

    def __init__(
        self, forms: Mapping[str, Form], keys: Mapping[str, Any], same_lists: Mapping[str, str]
    ) -> None:
        self.given: NameLists = {}
        self.by_node_id: set[str] = set()
        self._same_lists = same_lists
        self._uses: dict[str, list[_Use]] = defaultdict(list)
        self._seen: dict[str, set[str]] = defaultdict(set)
        # The first visit gathers the labels that tell which way round a table is.
        self._reads_tables = False
        self._visit_keys(forms, keys, "", {})
        self._uses.clear()
        self._reads_tables = True
        self._visit_keys(forms, keys, "", {})
        self.by_node_id -= set(self.given)
        self.inferred: NameLists = {
            key: names
            for key, uses in self._uses.items()
            if key not in self.given and (names := self._infer(key, uses))
        }
        for key in sorted(self.by_node_id):
            note(f"Every node is one of the {key}; to leave some as junctions, list the {key}.")
        if len(periods := self.inferred.get("periods", ())) > 1:
            note(f"The periods follow each other as their labels do: {listed(periods, most=12)}.")

    def _list(self, names: str, within: Mapping[str, str]) -> str:
        return self._same_lists.get(names) or names.format_map(within)

    def _visit_keys(
        self, forms: Mapping[str, Form], keys: Any, prefix: str, within: Mapping[str, str]
    ) -> None:
        for key, form in forms.items():
            if isinstance(keys, Mapping) and keys.get(key) is not None:
                self._visit(form_for(form, keys[key]), keys[key], prefix + key, within)

    def _visit(self, form: Form, value: Any, key: str, within: Mapping[str, str]) -> None:
        if isinstance(form, Names):
            if fields.is_list(value) and not isinstance(value, range):
                self._state(self._list(form.names, within), tuple(map(text_of, value)))
        elif isinstance(form, Items):
            self._visit_items(form, records(value), key, within)
        elif isinstance(form, Edges) and is_graph(value):
            labels = node_labels(value)
            self._use(form.names, within, _Use(key, labels))
            if labels.kind != "default":
                self.by_node_id.add(form.names)
        elif isinstance(form, Each) and isinstance(value, list) and not holds_indices(form):
            self._visit_each(form, value, key, within)  # which spares looking at every number
        elif is_plain(value) or hasattr(value, "toarray"):
            self._visit_array(form, value, key, within)
        elif isinstance(form, Each):
            self._visit_each(form, value, key, within)
        elif isinstance(form, Row) and isinstance(value, list | tuple):
            for entry_form, entry in zip(form.entries, value, strict=False):
                self._visit(entry_form, entry, key, within)

    def _visit_array(self, form: Form, value: Any, key: str, within: Mapping[str, str]) -> None:
        """Plain numbers use lists by position. One number for a whole list uses none."""
        if fields.is_list(value):
            has_positions = bool(value.shape[0] if hasattr(value, "shape") else len(value))
        else:
            has_positions = isinstance(form, Index) and value is not None
        for names in lists_in(form) if has_positions else ():
            if not (self._list(names, within) in self.by_node_id and holds_indices(form)):
                self._use(names, within, _Use(key, None))

    def _visit_items(self, form: Items, items: Any, key: str, within: Mapping[str, str]) -> None:
        if not isinstance(items, list | tuple):
            return
        names = tuple(item_name(item, at) for at, item in enumerate(items))
        if form.names:
            self._state(form.names, names)
        for at, (name, item) in enumerate(zip(names, items, strict=True)):
            inner = {**within, form.names or "": name}
            self._visit_keys(form.keys.forms, item, f"{key}[{at}].", inner)

    def _visit_each(self, form: Each, value: Any, key: str, within: Mapping[str, str]) -> None:
        if is_frame(value) and form.names and isinstance(form.entry, Each) and form.entry.names:
            if not self._reads_tables:
                return
            lists = (self._list(each, within) for each in (form.names, form.entry.names))
            value = oriented(value, *(self._seen[each] for each in lists))
        axis = labelled(value, form)
        if form.names:
            self._use(form.names, within, _Use(key, axis.labels if axis else None))
        if any(lists_in(form.entry)):
            for entry in axis.entries if axis else value if fields.is_list(value) else ():
                self._visit(form.entry, entry, key, within)

    def _state(self, key: str, names: tuple[str, ...]) -> None:
        self.given.setdefault(key, names)
        self._seen[key].update(names)

    def _use(self, names: str, within: Mapping[str, str], use: _Use) -> None:
        key = self._list(names, within)
        if use not in self._uses[key][-2:]:  # the rows of a table repeat one use
            self._uses[key].append(use)
            if use.labels and use.labels.kind != "default":
                self._seen[key].update(use.labels.texts)

    def _infer(self, key: str, uses: Sequence[_Use]) -> tuple[str, ...]:
        """All labels along a list, in the order in which they first occur."""
        names: dict[str, None] = {}
        orders: dict[tuple[str, ...], str] = {}  # each with a key that has it
        for use in uses:
            if use.labels is None or use.labels.kind == "default":
                continue
            texts = use.labels.texts
            if not (use.labels.are_foreign_to(names) and names.keys().isdisjoint(texts)):
                names |= dict.fromkeys(texts)
                orders.setdefault(texts, use.key)
        if not names:
            return ()
        by_position = [use for use in uses if use.labels is None or use.labels.kind == "default"]
        for use in by_position:
            if use.labels and set(use.labels.texts) == set(names):  # pandas would align these
                names = dict.fromkeys(use.labels.texts)
                orders.setdefault(use.labels.texts, use.key)
                by_position = [each for each in by_position if each.labels is None]
        if not by_position:
            return tuple(names)
        unlabelled = listed(dict.fromkeys(use.key for use in by_position), most=3)
        if len(orders) > 1:
            raise InputError(
                f"the labels of {listed(dict.fromkeys(orders.values()), most=3)} list the {key} "
                f"in different ways, so their order in {unlabelled} is unclear; use labels or "
                f"names there too, or give the list of {key}"
            )
        note(
            f"Without labels, the {key} in {unlabelled} are taken by position, in the order of "
            f"{next(iter(orders.values()))}: {listed(names, most=4)}."
        )
        return tuple(names)


def records(value: Any) -> Any:
    """A DataFrame of items as mappings, named by its labels unless it has a column `name`."""
    if not is_frame(value):
        return value
    items = value.astype(object).where(value.notna(), None).to_dict("records")
    if "name" in value.columns or value.index.tolist() == list(range(len(value))):
        return items
    return [item | {"name": text_of(label)} for label, item in zip(value.index, items, strict=True)]


def item_name(item: Any, position: int) -> str:
    """The name of a stage, a part or the like; by default its number, from 1."""
    name = item.get("name") if isinstance(item, Mapping) else getattr(item, "name", None)
    return name if isinstance(name, str) and not is_pandas(item) else str(position + 1)


def lists_in(form: Form) -> Iterator[str]:
    """The lists along which an array runs or into which it points."""
    if isinstance(form, Each | Index | Subset | Edges) and form.names:
        yield form.names
    for entry in _entries(form):
        yield from lists_in(entry)


def holds_indices(form: Form) -> bool:
    """Whether some values of an array are indices."""
    return isinstance(form, Index | Subset) or any(map(holds_indices, _entries(form)))


def _entries(form: Form) -> Sequence[Form]:
    if isinstance(form, Each):
        return [form.entry]
    return form.entries if isinstance(form, Row) else []
