"""Time every tool at 1080i on one thread and on several, and at 8 bits and at 10.

A shared machine's speed drifts, so each ratio compares two runs that follow each other.
"""

import re
import shutil
import subprocess
import sysconfig
import tempfile
from pathlib import Path

import numpy as np
import vapoursynth as vs

from bench.every_tool import TOOLS, prepared, save_sources
from bench.peers import print_head, print_row
from bench.timing import options, rate

VSPIPE = shutil.which("vspipe", path=sysconfig.get_path("scripts"))
SCRIPT = Path(__file__).parent / "bench" / "piped.vpy"


def piped_rate(folder: Path, name: str, threads: int) -> float:
    """Output frames a second by vspipe's own clock, which starts when the script has been read."""
    values = [f"tool={name}", f"folder={folder}", f"threads={threads}"]
    command = [VSPIPE, *(word for value in values for word in ("-a", value)), SCRIPT, "--"]
    said = subprocess.run(command, check=True, capture_output=True).stderr
    return float(re.findall(rb"([0-9.]+) fps", said)[-1])


def one_round(folder: Path, name: str, eight: vs.VideoNode, ten: vs.VideoNode, threads: int) -> list[float]:
    piped_gain = piped_rate(folder, name, threads) / piped_rate(folder, name, 1)
    vs.core.num_threads = 1
    alone = rate(TOOLS[name], eight)
    vs.core.num_threads = threads
    usual = rate(TOOLS[name], eight)
    return [usual, usual / rate(TOOLS[name], ten), piped_gain, usual / alone]


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("--rounds", type=int, default=11)
    parser.add_argument("--only", nargs="+", choices=TOOLS, default=list(TOOLS))
    arguments = parser.parse_args()

    gain = f"{arguments.threads} threads against one"
    print_head("Tool", "Frames a second", "Time at 10 bits against 8", f"{gain}, vspipe", f"{gain}, frames()")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        save_sources(folder)
        for name in arguments.only:
            clips = [prepared(folder, name, bits) for bits in (8, 10)]
            rounds = [one_round(folder, name, *clips, arguments.threads) for _ in range(arguments.rounds)]
            speed, depth, *gains = np.percentile(rounds, (50, 25, 75), axis=0).T
            ranges = (f"{middle:.2f} ({low:.2f} to {high:.2f})" for middle, low, high in gains)
            print_row(name, f"{speed[0]:.0f}", f"{depth[0]:.2f}", *ranges)


if __name__ == "__main__":
    main()
