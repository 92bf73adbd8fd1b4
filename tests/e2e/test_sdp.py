"""Members who join by SDP hear each other, each under its own payload type."""

import re

from lab.wire import Kind
from steps import Call, assert_problem


def sdp_of(member, payload_type, fmtp="queuing=1", direction="sendrecv"):
    host, audio_port = member.audio.address
    return (f"v=0\r\no=- 1 1 IN IP4 {host}\r\ns=-\r\nc=IN IP4 {host}\r\nt=0 0\r\n"
            f"m=audio {audio_port} RTP/AVP {payload_type}\r\n"
            f"a=rtpmap:{payload_type} AMR/8000\r\na={direction}\r\n"
            f"m=application {member.floor.address[1]} udp TBCP\r\na=fmtp:TBCP {fmtp}\r\n").encode()


def post(call, member, route, body=None):
    query = "" if route == "answer" else f"?uri={member.uri}"
    response = call.relay.api.request(
        "POST", f"/v1/sessions/{call.name}/members/{member.name}/{route}{query}", body,
        {"Content-Type": "application/sdp"})
    if response.headers["Content-Type"] == "application/sdp":
        text = response.body.decode()
        host = re.search(r"^c=IN IP4 (\S+)", text, re.M)[1]
        member.audio.relay, member.floor.relay = (
            (host, int(port)) for port in re.findall(r"^m=\w+ (\d+)", text, re.M))
    return response


def with_type(packet, payload_type):
    return packet[:1] + bytes([payload_type]) + packet[2:]


def say(member, payload_type):
    packet = with_type(member.next_packet(), payload_type)
    member.audio.send(packet)
    return packet


def test_offers_and_an_invitation_make_a_call(lab, relay):
    call = Call(lab, relay)
    alice, bob, carol = (lab.member(name) for name in ("alice", "bob", "carol"))
    assert post(call, bob, "offer", sdp_of(bob, 97)).status == 201
    assert b"a=rtpmap:97 AMR/8000" in post(call, carol, "invite").body
    assert post(call, carol, "answer", sdp_of(carol, 110)).status == 201
    bob.expect(Kind.IDLE)
    carol.expect(Kind.IDLE)

    assert b"tb_granted=1" in post(call, alice, "offer", sdp_of(alice, 104, "tb_granted=1")).body
    alice.expect(Kind.GRANTED)
    assert carol.expect(Kind.TAKEN).talker_uri == alice.uri
    packet = say(alice, 104)
    assert bob.audio.receive() == with_type(packet, 97)
    assert carol.audio.receive() == with_type(packet, 110)

    assert b"a=recvonly" in post(call, bob, "offer", sdp_of(bob, 97, direction="sendonly")).body
    packet = say(alice, 104)
    assert carol.audio.receive() == with_type(packet, 110)
    assert post(call, bob, "offer", sdp_of(bob, 97)).status == 200
    packet = say(alice, 104)
    assert bob.audio.receive() == with_type(packet, 97)

    # An answerer sends under the numbers of the offer.
    alice.release()
    carol.expect(Kind.IDLE)
    carol.request()
    carol.expect(Kind.GRANTED)
    packet = say(carol, 97)
    assert alice.audio.receive() == with_type(packet, 104)


def test_refusals_say_why(lab, relay):
    call = Call(lab, relay)
    alice, bob = lab.member("alice"), lab.member("bob")
    post(call, alice, "offer", sdp_of(alice, 97))
    offer = sdp_of(bob, 97)
    assert_problem(post(call, bob, "offer", offer.replace(b"AMR/8000", b"opus/48000/2")),
                   409, "opus/48000/2", "AMR/8000")
    assert_problem(post(call, bob, "offer", offer.replace(b"AMR/8000", b"AMR")),
                   400, "line 7", "a=rtpmap:97 AMR")
