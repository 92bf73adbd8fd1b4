"""A strict MCPTT client (3GPP TS 24.380), written apart from the relay's codec to check it."""

import enum
import struct
from dataclasses import dataclass

from lab.api import Json
from lab.member import Member
from lab.wire import FloorMessage, Kind

_HEADER = struct.Struct("!BBHI4s")
_APP_TYPE = 204
_APP_NAME = b"MCPT"
_ACK_SUBTYPE = 10
_WANTS_ACK = 16
_FROM_PARTICIPANT = 0


class Item(enum.IntEnum):
    PRIORITY = 0
    DURATION = 1
    REJECT_CAUSE = 2
    QUEUE_INFO = 3
    GRANTED_PARTY = 4
    MAY_REQUEST = 5
    SEQUENCE = 8
    SOURCE = 10
    TRACK_INFO = 11
    MESSAGE_TYPE = 12
    INDICATOR = 13
    SSRC = 14


class Indicator(enum.IntFlag):
    NORMAL = 0x8000
    BROADCAST = 0x4000
    EMERGENCY = 0x1000
    IMMINENT_PERIL = 0x0800
    QUEUING = 0x0400


_REQUIRED = {
    Kind.GRANTED: {Item.DURATION, Item.PRIORITY, Item.SSRC},
    Kind.TAKEN: {Item.GRANTED_PARTY, Item.MAY_REQUEST, Item.SEQUENCE, Item.SSRC},
    Kind.IDLE: {Item.SEQUENCE},
    Kind.DENY: {Item.REJECT_CAUSE},
    Kind.REVOKE: {Item.REJECT_CAUSE},
    Kind.QUEUE_STATUS: {Item.QUEUE_INFO},
    Kind.ACK: {Item.SOURCE, Item.MESSAGE_TYPE},
}

# What the MCOP SDK's parser reads without discarding the message or hanging, in the order of the
# standard's tables. It discards a refusal with an indicator, which only a special call may have.
_IN_ORDER = {
    Kind.GRANTED: [Item.DURATION, Item.SSRC, Item.PRIORITY, Item.TRACK_INFO, Item.INDICATOR],
    Kind.TAKEN: [Item.GRANTED_PARTY, Item.MAY_REQUEST, Item.SEQUENCE, Item.TRACK_INFO,
                 Item.INDICATOR, Item.SSRC],
    Kind.IDLE: [Item.SEQUENCE, Item.TRACK_INFO, Item.INDICATOR],
    Kind.DENY: [Item.REJECT_CAUSE, Item.TRACK_INFO, Item.INDICATOR],
    Kind.REVOKE: [Item.REJECT_CAUSE, Item.TRACK_INFO, Item.INDICATOR],
    Kind.QUEUE_STATUS: [Item.QUEUE_INFO, Item.TRACK_INFO, Item.INDICATOR],
    Kind.ACK: [Item.SOURCE, Item.MESSAGE_TYPE, Item.TRACK_INFO],
}


@dataclass(frozen=True)
class McpttMessage(FloorMessage):
    wants_ack: bool = False

    @classmethod
    def decode(cls, datagram: bytes) -> "McpttMessage":
        """Takes only a server's message that has all its required fields, in their order."""
        first, packet_type, words, ssrc, name = _HEADER.unpack_from(datagram)
        found = (first & 0xE0, packet_type, name, 4 * (words + 1))
        if found != (0x80, _APP_TYPE, _APP_NAME, len(datagram)):
            raise ValueError(f"not an MCPTT message: {datagram.hex()}")
        subtype = first % _WANTS_ACK
        message = cls(Kind.ACK if subtype == _ACK_SUBTYPE else Kind(subtype), ssrc,
                      datagram[_HEADER.size:], bool(first & _WANTS_ACK))
        if missing := _REQUIRED[message.kind] - message.items.keys():
            raise ValueError(f"{message} lacks {missing}")
        items = message.items
        if list(items) != [item for item in _IN_ORDER[message.kind] if item in items]:
            raise ValueError(f"{message} has its fields as {list(items)}")
        is_refusal = message.kind in (Kind.DENY, Kind.REVOKE)
        if is_refusal and Item.INDICATOR in items and Indicator.NORMAL in message.indicator:
            raise ValueError(f"{message} refuses with an indicator in a normal call")
        return message

    def encode(self) -> bytes:
        subtype = _ACK_SUBTYPE if self.kind == Kind.ACK else self.kind
        words = (_HEADER.size + len(self.body)) // 4 - 1
        first = 0x80 | subtype | _WANTS_ACK * self.wants_ack
        return _HEADER.pack(first, _APP_TYPE, words, self.ssrc, _APP_NAME) + self.body

    @property
    def items(self) -> dict[Item, bytes]:
        found, rest = {}, self.body
        while rest:
            end = 2 + rest[1]
            filled = end + -end % 4
            if filled > len(rest) or any(rest[end:filled]) or rest[0] in found:
                raise ValueError(f"bad fields: {self.body.hex()}")
            found[Item(rest[0])], rest = rest[2:end], rest[filled:]
        return found

    def number(self, item: Item, size: int = 2) -> int:
        return int.from_bytes(self.items[item][:size], "big")

    @property
    def reason(self) -> int:
        return self.number(Item.REJECT_CAUSE)

    @property
    def talker_uri(self) -> str:
        return self.items[Item.GRANTED_PARTY].decode()

    @property
    def position(self) -> int:
        return self.number(Item.QUEUE_INFO, 1)

    @property
    def indicator(self) -> Indicator:
        return Indicator(self.number(Item.INDICATOR))


class McpttMember(Member):
    """Its priorities run from 0 to 255. It insists that no Taken or Idle is stale."""

    indicator = Indicator.NORMAL
    floor_ssrc: int | None = None  # The relay's mc_floor_ssrc.
    _last_number: int | None = None

    def document(self, **floor_fields: object) -> Json:
        return super().document(**floor_fields) | {"protocol": "mcptt"}

    def send(self, kind: Kind, items: dict[Item, bytes], wants_ack: bool = False) -> None:
        body = b"".join(bytes([item, len(value)]) + value + bytes(-(2 + len(value)) % 4)
                        for item, value in items.items())
        self.floor.send(McpttMessage(kind, self.floor_ssrc or self.ssrc, body, wants_ack).encode())

    def request(self, priority: int | None = None, timestamp: int | None = None) -> None:
        if timestamp is not None:
            raise ValueError("an MCPTT Request has no timestamp")
        items = {} if priority is None else {Item.PRIORITY: bytes([priority, 0])}
        self.send(Kind.REQUEST, items | {Item.INDICATOR: self.indicator.to_bytes(2, "big")})

    def acknowledge(self, kind: Kind) -> None:
        self.send(Kind.ACK, {Item.SOURCE: _FROM_PARTICIPANT.to_bytes(2, "big"),
                             Item.MESSAGE_TYPE: bytes([kind % _WANTS_ACK, 0])})

    def ask_position(self) -> None:
        self.send(Kind.QUEUE_STATUS_REQUEST, {})

    def release(self, last_sequence: int | None = None) -> None:
        """MCPTT has no field for `last_sequence`."""
        self.send(Kind.RELEASE, {})

    def receive(self) -> McpttMessage:
        message = McpttMessage.decode(self.floor.receive())
        if message.kind in (Kind.TAKEN, Kind.IDLE):
            last, self._last_number = self._last_number, message.number(Item.SEQUENCE)
            if last is not None and not 0 < (self._last_number - last) % 2**16 < 2**15:
                raise RuntimeError(f"{self.name} got {message} after number {last}")
        return message
