"""One picture of the holes, the film frame and the crop that `perf_pan` found, drawn on a few scans."""

import io
from typing import Any

import numpy as np
import vapoursynth as vs

from vsfieldtools.perforation.measure.pan import Pan
from vsfieldtools.review import crops

SCANS, WIDEST = 3, 600  # And the pixels along the longer side of each.
CAPTION, GAP = 22, 6  # Pixels.
HOLE, OTHER_HOLE, FRAME, CROP = "red", "orange", "cyan", "lime"


def _drawn(source: vs.VideoNode, result: vs.VideoNode, n: int) -> Any:
    from PIL import Image, ImageDraw  # Most scripts never need it.

    props: Any = result.get_frame(n).props
    scale = WIDEST / max(source.width, source.height)
    size = (max(1, round(scale * source.width)), max(1, round(scale * source.height)))
    image = Image.fromarray(crops.pixels(source[n])).resize(size, reducing_gap=2)
    pan = Pan(props["PerfPanX"], props["PerfPanY"], 0, 0, 0, props["PerfPanAngle"])
    holes = np.reshape(props.get("PerfPanHoles", []), (-1, 4)).tolist()
    boxes = [(box, OTHER_HOLE if k else HOLE, 2) for k, box in enumerate(holes)]
    boxes += [(props["PerfPanFrame"], FRAME, 4)] if "PerfPanFrame" in props else []
    boxes += [((*props["PerfPanOrigin"], result.width, result.height), CROP, 2)] if "PerfPanOrigin" in props else []
    for (x, y, width, height), colour, thickness in boxes:
        corners = np.array([(x, y, 1), (x + width, y, 1), (x + width, y + height, 1), (x, y + height, 1), (x, y, 1)])
        places = scale * corners @ pan.backwards(source.width, source.height).T
        ImageDraw.Draw(image).line(places.ravel().tolist(), colour, thickness)
    return image


def preview(source: vs.VideoNode, result: vs.VideoNode, kind: str) -> bytes:
    """As an image file of that kind. `result` is what `perf_pan` made of `source`."""
    from PIL import Image, ImageDraw, ImageFont

    numbers = sorted({(2 * k + 1) * source.num_frames // (2 * SCANS) for k in range(SCANS)})
    images = [_drawn(source, result, n) for n in numbers]
    width, height = images[0].width + GAP, images[0].height
    sheet = Image.new("RGB", (max(len(images) * width - GAP, WIDEST), height + 2 * CAPTION), "#202020")
    draw, font = ImageDraw.Draw(sheet), ImageFont.load_default(15)
    for k, (n, image) in enumerate(zip(numbers, images, strict=True)):
        sheet.paste(image, (k * width, CAPTION))
        draw.text((k * width + GAP, 2), f"Frame {n}", "white", font)
    gauge, x = result.get_frame(numbers[0]).props.get("PerfPanGauge") or "not known", float(GAP)
    legend = {f"Gauge: {gauge!s}": "white", "hole": HOLE, "other holes": OTHER_HOLE, "film frame": FRAME, "crop": CROP}
    for words, colour in legend.items():
        draw.text((x, height + CAPTION + 2), words, colour, font)
        x += draw.textlength(words, font) + 4 * GAP
    sheet.save(stream := io.BytesIO(), kind)
    return stream.getvalue()
