"""A user's code by value: packed in the study's process, and loaded in a worker's."""

import functools
import hashlib
import importlib
import os
import pickle
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

from plantopt.errors import InputError, unknown
from plantopt.instances.base import Instance
from plantopt.instances.digest import Digest, is_installed
from plantopt.instances.internal import present_fingerprint
from plantopt.user_code import sources

# Set while a worker imports a user's file, which must not start the study anew.
IMPORTING = "PLANTOPT_IMPORTING_METHOD"


@dataclass(frozen=True)
class PackedFunction:
    """The name of a function in one of `modules`, or a pickled function that uses them.

    An instance that holds code is packed in the same way.
    """

    name: str
    digest: str
    modules: dict[str, sources.Source] = field(repr=False, compare=False)
    home: str = ""
    folder: str = ""
    pickled: bytes = field(default=b"", repr=False)


def pack_named(target: str) -> PackedFunction:
    """The function that `path.py:function` or `module:function` names. Nothing is run."""
    place, _, name = target.rpartition(":")
    if not place or not all(map(str.isidentifier, name.split("."))):
        raise InputError("a function is given as path.py:function or module:function")
    found: dict[str, sources.Source] = {}
    if place.endswith(".py"):
        path = Path(place).expanduser().absolute()
        if not path.is_file():
            raise InputError(f"there is no file {place}")
        home, root = path.stem.replace(".", "_"), path.parent
        if path.stem in sys.stdlib_module_names or path.stem == "plantopt":
            home += "_"  # so that it does not hide that module
        sources.gather(home, root, found, path)
    else:
        is_name = all(map(str.isidentifier, place.split(".")))
        module_root = sources.root_of(place) if is_name else None
        if module_root is None:
            raise InputError(f"there is no module {place}; a file's name must end in .py")
        home, root = place, module_root
        sources.gather(home, root, found)
    return PackedFunction(name, _digest(f"{home}:{name}", found), found, home, str(root))


def pack_live(function: Callable[..., Any]) -> PackedFunction:
    """A function as it is now, be it from a script, a notebook or a lambda."""
    import cloudpickle

    inner: Any = function
    while isinstance(inner, functools.partial):
        inner = inner.func
    name = getattr(inner, "__name__", type(inner).__name__)
    module = getattr(inner, "__module__", None) or "__main__"
    is_local = _local_root(module) is not None
    digest = Digest(is_home=lambda name: is_local and name == module)
    try:
        with _pickled_by_value([module] if is_local else []):
            pickled = cloudpickle.dumps(function)
        content = digest.of(function)
    except Exception as error:
        raise InputError(
            f"the function {name} cannot be sent to another process: {error}. Create such "
            "things inside it, or put it in a file and give it as path.py:function"
        ) from None
    found: dict[str, sources.Source] = {}
    for used in sorted(digest.modules):
        if root := sources.root_of(used) if used == module else _local_root(used):
            sources.gather(used, root, found)
    return PackedFunction(name, _digest(content, found), found, pickled=pickled)


def pack_instance(instance: Instance[Any]) -> PackedFunction:
    """A variant or a user's own problem as it is now, with all the user's code that it holds."""
    import cloudpickle

    homes: set[str] = set()

    def is_home(module: str) -> bool:
        homes.update([module] if _local_root(module) else [])
        return module in homes

    digest = Digest(is_home)
    found: dict[str, sources.Source] = {}
    digest.of([value for name, value in vars(instance).items() if not name.startswith("_")])
    for used in sorted(digest.modules):
        if root := _local_root(used):
            sources.gather(used, root, found)
    name = instance.fingerprint  # which is thereby cached, and travels with the instance
    try:
        with _pickled_by_value(homes):
            pickled = cloudpickle.dumps(instance)
    except Exception as error:
        raise InputError(
            f"the functions of {instance!r} cannot be sent to another process: {error}. "
            "Create such things inside them"
        ) from None
    content = _digest(present_fingerprint(instance), found)
    return PackedFunction(name, content, found, pickled=pickled)


def _local_root(module: str) -> Path | None:
    """Where a module comes from, if it is the user's own and not a library's."""
    top = module.partition(".")[0]
    if top in ("__main__", "plantopt") or top in sys.stdlib_module_names:
        return None
    root = sources.root_of(module)
    return None if root is None or is_installed(root) else root


@contextmanager
def _pickled_by_value(names: Iterable[str]) -> Iterator[None]:
    import cloudpickle

    with ExitStack() as stack:
        for name in (set(names) & set(sys.modules)) - cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(sys.modules[name])
            stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        yield


def _digest(content: str, found: dict[str, sources.Source]) -> str:
    texts = [(name, found[name].text) for name in sorted(found)]
    return hashlib.sha256(repr((content, texts)).encode()).hexdigest()


def _can_be_named(value: object) -> bool:
    return callable(value) or isinstance(value, Instance)


class LoadedFunction:
    """A packed function in a worker. Its modules are kept apart from any other function's."""

    def __init__(self, packed: PackedFunction, noun: str = "function") -> None:
        self._packed, self._noun = packed, noun
        self._modules: dict[str, ModuleType] = {}
        self._function: Callable[..., Any] | None = None

    @contextmanager
    def active(self) -> Iterator[Callable[..., Any]]:
        """The function, with its own modules in place for as long as the block lasts."""
        names, importer = self._packed.modules, sources.SourceImporter(self._packed.modules)
        hidden = {name: sys.modules.pop(name) for name in names if name in sys.modules}
        search_path = list(sys.path)
        sys.modules.update(self._modules)
        sys.meta_path.insert(0, importer)
        sys.path += filter(None, [self._packed.folder])
        try:
            self._function = self._function or self._load()
            yield self._function
        finally:
            sys.path[:] = search_path
            sys.meta_path.remove(importer)
            self._modules = {name: sys.modules.pop(name) for name in names if name in sys.modules}
            sys.modules.update(hidden)

    def keep_modules(self) -> None:
        """Leave the modules in place after `active`, for code that is called later."""
        sys.modules.update(self._modules)
        if self._packed.folder not in sys.path:
            sys.path.append(self._packed.folder)

    def _load(self) -> Callable[..., Any]:
        os.environ[IMPORTING] = "1"
        try:
            if self._packed.pickled:
                return pickle.loads(self._packed.pickled)
            found: Any = importlib.import_module(self._packed.home)
        finally:
            os.environ.pop(IMPORTING, None)
        for name in self._packed.name.split("."):
            if not _can_be_named(getattr(found, name, None)):
                known = [key for key, each in vars(found).items() if _can_be_named(each)]
                raise unknown(self._noun, name, known)
            found = getattr(found, name)
        return found
