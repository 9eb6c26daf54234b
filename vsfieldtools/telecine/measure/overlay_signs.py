"""The loops over blocks that pick out the fields in which an overlay may come, go or keep changing."""

import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.kernels.jit import helper, kernel
from vsfieldtools.kernels.scalars import larger, smaller
from vsfieldtools.telecine.measure.by_field import (
    FAINTEST,
    OWN_DETAIL,
    TYPICAL_WEAVE,
    above,
    change_of,
    lower,
    total,
    unbound,
    weave_of,
)
from vsfieldtools.telecine.measure.energies import DETAIL

CONFINED = 0.35  # The largest share of the blocks that an overlay covers.
FRINGE = np.float32(0.03)  # Blocks with under this share of the strongest one's energy are not its core.
FEWEST_BLOCKS = 4
# Detail is allowed for in full unless the block weaves far better on both sides, and then down to this share of it.
USUAL_WEAVE, LEAST_DETAIL = np.float32(3.0), np.float32(0.5)
SAMPLE_STEP = 7  # One block in this many tells the noise.
CLEAN_MULTIPLE = 10.0  # A step combs this many times as much as the clean weaves nearby, which show coding error.
MOSTLY_STRIPES = 0.35  # Less than this share of a core's weave beyond detail and noise is a hard edge that moves.
NEARBY, BURST = 8, 3  # Fields. Film that moves does so again within the first; a short fade is over in the second.
# Another weave shows the same thing moving if it has this share of the step's energy there,
# and has this share of its own there; a line of text needs more to be taken for picture.
KIN_ENERGY, KIN_SHARE, LINE_KIN_SHARE = 0.05, 0.2, 0.6
CYCLE = 5  # Fields, among which the film repeats one.
WEAVE_SHARE = np.float32(5.0)  # A fade changes four times as much over two fields as over one; coding error adds.
STEADY_MULTIPLE = np.float32(10.0)  # Times the typical block's least change.
STEADY_FLOOR = np.float32(6.0)
FAINTEST_FADE = 4 * FAINTEST  # The change over two fields that goes with the faintest visible combing.
AGREEMENT = 0.4  # Moving picture weaves so well that its least is under this share of its calmest field's change.
NO_REPEAT = 0.1  # A repeated field changes by less than this share of what the others do.
LOPSIDED = 0.2  # If one of two weaves combs under this share of the other, they hold one step, not two.
# Fine letters raise a block's detail this many times, and by this much, and it then stays within this ratio
# for this many frames.
FINE_MULTIPLE, FINE_FLOOR, STAYS, SHOWN = 4.0, 60.0, 1.3, 7


