"""Where a beep lands: for each codec, through changes of format, copied or newly coded, with either ffmpeg."""

from fractions import Fraction

import av
import numpy as np
import pytest

from material import clip_of, pan
from programs import COMMAND, FFMPEG, opened, run, save
from recordings import MPEG2, flashing, onsets
from vsfieldtools.media.input.opening import open_source
from vsfieldtools.media.output.copy_track import with_delays_scaled
from vsfieldtools.media.output.deliver import deliver
from vsfieldtools.media.output.target import Target

BROADCAST = ["ac3", "eac3", "dca", "mp2", "libmp3lame", "aac"]
STEADY = {
    "a.mkv": [*BROADCAST, "truehd", "flac", "libopus", "libvorbis", "pcm_s16le", "pcm_s24le", "pcm_f32le"],
    "a.m2ts": ["ac3", "eac3", "dca", "truehd", "pcm_bluray"],
    "a.ts": [*BROADCAST, "libopus", "s302m"],
    "a.vob": ["ac3", "dca", "mp2", "pcm_dvd"],
    "a.mov": ["aac", "alac", "pcm_s16be", "pcm_s24le"],
    "a.avi": ["pcm_s16le", "pcm_alaw", "adpcm_ima_wav"],
}
CHANGING = {
    "layout.ts": (["ac3", "eac3", "dca", "aac"], ["-ac 2", "-ac 6", "-ac 2"]),
    "rate.ts": (BROADCAST, ["-ar 48000", "-ar 44100", "-ar 32000 -ac 1"]),
    "latm.ts": (["aac"], [f"-mpegts_flags latm {each}" for each in ("-ac 2", "-ac 6", "-ar 44100")]),
    "layout.m2ts": (["pcm_bluray", "truehd"], ["-ac 2", "-ac 6", "-ar 96000"]),
    "rate.vob": (["pcm_dvd", "ac3"], ["-ac 2", "-ac 1", "-ar:a:0 96000"]),
}
OUTPUTS = {"copied": ("out.mkv", ()), "coded": ("out.mov", ("-c:v", "mpeg4", "-c:a", "pcm_s16le"))}


def with_tracks(path, codecs, *arguments, seconds=2):
    tracks = [word for k, codec in enumerate(codecs) for word in ("-map", "1", f"-c:a:{k}", codec)]
    tracks += ["-strict", "-2", "-af", "aformat=s16"]
    picture = ["-c:v", "huffyuv"] if path.suffix == ".avi" else MPEG2
    return flashing(path, "-map", "0", *tracks, *picture, *arguments, seconds=seconds)


@pytest.fixture(scope="module", params=[*STEADY, *CHANGING, "cut.mp4", "a.dv"])
def recording(request, tmp_path_factory):
    """A file, the codecs of its tracks, and how many beeps each has."""
    path = tmp_path_factory.mktemp("sound") / request.param
    if path.name in STEADY:
        return with_tracks(path, STEADY[path.name]), STEADY[path.name], 2
    if path.name == "a.dv":
        return flashing(path, "-s", "720x480", "-pix_fmt", "yuv411p"), ["dv"], 2
    if path.name == "cut.mp4":
        whole = with_tracks(path.with_stem("whole"), ["aac", "ac3"], "-g", "90", "-sc_threshold", "1e9", seconds=3)
        run(FFMPEG, "-ss", "1.2", "-i", whole, "-map", "0", "-c", "copy", path)
        return path, ["aac", "ac3"], 2
    codecs, formats = CHANGING[path.name]
    parts = [
        with_tracks(path.with_stem(str(k)), codecs, *words.split(), "-output_ts_offset", 1 + 1.001 * k, seconds=1)
        for k, words in enumerate(formats)
    ]
    path.write_bytes(b"".join(part.read_bytes() for part in parts))
    return path, codecs, len(formats)


def write(path, target):
    source = open_source(path)
    return deliver(source.with_gaps_filled(source.clip), source, target, lambda n, frame: None)


