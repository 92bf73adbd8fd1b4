"""A client's half of RTP and MBCP, written apart from the relay's codec so as to check it."""

import enum
import struct
from dataclasses import dataclass

_RTCP_APP = struct.Struct("!BBHI4s")
_APP_TYPE = 204
_APP_NAME = b"PoC1"
_PRIORITY_FIELD = 102
_IGNORE_SEQUENCE = 0x8000
_PCMU_SAMPLES = 160


class Kind(enum.IntEnum):
    REQUEST = 0
    GRANTED = 1
    TAKEN = 2
    DENY = 3
    RELEASE = 4
    IDLE = 5
    REVOKE = 6
    ACK = 7
    QUEUE_STATUS_REQUEST = 8
    QUEUE_STATUS = 9
    DISCONNECT = 11
    CONNECT = 15
    TAKEN_WANTING_ACK = 18


class DenyReason(enum.IntEnum):
    TAKEN = 1
    ONLY_PARTICIPANT = 3
    RETRY_AFTER = 4
    LISTEN_ONLY = 5


class RevokeReason(enum.IntEnum):
    ONLY_PARTICIPANT = 1
    TOO_LONG = 2
    NO_PERMISSION = 3
    PRE_EMPTED = 4


@dataclass(frozen=True)
class FloorMessage:
    kind: Kind
    ssrc: int
    body: bytes = b""

    @classmethod
    def request(cls, ssrc: int, priority: int | None = None) -> "FloorMessage":
        body = b"" if priority is None else struct.pack("!BBH", _PRIORITY_FIELD, 2, priority)
        return cls(Kind.REQUEST, ssrc, body)

    @classmethod
    def release(cls, ssrc: int, last_sequence: int | None = None) -> "FloorMessage":
        flags = _IGNORE_SEQUENCE if last_sequence is None else 0
        return cls(Kind.RELEASE, ssrc, struct.pack("!HH", last_sequence or 0, flags))

    @classmethod
    def decode(cls, datagram: bytes) -> "FloorMessage":
        first, packet_type, words, ssrc, name = _RTCP_APP.unpack_from(datagram)
        found = (first & 0xE0, packet_type, name, 4 * (words + 1))
        if found != (0x80, _APP_TYPE, _APP_NAME, len(datagram)):
            raise ValueError(f"not a floor message: {datagram.hex()}")
        return cls(Kind(first & 0x1F), ssrc, datagram[_RTCP_APP.size:])

    def encode(self) -> bytes:
        body = self.body + bytes(-len(self.body) % 4)
        words = (_RTCP_APP.size + len(body)) // 4 - 1
        return _RTCP_APP.pack(0x80 | self.kind, _APP_TYPE, words, self.ssrc, _APP_NAME) + body

    @property
    def reason(self) -> int:
        """Of a Deny or a Revoke."""
        return int.from_bytes(self.body[:1 if self.kind == Kind.DENY else 2], "big")

    @property
    def talker_uri(self) -> str:
        """Of a Taken."""
        return self.body[6:6 + self.body[5]].decode()


def rtp_packet(ssrc: int, sequence: int, payload: bytes) -> bytes:
    timestamp = sequence * _PCMU_SAMPLES % 2**32
    return struct.pack("!BBHII", 0x80, 0, sequence % 2**16, timestamp, ssrc) + payload
