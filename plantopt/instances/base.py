"""What every problem provides: an instance, a solution, and the evaluation of one by the other."""

import copy
import dataclasses
import functools
import hashlib
import inspect
import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np

from plantopt.errors import InputError, located, shown
from plantopt.instances import fields
from plantopt.instances.axes import NameLists, names_in
from plantopt.instances.digest import digest_of
from plantopt.instances.durations import TimeUnit
from plantopt.instances.features import Features
from plantopt.instances.keys import LABELS, Keys
from plantopt.instances.matching import Matcher, keys_by_position
from plantopt.instances.notes import Reading, collected, note, warnings_among
from plantopt.instances.reader import KeyReader
from plantopt.instances.rules import (
    RULES,
    RULES_WITHOUT_MODEL,
    KeyRule,
    Rule,
    breaches_of,
    content_of,
    cost_of,
    has_only_model,
    lacks_model,
    rules_to_evaluate,
)
from plantopt.version import FORMAT


@dataclass(frozen=True)
class Evaluation:
    """An evaluator's verdict on a solution.

    Attributes:
        violations: The rules that it breaks, in words.
        breakdown: Its cost, line by line.
        amounts: For each rule that it breaks, such as `apart` or a `Rule` of your own, how far.
        unmeasured: The number of its violations that have no such amount.
    """

    violations: tuple[str, ...]
    breakdown: dict[str, float]
    amounts: dict[str, float] = dataclasses.field(default_factory=dict, compare=False, repr=False)
    unmeasured: int = dataclasses.field(default=0, compare=False, repr=False)

    @property
    def feasible(self) -> bool:
        """Whether the solution breaks no rule."""
        return not self.violations

    @property
    def objective(self) -> float:
        """The total cost."""
        return float(sum(self.breakdown.values()))


@dataclass(frozen=True, eq=False)
class Solution:
    """Base of the solution classes, whose fields are the keys of their JSON form."""

    def to_dict(self) -> dict[str, Any]:
        """The JSON form.

        Returns:
            The fields that are set, as lists and numbers.
        """
        values = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        return {key: fields.plain(value) for key, value in values.items() if value is not None}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self.to_dict() == other.to_dict()


S = TypeVar("S", bound=Solution)


