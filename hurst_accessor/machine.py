"""The memory and the cores that this process may use, which in a container are not the host's."""

import contextlib
import ctypes
import functools
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path

_CGROUPS, _OWN_CGROUP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def available_memory() -> float:
    """The bytes that this process could still have, as far as the system tells."""
    if sys.platform == "win32":
        return _windows_memory()
    import resource

    page, cap = os.sysconf("SC_PAGE_SIZE"), resource.getrlimit(resource.RLIMIT_AS)[0]
    limits = [os.sysconf("SC_PHYS_PAGES") * page]
    limits += [one[0] for name in ("memory.max", "memory.limit_in_bytes") for one in _limits(name)]
    if cap > 0:
        with contextlib.suppress(OSError), open("/proc/self/statm", encoding="utf-8") as sizes:
            cap -= int(sizes.read().split()[0]) * page
        limits.append(cap)
    return min(limits)


def core_count() -> int:
    own = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(own or 1, _quota())


@functools.cache
def _quota() -> int:
    shares = [quota / period for quota, period in _limits("cpu.max")]
    old = zip(_limits("cpu.cfs_quota_us"), _limits("cpu.cfs_period_us"), strict=False)
    shares += [quota / period for (quota,), (period,) in old if quota > 0]
    return math.ceil(min(shares, default=1 << 20))


def _limits(name: str) -> Iterator[list[int]]:
    """The numbers in a file of our control group, and of each group above it, that sets a limit."""
    try:
        groups = [
            line.split(":", 2) for line in _OWN_CGROUP.read_text(encoding="utf-8").splitlines()
        ]
    except OSError:
        return
    for _, controllers, path in groups:
        if controllers and name.partition(".")[0] not in controllers.split(","):
            continue
        for group in (own := Path(path.lstrip("/")), *own.parents):
            with contextlib.suppress(OSError, ValueError):  # "max" is no limit
                text = (_CGROUPS / controllers / group / name).read_text(encoding="utf-8")
                yield list(map(int, text.split()))


def _windows_memory() -> float:
    # MEMORYSTATUSEX is its own size and the load in one word, and then the physical memory.
    status = (ctypes.c_uint64 * 8)(64)
    done = getattr(ctypes, "windll").kernel32.GlobalMemoryStatusEx(status)  # noqa: B009
    return float(status[1]) if done else 1 << 40
