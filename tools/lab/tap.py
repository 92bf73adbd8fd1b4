"""Whole Ethernet frames on an interface, and tshark's reading of them."""

import select
import socket
import struct
import subprocess
import threading
from collections.abc import Sequence

from lab.frames import tagged
from lab.namespace import Namespace
from lab.waiting import PATIENCE_S

_ALL_PROTOCOLS = 3
_SOL_PACKET = 263
_PACKET_STATISTICS = 6
_PACKET_AUXDATA = 8
_HAD_VLAN_TAG = 0x10
_PCAP_HEADER = struct.pack("=IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 0xFFFF, 1)


def _with_its_tag(frame: bytes, auxdata: bytes) -> bytes:
    """The kernel takes a VLAN tag off and tells of it on the side."""
    status, tag = struct.unpack_from("=I12xH", auxdata)
    return tagged(frame, tag) if status & _HAD_VLAN_TAG else frame


class Tap:
    """Records the frames that arrive, from the moment that it is constructed, and sends any."""

    def __init__(self, namespace: Namespace, interface: str) -> None:
        self._socket = namespace.open_socket(socket.AF_PACKET, socket.SOCK_RAW)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 8 << 20)
        self._socket.setsockopt(_SOL_PACKET, _PACKET_AUXDATA, 1)
        self._socket.bind((interface, _ALL_PROTOCOLS))
        self._frames: list[bytes] = []
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._reader = threading.Thread(target=self._read_until_closed, daemon=True)
        self._reader.start()

    def close(self) -> None:
        self._closing.set()
        self._reader.join()
        self._socket.close()

    def send(self, frame: bytes) -> None:
        self._socket.send(frame)

    def frames(self) -> list[bytes]:
        self._drain()
        statistics = self._socket.getsockopt(_SOL_PACKET, _PACKET_STATISTICS, 8)
        if lost := struct.unpack("II", statistics)[1]:
            raise RuntimeError(f"the tap lost {lost} frames")
        return list(self._frames)

    def _read_until_closed(self) -> None:
        poll = select.poll()
        poll.register(self._socket, select.POLLIN)
        while not self._closing.is_set():
            if poll.poll(20):
                self._drain()

    def _drain(self) -> None:
        with self._lock:
            while True:
                try:
                    frame, notes, _, origin = self._socket.recvmsg(0xFFFF, 64, socket.MSG_DONTWAIT)
                except BlockingIOError:
                    return
                _, _, direction, *_ = origin
                if direction != socket.PACKET_OUTGOING:
                    self._frames.append(_with_its_tag(frame, notes[0][2]))


def dissect(frames: Sequence[bytes], display_filter: str, *fields: str) -> list[tuple[str, ...]]:
    """The fields of each frame that passes the filter, with checksums verified.

    UDP on the relay's default ports is read as RTP, or as RTCP where its type says so.
    """
    records = (struct.pack("=IIII", 0, 0, len(frame), len(frame)) + frame for frame in frames)
    return dissect_file(_PCAP_HEADER + b"".join(records), display_filter, *fields)


def dissect_file(capture: bytes, display_filter: str, *fields: str) -> list[tuple[str, ...]]:
    command = ["tshark", "-n", "-r", "-", "-d", "udp.port==16384-32767,rtp",
               "-o", "ip.check_checksum:TRUE", "-o", "udp.check_checksum:TRUE",
               "-Y", display_filter, "-T", "fields", *(f"-e{field}" for field in fields)]
    done = subprocess.run(command, input=capture, capture_output=True, timeout=PATIENCE_S)
    if done.returncode != 0:
        raise RuntimeError(f"tshark failed: {done.stderr.decode()}")
    return [tuple(line.split("\t")) for line in done.stdout.decode().splitlines()]


def complaints(frames: Sequence[bytes]) -> list[tuple[str, ...]]:
    """tshark's warnings and errors, bad checksums among them."""
    return dissect(frames, "_ws.expert.severity >= warning || _ws.malformed",
                   "frame.number", "_ws.expert.message")
