"""G.711 over RTP, sent and received by GStreamer on a member's audio port."""

from pathlib import Path

from lab.member import Member
from lab.namespace import Namespace
from lab.process import Process
from lab.waiting import wait_until

PACKET_MS = 20
PACKET_BYTES = 160


def _launch(pipeline: str) -> list[str]:
    return ["gst-launch-1.0", "--quiet", *pipeline.split()]


class Microphone(Process):
    """Sends a tone in real time, and writes the same audio to `file`."""

    def __init__(self, namespace: Namespace, member: Member, packets: int, pitch_hz: int,
                 file: Path) -> None:
        (host, port), (relay_host, relay_port) = member.audio.address, member.audio.relay
        packet_ns = PACKET_MS * 1_000_000
        super().__init__(namespace, _launch(f"""
            audiotestsrc is-live=true freq={pitch_hz} num-buffers={packets}
                samplesperbuffer={PACKET_BYTES}
            ! audio/x-raw,rate=8000,channels=1 ! mulawenc ! tee name=both
            both. ! queue ! filesink location={file}
            both. ! queue ! rtppcmupay ssrc={member.ssrc} seqnum-offset={member.sequence + 1}
                min-ptime={packet_ns} max-ptime={packet_ns}
            ! udpsink bind-address={host} bind-port={port} host={relay_host} port={relay_port}"""))
        member.sequence += packets


class Speaker(Process):
    """Writes the audio of so many packets to `file`, then ends."""

    def __init__(self, namespace: Namespace, member: Member, packets: int, file: Path) -> None:
        self._namespace = namespace
        host, self._port = member.audio.address
        super().__init__(namespace, _launch(f"""
            udpsrc address={host} port={self._port} num-buffers={packets}
            ! application/x-rtp,media=audio,clock-rate=8000,encoding-name=PCMU,payload=0
            ! rtppcmudepay ! filesink location={file}"""))

    def wait_until_listening(self) -> None:
        sockets = ("ss", "--no-header", "--udp", "--listening", f"sport = :{self._port}")
        wait_until(lambda: not self.running or self._namespace.run(*sockets), "GStreamer's socket")
        if not self.running:
            raise RuntimeError(f"GStreamer ended early:\n{self.output()}")
