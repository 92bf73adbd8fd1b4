"""Steps that the tests of burstua share: its runs, and a tone to send and to recognise."""

import array
import cmath
import math
import wave

import pytest

from lab.agent import Agent

PITCH_HZ = 440
RTP_HEADER_BYTES = 12


def start(call, role, member, *arguments, **options):
    return Agent(call.lab, role, call.name, member, *arguments, **options)


def enter(call, role, member, *arguments, **options):
    return start(call, role, member, *arguments, **options).wait_until_joined()


def ends_of(call, member):
    """The names of its streams, and of its floors."""
    document = call.api("GET", f"/members/{member}")
    return set(document.get("streams", {})), set(document.get("floors", {}))


def drain(leg):
    packets = []
    while not leg.is_empty():
        packets.append(leg.receive())
    return packets


def payloads(packets):
    return [packet[RTP_HEADER_BYTES:] for packet in packets]


def tone(seconds, rate=8000):
    return [math.sin(2 * math.pi * PITCH_HZ * i / rate) / 2 for i in range(round(seconds * rate))]


def pcm(samples, width=2, channels=1):
    def encode(sample):
        value = round(sample * 2 ** (8 * width - 1))
        return bytes([value + 128]) if width == 1 else value.to_bytes(width, "little", signed=True)

    return b"".join(encode(sample) * channels for sample in samples)


def write_wav(lab, seconds=0.2, rate=8000, width=2, channels=1):
    path = lab.directory / f"{seconds}-{rate}-{width}-{channels}.wav"
    with wave.open(str(path), "wb") as file:
        file.setparams((channels, width, rate, 0, "NONE", ""))
        file.writeframes(pcm(tone(seconds, rate), width, channels))
    return path


def assert_tones(path, count, seconds=0.2):
    with wave.open(str(path)) as file:
        rate, samples = file.getframerate(), array.array("h", file.readframes(file.getnframes()))
    assert len(samples) / rate == pytest.approx(count * seconds, abs=0.021 * count)
    size = len(samples) // count
    for first in range(0, count * size, size):
        level = abs(sum(sample * cmath.exp(2j * math.pi * PITCH_HZ * i / rate)
                        for i, sample in enumerate(samples[first:first + size]))) * 2 / size
        assert level / 2**15 == pytest.approx(0.5, abs=0.1)


def fails(agent, text):
    assert agent.wait() == 1
    assert text in agent.output()
