"""Pictures for the page."""

import base64
import io

import numpy as np
import scipy
import vapoursynth as vs

from vsfieldtools.host.planes import view
from vsfieldtools.kernels.arrays import Array, Box

type Size = tuple[int, int]  # A width and a height.

WIDTH, HEIGHT = 300, 200  # Of a crop, in pixels of the source. Combing shows only at full size.
SPOT = (WIDTH // 4, HEIGHT // 8)
QUALITY = 88
MOVING_QUALITY = 78  # Of frames that are stepped through, which are many.


def pixels(frame: vs.VideoNode, *, by_field: bool = False) -> Array:
    """A one-frame clip as rows of 8-bit RGB. `by_field` keeps the colours of its two fields apart."""
    if frame.format.color_family != vs.RGB:
        apart = by_field and frame.height % (2 << frame.format.subsampling_h) == 0
        frame = frame.std.SetFieldBased(vs.FIELD_TOP if apart else vs.FIELD_PROGRESSIVE)
        frame = frame.resize.Bicubic(format=vs.RGB24, matrix_in=vs.MATRIX_BT470_BG)
    rgb = frame.resize.Point(format=vs.RGB24).get_frame(0)
    return np.dstack([view(rgb, plane) for plane in range(3)])


def busiest(before: Array, after: Array, combing: float, size: Size = (WIDTH, HEIGHT), spot: Size = SPOT) -> Box:
    """A crop round the spot where two pictures differ most. The first one's combing counts too, with that weight."""
    first, second = (picture[..., 1].astype(np.float32) for picture in (before, after))
    score = (
        np.abs(first - second) ** 2
        + np.abs(scipy.ndimage.correlate1d(first, [-0.25, 0.5, -0.25], axis=0)) ** 2 * combing
    )
    y, x = np.unravel_index(scipy.ndimage.uniform_filter(score, spot[::-1]).argmax(), score.shape)
    height, width = min(size[1], score.shape[0]), min(size[0], score.shape[1])
    left = min(max(int(x) - width // 2, 0), score.shape[1] - width)
    return Box(left, min(max(int(y) - height // 2, 0), score.shape[0] - height), width, height)


def embedded(data: bytes, kind: str) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(data).decode()}"


def cropped(picture: Array, box: Box, width: int = WIDTH, *, compact: bool = False) -> str:
    """A part of a picture, scaled to that width, as the address of an image. A `compact` one has coarser colour."""
    from PIL import Image  # Most scripts never need it.

    image = Image.fromarray(picture).crop((box.x, box.y, box.x + box.width, box.y + box.height))
    image = image.resize((width, max(1, round(box.height * width / box.width))))
    if compact:
        image.save(stream := io.BytesIO(), "WEBP", quality=MOVING_QUALITY, method=2)
    else:
        image.save(stream := io.BytesIO(), "JPEG", quality=QUALITY, subsampling=0)
    return embedded(stream.getvalue(), "webp" if compact else "jpeg")
