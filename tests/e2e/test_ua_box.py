"""burstua box, against the real relay and members that are not built on its code."""

import contextlib
import json
import signal
import sqlite3
import struct
import subprocess
import time
import wave

import pytest

from lab import msrp
from lab.agent import BURSTUA, Agent
from lab.waiting import wait_until
from lab.wire import Kind
from steps import Call, floor_settings, take_floor

CHAT = {"audio": {}, "chat": {"kind": "message", "floor": "main"}}
RTP_HEADER = struct.Struct("!BBHII")


@pytest.fixture
def store(lab):
    return lab.directory / "box.db"


def start_box(call, store, *arguments):
    return Agent(call.lab, "box", call.name, "box", "--store", store, *arguments)


def query(store, sql, *values):
    with contextlib.closing(sqlite3.connect(f"file:{store}?mode=ro", uri=True)) as database:
        return database.execute(sql, values).fetchall()


def parts(store, item):
    rows = query(store, "SELECT bytes FROM parts WHERE item = ? ORDER BY number", item)
    return [part for part, in rows]


def begin_burst(talker, packets, size=160):
    take_floor(talker)
    return [talker.talk(size) for _ in range(packets)]


def end_burst(talker):
    talker.release(talker.sequence)
    talker.expect(Kind.IDLE)


def leave_burst(talker, packets):
    sent = begin_burst(talker, packets)
    end_burst(talker)
    return sent


def hear_burst(listener):
    """The packets of the box's next turn."""
    assert listener.expect(Kind.TAKEN, after_any=Kind.IDLE).talker_uri.startswith("sip:box@")
    listener.expect(Kind.IDLE)
    heard = []
    while not listener.audio.is_empty():
        heard.append(listener.audio.receive())
    return heard


def payloads(packets):
    return [packet[RTP_HEADER.size:] for packet in packets]


def greeting(lab, packets):
    path = lab.directory / "greeting.wav"
    with wave.open(str(path), "wb") as file:
        file.setparams((1, 2, 8000, 0, "NONE", ""))
        file.writeframes(b"\x00\x10" * 160 * packets)
    return path


def recording_call(lab, relay, store, *arguments, **session):
    call = Call(lab, relay, **session)
    box = start_box(call, store, *arguments).wait_until_joined()
    return call, box, call.join("alice")


def test_kill_9_keeps_an_ended_burst_and_what_was_committed_of_the_next(lab, relay, store):
    call, box, alice = recording_call(lab, relay, store)
    ended = leave_burst(alice, 20)
    begun = begin_burst(alice, 10)
    wait_until(lambda: len(parts(store, 2)) == 10, "a commit in mid-burst")
    box.signal(signal.SIGKILL)
    box.wait()

    start_box(call, store).wait_until_joined().stop()
    assert query(store, "SELECT session, sender_uri, sender_name, encoding, complete FROM items") \
        == [("call", alice.uri, "Alice", "PCMU", complete) for complete in (1, 0)]
    assert [parts(store, 1), parts(store, 2)] == [ended, begun]


def test_records_a_stream_that_is_added_later(lab, relay, store):
    call, box, alice = recording_call(lab, relay, store)
    call.api("PATCH", "", {"streams": {"camera": {"kind": "video", "floor": "eyes"}},
                           "floors": {"eyes": floor_settings()}})
    wait_until(lambda: "camera" in call.api("GET", "/members/box")["streams"], "the box's end")
    film = leave_burst(call.join_floor(alice, "eyes", "camera"), 3)
    box.wait_for_output("stored recording 1")
    assert query(store, "SELECT stream, sender_uri FROM items") == [("camera", alice.uri)]
    assert parts(store, 1) == film


def test_purges_at_the_end_of_the_media_lifetime(lab, relay, store):
    _, box, alice = recording_call(lab, relay, store, main=floor_settings(media_lifetime_s=2))
    leave_burst(alice, 5)
    box.wait_for_output("purged 1 expired")
    assert query(store, "SELECT * FROM items") == query(store, "SELECT * FROM parts") == []


