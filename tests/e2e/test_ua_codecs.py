"""burstua in a session that names its codecs, under numbers that are not the usual ones."""

import wave

import pytest

from lab.agent import Agent
from lab.siren import write_siren
from steps import Call

PACKETS = 10
STREAMS = {"audio": {"codecs": [
    {"payload_type": 101, "encoding": "telephone-event/8000"},
    {"payload_type": 96, "encoding": "AMR-WB/16000", "fmtp": "octet-align=1"},
    {"payload_type": 97, "encoding": "opus/48000/2"},
]}}


@pytest.fixture
def siren(lab):
    return write_siren(lab.directory / "siren.wav", PACKETS)


def payload_type_heard(member):
    types = {member.audio.receive()[1] & 0x7F}
    while not member.audio.is_empty():
        types.add(member.audio.receive()[1] & 0x7F)
    (only,) = types
    return only


def test_talk_and_listen_follow_codecs_that_are_settled_late(lab, relay, siren):
    call, heard = Call(lab, relay), lab.directory / "heard.wav"
    carol = call.join("carol")
    bob = Agent(lab, "listen", "call", "bob", "--output", heard).wait_until_joined()
    call.api("PATCH", "", {"streams": STREAMS})
    for arguments, payload_type in ((), 96), (("--codec", "opus"), 97):
        Agent(lab, "talk", "call", "alice", "--file", siren, *arguments).wait_for_success()
        assert payload_type_heard(carol) == payload_type
    bob.stop()
    with wave.open(str(heard)) as file:
        assert file.getframerate() == 16000
        assert file.getnframes() / 320 == pytest.approx(2 * PACKETS, abs=2)

    alice = Agent(lab, "talk", "call", "alice", "--file", siren, "--codec", "pcmu")
    assert alice.wait() == 1
    assert "AMR-WB/16000, opus/48000/2, and not pcmu" in alice.output()


def test_an_announcement_is_in_the_sessions_codec(lab, relay, siren):
    call = Call(lab, relay, streams=STREAMS)
    carol = call.join("carol")
    call.api("POST", "/crisis", {"requested_by": "carol"})
    Agent(lab, "crisis", "call", "control", "--announcement", siren)
    assert payload_type_heard(carol) == 96


def test_a_greeting_is_in_the_sessions_codec(lab, relay, siren):
    carol = Call(lab, relay, streams=STREAMS, topology="one_to_one").join("carol")
    Agent(lab, "box", "call", "box", "--mode", "nw", "--store", lab.directory / "store",
          "--greeting", siren)
    assert payload_type_heard(carol) == 96
