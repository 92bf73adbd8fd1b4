"""burstua talk and listen, and what all roles share, against the real relay."""

import array
import cmath
import math
import os
import signal
import struct
import subprocess
import termios
import wave

import pytest

from chat import Chat
from lab.agent import AGENT_HOST6, BURSTUA, Agent
from lab.network import RELAY_HOST6
from lab.waiting import wait_until
from lab.wire import Kind
from steps import Call, floor_settings, take_floor

PITCH_HZ = 440


@pytest.fixture
def call(lab, relay):
    return Call(lab, relay)


@pytest.fixture
def terminal():
    ends = os.openpty()
    yield ends
    for end in ends:
        os.close(end)


def start(call, role, member, *arguments, **options):
    return Agent(call.lab, role, call.name, member, *arguments, **options)


def enter(call, role, member, *arguments, **options):
    return start(call, role, member, *arguments, **options).wait_until_joined()


def tone(seconds, rate=8000):
    return [math.sin(2 * math.pi * PITCH_HZ * i / rate) / 2 for i in range(round(seconds * rate))]


def pcm(samples, width=2, channels=1):
    def encode(sample):
        value = round(sample * 2 ** (8 * width - 1))
        return bytes([value + 128]) if width == 1 else value.to_bytes(width, "little", signed=True)

    return b"".join(encode(sample) * channels for sample in samples)


def write_wav(lab, seconds=0.2, rate=8000, width=2, channels=1):
    path = lab.directory / f"{seconds}-{rate}-{width}-{channels}.wav"
    with wave.open(str(path), "wb") as file:
        file.setparams((channels, width, rate, 0, "NONE", ""))
        file.writeframes(pcm(tone(seconds, rate), width, channels))
    return path


def assert_tones(path, count, seconds=0.2):
    with wave.open(str(path)) as file:
        rate, samples = file.getframerate(), array.array("h", file.readframes(file.getnframes()))
    assert len(samples) / rate == pytest.approx(count * seconds, abs=0.021 * count)
    size = len(samples) // count
    for first in range(0, count * size, size):
        level = abs(sum(sample * cmath.exp(2j * math.pi * PITCH_HZ * i / rate)
                        for i, sample in enumerate(samples[first:first + size]))) * 2 / size
        assert level / 2**15 == pytest.approx(0.5, abs=0.1)


def fails(agent, text):
    assert agent.wait() == 1
    assert text in agent.output()


def test_odd_wav_files_are_heard(lab, call):
    heard = lab.directory / "heard.wav"
    bob = enter(call, "listen", "bob", "--output", heard)
    shapes = [(8000, 2, 1), (11025, 1, 1), (44100, 3, 2), (96000, 4, 6)]
    for shape in shapes:
        file = write_wav(lab, 0.2, *shape)
        alice = start(call, "talk", "alice", "--name", "Alice", "--file", file)
        alice.wait_for_success()
        assert not alice.is_member(call.relay)
    bob.stop()
    assert bob.output().count("Alice <sip:alice@192.0.2.20> talks") == len(shapes)
    assert_tones(heard, len(shapes))


def test_ogg_opus_over_ipv6_with_a_token_and_odd_names(lab):
    relay = lab.start_relay({"network": {"ipv6": f"{RELAY_HOST6}/64"}}, token="0123456789abcdef")
    relay.api.call("PUT", "/v1/sessions/gate%2F1%20n", {})
    opus, heard = lab.directory / "tone.opus", lab.directory / "heard.wav"
    lab.node.run("gst-launch-1.0", "filesrc", f"location={write_wav(lab, 0.2, 48000)}",
                 *"! wavparse ! opusenc ! oggmux ! filesink".split(), f"location={opus}")

    def agent(role, member, *arguments):
        return Agent(lab, role, "gate/1 n", member, *arguments, host=AGENT_HOST6)

    fails(agent("listen", "bob"), "--token-file")
    token = ("--token-file", lab.directory / "token")
    bob = agent("listen", "bob?", *token, "--protocol", "tbcp", "--output", heard)
    bob.wait_until_joined()
    agent("talk", "zoë", *token, "--file", opus).wait_for_success()
    bob.stop()
    assert "sip:zo%C3%AB@[2001:db8::20] talks" in bob.output()
    assert_tones(heard, 1)


