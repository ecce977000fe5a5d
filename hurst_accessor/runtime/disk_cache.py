"""Numba's files of compiled kernels: their names, and what to do when they cannot be used."""

import atexit
import contextlib
import functools
import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

_PACKAGE = Path(__file__).parent.parent


@functools.cache
def digest() -> str:
    """Of every source. Numba looks only at a kernel's own file, and misses a change to a helper."""
    total = hashlib.sha256()
    for path in sorted(_PACKAGE.rglob("*.py")):
        total.update(path.read_bytes())
    return total.hexdigest()[:16]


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
    return f"{function.__name__}_{digest()}"


def holds(function: Callable[..., object]) -> bool:
    """Whether a kernel has been compiled for some types. This does not start numba."""
    folders = _folders(Path(function.__code__.co_filename))
    # The digest reads every source, so first see whether any version is there.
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
