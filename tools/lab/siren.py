"""An announcement for the crisis entity to play."""

import math
import struct
import wave
from pathlib import Path

from lab.gstreamer import PACKET_BYTES

_RATE_HZ = 8000
_PITCHES_HZ = (960, 720)
_NOTE_SAMPLES = _RATE_HZ // 4
_AMPLITUDE = 8000


def write_siren(path: Path, packets: int) -> Path:
    """Two notes in turn, as a WAV file that fills so many G.711 packets."""
    def sample(n: int) -> bytes:
        pitch_hz = _PITCHES_HZ[n // _NOTE_SAMPLES % len(_PITCHES_HZ)]
        return struct.pack("<h", round(_AMPLITUDE * math.sin(math.tau * pitch_hz * n / _RATE_HZ)))

    with wave.open(str(path), "wb") as file:
        file.setparams((1, 2, _RATE_HZ, 0, "NONE", ""))
        file.writeframes(b"".join(map(sample, range(packets * PACKET_BYTES))))
    return path