def test_the_quota_keeps_what_is_stored_and_refuses_more(lab, switch, store):
    _, box, alice = recording_call(lab, switch, store, "--quota", "64K", streams=CHAT)
    box.wait_for_output("receiving messages")
    chat = lab.join_messages(switch, "call", "alice")
    first = begin_burst(alice, 10)
    wait_until(lambda: parts(store, 1) == first, "the first burst")
    assert chat.send(bytes(200_000)) == 200
    box.wait_for_output("reached its quota")
    box.stop()
    assert parts(store, 1) == first
    assert query(store, "SELECT id FROM items WHERE kind = 'message' AND complete") == []
    assert store.stat().st_size <= 64 * 1024


def test_a_full_disk_ends_the_box_with_an_error_and_loses_nothing_stored(lab, relay, small_disk):
    store = small_disk / "box.db"
    _, box, alice = recording_call(lab, relay, store)
    first = leave_burst(alice, 10)
    box.wait_for_output("stored recording 1")
    with pytest.raises(OSError, match="No space"):
        (small_disk / "ballast").write_bytes(bytes(512 * 1024))
    begin_burst(alice, 20, size=1000)

    assert box.wait() == 1
    assert box.output().endswith(f"cannot write {store}: the disk is full\n")
    assert not box.is_member(relay)
    with contextlib.suppress(OSError):
        (small_disk / "more ballast").write_bytes(bytes(512 * 1024))
    listing = subprocess.check_output([BURSTUA, "recordings", "--store", store, "--json"])
    assert [(item["talker"], item["packets"]) for item in json.loads(listing)] == [(alice.uri, 10)]
    (small_disk / "ballast").unlink()
    assert parts(store, 1) == first


def test_a_foreign_file_is_refused_before_joining(lab, relay, store):
    store.write_text("minutes of the meeting")
    box = start_box(Call(lab, relay), store)
    assert box.wait() == 1
    assert "is not a PoC Box store" in box.output() and "joined" not in box.output()
    assert store.read_text() == "minutes of the meeting"


@pytest.mark.parametrize("arguments, words", [
    (["--quota", "-5"], "at least 64K"),
    (["--play", "all"], "need --mode nw"),
    (["--mode", "nw", "--play", "7"], "no recording 7"),
])
def test_bad_options_are_explained(lab, store, arguments, words):
    box = Agent(lab, "box", "call", "box", "--store", store, *arguments)
    assert box.wait() != 0
    assert words in box.output()


def test_nw_box_greets_each_caller_and_then_records(lab, relay, store):
    call = Call(lab, relay, topology="one_to_one")
    box = start_box(call, store, "--mode", "nw", "--greeting", greeting(lab, 5)).wait_until_joined()
    for item, name in enumerate(["alice", "bob"], 1):
        caller = call.join(name)
        assert len(hear_burst(caller)) == 5
        leave_burst(caller, 3)
        box.wait_for_output(f"stored recording {item}: burst from {caller.uri}")
        call.api("DELETE", f"/members/{name}")
    assert relay.metrics().sum("floor_events_total", event="denied") == 0


def test_nw_box_asks_only_in_a_pair_and_plays_nothing_that_expired_meanwhile(lab, relay, store):
    call, box, alice = recording_call(lab, relay, store, "--mode", "nw", "--play", "all")
    kept = leave_burst(alice, 25)
    call.api("PATCH", "", {"floors": {"main": {"media_lifetime_s": 5}}})
    leave_burst(alice, 5)
    box.wait_for_output("stored recording 2")
    box.stop()

    box = start_box(call, store, "--mode", "nw", "--play", "2", "--play", "1")
    box.wait_for_output("purged 1 expired")
    alice.expect_nothing()
    call.api("PATCH", "", {"topology": "one_to_one"})
    began = time.monotonic()
    heard = hear_burst(alice)
    assert time.monotonic() - began >= 25 * 0.02
    assert "not playing recording 2: it has expired" in box.output()
    assert payloads(heard) == payloads(kept)
    _, _, _, timestamps, ssrcs = zip(*map(RTP_HEADER.unpack_from, heard))
    assert set(ssrcs) == {call.api("GET", "/members/box")["ssrc"]}
    assert [(each - timestamps[0]) % 2**32 for each in timestamps] == list(range(0, 25 * 160, 160))


