"""The tools that are compared, each at its defaults, and how a comparison is run and printed."""

import argparse
import tempfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import vapoursynth as vs

import vsfieldtools as ft
from scripts.bench.material.cases import Case
from scripts.bench.models import leave_out

type Tool = Callable[[vs.VideoNode, Case], vs.VideoNode]


def _dropped(case: Case) -> int:
    """Frames in five."""
    return 3 if case.rate > 30 else 1


def _tivtc(video: vs.VideoNode, case: Case, mode: int) -> vs.VideoNode:
    matched = video if case.progressive else video.tivtc.TFM(order=case.flag - 1)
    return matched.tivtc.TDecimate(mode=mode, cycleR=_dropped(case))


def _vivtc(video: vs.VideoNode, case: Case) -> vs.VideoNode:
    """VDecimate drops one frame in a cycle, so 59.94 is halved first."""
    matched = video if case.progressive else video.vivtc.VFM(case.flag - 1)
    return matched[:: 2 if case.rate > 30 else 1].vivtc.VDecimate()


OURS: dict[str, Tool] = {
    "ft.ivtc": lambda video, case: ft.ivtc(video),
    "ft.tfm+ft.decimate": lambda video, case: ft.decimate(
        video if case.progressive else ft.tfm(video), 5, _dropped(case)
    ),
}
PEERS: dict[str, Tool] = {
    "TFM+TDecimate": lambda video, case: _tivtc(video, case, 0),
    "TFM+TDecimate(mode=1)": lambda video, case: _tivtc(video, case, 1),
    "VFM+VDecimate": _vivtc,
}


def options(description: str | None) -> argparse.ArgumentParser:
    """The arguments that the accuracy benchmarks share."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("footage", nargs="*", type=Path, help="progressive clips, in place of those of scikit-video")
    parser.add_argument("--seed", type=int, default=0, help="varies phases, edits and noise")
    parser.add_argument("--keep", type=Path, help="keep the damaged videos in this folder, and reuse those there")
    parser.add_argument("--only", default="", help="run only the cases whose name contains this")
    parser.add_argument("--held-out", type=Path, help="the folder of models that the fit made without each clip")
    return parser


def encoded[C: Case](cases: Iterable[C], arguments: argparse.Namespace) -> Iterator[tuple[C, vs.VideoNode]]:
    """Each case that was asked for, with its decoded video. With --held-out, our model has not seen its footage."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        folder.mkdir(exist_ok=True)
        for case in cases:
            if arguments.only in case.name:
                leave_out(case.name.split("/")[1].split()[0], arguments.held_out)
                yield case, case.video(folder, arguments.seed)


def print_row(*cells: object) -> None:
    """One row of a Markdown table."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_head(*cells: str) -> None:
    print()
    print_row(*cells)
    print_row(*["---"] * len(cells))
