"""Who gets a floor that several want: queues, priorities, the dispatcher and congestion."""

from lab.wire import DenyReason, Kind, RevokeReason
from steps import Call, all_expect, assert_heard, floor_settings, take_floor

HIGH, PRE_EMPTIVE = 2, 3


def position(member):
    return member.expect(Kind.QUEUE_STATUS).position


def test_a_queue_is_served_by_priority_and_timestamp_and_t20_repeats_granted(lab, relay):
    call = Call(lab, relay, floor_settings({"t20": 20}, queue_limit=3))
    alice, plain = call.join("alice"), call.join("plain")
    late, early, surplus = (call.join(name, queuing=True, timestamps=True)
                            for name in ("late", "early", "surplus"))
    chief = call.join("chief", queuing=True, max_priority=HIGH)
    take_floor(alice, plain, late, early, surplus, chief)

    late.request(timestamp=2000)
    assert position(late) == 1
    late.ask_position()
    assert position(late) == 1
    early.request(HIGH, timestamp=1000)  # More than it may have.
    assert (position(early), position(late)) == (1, 2)
    chief.request(HIGH)
    assert (position(chief), position(late)) == (1, 3)
    plain.request()
    assert plain.expect(Kind.DENY).reason == DenyReason.TAKEN
    surplus.request()
    assert b"full" in surplus.expect(Kind.DENY).body
    assert call.status()["queue"] == ["chief", "early", "late"]

    alice.release()
    all_expect([chief] * 4, Kind.GRANTED)
    assert plain.expect(Kind.TAKEN).talker_uri == chief.uri
    assert_heard(chief, plain)
    for talker, successor in (chief, early), (early, late):
        talker.release()
        assert plain.expect(Kind.TAKEN).talker_uri == successor.uri
    late.release()
    plain.expect(Kind.IDLE)

    assert [line[1:] for line in call.story("floor_idle")
            if line[0] in ("floor_granted", "floor_denied")] == [
        ("alice", "request"), ("plain", "taken"), ("surplus", "queue_full"),
        ("chief", "queue"), ("early", "queue"), ("late", "queue")]
    call.assert_counted(queued=3, denied=2, granted=4, idle=1)


def test_an_emergency_pre_empts_and_a_listen_only_member_is_denied(lab, relay):
    call = Call(lab, relay)
    alice, scanner = call.join("alice"), call.join("scanner", max_priority=0)
    medic = call.join("medic", max_priority=PRE_EMPTIVE)
    scanner.request(PRE_EMPTIVE)
    assert scanner.expect(Kind.DENY).reason == DenyReason.LISTEN_ONLY
    take_floor(alice, scanner, medic)

    medic.request(PRE_EMPTIVE)
    assert alice.expect(Kind.REVOKE).reason == RevokeReason.PRE_EMPTED
    assert_heard(alice, scanner, medic)
    alice.release()
    medic.expect(Kind.GRANTED)
    all_expect([alice, scanner], Kind.TAKEN)
    assert_heard(medic, alice, scanner)

    assert call.story("floor_revoked") == [
        ("floor_denied", "scanner", "listen_only"), ("floor_granted", "alice", "request"),
        ("floor_queued", "medic", "request"), ("floor_revoked", "alice", "pre_empted")]
    call.assert_counted(denied=1, revoked=1, granted=2)


def test_the_dispatcher_grants_ahead_of_the_queue_and_revokes(lab, relay):
    call = Call(lab, relay, floor_settings({"t3": 0}))
    alice, bob, carol = call.join("alice"), call.join("bob", queuing=True), call.join("carol")
    take_floor(alice, bob, carol)
    bob.request()
    assert position(bob) == 1

    call.api("POST", "/floors/main/grant", {"member": "carol"})
    alice.expect(Kind.REVOKE)
    carol.expect(Kind.GRANTED)
    all_expect([alice, bob], Kind.TAKEN)
    assert_heard(carol, alice, bob)
    assert call.story("floor_revoked")[-1] == ("floor_revoked", "alice", "dispatcher")
    assert call.story("floor_granted")[-1] == ("floor_granted", "carol", "dispatcher")

    call.api("POST", "/floors/main/revoke")
    carol.expect(Kind.REVOKE)
    bob.expect(Kind.GRANTED)
    assert_heard(bob, alice, carol)
    call.assert_counted(revoked=2, granted=3)


def test_the_operator_sheds_the_lowest_priority_first_and_never_an_emergency(lab, relay):
    def busy_call(priority):
        call = Call(lab, relay, name=f"call{priority}")
        talker, listener = (call.join(name, max_priority=priority) for name in ("talker", "other"))
        talker.request(priority)
        talker.expect(Kind.GRANTED)
        listener.expect(Kind.TAKEN)
        return talker, listener

    (normal, bystander), (high, _), (emergency, rescuer) = map(busy_call, (1, HIGH, PRE_EMPTIVE))
    events = lab.events(relay)
    relay.api.call("PUT", "/v1/congestion", {"shed": "normal"})
    assert normal.expect(Kind.REVOKE).reason == RevokeReason.NO_RESOURCES
    high.expect_nothing()
    normal.release()
    bystander.expect(Kind.IDLE)
    bystander.request()
    assert bystander.expect(Kind.DENY).reason == DenyReason.NO_RESOURCES
    assert events.until("node_congested")[-1].data["cause"] == "operator"
    assert events.until("floor_denied")[-1].data["cause"] == "congestion"

    relay.api.call("PUT", "/v1/congestion", {"shed": "high"})
    assert high.expect(Kind.REVOKE).reason == RevokeReason.NO_RESOURCES
    emergency.expect_nothing()
    assert_heard(emergency, rescuer)
    assert relay.metrics().sum("shedding_priority") == HIGH

    relay.api.call("PUT", "/v1/congestion", {"shed": "none"})
    events.until("node_relieved")
    bystander.request()
    bystander.expect(Kind.GRANTED)
    metrics = relay.metrics()
    assert metrics.sum("shedding_priority") == 0
    assert metrics.sum("floor_events_total", event="revoked") == 2
