"""The tools that are compared, each at its defaults."""

from collections.abc import Callable

import vapoursynth as vs

import vsfieldtools as ft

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


def print_row(*cells: object) -> None:
    """One row of a Markdown table."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_head(*cells: str) -> None:
    print()
    print_row(*cells)
    print_row(*["---"] * len(cells))
