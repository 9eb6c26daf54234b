"""Time every tool at 1080i on one thread and on several, and at 8 bits and at 10.

A shared machine's speed drifts, so each ratio compares two runs that follow each other.
Processes of one thread each share nothing, so their gain is about the most that the machine allows.
"""

import functools
import multiprocessing
import re
import shutil
import subprocess
import sysconfig
import tempfile
import time
from concurrent.futures import Executor, ProcessPoolExecutor, wait
from pathlib import Path

import numpy as np
import vapoursynth as vs

from scripts.bench.every_tool import TOOLS, prepared, save_sources
from scripts.bench.peers import print_head, print_row
from scripts.bench.timing import options, rate

VSPIPE = shutil.which("vspipe", path=sysconfig.get_path("scripts"))
SCRIPT = Path(__file__).with_name("piped.vpy")


def piped_rate(folder: Path, name: str, threads: int) -> float:
    """Output frames a second by vspipe's own clock, which starts when the script has been read."""
    values = [f"tool={name}", f"folder={folder}", f"threads={threads}"]
    command = [VSPIPE, *(word for value in values for word in ("-a", value)), SCRIPT, "--"]
    said = subprocess.run(command, check=True, capture_output=True).stderr
    return float(re.findall(rb"([0-9.]+) fps", said)[-1])


@functools.lru_cache(2)
def source_for(folder: Path, name: str, bits: int) -> vs.VideoNode:
    return prepared(folder, name, bits)


def played_rate(folder: Path, name: str, threads: int, bits: int = 8) -> float:
    vs.core.num_threads = threads
    return rate(TOOLS[name], source_for(folder, name, bits))


def one_round(folder: Path, name: str, threads: int, others: Executor) -> list[float]:
    piped_gain = piped_rate(folder, name, threads) / piped_rate(folder, name, 1)
    beside = [others.submit(played_rate, folder, name, 1) for _ in range(threads - 1)]
    apart = played_rate(folder, name, 1) + sum(each.result() for each in beside)
    alone = played_rate(folder, name, 1)
    began, used = time.perf_counter(), time.process_time()
    usual = played_rate(folder, name, threads)
    busy = (time.process_time() - used) / (time.perf_counter() - began)
    return [usual, usual / played_rate(folder, name, threads, 10), busy, piped_gain, usual / alone, apart / alone]


def print_tool(folder: Path, name: str, threads: int, rounds: int) -> None:
    for bits in (8, 10):
        source_for(folder, name, bits)
    with ProcessPoolExecutor(max(1, threads - 1), multiprocessing.get_context("spawn")) as others:
        wait([others.submit(played_rate, folder, name, 1) for _ in range(threads - 1)])  # Each loads the source.
        found = [one_round(folder, name, threads, others) for _ in range(rounds)]
    speed, depth, busy, *gains = np.percentile(found, (50, 25, 75), axis=0).T
    ranges = (f"{middle:.2f} ({low:.2f} to {high:.2f})" for middle, low, high in gains)
    print_row(name, f"{speed[0]:.0f}", f"{depth[0]:.2f}", f"{busy[0]:.2f}", *ranges)


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("--rounds", type=int, default=11)
    parser.add_argument("--only", nargs="+", choices=TOOLS, default=list(TOOLS))
    arguments = parser.parse_args()

    ways = ("threads, vspipe", "threads, frames()", "processes")
    gains = [f"Gain from {arguments.threads} {way}" for way in ways]
    print_head("Tool", "Frames a second", "Time at 10 bits against 8", "Cores in use", *gains)
    with tempfile.TemporaryDirectory() as scratch:
        save_sources(Path(scratch))
        for name in arguments.only:
            print_tool(Path(scratch), name, arguments.threads, arguments.rounds)


if __name__ == "__main__":
    main()
