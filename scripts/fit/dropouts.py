"""Fit the four dropout networks to real clips, drawn scenes, and drawn and real marks, and write their weights."""

import argparse
import functools
import gc
import multiprocessing
import pickle
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import vapoursynth as vs
from scipy.linalg import block_diag

from scripts.bench.material.blank_tapes import real_marks
from scripts.bench.material.cases import SAMPLES
from scripts.bench.material.footage import in_memory, sample
from scripts.fit import tape_tables
from scripts.fit.adam import descended, fitted
from scripts.fit.footage import add_folder, clips_for
from scripts.fit.tape_examples import example
from scripts.fit.tape_tables import STORED
from scripts.fit.training import Table, joined
from vsfieldtools.dropouts.decide import bands, bursts, marks
from vsfieldtools.kernels import network

EXAMPLES, AT_A_TIME = 8000, 25
MOST_FRAMES, TALLEST = 300, 540  # Of one clip, from its middle.
DRAWN = 0.25  # The share of the examples.
BATCH = 512
# Widths, steps and decay.
CELLS = (64, 64, 32, 2), 120000, 0.012
ROWS = (64, 32, 2), 40000, 0.08
RUNS = (64, 32, 1 + marks.KINDS), 16000, 0.35
CLOSER_RUNS = RUNS[0], 50000, 0.08  # This fit sees very fast motion too. The mean of the two errs less than either.
CLOSER_SHARE = 0.25
BURSTS = (32, 32, 1), 12000, 0.1
ROUGH = 4000, 0.1  # Steps and decay of a first fit, which finds the hard cases.


@functools.cache
def _footage(path: Path) -> vs.VideoNode:
    clip = vs.core.bs.VideoSource(str(path), cachemode=0).std.SetFieldBased(0)
    height = min(clip.height, TALLEST)
    clip = clip[max(0, (clip.num_frames - MOST_FRAMES) // 2) :][:MOST_FRAMES]
    held = in_memory(clip.resize.Bicubic(clip.width * height // clip.height // 2 * 2, height, vs.YUV420P8))
    gc.freeze()  # Every pass over a clip ends with a collection.
    return held


def _make(clips: Sequence[Path], tapes: Sequence[Path], file: Path) -> None:
    vs.core.num_threads = 1
    if not file.exists():
        random = np.random.default_rng(int(file.stem))
        footage = None if random.random() < DRAWN else _footage(clips[random.integers(len(clips))])
        file.write_bytes(pickle.dumps(example(footage, list(map(real_marks, tapes)), random)))


def trained(table: Table, widths: Sequence[int], steps: int, decay: float) -> list[np.ndarray]:
    """From features that are kept as bytes."""
    random, sample = np.random.default_rng(0), table.inputs[::20].astype(np.float32)
    offset, spread = sample.mean(axis=0), sample.std(axis=0) + 0.1 * STORED
    weights = table.weights / table.weights.mean()

    def batch() -> tuple[np.ndarray, ...]:
        chosen = random.integers(len(weights), size=BATCH)
        return (table.inputs[chosen] - offset) / spread, table.labels[chosen], weights[chosen]

    first, *others = descended((len(offset), *widths), batch, steps, random, decay)
    scaled = first[:-1] / spread[:, None]
    return [np.vstack([scaled * STORED, first[-1] - offset @ scaled]), *others]


def averaged(one: Sequence[np.ndarray], other: Sequence[np.ndarray]) -> list[np.ndarray]:
    """One network of three layers that gives the mean of two, in which the other has `CLOSER_SHARE`."""
    middle = np.vstack([block_diag(one[1][:-1], other[1][:-1]), np.append(one[1][-1], other[1][-1])])
    ours, theirs = (1 - CLOSER_SHARE) * one[2], CLOSER_SHARE * other[2]
    last = np.vstack([ours[:-1], theirs[:-1], ours[-1] + theirs[-1]])
    return [np.hstack([one[0], other[0]]), middle, last]


def _saved(path: Path, layers: list[np.ndarray]) -> list[np.ndarray]:
    np.savez(path, *layers)
    print("wrote", path.name, flush=True)
    return network.widened(layers)


def fit(pool: ProcessPoolExecutor, files: Sequence[Path]) -> None:
    def gathered[T](job: Callable[..., T], *given: object, items: Sequence[object] = files) -> list[T]:
        return list(pool.map(functools.partial(job, *given), items, chunksize=AT_A_TIME))

    def tables(*layers: object, items: Sequence[Path] = files) -> list[Table]:
        return list(map(joined, zip(*gathered(tape_tables.cells_and_rows, *layers, items=items), strict=True)))

    cells, rows = tables(None, None, items=files[: len(files) // 8])
    rough = pool.submit(trained, cells, CELLS[0], *ROUGH), pool.submit(trained, rows, ROWS[0], *ROUGH)
    cells, rows = tables(*(network.widened(each.result()) for each in rough))
    of_rows = pool.submit(trained, rows, *ROWS)
    layers = _saved(marks.CELL_WEIGHTS, trained(cells, *CELLS)), _saved(bands.WEIGHTS, of_rows.result())
    judged = gathered(tape_tables.judged, *layers)
    hurried = gathered(functools.partial(tape_tables.judged, hurried=True), *layers, items=files[: len(files) // 5])
    closer = pool.submit(trained, tape_tables.run_table(judged + hurried), *CLOSER_RUNS)
    of_runs = _saved(marks.RUN_WEIGHTS, averaged(trained(tape_tables.run_table(judged), *RUNS), closer.result()))
    table = joined([each for each in gathered(tape_tables.burst_table, of_runs, items=judged) if each])
    _saved(bursts.WEIGHTS, fitted(table.inputs, table.labels, table.weights / table.weights.mean(), *BURSTS, 0.1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_folder(parser)
    parser.add_argument("--keep", type=Path, help="keep the examples in this folder, and reuse those there")
    parser.add_argument("--without", nargs="*", default=[], help="names of clips and blank tapes to leave out")
    arguments = parser.parse_args()
    further = clips_for("dropouts", arguments.footage)
    clips = [*map(sample, (*SAMPLES, "bikes")), *further]  # That has the most real motion.
    sources = [
        [path for path in paths if path.stem not in arguments.without]
        for paths in (clips, clips_for("marks", arguments.footage))
    ]
    pool = ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn"))
    with pool, tempfile.TemporaryDirectory() as scratch:
        (folder := arguments.keep or Path(scratch)).mkdir(exist_ok=True)
        files = [folder / f"{k}.pickle" for k in range(EXAMPLES)]
        list(pool.map(functools.partial(_make, *sources), files, chunksize=AT_A_TIME))
        fit(pool, files)


if __name__ == "__main__":
    main()
