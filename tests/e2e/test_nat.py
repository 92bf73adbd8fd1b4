"""Members whose packets do not come from where they were signalled."""

import pytest

from lab.member import Leg, format_address
from lab.network import SITE_HOST
from lab.wire import FloorMessage, Kind, rtp_packet
from steps import Call, assert_heard, take_floor

OTHER_HOST = "192.0.2.66"


def join_behind_nat(call, nat, signalled_host):
    return call.join("bob", greeting=None, fields={
        "nat": nat,
        "streams": {"audio": {"address": f"{signalled_host}:4000"}},
        "floors": {"main": {"address": f"{signalled_host}:4002"}}})


@pytest.mark.parametrize("nat, signalled_host", [("port", SITE_HOST), ("latch", "10.1.1.1")])
def test_each_leg_is_learned_from_a_valid_packet_and_stays(lab, relay, nat, signalled_host):
    call = Call(lab, relay)
    alice, bob = call.join("alice"), join_behind_nat(call, nat, signalled_host)
    thief = lab.own(Leg(lab.site, SITE_HOST))
    keep_alive = rtp_packet(bob.ssrc, 1, b"")

    thief.send(b"\0" + keep_alive[1:], to=bob.audio.relay)  # Bob's SSRC, but not RTP.
    bob.ask_position()
    bob.expect(Kind.QUEUE_STATUS, after_any=Kind.IDLE)
    status = call.api("GET", "/members/bob/status")
    assert status["floors"]["main"]["source"] == format_address(bob.floor.address)
    assert status["streams"]["audio"]["awaits_first_packet"]

    take_floor(alice, bob)
    bob.audio.send(keep_alive)
    thief.send(keep_alive, to=bob.audio.relay)
    thief.send(FloorMessage.request(bob.ssrc).encode(), to=bob.floor.relay)
    relay.wait_for_count(3, "drops_total", reason="wrong_source")
    assert_heard(alice, bob)
    bob.expect_nothing()  # The keep-alive drew no Revoke.
    assert thief.is_empty()


@pytest.mark.parametrize("nat, signalled_host", [("off", SITE_HOST), ("port", OTHER_HOST)])
def test_a_mode_learns_no_more_than_it_says(lab, relay, nat, signalled_host):
    lab.add_host(OTHER_HOST)
    call = Call(lab, relay)
    call.join("alice")
    bob = join_behind_nat(call, nat, signalled_host)
    bob.request()
    relay.wait_for_count(1, "drops_total", reason="wrong_source")
    leg = call.api("GET", "/members/bob/status")["floors"]["main"]
    assert (leg["source"], leg["last_drop"]) == (f"{signalled_host}:4002", "wrong_source")
    assert call.status()["talker"] is None
    assert bob.floor.is_empty()
