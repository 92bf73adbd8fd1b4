"""MCPTT members among PoC ones, as a strict client, tshark and burstua see them."""

import itertools
import wave

import pytest

from lab.agent import Agent
from lab.mcptt import Indicator, Item, McpttMember
from lab.network import SITE_HOST
from lab.siren import write_siren
from lab.tap import complaints, dissect
from lab.wire import Kind, RevokeReason
from steps import Call, all_expect, assert_heard, floor_settings, take_floor

MCPTT = ("--protocol", "mcptt")
SSRCS = itertools.count(0x4D00)
QUEUE_FULL = 7
PACKETS = 10


def join_mcptt(call, name, **floor_fields):
    member = call.lab.own(McpttMember(call.lab.site, SITE_HOST, name, next(SSRCS)))
    call.lab.join(call.relay, call.name, member, **floor_fields)
    member.expect(Kind.IDLE)
    return member


def start(call, role, member, *arguments):
    return Agent(call.lab, role, call.name, member, *arguments)


@pytest.fixture
def siren(lab):
    return write_siren(lab.directory / "siren.wav", PACKETS)


def test_three_dialects_hear_each_other(lab, relay):
    tap, call = lab.tap(), Call(lab, relay)
    members = [call.join("one", {"protocol": "tbcp"}), call.join("two"), join_mcptt(call, "mc")]
    for talker in members:
        listeners = [member for member in members if member is not talker]
        take_floor(talker, *listeners)
        assert_heard(talker, *listeners)
        talker.release(talker.sequence)
        all_expect(members, Kind.IDLE)

    assert complaints(tap.frames()) == []
    assert dissect(tap.frames(), 'rtcp.app.name == "MCPT"', "rtcp.app.subtype",
                   "rtcp.app_data.mcptt.msg_seq_num", "rtcp.mcptt.granted_partys_id") == [
        ("5", "1", ""), ("2", "2", members[0].uri), ("5", "3", ""), ("2", "4", members[1].uri),
        ("5", "5", ""), ("1", "", ""), ("5", "6", "")]


def test_queuing_pre_emption_and_acknowledgements(lab, relay):
    tap, call = lab.tap(), Call(lab, relay, floor_settings(queue_limit=2))
    talker, first, late = (join_mcptt(call, name, queuing=True) for name in ("a", "b", "c"))
    chief = join_mcptt(call, "chief", max_priority=3, queuing=True)
    poc = call.join("poc", queuing=True)
    take_floor(talker, first, late, chief, poc)
    for member, position in (first, 1), (poc, 2), (first, 1):
        member.request()
        assert member.expect(Kind.QUEUE_STATUS).position == position
    late.request()
    assert late.expect(Kind.DENY).reason == QUEUE_FULL
    chief.request(239)
    assert chief.expect(Kind.DENY).reason == QUEUE_FULL

    chief.request(240)
    assert talker.expect(Kind.REVOKE).reason == RevokeReason.PRE_EMPTED
    talker.send(Kind.RELEASE, {}, wants_ack=True)
    assert talker.expect(Kind.ACK).number(Item.MESSAGE_TYPE, 1) == Kind.RELEASE
    granted = chief.expect(Kind.GRANTED, after_any=Kind.QUEUE_STATUS)
    assert (granted.number(Item.PRIORITY, 1), granted.number(Item.SSRC, 4)) == (240, chief.ssrc)
    assert complaints(tap.frames()) == []


def test_burstua_talks_listens_and_records_in_mcptt(lab, relay, siren):
    call, heard = Call(lab, relay), lab.directory / "heard.wav"
    poc = call.join("poc", {"protocol": "tbcp"})
    bob = start(call, "listen", "bob", *MCPTT, "--output", heard).wait_until_joined()
    box = start(call, "box", "box", *MCPTT, "--store", lab.directory / "store").wait_until_joined()
    start(call, "talk", "alice", *MCPTT, "--file", siren).wait_for_success()
    assert poc.expect(Kind.TAKEN).talker_uri.startswith("sip:alice@")
    box.wait_for_output("stored recording 1: burst from sip:alice@")
    bob.stop()
    assert "sip:alice@192.0.2.20 talks" in bob.output()
    with wave.open(str(heard)) as file:
        assert file.getnframes() == PACKETS * 160


def test_the_box_tells_of_a_repeated_idle_once(lab, relay):
    call = Call(lab, relay, floor_settings({"t7": 20}))
    box = start(call, "box", "box", "--store", lab.directory / "store").wait_until_joined()
    alice = call.join("alice")
    take_floor(alice)
    alice.release()
    for _ in range(4):
        alice.expect(Kind.IDLE)
    box.stop()
    assert box.output().count("the floor is idle") == 2


def test_the_emergency_indicator_brings_the_crisis_entity_in(lab, relay, siren):
    call = Call(lab, relay, floor_settings({"t3": 100}))
    poc, strict = call.join("poc"), join_mcptt(call, "strict")
    entity = start(call, "crisis", "control", *MCPTT, "--once", "--announcement", siren)
    entity.wait_for_output("waiting for a crisis")
    bob = start(call, "listen", "bob", *MCPTT).wait_until_joined()
    take_floor(poc, strict)

    start(call, "talk", "alice", *MCPTT, "--emergency", "--file", siren).wait_for_success()
    assert poc.expect(Kind.REVOKE).reason == RevokeReason.PRE_EMPTED
    assert strict.expect(Kind.TAKEN).indicator == Indicator.EMERGENCY
    entity.wait_for_output("handling the crisis that alice raised")
    bob.wait_for_output("floor main indicates an emergency")
    bob.wait_for_output("sip:control@192.0.2.20 talks")

    call.api("POST", "/crisis/normal", {"requested_by": "poc"})
    entity.wait_for_success()
    bob.wait_for_output("floor main indicates a normal call")


def test_an_emergency_needs_mcptt(lab):
    alice = Agent(lab, "talk", "call", "alice", "--emergency")
    assert alice.wait() == 2
    assert "needs --protocol mcptt" in alice.output()
