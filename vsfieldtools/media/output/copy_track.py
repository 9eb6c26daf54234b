"""Copying a sound or subtitle track's packets into Matroska, at new times."""

import struct
from fractions import Fraction
from typing import Any

import av

TICK = Fraction(1, 1000)  # Matroska's.
ROUNDING = 0.002  # Seconds by which packets may seem to overlap, since their times and lengths are in such ticks.


def with_delays_scaled(subtitle: bytes, speed: Fraction) -> bytes:
    """A DVD's subtitle says itself when it ends, in a chain of commands that each begin with a delay and a link."""
    data, before, at = bytearray(subtitle), 0, int.from_bytes(subtitle[2:4])
    while before < at <= len(data) - 4:
        delay, following = struct.unpack_from(">HH", data, at)
        struct.pack_into(">H", data, at, min(round(delay / speed), 0xFFFF))
        before, at = at, following
    return bytes(data)


class Copier:
    """Writes one track. Where sound overlaps at a join, whole packets are left out, so that it never drifts."""

    def __init__(self, stream: Any, output: Any, speed: Fraction) -> None:
        self.output, self.speed, self.sound = output, speed, stream.type == "audio"
        self.codec = stream.codec_context.codec.canonical_name
        self.end, self.last, self.lost = 0.0, -1, 0.0
        self.repaired = self.codec == "mov_text"  # Whether a plain copy would differ.
        if self.codec == "mov_text":
            self.stream = output.add_mux_stream("subrip")
        else:
            self.stream = output.add_stream_from_template(stream, opaque=True)
        if self.sound and self.codec != "opus":  # Opus's decoder skips its delay whatever the container says.
            self.stream.codec_context.initial_padding = 0  # The packets that it would hide are left out.
        self.stream.time_base = TICK

    @property
    def empty(self) -> bool:
        return self.last < 0

    def write(self, packet: Any, time: float) -> None:
        """`time` is on the output's clock."""
        length = float((packet.duration or 0) * packet.stream.time_base / self.speed)
        if self.sound and (packet.is_discard or time + length / 2 + ROUNDING < self.end):
            self.lost += length if time >= 0 and not packet.is_discard else 0
            self.repaired = True
            return
        if self.codec == "mov_text":
            packet = av.Packet(bytes(packet)[2:][: int.from_bytes(bytes(packet)[:2])])
        elif self.codec == "dvd_subtitle" and self.speed != 1:
            packet = av.Packet(with_delays_scaled(bytes(packet), self.speed))
        if packet.size:
            packet.time_base, packet.stream = TICK, self.stream
            # Packets that are shorter than a tick, as TrueHD's are, share one.
            self.last = packet.pts = packet.dts = max(round(time / TICK), self.last, 0)
            self.repaired |= self.last != round(time / TICK)
            packet.duration, self.end = round(length / TICK), time + length
            self.output.mux(packet)

    def close(self) -> None:
        """Nothing is held back."""
