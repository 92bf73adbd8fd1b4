"""Tones that tell talkers apart, and the codecs that carry them."""

import array
import cmath
import ctypes
import math

FRAME_S = 0.02


def tone(pitch_hz, seconds, rate):
    """Silence, for a pitch of 0."""
    return array.array("h", (round(8000 * math.sin(math.tau * pitch_hz * n / rate))
                             for n in range(round(seconds * rate))))


def seconds_of(pitch_hz, samples, rate):
    """For how long that pitch is most of a sound that is not silence."""
    size = round(rate * FRAME_S)
    probe = [cmath.exp(-1j * math.tau * pitch_hz * n / rate) for n in range(size)]

    def has_it(frame):
        energy = sum(sample * sample for sample in frame)
        at_pitch = 2 * abs(sum(map(complex.__mul__, probe, frame))) ** 2 / size
        return energy > size * 500**2 and at_pitch > energy / 2

    return FRAME_S * sum(has_it(samples[at:at + size])
                         for at in range(0, len(samples) - size + 1, size))


class Pcma:
    encoding, fmtp, payload_type, rate = "PCMA/8000", "", 8, 8000

    def __init__(self):
        self._values = [self._value_of(code) for code in range(256)]

    @staticmethod
    def _value_of(code):
        segment, step = (code ^ 0x55) >> 4 & 7, ((code ^ 0x55) & 15) << 4
        magnitude = (step + 0x108) << (segment - 1) if segment else step + 8
        return magnitude if code & 0x80 else -magnitude

    def encode(self, frame):
        nearest = {sample: min(range(256), key=lambda code: abs(self._values[code] - sample))
                   for sample in set(frame)}
        return bytes(nearest[sample] for sample in frame)

    def decode(self, payload):
        return [self._values[code] for code in payload]


class AmrWb:
    """Debian's encoder and decoder, one octet-aligned frame a packet."""

    encoding, fmtp, payload_type, rate = "AMR-WB/16000", "octet-align=1", 104, 16000

    def __init__(self):
        self._encoder = ctypes.CDLL("libvo-amrwbenc.so.0")
        self._decoder = ctypes.CDLL("libopencore-amrwb.so.0")
        self._encoder.E_IF_init.restype = self._decoder.D_IF_init.restype = ctypes.c_void_p
        self._encoding = ctypes.c_void_p(self._encoder.E_IF_init())
        self._decoding = ctypes.c_void_p(self._decoder.D_IF_init())

    def encode(self, frame, dtx=False):
        out = ctypes.create_string_buffer(64)
        size = self._encoder.E_IF_encode(self._encoding, 8, frame.tobytes(), out, dtx)
        return b"\xf0" + out.raw[:size]

    def decode(self, payload):
        out = (ctypes.c_short * 320)()
        self._decoder.D_IF_decode(self._decoding, payload[1:].ljust(64, b"\0"), out, 0)
        return list(out)


def frames_of(samples, rate):
    size = round(rate * FRAME_S)
    return [samples[at:at + size] for at in range(0, len(samples), size)]
