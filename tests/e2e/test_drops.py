"""What the relay refuses to relay, and how it accounts for it."""

import collections
import socket
import struct

from lab.member import Leg
from lab.network import RELAY_HOST, SITE_HOST
from lab.tap import dissect
from lab.wire import FloorMessage
from steps import Call, assert_heard, idle_call, take_floor, taken_call


def turned_around(frame):
    """Swaps the MACs, addresses and ports of a UDP frame, which leaves its checksums right."""
    layout = struct.Struct("6s 6s 14s 4s 4s 2s 2s")
    to_mac, from_mac, middle, from_ip, to_ip, from_port, to_port = layout.unpack_from(frame)
    headers = layout.pack(from_mac, to_mac, middle, to_ip, from_ip, to_port, from_port)
    return headers + frame[layout.size:]


def test_a_members_ssrc_from_another_source_moves_nothing(lab, relay):
    alice, bob, carol = idle_call(lab, relay)
    lab.add_host("192.0.2.66")
    strangers = [lab.own(Leg(lab.site, host)) for host in (SITE_HOST, "192.0.2.66")]

    for stranger in strangers:
        stranger.send(FloorMessage.request(bob.ssrc).encode(), to=bob.floor.relay)
    relay.wait_for_count(2, "drops_total")
    take_floor(alice, bob, carol)
    for stranger in strangers:
        stranger.send(alice.next_packet(), to=alice.audio.relay)
        stranger.send(FloorMessage.release(alice.ssrc).encode(), to=alice.floor.relay)

    assert relay.wait_for_count(6, "drops_total").drops() == {"wrong_source": 6}
    assert_heard(alice, bob, carol)
    assert all(stranger.is_empty() for stranger in strangers)


def test_every_received_packet_has_exactly_one_outcome(lab):
    relay = lab.start_relay(workers=2)
    tap = lab.tap()
    alice, bob, carol = taken_call(lab, relay)
    sound = turned_around(tap.frames()[-1])
    stranger = lab.member("stranger")
    rtp = alice.next_packet(4)
    ethernet = b"\xff" * 6 + bytes.fromhex("020000000001")
    cases = [
        ("bad_rtp", lambda: alice.audio.send(rtp[:11])),
        ("bad_rtp", lambda: alice.audio.send(b"\x8f" + rtp[1:])),  # 15 CSRCs that are not there
        ("bad_rtcp", lambda: alice.audio.send(struct.pack("!BBHI", 128, 201, 2, 7))),
        ("bad_floor_message", lambda: bob.floor.send(b"not RTCP")),
        ("bad_floor_message", lambda: bob.floor.send(FloorMessage.request(bob.ssrc).encode()[:9])),
        ("not_talker", bob.talk),
        ("too_big", lambda: alice.talk(2000)),  # af_packet reassembles the fragments.
        ("unexpected_message", lambda: tap.send(sound)),
        ("bad_checksum", lambda: tap.send(sound[:-1] + bytes([sound[-1] ^ 1]))),
        ("malformed", lambda: tap.send(sound[:-4])),
        ("unknown_sender", lambda: stranger.audio.send(stranger.next_packet(), alice.audio.relay)),
        ("wrong_source", lambda: stranger.audio.send(rtp, alice.audio.relay)),
        ("not_for_us", lambda: stranger.audio.send(rtp, (alice.audio.relay[0], 9))),
        ("not_for_us", lambda: tap.send(ethernet + b"\x88\xb5" + bytes(46))),
    ]
    expected = collections.Counter()
    for reason, send in cases:
        send()
        expected[reason] += 1
        assert relay.wait_for_count(expected.total(), "drops_total").drops() == expected

    assert_heard(alice, bob, carol)
    relay.wait_for_count(1, "media_in_total")
    metrics = relay.wait_for_count(expected.total(), "rx_outcomes_total", outcome="dropped")
    assert metrics.drops() == expected
    assert metrics.sum("rx_outcomes_total", outcome="dropped") == expected.total()
    assert metrics.sum("rx_outcomes_total", outcome="media") == 1
    assert metrics.sum("rx_outcomes_total", outcome="floor") == 1
    assert metrics.sum("rx_outcomes_total", outcome="link") > 0
    assert metrics.sum("rx_outcomes_total") == metrics.sum("rx_packets_total")


def test_bad_packets_are_counted_and_not_logged(lab, relay):
    alice, bob, carol = taken_call(lab, relay)
    log = relay.output()
    for sent in range(500, 5001, 500):
        for _ in range(500):
            alice.audio.send(b"not RTP")
        relay.wait_for_count(sent, "drops_total", reason="bad_rtp")
    assert_heard(alice, bob, carol)
    assert relay.output() == log


def test_a_member_that_floods_the_floor_is_limited_alone(lab):
    relay = lab.start_relay({"limits": {"messages_per_s": 5}})
    alice, bob, carol = idle_call(lab, relay)
    for _ in range(300):
        carol.ask_position()
    relay.wait_for_count(100, "drops_total", reason="rate_limited")
    take_floor(alice, bob)
    assert_heard(alice, bob, carol)


def test_media_beyond_its_streams_limit_is_dropped(lab, relay):
    call = Call(lab, relay, streams={"audio": {"max_packets_per_s": 5}})
    alice, bob = call.join("alice"), call.join("bob")
    take_floor(alice, bob)
    assert_heard(alice, bob)
    for _ in range(300):
        alice.talk()
    assert relay.wait_for_count(100, "drops_total").drops().keys() == {"rate_limited"}


def test_a_stranger_gets_only_arp_and_a_limited_ping(lab, relay):
    alice, bob, carol = idle_call(lab, relay)
    stranger = lab.member("stranger")
    tap = lab.tap()
    for to in (alice.audio.relay, alice.floor.relay, (RELAY_HOST, 9)):
        stranger.audio.send(stranger.next_packet(), to)
        stranger.floor.send(FloorMessage.request(stranger.ssrc).encode(), to)
    with lab.site.open_socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_ICMP) as pinger:
        for _ in range(400):
            pinger.sendto(bytes.fromhex("0800f7ff00000000"), (RELAY_HOST, 0))
    relay.wait_for_count(1, "drops_total", reason="rate_limited")
    assert set(dissect(tap.frames(), "!arp", "icmp.type")) == {("0",)}
