"""What all of burstua's roles share: how they join a session, and how they leave it."""

import os
import signal
import subprocess

import pytest

from lab.agent import BURSTUA, Agent
from steps import Call, floor_settings
from ua_steps import enter, fails, start, write_wav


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
