"""Finding the blocks in which something laid over the film changes at video rate.

A caption that comes or goes combs one weave, in a part of the picture that is not where the film keeps
changing. One that crawls or fades changes in every field, even those that the film repeats.
Thin lettering shows as a line of fine detail that comes and stays.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.telecine.measure.by_field import FAINTEST
from vsfieldtools.telecine.measure.energies import DETAIL
from vsfieldtools.telecine.measure.grid import Grid, grown
from vsfieldtools.telecine.measure.measurements import Measurements
from vsfieldtools.telecine.measure.overlay_signs import (
    CONFINED,
    CYCLE,
    NEARBY,
    SHOWN,
    STAYS,
    find_fine,
    find_steady,
    find_steps,
    measure_stripes,
)

# A line of text is this many blocks long or more, this many times as long as high, and fills this share of its box.
LINE_LENGTH, LINE_SHAPE, LINE_DENSITY = 6, 3.0, 0.5
LINE_HEIGHT = 0.2  # Lines take up no more than this share of the rows, except in a small picture.
MARGINS = (1, 2)  # Rows and columns of blocks round the core.
# Coding error is scattered, so an overlay has to stand this many times above nearly all other blocks:
# the first if both its shape and its timing are a caption's, and more for each doubt.
NOTICEABLE, DISTINCT, PROMINENT, STARK, NEARLY_ALL = 2.0, 12.0, 30.0, 150.0, 0.98
CLEAN = -1.0  # Odds of combing, as a logarithm, under which a step is only coding error.
FILM_CONTRAST = 20.0  # Round an overlay, film's worst weaves comb this many times as much as its best.


class Overlays(NamedTuple):
    """By field, for its weave with the field before."""

    areas: Array  # A map of the luma blocks in which an overlay tears it.
    steps: Array  # Whether that is a caption that comes or goes, which a change of picture can look like.


def _is_line(maps: Array) -> Array:
    """Whether most of each map lies in a few long, well-filled rows."""
    counts = maps.sum(axis=2)
    main = counts * 3 >= counts.max(axis=1, keepdims=True)
    rows, filled = main.sum(axis=1), (counts * main).sum(axis=1)
    columns = (maps & main[:, :, None]).any(axis=1).sum(axis=1)
    long = (columns >= np.maximum(LINE_LENGTH, LINE_SHAPE * rows)) & (rows <= max(4, LINE_HEIGHT * maps.shape[1]))
    line: Array = long & (filled >= LINE_DENSITY * np.maximum(rows * columns, 1.5 * counts.sum(axis=1)))
    return line


def _prominence(values: Array, cores: Array, covered: Array) -> Array:
    """By field, how many times the core's mean exceeds nearly every block that is not covered."""
    rank = int(values.shape[1] * NEARLY_ALL)
    rest = np.partition(values * ~covered, rank, axis=1)[:, rank]
    ratio: Array = (values * cores).sum(axis=1, dtype=np.float64) / cores.sum(axis=1) / (rest + 1)
    return ratio


def _is_in_film(stripes: Array, field: int, covered: Array, *, or_still: bool) -> bool:
    """Whether the rest of the picture combs in some weaves near a field and not in others, or else in none."""
    rest = np.sort((stripes[max(1, field - CYCLE) : field + CYCLE + 1] * ~covered).sum(axis=1))
    return bool(rest[-3] > FILM_CONTRAST * (rest[2] + FAINTEST) or (or_still and rest[-1] < FAINTEST))