def test_a_file_waits_its_turn_and_shows_its_place(lab, call):
    dave, frank = call.join("dave"), call.join("frank", queuing=True)
    alice = enter(call, "talk", "alice")
    dave.request()
    dave.expect(Kind.GRANTED)
    alice.wait_for_output("Dave <sip:dave@example.com> talks")
    file = write_wav(lab)
    fails(start(call, "talk", "eve", "--file", file, "--no-queuing"), "denied: another member")
    frank.request()
    call.events.until("floor_queued")
    waiting = []
    for place, name in enumerate(["bob", "carol"], 2):
        waiting.append(start(call, "talk", name, "--file", file))
        waiting[-1].wait_for_output(f"queued at position {place}")
    dave.release()
    waiting[0].wait_for_output("queued at position 1")
    frank.release()
    for agent in waiting:
        agent.wait_for_success()
    assert [step[1:] for step in call.story("floor_idle") if step[0] == "floor_burst_ended"] == [
        (name, "release") for name in ("dave", "frank", "bob", "carol")]


def test_the_key_sends_what_is_spoken_while_it_is_down(lab, call, terminal):
    keys, tty = terminal
    settings = termios.tcgetattr(tty)
    bob = call.join("bob")
    microphone = lab.directory / "microphone"
    os.mkfifo(microphone)
    alice = start(call, "talk", "alice", "--input", microphone, stdin=tty)
    alice.wait_for_output("keys:")
    assert not termios.tcgetattr(tty)[3] & (termios.ICANON | termios.ECHO)

    with open(microphone, "wb", buffering=0) as pipe:
        for _ in range(2):
            os.write(keys, b" ")
            bob.expect(Kind.TAKEN)
            wait_until(lambda: alice.output().endswith("you have the floor\n"), "the grant")
            pipe.write(pcm(tone(0.1)))
            os.write(keys, b" ")
            bob.expect(Kind.IDLE)
            wait_until(lambda: alice.output().endswith("idle\n"), "the release")
    headers = [struct.unpack_from("!xBHII", bob.audio.receive()) for _ in range(10)]
    assert bob.audio.is_empty()
    types, sequences, timestamps, ssrcs = zip(*headers)
    assert types == 2 * (0x80, 0, 0, 0, 0)
    assert [(each - sequences[0]) % 2**16 for each in sequences] == list(range(10))
    steps = [(later - earlier) % 2**32 for earlier, later in zip(timestamps, timestamps[1:])]
    assert steps[:4] == steps[5:] == 4 * [160] and 160 <= steps[4] < 2**31
    assert set(ssrcs) == {call.api("GET", "/members/alice")["ssrc"]}

    os.write(keys, b"q")
    alice.wait_for_success()
    assert termios.tcgetattr(tty) == settings
    assert not alice.is_member(call.relay)


def test_without_a_terminal_standard_input_is_sent_whole(lab, call):
    heard = lab.directory / "heard.wav"
    bob = enter(call, "listen", "bob", "--output", heard)
    source, sink = os.pipe()
    os.write(sink, pcm(tone(0.2)))
    os.close(sink)
    alice = start(call, "talk", "alice", "--input", "-", stdin=source)
    os.close(source)
    alice.wait_for_success()
    bob.stop()
    assert_tones(heard, 1)


def test_talks_at_a_dispatchers_grant(lab, call, terminal):
    bob = call.join("bob")
    alice = start(call, "talk", "alice", "--key", "--file", write_wav(lab), stdin=terminal[1])
    alice.wait_for_output("keys:")
    call.api("POST", "/floors/main/grant", {"member": "alice"})
    bob.expect(Kind.TAKEN)
    bob.expect(Kind.IDLE)
    assert [len(bob.audio.receive()) for _ in range(10)] == 10 * [12 + 160]


def test_a_listener_gives_back_a_dispatchers_grant(call):
    alice = call.join("alice")
    enter(call, "listen", "bob", "--priority", "1")
    call.api("POST", "/floors/main/grant", {"member": "bob"})
    alice.expect(Kind.TAKEN)
    alice.expect(Kind.IDLE)


def test_acknowledges_a_taken_that_asks_for_it(call):
    enter(call, "listen", "bob")
    call.api("PATCH", "/members/bob", {"floors": {"main": {"taken_ack": True}}})
    take_floor(call.join("alice"))
    assert call.story("floor_acknowledged")[-1] == ("floor_acknowledged", "bob", "taken")


