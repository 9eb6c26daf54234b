"""What becomes of a weave that combs though the cadence matched it."""

import numpy as np
import scipy

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.telecine.decide.output_frames import Pick, because
from vsfieldtools.telecine.decide.picture_costs import Reason
from vsfieldtools.telecine.measure.grid import grown

SUSPECT = 0.35  # A weave that costs more than this to call clean has its blocks looked at.
MOSTLY = 0.6  # If over this share of them comb, it is deinterlaced.
PROVEN = 2.0  # The log odds of combing at which a smaller part is mended.
SPECK = 0.05  # A combed part is ignored if it has under this share of the blocks of the largest.
FAINT_REACH = (4, 0)  # Rows and columns of blocks round a combed part, in which it combs faintly.


def with_combing(pick: Pick, torn: Array, combed: Array, *, proven: bool) -> tuple[Pick, Array]:
    """What becomes of a weave in which captions tear some blocks and others comb, and the blocks to mend."""
    if combed.mean() > MOSTLY and not torn.any():
        return pick._replace(first=pick.second, reason=Reason.LONE), torn
    if not (proven and combed.any()):
        return pick, torn
    # A block or two by themselves are coding error, and would stretch the box to mend over good picture.
    parts, _ = scipy.ndimage.label(grown(combed, 1, 1))
    sizes = np.bincount(parts[combed], minlength=parts.max() + 1)
    # Where a part combs plainly, it combs faintly round that too, and the pixels there tell which.
    area = grown((sizes >= max(1, SPECK * sizes.max()))[parts], *FAINT_REACH)
    return because(pick, Reason.PARTLY_COMBED)._replace(partly_combed=True), torn | area
