"""Filling the kernel cache from a second process, since numba compiles on one thread in each.

It brings `ivtc`'s first start down by over a quarter, which is why it is worth a process.
If that process fails, its kernels are missing from the cache, and are compiled as usual.
"""

import contextlib
import os
import pkgutil
import subprocess
import sys
import threading
from collections.abc import Mapping
from pathlib import Path


def start(jobs: Mapping[str, threading.Event]) -> None:
    """Compile the kernels with these "module:name"s in order. Each event is clear while its kernel is awaited."""
    # In a program that embeds Python, the executable may be that program.
    if Path(sys.executable or "").name.lower().startswith("python") and not getattr(sys, "frozen", False):
        for done in jobs.values():
            done.clear()
        threading.Thread(target=_run, args=(jobs,), daemon=True).start()


def _run(jobs: Mapping[str, threading.Event]) -> None:
    try:
        with contextlib.suppress(OSError), _launched(*jobs) as process:
            for done, _ in zip(jobs.values(), process.stdout or (), strict=False):
                done.set()
    finally:
        for done in jobs.values():
            done.set()


def _launched(*names: str) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"import {__name__} as compiler; compiler.main()", *names],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


def main() -> None:
    """Print a line for each kernel that is done. With nobody left to read it, that ends the process."""
    for name in sys.argv[1:]:
        pkgutil.resolve_name(name).compiled()
        print(name, flush=True)
