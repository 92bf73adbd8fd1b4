"""A client's half of RTP and MBCP, written apart from the relay's codec so as to check it."""

import enum
import struct
from dataclasses import dataclass

_RTCP_APP = struct.Struct("!BBHI4s")
_APP_TYPE = 204
_APP_NAME = b"PoC1"
_PRIORITY_FIELD = 102
_TIMESTAMP_FIELD = 103
_NAME_ITEM = 2
_ACK_REASON_BITS = 11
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
    INTERNAL_ERROR = 2
    ONLY_PARTICIPANT = 3
    RETRY_AFTER = 4
    LISTEN_ONLY = 5
    NO_RESOURCES = 6


class RevokeReason(enum.IntEnum):
    ONLY_PARTICIPANT = 1
    TOO_LONG = 2
    NO_PERMISSION = 3
    PRE_EMPTED = 4
    OCCUPIED_TOO_LONG = 5
    NO_RESOURCES = 6


class Field(enum.IntEnum):
    PARTICIPANTS = 100
    STOP_TALKING = 101
    ALERT_MARGIN = 104
    PRIVACY = 105
    ANONYMOUS_IDENTITY = 106
    MEDIA_LIFETIME = 120


@dataclass(frozen=True)
class FloorMessage:
    kind: Kind
    ssrc: int
    body: bytes = b""

    @classmethod
    def request(cls, ssrc: int, priority: int | None = None,
                timestamp: int | None = None) -> "FloorMessage":
        body = b"" if priority is None else struct.pack("!BBH", _PRIORITY_FIELD, 2, priority)
        if timestamp is not None:
            body += struct.pack("!BBQ", _TIMESTAMP_FIELD, 8, timestamp)
        return cls(Kind.REQUEST, ssrc, body)

    @classmethod
    def ack(cls, ssrc: int, of: Kind) -> "FloorMessage":
        return cls(Kind.ACK, ssrc, struct.pack("!H", of << _ACK_REASON_BITS))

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

    @property
    def position(self) -> int:
        """Of a Queue Status."""
        return int.from_bytes(self.body[1:3], "big")

    @property
    def fields(self) -> dict[Field, bytes]:
        """Of a Granted, or of a Taken after its URI and name."""
        at = 0
        if self.kind != Kind.GRANTED:
            at = 6 + self.body[5]
            if at < len(self.body) and self.body[at] == _NAME_ITEM:
                at += 2 + self.body[at + 1]
            at += -at % 4
        found = {}
        while any(self.body[at:]):
            field, size = self.body[at:at + 2]
            found[Field(field)] = self.body[at + 2:at + 2 + size]
            at += 2 + size
        return found


def rtp_packet(ssrc: int, sequence: int, payload: bytes) -> bytes:
    timestamp = sequence * _PCMU_SAMPLES % 2**32
    return struct.pack("!BBHII", 0x80, 0, sequence % 2**16, timestamp, ssrc) + payload


def sender_report(ssrc: int) -> bytes:
    return struct.pack("!BBHIQIII", 0x80, 200, 6, ssrc, 1 << 32, _PCMU_SAMPLES, 1, _PCMU_SAMPLES)


def receiver_report(ssrc: int, about: int, lost_of_256: int, lost: int, jitter: int) -> bytes:
    return struct.pack("!BBHIIIIIQ", 0x81, 201, 7, ssrc, about, lost_of_256 << 24 | lost, 1,
                       jitter, 0)
