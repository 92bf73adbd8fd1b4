"""burstua recordings: what went through the real relay and box is judged by ffmpeg and tshark."""

import array
import ctypes
import json
import math
import resource
import signal
import struct
import subprocess

import pytest

from lab.agent import BURSTUA, Agent
from lab.wire import Kind
from steps import Call, take_floor

TONE_HZ = 440
FRAMES = 60  # Of 20 ms.
LOST = range(20, 40)
AMR_BITS = {"amr": 244, "amr-wb": 477}
AMR_RATE = {"amr": 8000, "amr-wb": 16000}


def run(*command, **options):
    return subprocess.run([str(word) for word in command], capture_output=True, timeout=60,
                          **options)


def ffmpeg(*arguments):
    result = run("ffmpeg", "-v", "error", *arguments, "-")
    assert result.returncode == 0, result.stderr
    return result.stdout


def tone(rate, *output):
    return ffmpeg("-f", "lavfi", "-i", f"sine={TONE_HZ}:r={rate}:d={FRAMES / 50}", *output)


def cut(sequence, size):
    return [sequence[at:at + size] for at in range(0, len(sequence), size)]


def opus_payloads():
    constant_size = 80
    return cut(tone(48000, "-c:a", "libopus", "-b:a", "32k", "-vbr", "off", "-map", "0",
                    "-f", "data"), constant_size)[:FRAMES]


