"""A hash of what a live function does: its code and every value that it refers to.

A pickle will not serve, since it differs between two processes that define the same function.
"""

import dis
import functools
import hashlib
import sys
import sysconfig
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

# What Python adds to a class, in one process and not in another.
_INCIDENTAL = {"__dict__", "__weakref__", "__slotnames__", "__firstlineno__", "_abc_impl"}


def digest_of(value: Any) -> str:
    """The hash of a function or an instance, with all the user's own code that it calls."""
    return Digest(is_home=_is_users_module).of(value)


def is_installed(path: Path) -> bool:
    """Whether a path belongs to Python or to an installed library."""
    in_library = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return in_library or path.is_relative_to(sysconfig.get_path("stdlib"))


@functools.cache
def _is_users_module(name: str) -> bool:
    top = name.partition(".")[0]
    if top == "plantopt" or top in sys.stdlib_module_names:
        return False
    file = getattr(sys.modules.get(name), "__file__", None)
    return file is None or not is_installed(Path(file))


class Digest:
    """Hashes functions and classes by content if `is_home` holds of their module, else by name."""

    def __init__(self, is_home: Callable[[str], bool]) -> None:
        self.modules: set[str] = set()  # those it has named
        self._is_home = is_home
        self._seen: dict[int, tuple[object, str]] = {}  # holding the object keeps its id taken

    def of(self, value: Any) -> str:
        """The hash of a value."""
        if value is None or type(value) in (bool, int, float, complex, str, bytes):
            return repr(value)
        if id(value) not in self._seen:
            self._seen[id(value)] = (value, "cycle")
            content = ",".join(map(self.of, [type(value).__name__, *self._parts(value)]))
            self._seen[id(value)] = (value, hashlib.sha256(content.encode()).hexdigest())
        return self._seen[id(value)][1]

    def _parts(self, value: Any) -> list[Any]:
        if isinstance(value, ModuleType):
            self.modules.add(value.__name__)
            return [value.__name__]
        if isinstance(value, FunctionType | type) and not self._is_own(value):
            self.modules.add(value.__module__)
            return [value.__module__, value.__qualname__]
        if isinstance(value, FunctionType):
            names = sorted(set(self._names(value.__code__)) & set(value.__globals__))
            used = {name: value.__globals__[name] for name in names}
            used |= self._module_attributes(value.__code__, used)
            defaults = [value.__defaults__, value.__kwdefaults__]
            return [value.__code__, defaults, value.__closure__, used, vars(value)]
        if isinstance(value, type):
            members = {key: each for key, each in vars(value).items() if key not in _INCIDENTAL}
            return [value.__name__, value.__bases__, members]
        if isinstance(value, CodeType):
            names_used = [value.co_names, value.co_varnames, value.co_freevars]
            return [value.co_code, value.co_consts, value.co_exceptiontable, names_used]
        return self._content(value)

    def _content(self, value: Any) -> list[Any]:
        if hasattr(type(value), "_data_fingerprint"):  # an instance, to which its code may refer
            return [value._data_fingerprint(), *value._code()]
        if isinstance(value, np.ndarray) and value.dtype != object:
            return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
        if isinstance(value, set | frozenset):
            return sorted(map(self.of, value))
        if isinstance(value, Mapping) and not isinstance(value, defaultdict):
            return list(value.items())
        if type(value) in (list, tuple):
            return list(value)
        if isinstance(value, property | staticmethod | classmethod):
            return [getattr(value, name, None) for name in ("fget", "fset", "__func__")]
        if isinstance(getattr(value, "py_func", None), FunctionType):  # compiled by Numba
            return [value.py_func, getattr(value, "targetoptions", None)]
        try:
            return [value.cell_contents] if isinstance(value, CellType) else _reduced(value)
        except Exception:
            return [getattr(value, "__wrapped__", None) or repr(value)]

    def _is_own(self, value: FunctionType | type) -> bool:
        module = value.__module__
        return module in ("__main__", None) or "<" in value.__qualname__ or self._is_home(module)

    def _module_attributes(self, code: CodeType, used: Mapping[str, Any]) -> dict[str, Any]:
        """What code may read from the user's modules among its globals, as in `limits.MOST`."""
        return {
            f"{alias}.{name}": vars(module)[name]
            for alias, module in used.items()
            if isinstance(module, ModuleType) and self._is_home(module.__name__)
            for name in sorted(_attribute_names(code) & set(vars(module)))
        }

    def _names(self, code: CodeType) -> Iterator[str]:
        """The global names that code reads. Modules that it imports are noted on the way."""
        for instruction in dis.get_instructions(code):
            if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                yield instruction.argval
            elif instruction.opname == "IMPORT_NAME" and instruction.argval:
                self.modules.add(instruction.argval)
        for constant in code.co_consts:
            if isinstance(constant, CodeType):
                yield from self._names(constant)


def _attribute_names(code: CodeType) -> set[str]:
    inner = (_attribute_names(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*inner)


def _reduced(value: Any) -> list[Any]:
    """What pickling would build the value from."""
    parts = value.__reduce_ex__(4)
    if isinstance(parts, str):
        return [parts, getattr(value, "__wrapped__", None)]
    return [*parts[:3], *(list(items or ()) for items in parts[3:5])]
