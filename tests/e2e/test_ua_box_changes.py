"""burstua box while the session changes under it, and when its floor is taken away."""

import signal

import pytest

from lab.waiting import wait_until
from lab.wire import Kind
from steps import Call, floor_settings, take_floor
from test_ua_box import (CHAT, begin_burst, end_burst, greeting, hear_burst, leave_burst, parts,
                         query, recording_call, start_box, store_a_message)
from ua_steps import drain, ends_of, payloads

CAMERA = {"streams": {"camera": {"kind": "video", "floor": "eyes"}},
          "floors": {"eyes": floor_settings()}}
TWO_FLOORS = {"main": floor_settings(), "second": floor_settings()}


@pytest.fixture
def store(lab):
    return lab.directory / "box.db"


def wait_for_ends(call, streams, floors):
    wait_until(lambda: ends_of(call, "box") == (streams, floors), f"the box to take {streams}")


def assert_never_left(call, box):
    box.stop()
    changes = [event.type for event in call.events.until("member_left")
               if event.data.get("member") == "box" and event.type.startswith("member_")]
    assert changes.count("member_joined") == 1 and box.output().count("joined call") == 1


def store_a_burst(lab, relay, store, packets, gap_after=None, **session):
    """Returns the call, the caller and her packets. A gap lasts 2 s when they are played."""
    call, box, alice = recording_call(lab, relay, store, topology="one_to_one", **session)
    sent = begin_burst(alice, gap_after or 0)
    alice.sequence += 100 if gap_after else 0
    sent += [alice.talk() for _ in range(packets - len(sent))]
    end_burst(alice)
    box.wait_for_output("stored recording 1")
    box.stop()
    call.events.until("member_left")
    return call, alice, sent


def start_playing(call, store):
    return start_box(call, store, "--mode", "nw", "--play", "1")


@pytest.mark.parametrize("mode", ["ue", "nw"])
def test_recording_goes_on_while_a_floor_is_added_and_removed(lab, relay, store, mode):
    call, box, alice = recording_call(lab, relay, store, "--mode", mode, topology="one_to_one")
    sent = begin_burst(alice, 20)
    call.api("PATCH", "", CAMERA)
    sent += [alice.talk() for _ in range(20)]
    wait_for_ends(call, {"audio", "camera"}, {"main", "eyes"})
    sent += [alice.talk() for _ in range(20)]
    call.api("PATCH", "", {"streams": {"camera": None}, "floors": {"eyes": None}})
    sent += [alice.talk() for _ in range(20)]
    end_burst(alice)
    box.wait_for_output("stored recording 1")
    assert parts(store, 1) == sent
    assert query(store, "SELECT complete FROM items") == [(1,)]
    assert_never_left(call, box)


def test_a_burst_whose_stream_is_removed_is_kept_as_incomplete(lab, relay, store):
    call, box, alice = recording_call(lab, relay, store)
    call.api("PATCH", "", CAMERA)
    wait_for_ends(call, {"audio", "camera"}, {"main", "eyes"})
    film = begin_burst(call.join_floor(alice, "eyes", "camera"), 5)
    wait_until(lambda: parts(store, 1) == film, "the burst so far")
    call.api("PATCH", "", {"streams": {"camera": None}, "floors": {"eyes": None}})
    box.wait_for_output(f"stored recording 1: burst from {alice.uri}, 860 bytes, incomplete")
    assert_never_left(call, box)


def test_takes_up_a_stream_that_was_removed_and_added_again_unseen(lab, switch, store):
    call, box, alice = recording_call(lab, switch, store, streams=CHAT | CAMERA["streams"],
                                      floors={"main": floor_settings(), **CAMERA["floors"]})
    box.wait_for_output("receiving messages")
    box.pause()
    call.api("PATCH", "", {"streams": {"camera": None, "chat": None}, "floors": {"eyes": None}})
    call.api("PATCH", "", CAMERA | {"streams": CHAT | CAMERA["streams"]})
    box.signal(signal.SIGCONT)
    wait_until(lambda: box.output().count("receiving messages") == 2, "the box's new connection")
    film = leave_burst(call.join_floor(alice, "eyes", "camera"), 3)
    box.wait_for_output("stored recording 1")
    take_floor(alice)
    assert lab.join_messages(switch, "call", "alice").send(b"hello") == 200
    box.wait_for_output("stored recording 2")
    assert [parts(store, 1), parts(store, 2)] == [film, [b"hello"]]
    assert_never_left(call, box)


