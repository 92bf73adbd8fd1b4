"""Messages under a floor."""

import pytest

from chat import Chat, assert_read
from lab.wire import Kind, RevokeReason
from steps import NEVER_MS, all_expect, assert_heard, take_floor


def floored(lab, switch, timers=None, voice_floor="voice"):
    """The floor `main` carries only messages, unless the voice is on it too."""
    chat = Chat(lab, switch, timers, {"floor": "main"}, voice_floor)
    return chat, chat.enter("alice"), chat.enter("bob")


def test_only_the_holder_sends_but_anybody_binds(lab, switch):
    chat, alice, bob = floored(lab, switch)
    assert alice.chat.send(b"idle") == 403
    take_floor(alice, bob)
    assert (alice.chat.send(), bob.chat.send()) == (200, 200)
    assert bob.chat.send(b"taken") == 403
    assert bob.chat.send(bytes(300_000)) == 403
    alice.chat.expect_nothing()
    assert_read(alice.chat, bob.chat)
    alice.release()
    all_expect([alice, bob], Kind.IDLE)
    assert alice.chat.send(b"released") == 403
    bob.chat.expect_nothing()


def test_a_member_needs_the_floor_but_no_signalled_ssrc(lab, switch):
    chat, alice, bob = floored(lab, switch)
    carol = chat.enter("carol", {"ssrc": None})
    chat.api("PATCH", "/members/bob", {"floors": {"main": None}})
    take_floor(carol, alice)
    assert bob.chat.send(b"not on the floor") == 403
    assert_read(carol.chat, alice.chat, bob.chat)


@pytest.mark.parametrize("ending", ["$", "#", "disconnect"])
def test_a_release_waits_for_the_last_chunk(lab, switch, ending):
    chat, alice, bob = floored(lab, switch)
    take_floor(alice, bob)
    assert alice.chat.send(b"ab", "1-2/6", "+", Message_ID="m") == 200
    alice.release()
    alice.expect_nothing()
    assert chat.status()["state"] == "pending_release"
    assert alice.chat.send(b"cd", "3-4/6", "+", Message_ID="m") == 200
    bob.expect_nothing()
    if ending == "disconnect":
        alice.chat.connection.close()
    else:
        assert alice.chat.send(b"ef", "5-6/6", ending, Message_ID="m") == 200
    all_expect([alice, bob], Kind.IDLE)
    assert [bob.chat.receive().flag for _ in range(3)] == ["+", "+", "$" if ending == "$" else "#"]


def test_t19_frees_a_floor_that_is_not_used(lab, switch):
    chat, alice, bob = floored(lab, switch, {"t19": 50})
    take_floor(alice, bob)
    all_expect([alice, bob], Kind.IDLE)
    assert ("floor_burst_ended", "alice", "no_message") in chat.story("floor_idle")


@pytest.mark.parametrize("voice_floor, reason", [("voice", RevokeReason.OCCUPIED_TOO_LONG),
                                                 ("main", RevokeReason.TOO_LONG)])
def test_t18_revokes_and_the_holder_sends_on_during_the_grace(lab, switch, voice_floor, reason):
    chat, alice, bob = floored(lab, switch, {"t18": 50, "t9": NEVER_MS}, voice_floor)
    take_floor(alice, bob)
    assert alice.expect(Kind.REVOKE).reason == reason
    assert_read(alice.chat, bob.chat)
    assert alice.chat.send(b"ab", "1-2/4", "+", Message_ID="m") == 200
    alice.release()
    bob.expect(Kind.IDLE)
    assert alice.chat.send(b"cd", "3-4/4", Message_ID="m") == 403
    assert [bob.chat.receive().flag for _ in range(2)] == ["+", "#"]


def test_voice_and_messages_share_one_floor(lab, switch):
    chat, alice, bob = floored(lab, switch, voice_floor="main")
    take_floor(alice, bob)
    assert_heard(alice, bob)
    assert alice.chat.send(b"ab", "1-2/4", "+", Message_ID="m") == 200
    alice.release(alice.sequence + 1)
    alice.expect_nothing()
    assert_heard(alice, bob)
    bob.expect_nothing()
    assert alice.chat.send(b"cd", "3-4/4", Message_ID="m") == 200
    assert bob.chat.receive_message() == b"abcd"
    for member in (alice, bob):
        member.expect(Kind.IDLE)
        member.expect_nothing()


def test_a_patch_unbinds_a_stream_and_binds_it_again(lab, switch):
    chat, alice, bob = floored(lab, switch)
    chat.api("PATCH", "", {"streams": {"chat": {"floor": None}}})
    assert_read(alice.chat, bob.chat)
    reply = chat.api("PATCH", "", {"streams": {"chat": {"accept_types": ["text/*"]}}})
    assert reply["streams"]["chat"]["floor"] is None
    assert_read(bob.chat, alice.chat)
    chat.api("PATCH", "", {"streams": {"chat": {"floor": "main"}}})
    assert alice.chat.send(b"bound") == 403
    chat.api("PATCH", "", {"streams": {"chat": None}})
    assert alice.chat.send(b"gone") == 481


def test_each_worker_answers_for_its_own_floors(lab):
    relay = lab.start_relay({"msrp": {"listen": "127.0.0.1:2855"}}, workers=2)
    for ssrc in range(1, 9):
        chat = Chat(lab, relay, stream={"floor": "main"}, name=f"s{ssrc}", ssrc=ssrc)
        alice, bob = chat.enter("alice"), chat.enter("bob")
        take_floor(alice, bob)
        assert bob.chat.send(b"no") == 403
        assert_read(alice.chat, bob.chat)
    assert {each["worker"] for each in relay.api.call("GET", "/v1/sessions")["sessions"]} == {0, 1}
    relay.stop()
