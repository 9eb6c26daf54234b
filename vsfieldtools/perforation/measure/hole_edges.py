"""The pixel loops that locate a hole: roughly by its whole outline, then exactly by short pieces of each edge.

A side is a row of numbers: its axis (0 if it tells x), its outward direction (-1 or 1), its position on that axis,
where its straight part starts and stops on the other, and the blur of its edge. Pixel k spans k to k + 1.
"""

import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.kernels.jit import helper, kernel

AXIS, OUTWARD, POSITION, START, STOP, BLUR = range(6)
PIECES = 12  # Of each side.
FIRST_PEAK = 0.4  # Going outwards, the edge is the first slope that has this share of the steepest's.
TEXTURE_WEIGHT = 0.5  # What texture inside an outline costs, beside the 1 that a full outline earns.


@helper
def _box_mean(sums: Array, top: int, left: int, bottom: int, right: int) -> float:
    return float(sums[bottom, right] - sums[top, right] - sums[bottom, left] + sums[top, left]) / max(
        1, (bottom - top) * (right - left)
    )


@kernel("void(f4[:, ::1], i8[:, ::1], i8[::1], f8, f8[:, ::1])")
def score_outlines(cells: Array, sides: Array, inside: Array, soft: float, scores: Array) -> None:
    """How well the sides fit, for each shift down and right. `inside` is the top, left, bottom and right of a box.

    Slopes count in full from a few times `soft`, so a strong edge elsewhere cannot outweigh a whole faint outline.
    `soft` is negative for a dark hole.
    `cells` is the reduced picture, `sides` has a row for each side in its units, and `scores` is by shift.
    """
    height, width = cells.shape
    sums = np.zeros((3, height + 1, width + 1), np.float32)
    limit, sign = np.float32(abs(soft)), np.float32(1 if soft > 0 else -1)
    for y in range(1, height - 1):
        a = b = c = np.float32(0)
        for x in range(1, width - 1):
            across, down = sign * (cells[y, x - 1] - cells[y, x + 1]), sign * (cells[y - 1, x] - cells[y + 1, x])
            scale = np.float32(1) / (abs(across) + abs(down) + limit)
            a, b, c = a + across * scale, b + down * scale, c + np.float32(1) - limit * scale
            sums[0, y + 1, x + 1], sums[1, y + 1, x + 1] = sums[0, y, x + 1] + a, sums[1, y, x + 1] + b
            sums[2, y + 1, x + 1] = sums[2, y, x + 1] + c
    slopes_across, slopes_down, texture = sums[0], sums[1], sums[2]
    for y in range(scores.shape[0]):
        for x in range(scores.shape[1]):
            fit = lengths = 0.0
            for k in range(len(sides)):
                at, start, stop = sides[k, POSITION], sides[k, START], sides[k, STOP]
                weight, lengths = sides[k, OUTWARD] * (stop - start + 1), lengths + stop - start + 1
                if sides[k, AXIS]:
                    fit += weight * _box_mean(slopes_down, y + at - 1, x + start, y + at + 1, x + stop)
                else:
                    fit += weight * _box_mean(slopes_across, y + start, x + at - 1, y + stop, x + at + 1)
            rough = _box_mean(texture, y + inside[0], x + inside[1], y + inside[2], x + inside[3])
            scores[y, x] = fit / lengths - TEXTURE_WEIGHT * rough


@helper
def _peak(steps: Array, start: float, blur: float) -> float:
    """Where near `start` the blurred steps are greatest, by Newton's method."""
    at = start
    for _ in range(3):
        slope = curve = 0.0
        for j in range(max(0, int(at - 4 * blur)), min(steps.size, int(at + 4 * blur) + 2)):
            distance = (j - at) / blur
            weight = steps[j] * np.exp(-0.5 * distance * distance)
            slope += weight * distance
            curve += weight * (1 - distance * distance)
        if curve <= 0:
            break
        at = min(max(at + blur * slope / curve, start - 1), start + 1)
    return at


@kernel("void(f4[:, ::1], f8[:, ::1], f8, f8, f8[:, ::1], f8[:, ::1])")
def locate_pieces(picture: Array, sides: Array, reach: float, enough: float, places: Array, heights: Array) -> None:
    """By side and piece, where the edge is within `reach` of the side, and the step there; 0 if there is none.

    A step of `enough` is always taken. It is negative for a dark hole.
    `picture` is the grey levels round the hole, and `sides` has a row for each side. The results go to `places` and
    `heights`.
    """
    for k in range(len(sides)):
        axis, outward, blur = int(sides[k, AXIS]), int(sides[k, OUTWARD]), sides[k, BLUR]
        size, length = picture.shape[1 - axis], picture.shape[axis]
        tail = int(3 * blur) + 1
        half = int(reach) + tail + 1
        first = int(np.rint(sides[k, POSITION])) - outward * half  # Step j lies at first + outward * j.
        steps, smooth, weights = np.empty(2 * half + 1), np.zeros(2 * half + 1), np.empty(2 * tail + 1)
        for j in range(weights.size):
            weights[j] = np.exp(-0.5 * ((j - tail) / blur) ** 2)
        span = (sides[k, STOP] - sides[k, START]) / PIECES
        for piece in range(PIECES):
            start = int(np.rint(sides[k, START] + piece * span))
            stop = max(start + 1, int(np.rint(sides[k, START] + (piece + 1) * span)))
            places[k, piece] = heights[k, piece] = 0.0
            if start < 0 or stop > length:
                continue
            for j in range(steps.size):
                at, step = first + outward * j, 0.0
                for along in range(start, stop if 0 < at < size else start):
                    step += (
                        picture[at - 1, along] - picture[at, along]
                        if axis
                        else picture[along, at - 1] - picture[along, at]
                    )
                steps[j] = step * outward * (1 if enough > 0 else -1) / (stop - start)
            steepest = 0.0
            for j in range(tail, steps.size - tail):
                value = 0.0
                for tap in range(weights.size):
                    value += weights[tap] * steps[j - tail + tap]
                smooth[j], steepest = value, max(steepest, value)
            for j in range(tail + 1, steps.size - tail - 1):
                if smooth[j - 1] <= smooth[j] > smooth[j + 1] and smooth[j] > min(FIRST_PEAK * steepest, abs(enough)):
                    place = first + outward * _peak(steps, j, blur)
                    if 2 * blur < place < size - 2 * blur:
                        places[k, piece], heights[k, piece] = place, smooth[j]
                    break