def test_keeps_recording_and_tries_again_while_the_relay_refuses_its_new_end(lab, relay, store):
    call, box, alice = recording_call(lab, relay, store, topology="one_to_one")
    side = lab.member("alice").document()
    ends = {"streams": {"camera": side["streams"]["audio"]},
            "floors": {"eyes": side["floors"]["main"] | {"floor_control": False}}}
    call.api("PATCH", "", CAMERA | {"members": {"alice": ends}})
    box.wait_for_output("cannot follow the session yet")
    sent = leave_burst(alice, 5)
    box.wait_for_output("stored recording 1")
    assert parts(store, 1) == sent
    call.api("PATCH", "/members/alice", {"floors": {"eyes": {"floor_control": True}}})
    wait_for_ends(call, {"audio", "camera"}, {"main", "eyes"})
    assert_never_left(call, box)


def test_attributes_a_burst_by_the_floor_that_its_stream_has_moved_to(lab, relay, store):
    call, box, alice = recording_call(lab, relay, store, floors=TWO_FLOORS)
    call.api("PATCH", "", {"streams": {"audio": {"floor": "second"}},
                           "floors": {"second": {"media_lifetime_s": 600}}})
    wait_for_ends(call, {"audio"}, {"second"})
    sent = leave_burst(call.join_floor(alice, "second", "audio"), 5)
    box.wait_for_output("stored recording 1")
    assert query(store, "SELECT sender_uri, lifetime_s FROM items") == [(alice.uri, 600)]
    assert parts(store, 1) == sent
    assert_never_left(call, box)


def test_nw_box_plays_on_when_audio_is_bound_to_another_floor(lab, relay, store):
    call, alice, sent = store_a_burst(lab, relay, store, 50, floors=TWO_FLOORS)
    box = start_playing(call, store)
    heard = [alice.audio.receive() for _ in range(10)]
    call.api("PATCH", "", {"streams": {"audio": {"floor": "second"}}})
    box.wait_for_output("played recording 1\n")
    assert payloads(heard + drain(alice.audio)) == payloads(sent)
    assert_never_left(call, box)


@pytest.mark.parametrize("has_caller", [False, True])
def test_nw_box_is_silent_while_a_crisis_brings_others_into_its_pair(lab, relay, store, has_caller):
    call, alice, _ = store_a_burst(lab, relay, store, 5)
    call.api("POST", "/crisis", {"requested_by": "alice"})
    others = [call.join("control", {"crisis_entity": True}),
              call.join("medic", {"crisis_only": True})]
    if not has_caller:
        call.api("DELETE", "/members/alice")
    box = start_box(call, store, "--mode", "nw", "--greeting", greeting(lab, 5), "--play", "1")
    box.wait_until_joined()
    call.api("PATCH", "", {"floors": {"main": {"media_lifetime_s": 2}}})
    leave_burst(others[0], 1)
    box.wait_for_output("purged 1 expired")  # Longer than it waits for a caller to settle.
    assert "playing" not in box.output() and others[0].audio.is_empty()
    call.api("DELETE", "/crisis")
    if has_caller:
        box.wait_for_output("played recording 1")
        assert len(drain(alice.audio)) == 1 + 5 + 5


def test_nw_box_stops_when_the_entity_joins_and_resumes_without_a_new_greeting(lab, relay, store):
    call, alice, sent = store_a_burst(lab, relay, store, 100)
    box = start_box(call, store, "--mode", "nw", "--greeting", greeting(lab, 5), "--play", "1")
    heard = [alice.audio.receive() for _ in range(10)]
    call.api("POST", "/crisis", {"requested_by": "alice"})
    entity = call.join("control", {"crisis_entity": True}, greeting=Kind.TAKEN)
    entity.expect(Kind.IDLE)
    assert "played recording" not in box.output()
    call.api("DELETE", "/crisis")
    box.wait_for_output("played recording 1")
    assert payloads(heard + drain(alice.audio))[5:] == payloads(sent)


def test_nw_box_starts_over_for_a_caller_who_put_the_stream_on_hold(lab, relay, store):
    call, alice, sent = store_a_burst(lab, relay, store, 50)
    box = start_playing(call, store)
    alice.audio.receive()
    call.api("PATCH", "/members/alice", {"streams": {"audio": {"hold": True}}})
    call.events.until("floor_idle")
    drain(alice.audio)
    call.api("PATCH", "/members/alice", {"streams": {"audio": {"hold": False}}})
    box.wait_for_output("played recording 1")
    assert payloads(drain(alice.audio)) == payloads(sent)


