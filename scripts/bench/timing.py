"""What the speed benchmarks play, and how they time it."""

import argparse
import statistics
import time
from pathlib import Path

import vapoursynth as vs

from scripts.bench.material.cases import Case
from scripts.bench.material.footage import add_noise, in_memory, load
from scripts.bench.peers import Tool
from vsfieldtools.telecine.pulldown import interlace, spread

FILM_FRAMES = 120


def options(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--threads", type=int, default=2)
    return parser


def source(path: Path, width: int, height: int) -> vs.VideoNode:
    film = load(path, width, height, slice(FILM_FRAMES))
    return in_memory(add_noise(interlace(film, spread(film.num_frames // 4 * 4)), 2, 0))


def play(clip: vs.VideoNode) -> None:
    for _ in clip.frames(close=True, collect_garbage=False):  # That would time a search of all Python's objects.
        pass


def rate(tool: Tool, video: vs.VideoNode) -> float:
    """Source frames a second, building the filter included."""
    began = time.perf_counter()
    play(tool(video, Case("3:2", video, ())))
    return video.num_frames / (time.perf_counter() - began)


def rates(tools: dict[str, Tool], video: vs.VideoNode, rounds: int) -> dict[str, float]:
    """The median rate over some rounds, in each of which every tool takes a turn."""
    for tool in tools.values():
        rate(tool, video[:10])
    found = [[rate(tool, video) for tool in tools.values()] for _ in range(rounds)]
    return {name: statistics.median(values) for name, *values in zip(tools, *found, strict=True)}
