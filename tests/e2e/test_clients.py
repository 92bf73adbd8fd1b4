"""What real clients put in their SDP, and what they then get on the wire."""

import itertools
import re
import struct
import time

import pytest

from lab.agent import Agent
from lab.mcptt import Indicator, Item, McpttMember
from lab.network import SITE_HOST
from lab.siren import write_siren
from lab.tap import complaints, dissect
from lab.waiting import wait_until
from lab.wire import Kind, RevokeReason
from steps import Call, assert_heard, floor_settings, story
from tones import AmrWb, frames_of, seconds_of, tone

SSRCS = itertools.count(0x4E00)
PCMU = "RTP/AVP 0"


def offer(call, name, fmtp=None, audio=PCMU, query=""):
    """Without an fmtp the member has no floor line."""
    member = call.lab.own(McpttMember(call.lab.site, SITE_HOST, name, next(SSRCS)))
    sdp = f"v=0\nc=IN IP4 {SITE_HOST}\nm=audio {member.audio.address[1]} {audio}\n"
    if fmtp is not None:
        sdp += f"m=application {member.floor.address[1]} udp MCPTT\na=fmtp:MCPTT {fmtp}\n"
    path = f"/v1/sessions/{call.name}/members/{name}"
    response = call.relay.api.request("POST", f"{path}/offer?uri={member.uri}{query}", sdp.encode())
    assert response.status == 201, response.body
    member.answer = response.body.decode()
    host = re.search(r"c=IN IP4 (\S+)", member.answer)[1]
    for leg, port in zip((member.audio, member.floor), re.findall(r"m=\w+ (\d+)", member.answer)):
        leg.relay = host, int(port)
    return member


def test_an_implicit_request_names_the_audios_ssrc_everywhere(call):
    ben = offer(call, "ben", "mc_floor_ssrc=1234")
    assert ben.expect(Kind.IDLE).ssrc == 1234
    ann = offer(call, "ann", "mc_implicit_request", PCMU + "\na=ssrc:4660 cname:ann")
    assert "mc_ssrc=4660" in ann.answer and "mc_floor_ssrc=" in ben.answer
    assert ann.expect(Kind.GRANTED).number(Item.SSRC, 4) == 4660
    assert ben.expect(Kind.TAKEN).number(Item.SSRC, 4) == 4660


@pytest.mark.parametrize("indicator", [Indicator.EMERGENCY, Indicator.IMMINENT_PERIL])
def test_an_urgent_call_with_ordinary_priorities_takes_the_floor(lab, call, indicator):
    tap = lab.tap()
    ann, ben = (offer(call, name, "mc_priority=7:mc_queueing") for name in ("ann", "ben"))
    ann.send(Kind.REQUEST, {Item.PRIORITY: bytes([100])})
    assert ann.expect(Kind.GRANTED, after_any=Kind.IDLE).number(Item.PRIORITY, 1) == 7
    ben.indicator = indicator
    ben.request(7)
    assert ann.expect(Kind.REVOKE, after_any=Kind.GRANTED).reason == RevokeReason.PRE_EMPTED
    ann.release()
    assert indicator in ann.expect(Kind.TAKEN).indicator
    assert complaints(tap.frames()) == []


def test_a_radio_and_a_phone_without_a_floor_line_both_talk(call):
    radio, phone = offer(call, "radio", ""), offer(call, "phone")
    radio.request()
    radio.expect(Kind.GRANTED, after_any=Kind.IDLE)
    assert_heard(radio, phone)
    radio.release()
    radio.expect(Kind.IDLE)
    call.api("POST", "/floors/main/grant", {"member": "phone"})
    assert radio.expect(Kind.TAKEN).talker_uri == phone.uri
    assert_heard(phone, radio)


@pytest.mark.parametrize("fmtp", ["mc_no_floor_ctrl", None])
def test_a_private_call_without_floor_control_is_full_duplex(lab, relay, fmtp):
    call = Call(lab, relay, topology="one_to_one")
    ann, ben = offer(call, "ann", fmtp), offer(call, "ben", fmtp)
    said = ann.talk(), ben.talk()
    assert (ben.audio.receive(), ann.audio.receive()) == said
    assert ann.floor.is_empty()


def test_a_real_amr_encoders_silence_frames_release_the_floor(lab, relay):
    call, codec = Call(lab, relay, floor_settings({"silence": 400})), AmrWb()
    audio = f"RTP/AVP 104\na=rtpmap:104 {codec.encoding}\na=fmtp:104 {codec.fmtp}"
    phone, radio = offer(call, "phone", None, audio, "&talks_by=voice"), offer(call, "r", "", audio)
    sound = tone(0, 1, codec.rate) + tone(700, 0.4, codec.rate) + tone(0, 1.6, codec.rate)
    payloads = [codec.encode(frame, dtx=True) for frame in frames_of(sound, codec.rate)]
    # An encoder begins with some frames of speech, whatever it hears.
    for sequence, payload in enumerate(payloads[25:]):
        phone.audio.send(struct.pack("!BBHII", 0x80, 104, sequence, 320 * sequence, 7) + payload)
        time.sleep(0.001)
    assert [kind for kind, _, _ in story(call.events, "floor_idle")] == [
        "floor_granted", "floor_burst_ended", "floor_idle"]
    first = radio.audio.receive()
    assert first[12:] == payloads[50]
    heard = codec.decode(first[12:])
    while not radio.audio.is_empty():
        heard += codec.decode(radio.audio.receive()[12:])
    assert seconds_of(700, heard, codec.rate) >= 0.3


def test_the_configuration_chooses_the_codec(lab):
    call = Call(lab, lab.start_relay({"sdp": {"codec_preference": ["pcmu", "G722"]}}))
    assert " RTP/AVP 0\r\n" in offer(call, "ann", None, "RTP/AVP 9 8 0").answer


def test_burstua_acknowledges_call_control_which_tshark_reads(lab, call):
    tap = lab.tap()
    Agent(lab, "listen", call.name, "bob", "--protocol", "mcptt").wait_until_joined()
    call.api("PATCH", "/members/bob", {"pre_established": {
        "session_identity": "sip:call@example.com", "session_type": "pre_arranged",
        "group_uri": "sip:fire@example.com", "inviter_uri": "sip:ann@example.com"}})
    call.events.until("member_connected")
    call.api("DELETE", "/members/bob")
    assert call.events.until("member_disconnected")[-1].data["cause"] == "acknowledged"
    assert complaints(tap.frames()) == []
    subtypes = dissect(tap.frames(), 'rtcp.app.name == "MCPC"', "rtcp.app.subtype")
    assert subtypes == [("16",), ("17",)]


def test_burstua_talks_and_listens_on_a_stream_without_a_floor(lab, relay):
    call, heard = Call(lab, relay, streams={"audio": {"floor": None}}), lab.directory / "heard.wav"
    bob = Agent(lab, "listen", call.name, "bob", "--output", heard).wait_until_joined()
    Agent(lab, "talk", call.name, "alice", "--file",
          write_siren(lab.directory / "siren.wav", 10)).wait_for_success()
    wait_until(lambda: relay.metrics().sum("media_out_total") == 10, "ten copies")
    bob.stop()
    assert heard.stat().st_size == 44 + 10 * 320
