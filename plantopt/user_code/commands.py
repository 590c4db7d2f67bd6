"""The command of `exec:COMMAND`: its words, its placeholders, and the files that it names."""

import functools
import hashlib
import itertools
import os
import platform
import re
import shlex
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from plantopt.errors import InputError, shown
from plantopt.user_code.values import value_text

PREFIX = "exec:"
DEFAULT_SECONDS = 10
BACKSLASH_ESCAPES = os.name != "nt"  # on Windows it separates folders

_PLACEHOLDER = re.compile(r"\{\{([^\W\d]\w*)\}\}|\{([^\W\d]\w*)\}")  # {{name}} is the text {name}
_DOTTED_NAME = re.compile(r"[^\W\d]\w*(?:\.\w+)*")
_IMPLIED_SUFFIXES = (".class", ".m")  # Java and MATLAB are given a name in place of a file
_GIVEN_BY_THE_RUN = {"instance", "seed", "time_limit"}


@dataclass(frozen=True)
class Command:
    """A program with its arguments.

    Attributes:
        words: The program and its arguments, with their placeholders.
        files: The hash of each file that the words name or imply, by its path.
        digest: A hash of the words, of those files, and of a program that is found on the PATH.
        folder: The working folder in which the command was given.
        host: The machine on which it was given.
    """

    words: tuple[str, ...]
    files: dict[str, str]
    digest: str
    folder: str
    host: str

    @property
    def name(self) -> str:
        """A short name: that of the program, or of the script that an interpreter is given."""
        named = [path for path in self.files if any(path in word for word in self.words)]
        own = [path for path in named if path != self.words[0] or not os.path.isabs(path)]
        return Path(own[0] if own else self.words[0]).stem

    @property
    def placeholders(self) -> set[str]:
        """The names in braces."""
        return {name for word in self.words for _, name in _PLACEHOLDER.findall(word) if name}

    @property
    def default_seconds(self) -> float | None:
        """The time limit where the user gives none. Only a command that asks for it has one."""
        return DEFAULT_SECONDS if "time_limit" in self.placeholders else None

    @property
    def working_folder(self) -> str:
        """Where the program runs. A worker that lacks `folder` uses its own."""
        return self.folder if os.path.isdir(self.folder) else os.getcwd()

    def check(self, parameters: Mapping[str, Any]) -> None:
        """Refuse the command if this machine cannot run it with these parameters."""
        for name in sorted(self.placeholders - _GIVEN_BY_THE_RUN - set(parameters)):
            raise InputError(
                f"{{{name}}} has no value; give a parameter of that name, "
                f"or write {{{{{name}}}}} for the text itself"
            )
        for name in sorted(set(parameters) - (self.placeholders - _GIVEN_BY_THE_RUN)):
            raise InputError(f"the command has no placeholder for the parameter {shown(name)}")
        if self.host != platform.node() and (changed := self.changed_files()):
            raise InputError(
                f"the worker {platform.node()} has no identical copy of {', '.join(changed)} in "
                f"{self.working_folder}. A command's files do not travel: share or copy them"
            )
        self.filled(parameters)

    def changed_files(self) -> list[str]:
        """The named files that are now missing or different."""
        folder = self.working_folder
        return [path for path, old in self.files.items() if _hash(Path(folder, path)) != old]

    def filled(self, values: Mapping[str, Any]) -> list[str]:
        """The words with these values filled in, and with the program's full path."""

        def value(found: re.Match[str]) -> str:
            if found[1]:
                return f"{{{found[1]}}}"
            return value_text(values[found[2]]) if found[2] in values else found[0]

        program, *arguments = (_PLACEHOLDER.sub(value, word) for word in self.words)
        if path := _executable(program, self.working_folder):
            return [path, *arguments]
        if os.path.isfile(os.path.join(self.working_folder, program)):
            raise InputError(f"{program} is not executable; put its interpreter before it")
        raise InputError(
            f"there is no program {program} in {self.working_folder} or on the PATH; "
            "a path with spaces needs quotes"
        )


def pack_command(text: str) -> Command:
    """The command that `exec:COMMAND` gives. Nothing is run."""
    words = words_of(text.removeprefix(PREFIX))
    if words is None:
        raise InputError("the command has a quote that is not closed")
    if not words or "\0" in text:
        raise InputError("a program is given as exec:COMMAND, such as 'exec:./mine {instance}'")
    # A file may also be the value of an option, or one of a list, as in Java's class path.
    paths = [path for word in words for path in (word, *re.split(f"[=,{os.pathsep}]", word))]
    paths += _implied_files(words, [".", *filter(os.path.isdir, paths)])
    files = {path: content for path in paths if (content := _hash(Path(path)))}
    program = _executable(words[0], os.getcwd())
    content = repr((words, files, program and _hash(Path(program))))
    digest = hashlib.sha256(content.encode()).hexdigest()
    return Command(tuple(words), files, digest, os.getcwd(), platform.node())


def words_of(command: str) -> list[str] | None:
    """A command split at the spaces outside quotes; None if a quote is left open."""
    lexer = shlex.shlex(command, posix=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    lexer.escape = "\\" if BACKSLASH_ESCAPES else ""
    try:
        return [os.path.expanduser(word) if word.startswith("~/") else word for word in lexer]
    except ValueError:
        return None


def _implied_files(words: list[str], folders: list[str]) -> list[str]:
    """The Java class or MATLAB function that a command calls, and the others in its folder."""
    names = [name.replace(".", "/") for word in words[1:] for name in _DOTTED_NAME.findall(word)]
    found: set[str] = set()
    for folder, name, suffix in itertools.product(folders, names, _IMPLIED_SUFFIXES):
        if os.path.isfile(called := Path(folder, name + suffix)):
            found.update(path.as_posix() for path in called.parent.glob(f"*{suffix}"))
    return sorted(found)


def _executable(program: str, folder: str) -> str | None:
    on_path = None if os.path.dirname(program) else shutil.which(program)
    local = os.path.join(folder, program)
    return on_path or shutil.which(local) or shutil.which(f"{local}.exe")


def _hash(path: Path) -> str | None:
    """The hash of a file's content; None for anything but a readable file."""
    try:
        state = path.stat()
        version = (state.st_size, state.st_mtime_ns, state.st_ctime_ns)
        return _content_hash(path.absolute(), version) if path.is_file() else None
    except (OSError, ValueError):
        return None


@functools.lru_cache
def _content_hash(path: Path, version: tuple[int, ...]) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
