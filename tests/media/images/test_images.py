"""Reading scans from image files, and writing results like them."""

import os

import numpy as np
import OpenImageIO as oiio
import pytest
import tifffile
import vapoursynth as vs
from PIL import Image, ImageCms, ImageOps, PngImagePlugin

import vsfieldtools as ft
from material import scenery
from vsfieldtools.host.planes import view
from vsfieldtools.media.input.opening import open_source
from vsfieldtools.media.output.deliver import deliver
from vsfieldtools.media.output.target import Target

RGB = np.dstack([scenery(seed) for seed in range(3)]).clip(0, 255).astype(np.uint8)


def pictures(path):
    return [np.dstack([view(f, k) for k in range(f.format.num_planes)]) for f in ft.source(path, rgb=True).frames()]


def copied(folder, name=""):
    source, place = open_source(folder, rgb=True), folder / "out"
    place.mkdir(exist_ok=True)
    deliver(source.clip, source, Target(place / name, is_folder=not name), lambda *_: None)
    return place


def written_by_oiio(path, pixels, kind, **tags):
    spec = oiio.ImageSpec(pixels.shape[1], len(pixels), 3, kind)
    for name, value in tags.items():
        spec.attribute(name, *value if isinstance(value, tuple) else [value])
    image = oiio.ImageOutput.create(str(path))
    assert image.open(str(path), spec) and image.write_image(pixels) and image.close()


@pytest.mark.parametrize(
    "layout",
    [{"tile": (32, 48)}, {"planarconfig": "separate"}, {"byteorder": ">", "compression": "zlib"}, {"bigtiff": True}],
)
def test_tiff_of_any_layout_comes_back_bit_for_bit(tmp_path, layout):
    deep = RGB.astype(np.uint16) * 251
    tifffile.imwrite(
        tmp_path / "a.tif", np.moveaxis(deep, 2, 0) if "planarconfig" in layout else deep, photometric="rgb", **layout
    )
    assert (pictures(tmp_path)[0] == deep).all() and (tifffile.imread(copied(tmp_path) / "a.tif") == deep).all()


@pytest.mark.parametrize("orientation", range(1, 9))
def test_exif_orientation(tmp_path, orientation):
    (exif := Image.Exif())[274] = orientation
    Image.fromarray(RGB).save(tmp_path / "a.jpg", quality=98, exif=exif)
    upright = np.asarray(ImageOps.exif_transpose(Image.open(tmp_path / "a.jpg")), float)
    assert np.abs(np.asarray(ImageOps.exif_transpose(Image.open(copied(tmp_path) / "a.jpg"))) - upright).mean() < 1.5


def test_jpeg_keeps_its_quality_profile_and_number(tmp_path):
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    Image.fromarray(RGB).save(tmp_path / "s86400.jpg", quality=99, icc_profile=profile)
    before, after = Image.open(tmp_path / "s86400.jpg"), Image.open(copied(tmp_path, "f%d.jpg") / "f86400.jpg")
    assert np.less_equal(after.quantization[0], before.quantization[0]).all() and after.info["icc_profile"] == profile


def test_exr_keeps_values_above_one(tmp_path):
    written_by_oiio(tmp_path / "a.exr", (RGB / 32).astype(np.float32), "half")
    assert (pictures(copied(tmp_path))[0] == RGB / 32).all()
    assert oiio.ImageBuf(str(tmp_path / "out" / "a.exr")).nativespec().format == oiio.HALF


def test_dpx_keeps_its_bits_transfer_rate_and_timecode(tmp_path):
    tags = {"oiio:BitsPerSample": 10, "dpx:Transfer": "Printing density", "dpx:FrameRate": 24.0}
    written_by_oiio(
        tmp_path / "a.dpx",
        RGB.astype(np.uint16) * 250,
        "uint16",
        **tags,
        **{"smpte:TimeCode": ("timecode", (0x01020304, 0))},
    )
    before, after = ((folder / "a.dpx").read_bytes() for folder in (tmp_path, copied(tmp_path)))
    assert after[1920:1924] == before[1920:1924] != bytes(4) and after[800:804] == before[800:804]
    assert (
        after[-4 * RGB.size // 3 :] == before[-4 * RGB.size // 3 :] and ft.source(tmp_path / "out", rgb=True).fps == 24
    )


def dng(path):
    mosaic = [
        (50706, "B", 4, (1, 4, 0, 0)),
        (33421, "H", 2, (2, 2)),
        (33422, "B", 4, (0, 1, 1, 2)),
        (50717, "H", 1, 4095),
    ]
    tifffile.imwrite(path, RGB[..., 0].astype(np.uint16) * 16, photometric=32803, extratags=mosaic)


def test_dng_is_developed_and_written_as_tiff(tmp_path):
    dng(tmp_path / "a.dng")
    developed = tifffile.imread(copied(tmp_path) / "a.tif")
    assert developed.dtype == np.uint16 and np.corrcoef(developed[..., 1].ravel(), RGB[..., 0].ravel())[0, 1] > 0.95


@pytest.mark.parametrize("suffix", ["tif", "dpx", "exr", "png", "bmp", "dng"])
def test_a_truncated_image_is_named_before_work_starts(tmp_path, suffix):
    path = tmp_path / f"a.{suffix}"
    dng(path) if suffix == "dng" else written_by_oiio(path, RGB, "half" if suffix == "exr" else "uint8")
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])
    with pytest.raises(ValueError, match=f"cannot read the image .*a.{suffix}"):
        ft.source(tmp_path)


