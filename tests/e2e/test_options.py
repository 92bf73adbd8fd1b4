"""Kinds of session, and what signalling can ask for a member or a floor."""

from lab.tap import complaints, dissect
from lab.wire import DenyReason, Field, Kind, RevokeReason
from steps import Call, all_expect, assert_heard, assert_problem, floor_settings, take_floor

PRIVATE = {"privacy": True, "anonymous_identity": "Caller 7"}
ANONYMOUS_URI = "sip:anonymous@anonymous.invalid"
EVERY_FIELD = floor_settings({"t2": 600_000}, participant_count=True, alert_margin_s=5,
                             media_lifetime_s=90, revoke_phrase=True)


def numbers(message):
    return {field: int.from_bytes(value, "big") for field, value in message.fields.items()}


def test_a_one_to_one_session_takes_no_third_member(lab, relay):
    call = Call(lab, relay, topology="one_to_one")
    alice, bob = call.join("alice"), call.join("bob")
    third = lab.member("carol").document()
    assert_problem(relay.api.request("PUT", "/v1/sessions/call/members/carol", third), 409,
                   "one_to_one")
    take_floor(alice, bob)
    assert_heard(alice, bob)
    call.api("DELETE", "/members/bob")
    assert alice.expect(Kind.REVOKE).reason == RevokeReason.ONLY_PARTICIPANT
    assert call.story("floor_revoked")[-1] == ("floor_revoked", "alice", "only_participant")


def test_in_1_many_1_only_the_distinguished_member_hears_the_others(lab, relay):
    call = Call(lab, relay, topology="one_many_one")
    base = call.join("base", {"distinguished": True})
    alice, bob = call.join("alice"), call.join("bob")
    take_floor(alice, base, bob)
    assert_heard(alice, base)
    alice.release()
    all_expect([base, alice, bob], Kind.IDLE)
    take_floor(base, alice, bob)
    assert_heard(base, alice, bob)
    assert relay.wait_for_count(3, "media_out_total").sum("media_out_total") == 3


def test_a_member_who_joins_on_hold_may_talk_but_hears_nothing(lab, relay):
    call = Call(lab, relay)
    alice, bob, held = call.join("alice"), call.join("bob"), call.join("held", {"hold": True})
    take_floor(alice, bob, held)
    assert_heard(alice, bob)
    alice.release()
    all_expect([alice, bob, held], Kind.IDLE)
    take_floor(held, alice, bob)
    assert_heard(held, alice, bob)
    assert relay.wait_for_count(3, "media_out_total").sum("media_out_total") == 3
    assert held.audio.is_empty()


def test_privacy_keeps_the_talkers_uri_and_name_off_the_wire(lab, relay):
    tap = lab.tap()
    call = Call(lab, relay)
    alice, bob = call.join("alice", PRIVATE), call.join("bob")
    alice.request()
    at_the_grant = bob.expect(Kind.TAKEN)
    carol = call.join("carol", greeting=None)
    for taken in at_the_grant, carol.expect(Kind.TAKEN):
        assert taken.talker_uri == ANONYMOUS_URI
        assert taken.fields == {Field.PRIVACY: b"\0\1", Field.ANONYMOUS_IDENTITY: b"Caller 7"}
    assert_heard(alice, bob, carol)
    sent = b"".join(tap.frames()).lower()
    assert b"anonymous" in sent and b"alice" not in sent
    assert call.story("floor_granted") == [("floor_granted", "alice", "request")]


def test_granted_and_taken_carry_count_alert_margin_and_lifetime(lab, relay):
    call = Call(lab, relay, EVERY_FIELD)
    alice, bob, _ = map(call.join, ("alice", "bob", "carol"))
    alice.request()
    assert numbers(alice.expect(Kind.GRANTED)) == {
        Field.STOP_TALKING: 600, Field.PARTICIPANTS: 3, Field.ALERT_MARGIN: 5}
    assert numbers(bob.expect(Kind.TAKEN)) == {Field.PARTICIPANTS: 3, Field.MEDIA_LIFETIME: 90}


def test_a_poc_1_member_gets_only_what_tshark_reads_without_a_warning(lab, relay):
    tap = lab.tap()
    call = Call(lab, relay, EVERY_FIELD)
    old = call.join("old", {"protocol": "tbcp"})
    alice, bob = call.join("alice", PRIVATE), call.join("bob")
    for talker in alice, bob:
        talker.request()
        old.expect(Kind.TAKEN)
        assert_heard(talker, old)
        talker.release()
        old.expect(Kind.IDLE)
    old.request()
    assert numbers(old.expect(Kind.GRANTED)) == {Field.STOP_TALKING: 600, Field.PARTICIPANTS: 3}
    relay.api.call("PUT", "/v1/congestion", {"shed": "normal"})
    assert old.expect(Kind.REVOKE).reason == RevokeReason.PRE_EMPTED
    old.release()
    old.expect(Kind.IDLE)
    old.request()
    assert old.expect(Kind.DENY).reason == DenyReason.INTERNAL_ERROR

    frames = tap.frames()
    to_old = dissect(frames, f'udp.dstport == {old.floor.address[1]} && rtcp.app.name == "PoC1"',
                     "frame.number")
    warned_of = {number for number, _ in complaints(frames)}
    assert len(to_old) == 9
    assert warned_of, "the PoC 2 members' fields are unknown to tshark"
    assert warned_of.isdisjoint(number for number, in to_old)


def test_taken_is_repeated_until_it_is_acknowledged(lab, relay):
    call = Call(lab, relay, floor_settings({"t15": 30}))
    alice, bob = call.join("alice"), call.join("bob")
    careful = call.join("careful", taken_ack=True)
    take_floor(alice, bob)
    all_expect([careful] * 2, Kind.TAKEN_WANTING_ACK)
    careful.acknowledge(Kind.TAKEN_WANTING_ACK)
    assert call.story("floor_acknowledged")[-1] == ("floor_acknowledged", "careful", "taken")
    careful.release()  # Draws the floor's state.
    careful.expect(Kind.TAKEN, after_any=Kind.TAKEN_WANTING_ACK)
    bob.expect_nothing()
    call.assert_counted(acknowledged=1)


def test_connect_and_disconnect_are_repeated_until_they_are_acknowledged(lab, relay):
    tap = lab.tap()
    call = Call(lab, relay, floor_settings({"t15": 500}))
    invitation = {"session_identity": "sip:call@example.com", "session_type": "chat",
                  "inviter_uri": "sip:bob@example.com"}
    alice = call.join("alice", {"pre_established": invitation}, greeting=Kind.CONNECT)
    alice.expect(Kind.CONNECT, after_any=Kind.IDLE)
    alice.acknowledge(Kind.CONNECT)
    assert call.events.until("member_connected")[-1].data["cause"] == "acknowledged"

    call.api("DELETE", "/members/alice")
    alice.expect(Kind.DISCONNECT, after_any=Kind.CONNECT)
    alice.expect(Kind.DISCONNECT)
    alice.acknowledge(Kind.DISCONNECT)
    assert call.events.until("member_disconnected")[-1].data["cause"] == "acknowledged"
    assert relay.wait_for_count(2, "rx_outcomes_total", outcome="floor").drops() == {}
    connects = dissect(tap.frames(), f"rtcp.app.subtype == {Kind.CONNECT.value}",
                       "rtcp.app.poc1.conn.sdes.a.id", "rtcp.app.poc1.conn.sdes.sess.id",
                       "rtcp.app.poc1.conn.session.type", "_ws.expert.message")
    assert set(connects) == {("sip:bob@example.com", "sip:call@example.com", "4", "")}
