"""Pictures for the page."""

import base64
import io

import numpy as np
import scipy
import vapoursynth as vs

from vsfieldtools.host.planes import view
from vsfieldtools.kernels.arrays import Array, Box

WIDTH, HEIGHT = 300, 200  # Of a crop, in pixels of the source. Combing shows only at full size.
QUALITY = 88


def pixels(frame: vs.VideoNode) -> Array:
    """A one-frame clip as rows of 8-bit RGB."""
    if frame.format.color_family != vs.RGB:
        frame = frame.std.SetFieldBased(0).resize.Bicubic(format=vs.RGB24, matrix_in=vs.MATRIX_BT470_BG)
    rgb = frame.resize.Point(format=vs.RGB24).get_frame(0)
    return np.dstack([view(rgb, plane) for plane in range(3)])


def busiest(before: Array, after: Array, combing: float) -> Box:
    """Where two pictures differ most. The first one's combing counts too, with that weight."""
    first, second = (picture[..., 1].astype(np.float32) for picture in (before, after))
    score = (
        np.abs(first - second) ** 2
        + np.abs(scipy.ndimage.correlate1d(first, [-0.25, 0.5, -0.25], axis=0)) ** 2 * combing
    )
    y, x = np.unravel_index(scipy.ndimage.uniform_filter(score, (HEIGHT // 8, WIDTH // 4)).argmax(), score.shape)
    height, width = min(HEIGHT, score.shape[0]), min(WIDTH, score.shape[1])
    left = min(max(int(x) - width // 2, 0), score.shape[1] - width)
    return Box(left, min(max(int(y) - height // 2, 0), score.shape[0] - height), width, height)


def embedded(data: bytes, kind: str) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(data).decode()}"


def cropped(picture: Array, box: Box, width: int = WIDTH) -> str:
    """A part of a picture, scaled to that width, as the address of an image."""
    from PIL import Image  # Most scripts never need it.

    image = Image.fromarray(picture).crop((box.x, box.y, box.x + box.width, box.y + box.height))
    image = image.resize((width, max(1, round(box.height * width / box.width))))
    image.save(stream := io.BytesIO(), "JPEG", quality=QUALITY, subsampling=0)
    return embedded(stream.getvalue(), "jpeg")