def test_brackets_are_fused_and_patterns_choose_files(tmp_path):
    for n in range(2):
        for name, gain in ((f"p-{n:05}", 1), (f"p-{n:05}.2", 0.5), (f"p-{n:05}.3", 2)):
            Image.fromarray((RGB * float(gain)).clip(0, 255).astype(np.uint8)).save(tmp_path / f"{name}.png")
    with pytest.warns(UserWarning, match="3 exposures"):
        first, _ = pictures(tmp_path)
    assert np.abs(first / 257 - (RGB * 1.5 + np.minimum(RGB * 2.0, 255)) / 3).max() < 0.2
    assert open_source(tmp_path, rgb=True, brackets=2).clip.num_frames == 3
    assert ft.source(tmp_path / "p-%05d.png", rgb=True).format.id == vs.RGB24
    (tmp_path / "p-00001.3.png").unlink()
    with pytest.raises(ValueError, match=r"p-00001\.png has 2 exposures"):
        ft.source(tmp_path)


@pytest.mark.skipif(os.name == "nt", reason="its names are always Unicode")
def test_a_name_in_a_legacy_code_page(tmp_path):
    Image.fromarray(RGB).save(tmp_path / os.fsdecode(b"\xe9t\xe9.png"))
    assert (pictures(copied(tmp_path))[0] == RGB).all()


@pytest.mark.parametrize("name", ["", "%d.png", "%d.tif", "%d.jpg"])
@pytest.mark.parametrize("suffix", ["tif", "jpg", "png"])
def test_a_tag_in_a_legacy_code_page_is_kept(tmp_path, suffix, name):
    notice, exif, text = b"\xa9 1974 M\xfcller", Image.Exif(), PngImagePlugin.PngInfo()
    exif[0x8298] = notice
    text.add(b"tEXt", b"Copyright\0" + notice)
    text.add(b"tEXt", b"Gr\xf6\xdfe\0Super 8")
    Image.fromarray(RGB).save(tmp_path / f"a.{suffix}", **{"pnginfo": text} if suffix == "png" else {"exif": exif})
    [result] = copied(tmp_path, name).iterdir()
    assert oiio.ImageBuf(str(result)).spec().get_bytes_attribute("Copyright") == notice


@pytest.mark.parametrize(("dtype", "white"), [("u1", 255), ("u2", 65535), ("u4", 2**32 - 1), ("f2", 1), ("f4", 1)])
def test_a_min_is_white_tiff_is_no_negative(tmp_path, dtype, white):
    truth = RGB[..., 0] / 255
    tifffile.imwrite(tmp_path / "a.tif", (white - truth * white).astype(dtype), photometric="miniswhite")
    assert np.abs(pictures(tmp_path)[0][..., 0] / min(white, 65535) - truth).max() < 0.005
    with tifffile.TiffFile(copied(tmp_path) / "a.tif") as result:
        assert result.pages[0].photometric == tifffile.PHOTOMETRIC.MINISBLACK
        assert np.abs(result.asarray() / min(white, 65535) - truth).max() < 0.005


def test_every_page_is_a_frame_but_no_thumbnail_or_infrared(tmp_path):
    truth = [RGB // k for k in (1, 2, 3, 4)]
    with tifffile.TiffWriter(tmp_path / "a.tif") as stack:
        for picture in truth[:3]:
            stack.write(picture[::4, ::4], subfiletype=1)
            stack.write(picture)
    with tifffile.TiffWriter(tmp_path / "b.tif") as scan:
        for picture in (truth[3], RGB[::2, ::2], RGB[..., 0]):
            scan.write(picture)
    with pytest.warns(UserWarning, match=r"b\.tif has pages of another size or without colour"):
        assert np.array_equal(pictures(tmp_path), truth)
        results = sorted(copied(tmp_path).iterdir())
    assert [path.name for path in results] == ["a_000001.tif", "a_000002.tif", "a_000003.tif", "b.tif"]
    assert np.array_equal([tifffile.imread(path) for path in results], truth)


def test_pages_can_be_brackets(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.stack([RGB, RGB, RGB // 2, RGB // 2]), photometric="rgb")
    fused = open_source(tmp_path / "a.tif", rgb=True, brackets=2).clip
    assert np.array_equal([view(frame) // 257 for frame in fused.frames()], [RGB[..., 0], RGB[..., 0] // 2])


@pytest.mark.parametrize("big", [True, False])
def test_a_stack_that_has_lost_pages_is_named(tmp_path, big):
    with tifffile.TiffWriter(path := tmp_path / "a.tif", bigtiff=big) as stack:
        for _ in range(4):
            stack.write(RGB)
    with tifffile.TiffFile(path) as stack:
        end = stack.pages[2].offset
    path.write_bytes(path.read_bytes()[:end])
    with pytest.warns(UserWarning, match=r"a\.tif is cut short .* after page 2"):
        assert len(pictures(path)) == 2
