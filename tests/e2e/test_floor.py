"""Floor control as members see it on the wire. tshark reads everything that the relay sends."""

import time

import pytest

from lab.tap import complaints, dissect
from lab.wire import DenyReason, Kind, RevokeReason
from steps import NEVER_MS, all_expect, assert_heard, idle_call, story, take_floor, taken_call


@pytest.fixture(autouse=True)
def tap(lab):
    tap = lab.tap()
    yield tap
    assert complaints(tap.frames()) == []


def test_a_talk_burst_from_request_to_release(lab, relay, tap):
    events = lab.events(relay)
    alice, bob = idle_call(lab, relay, names=["alice", "bob"], ssrc=0x2222_2222, t2=600_000)
    take_floor(alice, bob)
    assert_heard(alice, bob)
    bob.request()
    assert bob.expect(Kind.DENY).reason == DenyReason.TAKEN
    assert relay.floor_status("call") == {"state": "taken", "talker": "alice", "queue": []}
    alice.release(alice.sequence)
    all_expect([alice, bob], Kind.IDLE)

    assert story(events, "floor_idle") == [
        ("floor_granted", "alice", "request"),
        ("floor_denied", "bob", "taken"),
        ("floor_burst_ended", "alice", "release"),
        ("floor_idle", None, "release"),
    ]
    fields = ["stt", "ssrc.granted", "sip.uri", "disp.name", "reason.code"]
    rows = dissect(tap.frames(), 'rtcp.app.name == "PoC1" && rtcp.ssrc.identifier == 0x22222222',
                   "udp.dstport", "rtcp.app.subtype", *(f"rtcp.app.poc1.{f}" for f in fields))

    def read_by_tshark(member):
        return [(Kind(int(subtype)), *filter(None, values))
                for port, subtype, *values in rows if int(port) == member.floor.address[1]]

    assert read_by_tshark(alice) == [(Kind.IDLE,), (Kind.GRANTED, "600"), (Kind.IDLE,)]
    assert read_by_tshark(bob) == [(Kind.IDLE,), (Kind.TAKEN, str(alice.ssrc), alice.uri, "Alice"),
                                   (Kind.DENY, "1"), (Kind.IDLE,)]


def test_a_release_that_overtakes_its_media_waits_for_it(lab, relay):
    members = alice, bob, carol = taken_call(lab, relay)
    events = lab.events(relay)
    alice.sequence = 0xFFFE  # The last packet is past the wrap.
    assert_heard(alice, bob, carol)
    alice.release(1)
    events.until("floor_release_pending")
    assert_heard(alice, bob, carol)
    bob.expect_nothing()
    assert relay.floor_status("call")["state"] == "pending_release"
    assert_heard(alice, bob, carol)
    all_expect(members, Kind.IDLE)


def test_t1_frees_the_floor_of_a_silent_talker(lab, relay):
    events = lab.events(relay)
    members = idle_call(lab, relay, t1=300)
    asked = time.monotonic()
    take_floor(*members)
    all_expect(members, Kind.IDLE)
    assert time.monotonic() - asked > 0.29
    assert ("floor_burst_ended", "alice", "end_of_media") in story(events, "floor_idle")


def test_t2_revokes_t8_repeats_it_and_t9_bars_the_talker(lab, relay):
    alice, bob, carol = taken_call(lab, relay, t2=100, t3=NEVER_MS, t8=50, t9=NEVER_MS)
    assert_heard(alice, bob, carol)
    for _ in range(3):
        assert alice.expect(Kind.REVOKE).reason == RevokeReason.TOO_LONG
    assert relay.floor_status("call")["state"] == "pending_revoke"
    assert_heard(alice, bob, carol)

    alice.release()
    all_expect([bob, carol], Kind.IDLE)
    alice.request()
    assert alice.expect(Kind.DENY, after_any=Kind.REVOKE).reason == DenyReason.RETRY_AFTER
    take_floor(bob, alice, carol)
    assert_heard(bob, alice, carol)


def test_t3_ends_the_grace_and_t9_the_penalty(lab, relay):
    alice, bob, carol = taken_call(lab, relay, ssrc=77, t2=100, t3=100, t8=NEVER_MS, t9=300)
    began = time.monotonic()
    alice.talk()
    assert alice.expect(Kind.REVOKE).ssrc == 77
    all_expect([bob, carol, alice], Kind.IDLE)
    assert time.monotonic() - began > 0.49
    take_floor(alice, bob, carol)


def test_t7_repeats_idle_and_t4_reports_the_silence(lab, relay):
    events = lab.events(relay)
    alice, _, _ = idle_call(lab, relay, t4=200, t7=20)
    all_expect([alice] * 3, Kind.IDLE)
    assert story(events, "floor_inactive") == [("floor_inactive", None, "inactivity")]


def test_media_without_the_floor_is_dropped_and_draws_one_revoke(lab, relay):
    alice, bob, carol = taken_call(lab, relay, t8=NEVER_MS)
    for _ in range(5):
        bob.talk()
    assert bob.expect(Kind.REVOKE).reason == RevokeReason.NO_PERMISSION
    assert relay.wait_for_count(5, "drops_total").drops() == {"not_talker": 5}
    bob.expect_nothing()
    assert_heard(alice, bob, carol)


def test_members_join_and_leave_during_a_burst(lab, relay):
    alice, bob, carol = taken_call(lab, relay)
    dave = lab.member("dave")
    lab.join(relay, "call", dave)
    assert dave.expect(Kind.TAKEN).talker_uri == alice.uri
    relay.api.call("DELETE", "/v1/sessions/call/members/carol")
    assert_heard(alice, bob, dave)

    relay.api.call("DELETE", "/v1/sessions/call/members/alice")
    all_expect([bob, dave], Kind.IDLE)
    take_floor(bob, dave)
    relay.api.call("DELETE", "/v1/sessions/call/members/dave")
    assert bob.expect(Kind.REVOKE).reason == RevokeReason.ONLY_PARTICIPANT
    assert carol.audio.is_empty() and carol.floor.is_empty() and alice.floor.is_empty()


def test_stop_silences_a_session_and_delete_forgets_it(lab, relay):
    members = alice, bob, _ = taken_call(lab, relay)
    relay.api.call("POST", "/v1/sessions/call/stop")
    assert relay.floor_status("call")["state"] == "releasing"
    alice.talk()
    bob.request()
    assert relay.wait_for_count(2, "drops_total").drops() == {"stopped": 2}

    assert relay.api.request("DELETE", "/v1/sessions/call").status == 204
    alice.talk()
    metrics = relay.wait_for_count(3, "drops_total")
    assert metrics.drops() == {"stopped": 2, "unknown_sender": 1}
    assert metrics.sum("sessions") == metrics.sum("members") == 0
    assert all(member.audio.is_empty() and member.floor.is_empty() for member in members)
