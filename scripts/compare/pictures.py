"""Pictures that show their own number, so that it can be read from whatever is made of them."""

import numpy as np
from scipy import ndimage

WIDTH, HEIGHT = 192, 144
BITS = 8
# A Gray code. In plain binary, true video's lowest bar would be the same in every frame, and pass for a still.
CODES = [number ^ number >> 1 for number in range(2**BITS)]
BARS = (0.3, 0.95, 0.76, 0.94)  # Left, right, top and bottom, as shares of the picture.


def numbered(picture: np.ndarray, number: int) -> np.ndarray:
    left, right, top, bottom = BARS
    edges = np.rint(np.linspace(left, right, BITS + 1) * WIDTH).astype(int)
    for bit in range(BITS):
        level = 180 if CODES[number] >> bit & 1 else 60
        picture[round(top * HEIGHT) : round(bottom * HEIGHT), edges[bit] : edges[bit + 1]] = level
    return picture


def number_in(field: np.ndarray) -> int:
    height, width = field.shape
    left, right, top, bottom = BARS
    middles = (np.linspace(left, right, 2 * BITS + 1)[1::2] * width).astype(int)
    row = int((top + bottom) / 2 * height)
    return CODES.index(sum(int(field[row - 2 : row + 3, x].mean() > 120) << bit for bit, x in enumerate(middles)))


def hole_in(picture: np.ndarray) -> list[float]:
    """The x and y of the middle of a scan's sprocket hole."""
    rows, columns = np.nonzero(picture > 215)
    return [float(columns.mean()), float(rows.mean())] if len(rows) else []


def film(count: int) -> np.ndarray:
    """A pan across a texture."""
    texture = ndimage.gaussian_filter(np.random.default_rng(0).standard_normal((HEIGHT, WIDTH)), 2, mode="wrap")
    texture = (120 + 25 * texture / texture.std()).clip(30, 200).astype(np.uint8)
    return np.array([numbered(np.roll(texture, (n, 3 * n), (0, 1)), n) for n in range(count)])


def woven(runs: list[int], count: int, *, tff: bool = True) -> np.ndarray:
    """Video in which the pictures last for these numbers of fields in turn."""
    fields = np.repeat(film(count), np.resize(runs, count), axis=0)
    frames = fields[1::2].copy()
    frames[:, 1 - tff :: 2] = fields[: 2 * len(frames) : 2, 1 - tff :: 2]
    return frames


def tape(count: int) -> np.ndarray:
    """True video with a dropout in frames 7 and 21."""
    frames = woven([1], 2 * count)
    frames[7, 40, 30:150] = frames[21, 61, 20:170] = 250
    return frames


def scans(count: int) -> np.ndarray:
    """Film with a sprocket hole, which wanders by up to two pixels."""
    frames = film(count)
    frames[:, :, :52] = 40
    frames[:, 56:88, 14:38] = 235
    return np.array([np.roll(frame, (n * 3 % 5 - 2, n % 3 - 1), (0, 1)) for n, frame in enumerate(frames)])
