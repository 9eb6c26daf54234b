"""Fit the models of the cadence and of overlays to real clips and drawn scenes, and write their weights."""

import zlib
from collections.abc import Callable

import numpy as np

from scripts.fit import overlay_training, training
from scripts.fit.examples import examples, rare_examples
from scripts.fit.sources import from_command_line
from vsfieldtools.telecine.decide.evidence import model, overlays

CLIPS = {examples: 160, rare_examples: 60}  # From each source.


def main() -> None:
    with from_command_line("evidence", __doc__) as sources:

        def tables[T](name: str, tabulated: Callable[..., T]) -> list[T]:
            random = np.random.default_rng(zlib.crc32(name.encode()))
            return [tabulated(made, random) for make in CLIPS for made in sources.examples(name, CLIPS[make], make)]

        by_field = {name: training.joined(tables(name, training.tabulated)) for name in sources.paths}
        for names in sources.fits(model, overlays):
            table = training.joined([by_field[name] for name in names])
            np.savez(model.WEIGHTS, *training.trained(table, np.random.default_rng(0)))
            places = [table for name in names for some in tables(name, overlay_training.tabulated) for table in some]
            np.savez(overlays.WEIGHTS, *overlay_training.trained(places))


if __name__ == "__main__":
    main()
