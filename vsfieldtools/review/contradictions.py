"""Finding the forced frames that the picture contradicts.

They are compared with the pictures that are found when nothing is forced. Only sure findings count, since
overrides are written for the places where `ivtc` is in doubt.
"""

import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.review.survey import Survey


def contradictions(survey: Survey, pairs: Array, forced: Array, dropped: Array) -> dict[int, str]:
    """What is wrong, by frame of the result.

    `pairs` has each of those frames' two fields. `forced` and `dropped` say what the files do to each source frame.
    """
    (first, second), looks = survey.picture_at(pairs).T, np.cumsum(survey.moved)
    sure, whole, distinct = survey.sure, survey.whole, survey.distinct
    woven, in_force = pairs[:, 0] != pairs[:, 1], forced[pairs[:, 1] >> 1]

    lost = distinct & (dropped[survey.starts >> 1] | dropped[(survey.stops - 1) >> 1])
    lost[first] = lost[second] = False
    # The frame that follows a loss may be the first that is not forced, so the one before it is blamed then.
    following = np.minimum(np.searchsorted(second, np.flatnonzero(lost)), len(pairs) - 1)
    after_loss = np.zeros(len(pairs), bool)
    after_loss[np.where(in_force[following], following, np.maximum(following - 1, 0))] = True

    faults = {
        "skips a picture": after_loss,
        "repeats a picture": woven & distinct[first] & np.append(False, (first[1:] == first[:-1]) & woven[:-1]),
        "deinterlaces a whole picture": ~woven & whole[first] & sure[first] & survey.moved[first],
        "weaves two pictures": (looks[first] != looks[second]) & (sure[first] | sure[second]),
    }
    return {n: fault for fault, frames in faults.items() for n in np.flatnonzero(frames & in_force).tolist()}
