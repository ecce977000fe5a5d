"""Time calls, and write tables into the manual, between `<!-- name -->` and `<!-- end -->`."""

import os
import platform
import re
import time
from importlib.metadata import version
from pathlib import Path

import numpy as np

DOCS = Path(__file__).parent.parent / "docs"


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def publish(page, name, text):
    print(f"\n{text}\n", flush=True)
    path, marked = DOCS / page, re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    updated, count = marked.subn(
        lambda m: f"{m[1]}\n{text}\n\n{m[2]}", path.read_text(encoding="utf-8")
    )
    if count != 1:
        raise ValueError(f"{page} has no place marked {name}.")
    path.write_text(updated, encoding="utf-8")


def machine(*packages):
    info = Path("/proc/cpuinfo")
    model = (
        re.search(r"model name\s*: (.*)", info.read_text(encoding="utf-8"))
        if info.exists()
        else None
    )
    versions = ", ".join(f"{package} {version(package)}" for package in packages)
    return (
        f"Measured on {os.cpu_count()} cores of {model[1] if model else platform.machine()}, with "
        f"Python {platform.python_version()}, {versions}."
    )


def seconds(call):
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def best_times(*calls, rounds=7):
    """Warm each call, then take turns, so that a slow spell of the machine falls on all alike."""
    for call in calls:
        call()
    return np.min([[seconds(call) for call in calls] for _ in range(rounds)], axis=0)
