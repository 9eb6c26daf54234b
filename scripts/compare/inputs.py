"""Writing the inputs. Each function makes one in the folder that it is given, with the same bytes every time."""

import os
import re
import shlex
import subprocess
from pathlib import Path

import imageio_ffmpeg
import numpy as np
from PIL import ExifTags, Image

from scripts.compare.pictures import HEIGHT, WIDTH, film, scans, woven

NTSC, FILM = "30000/1001", "24000/1001"
MPEG2 = "-vf setfield=tff -c:v mpeg2video -flags +ildct+ilme+bitexact -q:v 2 -g 12 -bf 2"
H264 = "-c:v libx264 -preset veryfast -crf 12 -g 12 -pix_fmt yuv420p"
FFV1 = "-c:v ffv1 -pix_fmt yuv420p"
BEEPS = "-f lavfi -i aevalsrc='between(mod(t\\,0.7)\\,0.3\\,0.4)*sin(6000*t)/2:d=2:s=48000:c=stereo'"
SUBTITLES = "1\n00:00:00,500 --> 00:00:01,000\nOne\n\n2\n00:00:01,400 --> 00:00:01,800\nTwo\n"
CHAPTERS = ";FFMETADATA1\ntitle=Film\n[CHAPTER]\nTIMEBASE=1/1000\nSTART=1000\nEND=2000\ntitle=Two\n"


def ffmpeg(path: Path, arguments: str, piped: bytes = b"") -> None:
    words = [imageio_ffmpeg.get_ffmpeg_exe(), "-v", "error", "-y", *shlex.split(arguments)]
    subprocess.run([*words, "-threads", "1", "-fflags", "+bitexact", path], input=piped, cwd=path.parent, check=True)


def video(path: Path, arguments: str, frames: np.ndarray | None = None, rate: str = NTSC) -> None:
    """Two seconds of hard telecine, unless other frames are given."""
    frames = woven([2, 3], 48) if frames is None else frames
    yuv = b"".join(frame.tobytes() + b"\x80" * (frame.size // 2) for frame in frames)
    ffmpeg(path, f"-f rawvideo -pix_fmt yuv420p -s {WIDTH}x{HEIGHT} -r {rate} -i - {arguments}", yuv)


def soft_telecine(path: Path) -> None:
    video(bare := path.with_suffix(".m2v"), "-c:v mpeg2video -q:v 2 -bf 0", film(48), FILM)
    stream = bytearray(bare.read_bytes())
    for header in re.finditer(b"\0\0\1\xb3", stream):
        stream[header.end() + 3] = stream[header.end() + 3] & 0xF0 | 4  # 29.97 fps
    for extension in re.finditer(b"\0\0\1\xb5[\x10-\x1f]", stream):
        stream[extension.end()] &= ~0x08  # Not a progressive sequence.
    for n, extension in enumerate(re.finditer(b"\0\0\1\xb5[\x80-\x8f]", stream)):
        stream[extension.end() + 2] = stream[extension.end() + 2] & 0x7D | (0x82, 0x00, 0x02, 0x80)[n % 4]
    bare.write_bytes(stream)
    if bare != path:
        ffmpeg(path, f"-fflags +genpts -i {bare.name} {BEEPS} -c:v copy -c:a ac3")


def with_every_track(path: Path) -> None:
    path.with_name("text.srt").write_text(SUBTITLES)
    path.with_name("chapters.txt").write_text(CHAPTERS)
    tracks = "-map 0 -map 1 -map 1 -map 2 -map_metadata 3 -c:a:0 ac3 -c:a:1 flac -disposition:a:1 default"
    languages = "-metadata:s:a:0 language=jpn -metadata:s:a:1 language=eng -metadata:s:s:0 language=fre"
    video(path, f"{BEEPS} -i text.srt -i chapters.txt {tracks} {languages} {MPEG2}")


def copied(path: Path, before: str = "", after: str = "") -> None:
    """H.264 and AAC, passed through ffmpeg again without being coded."""
    video(path.with_name("whole.mp4"), f"{BEEPS} {H264} -g 60 -vf setsar=8/9 -c:a aac")
    ffmpeg(path, f"{before} -i whole.mp4 -c copy {after}")


def joined(path: Path, *parts: str) -> None:
    """Streams made with each of these arguments, end to end."""
    data = b""
    for arguments in parts:
        video(path, f"{BEEPS} {MPEG2} {arguments}")
        data += path.read_bytes()
    path.write_bytes(data)


def with_lost_packets(path: Path, codec: str) -> None:
    video(path, f"{BEEPS} {codec} -c:a mp2")
    data = path.read_bytes()
    middle = len(data) // 376 * 188
    path.write_bytes(data[:middle] + data[middle + 40 * 188 :])


def disc(path: Path, titles: int) -> None:
    """A DVD with two chapters in each title."""
    picture = "-vf scale=352:480:interl=1:flags=neighbor,setfield=tff -aspect 4:3"
    video(path.with_name("cell.mpg"), f"{BEEPS} {MPEG2} {picture} -c:a ac3 -t 1 -f dvd")
    cells = '<pgc><vob file="cell.mpg"/><vob file="cell.mpg"/></pgc>' * titles
    layout = f'<dvdauthor><vmgm/><titleset><titles><audio lang="de"/>{cells}</titles></titleset></dvdauthor>'
    path.with_name("disc.xml").write_text(layout)
    words, environment = ["dvdauthor", "-o", path.name, "-x", "disc.xml"], os.environ | {"VIDEO_FORMAT": "NTSC"}
    subprocess.run(words, cwd=path.parent, env=environment, capture_output=True, check=True)


def images(path: Path, suffix: str, *, turned: bool = False, deep: bool = False, first: int = 0) -> None:
    """A folder of scans. Turned ones are stored upside down, with an EXIF tag that says so."""
    path.mkdir()
    for n, scan in enumerate(scans(12), first):
        picture = Image.fromarray(scan.astype(np.uint16) * 257) if deep else Image.fromarray(scan).convert("RGB")
        tags = Image.Exif()
        if turned:
            picture, tags[ExifTags.Base.Orientation] = picture.rotate(180), 3
        picture.save(path / f"scan{n}{suffix}", **{"exif": tags} if turned else {})


def script(path: Path) -> None:
    video(path.with_suffix(".mkv"), f"{BEEPS} {MPEG2} -c:a flac")
    lines = [f"vs.core.bs.{kind}Source(__file__[:-3] + 'mkv', cachemode=0)" for kind in ("Video", "Audio")]
    path.write_text(f"import vapoursynth as vs\n{lines[0]}.set_output()\n{lines[1]}.set_output(1)\n")