def test_nw_box_calls_a_message_played_only_if_the_caller_got_it(lab, switch, store):
    call, chat = store_a_message(lab, switch, store, b"call me")
    box = start_playing(call, store)
    for _ in range(3):
        chat.receive(answer=415)
    box.wait_for_output("not playing recording 1: the caller did not get it")
    box.stop()
    assert "played" not in box.output()
    assert query(store, "SELECT count(*) FROM items") == [(1,)]  # A report is no recording.


def test_nw_box_passes_over_audio_for_a_caller_that_takes_only_messages(lab, switch, store):
    call, chat = store_a_message(lab, switch, store, b"call me")
    call.api("PATCH", "/members/alice", {"streams": {"audio": None}})
    box = start_box(call, store, "--mode", "nw", "--greeting", greeting(lab, 5), "--play", "1")
    assert chat.receive_message() == b"call me"
    assert "not playing the greeting: the caller has no audio" in box.output()


def test_nw_box_sends_no_more_after_a_revoke_and_records_whoever_pre_empted_it(lab, relay, store):
    call, alice, sent = store_a_burst(lab, relay, store, 100)
    call.api("PATCH", "/members/alice", {"floors": {"main": {"max_priority": 3}}})
    box = start_playing(call, store)
    heard = [alice.audio.receive()]
    alice.request(priority=3)
    alice.expect(Kind.GRANTED, after_any=Kind.TAKEN)  # The grace is endless, so the box released.
    heard += drain(alice.audio)
    assert len(heard) < 100
    spoken = [alice.talk() for _ in range(10)]
    end_burst(alice)
    heard += hear_burst(alice)
    box.wait_for_output("stored recording 2")
    assert parts(store, 2) == spoken and payloads(heard) == payloads(sent)
    assert "no_permission" not in relay.metrics().drops()


def test_nw_box_stores_a_send_that_comes_while_it_believes_it_has_the_floor(lab, switch, store):
    call, alice, sent = store_a_burst(lab, switch, store, 6, gap_after=3, streams=CHAT)
    chat = lab.join_messages(switch, "call", "alice", final_report=True)
    call.api("PATCH", "", {"floors": {"main": {"timers_ms": {"t1": 300}}}})
    box = start_playing(call, store)
    heard = hear_burst(alice)  # T1 ends the turn in the gap, and the box discards the Idle.
    call.api("PATCH", "", {"floors": {"main": {"timers_ms": {"t1": 0}}}})
    take_floor(alice)
    assert chat.send(b"are you there?") == 200
    assert [each["status"] for each in chat.receive().recipients()] == ["200"]
    assert parts(store, 2) == [b"are you there?"]
    alice.release()
    box.wait_for_output("played recording 1")
    assert payloads(heard + drain(alice.audio)) == payloads(sent)


@pytest.mark.parametrize("mode", ["ue", "nw"])
def test_the_boxs_own_answer_to_a_send_says_whether_it_is_stored(lab, switch, store, mode):
    _, box, alice = recording_call(lab, switch, store, "--quota", "64K", "--mode", mode,
                                   streams=CHAT, main=floor_settings(media_lifetime_s=600))
    box.wait_for_output("receiving messages")
    chat = lab.join_messages(switch, "call", "alice", final_report=True)
    take_floor(alice)
    for message, status in (b"hello", "200"), (bytes(60_000), "413"):
        assert chat.send(message) == 200
        assert [each["status"] for each in chat.receive().recipients()] == [status]
    box.stop()
    assert query(store, "SELECT bytes, lifetime_s FROM items WHERE complete") == [(5, 600)]


def test_nw_box_sends_not_even_a_release_once_the_session_is_stopped(lab, relay, store):
    call, alice, _ = store_a_burst(lab, relay, store, 2, gap_after=1)
    box = start_playing(call, store)
    alice.audio.receive()
    call.api("POST", "/stop")
    box.wait_for_success()
    assert "the session was stopped" in box.output() and "played" not in box.output()
    assert "stopped" not in relay.metrics().drops()


def test_ue_box_keeps_what_it_has_and_leaves_when_the_session_is_stopped(lab, switch, store):
    call, box, alice = recording_call(lab, switch, store, streams=CHAT)
    sent = begin_burst(alice, 5)
    wait_until(lambda: parts(store, 1) == sent, "the burst so far")
    call.api("POST", "/stop")
    box.wait_for_success()
    assert not box.is_member(switch)
    assert query(store, "SELECT packets, complete FROM items") == [(5, 0)]


def test_a_killed_box_is_replaced_in_a_session_of_only_messages(lab, switch, store):
    call = Call(lab, switch, streams={"chat": {"kind": "message", "floor": None}})
    killed = start_box(call, store).wait_until_joined()
    killed.signal(signal.SIGKILL)
    killed.wait()
    start_box(call, store).wait_for_output("receiving messages")
