"""burstua talk and listen against the real relay."""

import os
import struct
import termios

from lab.agent import AGENT_HOST6, Agent
from lab.network import RELAY_HOST6
from lab.waiting import wait_until
from lab.wire import Kind
from steps import take_floor
from ua_steps import assert_tones, enter, fails, pcm, start, tone, write_wav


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
