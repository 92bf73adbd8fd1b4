"""Ethernet frames that the kernel would not make."""

import socket
import struct

from lab.member import Address


def udp_frame(from_mac: str, to_mac: str, source: Address, destination: Address,
              payload: bytes) -> bytes:
    """Over IPv4, without the optional UDP checksum."""
    udp = struct.pack("!HHHH", source[1], destination[1], 8 + len(payload), 0) + payload
    ip = bytearray(struct.pack("!BxH4xBB2x", 0x45, 20 + len(udp), 64, socket.IPPROTO_UDP))
    ip += socket.inet_aton(source[0]) + socket.inet_aton(destination[0])
    ip[10:12] = (-int.from_bytes(ip, "big") % 0xFFFF).to_bytes(2, "big")
    return bytes.fromhex(f"{to_mac}{from_mac}0800".replace(":", "")) + ip + udp


def tagged(frame: bytes, vlan: int) -> bytes:
    return frame[:12] + struct.pack("!HH", 0x8100, vlan) + frame[12:]
