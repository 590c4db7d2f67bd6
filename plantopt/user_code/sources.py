"""The source of a user's module, and of the modules beside it that it imports.

They are read without being run, and a worker later imports them from that copy.
"""

import ast
import importlib.abc
import importlib.util
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType

from plantopt.errors import located
from plantopt.formats.text import read_bytes
from plantopt.instances.digest import is_installed


@dataclass(frozen=True)
class Source:
    """A module's text, and where it stood."""

    path: str
    text: bytes

    @property
    def is_package(self) -> bool:
        """Whether the module has submodules."""
        return Path(self.path).name == "__init__.py"


def root_of(module: str) -> Path | None:
    """The folder from which a module is imported; the working folder comes first."""
    top = module.partition(".")[0]
    loaded = getattr(sys.modules.get(module), "__file__", None)
    if loaded:
        path = Path(loaded).absolute()
        depth = module.count(".")
        if path.name == "__init__.py":
            depth += 1
        return path.parents[min(depth, len(path.parents) - 1)]
    if _file_of(module, Path.cwd()):
        return Path.cwd()
    try:
        spec = importlib.util.find_spec(top)
    except (ImportError, ValueError):
        return None
    places = [*(spec.submodule_search_locations or ()), spec.origin] if spec else [None]
    return Path(places[0]).absolute().parent if places[0] else None


def gather(module: str, root: Path, found: dict[str, Source], path: Path | None = None) -> None:
    """Add to `found` a module under `root` and, from the same folder, whatever it imports."""
    top = module.partition(".")[0]
    path = path or _file_of(module, root)
    if module in found or path is None or top == "plantopt" or top in sys.stdlib_module_names:
        return
    with located(path):
        found[module] = source = Source(str(path), read_bytes(path) if path.is_file() else b"")
    if parent := module.rpartition(".")[0]:
        gather(parent, root, found, root.joinpath(*parent.split("."), "__init__.py"))
    for name in _imports(source, module if source.is_package else parent):
        if name.partition(".")[0] == top or not is_installed(root):
            gather(name, root, found)


def _file_of(module: str, root: Path) -> Path | None:
    stem = root.joinpath(*module.split("."))
    return next(filter(Path.is_file, (stem / "__init__.py", Path(f"{stem}.py"))), None)


def _imports(source: Source, package: str) -> Iterator[str]:
    """Every name that may be a module which the source imports."""
    try:
        tree = ast.parse(source.text)
    except (SyntaxError, ValueError, RecursionError):
        return  # importing it will say what is wrong
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            try:
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            except ImportError:
                continue
            yield base
            yield from (f"{base}.{alias.name}" for alias in node.names)


class SourceImporter(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Imports modules from gathered sources, whatever the disk now holds."""

    def __init__(self, sources: Mapping[str, Source]) -> None:
        self._sources = sources

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        source = self._sources.get(name)
        if source is None:
            return None
        spec = ModuleSpec(name, self, origin=source.path)
        spec.has_location = True
        if source.is_package:
            spec.submodule_search_locations = [str(Path(source.path).parent)]
        return spec

    def exec_module(self, module: ModuleType) -> None:
        source = self._sources[module.__name__]
        exec(compile(source.text, source.path, "exec", dont_inherit=True), vars(module))
