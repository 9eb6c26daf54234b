"""Cutting a row of votes into stretches of yes and no, by Viterbi's method."""

import numpy as np

from vsfieldtools.kernels.arrays import Array


def likeliest(votes: Array, flips: Array) -> Array:
    """1 or 0 for each vote, which is above 0 for yes. `flips` is what a change of answer costs before each."""
    leads, carried = [], 0.0  # How much cheaper yes is, given the votes so far.
    for vote, flip in zip(votes.tolist(), flips.tolist(), strict=True):
        carried = min(max(carried, -flip), flip) + vote
        leads.append(carried)
    answers, answer = [], leads[-1] >= 0
    for carried, flip in zip(reversed(leads), reversed([*flips[1:].tolist(), 0.0]), strict=True):
        answer = carried >= 0 if abs(carried) >= flip else answer
        answers.append(answer)
    return np.array(answers[::-1], np.int64)
