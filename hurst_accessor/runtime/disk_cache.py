"""Numba's files of compiled kernels: their names, and what to do when they cannot be used."""

import atexit
import contextlib
import functools
import hashlib
import os
import pickle
import shutil
import sys
import tempfile
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any, get_args

from .linking import LINKED

_PACKAGE = Path(__file__).parent.parent
# These decide how any kernel is compiled.
_COMPILER = ("runtime/compiler.py", "runtime/jit.py", "numerics/simd/instructions.py")


@functools.cache
def digest(kernel: Callable[..., object]) -> str:
    """Of the files and constants that a kernel uses. Numba looks only at the kernel's own file."""
    files, constants, seen = {_PACKAGE / name for name in _COMPILER}, [], set()
    pending: list[Any] = [kernel]
    while pending:
        used = pending.pop()
        if isinstance(used, int | float | tuple) or hasattr(type(used), "__array__"):
            constants.append(pickle.dumps(used))
        elif not isinstance(used, type | types.FunctionType):
            pending += get_args(used)
        elif used not in seen and used.__module__.startswith(_PACKAGE.name):
            seen.add(used)
            files.add(Path(str(sys.modules[used.__module__].__file__)))
            pending += _used_by(LINKED[used].source if used in LINKED else used)
    sources = (path.read_bytes() for path in sorted(files))
    return hashlib.sha256(b"".join([*sources, *constants])).hexdigest()[:16]


def _used_by(owner: Any) -> list[object]:
    """The types that a function or a named tuple declares, and the names that a function reads."""
    used = list(owner.__annotations__.values())
    if isinstance(owner, types.FunctionType):
        names, known = owner.__code__.co_names, owner.__globals__
        modules = (known[k] for k in names if isinstance(known.get(k), types.ModuleType))
        scopes = [known, *(vars(one) for one in modules if one.__name__.startswith(_PACKAGE.name))]
        used += [scope[name] for scope in scopes for name in names if name in scope]
    return used


def files_of(name: str, folder: Path) -> list[Path]:
    return list(folder.glob(f"*.{name}-*.nb[ic]"))


def forget(name: str, folder: Path) -> None:
    for path in files_of(name, folder):
        with contextlib.suppress(OSError):
            path.unlink()


def _folders(source: Path) -> list[Path]:
    """Where the kernels of a source file are kept, if the folder could be written."""
    if stated := os.environ.get("NUMBA_CACHE_DIR"):
        return list(Path(stated).glob(f"{source.parent.name}_*"))
    return [source.parent / "__pycache__"]


def name_of(function: Callable[..., object]) -> str:
    return f"{function.__name__}_{digest(function)}"


def holds(function: Callable[..., object]) -> bool:
    """Whether a kernel has been compiled for some types. This does not start numba."""
    folders = _folders(Path(function.__code__.co_filename))
    # The digest reads several files, so first see whether any version is there.
    held = [folder for folder in folders if files_of(f"{function.__name__}_*", folder)]
    return any(files_of(name_of(function), folder) for folder in held)


def copy_read_only(name: str, source: Path, folder: Path) -> None:
    """Numba will not read a folder that it cannot write, as in an image that another user built."""
    if files_of(name, folder):
        return
    for other in _folders(source):
        # The index comes last, so that no other process finds it without its data.
        for path in sorted(files_of(name, other)) if other != folder else ():
            with contextlib.suppress(OSError):
                shutil.copyfile(path, partial := folder / f"{path.name}.{os.getpid()}")
                partial.replace(folder / path.name)


@functools.cache
def scratch_folder() -> str:
    """For a process that can write to none of numba's own."""
    folder, owner = tempfile.mkdtemp(prefix="hurst-accessor-"), os.getpid()

    @atexit.register
    def remove() -> None:
        if os.getpid() == owner:  # and not a forked child
            shutil.rmtree(folder, ignore_errors=True)

    return folder
