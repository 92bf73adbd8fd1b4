"""burstua crisis, against the real relay and members that are not built on its code."""

import signal
import time

import pytest

from lab.agent import Agent
from lab.siren import write_siren
from lab.wire import Kind, RevokeReason
from steps import Call, floor_settings, take_floor


def start_entity(lab, *arguments):
    entity = Agent(lab, "crisis", "call", "control", *arguments)
    entity.wait_for_output("waiting for a crisis")
    return entity


def siren(lab, packets):
    return "--announcement", write_siren(lab.directory / "siren.wav", packets)


def pair(lab, relay, *arguments, **session):
    call = Call(lab, relay, *arguments, **session)
    return call, call.join("alice", max_priority=3), call.join("bob")


def raise_crisis(call, member="alice"):
    call.api("POST", "/crisis", {"requested_by": member})
    call.events.until("crisis_started")


def ask_for_normal(call, member):
    """Returns the entity's answer."""
    call.api("POST", "/crisis/normal", {"requested_by": member})
    call.events.until("crisis_normal_requested")
    while not (event := call.events.next()).type.startswith("crisis_"):
        pass
    return event.type.removeprefix("crisis_normal_")


def hear(call, listener):
    """The packets up to the end of the next burst that has any."""
    heard = [listener.audio.receive()]
    call.events.until("floor_burst_ended")
    while not listener.audio.is_empty():
        heard.append(listener.audio.receive())
    return heard


def test_handles_one_crisis_after_another_in_a_session_that_comes_later(lab, relay):
    entity = start_entity(lab, *siren(lab, 10))
    call, _, bob = pair(lab, relay)
    assert not entity.is_member(relay)
    for _ in range(2):
        raise_crisis(call)
        assert bob.expect(Kind.TAKEN).talker_uri.startswith("sip:control@")
        assert len(hear(call, bob)) == 10
        bob.expect(Kind.IDLE)
        assert ask_for_normal(call, "bob") == "authorised"
        assert call.events.until("crisis_ended")[-1].data["cause"] == "normal"
        assert not entity.is_member(relay)
    entity.stop()


def test_finds_a_request_that_came_before_it_and_ends_with_once(lab, relay):
    call, _, _ = pair(lab, relay)
    call.api("POST", "/crisis", {"requested_by": "bob"})
    entity = start_entity(lab, "--once")
    call.events.until("crisis_started")
    assert call.api("GET", "/members/control")["floors"]["main"]["max_priority"] == 3
    assert ask_for_normal(call, "alice") == "authorised"
    entity.wait_for_success()
    assert call.api("GET", "/crisis")["state"] == "none"


def test_does_not_pre_empt_unasked_and_asks_again_without_flooding(lab, relay):
    call, alice, bob = pair(lab, relay)
    take_floor(bob, alice)
    start_entity(lab, *siren(lab, 10))
    began = time.monotonic()
    raise_crisis(call)
    for _ in range(3):
        assert call.story("floor_denied") == [("floor_denied", "control", "taken")]
    assert time.monotonic() - began >= 2
    bob.expect_nothing()
    bob.release()
    call.events.until("floor_granted")
    assert len(hear(call, alice)) == 10


def test_pre_empts_when_told_to(lab, relay):
    call, alice, bob = pair(lab, relay)
    take_floor(bob, alice)
    start_entity(lab, "--pre-empt", *siren(lab, 10))
    raise_crisis(call)
    assert bob.expect(Kind.REVOKE).reason == RevokeReason.PRE_EMPTED
    bob.release()
    call.events.until("floor_granted")
    assert len(hear(call, alice)) == 10


def test_waits_out_a_revoke_and_plays_the_rest(lab, relay):
    call, _, bob = pair(lab, relay, floor_settings({"t2": 600, "t9": 1500}))
    entity = start_entity(lab, *siren(lab, 45))
    raise_crisis(call)
    entity.wait_for_output("playing the rest of the announcement")
    entity.wait_for_output("the announcement has been played")
    for _ in range(45):
        bob.audio.receive()
    assert bob.audio.is_empty()
    call.assert_counted(denied=0)


@pytest.mark.parametrize("floor", ["main", None])
def test_sends_a_message_beside_the_announcement(lab, switch, floor):
    streams = {"audio": {}, "chat": {"kind": "message", "floor": floor}}
    call, _, bob = pair(lab, switch, streams=streams)
    chat = lab.join_messages(switch, "call", "bob")
    start_entity(lab, "--message", "Leave by gate 4", "--uri", "sip:112@example.com",
                 *siren(lab, 10))
    raise_crisis(call)
    message = chat.receive()
    assert (message.body, message.flag) == (b"Leave by gate 4", "$")
    assert message.headers["Sender"] == "<sip:112@example.com>"
    assert len(hear(call, bob)) == 10
    chat.expect_nothing()


@pytest.mark.parametrize("arguments, answers", [
    (["--policy", "refuse"], ["refused", "refused"]),
    (["--policy", "requester"], ["refused", "authorised"]),
    (["--min-duration", "600"], ["refused", "refused"]),
])
def test_answers_by_its_policy(lab, relay, arguments, answers):
    call, _, _ = pair(lab, relay)
    start_entity(lab, *arguments)
    raise_crisis(call, "alice")
    assert [ask_for_normal(call, member) for member in ("bob", "alice")] == answers


def test_leaves_when_the_operator_ends_the_crisis(lab, relay):
    call, _, _ = pair(lab, relay)
    entity = start_entity(lab, "--once", *siren(lab, 1000))
    raise_crisis(call)
    entity.wait_for_output("playing the announcement")
    call.api("DELETE", "/crisis")
    entity.wait_for_success()
    assert not entity.is_member(relay)


def test_a_restart_after_kill_9_keeps_the_session_in_crisis(lab, relay):
    call, _, _ = pair(lab, relay)
    first = start_entity(lab)
    raise_crisis(call, "bob")
    first.signal(signal.SIGKILL)
    first.wait()
    start_entity(lab).wait_for_output("handling the crisis that bob raised")
    assert call.api("GET", "/crisis")["state"] == "active"


@pytest.mark.parametrize("arguments, status, word", [
    (["--announcement", "missing.wav"], 1, "missing.wav"),
    (["--pre-empt", "--priority", "2"], 1, "--priority 3"),
    (["--policy", "sometimes"], 2, "requester"),
])
def test_bad_options_are_refused_before_any_crisis(lab, arguments, status, word):
    entity = Agent(lab, "crisis", "call", "control", *arguments)
    assert entity.wait() == status
    assert word in entity.output()
