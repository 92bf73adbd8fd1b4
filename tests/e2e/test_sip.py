"""SIPp calls the relay through Debian's Kamailio, with the configuration in tools/kamailio."""

import hashlib
import re
import signal

import pytest

from kamailio import TOKEN, start_kamailio, write_users
from lab.member import Leg
from lab.network import SITE_HOST
from lab.waiting import wait_until
from lab.wire import Kind
from phone import MCPTT_BODY, McpttPhone, Phone
from steps import take_floor


@pytest.fixture
def api(lab):
    relay = lab.start_relay(token=TOKEN)
    kamailio = start_kamailio(lab)
    yield relay.api
    print(kamailio.output())
    relay.stop()


def members(api, session="gate"):
    return list(api.call("GET", f"/v1/sessions/{session}")["members"].values())


def sessions(api):
    return [session["id"] for session in api.call("GET", "/v1/sessions")["sessions"]]


def numbered(packet, payload_type):
    return packet[:1] + bytes([payload_type]) + packet[2:]


def assert_hears(listener, talker):
    for _ in range(5):
        packet = talker.media.next_packet()
        talker.media.audio.send(numbered(packet, talker.payload_type))
        assert listener.media.audio.receive() == numbered(packet, listener.payload_type)


def test_callers_hear_each_other_and_the_last_to_hang_up_ends_the_session(lab, api):
    alice, bob = Phone(lab, "alice"), Phone(lab, "bob", payload_type=104)
    for phone in alice, bob:
        assert f"a=rtpmap:{phone.payload_type} AMR/8000" in phone.invite().get_payload()
        phone.media.expect(Kind.IDLE)

    for talker, listener in (alice, bob), (bob, alice):
        take_floor(talker.media, listener.media)
        assert_hears(listener, talker)
        talker.media.release()
        talker.media.expect(Kind.IDLE)
        listener.media.expect(Kind.IDLE)

    alice.bye()
    assert [member["uri"] for member in members(api)] == [bob.media.uri]
    bob.bye()
    assert sessions(api) == []


def test_a_reinvite_holds_and_moves_the_audio(lab, api):
    alice, bob = Phone(lab, "alice"), Phone(lab, "bob")
    for phone in alice, bob:
        phone.invite()
        phone.media.expect(Kind.IDLE)
    take_floor(alice.media, bob.media)

    assert "a=inactive" in bob.invite(bob.offer("a=inactive")).get_payload()
    assert [member["hold"] for member in members(api)] == [False, True]
    bob.media.audio = lab.own(Leg(lab.site, SITE_HOST))
    bob.invite()
    bob.invite(bob.offer().replace("AMR/8000", "speex/8000"), status=488)
    assert_hears(bob, alice)


def test_an_invite_without_an_offer_gets_one_and_its_ack_joins(lab, api):
    alice, bob = Phone(lab, "alice"), Phone(lab, "bob")
    alice.invite()
    assert "AMR/8000" in bob.invite("", in_ack=bob.offer()).get_payload()
    for phone in alice, bob:
        phone.media.expect(Kind.IDLE)
    take_floor(alice.media, bob.media)
    assert_hears(bob, alice)


def test_a_defined_session_refuses_other_codecs_and_outlasts_its_calls(lab, api):
    codecs = [{"payload_type": 97, "encoding": "AMR/8000"}]
    defined = api.call("PUT", "/v1/sessions/gate", {"streams": {"audio": {"codecs": codecs}}})
    warning = Phone(lab, "bob", encoding="opus/48000/2").invite(status=488)["Warning"]
    assert "AMR" in warning and "opus" in warning

    alice = Phone(lab, "alice")
    alice.invite(f"--part\nContent-Type: text/plain\n\nhello\n--part\n"
                 f"Content-Type: application/sdp\n\n{alice.offer()}\n--part--\n",
                 content_type="multipart/mixed;boundary=part")
    alice.bye()
    assert api.call("GET", "/v1/sessions/gate") == defined


