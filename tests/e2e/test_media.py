"""Voice through the DPDK path."""

import pytest

from lab.namespace import is_real_root
from lab.network import RELAY_HOST
from lab.tap import dissect
from lab.waiting import wait_until
from lab.wire import Kind
from steps import assert_heard, idle_call, take_floor, taken_call

# DPDK's af_xdp opens a queue per combined channel, and so only one on a veth.
PORTS = [("af_packet", 2)] + ([("af_xdp", 1)] if is_real_root() else [])
CHECKSUM_GOOD = "1"
EXPEDITED_FORWARDING = "46"


@pytest.mark.parametrize("driver, workers", PORTS)
def test_many_sessions_are_relayed_byte_for_byte(lab, driver, workers):
    sessions, listeners = 48, 3
    # Empty, odd, either side of the shortest frame, and the most that the MTU holds.
    sizes = [0, 1, 5, 6, 7, 31, 32, 33, 160, 161, 511, 1459, 1460]
    relay = lab.start_relay({"network": {"driver": driver}}, workers)
    assert f"net_{driver}" in relay.output()
    names = [f"m{n}" for n in range(1 + listeners)]
    calls = [taken_call(lab, relay, f"s{n}", names) for n in range(sessions)]
    tap = lab.tap()

    for size in sizes:
        sent = [talker.talk(size) for talker, *_ in calls]
        for (_, *audience), packet in zip(calls, sent):
            assert [member.audio.receive() for member in audience] == [packet] * listeners
        frames = tap.frames()

    accepted = sessions * len(sizes)
    metrics = relay.wait_for_count(accepted * listeners, "media_out_total")
    assert all(member.audio.is_empty() for call in calls for member in call)
    assert metrics.sum("media_in_total") == accepted
    assert metrics.sum("media_out_total") == accepted * listeners
    assert metrics.drops() == {}
    for worker in range(workers):
        assert metrics.sum("media_in_total", worker=str(worker)) > 0
    # The kernel spreads flows over the queues with no regard to who owns their sessions.
    assert (metrics.sum("handoffs_total") > 0) == (workers > 1)
    assert metrics.sum("handoffs_total") < metrics.sum("rx_packets_total")
    assert metrics.sum("rx_outcomes_total") == metrics.sum("rx_packets_total")

    copies = dissect(frames, "udp", "ip.src", "ip.dsfield.dscp", "ip.checksum.status",
                     "udp.checksum.status")
    good = (RELAY_HOST, EXPEDITED_FORWARDING, CHECKSUM_GOOD, CHECKSUM_GOOD)
    assert copies == [good] * accepted * listeners
    relay.stop()


def test_bursts_stay_in_order_across_workers(lab):
    relay = lab.start_relay(workers=2)
    calls = [taken_call(lab, relay, f"s{n}", ["talker", "listener"]) for n in range(12)]
    rounds = [[talker.talk() for talker, _ in calls] for _ in range(65)]
    for (_, listener), sent in zip(calls, zip(*rounds)):
        assert tuple(listener.audio.receive() for _ in sent) == sent


def test_a_call_too_large_for_one_turn_reaches_everybody(lab, relay):
    talker, *listeners = taken_call(lab, relay, names=[f"m{n}" for n in range(300)])
    for _ in range(3):
        assert_heard(talker, *listeners)
    assert talker.audio.is_empty()


def test_a_member_with_no_signalled_ssrc_may_change_it(lab, relay):
    alice, bob, carol = idle_call(lab, relay)
    relay.api.call("PATCH", "/v1/sessions/call/members/alice", {"ssrc": None})
    for alice.ssrc in (0xAAAA, 0xBBBB, 0xAAAA):
        take_floor(alice, bob, carol)
        assert_heard(alice, bob, carol)
        alice.release()
        for member in (alice, bob, carol):
            member.expect(Kind.IDLE)


def test_hold_stops_media_but_not_floor_messages(lab, relay):
    alice, bob, carol = idle_call(lab, relay)
    relay.api.call("PATCH", "/v1/sessions/call/members/bob", {"hold": True})
    take_floor(alice, bob, carol)
    assert_heard(alice, carol)
    relay.api.call("PATCH", "/v1/sessions/call/members/bob", {"hold": False})
    assert_heard(alice, bob, carol)


def test_every_buffer_returns_to_the_pool(lab, relay):
    at_rest = relay.metrics().sum("mbufs_in_use")
    alice, bob, carol = taken_call(lab, relay)
    for _ in range(100):
        bob.talk()
        assert_heard(alice, bob, carol)
    relay.api.call("DELETE", "/v1/sessions/call")
    wait_until(lambda: relay.metrics().sum("mbufs_in_use") == at_rest, "the pool to refill")
