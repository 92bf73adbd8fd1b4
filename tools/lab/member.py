"""A push-to-talk client on ordinary UDP sockets, so the kernel checks all that it receives."""

import random
import select
import socket

from lab.api import Json
from lab.namespace import Namespace
from lab.waiting import PATIENCE_S
from lab.wire import FloorMessage, Kind, rtp_packet

Address = tuple[str, int]


def format_address(address: Address) -> str:
    host, port = address
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def parse_address(text: str) -> Address:
    host, _, port = text.rpartition(":")
    return host.strip("[]"), int(port)


class Leg:
    """A UDP socket, and the relay's address for it."""

    def __init__(self, namespace: Namespace, host: str, port: int = 0) -> None:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self._socket = namespace.open_socket(family, socket.SOCK_DGRAM)
        self._socket.bind((host, port))
        self._socket.settimeout(PATIENCE_S)
        self.address: Address = self._socket.getsockname()[:2]
        self.relay: Address = ("", 0)

    def close(self) -> None:
        self._socket.close()

    def send(self, datagram: bytes, to: Address | None = None) -> None:
        self._socket.sendto(datagram, to or self.relay)

    def receive(self) -> bytes:
        datagram, source = self._socket.recvfrom(0xFFFF)
        if source[:2] != self.relay:
            raise RuntimeError(f"a datagram came from {source}, not from {self.relay}")
        return datagram

    def is_empty(self) -> bool:
        poll = select.poll()
        poll.register(self._socket, select.POLLIN)
        return not poll.poll(0)


class Member:
    """Has one stream and one floor. A client on several floors is several of these."""

    def __init__(self, namespace: Namespace, host: str, name: str, ssrc: int,
                 floor_name: str = "main", stream_name: str = "audio") -> None:
        self.name = name
        self.uri = f"sip:{name}@example.com"
        self.ssrc = ssrc
        self.floor_name = floor_name
        self.stream_name = stream_name
        self.audio = Leg(namespace, host)
        self.floor = Leg(namespace, host)
        self.sequence = 0  # Of the last RTP packet that it made.
        self._noise = random.Random(ssrc)

    def close(self) -> None:
        self.audio.close()
        self.floor.close()

    def document(self, **floor_fields: object) -> Json:
        """What the API takes."""
        return {
            "uri": self.uri,
            "name": self.name.title(),
            "ssrc": self.ssrc,
            "streams": {self.stream_name: {"address": format_address(self.audio.address)}},
            "floors": {
                self.floor_name: {"address": format_address(self.floor.address), **floor_fields},
            },
        }

    def take_addresses(self, reply: Json) -> None:
        """Learns from the API's reply where to send."""
        self.audio.relay = parse_address(reply["relay"]["streams"][self.stream_name]["address"])
        self.floor.relay = parse_address(reply["relay"]["floors"][self.floor_name]["address"])

    def request(self, priority: int | None = None, timestamp: int | None = None) -> None:
        self.floor.send(FloorMessage.request(self.ssrc, priority, timestamp).encode())

    def acknowledge(self, kind: Kind) -> None:
        self.floor.send(FloorMessage.ack(self.ssrc, kind).encode())

    def ask_position(self) -> None:
        self.floor.send(FloorMessage(Kind.QUEUE_STATUS_REQUEST, self.ssrc).encode())

    def release(self, last_sequence: int | None = None) -> None:
        self.floor.send(FloorMessage.release(self.ssrc, last_sequence).encode())

    def receive(self) -> FloorMessage:
        return FloorMessage.decode(self.floor.receive())

    def expect(self, kind: Kind, after_any: Kind | None = None) -> FloorMessage:
        """The next floor message must be of this kind, once any repeats of `after_any` are read."""
        while (message := self.receive()).kind == after_any:
            pass
        if message.kind != kind:
            raise RuntimeError(f"{self.name} expected {kind.name} and got {message}")
        return message

    def expect_nothing(self) -> None:
        """Proves silence without a wait: the answer to a question must be the next message."""
        self.ask_position()
        self.expect(Kind.QUEUE_STATUS)

    def next_packet(self, payload_size: int = 160) -> bytes:
        self.sequence = (self.sequence + 1) % 2**16
        return rtp_packet(self.ssrc, self.sequence, self._noise.randbytes(payload_size))

    def talk(self, payload_size: int = 160) -> bytes:
        """Sends one RTP packet and returns it."""
        packet = self.next_packet(payload_size)
        self.audio.send(packet)
        return packet