@helper
def _typical(first: Array, second: Array) -> np.float32:
    """The typical block's energy in the lesser of two sets."""
    roots = np.float32(0)
    for b in range(0, first.size, SAMPLE_STEP):
        roots += np.sqrt(smaller(first[b], second[b]))
    mean = roots / np.float32((first.size + SAMPLE_STEP - 1) // SAMPLE_STEP)
    return np.float32(mean * mean)


@helper
def _sum_at(values: Array, places: Array) -> float:
    result = 0.0
    for b in places:
        result += values[b]
    return result


@helper
def _places(flags: Array) -> Array:
    """As np.flatnonzero, which is slow to compile."""
    places, count = np.empty(flags.size, np.int64), 0
    for b in range(flags.size):
        places[count] = b
        count += flags[b]
    return places[:count]


@helper
def _copy(values: Array, out: Array) -> None:
    for b in range(out.size):
        out[b] = values[b]


@helper
def _core(values: Array, flags: Array) -> int:
    """Flag the values that are not fringe, and count them."""
    peak = np.int32(0)
    for b in range(values.size):  # Floats that are not negative sort like their bits, and those vectorise.
        peak = larger(peak, np.float32(values[b]).view(np.int32))
    least, count = FRINGE * np.int32(peak).view(np.float32), np.int32(0)
    for b in range(values.size):
        flags[b] = values[b] > least
        count = np.int32(count + (values[b] > least))
    return int(count)


@kernel("void(f4[:, :, ::1], i8[::1], f4[:, ::1])")
def measure_stripes(energies: Array, orders: Array, stripes: Array) -> None:
    """By field and block, the combing that neither detail nor noise accounts for.

    It goes to `stripes`. Here and below, `energies` is by frame, energy and block, and `orders` by frame.
    """
    before, after = np.empty(stripes.shape[1], np.float32), np.empty(stripes.shape[1], np.float32)
    for i in range(1, len(stripes)):
        weave, out = weave_of(energies, orders, i), stripes[i]
        change, next_change = change_of(energies, orders, i), change_of(energies, orders, i + 1)
        detail, detail_before = energies[i >> 1, DETAIL], energies[(i - 1) >> 1, DETAIL]
        other = weave_of(energies, orders, i + 1 if i + 1 < len(stripes) else i - 1)
        for side, best in ((-1, before), (1, after)):
            _copy(weave_of(energies, orders, i + side), best)
            lower(best, weave_of(energies, orders, i + 2 * side))
        floor = TYPICAL_WEAVE * smaller(_typical(weave, other), _typical(detail, detail_before)) + FAINTEST
        for b in range(out.size):
            fine = np.float32(0.5) * (detail[b] + detail_before[b])
            usual = larger(USUAL_WEAVE * larger(before[b], after[b]), LEAST_DETAIL * fine)
            combing = weave[b] - smaller(usual, OWN_DETAIL * fine)
            out[b] = above(smaller(combing, smaller(change[b], next_change[b])), floor)


@helper
def _is_overlay(energies: Array, orders: Array, stripes: Array, field: int, least: Array, core: Array) -> bool:
    """Whether a core's least change is enough to see, and is not film's own motion."""
    calmest = fewest_stripes = rest_calmest = np.inf
    rest_busiest = rest_stripes = 0.0
    repeat = field
    for near in range(field - CYCLE // 2, field + CYCLE // 2 + 1):
        change = change_of(energies, orders, near)
        inside, combed = _sum_at(change, core), _sum_at(stripes[near], core)
        calmest, fewest_stripes = smaller(calmest, inside), smaller(fewest_stripes, combed)
        rest = total(change) - inside
        repeat = near if rest < rest_calmest else repeat
        rest_calmest, rest_busiest = smaller(rest_calmest, rest), larger(rest_busiest, rest)
        rest_stripes = larger(rest_stripes, total(stripes[near]) - combed)
    # One step spoils a repeat too, but then only one of the two weaves in it.
    late = _sum_at(weave_of(energies, orders, repeat), core)
    early = _sum_at(weave_of(energies, orders, repeat - 1), core)
    if smaller(late, early) < LOPSIDED * larger(late, early):
        return False
    energy = _sum_at(least, core)
    # Where no field repeats, whatever moves along a hard edge never rests, so only combing is proof.
    if rest_stripes > energy and rest_calmest > NO_REPEAT * rest_busiest:
        return bool(fewest_stripes > FAINTEST * core.size)
    return bool(energy > AGREEMENT * calmest and energy > FAINTEST_FADE * core.size)


@kernel("void(f4[:, :, ::1], i8[::1], f4[:, ::1], b1[:, ::1], f4[:, ::1], b1[::1])")
def find_steady(energies: Array, orders: Array, stripes: Array, cores: Array, values: Array, found: Array) -> None:
    """Flag each field round which a confined core never rests for a cycle, and store its blocks' least change.

    `found` is by field. `stripes`, `cores` (which flags the core) and `values` are by field and block.
    """
    least, over = np.empty(values.shape[1], np.float32), np.empty(values.shape[1], np.float32)
    for i in range(2 + CYCLE // 2, len(values) - CYCLE // 2):
        unbound(least)
        for near in range(i - CYCLE // 2, i + CYCLE // 2 + 1):
            change, weave = change_of(energies, orders, near), weave_of(energies, orders, near)
            for b in range(least.size):
                least[b] = np.minimum(least[b], smaller(WEAVE_SHARE * weave[b], change[b]))
        floor = STEADY_MULTIPLE * _typical(least, least) + STEADY_FLOOR
        for b in range(least.size):
            over[b] = above(least[b], floor)
        if FEWEST_BLOCKS <= _core(over, cores[i]) <= CONFINED * least.size:
            found[i] = _is_overlay(energies, orders, stripes, i, least, _places(cores[i]))
            if found[i]:
                _copy(least, values[i])


@kernel("void(f4[:, :, ::1], i8[::1], f4[:, ::1], b1[:, ::1], f4[:, ::1], i8[::1])")
def find_steps(energies: Array, orders: Array, stripes: Array, cores: Array, values: Array, verdicts: Array) -> None:
    """For each field with a confined core of stripes: its weave, and 2 if that is a step, or 1 if it is one
    provided that it has the shape of a line.

    Those go to `values` and `verdicts`, and the core's blocks to `cores`, as in `find_steady`.
    """
    count, blocks = stripes.shape
    totals = np.empty(count)
    for i in range(count):
        totals[i] = total(stripes[i])
    for i in range(1, count):
        around, cleaner = totals[larger(1, i - CYCLE) : i + CYCLE + 1], 0
        for other in around:
            cleaner += CLEAN_MULTIPLE * (other + FAINTEST) < totals[i]
        if cleaner <= around.size // 3 or not FEWEST_BLOCKS <= _core(stripes[i], cores[i]) <= CONFINED * blocks:
            continue
        inside = _places(cores[i])
        if _sum_at(stripes[i], inside) < MOSTLY_STRIPES * _sum_at(weave_of(energies, orders, i), inside):
            continue
        kin = line_kin = 0
        for j in range(larger(1, i - NEARBY), smaller(count, i + NEARBY + 1)):
            energy = _sum_at(stripes[j], inside)
            if j != i and energy > KIN_ENERGY * totals[i]:
                kin += (energy > KIN_SHARE * totals[j]) * (1 + (abs(j - i) == 1))
                line_kin += energy > LINE_KIN_SHARE * totals[j] and abs(j - i) > BURST
        verdicts[i] = 2 if kin < 2 else line_kin < 2
        if verdicts[i]:
            _copy(weave_of(energies, orders, i), values[i])


@kernel("void(f4[:, :, ::1], b1[:, :, ::1])")
def find_fine(energies: Array, flags: Array) -> None:
    """Flag the blocks whose detail is far higher, and steady, in the two frames after frame k + 2 than in the two
    before it (`flags[0, k]`), or the other way round (`flags[1, k]`)."""
    for k in range(flags.shape[1]):
        for way in range(2):
            high, low, out = k + 3 * (1 - way), k + 3 * way, flags[way, k]
            a = energies[high, DETAIL]
            b = energies[high + 1, DETAIL]
            c = energies[low, DETAIL]
            d = energies[low + 1, DETAIL]
            for j in range(out.size):
                lesser, plain = smaller(a[j], b[j]), FINE_MULTIPLE * larger(c[j], d[j]) + FINE_FLOOR
                out[j] = (larger(a[j], b[j]) < STAYS * lesser) & (lesser > plain)