def test_a_retransmission_is_no_new_call_but_a_second_call_is(lab, api):
    desk, car = Phone(lab, "alice"), Phone(lab, "alice")
    assert desk.invite().as_string() == desk.retransmit().as_string()
    assert len(members(api)) == 1
    car.invite()
    assert len(members(api)) == 2

    desk.bye()
    desk.retransmit()
    desk.bye(status=481)
    desk.invite(status=481)
    (member,) = members(api)
    assert member["streams"]["audio"]["address"].endswith(f":{car.media.audio.address[1]}")


def test_names_reach_the_relay_whole(lab, api):
    phone = Phone(lab, "+1/a?b&hold=1", group="a/../b?c=%C3%A9%20+")
    phone.caller += "\nPrivacy: id"
    phone.invite()
    assert sessions(api) == ["a/../b?c=é +"]
    (member,) = members(api, "a%2F..%2Fb%3Fc=%C3%A9%20+")
    assert (member["uri"], member["name"], member["hold"]) == (phone.media.uri, "A & B", False)
    assert member["privacy"]
    phone.bye()
    assert sessions(api) == []


def test_refused_calls_get_a_fitting_status_and_leave_nothing_behind(lab, api):
    phone = Phone(lab, "alice")
    wrong_port = phone.offer().replace("m=audio ", "m=audio 9999")
    assert "line 6" in phone.invite(wrong_port, status=400)["Warning"]
    phone.invite("", status=488)  # A new session has no codecs to offer.
    phone.invite("hello", status=415, content_type="text/plain")
    Phone(lab, "alice", group="..").invite(status=404)
    api.call("POST", "/v1/drain")
    phone.invite(status=503)
    assert sessions(api) == []


def test_a_wrong_token_is_the_servers_fault_and_no_relay_is_an_outage(lab):
    relay = lab.start_relay(token=TOKEN)
    start_kamailio(lab, token="another")
    Phone(lab, "alice").invite(status=500)
    relay.stop()
    Phone(lab, "alice").invite(status=503)


def test_mcptt_calls_to_one_address_find_their_groups_in_xml(lab, api):
    callers = [McpttPhone(lab, "ann", "fire"), McpttPhone(lab, "ben", "police"),
               McpttPhone(lab, "cat", "fire")]
    for phone in callers:
        phone.invite()
    assert sessions(api) == ["fire", "police"]
    assert [member["talks_by"] for member in members(api, "fire")] == ["floor", "floor"]
    callers[1].invite()
    for phone in callers:
        phone.bye()
    assert sessions(api) == []


@pytest.mark.parametrize("params, group", [
    ('<m:mcptt-request-uri xmlns:m="urn:3gpp:ns:mcpttInfo:1.0">\n <m:mcpttURI>\n'
     "  sip:a&amp;b@example.com\n </m:mcpttURI>\n</m:mcptt-request-uri>", "a&b"),
    ("<mcptt-request-uri>sip:fire@example.com</mcptt-request-uri>", "fire"),
    ("<!-- <mcptt-request-uri>sip:fire@example.com</mcptt-request-uri> -->", None),
    ("<mcptt-request-uri>sip:fire@example.com</mcptt-request-uri>" * 2, None),
    ('<mcptt-request-uri type="Encrypted"><CipherValue>c2lw</CipherValue></mcptt-request-uri>',
     None),
    ("<session-type>private</session-type><mcptt-request-uri>sip:b@x</mcptt-request-uri>", None),
    ("<mcptt-request-uri>sip:fire@example.com", None),
], ids=["prefixed", "bare", "comment", "two", "encrypted", "private", "malformed"])
def test_an_mcptt_call_whose_group_cannot_be_told_is_refused(lab, api, params, group):
    McpttPhone(lab, "ann", "earlier").invite()
    phone = McpttPhone(lab, "ben", "")
    phone.params = params
    phone.invite(status=200 if group else 404)
    assert set(sessions(api)) == {"earlier", group} - {None}
    assert len(members(api, "earlier")) == 1