def test_nw_box_obeys_revoke_and_resumes_after_retry_after(lab, relay, store):
    call = Call(lab, relay, floor_settings({"t2": 200, "t9": 2000}), topology="one_to_one")
    alice = call.join("alice")
    start_box(call, store, "--mode", "nw", "--greeting", greeting(lab, 50))
    before = hear_burst(alice)
    call.api("PATCH", "", {"floors": {"main": {"timers_ms": {"t2": 0}}}})
    after = hear_burst(alice)

    assert before and after and len(before + after) == 50
    story = call.story("floor_idle") + call.story("floor_idle")
    assert ("floor_revoked", "box", "too_long") in story
    assert [cause for kind, _, cause in story if kind in ("floor_burst_ended", "floor_denied")] \
        == ["release", "release"]


def test_stores_messages_and_nw_box_sends_them_on(lab, switch, store):
    call, box, alice = recording_call(lab, switch, store, streams=CHAT, topology="one_to_one",
                                      main=floor_settings(media_lifetime_s=600))
    box.wait_for_output("receiving messages")
    chat = lab.join_messages(switch, "call", "alice")
    picture = bytes(range(256)) * 2_000
    take_floor(alice)
    assert chat.send(picture, Content_Type="image/png",
                     Content_Disposition='attachment; filename="../map.png"') == 200
    box.wait_for_output("stored recording 1")
    alice.release()
    box.stop()
    assert query(store, "SELECT sender_uri, sender_name, lifetime_s, content_type, file_name, "
                 "complete FROM items") == [(alice.uri, "Alice", 600, "image/png", "../map.png", 1)]

    box = start_box(call, store, "--mode", "nw", "--play", "all")
    assert chat.receive_message() == picture
    box.wait_for_output("played recording 1")
    story = call.story("floor_idle") + call.story("floor_idle")
    assert ("floor_granted", "box", "request") in story


def store_a_message(lab, switch, store, message):
    call, box, alice = recording_call(lab, switch, store, streams=CHAT, topology="one_to_one")
    box.wait_for_output("receiving messages")
    chat = lab.join_messages(switch, "call", "alice")
    take_floor(alice)
    assert chat.send(message) == 200
    box.wait_for_output("stored recording 1")
    alice.release()
    box.stop()
    return call, chat


def test_nw_box_aborts_a_message_at_a_revoke_and_begins_it_anew(lab, switch, store):
    film = bytes(range(256)) * 100_000  # More than the buffers on its way can hold.
    call, chat = store_a_message(lab, switch, store, film)
    call.api("PATCH", "", {"floors": {"main": {"timers_ms": {"t9": 1000}}}})
    box = start_box(call, store, "--mode", "nw", "--play", "1")
    assert chat.receive().flag == "+"
    call.api("POST", "/floors/main/revoke")
    with pytest.raises(RuntimeError, match="was aborted"):
        chat.receive_message()
    assert chat.receive_message() == film
    box.wait_for_output("played recording 1")
    assert box.output().count("playing recording 1") == 2


def test_nw_box_gives_up_a_message_at_a_413_and_keeps_it(lab, switch, store):
    store_a_message(lab, switch, store, letter := bytes(200_000))
    switch.stop()
    strict = lab.start_relay({"msrp": {"listen": msrp.LISTEN, "max_message_bytes": 100_000}})
    call = Call(lab, strict, streams=CHAT, topology="one_to_one")
    call.join("bob")
    chat = lab.join_messages(strict, "call", "bob")
    box = start_box(call, store, "--mode", "nw", "--play", "1")
    box.wait_for_output("not playing recording 1: refused with 413")
    assert ("floor_burst_ended", "box", "release") in call.story("floor_idle")
    chat.expect_nothing()
    assert b"".join(parts(store, 1)) == letter