class Instance(ABC, Generic[S]):
    """Base of the problem classes, whose keyword arguments are the keys of their JSON form.

    An instance is read-only once it is built; `replace` makes a changed copy.

    Attributes:
        problem: The problem's name, as in files.
        name: The instance's own name, if it has one.
        currency: The currency of its costs, if stated. It is only shown.
        notes: What was assumed, converted or dropped while its data were read.
        rules: Your own rules, if `with_rules` made it.
    """

    problem: ClassVar[str]
    name: str | None
    currency: str | None = None
    notes: tuple[str, ...] = ()
    rules: tuple[Rule, ...] = ()
    _frozen = False
    _reading = Reading()  # of an instance from sheets
    # By its fingerprint, the one that version 0.2.0 gave the same sheets in another unit.
    _released_fingerprints: Mapping[str, str] = {}
    _without_rules: Any = None  # of a variant: the instance that it was made from

    # The record of each key.
    _keys: ClassVar[Keys] = Keys()

    # Keys of items that are only shown, and so are no part of the fingerprint.
    _shown_keys: ClassVar[tuple[str, ...]] = ()
    _omits_shown_keys = False  # from `to_dict`, as for a user's own sheets

    # The keys that are rules. The problem's own evaluator and model know nothing of them.
    _key_rules: ClassVar[tuple[KeyRule, ...]] = ()

    # The lines that the problem's own evaluator may put into a breakdown.
    _cost_lines: ClassVar[tuple[str, ...]] = ()

    # The JSON form in arrays. It holds the keys as they were given: a grid stays a grid.
    _values: dict[str, Any]

    # No solution costs less, but for the rules.
    _least_cost: ClassVar[float] = 0.0

    # What people call 1 less the cost, if they know that figure better. It is shown beside costs.
    _complement: ClassVar[str | None] = None

    # The gap, as a share of the cost, up to which a solution counts as optimal. It is above 0
    # only where the evaluator's own tolerances keep a valid bound from meeting the cost.
    _optimal_gap: ClassVar[float] = 0.0

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.__init__ = _freezing(cls.__init__)  # type: ignore[method-assign]

    def __setattr__(self, name: str, value: object) -> None:
        # A new private attribute, such as a cache, changes no data.
        if self._frozen and (not name.startswith("_") or hasattr(self, name)):
            raise _read_only(name)
        super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        raise _read_only(name)

    def __getstate__(self) -> dict[str, Any]:
        # Rules are told apart by identity, which the copy of a key's rule would lose.
        caches = ("_rules", "_relaxations")
        return {name: value for name, value in vars(self).items() if name not in caches}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        # Pickling and copying make arrays writable.
        _freeze_arrays([value for name, value in state.items() if not name.startswith("_")])

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """Build an instance from its JSON form.

        Args:
            data: The keys and values, as `to_dict` gives them.

        Returns:
            The instance.

        Raises:
            InputError: If a key is missing or unknown, or a value is invalid.
        """
        arguments = inspect.signature(cls).parameters.values()
        required = [each.name for each in arguments if each.default is each.empty]
        optional = [each.name for each in arguments if each.default is not each.empty]
        fields.check_keys(data, required, [*optional, "format", "problem"])
        return cls(**{key: data[key] for key in required + optional if data.get(key) is not None})

    def replace(self, **changes: Any) -> Self:
        """A copy with some keys changed, checked like any new instance.

        Args:
            **changes: New values, as the constructor takes them. `None` removes a key.

        Returns:
            The new instance. It keeps the warnings of this one.

        Raises:
            InputError: If a key is unknown, or a value does not fit the others.
        """
        changed = self.from_dict(self._values | changes)
        vars(changed)["notes"] = tuple(dict.fromkeys([*self.warnings, *changed.notes]))
        vars(changed)["_omits_shown_keys"] = self._omits_shown_keys
        vars(changed)["_reading"] = Reading(details=self._reading.details)
        if "currency" not in changes:  # one that only a sheet's headings gave is no key
            vars(changed)["currency"] = self.currency
        return changed.with_rules(*self.rules) if self.rules else changed

    def with_rules(self, *rules: Rule) -> Self:
        """A variant: this instance with further constraints or costs.

        Args:
            *rules: The rules, which join any that the instance has already.

        Returns:
            An instance that every function takes but `write`, since a file cannot hold code.

        Raises:
            InputError: If one is not a `Rule`, or its name is that of another rule or cost line.
        """
        taken = {*self._cost_lines, *(rule.name for rule in self._rules)}
        for rule in rules:
            if not isinstance(rule, Rule):
                raise InputError(f"expected a plantopt.Rule, found {shown(rule)}")
            if rule.name in taken:
                raise InputError(f"a rule or a cost line is called {rule.name!r} already")
            taken.add(rule.name)
        variant = copy.copy(self)
        for cached in ("features", "fingerprint", "_rules", "_relaxations"):
            vars(variant).pop(cached, None)
        vars(variant).update(
            rules=(*self.rules, *rules), _without_rules=self._without_rules or self
        )
        for rule in filter(has_only_model, rules):
            text = (
                f"The rule {rule.name!r} has only a model, so it forbids and costs nothing. "
                "Give it a violation or a cost, by which solutions are judged."
            )
            vars(variant)["notes"] = (*variant.notes, text)
            note(text)
        return variant

    def to_dict(self) -> dict[str, Any]:
        """The JSON form.

        Returns:
            The keys as they were given, so a grid is still a grid, with `format` and `problem`.
        """
        omitted = self._shown_keys if self._omits_shown_keys else ()
        values = self._keys.without(self._values, omitted)
        return {"format": FORMAT, "problem": self.problem, **fields.plain(values)}

    @property
    def warnings(self) -> list[str]:
        """The notes that say that data were left out, or could well be read in another way."""
        return warnings_among(self.notes)

    @cached_property
    def fingerprint(self) -> str:
        """A SHA-256 hash of everything but `name` and `currency`, the same in every file format.

        That of a variant covers its rules' code, and the values that this code refers to.
        """
        return self._present_fingerprint()

    def _present_fingerprint(self) -> str:
        return digest_of(self) if self._code() else self._data_fingerprint()

    def _data_fingerprint(self) -> str:
        data = self._keys.without(self._values, self._shown_keys)
        data = data | {label.name: None for label in LABELS}
        content = json.dumps([self.problem, _hashable(data)], sort_keys=True)
        return hashlib.sha256(content.encode()).hexdigest()

    def _code(self) -> list[Any]:
        """What the fingerprint holds of the user's functions."""
        return [content_of(rule) for rule in self.rules]

    @cached_property
    def features(self) -> Features:
        """The optional parts of the problem that this instance uses, mostly named as their keys."""
        used = self._keys.features(self._values) | self._further_features()
        if self.rules:
            used |= {RULES, RULES_WITHOUT_MODEL} if any(map(lacks_model, self.rules)) else {RULES}
        return frozenset(used)

    def solution(self, given: Solution | Mapping[str, Any]) -> S:
        """A solution object or its JSON form, checked for shape and index ranges only.

        Args:
            given: A solution object or its JSON form, in which names may stand for indices, and a
                mapping by name for a list.

        Returns:
            The problem's solution object.

        Raises:
            InputError: If a key, a name, a shape or an index does not fit the instance.
        """
        data = vars(given) if isinstance(given, Solution) else given
        with located("solution"):
            if not isinstance(data, Mapping):
                raise InputError(f"expected a solution or its JSON form, found {shown(given)}")
            if not isinstance(given, Solution):
                data = self._by_position(data)
            return self._parse_solution(data)

    def evaluate(self, given: Solution | Mapping[str, Any]) -> Evaluation:
        """Evaluate anyone's solution.

        Args:
            given: As for `solution`.

        Returns:
            An object with `feasible`, `violations`, `objective` and `breakdown`.

        Raises:
            InputError: If it does not fit the instance. A broken rule is a violation, not an error.
        """
        return self._evaluate_with_rules(self.solution(given))

    def _evaluate_with_rules(self, solution: S) -> Evaluation:
        evaluation = self._evaluate(solution)
        if not self._rules:
            return evaluation
        violations, breakdown, amounts = [*evaluation.violations], dict(evaluation.breakdown), {}
        for rule in rules_to_evaluate(self._rules):
            try:
                breaches, cost = breaches_of(rule, self, solution), cost_of(rule, self, solution)
            except InputError:
                if evaluation.feasible:
                    raise
                continue  # a user's function need not make sense of an impossible solution
            if breaches:
                violations += [each.text for each in breaches]
                amounts[rule.name] = float(sum(each.amount for each in breaches))
            if rule.cost:
                breakdown[rule.name] = cost
        return Evaluation(tuple(violations), breakdown, amounts, len(evaluation.violations))

    @cached_property
    def _rules(self) -> tuple[Rule, ...]:
        return (*(rule for rule in self._key_rules if rule.name in self.features), *self.rules)

    def _finish(self, reader: KeyReader) -> None:
        """End a constructor: each key that it has not read itself becomes an attribute."""
        vars(self).update(reader.read_rest())
        self._values = reader.json_form()

    @cached_property
    def _names(self) -> NameLists:
        """Every list of names, such as `jobs` and `machines of Cutting`."""
        return names_in(self._keys.forms, self, {})

    def _by_position(self, data: Mapping[str, Any], *, partial: bool = False) -> dict[str, Any]:
        """A solution's keys without names. If `partial`, what is unknown or missing is None."""
        unit = TimeUnit(self._values.get("time_unit"), self._keys.time_unit)
        return Matcher(self._names, unit, partial=partial).solution(self._keys.solution, data)

    @abstractmethod
    def _parse_solution(self, data: Mapping[str, Any]) -> S:
        """Copy `data`, whose values are lists or arrays, into a solution object."""

    @abstractmethod
    def _evaluate(self, solution: S) -> Evaluation:
        """Call the problem's evaluator."""

    @abstractmethod
    def describe(self) -> str:
        """The size in words.

        Returns:
            A phrase such as "6 departments on 6 locations, 5 periods".
        """

    def __repr__(self) -> str:
        rules = "".join(f", with {rule.name!r}" for rule in self.rules)
        return f"<{type(self).__name__}: {self.describe()}{rules}>"

    def _further_features(self) -> set[str]:
        """The features that are not keys."""
        return set()

    def _infeasibility(self) -> str | None:
        """Why no solution exists, where a quick argument proves that."""
        return None

    def _with_cheapest_allocation(self, solution: S) -> S:
        """The solution with each customer at its cheapest site, where nothing forbids that."""
        return solution

    def _advice(self, solution: S) -> list[str]:
        """Sentences for the notes of a result with this solution."""
        return []

    def _cost_step(self) -> float | None:
        """A number of which the optimal cost is certainly a whole multiple, if one is known."""
        return None


