"""The user agents' MSRP client, against the real switch and a client not built on its code."""

import os
import random
import signal

import pytest

from chat import Chat
from lab import msrp
from lab.agent import Agent
from lab.waiting import wait_until
from steps import Call
from ua_steps import enter, start

CHAT = {"audio": {}, "chat": {"kind": "message", "floor": None}}


def chat_of_bob(lab, relay):
    Call(lab, relay, streams=CHAT).join("bob")
    return lab.join_messages(relay, "call", "bob")


def start_listener(lab, name="carol"):
    listener = Agent(lab, "listen", "call", name, "--inbox", lab.directory / name)
    listener.wait_for_output("ready for messages")
    return listener


@pytest.mark.parametrize("size", [0, 65_536, 1_000_001])
def test_a_file_arrives_whole_and_by_its_name(lab, switch, size):
    bob, carol = chat_of_bob(lab, switch), start_listener(lab)
    file = lab.directory / 'plan; "ü".png'
    file.write_bytes(content := random.Random(size).randbytes(size))
    alice = Agent(lab, "talk", "call", "alice", "--send-file", file)

    chunks = [bob.receive()]
    while chunks[-1].flag == "+":
        chunks.append(bob.receive())
    assert b"".join(chunk.body for chunk in chunks) == content
    assert chunks[0].headers["Content-Type"] == "image/png"
    assert chunks[0].headers["Content-Disposition"].endswith("''plan%3B%20%22%C3%BC%22.png")
    alice.wait_for_success()
    carol.wait_for_output("from sip:alice@")
    assert (lab.directory / "carol" / "0001-plan______.png").read_bytes() == content


def test_chunks_may_overlap_interleave_and_come_out_of_order(lab, switch):
    bob, carol = chat_of_bob(lab, switch), start_listener(lab)
    for message, body, byte_range, flag in [
        ("m1", b"abc", "1-3/12", "+"), ("m1", b"ghi", "7-9/12", "+"), ("m2", b"lo", "1-2/4", "+"),
        ("m1", b"cdefg", "3-7/12", "+"), ("m2", b"", "3-2/4", "#"), ("m1", b"jkl", "10-12/12", "$"),
    ]:
        assert bob.send(body, byte_range, flag, Message_ID=message) == 200
    carol.wait_for_output("message from sip:bob@example.com: abcdefghijkl")
    assert "a message from sip:bob@example.com was not completed" in carol.output()


def test_a_body_cannot_name_the_sender(lab, switch):
    bob, carol = chat_of_bob(lab, switch), start_listener(lab)
    assert bob.send(b"x\r\nSender: <sip:chief@example.com>\r\n") == 200
    assert bob.send(b"second") == 200
    carol.wait_for_output("message from sip:bob@example.com: second")
    assert "from sip:chief" not in carol.output()


def test_a_file_over_the_limit_is_reported_as_413(lab):
    relay = lab.start_relay({"msrp": {"listen": msrp.LISTEN, "max_message_bytes": 100_000}})
    bob = chat_of_bob(lab, relay)
    alice = Agent(lab, "talk", "call", "alice", "--send-file", lab.write("big", "x" * 500_000))
    assert alice.wait() == 1
    assert "refused with 413 (too large)" in alice.output()
    bob.expect_nothing()


def test_a_revoke_aborts_a_file_that_was_never_held_whole(lab, switch):
    call = Call(lab, switch, streams={"audio": {}, "chat": {"kind": "message"}})
    call.join("bob")
    bob = lab.join_messages(switch, "call", "bob")
    with open(lab.directory / "film", "wb") as film:
        film.truncate(size := 96 << 20)
    alice = Agent(lab, "talk", "call", "alice", "--send-file", film.name)
    assert bob.receive().flag == "+"
    assert alice.peak_resident_bytes() < size
    call.api("POST", "/floors/main/revoke")
    with pytest.raises(RuntimeError, match="was aborted"):
        bob.receive_message()
    assert alice.wait() == 1


def test_connects_again_after_being_cut_off_as_too_slow(lab, switch):
    bob, carol, dave = chat_of_bob(lab, switch), start_listener(lab), start_listener(lab, "dave")
    carol.signal(signal.SIGSTOP)
    assert bob.send(bytes(24 << 20), Content_Type="image/png") == 200
    dave.wait_for_output("saved")
    carol.signal(signal.SIGCONT)
    wait_until(lambda: carol.output().count("ready for messages") == 2, "carol to connect again")
    assert "was not completed" in carol.output()
    assert bob.send(b"again") == 200
    carol.wait_for_output("message from sip:bob@example.com: again")


@pytest.mark.parametrize("floor, voice_floor", [
    (None, "main"), ("main", "main"), ("main", "voice")])
def test_messages_and_files_reach_the_inbox(lab, switch, terminal, floor, voice_floor):
    chat = Chat(lab, switch, stream={"floor": floor}, voice_floor=voice_floor)
    inbox, photo = lab.directory / "inbox", lab.directory / "a photo.jpg"
    photo.write_bytes(os.urandom(300_000))
    bob = enter(chat, "listen", "bob", "--inbox", inbox)
    bob.wait_for_output("ready for messages")
    (inbox / "0001-message.txt").write_text("mine")
    start(chat, "talk", "alice", "--message", "hi\x1b[2J", "--send-file", photo).wait_for_success()
    bob.wait_for_output("a_photo.jpg")

    carol = enter(chat, "talk", "carol", stdin=terminal[1])
    carol.wait_for_output("ready for messages")
    os.write(terminal[0], b"mquiet now\n")
    bob.wait_for_output("0004-message.txt")
    assert "message from sip:alice@192.0.2.20: hi [2J" in bob.output()
    assert {file.name: file.read_bytes() for file in inbox.iterdir()} == {
        "0001-message.txt": b"mine", "0002-message.txt": b"hi\x1b[2J",
        "0003-a_photo.jpg": photo.read_bytes(), "0004-message.txt": b"quiet now"}


def test_a_senders_file_name_stays_inside_the_inbox(lab, switch):
    chat = Chat(lab, switch)
    eve, = chat.ends("eve")
    inbox = lab.directory / "inbox"
    bob = enter(chat, "listen", "bob", "--inbox", inbox)
    bob.wait_for_output("ready for messages")
    assert eve.send(b"x", **{"Content-Disposition": 'attachment; filename="../.profile"'}) == 200
    bob.wait_for_output("saved")
    assert [file.name for file in inbox.iterdir()] == ["0001-.profile"]
