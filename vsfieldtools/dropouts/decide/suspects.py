"""What may be damage, as a table with a line for each run of cells or band of rows."""

import numpy as np

from vsfieldtools.dropouts.decide import segments
from vsfieldtools.kernels.arrays import Array

# A band has `rows` rows of one field, from `row` on; a run has one. The odds are a logarithm, from its own frame alone.
SUSPECT = np.dtype([*segments.SEGMENT.descr, ("rows", "i4"), ("odds", "f4")])


def table(count: int, **columns: Array | float) -> Array:
    suspects = np.zeros(count, SUSPECT)
    for name, values in columns.items():
        suspects[name] = values
    return suspects


def as_segments(suspects: Array) -> Array:
    each = suspects.repeat(suspects["rows"])
    down = np.arange(len(each)) - (np.cumsum(suspects["rows"]) - suspects["rows"]).repeat(suspects["rows"])
    columns = {name: each[name] for name in ("left", "right", "kind")}
    return segments.table(each["row"] + 2 * down, **columns, error=each["error"] / each["rows"])
