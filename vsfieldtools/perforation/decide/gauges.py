"""The sizes of each film gauge, in millimetres, with the film running down and the picture to the right of the hole."""

from typing import NamedTuple


class Gauge(NamedTuple):
    name: str
    pitch: float
    hole: tuple[float, float]  # Width and height.
    sides: tuple[float, float]  # Of the picture, from the hole's right edge.
    heights: tuple[float, float]  # The least and the most of the picture.
    offset: float | None  # Pitches from the middle of a hole to that of a picture. None if it may be any.
    rarity: float = 0  # Log odds against it, beside the commonest kinds of film.


GAUGES = (
    Gauge("8", 3.81, (1.83, 1.27), (0.1, 4.8), (3.5, 3.75), 0.5),
    Gauge("super8", 4.234, (0.914, 1.143), (0.08, 5.75), (4.0, 4.2), 0),
    Gauge("9.5", 7.54, (2.4, 1.0), (-5.4, 3.0), (6.1, 6.5), 0.5, 1.5),
    Gauge("16", 7.62, (1.83, 1.27), (0.12, 10.35), (7.2, 7.5), 0.5),
    Gauge("16", 7.62, (1.83, 1.27), (0.12, 12.55), (7.2, 7.5), 0.5, 1.0),  # Super 16.
    Gauge("35", 4.75, (2.79, 1.93), (0.3, 24.9), (17.5, 18.8), None),  # The full aperture.
    Gauge("35", 4.75, (2.79, 1.93), (3.1, 25.0), (11.5, 18.6), None, 0.6),  # Beside a sound track, to any mask,
    Gauge("35", 4.75, (2.79, 1.93), (0.4, 22.3), (11.5, 18.6), None, 0.6),  # and from the other row of holes.
)
NAMES = tuple(dict.fromkeys(gauge.name for gauge in GAUGES))
