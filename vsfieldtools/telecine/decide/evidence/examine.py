"""From a window's measurements to its evidence. Every filter that decides anything begins here."""

from typing import NamedTuple

import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.telecine.decide.evidence import chroma, field_order, model, overlays, progressive, split_screen
from vsfieldtools.telecine.decide.evidence.costs import IMPOSSIBLE, Evidence, Signs, weigh
from vsfieldtools.telecine.measure import by_field
from vsfieldtools.telecine.measure.features import describe
from vsfieldtools.telecine.measure.grid import grown
from vsfieldtools.telecine.measure.measurements import UNKNOWN_ORDER, Measurements
from vsfieldtools.telecine.measure.notes import DOUBLED, FADING

IN_WHOLE_FRAMES = 3.5  # Log odds against an overlay that tears frames which are flagged as fields, but seem whole.


class Findings(NamedTuple):
    evidence: Evidence
    orders: Array  # By frame, 1 for top field first.
    chroma_lag: int  # Fields.


def examine(
    measurements: Measurements,
    given: Array,
    *,
    trust_flags: bool = True,
    trust_progressive: bool = False,
    hardsubs: bool = True,
) -> Findings:
    """`given` is the field order by frame, where the user has named one.

    Elsewhere it is that of the frame's flag, or of the content if there is no flag. Unless `trust_flags`, content
    that plainly contradicts a flag wins. With `trust_progressive`, a frame with no order at all stays whole.
    """
    energies, grid, notes = measurements.energies, measurements.grid, measurements.notes
    flagged = np.where(given == UNKNOWN_ORDER, measurements.orders, given)
    orders = field_order.detect(energies, grid.inner, flagged, (given != UNKNOWN_ORDER) | trust_flags)
    features, spread = describe(energies, orders, grid.inner)
    odds = model.odds(features, len(grid.inner))

    unflagged = flagged == UNKNOWN_ORDER
    whole = progressive.whole_frames(odds, ~unflagged) | (unflagged & trust_progressive)
    if whole.all():  # Votes on the order are noise.
        orders = np.where(unflagged, orders[0], flagged)

    lag, colour_motion, ghosts = 0, np.zeros(spread.size), np.zeros(spread.size, bool)
    if len(grid.shapes) > 1:
        weaves, changes = by_field.chroma_totals(energies, orders, grid)
        lag, colour_motion = 0 if whole.all() else chroma.lag(odds, weaves), chroma.motion(odds, weaves, changes)
        ghosts = ghosts if lag or whole.all() else chroma.ghosts(odds, weaves)
        if lag or ghosts.any():
            energies[:, :, grid.starts[1] :] = 0  # It would pass for captions.

    doubt = np.where(whole, np.where(unflagged, IMPOSSIBLE, IN_WHOLE_FRAMES), 0).repeat(2)
    sought = hardsubs and doubt.min() < IMPOSSIBLE
    torn, steps = overlays.find(measurements, orders, odds, doubt) if sought else overlays.none(grid, spread.size)
    masked = torn.any(axis=(1, 2))
    # The model compares a field with those round it, so the same blocks are left out of them all.
    ignored = grid.to_flags(grown(torn, model.CONTEXT)) if masked.any() else None

    def odds_in(blocks: Array) -> model.Odds:
        left_out = None if ignored is None else ignored.take(blocks, 1)
        part = describe(energies.take(blocks, 2), orders, range(blocks.size), left_out)
        return model.odds(part[0], blocks.size)

    if ignored is not None:
        bare = model.odds(describe(energies, orders, grid.inner, ignored)[0], len(grid.inner))
        odds = model.Odds(*np.where(masked | np.roll(masked, 1), bare, odds))
    if not whole.all():
        odds = split_screen.following_film(odds, map(odds_in, grid.sides()))
    for field in np.flatnonzero(steps).tolist():
        torn[field] &= not by_field.is_flawed(energies, orders, field, torn[field])
    for field in np.flatnonzero(torn.any(axis=(1, 2)) & ~steps).tolist():
        torn[field] &= not by_field.is_intact(energies, orders, field, torn[field])
    signs = Signs(
        odds=odds,
        colour=colour_motion,
        ghosts=ghosts,
        spread=spread,
        torn=torn,
        steps=steps,
        stepping=notes[:, FADING] * ~(whole & unflagged),
        doubled=notes[:, DOUBLED] > 0,
    )
    return Findings(weigh(signs, orders, whole, unflagged & trust_progressive), orders, lag)