def assert_every_track_in_sync(path, codecs, count):
    flashes = onsets(path, "video")
    assert len(flashes) == count
    beeps = {codec: onsets(path, "audio", k) for k, codec in enumerate(codecs)}
    wrong = {codec: times for codec, times in beeps.items() if len(times) != count or max(abs(times - flashes)) > 0.04}
    assert not wrong, flashes


@pytest.mark.usefixtures("either_ffmpeg")
@pytest.mark.parametrize("way", OUTPUTS)
def test_every_beep_keeps_to_its_flash(recording, way, tmp_path):
    (path, codecs, count), (name, words) = recording, OUTPUTS[way]
    write(path, Target(tmp_path / name, encoder_arguments=words))
    assert_every_track_in_sync(tmp_path / name, codecs, count)


def test_every_beep_follows_a_new_rate(recording, tmp_path):
    path, codecs, count = recording
    write(path, Target(tmp_path / "out.mkv", retime=Fraction(25)))
    assert_every_track_in_sync(tmp_path / "out.mkv", codecs, count)


def packets(path, track):
    with av.open(str(path)) as container:
        return [(bytes(packet), packet.pts) for packet in container.demux(audio=track) if packet.size]


@pytest.mark.usefixtures("either_ffmpeg")
def test_tracks_that_need_no_repair_keep_every_packet_and_its_time(tmp_path):
    source = with_tracks(tmp_path / "a.mkv", ["truehd", "flac"], seconds=1)
    assert write(source, Target(tmp_path / "out.mkv")) == []
    assert [packets(tmp_path / "out.mkv", k) for k in (0, 1)] == [packets(source, k) for k in (0, 1)]


def length_and_pitch(path):
    with av.open(str(path)) as container:
        samples = np.concatenate([frame.to_ndarray()[0] for frame in container.decode(audio=0)])
    return len(samples), np.argmax(abs(np.fft.rfft(samples))) * 44100 / len(samples)


def test_pal_film_is_slowed_with_its_sound_subtitles_chapters_and_timecodes(tmp_path, written):
    subtitles = written("1\n00:00:01,000 --> 00:00:01,960\nHello\n", "a.srt")
    chapters = written(";FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/1000\nSTART=1000\nEND=2000\n")
    inputs = ["-f", "lavfi", "-i", "sine=1001:d=2", "-i", subtitles, "-i", chapters]
    source = save(clip_of(pan(50), rate=Fraction(25)), tmp_path / "a.mkv", *inputs, "-c:v", "ffv1", "-c:a", "flac")
    out, timecodes = tmp_path / "out.mkv", tmp_path / "times.txt"
    run(COMMAND, "ivtc", source, "-o", out, "--retime", "23.976", "--timecodes", timecodes)
    assert (opened(out).num_frames, opened(out).fps) == (50, Fraction(24000, 1001))
    assert length_and_pitch(out) == pytest.approx((88200 * 1001 / 960, 960), abs=1)
    assert timecodes.read_text().splitlines()[25] == "1001.000"
    with av.open(str(out)) as container:
        [chapter], line = container.chapters(), next(container.demux(subtitles=0))
        assert [round(1000 * chapter[key] * chapter["time_base"]) for key in ("start", "end")] == [1043, 2085]
        assert (line.pts, line.duration) == (1043, 1001)


def test_a_scripts_sound_is_retimed(tmp_path, written):
    run(FFMPEG, "-f", "lavfi", "-i", "sine=1001:d=2", wave := tmp_path / "a.wav")
    lines = "import vapoursynth as vs\nvs.core.std.BlankClip(None, 64, 48, vs.GRAY8, 50, 25).set_output()\n"
    script = written(f"{lines}vs.core.bs.AudioSource({str(wave)!r}, cachemode=0).set_output(1)", "a.vpy")
    write(script, Target(tmp_path / "out.mkv", retime=Fraction(24000, 1001)))
    assert length_and_pitch(tmp_path / "out.mkv") == pytest.approx((88200 * 1001 / 960, 960), abs=1)


def test_a_dvd_subtitle_lasts_longer_when_slowed():
    shown = "0012 0006 abcd  0000 000c 01ff  {:04x} 000c 02ff"
    assert with_delays_scaled(bytes.fromhex(shown.format(96)), Fraction(24, 25)) == bytes.fromhex(shown.format(100))