def _fine_steps(energies: Array, grid: Grid) -> Iterator[tuple[int, Array]]:
    """The field and area of each line of fine detail that comes and stays, or goes after staying.

    Thin outlined letters average out in a thumbnail, and weave no better whole than torn.
    """
    detail = energies[:, DETAIL, : grid.starts[1]]
    flags = np.empty((2, max(0, len(detail) - 4), grid.starts[1]), bool)
    find_fine(energies, flags)
    for coming, cores in zip((True, False), flags, strict=True):
        frames = np.flatnonzero(np.count_nonzero(cores, axis=1) >= LINE_LENGTH)
        maps = cores[frames].reshape(-1, *grid.shapes[0])
        lines = _is_line(maps)
        for k, area in zip(frames[lines].tolist(), grown(maps[lines], 0, *MARGINS), strict=True):
            before, now, after = detail[k + 1 : k + 4, cores[k]].sum(axis=1)
            fields_with_it = round(float(2 * (now - min(before, after)) / abs(after - before)))
            # A sharp edge that drifts through a row of blocks does not stay for long.
            shown = (detail[k + 3 : k + 3 + SHOWN] if coming else detail[max(0, k + 2 - SHOWN) : k + 2])[:, cores[k]]
            stays = len(shown) == SHOWN and np.mean(shown.max(axis=0) < STAYS * shown.min(axis=0)) > 2 / 3
            if stays and fields_with_it in (1, 2):
                yield 2 * k + 5 + (fields_with_it - 1) * (-1 if coming else 1), area


def none(grid: Grid, fields: int) -> Overlays:
    return Overlays(np.zeros((fields, *grid.shapes[0]), bool), np.zeros(fields, bool))


def find(measurements: Measurements, orders: Array, combed: Array) -> Overlays:
    """The overlays in consecutive frames, given each one's field order and the odds that each weave's luma combs."""
    energies, grid, count = measurements.energies, measurements.grid, 2 * orders.size
    (stripes, values), cores = measurements.spare, np.zeros((count, energies.shape[2]), bool)
    stripes[0] = 0
    areas, steps = none(grid, count)
    measure_stripes(energies, orders, stripes)

    restless = np.zeros(count, bool)
    find_steady(energies, orders, stripes, cores, values, restless)
    fields = np.flatnonzero(restless)
    maps = grid.to_map(cores[fields])
    wide = grown(maps, 0, *MARGINS)
    covered = grid.to_flags(wide)
    prominence = _prominence(values[fields], cores[fields], covered)
    line = _is_line(maps)
    found = line & (prominence > STARK / 2)
    # What is less plainly a caption, and has no film round it, is true video.
    for k in np.flatnonzero(~found & (prominence > np.where(line, DISTINCT, STARK))):
        found[k] = _is_in_film(stripes, fields[k], covered[k], or_still=line[k])
    if found.any():
        areas[fields[found]] = wide[found]
        # A coder that catches up with a change passes for one field, or in scattered places.
        lasting = areas[1:] & areas[:-1]
        areas[1:-1] &= lasting[1:] | lasting[:-1]
        plain = found & (prominence > PROMINENT)
        areas[fields[plain]] = wide[plain]
        areas = grown(areas, CYCLE // 2 + 1)
        stripes *= ~grid.to_flags(areas)

    verdicts = np.zeros(count, np.int64)
    find_steps(energies, orders, stripes, cores, values, verdicts)
    fields = np.flatnonzero(verdicts)
    maps = grid.to_map(cores[fields])
    wide = grown(maps, 0, *MARGINS) | areas[fields]
    prominence = _prominence(values[fields], cores[fields], grid.to_flags(wide))
    # Something that flies across the picture makes a step in each new place.
    company = np.convolve(verdicts > 1, np.ones(2 * NEARBY + 1))[NEARBY:-NEARBY][fields] - (verdicts[fields] > 1)
    line, lone = _is_line(maps), (verdicts[fields] > 1) & (company < 2) & (maps.mean(axis=(1, 2)) < CONFINED / 3)
    found = np.where(line, (prominence > NOTICEABLE) & (company < 3), lone & (prominence > PROMINENT))
    found &= (combed[fields] > CLEAN) | line & (prominence > DISTINCT)  # That may be faint, or in colour alone.
    areas[fields[found]], steps[fields[found]] = wide[found], True
    for field, area in _fine_steps(energies, grid):
        if not steps[field]:
            areas[field], steps[field] = areas[field] | area, True
    return Overlays(areas, steps)