def test_keys_ask_for_a_crisis_and_for_normal_control(call, terminal):
    keys, tty = terminal
    bob = enter(call, "listen", "bob")
    alice = enter(call, "talk", "alice", stdin=tty)
    os.write(keys, b"n")
    alice.wait_for_output("not in crisis")
    os.write(keys, b"c")
    bob.wait_for_output("alice asks for crisis handling")
    call.join("entity", {"crisis_entity": True})
    bob.wait_for_output("crisis handling has started")
    os.write(keys, b"n")
    call.events.until("crisis_normal_requested")
    call.api("POST", "/crisis/normal/refuse")
    alice.wait_for_output("normal control was refused")
    call.api("DELETE", "/members/entity")
    bob.wait_for_output("crisis handling has ended")


def test_a_talker_who_is_cut_short_fails(lab, call):
    long_file = write_wav(lab, 20)
    fails(start(call, "talk", "alice", "--file", long_file), "nobody else is in the session")
    call.join("bob")
    alice = start(call, "talk", "alice", "--file", long_file)
    alice.wait_for_output("granted")
    start(call, "talk", "chief", "--priority", "3", "--file", write_wav(lab)).wait_for_success()
    fails(alice, "burstua: revoked: pre-empted")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_releases_the_floor_and_leaves(lab, call, number):
    bob = call.join("bob")
    alice = start(call, "talk", "alice", "--file", write_wav(lab, 20))
    bob.audio.receive()
    alice.signal(number)
    fails(alice, "stopped before everything was sent")
    assert ("floor_burst_ended", "alice", "release") in call.story("member_left")


def test_a_listener_leaves_when_its_pipe_closes_or_its_time_is_up(lab, call):
    reader, writer = os.pipe()
    bob = enter(call, "listen", "bob", "--output", "-", stdout=writer)
    os.close(writer)
    start(call, "talk", "alice", "--file", write_wav(lab, 20))
    with open(reader, "rb") as pipe:
        assert pipe.read(1000).startswith(b"RIFF")
    fails(bob, "Broken pipe")
    carol = enter(call, "listen", "carol", "--duration", "0.1")
    carol.wait_for_success()
    assert not bob.is_member(call.relay) and not carol.is_member(call.relay)


def test_a_name_is_taken_only_from_a_dead_run_or_when_told_to(call):
    call.join("dave")
    fails(start(call, "listen", "dave"), "--replace")
    killed = enter(call, "listen", "bob")
    fails(start(call, "listen", "bob"), "--replace")
    killed.signal(signal.SIGKILL)
    killed.wait()
    restarted = enter(call, "listen", "bob")
    usurper = enter(call, "listen", "bob", "--replace", "--name", "Robert")
    restarted.wait_for_success()
    assert call.api("GET", "/members/bob")["name"] == "Robert"
    usurper.stop()
    assert list(call.api("GET", "")["members"]) == ["dave"]


@pytest.mark.parametrize("method, path, notice", [
    ("DELETE", "/members/bob", "removed from the session"),
    ("POST", "/stop", "the session was stopped"),
    ("DELETE", "", "the session was deleted")])
def test_an_agent_ends_with_its_membership(call, method, path, notice):
    bob = enter(call, "listen", "bob")
    call.api(method, path)
    bob.wait_for_success()
    assert notice in bob.output()


def test_an_agent_finds_out_that_the_relay_has_restarted(lab):
    call = Call(lab, lab.start_relay())
    bob = enter(call, "listen", "bob")
    call.relay.signal(signal.SIGKILL)
    bob.wait_for_output("lost the relay's API")
    call.relay.wait()
    lab.start_relay()
    bob.wait_for_success()
    assert "the session was deleted" in bob.output()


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


def test_mistakes_are_explained_and_leave_no_member(lab, relay):
    call = Call(lab, relay, floor_settings(allow_alone=True))
    fails(Agent(lab, "listen", "absent", "bob"), "create it with PUT /v1/sessions/absent")
    fails(start(call, "listen", "bob", host="192.0.2.99"), "--address")
    fails(start(call, "listen", "bob", "--stream", "video"), "it has: audio")
    fails(start(call, "listen", "bob", "--output", lab.directory / "no/such.wav"), "such.wav")
    fails(start(call, "talk", "bob", "--file", lab.write("text.wav", "no audio")), "text.wav")
    fails(start(call, "talk", "bob", "--message", "hi"), "no stream of kind message")
    assert start(call, "listen", "bob", host="0.0.0.0").wait() == 2
    assert start(call, "talk", "bob", "--codec", "mp3").wait() == 2
    assert call.api("GET", "")["members"] == {}
    assert subprocess.check_output([BURSTUA, "--version"]).startswith(b"burstua ")