def test_a_call_to_the_mcptt_service_without_xml_is_refused(lab, api):
    for address in "mcptt", "%6dcptt":
        Phone(lab, "ann", group=address).invite(status=404)
    for header in "P-Preferred-Service", "P-Asserted-Service":
        phone = Phone(lab, "ben", group="another-service-address")
        phone.caller += f"\n{header}: urn:urn-7:3gpp-service.ims.icsi.mcptt"
        phone.invite(status=404)
    assert sessions(api) == []


@pytest.mark.parametrize("before, after, status", [
    ("Type: application/", "Type:\tapplication/", 200),
    ("vnd.3gpp.mcptt-info+xml", "xml", 404),
    ("mcptt", "other", 404),
], ids=["tab", "plain-xml", "only-the-floor-line-tells"])
def test_a_multipart_call_is_never_taken_by_its_address(lab, api, before, after, status):
    mcptt, phone = McpttPhone(lab, "ann", "fire"), Phone(lab, "ann", group="service")
    body = MCPTT_BODY.format(params=mcptt.params, sdp=mcptt.offer()).replace(before, after)
    phone.invite(body, status, 'multipart/mixed; boundary="a boundary"')
    assert sessions(api) == (["fire"] if status == 200 else [])


def test_an_mcptt_call_without_an_offer_is_offered_mcptt(lab, api):
    first, phone = McpttPhone(lab, "ann", "fire"), Phone(lab, "ben", group="mcptt")
    first.invite()
    body = MCPTT_BODY.format(params=first.params, sdp="").replace("application/sdp", "text/plain")
    response = phone.invite(body, 200, 'multipart/mixed; boundary="a boundary"')
    assert "udp MCPTT" in response.get_payload()


def test_credentials_serve_for_one_request_and_only_with_the_right_password(lab):
    def md5(*words):
        return hashlib.md5(":".join(words).encode()).hexdigest()

    def credentials(password):
        challenge = Phone(lab, "ann").invite(status=407)["Proxy-Authenticate"]
        nonce, uri = re.search('nonce="(.*?)"', challenge)[1], "sip:gate@127.0.0.1:5060"
        response = md5(md5("ann", "example.com", password), nonce, md5("INVITE", uri))
        return (f'\nProxy-Authorization: Digest username="ann", realm="example.com", '
                f'nonce="{nonce}", uri="{uri}", response="{response}"')

    lab.start_relay(token=TOKEN)
    start_kamailio(lab, USERS_DB=write_users(lab, ann="secret"))
    wrong, right = credentials("guess"), credentials("secret")
    for header, status in (wrong, 407), (right, 200), (right, 407):
        phone = Phone(lab, "ann")
        phone.caller += header
        phone.invite(status=status)


def test_only_a_caller_without_a_floor_line_talks_by_voice(lab, api):
    def without_floor(phone):
        return phone.offer().partition("m=application")[0] + "m=application 0 udp TBCP\n"

    ann, ben, cat, dan = (Phone(lab, name) for name in ("ann", "ben", "cat", "dan"))
    ann.invite()
    ben.invite(without_floor(ben))
    cat.invite("", in_ack=cat.offer())
    dan.invite("", in_ack=without_floor(dan))
    wait_until(lambda: len(members(api)) == 4, "the last ACK")
    assert [member["talks_by"] for member in members(api)] == ["floor", "voice", "floor", "voice"]


def test_a_cancelled_call_gets_487_and_leaves_nothing_behind(lab):
    relay = lab.start_relay(token=TOKEN)
    start_kamailio(lab)
    events, phone = lab.events(relay), Phone(lab, "ann")
    phone.bye(status=481)  # Kamailio is up.
    relay.pause()
    phone.invite_and_cancel()
    relay.signal(signal.SIGCONT)
    story = [event.type for event in events.until("session_deleted")]
    assert "member_joined" in story and sessions(relay.api) == []
