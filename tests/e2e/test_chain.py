"""alice --- participating relay --- controlling relay --- bob"""

from lab.network import RELAY_HOST, SECOND_RELAY_HOST, SECOND_SITE_INTERFACE, SITE_HOST
from lab.tap import dissect
from lab.wire import FloorMessage, Kind
from steps import Call, all_expect, assert_heard, floor_settings, take_floor


def payloads(tap, source, destination):
    rows = dissect(tap.frames(), f"udp && ip.src == {source} && ip.dst == {destination}",
                   "udp.payload")
    return [bytes.fromhex(payload) for payload, in rows]


def test_a_participating_relay_passes_everything_on_unchanged(lab):
    controlling = lab.start_relay({"network": {"gateway4": SITE_HOST}})
    participating = lab.start_second_relay()
    from_controlling, from_participating = lab.tap(), lab.tap(SECOND_SITE_INTERFACE)
    call = Call(lab, controlling, floor_settings(alert_margin_s=5, media_lifetime_s=90))
    bob = call.join("bob")

    # Each relay must be told an address that the other has yet to choose.
    passage = Call(lab, participating, role="participating")
    alice = passage.join("alice", greeting=None)
    placeholder = lab.member("server").document() | {"ssrc": None}
    ends = passage.api("PUT", "/members/server", placeholder)["relay"]
    ends["floors"]["main"]["queuing"] = True
    ends = call.api("PUT", "/members/alice", alice.document() | ends)["relay"]
    passage.api("PATCH", "/members/server", ends)
    # The first Idle may have come before the PATCH or after it.
    bob.request()
    bob.expect(Kind.GRANTED)
    assert alice.expect(Kind.TAKEN, after_any=Kind.IDLE).talker_uri == bob.uri
    assert_heard(bob, alice)

    alice.request()
    assert alice.expect(Kind.QUEUE_STATUS).position == 1
    bob.release()
    alice.expect(Kind.GRANTED)
    bob.expect(Kind.TAKEN)
    for size in 0, 1, 160, 1460:
        packet = alice.talk(size)
        assert bob.audio.receive() == packet
    alice.release(alice.sequence)
    all_expect([alice, bob], Kind.IDLE)
    take_floor(bob, alice)

    _, *sent_down = payloads(from_controlling, RELAY_HOST, SECOND_RELAY_HOST)
    assert len(sent_down) == 6
    assert payloads(from_participating, SECOND_RELAY_HOST, SITE_HOST)[-6:] == sent_down
    request, *_, release = payloads(from_participating, SECOND_RELAY_HOST, RELAY_HOST)
    assert request == FloorMessage.request(alice.ssrc).encode()
    assert release == FloorMessage.release(alice.ssrc, alice.sequence).encode()
    assert ("floor_granted", "alice", "queue") in call.story("floor_idle")
    metrics = participating.metrics()
    assert metrics.sum("floor_events_total") == 0
    assert metrics.sum("media_in_total") == 5
    participating.stop()
    controlling.stop()
