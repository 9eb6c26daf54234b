"""The tools that are compared, each at its defaults, and how a comparison is run and printed."""

import argparse
import tempfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import vapoursynth as vs

import vsfieldtools as ft
from bench.cases import Case

type Tool = Callable[[vs.VideoNode, int], vs.VideoNode]  # Takes the video and its field order.

OURS: dict[str, Tool] = {
    "ft.ivtc": lambda video, order: ft.ivtc(video),
    "ft.tfm+ft.decimate": lambda video, order: ft.decimate(ft.tfm(video)),
}
PEERS: dict[str, Tool] = {
    "TFM+TDecimate": lambda video, order: video.tivtc.TFM(order=order).tivtc.TDecimate(),
    "TFM+TDecimate(mode=1)": lambda video, order: video.tivtc.TFM(order=order).tivtc.TDecimate(mode=1),
    "VFM+VDecimate": lambda video, order: video.vivtc.VFM(order).vivtc.VDecimate(),
}
# Matchers, which also take a mode. They mark combed frames without deinterlacing them, so only matching is judged.
MATCHERS: dict[str, Callable[[vs.VideoNode, int, int], vs.VideoNode]] = {
    "ft.tfm": lambda video, order, mode: ft.tfm(video, order, mode=mode, PP=1),
    "TFM": lambda video, order, mode: video.tivtc.TFM(order=order, mode=mode, PP=1),
}


def options(description: str | None) -> argparse.ArgumentParser:
    """The arguments that the accuracy benchmarks share."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("footage", nargs="*", type=Path, help="further progressive clips")
    parser.add_argument("--seed", type=int, default=0, help="varies phases, edits and noise")
    parser.add_argument("--keep", type=Path, help="keep the MPEG-2 files in this folder, and reuse those there")
    parser.add_argument("--only", default="", help="run only the cases whose name contains this")
    return parser


def encoded[C: Case](cases: Iterable[C], arguments: argparse.Namespace) -> Iterator[tuple[C, vs.VideoNode]]:
    """Each case that was asked for, with its decoded video."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        folder.mkdir(exist_ok=True)
        for case in cases:
            if arguments.only in case.name:
                yield case, case.video(folder, arguments.seed)


def print_row(*cells: object) -> None:
    """One row of a Markdown table."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_head(*cells: str) -> None:
    print()
    print_row(*cells)
    print_row(*["---"] * len(cells))
