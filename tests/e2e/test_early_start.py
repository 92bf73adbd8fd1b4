"""Ways to begin talking before a Request has been answered, or before anybody listens."""

import time

from lab.wire import Kind
from steps import Call, all_expect, assert_heard, floor_settings


def test_joining_can_be_a_request(lab, relay):
    call = Call(lab, relay)
    bob = call.join("bob")
    alice = call.join("alice", greeting=Kind.GRANTED, request=True)
    assert bob.expect(Kind.TAKEN).talker_uri == alice.uri
    assert_heard(alice, bob)
    assert call.story("floor_granted") == [("floor_granted", "alice", "request")]
    call.assert_counted(granted=1)


def test_a_member_that_grants_itself_talks_at_once_and_gets_no_granted(lab, relay):
    call = Call(lab, relay)
    alice, bob = call.join("alice", local_grant=True), call.join("bob")
    alice.request()
    assert bob.expect(Kind.TAKEN).talker_uri == alice.uri
    assert_heard(alice, bob)
    alice.expect_nothing()
    call.assert_counted(granted=1)


def test_a_preloading_talker_gets_granted_when_a_listener_comes(lab, relay):
    call = Call(lab, relay)
    alice = call.join("alice", greeting=None, request=True, preload=True)
    segment = [alice.talk() for _ in range(5)]
    relay.wait_for_count(len(segment), "media_in_total")
    alice.expect_nothing()

    bob = call.join("bob", greeting=Kind.TAKEN)
    alice.expect(Kind.GRANTED)
    assert [bob.audio.receive() for _ in segment] == segment
    assert_heard(alice, bob)
    call.assert_counted(buffering=1, playout=1)


def test_an_unconfirmed_start_is_played_out_in_order_at_its_pace_and_within_its_bound(lab, relay):
    call = Call(lab, relay, floor_settings(unconfirmed_start=True, buffer_packets=20))
    alice = call.join("alice", greeting=Kind.GRANTED, request=True)
    words = [alice.talk() for _ in range(10)]
    relay.wait_for_count(len(words), "media_in_total")
    pause_s = 0.3
    time.sleep(pause_s)
    words += [alice.talk() for _ in range(13)]
    assert relay.wait_for_count(3, "drops_total").drops() == {"buffer_full": 3}
    alice.release()
    assert call.story("floor_release_pending") == [
        ("floor_granted", "alice", "request"), ("floor_buffering", "alice", "only_participant"),
        ("floor_release_pending", "alice", "release")]

    joined = time.monotonic()
    bob = call.join("bob", greeting=Kind.TAKEN)
    assert [bob.audio.receive() for _ in range(20)] == words[:20]
    assert time.monotonic() - joined > 0.9 * pause_s
    all_expect([alice, bob], Kind.IDLE)
    assert bob.audio.is_empty()
    assert call.story("floor_burst_ended") == [
        ("floor_playout", "alice", "first_listener"), ("floor_burst_ended", "alice", "release")]
