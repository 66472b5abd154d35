"""Users' Python files: running one for a function in it, and telling them from libraries."""

import contextlib
import importlib
import runpy
import sys
import sysconfig
import traceback
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

from branchsim._errors import InputError, brief
from branchsim.reading.numbers import suggestion

_PACKAGE = Path(__file__).resolve().parents[2]
_added_to_path: set[str] = set()
files_run: set[Path] = set()


def names_a_function(text: object) -> bool:
    """Whether the text has the form ``file.py:name``."""
    if not isinstance(text, str):
        return False
    file, _, name = text.strip().rpartition(":")
    return bool(file) and name.isidentifier()


def load_function(text: str, flag: str, call: str) -> Callable[..., Any]:
    """Run the file of ``file.py:name`` as it is now. ``call`` shows what should be defined."""
    file, _, name = text.strip().rpartition(":")
    path = Path(file).expanduser()
    if not path.is_file():
        raise InputError(f"{flag} names {path}, which is not a file. Check its name and folder.")
    files_run.add(path)
    try:
        with _beside(path.resolve().parent):
            names = runpy.run_path(str(path), run_name="branchsim_user")
    except (Exception, SystemExit) as error:
        raise InputError(
            f"{flag} {path} raised {type(error).__name__} as it was loaded: {brief(error, 300)}"
            f"{place_of(error)}\nFix the file so that Python can import it."
        ) from error
    function: Callable[..., Any] | None = names.get(name)
    if not callable(function):
        close = suggestion(name, [key for key, value in names.items() if callable(value)])
        raise InputError(f"{flag} {path} has no function '{name}'.{close}\nDefine {call} there.")
    return function


@contextlib.contextmanager
def _beside(folder: Path) -> Iterator[None]:
    """Let a file import its neighbours, as a script can. The next load reads them afresh."""
    sys.path[:] = [entry for entry in sys.path if entry not in _added_to_path]
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
        _added_to_path.add(str(folder))
    importlib.invalidate_caches()
    # Python's bytecode files miss an edit that keeps a file's length and falls in the same second.
    before, unwritten = set(sys.modules), sys.dont_write_bytecode
    sys.dont_write_bytecode = True
    try:
        yield
    finally:
        sys.dont_write_bytecode = unwritten
        for name in set(sys.modules) - before:
            file = getattr(sys.modules[name], "__file__", None) or ""
            top = folder / name.partition(".")[0]
            neighbour = Path(file).resolve().with_suffix("").is_relative_to(top)
            if neighbour and file.endswith(".py") and is_users(file):
                del sys.modules[name]


@cache
def is_users(file: str) -> bool:
    """Whether a file belongs to neither Python, branchsim nor an installed library."""
    if file.startswith("<"):
        return not file.startswith("<frozen")
    path = Path(file).resolve()
    homes = [_PACKAGE, Path(sysconfig.get_path("stdlib")).resolve()]
    # On a cluster, libraries are often installed in folders of any name on PYTHONPATH.
    searched = (Path(entry).resolve() for entry in sys.path)
    homes += [folder for folder in searched if folder in path.parents and _has_libraries(folder)]
    installed = {"site-packages", "dist-packages"} & set(path.parts)
    return not installed and not any(map(path.is_relative_to, homes))


def _has_libraries(folder: Path) -> bool:
    return any(folder.glob("*.dist-info"))


def place(file: str, line: int | None) -> str:
    return f" ({Path(file).name}, line {line})"


def place_of(error: BaseException) -> str:
    """The deepest line of the user's own that an error passed through, if there is one."""
    frames = traceback.extract_tb(error.__traceback__)
    outside = [f for f in frames if not Path(f.filename).resolve().is_relative_to(_PACKAGE)]
    own = [frame for frame in outside if is_users(frame.filename)]
    return place(own[-1].filename, own[-1].lineno) if own else ""
