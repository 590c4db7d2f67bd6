"""The instances of a study, each under a label of its own."""

import json
import os
import pickle
import zlib
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from plantopt import files
from plantopt.errors import InputError, shown
from plantopt.instances import notes
from plantopt.instances.base import Instance, attach_notes
from plantopt.instances.internal import holds_code
from plantopt.user_code.functions import PackedFunction, pack_instance


@dataclass(frozen=True)
class Case:
    """An instance, what the tables call it, and the file it came from."""

    label: str
    instance: Instance[Any]
    path: Path | None = None

    @cached_property
    def packed(self) -> bytes | PackedFunction:
        """The instance as a worker receives it."""
        if holds_code(self.instance):
            return pack_instance(self.instance)
        told = {"notes": self.instance.notes, "warnings": self.instance.warnings}
        content = {"data": self.instance.to_dict(), **told}
        return zlib.compress(json.dumps(content).encode(), 1)

    @property
    def warnings(self) -> list[str]:
        """The instance's warnings, as a study shows them."""
        start = f"{self.label}: the results hold for the data as read."
        return [f"{start} {warning}" for warning in self.instance.warnings]

    @property
    def key(self) -> str:
        """What a run's key holds of the instance."""
        packed = self.packed if holds_code(self.instance) else None
        return packed.digest if isinstance(packed, PackedFunction) else self.instance.fingerprint


def unpack(packed: bytes | PackedFunction) -> Instance[Any]:
    """A fresh copy of a packed instance."""
    if isinstance(packed, PackedFunction):
        return pickle.loads(packed.pickled)
    content = json.loads(zlib.decompress(packed))
    with notes.collected():  # the user saw them when the instance was read
        instance = files.from_dict(content["data"])
        attach_notes(instance, notes.marked(content["notes"], content["warnings"]))
    return instance


def cases_of(given: Any, read_options: Mapping[str, Any] | None = None) -> list[Case]:
    """The cases for instances or paths: one, a list, or a mapping from labels to them."""
    if isinstance(given, Instance | str | os.PathLike) or not isinstance(given, Iterable):
        given = [given]
    entries = given.values() if isinstance(given, Mapping) else given
    cases = [_case(entry, read_options or {}) for entry in entries]
    if not cases:
        raise InputError("there are no instances")
    if isinstance(given, Mapping):
        labels = [str(label) for label in given]
    else:
        counts = Counter(case.label for case in cases)
        labels = [str(c.path) if c.path and counts[c.label] > 1 else c.label for c in cases]
    labelled = zip(distinct(labels), cases, strict=True)
    return [Case(label, case.instance, case.path) for label, case in labelled]


def distinct(labels: Iterable[str]) -> list[str]:
    """The labels, with a number added to each repeat."""
    taken: dict[str, None] = {}
    for given in labels:
        label = given.encode(errors="backslashreplace").decode()  # a file's name may be any bytes
        unique, number = label, 1
        while unique in taken:
            number += 1
            unique = f"{label} ({number})"
        taken[unique] = None
    return list(taken)


def _case(entry: Any, read_options: Mapping[str, Any]) -> Case:
    if isinstance(entry, Case):
        return entry
    if isinstance(entry, Instance):
        return Case(entry.name or entry.problem, entry)
    if not isinstance(entry, str | os.PathLike):
        raise InputError(f"expected an instance or the path of one, found {shown(entry)}")
    instance = files.read_or_load(entry, read_options)
    stem = str(entry).rpartition(":")[2] if files.names_code(entry) else Path(entry).stem
    return Case(instance.name or stem, instance, Path(entry))