def amr_frames(codec):
    """At the highest rate. Debian's ffmpeg decodes AMR but cannot encode it."""
    library, start, encode, mode = {
        "amr": ("libopencore-amrnb.so.0", "Encoder_Interface_init", "Encoder_Interface_Encode", 7),
        "amr-wb": ("libvo-amrwbenc.so.0", "E_IF_init", "E_IF_encode", 8)}[codec]
    library = ctypes.CDLL(library)
    getattr(library, start).restype = ctypes.c_void_p
    state = ctypes.c_void_p(getattr(library, start)(0))
    frame = ctypes.create_string_buffer(64)
    for samples in cut(tone(AMR_RATE[codec], "-f", "s16le"), 2 * AMR_RATE[codec] // 50):
        size = getattr(library, encode)(state, mode, ctypes.create_string_buffer(samples), frame, 0)
        yield frame.raw[:size]


def amr_payloads(codec, is_aligned):
    """RFC 4867 §4.3 and §4.4, with two frames in each."""
    def bits(octets):
        return "".join(f"{octet:08b}" for octet in octets)

    def padded(field):
        return field + "0" * (-len(field) % 8)

    payloads = []
    for first, second in cut(list(amr_frames(codec)), 2):
        fields = ["1111", "1" + bits(first)[1:6], "0" + bits(second)[1:6],
                  bits(first[1:])[:AMR_BITS[codec]], bits(second[1:])[:AMR_BITS[codec]]]
        text = padded("".join(map(padded, fields) if is_aligned else fields))
        payloads.append(int(text, 2).to_bytes(len(text) // 8, "big"))
    return payloads


class Studio:
    """Alice, and a box that records her."""

    def __init__(self, lab, relay, **session):
        self.store = lab.directory / "box.db"
        call = Call(lab, relay, **session)
        self.box = Agent(lab, "box", call.name, "box", "--store", self.store).wait_until_joined()
        self.alice = call.join("alice")
        self.count = 0

    def record(self, payload_type, clock_rate, payloads):
        """With loss, reordering, a duplicate and both wraps. Returns the packets in order."""
        frames_each = FRAMES // len(payloads)
        packets = [struct.pack("!BBHII", 0x80, payload_type, (n - 5) % 2**16,
                               (n - 8) * frames_each * clock_rate // 50 % 2**32, self.alice.ssrc)
                   + payload for n, payload in enumerate(payloads) if n * frames_each not in LOST]
        take_floor(self.alice)
        for packet in [*packets[3:7], *packets[:3], packets[4], *packets[7:]]:
            self.alice.audio.send(packet)
        self.alice.release(len(payloads) - 6)
        self.alice.expect(Kind.IDLE)
        self.wait_until_stored()
        return packets

    def wait_until_stored(self):
        self.count += 1
        self.box.wait_for_output(f"stored recording {self.count}:")

    def recordings(self, *arguments):
        result = run(BURSTUA, "recordings", "--store", self.store, *arguments)
        assert result.returncode == 0, result.stderr
        return result.stdout

    def refusal(self, *arguments, **options):
        result = run(BURSTUA, "recordings", "--store", self.store, *arguments, **options)
        assert result.returncode == 1
        return result.stderr.decode()


def decoded(path, codec=None):
    # This one decoder makes no samples of NO_DATA frames, but their time still counts.
    keep_time = ["-af", "aresample=async=1:min_hard_comp=0.01"] if codec == "amr_nb" else []
    return array.array("h", ffmpeg("-i", path, *keep_time, "-ar", 8000, "-f", "s16le"))


def assert_tone_with_gap(samples):
    def power(frames):
        window = samples[160 * frames.start:160 * frames.stop]
        phases = [2 * math.pi * TONE_HZ * n / 8000 for n in range(len(window))]
        of_tone = abs(sum(sample * complex(math.cos(phase), math.sin(phase))
                          for sample, phase in zip(window, phases)) / len(window)) ** 2 * 2
        return of_tone, sum(sample ** 2 for sample in window) / len(window)

    assert len(samples) == pytest.approx(160 * FRAMES, abs=80)
    for frames in range(3, LOST.start), range(LOST.stop + 8, FRAMES - 1):
        of_tone, total = power(frames)
        assert of_tone > 0.8 * total > 1000 ** 2
    assert power(range(LOST.stop - 5, LOST.stop))[1] < total / 10


@pytest.mark.parametrize("payload_type, clock_rate, make_payloads, extension, codec", [
    (0, 8000, lambda: cut(tone(8000, "-f", "mulaw"), 160), "wav", "pcm_s16le"),
    (8, 8000, lambda: cut(tone(8000, "-f", "alaw"), 160), "wav", "pcm_s16le"),
    (96, 48000, opus_payloads, "ogg", "opus"),
    (97, 8000, lambda: amr_payloads("amr", is_aligned=False), "amr", "amr_nb"),
    (97, 8000, lambda: amr_payloads("amr", is_aligned=True), "amr", "amr_nb"),
    (98, 16000, lambda: amr_payloads("amr-wb", is_aligned=False), "amr", "amr_wb"),
    (98, 16000, lambda: amr_payloads("amr-wb", is_aligned=True), "amr", "amr_wb"),
], ids=["pcmu", "pcma", "opus", "amr", "amr-aligned", "amr-wb", "amr-wb-aligned"])
def test_an_export_decodes_to_the_tone_and_its_gap(lab, relay, payload_type, clock_rate,
                                                   make_payloads, extension, codec):
    studio = Studio(lab, relay)
    studio.record(payload_type, clock_rate, make_payloads())
    studio.recordings("--export-all", lab.directory / "out")
    export = lab.directory / "out" / f"1.{extension}"
    assert f"Audio: {codec}" in run("ffprobe", export).stderr.decode()
    assert_tone_with_gap(decoded(export, codec))

    studio.recordings("--export", 1, "--output", lab.directory / "decoded.wav")
    assert_tone_with_gap(decoded(lab.directory / "decoded.wav"))


def test_lists_and_exports_an_unknown_codec_as_pcap(lab, relay):
    studio = Studio(lab, relay)
    packets = studio.record(120, 8000, cut(tone(8000, "-f", "alaw"), 160))
    [entry] = json.loads(studio.recordings("--json"))
    assert (entry["id"], entry["talker"], entry["codec"]) == (1, studio.alice.uri, None)
    assert entry["packets"] == len(packets) + 1
    assert f"Alice <{studio.alice.uri}>" in studio.recordings().decode().splitlines()[1]

    fields = run("tshark", "-r", "-", "-d", "udp.port==5004,rtp", "-o", "ip.check_checksum:TRUE",
                 "-Y", "rtp.p_type == 120 && ip.checksum.status == 1 && frame.time_delta >= 0",
                 "-T", "fields", "-e", "udp.payload",
                 input=studio.recordings("--export", 1, "--output", "-")).stdout
    assert fields.decode().split() == [packet.hex() for packet in packets]

    wav = lab.directory / "named.wav"
    assert "codec is unknown" in studio.refusal("--export", 1, "--output", wav)
    studio.recordings("--export", 1, "--output", wav, "--codec", "pcma")
    assert_tone_with_gap(decoded(wav))


def test_a_message_is_exported_under_our_name_and_nothing_is_lost_silently(lab, switch):
    streams = {"audio": {}, "chat": {"kind": "message", "floor": "main"}}
    studio = Studio(lab, switch, streams=streams)
    studio.box.wait_for_output("receiving messages")
    chat = lab.join_messages(switch, "call", "alice")
    picture = bytes(range(256)) * 100
    take_floor(studio.alice)
    assert chat.send(picture, Content_Type="image/png",
                     Content_Disposition='attachment; filename="../map.png"') == 200
    studio.wait_until_stored()
    [entry] = json.loads(studio.recordings("--json"))
    assert (entry["kind"], entry["bytes"]) == ("message", len(picture))

    directory = lab.directory / "out"
    export = directory / "1.bin"
    studio.recordings("--export-all", directory)
    assert export.read_bytes() == picture
    assert not list(lab.directory.rglob("map.png"))

    def limit_file_size():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    export.write_bytes(b"mine")
    assert "--force" in studio.refusal("--export-all", directory)
    assert "File too large" in studio.refusal("--export-all", directory, "--force",
                                              preexec_fn=limit_file_size)
    assert [file.read_bytes() for file in directory.iterdir()] == [b"mine"]
    studio.recordings("--export-all", directory, "--force")
    assert export.read_bytes() == picture

    assert "No space left" in studio.refusal("--export", 1, "--output", "/dev/full")
    assert "the store itself" in studio.refusal("--export", 1, "--output", studio.store, "--force")
    assert "no recording 2" in studio.refusal("--export", 2, "--output", "-")