P = TypeVar("P", bound=Instance[Any])


def attach_notes(instance: Instance[Any], notes: Iterable[str]) -> None:
    """Make `notes` those of a new instance, and pass them on to the user."""
    vars(instance)["notes"] = tuple(notes)
    for text in instance.notes:
        note(text)


def _freezing(constructor: Callable[..., None]) -> Callable[..., None]:
    """A constructor that takes data by name, keeps its notes and leaves the instance read-only."""

    def build(self: Instance[Any], arguments: tuple[Any, ...], keys: dict[str, Any]) -> None:
        if not hasattr(constructor, "__wrapped__"):  # else an inherited wrapper matches the names
            keys = keys_by_position(self._keys, keys)
        constructor(self, *arguments, **keys)

    @functools.wraps(constructor)
    def construct(self: Instance[Any], /, *arguments: Any, **keys: Any) -> None:
        if type(self).__init__ is not construct:  # a subclass is still being built
            build(self, arguments, keys)
            return
        with collected() as notes:
            build(self, arguments, keys)
        attach_notes(self, notes)
        self._frozen = True

    return construct


def _read_only(name: str) -> AttributeError:
    return AttributeError(
        f"an instance is read-only; instance.replace({name}=...) makes a changed copy"
    )


def _freeze_arrays(value: object) -> None:
    """Make every array within `value` read-only."""
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
    elif isinstance(value, list | tuple | dict):
        for entry in value.values() if isinstance(value, dict) else value:
            _freeze_arrays(entry)
    elif dataclasses.is_dataclass(value):
        _freeze_arrays(vars(value))


def _hashable(value: Any) -> Any:
    """`value` in JSON's types, with each array replaced by its shape and a hash."""
    if isinstance(value, np.ndarray):
        data = np.ascontiguousarray(value + 0.0, dtype="<f8")
        return [value.shape, hashlib.sha256(data.tobytes()).hexdigest()]
    if isinstance(value, Mapping):
        return {key: _hashable(entry) for key, entry in value.items() if entry is not None}
    if isinstance(value, list | tuple):
        return [_hashable(entry) for entry in value]
    return fields.plain(value)
