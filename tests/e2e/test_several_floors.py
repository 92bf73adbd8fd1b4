"""Sessions with more than one floor, changed while they run."""

from lab.wire import Kind
from steps import Call, all_expect, assert_heard, floor_settings, take_floor


def add_video(call, *members, **floor_fields):
    call.api("PATCH", "", {"floors": {"camera": floor_settings()},
                           "streams": {"video": {"kind": "video", "floor": "camera"}}})
    return [call.join_floor(member, "camera", "video", **floor_fields) for member in members]


def test_a_floor_is_added_used_in_parallel_rebound_and_removed(lab, relay):
    call = Call(lab, relay)
    alice, bob, carol = map(call.join, ("alice", "bob", "carol"))
    take_floor(alice, bob, carol)
    alice_video, bob_video = add_video(call, alice, bob)
    take_floor(bob_video, alice_video)
    assert_heard(bob_video, alice_video)
    assert_heard(alice, bob, carol)
    carol.expect_nothing()
    grants = [call.events.until("floor_granted")[-1].data for _ in range(2)]
    assert [(grant["floor"], grant["member"]) for grant in grants] == [
        ("main", "alice"), ("camera", "bob")]

    call.api("PATCH", "", {"streams": {"video": {"floor": "main"}}})
    bob_video.talk()
    assert relay.wait_for_count(1, "drops_total").drops() == {"not_talker": 1}
    assert_heard(alice_video, bob_video)
    assert_heard(alice, bob, carol)

    reply = call.api("PATCH", "", {"floors": {"camera": None}, "streams": {"video": None}})
    assert list(reply["status"]["floors"]) == ["main"]
    assert call.events.until("floor_releasing")[-1].data["floor"] == "camera"
    alice_video.talk()
    assert relay.wait_for_count(2, "drops_total").sum("drops_total", reason="unknown_sender") == 1
    assert_heard(alice, bob, carol)
    assert alice_video.audio.is_empty() and bob_video.audio.is_empty()


def test_serial_holds_one_floor_at_a_time_and_serves_audio_first(lab, relay):
    call = Call(lab, relay, scheme="serial")
    alice, bob, carol = (call.join(name, queuing=True) for name in ("alice", "bob", "carol"))
    alice_video, bob_video = add_video(call, alice, bob, queuing=True)
    take_floor(alice, bob, carol)
    for waiting in bob_video, carol:
        waiting.request()
        assert waiting.expect(Kind.QUEUE_STATUS).position == 1

    alice.release()
    carol.expect(Kind.GRANTED)
    all_expect([alice, bob], Kind.TAKEN)
    assert call.status("camera") == {"state": "idle", "talker": None, "queue": ["bob"]}
    carol.release()
    bob_video.expect(Kind.GRANTED)
    all_expect([alice, bob, carol], Kind.IDLE)
    assert_heard(bob_video, alice_video)
    assert ("floor_granted", "bob", "queue") in call.story("floor_idle")
    call.assert_counted(queued=2, granted=3)


def test_t4_keeps_or_releases_a_floor_or_releases_the_session(lab, relay):
    for policy, states in (("stay", ["idle", "idle"]), ("release_floor", ["releasing", "idle"]),
                           ("release_session", ["releasing", "releasing"])):
        call = Call(lab, relay, name=policy)
        alice, bob = call.join("alice"), call.join("bob")
        alice_video, bob_video = add_video(call, alice, bob)
        take_floor(alice, bob)
        call.api("PATCH", "", {"floors": {"main": {"timers_ms": {"t4": 20},
                                                   "on_inactivity": policy}}})
        alice.release()
        call.events.until("floor_inactive")
        assert [call.status(floor)["state"] for floor in ("main", "camera")] == states
        if policy == "release_session":
            assert call.events.until("session_stopped")[-1].data["cause"] == "inactivity"
            alice_video.request()
            assert relay.wait_for_count(1, "drops_total").drops() == {"stopped": 1}
        else:
            take_floor(alice_video, bob_video)
    call.assert_counted(inactive=3, releasing=3)
